"""The value of each main input at which a project just earns its target, with the others as they are."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from genfolio._errors import InputError
from genfolio._running import pulse
from genfolio.cases._projects.model import Model
from genfolio.cases._projects.scenarios import Run, Scenarios, present_value

_COLUMNS = (
    *("investment_per_kw", "battery_investment_per_kwh", "capacity_factor"),
    *("fixed_om_per_kw_year", "fuel_per_mwh"),
)
_MOST_PATHS = 2000
_LEAST, _MOST, _TOLERANCE = 0.001, 10.0, 1e-3  # of the factor on an input


def table(case: Any, name: str) -> pd.DataFrame:
    """A row per input: its `value`, and the `break_even` at which the expected NPV is 0, or NaN if none is.

    An input's range, outcomes and P90 move in proportion, and a loan that is sized on its cover is sized
    again.
    """
    price = case._price(name, None)
    case = case.replace(what_ifs=None, paths=min(case.settings.paths, _MOST_PATHS))
    model = case._project(name)

    def npv(changed: Model, at: float | None = price) -> float:
        def values(batch: Scenarios) -> Any:
            return batch.each(present_value(batch.model, batch.flows(at)))

        pulse()
        return float(np.concatenate(list(Run().each(changed, values, ""))).mean())

    def scaled(column: str, factor: float) -> float:
        return npv(_scaled(case, name, column, factor))

    def inputs() -> Iterator[tuple[str, float, Callable[[float], float]]]:
        if model.priced and (own := price or model.project.price_per_mwh):
            yield "price_per_mwh", own, lambda factor: npv(model, own * factor)
        if model.exposed:
            yield "level of spot prices", 1.0, lambda factor: npv(replace(model, spot_level=factor))
        for column in _COLUMNS:
            if value := getattr(model.project, column):
                yield column, value, partial(scaled, column)
        if model.loans and (rate := model.loans[0].interest_rate) > 0:
            yield "interest_rate", rate, lambda factor: npv(_at_rate(model, rate * factor))

    base = npv(model)
    rows = {label: (value, value * _root(surplus, base)) for label, value, surplus in inputs()}
    return pd.DataFrame.from_dict(rows, "index", columns=["value", "break_even"]).rename_axis("input")


def _scaled(case: Any, name: str, column: str, factor: float) -> Model:
    projects, ranges, outcomes = case["projects"], case["ranges"], case["outcomes"]
    for each in (column, f"{column}_p90"):
        if each in projects and pd.notna(projects.loc[name, each]):
            projects.loc[name, each] *= factor
    if (name, column) in ranges.index:
        ranges.loc[(name, column), ["low", "high"]] *= factor
    outcomes.loc[(outcomes["name"] == name) & (outcomes["input"] == column), "value"] *= factor
    return case.replace(projects=projects, ranges=ranges, outcomes=outcomes)._project(name)


def _at_rate(model: Model, rate: float) -> Model:
    first, *others = model.rows["loans"]
    return replace(
        model, rows={**model.rows, "loans": [first.model_copy(update={"interest_rate": rate}), *others]}
    )


def _root(surplus: Callable[[float], float], at_one: float) -> float:
    """By the secant method. A step that the case refuses, as to a capacity factor above 1, is halved."""
    before, factor = (1.0, at_one), 1.05
    for _ in range(15):
        try:
            value = surplus(factor)
        except InputError:
            factor = (factor + before[0]) / 2
            continue
        if value == before[1]:
            break
        guess = factor - value * (factor - before[0]) / (value - before[1])
        if abs(guess - factor) < _TOLERANCE:
            return guess
        if factor == (bounded := min(max(guess, _LEAST), _MOST)):
            break
        before, factor = (factor, value), bounded
    return math.nan
