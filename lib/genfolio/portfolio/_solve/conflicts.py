"""Refuse limits that no weights can meet, naming the limit at fault and what is attainable."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from genfolio._errors import InfeasibleError
from genfolio.portfolio._solve.region import TOTAL, Region, Rule, Stated, UnboundedError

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
