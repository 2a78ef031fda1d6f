"""Present values, rates of return and levelised costs. Flows are evenly spaced, from time 0."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.finance._roots import Roots, rates_of_return

_CELLS_AT_ONCE = 400_000  # what stays in the processor's cache


def npv(rate: float, flows: ArrayLike) -> Any:
    """Net present value: the sum of flows[t] / (1 + rate)^t, for a rate per period.

    The first flow is not discounted (a spreadsheet's NPV discounts it). A table gives a value for each row.

    >>> round(npv(0.1, [-100, 0, 242]), 6)
    100.0
    """
    rate, values = _checks.rate("rate", rate), _flows(flows)
    return _like(flows, np.atleast_2d(values) @ (1 + rate) ** -np.arange(values.shape[-1]))


def irr(flows: ArrayLike, *, warn: bool = True) -> Any:
    """Internal rate of return: the rate per period at which the net present value is zero.

    A table gives a rate for each row. Flows with no such rate give NaN. Flows with several give the highest
    at which the net present value turns from positive to negative. Both come with a warning, unless warn is
    False; every rate above -1 is looked for, so no warning means that the rate is the only one.

    >>> round(irr([-100, 0, 121]), 6)
    0.1
    """
    table = np.atleast_2d(_flows(flows))
    rates, counts = np.full(len(table), np.nan), np.zeros(len(table), dtype=int)
    step = max(1, _CELLS_AT_ONCE // table.shape[1])
    for start in range(0, len(table), step):
        rows = slice(start, start + step)
        rates[rows], counts[rows] = _chosen(rates_of_return(table[rows]), len(rates[rows]))
    if warn:
        for message in _cautions(table, rates, counts):
            warnings.warn(message, stacklevel=2)
    return _like(flows, rates)


def capital_recovery_factor(rate: float, years: float) -> float:
    """The level payment at the end of each year that repays 1 with interest: r / (1 - (1 + r)^-n).

    >>> round(capital_recovery_factor(0.08, 20), 4)
    0.1019
    """
    rate, years = _checks.rate("rate", rate), _checks.number("years", years, above=0)
    growth = years * math.log1p(rate)
    if abs(growth) < 1e-300:
        return 1 / years
    return rate / -math.expm1(-growth) if rate > 0 else rate * math.exp(growth) / math.expm1(growth)


def _flows(flows: ArrayLike) -> Floats:
    values = _checks.finite("flows", flows)
    if values.ndim not in (1, 2) or values.shape[-1] == 0:
        raise InputError(
            f"flows has the shape {values.shape}; give a flow for each period, or a table with a row of them "
            "for each scenario."
        )
    return values


def _like(flows: ArrayLike, results: Floats) -> Any:
    if isinstance(flows, pd.DataFrame):
        return pd.Series(results, flows.index)
    return float(results[0]) if np.ndim(flows) == 1 else results


def _chosen(roots: Roots, rows: int) -> tuple[Floats, np.ndarray]:
    """For each row, its highest falling root (or else its highest), and how many distinct roots it has."""
    highest = np.full((2, rows), -np.inf)
    np.maximum.at(highest, (roots.falling.astype(int), roots.row), roots.rate)
    rates = np.where(highest[1] > -np.inf, highest[1], highest[0])
    return np.where(rates > -np.inf, rates, np.nan), np.bincount(_distinct(roots)[0], minlength=rows)


def _distinct(roots: Roots) -> tuple[np.ndarray, Floats]:
    order = np.lexsort((roots.rate, roots.row))
    row, rate = roots.row[order], roots.rate[order]
    new = (np.diff(row, prepend=-1) > 0) | (np.diff(rate, prepend=-1) > 4e-6 * (1 + rate))
    return row[new], rate[new]


def _cautions(table: Floats, rates: Floats, counts: np.ndarray) -> list[str]:
    def subject(rows: np.ndarray) -> str:
        many = f"{len(rows):,} of {len(table):,} rows of flows (the first is row {rows[0]})"
        return "The flows" if len(table) == 1 else many

    messages = []
    if len(none := np.flatnonzero(counts == 0)):
        messages.append(
            f"{subject(none)} have no IRR: the NPV never changes sign, so the result is NaN. Use the NPV."
        )
    if len(several := np.flatnonzero(counts > 1)):
        found = ", ".join(f"{rate:z.3%}" for rate in _distinct(rates_of_return(table[several[:1]]))[1])
        messages.append(
            f"{subject(several)} have several IRRs: {found}. The result is {rates[several[0]]:z.3%}, the "
            "highest at which the NPV turns from positive to negative, if any does. Check the NPV too."
        )
    return messages


_LONGEST_LIFE = 500


def lcoe(
    investment: ArrayLike,
    energy: ArrayLike,
    *,
    rate: float,
    life_years: int,
    schedule: Sequence[float] = (1.0,),
    yearly_cost: ArrayLike = 0.0,
    escalation: ArrayLike = 0.0,
) -> Any:
    """Discounted costs over discounted energy, in money per unit of energy. Pires (2015), eqs. 13 to 18.

    The plant yields `energy` and pays yearly_cost × (1 + escalation)ⁿ at the end of each year n of its life.
    schedule gives the share of the investment paid in each year of construction, the last of them at time 0,
    when operation starts; earlier ones carry interest at `rate`.

    investment, energy, yearly_cost and escalation may be arrays (broadcast) or Series (matched by label).

    >>> round(lcoe(1_000_000, 3_000, rate=0.08, life_years=20), 3)
    33.951
    """
    rate = _checks.rate("rate", rate)
    life = _checks.count("life_years", life_years, high=_LONGEST_LIFE)
    given = {"investment": investment, "energy": energy, "yearly_cost": yearly_cost, "escalation": escalation}
    labels = next((value.index for value in given.values() if isinstance(value, pd.Series)), None)
    capital, output, running, growth = _matched(given, labels)
    if capital.min(initial=0) < 0:
        raise InputError(f"investment is {capital.min():g}; give what the plant costs, as a positive amount.")
    _checks.number("energy", output.min(initial=1), above=0)
    for extreme in (growth.min(initial=0), growth.max(initial=0)):
        _checks.rate("escalation", extreme)
    costs = capital * _with_interest(schedule, rate) + running * _present_value(growth, rate, life)
    result = costs / (output * _present_value(np.float64(0), rate, life))
    if labels is not None:
        return pd.Series(result, labels)
    return result if result.ndim else float(result)


def _matched(given: dict[str, Any], labels: pd.Index | None) -> list[Floats]:
    arrays = []
    for name, value in given.items():
        by_label = labels is not None and (np.ndim(value) > 0 or isinstance(value, dict))
        arrays.append(_checks.finite(name, _checks.by_label(name, value, labels) if by_label else value))
    try:
        np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in zip(given, arrays, strict=True))
        raise InputError(f"The shapes do not match: {shapes}. Give numbers or arrays of one shape.") from None
    return arrays


def _with_interest(schedule: Sequence[float], rate: float) -> float:
    """What one unit of investment has cost by the start of operation."""
    shares = np.ravel(_checks.finite("schedule", schedule))
    if (shares < 0).any() or abs(shares.sum() - 1) > 1e-6:
        raise InputError(
            f"schedule is {shares.tolist()}, which totals {shares.sum():.7g}; give the share of the "
            "investment paid in each year of construction, none negative and 1 in all."
        )
    return float(np.polyval(shares, 1 + rate))


def _present_value(growth: Any, rate: float, years: int) -> Floats:
    """The sum of qⁿ for n = 1 to years, with q = (1 + growth) / (1 + rate); exact also as q nears 1."""
    log_q = np.log1p(growth) - np.log1p(rate)
    safe = np.where(log_q == 0, 1.0, log_q)
    return np.where(log_q == 0, years, np.exp(safe) * np.expm1(years * safe) / np.expm1(safe))
