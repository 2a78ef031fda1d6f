"""A cell as the value that its column declares, in the case's own notation: 30% is 0.3."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import cache
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import numpy as np

from genfolio import _checks
from genfolio._errors import InputError
from genfolio._tables.schema import Row, Table
from genfolio.files._grid.cells import Block, Percentage, explain_error, fold, is_error, is_gap, text
from genfolio.files._grid.dates import month_number
from genfolio.files._grid.numbers import (
    Decimal,
    Readings,
    agreed_mark,
    are_different_currencies,
    currency,
    is_ambiguous,
    is_number,
    readings as _readings,
    shown_mark,
    suggest_thousands,
)

Mark = Callable[[str], Decimal | None]  # the decimal mark for a cell such as 1.234

KEEP = "To keep it as your own, begin its name with _."

_YES = {"yes", "y", "true", "1", "x", "on", "sim", "s", "verdadeiro", "si", "verdadero", "wahr", "vrai"}
_NO = {"no", "n", "false", "0", "off", "nao", "falso", "falsch", "faux"}
_NOTHING = {"-", "--", "–", "—", "n/a"}  # "NA" and "none" may be names
_IN_UNITS = re.compile(
    r".*(_per_.*|_[mk]w|_twh|_m|_m_s|_m3s|_flow|_years|_months|_hours|budget|_npv|_cost|_threshold)"
    r"|.*revenue_limit|(spot|price)_(floor|cap)|(base_)?price|start|long_run|shift"
)


def key(name: object) -> str:
    """A table's or column's name as it is compared: "Capacity (MW) " is capacity_mw."""
    return re.sub(r"[ \-()\[\]:*]", "", fold(name))


def is_own(name: str) -> bool:
    """Whether a table, column or setting is marked as the user's own, which a case leaves alone."""
    return name.startswith(("_", "#"))


def is_free_text(column: str) -> bool:
    """Whether a column of text holds prose or a file's details, rather than names."""
    return column in ("note", "title", "source") or column.startswith(("history", "spot_"))


@cache
def column_types(model: type[Row]) -> dict[str, Any]:
    """Each column's plain type: float, int, bool, str, or a tuple of its choices."""
    return {column: _plain(field.annotation) for column, field in model.model_fields.items()}


def column_choices(model: type[Row]) -> dict[str, tuple[str, ...]]:
    """The columns that have fixed choices, and those choices as they are typed."""
    found = {column: ("yes", "no") if kind is bool else kind for column, kind in column_types(model).items()}
    return {column: kind for column, kind in found.items() if isinstance(kind, tuple)}


def _plain(annotation: Any) -> Any:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Annotated, Union, UnionType):
        return _plain(next(part for part in parts if part is not NoneType))
    return parts if origin is Literal else annotation


def value(cell: Any, column: str, kind: Any, mark: Mark) -> Any:
    """The cell's value, None if it is empty, or an InputError that says what is wrong with it."""
    if isinstance(cell, str):
        if not cell:
            return None
        if is_error(cell):
            raise InputError(explain_error(cell))
    if column == "set_to" and is_ambiguous(text(cell)):
        # Such as 1.234. The case's own notation settles it now, and a fourth decimal keeps it settled.
        return np.format_float_positional(number(cell, mark), min_digits=4)
    if kind is str:
        return text(cell) if is_free_text(column) else name(cell)
    if isinstance(kind, tuple):
        return _choice(cell, kind)
    if is_gap(cell):
        return None
    if kind is bool:
        return _yes_or_no(cell)
    if kind is int or _IN_UNITS.fullmatch(column):
        _refuse_percentage(cell)
    return _whole(cell, column, mark) if kind is int else number(cell, mark)


def _refuse_percentage(cell: object) -> None:
    if isinstance(cell, str) and "%" in cell:
        raise InputError(f"{cell!r} is a percentage, but this is not a fraction. Write the amount itself.")
    if isinstance(cell, Percentage) and cell:
        raise InputError(
            f"it is formatted as a percentage, {100 * cell:.15g}%, but this is not a fraction. Format the "
            "cell as a number, and type the amount itself."
        )


def name(cell: object) -> str | None:
    words = " ".join(text(cell).split())
    return None if words.lower() in _NOTHING else words


