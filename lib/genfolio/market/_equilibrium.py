"""Competing batteries whose trades move the price, settled where none gains by trading otherwise.

That is the dispatch x which minimises the area under the price curves, Σ_t ∫_0^x(t) price_t(y) dy, because
the first-order conditions of this convex programme are those of a price-taker at the prices that result.

It is solved by discrete differential dynamic programming (Heidari and others, 1971): each pass finds the
best change of the stored energy in whole blocks, and the next pass halves the block. The worth of stored
energy is concave, so a step of the recursion only merges two sorted lists of prices.
"""

import math
from collections.abc import Callable

import numpy as np

from genfolio._checks import Floats
from genfolio.market._battery import Battery

_BLOCKS_IN_HOUR = 2  # by which one pass may change an hour's trade
_HALVINGS = 9  # the last block is 0.1% of an hour at full power
_STRETCH = 30  # times the duration of the store: the hours that a pass plans together


def equilibrium(fleet: Battery, price: Callable[[Floats], Floats], shape: tuple[int, int]) -> Floats:
    """The MW that the fleet buys in each hour of each year, negative where it sells. It starts empty.

    price takes such an array of years × hours to the prices per MWh that result, and must rise with it.

    With two hours whose prices differ by 60, and rise by 0.01 for each MW, competitors move 60 / (2 × 0.01):

    >>> bought = equilibrium(Battery(4000, 4000, 1), lambda mw: [20, 80] + 0.01 * mw, (1, 2))
    >>> bought.round(-1).tolist()
    [[3000.0, -3000.0]]
    """
    stored, hours = np.zeros(shape), shape[1]
    if fleet.power_mw and fleet.energy_mwh:
        duration = fleet.energy_mwh / fleet.power_mw
        least = min(_STRETCH * max(duration, 4), hours)
        length = next(n for n in range(math.ceil(least), hours + 1) if hours % n == 0)
        reach = math.ceil(2 * min(max(duration, 3), hours))
        for number, halvings in enumerate([0, *range(_HALVINGS + 1)]):
            block = min(fleet.power_mw, fleet.energy_mwh) / 2 ** (1 + halvings)
            # A pass leaves the ends of its stretches as they are, so the next puts them elsewhere.
            start = round(0.382 * number * length) if length < hours else 0
            stored += block * _best_change(fleet, price, stored, block, reach, length, start)
    return _bought(fleet, np.diff(stored, prepend=0))


def gap(fleet: Battery, price: Floats, bought: Floats) -> float:
    """What a price-taker could earn at these prices beyond what the fleet does, as a share of the former."""
    best = float(np.sum(fleet.dispatch(price).margin))
    return (best + float((price * bought).sum())) / best if best > 0 else 0.0


def _bought(fleet: Battery, move: Floats) -> Floats:
    one_way = math.sqrt(fleet.efficiency)
    return np.maximum(move / one_way, move * one_way)


def _costs(fleet: Battery, price: Callable[[Floats], Floats], move: Floats, block: float) -> np.ndarray:
    """Years × hours × blocks: the cost of each block by which an hour's move could be lower or higher."""
    ends = [_bought(fleet, move + n * block) for n in range(-_BLOCKS_IN_HOUR, _BLOCKS_IN_HOUR + 1)]
    most, costs = fleet.power_mw * (1 + 1e-9), np.empty((*move.shape, len(ends) - 1), np.float32)
    for n in range(len(ends) - 1):
        low, high, side = ends[n], ends[n + 1], 1 if n >= _BLOCKS_IN_HOUR else -1
        cost = price((low + high) / 2) * (high - low)
        cost += side * (1e-6 * np.abs(cost) + 1e-12)  # so that it stays put when it is indifferent
        cost[high > most if side > 0 else low < -most] = side * np.inf
        costs[..., n] = cost
    # At a negative price, losses pay, which is not convex. There a block is made to cost at least the last.
    middle = _BLOCKS_IN_HOUR
    costs[..., middle - 1] = np.minimum(costs[..., middle - 1], costs[..., middle])
    for n in range(1, middle):
        costs[..., middle + n] = np.maximum(costs[..., middle + n], costs[..., middle + n - 1])
        costs[..., middle - 1 - n] = np.minimum(costs[..., middle - 1 - n], costs[..., middle - n])
    return costs


def _best_change(
    fleet: Battery,
    price: Callable[[Floats], Floats],
    stored: Floats,
    block: float,
    reach: int,
    length: int,
    start: int,
) -> np.ndarray:
    """The blocks to add to the store after each hour, from −reach to reach."""

    def by_hour(values: np.ndarray) -> np.ndarray:
        stretches = np.roll(values, -start, axis=1).reshape(-1, length, values.shape[2])
        return np.ascontiguousarray(stretches.swapaxes(0, 1))

    costs = by_hour(_costs(fleet, price, np.diff(stored, prepend=0), block))
    room = np.stack([stored, fleet.energy_mwh - stored], axis=-1) / block + 1e-6
    room[:, -1] = 0  # the year ends empty, as it starts
    room = by_hour(room.astype(np.float32))
    room[-1] = 0
    side, rows = _BLOCKS_IN_HOUR, costs.shape[1]
    edges = np.arange(-reach - side, reach + side, dtype=np.float32)  # the lower edge of each block
    worth = np.zeros((length, rows, len(edges)), np.float32)  # of each block held after each hour
    worth[..., :side], worth[..., -side:] = np.inf, -np.inf
    for hour in reversed(range(length)):
        np.copyto(worth[hour], np.inf, where=edges < -room[hour, :, :1])
        np.copyto(worth[hour], -np.inf, where=edges + 1 > room[hour, :, 1:])
        if hour:
            merged = np.sort(np.hstack([worth[hour, :, side:-side], costs[hour]]))
            worth[hour - 1, :, side:-side] = merged[:, ::-1][:, side:-side]
    change, now = np.empty((length, rows), int), np.zeros(rows, int)
    nearby = (len(edges) * np.arange(rows) + reach)[:, None] + np.arange(2 * side)
    for hour in range(length):
        pays = worth[hour].take(nearby + now[:, None]) > costs[hour]
        change[hour] = now = now - side + pays @ np.ones(2 * side, int)
    return np.roll(change.T.reshape(stored.shape), start, axis=1)
