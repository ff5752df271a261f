"""Whose each point is and where it lies, as far as the stored registries say. Plain Python."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import chain

from harvester.analysis.revisions import Revision, revisions_by_shard
from harvester.analysis.submarkets import submarket_of
from harvester.datasets.model import Folder
from harvester.records import Record
from harvester.store.reader import StoreReader

_CONNECTING = "CONECTANTE"
_STILL_VALID = "9999"
_REGISTRIES = {
    *("ponto_medicao", "ponto_medicao_detalhe", "ponto_mapeado", "topologia", "perfil"),
    *("parcela_carga", "parcela_usina", "parcela_ativo", "participante"),
}


@dataclass
class PointInfo:
    """A point and its client: the connecting agent, not the profile that asked for its data."""

    point: str
    point_name: str | None = None
    profile: str | None = None
    name: str | None = None
    cnpj: str | None = None
    agent: str | None = None
    asset: str | None = None
    asset_name: str | None = None
    submarket: str | None = None
    meters: tuple[str, ...] = ()


class Directory(dict[str, PointInfo]):
    """The registered points, by code in capitals. Any other code gives a point with no details."""

    listed: Collection[str] = ()  # those that CCEE's lists of points still hold

    def __missing__(self, code: str) -> PointInfo:
        return self.get(code.upper()) or PointInfo(code)

    def enter(self, code: str) -> PointInfo:
        return self.setdefault(code.upper(), PointInfo(code))


def read_directory(reader: StoreReader) -> Directory:
    directory = Directory()
    _add_clients(directory, reader)
    _add_meters(directory, reader)
    _add_assets(directory, reader)
    _complete_clients(directory, reader)
    return directory


def registry_folders(reader: StoreReader) -> list[Folder]:
    """Those that the directory is read from."""
    names = (
        name for name, held in reader.catalog.folders.items() if held["dataset"] in _REGISTRIES
    )
    return list(map(reader.folder, sorted(names)))


def _records(reader: StoreReader, *datasets: str) -> Iterator[Record]:
    return (record for _, record in _dated_records(reader, *datasets))


def _dated_records(reader: StoreReader, *datasets: str) -> Iterator[tuple[float, Record]]:
    """Of every folder that holds these datasets, whatever its name."""
    for dataset in datasets:
        for folder in registry_folders(reader):
            if folder.dataset.name == dataset:
                yield from reader.dated_records(folder)


def _delisted(reader: StoreReader) -> dict[str, Record]:
    """The last record of each point that left a list. Its last month has still to be billed."""
    withdrawn = (
        revision
        for folder in registry_folders(reader)
        if folder.dataset.name == "ponto_medicao"
        for revision in chain.from_iterable(revisions_by_shard(reader, folder))
        if isinstance(revision, Revision) and revision.new is None
    )
    in_order = sorted(withdrawn, key=lambda revision: revision.seen_at)
    return {_code(revision.old): revision.old for revision in in_order}


def _code(record: Record) -> str:
    return str(record.get("codigo_mae") or record.get("codigo") or "").upper()


def _add_clients(directory: Directory, reader: StoreReader) -> None:
    records = list(_dated_records(reader, "ponto_medicao", "ponto_mapeado"))
    delisted = _delisted(reader)
    directory.listed = {_code(record) for _, record in records}
    records += ((0, record) for code, record in delisted.items() if code not in directory.listed)
    claims: defaultdict[str, list[tuple[float, Record]]] = defaultdict(list)
    for fetched_at, record in records:
        if not (code := _code(record)):
            continue
        point = directory.enter(code)
        point.point_name = point.point_name or record.get("nome") or record.get("nome_curto")
        for agent in record.get("agentes_relacionados", ()):
            if agent.get("tipo_relacao_nome", "").upper().removeprefix("AGENTE_") == _CONNECTING:
                claims[code].append((fetched_at, agent))
    for code, agents in claims.items():
        # A list that no job refreshes any more still names a point's former client.
        _, newest = max(agents, key=lambda claim: claim[0])
        current = set(_values(newest, "perfis", "codigo"))
        for _, agent in agents:
            if not current or current.intersection(_values(agent, "perfis", "codigo")):
                _add_client(directory[code], agent)


def _add_client(point: PointInfo, agent: Record) -> None:
    profiles = _values(agent, "perfis", "codigo")
    if point.profile and point.profile not in profiles:
        return  # the registries disagree, and one client's name must not get another's CNPJ
    cnpjs = _values(agent, "parte_pessoa_juridica_identificacoes", "numero")
    point.profile = point.profile or next(iter(profiles), None)
    point.name = point.name or agent.get("parte_pessoa_juridica_nome_empresarial")
    point.cnpj = point.cnpj or next(iter(cnpjs), None)
    point.agent = point.agent or agent.get("codigo")


def _add_meters(directory: Directory, reader: StoreReader) -> None:
    for record in _records(reader, "ponto_medicao_detalhe"):
        point = directory.enter(record["codigo"])
        point.point_name = point.point_name or record.get("nome")
        point.meters = tuple(sorted({*point.meters, *_values(record, "medidores", "codigo")}))


def _add_assets(directory: Directory, reader: StoreReader) -> None:
    parcels: defaultdict[str | None, list[Record]] = defaultdict(list)
    for record in _records(reader, "parcela_carga", "parcela_usina", "parcela_ativo"):
        asset = record.get("ativo_medicao_numero") or record.get("ativo_medicao_codigo")
        parcels[asset].append(record)
    for records in parcels.values():
        records.sort(key=_validity, reverse=True)

    assets: defaultdict[str, set[str]] = defaultdict(set)
    for record in _records(reader, "topologia"):
        for code in _values(record, "ativo_medicao_pontos", "codigo"):
            assets[code].add(record["ativo_medicao_numero"])
    for code, numbers in assets.items():
        point = directory.enter(code)
        # One row for each point keeps joins safe, so of several assets the newest stands.
        point.asset = max(sorted(numbers), key=lambda n: list(map(_validity, parcels[n][:1])))
        newest_first = parcels[point.asset]
        point.asset_name = next(filter(None, map(_asset_name, newest_first)), None)
        point.submarket = next(filter(None, map(submarket_of, newest_first)), None)


def _complete_clients(directory: Directory, reader: StoreReader) -> None:
    """What any registry says of a profile holds for all its points."""
    by_profile: defaultdict[str, list[PointInfo]] = defaultdict(list)
    for point in directory.values():
        if point.profile:
            by_profile[point.profile].append(point)
    profiles = {record.get("codigo"): record for record in _records(reader, "perfil")}
    oldest_first = sorted(_records(reader, "participante"), key=_since)
    companies = {record.get("codigo"): record for record in oldest_first}
    for code, points in by_profile.items():
        profile = profiles.get(code, {})
        agent = _first(*(p.agent for p in points), profile.get("participante_mercado_codigo"))
        company = companies.get(agent, {}) if agent else {}
        legal_name = company.get("parte_pessoa_juridica_nome_empresarial")
        numbers = _values(company, "parte_pessoa_juridica_identificacoes", "numero")
        name = _first(legal_name, *(p.name for p in points), profile.get("sigla"))
        cnpj = _first(*numbers, company.get("cnpj"), *(p.cnpj for p in points))
        for point in points:
            point.agent, point.name, point.cnpj = agent, name, cnpj


def _since(company: Record) -> str:
    return str(company.get("periodo_vigencia_inicio", ""))


def _first(*values: str | None) -> str | None:
    return next(filter(None, values), None)


def _values(record: Record, items: str, name: str) -> list[str]:
    return [item[name] for item in record.get(items, ()) if name in item]


def _validity(parcel: Record) -> tuple[str, str]:
    return parcel.get("vigencia_fim", _STILL_VALID), parcel.get("vigencia_inicio", "")


def _asset_name(parcel: Record) -> str | None:
    names = ("ativo_medicao_nome", "ativo_medicao_nome_reduzido", "nome", "nome_reduzido")
    return _first(*map(parcel.get, names))
