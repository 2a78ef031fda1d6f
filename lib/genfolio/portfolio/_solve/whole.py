"""The best portfolio in whole units: by branch and bound on any optimiser of divisible ones, or by HiGHS."""

import heapq
import itertools
import warnings
from collections.abc import Callable
from dataclasses import replace

import highspy
import numpy as np

from genfolio import _highs
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.portfolio._solve.region import Region

Rank = tuple[float, float]  # lower is better, and the second breaks ties in the first
Relaxation = Callable[[Region], Floats | None]

_MOST_NODES = 20_000  # a count and not a time, so that the answer is the same on every machine
_GAP, _GAP_OF_MANY = 1e-4, 1e-3  # of the objective, for up to _MANY assets and for more
_MANY = 100
FEW_ASSETS = 40
MOST_CELLS = 2_000_000  # scenarios × assets


def require_size(scenarios: int, assets: int) -> None:
    if assets > FEW_ASSETS and scenarios * assets > MOST_CELLS:
        raise InputError(
            f"A choice among {assets:,} whole candidates on {scenarios:,} scenarios is too large. With over "
            f"{FEW_ASSETS} candidates, their number times that of the scenarios may be at most "
            f"{MOST_CELLS:,}. Use fewer of either, or allow parts of a candidate."
        )


def best_in_whole_units(
    region: Region, solve: Relaxation, rank: Callable[[Floats], Rank], start: Floats
) -> Floats:
    """The best point of the region, given one that is allowed and a solver that ignores the steps."""
    best, bound = branch_and_bound(region, solve, rank, start, _MOST_NODES)
    if bound is not None:
        gap = max(rank(best)[0] - bound, 0) / (abs(rank(best)[0]) or 1)
        warnings.warn(
            f"The search in whole units stopped after {_MOST_NODES:,} trials. The answer meets the limits, "
            f"and its objective is within {gap:.2%} of the best. Larger units or tighter bounds shorten it.",
            stacklevel=2,
        )
    return best


def branch_and_bound(
    region: Region, solve: Relaxation, rank: Callable[[Floats], Rank], start: Floats, nodes: int
) -> tuple[Floats, float | None]:
    """The best point found in so many nodes and, unless it is proved the best, a bound on its rank."""
    best, best_rank = start, rank(start)
    order = itertools.count()
    waiting: list[tuple[Rank, int, Region]] = []
    node: Region | None = region
    for _ in range(nodes):
        if node is None:
            while waiting and not _better(waiting[0][0], best_rank):
                heapq.heappop(waiting)
            if not waiting:
                break
            node = heapq.heappop(waiting)[2]
        x = solve(node.divisible())
        if x is None or not _better(bound := rank(x), best_rank):
            node = None
        elif (branches := _branches(node, x)) is None:
            best, best_rank, node = region.snapped(x), bound, None
        else:
            node, further = branches  # diving finds a good answer early, which prunes the rest
            heapq.heappush(waiting, (bound, next(order), further))
    return best, waiting[0][0][0] if waiting else None


def mixed_integer(
    region: Region,
    gain: Floats,
    losses: Floats,
    prices: Floats,
    edges: tuple[float, float],
    start: Floats,
) -> tuple[Floats, float | None]:
    """The x with the least edge + Σ priceₛ · max(0, lossₛ · x − edge) − gain · x, and a bound if unproved.

    This is Rockafellar and Uryasev's (2002) programme, with a row per scenario. The edge lies within edges.
    """
    highs, (count, assets) = region.programme(gain), losses.shape
    ceilings = np.append(edges[1], np.full(count, np.inf))
    highs.addVars(count + 1, np.append(edges[0], np.zeros(count)), ceilings)
    highs.changeColsCost(count + 1, assets + _highs.positions(count + 1), np.append(1.0, prices))
    values = np.column_stack([-losses * region.units, np.ones((count, 2))])
    shared = np.tile(_highs.positions(assets + 1), (count, 1))
    places = np.column_stack([shared, assets + 1 + _highs.positions(count)])
    ends, starts = (np.zeros(count), np.full(count, np.inf)), _highs.positions(count) * (assets + 2)
    highs.addRows(count, *ends, values.size, starts, places.ravel(), values.ravel())
    order, lost = np.argsort(-losses @ start), losses @ start
    edge = np.clip(lost[order][min(np.searchsorted(prices[order].cumsum(), 1), count - 1)], *edges)
    first = highspy.HighsSolution()
    first.col_value = [*start / region.units, edge, *(lost - edge).clip(min=0)]
    highs.setSolution(first)
    highs.setOptionValue("mip_rel_gap", _GAP if assets <= _MANY else _GAP_OF_MANY)
    highs.setOptionValue("presolve", "off")
    _highs.attempt(highs)
    solution, proved = highs.getSolution(), highs.getModelStatus() == _highs.Status.kOptimal
    x = (
        region.snapped(np.array(solution.col_value[:assets]) * region.units)
        if solution.value_valid
        else start
    )
    return x, None if proved else highs.getInfo().mip_dual_bound


def _better(one: Rank, other: Rank) -> bool:
    if abs(one[0] - other[0]) > 1e-9 * abs(other[0]) + 1e-13:
        return one[0] < other[0]
    return one[1] < other[1] - 1e-9 * abs(other[1]) - 1e-13


def _branches(region: Region, x: Floats) -> tuple[Region, Region] | None:
    """The region either side of the weight that is furthest from whole, the nearer side first."""
    x = np.clip(x, region.lower, region.upper)
    misses = x - region.snapped(x)
    i = int(np.abs(misses).argmax())
    if abs(misses[i]) <= 1e-9:
        return None
    lower, upper, below = region.lower.copy(), region.upper.copy(), np.floor(x[i] / region.steps[i])
    upper[i], lower[i] = below * region.steps[i], (below + 1) * region.steps[i]
    down, up = replace(region, upper=upper), replace(region, lower=lower)
    return (down, up) if misses[i] > 0 else (up, down)
