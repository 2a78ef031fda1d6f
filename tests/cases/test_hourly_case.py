"""A case of kind hourly: its records, its parameters, its outlook, and a plant's own profile."""

import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from genfolio import InputError, _cli, read_case, report
from genfolio.cases._hourly import model
from genfolio.cases._hourly.case import open_hourly
from genfolio.cases._hourly.tables import OwnProfile
from genfolio.cases._plants.pool import plant_profile
from genfolio.market import capture_rate
from hourly_markets import hourly_case, synthetic_record
from project_cases import one_plant

RECORD = synthetic_record(2)
YEAR = RECORD.loc["2023"]


class Plant(OwnProfile):
    name: str = "Plant"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    return hourly_case(tmp_path_factory.mktemp("market"), RECORD, time_zone="UTC")


@pytest.fixture(scope="module")
def typed(tmp_path_factory):
    """The price is 1/100 of the residual load, and nothing is random but the wind."""
    folder = tmp_path_factory.mktemp("typed")
    tables = {
        "case": "setting,value\nkind,hourly\nformat,1\ncurrency,XYZ\nbase_year,2025",
        "series": "name,mean_mw\nload,10000\nwind,2000",
        "shapes": "series,spread\nwind,0.5",
        "price_curve": "residual_mw,price\n0,0\n20000,200",
    }
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    return read_case(folder)


def table(**columns):
    return pd.DataFrame(columns)


def row(series, history, **more):
    return {"series": series, "history": history, **more}


def test_files_in_different_zones_steps_and_units_are_joined(tmp_path):
    quarters = YEAR["price"].reindex(pd.date_range("2023", periods=35_040, freq="15min"), method="ffill")
    madrid = quarters.tz_localize("UTC").tz_convert("Europe/Madrid").tz_localize(None)
    madrid.rename_axis("time").to_csv(tmp_path / "price.csv")
    ends = YEAR["solar"].shift(freq="h").rename_axis("time").rename("solar (kW)") * 1000
    ends.to_csv(tmp_path / "solar.csv")
    for half, hours in enumerate([YEAR[:4400], YEAR[4399:]]):
        hours["load"].rename_axis("time").to_csv(tmp_path / f"load{half}.csv")
    rows = [
        row("Price", "price.csv", history_time_zone="Europe/Madrid"),
        row("solar", "solar.csv", history_stamps="end"),
        *(row("load", f"load{half}.csv") for half in (0, 1)),
        row("wind", "record.csv", multiplier=8000),
    ]
    case = hourly_case(tmp_path, YEAR[["wind"]] / 8000, rows=rows, time_zone="Europe/Lisbon")
    np.testing.assert_allclose(case.record()[YEAR.columns], YEAR)
    assert case.record().index.equals(YEAR.index)


def test_files_that_name_no_zone_are_said_to_be_on_one_clock(tmp_path):
    YEAR["price"].rename_axis("time").to_csv(tmp_path / "price.csv")
    rows = [row("price", "price.csv"), row("wind", "record.csv")]
    case = hourly_case(tmp_path, YEAR[["wind"]], rows=rows, replay="yes")
    assert "price.csv and record.csv name no time zone" in case.cautions()[0]
    assert not case.replace(time_zone="UTC+1").cautions()


def test_records_that_overlap_must_agree(tmp_path):
    rows = [row(name, "record.csv", history_column=name) for name in ("price", "load")]
    rows += [row("wind", "record.csv", history_column=name) for name in ("wind", "solar")]
    with pytest.raises(InputError, match="records of 'wind' overlap and disagree"):
        hourly_case(tmp_path, YEAR, rows=rows).record()


@pytest.mark.slow
@pytest.mark.parametrize("replay", ["yes", "no"])
@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (YEAR[:4000], "too short"),
        (YEAR.assign(solar=YEAR["solar"] / 9000), "solar .* looks like a capacity factor"),
    ],
    ids=["short", "capacity factors"],
)
def test_a_faulty_record_is_refused_with_its_cause(tmp_path, record, cause, replay):
    with pytest.raises(InputError, match=cause):
        hourly_case(tmp_path, record, replay=replay).simulate(1)


def test_a_record_on_utc_far_from_greenwich_asks_for_the_time_zone(tmp_path):
    rows = [row(name, "record.csv", history_column=name, history_time_zone="UTC") for name in YEAR]
    case = hourly_case(tmp_path, YEAR.shift(3, freq="h"), rows=rows, replay="yes")
    assert "not local time. Set time_zone" in case.cautions()[0]
    local = case.replace(time_zone="America/Sao_Paulo")
    assert not local.cautions()
    np.testing.assert_array_equal(local.simulate(1)["solar"][0], YEAR["solar"])


