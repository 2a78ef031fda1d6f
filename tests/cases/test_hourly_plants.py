"""The pool of monthly sums, against the same paths worked hour by hour."""

import pickle

import numpy as np
import pandas as pd
import pytest

from genfolio import InputError, market
from genfolio.cases._plants.columns import HourlyPlant
from genfolio.cases._plants.site import Site
from genfolio.cases._plants.sums import Draws, Hours, Sums

CLOCK = pd.date_range("2001", periods=8760, freq="h")
SOLAR = {"hourly_source": "solar"}
BATTERY = {"battery_hours": 3, "battery_mw": 40, "battery_efficiency": 0.86}


def pool(years=3, base=0.0):
    """Two stages. The second has more solar, and so more hours of negative price."""
    rng = np.random.default_rng(1)
    hour, season = CLOCK.hour.to_numpy(), np.cos(2 * np.pi * CLOCK.day_of_year.to_numpy() / 365)
    clouds = rng.uniform(0.6, 1, (years, 365)).repeat(24, axis=1)
    solar = np.sin((hour - 6) * np.pi / 12).clip(min=0) * (1 - 0.2 * season) * clouds
    wind = rng.weibull(2, (years, 730)).repeat(12, axis=1) * (1 + 0.3 * season)
    profiles = {"solar": solar / solar.mean(), "wind": wind / wind.mean()}
    price = 100 - 22 * profiles["wind"] + rng.normal(0, 8, wind.shape)
    price = np.array([price - weight * profiles["solar"] for weight in (18, 26)])
    return Hours(price.clip(min=base) if base else price, profiles, base)


HOURS = pool()
DRAWS = Draws(np.array([[0, 2], [1, 1]]), np.array([0.0, 1.0]), np.array([[0.6], [1.7]]))


def by_hand(hours, draws, flow):
    """The monthly MWh and worth of flow(price, pool year, study year), in MW."""
    found = np.empty((2, *draws.year.shape, 12))
    for (path, year), drawn in np.ndenumerate(draws.year):
        price = hours.base + draws.level[path, 0] * (hours.price[int(draws.stage[year]), drawn] - hours.base)
        mw = flow(price, drawn, year) * np.ones(8760)
        found[:, path, year] = pd.DataFrame({"mwh": mw, "worth": mw * price}).groupby(CLOCK.month).sum().T
    return found.reshape(2, len(draws.year), -1)


def site(hours=HOURS, capacity_factor=0.2, dispatched=False, **columns):
    row = HourlyPlant(**columns)
    return Site.of(hours, row, capacity_mw=100, capacity_factor=capacity_factor, dispatched=dispatched)


def yearly(monthly):
    return monthly.reshape(len(monthly), -1, 12).sum(axis=2)


@pytest.mark.parametrize("base", [0, 15])
@pytest.mark.parametrize("stops", [False, True])
def test_a_weather_driven_plant_earns_each_hours_price(base, stops):
    hours = pool(base=base)
    found = site(hours, **SOLAR, stops_at_negative_prices=stops).running(DRAWS, 0.9)
    output = 0.9 * 20 * hours.profiles["solar"]
    expected = by_hand(hours, DRAWS, lambda price, year, _: output[year] * (price >= 0 if stops else 1))
    np.testing.assert_allclose([found.mwh, found.value], expected)


@pytest.mark.parametrize("size", [1, 0.83, 1.15])
def test_two_plants_share_a_connection(size):
    second = {"second_source": "Wind", "second_mw": 50, "second_capacity_factor": 0.2}
    found = site(**SOLAR, **second, connection_mw=45).available(DRAWS, size)
    output = size * (20 * HOURS.profiles["solar"] + 10 * HOURS.profiles["wind"])
    expected = by_hand(HOURS, DRAWS, lambda _, year, __: np.minimum(output[year], 45))
    assert expected[0].sum() < 0.95 * 4 * 8760 * output.mean()
    np.testing.assert_allclose([found.mwh, found.value], expected, rtol=1e-9 if size == 1 else 0.004)


@pytest.mark.parametrize("base", [0, 15])
@pytest.mark.parametrize("cost", [5, 45, 58])
def test_a_thermal_plant_runs_in_the_hours_that_cover_its_cost(base, cost):
    hours = pool(base=base)
    found = site(hours, 0.9, dispatched=True).above(DRAWS, cost)
    mwh, worth = by_hand(hours, DRAWS, lambda price, *_: 90 * (price > cost))
    np.testing.assert_allclose(yearly(found.value - cost * found.mwh), yearly(worth - cost * mwh), rtol=0.02)
    np.testing.assert_allclose(yearly(found.mwh), yearly(mwh), atol=90 * 30)


