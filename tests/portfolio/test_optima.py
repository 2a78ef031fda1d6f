"""Every optimiser, under every kind of limit, against a plain cvxpy statement or a list of all portfolios."""

import itertools
from itertools import product

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from genfolio import InputError, portfolio
from genfolio.portfolio import (
    Bands,
    CVaR,
    Limits,
    Linear,
    Shortfall,
    StandardDeviation,
    WorstLoss,
    _scenarios,
)
from portfolio_reference import (
    ASSETS,
    DIVISIBLE,
    SHAPES,
    WHOLE,
    every_portfolio,
    holds,
    least,
    market,
    risk,
)

pytestmark = pytest.mark.filterwarnings("error:::genfolio", "ignore:.*thinner than one", "ignore:::cvxpy")


def cases(kinds):
    """Each kind of limit on an ordinary market, and on two of the degenerate ones in turn."""
    odd = itertools.cycle(SHAPES[1:])
    pairs = [(kind, shape) for kind in kinds for shape in (SHAPES[0], next(odd), next(odd))]
    return pytest.mark.parametrize(("kind", "shape", "seed"), [(*pair, n) for n, pair in enumerate(pairs)])


def near(value, size=1.0):
    return pytest.approx(value, abs=2e-7 * size)


def tail_measures(size):
    return [CVaR(0.72), WorstLoss(), Shortfall(0.07 * size)]


@cases(DIVISIBLE)
def test_the_variance_optimisers_agree_with_cvxpy(kind, shape, seed):
    (limits, conditions), data, w = DIVISIBLE[kind], market(seed, shape), cp.Variable(5)
    moments, mean = (data.mean, data.covariance), data.mean.to_numpy() @ w
    spread = risk(StandardDeviation(), data.table.to_numpy() @ w, data.chances)

    line = portfolio.frontier(*moments, points=4, limits=limits)
    size = line.weights.iloc[0].abs().sum()
    assert all(holds(conditions, row) for row in line.weights.to_numpy())
    assert line.risk.iloc[0] == near(least(spread, conditions(w)), size)
    assert line.mean.iloc[-1] == near(-least(-mean, conditions(w)), size)
    safest = portfolio.min_variance(*moments, limits=limits)
    assert (safest.mean, safest.risk) == near((line.mean[0], line.risk[0]), size)

    for target, expected in zip(line.mean[1:], line.risk[1:], strict=True):
        assert expected == near(least(spread, [*conditions(w), mean >= target - 1e-11 * size]), 10 * size)
        calm = portfolio.min_variance(*moments, min_return=target, limits=limits)
        bold = portfolio.max_return(*moments, max_risk=expected, limits=limits)
        for one in (calm, bold):
            assert (one.mean, one.risk) == near((target, expected), size)
            assert holds(conditions, one.weights)

    best = portfolio.mean_variance(*moments, aversion=20 / size, limits=limits)
    expected = least(20 / size * spread**2 - mean, conditions(w))
    assert 20 / size * best.risk**2 - best.mean == near(expected, size)


@cases(DIVISIBLE)
def test_the_scenario_optimisers_agree_with_one_large_programme(kind, shape, seed):
    (limits, conditions), data, w = DIVISIBLE[kind], market(seed, shape), cp.Variable(5)
    given, size = {"probabilities": data.chances, "limits": limits}, 300 if kind == "budget" else 1
    mean = data.mean.to_numpy() @ w
    for measure in tail_measures(size):
        danger = risk(measure, data.table.to_numpy() @ w, data.chances)
        line = portfolio.risk_frontier(data.table, measure, points=3, **given)
        for point, weights in line.weights.iterrows():
            floor = [mean >= line.mean[point] - 1e-11 * size] if point else []
            assert line.risk[point] == near(least(danger, conditions(w) + floor), size)
            assert line.risk[point] == near(measure(data.table @ weights, probabilities=data.chances), size)
            assert holds(conditions, weights)
        middle = len(line.mean) // 2
        alone = portfolio.min_risk(data.table, measure, min_return=line.mean[middle], **given)
        assert alone.risk == near(line.risk[middle], size)
        best = portfolio.mean_risk(data.table, measure, aversion=0.7, **given)
        assert 0.7 * best.risk - best.mean == near(least(0.7 * danger - mean, conditions(w)), size)


