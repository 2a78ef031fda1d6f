"""The one way from limits to an answer: solve at the right scale, then check the answer against the limits.

A solver's tolerance is relative to the largest numbers that it is given, so a huge bound would swamp an
answer of ordinary size. Distant bounds are therefore left out at first. An answer that meets them anyway is
optimal with them too. Only if it does not are they let in, nearest first, at their own scale.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from genfolio._checks import Floats
from genfolio._errors import InputError, SolverError
from genfolio.portfolio._inputs import magnitude
from genfolio.portfolio._solve.limits import Limits
from genfolio.portfolio._solve.model import Frontier, Portfolio
from genfolio.portfolio._solve.region import FAR, Region, Rule, Stated, UnboundedError, feasible

Answer = TypeVar("Answer", bound=Portfolio | Frontier)


def solved(
    limits: Limits | None, index: pd.Index, solve: Callable[[Region], Answer], scale: float = 0.0
) -> Answer:
    """solve's answer, which meets the limits. scale is the size of weight that the objective asks for."""
    limits = Limits() if limits is None else limits
    if not isinstance(limits, Limits):
        raise InputError(f"limits is a {type(limits).__name__}; give a portfolio.Limits.")
    stated = limits._stated(index)
    # The objective's scale is only a guess: the answer may stay as small as the limits let it be.
    scales = [scale, 0.0] if 0 < FAR * _asked(stated) < scale else [scale]
    for region in (region for guess in scales for region in _regions(stated, guess)):
        try:
            answer = solve(feasible(region, stated))
        except (UnboundedError, SolverError) as error:
            failure: Exception = error
            continue
        if not (broken := stated.broken_by(np.asarray(answer.weights))):
            return answer
        failure = SolverError(
            f"The solver's answer breaks {broken}, so it is withheld. Look for inputs or limits of very "
            "different sizes, or for limits that leave almost no room."
        )
    raise failure


def require_feasible(limits: Limits, index: pd.Index) -> None:
    """Raise InfeasibleError, with the cause, if no weights meet the limits."""
    stated = limits._stated(index)
    feasible(next(_regions(stated, 0.0)), stated)


def _regions(stated: Stated, scale: float) -> Iterator[Region]:
    """The limits at ever larger scales, each with more of the distant ends. The last has them all."""
    rooms = _rooms(stated)
    asked = max(_asked(stated), scale)
    anchor = min(max(asked, stated.steps.max()), _reach(stated)) if asked else min(rooms, default=0.0)
    size = (
        _typical_weight(_within(stated, FAR * anchor), anchor)
        if rooms.size
        else _typical_weight(stated, scale)
    )
    while True:
        near = _within(stated, FAR * size)
        yield Region.of(near.index, size, near.lower, near.upper, near.steps, near.rules)
        if not (rooms := rooms[rooms > FAR * size]).size:
            return
        size = float(rooms.min())


def _rooms(stated: Stated) -> Floats:
    """For each end that weights of 0 keep clear of: how large some weight must be before it can bind."""
    ends = np.concatenate([-stated.lower, stated.upper, *(_room(rule) for rule in _sums(stated))])
    return ends[(ends > 0) & np.isfinite(ends)]


def _room(rule: Rule) -> Floats:
    return np.array([-rule.low, rule.high]) / (np.abs(rule.amounts).sum() or 1.0)


def _within(stated: Stated, far: float) -> Stated:
    """Without the ends that no weights of up to this size can reach."""

    def opened(rule: Rule) -> Rule:
        below, above = _room(rule) > far
        return replace(rule, low=-math.inf if below else rule.low, high=math.inf if above else rule.high)

    return replace(
        stated,
        lower=np.where(stated.lower < -far, -math.inf, stated.lower),
        upper=np.where(stated.upper > far, math.inf, stated.upper),
        rules=[opened(rule) if rule.per is None else rule for rule in stated.rules],
    )


def _asked(stated: Stated) -> float:
    """The most weight that a limit demands; 0 if holding nothing is allowed."""
    by_rules = (max(rule.low, -rule.high) / magnitude(rule.amounts) for rule in _sums(stated))
    return float(max(0.0, stated.lower.max(), -stated.upper.min(), *by_rules))


def _reach(stated: Stated) -> float:
    """The most that any one asset can hold, judged limit by limit; infinite if nothing caps them all."""
    reach = np.abs(stated.upper)
    for rule in _sums(stated):
        if rule.high > 0 and (rule.amounts >= 0).all():
            held = rule.amounts > 0
            reach[held] = np.minimum(reach[held], rule.high / rule.amounts[held])
    return float(reach.max()) or math.inf


def _typical_weight(stated: Stated, otherwise: float) -> float:
    if (reach := _reach(stated)) < math.inf:
        return reach
    ends = [np.array([rule.low, rule.high]) / magnitude(rule.amounts) for rule in _sums(stated)]
    sizes = np.concatenate([stated.lower, stated.upper, stated.steps, [otherwise], *ends])
    return magnitude(sizes[np.isfinite(sizes)])


def _sums(stated: Stated) -> list[Rule]:
    """The rules that depend on the size of the weights, as a ratio does not."""
    return [rule for rule in stated.rules if rule.per is None]
