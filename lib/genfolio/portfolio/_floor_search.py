"""Soares's (2008, Appendix B) search along a frontier for the point that just meets a floor on the VaR."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from genfolio import _checks
from genfolio._checks import Floats
from genfolio.portfolio._limits import Limits
from genfolio.portfolio._measures import SAME_CHANCE, Measure, Shortfall, ValueAtRisk
from genfolio.portfolio._model import SAME_GAIN, Model
from genfolio.portfolio._results import Portfolio
from genfolio.portfolio._scenarios import Problem, Sample

Outcome = Literal["slack", "converged", "nearest", "unreachable"]

_MOST_TRIALS = 10_000


@dataclass(frozen=True, eq=False)
class FloorSearch(Portfolio):
    """Where a search ended. risk is by the measure that was searched.

    quantile: the return that is reached with probability level, which is −VaR.
    outcome: "slack": the portfolio of highest mean already meets the floor.
        "converged": the quantile is on the floor, or above it by at most the tolerance.
        "nearest": the iterations ran out, as they do where the quantile jumps across the floor.
        "unreachable": no trial meets the floor, though a portfolio off this frontier may. The answer is the
        trial with the highest quantile; otherwise it is the one of highest mean that meets the floor.
    trials: a row for each portfolio tried: stage ("step" or "bisection"), setting (the target mean, or the
        aversion), mean, risk and quantile.
    """

    quantile: float
    outcome: Outcome
    trials: pd.DataFrame

    @property
    def meets_floor(self) -> bool:
        """Whether the weights returned reach the floor."""
        return self.outcome != "unreachable"


def search_var_floor(
    scenarios: pd.DataFrame,
    measure: Measure,
    *,
    floor: float,
    level: float = 0.95,
    steps: int = 20,
    tolerance: float = 1e-4,
    iterations: int = 30,
    losses: pd.DataFrame | None = None,
    probabilities: ArrayLike | None = None,
    limits: Limits | None = None,
) -> FloorSearch:
    """Give up mean along the measure's frontier until the return reaches floor with probability level.

    It goes from the highest mean to the least risk in steps, then bisects the first step that meets the
    floor. `Shortfall` raises its aversion, and the other measures lower the target mean. floor and tolerance
    are in the unit of the returns. Unlike the thesis, it accepts no quantile under the floor.
    With losses, as in `min_risk`, the floor is on −Σ weightᵢ · lossᵢ, and scenarios gives only the mean.

    >>> returns = pd.DataFrame({"bold": [-0.1, 0.0, 0.3, 0.4], "safe": [0.05] * 4})
    >>> round(search_var_floor(returns, Shortfall(0.03), floor=0.03, level=0.75).quantile, 3)
    0.03
    """
    searched = partial(
        search,
        measure=measure,
        steps=_checks.count("steps", steps, high=_MOST_TRIALS),
        tolerance=_checks.number("tolerance", tolerance, low=0),
        iterations=_checks.count("iterations", iterations, low=0, high=_MOST_TRIALS),
    )
    sample, target = Sample.of(scenarios, probabilities, limits, losses), abs(_checks.number("floor", floor))
    return sample.solved(lambda problem: searched(Floor(problem, floor, level)), target)


class Floor:
    """The rule that the return is at least value, with probability level."""

    def __init__(self, problem: Problem, value: float, level: float) -> None:
        self.problem, self.value = problem, _checks.number("floor", value)
        self._measure = ValueAtRisk(level)
        self._measure._check_sample(problem.chances)
        self.level, self.tail = self._measure.level, 1 - self._measure.level + SAME_CHANCE
        self.unit = problem.typical_outcome() * problem.region.size
        # An optimum has scenarios right on the floor. Aiming above it keeps rounding from putting them below.
        self.margin = 1e-10 * self.unit

    def quantile(self, weights: ArrayLike) -> float:
        return self._measure._quantile(self.problem.outcomes @ np.asarray(weights), self.problem.chances)

    def met_by(self, weights: ArrayLike) -> bool:
        return self.quantile(weights) >= self.value - self.margin / 100

    def has_room(self, weights: ArrayLike) -> bool:
        """Whether one more scenario could fall below the floor."""
        chances, below = self.problem.chances, self.problem.outcomes @ np.asarray(weights) < self.value
        return bool(chances[below].sum() + chances.max() <= self.tail)


def search(rule: Floor, measure: Measure, *, steps: int, tolerance: float, iterations: int) -> FloorSearch:
    by_aversion, on_floor = isinstance(measure, Shortfall), measure == Shortfall(rule.value)
    model = rule.problem.model(Shortfall(rule.value + rule.margin) if on_floor else measure)
    path = _aversion_path(model, rule.level) if by_aversion else _target_path(model)
    tried: list[Portfolio] = []
    rows = []

    def meets(stage: str, caution: float) -> bool:
        setting, x = path(caution)
        tried.append(trial := model.portfolio(x))
        rows.append((stage, setting, trial.mean, trial.risk, rule.quantile(trial.weights)))
        return rule.met_by(trial.weights)

    def ended(outcome: Outcome, best: Portfolio) -> FloorSearch:
        trials = pd.DataFrame(rows, columns=["stage", "setting", "mean", "risk", "quantile"])
        quantile = rule.quantile(best.weights)
        return FloorSearch(best.weights, best.mean, best.risk, quantile, outcome, trials.rename_axis("trial"))

    def close(trial: Portfolio) -> bool:
        # Shortfall holds several scenarios on its target, so there the quantile alone would stop too soon.
        near = rule.quantile(trial.weights) <= rule.value + tolerance + 2 * rule.margin
        return near and not (on_floor and rule.has_room(trial.weights))

    step = next((step for step in range(steps + 1) if meets("step", step / steps)), None)
    if step is None:
        return ended("unreachable", max(tried, key=lambda trial: rule.quantile(trial.weights)))
    if step == 0:
        return ended("slack", tried[0])
    bold, safe, best = (step - 1) / steps, step / steps, tried[-1]
    for _ in range(iterations):
        if close(best):
            break
        if meets("bisection", middle := (bold + safe) / 2):
            safe, best = middle, tried[-1]
        else:
            bold = middle
    return ended("converged" if close(best) else "nearest", best)


Path = Callable[[float], tuple[float, Floats]]  # from caution, 0 to 1, to a setting and its optimum


def _target_path(model: Model) -> Path:
    top, safest = model.finite_top(), model.optimum()
    known = [(-math.inf, safest)]

    def at(caution: float) -> tuple[float, Floats]:
        target = top - caution * (top - float(model.gain @ safest))
        # The optimum for a lower target that also reaches this one is its optimum too: common in whole units.
        x = next((x for lower, x in known if lower <= target <= model.gain @ x + SAME_GAIN), None)
        if x is None:
            known.append((target, x := model.optimum(floor=target)))
        return target * model.gain_unit, x

    return at


def _aversion_path(model: Model, level: float) -> Path:
    """The thesis steps λ evenly up to a chosen maximum. Here λ = caution / (1 − caution) needs none."""

    def at(caution: float) -> tuple[float, Floats]:
        aversion = caution / (1 - caution) / (1 - level) if caution < 1 else math.inf
        return aversion, model.at_aversion(aversion)

    return at
