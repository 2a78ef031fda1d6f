"""The highest mean under a floor on the VaR: by Soares's (2008, Appendix B) search, or with a proof."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import highspy
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from genfolio import _checks, _highs
from genfolio._checks import Floats
from genfolio._errors import InfeasibleError, InputError, SolverError
from genfolio.portfolio._inputs import magnitude
from genfolio.portfolio._measures import (
    SAME_CHANCE,
    CVaR,
    Measure,
    Shortfall,
    StandardDeviation,
    ValueAtRisk,
    WorstLoss,
)
from genfolio.portfolio._scenarios import Problem, Sample
from genfolio.portfolio._solve.limits import ByLabel, Limits
from genfolio.portfolio._solve.model import SAME_GAIN, Model, Portfolio, found
from genfolio.portfolio._solve.region import Region, UnboundedError

# Soares's (2008, Appendix B) search along a frontier for the point that just meets a floor on the VaR.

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


# The highest mean under a floor on the VaR, as a mixed-integer programme with a binary per scenario.

_PROOF = 1e-7  # a gap that counts as none, as a share of the largest mean
_ROWS_AT_ONCE = 50


@dataclass(frozen=True, eq=False)
class FloorOptimum(Portfolio):
    """The best portfolio found that meets a floor. risk is its VaR.

    start_mean: the mean of the heuristic answer that it started from; NaN if none met the floor.
    bound: no portfolio that meets the floor in these scenarios has a higher mean.
    proven: whether the mean reaches the bound.
    """

    start_mean: float
    bound: float
    proven: bool

    @property
    def quantile(self) -> float:
        """The return that is reached with probability level."""
        return 0.0 - self.risk

    @property
    def gap(self) -> float:
        """The most mean that a longer search could add, in the unit of the returns."""
        return self.bound - self.mean


def max_return_above_floor(
    scenarios: pd.DataFrame,
    *,
    floor: float,
    level: float = 0.95,
    time_limit: float = 10.0,
    node_limit: int | None = None,
    start: ByLabel | None = None,
    losses: pd.DataFrame | None = None,
    probabilities: ArrayLike | None = None,
    limits: Limits | None = None,
) -> FloorOptimum:
    """The highest mean among portfolios whose return is at least floor with probability level.

    It starts from the weights in start, or else from the best `search_var_floor` of the four measures.
    Branch and bound then stops at a proof, after time_limit seconds, or after node_limit nodes. Only the
    last stops at the same place on every machine; 0 nodes gives the start, improved locally.
    With losses, as in `min_risk`, the floor is on −Σ weightᵢ · lossᵢ, and scenarios gives only the mean.

    >>> returns = pd.DataFrame({"bold": [-0.1, 0.0, 0.3, 0.4], "safe": [0.05] * 4})
    >>> round(max_return_above_floor(returns, floor=0.03, level=0.75).mean, 4)
    0.09
    """
    seconds = _checks.number("time_limit", time_limit, above=0)
    nodes = highspy.kHighsIInf if node_limit is None else _checks.count("node_limit", node_limit, low=0)
    sample, target = Sample.of(scenarios, probabilities, limits, losses), abs(_checks.number("floor", floor))
    return sample.solved(
        lambda problem: _optimum(Floor(problem, floor, level), start, seconds, nodes), target
    )


def _optimum(rule: Floor, start: ByLabel | None, seconds: float, nodes: int) -> FloorOptimum:
    programme = _Programme(rule)
    first = _best_search(rule) if start is None else _given(start, rule)
    best, bound = programme.solve(first, seconds, min(nodes, highspy.kHighsIInf))
    if best is None:
        raise _no_answer(rule, first, impossible=bound == -math.inf)
    means, region = rule.problem.means, rule.problem.region
    mean, unit = float(means @ best), magnitude(means) * region.size
    proven = bound * unit - mean <= _PROOF * unit
    return FloorOptimum(
        weights=pd.Series(best, region.index, name="weight"),
        mean=mean,
        risk=0.0 - rule.quantile(best),
        start_mean=float(means @ first) if rule.met_by(first) else math.nan,
        bound=mean if proven else bound * unit,
        proven=proven,
    )


def _best_search(rule: Floor) -> Floats:
    """The weights of highest mean that meet the floor or, if none does, those that come nearest."""
    measures = [StandardDeviation(), WorstLoss(), Shortfall(rule.value)]
    if rule.tail >= rule.problem.chances.min():  # or CVaR is the worst loss
        measures.append(CVaR(rule.level))
    answers = [search(rule, one, steps=20, tolerance=1e-4 * rule.unit, iterations=15) for one in measures]
    best = max(answers, key=lambda one: (one.meets_floor, one.mean if one.meets_floor else one.quantile))
    return best.weights.to_numpy()


def _given(start: ByLabel, rule: Floor) -> Floats:
    region = rule.problem.region
    weights = _checks.by_label("start", start, region.index, fill=0.0).to_numpy()
    if not region.contains(weights / region.size, 1e-8):
        raise InputError("start breaks the limits. Give weights that meet them, or leave start out.")
    return weights


def _no_answer(rule: Floor, nearest: Floats, *, impossible: bool) -> Exception:
    wanted = f"a return of at least {rule.value:g} with probability {rule.level:g}"
    reached = f"The best found reaches {rule.quantile(nearest):.6g}."
    if impossible:
        return InfeasibleError(
            f"No portfolio within the limits has {wanted}. {reached} Lower the floor or the level."
        )
    return SolverError(
        f"The search stopped before it found a portfolio with {wanted}, or proved that there is none. "
        f"{reached} Lower the floor or the level, or allow more time or nodes."
    )


class _Programme:
    """The problem in scaled units: scenario s meets the floor where rows[s] @ x ≥ floor."""

    def __init__(self, rule: Floor) -> None:
        self._rule, self._region, self._chances = rule, rule.problem.region, rule.problem.chances
        self._rows = rule.problem.outcomes * (self._region.size / rule.unit)
        self._floor = rule.value / rule.unit
        self._gain = rule.problem.means / magnitude(rule.problem.means)

    def solve(self, first: Floats, seconds: float, nodes: int) -> tuple[Floats | None, float]:
        """The best weights found, if any meet the floor, and a bound on the gain."""
        best = self._improved(first)
        bound = float(self._gain @ found(self._region.best(self._gain)))
        if nodes == 0 or self._gain_of(best) >= bound - _PROOF:
            return best, bound
        deadline = time.monotonic() + seconds
        # Only portfolios as good as the start matter, and among those no scenario can fall as far.
        region = self._region.with_rows(self._gain, self._gain_of(best) - _PROOF)
        depths = self._depths(region, deadline)
        if depths is None:
            return best, bound
        highs = self._mixed_integer(region, depths, best)
        highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.0))
        highs.setOptionValue("mip_max_nodes", nodes)
        _highs.attempt(highs)
        if highs.getModelStatus() == _highs.Status.kInfeasible and best is None:
            return None, -math.inf
        if highs.getSolution().value_valid:
            x = np.array(highs.getSolution().col_value[: len(self._gain)]) * region.units
            best = max(best, self._improved(region.weights(x)), key=self._gain_of)
        proved = -highs.getInfo().mip_dual_bound
        return best, min(bound, proved) if math.isfinite(proved) else bound

    def _gain_of(self, weights: Floats | None) -> float:
        return -math.inf if weights is None else float(self._gain @ weights / self._region.size)

    def _improved(self, weights: Floats) -> Floats | None:
        """Let the worst scenarios go and optimise for the rest, for as long as that helps."""
        best = None
        for _ in range(len(self._rows)):
            order = np.argsort(self._rows @ (weights if best is None else best), kind="stable")
            kept = self._rows[order[np.cumsum(self._chances[order]) > self._rule.tail]]
            cleared = self._holding(kept, self._floor + self._rule.margin / self._rule.unit)
            better = self._holding(kept, self._floor) if cleared is None else cleared
            if better is None or self._gain_of(better) <= self._gain_of(best) + _PROOF / 100:
                break
            best = better
        return max(weights if self._rule.met_by(weights) else None, best, key=self._gain_of)

    def _holding(self, rows: Floats, floor: float) -> Floats | None:
        """The weights of most gain that hold the floor in these scenarios, the likeliest to bind first."""
        used = np.arange(len(rows)) < _ROWS_AT_ONCE
        while (x := self._region.with_rows(rows[used], floor).best(self._gain)) is not None:
            slack = np.where(used, math.inf, rows @ x - floor)
            if slack.min() >= 0:
                weights = self._region.weights(x)
                return weights if self._rule.met_by(weights) else None
            worst = np.argsort(slack)[:_ROWS_AT_ONCE]
            used[worst[slack[worst] < 0]] = True
        return None

    def _depths(self, region: Region, deadline: float) -> Floats | None:
        """How far under the floor each scenario can fall (its big M), or None if the time runs out."""
        highs, places = region.divisible().programme(self._gain), _highs.positions(len(self._gain))
        highs.setOptionValue("time_limit", math.inf)
        depths = np.empty(len(self._rows))
        for number, row in enumerate(self._rows):
            if time.monotonic() > deadline:
                return None
            highs.changeColsCost(len(row), places, row)
            if _highs.run(highs) == _highs.Status.kUnbounded:
                raise UnboundedError
            depths[number] = self._floor - highs.getObjectiveValue()
        return depths

    def _mixed_integer(self, region: Region, depths: Floats, start: Floats | None) -> highspy.Highs:
        """rows[s] @ x + depths[s] × z[s] ≥ floor, where the scenarios with z = 1 fit in the tail."""
        at_risk = depths > 0
        rows, chances, assets = self._rows[at_risk], self._chances[at_risk], len(self._gain)
        highs, count, share = region.programme(self._gain), len(rows), self._chances.max()
        highs.addVars(count, np.zeros(count), np.ones(count))
        binaries = assets + _highs.positions(count)
        _highs.make_whole(highs, binaries)
        values = np.column_stack([rows * region.units, np.maximum(depths[at_risk], 1e-3)])
        places = np.column_stack([np.tile(_highs.positions(assets), (count, 1)), binaries])
        ends = np.full(count, self._floor), np.full(count, math.inf)
        starts = _highs.positions(count) * (assets + 1)
        highs.addRows(count, *ends, values.size, starts, places.ravel(), values.ravel())
        highs.addRow(-math.inf, self._rule.tail / share, count, binaries, chances / share)
        if start is not None:
            x, solution = start / region.size, highspy.HighsSolution()
            solution.col_value = np.append(x / region.units, rows @ x < self._floor - 1e-10).tolist()
            highs.setSolution(solution)
        return highs