@pytest.mark.slow
@cases(WHOLE)
def test_whole_units_agree_with_trying_every_portfolio(kind, shape, seed):
    data, limits, weights = market(seed, shape), WHOLE[kind][0], every_portfolio(kind)
    means, size = weights @ data.mean.to_numpy(), weights.sum(axis=1).min()
    given, target = {"probabilities": data.chances, "limits": limits}, np.quantile(means, 0.8) - 1e-6
    for measure in [*tail_measures(size), StandardDeviation()]:
        risks = measure(data.table.to_numpy() @ weights.T, probabilities=data.chances)
        for floor in (None, target):
            best = portfolio.min_risk(data.table, measure, min_return=floor, **given)
            allowed = means >= (floor or -np.inf)
            assert best.risk == near(risks[allowed].min(), size)
            assert best.mean == near(means[allowed & (risks <= best.risk + 1e-9 * size)].max(), size)
            assert (weights == best.weights.to_numpy()).all(axis=1).any()
        if not isinstance(measure, StandardDeviation):
            best = portfolio.mean_risk(data.table, measure, aversion=0.7, **given)
            assert best.mean - 0.7 * best.risk == near((means - 0.7 * risks).max(), size)

    moments, cap = (data.mean, data.covariance), np.median(risks) + 1e-6
    best = portfolio.max_return(*moments, max_risk=cap, limits=limits)
    assert best.mean == near(means[risks <= cap].max(), size)
    best = portfolio.mean_variance(*moments, aversion=20 / size, limits=limits)
    assert best.mean - 20 / size * best.risk**2 == near((means - 20 / size * risks**2).max(), size)
    line = portfolio.frontier(*moments, points=4, limits=limits)
    assert line.mean.iloc[-1] == near(means.max(), size)
    assert list(line.risk) == near([risks[means >= mean - 1e-9].min() for mean in line.mean], size)


@pytest.mark.parametrize("seed", range(3))
def test_whole_and_divisible_assets_mix(seed):
    data, w, limits = market(seed), cp.Variable(5), Limits(whole={"a": 0.3, "d": 0.4})
    for measure in (CVaR(0.8), StandardDeviation()):
        danger = risk(measure, data.table.to_numpy() @ w, data.chances)
        pairs = [(a, d) for a in (0, 0.3, 0.6, 0.9) for d in (0, 0.4, 0.8) if a + d <= 1]
        expected = min(least(danger, [w >= 0, sum(w) == 1, w[0] == a, w[3] == d]) for a, d in pairs)
        best = portfolio.min_risk(data.table, measure, probabilities=data.chances, limits=limits)
        assert best.risk == near(expected)


@pytest.mark.parametrize("seed", [0, 2])
def test_unlimited_short_sales_have_their_optimum(seed):
    data, w, limits = market(seed), cp.Variable(5), Limits(lower=None)
    direction = np.linalg.solve(data.covariance, np.ones(5))
    best = portfolio.min_variance(data.mean, data.covariance, limits=limits)
    assert list(best.weights) == pytest.approx(direction / direction.sum(), abs=1e-10)
    expected = least(risk(CVaR(0.9), data.table.to_numpy() @ w, data.chances), [sum(w) == 1])
    assert portfolio.min_cvar(data.table, 0.9, probabilities=data.chances, limits=limits).risk == near(
        expected
    )


