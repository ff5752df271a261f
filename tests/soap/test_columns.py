"""The fast decoder must agree with the general one: a value in the wrong column is the worst."""

import orjson
from hypothesis import example, given, settings
from hypothesis import strategies as st

from harvester.datasets.fields import FieldType
from harvester.failures import Failure
from harvester.records import Block
from harvester.soap.columns import ColumnDecoder
from harvester.soap.values import CONVERTERS, convert_column
from tests.support.replies import hour, measurements, records

ROWS = 9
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
    "infinite": lambda name, inner: f"<{name}>INF</{name}>",
}
oddities = st.dictionaries(
    st.tuples(st.integers(0, ROWS - 1), st.sampled_from(NAMES)),
    st.sampled_from(sorted(ODDITIES)),
    max_size=3,
)
orders = st.dictionaries(st.integers(0, ROWS - 1), st.permutations(NAMES), max_size=2)


def reply(odd, order, space):
    def leaf(row, name):
        value = f"{row}{NAMES.index(name)}"  # distinct, so that a misplaced one shows
        inner = f"<fim>{value}</fim>" if name == "periodo" else value
        if (row, name) in odd:
            return ODDITIES[odd[row, name]](name, inner)
        return f"<{name}>{inner}</{name}>"

    rows = (space.join(leaf(row, name) for name in order.get(row, NAMES)) for row in range(ROWS))
    return measurements(*(f"{space}<m:medida>{space}{row}{space}</m:medida>" for row in rows))


def outcome(*chunks, fast):
    try:
        return records(*chunks, fast=fast)
    except Failure as failure:
        return failure.cause


@settings(max_examples=500)
@given(oddities, orders, st.sampled_from(["", "\n  ", "<!-- -->"]), st.integers(0, 2500))
@example({(2, "consumoAtivo"): "absent", (5, "consumoAtivo"): "twice"}, {}, "", 0)
@example({(2, "consumoAtivo"): "absent", (5, "consumoAtivo"): "split"}, {}, "", 0)
@example({(3, "status"): "unknown"}, {}, "", 0)
def test_both_decoders_agree(odd, order, space, cut):
    data = reply(odd, order, space)
    assert outcome(data[:cut], data[cut:], fast=True) == outcome(data, fast=False)


def test_regular_rows_do_take_the_fast_path(monkeypatch):
    sizes, decode = [], ColumnDecoder.decode

    def spy(*arguments):
        sizes.append(len(block := decode(*arguments)))
        return block

    monkeypatch.setattr(ColumnDecoder, "decode", spy)
    assert len(records(measurements(*["\n  " + hour()] * 50))) == 50
    assert sizes == [49]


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
