"""The weights that the limits allow, and the conflict among the limits if there are none."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import highspy
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from genfolio import _highs
from genfolio._checks import Floats
from genfolio._errors import InfeasibleError, InputError
from genfolio.portfolio._inputs import magnitude

# Limits as arrays, scaled so that solvers see numbers near 1 whatever the user's units.

FAR = 1e3  # times the typical weight: a bound beyond that is left out until it is seen to bind

_SECONDS = 5.0  # for each mixed-integer programme
_SECONDS_TO_FIND_ANY = 120.0  # a guard against a search that cannot end, far above real use


class UnboundedError(InputError):
    """The limits let the objective improve without end."""

    def __init__(self) -> None:
        super().__init__(
            "These limits let the weights grow without end, so no portfolio is best. Bound them on "
            "both sides: a total does that only together with lower or upper, since a short position can "
            "pay for a long one."
        )


@dataclass(frozen=True, eq=False)
class Rule:
    """low ≤ amounts · w ≤ high or, with per, low ≤ (amounts · w) / (per · w) ≤ high; in the user's units."""

    name: str
    amounts: Floats
    low: float
    high: float
    per: Floats | None = None

    def rows(self) -> list[tuple[Floats, float, float]]:
        if self.per is None:
            return [(self.amounts, self.low, self.high)]
        if self.low == self.high:
            return [(self.excess(self.low), 0.0, 0.0)]
        sides = [(self.low, 0.0, math.inf), (self.high, -math.inf, 0.0)]
        return [(self.excess(ratio), low, high) for ratio, low, high in sides if math.isfinite(ratio)]

    def excess(self, ratio: float) -> Floats:
        """The row whose product with w is positive where the ratio is exceeded."""
        assert self.per is not None
        row = self.amounts - ratio * self.per
        return np.where(np.abs(row) > 1e-12 * np.abs(self.amounts), row, 0.0)  # or scaling magnifies noise


@dataclass(frozen=True, eq=False)
class Region:
    """The points x with lower ≤ x ≤ upper and low ≤ rows @ x ≤ high, in multiples of steps where not 0.

    The weights are size × x. Any variables after those of the assets in index are a model's own.
    """

    index: pd.Index
    size: float
    lower: Floats
    upper: Floats
    steps: Floats
    rows: Floats
    low: Floats
    high: Floats
    rules: Sequence[Rule] = ()

    @classmethod
    def of(
        cls, index: pd.Index, size: float, lower: Floats, upper: Floats, steps: Floats, rules: Sequence[Rule]
    ) -> Self:
        empty = np.zeros((0, len(index))), np.zeros(0), np.zeros(0)
        return cls(index, size, lower / size, upper / size, steps / size, *empty).under(rules)

    def under(self, rules: Sequence[Rule]) -> Self:
        """The same bounds and steps under other rules."""
        parts = [(row, magnitude(row), low, high) for rule in rules for row, low, high in rule.rows()]
        return replace(
            self,
            rules=rules,
            rows=np.array([row / scale for row, scale, _, _ in parts]).reshape(-1, len(self.lower)),
            low=np.array([low / scale / self.size for _, scale, low, _ in parts]),
            high=np.array([high / scale / self.size for _, scale, _, high in parts]),
        )

    def with_rows(self, rows: Floats, low: Any, high: Any = math.inf) -> Self:
        rows = np.atleast_2d(rows)
        return replace(
            self,
            rows=np.vstack([self.rows, rows]),
            low=np.append(self.low, np.broadcast_to(low, len(rows))),
            high=np.append(self.high, np.broadcast_to(high, len(rows))),
        )

    def with_variables(self, count: int) -> Self:
        """With more variables, which are not negative and are in no row yet."""
        lower, steps = np.pad(self.lower, (0, count)), np.pad(self.steps, (0, count))
        upper = np.pad(self.upper, (0, count), constant_values=math.inf)
        return replace(
            self, lower=lower, upper=upper, steps=steps, rows=np.pad(self.rows, ((0, 0), (0, count)))
        )

    def divisible(self) -> Self:
        return replace(self, steps=np.zeros_like(self.steps))

    def rounded_inwards(self) -> Self:
        """With the bounds of whole units moved to whole units."""
        whole, unit = self.steps > 0, self.units
        lower = np.where(whole, np.ceil(self.lower / unit - 1e-9) * unit, self.lower)
        upper = np.where(whole, np.floor(self.upper / unit + 1e-9) * unit, self.upper)
        return replace(self, lower=lower, upper=upper)

    @property
    def units(self) -> Floats:
        """What x is counted in: its step, or 1 where it is divisible."""
        return np.where(self.steps > 0, self.steps, 1.0)

    def snapped(self, x: Floats) -> Floats:
        """The nearest point in whole units."""
        return np.where(self.steps > 0, np.round(x / self.units) * self.units, x)

    def contains(self, x: Floats, tolerance: float) -> Any:
        """Whether a point, or each row of points, is in the region."""
        sums = x @ self.rows.T
        bounded = (x >= self.lower - tolerance) & (x <= self.upper + tolerance)
        whole = np.abs(x - self.snapped(x)) <= tolerance
        return (bounded & whole).all(-1) & (
            (sums >= self.low - tolerance) & (sums <= self.high + tolerance)
        ).all(-1)

    def weights(self, x: Floats) -> Floats:
        """A point, or rows of points, in the user's units and clear of the solver's rounding."""
        count = len(self.index)
        if (is_noise := np.abs(x).max(axis=-1, keepdims=True) < 1e-9).any() and self._allows_nothing():
            x = np.where(is_noise, 0.0, x)
        for bound in (1.0, self.lower, self.upper):  # 1 is often the total, all of it in one asset
            x = np.where(np.abs(x - bound) < 1e-12, bound, x)
        weights = np.clip(x, self.lower, self.upper)[..., :count] * self.size
        if self.steps.any():
            whole = np.flatnonzero(self.steps)
            step = np.array([float(f"{step * self.size:.15g}") for step in self.steps[whole]])
            weights[..., whole] = np.round(weights[..., whole] / step) * step
        return weights + 0.0  # no negative zero

    def _allows_nothing(self) -> bool:
        return bool(self.contains(np.zeros_like(self.lower), 0.0))

    def programme(self, gain: Floats) -> highspy.Highs:
        """The programme that maximises gain · x here. Its columns are x / units."""
        highs, unit = _highs.programme(self.low, self.high), self.units
        _highs.add_columns(highs, (self.rows * unit).T, -gain * unit, self.lower / unit, self.upper / unit)
        _highs.make_whole(highs, np.flatnonzero(self.steps))
        highs.setOptionValue("time_limit", _SECONDS if self.steps.any() else math.inf)
        return highs

    def best(self, gain: Floats) -> Floats | None:
        """A point with the most gain · x, or None if the region is empty."""
        highs = self.programme(gain / magnitude(gain))
        if self.steps.any():
            _highs.attempt(highs)
        status = highs.getModelStatus()
        if status == _highs.Status.kTimeLimit and highs.getSolution().value_valid:
            stopped_early(highs.getObjectiveValue(), highs.getInfo().mip_dual_bound)
        elif status != _highs.Status.kOptimal:
            highs.setOptionValue("time_limit", _SECONDS_TO_FIND_ANY)
            status = _highs.run(highs)
        if status == _highs.Status.kUnbounded:
            raise UnboundedError
        if status == _highs.Status.kInfeasible:
            return None
        return self.snapped(np.array(highs.getSolution().col_value) * self.units)

    def any_point(self) -> Floats | None:
        return self.best(np.zeros_like(self.lower))


