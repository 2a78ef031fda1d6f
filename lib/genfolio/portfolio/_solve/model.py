"""What all the optimisers share: their results, least risk, a trade of mean for risk, and a frontier."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import SolverError
from genfolio._running import Progress
from genfolio.portfolio._inputs import magnitude
from genfolio.portfolio._solve.region import FAR, Region, UnboundedError, out_of_reach
from genfolio.portfolio._solve.whole import best_in_whole_units

# What the optimisers return.


@dataclass(frozen=True, eq=False)
class Portfolio:
    """One portfolio.

    weights: by asset, in the unit of the limits (shares, unless they say otherwise).
    mean: its expected return; the worst-case one when bands were given.
    risk: a standard deviation in the variance functions, and otherwise the value of the risk measure.
    """

    weights: pd.Series
    mean: float
    risk: float


@dataclass(frozen=True, eq=False)
class Frontier:
    """Efficient portfolios, numbered from the least risk to the highest mean.

    weights has a row per point and a column per asset; mean and risk are by point, as in `Portfolio`.
    """

    weights: pd.DataFrame
    mean: pd.Series
    risk: pd.Series


# What all the optimisers have in common: least risk, a trade of mean against risk, and a frontier.

SAME_GAIN = 1e-9
_MOST_POINTS = 100_000


class Model(ABC):
    """A convex risk over a region, in scaled units.

    At a point x the mean is gain_unit × gain · x, and what aversion multiplies is penalty_unit × penalty(x).
    """

    penalty_unit: float

    def __init__(self, region: Region, means: Floats) -> None:
        self.region = region
        self.gain, self.gain_unit = means / magnitude(means), magnitude(means) * region.size

    @abstractmethod
    def penalty(self, x: Floats) -> float: ...

    @abstractmethod
    def solve(self, region: Region, reward: float) -> Floats | None:
        """The divisible x with the least penalty(x) − reward × gain · x, and the most gain among equals.

        region is the model's own, with tighter bounds perhaps, and a last row that is a floor on the gain.
        """

    @abstractmethod
    def scores(self, weights: Floats) -> tuple[Floats, Floats]:
        """The mean and the risk of each row of weights, in the user's units."""

    @cached_property
    def richest(self) -> Floats:
        return found(self.region.best(self.gain))

    @cached_property
    def top(self) -> float:
        """The most gain attainable, which may be infinite."""
        try:
            return float(self.gain @ self.richest)
        except UnboundedError:
            return math.inf

    def finite_top(self) -> float:
        if self.top == math.inf:
            raise UnboundedError
        return self.top

    def optimum(self, *, floor: float = -math.inf, reward: float = 0.0) -> Floats:
        """The best point, in whole units where they apply, with a gain of floor or more."""
        region = self.region.with_rows(self.gain, floor)
        if not region.steps.any():
            return found(self.solve(region, reward))
        start = self.richest if floor > -math.inf and self.top < math.inf else found(region.any_point())
        return self.in_whole_units(region, reward, start)

    def in_whole_units(self, region: Region, reward: float, start: Floats) -> Floats:
        return best_in_whole_units(
            region, partial(self.solve, reward=reward), partial(self.rank, reward), start
        )

    def rank(self, reward: float, x: Floats) -> tuple[float, float]:
        gain = float(self.gain @ x)
        return self.penalty(x) - reward * gain, -gain

    def least_risk(self, min_return: float | None) -> Portfolio:
        if min_return is None:
            return self.portfolio(self.optimum())
        floor = _checks.number("min_return", min_return) / self.gain_unit
        if floor > self.top + SAME_GAIN:
            raise out_of_reach("min_return", min_return, "highest mean", self.top * self.gain_unit)
        return self.portfolio(self.optimum(floor=min(floor, self.top)))

    def trade_off(self, aversion: float) -> Portfolio:
        return self.portfolio(self.at_aversion(_checks.number("aversion", aversion, low=0)))

    def at_aversion(self, aversion: float) -> Floats:
        price = aversion * self.penalty_unit / self.gain_unit
        if price < 1e-14:  # risk then only breaks ties
            return self.optimum(floor=self.finite_top())
        return self.optimum(reward=1 / price)

    def frontier(
        self, points: int, safest: Callable[[], Portfolio], progress: Progress | None = None
    ) -> Frontier:
        """safest finds the first point at its own scale, should it be minute beside the last."""
        points = _checks.count("points", points, high=_MOST_POINTS)
        _checks.size(points=points, assets=len(self.region.index))
        weights = self.region.weights(np.asarray(self.efficient_points(points, progress)))
        if np.abs(weights[0]).sum() < self.region.size / FAR:
            weights[0] = safest().weights
        mean, risk = self.scores(weights)
        number = pd.RangeIndex(len(weights), name="point")
        table = pd.DataFrame(weights, number, self.region.index)
        return Frontier(table, pd.Series(mean, number, name="mean"), pd.Series(risk, number, name="risk"))

    def efficient_points(self, points: int, progress: Progress | None) -> Sequence[Floats] | Floats:
        """The least risk at evenly spaced means. Whole units can make several of them one point."""
        top, path = self.finite_top(), [self.optimum()]
        for done, floor in enumerate(np.linspace(self.gain @ path[0], top, points)[1:], 1):
            if progress is not None:
                progress("Tracing the frontier", done / points)
            if self.gain @ path[-1] < floor - SAME_GAIN:
                path.append(self.optimum(floor=floor))
        return path

    def portfolio(self, x: Floats) -> Portfolio:
        weights = self.region.weights(x)
        mean, risk = self.scores(weights[None])
        return Portfolio(pd.Series(weights, self.region.index, name="weight"), float(mean[0]), float(risk[0]))


def found(x: Floats | None) -> Floats:
    """The answer to a problem that is known to have one."""
    if x is None:
        raise SolverError(
            "The solver found no portfolio, though the limits allow one. They leave almost no room: "
            "relax the tightest a little."
        )
    return x
