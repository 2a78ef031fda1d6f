"""Check a case's tables against their declarations, gathering every fault."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from genfolio import _checks
from genfolio._errors import InputError
from genfolio._tables import rules
from genfolio._tables.cells import (
    KEEP,
    Marks,
    column_types,
    is_free_text,
    is_own,
    key,
    name,
    other_currencies,
    stated_setting,
    value,
)
from genfolio._tables.schema import Matrix, Problem, Row, Settings, Table, columns_in_order
from genfolio.files._grid.cells import NOTE_COLUMNS, Block, fold, is_gap, text, tidy
from genfolio.files._grid.numbers import currency, is_number

MAX_ROWS = 100_000

_MOST_SHOWN = 60
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


class CaseInputError(InputError):
    """The refusal of a case, with each fault's place, so that a form can mark its cell."""

    problems: Sequence[Problem] = ()


def refusal(title: str, problems: Sequence[Problem]) -> InputError:
    lines = [f"- {problem}" for problem in problems[:_MOST_SHOWN]]
    lines += [f"- and {len(problems) - _MOST_SHOWN:,} more."] * (len(problems) > _MOST_SHOWN)
    count = "1 problem" if len(problems) == 1 else f"{len(problems):,} problems"
    error = CaseInputError("\n".join([f"The case {title} has {count}:", *lines]))
    error.problems = problems
    return error


def checked_row(
    model: type[Row], values: Mapping[str, Any], table: str, row: object, problems: list[Problem]
) -> Any:
    """The validated row, or None with its faults added to problems."""
    try:
        return model(**{name: value for name, value in values.items() if value is not None})
    except ValidationError as failure:
        for error in failure.errors():
            column = str(error["loc"][0]) if error["loc"] else None
            problems.append(Problem(table, row, column, _sentence(model, column, error)))
        return None


def _sentence(model: type[Row], column: str | None, error: Any) -> str:
    given, details = error["input"], error.get("ctx", {})
    if "error" in details:
        return str(details["error"]).replace("the value is", "it is", 1)
    meaning = model.model_fields[column].description if column else ""
    for bound, words in _BOUNDS.items():
        if bound in details:
            fits = (
                bound in ("lt", "le") and 1 < given <= 100 * details[bound] and "fraction" in (meaning or "")
            )
            hint = _checks.percent_hint(given, is_rate=details[bound] < 0.9) if fits else ""
            return f"it is {given:,.15g}; it must be {words} {details[bound]:,.15g}.{hint}"
    if error["type"] == "finite_number":
        return f"it is {given}; it must be a finite number."
    if error["type"] == "missing":
        return f"it is empty, and a value is needed. {meaning}"
    return f"it is {given!r}, which is not valid. {meaning}"


def as_block(spec: Table | Matrix, table: object) -> Block:
    """A DataFrame as the cells that a file would hold."""
    name = spec.name
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{name} is a {type(table).__name__}; give the whole table, as a DataFrame.")
    levels = [table.index.get_level_values(n) for n in range(table.index.nlevels)]
    keys = ("name",) if isinstance(spec, Matrix) else spec.key
    headings = set(map(key, table.columns))
    if not any(table.index.names) and len(keys) == len(levels) and not isinstance(table.index, pd.RangeIndex):
        levels = [level.rename(key) for level, key in zip(levels, keys, strict=True)]
    named = [level for level in levels if level.name and key(level.name) not in headings]
    headed = [*((level.name, level) for level in named), *table.items()]
    columns = [[as_cell(value) for value in values.tolist()] for _, values in headed]
    return Block(name, [text(heading) for heading, _ in headed], [*columns], list(range(1, len(table) + 1)))


def as_cell(value: Any) -> Any:
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, np.generic):
        value = value.item()
    if not pd.api.types.is_scalar(value):
        return str(value)
    return "" if pd.isna(value) else value


@dataclass
class _Draft:
    """A table's values so far. labels names each row for a message; spoilt has the cells already refused."""

    rows: list[dict[str, Any]] = field(default_factory=list)
    labels: list[object] = field(default_factory=list)
    lines: Sequence[int] = ()
    spoilt: set[tuple[int, str]] = field(default_factory=set)
    absent: set[str] = field(default_factory=set)  # needed columns, reported once and not for each row
    whole: bool = True  # false if rows could not be read, so that names may be lacking
    positions: dict[str, int] = field(default_factory=dict)  # of the declared columns, in the block


