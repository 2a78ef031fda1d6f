"""Where a case's spot prices come from, and how a stock of scenarios covers each project's years."""

import calendar
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import Caution, InputError
from genfolio._tables import Case
from genfolio.cases._locate import locate, read_case
from genfolio.cases._projects import curves
from genfolio.files._curves import money, subject, tags
from genfolio.files._grid.cells import fold


def which_column(names: Iterable[str]) -> str:
    return (
        f"spot_file has prices for {_checks.listed(names)}, which do not look like scenarios of one price. "
        "Which is meant? Set spot_column to one of them, or to all if they are equally likely scenarios."
    )


def other_currency(theirs: str, ours: str) -> str:
    return Caution(
        f"The spot scenarios are in {theirs} and this case is in {ours}.",
        "If these differ, set spot_scale to convert them.",
    )


def marginal_costs(prices: Floats, settings: Any) -> str:
    missing = " and ".join(name for name in ("spot_floor", "spot_cap") if getattr(settings, name) is None)
    return (
        f"The spot scenarios are marginal costs, from {prices.min():,.0f} to {prices.max():,.0f} "
        f"{settings.currency}/MWh, and they are taken as spot prices although those have a regulated floor "
        f"and cap. This can move the return by several points. Set {missing}."
    )


def shifted(start_year: int, first_year: int) -> str:
    return (
        f"The spot scenarios have no prices for start_year, {start_year}, so their year {first_year} is "
        "taken as the study's first."
    )


def months_never_listed(months: Iterable[int]) -> str:
    names = ", ".join(calendar.month_name[month + 1] for month in months)
    return f"The spot scenarios have no {names}: these take the mean of their series' other months."


def months_copied(count: int) -> str:
    return (
        f"The spot scenarios lack {count} month(s) of their first or last year: these repeat the same month "
        "of the nearest year in their series."
    )


def reach(spot: Any, years: int, settings: Any) -> Iterator[str]:
    """What was done to cover the study's years and paths."""
    covered = f"The spot scenarios cover {spot.years} year(s) and the study {years}"
    if years > spot.years and spot.holds:
        yield Caution(
            f"{covered}, so the prices of their last year, {spot.prices[None][:, -1].mean():,.1f} "
            f"{settings.currency}/MWh on average, are held to the end in real terms.",
            "Set spot_beyond to repeat if they should start again.",
        )
    elif years > spot.years:
        yield (
            f"{covered}, so each path strings together series drawn at random. This keeps the listed price "
            "level for the whole life, and breaks off dry or wet spells at each join, which understates "
            "long-run risk."
        )
    if settings.hourly_case:
        return
    if spot.series == 1:
        more = "Compare the what-ifs" if spot.named and spot.named.others else "Add low and high curves"
        yield (
            "There is one spot price curve, so the results hold no price risk: one scenario supports no "
            f"percentile and no probability. {more} to see how much the price matters."
        )
    elif spot.is_curves:
        likely = "with the stated weights" if settings.spot_weights else "as equally likely"
        yield (
            f"There are only {spot.curves} spot price curves, taken {likely}. They support no "
            "percentile of price risk: the bad cases here are those of the worst curve."
        )
    elif settings.paths > spot.series:
        yield (
            f"{settings.paths:,} paths share {spot.series:,} spot series, so spot risk is the least well "
            "sampled."
        )
    elif 2 * settings.paths > spot.series and not spot.stationary:
        yield (
            f"A fresh sample of {settings.paths:,} paths reuses some of the {spot.series:,} spot series, so "
            f"it is a weak test of spot risk. Up to {spot.series // 2:,} paths would reuse none."
        )


# Where a case's spot prices come from, and how a stock of scenarios covers every path and year.

_YEARS_SHIFTED = 13  # each time a stationary series is used again; prime, so that shifts seldom repeat
_FEWEST_IN_A_SAMPLE = 20
_TREND = 0.1  # of the mean price, between the first year and the last
_SCENARIO_WORDS = re.compile(
    r"^[a-z]?\W?\d|^[a-z]$|\b(low|high|mid|med|central|base|ref|up|down|bear|bull|worst|best|wet|dry|norm|"
    r"opti|pess|otim|scen|cenario|case|caso|seri|path|run|sim|draw|sample|curv|baix|alt[oa]|sec[oa]|umid)"
)


