import re
from pathlib import Path

from harvester.client.replies.evidence import Exchange, Transcripts
from harvester.client.replies.excerpt import Excerpt
from harvester.client.replies.redaction import Redactor
from harvester.limits import MAX_UNREADABLE_FILES
from tests.support.site import codes, job

ONE_DAY = job(points=["P1", "P2"], end="2024-01-01")


def test_a_trace_holds_each_exchange_and_no_file_or_log_holds_the_password(site):
    site.sim.settings.users = {"simulado": "Kq7<ação>Zp9"}
    site.sim.settings.gzip = True
    site.sim.settings.script = lambda seen: "quoted-password" if seen.keys == ("P2",) else None
    done = site.configure(ONE_DAY).run("--trace", trace := site.folder / "trace")
    assert "O valor '***'" in done.stdout

    texts = sorted((path.read_text("utf-8") for path in trace.iterdir()), key=len)
    assert len(texts) == len(site.asked()) == 2
    assert "Outcome: 2002" in texts[0]
    for part in ("Outcome: 24 row", "SOAPAction: listarMedida", ">P1<", "HTTP 200", ":medidas>"):
        assert part in texts[1]
    stored = [path.read_text("latin-1") for path in site.store.rglob("*") if path.is_file()]
    assert not re.search("Kq7|Zp9", "".join([done.stdout, done.stderr, *texts, *stored]))


def test_a_trace_folder_that_cannot_be_written_is_refused_before_any_request(site, cli):
    done = cli("run", site.configure(ONE_DAY).config, "--trace", site.config)
    assert (done.returncode, site.asked()) == (2, [])
    assert "--trace" in done.stderr


def test_an_unreadable_reply_is_named_and_kept_once_for_all_that_are_like_it(site):
    site.sim.settings.script = lambda seen: None if seen.keys == ("P1",) else "mtom"
    site.configure(job(points=["P1", *codes(4)], end="2024-01-01"), http={"max_attempts": 1})
    [problem] = site.harvest().failures
    assert (problem.count, "MTOM" in problem.message) == (4, True)
    kept = Path(re.search(r"\(see (.*)\)", problem.message)[1])
    assert kept.is_relative_to(site.store / "_state")
    assert list(kept.parent.iterdir()) == [kept]
    assert "--parte--" in kept.read_text("utf-8")


async def add(transcripts, second):
    exchange = Exchange(second, "listar", "url", {}, b"x" * 1000, Excerpt(0))
    return await transcripts.add(exchange, "ok", Redactor(["segredo"]))


async def test_the_oldest_files_make_room_across_restarts_and_others_files_stay(tmp_path):
    (mine := tmp_path / "notes.txt").touch()
    paths = [await add(Transcripts(tmp_path, MAX_UNREADABLE_FILES), n) for n in range(12)]
    assert sorted(tmp_path.iterdir()) == [*paths[2:], mine]
    newest = await add(Transcripts(tmp_path, 100, max_bytes=2_500), 12)
    assert sorted(tmp_path.iterdir()) == [paths[-1], newest, mine]


async def test_a_folder_that_fails_stops_nothing(tmp_path):
    (tmp_path / "file").touch()
    assert await add(Transcripts(tmp_path / "file", 1), 0) is None
