"""Projects on an hourly market, against a loop over the hours."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest

import genfolio
from genfolio import InputError, market
from project_cases import one_plant, written

CLOCK = pd.date_range("2025", periods=8760, freq="h")
SOLAR = {"capacity_factor": 0.2, "hourly_source": "solar", "fixed_om_per_kw_year": 0, "life_years": 6}
MERCHANT = SOLAR | {"price_per_mwh": None, "contracted_share": 0}
BATTERY = {
    **dict.fromkeys(("price_per_mwh", "fixed_om_per_kw_year")),
    **{"capacity_factor": 0, "investment_per_kw": 200, "life_years": 6},
    **{"battery_hours": 4, "battery_efficiency": 0.9, "battery_investment_per_kwh": 100},
}


def recorded_year():
    rng, hour = np.random.default_rng(1), CLOCK.hour.to_numpy()
    season = np.cos(2 * np.pi * CLOCK.day_of_year.to_numpy() / 365)
    clouds = rng.uniform(0.6, 1, 365).repeat(24)
    solar = 3000 * np.sin((hour - 5.5) * np.pi / 12).clip(min=0) * (1 - 0.2 * season) * clouds
    wind = 1500 * rng.uniform(0.1, 1.9, 730).repeat(12)
    load = 6000 + 500 * np.sin((hour - 10) * np.pi / 12) + rng.normal(0, 100, 8760)
    price = (load - wind - 1.5 * solar) / 40 - 25 + rng.normal(0, 5, 8760)
    return pd.DataFrame({"price": price, "load": load, "wind": wind, "solar": solar}, CLOCK).round(2)


YEAR = recorded_year()
PRICE, OUTPUT = YEAR["price"], 20 * YEAR["solar"] / YEAR["solar"].mean()


def replayed(folder, **tables):
    folder.mkdir(exist_ok=True)
    YEAR.rename_axis("time").to_csv(folder / "hours.csv")
    records = "series,history,history_column\n" + "".join(f"{name},hours.csv,{name}\n" for name in YEAR)
    settings = "setting,value\nkind,hourly\nformat,1\ncurrency,EUR\nreplay,yes\n"
    for name, text in {"case": settings, "records": records, **tables}.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return {"hourly_case": folder, "start_year": 2026, "paths": 4}


@pytest.fixture(scope="module")
def replay(tmp_path_factory):
    return replayed(tmp_path_factory.mktemp("market"))


def yearly(case, name="Plant"):
    """The owners' cash flow, as paths × years from that of construction."""
    flows = case.equity_flows(name).to_numpy()
    return flows.reshape(len(flows), -1, 12).sum(axis=2)


@pytest.mark.slow
@pytest.mark.parametrize("stops", [False, True])
@pytest.mark.parametrize(
    ("shape", "paid_below_zero"),
    [
        *[(shape, paid) for shape in ("pay_as_produced", "cfd") for paid in (True, False)],
        *[(shape, True) for shape in ("fixed_profile", "monthly_baseload", "annual_baseload")],
    ],
)
def test_each_contract_agrees_with_a_loop_over_the_hours(tmp_path, replay, shape, paid_below_zero, stops):
    share, strike, worn, kept, om = 0.7, 48, 0.98, 0.9, 2
    plant = SOLAR | {"price_per_mwh": strike, "stops_at_negative_prices": stops, "variable_om_per_mwh": om}
    plant |= {"degradation": 1 - worn, "curtailment": 1 - kept}
    terms = {"name": "PPA", "shape": shape, "share": share, "paid_at_negative_prices": paid_below_zero}
    case = one_plant(tmp_path, plant, replay, contracts=terms | {"years": 2})
    alike = {"fixed_profile": [CLOCK.month, CLOCK.hour], "monthly_baseload": CLOCK.month}
    owed = OUTPUT.groupby(alike.get(shape, CLOCK.year)).transform("mean")
    follows_output = shape in ("pay_as_produced", "cfd")
    expected = np.zeros((3, 12))
    for year, hedged in enumerate([share, share, 0]):
        for month, price, mw, fixed in zip(CLOCK.month, PRICE, OUTPUT * kept * worn**year, owed, strict=True):
            sold = hedged * (mw * (price >= 0 or paid_below_zero) if follows_output else fixed)
            produced = (sold if follows_output else 0) if stops and price < 0 else mw
            expected[year, month - 1] += (price - om) * produced + (strike - price) * sold
    assert (PRICE < 0).sum() > 200
    np.testing.assert_allclose(case.equity_flows("Plant").iloc[0, 12:48], expected.ravel())


