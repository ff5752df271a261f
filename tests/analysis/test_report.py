import html
import json
import os
import re
import shutil
import subprocess

import pytest

from harvester.analysis.report import write_report
from harvester.analysis.words import words_in
from harvester.datasets import DATASETS
from harvester.datasets.model import Folder
from harvester.datasets.quality import STATES
from harvester.periods import ALWAYS
from tests.analysis.stores import HIF, Store, rows, span
from tests.support.site import job

DAY = "2024-01-01"
MARKUP = "</script><img src=x onerror=\"document.title='run'\"><!--"
CHROMIUM = shutil.which("chromium")
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--dump-dom",
]

# Acts as a reader would, and leaves what each step showed where --dump-dom prints it.
READER = """<script>{
const seen = [];
const look = () => seen.push({
  ...Object.fromEntries([...document.querySelectorAll("main [id]")]
    .filter((node) => node.checkVisibility()).map((node) => [node.id, node.innerText])),
  title: document.title, images: document.images.length,
});
const set = (id, value, event) => {
  const field = document.getElementById(id);
  field.value = value;
  field.dispatchEvent(new Event(event));
};
const type = (text) => set("filter", text, "input");
const choose = (name) => set("sub-tipo", name, "change");
const pick = (year, month) => set("month", year * 12 + month - 1, "change");
const print = () => dispatchEvent(new Event("beforeprint"));
for (const step of [() => {}, %s]) { step(); look(); }
document.body.textContent = JSON.stringify(seen);
}</script>"""

in_browser = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")


def report(store, **options):
    path = store.root / "report.html"
    write_report(store.root, path, **options)
    return path.read_text("utf-8")


def browse(page, folder, *steps, width=1200):
    path = folder / "browsed.html"
    path.write_text(page + READER % ", ".join(f"() => {step}" for step in steps), "utf-8")
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    options = [*FLAGS, f"--user-data-dir={folder / 'profile'}", *["--no-sandbox"] * as_root]
    dump = subprocess.check_output(
        [CHROMIUM, *options, f"--window-size={width},800", path.as_uri()],
        encoding="utf-8",
        stderr=subprocess.DEVNULL,
        env=os.environ | {"TZ": "Asia/Tokyo"},
        timeout=90,
    )
    return json.loads(html.unescape(re.search(r"<body>(.*?)\s*</body>", dump, re.S)[1]))


@in_browser
def test_the_page_shows_the_store_and_follows_the_filter(store, tmp_path):
    store.put("P1", span(DAY), rows(DAY) + rows(DAY, sub_tipo="B", consumo_ativo=30.0))
    store.fill("P10", DAY, consumo_ativo=11.0)
    store.fill("P10", DAY, "2024-01-02", dict.fromkeys(range(24, 48), HIF))
    store.fill("Q1", DAY, unidade_codigo="MWh")
    store.fail(MARKUP, span(DAY), MARKUP)
    click = "document.querySelector('#revisions button').click()"
    steps = ("type(' p1 ')", "choose('B')", "type('zz')", "type('p')", click)
    whole, p1, gross, nothing, part, p10 = browse(report(store), tmp_path, *steps)

    assert whole["completeness"] == "40%"
    assert re.search(r"Consumption\s+480 kWh", whole["energy"])
    assert "not kWh: 24" in whole["energy"]
    assert "02/01/2024, 00:00\t02/01/2024, 23:00\t24" in whole["gaps"]
    assert "P10\n\tJan 2024\tL\t24\t-24.00\t0.00" in whole["revisions"]
    assert "tx-failed" in whole["failures"]
    assert whole["failures"].count(MARKUP) == 2
    assert (whole["title"], whole["images"]) == ("CCEE measurement report", 0)

    assert (p1["completeness"], p1["failures"]) == ("100%", "There are no failures.")
    assert "P10" not in p1["coverage"] + p1["gaps"] + p1["revisions"]
    assert re.search(r"Consumption\s+720 kWh", gross["energy"])
    assert "nothing" in nothing
    assert "coverage" not in nothing
    assert [code in part["coverage"] for code in ("P1\n", "P10", "Q1")] == [True, True, False]
    assert (p10["completeness"], "P1\n" in p10["coverage"]) == ("50%", False)


