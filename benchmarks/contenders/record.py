"""The record that every contender must produce."""

from collections.abc import Mapping


def record_of(profile: str, point: str, hour: str, leaves: Mapping[str, str]) -> dict[str, object]:
    """`leaves` holds a row's children by their local names."""
    return {
        "intervalo_inicio": hour,
        "perfil": profile,
        "periodo_fim": hour,
        "ponto_medicao_codigo": point,
        "sub_tipo": leaves["subTipo"],
        "status": leaves["status"],
        "geracao_ativa": float(leaves["geracaoAtiva"]),
        "geracao_reativo": float(leaves["geracaoReativo"]),
        "consumo_ativo": float(leaves["consumoAtivo"]),
        "consumo_reativo": float(leaves["consumoReativo"]),
    }
