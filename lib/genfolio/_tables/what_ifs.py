"""The table `what_ifs`, which every kind of case has: named changes to its settings and cells."""

from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any

import pandas as pd
from pydantic import Field

from genfolio import _checks
from genfolio._errors import InputError
from genfolio._tables import cells
from genfolio._tables.rules import Names
from genfolio._tables.schema import Problem, Row, Table
from genfolio.files._grid.cells import fold, text

_FIXED = ("kind", "format", "decimal", "encoding")
_ROW_NAMES = ("name", "applies_to", "group")


class WhatIf(Row):
    name: str = Field(description="The what-if's name, such as Downside. Rows with one name act together.")
    table: str | None = Field(None, description="The table to change. Empty: the settings.")
    row: str | None = Field(
        None,
        description="The row's name (several parts joined by ';'), a group, or its number from 1 in a table "
        "whose rows have no names. Empty: every row.",
    )
    column: str = Field(description="The column, or the setting, to change.")
    set_to: str | None = Field(
        None, description="Its new value, as it would be typed there, or the word empty."
    )
    multiply_by: float | None = Field(None, description="Or a factor on its value: 0.9 is 10% less.")


WHAT_IFS = Table(
    "what_ifs",
    WhatIf,
    "Named changes, which the report sets beside the base case, on the same random numbers.",
    key=(),
    required=False,
)


def problems(case: Any) -> Iterator[Problem]:
    for number, change in enumerate(case._rows(WHAT_IFS.name).values(), 1):
        try:
            _apply(case, change, {})
        except InputError as fault:
            yield Problem(WHAT_IFS.name, number, None, f"in {change.name!r}, {fault}")


def changes(case: Any, rows: Sequence[WhatIf]) -> dict[str, Any]:
    """The arguments of `Case.replace` that make these changes, in their order."""
    changed: dict[str, Any] = {WHAT_IFS.name: None}
    for row in rows:
        _apply(case, row, changed)
    return changed


def in_words(change: WhatIf) -> str:
    place = f" of {change.row}" if change.row else f" in {change.table}" if change.table else ""
    return change.column + place + (f" = {change.set_to}" if change.set_to else f" × {change.multiply_by:g}")


def _apply(case: Any, change: WhatIf, changed: dict[str, Any]) -> None:
    if (change.set_to is None) == (change.multiply_by is None):
        raise InputError("give either set_to or multiply_by. To empty a cell, write empty in set_to.")
    tables = ["case", *(name for name in case._tables if name != WHAT_IFS.name)]
    name = _declared(change.table or "case", tables, "table")
    if name == "case":
        settings = [each for each in type(case.settings).model_fields if each not in _FIXED]
        setting = _declared(change.column, settings, "setting to change")
        if change.row is not None:
            raise InputError("a setting has no row. Name the table of that row, or empty it.")
        [changed[setting]] = _new(change, [changed.get(setting, getattr(case.settings, setting))])
        return
    table = changed.setdefault(name, case[name].astype(object))
    if table.empty:
        raise InputError(f"the table {name!r} has no rows to change.")
    is_matrix = not hasattr(next(spec for spec in case._TABLES if spec.name == name), "row")
    if is_matrix:
        column = Names(table.columns, f"the table {name!r}").spelt(change.column)
    else:
        column = _declared(change.column, table.columns, f"column of {name!r} to change")
    places = _places(table, name, change.row)
    at = table.columns.get_loc(column)
    if is_matrix and column in table.index:  # either triangle may hold a pair's value
        pairs = [(table.index[n], column) for n in places if table.index[n] != column]
        given = [cell for pair in pairs for cell in (pair, pair[::-1]) if cell[1] in table]
        for cell, value in zip(given, _new(change, [table.loc[cell] for cell in given]), strict=True):
            table.loc[cell] = value
    else:
        for place, value in zip(places, _new(change, table.iloc[places, at].tolist()), strict=True):
            table.iloc[place, at] = value


def _declared(typed: str, names: Any, what: str) -> str:
    found = next((name for name in names if cells.key(name) == cells.key(typed)), None)
    if found is None:
        raise InputError(f"there is no {what} {typed!r}. {_checks.nearest(typed, list(names))}")
    return found


def _places(table: pd.DataFrame, name: str, row: str | None) -> list[int]:
    """The positions of the rows that go by this name."""
    if row is None:
        return list(range(len(table)))
    if table.index.names == [None]:
        ways = [[str(number + 1) for number in range(len(table))]]
    else:
        keys = [key if isinstance(key, tuple) else (key,) for key in table.index]
        ways = [["; ".join(map(text, key[:parts])) for key in keys] for parts in range(len(keys[0]), 0, -1)]
    ways += [[text(cell) for cell in table[column].fillna("")] for column in _ROW_NAMES if column in table]
    wanted = fold("; ".join(part.strip() for part in row.split(";")))
    for labels in ways:
        if places := [place for place, label in enumerate(labels) if fold(label) == wanted]:
            return places
    known = dict.fromkeys(label for labels in ways for label in labels if label)
    raise InputError(f"the table {name!r} has no row {row!r}. {_checks.nearest(row, known)}")


def _new(change: WhatIf, old: list[Any]) -> list[Any]:
    if change.set_to is not None:
        return [None if fold(change.set_to) == "empty" else change.set_to] * len(old)
    numbers = [isinstance(cell, Real) and not isinstance(cell, bool) and cell == cell for cell in old]
    if not any(numbers):
        raise InputError(f"{change.column} holds no number to multiply. Give its new value in set_to.")
    return [
        float(f"{cell * change.multiply_by:.15g}") if is_number else cell
        for cell, is_number in zip(old, numbers, strict=True)
    ]
