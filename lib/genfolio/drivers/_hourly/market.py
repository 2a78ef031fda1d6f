"""The model of an hourly market: fitted from a record, and simulated for any size of fleet."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Self

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats, Seed
from genfolio._errors import Caution, InputError
from genfolio.drivers._hourly.calendar import HOURS, last_year
from genfolio.drivers._hourly.price import PriceCurve, Response
from genfolio.drivers._hourly.record import (
    checked_record,
    clock_cautions,
    fleet_size,
    gap_cautions,
    standard_time,
    without_faults,
)
from genfolio.drivers._hourly.weather import Dynamics, Shape

_YEARS_AT_ONCE = 40
_MOST_SOURCES = 12
_ROUGHNESS = (0.03, 0.3, 0.6, 1.0, 1.5)
_UNEVEN_BY = 0.15


class HourlyMarket:
    """Load, the output of weather-driven sources, and the price, jointly and hour by hour. Get one by `fit`.

    Each of load and sources has a distribution for every month and hour of the day, and their normal scores
    follow one vector autoregression. The price is drawn from a distribution that rises with the residual
    load: load − Σ weight × source.

    `mean_mw` has the long-run mean of the load and of each source, `price_weights` each source's weight,
    and `cautions` what the fit left out or doubts.

    docs/models/hourly.md gives the equations.

    >>> import genfolio
    >>> hours = genfolio.read_case("portugal_hourly").market().simulate(2, rng=1)
    >>> list(hours), hours["price"].shape
    (['price', 'load', 'wind', 'solar'], (2, 8760))
    """

    def __init__(
        self,
        mean_mw: Mapping[str, float],
        shapes: Mapping[str, Shape],
        curve: PriceCurve,
        dynamics: Dynamics,
        cautions: Sequence[str] = (),
    ) -> None:
        self.mean_mw = pd.Series(mean_mw, dtype=float, name="mean_mw")
        self.price_weights = pd.Series(curve.weights, dtype=float, name="price_weight")
        self.cautions = tuple(cautions)
        self._shapes, self._curve, self._dynamics = dict(shapes), curve, dynamics

    def __repr__(self) -> str:
        return f"HourlyMarket({', '.join(f'{name} {mw:,.0f} MW' for name, mw in self.mean_mw.items())})"

    @classmethod
    def fit(cls, record: pd.DataFrame, *, price_weights: Mapping[str, float] | None = None) -> Self:
        """Fit a record of at least a year: the columns price, load, and the MW of each weather-driven source.

        The weather comes from all its years, with growth divided out. The size of each fleet and the price
        curve come from its last twelve months. Times mark the start of each step; shorter steps are
        averaged, and gaps are left out. A clock that looks shifted gives a warning.

        price_weights: weights to take as given, such as 1 for a market with no neighbours.
        """
        hourly = checked_record(record)
        _checks.count("The number of sources", hourly.shape[1] - 2, low=0, high=_MOST_SOURCES)
        given = _factors("price_weights", price_weights, hourly.columns[2:])
        gaps = gap_cautions(hourly)
        hourly, cautions = without_faults(hourly)
        clock = clock_cautions(hourly, zone_is_known=record.index.tz is not None)
        for caution in clock:
            warnings.warn(caution, stacklevel=2)
        latest = last_year(hourly.index)
        mean_price = hourly["price"][latest].mean()
        if mean_price <= 0:
            raise InputError(
                f"The mean price of the record's last year is {mean_price:.4g}. It must be above 0, since "
                "every price is modelled as a share of it. Check that the column holds prices."
            )
        mean_mw, shapes, scores = {}, {}, []
        for name in hourly.columns[1:]:
            size, jumps = fleet_size(hourly[name])
            shapes[name], level, own = Shape.fit(hourly[name] / size, weekly=name == "load")
            mean_mw[name] = level * size[latest].mean()
            scores.append(own)
            cautions += jumps
        weather = Dynamics.fit(np.column_stack(scores))
        return cls._priced(mean_mw, shapes, weather, hourly, given, [*clock, *gaps, *cautions])

    @classmethod
    def _priced(
        cls,
        mean_mw: Mapping[str, float],
        shapes: Mapping[str, Shape],
        weather: Dynamics,
        hourly: pd.DataFrame,
        weights: Mapping[str, float],
        cautions: list[str],
    ) -> Self:
        """The market of this load and weather, with its price fitted to the record's last year."""
        (curve, noise), latest = PriceCurve.fit(hourly, weights), last_year(hourly.index)

        def trial(roughness: float, years: int) -> tuple[Dynamics, Floats]:
            dynamics = Dynamics.fit(_smoothed(noise, roughness)[:, None]).beside(weather)
            return dynamics, cls(mean_mw, shapes, curve, dynamics).simulate(years, rng=0)["price"]

        # Normal shocks move the price in every hour, where real prices rest and then jump. So the noise
        # within a day is scaled until the simulated days are as uneven as the last year's.
        tried = np.maximum.accumulate([_unevenness(trial(one, 8)[1], curve.base) for one in _ROUGHNESS])
        days = hourly["price"][latest]
        days = days.groupby([days.index.normalize(), days.index.hour]).mean().unstack().to_numpy()
        recorded = _unevenness(days, curve.base)
        dynamics, price = trial(float(np.interp(recorded, tried, _ROUGHNESS)), _YEARS_AT_ONCE)
        if recorded > 0 and abs(excess := _unevenness(price, curve.base) / recorded - 1) > _UNEVEN_BY:
            cautions.append(_misvalued_storage(excess))
        if price.mean() > curve.base:  # normal weather is made to give the last year's mean price
            curve = curve.scaled((hourly["price"][latest].mean() - curve.base) / (price.mean() - curve.base))
        return cls(mean_mw, shapes, curve, dynamics, [*cautions, *_doubts(hourly, curve)])

    def price_shape(self, record: pd.DataFrame) -> pd.Series:
        """Each hour's expected price over the mean of them all, from the record's load and output alone.

        The result has the record's index, with NaN where the load or a source is missing.
        """
        columns = list(self.mean_mw.index)
        price = self._curve.expected(checked_record(record, columns))
        if not price.mean() > 0:
            raise InputError(
                f"The expected price of these hours has a mean of {price.mean():.3g}, so it has no shape. "
                f"Give {_checks.listed(columns)} in MW, for a period that is not all surplus."
            )
        hours = standard_time(record.index).floor("h")
        shape = price.reindex(hours).set_axis(record.index).rename("price_shape")
        return shape / shape.mean()

    def simulate(
        self, years: int, *, growth: Mapping[str, float] | None = None, rng: Seed
    ) -> dict[str, Floats]:
        """Independent years, as arrays of years × 8,760: price per MWh, and load and each source in MW.

        growth multiplies the size of a source or of the load, such as {"solar": 1.5}. The price responds
        along its curve, as if no other plant were built or closed. The same rng gives the same weather at
        any growth. A year starts on a Monday, 1 January, at 00:00 of the record's clock.
        """
        return self._simulate(years, growth, rng)

    def _simulate(
        self,
        years: int,
        growth: Mapping[str, float] | None,
        rng: Seed,
        settle: Callable[[Response, tuple[int, int]], Floats] | None = None,
    ) -> dict[str, Floats]:
        """settle finds the prices of a few years from their response to the load, and from their shape."""
        years = _checks.count("years", years)
        _checks.size(years=years, hours=HOURS, columns=len(self.mean_mw) + 1)
        factors = _factors("growth", growth, self.mean_mw.index)
        result = {name: np.empty((years, HOURS)) for name in ("price", *self.mean_mw.index)}
        for rows, scores, month_normals in self._scores(years, rng):
            for (name, mw), own in zip(self.mean_mw.items(), scores[1:], strict=True):
                np.multiply(self._shapes[name].values(own), mw * factors.get(name, 1), out=result[name][rows])
            residual = self._curve.residual_load({name: values[rows] for name, values in result.items()})
            drawn = residual, scores[0], month_normals
            result["price"][rows] = (
                settle(self._curve.response(*drawn), residual.shape)
                if settle
                else self._curve.simulated(*drawn)
            )
        return result

    def _scores(self, years: int, rng: Seed) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Each year takes its normals in turn, so a longer run begins with the years of a shorter one."""
        generator = _checks.generator(rng)
        for first in range(0, years, _YEARS_AT_ONCE):
            count = min(_YEARS_AT_ONCE, years - first)
            normals = generator.standard_normal((count, 12 + self._dynamics.draws), dtype=np.float32)
            scores = self._dynamics.scores(normals[:, 12:])
            for row in range(0, count, 4):  # a few years at a time stay in the processor's cache
                rows = slice(first + row, first + min(row + 4, count))
                yield rows, scores[:, row : row + 4], normals[row : row + 4, :12]


def _smoothed(scores: Floats, roughness: float) -> Floats:
    """The scores with their departures from the surrounding day's mean multiplied by roughness."""
    slow = pd.Series(scores).rolling(25, center=True, min_periods=1).mean().to_numpy()
    return slow + roughness * (scores - slow)


