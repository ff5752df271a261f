"""The fast decoder must agree with the general one: a value in the wrong column is the worst."""

from itertools import product

import orjson
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from harvester.datasets.fields import FieldType
from harvester.failures import Failure
from harvester.records import Block
from harvester.soap.runs import Run
from harvester.soap.values import CONVERTERS, convert_column
from tests.support.replies import hour, measurements, records

ROWS = 14
NAMES = ("status", "geracaoAtiva", "geracaoReativo", "consumoAtivo", "periodo")

ODDITIES = {
    "absent": lambda name, inner: "",
    "empty": lambda name, inner: f"<{name}/>",
    "blank": lambda name, inner: f"<{name}> </{name}>",
    "nil": lambda name, inner: f'<{name} xsi:nil="true"/>',
    "twice": lambda name, inner: f"<{name}>{inner}</{name}>" * 2,
    "renamed": lambda name, inner: f"<outro>{inner}</outro>",
    "foreign": lambda name, inner: f"<h:{name}>{inner}</h:{name}>",
    "unknown": lambda name, inner: f"<{name}>{inner}</{name}><novo>7</novo>",
    "comment": lambda name, inner: f"<{name}>1<!-- c -->{inner}</{name}>",
    "instruction": lambda name, inner: f"<{name}>1<?pi?>{inner}</{name}>",
    "cdata": lambda name, inner: f"<{name}><![CDATA[1]]>{inner}</{name}>",
    "split": lambda name, inner: f"<{name}>1<x/>{inner}</{name}>",
    "padded": lambda name, inner: f"<{name}>\n {inner} </{name}>",
    "entity": lambda name, inner: f"<{name}>&#49;{inner}</{name}>",
    "accent": lambda name, inner: f"<{name}>é{inner}</{name}>",
    "control": lambda name, inner: f"<{name}>\x01{inner}</{name}>",
    "rebound": lambda name, inner: f'<{name} xmlns="urn:other">{inner}</{name}>',
    "mixed": lambda name, inner: f"<{name}><x/>{inner}</{name}>",
    "decoy": lambda name, inner: f"<!-- >{inner}</ --><{name}><![CDATA[{inner}]]></{name}>",
    "unclosed": lambda name, inner: f"<{name}>{inner}</{name}><m:medida>",
    "infinite": lambda name, inner: f"<{name}>INF</{name}>",
}
WRAPPERS = [
    ("<!--", "-->"),
    ("<![CDATA[", "]]>"),
    ("<?pi ", "?>"),
    ("<m:medida>", "</m:medida>"),
    ("<outro>", "</outro>"),
    ("</m:medidas><m:medidas>", ""),
]
EVERY_ROW = -1

places = st.tuples(st.just(EVERY_ROW) | st.integers(0, ROWS - 1), st.sampled_from(NAMES))
oddities = st.dictionaries(places, st.sampled_from(sorted(ODDITIES)), max_size=3)
orders = st.dictionaries(st.integers(EVERY_ROW, ROWS - 1), st.permutations(NAMES), max_size=2)
wrappings = st.none() | st.tuples(
    st.sampled_from(WRAPPERS), st.integers(0, 5), st.integers(6, ROWS)
)


def reply(odd, order, space, wrapping):
    def leaf(row, name):
        value = f"{row + 1}{NAMES.index(name)}"  # distinct, so that a misplaced one shows
        inner = f"<fim>{value}</fim>" if name == "periodo" else value
        if oddity := odd.get((row, name), odd.get((EVERY_ROW, name))):
            return ODDITIES[oddity](name, inner)
        return f"<{name}>{inner}</{name}>"

    def whole(row):
        leaves = (leaf(row, name) for name in order.get(row, order.get(EVERY_ROW, NAMES)))
        return f"{space}<m:medida>{space}{space.join(leaves)}{space}</m:medida>"

    rows = [whole(row) for row in range(ROWS)]
    if wrapping:
        (opening, closing), start, stop = wrapping
        rows[start:stop] = [opening, *rows[start:stop], closing]
    return measurements(*rows)


def outcome(*chunks, fast):
    try:
        return records(*chunks, fast=fast)
    except Failure as failure:
        return failure.cause


