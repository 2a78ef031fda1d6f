"""A battery that buys and sells at hourly prices, alone or behind a plant's grid connection.

The backward recursion on the marginal value of stored energy, and the dispatch that follows from it.

Let x(t, λ) be the energy in the store, after hour t, whose marginal value is above λ. An hour in which a MWh
sells for more than λ adds what it can sell to x, and one in which it costs less takes off what it can buy:

    x(t − 1, λ) = clip(x(t, λ) + sellable · [sell > λ] − buyable · [buy ≤ λ], 0, capacity)

In hour t the battery charges towards x(t, buy) and discharges towards x(t, sell), so only these values are
computed. Unrolled, x(t, λ) = max over j of min(S_j, capacity + min of S_0 … S_j), where S_j sums the terms of
the next j hours. It is final once S has ranged over the whole capacity, which usually takes under a day.
No grid of states is involved, so the result is that of the linear programme.

Hours of negative price, in which charging and discharging at once would pay and is not possible.

In such an hour a stored MWh sells for more than it costs, so the problem is not convex. It is first relaxed:
the hour is shared between charging and discharging, and the battery makes the net move. What the sharing
would have earned bounds the loss. A year whose bound is too large is solved again on a grid of states, which
settles the direction of each such hour.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from operator import itemgetter
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.market import _arrays

_CELLS_IN_CACHE = 36_000
_CELLS_IN_WINDOW = 100_000
_STEPS_BETWEEN_COUNTS = 4
_FEW = 0.15  # the share of unfinished values below which picking them out is faster than advancing all


@dataclass(frozen=True)
class Offer:
    """A price per MWh in the store, as (hours, years), and the MWh on offer: the same shape or one number."""

    price: Floats
    mwh: Any

    def each(self, change: Callable[[Floats], Floats]) -> "Offer":
        return Offer(change(self.price), change(self.mwh) if np.ndim(self.mwh) else self.mwh)


def levels(sell: Offer, buys: list[Offer], capacity: float, *, day: int | None = None) -> Floats:
    """The energy stored after each hour, from empty. buys are in order of price, and none is below sell.

    With day, each run of that many hours is planned on its own prices, as if the next day repeated them.
    """
    hours, years = sell.price.shape
    offers = [sell, *buys]
    if day is None:
        floor, *ceilings = _targets(offers, capacity, hours)
    else:
        planned = _targets([offer.each(lambda x: _twice(x, day)) for offer in offers], capacity, day)
        floor, *ceilings = (x.reshape(day, -1, years).swapaxes(0, 1).reshape(hours, years) for x in planned)
        last = _targets([offer.each(lambda x: x[-day:]) for offer in offers], capacity, day)
        for target, own in zip((floor, *ceilings), last, strict=True):
            target[-day:] = own  # no day follows the last
    reach = [sum(buy.mwh for buy in buys[: n + 1]) for n in range(len(buys))]
    return _follow(floor, sell.mwh, ceilings, reach)


def _follow(floor: Floats, down: Any, ceilings: list[Floats], ups: list[Any]) -> Floats:
    """Move towards the targets, hour after hour.

    A store soon forgets how it started. So stretches of time are run side by side, and run again from where
    the one before ended until nothing changes. That equals one pass, in far fewer steps.
    """
    hours, years = floor.shape
    stretches = max(n for n in range(1, math.isqrt(hours) + 1) if hours % n == 0)

    def by_hour(values: Any) -> Floats:
        return np.broadcast_to(values, (hours, years)).reshape(stretches, -1, years).swapaxes(0, 1)

    floor, down = by_hour(floor), by_hour(down)
    charging = [(by_hour(ceiling), by_hour(up)) for ceiling, up in zip(ceilings, ups, strict=True)]
    stored, start = np.full(floor.shape, np.nan), np.zeros((stretches, years))
    while True:
        level = start
        for hour in range(len(stored)):
            charged = level
            for ceiling, up in charging:
                charged = np.maximum(charged, np.minimum(ceiling[hour], level + up[hour]))
            level = np.minimum(charged, np.maximum(floor[hour], charged - down[hour]))
            if hour % _STEPS_BETWEEN_COUNTS == 0 and np.array_equal(level, stored[hour]):
                break
            stored[hour] = level
        if np.array_equal(start[1:], stored[-1, :-1]):
            return stored.swapaxes(0, 1).reshape(hours, years)
        start[1:] = stored[-1, :-1]


def _twice(values: Floats, day: int) -> Floats:
    """(hours, years) as (2 days of hours, days × years)."""
    by_day = values.reshape(-1, day, values.shape[1]).swapaxes(0, 1).reshape(day, -1)
    return np.vstack([by_day, by_day])


def _targets(offers: list[Offer], capacity: float, hours: int) -> list[Floats]:
    """x(t, λ) in the first hours, with λ the price of each offer in turn.

    The search counts energy as a share of the capacity, and in single precision, which is twice as fast.
    """
    years = offers[0].price.shape[1]

    def flat(values: Any, after_the_end: float) -> Any:
        if not np.ndim(values):
            return np.float32(values)
        return np.concatenate([values.ravel(), np.full(years, after_the_end)], dtype=np.float32)

    # After the end, energy is worth nothing: any amount can be bought or sold at a price of 0.
    ahead = [Offer(flat(offer.price, 0), flat(offer.mwh / capacity, 1)) for offer in offers]
    targets = np.empty((len(offers), hours * years))
    for start in range(0, hours * years, _CELLS_IN_CACHE):
        cells = slice(start, min(start + _CELLS_IN_CACHE, hours * years))
        for number, offer in enumerate(ahead):
            value = offer.price[cells]
            if number == 0:  # just below the selling price, so that the battery waits when it is indifferent
                value = value - (2e-7 * np.abs(value) + 1e-30)
            targets[number, cells] = _worth_more(value, start, years, ahead)
    targets *= capacity
    return list(targets.reshape(-1, hours, years))


def _worth_more(value: Floats, start: int, stride: int, offers: list[Offer]) -> np.ndarray:
    """x over the capacity, for the cells from start on. A cell's next hour lies stride cells further."""
    total, least, most = np.zeros((3, len(value)), np.float32)  # x lies between least and most
    most += 1
    first, last, steps = start + stride, len(offers[0].price) - len(value), 0
    while first <= last:
        total += _term(value, offers, itemgetter(slice(first, first + len(value))))
        np.minimum(most, total + 1, out=most)
        np.maximum(least, np.minimum(total, most), out=least)
        first, steps = first + stride, steps + 1
        if steps % _STEPS_BETWEEN_COUNTS == 0 and np.count_nonzero(least < most) < _FEW * len(value):
            break
    left, width = np.flatnonzero(least < most), 8
    while len(left):
        cells = (first + left) + stride * np.arange(width)[:, None]
        sums = _term(value[left], offers, partial(np.take, indices=cells, mode="clip"))
        spans = sums, sums.clip(0, 1), sums.clip(max=0) + 1
        while len(spans[0]) > 1:
            spans = _joined([x[::2] for x in spans], [x[1::2] for x in spans])
        so_far = total[left], least[left], most[left]
        total[left], least[left], most[left] = _joined(so_far, [x[0] for x in spans])
        left = left[least[left] < most[left]]
        first, width = first + width * stride, width * (2 if width * len(left) < _CELLS_IN_WINDOW else 1)
    return least


