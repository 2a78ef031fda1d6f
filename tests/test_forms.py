"""The forms of notebook 13, worked as a user would."""

import base64
import html
import re

import numpy as np
import pandas as pd
import pytest

import genfolio
from genfolio import drivers, forms
from genfolio._tables.draft import Draft
from genfolio.cases._locate import bundled_cases
from hourly_markets import synthetic_record
from project_cases import PLANT, written

FLEET = bundled_cases()["portugal_fleet"]


def upload(form, files):
    sizes = [{"name": name, "size": len(content)} for name, content in files.items()]
    form._uploaded(None, {"step": "start", "files": sizes}, [])
    for number, content in enumerate(files.values()):
        form._uploaded(None, {"step": "piece", "number": number}, [content])
    form._uploaded(None, {"step": "end"}, [])


def said(form):
    return html.unescape(form.message.value)


def result(form):
    assert form.result.children, said(form)
    return html.unescape(form.result.children[0].value)


def downloads(form, folder):
    links = re.findall(r'download="(.*?)" href="data:.*?base64,(.*?)"', form.links.value)
    for name, content in links:
        (folder / name).write_bytes(base64.b64decode(content))
    return [name for name, _ in links]


def select(form, table, row, column="value"):
    """row is the end of the row's heading."""
    form.editor.tables.value, grid = table, form.editor.grid
    place = next(n for n, label in enumerate(grid.shown.index) if label.split("  ")[-1] == row)
    grid.select(place, grid.shown.columns.get_loc(column), clear_mode="all")
    form.editor._explain()
    return place


def enter(form, table, row, **cells):
    place = select(form, table, row, next(iter(cells)))
    for column, typed in cells.items():
        form.editor.grid.set_cell_value_by_index(column, place, typed)


@pytest.fixture
def small(tmp_path):
    (tmp_path / "small").mkdir()
    return written(tmp_path / "small", projects=[PLANT | {"name": "Solar", "price_per_mwh": 90}])


@pytest.mark.slow
def test_typed_limits_reach_the_answer_and_the_saved_case(tmp_path):
    form = forms.case("brazil_mix_2025")
    enter(form, "case", "paths", value="200")
    enter(form, "limits", "new", group="Wind", max_energy_share="15,5%")
    form.button.click()

    assert "15.5% from Wind" in result(form)
    page, _, book = downloads(form, tmp_path)
    assert "15.5% from Wind" in (tmp_path / page).read_text(encoding="utf-8")
    saved = genfolio.read_case(tmp_path / book)
    assert saved.recommend().decision["energy share"]["Wind"] == pytest.approx(0.155)

    assert not form.stale.value
    enter(form, "case", "seed", value="2")
    assert "stale" in form.stale.value
    assert not form.links.value


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_cases())
def test_an_untouched_draft_leaves_its_case_as_it_is(name):
    case = genfolio.read_case(name)
    drafted = Draft(case.path).with_setting("seed", case.settings.seed).case({})
    assert drafted.settings == case.settings
    for spec in case._TABLES:
        pd.testing.assert_frame_equal(drafted[spec.name], case[spec.name])


def test_a_wrong_cell_is_marked_and_mended_and_its_neighbours_keep_their_meaning(small):
    (small.path / "projects.csv").write_text(
        "name;capacity_mw;capacity_factor;investment_per_kw;life_years;price_per_mwh\nA;10,5;24%;1.250;vinte;90"
    )
    form = forms.case(small.path)
    assert form.editor.table == "projects"
    assert list(form.editor._faults) == [(0, "life_years")]
    select(form, "projects", "A", "life_years")
    assert "not a number" in form.editor.help.value
    enter(form, "projects", "A", life_years="20", capacity_mw="12.5")
    assert not said(form)
    mended = form.desk.case()["projects"].loc["A"]
    assert list(mended[["investment_per_kw", "life_years", "capacity_mw"]]) == [1250, 20, 12.5]


def test_a_misspelt_column_keeps_its_values_until_they_are_moved(small):
    table = small.path / "projects.csv"
    table.write_text(table.read_text(encoding="utf-8").replace("price_per_mwh", "prise"), encoding="utf-8")
    form = forms.case(small.path)
    assert list(form.editor._faults) == [(0, "prise")]
    enter(form, "projects", "Solar", price_per_mwh="90", prise="")
    assert form.desk.case()["projects"].equals(small["projects"])