@dataclass(frozen=True)
class Source:
    """Scenarios as arrays of series × whole years × 12 months. The key None is the main submarket."""

    prices: Mapping[str | None, Floats]
    pool_share: Floats | None  # the hydro pool's output over its firm energy
    stationary: bool
    cautions: tuple[str, ...] = ()
    holds: bool = False  # whether its last year goes on, or its series start again
    question: str | None = None  # what must be settled before the scenarios are used
    named: curves.Curves | None = None  # what a forecaster's curves are called
    earned: Mapping[str | None, Floats] = field(default_factory=dict)  # capture prices; None: the project's

    @property
    def curves(self) -> int:
        """How many different series it holds. A weighted one is repeated."""
        return self.series if self.named is None else len(self.named.chosen)

    @property
    def series(self) -> int:
        return self.prices[None].shape[0]

    @property
    def years(self) -> int:
        return self.prices[None].shape[1]

    @property
    def is_curves(self) -> bool:
        """Whether it is a few forecasts, and not a sample."""
        return self.curves < _FEWEST_IN_A_SAMPLE

    def spelt(self, submarket: str | None) -> str | None:
        """The subsystem of this name in any letter case, or None."""
        matches = (name for name in self.prices if name and submarket and fold(name) == fold(submarket))
        return submarket if submarket in self.prices else next(matches, None)

    def capture_of(self, project: Any, source: str | None = None) -> str | None:
        """The capture price that a project's output earns, or that of one of its sources; None: baseload."""
        typed, offered = project.capture_price if source is None else None, [*filter(None, self.earned)]
        if typed is not None and fold(typed) == curves.BASELOAD:
            return None
        by_weather = project.capacity_factor and not (project.fuel_per_mwh or project.hydro_pool)
        own = [source] if source else [project.hourly_source, project.group, project.name] * bool(by_weather)
        found = curves.matching([typed] if typed else own, offered)
        if len(found) == 1:
            return found[0]
        expected = by_weather and self.named and self.named.captures and not (source or project.hourly_source)
        if found or typed or expected:
            raise InputError(
                f"say which price of spot_file it earns: {_checks.listed([curves.BASELOAD, *offered])}."
            )
        return None

    def only(self, project: Any, delivered_in: Iterable[str], *, exposed: bool) -> "Source":
        """What one project needs, so that no more travels to other processes."""
        markets: dict[str | None, str | None] = {
            None: project.submarket,
            **{name: name for name in delivered_in},
        }
        capture = self.capture_of(project) if exposed else None
        return replace(
            self,
            prices={key: self.prices[self.spelt(name)] for key, name in markets.items()},
            pool_share=self.pool_share if project.hydro_pool else None,
            earned={None: self.earned[capture]} if capture else {},
        )

    def yearly(self, prices: Floats, years: int) -> Floats:
        """Series × years: the mean price of each year of the study."""
        year = np.arange(years).clip(max=self.years - 1) if self.holds else np.arange(years) % self.years
        return prices.mean(axis=2)[:, year]

    def places(self, paths: np.ndarray, years: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """The series and the year that each numbered path takes in each year of the study.

        Paths go through the series in a shuffled order. When a series runs out of years, another follows,
        or only its last year if prices hold. One of a few curves then keeps its own last year.
        """
        lap, place = np.divmod(paths[:, None], self.series)
        stretch, year = np.divmod(np.arange(years), self.years)
        if self.holds:
            year = np.arange(years).clip(max=self.years - 1)
            stretch = (np.arange(years) - year) * (not self.is_curves)
        orders = [np.random.default_rng([seed, n]).permutation(self.series) for n in range(stretch[-1] + 1)]
        series = np.array(orders)[stretch, (place + lap * stretch) % self.series]
        return series, (year + lap * _YEARS_SHIFTED * self.stationary) % self.years


def source(case: Case) -> Source | None:
    """The case's scenarios, scaled and bounded, or None if it names none."""
    settings = case.settings
    if settings.spot_file is not None:
        found = _from_file(case._spot_scenarios(), settings)
    elif settings.spot_case is not None:
        beside = case._file(settings.spot_case)
        path = beside if beside.exists() else locate(settings.spot_case)
        found, currency = _from_system(
            path, max(file.stat().st_mtime_ns for file in [path, *path.rglob("*")])
        )
        if currency != settings.currency and settings.spot_scale == 1:
            found = replace(found, cautions=(other_currency(currency, settings.currency),))
    else:
        return None
    if (settings.spot_scale, settings.spot_floor, settings.spot_cap) == (1, None, None):
        return found
    prices, earned = (
        {name: _bounded(price, settings) for name, price in each.items()}
        for each in (found.prices, found.earned)
    )
    return replace(found, prices=prices, earned=earned)


def _bounded(price: Floats, settings: Any) -> Floats:
    floor = -np.inf if settings.spot_floor is None else settings.spot_floor
    return (price * settings.spot_scale).clip(floor, settings.spot_cap)


@lru_cache(maxsize=2)
def _from_system(path: Path, _modified: int) -> tuple[Source, str]:
    system = read_case(path)
    if system.settings.kind != "system":
        raise InputError(f"{path.name} is a {system.settings.kind} case; name a case of kind system.")
    stored = system.scenarios()
    shape = (len(stored.price), -1, 12)
    prices: dict[str | None, Floats] = {name: price.reshape(shape) for name, price in stored.prices.items()}
    prices[None] = prices[stored.subsystem]
    return Source(prices, stored.hydro_share.reshape(shape), stationary=True), system.settings.currency


def _from_file(table: Any, settings: Any) -> Source:
    table = whole = curves.in_real_money(table, settings)
    chosen, question, others = settings.spot_column, None, {}
    names = {fold(str(name)): name for name in table.index}
    is_one_row = len(names) == 1 or (
        chosen is not None and fold(chosen) in names and not _is_scenario(chosen)
    )
    if not is_one_row and (named := curves.of(table, settings)):
        others = {name: each for name, each in named.prices.items() if name != curves.BASELOAD}
        table = named.prices[curves.BASELOAD]
    elif chosen is not None and fold(chosen) in names:
        table, named = table.loc[[names[fold(chosen)]]], None
    elif chosen is not None and fold(chosen) != "all":
        raise InputError(
            f"it has no column {chosen!r} for spot_column. {_checks.nearest(chosen, table.index)}"
        )
    else:
        plain, named = [name for name in names if not _SCENARIO_WORDS.search(name)], None
        unsure = chosen is None and len(names) > 1 and not table.attrs.get("headed_scenarios", True)
        question = which_column(table.index) if unsure and 2 * len(plain) > len(names) else None
    found = replace(_from_table(table, settings.start_year), named=named)

    def by_year(rows: pd.DataFrame) -> Floats:
        return _from_table(rows, settings.start_year).prices[None]

    if len(table) == 1 < len(whole) < _FEWEST_IN_A_SAMPLE and not named:  # the others may be delivery markets
        found = replace(
            found, prices={**found.prices, **{str(n): by_year(whole.loc[[n]]) for n in whole.index}}
        )
    found = replace(found, earned={name: by_year(rows) for name, rows in others.items()})
    holds = _is_a_forecast(table, found) if settings.spot_beyond is None else settings.spot_beyond == "hold"
    cautions = found.cautions
    if not settings.inflation and "nominal" in (
        settings.spot_money,
        *(money(str(n))[0] for n in whole.index[:1]),
    ):
        cautions += (
            Caution("The price curves are nominal, but inflation is 0.", "Set inflation.", urgent=True),
        )
    if whole.attrs.get("marginal_costs") and None in (settings.spot_floor, settings.spot_cap):
        cautions += (marginal_costs(found.prices[None] * settings.spot_scale, settings),)
    cautions += whole.attrs.get("spread", ())
    return replace(found, holds=holds, question=question, cautions=cautions)


def _is_scenario(label: str) -> bool:
    return set(tags(label)) == {"scenario"} and not subject(label)


def _is_a_forecast(table: pd.DataFrame, found: Source) -> bool:
    """Whether its prices belong to their years: a few named and dated curves, or series with a trend."""
    numbered = found.series > 1 and not found.named and all(str(name)[-1].isdecimal() for name in table.index)
    if found.is_curves and not numbered and isinstance(table.columns, pd.PeriodIndex):
        return True
    by_year = found.prices[None].mean(axis=2)
    change = by_year[:, -1] - by_year[:, 0]
    noise = 3 * change.std() / max(found.series - 1, 1) ** 0.5
    return bool(abs(change.mean()) > max(_TREND * np.abs(by_year).mean(), noise))


def _from_table(table: Any, start_year: int) -> Source:
    """Whole calendar years. A month that is not listed is copied from the nearest year that lists it."""
    first_month, cautions = 0, []
    if isinstance(table.columns, pd.PeriodIndex):
        if table.columns[0].year < start_year <= table.columns[-1].year:
            table = table.loc[:, table.columns.year >= start_year]
        first_month, first_year = table.columns[0].month - 1, table.columns[0].year
        if start_year > 1 and start_year != first_year:  # from 0 or 1, the study's years are just numbered
            cautions.append(shifted(start_year, first_year))
    values = table.to_numpy(dtype=float)
    listed = values.shape[1]
    column = np.arange(-(-(first_month + listed) // 12) * 12) - first_month
    column += 12 * (column < 0) - 12 * (column >= listed)
    known = (column >= 0) & (column < listed)
    prices = np.where(known, values[:, column.clip(0, listed - 1)], values.mean(axis=1, keepdims=True))
    if absent := np.unique(np.flatnonzero(~known) % 12).tolist():
        cautions.append(months_never_listed(absent))
    elif len(column) > listed:
        cautions.append(months_copied(len(column) - listed))
    return Source({None: prices.reshape(len(values), -1, 12)}, None, False, tuple(cautions))
