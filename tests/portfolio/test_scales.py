"""A bound that never binds changes nothing, and no answer that breaks a limit is returned."""

import signal
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from genfolio import InputError, SolverError, _highs, _running, portfolio
from genfolio.portfolio import CVaR, Limits, Linear, Shortfall
from genfolio.portfolio._solve import region, variance
from portfolio_reference import ASSETS, COST, c, least, market, risk

MEAN, COVARIANCE = [0.06, 0.12, 0.10], np.diag([0.01, 0.09, 0.04])
DATA = market(0)
MOMENTS, FLOOR = (DATA.mean, DATA.covariance), {"floor": 0.0, "level": 0.9}
OPTIMISERS = {
    "min_variance": lambda limits: portfolio.min_variance(*MOMENTS, limits=limits),
    "max_return": lambda limits: portfolio.max_return(*MOMENTS, max_risk=0.04, limits=limits),
    "mean_variance": lambda limits: portfolio.mean_variance(*MOMENTS, aversion=9, limits=limits),
    "frontier": lambda limits: portfolio.frontier(*MOMENTS, points=3, limits=limits),
    "min_cvar": lambda limits: portfolio.min_cvar(DATA.table, 0.9, limits=limits),
    "min_risk": lambda limits: portfolio.min_risk(DATA.table, Shortfall(0.07), limits=limits),
    "mean_risk": lambda limits: portfolio.mean_risk(DATA.table, CVaR(0.9), aversion=2, limits=limits),
    "risk_frontier": lambda limits: portfolio.risk_frontier(DATA.table, CVaR(0.9), points=3, limits=limits),
    "search": lambda limits: portfolio.search_var_floor(DATA.table, CVaR(0.9), **FLOOR, limits=limits),
    "floor": lambda limits: portfolio.max_return_above_floor(DATA.table, **FLOOR, limits=limits),
}
pytestmark = pytest.mark.filterwarnings("ignore:::cvxpy")
seeded = settings(max_examples=20, deadline=None, derandomize=True)


@pytest.mark.parametrize("huge", [1e4, 1e8, 1e12, 1e30])
def test_a_huge_cap_leaves_the_closed_forms_as_they_are(huge):
    limits = Limits(total=(1, None), upper=huge)
    safest = np.array([36, 4, 9]) / 49
    assert list(portfolio.min_variance(MEAN, COVARIANCE, limits=limits).weights) == pytest.approx(safest)
    line = portfolio.frontier(MEAN, COVARIANCE, points=3, limits=limits).weights
    assert list(line.iloc[0]) == pytest.approx(safest)
    assert list(line.iloc[-1]) == pytest.approx([huge] * 3)  # here the cap does bind
    direction = np.linalg.solve(COVARIANCE, MEAN)
    for open_ended in (limits, Limits(total=None, upper=huge), Limits(total=(None, huge))):
        best = portfolio.max_return(MEAN, COVARIANCE, max_risk=0.2, limits=open_ended)
        assert list(best.weights) == pytest.approx(0.2 * direction / np.sqrt(direction @ MEAN), abs=1e-5)
        best = portfolio.mean_variance(MEAN, COVARIANCE, aversion=2, limits=open_ended)
        assert list(best.weights) == pytest.approx(direction / 4)


@pytest.mark.parametrize("name", OPTIMISERS)
def test_ends_that_never_bind_change_no_answer(name):
    plain = Limits(lower=-0.2, total=(1, 2))
    wide = {"cost": Linear(COST, low=-1e18, high=1e13), "ratio": Linear(["a"], per=COST, high=1e15)}
    expected, found = (OPTIMISERS[name](one) for one in (plain, replace(plain, upper=1e15, linear=wide)))
    assert np.asarray(found.weights) == pytest.approx(np.asarray(expected.weights), abs=1e-6)


@pytest.mark.parametrize("name", OPTIMISERS)
def test_an_answer_that_breaks_a_limit_is_withheld(name, monkeypatch):
    weights = region.Region.weights
    monkeypatch.setattr(region.Region, "weights", lambda self, x: 1.001 * weights(self, x))
    with pytest.raises(SolverError, match="breaks the total"):
        OPTIMISERS[name](None)