def test_rows_are_copied_and_deleted_and_every_step_is_undone(small):
    form = forms.case(small.path)
    select(form, "projects", "Solar", "name")
    form.editor.copy.click()
    form.editor.delete.click()
    assert list(form.desk.case()["projects"].index) == ["Solar copy"]
    form.example.value = "a new mix case"
    assert "currency" in said(form)
    form.undo.click()
    form.undo.click()
    assert list(form.desk.case()["projects"].index) == ["Solar", "Solar copy"]


def test_a_slip_keeps_the_edits(small):
    form = forms.case(small.path)
    enter(form, "projects", "Solar", capacity_mw="77")
    slips = {
        "There is no case": lambda: setattr(form.path, "value", "no such file"),
        "mine.xlsx": lambda: upload(form, {"mine.xlsx": b"\x00\x01 not a workbook"}),
        "cannot change its kind": lambda: enter(form, "case", "kind", value="mix"),
        "limit is 100 MB": lambda: form._uploaded(
            None, {"step": "start", "files": [{"name": "big.csv", "size": 10**9}]}, []
        ),
    }
    for message, slip in slips.items():
        slip()
        assert message in said(form)
        assert form.desk.case()["projects"]["capacity_mw"].item() == 77


def test_a_new_name_gets_its_row_and_column_in_a_matrix():
    draft = Draft(bundled_cases()["brazil_mix_2025"])
    before = draft.case({})["fuel_correlations"]
    new = next(row["name"] for row in draft.rows["technologies"] if row["name"] not in before)
    draft = draft.with_cell("fuel_correlations", 99, "name", new).with_cell(
        "fuel_correlations", 0, new, "10%"
    )
    assert draft.case({})["fuel_correlations"][new].iloc[0] == 0.1


def test_a_cell_with_fixed_choices_offers_them(small):
    form = forms.case(small.path)
    select(form, "case", "criterion")
    form.editor.choices.value = "npv"
    assert form.desk.case().settings.criterion == "npv"


def test_a_case_is_chosen_in_the_working_folder(small, monkeypatch):
    monkeypatch.chdir(
        small.replace(title="Mine").save(small.path.parent / "work" / "in" / "a.xlsx").parents[1]
    )
    form = forms.case(small.path)
    form.folder.label = "in/"
    form.folder.label = "a.xlsx"
    assert form.desk.case().settings.title == "Mine"


@pytest.mark.slow
def test_takes_a_folders_tables_as_a_browser_names_them():
    form = forms.case("brazil_mix_2025")
    upload(form, {f"{path.stem} (1).csv": path.read_bytes() for path in FLEET.glob("*.csv")})
    assert list(form.desk.case().fits) == ["Douro"]


@pytest.mark.slow
@pytest.mark.parametrize("order", [[(0, 1)], [(0,), (1,)], [(1,), (0,)]])
def test_a_case_finds_its_market_whichever_is_uploaded_first(tmp_path, order):
    market = genfolio.read_case("portugal_hourly").replace(title="My market").save(tmp_path / "a.xlsx")
    study = genfolio.read_case("portugal_fleet_2026").replace(hourly_case=str(market))
    sent = sorted(study.save(tmp_path / "sent" / "z.xlsx").parent.iterdir())
    form = forms.case("brazil_mix_2025")
    for batch in order:
        upload(form, {f"{sent[n].stem} (1).xlsx": sent[n].read_bytes() for n in batch})
    form.which.value = "study"
    assert "z.xlsx uses the market z.hourly.xlsx" in form.status.value
    assert genfolio.read_case(form.desk.case().settings.hourly_case).settings.title == "My market"


@pytest.mark.slow
@pytest.mark.parametrize("replay", [True, False])
def test_a_project_is_valued_on_the_uploaded_market_and_the_download_keeps_it(small, tmp_path, replay):
    record = synthetic_record(1).round(2).rename_axis("time")
    rows = "".join(f"{name},hours.csv,{name}\n" for name in record)
    tables = {
        "case.csv": f"setting,value\nkind,hourly\nformat,1\ncurrency,EUR\nreplay,{replay}",
        "records.csv": f"series,history,history_column\n{rows}",
        "hours.csv": record.to_csv(),
    }
    form = forms.case(small.path)
    upload(form, {name: text.encode() for name, text in tables.items()})
    form.which.value = "study"
    enter(form, "case", "start_year", value="2026")
    enter(form, "projects", "Solar", hourly_source="solar")
    form.button.click()
    assert f"the market market, {'replayed from' if replay else 'fitted to'} hours.csv" in result(form)
    market = genfolio.read_case(tmp_path / downloads(form, tmp_path)[-1])
    assert market.settings.replay == replay
    assert market.simulate(1)["price"].mean() == pytest.approx(record["price"].mean(), rel=1e-3)


