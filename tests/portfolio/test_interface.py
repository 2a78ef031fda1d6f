"""Known answers, awkward inputs and messages of the optimisers."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from genfolio import InfeasibleError, InputError, portfolio
from genfolio.portfolio import Bands, CVaR, Limits, Linear, Shortfall, StandardDeviation, WorstLoss
from genfolio.portfolio._solve import whole
from portfolio_reference import ASSETS, COST, DIVISIBLE, SHAPES, market

pytestmark = pytest.mark.filterwarnings("error")

DATA = market(0)
MOMENTS = DATA.mean, DATA.covariance
markets = st.builds(
    market, st.integers(0, 10_000), st.sampled_from(["ordinary", "twins", "riskless", "ties"])
)
limits = st.sampled_from([one for one, _ in DIVISIBLE.values()])


def diagonal(**variances):
    return pd.DataFrame(np.diag(list(variances.values())), list(variances), list(variances))


def test_labels_in_another_order():
    best = portfolio.min_variance(pd.Series({"hydro": 0.06, "wind": 0.12}), diagonal(wind=0.09, hydro=0.01))
    assert list(best.weights.index) == ["hydro", "wind"]
    assert (*best.weights, best.mean, best.risk) == pytest.approx((0.9, 0.1, 0.066, 0.009**0.5), abs=1e-12)


@pytest.mark.slow
@given(markets, limits, st.permutations(list(ASSETS)))
def test_the_order_of_assets_and_scenarios_changes_nothing(data, limits, order):
    ours = portfolio.frontier(data.mean, data.covariance, points=3, limits=limits)
    other = portfolio.frontier(data.mean[order], data.covariance.loc[::-1, order], points=3, limits=limits)
    assert [*other.mean, *other.risk**2] == pytest.approx([*ours.mean, *ours.risk**2], abs=1e-8)
    chances = pd.Series(data.chances)
    ours = portfolio.min_cvar(data.table, 0.8, probabilities=chances, limits=limits)
    other = portfolio.min_cvar(data.table.loc[::-1, order], 0.8, probabilities=chances, limits=limits)
    assert (other.mean, other.risk) == pytest.approx((ours.mean, ours.risk), abs=1e-8)


@pytest.mark.parametrize("plain", [np.asarray, lambda values: values.to_numpy().tolist()])
def test_plain_lists_and_arrays_are_numbered(plain):
    pairs = [
        (portfolio.min_variance(*map(plain, MOMENTS)), portfolio.min_variance(*MOMENTS)),
        (portfolio.frontier(*map(plain, MOMENTS)), portfolio.frontier(*MOMENTS)),
        (portfolio.min_cvar(plain(DATA.table)), portfolio.min_cvar(DATA.table)),
    ]
    for numbered, labelled in pairs:
        assert list(numbered.weights.axes[-1]) == [0, 1, 2, 3, 4]
        np.testing.assert_allclose(numbered.weights, labelled.weights, atol=1e-12)
    assert portfolio.min_cvar(plain(DATA.table), limits=Limits(lower={4: 1})).weights[4] == 1


@pytest.mark.parametrize("scale", [1e-30, 1e-8, 1, 1e8, 1e30])
def test_tiny_or_huge_covariances(scale):
    mean, covariance = pd.Series({"a": 1, "b": 2, "c": 3}) * scale**0.5, scale * diagonal(a=1, b=4, c=9)
    expected = pytest.approx([36 / 49, 9 / 49, 4 / 49], abs=1e-10)
    assert list(portfolio.min_variance(mean, covariance).weights) == expected
    assert list(portfolio.frontier(mean, covariance).weights.iloc[0]) == expected


@pytest.mark.parametrize(("unit", "total"), [(1e-12, 1), (1e12, 1), (1, 1e-6), (1e6, 1e9)])
def test_tiny_or_huge_returns_and_weights(unit, total):
    def answers(unit, total):
        table, size = DATA.table * unit, unit * total
        limits = Limits(total=total, upper=0.5 * total, linear={"cost": Linear(COST * unit, high=3 * size)})
        for measure in (CVaR(0.8), WorstLoss(), Shortfall(0.07 * size), StandardDeviation()):
            yield portfolio.min_risk(table, measure, min_return=0.06 * size, limits=limits)
        yield portfolio.mean_risk(table, CVaR(0.8), aversion=0.5, limits=limits)
        yield portfolio.max_return(table.mean(), table.cov(), max_risk=0.035 * size, limits=limits)
        yield portfolio.mean_variance(table.mean(), table.cov(), aversion=30 / size, limits=limits)

    for scaled, plain in zip(answers(unit, total), answers(1, 1), strict=True):
        assert list(scaled.weights / total) == pytest.approx(list(plain.weights), abs=1e-8)
        assert scaled.risk / unit / total == pytest.approx(plain.risk)


def test_variances_of_very_different_sizes_keep_their_digits():
    best = portfolio.min_variance({"a": 1, "b": 2, "c": 3}, diagonal(a=1e-6, b=1, c=1e6))
    assert list(best.weights / best.weights["a"]) == pytest.approx([1, 1e-6, 1e-12], rel=1e-6, abs=1e-12)


def test_equal_means_give_a_frontier_of_one_point():
    line = portfolio.frontier(pd.Series({"a": 0.08, "b": 0.08}), diagonal(a=0.01, b=0.04))
    np.testing.assert_allclose(line.weights, [[0.8, 0.2]])
    assert (*line.mean, *line.risk) == pytest.approx((0.08, 0.008**0.5))


def test_one_asset_is_the_whole_portfolio():
    mean, covariance = pd.Series({"a": 0.1}), diagonal(a=0.04)
    best = portfolio.min_variance(mean, covariance, min_return=0.1)
    assert (*best.weights, best.mean, best.risk) == pytest.approx((1, 0.1, 0.2))
    assert portfolio.frontier(mean, covariance).weights.to_dict("list") == {"a": [1]}
    assert portfolio.risk_frontier(DATA.table[["a"]], CVaR()).weights.to_dict("list") == {"a": [1]}


def test_an_identical_asset_changes_no_frontier():
    table = DATA.table.assign(twin=DATA.table["a"])
    line, plain = (portfolio.frontier(t.mean(), t.cov(), points=7) for t in (table, DATA.table))
    np.testing.assert_allclose(line.weights["a"] + line.weights["twin"], plain.weights["a"], atol=1e-8)
    np.testing.assert_allclose(line.risk, plain.risk)
    assert portfolio.min_cvar(table).risk == pytest.approx(portfolio.min_cvar(DATA.table).risk)


def test_among_equal_risks_the_highest_mean_is_chosen():
    table = pd.DataFrame({"poor": 0.03, "rich": 0.04, "risky": [-0.2, 0.4]})
    for measure in (StandardDeviation(), Shortfall(0)):
        best = portfolio.min_risk(table, measure)
        assert best.risk == pytest.approx(0, abs=1e-12)
        assert best.weights["poor"] == 0
    assert portfolio.frontier(table.mean(), 0 * table.cov()).weights.to_numpy().tolist() == [[0, 0, 1]]


@pytest.mark.parametrize("cap", [0, 1e-9, 1e-6, 1e-3])
def test_a_perfect_hedge_meets_any_cap_on_risk(cap):
    spread = np.array([0.1, -0.3])
    best = portfolio.max_return([0.05, 0.09], np.outer(spread, spread), max_risk=cap)
    assert best.weights[1] == pytest.approx(0.25 + cap / 0.4, abs=1e-8)


@pytest.mark.parametrize("number", [1, 2])
def test_the_frontiers_of_the_or_library(samples, number):
    count, *numbers = map(float, (samples / "orlib" / f"port{number}.txt").read_text().split())
    mean, spread = np.reshape(numbers[: 2 * int(count)], (-1, 2)).T
    correlation = np.eye(int(count))
    for i, j, value in np.reshape(numbers[2 * int(count) :], (-1, 3)):
        correlation[int(i) - 1, int(j) - 1] = correlation[int(j) - 1, int(i) - 1] = value
    covariance = correlation * np.outer(spread, spread)
    means, variances = np.loadtxt(samples / "orlib" / f"portef{number}.txt").T
    line = portfolio.frontier(mean, covariance, points=20_000)
    np.testing.assert_allclose(np.interp(means, line.mean, line.risk**2), variances, rtol=1e-4)
    for target, variance in zip(means[::111], variances[::111], strict=True):
        best = portfolio.min_variance(mean, covariance, min_return=target)
        assert best.risk**2 == pytest.approx(variance, rel=1e-4)


@given(st.builds(market, st.integers(0, 10_000), st.sampled_from(SHAPES)), limits)
def test_a_frontier_is_evenly_spaced_rising_convex_and_allowed(data, limits):
    line = portfolio.frontier(data.mean, data.covariance, points=6, limits=limits)
    noise = 1e-7 * line.weights.iloc[0].abs().sum()
    assert len(line.mean) in (1, 6)
    assert (np.abs(np.diff(line.mean, 2)) < noise).all()
    assert (np.diff(line.risk) > -noise).all()
    assert (np.diff(line.risk, 2) > -noise).all()
    assert (limits or Limits()).allows(line.weights).all()


def test_the_inputs_are_left_as_they_were():
    table, (mean, covariance) = DATA.table.copy(), (part.copy() for part in MOMENTS)
    portfolio.min_cvar(table), portfolio.frontier(mean, covariance), portfolio.dominance(table, 2)
    assert [table.equals(DATA.table), mean.equals(MOMENTS[0]), covariance.equals(MOMENTS[1])] == [True] * 3


IMPOSSIBLE = pd.DataFrame([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]], list("abc"), list("abc"))


def test_invalid_correlations_are_refused_and_repaired_only_on_request():
    with pytest.raises(InputError, match=r"covariance is not a valid matrix.*eigenvalue -0\.8"):
        portfolio.min_variance(DATA.mean[:3], 0.04 * IMPOSSIBLE)
    repaired = portfolio.nearest_correlation(IMPOSSIBLE)
    np.testing.assert_allclose(repaired, [[1, 0.5, 0.5], [0.5, 1, -0.5], [0.5, -0.5, 1]], atol=1e-9)
    assert portfolio.min_variance(DATA.mean[:3], repaired).risk == pytest.approx(0.5)
    pd.testing.assert_frame_equal(portfolio.nearest_correlation(DATA.table.corr()), DATA.table.corr())


def test_the_nearest_correlation_is_that_of_higham():
    """The worked example of Higham (2002)."""
    repaired = portfolio.nearest_correlation(pd.DataFrame([[1, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert list(repaired[0]) == pytest.approx([1, 0.7607, 0.1573], abs=5e-5)
    with pytest.raises(InputError, match="'a' with 'a' is 2; it must be from -1 to 1"):
        portfolio.nearest_correlation(2 * IMPOSSIBLE)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lower": dict.fromkeys("abcd", 0.3)}, r"floors .* total 1\.2, but the weights must total 1"),
        ({"upper": 0.1}, r"caps .* total 0\.5"),
        ({"lower": {"a": 0.5}, "upper": {"a": 0.4}}, "'a' must be at least 0.5 and at most 0.4"),
        ({"lower": {"a": 0.3}, "upper": 0.4, "whole": 0.25}, "no multiple of its unit, 0.25"),
        ({"whole": 0.3}, "total must be 1, but the nearest attainable is 0.9 or 1.2"),
        (
            {"linear": {"budget": Linear(COST, high=0.5)}},
            "'budget' must be at most 0.5.* least attainable is 1 ",
        ),
        (
            {"upper": 0.5, "linear": {"green": Linear(COST[["b"]], per=COST, low=0.9)}},
            "'green' must be at least 0.9, but the most attainable is 0.333333",
        ),
        (
            {"linear": {"one": Linear(["a"], low=0.7), "two": Linear(["b"], low=0.6)}},
            "'two' .* is 0.3 .*'one' .* is 0.4 .*Relax one of them",
        ),
        (
            {"upper": 1, "linear": {"one": Linear(["a"], low=2), "two": Linear(["b"], low=3)}},
            "'one' .* is 1 .*will still conflict",
        ),
    ],
)
def test_limits_that_cannot_be_met_say_what_is_attainable(options, message):
    with pytest.raises(InfeasibleError, match=message):
        portfolio.frontier(*MOMENTS, limits=Limits(**options))
    with pytest.raises(InfeasibleError, match=message):
        portfolio.min_cvar(DATA.table, limits=Limits(**options))


def test_targets_out_of_reach_say_what_is_attainable():
    highest = f"min_return is 0.5, but the highest mean attainable within the limits is {DATA.mean.max():.6g}"
    with pytest.raises(InfeasibleError, match=highest):
        portfolio.min_variance(*MOMENTS, min_return=0.5)
    with pytest.raises(InfeasibleError, match=highest):
        portfolio.min_cvar(DATA.table, min_return=0.5)
    with pytest.raises(InfeasibleError, match=f"least risk .* {portfolio.min_variance(*MOMENTS).risk:.6g}"):
        portfolio.max_return(*MOMENTS, max_risk=0.001)
    assert portfolio.min_cvar(DATA.table, min_return=DATA.mean.max()).weights.max() == pytest.approx(1)


def test_limits_that_hold_nothing_back_are_refused():
    with pytest.raises(InputError, match="without end"):
        portfolio.frontier(*MOMENTS, limits=Limits(total=None))
    with pytest.raises(InputError, match="without end"):
        portfolio.min_cvar(DATA.table + 1, limits=Limits(total=None))


def test_allows_judges_each_kind_of_limit():
    limits = Limits(upper=0.75, whole=0.25, linear={"b": Linear(["b"], high=0.5)})
    weights = pd.DataFrame([[0.5, 0.5], [1, 0], [0.6, 0.4], [0.25, 0.75], [0.5, 0.25]], columns=["a", "b"])
    assert list(limits.allows(weights)) == [True, False, False, False, False]
    assert limits.allows({"b": 0.25, "a": 0.75}) is True


def test_a_search_in_whole_units_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(whole, "_MOST_NODES", 3)
    with pytest.warns(UserWarning, match="stopped after 3 trials"):
        best = portfolio.min_variance(*MOMENTS, limits=(limits := Limits(whole=0.05)))
    assert limits.allows(best.weights)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m, c, t: portfolio.min_variance(m[:4], c), "unknown label 'e'"),
        (lambda m, c, t: portfolio.min_variance(m, c.iloc[:4, :4]), "lacks 'e'"),
        (lambda m, c, t: portfolio.min_variance(m.rename({"b": "a"}), c), "repeats 'a'"),
        (lambda m, c, t: portfolio.min_variance(m, c.to_numpy()), "covariance has no labels"),
        (lambda m, c, t: portfolio.min_variance(list(m), c), "mean has no labels"),
        (lambda m, c, t: portfolio.min_variance([1, 2], np.eye(3)), "there are 2 asset"),
        (lambda m, c, t: portfolio.min_variance([1, 2], [1, 2]), r"shape \(2,\)"),
        (lambda m, c, t: portfolio.min_variance(m[:0], c), "number of assets in mean is 0"),
        (lambda m, c, t: portfolio.min_variance(m.mask(m.index == "c"), c), "missing .* at c"),
        (lambda m, c, t: portfolio.min_variance(m, c.assign(d=np.nan)), "missing .* at a, d"),
        (lambda m, c, t: portfolio.min_variance(m, c.assign(d=c["d"] * 2)), "not symmetric"),
        (lambda m, c, t: portfolio.min_variance(m, c, min_return=np.nan), "min_return is nan"),
        (lambda m, c, t: portfolio.min_variance(m, c, limits={"upper": 1}), "give a portfolio.Limits"),
        (lambda m, c, t: portfolio.min_variance(m, c, limits=Limits(upper={"A": 1})), "Did you mean 'a'"),
        (lambda m, c, t: portfolio.min_variance(m, c, limits=Limits(upper={"a": np.nan})), "missing"),
        (lambda m, c, t: portfolio.min_variance(m, c, limits=Limits(upper=[1] * 5)), "by label"),
        (lambda m, c, t: portfolio.min_variance(m, c, limits=Limits(whole=-1)), "cannot be negative"),
        (lambda m, c, t: portfolio.min_variance(m, c, bands=m), "give a portfolio.Bands"),
        (lambda m, c, t: portfolio.frontier(m, c, points=0), "points is 0"),
        (lambda m, c, t: portfolio.frontier(m, c, points=10**9), "points is 1,000,000,000"),
        (lambda m, c, t: portfolio.mean_variance(m, c, aversion=-1), "aversion is -1"),
        (lambda m, c, t: portfolio.min_cvar(t.assign(b=np.inf)), "infinite .* at 0, b"),
        (lambda m, c, t: portfolio.min_cvar(t.assign(b="x")), "numbers only"),
        (lambda m, c, t: portfolio.min_cvar(t.assign(day=pd.Timestamp("2020-01-01"))), "numbers only"),
        (lambda m, c, t: portfolio.min_cvar(t[:0]), "rows in scenarios is 0"),
        (lambda m, c, t: portfolio.min_cvar(t[["a", "a"]]), "repeats 'a'"),
        (lambda m, c, t: portfolio.min_cvar(t["a"]), "give a DataFrame"),
        (lambda m, c, t: portfolio.min_cvar(t, 95), "write 0.95"),
        (lambda m, c, t: portfolio.min_risk(t, "cvar"), r"give CVaR\(level\)"),
        (lambda m, c, t: portfolio.min_risk(t, CVaR(), losses=t[:5]), r"losses \(rows\) lacks"),
        (lambda m, c, t: portfolio.mean_risk(t, StandardDeviation(), aversion=1), "Use mean_variance"),
        (lambda m, c, t: Bands(-m), "at least 0"),
        (lambda m, c, t: Limits(total=(2, 1)), "low end cannot exceed"),
        (lambda m, c, t: Limits(linear=[Linear(["a"], low=0)]), "must map names"),
        (lambda m, c, t: Linear(["a"]), "neither low nor high"),
        (lambda m, c, t: Linear("a", low=0), "list of labels"),
        (lambda m, c, t: Linear(["a"], per=-m, low=0), "denominator"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(*MOMENTS, DATA.table)
