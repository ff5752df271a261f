from datetime import date

import pytest

from harvester.config.load import load_config
from harvester.config.secrets import Secret
from harvester.errors import ConfigError

GOOD = """\
output = "dados/medição"
[[account]]
environment = "production"
username = "usuario"
password_env = "CCEE_PASSWORD"
certificate = "c.pfx"
[[job]]
dataset = "medida_final"
profile = 1234
points = ["abc01", 77]
start = 2024-02-01
"""
JOB = GOOD[GOOD.index("[[job]]") :]
REPORT = '[[job]]\ndataset = "resultado_relatorio"\nprofile = 1\nagents = [2]\n'


@pytest.fixture
def load(tmp_path):
    def load(text=GOOD, encoding="utf-8"):
        (path := tmp_path / "c.toml").write_bytes(text.encode(encoding))
        return load_config(path, date(2025, 1, 1))

    return load


def test_defaults_and_relative_paths(load, tmp_path):
    config = load()
    [account], [job] = config.accounts, config.jobs
    assert config.output == tmp_path / "dados" / "medição"
    assert (account.url, account.quota.requests) == ("https://servicos.ccee.org.br", 600)
    assert (job.profiles, [key.code for key in job.keys]) == (("1234",), ["ABC01", "77"])
    assert tuple(job.period(date(2025, 1, 1))) == (date(2024, 2, 1), date(2024, 12, 31))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_notepad_saves_it(load, encoding):
    assert load(GOOD.replace("\n", "\r\n"), encoding) == load()


@pytest.mark.parametrize("spelling", ['"2024-02-01"', '"01/02/2024"', '"1/2/2024"'])
def test_a_date_is_day_first(load, spelling):
    assert load(GOOD.replace("2024-02-01", spelling)) == load()


@pytest.mark.parametrize(
    ("address", "environment"),
    [
        ('environment = "Pilot"', "pilot"),
        ('url = "https://piloto-servicos.ccee.org.br:443/"', "pilot"),
        ('url = "http://localhost:1"', "loopback"),
        ('url = "https://[::1]:2"', "loopback"),
        ('url = "https://gateway.example"', "gateway.example:443"),
    ],
)
def test_an_address_names_its_environment(load, address, environment):
    assert load(GOOD.replace('environment = "production"', address)).environment == environment


def test_odd_but_real_codes_are_kept(load):
    text = GOOD.replace("1234", "501.0").replace('"abc01", 77', '"CEABCD13,8-01", "A/B C.D"')
    [job] = load(text).jobs
    assert job.profiles == ("501",)
    assert [key.code for key in job.keys] == ["CEABCD13,8-01", "A/B C.D"]


def test_a_registry_job_needs_only_its_keys(load):
    [_, job] = load(GOOD + '[[job]]\ndataset = "parcela_usina"\nprofile = 1\nassets = [9]').jobs
    assert job.start == date(2000, 1, 1)
    assert dict(job.folder.filters) == {"tipo_relacionamento": "PROPRIETARIO"}


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("output", "ouptut", "key 'ouptut': unknown key. Did you mean 'output'?"),
        ("username", "usernme", "[[account]] 1, key 'usernme': unknown key. Did you mean"),
        ('password_env = "CCEE_PASSWORD"', 'password = "hunter2"', "Use 'password_env'"),
        ('environment = "production"', 'url = "http://example.org"', "Use https://"),
        ('environment = "production"', 'url = "https://u:hunter2@example.org"', "nothing more"),
        ('certificate = "c.pfx"', "", "key 'certificate': is missing"),
        ('"c.pfx"', '"C:\\temp\\novo.pfx"', "certificate = 'C:\\temp\\novo.pfx'"),
        ('"c.pfx"', '"c.pfx"\nquota = { requests = 0 }', "key 'requests': must be greater than 0"),
        ("[[job]]", "[job]", "two brackets"),
        ("medida_final", "medidas_finais", "Did you mean 'medida_final'?"),
        ("points", "meters", "medida_final is asked by points"),
        ("profile = 1234", "", "key 'profile': is missing"),
        ("profile = 1234", 'profiles = "all"', "your own profile"),
        ('["abc01", 77]', "[]", "the list is empty"),
        ('["abc01", 77]', '"Todos"', 'write points = "all"'),
        ('["abc01", 77]', '["all"]', "with no brackets"),
        ('["abc01", 77]', '"pontos.xlsx"', "as points_file"),
        ('["abc01", 77]', '"A, B"', "several codes"),
        ('["abc01", 77]', '["ABCDEFENTR101,ABCDEFENTR102"]', "several codes"),
        ("1234", "12.000", "it may be 12000"),
        ("1234", '1234\nprofiles = "all"\nprofiles_file = "x.csv"', "cannot go with profiles"),
        ("profile = ", "profile =\u00a0", "no-break or invisible space (U+00A0)"),
        ("profile = ", "\u200bprofile = ", "no-break or invisible space (U+200B)"),
        ('"usuario"', "usuario # a\u00a0b", "Text goes in quotes"),
        ("2024-02-01", '"02/13/2024"', "day first"),
        ("2024-02-01", "01/02/2024", 'start = "01/02/2024"'),
        ("2024-02-01", "2024-02-01\nend = 2024-01-01", "before the start"),
        ("start", 'status_medida = "OK"\nstart', "must be one of: HCC"),
        ("start", 'folder = "../up"\nstart', "must be a plain name"),
        ("start", "window_months = 0\nstart", '"auto"'),
        ("start", "concurrency = 3\nstart", "belongs in the http table"),
        (JOB, JOB + JOB + 'tipo_medicao = "COLETA"', "[[job]] 2, key 'folder'"),
        ("1234", '1234\ncnpjs = ["123"]', "is not a CNPJ"),
        ("1234", '1234\nagents = [5]\nprofiles = "all"', "cannot go with 'agents'"),
        (JOB, REPORT + "start = 2024-01-01", "key 'reports': must be a list"),
        (JOB, REPORT + 'reports = ["SUM001"]', "key 'start': is missing"),
        (JOB, '[[job]]\ndataset="participante"\nprofile=1\ncnpjs="all"', "List them"),
        ('["abc01", 77]\nstart = 2024', f"{list(range(50_000))}\nstart = 1990", "the limit is"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_names_the_file_the_key_and_the_fix(load, old, new, expected):
    with pytest.raises(ConfigError) as caught:
        load(GOOD.replace(old, new))
    assert "c.toml" in str(caught.value)
    assert expected in str(caught.value)
    assert "hunter2" not in str(caught.value)


def test_a_password_file_loses_only_its_mark_and_line_end(tmp_path):
    (path := tmp_path / "senha.txt").write_bytes(" ação \r\n".encode("utf-8-sig"))
    assert Secret(path, "here").read() == " ação "


def test_a_password_typed_as_a_variables_name_is_not_repeated():
    with pytest.raises(ConfigError) as caught:
        Secret("hunter2", "here").read()
    assert "hunter2" not in str(caught.value)
