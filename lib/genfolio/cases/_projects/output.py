"""What a plant could deliver in each month, and what that is worth at spot, by the month or by the hour."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from genfolio import market
from genfolio._checks import Floats
from genfolio._running import Progress
from genfolio.cases._plants.shapes import SHAPES
from genfolio.cases._plants.site import Site
from genfolio.cases._plants.sums import Draws, Energy
from genfolio.cases._projects.model import Model
from genfolio.market._arrays import HOURS_IN_MONTH

_K_INDICES: WeakKeyDictionary[Model, market.KIndex] = WeakKeyDictionary()


def sum_hours(models: Sequence[Model], progress: Progress | None) -> None:
    """Build each site now, where its progress can be told."""
    for done, model in enumerate(models, 1):
        if model.hourly is not None and model.hourly.site and progress is not None:
            progress("Running the plants hour by hour", done / len(models))


@dataclass(frozen=True)
class HourlyOutput:
    """A plant that is on time and not curtailed. factor scales its output, and cost is per MWh.

    premium: what a forecaster's capture price adds to the worth of each MWh of its output.
    curtailed: if a share is given, this is instead the energy that the grid refuses.
    """

    model: Model
    site: Site
    draws: Draws
    factor: Any
    cost: Any
    premium: Any = 0.0
    curtailed: Any = None

    @classmethod
    def of(
        cls, model: Model, draws: Draws, factor: Any, cost: Any, curve: np.ndarray | None = None
    ) -> HourlyOutput:
        """draws covers the whole study, which may outlast the project. curve: that of each path."""
        assert model.hourly is not None
        years, premium = len(model.month) // 12, 0.0
        draws = draws.first(years)
        for share, stated, own in model.hourly.capture_rates.values():
            gap = (stated.mean(axis=0) if curve is None else stated[curve]) - own
            premium += share * gap[..., :years].repeat(12, axis=-1) * model.hourly.outlook.mean_price(draws)
        return cls(model, model.hourly.site, draws, factor, cost, premium)

    def refused(self, share: Any) -> HourlyOutput:
        return replace(self, curtailed=share)

    @cached_property
    def price(self) -> Floats:
        """Each month's mean."""
        return self.site.mean_price(self.draws)

    @property
    def available(self) -> Floats:
        """MWh if it ran whenever it could."""
        return self._available.mwh

    @cached_property
    def running(self) -> Energy:
        """What it produces of its own choice."""
        stops = self.model.exposed and self.model.project.stops_at_negative_prices
        return self._with_flexible(self._from_zero if stops else self._available)

    @cached_property
    def idle(self) -> Energy:
        """What it chooses not to produce."""
        return self._available - self.running

    @property
    def at_prices_from_zero(self) -> Energy:
        return self._with_flexible(self._from_zero)

    @cached_property
    def storage_margin(self) -> Any:
        traded = self.site.storage(self.draws, self.model.age, self._size)
        return (traded.value - traded.wear) * self._delivered

    def owed(self, shape: str) -> Energy:
        """What a contract of this shape for all of the first year's expected output must deliver."""
        season = self._season if SHAPES[shape].follows_season else 1.0
        owed = self.site.owed(shape, self.draws).times(season * self._delivered)
        return self._at_capture_price(owed) if SHAPES[shape].follows_hours else owed

    def k_index(self) -> market.KIndex:
        """The buyer's mean reimbursement, and its spot purchases less sales, per MWh of firm energy."""
        model = self.model
        firm = self.owed("annual_baseload").times(model.firm_energy_mw / model.available_mw)
        reimbursed = self.cost * (self.running.mwh - model.inflexibility * self.available)
        cop, cec = (float(x.sum() / firm.mwh.sum()) for x in (reimbursed, (firm - self.running).value))
        return market.KIndex(cop, cec)

    def _with_flexible(self, inflexible: Energy) -> Energy:
        share = self.model.inflexibility
        if share == 1:
            return inflexible
        chosen = self.site.above(self.draws, self.cost, self._size)
        return inflexible.times(share) + chosen.times((1 - share) * self._delivered)

    @cached_property
    def _available(self) -> Energy:
        return self._energy("available")

    @cached_property
    def _from_zero(self) -> Energy:
        return self._energy("from_zero")

    def _energy(self, name: str) -> Energy:
        if self.curtailed is None:
            energy = getattr(self.site, name)(self.draws, self._size)
        else:
            energy = self.site.refused(name, self.draws, self.curtailed, self._size)
        return self._at_capture_price(energy.times(self._delivered))

    def _at_capture_price(self, energy: Energy) -> Energy:
        return (
            Energy(energy.mwh, energy.value + self.premium * energy.mwh) if np.ndim(self.premium) else energy
        )

    @property
    def _delivered(self) -> Floats:
        return self.model.operating * self.model.delivered_share

    @property
    def _season(self) -> Floats:
        return self.model.season[self.model.month % 12]

    @cached_property
    def _size(self) -> Floats:
        project, by_year = self.model.project, self.site.by_year
        size = self.factor * self._season * (1 - project.degradation) ** self.model.age
        if 0 < project.yearly_spread < by_year.std():  # the stated spread prevails over the pool's
            narrowed = 1 + (by_year - 1) * project.yearly_spread / by_year.std()
            return size * (narrowed / by_year)[self.draws.year].repeat(12, axis=1)
        return size


