"""Batteries that move the price, and a warranty's limit on cycles, against programmes solved in full."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from genfolio import InputError
from genfolio.market import Battery
from genfolio.market._equilibrium import equilibrium, gap

SLOPE = 0.01


def prices(hours, seed=0):
    return 80 + 30 * np.sin(np.arange(hours) * np.pi / 12) + np.random.default_rng(seed).normal(0, 10, hours)


def programme(battery, hours):
    """The MW bought, the MWh drawn from the store, and the battery's limits."""
    charge, discharge = cp.Variable((2, hours), nonneg=True)
    one_way = battery.efficiency**0.5
    stored = cp.cumsum(one_way * charge - discharge / one_way)
    limits = [cp.maximum(charge, discharge) <= battery.power_mw, stored >= 0, stored <= battery.energy_mwh]
    return charge - discharge, cp.sum(discharge) / one_way, limits


@pytest.mark.parametrize(("power", "hours"), [(500, 4), (2000, 4), (6000, 4), (2000, 0.5), (1500, 12)])
def test_the_equilibrium_is_that_of_a_quadratic_programme(power, hours):
    fleet, before = Battery(power, power * hours, 0.9), prices(480)
    exact, _, limits = programme(fleet, 480)
    best = cp.Problem(cp.Minimize(before @ exact + SLOPE / 2 * cp.sum_squares(exact)), limits)
    best.solve("CLARABEL")
    (ours,) = equilibrium(fleet, lambda mw: before + SLOPE * mw, (1, 480))
    assert before @ ours + SLOPE / 2 * ours @ ours == pytest.approx(best.value, rel=0.003)
    margins = [(before + SLOPE * bought) @ bought for bought in (ours, exact.value)]
    assert margins[0] == pytest.approx(margins[1], rel=0.01)


@pytest.mark.parametrize("power", [0, 500, 2000, 3000, 9000])
def test_two_hours_keep_the_spread_of_the_closed_form(power):
    def price(mw):
        return [20, 80] + SLOPE * mw

    cheap, dear = price(equilibrium(Battery(power, power, 1), price, (1, 2)))[0]
    assert dear - cheap == pytest.approx(max(60 - 2 * SLOPE * power, 0), abs=0.2)


@settings(max_examples=20, deadline=None)
@given(st.floats(100, 3000), st.floats(0.5, 8), st.floats(0.6, 1), st.integers(0, 99))
def test_a_fleet_keeps_its_limits_and_leaves_a_price_taker_little_more(power, hours, efficiency, seed):
    fleet, before = Battery(power, power * hours, efficiency), prices(96, seed)
    bought = equilibrium(fleet, lambda mw: before + SLOPE * mw, (1, 96))
    stored = np.minimum(bought * efficiency**0.5, bought / efficiency**0.5).cumsum()
    assert np.abs(bought).max() <= power * (1 + 1e-6)
    assert -1e-3 <= stored.min() <= stored.max() <= fleet.energy_mwh + 1e-3
    assert -1e-6 <= gap(fleet, before + SLOPE * bought, bought) < 0.05


@pytest.mark.parametrize("cycles", [0, 100, 365, 5000])
def test_a_limit_on_cycles_gives_the_margin_of_a_linear_programme(cycles):
    battery, years = Battery(1, 2, 0.9, cycles_per_year=cycles), np.array([prices(720, n) for n in (1, 2)])
    found, most = battery.dispatch(years), cycles * 2 * 720 / 8760
    for price, margin, discharge in zip(years, found.margin, found.discharge, strict=True):
        bought, drawn, limits = programme(battery, 720)
        best = cp.Problem(cp.Maximize(-price @ bought), [*limits, drawn <= most]).solve("HIGHS")
        assert margin == pytest.approx(best, rel=0.005, abs=1e-6)
        assert discharge.sum() / 0.9**0.5 <= most + 1e-6


def test_a_negative_limit_on_cycles_is_refused():
    with pytest.raises(InputError, match="cycles_per_year is -1"):
        Battery(1, 2, 0.9, cycles_per_year=-1)
