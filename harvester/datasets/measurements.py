"""Hourly and 5-minute measurements, and the ranges that a meter is missing."""

from dataclasses import replace
from datetime import timedelta

from harvester.datasets.fields import code, number, quantity, text, time
from harvester.datasets.model import Dataset
from harvester.datasets.request import Edge, Filter, Key, KeyKind, Put, Service, put_period
from harvester.datasets.timing import HOUR, Series

_RELATIONSHIP = Filter(
    "relacionamento_agente_ponto",
    "The asking profile's relation to the point",
    ("MEDICAO", "CONECTANTE", "CONECTADO"),
)
_ORIGIN = Filter("tipo_medicao", "How the reading was taken", ("COLETA", "INSPECAO"))
_STATUS = Filter(
    "status_medida",
    "Only hours with this status",
    ("HCC", "HCI", "HEC", "HEI", "HIF", "HE", "HEE", "HEA", "HR"),
    makes_sparse=True,
)


def _request(key: Put, tipo_medida: str) -> tuple[Put, ...]:
    return (
        Put("relacionamentoAgentePonto", _RELATIONSHIP),
        key,
        Put("tipoMedida", tipo_medida),
        Put("tipoMedicao", _ORIGIN),
        Put("statusMedida", _STATUS),
        *put_period("periodo"),
    )


_POINT = Put("pontoMedicao/codigo", KeyKind.POINTS)
_METER = Put("medidor/codigo", KeyKind.METERS)

MEDIDA_FINAL = Dataset(
    name="medida_final",
    summary="Final hourly measurements of a point",
    service=Service("/ws/medc/ListarMedidaBSv1", 1),
    operation="listarMedida",
    request_suffix="",
    paged=False,
    keys=(Key(KeyKind.POINTS, "ponto_medicao_codigo", echo="ponto_medicao_codigo"),),
    request=_request(_POINT, "FINAL"),
    rows="medidas/medida",
    timing=Series(("periodo_fim",), HOUR, obeys_hour_label=True, channel="sub_tipo", measured=True),
    identity=("sub_tipo", "tipo_medicao", "medidor_codigo"),
    fields=(
        time("periodo/inicio", "Start of a missing range; hourly rows usually lack it"),
        time("periodo/fim", "Label of the hour (see `hour_label`), or end of a missing range"),
        code("pontoMedicao/codigo", "Measuring point; in `medida_faltante`, the meter"),
        code("medidor/codigo", "Meter"),
        code("tipoMedicao", "How the reading was taken: COLETA or INSPECAO"),
        code("tipo", "Kind of query: FINAL, CONSOLIDADA or FALTANTES"),
        code("subTipo", "L net, B gross, E energy, C compensated. Never add two together"),
        code(
            "status",
            "HCC complete; HCI inconsistent; HIF missing (its zeros are not readings); "
            "HEC, HEI, HEE, HEA estimated; HE adjusted; HR re-settled",
        ),
        number("geracaoAtiva", "Active energy generated", "kWh"),
        number("geracaoReativo", "Reactive energy generated", "kVArh"),
        number("consumoAtivo", "Active energy consumed", "kWh"),
        number("consumoReativo", "Reactive energy consumed", "kVArh"),
        number("unidade/valor", "Energy, in the unit of `unidade_codigo`"),
        code("unidade/codigo", "Unit, where CCEE names one: KWh, MWh or MWm"),
    ),
)

MEDIDA_CONSOLIDADA = replace(
    MEDIDA_FINAL,
    name="medida_consolidada",
    summary="Consolidated hourly measurements of a point",
    request=_request(_POINT, "CONSOLIDADA"),
)

MEDIDA_FALTANTE = replace(
    MEDIDA_FINAL,
    name="medida_faltante",
    summary="Ranges for which CCEE has no reading from a meter",
    keys=(Key(KeyKind.METERS, "medidor_codigo", echo="ponto_medicao_codigo"),),
    request=_request(_METER, "FALTANTES"),
    timing=Series(("periodo_inicio", "periodo_fim"), HOUR, sparse=True, until="periodo_fim"),
)

MEDIDA_5MIN = Dataset(
    name="medida_5min",
    summary="Five-minute readings of a meter",
    service=Service("/ws/v2/MedidaCincoMinutosBSv2", 2),
    operation="listarMedidaCincoMinutos",
    keys=(Key(KeyKind.METERS, "medidor_codigo", echo="medidor_codigo"),),
    request=(Put("dataReferencia", Edge.START), _METER),
    rows="medidas/medida",
    timing=Series(
        ("data",),
        timedelta(minutes=5),
        label_is_end=True,
        channel="tipo_energia_codigo",
        measured=True,
        one_day_a_request=True,
    ),
    identity=("tipo_energia_codigo", "coleta_medicao_tipo_nome"),
    fields=(
        text("coletaMedicao/tipo/nome", "How the reading was collected"),
        time("data", "End of the five minutes"),
        *quantity("energiaAtiva/consumo", "Active energy consumed", "kWh"),
        *quantity("energiaAtiva/geracao", "Active energy generated", "kWh"),
        *quantity("energiaReativa/consumo", "Reactive energy consumed", "kVArh"),
        *quantity("energiaReativa/geracao", "Reactive energy generated", "kVArh"),
        code("medidor/codigo", "Meter"),
        code("tipoEnergia/codigo", "Kind of energy, such as L (net). Never add two together"),
    ),
)

DATASETS = (MEDIDA_FINAL, MEDIDA_CONSOLIDADA, MEDIDA_FALTANTE, MEDIDA_5MIN)
