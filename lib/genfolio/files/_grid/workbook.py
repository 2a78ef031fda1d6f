"""Workbooks: xlsx, ods and xls, measured before they are loaded, with their error cells kept in sight."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from genfolio._errors import InputError
from genfolio.files._grid.cells import (
    MAX_CELLS,
    MAX_UNPACKED_BYTES,
    UNCALCULATED,
    Cell,
    Grid,
    Percentage,
    check_extent,
    is_error,
    tidy,
)

# A pass over a sheet's XML for what calamine does not tell, which also refuses too large an extent.

Place = tuple[int, int]  # a row and a column, from 0


@dataclass
class Found:
    errors: dict[Place, str] = field(default_factory=dict)  # and formulas with no saved result
    percentages: list[Place] = field(default_factory=list)
    merges: list[tuple[Place, Place]] = field(default_factory=list)


def shows_percent(number_format: str) -> bool:
    """A quoted or escaped % is only a label, and does not scale the number."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format)


def percent_styles(styles: bytes) -> set[str]:
    """The numbers of an xlsx workbook's cell styles that show a percentage. Formats 9 and 10 are built in."""
    root = ElementTree.fromstring(styles)
    own = root.iterfind("{*}numFmts/{*}numFmt")
    formats = {"9", "10", *(one.get("numFmtId") for one in own if shows_percent(one.get("formatCode", "")))}
    return {str(n) for n, xf in enumerate(root.iterfind("{*}cellXfs/{*}xf")) if xf.get("numFmtId") in formats}


def _scan_xlsx(source: str, content: bytes, percent: Collection[str], *, stale: bool) -> Found:
    """stale: the file asks to be recalculated, so a formula's 0 is its writer's placeholder."""
    scan = _Xlsx(source, percent, stale)
    if not _is_plain(content, percent):
        scan.run(content)
    return scan.found


def _is_plain(content: bytes, percent: Collection[str]) -> bool:
    """Whether a sheet surely has no formula, error or percentage, and is within the limit."""
    signs = (
        b"<f>",
        b"<f ",
        b"<f/",
        b":c ",
        b"<c>",
        b'"e"',
        b"'e'",
        b" s='",
        *(f' s="{n}"'.encode() for n in percent),
    )
    if any(sign in content for sign in signs):
        return False
    letters, rows = re.findall(rb'<c r="([A-Z]+)', content), re.findall(rb'<row r="(\d+)', content)
    if (
        not rows
        or not letters
        or len(letters) != content.count(b"<c ")
        or len(rows) != content.count(b"<row")
    ):
        return False
    return max(map(int, rows)) * max(_column_number(one.decode()) for one in set(letters)) <= MAX_CELLS


def _scan_ods(source: str, content: bytes) -> dict[str, Found]:
    scan = _Ods(source)
    scan.run(content)
    return scan.sheets


class _Scan:
    def __init__(self, source: str) -> None:
        self.source, self.found = source, Found()
        self.row = self.column = self.height = self.width = 0  # row and column count from 1
        self.words: list[str] = []

    def run(self, content: bytes) -> None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler = self.words.append
        parser.Parse(content, True)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def end(self, tag: str) -> None:
        raise NotImplementedError

    def occupy(self) -> None:
        if self.row > self.height or self.column > self.width:
            self.height, self.width = max(self.height, self.row), max(self.width, self.column)
            check_extent(self.source, self.height, self.width)


def _error(shown: str | None) -> str:
    return shown if shown and is_error(shown) else "#ERROR!"


@lru_cache(maxsize=16_384)
def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))


class _Xlsx(_Scan):
    def __init__(self, source: str, percent: Collection[str], stale: bool) -> None:
        super().__init__(source)
        self.percent, self.stale = percent, stale
        self.kind, self.formula = "n", False
        self.value: str | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self.words.clear()
        if tag == "c":
            self.kind, self.formula, self.value = attributes.get("t", "n"), False, None
            if place := attributes.get("r"):
                letters = place.rstrip("0123456789")
                self.row, self.column = int(place[len(letters) :]), _column_number(letters)
            else:
                self.column += 1
            if attributes.get("s", "0") in self.percent:
                self.found.percentages.append((self.row - 1, self.column - 1))
        elif tag == "f":
            self.formula = True
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0

    def end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("v", "t"):
            self.value = "".join(self.words)
        elif tag == "c" and (self.value is not None or self.formula):
            self.occupy()
            if self.kind == "e":
                self.found.errors[self.row - 1, self.column - 1] = _error(self.value)
            elif (
                self.formula and self.kind != "str" and (not self.value or (self.stale and self.value == "0"))
            ):
                self.found.errors[self.row - 1, self.column - 1] = UNCALCULATED


