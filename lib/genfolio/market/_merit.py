"""Dispatch with no link between periods: the cheapest plants first."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._errors import InfeasibleError, InputError


@dataclass(frozen=True)
class Dispatch:
    """One hour's dispatch.

    generation: MW by plant, cheapest first.
    price: the cost per MWh of the dearest plant that runs (of the cheapest, when there is no demand).
    cost: the hour's total cost.
    """

    generation: pd.Series
    price: float
    cost: float


def merit_order(
    capacity: pd.Series | Mapping[Any, float], cost: pd.Series | Mapping[Any, float], demand: float
) -> Dispatch:
    """Meet demand (MW) from plants of this capacity (MW) and cost (per MWh). Soares (2008), §2.1.1.

    A hydro plant's cost is its water value over its productivity. Plants of equal cost share their load in
    proportion to capacity.

    >>> capacity, cost = pd.Series({"a": 50, "b": 50}), pd.Series({"a": 10, "b": 40})
    >>> hour = merit_order(capacity, cost, 70)
    >>> hour.price, hour.cost
    (40.0, 1300.0)
    """
    if not isinstance(capacity, pd.Series | Mapping) or not len(capacity):
        raise InputError("capacity must be a pandas Series or a dict, with an entry for each plant.")
    costs = _checks.by_label("cost", cost, pd.Series(capacity).index.unique()).sort_values(kind="stable")
    sizes = _checks.by_label("capacity", capacity, costs.index)
    _checks.number(f"The capacity of {sizes.idxmin()!r}", sizes.min(), low=0)
    steps = sizes.groupby(costs).sum().loc[lambda step: step > 0]
    total, load = sizes.sum(), _checks.number("demand", demand, low=0)
    if load > total * (1 + 1e-12) or steps.empty:
        raise InfeasibleError(
            f"Demand is {load:g} MW and the plants can supply {total:g} MW. To price the shortage, add a "
            "plant whose cost is that of unserved energy."
        )
    used = np.clip((load - (steps.cumsum() - steps)) / steps, 0, 1)
    generation = (sizes * costs.map(used).fillna(0.0)).rename("generation")
    price = max(used.index[used > 1e-12], default=used.index[0])
    return Dispatch(generation, float(price), float(generation @ costs))
