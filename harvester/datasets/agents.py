"""Agents: their companies, their profiles, and those that a profile represents."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from harvester.datasets.fields import code, flag, many, named, period, text
from harvester.datasets.model import Dataset, Folder, Found
from harvester.datasets.request import Key, KeyKind, Put, Service, version
from harvester.datasets.timing import CURRENT
from harvester.records import PROFILE, Record

_AGENT = "participante_mercado_codigo"


def _codes(kind: KeyKind, field: str, records: Sequence[Record]) -> Iterator[Found]:
    return (Found(kind, record[field]) for record in records if field in record)


def _profiles_and_agents(records: Sequence[Record]) -> Iterator[Found]:
    yield from _codes(KeyKind.PROFILES, "codigo", records)
    yield from _codes(KeyKind.AGENTS, _AGENT, records)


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
    find=partial(_codes, KeyKind.AGENTS, "representado_id"),
    reply_is_published=False,
    fields=(code("representado/id", "Represented agent"),),
)

PERFIL = Dataset(
    name="perfil",
    summary="An agent's profiles",
    service=Service("/ws/v2/PerfilParticipanteMercadoBSv2", 2),
    operation="listarPerfilParticipanteMercado",
    version=version("2.1"),
    keys=(
        Key(KeyKind.AGENTS, _AGENT, echo=_AGENT),
        Key(KeyKind.PROFILES, "codigo", echo="codigo", has_siblings=True, is_internal=True),
    ),
    request=(
        Put("perfilParticipanteMercado/classe/codigo", None, keep_parent=True),
        Put("perfilParticipanteMercado/codigo", KeyKind.PROFILES),
        Put("perfilParticipanteMercado/fonteEnergia/tipo/id", None, keep_parent=True),
        Put("perfilParticipanteMercado/periodoVigencia/inicio", None, keep_parent=True),
        Put("perfilParticipanteMercado/participanteMercado/codigo", KeyKind.AGENTS),
    ),
    rows="perfis/perfil",
    timing=CURRENT,
    identity=("codigo", "periodo_vigencia_inicio"),
    reveals=(KeyKind.PROFILES, KeyKind.AGENTS),
    find=_profiles_and_agents,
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

PARTICIPANTE = Dataset(
    name="participante",
    summary="An agent's company: name, CNPJ, class and status",
    service=Service("/ws/v2/ParticipanteMercadoBSv2", 2),
    operation="listarParticipanteMercado",
    version=version("2.1"),
    keys=(Key(KeyKind.AGENTS, "codigo", echo="codigo"), Key(KeyKind.CNPJS, "cnpj")),
    request=(
        Put("participantesMercado/participanteMercado/codigo", KeyKind.AGENTS),
        Put("identificacoes/identificacao/numero", KeyKind.CNPJS),
    ),
    rows="participantesMercado/participanteMercado",
    timing=CURRENT,
    identity=("codigo", "periodo_vigencia_inicio"),
    reveals=(KeyKind.AGENTS,),
    find=partial(_codes, KeyKind.AGENTS, "codigo"),
    parts=(code("cnpj", "The CNPJ that was asked for, in a job with `cnpjs`"),),
    fields=(
        code("codigo", "Agent"),
        text("sigla", "Agent's short name"),
        text("parte/pessoaJuridica/nomeEmpresarial", "Company's name"),
        many(
            "parte/pessoaJuridica/identificacoes/identificacao",
            "The company's tax numbers",
            code("numero", "Tax number"),
            code("tipo/codigo", "Kind of tax number: CNPJ"),
        ),
        *named("classe", "the agent's class", label="descricao"),
        *named("situacao", "the agent's status", label="descricao"),
        *period("periodoVigencia", "the validity"),
    ),
)

DATASETS = (REPRESENTACAO, PERFIL, PARTICIPANTE)

# Beside the represented, two lists reveal agents: an account's own, and those with given CNPJs.
OWN_AGENT = replace(Folder.plain(PERFIL), name="perfil_proprio", kind=KeyKind.PROFILES)
AGENTS_BY_CNPJ = replace(Folder.plain(PARTICIPANTE), name="participante_cnpj", kind=KeyKind.CNPJS)
