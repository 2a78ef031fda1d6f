"""Workbooks in which text stays text: a plant named =1+1 is a name, not a formula."""

import errno
import io
import math
import os
import re
import secrets
import shutil
import textwrap
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_range_abs

from genfolio._errors import InputError
from genfolio.files._grid.cells import text
from genfolio.files._grid.opening import FilePath, expanded

_MAX_ROWS, _MAX_COLUMNS, _MAX_TEXT, _MAX_NAME = 1_048_576, 16_384, 32_767, 31
_SPARE_ROWS = 200  # below the table, with its drop-downs
_MOST_FROZEN_ROWS = 7  # more would leave no room to scroll
_ROW_PIXELS = 20
_PAGE_LETTERS, _PAGE_ROWS, _LINE_POINTS = 125, 62, 15  # across a page on its side, and down an upright one
_HEADING = {"bold": True, "bg_color": "#DCE6F1", "bottom": 1, "text_wrap": True, "valign": "top"}
_REQUIRED = {"bg_color": "#FFF2CC"}
_TEXT = {"text_wrap": True, "align": "left"}
_HELP = {"italic": True, "font_color": "#595959", "font_size": 9, "text_wrap": True, "valign": "top"}


@dataclass(frozen=True)
class Sheet:
    """A table and how to present it.

    notes are lines above the table. The rest go by column: formats holds Excel number formats such as
    "0.0%", help a sentence shown above the heading, and choices the entries of a drop-down list, which
    may also go by (row label, column) for one cell. So may required, which marks what must be filled in.
    wrapped rows grow to show all their text. pictures are PNG images, placed under the table.
    """

    class Column(NamedTuple):
        """In place of a list's entries: the names in a column of a sheet, which are only suggested."""

        sheet: str
        heading: str

    table: pd.DataFrame
    notes: Sequence[str] = ()
    formats: Mapping[Any, str] = field(default_factory=dict)
    help: Mapping[Any, str] = field(default_factory=dict)
    choices: Mapping[Any, Sequence[str]] = field(default_factory=dict)
    pictures: Sequence[bytes] = ()
    required: Collection[Any] = ()
    wrapped: bool = False
    printed: bool = False


def write_workbook(
    path: FilePath, sheets: Mapping[str, pd.DataFrame | Sheet], *, overwrite: bool = False
) -> Path:
    """Write tables to an xlsx workbook, whole or not at all, and return its path.

    An index is written as the first columns, unless it merely counts the rows. NaN is an empty cell, and
    infinity the text "inf". Sheet names are cut and altered as far as Excel requires.
    """
    target = expanded(path)
    if not overwrite and os.path.lexists(target):
        raise InputError(f"{target} exists, and is left as it is. Choose another name, or remove it first.")
    with new_workbook(target) as book:
        given = (sheet if isinstance(sheet, Sheet) else Sheet(sheet) for sheet in sheets.values())
        pages = {name: _Page(book, name, one) for name, one in zip(sheet_names(sheets), given, strict=True)}
        for page in pages.values():
            page.write()
            page.offer_choices(pages)
    return target


@contextmanager
def new_workbook(target: Path) -> Iterator[Any]:
    """An XlsxWriter workbook, which takes the target's place once it is whole."""
    if target.suffix.lower() != ".xlsx":
        raise InputError(f"{target.name!r} is not the name of a workbook; end it in .xlsx.")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        yield book
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content.getvalue())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)


def write_text(book: Any, page: Any, cell: tuple[int, int], words: str, style: Any) -> None:
    if len(words) > _MAX_TEXT:
        raise InputError(f"The text {words[:30]!r}… is longer than the {_MAX_TEXT:,} characters of a cell.")
    if words.startswith("<r>") and words.endswith("</r>"):  # XlsxWriter would take it for its own markup
        page.write_rich_string(*cell, words[:1], book.add_format(), words[1:])
    else:
        page.write_string(*cell, words, style)


@contextmanager
def scratch_folder(place: Path) -> Iterator[Path]:
    """A folder within place for unfinished files, removed afterwards.

    It is not private, as those of tempfile are: on Windows, a file that is moved keeps its permissions.
    """
    folder = place / f".unfinished-{secrets.token_hex(6)}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def writing(target: Path) -> Iterator[None]:
    """A failure of the disk names the target, and not a scratch file that was written on the way to it."""
    try:
        yield
    except (OSError, InputError) as failure:
        error = failure if isinstance(failure, OSError) else failure.__cause__
        if not isinstance(error, OSError):
            raise
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        advice = "Free some space on its disk" if full else "Close it if it is open"
        raise InputError(
            f"{target} cannot be written ({error.strerror}). {advice}, or choose another place."
        ) from error


