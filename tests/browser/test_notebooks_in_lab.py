"""Notebooks in a real JupyterLab and a real Chromium."""

import nbformat
import pytest
from playwright.sync_api import expect

import notebook_runner
from jupyter_lab import ERRORS, SESSION, command, notebook

pytestmark = pytest.mark.browser

# Between them, these have every kind of control. test_notebooks.py works the controls of all the others.
CHOSEN = [path for path in notebook_runner.NOTEBOOKS if path.name.startswith(("05_", "07_", "08_", "13_"))]
FIGURES = ".jp-OutputArea img"
SLIDER = """from genfolio import show
show.explore(
    lambda share: (show.figure("A share")[0], f"The share is {share}."),
    share=show.slider("share", 0.0, 0.9, 0.3, step=0.05, form=".0%"),
)"""


def move_a_control(explorer):
    """Click the far end of a slider, or choose another option; then press the button, if there is one."""
    if explorer.locator("select").count():
        options = explorer.locator("select").first
        options.select_option(index=0 if options.evaluate("list => list.selectedIndex") else 1)
    else:
        track, handle = explorer.locator(".noUi-base").first, explorer.locator(".noUi-handle").first
        low, now, high = (float(handle.get_attribute(f"aria-value{end}")) for end in ("min", "now", "max"))
        share = (now - low) / (high - low)
        box = track.bounding_box()
        track.click(position={"x": box["width"] * (share + (0.3 if share < 0.5 else -0.3)), "y": 1})
    for button in explorer.locator("button").all():
        button.click()


@pytest.mark.parametrize("path", CHOSEN, ids=lambda path: path.stem)
def test_solutions_stay_folded_a_control_changes_one_figure_and_nothing_fails(lab, path):
    widget_cells = [
        cell for cell in notebook_runner.code_cells(path) if "show.explore(" in "".join(cell["source"])
    ]
    with lab.executed(nbformat.read(path, 4)) as page:
        expect(page.locator(ERRORS)).to_have_count(0)
        worked = page.locator(".genfolio-solution pre")
        expect(worked).to_have_count(notebook_runner.source(path).count("@show.exercise"))
        expect(worked.filter(visible=True)).to_have_count(0)
        expect(page.get_by_text("@show.exercise").filter(visible=True)).to_have_count(0)
        explorers = page.locator(".genfolio-explorer")
        expect(explorers).to_have_count(len(widget_cells))
        explorer = explorers.filter(has=page.locator("select, .noUi-base")).first
        picture = explorer.locator("img")
        expect(picture).to_be_visible()
        figures = page.locator(FIGURES).count()
        source, before = picture.get_attribute("src"), picture.screenshot()

        move_a_control(explorer)

        expect(picture).not_to_have_attribute("src", source)
        expect(picture).to_be_visible()
        assert picture.screenshot() != before
        assert page.locator(FIGURES).count() == figures
        expect(picture).to_have_count(1)
        expect(page.locator(ERRORS)).to_have_count(0)


def test_a_percentage_is_typed_in_a_sliders_box(lab):
    with lab.executed(notebook(SLIDER)) as page:
        explorer = page.locator(".genfolio-explorer")
        for typed, said in [("80%", "The share is 0.8."), ("95%", "'95%' is not a value from 0% to 90%.")]:
            explorer.locator("input").fill(typed)
            explorer.locator("input").press("Enter")
            expect(explorer).to_contain_text(said)
            expect(explorer.locator("input")).to_have_value("80%")


def test_a_notebook_that_the_reader_saved_reopens_with_a_hint_to_run_it(lab):
    with lab.executed(notebook(SLIDER)) as page:
        expect(page.locator(".genfolio-explorer")).to_be_visible()
        expect(page.locator(".genfolio-hint")).to_be_hidden()
        command(page, "docmanager:save")
        saved = nbformat.read(lab.folder / page.evaluate(f"{SESSION}.path"), 4)
    with lab.opened(saved) as page:
        expect(page.get_by_text("model not found")).to_be_attached()
        expect(page.get_by_text("model not found")).to_be_hidden()
        expect(page.get_by_text("when you run this notebook")).to_be_visible()
