"""The hourly case: a market's price, load and weather hour by hour, today and in future years."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, lru_cache
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats, Seed
from genfolio._errors import InputError
from genfolio._running import Progress, announce, pulse
from genfolio._tables import Case, Problem
from genfolio.cases._hourly import advice, answer, bands, errors, model, records, rules
from genfolio.cases._hourly.tables import LOAD, PRICE, TABLES, HourlySettings
from genfolio.cases._locate import locate, read_case
from genfolio.drivers import HourlyMarket
from genfolio.files._grid.cells import fold
from genfolio.files._grid.opening import expanded
from genfolio.market import Battery
from genfolio.market._equilibrium import equilibrium, gap

_REFERENCE_YEARS = 24  # simulated to find the mean price that the curve gives
_STORAGE_YEARS = 4  # simulated to find what storage does to that mean


class HourlyCase(Case, kind="hourly"):
    """A market hour by hour: fitted from records, replaying them, or typed as parameters.

    `simulate` gives years of hourly prices, load and output, and `statistics` the record's own figures.
    Cases of other kinds name it in their setting `hourly_case`.
    """

    _SETTINGS = HourlySettings
    _TABLES = TABLES

    @property
    def sources(self) -> tuple[str, ...]:
        """The names of the weather-driven sources."""
        return tuple(name for name in records.series(self) if name not in (PRICE, LOAD))

    def _source_named(self, name: str) -> str:
        """The source of this name in any letter case, as this case spells it."""
        spelt = {fold(source): source for source in self.sources}
        if fold(name) not in spelt:
            hint = _checks.nearest(name, self.sources) if spelt else "It has none."
            raise InputError(f"{name!r} is not a source of the hourly case {self.path.name}. {hint}")
        return spelt[fold(name)]

    @cached_property
    def base_year(self) -> int:
        """The year whose load, sources and prices the model describes: the last of its record."""
        if not records.named(self):
            return self.settings.base_year
        return max(records.by_year(records.joined_records(self).hours))

    @property
    def _distinct_years(self) -> int | None:
        """How many recorded years are replayed, or None if years are simulated."""
        return len(records.replayed(self).labels) if self.settings.replay else None

    @property
    def floor(self) -> float | None:
        """The least price per MWh, as set or as fitted, or None."""
        return self.settings.price_floor if self.settings.replay else self._market._curve.floor

    @property
    def _outlook_years(self) -> tuple[int, ...]:
        """The base year and the years that the outlook names. Between them it is a straight line."""
        named = {
            *self["outlook"].index,
            *self["growth"].index.get_level_values("year"),
            *self["storage"].index,
        }
        return tuple(sorted({self.base_year, *map(int, named)}))

    def record(self) -> pd.DataFrame | None:
        """The records as one table of hours on the market's clock, with NaN in gaps, or None."""
        return records.joined_records(self).hours.copy() if records.named(self) else None

    def with_record(self, path: str | PathLike[str]) -> Self:
        """A copy that takes its record from one file, with a column named for each of this case's series."""
        names, file = records.series(self), str(expanded(path).resolve())
        return self.replace(records=pd.DataFrame({"series": names, "history": file, "history_column": names}))

    def market(self) -> HourlyMarket:
        """The model of the base year, as fitted or as typed."""
        return self._market

    def statistics(self) -> pd.DataFrame:
        """The record's figures and the backtest, by year and series: computed, or else as stored."""
        return answer.recorded(self)

    def fitted(self) -> Self:
        """A copy that holds the fit, the yearly statistics and the backtest in place of the records."""
        if not records.named(self):
            raise InputError(
                f"The case {self.path.name} names no record to fit. Fill in its table records, or give a "
                "file of price, load and output."
            )
        offset = records.joined_records(self).offset
        tables: dict[str, Any] = model.as_tables(self._market) | {
            "records": None,
            "statistics": self.statistics().round(4),
            "hindsight": bands.to_store(self, announce),
            "findings": pd.DataFrame(
                {"caution": [*records.joined_records(self).cautions, *self._market.cautions]}
            ),
        }
        tables["series"]["colour"] = pd.Series(self.colours, dtype=object)
        if self["outlook"].empty:  # a new case does not start from certainty
            tables["outlook"] = model.usual_spreads(self.base_year)
        return self.replace(
            replay=False,
            base_year=self.base_year,
            base_price=round(self._last_price(), 4),
            time_zone=self.settings.time_zone or (None if offset is None else f"UTC{offset:+g}"),
            **tables,
        )

    def outlook(self, years: Iterable[int]) -> pd.DataFrame:
        """By calendar year: the expected mean `price`, its `price_spread`, and each series' growth factor."""
        years, typed = model.calendar_years(years), self["outlook"]
        table = model.growth(self, self.base_year, years)
        if typed["price"].notna().any():
            price = model.between(typed["price"], years, self.base_year, self._base_price)
        else:
            price = self._prices_from_curve(years)
        spread = model.between(typed["price_spread"], years, self.base_year, 0.0)
        return pd.concat([pd.DataFrame({PRICE: price, "price_spread": spread}, table.index), table], axis=1)

    def simulate(self, n: int, year: int | None = None, sample: int = 0) -> dict[str, Floats]:
        """n years as arrays of n × 8,760: the price per MWh, and the load and each source in MW.

        year: the calendar year of the outlook, or None for the base year. The mean of all the prices is that
        year's expected price, and they include the trades of the table storage. They hold the weather alone:
        `bands` adds the doubt about the level and the model. The same sample gives the same weather in every
        year. Replayed years repeat in turn, and keep their own prices unless the outlook gives a level.
        """
        n, row = _checks.count("n", n), None if year is None else self.outlook([year]).iloc[0]
        if self.settings.replay:
            hours = records.replayed(self).hours
            if row is not None and self["outlook"][PRICE].notna().any():
                hours = hours | {PRICE: self._at_mean(hours[PRICE], row[PRICE])}
            return self._in_turn(hours, n)
        growth, mean = ({}, self._base_price) if row is None else (row.iloc[2:].to_dict(), row[PRICE])
        hours = self._with_storage(n, growth, self._fleet(year), self._weather(sample))[0]
        return hours | {PRICE: self._at_mean(hours[PRICE], mean)}

    def summary(self, year: int | None = None, n: int = 100) -> pd.DataFrame:
        """Means, capture rates, negative hours and a battery's margin in n years of `simulate`.

        The columns are their `mean`, its Monte Carlo `error`, and their `spread` from year to year. The
        battery has 1 MW and 4 MWh, a round trip of 90% and perfect foresight.
        """
        return answer.summary(self.simulate(self._distinct_years or _checks.count("n", n, low=2), year))

    def bands(self, years: Iterable[int], levels: Iterable[float] = bands.LEVELS) -> pd.DataFrame:
        """Quantiles, with a row for each calendar year and figure, and a column for each level.

        The figures are "price", the year's mean per MWh; each source's name, for its capture rate; and
        "battery", the year's margin of 1 MW and 4 MWh at 90%. They count the weather, the doubt about the
        price level, and the model's error.
        """
        return bands.forecast(self, model.calendar_years(years), bands.checked_levels(levels))

    def hindsight(self, *, progress: Progress | None = None) -> pd.DataFrame:
        """The bands that the model would have given in the past, beside what was then `recorded`.

        It is fitted through each of the last six years, and asked for the next one to five. It is given their
        true growth and mean price, so the price is not among the figures. There is a row for each
        fitted_through, year and figure, and the columns 0.1, 0.5 and 0.9 are those of `bands`. A case
        without records gives the table that `fitted` stored, or the weather's alone if model_error is 0.
        """
        if (table := bands.hindsight(self, progress or announce)).empty:
            raise InputError(
                f"Hindsight needs a record of the price, the load and every source for at least two years, "
                f"and the case {self.path.name} has none. Name one in its table records."
            )
        return table

    def profiles(self, n: int, sample: int = 0) -> dict[str, Floats]:
        """The load and each source of `simulate`, each over its long-run mean."""
        if self.settings.replay:
            return self._in_turn(records.replayed(self).profiles, _checks.count("n", n))
        hours = self._market.simulate(_checks.count("n", n), rng=self._weather(sample))
        return {name: hours[name] / mw for name, mw in self._market.mean_mw.items()}

    def price_levels(self, years: Iterable[int], paths: int, *, rng: Seed) -> Floats:
        """Paths × years of the price level over its expectation: lognormal, and persistent between years."""
        outlook, paths = self.outlook(years), _checks.count("paths", paths)
        _checks.size(paths=paths, years=len(outlook))
        base = max(self.floor or 0.0, 0.0)
        return model.level_factors(outlook, base, self.settings, paths, _checks.generator(rng))

    def cautions(self, years: Iterable[int] = ()) -> tuple[str, ...]:
        """What to know of the record and the fit, and of the outlook for these calendar years."""
        return tuple(advice.cautions(self, model.calendar_years(years)))

    @cached_property
    def _market(self) -> HourlyMarket:
        return model.market(self)

    @property
    def _errors(self) -> errors.Calibration:
        return errors.POOLED.times(0 if self.settings.replay else self.settings.model_error)

    @property
    def _utc_offset(self) -> float | None:
        return (
            records.joined_records(self).offset
            if records.named(self)
            else records.market_offset(self.settings)
        )

    @cached_property
    def _base_price(self) -> float:
        if self.settings.replay:
            return float(records.replayed(self).hours[PRICE].mean())
        price = (
            self._last_price() if records.named(self) else self.settings.base_price or self._curve_mean({})
        )
        if not (self.settings.price_floor or 0) <= price * (1 + 1e-9) <= model.highest_mean(self.settings):
            raise InputError(
                f"The mean price of {self.path.name} in {self.base_year} is {price:,.4g}. It must be "
                "above 0, and between the settings price_floor and price_cap. Check those and the prices."
            )
        return price

    def _last_price(self) -> float:
        return float(records.by_year(records.joined_records(self).hours)[self.base_year][PRICE].mean())

    def _assess(self, *, executor: object = None, progress: Progress | None = None) -> answer.Assessment:
        return answer.assess(self, progress or (lambda *_: None))

    @cached_property
    def _curve_means(self) -> dict[tuple[tuple[str, float], ...], float]:
        return {}

    def _curve_mean(self, growth: Mapping[str, float]) -> float:
        """The mean price that the curve gives with this growth, in one fixed set of weather years."""
        grown = tuple((name, factor) for name, factor in growth.items() if factor != 1)
        if grown not in self._curve_means:
            price = self._market.simulate(_REFERENCE_YEARS, growth=growth, rng=0)[PRICE]
            self._curve_means[grown] = float(price.mean())
        if self._curve_means[grown] <= 0:
            raise InputError(
                f"The price curve of {self.path.name} gives a mean price of {self._curve_means[grown]:.3g}"
                f"{' with this growth' if grown else ''}, and it must be above 0. Lower the sources' size or "
                "growth, or raise the load's."
            )
        return self._curve_means[grown]

    def _fleet(self, year: int | None) -> Battery:
        return Battery(0, 0, 1) if year is None else Battery(*model.fleets(self, [year]).iloc[0])

    def _with_storage(
        self, n: int, growth: Mapping[str, float], fleet: Battery, rng: Seed
    ) -> tuple[dict[str, Floats], list[Floats]]:
        """The hours at the curve's own level, and the MW that the fleet buys in each batch of years."""
        bought: list[Floats] = []

        def settle(price: Callable[[Floats], Floats], shape: tuple[int, int]) -> Floats:
            pulse()
            bought.append(equilibrium(fleet, price, shape))
            return price(bought[-1])

        return self._market._simulate(n, growth, rng, settle if fleet.power_mw else None), bought

    @cached_property
    def _storage_effects(self) -> dict[tuple, tuple[float, float]]:
        return {}

    def _storage_effect(self, growth: Mapping[str, float], fleet: Battery) -> tuple[float, float]:
        """What a fleet adds to the curve's mean price, and how far it is from its equilibrium."""
        if not fleet.power_mw:
            return 0.0, 0.0
        if (key := (*growth.items(), fleet)) not in self._storage_effects:
            before = self._market.simulate(_STORAGE_YEARS, growth=growth, rng=0)[PRICE]
            hours, bought = self._with_storage(_STORAGE_YEARS, growth, fleet, 0)
            added = float((hours[PRICE] - before).mean())
            self._storage_effects[key] = added, gap(fleet, hours[PRICE], np.vstack(bought))
        return self._storage_effects[key]

    def _prices_from_curve(self, years: list[int]) -> Floats:
        """The mean prices if nothing changes but the load, the sources and the storage."""
        prices = []
        for year, row in model.growth(self, self.base_year, years).iterrows():
            growth, fleet, ratio = row.to_dict(), self._fleet(year), 1.0
            if fleet.power_mw or (row != 1).any():
                mean = self._curve_mean(growth) + self._storage_effect(growth, fleet)[0]
                ratio = mean / self._curve_mean({})
            prices.append(self._base_price * ratio)
        return np.array(prices)

    def _pressures(self, years: list[int]) -> pd.DataFrame:
        """By year: the `curve`'s own mean price, the `lift` from that to the outlook's, and the storage.

        Of the storage, it has the `power_mw` and the `gap` that is left to its equilibrium.
        """
        outlook, table = self.outlook(years), model.fleets(self, years)[["power_mw"]]
        table["curve"] = self._prices_from_curve(years)
        table["lift"] = outlook[PRICE] / table["curve"] - 1
        growth = outlook.iloc[:, 2:].iterrows()
        return table.assign(gap=[self._storage_effect(g.to_dict(), self._fleet(y))[1] for y, g in growth])

    def _at_mean(self, price: Floats, mean: float) -> Floats:
        return model.within_caps(price, mean, self.floor, self.settings)

    def _weather(self, sample: int) -> np.random.Generator:
        return np.random.default_rng([self.settings.seed, 12, _checks.count("sample", sample, low=0)])

    @staticmethod
    def _in_turn(hours: dict[str, Floats], n: int) -> dict[str, Floats]:
        _checks.size(years=n, hours=8760, columns=len(hours))
        return {name: years[np.arange(n) % len(years)] for name, years in hours.items()}

    def _problems(self) -> Iterator[Problem]:
        return rules.problems(self)


