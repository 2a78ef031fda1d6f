"""How wrong the model of a market has proved in hindsight, as errors that each path draws.

There are three: in the capture price of sources that follow the sun, in that of other sources, and in the
logarithm of the spread within the day. Each starts from 0 in the base year, and then follows

    e(h) = persistence × e(h − 1) + size × shock(h).

A capture price departs from the mean price by a covariance of price and output. So a source's error is
e × (how much its output varies) × (how much the price varies within a day), which carries from one market
to another. The errors have a mean of 0: they widen a result and do not move it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from genfolio._checks import Floats
from genfolio.cases._hourly.tables import LOAD, PRICE
from genfolio.drivers._hourly.calendar import MONTH, YEAR
from genfolio.drivers._hourly.record import solar_noon

SUNLIT, OTHER, SPREAD = range(3)
TESTED_YEARS = 5  # the longest horizon of the hindsight test; no error grows beyond it


@dataclass(frozen=True)
class Calibration:
    """Each field has a value for the three errors. correlation is that of the shocks: 1–2, 1–3 and 2–3."""

    size: tuple[float, ...]
    persistence: tuple[float, ...]
    correlation: tuple[float, ...]

    def times(self, factor: float) -> "Calibration":
        return Calibration(tuple(factor * size for size in self.size), self.persistence, self.correlation)

    def variance(self, ahead: Any) -> Floats:
        """(3, horizons): of each error, these many years after the base year."""
        added = np.square(self.size)[:, None] * np.square(self.persistence)[:, None] ** range(TESTED_YEARS)
        return np.c_[np.zeros(3), added.cumsum(axis=1)][:, np.clip(ahead, 0, TESTED_YEARS)]

    def draw(self, ahead: Any, paths: int, rng: np.random.Generator) -> Floats:
        """(3, paths, horizons). The last is the spread's factor less 1, and is lognormal."""
        ahead, kept, matrix = np.clip(ahead, 0, None), np.array(self.persistence), np.eye(3)
        matrix[np.tril_indices(3, -1)] = self.correlation
        mixing, variance = np.linalg.cholesky(matrix).T, self.variance(range(ahead.max() + 1)).T
        errors = np.zeros((len(variance), paths, 3))
        for year in range(1, len(errors)):
            shocks = rng.standard_normal((paths, 3)) @ mixing
            size = np.sqrt(variance[year] - kept**2 * variance[year - 1])
            errors[year] = kept * errors[year - 1] + size * shocks
        errors[..., SPREAD] = np.expm1(errors[..., SPREAD] - variance[:, SPREAD, None] / 2)
        return errors[ahead].T


# `python -m tools.calibrate` fits these to the hindsight of four European markets.
POOLED = Calibration((0.29, 0.37, 0.22), persistence=(0.36, 0.31, 0.85), correlation=(-0.34, -0.45, -0.14))


def unevenness(price: Floats) -> Floats:
    """The mean distance of an hour's price from its day's mean, over the last two axes: years and hours."""
    return np.abs(_within_day(price)).mean(axis=(-2, -1))


def loadings(hours: Mapping[str, Floats]) -> pd.DataFrame:
    """By source: which `error` it takes, and its `variation`, the deviation within a month over its mean."""
    rows = {
        name: (
            OTHER if solar_noon(pd.Series(output.mean(axis=0), YEAR)) is None else SUNLIT,
            _within_month(output).std(),
        )
        for name, output in hours.items()
        if name not in (PRICE, LOAD) and output.any()
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["error", "variation"])


def price_shifts(price: Floats, profiles: Mapping[str, Floats]) -> Floats:
    """(3, stages, years, 8760): what one unit of each error adds to these prices of every stage.

    The first two are the least changes that move those sources' capture prices, and no other source's. The
    third stretches each day around its mean, and moves no source's. No month's mean price changes. So any
    plant or contract feels an error as far as its hours resemble those of a source.
    """
    sources, shifts = loadings(profiles), np.zeros((3, *price.shape))
    shifts[SPREAD] = _within_day(price)
    if len(sources):
        shapes = np.array([_within_month(profiles[name]).ravel() for name in sources.index])
        # A change of price along one of these rows moves that source's capture price alone, by 1.
        alone = np.linalg.pinv(shapes @ shapes.T / shapes.shape[1], 1e-6, hermitian=True) @ shapes
        captured = shifts[SPREAD].reshape(len(price), -1) @ shapes.T / shapes.shape[1]
        shifts[SPREAD] -= (captured @ alone).reshape(price.shape)
        for error in (SUNLIT, OTHER):
            moved = sources["variation"].where(sources["error"] == error, 0).to_numpy() @ alone
            shifts[error] = np.outer(unevenness(price), moved).reshape(price.shape)
    return shifts


def _within_day(price: Floats) -> Floats:
    days = price.reshape(*price.shape[:-1], -1, 24)
    return (days - days.mean(axis=-1, keepdims=True)).reshape(price.shape)


def _within_month(output: Floats) -> Floats:
    """Departures from each month's mean, as a share of the mean of all."""
    means = np.array([np.bincount(MONTH, year) for year in output]) / np.bincount(MONTH)
    return (output - means[:, MONTH]) / output.mean()