def test_replayed_years_are_the_record_in_turn(recorded):
    case = recorded.replace(replay=True)
    hours = case.simulate(3, year=2030)
    np.testing.assert_array_equal(hours["price"][:2].ravel(), RECORD["price"])
    np.testing.assert_array_equal(hours["wind"][2], hours["wind"][0])
    assert (case._distinct_years, case.base_year) == (2, 2023)
    assert case.profiles(2)["solar"].mean() == pytest.approx(1)
    raised = case.replace(outlook=table(year=[2030], price=[2 * RECORD["price"].mean()]))
    np.testing.assert_allclose(raised.simulate(2, 2030)["price"], 2 * hours["price"][:2])
    with pytest.raises(InputError, match="replayed prices cannot respond to growth"):
        case.replace(growth=table(series=["solar"], year=[2030], factor=[2]))


def test_a_replay_drops_the_leap_day_and_names_the_gaps_that_it_fills(tmp_path):
    leap = synthetic_record(4).loc["2020", ["price", "wind"]]
    case = hourly_case(tmp_path, leap.drop(leap.index[100:103]), replay="yes")
    price = case.simulate(1)["price"][0]
    np.testing.assert_array_equal(price[59 * 24 :], leap.loc["2020-03":, "price"])
    np.testing.assert_array_equal(price[100:103], price[76:79])
    assert "lacks a value in 3 hour" in case.cautions()[0]


@pytest.mark.slow
def test_the_stored_parameters_give_the_years_that_the_record_gives(recorded, tmp_path, capsys):
    assert _cli.main(["fit", str(recorded.path), "--out", str(tmp_path / "fit")]) == 0
    stored = read_case(tmp_path / "fit")
    assert stored.record() is None
    for name, ours in stored.simulate(2).items():
        theirs = recorded.simulate(2)[name]
        assert np.abs(ours - theirs).mean() < 0.01 * theirs.mean()
    pd.testing.assert_frame_equal(stored.statistics(), recorded.statistics(), atol=1e-4)
    solar = stored.statistics().loc[2023, "solar"]
    assert solar["capture_rate"] == pytest.approx(
        np.average(YEAR["price"], weights=YEAR["solar"]) / YEAR["price"].mean(), abs=1e-4
    )
    assert solar["predicted_capture_rate"] == pytest.approx(solar["capture_rate"], abs=0.05)


def test_a_typed_market_has_the_closed_form_capture_rate(typed):
    """With price = (load − wind) / 100, the rate is 1 − var(wind) / (mean wind × mean residual load)."""
    summary = typed.summary(n=10)["mean"]
    assert summary["mean", "price"] == pytest.approx(80, rel=0.01)
    assert summary["capture_rate", "wind"] == pytest.approx(1 - 1000**2 / (2000 * 8000), abs=0.003)
    grown = typed.replace(growth=table(series=["WIND"], year=[2035], factor=[2]))
    outlook = grown.outlook([2025, 2030, 2035, 2050])
    assert outlook["wind"].tolist() == [1, 1.5, 2, 2]
    assert outlook["price"].tolist() == pytest.approx([80, 70, 60, 60], rel=0.01)
    hours = grown.simulate(10, 2035)
    assert capture_rate(hours["price"], hours["wind"]).mean() == pytest.approx(
        1 - 2000**2 / (4000 * 6000), abs=0.01
    )
    np.testing.assert_allclose(hours["wind"], 4000 * typed.profiles(10)["wind"])
    assert "far beyond the record: in 2035" in " ".join(grown.cautions([2026, 2035]))
    assert "far beyond" not in " ".join(grown.cautions([2026]))


def test_typed_factors_multiply(typed):
    shapes = table(
        series=["load"] * 3,
        month=[2, None, None],
        hour=[None, 5, None],
        weekday=[None, None, 7],
        factor=[2, 3, 0.5],
    )
    load = typed.replace(shapes=shapes).simulate(1)["load"][0]
    assert load.mean() == pytest.approx(10_000)
    assert (load[[5, 31 * 24, 31 * 24 + 5, 6 * 24]] / load[0]).tolist() == pytest.approx([3, 2, 6, 0.5])


