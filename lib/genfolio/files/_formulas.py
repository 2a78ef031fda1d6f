"""A workbook of live formulas, each written once in names, and stored with the value that it computes.

A line is one number, or a row over the months or the years. A formula is written as in Python, with the
spreadsheet's functions. A row's name means its cell in the same column; prev(row), next(row) and whole(row)
mean the cell before, the cell after and the whole row. A formula can use only earlier lines and its own
neighbouring cells, so no circular reference can be written.
"""

import math
import re
from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from pathlib import Path
from typing import Any, Literal

import numpy as np
from xlsxwriter.utility import quote_sheetname, xl_col_to_name, xl_range_abs

from genfolio.files._write import new_workbook, write_text

Source = Literal["input", "modelled", "fixed"]

_VALUE, _FIRST = 2, 4  # columns. The one between is empty, so that the first month has a cell before it.
_NAME = re.compile(r"(?:\b(prev|next|whole)\()?\b([a-z_][a-z0-9_]*)\b(?(1)\))")
_LOOKS: dict[Source | None, dict[str, Any]] = {
    "input": {"font_color": "#0000FF", "bg_color": "#FFF9DB"},
    "modelled": {"font_color": "#0000FF", "bg_color": "#FFF9DB", "italic": True},
    "fixed": {"font_color": "#0000FF", "bg_color": "#FFF9DB", "underline": 1},
    None: {},
}
_FORMATS = {"%": "0.00%", "ratio": "0.000", "per MWh": "#,##0.00", "count": "0", "1 or 0": "0", "": "General"}
_ACRONYMS = {"dscr": "DSCR", "ebitda": "EBITDA", "om": "O&M", "mw": "MW"}
_AMOUNT = "#,##0;-#,##0;-"


def _extreme(pairwise: Any) -> Callable[..., Any]:
    """Of one whole row, or of several cells. Like a spreadsheet, it passes over empty text."""
    return lambda *cells: pairwise.reduce(cells[0]) if len(cells) == 1 else reduce(pairwise, cells)


_FUNCTIONS = {
    "prev": lambda row: np.r_[0.0, row[:-1]],
    "next": lambda row: np.r_[row[1:], 0.0],
    "whole": lambda row: row,
    "NONE": np.nan,
    "ABS": np.abs,
    "COUNT": lambda *cells: np.isfinite(np.hstack(cells)).sum(),
    "IF": np.where,
    "IFERROR": lambda value, otherwise: np.where(np.isfinite(value), value, otherwise),
    "INDEX": lambda row, place: row[np.asarray(place, int) - 1],
    "INT": np.floor,
    "MAX": _extreme(np.fmax),
    "MIN": _extreme(np.fmin),
    "ROUND": np.round,
    "SQRT": np.sqrt,
    "SUM": np.sum,
    "SUMIF": lambda keys, key, row: np.equal.outer(key, keys) @ row,
}


@dataclass(frozen=True, eq=False)
class Line:
    """source is None for a formula, whose names stand for the lines in uses. name is the workbook's own."""

    sheet: str
    row: int
    label: str
    unit: str
    value: Any
    source: Source | None = None
    formula: str = ""
    uses: Mapping[str, "Line"] = field(default_factory=dict)
    name: str | None = None
    note: str = ""

    def spelt(self, column: int) -> str:
        """The formula as the spreadsheet has it in this column."""
        before, here, after = (xl_col_to_name(column + step) for step in (-1, 0, 1))
        return self._template.format(prev=before, same=here, next=after)

    @cached_property
    def _template(self) -> str:
        def cell(found: re.Match[str]) -> str:
            return self.uses.get(found[2], self).address(found[1], self.sheet)

        return "=" + _NAME.sub(cell, self.formula).replace("**", "^").replace("==", "=").replace("NONE", '""')

    def address(self, part: str | None, seen_from: str | None) -> str:
        """A cell of a row has a place for its column's letter: {prev}, {same} or {next}."""
        if self.name and seen_from:
            return self.name
        sheet = "" if self.sheet == seen_from else f"{quote_sheetname(self.sheet)}!"
        if np.ndim(self.value) == 0:
            return sheet + xl_range_abs(self.row, _VALUE, self.row, _VALUE)
        if part == "whole":
            return sheet + xl_range_abs(self.row, _FIRST, self.row, _FIRST + len(self.value) - 1)
        return f"{sheet}{{{part or 'same'}}}{self.row + 1}"


@dataclass
class _Sheet:
    lines: list[Line] = field(default_factory=list)
    headings: dict[int, str] = field(default_factory=dict)

    def next_row(self, heading: str) -> int:
        """The first two rows hold the timeline."""
        row = self.lines[-1].row + 1 if self.lines else 1
        if heading == next(reversed(self.headings.values()), None):
            return row
        self.headings[row + 1] = heading
        return row + 2


