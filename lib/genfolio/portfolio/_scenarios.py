"""Optimal portfolios from a table of returns, with a row per scenario and a column per asset."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.portfolio import _inputs
from genfolio.portfolio._measures import CVaR, Measure, Shortfall, StandardDeviation, WorstLoss
from genfolio.portfolio._solve.limits import Limits
from genfolio.portfolio._solve.model import Frontier, Model, Portfolio, found
from genfolio.portfolio._solve.region import Region, stopped_early
from genfolio.portfolio._solve.solving import Answer, solved
from genfolio.portfolio._solve.tail import TailProgramme
from genfolio.portfolio._solve.variance import VarianceModel
from genfolio.portfolio._solve.whole import (
    FEW_ASSETS,
    MOST_CELLS,
    branch_and_bound,
    mixed_integer,
    require_size,
)

_TIE_BREAK = 1e-7  # a reward for the mean so small that it only chooses among equal risks
_FEW_NODES = 500


def min_cvar(
    scenarios: pd.DataFrame,
    level: float = 0.95,
    *,
    min_return: float | None = None,
    probabilities: ArrayLike | None = None,
    limits: Limits | None = None,
) -> Portfolio:
    """The least `conditional_value_at_risk` with a mean of at least min_return: `min_risk` with `CVaR`.

    >>> returns = pd.DataFrame({"wind": [0.12, 0.0], "hydro": [0.0, 0.06]})
    >>> min_cvar(returns, 0.5).weights.round(3).to_dict()
    {'wind': 0.333, 'hydro': 0.667}
    """
    return min_risk(scenarios, CVaR(level), min_return=min_return, probabilities=probabilities, limits=limits)


def min_risk(
    scenarios: pd.DataFrame,
    measure: Measure,
    *,
    min_return: float | None = None,
    losses: pd.DataFrame | None = None,
    probabilities: ArrayLike | None = None,
    limits: Limits | None = None,
) -> Portfolio:
    """The least risk with a mean of at least min_return. Among equals, the highest mean.

    measure is `CVaR(level)`, `WorstLoss()`, `Shortfall(target)` or `StandardDeviation()`. With losses, a
    table labelled like scenarios in which less is better, the risk is that of Σ weightᵢ · lossᵢ instead.

    >>> returns = pd.DataFrame({"wind": [0.12, 0.0], "hydro": [0.0, 0.06]})
    >>> round(min_risk(returns, WorstLoss()).risk, 6)  # even the worst scenario gains 4%
    -0.04
    """
    return Sample.of(scenarios, probabilities, limits, losses).least_risk(measure, min_return)


def mean_risk(
    scenarios: pd.DataFrame,
    measure: Measure,
    *,
    aversion: float,
    losses: pd.DataFrame | None = None,
    probabilities: ArrayLike | None = None,
    limits: Limits | None = None,
) -> Portfolio:
    """The highest mean − aversion × risk; measure and losses are as in `min_risk`.

    Pereira (2014, eqs. 2.1-2.9) takes `CVaR(0.99)` of losses = max(0, hurdle rate − IRR).

    >>> returns = pd.DataFrame({"wind": [0.12, 0.0], "hydro": [0.0, 0.06]})
    >>> mean_risk(returns, CVaR(0.5), aversion=0.1).weights.round(3).to_dict()
    {'wind': 1.0, 'hydro': 0.0}
    """
    if isinstance(measure, StandardDeviation):
        raise InputError(
            "mean_risk does not take StandardDeviation(). Use mean_variance, whose aversion multiplies the "
            "variance, or choose a point of risk_frontier."
        )
    sample = Sample.of(scenarios, probabilities, limits, losses)
    return sample.solved(lambda problem: problem.model(measure).trade_off(aversion), _target(measure))


def risk_frontier(
    scenarios: pd.DataFrame,
    measure: Measure,
    *,
    points: int = 25,
    losses: pd.DataFrame | None = None,
    probabilities: ArrayLike | None = None,
    limits: Limits | None = None,
) -> Frontier:
    """`min_risk` at evenly spaced means, from the least risk to the highest mean.

    It has one point if those two coincide, and may have fewer than `points` in whole units.

    >>> returns = pd.DataFrame({"wind": [0.12, 0.0], "hydro": [0.0, 0.06]})
    >>> risk_frontier(returns, CVaR(0.5), points=3).mean.round(3).tolist()
    [0.04, 0.05, 0.06]
    """
    sample = Sample.of(scenarios, probabilities, limits, losses)
    safest = partial(sample.least_risk, measure, None)
    return sample.solved(lambda problem: problem.model(measure).frontier(points, safest), _target(measure))


def _target(measure: Measure) -> float:
    return abs(measure.target) if isinstance(measure, Shortfall) else 0.0


@dataclass(frozen=True, eq=False)
class Sample:
    """Checked inputs. The risk is measured on outcomes: the returns, or the negative of separate losses."""

    index: pd.Index
    limits: Limits | None
    means: Floats
    outcomes: Floats
    chances: Floats

    @classmethod
    def of(cls, scenarios: pd.DataFrame, probabilities: Any, limits: Any, losses: Any = None) -> Self:
        scenarios = _inputs.numbered("scenarios", scenarios, 2)
        returns = _inputs.table("scenarios", scenarios)
        chances = _inputs.probabilities(probabilities, scenarios)
        outcomes = returns if losses is None else -_aligned(losses, scenarios)
        return cls(
            scenarios.columns, limits, _inputs.means(returns, chances), *_inputs.possible(outcomes, chances)
        )

    def solved(self, solve: Callable[["Problem"], Answer], target: float) -> Answer:
        """target is the size of a return that the objective aims at, which hints at that of the weights."""
        scale = target and target / _inputs.magnitude(self.outcomes)
        given = self.means, self.outcomes, self.chances
        return solved(self.limits, self.index, lambda region: solve(Problem(region, *given)), scale)

    def least_risk(self, measure: Measure, min_return: float | None) -> Portfolio:
        target = max(_inputs.wanted("min_return", min_return), _target(measure))
        return self.solved(lambda problem: problem.model(measure).least_risk(min_return), target)


@dataclass(frozen=True, eq=False)
class Problem:
    """A sample's arrays, and the region in which to choose."""

    region: Region
    means: Floats
    outcomes: Floats
    chances: Floats

    def model(self, measure: Measure) -> Model:
        if isinstance(measure, StandardDeviation):
            # Less the first row, a constant column is exactly 0, and not rounding that passes for variance.
            spread = self.outcomes - self.outcomes[0]
            spread = (spread - self.chances @ spread) * np.sqrt(self.chances)[:, None]
            return VarianceModel(self.region, self.means, spread.T @ spread)
        if not isinstance(measure, CVaR | WorstLoss | Shortfall):
            raise InputError(
                f"measure is {measure!r}; give CVaR(level), WorstLoss(), Shortfall(target) or "
                "StandardDeviation(), from genfolio.portfolio."
            )
        measure._check_sample(self.chances)
        return _TailModel(self, measure)

    def typical_outcome(self) -> float:
        """A scale that neither one wild scenario nor one wild asset sets."""
        sizes = self.chances @ np.abs(self.outcomes)
        return float(np.exp(np.log(sizes[sizes > 1e-9 * sizes.max()]).mean())) if sizes.any() else 1.0


