"""What nbval cannot see: the saved form of each notebook, and its controls at both ends."""

import json
import re

import numpy as np
import pytest

import notebook_runner

each_notebook = pytest.mark.parametrize("path", notebook_runner.NOTEBOOKS, ids=lambda path: path.stem)


@each_notebook
def test_is_saved_from_one_clean_run(path):
    text = path.read_text(encoding="utf-8")
    cells = notebook_runner.code_cells(path)
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert not [out for out in outputs if out["output_type"] == "error" or out.get("name") == "stderr"]
    assert "widgets" not in json.loads(text)["metadata"]
    assert len(text.encode()) < 1_000_000


@each_notebook
def test_only_widget_cells_escape_comparison_and_each_is_saved_with_a_hint_and_no_dead_widget(path):
    earlier = set()
    for cell in notebook_runner.code_cells(path):
        source, saved = "".join(cell["source"]), json.dumps(cell["outputs"])
        escapes = [tag for tag in tags(cell) if tag.startswith("nbval")]
        assert escapes == ["nbval-ignore-output"] * ("genfolio-hint" in saved), source
        assert "NBVAL" not in source
        assert "widget-view" not in saved, "save it with make notebooks"
        titles = set(re.findall(r"<Figure: .*?>", saved))
        assert not (escapes and titles & earlier), "the widget's figure is drawn above it too"
        earlier = titles or earlier


@each_notebook
def test_prose_has_no_currency_sign_that_could_open_a_formula(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    prose = "".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    assert not re.findall(r"\\\$|US\$|R\$/", prose), "write a dollar sign as <span>&#36;</span>"


@each_notebook
def test_cells_are_short(path):
    for cell in notebook_runner.code_cells(path):
        is_folded = cell["metadata"].get("jupyter", {}).get("source_hidden")
        assert len(cell["source"]) <= (40 if is_folded else 25), cell["source"]


def tags(cell):
    return cell["metadata"].get("tags", [])


@each_notebook
def test_each_exercise_has_a_hint_a_folded_solution_and_a_cell_for_the_answer(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    exercises = [
        at for at, cell in enumerate(cells) if re.search(r"\*\*Exercise \d", "".join(cell["source"]))
    ]
    assert exercises
    for number, at in enumerate(exercises, start=1):
        question, solution, answer = cells[at : at + 3]
        assert "<summary>Hint</summary>" in "".join(question["source"])
        assert "solution" in tags(solution)
        [worked] = solution["outputs"]
        assert "".join(worked["data"]["text/html"]).startswith("<details")
        assert "answer" in tags(answer)
        assert re.fullmatch(
            rf"answer = None  # .+\nexercise_{number}.check\(answer\)", "".join(answer["source"])
        )


@each_notebook
def test_a_number_that_the_reader_may_change_is_named_once(path):
    source, invited = notebook_runner.source(path), notebook_runner.invitations(path)
    assert invited
    for name in invited:
        assert len(re.findall(rf"^{name}\b.* = ", source, re.MULTILINE)) == 1
        assert len(re.findall(rf"\b{name}\b", source)) > 1


@each_notebook
def test_the_method_is_in_view_and_the_rest_folds_alike_in_jupyterlab_and_the_book(path):
    cells = notebook_runner.code_cells(path)
    for cell in cells:
        is_folded = bool(cell["metadata"].get("jupyter", {}).get("source_hidden"))
        assert is_folded == bool({"hide-input", "hide-cell"} & set(tags(cell))), cell["source"]
        assert is_folded or "solution" not in tags(cell), cell["source"]
        assert not is_folded or "method" not in tags(cell), cell["source"]
    assert any("method" in tags(cell) for cell in cells)


def spoilt(answer):
    """Wrong answers that a reader might give."""
    if isinstance(answer, set | tuple):
        first, *rest = answer
        return [type(answer)([wrong, *rest]) for wrong in spoilt(first)]
    if isinstance(answer, str | bool | np.bool_):
        return ["something else"] if isinstance(answer, str) else [not answer]
    return [answer / 2, answer * 1.5, -answer] if answer else [1]


def check_the_exercises(names, capsys):
    for exercise in (value for name, value in names.items() if name.startswith("exercise_")):
        capsys.readouterr()
        for answer in [exercise._answer, *spoilt(exercise._answer)]:
            exercise.check(answer)
        right, *wrong = capsys.readouterr().out.splitlines()
        assert right == "That is right."
        assert all("not right" in line for line in wrong), exercise._answer


def check_the_controls(explorers):
    for explorer in explorers:
        start = (explorer.picture.value, explorer.message.value)
        changed = set()
        for name in notebook_runner.moves(explorer):
            explorer.redraw()
            if (explorer.picture.value, explorer.message.value) != start:
                changed.add(name)
        assert changed == set(explorer.controls)


@pytest.mark.slow
@each_notebook
def test_the_exercises_the_controls_and_the_suggested_numbers_all_work(path, capsys):
    """They are one test, since each needs the notebook's first run."""
    first, invited = notebook_runner.run(path), notebook_runner.invitations(path)
    assert first.explorers
    check_the_exercises(first.names, capsys)
    check_the_controls(first.explorers)
    for turn in range(max(map(len, invited.values()), default=0)):
        values = {name: tried[turn % len(tried)] for name, tried in invited.items()}
        printed = notebook_runner.run(path, values=values).printed
        assert printed != first.printed
        assert not re.findall(r".*\bFalse\b.*", first.printed + printed), values
