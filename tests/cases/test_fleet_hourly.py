"""A fleet on an hourly market, against loops over the hours of a replayed record."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import genfolio
from genfolio import InputError, finance, market
from made_up import fleet, plant, price

TIMES = pd.date_range("2018-01-01", periods=8_760, freq="h")  # from a Monday
_NOISE = np.random.default_rng(1).normal(size=(2, 8_760))
SUN = np.sin((TIMES.hour.to_numpy() - 5.5) / 12 * np.pi).clip(min=0) * (1 + 0.1 * _NOISE[0].clip(-2, 2))
LOAD = 1 + 0.3 * (TIMES.hour >= 17) - 0.2 * (TIMES.day_of_week >= 5)
PRICE = 60 * LOAD - 50 * SUN + 8 * _NOISE[1]
OUTPUT = 0.2 * SUN / SUN.mean()  # per MW

SOLAR = plant("A", "steady", hours_per_year=1_752, hourly_source="solar") | {"type": "weather"}
BATTERY = SOLAR | {"type": "battery", "hours_per_year": None, "hourly_source": None, "battery_hours": 2}
FLAT_GAS = [price("Gas", "fuel", 6, volatility=0)]


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("market")
    record = pd.DataFrame({"price": PRICE, "load": 5_000 * LOAD, "solar": 2_000 * SUN}, TIMES)
    record.to_csv(folder / "_record.csv", index_label="time")
    records = [{"series": name, "history": "_record.csv", "history_column": name} for name in record]
    values = {"kind": "hourly", "format": 1, "currency": "XYZ", "replay": "yes"}
    pd.Series(values, name="value").rename_axis("setting").to_csv(folder / "case.csv")
    pd.DataFrame(records).to_csv(folder / "records.csv", index=False)
    return str(folder)


@pytest.fixture
def company(tmp_path, recorded):
    def build(plants, settings=(), **tables):
        settings = {"hourly_case": recorded, "paths": 20} | dict(settings)
        return fleet(tmp_path, plants, settings, **{"prices": FLAT_GAS} | tables)

    return build


def cash(case, name="A"):
    return case.simulate().cash_flows[name].mean(axis=0)


@pytest.mark.parametrize(
    ("cells", "earned"),
    [
        ({}, OUTPUT @ PRICE),
        (
            {"variable_om_per_mwh": 2, "stops_at_negative_prices": "yes"},
            OUTPUT @ ((PRICE - 2) * (PRICE >= 0)),
        ),
        ({"tariff_per_mwh": 40}, 40 * 1_752),
        ({"connection_mw": 50}, np.minimum(OUTPUT, 0.5) @ PRICE),
    ],
    ids=["merchant", "stopping", "tariff", "narrow connection"],
)
def test_a_weather_plant_earns_each_hours_price(company, cells, earned):
    assert cash(company([SOLAR | cells])) == pytest.approx(earned, rel=2e-3)


def test_the_capture_rate_is_the_output_weighted_price(company):
    found = company([SOLAR, plant("B", "steady")]).simulate().plants["capture_rate"]
    assert found.tolist() == pytest.approx([OUTPUT @ PRICE / OUTPUT.sum() / PRICE.mean(), 1], rel=2e-3)


def test_a_plant_may_bring_its_own_file_and_keeps_it_when_saved(company, tmp_path, tmp_path_factory):
    evening = 3.0 + (TIMES.hour >= 17)
    pd.Series(evening, TIMES, name="kW").to_csv(tmp_path / "_own.csv", index_label="time")
    own = company([SOLAR | {"hourly_source": None, "history": "_own.csv"}])
    saved = genfolio.read_case(own.save(tmp_path_factory.mktemp("copy") / "fleet"))
    assert cash(saved) == pytest.approx(0.2 * evening / evening.mean() @ PRICE, rel=1e-3)


@pytest.mark.parametrize(
    ("cells", "earned"),
    [
        ({"hours_per_year": None}, (PRICE - 48).clip(min=0).sum()),
        ({"hours_per_year": 7_884}, 0.9 * (PRICE - 48).clip(min=0).sum()),
        ({"hours_per_year": 8_760, "runs": "always"}, (PRICE - 48).sum()),
    ],
)
def test_a_thermal_plant_runs_in_the_hours_that_cover_its_cost(company, cells, earned):
    assert cash(company([plant("A", "thermal") | cells])) == pytest.approx(earned, rel=2e-3)


def test_an_electricity_row_sets_the_level_and_the_hourly_case_the_shape(company):
    doubled = company([SOLAR], prices=[price("Power", "electricity", 2 * PRICE.mean(), volatility=0)])
    assert cash(doubled) == pytest.approx(2 * OUTPUT @ PRICE, rel=2e-3)


def test_a_battery_ages_and_its_new_cells_are_in_its_capital_cost(company):
    cells = {
        "battery_ageing": 0.15,
        "battery_life_years": 2,
        "battery_replacement_per_kwh": 30,
        "life_years": 4,
    }
    stored = company([BATTERY | cells | {"battery_investment_per_kwh": 100}])
    new, aged = (market.Battery(1, mwh, 0.85).dispatch(PRICE).margin for mwh in (2, 1.7))
    assert cash(stored) == pytest.approx([new, aged, new], rel=1e-3)
    worth = 1_000_000 + 200_000 + 60_000 / 1.08**2
    assert stored.capital_cost["A"] == pytest.approx(worth * finance.capital_recovery_factor(0.08, 4))


def test_a_hybrid_is_bought_and_run_as_a_whole(company):
    site = {"design_mw": 10, "connection_mw": 4, "battery_mw": 3, "battery_hours": 2}
    hybrid = SOLAR | site | {"capacity_mw": 0, "battery_investment_per_kwh": 100}
    answer = company([hybrid], {"total_mw": 20, "objective": "least_risk"}).recommend()
    run = market.Battery(3, 6, 0.85).dispatch(PRICE, plant_mw=10 * OUTPUT, connection_mw=4)
    assert answer.fleets["cash_flow"]["chosen"] == pytest.approx(2 * run.export @ PRICE, rel=2e-3)
    assert answer.decision["investment"]["A"] == pytest.approx(20e6 + 12_000 * 100)


@pytest.mark.parametrize(
    ("cells", "demand"),
    [({}, np.ones(8_760)), ({"hourly_source": "Load"}, LOAD), ({"history": "_own.csv"}, 2 + SUN + LOAD)],
    ids=["baseload", "the market's load", "a customer's own"],
)
def test_a_contract_agrees_with_a_loop_over_the_hours(company, tmp_path, cells, demand):
    pd.Series(2 + SUN + LOAD, TIMES, name="kW").to_csv(tmp_path / "_own.csv", index_label="time")
    sale = {"name": "Sale", "price_per_mwh": 55, "volume_mw": 15} | cells
    total = 0.0
    for spot, made, owed in zip(PRICE, 100 * OUTPUT, 15 * demand / demand.mean(), strict=True):
        total += 55 * owed + spot * (made - owed)
    answer = company([SOLAR], {"tax_rate": 0.3}, contracts=[sale]).recommend()
    assert answer.fleets["cash_flow"]["chosen"] == pytest.approx(0.7 * total + 0.3 * 100e6 / 20, rel=1e-3)


def test_at_the_stated_fall_in_its_margin_a_purchase_just_covers_its_capital(company):
    def answer(level):
        bought = SOLAR | {"capacity_mw": 0, "investment_per_kw": 300, "fixed_om_per_kw_year": 3}
        settings = {"total_mw": 9, "objective": "least_risk", "tax_rate": 0.3}
        return company([bought], settings, prices=[price("Power", "electricity", level, 0)]).recommend()

    (fall,) = re.findall(r"by (\d+)% for A", " ".join(answer(80).cautions))
    assert answer(80 * (1 - int(fall) / 100)).fleets["mean"]["chosen"] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("row", "settings", "message"),
    [
        (SOLAR, {"hourly_case": None}, "it needs hourly prices"),
        (SOLAR, {"hourly_case": "portugal_fleet"}, "name a case of kind hourly"),
        (SOLAR, {"currency": "ABC"}, "Use one currency"),
        (SOLAR, {"first_month": 10}, "start in January"),
        (SOLAR | {"hourly_source": "sollar"}, {}, "no source 'sollar'"),
        (plant("A", "wind"), {}, "Name one of 'solar'"),
        (SOLAR | {"capacity_mw": 0, "connection_mw": 5}, {}, "design_mw"),
        (plant("A", "thermal", battery_hours=2), {}, "would ignore it"),
        (BATTERY | {"battery_hours": None}, {}, "a battery needs it"),
        (BATTERY | {"tariff_per_mwh": 50}, {}, "trades at the market price"),
    ],
)
def test_a_faulty_hourly_fleet_is_refused(company, row, settings, message):
    with pytest.raises(InputError, match=message):
        company([row], settings)


@pytest.mark.slow
def test_a_wind_farm_keeps_its_sites_output_and_takes_the_markets_hours(tmp_path):
    plants, settings = [plant("A", "wind")], {"currency": "EUR", "paths": 600}
    monthly = fleet(tmp_path, plants, settings)
    hourly = monthly.replace(hourly_case="portugal_hourly")
    before, after = (each.simulate().plants.loc["A"] for each in (monthly, hourly))
    assert after["capacity_factor"] == pytest.approx(before["capacity_factor"], rel=0.01)
    assert 0.8 < after["capture_rate"] < 1
    with ThreadPoolExecutor(2) as pool:
        assert hourly.simulate(executor=pool).plants.loc["A"].equals(after)
