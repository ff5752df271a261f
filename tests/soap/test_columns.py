"""What is done to a whole column at once gives what doing it to each value would."""

import orjson
from hypothesis import example, given, settings
from hypothesis import strategies as st

from harvester.datasets.fields import FieldType
from harvester.memo import Memo
from harvester.records import Block
from harvester.soap.values import CONVERTERS, convert_column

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
@example([(0.0, "a", []), (-0.0, "a", [])])
@example([("\0", "a", []), ("b", "a", []), ("\0", "a", [])])
def test_lines_are_what_orjson_writes(rows):
    dictionaries = [dict(zip(("a", "b", "c"), row, strict=True)) for row in rows]
    assert Block.of(dictionaries).lines() == [orjson.dumps(d) + b"\n" for d in dictionaries]


@given(st.lists(st.lists(st.sampled_from("abcde"), min_size=1, max_size=4), max_size=20))
@example([[*"abcd"]] * 4 + [[*"bc"], [*"abbd"], [*"cde"]])
def test_a_memo_converts_a_column_as_it_does_each_text(columns):
    memo = Memo(ord)
    assert [memo.column(texts) for texts in columns] == [[*map(ord, texts)] for texts in columns]