@in_browser
def test_a_book_by_client_and_month_on_a_phone_and_on_paper(store, tmp_path):
    year = span(DAY, "2024-05-01")
    store.want("JOINER", year)
    store.put("JOINER", year, rows("2024-04-30", "2024-05-01", {30: HIF}))
    store.name_client("JOINER", "Fábrica Azul")
    store.want("WAITING", span("2024-05-01"))
    for number in range(21):
        store.fill(f"P{number:02}", DAY)
    steps = (
        "type('fabrica')",
        "pick(2024, 4)",
        "pick(2024, 5)",
        "{type(''); set('month', '', 'change')}",
        "print()",
    )
    whole, client, april, may, _, paper = browse(report(store), tmp_path, *steps, width=500)

    assert "INCOMPLETE (not fetched yet: WAITING)" in whole["lacking"]
    assert "WAITING\t01/05/2024" in whole["pending"]
    assert ("May 2024" in whole["coverage"], "Jan 2024" in whole["coverage"]) == (True, False)
    assert (client["completeness"], april["completeness"]) == ("97.9%", "100%")
    assert re.search(r"JOINER\s+Fábrica Azul\s+0.470\t0.047\t97.9%", client["totals"])
    assert re.search(r"0.230\t0.023\t95.8%", may["totals"])
    assert (april["gaps"], "01/05/2024, 06:00" in may["gaps"]) == ("There are no gaps.", True)
    assert "Showing 20 of 23" in whole["coverage"]
    for part in ("coverage", "totals"):
        assert len(set(re.findall(r"P\d\d", paper[part]))) == 21
    assert "Jan 2024" in paper["coverage"]


def test_of_two_folders_it_shows_the_one_that_the_jobs_want_or_asks(site, cli):
    first, second = (job(end=DAY, points=["P1"], folder=name) for name in (None, "final_2"))
    site.configure(first, second).harvest()
    asked = cli("report", "--to", "r.html")
    assert asked.returncode == 2
    assert "final_2, medida_final. Choose one with --dataset" in asked.stderr
    site.configure(second).harvest()
    cli("report", "--to", "r.html")
    assert '"folder":"final_2"' in (site.folder / "r.html").read_text("utf-8")


@in_browser
def test_a_store_without_measurements_still_has_a_page(store, tmp_path):
    store.fail("987", ALWAYS, folder=Folder.plain(DATASETS["parcela_usina"]))
    [seen] = browse(report(store, language="pt"), tmp_path)
    assert "não tem medições" in seen["nothing"]
    assert "Consulta recusada" in seen["failures"]
    assert "parcela_usina" in seen["folders"]


def test_the_load_shape_counts_each_real_reading_once(store):
    collected = rows(DAY, "2024-01-02", {0: None, 1: HIF})
    inspected = rows(DAY, tipo_medicao="INSPECAO")[2:3]
    store.put("P1", span(DAY, "2024-01-02"), collected + inspected)
    data = re.search(r'type="application/json">(.*?)</script>', report(store))[1]
    consumption, _ = json.loads(data)["facts"]["points"][0]["energy"]["L"]
    assert consumption["by_month"] == [460.0]
    assert consumption["by_hour"][:3] == [10.0, 10.0, 20.0]
    assert consumption["readings_by_hour"][:3] == [1, 1, 2]


@pytest.mark.parametrize(
    ("environment", "banner"),
    [("loopback", "Simulated"), ("pilot", "Pilot"), ("<b>", "&lt;b&gt;"), ("production", None)],
)
def test_data_that_is_not_from_production_says_so(tmp_path, environment, banner):
    found = re.search(r'<p id="environment">(.*)</p>', report(Store(tmp_path, environment)))
    assert banner in found[1] if banner else not found


def test_the_page_refers_to_nothing_outside_itself(store):
    store.fill("P1", DAY)
    assert not re.search(r"\b(src|href)=|url\(|@import|fetch\(", report(store))


def test_every_language_has_every_phrase():
    def outline(words):
        return {k: outline(v) if isinstance(v, dict) else type(v) for k, v in words.items()}

    english = words_in("en")
    assert outline(words_in("pt")) == outline(english)
    assert set(english["reasons"]) == {state.reason for state in STATES.values()} - {None}