def _joined(earlier: Sequence[np.ndarray], later: Sequence[np.ndarray]) -> tuple[Any, Any, Any]:
    """The total of two spans of hours, and the bounds that they set on x, from those of each."""
    total, least, most = earlier
    return (
        total + later[0],
        np.maximum(least, np.minimum(total + later[1], most)),
        np.minimum(most, total + later[2]),
    )


def _term(value: Floats, offers: list[Offer], pick: Callable[[Floats], Floats]) -> Floats:
    sell, *buys = offers
    term = (pick(sell.price) > value) * (pick(sell.mwh) if sell.mwh.ndim else sell.mwh)
    for buy in buys:
        term -= (pick(buy.price) <= value) * (pick(buy.mwh) if buy.mwh.ndim else buy.mwh)
    return term


_TOLERANCE = 0.004  # of the margin
_MOST_CHARGES = 20
_WORK = 4e7  # hours × states × moves, for one year on the grid
_MOST_STATES = 2_000
_CELLS_IN_MEMORY = 8e6


def best_levels(sell: Offer, buys: list[Offer], capacity: float, *, day: int | None) -> Floats:
    """The energy stored after each hour, as (hours, years)."""
    buy, dearer = buys[0], buys[1:]
    either = (sell.price > buy.price) & (sell.mwh > 0) & (buy.mwh > 0)
    if not either.any():
        return levels(sell, buys, capacity, day=day)
    hours, years = np.nonzero(either)
    down, up = (np.broadcast_to(offer.mwh, either.shape)[hours, years] for offer in (sell, buy))
    high, low = sell.price[hours, years], buy.price[hours, years]
    shared = (down * high + up * low) / (down + up)
    selling, buying = sell.price.copy(), buy.price.copy()
    selling[hours, years] = buying[hours, years] = shared
    stored = levels(Offer(selling, sell.mwh), [Offer(buying, buy.mwh), *dearer], capacity, day=day)
    if day is not None:
        return stored
    move = stored[hours, years] - stored[hours - 1, years] * (hours > 0)
    forgone = np.minimum((up - move) * (shared - low), (down + move) * (high - shared)).clip(min=0)
    margin = _margin(stored, sell, buys)
    doubtful = np.flatnonzero(np.bincount(years, forgone, len(margin)) > _TOLERANCE * margin)
    if len(doubtful):
        sell, *buys = (offer.each(lambda x: x[:, doubtful]) for offer in (sell, *buys))
        again = _one_way(sell, buys, capacity, either[:, doubtful])
        better = _margin(again, sell, buys) > margin[doubtful]
        stored[:, doubtful[better]] = again[:, better]
    return stored


