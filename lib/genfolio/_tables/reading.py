"""From a folder or workbook to the case of its kind."""

import difflib
import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from genfolio import _checks
from genfolio._errors import InputError
from genfolio._tables import cells, validate
from genfolio._tables.cells import key
from genfolio._tables.container import CASE_LINKS, Container
from genfolio._tables.schema import FORMAT, Matrix, Problem, Table, readable_format
from genfolio.files._grid.cells import NOTE_COLUMNS, Block, Grid, text
from genfolio.files._grid.header import filled, first_cell, kind
from genfolio.files._grid.layout import find_block
from genfolio.files._grid.numbers import is_number, readings

SETTINGS_HEADINGS = ("setting", "value", "note", "help")

_NOT_TABLES = re.compile(r"[_#].*|read ?me.*|report|licen[cs]e|notes?", re.IGNORECASE)
_KEPT_AS_TEXT = re.compile(r"'+[-=+@]")  # the apostrophe that keeps a spreadsheet from running a CSV's cell
_LARGEST_PEEK = 1_000_000  # bytes of a file that is opened only to see what it is


def read(path: Path, kinds: Mapping[str, Any]) -> Any:
    """The case in this folder or workbook, as the class that kinds gives for its setting `kind`."""
    reader = Reader(path)
    settings, notes = reader.settings()
    kind = reader.kind(settings, kinds)
    blocks = reader.tables(kind._TABLES, settings)
    case = kind(blocks, reader.container.path, notes=notes, problems=reader.problems)
    for caution in reader.cautions:
        warnings.warn(caution, stacklevel=3)
    return case


def holds_a_case(path: Path) -> bool:
    with suppress(InputError):
        return bool(Container(path).holding("case"))
    return False


def _container(path: Path) -> Container:
    """A folder's own case table, such as case.csv, stands for the folder."""
    container = Container(path)
    if not container.is_folder and key(path.stem) == "case":
        with suppress(InputError):
            if len(container.items) > 1 and container.holding("case"):
                return container
        return Container(path.parent)
    return container


class Reader:
    """The cells of a case as its files hold them, and the faults in their layout."""

    def __init__(self, path: Path) -> None:
        self.container = _container(path)
        self.problems: list[Problem] = []
        self.cautions: list[str] = []
        self.encoding: str | None = None

    def settings(self) -> tuple[Block, dict[str, str]]:
        """One row with a column for each setting, and the settings' notes."""
        container = self.container
        if not container.holding("case"):
            found = (
                f"It holds {_checks.listed(container.items)}." if container.items else "It holds no table."
            )
            raise InputError(
                f"{container.path.name} is not a case: it has no {container.what} named 'case'. {found} "
                "Give a case's folder or its workbook; `genfolio init DIR` makes some to start from."
            )
        with suppress(InputError):
            first = _across(find_block(container.grid(container.holding("case")[0], SETTINGS_HEADINGS), ()))
            self.encoding = text(_setting(first, "encoding")) or None
        block = self._block("case", SETTINGS_HEADINGS)
        if block is not None and not {"setting", "value"} <= set(map(key, block.names)):
            found = f"its headings are {_checks.listed(block.names)}" if block.names else "it is empty"
            message = f"{found}. It needs the headings 'setting' and 'value', and a row for each setting."
            self.problems.append(Problem("case", None, None, message))
            block = None
        if block is None:
            raise validate.refusal(container.path.name, self.problems)
        self.problems += _stray_settings(block)
        notes = next((column for name, column in _headed(block) if name in ("note", "notes")), ())
        names = dict(_headed(block))["setting"]
        return _across(block), {
            key(name): text(note) for name, note in zip(names, notes, strict=False) if note
        }

    def kind(self, settings: Block, kinds: Mapping[str, Any]) -> Any:
        """The class of the case. A newer format is refused first, since it may have other kinds."""
        stated = readings(text(_setting(settings, "format")))
        try:
            readable_format(max(stated.point or stated.comma or FORMAT, FORMAT))
        except InputError as fault:
            raise InputError(f"The case {self.container.path.name} cannot be read: {fault}") from None
        given = text(_setting(settings, "kind"))
        if key(given) not in kinds:
            fault_of_kind = f"{given!r} is not a kind of case" if given else "it is missing"
            message = f"{fault_of_kind}. {_checks.nearest(given, kinds)}"
            raise validate.refusal(
                self.container.path.name, [*self.problems, Problem("case", "kind", None, message)]
            )
        return kinds[key(given)]

    def tables(self, specs: Collection[Table | Matrix], settings: Block) -> dict[str, Block | None]:
        blocks: dict[str, Block | None] = {"case": settings}
        named = set(self._named(settings))
        for spec in specs:
            items = self.container.holding(spec.name)
            if items and not named.issuperset(items):  # a history may well be called inflows.csv
                block = self._block(spec.name, None if isinstance(spec, Matrix) else spec.row.model_fields)
                blocks[spec.name] = block
                named.update(self._named(block) if block else ())
        self._look_at_the_rest(specs, named)
        return blocks

    def _block(self, table: str, headings: Collection[str] | None) -> Block | None:
        item, *others = self.container.holding(table)
        try:
            if others:
                raise InputError(f"{_checks.listed([item, *others])} all stand for it. Keep one.")
            grid = self.container.grid(item, headings or (), self.encoding)
            if guess := grid.guessed_encoding:
                raise InputError(
                    f"{item} is in a code page that cannot be told for certain; it may be {guess}. Save it "
                    f"as CSV UTF-8, or give the setting encoding the value {guess} if that is right."
                )
            block = find_block(grid, headings or _matrix_headings(grid))
        except InputError as fault:
            self.problems.append(Problem(table, None, None, str(fault)))
            return None
        self.problems += [Problem(table, line, None, message) for line, message in block.faults]
        self.cautions += [f"{grid.source}: left out the row {row}, as a summary." for row in block.summaries]
        if grid.separator is None:
            return block
        return replace(block, columns=[list(map(_unprotected, column)) for column in block.columns])

    def _look_at_the_rest(self, specs: Collection[Table | Matrix], named: set[str]) -> None:
        """An item that plays no part is a fault if it looks like a table of the case, else a caution."""
        container, tables = self.container, ["case", *(spec.name for spec in specs)]
        used = {item for table in tables for item in container.holding(table)} | named
        self.cautions += [
            f"The file {item!r} of {container.path.name} is not used. If it is the table {table!r}, save it "
            f"as {table}.csv or {table}.xlsx. {cells.KEEP}"
            for table in tables
            for item in container.unreadable(table)
            if item not in named and item not in container.items
        ]
        for item, name in container.items.items():
            if item in used or _NOT_TABLES.fullmatch(name):
                continue
            grid = self._peek(item)
            if grid is not None and not any(map(filled, grid.rows)):
                continue
            if meant := _meant(name, grid, specs):
                message = f"there is no such table. Did you mean {meant!r}? {cells.KEEP}"
                self.problems.append(Problem(item, None, None, message))
            else:
                self.cautions.append(
                    f"The {container.what} {item!r} of {container.path.name} is not used: it is no table "
                    f"of this kind of case, and no row names it as a history. {cells.KEEP}"
                )

    def _named(self, block: Block) -> Iterator[str]:
        """The items that a table names as its histories, scenarios or linked cases."""
        links = set(map(key, ("history", "spot_file", *CASE_LINKS)))
        naming = (column for name, column in _headed(block) if name in links)
        for name in {text(cell) for column in naming for cell in column if cell != ""}:
            with suppress(InputError):  # the row that names it will say so
                file, sheet = self.container.find(name)
                if sheet or file.parent == self.container.path:
                    yield sheet or file.name

    def _peek(self, item: str) -> Grid | None:
        if not self.container.is_folder or (self.container.path / item).stat().st_size < _LARGEST_PEEK:
            with suppress(InputError):
                return self.container.grid(item)
        return None


