"""The price of an hour as a distribution that rises with the hour's residual load."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import optimize, special

from genfolio._checks import Floats
from genfolio.drivers._hourly.calendar import MONTH, SCORES, YEAR, last_year, nearest, years_back

_CHANCES = np.array([0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 0.99, 0.997, 0.999])
_BANDS = np.array([0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98])
_PULL_TO_ONE = 0.003  # keeps the weight of a source too small to move the price near its physical value
_AT_FLOOR = 0.03  # the share of hours at the lowest price that shows it to be a regulated floor
_MONTH_PERSISTENCE = 0.5  # assumed: the correlation of one month's price level with the next
_GRID = 512
_HOUR = YEAR.hour.to_numpy()

Response = Callable[[Floats], Floats]  # from the MW added to the load of years × hours, to their prices


@dataclass(frozen=True, eq=False)
class PriceCurve:
    """price = floor + month's level × (Q(residual load, chance) − floor), at most the cap.

    Residual load is load − Σ weight × source, in MW, plus `hour_mw` for what else makes an hour of the day
    scarce. `prices` is Q at each of `residual` and `chances`; it is constant beyond them.
    """

    weights: Mapping[str, float]
    residual: Floats
    chances: Floats
    prices: Floats
    month_level: Floats
    month_spread: float
    hour_mw: Floats
    floor: float | None = None
    cap: float | None = None

    @classmethod
    def fit(cls, record: pd.DataFrame, weights: Mapping[str, float]) -> tuple[Self, Floats]:
        """The curve of the record's last year, and each of that year's hours' normal score around it.

        weights holds those that are not to be fitted.
        """
        year = record[last_year(record.index)]
        known = year.dropna()
        floor = _floor(known["price"])
        excess = known["price"] - (floor or 0)
        level = _levels(excess).to_numpy()[known.index.month - 1]
        if not level.any():  # one price all year
            level = np.ones(len(known))
        telling = level > 0  # a month on the floor says nothing of the curve
        known, level = known[telling], level[telling]
        ratio = excess[telling].to_numpy() / level
        weights = _weights(known, ratio, level, weights)
        residual = _residual(known, weights).to_numpy()
        hour_mw = _apart_from_sources(
            _hour_effects(residual, ratio, level, known.index.hour.to_numpy()), year
        )
        residual = residual + hour_mw[known.index.hour]
        knots, table = _quantiles(residual, ratio, level)
        scores = pd.Series(_scores(knots, table, residual, ratio), known.index).reindex(year.index)
        knots, table = _extended(knots, table)
        prices = (floor or 0) + level.mean() * table
        curve = cls(weights, knots, _CHANCES, prices, *_seasons(record["price"]), hour_mw, floor)
        return curve, scores.to_numpy()

    @property
    def base(self) -> float:
        """The part of the price that no level multiplies."""
        return max(self.floor or 0.0, 0.0)

    def scaled(self, factor: float) -> Self:
        return replace(self, prices=self.base + factor * (self.prices - self.base))

    def residual_load(self, columns: Any) -> Any:
        return _residual(columns, self.weights)

    def expected(self, record: pd.DataFrame) -> pd.Series:
        """The mean price of each hour, given its load and output."""
        residual = self.residual_load(record).to_numpy() + self.hour_mw[record.index.hour]
        excess = np.interp(residual, self._grid, np.average(self._table, 1, np.exp(-(SCORES**2) / 2)))
        price = self.base + excess * self.month_level[record.index.month - 1]
        return pd.Series(self.bounded(price), record.index)

    def simulated(self, residual: Floats, scores: NDArray, month_normals: NDArray) -> Floats:
        """Prices for years × 8,760 residual loads and scores, and years × 12 independent normals."""
        place = nearest(residual + self.hour_mw[_HOUR], self._grid)
        place *= len(SCORES)
        place += nearest(scores, SCORES)
        price = self._table.take(place)
        price *= self._levels(month_normals)
        price += self.base
        return self.bounded(price)

    def response(self, residual: Floats, scores: NDArray, month_normals: NDArray) -> Response:
        """As `simulated`, but as a continuous function of the MW that are added to each hour's load."""
        step, level = self._grid[1] - self._grid[0], self._levels(month_normals)
        start = (residual + self.hour_mw[_HOUR] - self._grid[0]) / step
        column, table = nearest(scores, SCORES) * _GRID, self._table.T.copy()
        slopes = np.diff(table, append=table[:, -1:])

        def price(added_mw: Floats) -> Floats:
            place = (start + added_mw / step).clip(0, _GRID - 1)
            cell = place.astype(np.intp)
            place -= cell
            cell += column
            return self.bounded(self.base + level * (table.take(cell) + place * slopes.take(cell)))

        return price

    def _levels(self, month_normals: NDArray) -> Floats:
        persistence = _MONTH_PERSISTENCE ** np.abs(np.subtract.outer(range(12), range(12)))
        swings = np.exp(self.month_spread * month_normals @ np.linalg.cholesky(persistence).T)
        # The months of a year average out: doubt about a whole year's level is the outlook's to state.
        return (self.month_level * swings / swings.mean(axis=1, keepdims=True))[:, MONTH]

    def bounded(self, price: Floats) -> Floats:
        return price if self.floor is None and self.cap is None else np.clip(price, self.floor, self.cap)

    @cached_property
    def _grid(self) -> Floats:
        return np.linspace(self.residual[0], max(self.residual[-1], self.residual[0] + 1), _GRID)

    @cached_property
    def _table(self) -> Floats:
        """The price above the base at each of _grid and SCORES."""
        rows = np.array([np.interp(SCORES, special.ndtri(self.chances), row) for row in self.prices])
        return _between(self.residual, rows, self._grid) - self.base