@pytest.mark.parametrize("floor", [None, 40])
def test_price_levels_have_the_outlooks_mean_spread_and_persistence(typed, floor):
    outlook = table(year=[2026, 2030], price=[70, 90], price_spread=[0.1, 0.2])
    case = typed.replace(outlook=outlook, price_floor=floor, price_persistence=0.6, lasting_share=0)
    levels = case.price_levels([2028, 2030, 2031], 40_000, rng=1)
    assert levels.mean(axis=0) == pytest.approx([1, 1, 1], abs=0.004)
    assert levels.std(axis=0) == pytest.approx([0.15, 0.2, 0.2], abs=0.005)
    assert np.corrcoef(levels.T)[1, [0, 2]] == pytest.approx([0.36, 0.6], abs=0.03)
    assert 90 * levels[:, 1].min() > (floor or 0)
    assert case.simulate(2, 2028)["price"].mean() == pytest.approx(80)


@given(
    mean=st.floats(21, 290),
    floor=st.sampled_from([None, -5.0, 20.0]),
    cap=st.sampled_from([None, 300.0]),
    move=st.sampled_from([model.at_level, model.at_outlook]),
)
def test_a_new_level_keeps_the_bounds_and_the_order_of_the_hours(mean, floor, cap, move):
    price = np.sort(np.random.default_rng(0).lognormal(3, 1, 500) - 10).clip(floor, cap)
    moved = move(price, mean, floor, cap)
    assert moved.mean() == pytest.approx(mean)
    assert (np.diff(moved) >= 0).all()
    np.testing.assert_array_equal(moved, moved.clip(floor, cap))


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"base_year": None}, "the year that the parameters describe"),
        ({"replay": True}, "no record to replay"),
        ({"time_zone": "Lisbon"}, "Did you mean 'Europe/Lisbon'"),
        ({"series": table(name=["wind"], mean_mw=[5])}, "a row named load"),
        ({"shapes": table(series=["wnid"], spread=[1])}, "Did you mean 'wind'"),
        ({"shapes": table(series=["wind"], factor=[0])}, "every hour at 0"),
        ({"price_curve": table(residual_mw=[0, 1], price=[9, 8])}, "not fall as the residual load rises"),
        ({"price_curve": table(residual_mw=[0, 1], chance=[0.2, 0.8], price=[8, 9])}, "lacks the chance"),
        ({"dynamics": table(series=["wind"], other=["wind"], lag=[1], coefficient=[1.1])}, "never fades"),
        ({"price_floor": 50, "outlook": table(year=[2030], price=[40])}, "between price_floor and price_cap"),
        ({"records": table(series=["price"], history=["a.csv"])}, "no row is for 'load'"),
    ],
)
def test_faults_of_the_tables_are_named(typed, changes, fault):
    with pytest.raises(InputError, match=fault):
        typed.replace(**changes)


def test_a_mean_price_beyond_the_bounds_is_refused(recorded):
    with pytest.raises(InputError, match="between the settings price_floor and price_cap"):
        recorded.replace(price_cap=20).simulate(1)


def test_a_record_that_ends_in_mid_year_is_cut_into_years_from_its_end(tmp_path):
    case = hourly_case(tmp_path, RECORD.loc[:"2023-05-31", ["price"]], replay="yes")
    expected = pd.concat([RECORD.loc["2023-01":"2023-05"], RECORD.loc["2022-06":"2022-12"]])["price"]
    np.testing.assert_array_equal(case.simulate(1)["price"][0], expected)
    assert "incomplete years, which are not used" in case.cautions()[0]
    assert case._assess().advice[0].startswith("In the twelve months to May 2023, the mean price was")


def test_a_plants_own_record_keeps_its_day_and_follows_the_markets_weather(recorded):
    site = 0.6 * RECORD["wind"] + 0.4 * synthetic_record(2, seed=4)["wind"]
    site *= 1 + 0.3 * (RECORD.index.hour < 6)
    site.rename_axis("time").to_csv(recorded.path.parent / "site.csv")
    plant = Plant(hourly_source="Wind", history="../site.csv")
    profile = plant_profile(recorded, plant, recorded, 8)
    assert profile.mean() == pytest.approx(1, abs=0.04)
    day = profile.reshape(-1, 24).mean(axis=0)
    assert day[:6].mean() / day[6:].mean() == pytest.approx(1.3, abs=0.03)
    together = np.corrcoef(profile.ravel(), recorded.profiles(8)["wind"].ravel())[0, 1]
    assert together == pytest.approx(site.corr(RECORD["wind"]), abs=0.05)
    replayed = plant_profile(recorded, plant, recorded.replace(replay=True), 2)
    assert np.corrcoef(replayed.ravel(), site)[0, 1] > 0.99


