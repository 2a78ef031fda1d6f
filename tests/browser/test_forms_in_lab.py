"""The case form in a real JupyterLab, worked with the mouse and the keyboard, and with no network."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageColor
from playwright.sync_api import expect

import genfolio
from genfolio import _cli
from genfolio._tables.draft import Draft
from genfolio.forms._grid import FAULT_COLOUR, ROW_HEIGHT
from hourly_markets import synthetic_record
from jupyter_lab import ERRORS, notebook
from project_cases import PLANT, written

pytestmark = pytest.mark.browser


class Analyst:
    def __init__(self, page, folder):
        self.page, self.folder, self.form = page, folder, page.locator(".genfolio-form")
        self.grid = self.form.locator(".lm-DataGrid")

    def sees(self, text):
        expect(self.form).to_contain_text(text)

    def press(self, label):
        self.form.get_by_role("button", name=re.compile(rf"^(⚠ )?{label}")).first.click()

    def upload(self, *paths):
        with self.page.expect_file_chooser() as chooser:
            self.press("Upload")
        chooser.value.set_files(paths)
        self.sees(f"Uploaded: {paths[0].name}")

    def select(self, row, column, name):
        """The grid is a canvas, so the cursor goes there by keys. The help shows when it has arrived."""
        self.page.wait_for_timeout(1_500)  # the grid redraws a moment after the text around it
        self.grid.click(position={"x": 400, "y": 1.5 * ROW_HEIGHT})
        for key in ["Control+ArrowLeft", "Control+ArrowUp", *["ArrowDown"] * row, *["ArrowRight"] * column]:
            self.page.keyboard.press(key)
        self.page.wait_for_timeout(500)
        expect(self.form.get_by_text(re.compile(f"^{name}: "))).to_be_visible()

    def type(self, row, column, name, text):
        self.select(row, column, name)
        self.page.keyboard.press(text[0])
        self.page.locator(".lm-DataGrid-cellEditorInput").fill(text)
        self.page.keyboard.press("Enter")

    def choose(self, row, column, name, value):
        self.select(row, column, name)
        self.form.locator("select", has_text="this cell's value").select_option(label=value)

    def download(self, pattern):
        with self.page.expect_download() as download:
            self.form.get_by_role("link", name=re.compile(pattern)).click()
        download.value.save_as(path := self.folder / download.value.suggested_filename)
        return path

    def marked_cells(self):
        self.page.wait_for_timeout(1_500)
        pixels = np.asarray(Image.open(io.BytesIO(self.grid.screenshot())).convert("RGB"))
        return (pixels == ImageColor.getrgb(FAULT_COLOUR)).all(axis=2).any()

    def agrees_with_the_command(self):
        shown, book = self.download(r"report\.xlsx"), self.download(r"_at_[\d_]+\.xlsx")
        assert _cli.main(["run", str(book), "--out", str(self.folder / "again")]) == 0
        ours, again = (
            pd.read_excel(path, None, engine="calamine")
            for path in (shown, self.folder / "again" / shown.name)
        )
        numbers = [
            [
                cell
                for sheet in list(report.values())[:4]
                for cell in sheet.to_numpy().ravel()
                if isinstance(cell, float)
            ]
            for report in (ours, again)
        ]
        assert np.isfinite(numbers[0]).sum() > 10
        np.testing.assert_allclose(*numbers, rtol=1e-9)
        return book


@pytest.fixture
def case(tmp_path):
    plant = PLANT | {"name": "Solar", "price_per_mwh": 90, "capacity_factor_p90": 0.3}
    (tmp_path / "mine").mkdir()
    return written(tmp_path / "mine", projects=[plant]).replace(currency="EUR", start_year=2026, paths=100)


@pytest.fixture
def analyst(lab, case, tmp_path):
    start = case.save(tmp_path / "start.xlsx")
    with lab.executed(notebook(f"from genfolio import forms\nforms.case({str(start)!r})")) as page:
        yield Analyst(page, tmp_path)
        expect(page.locator(ERRORS)).to_have_count(0)


def test_a_faulty_workbook_is_mended_edited_run_and_opened_again(analyst, case, tmp_path):
    columns = Draft(case.save(tmp_path / "faulty")).columns["projects"]
    sheets = {path.stem: pd.read_csv(path, dtype=str) for path in (tmp_path / "faulty").glob("*.csv")}
    sheets["projects"]["capacity_mw"] = "ten"
    with pd.ExcelWriter(tmp_path / "faulty.xlsx") as book:
        for name, sheet in sheets.items():
            sheet.to_excel(book, sheet_name=name, index=False)

    def enter(row, column, text):
        analyst.type(row, columns.index(column), column, text)

    analyst.upload(tmp_path / "faulty.xlsx")
    analyst.sees("'ten' is not a number")
    assert analyst.marked_cells()
    enter(0, "capacity_mw", "10")
    expect(analyst.form).not_to_contain_text("is not a number")
    assert not analyst.marked_cells()

    analyst.select(0, 0, "name")
    analyst.press("Copy row")
    analyst.sees("projects (2)")
    enter(1, "name", "R$ <b>mine</b> US$")
    enter(1, "investment_per_kw", "777,5")
    analyst.form.get_by_placeholder("type a path").fill("a slip")
    analyst.page.keyboard.press("Enter")
    analyst.sees("There is no case 'a slip'")

    analyst.press("Run")
    analyst.sees("This result used the case faulty.xlsx")
    analyst.sees("R$ <b>mine</b> US$")
    book = analyst.agrees_with_the_command()
    assert genfolio.read_case(book)["projects"].loc["R$ <b>mine</b> US$", "investment_per_kw"] == 777.5

    analyst.upload(book.rename(book.with_stem(f"{book.stem} (1)")))
    analyst.sees(f"A run will use the case {book.name}")
    analyst.sees("This result is stale")


def value_a_project_on(analyst, case, records):
    """records: each series' file and column."""
    analyst.upload(*dict.fromkeys(path for path, _ in records.values()))
    analyst.press("Make a market")
    analyst.sees("records (2)")
    for row, (series, (path, column)) in enumerate(records.items()):
        if row > 1:
            analyst.type(row, 0, "series", series)
        analyst.choose(row, 1, "history", path.name)
        analyst.choose(row, 2, "history_column", column)
    analyst.press("study")
    analyst.sees("A run will use the case start.xlsx; and the market my_market.xlsx")
    analyst.press("projects")
    columns = Draft(analyst.folder / "start.xlsx").columns["projects"]
    analyst.type(0, columns.index("hourly_source"), "hourly_source", "solar")
    analyst.type(0, columns.index("contracted_share"), "contracted_share", "0%")
    analyst.press("Run")
    analyst.sees(
        f"used the case start.xlsx; and the market my_market.xlsx, fitted to {records['price'][0].name}"
    )
    market = genfolio.read_case(analyst.download(r"\.hourly\.xlsx"))
    analyst.agrees_with_the_command()
    return market


