"""A forecaster's curves: each layout gives the same prices, central is the base."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from genfolio import InputError, files, read_case
from genfolio.report._write import content_of
from project_cases import one_plant
from spreadsheets import write_xlsx

FAULTS = Path(__file__).with_name("faults")
YEARS = [2026, 2027, 2028, 2030]
LEVELS = {"Low": 40, "Central": 60.5, "High": 90}
SOLAR = {"name": "Solar park", "contracted_share": 0, "price_per_mwh": None, "life_years": 4}


def prices(scenario, series):
    return [LEVELS[scenario] * {"base": 1, "solar": 0.5, "wind": 0.9}[series] + n for n in (0, 1, 2, 4)]


def block(scenario):
    labels = {"Baseload": "base", "Solar PV capture price": "solar", "Onshore wind capture price": "wind"}
    return [[label, "EUR/MWh", *prices(scenario, series)] for label, series in labels.items()]


TITLE, HEAD = ["Iberia, April 2026. Prices in real 2026 money"], ["", "Unit", *YEARS]
GAS = [["Solar capacity", "GW", 5, 6, 7, 9], ["Carbon", "EUR/t", 70, 75, 80, 90]]
BY_SERIES = {
    "Baseload price": "base",
    "Solar PV capture price": "solar",
    "Onshore wind capture price": "wind",
}
LAYOUTS = {
    "blocks under titles": {
        "A": [TITLE, *(row for s in LEVELS for row in ([], [f"{s} case"], HEAD, *block(s), *GAS))]
    },
    "one row of years": {
        "A": [TITLE, HEAD, *(row for s in LEVELS for row in ([f"{s} scenario"], *block(s)))]
    },
    "a scenario named once": {
        "A": [["Scenario", *HEAD], *([s * (not n), *row] for s in LEVELS for n, row in enumerate(block(s)))]
    },
    "blocks by series": {
        "A": [
            HEAD,
            *(
                row
                for name, key in BY_SERIES.items()
                for row in ([name], *([s, "", *prices(s, key)] for s in LEVELS))
            ),
        ]
    },
    "a sheet each": {"Notes": [["Confidential"]], **{s: [TITLE, HEAD, *block(s)] for s in LEVELS}},
    "years down": {
        "A": list(
            map(
                list,
                zip(
                    ["", "Year", *YEARS],
                    *([s * (not n), row[0], *row[2:]] for s in LEVELS for n, row in enumerate(block(s))),
                    strict=True,
                ),
            )
        )
    },
    "a row per scenario and year": {
        "A": [
            ["Scenario", "Year", *BY_SERIES],
            *(
                [s, year, *(prices(s, key)[n] for key in BY_SERIES.values())]
                for s in LEVELS
                for n, year in enumerate(YEARS)
            ),
        ]
    },
    "rates": {
        "A": [HEAD]
        + [[f"{s} baseload", "", *prices(s, "base")] for s in LEVELS]
        + [
            [f"{s} solar capture rate", "%", *np.divide(prices(s, "solar"), prices(s, "base"))]
            for s in LEVELS
        ]
    },
}


def with_curves(tmp_path, sheets, plant=SOLAR, **settings):
    path = write_xlsx(tmp_path / f"curves {len(list(tmp_path.iterdir()))}.xlsx", sheets)
    return one_plant(tmp_path, plant, {"spot_file": path, "start_year": 2026, "paths": 20} | settings)


def earned(case, name="Solar park", nominal=False):
    """Per MWh, in 2027 to 2030."""
    return (case.statement(name, nominal=nominal).loc["Spot sales"] / (100 * 0.35 * 8760)).iloc[1:].to_numpy()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_prices(tmp_path, layout):
    case = with_curves(tmp_path, LAYOUTS[layout])
    exact = {"abs": 0.01 if layout == "rates" else 1e-9}  # a rate, and not a price, is interpolated in 2029
    assert earned(case) == pytest.approx(30.25 + np.arange(1, 5), **exact)
    assert earned(case.what_if("Low")) == pytest.approx(20 + np.arange(1, 5), **{"abs": 0.02})
    assert earned(case.with_value("projects", "Solar park", capture_price="baseload"))[0] == pytest.approx(
        61.5
    )
    assert earned(read_case(case.save(tmp_path / "saved.xlsx")).what_if("High"))[0] == pytest.approx(46)


def test_nominal_and_earlier_money_are_converted(tmp_path):
    def titled(title, **settings):
        return with_curves(tmp_path, {"A": [[title], HEAD, *block("Central")]}, inflation=0.05, **settings)

    stated = 30.25 + np.arange(1, 5)
    assert earned(titled("EUR/MWh (nominal)"), nominal=True) == pytest.approx(stated)
    assert earned(titled("Prices", spot_money="nominal"), nominal=True) == pytest.approx(stated)
    assert earned(titled("EUR/MWh, real 2024")) == pytest.approx(stated * 1.05**2)
    assert earned(titled("Prices", spot_base_year=2025)) == pytest.approx(stated * 1.05)


def test_weights_make_the_curves_scenarios(tmp_path):
    case = with_curves(tmp_path, LAYOUTS["a sheet each"], spot_weights="low = 25%; central = 0.6; high = 15%")
    assert earned(case)[0] == pytest.approx(0.5 * (0.25 * 40 + 0.6 * 60.5 + 0.15 * 90) + 1)
    assert not case._what_ifs()
    with pytest.raises(InputError, match=r"spot_weights totals 0\.5"):
        case.replace(spot_weights="low = 25%; high = 25%")
    with pytest.raises(InputError, match=r"no curve 'centrl'\. Did you mean 'Central'"):
        case.replace(spot_weights="centrl = 1")


def test_a_scenario_with_a_name_of_its_own_is_a_what_if_and_a_total_is_left_out(tmp_path):
    rows = [
        [name, *row] for name, like in (("Net Zero", "High"), ("Central", "Central")) for row in block(like)
    ]
    case = with_curves(tmp_path, {"A": [["Scenario", *HEAD], *rows, ["Total", "", "", 9, 9, 9, 9]]})
    assert (earned(case)[0], earned(case.what_if("Net Zero"))[0]) == pytest.approx((31.25, 46))


def test_a_plant_that_matches_no_capture_price_is_asked(tmp_path):
    with pytest.raises(InputError, match=r"column 'capture_price': say which price.*'solar pv'"):
        with_curves(tmp_path, LAYOUTS["a sheet each"], SOLAR | {"name": "Alqueva"})


def test_a_gap_and_a_twin_are_refused(tmp_path):
    with pytest.raises(InputError, match="has no price for 2028"):
        files.read_scenarios(write_xlsx(tmp_path / "a.xlsx", {"A": [HEAD, ["Baseload", "", 1, 2, "", 4]]}))
    twins = [HEAD, ["Baseload Spain", "", 1, 2, 3, 4], ["Baseload Portugal", "", 1, 2, 3, 5]]
    with pytest.raises(InputError, match="are both the"):
        with_curves(tmp_path, {"A": twins})
    assert earned(with_curves(tmp_path, {"A": twins}, spot_column="Baseload Portugal"))[-1] == pytest.approx(
        5
    )


@pytest.mark.slow
def test_central_is_the_base_and_the_others_stand_beside_it():
    tables = content_of(read_case(FAULTS / "curves_low_central_high"), None, None).answer.decision
    returns = next(table.frame for table in tables if table.title == "What-ifs")["return of Solar"]
    assert returns["Base case"] == pytest.approx(0.054, abs=0.001)
    assert returns["Low"] < returns["Base case"] < returns["High"]


def test_solar_earns_its_capture_price():
    case = read_case(FAULTS / "curves_baseload_and_capture")
    assert case.simulate().irr["Solar"].mean() == pytest.approx(0.035, abs=0.001)


@pytest.mark.slow
def test_beside_an_hourly_market_the_curve_sets_the_level_and_a_capture_price_the_rest(tmp_path):
    case = read_case(FAULTS / "curve_with_hourly_case")
    model = case._central("Solar")
    assert model.prices == pytest.approx(60, rel=0.005)
    per_mwh = model.accounts.statement().loc["Spot sales"].iloc[1:] / (10 * 0.2 * 8760)
    assert per_mwh.between(15, 45).all()
    curve = pd.DataFrame({"year": range(2026, 2047), "Baseload": 60, "Solar capture": 40})
    curve.to_csv(tmp_path / "curve.csv", index=False)
    model = case.replace(spot_file=str(tmp_path / "curve.csv"))._central("Solar")
    assert model.accounts.statement().loc["Spot sales"].iloc[1:].tolist() == pytest.approx([40 * 17520] * 20)
    beside = model.model.hourly.capture_prices()
    assert beside["solar, model"].iloc[1:].tolist() == pytest.approx(per_mwh.tolist())
