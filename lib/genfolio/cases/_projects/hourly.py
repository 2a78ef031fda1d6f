"""The hourly markets of a study, and each project's place in them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio._tables import Case
from genfolio.cases._hourly import records
from genfolio.cases._hourly.case import HourlyCase, open_hourly
from genfolio.cases._plants.pool import Outlook, Pool
from genfolio.cases._plants.site import Site
from genfolio.cases._plants.sums import Draws
from genfolio.cases._projects.spot import Source

FIRST_CALENDAR_YEAR = 1900  # a start_year below it only numbers the years

_ALONE = {"battery_hours": None, "connection_mw": None, "second_mw": None}
_CURTAILED = (
    1.0,
    0.0,
    0.5,
    1.5,
)  # times the stated share: where its hours are found, and interpolated between


def study_pool(case: Case, curves: Source | None) -> Pool | None:
    """The pool that covers every project's life, or None if the case names no hourly case."""
    settings = case.settings
    if (hourly := open_hourly(case, prices=False)) is None:
        return None
    first = settings.start_year if settings.start_year >= FIRST_CALENDAR_YEAR else hourly.base_year + 1
    projects = case._rows("projects").values()
    length = max(-(-(row.wait_months + row.construction_months) // 12) + row.life_years for row in projects)
    years = range(first, first + length)
    if curves is None:
        return Pool.of(hourly, years, settings.spot_scale)
    level = tuple(curves.yearly(curves.prices[None], length).mean(axis=0) / settings.spot_scale)
    return Pool.of(_at_level(hourly, years, level), years, settings.spot_scale, curve=level)


@lru_cache(maxsize=4)
def _at_level(hourly: HourlyCase, years: range, level: tuple[float, ...]) -> HourlyCase:
    """The market with these mean prices as its outlook, so that its cautions judge them."""
    outlook = hourly.outlook(years)[["price_spread"]].assign(price=level)
    return hourly.replace(what_ifs=None, outlook=outlook[outlook.index > hourly.base_year])


def delivery_market(case: Case, name: str) -> HourlyCase:
    """Another hourly case, in the same years of weather as the case's own."""
    own, other = (open_hourly(case, prices=False, name=each) for each in (None, name))
    assert own is not None
    assert other is not None
    if own.settings.currency != other.settings.currency:
        raise InputError(
            f"{name} is in {other.settings.currency}, and hourly_case in {own.settings.currency}."
        )
    ours, theirs = (records.replayed(each).labels if each.settings.replay else None for each in (own, other))
    if ours != theirs:
        it, ours_is = (f"replays {years}" if years else "is simulated" for years in (theirs, ours))
        raise InputError(
            f"{name} {it}, and hourly_case {ours_is}. Their hours must match: simulate both, or replay the "
            "same years."
        )
    return _with_seed(other, own.settings.seed)


@lru_cache(maxsize=4)
def _with_seed(market: HourlyCase, seed: int) -> HourlyCase:
    return market if market.settings.seed == seed else market.replace(seed=seed)


def delivery_pool(case: Case, own: Pool, name: str) -> Pool:
    years = own.outlook.prices.index
    return Pool.of(
        delivery_market(case, name), range(years[0], years[-1] + 1), case.settings.spot_scale, beside=own
    )


@dataclass(frozen=True)
class Elsewhere:
    """A plant's energy, valued at the prices of a delivery market."""

    outlook: Outlook
    site: Site

    def draws(self, own: Outlook, draws: Draws, ratio: Any) -> Draws:
        """The same weather and errors. Its mean price moves in proportion to the plant's own, times ratio."""
        expected = (self.outlook.prices["price"] / own.prices["price"]).to_numpy()
        price = own.mean_price(draws) * np.repeat(expected * ratio, 12, axis=-1)
        return replace(self.outlook.at(draws.year, price), errors=draws.errors)


class Hourly:
    """A project's share of the pool. Its hours are summed when first needed, and never leave this process.

    curves: a forecaster's curves, which set the level. most_curtailed: the highest share that may be drawn.
    """

    def __init__(
        self,
        case: Case,
        pool: Pool,
        project: Any,
        curves: Source | None,
        markets: Mapping[str, Pool],
        most_curtailed: float,
    ) -> None:
        self.outlook, self.curves = pool.outlook, curves
        self._case, self._pool, self._project = case, pool, project
        self._markets, self._most_curtailed = markets, most_curtailed

    def of(self, project: Any) -> "Hourly":
        """The same for a changed row."""
        return Hourly(self._case, self._pool, project, self.curves, self._markets, self._most_curtailed)

    @cached_property
    def site(self) -> Site:
        return self._site(self._project)

    @cached_property
    def elsewhere(self) -> Mapping[str, Elsewhere]:
        return {
            name: Elsewhere(p.outlook, self._site(self._project, priced_in=p.hours))
            for name, p in self._markets.items()
        }

    @cached_property
    def capture_rates(self) -> dict[str, tuple[float, Floats, Floats]]:
        """For each source that has a capture price: its share of the output, that price over baseload
        (curves × years), and the model's own capture rate (years)."""
        project, curves, found = self._project, self.curves, {}
        if curves is None or not curves.earned or not project.capacity_factor:
            return {}
        plants = {None: project}
        if project.second_mw:
            second = {"capacity_mw": project.second_mw, "capacity_factor": project.second_capacity_factor}
            second |= {"hourly_source": project.second_source, "history": None}
            plants[project.second_source] = project.model_copy(update=second)
        total, years = (
            sum(row.capacity_mw * row.capacity_factor for row in plants.values()),
            self.outlook.prices.index,
        )
        for source, row in plants.items():
            if name := curves.capture_of(project, source):
                alone = self._site(row.model_copy(update=_ALONE | {"curtailment_hours": "all"}))
                earned = alone.available(self.outlook.expected())
                value, mwh = (x.reshape(len(x), -1, 12).sum(axis=(0, 2)) for x in (earned.value, earned.mwh))
                stated = curves.yearly(curves.earned[name], len(years)) / curves.yearly(
                    curves.prices[None], len(years)
                )
                own = value / mwh / self.outlook.prices["price"].to_numpy()
                found[name] = row.capacity_mw * row.capacity_factor / total, stated, own
        return found

    def capture_prices(self) -> pd.DataFrame:
        """By year: the baseload price, and each capture price that applies beside the model's own."""
        table = self.outlook.prices[["price"]].rename(columns={"price": "baseload"})
        for name, (_, stated, own) in self.capture_rates.items():
            table[f"{name}, curve"] = table["baseload"] * stated.mean(axis=0)
            table[f"{name}, model"] = table["baseload"] * own
        return table

    def _site(self, row: Any, **other: Any) -> Site:
        dispatched = bool(row.fuel_per_mwh or row.contract == "availability") or row.inflexibility not in (
            None,
            1,
        )
        if row.curtailment_hours == "low_residual_load":
            shares = [*(row.curtailment * factor for factor in _CURTAILED), max(self._most_curtailed, 0.01)]
            other["curtailed"] = tuple(dict.fromkeys(min(share, 0.999) for share in shares))
        size = {"capacity_mw": row.capacity_mw, "capacity_factor": row.capacity_factor}
        return self._pool.site(self._case, row, **size, dispatched=dispatched, **other)

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: getattr(self, name) for name in ("outlook", "curves", "site", "elsewhere", "capture_rates")
        }
