"""When a thermal plant should run, given a cost for each start and a least running time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from genfolio._checks import Floats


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
