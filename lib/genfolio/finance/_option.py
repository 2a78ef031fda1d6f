"""The option to wait, by least-squares Monte Carlo (Longstaff and Schwartz, 2001)."""

import math
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import ArrayLike, NDArray

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError

_PATHS_PER_TERM = 4  # the least that a regression is fitted on
_MOST_VARIABLES = 20


@dataclass(frozen=True, eq=False)
class OptionValue:
    """value: today's worth of the right to build. error: its Monte Carlo standard error.

    date: the column in which each path builds, or the number of columns if it never does.
    """

    value: float
    error: float
    date: NDArray[np.intp]


def option_to_wait(payoff: ArrayLike, state: ArrayLike, *, rate: float) -> OptionValue:
    """The worth of the right to build once, at the best date or never, and the date on each path.

    payoff: paths by dates, the worth at that date of building then, in money. Column 0 is today. It must be
        what is expected on that date, and never the NPV that the path goes on to realise.
    state: paths by dates, with an optional last axis of variables: what is known on that date.
    rate: the discount rate for one step, as a fraction.

    A path builds at the first date t at which payoff[t] > 0 and payoff[t] ≥ E[W / (1 + rate) | state[t]],
    where W is the worth at t + 1 of having waited. The expectation is a regression on polynomials of the
    state and the payoff (Longstaff and Schwartz, 2001). Each half of the paths follows the rule that was
    fitted on the other half, so no path's future affects its own decision. The rule is not quite the best
    one, so the value errs low.

    Building pays 10 today, and either 30 or −10 in a year:

    >>> payoff = np.array([[10, 30], [10, -10]] * 50)
    >>> option = option_to_wait(payoff, payoff, rate=0.10)
    >>> round(option.value, 2), option.date[:2].tolist()
    (13.64, [1, 2])
    """
    worth, known = _by_date(payoff, state)
    factor = 1 / (1 + _checks.rate("rate", rate))
    dates, paths = worth.shape
    if (worth == worth[:, :1]).all():  # nothing is uncertain, so the best date is found by search
        present = np.append(worth[:, 0] * factor ** np.arange(dates), 0)
        best = int(present.argmax()) if present.max() > 0 else dates
        return OptionValue(float(present[best]), 0.0, np.full(paths, best))
    terms = len(_terms(known.shape[1])) + 1
    if paths < (least := 2 * _PATHS_PER_TERM * terms):
        raise InputError(
            f"payoff has {paths} paths, too few for a regression of {terms} terms on half of them. Give "
            f"at least {least}, and thousands for an accurate value."
        )
    in_first = np.arange(paths) % 4 < 2  # mixes sorted paths, and keeps neighbouring pairs together
    date = np.empty(paths, np.intp)
    for fitting, valued in ((in_first, ~in_first), (~in_first, in_first)):
        date[valued] = _dates(_rules(worth, known, fitting, factor), worth, known, valued)[valued]
    present = np.where(date < dates, worth[date % dates, np.arange(paths)] * factor**date, 0)
    return OptionValue(float(present.mean()), float(present.std(ddof=1) / math.sqrt(paths)), date)


def _by_date(payoff: ArrayLike, state: ArrayLike) -> tuple[Floats, Floats]:
    """The payoff as (date, path), and the state as (date, variable, path)."""
    worth, known = _checks.finite("payoff", payoff), _checks.finite("state", state)
    if worth.ndim != 2 or not worth.size:
        raise InputError(f"payoff has the shape {worth.shape}; give a row per path and a column per date.")
    if known.shape[:2] != worth.shape or known.ndim > 3 or not known.size:
        raise InputError(
            f"state has the shape {known.shape}, and payoff {worth.shape}. Give state the same paths and "
            "dates, with its variables on a third axis if there are several."
        )
    known = np.atleast_3d(known)
    _checks.count("The number of variables in state", known.shape[2], high=_MOST_VARIABLES)
    return np.ascontiguousarray(worth.T), np.ascontiguousarray(known.transpose(1, 2, 0))


