"""Robust means: each may be worse than its estimate, within a band."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.portfolio import _inputs
from genfolio.portfolio._solve.limits import ByLabel
from genfolio.portfolio._solve.region import Region


@dataclass(frozen=True, eq=False)
class Bands:
    """How far each mean may be wrong. An optimiser that is given bands plans for the worst case in them.

    widths: by label, in the unit of the means; labels left out are certain.
    budget: how many means go wrong at once, from 0 up, fractions included (Bertsimas and Sim, 2004).
        None means all of them (Soyster, 1973).

    >>> Bands({"a": 2, "b": 4}, budget=1).worst_mean({"a": 10, "b": 10}, {"a": 0.5, "b": 0.5})
    8.0
    """

    widths: ByLabel
    budget: float | None = None

    def __post_init__(self) -> None:
        widths = _inputs.series("widths", self.widths)
        _checks.number(f"The width of {str(widths.idxmin())!r}", widths.min(), low=0)
        if self.budget is not None:
            _checks.number("budget", self.budget, low=0)

    def worst_mean(self, mean: ByLabel, weights: ByLabel | pd.DataFrame) -> Any:
        """The worst-case mean of a portfolio, or a Series of them for a table with a row per portfolio."""
        means = _inputs.series("mean", mean)
        if not isinstance(weights, pd.DataFrame):
            held = _checks.by_label("weights", weights, means.index)
            return float(self.worst_mean(means, held.to_frame().T).iloc[0])
        values = _checks.finite("weights", _checks.in_order("weights", weights.T, means.index).T)
        return pd.Series(values @ means.to_numpy() - self._losses(means.index, values), weights.index)

    def _widths(self, index: pd.Index) -> Floats:
        return _checks.by_label("widths", self.widths, index, fill=0.0).to_numpy()

    def _losses(self, index: pd.Index, weights: Floats) -> Floats:
        """For each row of weights, the sum of its `budget` largest exposures."""
        exposures = -np.sort(-np.abs(weights) * self._widths(index))
        budget = len(index) if self.budget is None else self.budget
        return exposures @ np.clip(budget - np.arange(len(index)), 0, 1)

    def _lifted(self, region: Region, means: Floats) -> tuple[Region, Floats]:
        """A region and means, perhaps with more variables, in which the worst-case mean is linear.

        By duality the loss is the least budget × z + Σ pᵢ with z + pᵢ ≥ widthᵢ |xᵢ| and z, p ≥ 0.
        """
        widths = self._widths(region.index)
        count = int(np.count_nonzero(widths))
        budget = count if self.budget is None else min(self.budget, count)
        if budget == 0:
            return region, means
        if budget == count and (region.lower >= 0).all():
            return region, means - widths
        exposure = np.diag(widths / widths.max())[widths > 0]
        cover = np.hstack([np.ones((count, 1)), np.eye(count)])
        may_be_short = region.lower[widths > 0] < 0
        rows = np.vstack([np.hstack([-exposure, cover]), np.hstack([exposure, cover])[may_be_short]])
        costs = widths.max() * np.append(budget, np.ones(count))
        return region.with_variables(count + 1).with_rows(rows, 0.0), np.append(means, -costs)


def checked(bands: Any) -> Bands | None:
    if bands is not None and not isinstance(bands, Bands):
        raise InputError(f"bands is a {type(bands).__name__}; give a portfolio.Bands.")
    return bands
