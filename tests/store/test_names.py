import re

from hypothesis import example, given
from hypothesis import strategies as st

from harvester.store.names import name_for_key, text_of

keys = st.text(st.characters(codec="utf-8") | st.sampled_from("aA./,%2F"), min_size=1, max_size=8)


@given(keys)
@example("..")
@example("CON")
@example("LPT1")
def test_names_are_safe_and_reversible(key):
    name = name_for_key(key)
    assert re.fullmatch(r"[A-Z0-9%_-]+", name)
    assert not re.fullmatch(r"CON|PRN|AUX|NUL|COM\d|LPT\d", name)
    assert text_of(name) == key


@given(keys, keys)
@example("a", "A")
@example("/", "%2F")
def test_names_stay_distinct_where_case_is_ignored(one, other):
    assert (name_for_key(one).casefold() == name_for_key(other).casefold()) == (one == other)