@settings(max_examples=600)
@given(oddities, orders, st.sampled_from(["", "\n  ", "<!-- -->"]), wrappings, st.integers(0, 3500))
@example({(2, "consumoAtivo"): "absent", (5, "consumoAtivo"): "twice"}, {}, "", None, 0)
@example({}, {EVERY_ROW: NAMES[::-1]}, "", None, 0)
def test_both_decoders_agree(odd, order, space, wrapping, cut):
    data = reply(odd, order, space, wrapping)
    assert outcome(data[:cut], data[cut:], fast=True) == outcome(data, fast=False)


@pytest.mark.parametrize("oddity", ODDITIES)
def test_both_decoders_agree_on_each_oddity(oddity):
    for row, name in product((EVERY_ROW, 0, 7), NAMES):
        data = reply({(row, name): oddity}, {}, "", None)
        assert outcome(data, fast=True) == outcome(data, fast=False), (row, name)


def repeated(inner, tag="m:medida"):
    return "".join(f"<{tag}>{inner.format(n=n)}</{tag}>" for n in range(1, 10))


PLAIN = "<status>{n}</status>"
FIRST = "<m:medida><status>1</status></m:medida>"
TRAPS = {
    "value in a comment": repeated("<status><![CDATA[1]]></status><!-- >{n}</ -->"),
    "value outside a leaf": repeated("<status> 1</status><periodo><x/>{n}</periodo>"),
    "comment in a leaf": repeated("<status>1<!-- --></status><periodo><x/>{n}</periodo>"),
    "comment that a row closes": "<!--"
    + repeated(PLAIN).replace("</m:medida>", "</m:medida><!-- -->"),
    "rows left open": repeated(PLAIN + "<m:medida>") + "</m:medida>" * 9,
    "commented copy of a row": f"{FIRST}<!--{repeated(PLAIN)}-->",
    "rows of another namespace": repeated(PLAIN, "h:medida"),
    "constant unknown element": repeated(PLAIN + "<novo>é</novo>"),
    "entity in a later value": repeated(PLAIN).replace(">8<", ">8&amp;<"),
    "accent in a later value": repeated(PLAIN).replace(">8<", ">8é<"),
}


@pytest.mark.parametrize("trap", TRAPS)
def test_what_only_looks_like_a_run_of_rows_is_not_one(trap):
    data = measurements(TRAPS[trap])
    assert outcome(data, fast=True) == outcome(data, fast=False)


@pytest.mark.parametrize("space", ["", " ", "\r\n\t", "<!--Optional:-->\n"])
@pytest.mark.parametrize("more", ["", '<consumoReativo xsi:nil="true"/>'])
def test_regular_rows_do_take_the_fast_path(monkeypatch, space, more):
    sizes, read = [], Run.block

    def spy(*arguments):
        sizes.append(len(block := read(*arguments)))
        return block

    monkeypatch.setattr(Run, "block", spy)
    rows = [space + hour(kwh=n, more=more and space + more) for n in range(50)]
    rows[20] = hour(kwh=20, more="<novo>1</novo>")
    assert sorted(r["consumo_ativo"] for r in records(measurements(*rows))) == list(range(50))
    assert sizes == [20, 29]


numerals = st.text("0123456789.,-e ", min_size=1, max_size=5) | st.from_regex(
    r"[0-9]{1,25}(\.[0-9]{1,25})?", fullmatch=True
)


@settings(max_examples=300)
@given(st.lists(numerals, min_size=1, max_size=4))
@example(["1,5", "2"])
@example(["-0", "1"])
@example(["true", "1"])
@example(["9" * 400, "1"])
def test_a_column_of_numbers_reads_as_each_number_does(texts):
    def attempt(read):
        try:
            return repr(list(read()))
        except ValueError:
            return "refused"

    one_by_one = attempt(lambda: map(CONVERTERS[FieldType.NUMBER], texts))
    assert attempt(lambda: convert_column(FieldType.NUMBER, texts)) == one_by_one


values = st.text(max_size=4) | st.floats(allow_nan=False, allow_infinity=False) | st.booleans()


@given(
    st.lists(st.tuples(values, st.sampled_from('a,"'), st.lists(values, max_size=2)), min_size=1)
)
def test_lines_are_what_orjson_writes(rows):
    dictionaries = [dict(zip(("a", "b", "c"), row, strict=True)) for row in rows]
    assert Block.of(dictionaries).lines() == [orjson.dumps(d) + b"\n" for d in dictionaries]