def _meant(name: str, grid: Grid | None, specs: Collection[Table | Matrix]) -> str | None:
    """The table that a stray item is named like or headed like, unless it is a dated record."""
    if grid is not None and any(kind(cell) == "date" for row in grid.rows[-3:] for cell in row[:3]):
        return None
    cells = {key(cell) for row in (grid.rows[:10] if grid else ()) for cell in row[:100]} - {"note", "name"}
    shared = {
        spec.name: len(cells & {key(column) for column in spec.row.model_fields if "_" in column})
        for spec in specs
        if isinstance(spec, Table)
    }
    names = {key(spec.name): spec.name for spec in specs}
    close = [names[found] for found in difflib.get_close_matches(key(name), names, cutoff=0.75)]
    # A name that is nearly right decides, unless the headings are those of another table.
    candidates = [table for table in close if shared.get(table, 1)] + sorted(shared, key=shared.__getitem__)[
        ::-1
    ]
    return candidates[0] if any(shared.values()) else next(iter(close), None)


def _headed(block: Block) -> list[tuple[str, Any]]:
    return [(key(name), cells) for name, cells in zip(block.names, block.columns, strict=True)]


def _across(block: Block) -> Block:
    """The settings as one row of a table."""
    columns = dict(_headed(block))
    pairs = zip(columns.get("setting", ()), columns.get("value", ()), strict=False)
    named = [(text(name), value) for name, value in pairs if name != ""]
    return Block(block.source, [name for name, _ in named], [[v] for _, v in named], [1], block.separator)


def _setting(settings: Block, name: str) -> Any:
    return next((cells[0] for heading, cells in _headed(settings) if heading == name), "")


def _stray_settings(block: Block) -> Iterator[Problem]:
    columns = dict(_headed(block))
    for n, name in enumerate(block.names):
        if key(name) not in (*SETTINGS_HEADINGS, *NOTE_COLUMNS):
            if not cells.is_own(name) and not validate.counts_rows(block, n):
                message = f"there is no such column. {_checks.nearest(name, SETTINGS_HEADINGS)} {cells.KEEP}"
                yield Problem("case", None, block.label(n), message)
        elif columns[key(name)] is not block.columns[n]:
            yield Problem("case", None, name, "this column is given twice. Keep one.")
    for line, name, value in zip(block.lines, columns["setting"], columns["value"], strict=True):
        if name == "" and value != "":
            yield Problem("case", line, "setting", f"it is empty. Name the setting that is {text(value)!r}.")


def _matrix_headings(grid: Grid) -> list[str]:
    """A matrix's header is the row that repeats the names down its side."""
    rows = [row for row in grid.rows[: _checks.MAX_ASSETS] if filled(row) > 1]
    side = {text(first_cell(row)) for row in rows}
    return ["name", *(name for name in side if not is_number(name))]


def _unprotected(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and _KEPT_AS_TEXT.match(cell) else cell
