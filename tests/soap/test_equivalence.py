"""Every way of decoding agrees with the walk: a value in the wrong column is the worst fault."""

import re
from itertools import product

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from harvester.failures import Failure
from harvester.soap.decoder import Method
from harvester.soap.runs import Run
from tests.support.replies import decode, hour, measurements, records

OBJECTS = "http://xmlns.energia.org.br/BO/v1"
MESSAGES = "http://xmlns.energia.org.br/BM/v1"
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
    "forbidden": lambda name, inner: f"<{name}>{inner}&#x1A;</{name}>",
    "ampersand": lambda name, inner: f"<{name}>{inner}&</{name}>",
    "line end": lambda name, inner: f"<{name}>{inner}\r\n1</{name}>",
    "attribute": lambda name, inner: f'<{name} id="{len(inner)}">{inner}</{name}>',
    "list": lambda name, inner: f"<{name}>{inner}</{name}><l><i>{inner}</i><i>2</i></l>",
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
prefixings = st.none() | st.dictionaries(
    st.integers(0, ROWS - 1),
    st.sampled_from(["m", "h", "xsi", "xml", "xmlns", "NS1", "1"]),
    max_size=2,
)


def prefixed(row, prefix):
    """The row, declaring a prefix of its own for its elements."""
    row = re.sub(r"<(/?)(?=\w+[ />])", rf"<\g<1>{prefix}:", row)
    return row.replace("<m:medida>", f'<m:medida xmlns:{prefix}="{OBJECTS}">', 1)


def reply(odd, order=None, space="", wrapping=None, prefixes=None):
    order = order or {}

    def leaf(row, name):
        value = f"{row + 1}{NAMES.index(name)}"  # distinct, so that a misplaced one shows
        inner = f"<fim>{value}</fim>" if name == "periodo" else value
        if oddity := odd.get((row, name), odd.get((EVERY_ROW, name))):
            return ODDITIES[oddity](name, inner)
        return f"<{name}>{inner}</{name}>"

    def whole(row):
        leaves = (leaf(row, name) for name in order.get(row, order.get(EVERY_ROW, NAMES)))
        text = f"{space}<m:medida>{space}{space.join(leaves)}{space}</m:medida>"
        return text if prefixes is None else prefixed(text, prefixes.get(row, f"NS{row}"))

    rows = [whole(row) for row in range(ROWS)]
    if wrapping:
        (opening, closing), start, stop = wrapping
        rows[start:stop] = [opening, *rows[start:stop], closing]
    return measurements(*rows)


def outcome(chunks, method):
    try:
        decoded = decode(*chunks, method=method, batch_characters=1)
    except Failure as failure:
        return failure.cause
    lines = sorted(line for block in decoded.blocks for line in block.lines())
    return lines, decoded.rows, decoded.undeclared, decoded.bad_characters


def assert_all_agree(data, cut=0):
    expected = outcome([data], Method.WALK)
    for method in (Method.COLUMNS, Method.SLICES):
        assert outcome([data[:cut], data[cut:]], method) == expected, (method, data)


@settings(max_examples=400)
@given(
    oddities,
    orders,
    st.sampled_from(["", "\n  ", "<!-- -->"]),
    wrappings,
    prefixings,
    st.integers(0, 3500),
)
@example({(2, "consumoAtivo"): "absent", (5, "consumoAtivo"): "twice"}, {}, "", None, None, 0)
@example({}, {EVERY_ROW: NAMES[::-1]}, "", None, None, 0)
def test_the_decoders_agree(odd, order, space, wrapping, prefixes, cut):
    assert_all_agree(reply(odd, order, space, wrapping, prefixes), cut)


@pytest.mark.parametrize("oddity", ODDITIES)
def test_the_decoders_agree_on_each_oddity(oddity):
    for row, name in product((EVERY_ROW, 0, 7), NAMES):
        assert_all_agree(reply({(row, name): oddity}))


def repeated(inner, tag="m:medida"):
    return "".join(f"<{tag}>{inner.format(n=n)}</{tag}>" for n in range(1, 10))


PLAIN = "<status>{n}</status>"
OWN = f'<p{{n}}:status xmlns:p{{n}}="{OBJECTS}">{{n}}</p{{n}}:status>'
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
    "steady value that changes": repeated(PLAIN + "<novo>A</novo>").replace(
        "8</status><novo>A", "8</status><novo>B"
    ),
    "later rows in a comment": f"{repeated(PLAIN)}<!--{repeated(PLAIN)}-->",
    "entity in a later value": repeated(PLAIN).replace(">8<", ">8&amp;<"),
    "accent in a later value": repeated(PLAIN).replace(">8<", ">8é<"),
    "end of CDATA in a later value": repeated(PLAIN).replace(">8<", ">8]]><"),
    "other markup of the same length": repeated(PLAIN).replace(
        "status>8</status", "outros>8</outros"
    ),
    "row inside a row": repeated(PLAIN).replace(">8<", f">8{FIRST}<"),
    "text between rows": repeated(PLAIN).replace("</m:medida>", "</m:medida><outro/>", 1),
    "prefix of the row itself": repeated(OWN).replace("p8", "m"),
    "prefix declared twice": repeated(OWN.replace(" ", ' xmlns:q{n}="urn:q" ')).replace("q8", "p8"),
    "prefix that is not declared": repeated(OWN).replace("xmlns:p8", "xmlns:p7"),
    "prefix for another namespace": repeated(OWN).replace('p8="http', 'p8="ftps'),
    "quote in an attribute": repeated('<status a="{n}">1</status>').replace('"8"', '"8" a="9"'),
}


@pytest.mark.parametrize("trap", TRAPS)
def test_what_only_looks_like_a_run_of_rows_is_not_one(trap):
    data = measurements(TRAPS[trap])
    for opening in re.finditer(b"<m:medida>|$", data):  # a run ends where a chunk does
        assert_all_agree(data, cut=opening.start())


SHAPES = {
    "plain": lambda n: hour(kwh=n),
    "indented": lambda n: "\r\n" + hour(kwh=n).replace("><", ">\r\n\t<"),
    "commented": lambda n: "<!--Optional:-->" + hour(kwh=n, more="<!--Optional:-->"),
    "nil": lambda n: hour(kwh=n, more='<consumoReativo xsi:nil="true"/>'),
    "undeclared": lambda n: hour(kwh=n, more=f"<novo>Medição &amp; {n}</novo>"),
    "uneven": lambda n: hour(kwh=n, more="<subTipo>L</subTipo>" if n % 5 else ""),
    "prefixed": lambda n: prefixed(hour(kwh=n), f"NS{n}"),
    "prefixed, the row too": lambda n: (
        hour(kwh=n)
        .replace("<m:medida", f'<m:medida xmlns:NS{n}="{MESSAGES}"')
        .replace("m:medida", f"NS{n}:medida")
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_usual_shapes_are_sliced(monkeypatch, shape):
    sizes, read = [], Run.blocks

    def spy(*arguments):
        sizes.extend(map(len, blocks := read(*arguments)))
        return blocks

    monkeypatch.setattr(Run, "blocks", spy)
    decoded = records(measurements(*map(SHAPES[shape], range(50))))
    assert sorted(record["consumo_ativo"] for record in decoded) == list(range(50))
    assert sum(sizes) == 50