def sheet_names(wanted: Iterable[str]) -> list[str]:
    """Names that Excel accepts, distinct in any letter case."""
    names: dict[str, str] = {"history": ""}  # Excel keeps this name for itself
    for name in wanted:
        stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", str(name))[:_MAX_NAME].strip("' ") or "sheet"
        legal, count = stem, 1
        while legal.lower() in names:
            count += 1
            legal = f"{stem[: _MAX_NAME - len(str(count)) - 1]} {count}"
        names[legal.lower()] = legal
    return list(names.values())[1:]


class _Page:
    def __init__(self, book: Any, name: str, sheet: Sheet) -> None:
        self.book, self.sheet, self.page = book, sheet, book.add_worksheet(name)
        table = sheet.table
        counts = isinstance(table.index, pd.RangeIndex) and table.index.name is None
        levels = [] if counts else [table.index.get_level_values(n) for n in range(table.index.nlevels)]
        self.labels = len(levels)
        self.columns: list[tuple[Hashable, list[Any]]] = [
            *((level.name, level.tolist()) for level in levels),
            *((heading, values.tolist()) for heading, values in table.items()),
        ]
        self.top = len(sheet.notes) + bool(sheet.notes) + bool(sheet.help)
        if self.top + len(table) >= _MAX_ROWS or len(self.columns) > _MAX_COLUMNS:
            raise InputError(
                f"The table {name!r} has {len(table):,} rows × {len(self.columns):,} columns, and a sheet "
                f"holds {_MAX_ROWS:,} × {_MAX_COLUMNS:,}. Write it as CSV."
            )
        self.styles: dict[str | None, Any] = {None: None}

    def write(self) -> None:
        widths = [self._write_column(n, heading, values) for n, (heading, values) in enumerate(self.columns)]
        if self.sheet.wrapped:
            self._fit_rows(widths)
        if self.sheet.help:
            helps = (self.sheet.help.get(heading, "") for heading, _ in self.columns)
            self.page.set_row(self.top - 1, 12 * (max(map(_lines, helps, widths)) + 1))
        if self.top < (4 if self.sheet.printed else _MOST_FROZEN_ROWS) and self.columns:
            self.page.freeze_panes(self.top + 1, min(self.labels, 1))
        if self.sheet.printed:
            self._lay_out_page(widths)
        else:
            for row, note in enumerate(self.sheet.notes):
                self._put(row, 0, note, self.book.add_format({"bold": row == 0}))
        self._add_pictures()

    def _write_column(self, column: int, heading: Hashable, values: list[Any]) -> int:
        """Returns its width."""
        sheet, worded = self.sheet, any(isinstance(value, str) for value in values)
        parts = heading if isinstance(heading, tuple) else [heading]
        title = "" if heading is None else " ".join(map(text, parts)).strip()
        advice = sheet.help.get(heading, "")
        width = _printed_width(title, values) if sheet.printed else _width(title, values, advice)
        self.page.set_column(column, column, width)
        look = _HEADING | (_REQUIRED if heading in sheet.required else {})
        look |= {"align": "right"} if sheet.printed and not worded else {}
        self._put(self.top, column, title, self.book.add_format(look))
        if advice:
            self._put(self.top - 1, column, advice, self.book.add_format(_HELP))
        style = self._style(sheet.formats.get(heading) or _date_format(values))
        if sheet.wrapped or (sheet.printed and worded):
            style = self.book.add_format(_TEXT)
        for n, value in enumerate(values):
            needed = sheet.required and (sheet.table.index[n], heading) in sheet.required
            self._put(
                self.top + 1 + n, column, value, self.book.add_format(_TEXT | _REQUIRED) if needed else style
            )
        return width

    def _fit_rows(self, widths: list[int]) -> None:
        for row, cells in enumerate(zip(*([name, *values] for name, values in self.columns), strict=True)):
            lines = [_lines(cell, 0.9 * width) for cell, width in zip(cells, widths, strict=True)]
            if max(lines) > 1:
                self.page.set_row(self.top + row, _LINE_POINTS * max(lines))

    def _lay_out_page(self, widths: list[int]) -> None:
        """Each note goes in one cell, merged across the page. Rows do not grow to fit their text."""
        self.page.set_paper(9)  # A4
        self.page.fit_to_pages(1, 0)
        if self.sheet.pictures:
            return
        self.page.set_landscape()
        self.page.repeat_rows(self.top)
        self._fit_rows(widths)
        while len(widths) < 2 or sum(widths) < _PAGE_LETTERS:
            self.page.set_column(len(widths), len(widths), 9)
            widths.append(9)
        last = max(1, int(np.searchsorted(np.cumsum(widths), _PAGE_LETTERS)))
        for row, note in enumerate(self.sheet.notes):
            style = self.book.add_format({"bold": row == 0, "text_wrap": True, "valign": "top"})
            self.page.merge_range(row, 0, row, last, "", style)
            self._put(row, 0, note, style)
            self.page.set_row(row, 4 + _LINE_POINTS * _lines(note, sum(widths[: last + 1])))

    def _add_pictures(self) -> None:
        row = self.top + len(self.sheet.table) + 2 * bool(self.columns)
        breaks = [0]
        for picture in self.sheet.pictures:
            height = int.from_bytes(picture[20:24]) // _ROW_PIXELS + 2  # a PNG's header gives it
            if row + height - breaks[-1] > _PAGE_ROWS:
                breaks.append(row)
            self.page.insert_image(row, 0, "figure.png", {"image_data": io.BytesIO(picture)})
            row += height
        self.page.set_h_pagebreaks(breaks[1:])

    def _style(self, number_format: str | None) -> Any:
        if number_format not in self.styles:
            self.styles[number_format] = self.book.add_format({"num_format": number_format})
        return self.styles[number_format]

    def _put(self, row: int, column: int, value: Any, style: Any) -> None:
        if isinstance(value, bool | np.bool_):
            self.page.write_boolean(row, column, bool(value), style)
        elif value is None or value is pd.NA or value != value or (isinstance(value, str) and not value):
            self.page.write_blank(row, column, None, style)
        elif isinstance(value, Real) and math.isfinite(value):
            self.page.write_number(row, column, value, style)
        elif isinstance(value, datetime) and value.year > 1900:  # a spreadsheet's calendar starts in 1900
            self.page.write_datetime(
                row, column, value.replace(tzinfo=None), style or self._style("yyyy-mm-dd")
            )
        else:
            write_text(self.book, self.page, (row, column), text(value), style)

    def offer_choices(self, pages: Mapping[str, "_Page"]) -> None:
        for key, entries in self.sheet.choices.items():
            if isinstance(entries, Sheet.Column):
                top, column, bottom, _ = pages[entries.sheet].cells(entries.heading)
                names = f"={quote_sheetname(entries.sheet)}!{xl_range_abs(top, column, bottom, column)}"
                rule = {"validate": "list", "source": names, "show_error": False}
            elif len(",".join(entries)) <= 255 and not re.search('[,"]', "".join(entries)):
                rule = {"validate": "list", "source": list(entries)}
            else:
                continue
            self.page.data_validation(*self.cells(key), rule)

    def cells(self, key: Any) -> tuple[int, int, int, int]:
        """The corners of a column with its spare rows, or of the one cell at (row label, column)."""
        headings, first = [heading for heading, _ in self.columns], self.top + 1
        if key in headings:
            column = headings.index(key)
            return first, column, first + len(self.sheet.table) + _SPARE_ROWS, column
        row, column = first + self.sheet.table.index.get_loc(key[0]), headings.index(key[1])
        return row, column, row, column


def _date_format(values: list[Any]) -> str | None:
    moments = [value for value in values if isinstance(value, date) and value == value]
    if not moments:
        return None
    timed = any(isinstance(moment, datetime) and (moment.hour or moment.minute) for moment in moments)
    return "yyyy-mm-dd hh:mm" if timed else "yyyy-mm-dd"


def _width(title: str, values: list[Any], advice: str) -> int:
    """In characters: enough for the heading and most cells."""
    lengths = [
        14 if isinstance(value, float) and value == value else len(text(value)) for value in values[:200]
    ]
    return min(max(min(len(title), 30), *lengths, 12, min(len(advice) // 5, 36)) + 2, 70)


def _printed_width(title: str, values: list[Any]) -> int:
    """Headings and long texts wrap, and numbers are shown rounded."""
    lengths = [len(value if isinstance(value, str) else text(value)[:12]) for value in values[:200]]
    return min(max(*map(len, title.split() or [""]), *lengths, 8) + 3, 45)


def _lines(cell: Any, letters: float) -> int:
    return len(textwrap.wrap(cell, int(letters))) if isinstance(cell, str) and len(cell) > letters else 1