def _residual(columns: Any, weights: Mapping[str, float]) -> Any:
    return columns["load"] - sum(weight * columns[name] for name, weight in weights.items())


def _between(knots: Floats, rows: Floats, residual: Floats) -> Floats:
    """The table's rows, interpolated at each residual load."""
    return np.array([np.interp(residual, knots, unit) for unit in np.eye(len(knots))]).T @ rows


def _floor(price: pd.Series) -> float | None:
    """A positive price that many hours share and few are below. It may be reset once within the year."""
    lowest = price.min()
    return float(lowest) if lowest > 0 and (price <= 1.001 * lowest).mean() >= _AT_FLOOR else None


def _levels(excess: pd.Series) -> pd.Series:
    """Each month's 90th percentile, which unlike its mean stays clear of zero when many hours are free.

    It is kept above a third of the mean size of the month's prices, which spikes alone may make up.
    """
    month = excess.index.month
    return np.maximum(excess.groupby(month).quantile(0.9), excess.abs().groupby(month).mean() / 3)


def _seasons(price: pd.Series) -> tuple[Floats, float]:
    """Each calendar month's level over its year's, and the spread of its logarithm from year to year.

    A year counts half as much as the one after it, since the seasons of the price change with the fleet.
    """
    years = {}
    for back, year in price.groupby(years_back(price.index)):
        if (known := year.dropna()).index.month.nunique() == 12:
            level = _levels(known - (_floor(known) or 0))
            if level.any():
                years[back] = level.to_numpy() / level.mean()
    if not years:
        return np.ones(12), 0.0
    levels, counts = np.array(list(years.values())), 0.5 ** np.array(list(years))
    counts /= counts.sum()
    season = counts @ levels
    variance = (counts @ (levels - season) ** 2).mean() / max(1 - counts @ counts, 0.1)
    return season, float(np.sqrt(np.log1p(variance)))


