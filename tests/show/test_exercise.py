import pytest

from genfolio import show


@pytest.mark.parametrize(
    ("answer", "within", "right", "wrong"),
    [
        (82.64, None, [83, 82.0], [80, 8264, "82.64", float("nan"), [82.64]]),
        (0.0, 0.1, [0.05], [0.2]),
        ("Natural gas", None, [" natural  GAS"], ["gas", 1]),
        (False, None, [False], [True, 0, "no"]),
        ((1.0, "A"), None, [[1, "a"]], [("A", 1), (1,), 1]),
        ({"A", "B"}, None, [["b", "a"]], [["A", "A"], {"A", "B", "C"}, "AB"]),
    ],
)
def test_a_check_says_only_whether_the_answer_is_right(answer, within, right, wrong, capsys):
    exercise = show.exercise(within=within)(lambda: answer)
    capsys.readouterr()
    for given in [*right, *wrong]:
        exercise.check(given)
    said = capsys.readouterr().out.splitlines()
    assert said[: len(right)] == ["That is right."] * len(right)
    assert {line[:22] for line in said[len(right) :]} == {"That is not right yet."}
    assert not any(letter.isdigit() for letter in "".join(said))