def stopped_early(objective: float, bound: float) -> None:
    gap = max(objective - bound, 0) / (max(abs(objective), abs(bound)) or 1)
    warnings.warn(
        f"The search in whole units stopped at its limit of {_SECONDS:g} seconds. The answer meets the "
        f"limits, and its objective is within {gap:.2%} of the best. Fewer candidates would shorten it.",
        stacklevel=2,
    )


# Limits as arrays in the user's own units, and the test of whether weights meet them.

TOTAL = "the total"

# Rounding is judged by the size of the weights, never of the limits: a wide range excuses nothing.
_OF_TERMS, _OF_WEIGHTS = 1e-7, 2e-8


@dataclass(frozen=True, eq=False)
class Stated:
    """lower ≤ w ≤ upper, in multiples of steps where those are not 0, and within the rules."""

    index: pd.Index
    lower: Floats
    upper: Floats
    steps: Floats
    rules: Sequence[Rule]

    def met_by(self, weights: Floats) -> NDArray[np.bool_]:
        """For each row of weights."""
        return np.logical_and.reduce([met for _, met in self._tests(weights)])

    def broken_by(self, weights: Floats) -> str | None:
        """The name of a limit that the weights, or any row of them, break."""
        return next((name for name, met in self._tests(np.atleast_2d(weights)) if not met.all()), None)

    def _tests(self, weights: Floats) -> Iterator[tuple[str, Any]]:
        sizes = np.abs(weights)
        noise = _OF_WEIGHTS * sizes.sum(axis=1)
        slack = _OF_TERMS * sizes + noise[:, None]
        yield "a bound", ((weights >= self.lower - slack) & (weights <= self.upper + slack)).all(axis=1)
        if (whole := self.steps > 0).any():
            units = weights[:, whole] / self.steps[whole]
            yield (
                "the whole units",
                (np.abs(units - units.round()) <= 1e-6 + 1e-14 * np.abs(units)).all(axis=1),
            )
        for rule in self.rules:
            for row, low, high in rule.rows():
                sums, slack = weights @ row, _OF_TERMS * (sizes @ np.abs(row)) + noise * magnitude(row)
                yield rule.name, (sums >= low - slack) & (sums <= high + slack)


_MOST_NAMED = 4