def _margin(stored: Floats, sell: Offer, buys: list[Offer]) -> Floats:
    return earned(np.diff(stored, axis=0, prepend=0), sell, buys).sum(axis=0)


def _rationed(stored: Floats, most: float, sell: Offer, buys: list[Offer], best: Callable) -> Floats:
    """The levels that draw at most this many MWh from the store in each year, from those without a limit.

    The limit acts as a charge on each MWh drawn, its dual price. A plan that draws too much and one that
    draws too little are improved at the charge at which they earn the same, and then mixed to meet the limit.
    """

    def drawn(plan: Floats) -> Floats:
        return -np.diff(plan, axis=0, prepend=0).clip(max=0).sum(axis=0)

    if not len(binds := np.flatnonzero(drawn(stored) > most)):
        return stored
    sell, *buys = (offer.each(lambda x: x[:, binds]) for offer in (sell, *buys))
    over, under = stored[:, binds], np.zeros_like(sell.price)
    for _ in range(_MOST_CHARGES):
        margin = _margin(over, sell, buys)
        charge = (margin - _margin(under, sell, buys)) / (drawn(over) - drawn(under))
        plan = best(Offer(sell.price - charge, sell.mwh), buys)
        gain = _margin(plan, sell, buys) - margin - charge * (drawn(plan) - drawn(over))
        over, under = np.where(drawn(plan) > most, [plan, under], [over, plan])
        if (gain <= _TOLERANCE * _margin(under, sell, buys)).all():
            break
    stored[:, binds] = under + (over - under) * (most - drawn(under)) / (drawn(over) - drawn(under))
    return stored


def earned(move: Floats, sell: Offer, buys: list[Offer]) -> Floats:
    """The money from changing the stored energy by move, buying at the cheapest offer first."""
    left = np.maximum(move, 0)
    money = (left - move) * sell.price
    for buy in buys[:-1]:
        taken = np.minimum(left, buy.mwh)
        money, left = money - taken * buy.price, left - taken
    return money - left * buys[-1].price


def _one_way(sell: Offer, buys: list[Offer], capacity: float, either: np.ndarray) -> Floats:
    """The exact dispatch, given the direction that the grid chooses in each hour that could go either way."""
    hours, years = either.shape
    reach = float(np.max(sell.mwh)), float(np.max(sum(buy.mwh for buy in buys)))
    slices = _slices(np.minimum(np.divide(reach, capacity), 1), hours)
    falls, group = np.empty_like(either), math.ceil(_CELLS_IN_MEMORY / hours / slices)
    for first in range(0, years, group):
        some = slice(first, first + group)
        own = [offer.each(itemgetter((slice(None), some, None))) for offer in (sell, *buys)]
        falls[:, some] = _grid_moves(own[0], own[1:], capacity / slices, slices) < 0
    buys = [Offer(buy.price, buy.mwh * ~(either & falls)) for buy in buys]
    return levels(Offer(sell.price, sell.mwh * ~(either & ~falls)), buys, capacity)


