"""Boxes to type in, and the numbers typed in them."""

import ipywidgets as widgets

from genfolio import show
from genfolio._errors import InputError
from genfolio.files._grid.numbers import readings

DETECT = "as the file shows"


def box(label: str, value: str = "", *, hint: str = "") -> widgets.Widget:
    made = show.text(label, value)
    made.placeholder, made.layout.width = hint, "420px"
    return made


def number(name: str, typed: object) -> float | None:
    """As in a file: 0.3, 0,3 or 30%. Nothing typed is None."""
    if not isinstance(typed, str) or not typed.strip():
        return None
    values = {value for value in readings(typed) if value is not None}
    if len(values) != 1:
        fault = "can be read in two ways; add a digit, or drop the mark" if values else "is not a number"
        raise InputError(f"{name} is {typed!r}, which {fault}.")
    return values.pop()
