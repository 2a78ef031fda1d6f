"""The option to wait, against a published table, a closed form, a tree and plain search."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from genfolio import InputError
from genfolio.finance import option_to_wait

# Longstaff and Schwartz (2001), Table 1: finite-difference values of an American put with a strike of 40.
TABLE_1 = {
    36: (4.478, 4.840, 7.101, 8.508),
    38: (3.250, 3.745, 6.148, 7.670),
    40: (2.314, 2.885, 5.312, 6.920),
    42: (1.617, 2.212, 4.582, 6.248),
    44: (1.110, 1.690, 3.948, 5.647),
}
PUTS = [
    (price, *terms, value)
    for price, values in TABLE_1.items()
    for terms, value in zip(product((0.2, 0.4), (1, 2)), values, strict=True)
]


def lognormal(start, drift, volatility, step, dates, paths, seed=1):
    shocks = np.random.default_rng(seed).standard_normal((paths // 2, dates))
    moves = (drift - volatility**2 / 2) * step + volatility * step**0.5 * np.vstack([shocks, -shocks])
    return start * np.exp(np.pad(moves, [(0, 0), (1, 0)]).cumsum(axis=1))


@pytest.mark.slow
@pytest.mark.parametrize(("price", "volatility", "years", "published"), PUTS)
def test_longstaff_and_schwartzs_table(price, volatility, years, published):
    paths = lognormal(price, 0.06, volatility, 1 / 50, 50 * years, 100_000)
    option = option_to_wait(40 - paths, paths, rate=np.expm1(0.06 / 50))
    assert abs(option.value - published) < min(0.03, 3 * option.error)


@pytest.mark.slow
@pytest.mark.parametrize("worth", [1.0, 1.5])
def test_the_perpetual_option(worth):
    """With a rate and a payout of 4% and a volatility of 20%, it is worth V² / 4I below V = 2I."""
    paths = lognormal(worth, 0, 0.2, 0.25, 320, 40_000)
    option = option_to_wait(paths - 1, paths, rate=np.expm1(0.01))
    assert option.value == pytest.approx(worth**2 / 4, rel=0.02)
    early = np.flatnonzero(option.date < 160)
    assert np.median(paths[early, option.date[early]]) == pytest.approx(2, rel=0.05)


def test_two_variables_against_a_tree():
    """The worth and the cost each move up or down; backward induction on the tree is exact."""
    ups = np.random.default_rng(1).integers(0, 2, (40_000, 6, 2))
    levels = np.pad(2 * ups - 1, [(0, 0), (1, 0), (0, 0)]).cumsum(axis=1)
    state = np.array([1.25, 1.1]) ** levels

    def payoff(t):
        steps = np.arange(-t, t + 1, 2)
        return 0.95**t * 1.25 ** steps[:, None] - 0.8 * 0.97**t * 1.1 ** steps[None, :]

    best = payoff(6).clip(min=0)
    for t in range(5, -1, -1):
        best = np.maximum(
            payoff(t), (best[1:, 1:] + best[1:, :-1] + best[:-1, 1:] + best[:-1, :-1]) / 4 / 1.08
        )
    years = np.arange(7)
    option = option_to_wait(0.95**years * state[..., 0] - 0.8 * 0.97**years * state[..., 1], state, rate=0.08)
    assert abs(option.value - best.item()) < 3 * option.error


@settings(derandomize=True, max_examples=60)
@given(st.lists(st.integers(-50, 50), min_size=1, max_size=8), st.sampled_from([1, 200]))
def test_with_no_uncertainty_it_is_plain_search(payoffs, paths):
    option = option_to_wait([payoffs] * paths, np.zeros((paths, len(payoffs))), rate=0.07)
    present = [payoff / 1.07**t for t, payoff in enumerate(payoffs)]
    assert (option.value, option.error) == pytest.approx((max(0, *present), 0))
    assert set(option.date) == {np.argmax(present) if max(present) > 0 else len(payoffs)}


def test_almost_no_uncertainty_gives_the_same_date_by_regression():
    payoff = np.array([1, 5, 8, 8.2, 7]) + np.random.default_rng(1).normal(0, 1e-6, (400, 5))
    assert set(option_to_wait(payoff, payoff, rate=0.07).date) == {2}


@pytest.mark.parametrize("factor", [0.01, 1e4])
def test_the_rule_cannot_see_the_future(factor):
    paths = lognormal(1.2, -0.02, 0.3, 1, 6, 200)
    before = option_to_wait(paths - 1, paths, rate=0.1).date
    for path, date in product(range(0, 200, 9), range(6)):
        changed = paths.copy()
        changed[path, date + 1 :] *= factor
        after = option_to_wait(changed - 1, changed, rate=0.1).date
        assert min(after[path], date + 1) == min(before[path], date + 1)


def test_units_do_not_matter_and_a_hopeless_project_is_never_built():
    paths = lognormal(1, 0, 0.3, 1, 5, 2_000)
    small, large = (option_to_wait(k * (paths - 1), k * paths, rate=0.05) for k in (1, 2**30))
    assert np.array_equal(small.date, large.date)
    hopeless = option_to_wait(-paths, paths, rate=0.05)
    assert (hopeless.value, set(hopeless.date)) == (0, {6})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: (x, x[:, 1:], 0.05), r"state has the shape \(200, 3\), and payoff \(200, 4\)"),
        (lambda x: (x[0], x[0], 0.05), "a row per path"),
        (lambda x: (np.where(x > 1.5, np.nan, x), x, 0.05), "payoff has .* missing"),
        (lambda x: (x, np.where(x > 1.5, np.nan, x), 0.05), "state has .* missing"),
        (lambda x: (x[:8], x[:8], 0.05), "8 paths, too few"),
        (lambda x: (x, x, 8), "rate is 8"),
    ],
)
def test_bad_input_is_named(change, message):
    payoff, state, rate = change(lognormal(1, 0, 0.3, 1, 3, 200))
    with pytest.raises(InputError, match=message):
        option_to_wait(payoff, state, rate=rate)