def _unevenness(price: Floats, base: float) -> float:
    """The mean distance of an hour's price from its day's mean, over the mean price above the base."""
    days = np.ma.masked_invalid(price.reshape(-1, 24))
    return float(np.abs(days - days.mean(axis=1, keepdims=True)).mean() / max(days.mean() - base, 1e-9))


def _factors(name: str, given: Mapping[str, float] | None, valid: pd.Index) -> dict[str, float]:
    if given is None:
        return {}
    _checks.by_label(name, given, valid, fill=1)
    return {key: _checks.number(f"{name} of {key!r}", value, low=0) for key, value in given.items()}


def _doubts(record: pd.DataFrame, curve: PriceCurve) -> Iterator[str]:
    year = record[last_year(record.index)]
    if len(record) < 1.5 * HOURS:
        yield (
            "The record has under 18 months, so growth during it cannot be told from the seasons, and its "
            "weather and its monthly price levels are taken as normal. Give more years if you can."
        )
    if curve.floor is not None and (share := (year["price"] <= 1.25 * curve.floor).mean()) > 0.6:
        yield Caution(
            f"The price was at or near its floor of {curve.floor:,.4g} in {share:.0%} of the last year's "
            "hours, so that year says little about the value of the hour at higher prices.",
            subject="price",
        )
    for name, weight in curve.weights.items():
        if weight < 0.1:
            yield (
                f"More {name} does not lower the price in this record. If its owners choose when it runs, it "
                "is not weather-driven: leave it out."
            )
        elif weight > 8:
            yield (
                f"One MW of {name} moves the price as much as {weight:,.0f} MW of load. Check that it is in "
                "MW, and that it covers the whole market."
            )


def _misvalued_storage(excess: float) -> Caution:
    more, over = ("more", "over") if excess > 0 else ("less", "under")
    return Caution(
        f"Simulated prices vary {abs(excess):.0%} {more} within a day than those of the last recorded year, "
        f"so the model {over}values storage. Replay the record to value a battery.",
        subject="price",
    )
