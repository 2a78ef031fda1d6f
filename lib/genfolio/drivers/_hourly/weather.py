"""Load and weather: each series' distribution by month and hour, and how its normal scores persist."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import interpolate, linalg, special

from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.drivers._hourly.calendar import SCORES, YEAR, month_and_hour, nearest, years_back

_DARK = 0.02  # of the mean: output this small says nothing of the weather
_CELL = month_and_hour()


@dataclass(frozen=True, eq=False)
class Shape:
    """A beta distribution for each of the 12 × 24 months and hours, and a factor for each day of the week.

    `mean` is relative to the other hours. `spread` (the standard deviation), `low` and `high` are multiples
    of the hour's own mean.
    """

    mean: Floats
    spread: Floats
    low: Floats
    high: Floats
    weekday: Floats

    @classmethod
    def fit(cls, relative: pd.Series, *, weekly: bool) -> tuple[Self, float, Floats]:
        """From a record with its growth divided out: the shape, its mean, and each hour's normal score."""
        index, weekday = relative.index, np.ones(7)
        relative = _with_latest_day(relative)
        if weekly:
            weekday = (
                relative.groupby(index.day_of_week).mean().reindex(range(7)).to_numpy() / relative.mean()
            )
            weekday = np.nan_to_num(weekday, nan=1.0)
            relative = relative / weekday[index.day_of_week]
        cell = month_and_hour(index)
        mean, spread, low, high = relative.groupby(cell).agg(["mean", "std", "min", "max"]).to_numpy().T
        level = mean[_CELL].mean()
        lit = mean > _DARK * level
        spread, low, high = (
            np.divide(values, mean, out=np.full(len(mean), otherwise), where=lit & (spread > 0))
            for values, otherwise in ((spread, 0.0), (low, 1.0), (high, 1.0))
        )
        scores = pd.Series(normal_scores(relative.to_numpy(), cell)).where(lit[cell])
        # The weather goes on through the night, between what dusk and dawn show of it.
        scores = scores.interpolate(limit_direction="both").where(relative.notna().to_numpy())
        return cls(mean / level, spread, low, high, weekday), level, scores.to_numpy()

    def values(self, scores: NDArray) -> Floats:
        """Years × 8,760 normal scores as output per unit of the long-run mean."""
        place = nearest(scores, SCORES)
        place += _CELL * len(SCORES)
        values = self._table.take(place)
        values *= self.expected
        return values

    @cached_property
    def expected(self) -> Floats:
        """The mean of each of the year's hours, per unit of the long-run mean."""
        hours = self.mean[_CELL] * self.weekday[YEAR.day_of_week]
        return hours / hours.mean()

    @cached_property
    def _table(self) -> Floats:
        """Each month and hour's value at each of SCORES, with a mean of 1."""
        table = np.ones((len(self.mean), len(SCORES)))
        varies = (self.spread > 0) & (self.low < 1) & (self.high > 1)
        if not varies.any():
            return table
        low, width = self.low[varies, None], (self.high - self.low)[varies, None]
        centre = (1 - low) / width
        size = np.maximum(centre * (1 - centre) * (width / self.spread[varies, None]) ** 2 - 1, 0.05)
        few = SCORES[::16]
        shares = special.betaincinv(centre * size, (1 - centre) * size, special.ndtr(few))
        table[varies] = low + width * interpolate.make_interp_spline(few, shares, k=1, axis=1)(SCORES)
        return table / np.average(table, axis=1, weights=np.exp(-(SCORES**2) / 2))[:, None]


def normal_scores(values: Floats, groups: NDArray) -> Floats:
    """The standard normal value that has the same rank as each value has in its group."""
    grouped = pd.Series(values).groupby(groups)
    return special.ndtri((grouped.rank() - 0.5) / grouped.transform("count")).to_numpy()


def _with_latest_day(relative: pd.Series) -> pd.Series:
    """Earlier years with the last year's mean day, which new equipment and habits change over time."""
    index = relative.index
    year = years_back(index)
    day = relative.groupby([year, index.hour]).mean().unstack()
    day = day.div(day.mean(axis=1), axis=0)
    whole = relative.groupby(year).count() > 300 * 24
    factor = (day.iloc[0] / day).clip(0.5, 2).where(day > _DARK, 1.0)
    factor = factor.where(whole, axis=0).ffill().fillna(1.0)  # part of a year has a day of its own season
    return relative * factor.to_numpy()[day.index.get_indexer(year), index.hour]


# How normal scores persist from hour to hour and from day to day: a vector autoregression.