def feasible(given: Region, stated: Stated) -> Region:
    """The region with its bounds in whole units, if it is not empty. stated is the limits it came from."""
    region = given.rounded_inwards()
    _check_each_asset(given, region)
    totals = [rule for rule in stated.rules if rule.name == TOTAL]
    for total in totals:
        _check_total(given, total.low, total.high)
    if (len(stated.rules) > len(totals) or region.steps.any()) and region.any_point() is None:
        raise InfeasibleError(_explanation(region, region.rules))
    return region


def _check_each_asset(given: Region, rounded: Region) -> None:
    for i in np.flatnonzero(rounded.lower > rounded.upper):
        lower, upper, step = (values[i] * given.size for values in (given.lower, given.upper, given.steps))
        fault = "which is impossible" if lower > upper else f"and no multiple of its unit, {step:g}, is"
        raise InfeasibleError(
            f"{str(given.index[i])!r} must be at least {_figure(lower)} and at most {_figure(upper)}, "
            f"{fault}. Widen its bounds."
        )


def _check_total(region: Region, low: float, high: float) -> None:
    floors, caps, slack = (
        region.lower.sum() * region.size,
        region.upper.sum() * region.size,
        1e-10 * region.size,
    )
    if floors > high + slack:
        raise InfeasibleError(
            f"The floors (lower bounds) total {_figure(floors)}, but the weights must total "
            f"{_span(low, high)}. Lower a floor, or raise the total."
        )
    if caps < low - slack:
        raise InfeasibleError(
            f"The caps (upper bounds) total {_figure(caps)}, but the weights must total {_span(low, high)}. "
            "Raise a cap, or lower the total."
        )


def _explanation(region: Region, rules: Sequence[Rule]) -> str:
    """Name each rule that alone stands in the way. If none does, the last rule is not the only fault."""
    faults = []
    for rule in reversed(rules):
        others = [other for other in rules if other is not rule]
        if region.under(others).any_point() is not None:
            faults.append((rule, others))
    if not faults:
        return _explanation(region, rules[:-1])
    named = [(rule, others) for rule, others in faults if rule.name != TOTAL] or faults
    sentences = [_shortfall(region, rule, others) for rule, others in named[:_MOST_NAMED]]
    advice = "Relax it." if len(sentences) == 1 else "Relax one of them."
    if len(rules) < len(region.rules):
        advice += " The other limits will still conflict after that."
    return " ".join(["No portfolio meets all the limits.", *sentences, advice])


def _shortfall(region: Region, rule: Rule, others: Sequence[Rule]) -> str:
    below = _nearest(region, others, rule, +1) if math.isfinite(rule.low) else None
    above = _nearest(region, others, rule, -1) if math.isfinite(rule.high) else None
    found = " or ".join(_figure(value) for value in (below, above) if value is not None)
    side = "least" if below is None else "nearest"
    if above is None:
        side = "most"
    within = ["the bounds", *["whole units"] * bool(region.steps.any()), *(other.name for other in others)]
    context = ", ".join(within) if len(within) <= 6 else "the other limits"
    outcome = f"the {side} attainable is {found}" if found else "that is not attainable"
    name = rule.name[0].upper() + rule.name[1:]
    return f"{name} must be {_span(rule.low, rule.high)}, but {outcome} (given {context})."


def _nearest(region: Region, others: Sequence[Rule], rule: Rule, sign: int) -> float | None:
    """The attainable value nearest to the rule's range: from below if sign is +1, from above if -1."""
    side = region.under([*others, replace(rule, low=-math.inf) if sign > 0 else replace(rule, high=math.inf)])
    if rule.per is None:
        x = side.best(sign * rule.amounts)
        return None if x is None else float(rule.amounts @ side.weights(x))
    ratio, found = rule.low if sign > 0 else rule.high, None
    for _ in range(50):  # Dinkelbach's iteration for the extreme of a ratio
        try:
            x = side.best(sign * rule.excess(ratio))
        except UnboundedError:
            break
        if x is None or rule.per @ x <= 0 or found == (ratio := float(rule.amounts @ x / (rule.per @ x))):
            break
        found = ratio
    return found


def _span(low: float, high: float) -> str:
    if low == high:
        return _figure(low)
    if math.isfinite(low) and math.isfinite(high):
        return f"from {_figure(low)} to {_figure(high)}"
    return f"at least {_figure(low)}" if math.isfinite(low) else f"at most {_figure(high)}"


def _figure(value: float) -> str:
    return f"{value:z,.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:z,.6g}"


def out_of_reach(name: str, asked: float, what: str, attainable: float) -> InfeasibleError:
    """The error for a target that the limits put out of reach."""
    digits = next((n for n in range(6, 17) if f"{asked:.{n}g}" != f"{attainable:.{n}g}"), 17)
    return InfeasibleError(
        f"{name} is {asked:z,.{digits}g}, but the {what} attainable within the limits is "
        f"{attainable:z,.{digits}g}. Ask for that, or relax the limits."
    )