def _slices(reach: Floats, hours: int) -> int:
    """An affordable number of slices, of which an hour at full power moves nearly a whole number."""
    most = max(min(math.sqrt(_WORK / hours / reach.sum()), _MOST_STATES), 2 / reach.min())
    counts = np.arange(math.ceil(most / 2), math.ceil(most) + 1)
    moved = counts[:, None] * reach
    return int(counts[np.abs(moved.round() / moved - 1).sum(axis=1).argmin()])


def _grid_moves(sell: Offer, buys: list[Offer], size: float, slices: int) -> np.ndarray:
    """Dynamic programming over every move between slices of this size. Offers are (hours, years, 1)."""
    hours, years, _ = sell.price.shape
    down, up = (np.minimum(np.round(x / size), slices) for x in (sell.mwh, sum(buy.mwh for buy in buys)))
    below, above = int(down.max()), int(up.max())
    moves = np.arange(-below, above + 1)
    money = np.where(
        (moves >= -down) & (moves <= up), earned(moves.astype(np.float64) * size, sell, buys), -np.inf
    )
    future = np.full((hours + 1, years, below + slices + 1 + above), -np.inf)
    inside = future[..., below : below + slices + 1]
    inside[hours] = 0
    after_move = sliding_window_view(future, slices + 1, axis=2)  # hours, years, moves, states
    for hour in reversed(range(hours)):
        np.max(after_move[hour + 1] + money[hour, :, :, None], axis=1, out=inside[hour])
    chosen, state, each = np.empty((hours, years), int), np.zeros(years, int), np.arange(years)
    for hour in range(hours):
        chosen[hour] = moves[(after_move[hour + 1, each, :, state] + money[hour]).argmax(axis=1)]
        state += chosen[hour]
    return chosen


# A battery that buys and sells at hourly prices, alone or behind a plant's grid connection.

_DAY = 24
_CELLS_AT_ONCE = 140_160  # 16 years: more would not stay in the processor's cache


@dataclass(frozen=True, eq=False)
class BatteryDispatch:
    """What a battery does. Every field but margin has the shape of the prices.

    margin: sales less purchases and cycle cost: one number, or one for each year. Behind a plant's
        connection, it is what the battery adds to the revenue of the plant alone.
    charge, discharge: MW at the grid side of the battery. No hour has both.
    stored: MWh in the store at the end of each hour.
    export: net MW that the site sends to the grid, the plant's included.
    """

    margin: Any
    charge: Floats
    discharge: Floats
    stored: Floats
    export: Floats