LAGS = (1, 2, 24, 25)
LONGEST_LAG = 25
_DAYS = 365
_SLOWEST = 0.999  # an hourly decay, so that no spell lasts much over a thousand hours


@dataclass(frozen=True, eq=False)
class Dynamics:
    """z(t) = Σ lags[k] · z(t − k) + e(t), with standard normal shocks e of this correlation.

    Simulated scores are divided by their long-run standard deviation, so each is standard normal.
    """

    lags: Mapping[int, Floats]
    correlation: Floats

    @classmethod
    def fit(cls, scores: Floats) -> Self:
        """Least squares on hours × series. An hour is left out if it, or one of its lags, is a gap."""
        now = scores[LONGEST_LAG:]
        past = np.hstack([scores[LONGEST_LAG - lag : -lag] for lag in LAGS])
        known = np.isfinite(now).all(axis=1) & np.isfinite(past).all(axis=1)
        if known.sum() < 500:
            raise InputError(
                f"The record has so many gaps that only {known.sum()} hours are complete together with the "
                "hours just before them and a day before them. At least 500 are needed; give a fuller record."
            )
        now, past = now[known], past[known]
        slopes = np.linalg.solve(past.T @ past + 1e-6 * np.eye(past.shape[1]), past.T @ now)
        covariance = np.atleast_2d(np.cov((now - past @ slopes).T)) + 1e-9 * np.eye(now.shape[1])
        spread = np.sqrt(np.diag(covariance))
        blocks = np.split(slopes.T, len(LAGS), axis=1)
        lags = {lag: block * spread / spread[:, None] for lag, block in zip(LAGS, blocks, strict=True)}
        correlation = covariance / np.outer(spread, spread)
        damping = _SLOWEST / max(cls(lags, correlation).decay, _SLOWEST)
        return cls({lag: block * damping**lag for lag, block in lags.items()}, correlation)

    def beside(self, other: Self) -> Self:
        """The series of both, independent of each other."""
        lags = {lag: linalg.block_diag(block, other.lags[lag]) for lag, block in self.lags.items()}
        return type(self)(lags, linalg.block_diag(self.correlation, other.correlation))

    @property
    def decay(self) -> float:
        """The share of the most lasting disturbance that is left after an hour. It must be below 1."""
        return float(np.abs(np.linalg.eigvals(self._companion)).max())

    @property
    def draws(self) -> int:
        """The normals that one year needs."""
        return len(self.correlation) * (LONGEST_LAG + 24 * _DAYS)

    def scores(self, normals: NDArray[np.float32]) -> NDArray[np.float32]:
        """Years × draws of independent normals as series × years × 8,760 scores."""
        start, carry, respond = self._by_day
        years, series = len(normals), len(self.correlation)
        state = normals[:, : len(start)] @ start
        days = normals[:, len(start) :].reshape(years, _DAYS, -1) @ respond
        for day in range(_DAYS):
            days[:, day] += state @ carry
            state = days[:, day]
        hours = days.reshape(years, _DAYS, series, LONGEST_LAG)[..., 1:]
        return hours.transpose(2, 0, 1, 3).reshape(series, years, -1)

    @cached_property
    def _companion(self) -> Floats:
        """One hour's step of the state, which is the last 25 hours, newest first."""
        series = len(self.correlation)
        step = np.eye(series * LONGEST_LAG, k=-series)
        for lag, block in self.lags.items():
            step[:series, (lag - 1) * series : lag * series] = block
        return step

    @cached_property
    def _by_day(self) -> tuple[NDArray[np.float32], ...]:
        """Matrices that give the first state, and a day's state from the last and from the day's shocks.

        Stepping a day at a time turns 8,760 small products into 365 large ones.
        """
        series, step = len(self.correlation), self._companion
        shock = np.eye(len(step), series) @ _root(self.correlation)
        covariance = linalg.solve_discrete_lyapunov(step, shock @ shock.T)
        responses = [shock]
        for _ in range(23):
            responses.insert(0, step @ responses[0])
        # The state is put in order of series and then of time, and scaled to a variance of 1.
        order = np.arange(len(step)).reshape(LONGEST_LAG, series)[::-1].T.ravel()
        spread = np.sqrt(np.diag(covariance))
        carry = (np.linalg.matrix_power(step, 24) * spread)[:, order]
        matrices = (_root(covariance), carry, np.hstack(responses))
        return tuple(np.ascontiguousarray((m / spread[:, None])[order].T, np.float32) for m in matrices)


def _root(covariance: Floats) -> Floats:
    """The symmetric square root, which exists for a singular matrix and is the same on every machine."""
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(values.clip(min=0)) @ vectors.T
