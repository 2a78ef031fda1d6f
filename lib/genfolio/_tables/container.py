"""The folder or workbook that holds a case: its tables, and the files and sheets that they name."""

import re
import warnings
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from genfolio import _checks, files
from genfolio._errors import InputError
from genfolio._tables.cells import key
from genfolio.files._grid.cells import Grid, fold
from genfolio.files._grid.delimited import is_unicode, text_grid
from genfolio.files._grid.opening import expanded, open_grid, read_bytes
from genfolio.files._grid.workbook import Workbook, is_workbook

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


class Container:
    """Its items are a folder's table files, or a workbook's sheets."""

    def __init__(self, path: Path) -> None:
        self.path, self.is_folder = path, path.is_dir()
        self.what = "file" if self.is_folder else "sheet"

    @cached_property
    def _book(self) -> Workbook:
        name, data = read_bytes(self.path)
        if not is_workbook(data):
            raise InputError(
                f"{name} is not a workbook. A case is a folder of tables, or one xlsx, xls or ods workbook."
            )
        return Workbook(name, data)

    @cached_property
    def items(self) -> dict[str, str]:
        """Each file or sheet, and the name of the table that it would be."""
        if not self.is_folder:
            return {sheet: sheet for sheet in self._book.names}
        try:
            files = [file for file in sorted(self.path.iterdir()) if file.is_file()]
        except OSError as error:
            raise InputError(f"The folder {self.path} cannot be opened ({error.strerror}).") from None
        shown = (file for file in files if not file.name.startswith((".", "~")))  # not locks and backups
        return {file.name: _stem(file.name) for file in shown if _stem(file.name) != file.name}

    def unreadable(self, table: str) -> list[str]:
        """Files named for a table that has none, in a format that is not read, such as limits.numbers."""
        if not self.is_folder or self.holding(table):
            return []
        files = (file for file in sorted(self.path.iterdir()) if file.is_file() and file.name[0] != "_")
        return [file.name for file in files if key(file.name.partition(".")[0]) == key(table)]

    def holding(self, table: str) -> list[str]:
        return [item for item, name in self.items.items() if key(name) == key(table) and name[0] != "_"]

    def grid(self, item: str, headings: Collection[str] = (), encoding: str | None = None) -> Grid:
        """headings help to tell the separator. encoding is for a file that is not Unicode."""
        if not self.is_folder:
            return self._book.grid(item)
        name, data = read_bytes(self.path / item)
        if not is_workbook(data):
            return text_grid(name, data, None if is_unicode(data) else encoding, headings)
        book = Workbook(name, data)
        own = [sheet for sheet in book.names if key(sheet) == key(self.items[item])]
        return book.grid(own[0]) if own else open_grid(name, data, None, None)

    def stated_kind(self) -> str | None:
        """The setting `kind` of the case that is here, even if that case has faults."""
        with suppress(InputError):
            for item in self.holding("case"):
                for row in self.grid(item, ("setting", "value")).rows:
                    words = [key(cell) for cell in row if cell != ""]
                    if "kind" in words[:2] and words[-1] != "kind":
                        return words[words.index("kind") + 1]
        return None

    def beside(self, name: str) -> Path:
        """A path relative to the case. As on Windows, it may have backslashes and any letter case."""
        path = self.path if self.is_folder else self.path.parent
        try:
            for part in expanded(name.strip('"').replace("\\", "/")).parts:
                known = sorted(path.iterdir()) if path.is_dir() and not (path / part).exists() else []
                path = next((other for other in known if fold(other.name) == fold(part)), path / part)
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(f"{name!r} cannot be the name of a file ({error}).") from None
        return path

    def find(self, name: str) -> tuple[Path, str | None]:
        """The file that a case names, and the sheet if it is one of the case's own."""
        file = self.beside(name)
        is_file = file.is_file()
        own = [item for item, stem in self.items.items() if fold(name) in (fold(item), fold(stem))]
        if own and not self.is_folder:
            return self.path, name if name in own else own[0]
        if is_file or len(own) == 1:
            return file if is_file else self.path / own[0], None
        there = sorted(other.name for other in file.parent.iterdir()) if file.parent.is_dir() else []
        place = f"file {name!r} in" if self.is_folder else f"sheet or file {name!r} in or beside"
        hint = _checks.nearest(file.name, there if self.is_folder else [*self.items, *there])
        if not file.parent.is_dir():  # as when the path is of another computer
            hint = (
                "Its folder does not exist. Put the file beside the case's tables, and give its name alone."
            )
        raise InputError(f"there is no {place} {self.path.name}. {hint}")


