"""Hourly dispatch and the choice of capacities, against one plain programme in cvxpy."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from genfolio import InfeasibleError
from genfolio.market._capacity.choice import CapacityCosts, CapacityLimits, choose_capacities
from genfolio.market._capacity.dispatch import Unit, WeatherYear, dispatch

HOURS = 72
MONTH = np.arange(HOURS) // 36
EMISSIONS = np.array([0.4, 0.9, 0, 0, 0, 0])


def system(seed, *, years=3, aversion=0.0, cap=None, unserved=3000.0, budget=0.0):
    """Two thermal plants, wind, sun, a reservoir and a store, at random costs."""
    rng = np.random.default_rng(seed)
    day = np.sin(np.arange(HOURS) * np.pi / 12)
    quotas = (np.zeros((0, 6)), np.zeros(0)) if cap is None else (EMISSIONS[None], np.array([cap]))
    weather = [
        WeatherYear(
            100 + 20 * np.roll(day, 6) + rng.normal(0, 4, HOURS),
            MONTH,
            (
                Unit("dispatchable", availability=0.9),
                Unit("dispatchable"),
                Unit("weather", rng.beta(2, 3, HOURS // 6).repeat(6)),
                Unit("weather", day.clip(min=0) * rng.uniform(0.6, 1)),
                Unit("reservoir", rng.uniform(0.1, 0.7, 2)[MONTH], availability=0.8, min_output=0.2),
                Unit("storage", storage_hours=4, efficiency=0.85),
            ),
            *quotas,
        )
        for _ in range(years)
    ]
    mean = np.array([3, 6, 4, 1, 4, 1, 9, 20, 15, 7, 25, 7, 60, 35, 1, 0, 0, 0.5]) * rng.uniform(0.7, 1.3, 18)
    mean = np.append(mean, unserved)
    root = np.diag(np.append(mean[:-1] * rng.uniform(0, 0.3, 18), 0))
    root[12, 13] = 3  # the two fuels move together
    costs = CapacityCosts(mean, root @ root.T, aversion, 0.3 * mean[6:12], budget)
    existing = np.array([20.0, 30, 0, 0, 30, 0])
    lower, upper = existing * [1, 0, 1, 1, 1, 1], np.array([np.inf, 60, np.inf, np.inf, 45, np.inf])
    return weather, costs, CapacityLimits(existing, lower, upper, np.zeros((0, 6))), root


def plain_dispatch(year, capacity):
    """Mean output by unit, then unserved demand, and the rules that bind them."""
    output, rules = cp.Variable((7, HOURS), nonneg=True), []
    charge, stored = cp.Variable((2, HOURS), nonneg=True)[0], cp.Variable(HOURS, nonneg=True)
    for place, unit in enumerate(year.units):
        ceiling = unit.profile if unit.operation == "weather" else unit.availability
        rules.append(output[place] <= capacity[place] * ceiling)
    dam, one_way = year.units[4], np.sqrt(year.units[5].efficiency)
    for hours in (slice(0, 36), slice(36, 72)):
        least = min(dam.min_output, dam.profile[hours].mean()) * capacity[4]
        rules.append(cp.sum(cp.maximum(output[4, hours], least)) <= dam.profile[hours].sum() * capacity[4])
    rules += [
        cp.sum(output, axis=0) - charge == year.demand,
        stored == cp.hstack([stored[-1:], stored[:-1]]) + one_way * charge - output[5] / one_way,
        stored <= 4 * capacity[5],
        charge <= capacity[5],
    ]
    mean = cp.mean(output, axis=1)
    for quota, allowed in zip(year.quotas, year.allowed, strict=True):
        rules.append(quota @ mean[:6] <= allowed * year.demand.mean())
    return mean, rules


def plain_score(weather, costs, limits, root):
    capacity, new = cp.Variable(6), cp.Variable(6, nonneg=True)
    rules = [
        capacity >= limits.lower,
        capacity <= limits.upper.clip(max=1e4),
        new >= capacity - limits.existing,
    ]
    rules += [row @ capacity <= 0 for row in limits.rows]
    demand, amounts = np.mean([year.demand for year in weather]), []
    for year in weather:
        output, own = plain_dispatch(year, capacity)
        amounts.append(cp.hstack([capacity, new, output]) / demand)
        rules += own
    yearly = cp.vstack(amounts) @ costs.mean
    counted = cp.Variable(len(weather))  # a very good year counts as a little worse, at nine tenths
    spread = cp.hstack([counted - cp.mean(counted), cp.vec(cp.vstack(amounts) @ root, order="C")])
    score = cp.mean(0.9 * counted + 0.1 * yearly) + costs.aversion * cp.norm(spread) / np.sqrt(len(weather))
    if costs.budget:
        score += cp.sum_largest(cp.multiply(costs.bands, new), int(costs.budget)) / demand
    return cp.Problem(cp.Minimize(score), [*rules, counted >= yearly]).solve(cp.CLARABEL)


@pytest.mark.parametrize("seed", range(4))
def test_energy_and_storage_balance_in_every_hour(seed):
    (year,), costs, *_ = system(seed, years=1)
    capacity = np.random.default_rng(seed).uniform(0, [30, 30, 200, 200, 50, 40])
    done = dispatch(year, capacity, costs.mean[12:])

    assert done.output.sum(axis=0) - done.charge.sum(axis=0) == pytest.approx(year.demand, abs=1e-6)
    change = np.sqrt(0.85) * done.charge[5] - done.output[5] / np.sqrt(0.85)
    assert done.stored[5] - np.roll(done.stored[5], 1) == pytest.approx(change, abs=1e-6)
    assert np.minimum(done.charge[5], done.output[5]).max() < 1e-6
    for place in (2, 3, 4):
        offered = capacity[place] * year.units[place].profile.sum()
        assert (done.output + np.vstack([done.unused, np.zeros(HOURS)]))[place].sum() == pytest.approx(
            offered
        )
    output, rules = plain_dispatch(year, capacity)
    least = cp.Problem(cp.Minimize(costs.mean[12:] @ output), rules).solve(cp.CLARABEL)
    assert costs.mean[12:] @ done.output.mean(axis=1) == pytest.approx(least, rel=1e-5)


def test_the_slope_gives_a_plane_under_the_cost():
    (year,), costs, *_ = system(0, years=1, cap=0.15)
    capacities = np.random.default_rng(1).uniform(0, 80, (8, 6)) * (np.arange(48).reshape(8, 6) % 7 > 0)
    runs = [dispatch(year, capacity, costs.mean[12:]) for capacity in capacities]
    values = np.array([costs.mean[12:] @ run.output.mean(axis=1) for run in runs])
    for capacity, run, value in zip(capacities, runs, values, strict=True):
        assert (value + (capacities - capacity) @ run.slope <= values + 1e-2).all()


@pytest.mark.parametrize(
    ("seed", "terms"),
    [
        (0, {}),
        (1, {"cap": 0.05}),
        (2, {"unserved": 70.0}),
        (3, {"aversion": 1.7}),
        (4, {"aversion": 1.0, "cap": 0.1, "budget": 2}),
        (7, {"aversion": 6.0}),
    ],
)
def test_the_optimum_is_that_of_one_plain_programme(seed, terms):
    weather, costs, limits, root = system(seed, **terms)
    chosen, least = (
        choose_capacities(weather, costs, limits),
        plain_score(weather, costs, limits, root),
    )
    assert chosen.score == pytest.approx(least, rel=5e-4)
    assert chosen.score * (1 - chosen.gap) <= least * (1 + 1e-5)


@pytest.mark.slow
def test_the_stated_gap_is_true_where_risk_reorders_the_fuels_and_the_search_stalls():
    weather, costs, limits, root = system(5, aversion=6.0)
    chosen = choose_capacities(weather, costs, limits)
    assert chosen.score * (1 - chosen.gap) <= plain_score(weather, costs, limits, root) <= chosen.score
    assert chosen.gap < 0.01


def test_a_limit_on_a_share_of_capacity_holds_or_is_refused():
    weather, costs, limits, root = system(0, years=1)
    half_is_sun = replace(limits, rows=0.5 - np.eye(6)[[3]])
    chosen = choose_capacities(weather, costs, half_is_sun)
    assert chosen.capacity[3] / chosen.capacity.sum() == pytest.approx(0.5)
    assert chosen.score == pytest.approx(plain_score(weather, costs, half_is_sun, root), rel=5e-4)
    with pytest.raises(InfeasibleError, match="shares of capacity"):
        choose_capacities(weather, costs, replace(half_is_sun, upper=np.full(6, 35.0)))


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_currency_changes_nothing(factor):
    weather, costs, limits, _ = system(3, years=2, aversion=1.0)
    other = replace(costs, mean=costs.mean * factor, covariance=costs.covariance * factor**2)
    scores = [choose_capacities(weather, each, limits).score for each in (costs, other)]
    assert scores[1] / factor == pytest.approx(scores[0], rel=3e-4)


def test_a_huge_cost_of_unserved_demand_gives_the_mix_that_serves_it_all():
    high, huge = (choose_capacities(*system(0, years=2, unserved=cost)[:3]) for cost in (1e5, 1e9))
    assert huge.amounts[:, -1].max() < 1e-9
    assert huge.score == pytest.approx(high.score, rel=5e-4)


def test_an_executor_changes_nothing_and_progress_reaches_the_end():
    problem, heard = system(0, aversion=1.0)[:3], []
    with ThreadPoolExecutor(2) as executor:
        shared = choose_capacities(*problem, executor=executor, progress=lambda _, done: heard.append(done))
    assert np.array_equal(shared.capacity, choose_capacities(*problem).capacity)
    assert heard == sorted(heard)
    assert heard[-1] == 1


@pytest.mark.parametrize("aversion", [1, 3, 100])
@pytest.mark.parametrize("money", [1e-6, 1, 1e6])
def test_with_certain_costs_the_cheap_year_keeps_its_least_weight(aversion, money):
    costs = CapacityCosts(money * np.ones(4), np.zeros((4, 4)), aversion, np.zeros(1))
    weights = costs.marginal(np.array([[1, 0, 1, 0], [1, 0, 1, 0.3]]))[:, 0] / money
    assert weights == pytest.approx([0.1, 1.9], abs=1e-4)