@dataclass(frozen=True)
class Block:
    """Some lines under one heading. Its formulas see its own names, and those of the blocks around it.

    monthly and yearly name the sheets that take its rows; single numbers go on the first.
    """

    months: int
    functions: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    heading: str = ""
    monthly: str = ""
    yearly: str = ""
    names: ChainMap[str, Line] = field(default_factory=ChainMap)
    sheets: dict[str, _Sheet] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Line:
        return self.names[name]

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def under(self, heading: str, monthly: str = "", yearly: str = "") -> "Block":
        """The same names, with later lines placed elsewhere."""
        return replace(self, heading=heading, monthly=monthly or self.monthly, yearly=yearly or self.yearly)

    def inner(self, heading: str, monthly: str = "", yearly: str = "", /, **borrowed: Line) -> "Block":
        """A block whose names stay its own."""
        return replace(self.under(heading, monthly, yearly), names=self.names.new_child(dict(borrowed)))

    def given(self, name: str, value: Any, unit: str = "", source: Source = "input", note: str = "") -> None:
        """A number goes on the sheet Inputs, under its name. A row goes on a sheet beside it."""
        value = np.asarray(value, dtype=float)
        if value.ndim:
            sheet = "Monthly inputs" if len(value) == self.months else "Yearly inputs"
            self._add(name, sheet, unit, value, source=source, note=note)
            return
        taken = {line.name for line in self.sheets.get("Inputs", _Sheet()).lines}
        free = next(
            each for n in range(len(taken) + 1) if (each := f"{name}_{n + 1}" if n else name) not in taken
        )
        self._add(name, "Inputs", unit, value, source=source, name=free, note=note)

    def __call__(self, name: str, formula: str, unit: str = "money", *, named: bool = False) -> None:
        """Add a line. One that uses its own neighbours must use some other row too."""
        formula = formula.replace(" ", "")
        found = [(part, word) for part, word in _NAME.findall(formula)]
        is_recursive = any(part in ("prev", "next") and word == name for part, word in found)
        uses = {word: self[word] for _, word in found if not (is_recursive and word == name)}
        known = {**_FUNCTIONS, **self.functions, **{word: line.value for word, line in uses.items()}}
        code = compile(formula, name, "eval")  # formulas are the library's own text, never a user's
        with np.errstate(all="ignore"):
            if is_recursive:  # each round settles one more cell
                rows = (uses[word].value for part, word in found if word in uses and part != "whole")
                known[name] = np.zeros(max(np.size(row) for row in rows))
                for _ in known[name][1:]:
                    known[name] = np.asarray(eval(code, known), dtype=float)
            value = np.asarray(eval(code, known), dtype=float)
        sheet = self.yearly if value.ndim and len(value) != self.months else self.monthly
        self._add(name, sheet, unit, value, formula=formula, uses=uses, name=name if named else None)

    def counter(self, name: str, length: int) -> None:
        """The row 1, 2, 3…"""
        sheet = self.monthly if length == self.months else self.yearly
        self._add(name, sheet, "count", np.arange(1.0, length + 1), formula=f"prev({name})+1")

    def _add(self, word: str, sheet: str, unit: str, value: Any, /, **rest: Any) -> None:
        page = self.sheets.setdefault(sheet, _Sheet())
        words = [_ACRONYMS.get(part, part) for part in word.split("_")]
        label = rest.get("name") or " ".join([words[0][0].upper() + words[0][1:], *words[1:]])
        self.names[word] = Line(sheet, page.next_row(self.heading), label, unit, value[()], **rest)
        page.lines.append(self[word])


def write(
    path: Path, block: Block, about: Sequence[str], order: Sequence[str], times: Sequence[Line]
) -> None:
    """about is the first sheet, a paragraph to a row. A sheet is headed by the times that fit its rows."""
    with new_workbook(path) as book:
        styles: dict[Any, Any] = {}

        def style(**look: Any) -> Any:
            key = tuple(look.items())
            return styles.get(key) or styles.setdefault(key, book.add_format(look))

        page = book.add_worksheet("About")
        page.set_column(0, 0, 120, style(text_wrap=True, valign="top"))
        page.fit_to_pages(1, 0)
        for row, paragraph in enumerate(about):
            write_text(book, page, (row, 0), paragraph, style(text_wrap=True, valign="top", bold=not row))
            page.set_row(row, 8 + 15 * math.ceil(len(paragraph) / 115))
        for name in (name for name in order if name in block.sheets):
            _write_sheet(book, name, block.sheets[name], times, style)


def _write_sheet(
    book: Any, name: str, sheet: _Sheet, times: Sequence[Line], style: Callable[..., Any]
) -> None:
    page, width = book.add_worksheet(name), max(np.size(line.value) for line in sheet.lines)
    for column, letters in enumerate((38, 10, 15, 2)):
        page.set_column(column, column, letters)
    page.set_column(_FIRST, _FIRST + width, 13)
    page.freeze_panes(2, 1)
    page.set_landscape()
    page.set_paper(9)  # A4
    page.repeat_columns(0)
    for row, heading in sheet.headings.items():
        page.set_row(row, None, style(bg_color="#DCE6F1"))
        write_text(book, page, (row, 0), heading, style(bold=True, bg_color="#DCE6F1"))
    heads = [time for time in times if width > 1 and len(time.value) == width]
    echoes = [
        replace(time, sheet=name, row=row, formula="time", uses={"time": time})
        for row, time in enumerate(heads)
    ]
    for line in (*echoes, *sheet.lines):
        is_row, number_format = np.ndim(line.value) > 0, _FORMATS.get(line.unit, _AMOUNT)
        look = style(num_format=number_format, bold=line in echoes, **_LOOKS[line.source])
        page.write_string(line.row, 0, line.label)
        page.write_string(line.row, 1, line.unit)
        for column, value in enumerate(np.atleast_1d(line.value).tolist(), _FIRST if is_row else _VALUE):
            if line.source:
                page.write_number(line.row, column, value, look)
            else:
                shown = value if math.isfinite(value) else " "  # XlsxWriter would store "" as 0
                page.write_formula(line.row, column, line.spelt(column), look, shown)
        if line.note:
            write_text(book, page, (line.row, _VALUE if is_row else _FIRST), line.note, style(italic=True))
        if line.name:
            book.define_name(line.name, "=" + line.address(None, None))
