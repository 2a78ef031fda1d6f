"""Thermal plants run by price: the merit order, and one plant's starts and stops."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from genfolio import _checks
from genfolio._checks import Floats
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


def commitment(margin: Floats, start_cost: Any, min_run_hours: int = 1) -> NDArray[np.bool_]:
    """Whether it runs in each hour, so as to earn the most. It starts off, and knows every hour's margin.

    margin: what an hour at full power earns, with the hours on the first axis. start_cost is in the same
    unit, and broadcasts to the other axes.

    With C(t) the sum of the first t margins, and M the least running time, the best of t hours is

        best(t) = max(best(t − 1), C(t) + max over s ≤ t − M of [best(s) − C(s) − start_cost]).

    The inner maximum is a running one, so the dynamic programme is exact and takes one pass.

    >>> commitment(np.array([5.0, -1, 5, -9, 2]), start_cost=3).tolist()
    [True, True, True, False, False]
    """
    shape, least = np.broadcast_shapes(margin.shape[1:], np.shape(start_cost)), min_run_hours
    starts, stops = np.zeros((2, len(margin), *shape), bool)
    total, best, entry = np.zeros(margin.shape[1:]), np.zeros(shape), np.full(shape, -np.inf)
    waiting = np.full((least, *shape), -np.inf)  # best(s) − C(s) − start_cost, for the last M hours
    for hour, earned in enumerate(margin):
        waiting[hour % least] = best - total - start_cost
        total = total + earned
        ready = waiting[(hour + 1) % least]
        starts[hour], entry = ready > entry, np.maximum(entry, ready)
        running = entry + total
        stops[hour], best = running > best, np.maximum(best, running)
    # Backwards: from a stop, it is on until the hour that completed its least running time, and for M more.
    on, left = np.zeros(shape, bool), np.zeros(shape, np.int16)
    for hour in reversed(range(len(margin))):
        on = on | (stops[hour] & (left == 0))
        left = np.where(on & starts[hour], least, left)
        on, stops[hour] = on & ~starts[hour], on | (left > 0)
        left = left - (left > 0)
    return stops