def _terms(variables: int) -> list[tuple[int, ...]]:
    """Each term of the polynomial, as the variables that it multiplies. The payoff counts as the last."""
    degree = {1: 4, 2: 3}.get(variables, 2)
    terms = [term for n in range(degree + 1) for term in combinations_with_replacement(range(variables), n)]
    return terms if variables == 1 else [*terms, *((variables,) * n for n in (1, 2, 3))]


class _Rule:
    """Whether to build at one date, fitted on the paths on which building then pays.

    Prices have long tails. So each variable is squeezed into (−1, 1), and a path with a large payoff weighs
    less. Otherwise a few very high paths would decide the fit.
    """

    def __init__(self, state: Floats, payoff: Floats, waiting: Floats) -> None:
        self.terms, self.typical = _terms(len(state)), payoff.mean()
        sample = slice(None, None, len(payoff) // 500 + 1)
        some = np.sort(np.vstack([state[:, sample], payoff[sample]]))
        low, self.centre, high = some[:, (np.array([0.1, 0.5, 0.9]) * some.shape[1]).astype(int)].T
        self.spread = np.where(high > low, 2 * (high - low), np.ptp(some, axis=1))
        self.spread[self.spread == 0] = 1
        basis = self._basis(state, payoff)
        gain = (waiting - payoff) * basis[0]  # of waiting over building, weighted
        used = basis if len(payoff) >= _PATHS_PER_TERM * len(basis) else basis[:1]
        self.coefficients = np.zeros(len(basis))
        self.coefficients[: len(used)] = np.linalg.lstsq(used @ used.T, used @ gain, rcond=1e-11)[0]
        self.own_builds = self.coefficients @ basis <= 0

    def builds(self, state: Floats, payoff: Floats) -> NDArray[np.bool_]:
        return self.coefficients @ self._basis(state, payoff) <= 0

    def _basis(self, state: Floats, payoff: Floats) -> Floats:
        """A row for each regressor, times the paths' weights."""
        squeezed = []
        for n, values in enumerate(state if len(state) == 1 else [*state, payoff]):
            score = (values - self.centre[n]) / self.spread[n]
            squeezed.append(score / np.sqrt(1 + score * score))
        basis = np.empty((len(self.terms) + 1, len(payoff)))
        basis[0] = self.typical / (payoff + self.typical)  # the constant
        basis[-1] = 1 - basis[0]  # the payoff itself
        for row, term in enumerate(self.terms[1:], start=1):
            np.multiply(basis[self.terms.index(term[:-1])], squeezed[term[-1]], out=basis[row])
        return basis


def _rules(worth: Floats, known: Floats, fitting: NDArray[np.bool_], factor: float) -> dict[int, _Rule]:
    """Backwards from the last date. A date on which none of these paths pays has no rule."""
    rules, waiting = {}, np.maximum(worth[-1], 0)
    for t in range(len(worth) - 2, -1, -1):
        waiting *= factor
        paying = np.flatnonzero(fitting & (worth[t] > 0))
        if len(paying):
            rules[t] = _Rule(known[t].take(paying, axis=1), worth[t].take(paying), waiting.take(paying))
            building = paying[rules[t].own_builds]
            waiting[building] = worth[t].take(building)
    return rules


def _dates(
    rules: dict[int, _Rule], worth: Floats, known: Floats, valued: NDArray[np.bool_]
) -> NDArray[np.intp]:
    """Forwards from today. Where there is no rule, as on the last date, a path builds if that pays."""
    date, unbuilt = np.full(len(valued), len(worth)), valued.copy()
    for t, payoff in enumerate(worth):
        building = np.flatnonzero(unbuilt & (payoff > 0))
        if t in rules:
            building = building[rules[t].builds(known[t].take(building, axis=1), payoff.take(building))]
        date[building], unbuilt[building] = t, False
    return date
