"""Risk measures of scenario returns. Each has one definition, which reports and optimisers share."""

import sys
import traceback
import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.portfolio import _inputs

SAME_CHANCE = 1e-12  # 1 - 0.9 is not quite 0.1


def value_at_risk(returns: ArrayLike, level: float = 0.95, *, probabilities: ArrayLike | None = None) -> Any:
    """The least loss (−return) that is not exceeded with probability level. It is one of the scenarios.

    A table, with a row per scenario, gets a value per column.

    >>> value_at_risk([-10, -4, 3, 8], 0.75)
    4.0
    """
    return ValueAtRisk(level)(returns, probabilities=probabilities)


def conditional_value_at_risk(
    returns: ArrayLike, level: float = 0.95, *, probabilities: ArrayLike | None = None
) -> Any:
    """The mean loss (−return) in the worst 1 − level of outcomes (Rockafellar and Uryasev, 2002).

    CVaR = VaR + E[max(0, loss − VaR)] / (1 − level), which counts the part of a scenario that is in the tail.
    A table, with a row per scenario, gets a value per column.

    >>> conditional_value_at_risk([-10, -4, 3, 8], 0.5)
    7.0
    """
    return CVaR(level)(returns, probabilities=probabilities)


class Measure(ABC):
    """A risk, in the unit of the returns. Less is better."""

    def __call__(self, returns: ArrayLike, *, probabilities: ArrayLike | None = None) -> Any:
        """The risk of a list of returns, or of each column of a table that has a row per scenario."""
        values = _checks.finite("returns", returns)
        if values.ndim not in (1, 2) or not len(values):
            raise InputError(
                f"returns has the shape {values.shape}; give one return or more, or a table with a row per "
                "scenario."
            )
        values, chances = _inputs.possible(values, _inputs.probabilities(probabilities, returns))
        self._check_sample(chances)
        if values.ndim == 1:
            return self._of(values, chances)
        risks = np.array([self._of(column, chances) for column in values.T])
        return pd.Series(risks, returns.columns) if isinstance(returns, pd.DataFrame) else risks

    @abstractmethod
    def _of(self, returns: Floats, chances: Floats) -> float: ...

    def _check_sample(self, chances: Floats) -> None:  # noqa: B027
        """Warn if the scenarios are too few for this measure."""


@dataclass(frozen=True)
class _AtLevel(Measure):
    level: float = 0.95

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", _inputs.level(self.level))

    def _check_sample(self, chances: Floats) -> None:
        if 1 - self.level < chances.min() - SAME_CHANCE:
            warnings.warn(
                f"At level {self.level:g} the tail is thinner than one of the {len(chances):,} scenario(s), "
                "so VaR and CVaR are both the worst loss. Use more scenarios, or a lower level.",
                stacklevel=_outside(),
            )

    def _quantile(self, returns: Floats, chances: Floats) -> float:
        """The highest return that has at most 1 − level of the probability below it."""
        tail = 1 - self.level + SAME_CHANCE
        if chances.min() == chances.max():
            place = min(int(tail * len(returns)), len(returns) - 1)
            return float(np.partition(returns, place)[place])
        order = returns.argsort()
        return float(returns[order[np.searchsorted(np.cumsum(chances[order])[:-1], tail, "right")]])


def _outside() -> int:
    """The stack level, for a warning, of the nearest caller that is not in this package."""
    names = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(sys._getframe(1)))
    return next((level for level, name in enumerate(names, 1) if not name.startswith(__package__)), 1)


class ValueAtRisk(_AtLevel):
    """Not convex, so only the VaR floor optimises with it."""

    def _of(self, returns: Floats, chances: Floats) -> float:
        return 0.0 - self._quantile(returns, chances)


class CVaR(_AtLevel):
    """The mean loss in the worst 1 − level of outcomes: see `conditional_value_at_risk`.

    >>> CVaR(0.5)([-10, -4, 3, 8])
    7.0
    """

    def _of(self, returns: Floats, chances: Floats) -> float:
        quantile = self._quantile(returns, chances)
        return float(chances @ (quantile - returns).clip(min=0) / (1 - self.level) - quantile)


@dataclass(frozen=True)
class WorstLoss(Measure):
    """The loss in the worst scenario, which the minimax model minimises (Soares, 2008, eq. 7.4).

    >>> WorstLoss()([-10, -4, 3, 8])
    10.0
    """

    def _of(self, returns: Floats, chances: Floats) -> float:
        return 0.0 - float(returns.min())


@dataclass(frozen=True)
class Shortfall(Measure):
    """E[max(0, target − return)]: the mean shortfall below a fixed target, which is not a CVaR.

    Soares (2008, eq. 7.5) divides it by 1 − level and weighs it by λ, so his aversion is λ / (1 − level).

    >>> Shortfall(0)([-10, -4, 3, 8])
    3.5
    """

    target: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "target", _checks.number("target", self.target))

    def _of(self, returns: Floats, chances: Floats) -> float:
        return float(chances @ (self.target - returns).clip(min=0))


@dataclass(frozen=True)
class StandardDeviation(Measure):
    """That of the scenarios taken as the whole distribution: it divides by n, not n − 1.

    >>> StandardDeviation()([1, 5])
    2.0
    """

    def _of(self, returns: Floats, chances: Floats) -> float:
        return float(np.sqrt(chances @ (returns - chances @ returns) ** 2))