def _stem(name: str) -> str:
    """A table file's name without its extension. Windows hides extensions, so people type them twice."""
    while Path(name).suffix.lower().strip() in TABLE_SUFFIXES:
        name = Path(name).stem
    return name


# The histories and spot scenarios that a case names, read once, with their options as a case spells them.

HISTORY_OPTIONS = (
    "column",
    "sheet",
    "dates",
    "decimal",
    "encoding",
    "where",
    "missing",
    "stamps",
    "time_zone",
    "unit",
)
SPOT_OPTIONS = ("sheet", "rows", "dates", "decimal", "encoding")
CASE_LINKS = {"spot_case": "system", "hourly_case": "hourly"}  # settings that name a case, and its kind

_OPTION = "column|sheet|dates|decimal|encoding|where|missing|rows|stamps|time_zone|unit"
_IN_PYTHON = {
    r"where=\{['\"](.*?)['\"]: ['\"](.*?)['\"]\}": r"PREFIXwhere to '\1 = \2'",
    r"missing=\[\]": "PREFIXmissing to none",
    rf"\b({_OPTION})='([\w-]+)' or \1='([\w-]+)'": r"PREFIX\1 to \2 or \3",
    rf"(?<=[Ss]et )({_OPTION})(?:=| to )": r"PREFIX\1 to ",
    r"^encoding is": "PREFIXencoding is",
    r"Leave the sheet out": "Leave PREFIXsheet empty",
}


def read(reader: Callable[..., Any], path: Path, options: Mapping[str, Any], prefix: str = "") -> Any:
    """Call a reader of `files` with options typed as text. Its advice names them as they are typed."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            found = reader(path, **_arguments(options))
        except InputError as error:
            raise InputError(_reworded(error, prefix)) from None
    for caution in caught:
        warnings.warn(_reworded(caution.message, prefix), caution.category, stacklevel=2)
    return found


def _arguments(options: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value is not None}
    if "where" in given:
        pairs = [part.partition("=") for part in given["where"].split(";") if part.strip()]
        if not all(column.strip() and value.strip() for column, _, value in pairs):
            raise InputError(
                f"{given['where']!r} does not pick rows. Set where to a pair such as 'hub = North'."
            )
        given["where"] = {column.strip(): value.strip() for column, _, value in pairs}
    if "missing" in given:
        codes = [code.strip() for code in given["missing"].split(";") if code.strip()]
        given["missing"] = [] if [code.lower() for code in codes] == ["none"] else codes
    return given


def _reworded(message: object, prefix: str) -> str:
    words = str(message)
    for pattern, spelling in _IN_PYTHON.items():
        words = re.sub(pattern, spelling.replace("PREFIX", prefix), words)
    return words


class Linked:
    """A case and its variants share one of these, so that a widget does not read a history at every move."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.fitted: dict[Any, Any] = {}  # for a kind of case to keep what it fits from the histories
        self._read: dict[tuple[Any, ...], tuple[Any, list[str]]] = {}

    def history(self, row: Any) -> pd.Series:
        options = {name: getattr(row, f"history_{name}") for name in HISTORY_OPTIONS}
        return self._cached(files.read_series, row.history, "history_", options)

    def scenarios(self, settings: Any) -> pd.DataFrame:
        options = {name: getattr(settings, f"spot_{name}") for name in SPOT_OPTIONS}
        return self._cached(files.read_scenarios, settings.spot_file, "spot_", options)

    def _cached(self, reader: Callable[..., Any], name: str, prefix: str, options: dict[str, Any]) -> Any:
        asked = (prefix, name, *options.values())
        if asked not in self._read:
            path, sheet = Container(self.path).find(name)
            if sheet and options["sheet"]:
                raise InputError(f"{name!r} is a sheet already. Leave {prefix}sheet empty.")
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                found = read(reader, path, options | {"sheet": sheet or options["sheet"]}, prefix)
            self._read[asked] = found, [str(one.message) for one in caught if one.category is UserWarning]
        found, cautions = self._read[asked]
        for caution in cautions:
            warnings.warn(caution, stacklevel=2)
        return found.copy()
