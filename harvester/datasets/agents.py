"""The agents that a profile represents, and an agent's profiles."""

from collections.abc import Iterator

from harvester.datasets.fields import code, flag, named, period, text
from harvester.datasets.model import Dataset, Found
from harvester.datasets.request import Key, KeyKind, Put, Service, version
from harvester.datasets.timing import CURRENT
from harvester.records import PROFILE, Record


def _agents(record: Record) -> Iterator[Found]:
    if agent := record.get("representado_id"):
        yield Found(KeyKind.AGENTS, agent)


def _profiles(record: Record) -> Iterator[Found]:
    if profile := record.get("codigo"):
        yield Found(KeyKind.PROFILES, profile)


REPRESENTACAO = Dataset(
    name="representacao",
    summary="The agents that a profile represents",
    service=Service("/ws/v2/RepresentacaoBSv2", 2),
    operation="listarRepresentacao",
    keys=(Key(KeyKind.PROFILES, PROFILE),),
    request=(),
    rows="representacoes/representacao",
    timing=CURRENT,
    identity=("representado_id",),
    reveals=(KeyKind.AGENTS,),
    find=_agents,
    fields=(code("representado/id", "Represented agent"),),
)

PERFIL = Dataset(
    name="perfil",
    summary="An agent's profiles",
    service=Service("/ws/v2/PerfilParticipanteMercadoBSv2", 2),
    operation="listarPerfilParticipanteMercado",
    version=version("2.1"),
    keys=(Key(KeyKind.AGENTS, "participante_mercado_codigo", echo="participante_mercado_codigo"),),
    request=(
        Put("perfilParticipanteMercado/classe/codigo", None, keep_parent=True),
        Put("perfilParticipanteMercado/fonteEnergia/tipo/id", None, keep_parent=True),
        Put("perfilParticipanteMercado/periodoVigencia/inicio", None, keep_parent=True),
        Put("perfilParticipanteMercado/participanteMercado/codigo", KeyKind.AGENTS),
    ),
    rows="perfis/perfil",
    timing=CURRENT,
    identity=("codigo", "periodo_vigencia_inicio"),
    reveals=(KeyKind.PROFILES,),
    find=_profiles,
    fields=(
        code("codigo", "Profile"),
        text("sigla", "Profile's short name"),
        code("participanteMercado/codigo", "Agent"),
        *named("classe", "the profile's class", label="descricao"),
        *named("situacao", "the profile's status", label="descricao"),
        *named("submercado", "the submarket", by="id"),
        *period("periodoVigencia", "the validity"),
        flag("comercializadorVarejista", "Is a retail trader"),
        flag("perfilPrincipal", "Is the agent's main profile"),
        flag("regimeCotas", "Is under the quota regime"),
    ),
)

DATASETS = (REPRESENTACAO, PERFIL)