class Checked:
    """The settings, rows and tables that blocks of cells hold. They are sound only if problems is empty.

    The block "case" has one row, with a column for each setting. A block of None could not be read.
    """

    def __init__(
        self, settings: type[Settings], specs: Sequence[Table | Matrix], blocks: Mapping[str, Block | None]
    ) -> None:
        self.problems: list[Problem] = []
        self.rows: dict[str, list[Any]] = {}
        self.tables: dict[str, pd.DataFrame] = {}
        own = Table("case", settings, "", key=(), refers=settings.refers)
        declared = [own, *(spec for spec in specs if isinstance(spec, Table))]
        self._marks = Marks([block for block in blocks.values() if block], declared, blocks["case"])
        self._currency = currency(stated_setting(blocks["case"], "currency").upper())
        self._unknown = rules.Unknown()
        self.drafts = {spec.name: self._draft(spec, blocks.get(spec.name, _EMPTY)) for spec in declared}
        for spec in declared:
            self._follow_references(spec)
            self.rows[spec.name] = list(self._rows(spec))
        for one in specs:
            if isinstance(one, Matrix):
                self.tables[one.name] = self._matrix(one, blocks.get(one.name) or _EMPTY)
            elif not self.problems:
                self.tables[one.name] = _frame(one, self.rows[one.name])
        self.problems = self._unknown.gathered(self.problems)
        order = ["case", *(spec.name for spec in specs)]
        self.problems.sort(key=lambda problem: order.index(problem.table))

    def _note(self, table: str, row: object, column: str | None, message: object) -> None:
        place = (column, None) if table == "case" else (row, column)  # each setting is a row of its file
        self.problems.append(Problem(table, *place, str(message)))

    def _draft(self, spec: Table, block: Block | None) -> _Draft:
        if block is None or self._is_too_large(spec, block):
            return _Draft(whole=False)
        if not block.lines and not block.faults:
            return self._without_rows(spec, block)
        columns, absent = self._headings(spec, block)
        draft = _Draft([{} for _ in block.lines], lines=block.lines, absent=absent, whole=not block.faults)
        draft.positions = columns
        kinds, faults = column_types(spec.row), []
        for column, position in columns.items():
            mark = partial(self._marks.settle, block, position)
            for n, cell in enumerate(block.columns[position]):
                try:
                    draft.rows[n][column] = value(cell, column, kinds[column], mark)
                except InputError as fault:
                    faults.append((n, column, str(fault)))
            if kinds[column] is float:
                others = other_currencies(block.columns[position], self._currency)
                faults += [(n, column, fault) for n, fault in others]
            if kinds[column] is str and not is_free_text(column) and column not in spec.refers:
                _spell_alike(draft.rows, column, keep=spec.key == (column,))
        draft.labels = [_label(spec, row, line) for row, line in zip(draft.rows, block.lines, strict=True)]
        for n, column, message in sorted(faults, key=lambda fault: fault[0]):
            draft.spoilt.add((n, column))
            self._note(spec.name, draft.labels[n], column, message)
        return draft

    def _without_rows(self, spec: Table, block: Block) -> _Draft:
        if any(map(is_number, block.names)):
            headings = _checks.listed(columns_in_order(spec.row, spec.key))
            self._note(spec.name, None, None, f"its row has no headings above it. They are {headings}.")
            return _Draft(whole=False)
        if spec.required:
            self._note(spec.name, None, None, f"it is missing or has no rows. {spec.help}")
        return _Draft(whole=not spec.required)

    def _is_too_large(self, spec: Table | Matrix, block: Block) -> bool:
        of_assets = isinstance(spec, Matrix) or spec.key == ("name",)
        limit = _checks.MAX_ASSETS if of_assets else MAX_ROWS
        sizes = {"rows": len(block.lines), "columns": len(block.names) - 1}
        for what, size in sizes.items():
            if size > limit:
                message = f"it has {size:,} {what}, and the limit is {limit:,}. Merge those that are alike."
                self._note(spec.name, None, None, message)
                return True
        return False

    def _headings(self, spec: Table, block: Block) -> tuple[dict[str, int], set[str]]:
        """The position of each declared column, and the needed columns that the block lacks."""
        fields = spec.row.model_fields
        known = {key(column): column for column in fields}
        known |= {} if "note" in map(key, block.names) else {"notes": "note"}
        known |= {"color": "colour"} if "colour" in fields else {}
        what = "setting" if spec.name == "case" else "column"
        found: dict[str, int] = {}
        hints = []
        for position, heading in enumerate(block.names):
            column = None if is_own(heading) else known.get(key(heading))
            if column in found:
                self._note(spec.name, None, column, f"this {what} is given twice. Keep one.")
            elif column is not None:
                found[column] = position
            elif not _is_remark(heading, ()) and not counts_rows(block, position):
                valid = columns_in_order(spec.row, spec.key)
                hints.append(_checks.nearest(heading, valid) if heading else "Give it a heading.")
                message = f"there is no such {what}. {hints[-1]} {KEEP}"
                self._note(spec.name, None, block.label(position), message)
        absent = {column for column, about in fields.items() if about.is_required() and column not in found}
        for column in fields:
            if column in absent and f"Did you mean {column!r}?" not in hints:
                self._note(spec.name, None, column, f"this {what} is missing. {fields[column].description}")
        return found, absent

    def _targets(self, targets: Any, others: Sequence[str] = ()) -> rules.Names | None:
        """None if a target is faulty itself: a name that it lacks may not be the user's mistake."""
        for table, column in rules.parts(targets):
            if not self.drafts[table].whole or column in self.drafts[table].absent:
                return None
        return rules.of(targets, {name: draft.rows for name, draft in self.drafts.items()}, others)

    def _follow_references(self, spec: Table) -> None:
        draft = self.drafts[spec.name]
        for column, targets in spec.refers.items():
            names = self._targets(targets)
            for row, label, line in zip(draft.rows, draft.labels, draft.lines, strict=True):
                try:
                    if names and row.get(column) is not None:
                        row[column] = names.spelt(row[column])
                except InputError as fault:
                    self._note(spec.name, label, column, fault)
                    self._unknown.add(targets, row[column], line, self.problems[-1])

    def _rows(self, spec: Table) -> Iterator[Any]:
        draft, seen = self.drafts[spec.name], set()
        for n, (values, label) in enumerate(zip(draft.rows, draft.labels, strict=True)):
            faults: list[Problem] = []
            row = checked_row(spec.row, values, spec.name, label, faults)
            spoilt = {column for column in spec.row.model_fields if (n, column) in draft.spoilt}
            for fault in faults:
                if fault.column not in spoilt | draft.absent and (fault.column or not spoilt):
                    self._note(spec.name, label, fault.column, fault.message)
            key = [getattr(row, column) if row else values.get(column) for column in spec.key]
            if key and None not in key:
                if (spelt := text(key).casefold()) in seen:
                    self._note(spec.name, label, None, "it is listed twice. Keep one, or rename the other.")
                seen.add(spelt)
            yield row

    def _matrix(self, spec: Matrix, block: Block) -> pd.DataFrame:
        if not block.lines or self._is_too_large(spec, block):
            return pd.DataFrame(dtype=float)
        first = next((n for n, name in enumerate(block.names) if key(name) == "name"), 0)
        others = [n for n in range(len(block.names)) if n != first and not counts_rows(block, n)]
        kept = [n for n in others if not _is_remark(block.names[n], block.columns[first])]
        names = self._targets(spec.refers, spec.others) if spec.refers else None
        down = list(self._labels(spec, block.columns[first], names, "row"))
        across = list(self._labels(spec, [block.names[n] for n in kept], names, "column"))
        values = np.full((len(down), len(across)), np.nan)
        for column, position in enumerate(kept):
            mark = partial(self._marks.settle, block, position)
            for row, cell in enumerate(block.columns[position]):
                try:
                    if not is_gap(cell):
                        values[row, column] = _checks.number("it", value(cell, "", float, mark))
                except InputError as fault:
                    self._note(spec.name, down[row], across[column], fault)
        return pd.DataFrame(values, pd.Index(down, name="name"), across)

    def _labels(
        self, spec: Matrix, cells: Iterable[Any], names: rules.Names | None, what: str
    ) -> Iterator[Any]:
        seen = set()
        for cell in cells:
            label = name(cell)
            row, column = (label or None, None) if what == "row" else (None, label or None)
            try:
                label = names.spelt(label) if names and label else label
            except InputError as fault:
                self._note(spec.name, row, column, fault)
                self._unknown.add(spec.refers, label, None, self.problems[-1])
            if not label:
                message = f"a {what} has no name. Name each down the first column and along the top."
                self._note(spec.name, row, column, message)
            elif label in seen:
                self._note(spec.name, row, column, "it is listed twice. Keep one.")
            seen.add(label)
            yield label