# What a plant could deliver in each month, and what that is worth at spot, on monthly prices.

NOTHING = Energy(0.0, 0.0)


@dataclass(frozen=True)
class MonthlyOutput:
    """A plant that is on time and not curtailed. factor scales its output, and level the spot price."""

    model: Model
    paths: np.ndarray
    factor: Any
    level: Any
    delivered_in: str | None = None  # the market whose prices value its energy, if not its own

    storage_margin = 0.0

    @cached_property
    def price(self) -> Floats:
        assert self.model.spot is not None
        return self._from_stock(self.model.spot.prices[None]) * self.level

    @cached_property
    def available(self) -> Floats:
        """MWh if it ran whenever it could."""
        model = self.model
        worn = (1 - model.project.degradation) ** model.age
        mw = model.available_mw * model.season[model.month % 12] * model.operating * worn
        if model.exposed and model.spot is not None and model.spot.pool_share is not None:
            firm = mw * self.factor * model.firm_energy_mw / model.available_mw
            return HOURS_IN_MONTH * market.pool_credit(firm, self._from_stock(model.spot.pool_share), 1)
        return HOURS_IN_MONTH * mw * self.factor

    @cached_property
    def running(self) -> Energy:
        """What it produces of its own choice."""
        model = self.model
        if not model.exposed or model.inflexibility == 1:
            return self._valued(self.available * model.inflexibility)
        return self._valued(
            market.thermal_output(
                self.price,
                self.available,
                declared_cost=model.variable_cost,
                inflexibility=model.inflexibility,
            )
        )

    @cached_property
    def idle(self) -> Energy:
        """What it chooses not to produce."""
        return NOTHING if self.model.inflexibility == 1 else self._valued(self.available - self.running.mwh)

    @property
    def at_prices_from_zero(self) -> Energy:
        """What it produces while the price is not negative."""
        return self.running.times(self.price >= 0)

    def owed(self, shape: str) -> Energy:
        """What a contract of this shape for all of the first year's expected output must deliver."""
        model = self.model
        season = model.season[model.month % 12] if SHAPES[shape].follows_season else 1.0
        mwh = HOURS_IN_MONTH * model.available_mw * season * model.operating
        return self._valued(mwh, as_produced=SHAPES[shape].follows_hours)

    def _valued(self, mwh: Floats, *, as_produced: bool = True) -> Energy:
        if (spot := self.model.spot) is None or not self.model.exposed:
            return Energy(mwh, 0.0)
        stock = spot.prices[self.delivered_in]
        if as_produced and not self.delivered_in:
            stock = spot.earned.get(None, stock)
        return Energy(
            mwh, mwh * (self.price if stock is spot.prices[None] else self._from_stock(stock) * self.level)
        )

    def _from_stock(self, stock: Floats) -> Floats:
        model = self.model
        assert model.spot is not None
        places = model.spot.places(self.paths, len(model.month) // 12, model.settings.seed)
        return stock[places].reshape(len(self.paths), -1)


def k_index(model: Model) -> market.KIndex:
    """What the auction adds to the fixed price: as stated, or else over the whole stock of scenarios."""
    if model not in _K_INDICES:
        _K_INDICES[model] = _k_index(model)
    return _K_INDICES[model]


def _k_index(model: Model) -> market.KIndex:
    cop, cec = model.project.cop_per_mwh, model.project.cec_per_mwh
    computed = market.KIndex(0.0, 0.0)
    needed = model.project.contract == "availability" and None in (cop, cec)
    if needed and model.hourly is not None:
        expected = model.hourly.outlook.expected()
        computed = HourlyOutput.of(model, expected, 1.0, model.variable_cost).k_index()
    elif needed and model.spot is not None:
        spot, available, cost = (
            model.spot.prices[None],
            model.available_mw * model.season,
            model.variable_cost,
        )
        computed = market.k_index(
            spot,
            market.thermal_output(spot, available, declared_cost=cost, inflexibility=model.inflexibility),
            firm_energy_mw=model.firm_energy_mw,
            declared_cost=cost,
            inflexible_mw=available * model.inflexibility,
        )
    return market.KIndex(computed.cop if cop is None else cop, computed.cec if cec is None else cec)