# The hourly case that another case names.


def open_hourly(case: Case, prices: bool = True, *, name: str | None = None) -> HourlyCase | None:
    """The case of this name, or else in the setting hourly_case. prices: whether its currency matters."""
    if (name := name or case.settings.hourly_case) is None:
        return None
    beside = case._file(name)
    path = beside.resolve() if beside.exists() else locate(name)
    hourly = _read(path, _modified([path, *path.rglob("*")]))
    if hourly.settings.kind != "hourly":
        raise InputError(f"{path.name} is a {hourly.settings.kind} case; name a case of kind hourly.")
    if prices and hourly.settings.currency != case.settings.currency:
        warnings.warn(
            f"The hourly prices are in {hourly.settings.currency} and this case is in "
            f"{case.settings.currency}. They were not converted.",
            stacklevel=2,
        )
    return _with_fresh_records(
        hourly, _modified([hourly._file(name) for name in hourly["records"]["history"]])
    )


def _modified(files: list[Path]) -> int:
    return max((file.stat().st_mtime_ns for file in files if file.exists()), default=0)


@lru_cache(maxsize=4)
def _read(path: Path, _modified: int) -> HourlyCase:
    return read_case(path)


@lru_cache(maxsize=4)
def _with_fresh_records(hourly: HourlyCase, modified: int) -> HourlyCase:
    """Records may lie outside the case, so a change in them is not seen in its own files."""
    return read_case(hourly.path) if modified else hourly
