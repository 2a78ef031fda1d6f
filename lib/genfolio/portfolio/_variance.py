"""Mean-variance portfolios (Markowitz, 1952). Risk is a standard deviation, in the unit of the means."""

from collections.abc import Callable

import pandas as pd

from genfolio import _checks
from genfolio._running import Progress
from genfolio.portfolio import _inputs
from genfolio.portfolio._solve.limits import Bands, Limits, checked
from genfolio.portfolio._solve.model import Frontier, Portfolio
from genfolio.portfolio._solve.solving import Answer, solved
from genfolio.portfolio._solve.variance import VarianceModel


def min_variance(
    mean: pd.Series,
    covariance: pd.DataFrame,
    *,
    min_return: float | None = None,
    limits: Limits | None = None,
    bands: Bands | None = None,
) -> Portfolio:
    """The least variance w′Σw with a mean of at least min_return. Among equals, the highest mean.

    >>> mean, covariance = [0.06, 0.1], [[0.01, 0.0], [0.0, 0.04]]
    >>> min_variance(mean, covariance).weights.round(3).tolist()
    [0.8, 0.2]
    """
    return _Moments(mean, covariance, limits, bands).least_risk(min_return)


def max_return(
    mean: pd.Series,
    covariance: pd.DataFrame,
    *,
    max_risk: float,
    limits: Limits | None = None,
    bands: Bands | None = None,
) -> Portfolio:
    """The highest mean with a standard deviation of at most max_risk. Among equals, the least risk.

    >>> mean, covariance = [0.06, 0.1], [[0.01, 0.0], [0.0, 0.04]]
    >>> round(max_return(mean, covariance, max_risk=0.1).mean, 4)
    0.076
    """
    moments, most = _Moments(mean, covariance, limits, bands), _checks.number("max_risk", max_risk, low=0)
    return moments.solved(lambda model: model.most_mean(most), most / moments.largest_risk)


def mean_variance(
    mean: pd.Series,
    covariance: pd.DataFrame,
    *,
    aversion: float,
    limits: Limits | None = None,
    bands: Bands | None = None,
) -> Portfolio:
    """The highest mean − aversion × variance. For costs, pass their negative: Pires (2015), eq. 22.

    >>> mean, covariance = [0.06, 0.1], [[0.01, 0.0], [0.0, 0.04]]
    >>> mean_variance(mean, covariance, aversion=1).weights.round(3).tolist()
    [0.4, 0.6]
    """
    moments = _Moments(mean, covariance, limits, bands)
    price = _checks.number("aversion", aversion, low=0) * moments.largest_risk**2
    return moments.solved(lambda model: model.trade_off(aversion), price and moments.largest_mean / price)


def frontier(
    mean: pd.Series,
    covariance: pd.DataFrame,
    *,
    points: int = 100,
    limits: Limits | None = None,
    bands: Bands | None = None,
    progress: Progress | None = None,
) -> Frontier:
    """The efficient frontier at evenly spaced means, from the least variance to the highest mean.

    It has one point if those two coincide, and may have fewer than `points` in whole units.

    >>> mean, covariance = [0.06, 0.1], [[0.01, 0.0], [0.0, 0.04]]
    >>> frontier(mean, covariance, points=3).mean.round(3).tolist()
    [0.068, 0.084, 0.1]
    """
    moments = _Moments(mean, covariance, limits, bands)
    return moments.solved(lambda model: model.frontier(points, lambda: moments.least_risk(None), progress))


class _Moments:
    def __init__(
        self, mean: pd.Series, covariance: pd.DataFrame, limits: Limits | None, bands: Bands | None
    ) -> None:
        means, matrix = _inputs.moments("mean", mean, covariance)
        self._index, self._limits = means.index, limits
        self._given = means.to_numpy(), matrix.to_numpy(), checked(bands)
        self.largest_mean = _inputs.magnitude(self._given[0])
        self.largest_risk = _inputs.magnitude(self._given[1].diagonal()) ** 0.5

    def solved(self, solve: Callable[[VarianceModel], Answer], scale: float = 0.0) -> Answer:
        return solved(
            self._limits, self._index, lambda region: solve(VarianceModel(region, *self._given)), scale
        )

    def least_risk(self, min_return: float | None) -> Portfolio:
        scale = _inputs.wanted("min_return", min_return) / self.largest_mean
        return self.solved(lambda model: model.least_risk(min_return), scale)