_EMPTY = Block("", [], [], [])


def counts_rows(block: Block, column: int) -> bool:
    """Whether a column is the row numbers that pandas and R write, with no heading."""
    cells = [text(cell) for cell in block.columns[column]]
    unnamed = block.names[column] == "" or block.names[column].lower() == "unnamed: 0"
    return unnamed and column == 0 and all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


def _is_remark(heading: str, labels: Sequence[Any]) -> bool:
    """Whether a column is a remark or the user's own, rather than one of a matrix's labels."""
    marked = is_own(heading) or key(heading) in NOTE_COLUMNS
    return marked and fold(heading) not in map(fold, labels)


def _spell_alike(rows: list[dict[str, Any]], column: str, *, keep: bool) -> None:
    """Fossil and FOSSIL are one group, spelt as it first appears. keep: each row has a name of its own."""
    first: dict[str, str] = {}
    for row in () if keep else rows:
        if row.get(column) is not None:
            row[column] = first.setdefault(fold(row[column]), row[column])


def _label(spec: Table, row: Mapping[str, Any], line: int) -> object:
    key = tuple(row.get(column) for column in spec.key)
    return line if not key or None in key else key[0] if len(key) == 1 else key


def _frame(spec: Table, rows: list[Row]) -> pd.DataFrame:
    table = pd.DataFrame([row.model_dump() for row in rows], columns=list(spec.row.model_fields))
    return table.set_index(list(spec.key)) if spec.key else table
