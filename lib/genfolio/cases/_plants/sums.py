"""A pool of hourly years, summed into months once, from which the monthly engines draw."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from genfolio import drivers
from genfolio._checks import Floats
from genfolio.cases._hourly.tables import LOAD

MONTH_HOURS = np.array(drivers.MONTH_HOURS, dtype=int)
MONTH = np.repeat(np.arange(12), MONTH_HOURS)

_THRESHOLDS = 48


@dataclass(frozen=True, eq=False)
class Hours:
    """The pool. At a price level L, an hour's price is base + L × (price − base).

    price: (stages of growth, years, 8760) per MWh. Every stage has the same weather.
    profiles: for the load and each source, (years, 8760) with a long-run mean of 1.
    base: 0, or the market's floor if that is above 0.
    levels: the range of L that the paths cover, over which a battery's dispatch is adapted to the level.
    shifts: (3, stages, years, 8760): what one unit of each model error adds to the price, or None.
    sizes: what multiplies each profile to give MW, by stage; for recorded years, by stage, year and hour.
    """

    price: Floats
    profiles: Mapping[str, Floats]
    base: float = 0.0
    levels: tuple[float, float] = (0.5, 2.0)
    shifts: Floats | None = None
    sizes: Mapping[str, list[Any]] = field(default_factory=dict)

    def system(self, stage: int) -> tuple[Floats, Floats]:
        """The MW of the load, and of all the weather-driven sources, at one stage."""
        mw = {name: self.profiles[name] * size[stage] for name, size in self.sizes.items()}
        load = mw.pop(LOAD)
        return load, sum(mw.values(), np.zeros_like(load))

    @cached_property
    def worths(self) -> list[Floats]:
        """What a flow is multiplied by: the price above the base, and then each of the shifts."""
        return [self.price - self.base, *(() if self.shifts is None else self.shifts)]


@dataclass(frozen=True, eq=False)
class Draws:
    """Which year of the pool each path takes in each year of a study, and at what price level.

    year: (paths, years). stage: (years,), fractional between two stages. level: broadcasts to
    (paths, 12 × years), and is above 0. Every result has that shape, and starts in January.
    errors: (3, paths, years) of the model's errors, or None for none.
    """

    year: np.ndarray
    stage: Floats
    level: Any = 1.0
    errors: Floats | None = None

    def first(self, years: int) -> "Draws":
        errors = None if self.errors is None else self.errors[..., :years]
        return Draws(self.year[:, :years], self.stage[:years], self.level[..., : 12 * years], errors)

    @cached_property
    def monthly_errors(self) -> Floats | None:
        return None if self.errors is None else self.errors.repeat(12, axis=2)


@dataclass(frozen=True, eq=False)
class Energy:
    """MWh in each month, and their worth at spot. Each is a number, a row, or a row per path."""

    mwh: Any
    value: Any

    def times(self, factor: Any) -> "Energy":
        if np.ndim(factor) == 0 and factor == 1:
            return self
        return Energy(*(part * factor if np.ndim(part) else 0.0 for part in (self.mwh, self.value)))

    def __add__(self, other: "Energy") -> "Energy":
        return Energy(self.mwh + other.mwh, self.value + other.value)

    def __sub__(self, other: "Energy") -> "Energy":
        return Energy(self.mwh - other.mwh, self.value - other.value)


@dataclass(frozen=True, eq=False)
class Sums:
    """Monthly sums of an hourly flow, at each node of one variable on which the flow depends.

    table: (quantities, stages, years, nodes, 12). The first two quantities are the MWh, and their worth above
    the base at a level of 1. Any others are what each model error adds to that worth. Between two nodes, the
    flow is a mix of the two: it can be run, so a margin that was the best at each node errs only by the
    square of their distance.
    """

    table: Floats
    nodes: Floats
    base: float

    @classmethod
    def of(cls, hours: Hours, mw: Any) -> Self:
        """Of a flow that depends on nothing: MW that broadcast to the pool's prices."""
        return cls(summed(hours, mw)[..., None, :], np.ones(1), hours.base)

    @classmethod
    def above(cls, hours: Hours, mw: Any) -> Self:
        """Of MW that flow only in hours whose price, less the base, is above the node."""
        excess = hours.price - hours.base
        # Quantiles resolve the usual prices, and steps of equal ratio resolve the rare peaks.
        usual = np.quantile(excess[..., ::7], np.linspace(0, 1, _THRESHOLDS + 1)[1:-1])
        peaks = np.geomspace(max(excess.mean(), 1e-9), max(excess.max(), 1e-9), _THRESHOLDS // 2)
        piles = np.append(usual[1:][np.diff(usual) == 0], excess.min())  # such as the prices at 0
        nodes = np.unique([0, *usual, *peaks, *(piles - 1e-9)])
        table = np.empty((1 + len(hours.worths), *excess.shape[:2], len(nodes), 12))
        flow = np.broadcast_to(mw, excess.shape)
        for year in np.ndindex(excess.shape[:2]):
            cell = 12 * (nodes.searchsorted(excess[year]) - 1) + MONTH
            for quantity, weights in enumerate([flow[year], *(flow[year] * x[year] for x in hours.worths)]):
                between = np.bincount(cell, weights, 12 * len(nodes)).reshape(-1, 12)
                table[quantity][year] = between[::-1].cumsum(axis=0)[::-1]
        return cls(table, nodes, hours.base)

    def at(self, draws: Draws, node: Any = 1.0) -> Energy:
        mwh, excess, *shifts = self.drawn(draws, node)
        if shifts and draws.monthly_errors is not None:
            for shift, error in zip(shifts, draws.monthly_errors, strict=True):
                excess = excess + shift * error
        return Energy(mwh, self.base * mwh + draws.level * excess)

    def drawn(self, draws: Draws, node: Any = 1.0) -> Floats:
        """(quantities, paths, months). Beyond the nodes, the nearest one holds."""
        (paths, years), (quantities, _, pool, nodes, _) = draws.year.shape, self.table.shape
        by_year = between(self.table, draws.stage, axis=1)
        row = np.arange(years) * pool + draws.year
        if nodes == 1:
            return by_year.reshape(quantities, -1, 12)[:, row].reshape(quantities, paths, -1)
        place = np.interp(node, self.nodes, np.arange(nodes))
        lower = place.astype(int).clip(max=nodes - 2)
        cell = (12 * nodes * row[..., None] + np.arange(12)).reshape(paths, -1) + 12 * lower
        low, high = (by_year.reshape(quantities, -1).take(cell + step, axis=1) for step in (0, 12))
        return low + (place - lower) * (high - low)


def summed(hours: Hours, mw: Any) -> Floats:
    """(quantities, stages, years, 12): the MWh of each month, and then their sum with each of the worths."""
    flow, ends = np.broadcast_to(mw, hours.price.shape), MONTH_HOURS.cumsum()
    months = [slice(end - length, end) for end, length in zip(ends, MONTH_HOURS, strict=True)]
    worths = (
        np.stack([np.einsum("syh,syh->sy", flow[..., month], worth[..., month]) for month in months], axis=2)
        for worth in hours.worths
    )
    return np.stack(np.broadcast_arrays(by_month(mw * np.ones(len(MONTH))), *worths))


def by_month(hourly: Floats) -> Floats:
    return np.add.reduceat(hourly, MONTH_HOURS.cumsum() - MONTH_HOURS, axis=-1)


def between(values: Floats, place: Floats, axis: int) -> Floats:
    """Linear interpolation at fractional positions along one axis."""
    low, high = (values.take(whole(place).astype(int), axis=axis) for whole in (np.floor, np.ceil))
    return low + (place % 1).reshape(-1, *[1] * (values.ndim - axis - 1)) * (high - low)
