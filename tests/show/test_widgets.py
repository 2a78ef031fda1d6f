import warnings

import pytest

from genfolio import InfeasibleError, show


def view(level, progress=None):
    if level == 1:
        warnings.warn("a thin tail", stacklevel=1)
    if level == 3:
        raise InfeasibleError("<b>floors</b> total 1.2")
    return show.figure(f"Level {1 / (4 - level)}")[0], f"level {level}"


def explorer(start=0, **options):
    return show.explore(view, level=show.slider("Level", 0, 4, start, step=1), **options)


def test_moving_a_control_redraws():
    panel = explorer()
    before = panel.picture.value
    panel.controls["level"].value = 2
    assert panel.picture.value != before
    assert "level 2" in panel.message.value


def test_an_infeasible_setting_keeps_the_figure_and_explains_itself_beside_the_control_moved():
    other, level = show.slider("Other", 0, 1, 0, step=1), show.slider("Level", 0, 4, 0, step=1)
    panel = show.explore(lambda other, level: view(level), other=other, level=level)
    before = panel.picture.value
    level.value = 3
    assert panel.picture.value == before
    assert "&lt;b&gt;floors&lt;/b&gt; total 1.2" in panel.notes[level].value
    assert not panel.notes[other].value
    assert "last setting that had an answer. level 0" in panel.message.value
    level.value = 2
    assert not panel.notes[level].value
    assert "last setting" not in panel.message.value


def test_a_warning_is_shown_with_the_figure():
    assert "a thin tail" in explorer(1).message.value


def test_a_fault_in_the_view_is_not_swallowed():
    with pytest.raises(ZeroDivisionError):
        explorer(4)


def test_with_a_button_nothing_runs_until_it_is_pressed():
    panel = explorer(button="Solve")
    panel.controls["level"].value = 2
    assert "level 2" not in panel.message.value
    panel.children[1].children[0].click()
    assert "level 2" in panel.message.value


def test_a_slider_widens_to_hold_the_value_it_starts_at():
    assert show.slider("", 0.0, 0.1, 0.25, step=0.01).value == 0.25


def test_a_figure_behind_a_button_is_marked_stale_until_it_is_pressed():
    panel = explorer(button="Solve")
    panel.controls["level"].value = 2
    assert "stale" in panel.message.value
    panel.redraw()
    assert "stale" not in panel.message.value


@pytest.mark.parametrize(
    ("high", "form", "typed", "value"),
    [
        *((1.0, ".0%", typed, 0.8) for typed in ("80%", "80", "0.8", "0,8", " 80 % ")),
        (1.0, ".0%", "0,5%", 0.005),
        (5_000, ",d", "1,200", 1_200),
        (5.0, ".2f", "1,200", 1.2),
        *((1.0, ".0%", typed, 0) for typed in ("150%", "plenty", "nan", "")),
    ],
)
def test_a_sliders_box_reads_what_it_shows_and_refuses_the_rest(high, form, typed, value):
    slider = show.slider("", 0, high, 0, step=1, form=form)
    panel = show.explore(lambda level: show.figure("")[0], level=slider)
    panel.boxes[slider].value = typed
    assert slider.value == pytest.approx(value)
    assert ("is not a value from" in panel.notes[slider].value) == (value == 0)
