"""The plants and the battery behind one grid connection, summed into months for each shape of sale."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.optimize import brentq

from genfolio import market
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.cases._hourly.errors import SPREAD
from genfolio.cases._plants import curtailment
from genfolio.cases._plants.columns import HourlyPlant
from genfolio.cases._plants.shapes import SHAPES
from genfolio.cases._plants.sums import (
    Draws,
    Energy,
    Hours,
    Sums,
    between,
    by_month,
    summed,
)

_HEALTH = np.array([0.1, 0.4, 0.55, 0.7, 0.85, 1.0])  # usable energy over that of new cells
_STORAGE_SIZES = np.array([0.3, 0.6, 0.8, 1.0, 1.25])
_YEARS_FOR_RATIOS = 6
_WEAR_BETWEEN_NODES = 0.12  # of the mean price
_MOST_LEVELS = 12


class Storage(NamedTuple):
    """What a battery adds to its site in each month: net MWh exported, their worth, and the cycle cost."""

    mwh: Any
    value: Any
    wear: Any


@dataclass(frozen=True, eq=False)
class Store:
    """sums: MWh discharged, the worth of the trades above the base, and MWh bought, by 1 / price level.

    The cycle cost does not scale with the price level, so the dispatch differs from one level to another. Age
    and the plant's size act through ratios of the yearly totals, (3, stages, nodes), from a few of the years.
    """

    row: HourlyPlant
    sums: Sums
    by_health: Floats | None
    by_size: Floats | None

    @classmethod
    def of(
        cls, hours: Hours, row: HourlyPlant, power_mw: float, plant_mw: Floats, refused: Floats | None
    ) -> Self:
        """plant_mw is the output beside it, (years, 8760), and refused what the grid curtails, by stage."""

        def run(level: float, health: float = 1.0, size: float = 1.0, years: int | None = None) -> Floats:
            energy = power_mw * (row.battery_hours or 0) * health
            limits: dict[str, Any] = {
                "cycle_cost": row.battery_cycle_cost,
                "cycles_per_year": row.battery_cycles_per_year,
            }
            battery = market.Battery(power_mw, energy, row.battery_efficiency, **limits)
            plant, stages = plant_mw[:years] * size, hours.price[:, :years] - hours.base
            rooms: list[Any] = [row.connection_mw] * len(stages)
            if refused is not None:  # while the plant is curtailed, the grid takes no more from the site
                exported = np.minimum(plant_mw[:years], row.connection_mw or math.inf)
                whole = row.connection_mw or plant.max() + power_mw
                rooms = [np.where(cut > 0, (exported - cut) * size, whole) for cut in refused[:, :years]]
            pairs = zip(stages, rooms, strict=True)
            return np.stack(
                [_traded(battery, row, hours.base, level, x, plant, room) for x, room in pairs], axis=1
            )

        nodes = _inverse_levels(hours, row)
        table = np.stack([run(1 / node) for node in nodes], axis=3)
        middle, few = len(nodes) // 2, _YEARS_FOR_RATIOS
        usual = table[:, :, :few, middle].sum(axis=(2, 3))

        def ratio(**change: float) -> Floats:
            if change.get("health", 1) == change.get("size", 1) == 1:
                return np.ones_like(usual)
            total = run(1 / nodes[middle], years=few, **change).sum(axis=(2, 3))
            return np.divide(total, usual, out=np.ones_like(usual), where=usual > 0)

        oldest = _health(row, (row.battery_life_years or 100) - 1)
        reached = _HEALTH[max(_HEALTH.searchsorted(oldest, "right") - 1, 0) :]
        return cls(
            row,
            Sums(table, nodes, hours.base),
            np.dstack([ratio(health=health) for health in reached]) if row.battery_ageing else None,
            np.dstack([ratio(size=size) for size in _STORAGE_SIZES]) if plant_mw.any() else None,
        )

    def at(self, draws: Draws, age: Any, size: Any) -> Storage:
        """age: the whole years of operation that have passed, for each month."""
        ratios: Any = 1.0
        if self.by_health is not None:
            reached = _HEALTH[-self.by_health.shape[2] :]
            ratios = _ratios(self.by_health, reached, _health(self.row, age), draws)
        if self.by_size is not None:
            ratios = ratios * _ratios(self.by_size, _STORAGE_SIZES, size, draws)
        # It stays idle, or trades as at the node on either side, where that earns more than their mix.
        nodes, best = self.sums.nodes, np.zeros((3, 1, 1))
        above = nodes.searchsorted(1 / draws.level)
        sides = [nodes.take(above - step, mode="clip") for step in (0, 1)] if len(nodes) > 1 else []
        for node in (1 / draws.level, *sides):
            discharged, excess, bought = self.sums.drawn(draws, node) * ratios
            net, wear = discharged - bought, self.row.battery_cycle_cost * discharged
            value = self.sums.base * net + draws.level * excess
            best = np.where(value - wear > best[1] - best[2], [net, value, wear], best)
        net, value, wear = best
        if draws.monthly_errors is not None:
            value = value + (value - wear) * draws.monthly_errors[SPREAD]
        return Storage(net, value, wear)


def _health(row: HourlyPlant, age: Any) -> Any:
    return (1 - row.battery_ageing) ** (age % (row.battery_life_years or math.inf))


def _traded(
    battery: market.Battery,
    row: HourlyPlant,
    base: float,
    level: float,
    excess: Floats,
    plant: Floats,
    room: Any,
) -> Floats:
    price = base + level * excess
    dispatch = battery.dispatch(
        price,
        foresight=row.battery_foresight,
        plant_mw=plant,
        connection_mw=room,
        charges_from_grid=row.battery_charges_from_grid,
        stops_at_negative_prices=row.stops_at_negative_prices,
    )
    alone = plant if room is None else np.minimum(plant, room)
    net = dispatch.export - (alone * (price >= 0) if row.stops_at_negative_prices else alone)
    return np.stack([by_month(x) for x in (dispatch.discharge, net * excess, dispatch.discharge - net)])


def _inverse_levels(hours: Hours, row: HourlyPlant) -> Floats:
    """Enough nodes that the cost of a cycle, over the price level, changes little from one to the next."""
    low, high = hours.levels
    wear = row.battery_cycle_cost + hours.base * (1 / row.battery_efficiency - 1)
    steps = (1 / low - 1 / high) * wear / (hours.price.mean() - hours.base) / _WEAR_BETWEEN_NODES
    if steps <= 1:
        return np.array([1 / math.sqrt(low * high)])
    return np.geomspace(1 / high, 1 / low, min(math.ceil(steps) + 1, _MOST_LEVELS))


def _ratios(table: Floats, nodes: Floats, at: Any, draws: Draws) -> Floats:
    """(3, paths or 1, months), from a table of (3, stages, nodes)."""
    months = 12 * len(draws.stage)
    by_month_of_study = between(table, draws.stage, axis=1).repeat(12, axis=1).reshape(3, -1)
    place = np.atleast_2d(np.interp(at, nodes, np.arange(len(nodes))))
    lower = place.astype(int).clip(max=len(nodes) - 2)
    cell = len(nodes) * np.arange(months) + lower
    low, high = (by_month_of_study.take(cell + step, axis=1) for step in (0, 1))
    return low + (place - lower) * (high - low)


# The plants and the battery behind one grid connection, and the shapes in which their energy is sold.

_SIZES = np.array([0, 0.4, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.4, 2])


@dataclass(frozen=True, eq=False)
class Site:
    """Monthly sums, and no hours, so that it is cheap to send to another process.

    mean_mw: the mean output that the connection lets through. by_year: that of each year of the pool, over
    mean_mw. In every method, size multiplies the output before the connection limits it.
    """

    row: HourlyPlant
    mean_mw: float
    by_year: Floats
    sums: Mapping[str, Sums]
    store: Store | None

    @classmethod
    def of(
        cls,
        hours: Hours,
        row: HourlyPlant,
        *,
        capacity_mw: float,
        capacity_factor: float,
        profile: Floats | None = None,
        dispatched: bool = False,
        curtailed: tuple[float, ...] = (),
        priced_in: Hours | None = None,
    ) -> Self:
        """profile: (years, 8760), in place of that of the row's source. With neither, the output is flat.

        dispatched: whether `above` will be asked for.
        curtailed: shares of the output that `refused` may be asked for. The battery runs at the first.
        priced_in: another market, at whose prices the same energy is valued. It has no battery.
        """
        if profile is None:
            profile = _profile(hours, row.hourly_source)
        output = capacity_mw * per_mw(profile, capacity_factor)
        if row.second_mw:
            second = per_mw(_profile(hours, row.second_source), row.second_capacity_factor)
            output = output + row.second_mw * second
        limit = row.connection_mw or math.inf
        exported = np.minimum(output, limit)
        expected = exported.mean(axis=0)
        worth = priced_in or hours
        sums = {name: Sums.of(worth, shape.owed(expected)) for name, shape in SHAPES.items() if shape.owed}
        sums["flat"] = Sums.of(worth, 1.0)
        sizes = _SIZES if _SIZES[-1] * output.max() > limit else np.ones(1)
        when: dict[str, Any] = {"available": 1, "from_zero": hours.price >= 0}
        for name, runs in when.items():
            table = [summed(worth, np.minimum(size * output, limit) * runs) for size in sizes]
            sums[name] = Sums(np.stack(table, axis=3), sizes, worth.base)
        cuts = {share: curtailment.refused(hours, exported, share) for share in sorted(curtailed)}
        for name, runs in when.items() if cuts else ():
            table = [summed(worth, cut * runs) for cut in cuts.values()]
            sums[f"refused {name}"] = Sums(np.stack(table, axis=3), np.array(list(cuts)), worth.base)
        if dispatched:
            sums["above"] = Sums.above(hours, exported)
        power, mean = 0 if priced_in else row.battery_kw(capacity_mw) / 1000, exported.mean()
        store = Store.of(hours, row, power, output, cuts[curtailed[0]] if cuts else None) if power else None
        return cls(row, float(mean), exported.mean(axis=1) / (mean or 1), sums, store)

    def mean_price(self, draws: Draws) -> Floats:
        flat = self.sums["flat"].at(draws)
        return flat.value / flat.mwh

    def available(self, draws: Draws, size: Any = 1.0) -> Energy:
        """What it exports if it never stops."""
        return self._sized("available", draws, size)

    def from_zero(self, draws: Draws, size: Any = 1.0) -> Energy:
        """What it exports in the hours whose price is not negative."""
        return self._sized("from_zero", draws, size)

    def refused(self, name: str, draws: Draws, share: Any, size: Any) -> Energy:
        """The part of "available" or "from_zero" that the grid curtails, if it refuses this share of all."""
        sized, whole = (self._sized("available", draws, each).mwh for each in (size, 1.0))
        return self.sums[f"refused {name}"].at(draws, share).times(sized / np.where(whole > 0, whole, 1))

    def running(self, draws: Draws, size: Any = 1.0) -> Energy:
        return (self.from_zero if self.row.stops_at_negative_prices else self.available)(draws, size)

    def above(self, draws: Draws, cost: Any, size: Any = 1.0) -> Energy:
        """What it exports in the hours whose price is above a running cost per MWh."""
        sums = self.sums["above"]
        return sums.at(draws, (cost - sums.base) / draws.level).times(size)

    def owed(self, shape: str, draws: Draws) -> Energy:
        """What a contract of this shape for all of its mean output must deliver, whatever it produces."""
        return self.sums[shape].at(draws)

    def storage(self, draws: Draws, age: Any = 0, size: Any = 1.0) -> Storage:
        """age: the whole years of operation that have passed, for each month."""
        return Storage(0.0, 0.0, 0.0) if self.store is None else self.store.at(draws, age, size)

    def _sized(self, name: str, draws: Draws, size: Any) -> Energy:
        sums = self.sums[name]
        return sums.at(draws, size) if len(sums.nodes) > 1 else sums.at(draws).times(size)


def per_mw(profile: Floats, capacity_factor: float) -> Floats:
    """The profile, scaled until its mean is the capacity factor, and never above the capacity of 1."""
    scaled = profile * (capacity_factor / profile.mean())
    if scaled.max() <= 1:
        return scaled
    most = 4.0  # a profile that is stretched further is no longer that of its source
    if (reach := np.minimum(most * scaled, 1).mean()) < capacity_factor:
        raise InputError(
            f"A capacity factor of {capacity_factor:g} is more than a plant with this hourly profile can "
            f"reach, about {reach:.2f}. Check the capacity factor, and the source whose hours it follows."
        )
    stretch = brentq(lambda k: np.minimum(k * scaled, 1).mean() - capacity_factor, 0.99, most)
    return np.minimum(stretch * scaled, 1)


def _profile(hours: Hours, source: str | None) -> Floats:
    if source is None:
        return np.ones(hours.price.shape[1:])
    return {name.casefold(): profile for name, profile in hours.profiles.items()}[source.casefold()]
