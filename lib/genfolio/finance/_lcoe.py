"""The levelised cost of energy: the constant price at which a plant's net present value is zero."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError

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