def test_a_history_is_fitted_once_its_doubts_are_settled():
    form = forms.history(FLEET / "miranda_do_douro.csv", of="flows")
    assert "192 readings" in result(form)

    prices = drivers.MeanRevertingPrice(50, 40, 2, 0.3).simulate(10, 1, rng=1)[0]
    months = pd.date_range("2010-01-01", periods=120, freq="MS")
    rows = [
        f"{month:%Y-%m},{price:.2f},{price - 45:.2f}" for month, price in zip(months, prices, strict=True)
    ]
    form.controls["of"].value = "prices"
    upload(form, {"hub.csv": "\n".join(["month,peak,night", *rows]).encode()})
    assert "'peak', 'night'" in said(form)
    form.controls["column"].value = "night"
    form.button.click()
    assert "shift" in said(form)
    assert "stale" in form.stale.value
    form.controls["shift"].value = "45"
    form.button.click()
    assert "history: hub.csv; history_column: night; shift: 45" in result(form)
    assert (
        f"{drivers.MeanRevertingPrice.fit(pd.Series(prices.round(2), months)).reversion:.4g}"
        in form.result.children[2].value
    )


def test_a_history_keeps_its_price_unit_and_is_refused_in_a_unit_of_something_else():
    prices = drivers.MeanRevertingPrice(50, 40, 2, 0.3).simulate(10, 1, rng=1)[0][:120].round(2)
    record = pd.Series(prices, pd.date_range("2010-01-01", periods=120, freq="MS"), name="Price (EUR/MWh)")
    form = forms.history(FLEET / "miranda_do_douro.csv", of="flows")
    upload(form, {"hub.csv": record.to_csv().encode()})
    assert "EUR/MWh, which cannot be converted to m3/s" in said(form)
    assert "Uploaded: hub.csv" in form.opened.value
    form.controls["of"].value = "prices"
    form.button.click()
    assert f"{drivers.MeanRevertingPrice.fit(record).long_run:.4g}" in form.result.children[2].value


@pytest.mark.slow
@pytest.mark.parametrize("label", ["Scenario", "Run", ""])
def test_a_bare_table_is_optimised_without_its_labels(label, tmp_path):
    form = forms.returns(
        pd.DataFrame(np.random.default_rng(1).normal(0.1, 0.05, (100, 3)), columns=list("XYZ"))
    )
    form.button.click()
    assert " in X" in result(form)

    # A quarter in A and the rest in B earns 10% in every scenario.
    table = f"{label};A;B;Probability\n1;40%;0%;0,5\n2;10%;10%;0,3\n3;-20%;20%;0,2\n"
    upload(form, {"model.csv": table.encode()})
    form.measure.value = "standard deviation"
    form.button.click()
    assert "Put 75.0% in B and 25.0% in A" in result(form)
    assert downloads(form, tmp_path) == ["report.html", "report.xlsx"]

    form.grid.set_cell_value_by_index("max_share", 1, "60%")
    form.button.click()
    assert "60.0% in B" in result(form)
    form.least.value = "50%"
    form.button.click()
    assert "0.19" in said(form), "the message gives the attainable mean, that of A"


def test_a_gap_in_a_bare_table_is_refused():
    form = forms.returns(pd.DataFrame({"A": [0.1, 0.2], "B": [0.2, 0.1]}))
    upload(form, {"model.csv": b"A,B\n0.1,0.2\n0.3,\n0.2,0.1\n"})
    assert "'B' of model.csv has 1 missing" in said(form)


@pytest.mark.slow
def test_a_case_is_uploaded_with_both_markets_that_it_names(tmp_path):
    case = genfolio.read_case("brazil_wind_2026")
    own, other = (str(bundled_cases()[name]) for name in (case.settings.hourly_case, "brazil_hourly"))
    case = case.replace(hourly_case=own, projects=case["projects"].assign(delivery_market=other))
    sent = list(case.save(tmp_path / "deal.xlsx").parent.iterdir())
    form = forms.case("brazil_mix_2025")
    upload(form, {path.name: path.read_bytes() for path in sent})
    assert (len(sent), said(form)) == (3, "")
    assert "deal.xlsx uses the market deal.hourly.xlsx" in form.status.value