def test_a_plants_shifted_clock_is_named_and_its_zone_mends_it(recorded):
    YEAR["solar"].shift(2, freq="h").rename_axis("time").to_csv(recorded.path.parent / "panels.csv")
    with pytest.warns(UserWarning, match="peaks at 14:00 and the market's solar at 1[12]:"):
        plant_profile(recorded, Plant(history="../panels.csv"), recorded, 1)
    profile = plant_profile(recorded, Plant(history="../panels.csv", history_time_zone="UTC+2"), recorded, 1)
    np.testing.assert_allclose(profile[0], YEAR["solar"] / YEAR["solar"].mean())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["copy", "copy.xlsx"])
def test_saving_a_case_carries_its_hourly_case_and_that_cases_records(tmp_path, name):
    market = hourly_case(tmp_path / "elsewhere" / "market", YEAR[["price", "solar"]], replay="yes")
    hours = market.simulate(1)
    plant = {"hourly_source": "solar"}
    one_plant(tmp_path / "elsewhere", plant, {"hourly_case": "../market", "currency": "XYZ"}).save(
        tmp_path / "saved" / name
    )
    shutil.rmtree(tmp_path / "elsewhere")
    carried = open_hourly(read_case(tmp_path / "saved" / name))
    np.testing.assert_array_equal(carried.simulate(1)["price"], hours["price"])


@pytest.mark.slow
@pytest.mark.parametrize("form", ["bundled", "typed", "fitted", "replayed"])
def test_the_report(form, typed, recorded, tmp_path):
    case = {"typed": typed, "fitted": recorded, "replayed": recorded.replace(replay=True)}.get(form)
    written = report.write(case or read_case("brazil_hourly"), tmp_path)
    page = written.page.read_text(encoding="utf-8")
    assert "wind earned" in written.recommendation
    assert "nan" not in written.recommendation
    assert ("The backtest</" in page) == (form != "typed")
    assert ("The model and the record" in page) == (form != "replayed")


@pytest.mark.slow
def test_the_bundled_portugal_matches_the_record_that_it_stores():
    case = read_case("portugal_hourly")
    ours, last = case.summary(n=20)["mean"], case.statistics().loc[2025].unstack()
    assert ours["capture_rate"].tolist() == pytest.approx(
        last["capture_rate"][ours["capture_rate"].index], abs=0.04
    )
    assert ours["battery_margin", "price"] == pytest.approx(last["battery_margin", "price"], rel=0.15)


@pytest.mark.slow
def test_the_samples_hourly_table(samples):
    case = read_case("portugal_hourly").with_record(samples / "hourly" / "portugal_2010_2025.csv")
    table = {
        2019: (47.87, 0.941, 1.019, 0, 14_275),
        2023: (88.28, 0.870, 0.827, 0, 84_318),
        2024: (63.46, 0.871, 0.673, 196, 84_283),
        2025: (66.18, 0.916, 0.535, 200, 119_233),
    }
    found = case.statistics()
    for year, (price, wind, solar, negative, battery) in table.items():
        ours = found.loc[year]
        assert ours["mean"]["price"] == pytest.approx(price, abs=0.005)
        assert ours["capture_rate"][["wind", "solar"]].tolist() == pytest.approx([wind, solar], abs=0.0005)
        assert ours["negative_hours"]["price"] == negative
        assert ours["battery_margin"]["price"] == pytest.approx(battery, rel=0.005)
    stored = read_case("portugal_hourly").statistics()
    pd.testing.assert_frame_equal(stored, found, atol=0.002, rtol=0.005, obj="refit data/portugal_hourly")


@pytest.mark.slow
def test_the_two_raw_portuguese_files(samples):
    files = [samples / "hourly" / f"{name}_historico_2025.csv" for name in ("omie", "producao", "producao")]
    records = table(
        series=["price", "load", "solar"],
        history=list(map(str, files)),
        history_column=["preco_pt", "Consumo", "Solar"],
    )
    case = read_case("portugal_hourly").replace(records=records, growth=None)
    assert case.statistics().loc[(2025, "solar"), "capture_rate"] == pytest.approx(0.535, abs=0.0005)
