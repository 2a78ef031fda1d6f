"""Monthly amounts: a number, a value per month, or a row per scenario and a column per month.

An amount keeps the smallest shape that holds it, so a line that is the same in every scenario costs nothing.
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from genfolio._checks import Floats

Amount = Floats | float


def total(*parts: Amount) -> Amount:
    """The sum, smallest first and skipping plain zeros."""
    return reduce(np.add, sorted((part for part in parts if np.ndim(part) or part), key=np.size) or [0.0])


def times(share: Amount, amount: Amount) -> Amount:
    """The product, skipping the work when share is 0 or 1."""
    if not np.any(share):
        return 0.0
    return amount if np.all(share == 1) else share * amount


@dataclass(frozen=True)
class Calendar:
    """Whole years of months, the range of them in which a plant is due to operate, and yearly inflation."""

    months: int
    operation: range
    inflation: float

    @cached_property
    def index(self) -> Floats:
        """The price level of each month, 1 in the first."""
        return (1 + self.inflation) ** (np.arange(self.months) / 12)

    @cached_property
    def operating(self) -> Floats:
        """1 in the months of operation, else 0."""
        month = np.arange(self.months)
        return ((month >= self.operation.start) & (month < self.operation.stop)).astype(float)

    def by_year(self, real: Amount) -> Floats:
        """Each year's total in money of the day, a row per scenario."""
        values = np.atleast_2d(real if np.shape(real)[-1:] == (self.months,) else real * np.ones(self.months))
        return (values.reshape(-1, 12) @ self.index[:12]).reshape(len(values), -1) * self.index[::12]

    def by_operating_year(self, monthly: Amount) -> Floats:
        """The total of each twelve months from the start of operation, a row per scenario."""
        values = np.atleast_2d(monthly)[:, self.operation.start : self.operation.stop]
        return np.add.reduceat(values, np.arange(0, len(self.operation), 12), axis=1)

    def by_month(self, yearly: Floats) -> Amount:
        """Yearly totals in money of the day as equal real amounts in each year's months of operation."""
        if not yearly.any():
            return 0.0
        weight = self.by_year(self.operating)
        return np.repeat(yearly / np.where(weight > 0, weight, 1), 12, axis=1) * self.operating
