"""Harvester configuration that points at the simulator."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from pathlib import Path

import orjson

from harvester.errors import ConfigError
from harvester.simulator.files import write_private
from harvester.simulator.market import Market

_SIGNATURE = b"# Written by `harvester simulate`, which replaces this file at every start."

_AMOUNTS = ("medio", "modularizado", "anual", "mensal", "ano_contratual", "obrigacao_entrega")
_BY_ASSET = (
    "parcela_usina",
    "parcela_carga",
    "expressao_contabil",
    "subexpressao_contabil",
    "topologia",
)


def table(name: str, keys: Mapping[str, object]) -> str:
    """One block of an array of tables, without the keys whose value is None."""
    lines = (f"{key} = {_value(value)}\n" for key, value in keys.items() if value is not None)
    return f"[[{name}]]\n{''.join(lines)}\n"


def jobs(market: Market, start: date, end: date) -> Iterator[dict[str, object]]:
    own = {"profile": int(market.own_profile)}
    everyone = {**own, "profiles": "all"}
    period = {"start": start, "end": end}
    last_two_days = {"start": max(start, end - timedelta(days=1)), "end": end}

    for dataset in ("medida_final", "medida_consolidada"):
        yield {"dataset": dataset, **everyone, "points": "all", **period}
    yield {"dataset": "medida_faltante", **everyone, "meters": "all", **period}
    yield {"dataset": "medida_5min", **everyone, "meters": "all", **last_two_days}
    for dataset in _BY_ASSET:
        yield {"dataset": dataset, **everyone, "assets": "all"}
    for dataset in ("ponto_mapeado", "ponto_medicao_detalhe"):
        yield {"dataset": dataset, **everyone, "points": "all"}
    for dataset in ("ponto_medicao", "parcela_ativo", "ativo_medicao"):
        yield {"dataset": dataset, **everyone}
    yield {"dataset": "representacao", **own}
    for dataset in ("perfil", "participante"):
        yield {"dataset": dataset, **own, "agents": "all"}
    for dataset in ("pld_horario", "pld_semanal", "evento_contabil", "relatorio"):
        yield {"dataset": dataset, **own, **period}
    reports = {"agents": "all", "reports": ["SUM001", "LFN001"]}
    yield {"dataset": "resultado_relatorio", **own, **reports, **period}
    yield {"dataset": "contrato", **everyone, **period}
    for amount in _AMOUNTS:
        yield {"dataset": f"montante_{amount}", **everyone, "contracts": "all", **period}


def withdraw(path: Path) -> None:
    """Remove an earlier start's config, so that a script can wait for the file to appear."""
    if path.exists() and not (path.is_file() and path.read_bytes().startswith(_SIGNATURE)):
        raise ConfigError(
            f"{path} was not written by the simulator, which will not replace it. "
            "Choose another folder with --dir."
        )
    if path.exists():
        path.unlink()


def publish(path: Path, blocks: str) -> None:
    write_private(path, _SIGNATURE + f'\noutput = "data"\n\n{blocks}'.encode())


def _value(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_value(item)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    # JSON's strings and numbers are also TOML's.
    return orjson.dumps(value.as_posix() if isinstance(value, Path) else value).decode()