def number(cell: Any, mark: Mark) -> float:
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return float(cell)
    if isinstance(cell, datetime):
        raise InputError(
            f"it is the date {text(cell)}, which is what a spreadsheet can make of a number with the "
            "other decimal mark. Format the cell as a number, and type it again."
        )
    readings = _readings(cell) if isinstance(cell, str) else Readings()
    values = {reading for reading in readings if reading is not None}
    if not values:
        raise InputError(f"{text(cell)!r} is not a number. Write the number alone, with no unit or remark.")
    if len(values) == 1:
        return values.pop()
    if settled := mark(cell):
        return getattr(readings, settled)
    raise InputError(
        f"{cell!r} is ambiguous: it is {readings.point:.15g} with a decimal point and "
        f"{readings.comma:.15g} with a decimal comma, and no other number settles it. Give the setting "
        "decimal the value point or comma."
    )


def _whole(cell: Any, column: str, mark: Mark) -> int:
    if isinstance(cell, Integral | str) and re.fullmatch(r"\d{1,100}", str(cell)):
        return int(cell)  # a long seed would lose digits as a float
    if column.endswith("month") and (month := month_number(text(cell))):
        return month
    found = number(cell, mark)
    if not found.is_integer():
        raise InputError(f"it is {found:.15g}; it must be a whole number.")
    return int(found)


def _choice(cell: object, choices: tuple[str, ...]) -> str | None:
    found = next((choice for choice in choices if key(choice) == key(text(cell))), None)
    if found is None and not (isinstance(cell, str) and is_gap(cell)):
        hint = _checks.nearest(text(cell), choices)
        hint = f" {hint}" if hint.startswith("Did") else ""
        raise InputError(f"it is {text(cell)!r}; it must be one of {_checks.listed(choices)}.{hint}")
    return found


def _yes_or_no(cell: object) -> bool:
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if (word := fold(text(cell))) not in _YES | _NO:
        raise InputError(f"it is {text(cell)!r}; it must be yes or no.")
    return word in _YES


# How a case writes its numbers: one decimal mark, and one currency.


class Marks:
    """What settles a number such as 1.234: the setting, its column, its table, then tables saved alike."""

    def __init__(self, blocks: list[Block], specs: list[Table], settings: Block | None) -> None:
        self._blocks = blocks
        kinds = (pair for spec in specs for pair in column_types(spec.row).items())
        self._worded = {key(column) for column, kind in kinds if kind is str}
        stated = fold(stated_setting(settings, "decimal"))
        self._stated = next((mark for mark in get_args(Decimal) if mark == stated), None)
        self._shown = cache(self._shown_in)
        self._grouped = cache(lambda n, column: suggest_thousands(blocks[n].columns[column]))

    def settle(self, block: Block, column: int, cell: str) -> Decimal | None:
        if self._stated:
            return self._stated
        own = next(n for n, other in enumerate(self._blocks) if other is block)
        if len(marks := self._shown(own, column)) == 1:
            return next(iter(marks))
        alike = [n for n, other in enumerate(self._blocks) if other.separator == block.separator]
        marks = self._shown(own, None) or set().union(*(self._shown(n, None) for n in alike))
        doubtful = not marks and self._grouped(own, column)
        return agreed_mark(marks, cell, None if doubtful else block.separator)

    def _shown_in(self, number: int, column: int | None) -> set[Decimal]:
        block = self._blocks[number]
        columns = range(len(block.names)) if column is None else [column]
        numeric = (n for n in columns if key(block.names[n]) not in self._worded)
        return {mark for n in numeric for cell in block.columns[n] if (mark := shown_mark([cell]))}


def stated_setting(settings: Block | None, setting: str) -> str:
    given = zip(settings.names, settings.columns, strict=True) if settings else ()
    return next((text(cells[0]) for name, cells in given if key(name) == setting), "")


def other_currencies(cells: Sequence[Any], own: str | None) -> Iterator[tuple[int, str]]:
    """own: the sign or code in the setting currency, if it has a known one."""
    signs = {n: sign for n, cell in enumerate(cells) if (sign := currency(cell))}
    foreign = [n for n, sign in signs.items() if own and are_different_currencies(sign, own)]
    for n in foreign:
        if is_number(cells[n]):
            yield n, f"{cells[n]!r} is in {signs[n]}, but the case is in {own}. Use one currency."
        del signs[n]
    for usual, _ in Counter(signs.values()).most_common(1):
        for n, sign in signs.items():
            if sign != usual and is_number(cells[n]):
                yield n, f"{cells[n]!r} is in {sign}, but other rows are in {usual}. Use one currency."