class _Ods(_Scan):
    def __init__(self, source: str) -> None:
        super().__init__(source)
        self.sheets: dict[str, Found] = {}
        self.cell: dict[str, str] = {}
        self.first_row = self.earlier_cells = 0
        self.has_paragraph = False  # a formula whose result is "" has an empty one

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.found = self.sheets.setdefault(attributes.get("table:name", ""), Found())
            self.earlier_cells += self.height * self.width  # every sheet of an ods is loaded at once
            check_extent(self.source, self.earlier_cells, 1)
            self.row = self.height = self.width = 0
        elif tag == "table:table-row":
            self.first_row, self.column = self.row, 0
            self.row += int(attributes.get("table:number-rows-repeated", 1))
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.cell, self.has_paragraph = attributes, False
            self.words.clear()
        elif tag == "text:p":
            self.has_paragraph = True

    def end(self, tag: str) -> None:
        if tag not in ("table:table-cell", "table:covered-table-cell"):
            return
        first_column, shown = self.column, "".join(self.words).strip()
        self.column += int(self.cell.get("table:number-columns-repeated", 1))
        formula, typed = "table:formula" in self.cell, "office:value-type" in self.cell
        if formula or typed:
            self.occupy()
        down, across = (int(self.cell.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down > 1:
            corner = (self.first_row + down - 1, first_column + across - 1)
            self.found.merges.append(((self.first_row, first_column), corner))
        places = ((r, c) for r in range(self.first_row, self.row) for c in range(first_column, self.column))
        if self.cell.get("calcext:value-type") == "error" or (formula and is_error(shown)):
            self.found.errors |= dict.fromkeys(places, _error(shown))
        elif formula and not typed and not self.has_paragraph:
            self.found.errors |= dict.fromkeys(places, UNCALCULATED)
        elif self.cell.get("office:value-type") == "percentage":
            self.found.percentages += places


_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_Merges = list[tuple[tuple[int, int], tuple[int, int]]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


class Workbook:
    """A workbook's sheets by name. `visible` lists those that a user sees."""

    def __init__(self, source: str, data: bytes) -> None:
        self.source = source
        with _readable(source):
            self._book = _Zipped(source, data) if data.startswith(_ZIP) else _Legacy(data)
        self.names = list(self._book.shown)
        self.visible = [name for name, shown in self._book.shown.items() if shown]

    def grid(self, sheet: str) -> Grid:
        source = f"{self.source}, sheet {sheet!r}"
        with _readable(source):
            rows, merges = self._book.cells(sheet, source)
        _spread_down(rows, merges)
        return Grid(source, rows, list(range(1, len(rows) + 1)))


@contextmanager
def _readable(source: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in three libraries
        raise InputError(
            f"{source} cannot be read as a workbook ({error}). If it has a password, remove it; if it was "
            "cut short, fetch it again; otherwise save it as xlsx or CSV."
        ) from None


def _spread_down(rows: list[list[Cell]], merges: _Merges) -> None:
    """A cell merged down a column belongs to each of its rows."""
    for (top, left), (bottom, right) in merges:
        if left == right and top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, float | bool | time):
        return value
    if isinstance(value, int):
        return float(value)
    if isinstance(value, datetime):  # a spreadsheet's times are fractions of a day, and carry rounding
        return (value + timedelta(milliseconds=500)).replace(microsecond=0)
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day)
    minutes = round(value.total_seconds() / 60)
    return f"{minutes // 60:02}:{minutes % 60:02}"


class _Zipped:
    """xlsx or ods. The XML is scanned, since calamine hides errors and allocates a whole extent."""

    def __init__(self, source: str, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        unpacked = sum(member.file_size for member in self._archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{source} unpacks to {unpacked / 1e6:,.0f} MB, and the limit is "
                f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB. Save only the sheets that you need."
            )
        members = self._archive.namelist()
        if "content.xml" not in members and "xl/workbook.xml" not in members:
            raise InputError(
                f"{source} is not an xlsx or ods workbook. Unpack it, or save it as xlsx or CSV."
            )
        self._ods = _scan_ods(source, self._archive.read("content.xml")) if "content.xml" in members else None
        styled = "xl/styles.xml" in members
        self._percent = percent_styles(self._archive.read("xl/styles.xml")) if styled else set()
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.shown = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def cells(self, name: str, source: str) -> tuple[list[list[Cell]], _Merges]:
        found = self._scanned(name, source) if self._ods is None else self._ods[name]
        sheet = self._book.get_sheet_by_name(name)
        rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
        for row, column in found.percentages:
            if row < len(rows) and column < len(rows[row]) and isinstance(cell := rows[row][column], float):
                rows[row][column] = Percentage(cell)
        if errors := found.errors:
            width = max(max(column for _, column in errors) + 1, len(rows[0]) if rows else 0)
            rows += [[] for _ in range(max(errors)[0] + 1 - len(rows))]
            rows = [row + [""] * (width - len(row)) for row in rows]
        for (row, column), error in errors.items():
            rows[row][column] = error
        return rows, sheet.merged_cell_ranges or found.merges

    def _scanned(self, name: str, source: str) -> Found:
        book = self._archive.read("xl/workbook.xml")
        sheet = next(
            s for s in ElementTree.fromstring(book).iterfind("{*}sheets/{*}sheet") if s.get("name") == name
        )
        link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        target = next(item.attrib["Target"] for item in links if item.get("Id") == link)
        content = self._archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        return _scan_xlsx(
            source, content, self._percent, stale=bool(re.search(rb'fullCalcOnLoad="(1|true)"', book))
        )


class _Legacy:
    """xls, through xlrd, which tells an error from an empty cell."""

    def __init__(self, data: bytes) -> None:
        import xlrd

        self._book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
        self.shown = {sheet.name: sheet.visibility == 0 for sheet in self._book.sheets()}
        formats = {key for key, one in self._book.format_map.items() if shows_percent(one.format_str or "")}
        self._percent = {xf.xf_index for xf in self._book.xf_list if xf.format_key in formats}

    def cells(self, name: str, source: str) -> tuple[list[list[Cell]], _Merges]:
        sheet = self._book.sheet_by_name(name)
        check_extent(source, sheet.nrows, sheet.ncols)
        rows = [[self._value(cell) for cell in sheet.row(number)] for number in range(sheet.nrows)]
        merges = [((top, left), (bottom - 1, right - 1)) for top, bottom, left, right in sheet.merged_cells]
        return [row + [""] * (sheet.ncols - len(row)) for row in rows], merges

    def _value(self, cell: Any) -> Cell:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE and cell.value <= 1:
            return _cell(timedelta(days=cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _cell(xlrd.xldate_as_datetime(cell.value, self._book.datemode))
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.xf_index in self._percent:
            return Percentage(cell.value)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else _cell(cell.value)