def test_the_fair_price_of_each_shape_is_what_its_hours_are_worth(tmp_path, replay):
    shapes = ["pay_as_produced", "annual_baseload"]
    rows = [{"name": shape, "shape": shape, "share": 0.4} for shape in shapes]
    case = one_plant(tmp_path, SOLAR, replay | {"discount_rate": 0}, contracts=rows)
    expected = [market.capture_rate(PRICE, OUTPUT) * PRICE.mean(), PRICE.mean()]
    np.testing.assert_allclose(case.contracts("Plant")["fair_price"], expected)


def test_a_thermal_plant_runs_in_the_hours_that_pay_for_its_fuel(tmp_path, replay):
    plant = MERCHANT | {
        "hourly_source": None,
        "capacity_factor": 0.9,
        "fuel_per_mwh": 80,
        "inflexibility": 0.1,
    }
    margin = 90 * (0.9 * (PRICE - 80).clip(lower=0) + 0.1 * (PRICE - 80)).sum()
    assert yearly(one_plant(tmp_path, plant, replay))[0, 1] == pytest.approx(margin, rel=0.005)


def test_an_availability_contract_counts_cop_and_cec_by_the_hour(tmp_path, replay):
    plant = {"contract": "availability", "capacity_factor": 1, "fuel_per_mwh": 80, "firm_share": 0.6}
    case = one_plant(tmp_path, plant | {"price_per_mwh": 150}, replay)
    k = market.k_index(PRICE, 100.0 * (PRICE > 80), firm_energy_mw=60, declared_cost=80).k
    assert case.breakdown("Plant")["COP and CEC"] == pytest.approx(k, rel=0.005)


def test_a_battery_alone_ages_is_replaced_and_is_paid_for_its_capacity(tmp_path, replay):
    cells = {"battery_ageing": 0.15, "battery_life_years": 3, "battery_replacement_per_kwh": 30}
    cells |= {"battery_cycle_cost": 4, "battery_fixed_om_per_kw_year": 6}
    payment = {"name": "Capacity", "shape": "capacity", "price": 25, "years": 1}
    case = one_plant(tmp_path, BATTERY | cells, replay, contracts=payment)
    new, older = (market.Battery(100, mwh, 0.9, cycle_cost=4).dispatch(PRICE).margin for mwh in (400, 340))
    expected = [-60e6, new - 0.6e6 + 2.5e6, older - 0.6e6, new - 0.6e6 - 12e6]
    np.testing.assert_allclose(yearly(case)[0, [0, 1, 2, 4]], expected, rtol=1e-6)
    assert "reserve markets" in " ".join(case.simulate().cautions)
    toll = case.bid("Plant", contract="Capacity").value
    paid = one_plant(tmp_path, BATTERY | cells, replay, contracts=payment | {"price": toll})
    assert paid.simulate().irr["Plant"].mean() == pytest.approx(0.08, abs=1e-5)


def test_wind_solar_and_a_battery_share_one_connection(tmp_path, replay):
    wind = {"second_source": "wind", "second_mw": 50, "second_capacity_factor": 0.3}
    site = {"connection_mw": 60, "battery_mw": 30, "battery_hours": 2, "second_investment_per_kw": 1000}
    case = one_plant(tmp_path, MERCHANT | wind | site, replay)
    output = OUTPUT + 15 * YEAR["wind"] / YEAR["wind"].mean()
    dispatch = market.Battery(30, 60, 0.85).dispatch(PRICE, plant_mw=output, connection_mw=60)
    np.testing.assert_allclose(yearly(case)[0, :2], [-190e6, dispatch.export @ PRICE], rtol=1e-6)
    assert "50 MW wind and a 2-hour battery of 30 MW behind a connection of 60" in case._describe("Plant")


def test_the_cost_of_a_battery_may_be_uncertain(tmp_path, replay):
    cost = {"name": "Plant", "input": "battery_investment_per_kwh", "low": 80, "high": 150}
    case = one_plant(tmp_path, BATTERY, replay, ranges=cost)
    found = case.simulate()
    np.testing.assert_allclose(found.equity["Plant"], 20e6 + 4e5 * found.inputs["Plant", cost["input"]])
    assert found.equity["Plant"].std() > 0
    assert case.tornado("Plant").index.str.startswith("Battery investment").any()


def test_a_plant_may_bring_its_own_record(tmp_path, replay):
    evening = pd.Series(1.0 + (CLOCK.hour > 17), CLOCK, name="kW")
    evening.rename_axis("time").to_csv(tmp_path / "own.csv")
    case = one_plant(tmp_path, MERCHANT | {"hourly_source": None, "history": tmp_path / "own.csv"}, replay)
    assert yearly(case)[0, 1] == pytest.approx(20 * evening @ PRICE / evening.mean())