def _aligned(losses: Any, scenarios: pd.DataFrame) -> Floats:
    losses = _inputs.numbered("losses", losses, 2, scenarios.columns)
    values = _inputs.table("losses", losses)
    _checks.labels("losses (columns)", losses.columns, scenarios.columns)
    rows = _checks.in_order("losses (rows)", pd.Series(np.arange(len(losses)), losses.index), scenarios.index)
    return values[np.ix_(rows, losses.columns.get_indexer(scenarios.columns))]


class _TailModel(Model):
    def __init__(self, problem: Problem, measure: CVaR | WorstLoss | Shortfall) -> None:
        super().__init__(problem.region, problem.means)
        self._problem, self._measure = problem, measure
        scale = problem.typical_outcome()
        self.penalty_unit = scale * problem.region.size
        self._programme = TailProgramme(
            np.divide(problem.outcomes, -scale, order="C"),
            problem.chances,
            self.gain,
            tail=1 - measure.level if isinstance(measure, CVaR) else float(isinstance(measure, Shortfall)),
            target=measure.target / self.penalty_unit if isinstance(measure, Shortfall) else None,
        )

    def _risk(self, weights: Floats) -> float:
        return self._measure._of(self._problem.outcomes @ weights, self._problem.chances)

    def penalty(self, x: Floats) -> float:
        return self._risk(x * self.region.size) / self.penalty_unit

    def scores(self, weights: Floats) -> tuple[Floats, Floats]:
        return weights @ self._problem.means, np.array([self._risk(row) for row in weights])

    def solve(self, region: Region, reward: float) -> Floats | None:
        return self._programme.solve(region, min(max(reward, _TIE_BREAK), 1 / _TIE_BREAK))

    def in_whole_units(self, region: Region, reward: float, start: Floats) -> Floats:
        """A short branch and bound on the warm programme settles a few assets. HiGHS takes the rest."""
        rank, solve = partial(self.rank, reward), partial(self.solve, reward=reward)
        programme, few = self._programme, np.count_nonzero(region.steps) <= FEW_ASSETS
        if programme.losses.size > MOST_CELLS:
            require_size(len(programme.losses), int(np.count_nonzero(region.steps)))
            return super().in_whole_units(region, reward, start)
        if not few and region.low[-1] > -np.inf and region.low[-1] >= self.top:
            return start  # only ties in the highest mean are left to break
        best, bound = branch_and_bound(region, solve, rank, start, _FEW_NODES if few else 1)
        if bound is None:
            return best
        if not few:  # the divisible optimum shows which assets are wanted, and so gives HiGHS a good start
            wanted = found(solve(region.divisible())) - region.lower.clip(min=0) - 1e-3 * region.units
            best = min(best, found(region.best(wanted)), key=rank)
        x, proved = mixed_integer(region, reward * self.gain, programme.losses, *programme.terms, best)
        best = min(best, x, key=rank)
        if proved is not None:
            stopped_early(rank(best)[0], max(bound, proved + (programme.target or 0)))
        return best