def test_records_of_over_10_mib_become_a_market_and_then_a_projects_report(analyst, case, tmp_path):
    record, path = synthetic_record(1).round(2).rename_axis("time"), tmp_path / "hours.csv"
    record.assign(remark="x" * 1_300).to_csv(path)
    assert path.stat().st_size > 10 * 2**20
    market = value_a_project_on(analyst, case, {name: (path, name) for name in ("price", "load", "solar")})
    assert market.settings.base_price == pytest.approx(record["price"].mean(), rel=1e-3)


def test_the_raw_portuguese_files_become_a_market_and_then_a_projects_report(samples, analyst, case):
    prices, output = (samples / "hourly" / f"{name}_historico_2025.csv" for name in ("omie", "producao"))
    records = {"price": (prices, "preco_pt"), "load": (output, "Consumo")}
    market = value_a_project_on(
        analyst, case, records | {"wind": (output, "Eólica"), "solar": (output, "Solar")}
    )
    assert market.settings.base_price == pytest.approx(66.184, abs=0.01)


def test_an_edit_in_a_sorted_grid_reaches_the_row_that_is_shown(lab, case, tmp_path):
    table = pd.concat([case["projects"].rename(index={"Solar": name}) for name in "ABC"])
    start = case.replace(projects=table).save(tmp_path / "three.xlsx")
    cell = f"""from genfolio import forms
form = forms.case({str(start)!r})
form.editor.tables.value = "projects"
form.editor.grid.transform([{{"type": "sort", "column": "name", "desc": True}}])
form"""
    with lab.executed(notebook(cell)) as page:
        analyst = Analyst(page, tmp_path)
        analyst.type(0, 1, "capacity_mw", "ten")
        analyst.sees("row 'C', column 'capacity_mw'")
        analyst.select(0, 1, "capacity_mw")
        analyst.sees("⚠ 'ten' is not a number")