@dataclass(frozen=True)
class Battery:
    """A store that starts empty, and whose trades do not move the price.

    power_mw: the most that it charges or discharges, measured at the grid.
    energy_mwh: the most that it holds, measured in the store.
    efficiency: of the round trip, as a fraction. Its square root applies each way.
    cycle_cost: the cost of wear, per MWh discharged.
    cycles_per_year: the most times that energy_mwh may be drawn from the store in 8,760 hours, or None.

    It maximises Σ price × (discharge − charge) − cycle_cost × discharge, which is a linear programme.

    >>> round(Battery(1, 1, 0.81).dispatch([10, 100]).margin, 2)  # buys 1 MWh, and sells 0.81
    71.0
    """

    power_mw: float
    energy_mwh: float
    efficiency: float
    _: KW_ONLY
    cycle_cost: float = 0.0
    cycles_per_year: float | None = None

    def __post_init__(self) -> None:
        for name in ("power_mw", "energy_mwh", "cycle_cost"):
            object.__setattr__(self, name, _checks.number(name, getattr(self, name), low=0))
        object.__setattr__(self, "efficiency", _checks.number("efficiency", self.efficiency, above=0, high=1))
        if self.cycles_per_year is not None:
            _checks.number("cycles_per_year", self.cycles_per_year, low=0)

    def dispatch(
        self,
        price: ArrayLike,
        *,
        foresight: Literal["perfect", "day_ahead"] = "perfect",
        plant_mw: ArrayLike = 0.0,
        connection_mw: ArrayLike | None = None,
        charges_from_grid: bool = True,
        stops_at_negative_prices: bool = False,
    ) -> BatteryDispatch:
        """The most profitable dispatch at these prices per MWh, given as (hours,) or (years, hours).

        foresight: "perfect" knows all prices. "day_ahead" knows the 24 hours of the current day, and values
            what it keeps overnight as if the next day repeated them.
        plant_mw: the hourly output of a plant on the same connection.
        connection_mw: the most that the site exports or imports. Output above it is stored or lost, and the
            battery discharges only into the room that the plant leaves. Hourly values limit the exports, as
            curtailment does, and the highest of them limits the imports.
        charges_from_grid: if False, the battery stores only the plant's output.
        stops_at_negative_prices: if True, the plant exports nothing while the price is below 0.
        """
        prices, plant = _arrays.hourly(price, plant_mw)
        hours = prices.shape[-1]
        if foresight not in ("perfect", "day_ahead"):
            raise InputError(f"foresight is {foresight!r}; it must be 'perfect' or 'day_ahead'.")
        if foresight == "day_ahead" and hours % _DAY:
            raise InputError(
                f"price has {hours:,} hours, and day-ahead foresight needs whole days. Give a multiple of "
                "24 hours that starts at midnight."
            )
        limit: Any = math.inf if connection_mw is None else connection_mw
        if np.ndim(limit):
            limit = np.atleast_2d(_arrays.hourly(price, limit)[1])
        elif connection_mw is not None:
            limit = _checks.number("connection_mw", limit, above=0)
        imports = float(np.max(limit)) if charges_from_grid else 0.0
        by_year, output = np.atleast_2d(prices, plant)
        margin, flows = np.empty(len(by_year)), np.empty((4, *by_year.shape))
        groups = math.ceil(by_year.size / _CELLS_AT_ONCE)
        size = math.ceil(len(by_year) / groups)
        for some in (slice(first, first + size) for first in range(0, len(by_year), size)):
            own = output[some].T.copy() if output[some].any() else None
            site = _Site(limit[some].T if np.ndim(limit) else limit, imports, stops_at_negative_prices)
            day = _DAY if foresight == "day_ahead" else None
            margin[some] = self._run(by_year[some].T.copy(), own, site, day, flows[:, some])
        return BatteryDispatch(
            margin if prices.ndim == 2 else float(margin[0]), *flows.reshape(4, *prices.shape)
        )

    def _run(
        self, price: Floats, plant: Floats | None, site: "_Site", day: int | None, out: Floats
    ) -> Floats:
        """Fill out with the four flows, and return the margins. price and plant are (hours, years)."""
        one_way, power = math.sqrt(self.efficiency), self.power_mw
        alone: Any = 0.0
        if plant is not None:
            alone = np.minimum(plant, site.limit) * ((price >= 0) if site.stops else 1.0)
        room = np.minimum(power, site.limit - alone)
        paid = np.minimum(power, alone + site.imports)
        sell = Offer((price - self.cycle_cost) * one_way, room / one_way)
        buys = [Offer(price / one_way, paid * one_way)]
        if plant is not None and (plant > alone).any():  # output that would be lost is free
            free, cost = np.minimum(power, plant - alone), buys[0].price
            first = np.where(price < 0, paid, free)
            second = np.minimum(power, paid + free) - first
            buys = [Offer(cost.clip(max=0), first * one_way), Offer(cost.clip(min=0), second * one_way)]
        # The store can hold no more than it can buy, and an unreachable ceiling would only slow the search.
        capacity = min(self.energy_mwh, len(price) * float(np.max(sum(buy.mwh for buy in buys))))
        stored = best_levels(sell, buys, capacity, day=day) if capacity else np.zeros_like(price)
        if self.cycles_per_year is not None:
            most = self.cycles_per_year * self.energy_mwh * len(price) / 8760
            stored = _rationed(stored, most, sell, buys, partial(best_levels, capacity=capacity, day=day))
        move = np.diff(stored, axis=0, prepend=0)
        charge, discharge, level, export = out
        level[:], rise = stored.T, move.T.copy()
        np.clip(rise / one_way, 0, power, out=charge)
        np.clip(rise * -one_way, 0, power, out=discharge)
        bought = charge
        if len(buys) == 2:
            bought = np.where(price.T < 0, np.minimum(charge, paid.T), np.maximum(charge - free.T, 0))
        export[:] = np.transpose(alone) + discharge - bought
        return earned(move, sell, buys).sum(axis=0)


@dataclass(frozen=True)
class _Site:
    limit: Any  # on exports, in MW
    imports: float
    stops: bool
