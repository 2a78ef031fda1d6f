"""Numbers as rounded text that is the same on every platform."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True, repr=False)
class _TextTable:
    cells: pd.DataFrame

    def __repr__(self) -> str:
        return self.cells.to_string()

    def _repr_html_(self) -> str:
        # The classes stop MathJax from reading the text between two dollar signs as a formula.
        with pd.option_context("display.max_colwidth", None):
            return self.cells.to_html(border=0, classes="tex2jax_ignore mathjax_ignore")


def table(data: pd.DataFrame | pd.Series, form: str | Mapping[Any, str] = ",.2f") -> _TextTable:
    """A table for display, in full, with its numbers rounded.

    form is a format such as ".1%" or ",.0f", or a mapping to formats from column names or, failing that,
    row names. What it leaves out is shown to six significant digits.

    >>> table(pd.Series({"Wind": 0.314, "Solar": 0.2}, name="share"), ".0%")
          share
    Wind    31%
    Solar   20%
    """
    frame = data
    if isinstance(data, pd.Series):
        frame = data.to_frame("" if data.name is None else data.name)

    def form_of(row: Any, column: Any) -> str:
        return form if isinstance(form, str) else form.get(column, form.get(row, ",.6g"))

    cells = [
        [_text(value, form_of(row, column)) for column, value in zip(frame.columns, values, strict=True)]
        for row, values in zip(frame.index, frame.to_numpy(dtype=object), strict=True)
    ]
    return _TextTable(pd.DataFrame(cells, frame.index, frame.columns, dtype=object))


def estimate(value: float, error: float, *, percent: bool = False) -> str:
    """The text "value ± error", both rounded to the digits that the standard error supports.

    >>> estimate(0.18234, 0.0047, percent=True)
    '18.2% ± 0.5'
    """
    scale, unit = (100, "%") if percent else (1, "")
    value, error = value * scale, error * scale
    if math.isnan(value):
        return "–"
    if not (math.isfinite(value) and math.isfinite(error)) or error <= 1e-9 * abs(value):
        return format(value, "z,.0f" if abs(value) >= 1000 else "z.4g") + unit
    digits = -math.floor(math.log10(error / 3))  # two digits when the error starts with 1 or 2
    form = f"z,.{max(digits, 0)}f"
    return f"{round(value, digits):{form}}{unit} ± {round(error, digits):{form}}"


def _text(value: Any, form: str) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or value is pd.NA or (isinstance(value, Real) and math.isnan(value)):
        return "–"
    if not isinstance(value, Real):
        return str(value)
    sign = "+" if form.startswith("+") else ""
    return format(float(value), f"{sign}z{form.removeprefix(sign)}")