def _weights(
    year: pd.DataFrame, ratio: Floats, level: Floats, given: Mapping[str, float]
) -> dict[str, float]:
    """The weights under which a rising function of residual load (isotonic regression) fits best."""
    free = [name for name in year.columns[2:] if name not in given]
    rest, outputs = _residual(year, given).to_numpy(), year[free].to_numpy()
    ratio = ratio.clip(*np.quantile(ratio, [0.01, 0.99]))  # a few spikes must not decide them

    def misfit(logs: Floats) -> float:
        order = np.argsort(rest - outputs @ np.exp(logs))
        rising = optimize.isotonic_regression(ratio[order], weights=level[order]).x
        error = np.average((ratio[order] - rising) ** 2, weights=level[order])
        return np.log(error + 1e-12) + _PULL_TO_ONE * logs @ logs

    logs = np.zeros(len(free))
    if free:
        options = {
            "xatol": 0.02,
            "fatol": 1e-4,
            "initial_simplex": 0.4 * np.eye(len(free) + 1, len(free), -1),
        }
        logs = optimize.minimize(misfit, logs, method="Nelder-Mead", options=options).x
    found = dict(zip(free, np.exp(logs).tolist(), strict=True)) | dict(given)
    return {name: found[name] for name in year.columns[2:]}


def _hour_effects(residual: Floats, ratio: Floats, level: Floats, hour: NDArray) -> Floats:
    """The MW by which each hour of the day is scarcer than its residual load says, by Newton's steps."""
    ratio = ratio.clip(*np.quantile(ratio, [0.01, 0.99]))
    effects, reach = np.zeros(24), residual.std() / 3
    for _ in range(8 if reach else 0):
        moved = residual + effects[hour]
        order = np.argsort(moved)
        rising = optimize.isotonic_regression(ratio[order], weights=level[order]).x
        below, here, above = (np.interp(moved + step, moved[order], rising) for step in (-reach, 0, reach))
        slope = (above - below) / 2
        pull, firmness = (np.bincount(hour, level * part, 24) for part in (ratio - here, slope))
        effects += reach * (pull / (firmness + 0.1 * firmness.mean() + 1e-12)).clip(-1, 1)
    return effects - effects.mean()


def _apart_from_sources(effects: Floats, year: pd.DataFrame) -> Floats:
    """The effects less their likeness to the mean day of a source that follows the clock, as the sun does.

    That source's weight already accounts for it, and counting it twice would understate its capture rate.
    """
    days = year.iloc[:, 2:].groupby(year.index.hour).mean()
    days = (days - days.mean()).loc[:, days.std() > days.mean() / 2].to_numpy()
    return effects - days @ np.linalg.lstsq(days, effects)[0]


def _quantiles(residual: Floats, ratio: Floats, level: Floats) -> tuple[Floats, Floats]:
    """The mean residual load of each band of hours, and its quantiles, made to rise from band to band."""
    band = np.searchsorted(np.quantile(residual, _BANDS), residual)
    bands = [band == number for number in np.unique(band)]
    knots = np.array([residual[rows].mean() for rows in bands])
    table = np.array(
        [np.quantile(ratio[rows], _CHANCES, weights=level[rows], method="inverted_cdf") for rows in bands]
    )
    sizes = [level[rows].sum() for rows in bands]
    return knots, np.array([optimize.isotonic_regression(one, weights=sizes).x for one in table.T]).T


def _scores(knots: Floats, table: Floats, residual: Floats, ratio: Floats) -> Floats:
    """Where each price lies in its hour's distribution. Among equal prices, it takes the middle."""
    nodes = special.ndtri(_CHANCES)
    rows = _between(knots, table, residual)
    widths = np.maximum(np.diff(rows), 1e-9)
    passed = [((ratio[:, None] + nudge - rows[:, :-1]) / widths).clip(0, 1) for nudge in (-0.01, 0.01)]
    return special.ndtri(np.mean([special.ndtr(nodes[0] + share @ np.diff(nodes)) for share in passed], 0))


def _extended(knots: Floats, table: Floats) -> tuple[Floats, Floats]:
    """A market that has not yet seen free hours reaches them along its curve's mean slope."""
    middle = table[:, len(_CHANCES) // 2]
    if middle[0] <= 0.01 * middle[-1] or middle[-1] <= middle[0]:
        return knots, table
    slope = max((middle[-1] - middle[0]) / (knots[-1] - knots[0]), middle[0] / (2 * np.ptp(knots)))
    return np.r_[knots[0] - middle[0] / slope, knots], np.vstack([np.minimum(table[0], 0), table])