@pytest.mark.slow
@seeded
@given(st.integers(0, 999), st.integers(-6, 9), st.lists(st.integers(3, 20), min_size=4, max_size=4))
def test_optima_under_distant_ends_agree_with_cvxpy_without_them(seed, power, distances):
    data, w, unit = market(2 * seed), cp.Variable(5), 10.0**power
    table = data.table - 0.2  # every asset loses on average, so no optimum grows without end
    cap, total, budget, short = unit * 10.0 ** np.array(distances)
    linear = {"budget": Linear(COST, low=2.5 * unit, high=budget), "ab": Linear(["a", "b"], low=-short)}
    upper = pd.Series(cap, ASSETS).mask(ASSETS == "a", 0.3 * unit)
    limits = Limits(upper=upper, total=(unit, total), linear=linear)
    conditions = [w >= 0, w[0] <= 0.3, sum(w) >= 1, c @ w >= 2.5]
    for measure in (CVaR(0.8), portfolio.StandardDeviation()):
        expected = least(risk(measure, table.to_numpy() @ w, data.chances), conditions)
        best = portfolio.min_risk(table, measure, limits=limits)
        assert best.risk / unit == pytest.approx(expected, abs=1e-7)
        assert limits.allows(best.weights)


def test_a_small_holding_survives_beside_a_huge_cap_on_an_asset_that_is_not_held():
    table = pd.DataFrame({"good": [0.1, 0.2], "bad": [-0.1, -0.2]})
    limits = Limits(total=None, upper={"good": 3, "bad": 1e14})
    assert list(portfolio.mean_risk(table, CVaR(0.5), aversion=1, limits=limits).weights) == [3, 0]


@pytest.mark.parametrize("huge", [1e6, 1e15])
def test_a_wide_range_excuses_no_breach(huge):
    weights = {"a": 0.5, "b": 0.4}
    assert Limits(total=(0.9, huge), upper=huge).allows(weights)
    assert not Limits(total=(1, huge)).allows(weights)
    assert not Limits(total=None, lower=0.45, upper=huge).allows(weights)
    assert not Limits(total=None, upper=huge, whole=0.25).allows(weights)
    assert not Limits(total=None, linear={"b": Linear(["b"], low=-huge, high=0.39)}).allows(weights)


def test_unlimited_short_positions_are_named_as_the_cause():
    with pytest.raises(InputError, match="short position"):
        portfolio.frontier(MEAN, COVARIANCE, limits=Limits(lower=None, total=1))


def test_the_route_for_many_assets_gives_the_same_answers(monkeypatch):
    limits, names = Limits(upper=0.4), ("max_return", "frontier")
    expected = [OPTIMISERS["max_return"](limits), portfolio.frontier(*MOMENTS, points=3, limits=limits)]
    monkeypatch.setattr(variance, "_MOST_TRACED", 0)
    monkeypatch.setattr(variance, "corners", lambda *_: None)
    for name, traced in zip(names, expected, strict=True):
        assert np.asarray(OPTIMISERS[name](limits).weights) == pytest.approx(
            np.asarray(traced.weights), abs=1e-7
        )


def test_ctrl_c_stops_a_solver_and_is_then_raised():
    seen = []

    def solver():
        with _highs.interruption() as pressed:
            seen.append(pressed())
            signal.raise_signal(signal.SIGINT)
            seen.append(pressed())

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solver()
    finally:
        signal.signal(signal.SIGINT, before)
    assert seen == [False, True]


def test_an_exception_from_the_progress_function_stops_a_solver_and_is_then_raised(monkeypatch):
    monkeypatch.setattr(_running, "_SECONDS_BETWEEN_REPORTS", 0)
    shares, seen = [1.0], []
    with (
        pytest.raises(IndexError),
        _running.step(lambda *_: shares.pop(), "Choosing", 0.5),
        _highs.interruption() as must_stop,
    ):
        seen.append(must_stop())
    assert seen == [True]


def test_a_target_that_never_binds_does_not_set_the_scale():
    losses, limits = -np.array(MEAN), Limits(total=(1, None))
    for best in (
        portfolio.max_return(losses, COVARIANCE, max_risk=1e9, limits=limits),
        portfolio.mean_variance(losses, COVARIANCE, aversion=1e-9, limits=limits),
    ):
        assert list(best.weights) == pytest.approx([1, 0, 0], abs=1e-7)
