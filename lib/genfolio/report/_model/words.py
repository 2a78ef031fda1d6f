"""The phrases from which the model's formulas and inputs are made."""

from collections.abc import Iterable
from typing import Any

from genfolio.files._formulas import Block, Source

_FRACTIONS = (
    "rate",
    "share",
    "factor",
    "p90",
    "outage",
    "losses",
    "limit",
    "indexation",
    "inflation",
    "uplift",
)
_FRACTIONS_TOO = ("degradation", "curtailment", "curtailment_compensation", "yearly_spread")


def by_year(row: str) -> str:
    return f"SUMIF(whole(year), year_number, whole({row}))"


def by_operating_year(row: str) -> str:
    return f"SUMIF(whole(operating_year), year_number, whole({row}))"


def sum_of(parts: Iterable[str]) -> str:
    return " + ".join(part for part in parts if part != "0") or "0"


def unit_of(column: str) -> str:
    is_fraction = column.endswith(_FRACTIONS) and column not in ("rate", "dscr_p90")
    return "%" if is_fraction or column in _FRACTIONS_TOO else ""


def stated(block: Block, row: Any, *columns: str, source: Source = "input", blank: str = "") -> None:
    """Cells of the case as inputs, named after their columns. An empty one stands for the input `blank`."""
    for column in columns:
        if (value := getattr(row, column)) is None:
            block.names[column] = block[blank]
        else:
            block.given(column, value, unit_of(column), source, type(row).model_fields[column].description)
