"""Each bundled case gives its pinned decision, figures and cautions."""

from pathlib import Path

import pytest

from genfolio import read_case
from pinning import answer_of, differences, pinned

BUNDLED = sorted(path.parent.name for path in Path(__file__).parents[2].glob("data/*/case.csv"))


@pytest.mark.slow
@pytest.mark.parametrize("name", BUNDLED)
def test_a_bundled_case_gives_its_pinned_answer(name):
    assert differences(pinned(name), answer_of(read_case(name))) == []


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ({"a": 100.0, "b": 0.0}, {"a": 100.001, "b": 0.001}, True),
        ({"a": 100.0}, {"a": 100.1}, False),
        ({"a": 1.0}, {"b": 1.0}, False),
        (["It earns 9.9%."], ["It earns 10.0%."], True),
        (["It earns 9.9%."], ["It earns 10.1%."], False),
        (["Back 2 projects."], ["Back 3 projects."], False),
        (["Back it."], ["Back it.", "Take care."], False),
    ],
)
def test_the_comparison_tells_rounding_from_a_change(old, new, same):
    assert (differences(old, new) == []) == same