def test_the_price_level_follows_the_outlook_and_a_strike_does_not(tmp_path):
    outlook = "year,price,price_spread\n2027,100,0.3\n2029,40,0.3\n"
    settings = replayed(tmp_path / "market", outlook=outlook) | {"paths": 4000}
    flows = yearly(one_plant(tmp_path, SOLAR | {"contracted_share": 0.5}, settings))[:, 1:4]
    level = (flows - 0.5 * 60 * OUTPUT.sum()) / (0.5 * OUTPUT @ PRICE / PRICE.mean())
    np.testing.assert_allclose(level.mean(axis=0), [100, 70, 40], rtol=0.02)
    np.testing.assert_allclose(level.std(axis=0) / level.mean(axis=0), 0.3, rtol=0.06)


@pytest.mark.slow
def test_a_growing_market_agrees_with_its_years_worked_hour_by_hour(tmp_path):
    growth = pd.DataFrame({"series": ["solar"], "year": [2032], "factor": [2.2]})
    outlook = pd.DataFrame({"year": [2032], "price": [45.0]})
    hourly = genfolio.read_case("portugal_hourly").replace(growth=growth, outlook=outlook, model_error=0)
    hourly.save(tmp_path / "market")
    settings = {"hourly_case": tmp_path / "market", "start_year": 2026, "paths": 1000}
    plant = MERCHANT | {"capacity_factor": 0.15, "battery_mw": 40, "battery_hours": 2, "connection_mw": 60}
    found = yearly(one_plant(tmp_path, plant | {"battery_cycle_cost": 10}, settings)).mean(axis=0)
    solar, battery = hourly.profiles(48)["solar"], market.Battery(40, 80, 0.85, cycle_cost=10)
    for year in (1, 3, 6):
        price = hourly.simulate(48, 2026 + year)["price"]
        run = battery.dispatch(price, plant_mw=15 * solar / solar.mean(), connection_mw=60)
        expected = (run.export * price - 10 * run.discharge).sum(axis=1).mean()
        assert found[year] == pytest.approx(expected, rel=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("stated", [0.01, 0.1])
def test_a_stated_yearly_spread_is_not_added_to_the_weathers(tmp_path, stated):
    plant = {"hourly_source": "wind", "yearly_spread": stated, "life_years": 3, "fixed_om_per_kw_year": 0}
    flows = yearly(one_plant(tmp_path, plant, {"hourly_case": "portugal_hourly", "paths": 2000}))[:, 1:]
    assert flows.mean() == pytest.approx(60 * 35 * 8760, rel=0.005)
    assert flows.std() / flows.mean() == pytest.approx(stated, rel=0.05)


@pytest.mark.slow
def test_other_processes_give_the_same_returns_and_progress_is_told(tmp_path):
    settings = replayed(tmp_path / "market", outlook="year,price_spread\n2027,0.3\n") | {"paths": 1500}
    rows = [{"name": "Store", "capacity_mw": 10} | BATTERY]
    case, stages = written(tmp_path, settings, projects=rows), []
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as executor:
        apart = case.simulate(executor=executor, progress=lambda stage, _: stages.append(stage))
    pd.testing.assert_frame_equal(apart.npv, case.simulate().npv)
    assert apart.npv["Store"].nunique() == 1500
    assert "hour by hour" in stages[0]


def test_a_plant_with_no_source_is_said_to_be_flat(tmp_path, replay):
    case = one_plant(tmp_path, MERCHANT | {"hourly_source": None}, replay | {"currency": "BRL"})
    cautions = " ".join(case.simulate().cautions)
    assert "the same in every hour" in cautions
    assert "spot_scale" in cautions
    scaled = yearly(case.replace(spot_scale=6))
    assert scaled[0, 1] == pytest.approx(6 * 20 * PRICE.sum())


@pytest.mark.parametrize(
    ("plant", "settings", "tables", "words"),
    [
        (SOLAR, {"hourly_case": ""}, {}, "needs hourly prices"),
        (SOLAR, {"hourly_case": "brazil_system"}, {}, "name a case of kind hourly"),
        (SOLAR, {"spot_cap": 90}, {}, "hourly_case gives the prices"),
        ({"capacity_factor": 0}, {}, {}, "unless the row is a battery"),
        (BATTERY | {"degradation": 0.02}, {}, {}, "battery_ageing"),
        (BATTERY, {}, {"contracts": {"name": "PPA", "shape": "cfd"}}, "no output to sell"),
        ({"fuel_per_mwh": 50, "battery_hours": 2, "battery_mw": 5}, {}, {}, "a row of its own"),
        (SOLAR, {}, {"seasons": [{"month": n + 1, "output": 1} for n in range(12)]}, "seasons of its own"),
    ],
)
def test_bad_input_is_named(tmp_path, replay, plant, settings, tables, words):
    with pytest.raises(InputError, match=words):
        one_plant(tmp_path, plant, replay | settings, **tables)
