"""A market's table storage, its lift, and its cap on a day's mean."""

import numpy as np
import pandas as pd
import pytest

from genfolio import InputError, market, read_case
from hourly_markets import hourly_case, synthetic_record, typed_market
from project_cases import one_plant

# The load alternates between 4,000 and 10,000 MW, and each MW adds 0.01 to the price.
TWO_HOURS = {
    "series": "name,mean_mw\nload,7000",
    "shapes": "series,hour,factor\n" + "".join(f"load,{h},{(4, 10)[h % 2]}\n" for h in range(24)),
    "price_curve": "residual_mw,price\n0,0\n14000,140",
}


def storage(year=2030, power_mw=1000, **more):
    return pd.DataFrame({"year": np.atleast_1d(year), "power_mw": power_mw, **more})


@pytest.mark.parametrize(("power", "spread"), [(1000, 40), (2500, 10), (6000, 0)])
def test_simulated_prices_follow_the_closed_form(tmp_path, power, spread):
    case = typed_market(tmp_path, TWO_HOURS).replace(storage=storage(2030, power, hours=1, efficiency=1))
    cheap, dear = case.simulate(1, 2030)["price"].reshape(-1, 2).mean(axis=0)
    assert (dear - cheap, dear + cheap) == pytest.approx((spread, 140), abs=0.3)


def test_the_fleet_grows_in_a_straight_line_from_the_base_year(tmp_path):
    case = typed_market(tmp_path, TWO_HOURS).replace(storage=storage(2030, 2500, hours=1, efficiency=1))
    spreads = [np.ptp(case.simulate(1, year)["price"]) for year in (None, 2027, 2040)]
    assert spreads == pytest.approx([60, 40, 10], abs=0.4)


@pytest.mark.slow
def test_storage_lowers_evenings_raises_noons_and_each_battery_earns_less():
    rows = []
    for power in (0, 1000, 2000, 4000):
        hours = read_case("portugal_hourly").replace(storage=storage(2030, power)).simulate(4, 2030)
        day = hours["price"].reshape(-1, 24).mean(axis=0)
        margin = market.Battery(1, 4, 0.9).dispatch(hours["price"]).margin.mean()
        rows.append([day[20], -day[12], margin, -market.capture_rate(hours["price"], hours["solar"]).mean()])
    assert (np.diff(rows, axis=0) < 0).all()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (storage(power_mw=-5), "power_mw.*-5"),
        (storage([2032, 2028], [500, 900]), "out of order: 2028 follows 2032"),
        (storage(2024), "not after the base year, 2025"),
        (storage(power_mw=2e6), "400 times the mean load of 5,000 MW"),
    ],
)
def test_bad_storage_is_refused_with_its_cause(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        typed_market(tmp_path).replace(storage=table)


def test_records_are_checked_likewise_and_a_replay_takes_no_storage(tmp_path):
    case = hourly_case(tmp_path, synthetic_record(1))
    with pytest.raises(InputError, match="times the mean load of 10,000 MW"):
        case.replace(storage=storage(power_mw=1e6))
    plain = case.replace(replay=True)
    stored = plain.replace(storage=storage())
    assert stored.bands([2030]).equals(plain.bands([2030]))
    assert stored.outlook([2030]).equals(plain.outlook([2030]))
    [added] = set(stored.cautions([2030])) - set(plain.cautions([2030]))
    assert "table storage has no effect" in added


def test_rows_that_look_like_yearly_additions_get_a_caution(tmp_path):
    case = typed_market(tmp_path).replace(storage=storage([2028, 2030], [500, 300]))
    assert any("falls to 300 MW in 2030" in said for said in case.cautions([2026]))


@pytest.mark.parametrize(("price", "lifted"), [(75, False), (91, True)])
def test_a_lift_above_15_percent_is_an_urgent_caution(tmp_path, price, lifted):
    case = typed_market(tmp_path, TWO_HOURS | {"outlook": f"year,price,price_spread\n2030,{price},0.3"})
    assert case._pressures([2030])["lift"].item() == pytest.approx(price / 70 - 1, abs=0.002)
    said = [one for one in case.cautions(range(2026, 2040)) if "lifted by 30%" in one]
    assert [one.urgent for one in said] == [True] * lifted


@pytest.mark.slow
@pytest.mark.parametrize("name", ["portugal_hourly", "brazil_hourly"])
def test_the_bundled_outlooks_need_no_lift(name):
    pressures = read_case(name)._pressures([2026, 2030])
    assert pressures["lift"].abs().max() < 0.05
    assert pressures["gap"].max() < 0.01


@pytest.mark.slow
def test_the_bundled_brazil_keeps_its_limits_and_values_a_battery_as_its_record_does():
    case = read_case("brazil_hourly")
    price = case.simulate(20, 2026)["price"]
    assert (price.min(), price.mean()) == pytest.approx((57.31, 214), rel=1e-3)
    assert price.max() <= 1611.04
    assert price.reshape(-1, 24).mean(axis=1).max() == pytest.approx(785.27)
    assert (case.price_levels([2026], 5000, rng=1) * 214).max() == pytest.approx(785.27)
    recorded = case.statistics().loc[(2025, "price"), "battery_margin"]
    assert case.summary(n=60)["mean"]["battery_margin", "price"] == pytest.approx(recorded, rel=0.1)


BATTERY = {
    **dict.fromkeys(("price_per_mwh", "fixed_om_per_kw_year")),
    **{"capacity_mw": 10, "capacity_factor": 0, "life_years": 15, "battery_hours": 4},
}


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_battery_rests_when_falling_prices_no_longer_cover_its_wear(tmp_path, noise):
    tables = {
        "series": "name,mean_mw\nload,1000",
        "shapes": f"series,hour,factor,spread\nload,,1,{noise}\n"
        + "".join(f"load,{hour},1.6,\n" for hour in range(18, 22)),
        "price_curve": "residual_mw,price\n800,100\n1200,250",
        "outlook": "year,price\n2026,200\n2040,5",
    }
    hourly = typed_market(tmp_path / "market", tables, model_error=0)
    plant = BATTERY | {"battery_efficiency": 1, "battery_cycle_cost": 30}
    case = one_plant(tmp_path, plant, {"hourly_case": "../market", "start_year": 2026})
    found = case.statement("Plant").loc["Storage margin"].loc[2027:]
    battery = market.Battery(10, 40, 1, cycle_cost=30)
    exact = [battery.dispatch(hourly.simulate(48, year)["price"]).margin.mean() for year in found.index]
    assert found.min() >= 0
    assert exact[-1] == 0
    assert found.tolist() == pytest.approx(exact, abs=0.005 * max(exact))


@pytest.mark.slow
def test_a_warranty_binds_a_projects_battery(tmp_path):
    hourly = typed_market(tmp_path / "market", model_error=0)
    plant = BATTERY | {"battery_cycles_per_year": 150, "life_years": 2}
    case = one_plant(tmp_path, plant, {"hourly_case": "../market", "start_year": 2026})
    price = hourly.simulate(48)["price"]
    limited, free = (market.Battery(10, 40, 0.85, cycles_per_year=n).dispatch(price) for n in (150, None))
    found = case.statement("Plant").loc["Storage margin"].loc[2027:].mean()
    assert found == pytest.approx(limited.margin.mean(), rel=0.01)
    assert found < 0.9 * free.margin.mean()