@pytest.mark.parametrize("shape", ["fixed_profile", "monthly_baseload", "annual_baseload"])
def test_a_contract_for_a_fixed_amount_owes_its_shape(shape):
    mean = pd.Series(20 * HOURS.profiles["solar"].mean(axis=0))
    alike = {
        "fixed_profile": [CLOCK.month, CLOCK.hour],
        "monthly_baseload": CLOCK.month,
        "annual_baseload": CLOCK.year,
    }
    owed = mean.groupby(alike[shape]).transform("mean").to_numpy()
    found = site(**SOLAR).owed(shape, DRAWS)
    np.testing.assert_allclose([found.mwh, found.value], by_hand(HOURS, DRAWS, lambda *_: owed))


def test_a_load_costs_each_hours_price_and_stages_are_interpolated():
    load = Sums.of(HOURS, HOURS.profiles["wind"])
    ends = [Draws(DRAWS.year, np.full(2, stage), DRAWS.level) for stage in (0.0, 1.0)]
    first, last = (by_hand(HOURS, end, lambda _, year, __: HOURS.profiles["wind"][year]) for end in ends)
    found = load.at(Draws(DRAWS.year, np.full(2, 0.25), DRAWS.level))
    np.testing.assert_allclose([found.mwh, found.value], 0.75 * first + 0.25 * last)


@pytest.mark.parametrize(
    ("base", "columns"),
    [
        (0, {"battery_cycle_cost": 12}),
        (15, {"battery_foresight": "day_ahead"}),
        (0, SOLAR | {"connection_mw": 45, "stops_at_negative_prices": True, "battery_cycle_cost": 3}),
        (0, SOLAR | {"battery_charges_from_grid": False}),
    ],
)
@pytest.mark.slow
def test_a_battery_earns_what_its_dispatch_does_at_any_level_age_and_size(base, columns):
    hours, size = pool(base=base), 0.9
    built = site(hours, 0.2 * ("hourly_source" in columns), **BATTERY, **columns, battery_ageing=0.03)
    row, ages = built.row, np.array([0, 9])
    found = built.storage(DRAWS, ages.repeat(12), size)
    expected = np.empty(DRAWS.year.shape)
    for (path, year), drawn in np.ndenumerate(DRAWS.year):
        battery = market.Battery(40, 120 * 0.97 ** ages[year], 0.86, cycle_cost=row.battery_cycle_cost)
        expected[path, year] = battery.dispatch(
            base + DRAWS.level[path, 0] * (hours.price[year, drawn] - base),
            foresight=row.battery_foresight,
            plant_mw=size * 20 * hours.profiles["solar"][drawn] * ("hourly_source" in columns),
            connection_mw=row.connection_mw,
            charges_from_grid=row.battery_charges_from_grid,
            stops_at_negative_prices=row.stops_at_negative_prices,
        ).margin
    np.testing.assert_allclose(yearly(found.value - found.wear), expected, rtol=0.015)


def test_new_cells_restore_the_margin_and_are_paid_for():
    cells = {"battery_ageing": 0.05, "battery_life_years": 4, "battery_replacement_per_kwh": 50}
    built = site(capacity_factor=0, **BATTERY, **cells)
    same = Draws(np.zeros((1, 9), int), np.zeros(9))
    margin = yearly(built.storage(same, np.arange(9).repeat(12)).value)[0]
    assert (np.diff(margin[:4]) < 0).all()
    np.testing.assert_allclose(margin[4:], margin[:5])
    assert built.row.replacements(100, 9).tolist() == [0, 0, 0, 0, 6e6, 0, 0, 0, 6e6]
    assert not built.row.replacements(100, 4).any()
    assert len(pickle.dumps(built)) < HOURS.price.nbytes / 10


def test_output_keeps_its_capacity_factor_without_passing_the_capacity():
    built = site(capacity_factor=0.6, hourly_source="wind")
    limited = site(capacity_factor=0.6, hourly_source="wind", connection_mw=100)
    assert 0.6 * HOURS.profiles["wind"].max() > 1
    assert built.mean_mw == limited.mean_mw == pytest.approx(60)
    with pytest.raises(InputError, match=r"capacity factor of 0\.6 is more than a plant with this hourly"):
        site(capacity_factor=0.6, **SOLAR)


@pytest.mark.parametrize(
    ("columns", "sources", "generates", "column", "words"),
    [
        (SOLAR, None, True, "hourly_source", "hourly_case"),
        ({"hourly_source": "sollar"}, ("solar",), True, "hourly_source", "'solar'"),
        ({"battery_mw": 5}, (), True, "battery_hours", "battery_mw is given"),
        ({"battery_hours": 2}, (), True, "battery_mw", "give the power"),
        (BATTERY | {"battery_replacement_per_kwh": 9}, (), True, "battery_life_years", "when it is paid"),
        ({"second_source": "wind"}, ("wind",), True, "second_mw", "its capacity"),
        ({"second_source": "wind", "second_mw": 4}, ("wind",), True, "second_capacity_factor", "needs it"),
        (BATTERY | SOLAR, ("solar",), False, "hourly_source", "battery alone"),
    ],
)
def test_columns_that_do_not_fit_together_are_named(columns, sources, generates, column, words):
    [(found, message)] = HourlyPlant(**columns).hourly_faults(sources, generates=generates)
    assert found == column
    assert words in message
