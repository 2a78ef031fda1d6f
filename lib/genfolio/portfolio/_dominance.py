"""Which alternatives no one should choose: Pareto and stochastic dominance."""

from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.portfolio import _inputs

_ROUNDING = 1e-12


def pareto(mean: pd.Series, risk: pd.Series) -> pd.Series:
    """True for each alternative that no other beats: as good in mean and in risk, and better in one.

    >>> pareto(pd.Series([5, 8, 4]), pd.Series([1, 3, 2])).tolist()
    [True, True, False]
    """
    for name, values in {"mean": mean, "risk": risk}.items():
        if not isinstance(values, pd.Series):
            raise InputError(
                f"{name} is a {type(values).__name__}; give a Series with a value per alternative."
            )
    means = _ranks(_checks.finite("mean", mean))
    risks = _ranks(_checks.finite("risk", _checks.in_order("risk", risk, mean.index)))
    best_at = np.full(len(means) + 1, -1)
    np.maximum.at(best_at, risks + 1, means)
    efficient = (means == best_at[risks + 1]) & (means > np.maximum.accumulate(best_at)[risks])
    return pd.Series(efficient, mean.index, name="efficient")


def dominance(scenarios: pd.DataFrame, order: int, *, probabilities: ArrayLike | None = None) -> pd.DataFrame:
    """True where the row's asset stochastically dominates the column's (Soares, 2008, section 7.1).

    Order 1: its distribution function is nowhere above the other's, so all who prefer more prefer it.
    Order 2: the area under that function is nowhere above the other's, so all who are also averse to risk
    prefer it. Equal distributions do not dominate each other. `~dominance(...).any()` is the efficient set.

    >>> returns = pd.DataFrame({"steady": [4, 6], "wild": [0, 10]})
    >>> [bool(dominance(returns, order).loc["steady", "wild"]) for order in (1, 2)]
    [False, True]
    """
    scenarios = _inputs.numbered("scenarios", scenarios, 2)
    values = _inputs.table("scenarios", scenarios)
    order = _checks.count("order", order, high=2)
    values, chances = _inputs.possible(values, _inputs.probabilities(probabilities, scenarios))
    ranked = [(column[rows], np.cumsum(chances[rows])) for column in values.T for rows in [column.argsort()]]
    result = np.zeros((len(ranked), len(ranked)), bool)
    for i, j in combinations(range(len(ranked)), 2):
        lead = _lead(ranked[i], ranked[j], order)
        noise = _ROUNDING * _inputs.magnitude(np.append(ranked[i][0][[0, -1]], ranked[j][0][[0, -1]]))
        ahead, behind = lead.max() > noise, lead.min() < -noise
        result[i, j], result[j, i] = ahead and not behind, behind and not ahead
    return pd.DataFrame(result, scenarios.columns, scenarios.columns)


def _lead(one: tuple[Floats, Floats], other: tuple[Floats, Floats], order: int) -> Floats:
    """By how much one's quantiles (order 1), or the means below them (order 2), exceed the other's."""
    if np.array_equal(one[1], other[1]):
        edges, lead = one[1], one[0] - other[0]
    else:
        edges = np.union1d(one[1], other[1])
        edges = edges[np.diff(edges, prepend=0) > _ROUNDING]  # sums in another order differ by rounding
        first, second = (
            values[np.searchsorted(sums[:-1], edges - _ROUNDING)] for values, sums in (one, other)
        )
        lead = first - second
    return lead if order == 1 else np.cumsum(lead * np.diff(edges, prepend=0)) / edges


def _ranks(values: Floats) -> np.ndarray:
    """Ranks from 0, shared by values that differ only by rounding."""
    rows = values.argsort()
    ordered = values[rows]
    ranks = np.empty(len(values), int)
    ranks[rows] = np.cumsum(np.diff(ordered, prepend=ordered[:1]) > _ROUNDING * np.abs(ordered))
    return ranks