def test_risk_may_be_measured_on_separate_losses():
    """Pereira's (2014) objective, with the losses' rows and columns in another order."""
    data, w = market(0, scenarios=300), cp.Variable(5)
    losses = (0.12 - data.table).clip(lower=0)
    danger = risk(CVaR(0.99), -losses.to_numpy() @ w, data.chances)
    for aversion in (0, 0.2, 1):
        best = portfolio.mean_risk(data.table, CVaR(0.99), aversion=aversion, losses=losses.iloc[::-1, ::-1])
        expected = least(aversion * danger - data.mean.to_numpy() @ w, [w >= 0, sum(w) == 1])
        assert aversion * best.risk - best.mean == near(expected)


def test_many_scenarios_give_the_optimum_of_the_large_programme():
    data, w = market(1, scenarios=3_000), cp.Variable(5)
    expected = least(risk(CVaR(0.95), data.table.to_numpy() @ w, data.chances), [w >= 0, sum(w) == 1])
    assert portfolio.min_cvar(data.table, probabilities=data.chances).risk == pytest.approx(expected, 1e-8)


@pytest.mark.parametrize("budget", [0, 0.5, 2.5, None])
@pytest.mark.parametrize("kind", ["default", "short sales", "groups"])
def test_bands_plan_for_the_worst_means(kind, budget):
    (limits, conditions), data, w = DIVISIBLE[kind], market(2), cp.Variable(5)
    widths = data.mean.abs() * [0.5, 0.2, 0, 0.4, 0.3]
    bands, moments = Bands(widths[::-1], budget), (data.mean, data.covariance)
    wrong = np.clip((5 if budget is None else budget) - np.arange(5), 0, 1)
    corners = np.array(sorted(set(itertools.permutations(wrong)))) * widths.to_numpy()
    worst = data.mean.to_numpy() @ w - cp.max(corners @ cp.abs(w))
    spread = risk(StandardDeviation(), data.table.to_numpy() @ w, data.chances)

    best = portfolio.mean_variance(*moments, aversion=5, limits=limits, bands=bands)
    assert 5 * best.risk**2 - best.mean == near(least(5 * spread**2 - worst, conditions(w)))
    assert bands.worst_mean(data.mean, best.weights[ASSETS[::-1]]) == near(best.mean)
    line = portfolio.frontier(*moments, points=3, limits=limits, bands=bands)
    assert line.mean.iloc[-1] == near(-least(-worst, conditions(w)))
    assert line.mean[1] == near(line.mean.mean())
    assert line.risk[1] == near(least(spread, [*conditions(w), worst >= line.mean[1]]))
    assert portfolio.max_return(*moments, max_risk=line.risk[1], limits=limits, bands=bands).mean == near(
        line.mean[1]
    )


def alike(count, scenarios):
    rng = np.random.default_rng(count)
    cost = pd.Series(rng.uniform(0.9, 1.1, count))
    returns = pd.DataFrame(rng.normal(0.03, 0.02, (scenarios, count))) * cost
    return returns, Limits(upper=1, total=None, whole=1, linear={"budget": Linear(cost, high=count / 2.5)})


@pytest.mark.slow
@pytest.mark.parametrize("measure", [portfolio.CVaR(0.9), portfolio.WorstLoss(), portfolio.Shortfall(0.13)])
def test_the_mixed_integer_programme_agrees_with_every_subset_of_twelve(monkeypatch, measure):
    monkeypatch.setattr(_scenarios, "FEW_ASSETS", 0)  # as if there were hundreds
    returns, limits = alike(12, 60)
    subsets = pd.DataFrame(product([0, 1], repeat=12))
    outcomes = returns @ subsets[limits.allows(subsets)].T
    best = portfolio.mean_risk(returns, measure, aversion=2, limits=limits)
    assert best.mean - 2 * best.risk == pytest.approx(
        (outcomes.mean() - 2 * measure(outcomes)).max(), rel=1e-4
    )


def test_too_many_whole_candidates_are_refused_at_once():
    returns, limits = alike(1001, 2000)
    with pytest.raises(InputError, match="1,001 whole candidates on 2,000 scenarios is too large"):
        portfolio.mean_risk(returns, portfolio.CVaR(), aversion=1, limits=limits)
