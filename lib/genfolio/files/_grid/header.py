"""Where a grid's data start and end: below titles and export details, and above footnotes."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from statistics import median_low
from typing import Literal

from genfolio.files._grid import dates, numbers
from genfolio.files._grid.cells import Cell, bare, fold, is_error, is_gap, text

# Which row of a grid is its header, below whatever titles and export details come first.

Kind = Literal["gap", "number", "date", "word"]
Row = list[Cell]

_PREAMBLE = 300  # rows
_MOST_TYPED = 60  # columns whose kind is judged
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[$€£%°].*|[a-z0-9]{1,6} ?/ ?[a-z0-9/. -]{1,10}|[kmgt]?w(h|a|med|m)?"
    r"|m|mm|km|hm3|m3|h?pa|k|h|usd|eur|brl|gbp|utc|ts|rn|years?|anos|deg|(yyyy|aaaa|dd|mm|hh)[-/.: ymdahs]*"
)
_SUBHEADINGS = {"height", "altura", "unit", "units", "unidade", "unidades", "level", "depth"}


def kind(cell: Cell) -> Kind:
    if is_gap(cell) or is_error(cell):
        return "gap"
    if numbers.is_number(cell):
        return "number"
    return "date" if dates.is_date(cell) else "word"


def filled(row: Row) -> int:
    return len(row) - row.count("")


def first_cell(row: Row) -> Cell:
    return next((cell for cell in row if cell != ""), "")


def holds_units_alone(row: Row) -> bool:
    """Whether a row has only units and dashes, whatever the columns below it hold."""
    words = [cell for cell in row if not is_gap(cell)]
    return all(kind(cell) == "word" and _UNIT.fullmatch(fold(cell)) for cell in words) and is_gap(row[0])


def by_names(rows: list[Row], names: Collection[str]) -> int | None:
    """The first row that holds the most of the expected names."""
    wanted = {fold(name) for name in names}
    counts = [len({fold(cell) for cell in row[:200]} & wanted) for row in rows[:_PREAMBLE]]
    return counts.index(max(counts)) if any(counts) else None


class Shape:
    """What the body of a table looks like, judged from its lower half. rows holds no blank row."""

    def __init__(
        self, rows: list[Row], lines: list[int], counts: list[int], summaries: Collection[int]
    ) -> None:
        self.rows, self.lines, self.filled = rows, lines, counts
        plain = [n for n in range(len(rows)) if n not in summaries] if summaries else range(len(rows))
        plain = plain if len(plain) > max(1, len(summaries)) else range(len(rows))
        body = ([n for n in plain if counts[n] > 1] if 1 in counts else plain) or plain
        if len(body) < len(plain) / 2 and counts[plain[-1]] == 1:
            body = plain
        lower = body[len(body) // 2 :]
        sample = [rows[n] for n in lower[:: len(lower) // 40 + 1]]
        self.width = median_low(map(filled, sample))
        self.kinds: dict[int, Kind] = {}
        for column in range(min(max(map(len, sample)), _MOST_TYPED)):
            seen = Counter(kind(row[column]) for row in sample if column < len(row))
            usual: Kind = "date" if seen["date"] >= seen["number"] else "number"
            if seen[usual] and seen[usual] >= seen["word"]:
                self.kinds[column] = usual
        self.dated = [column for column, found in self.kinds.items() if found == "date"]

    def header(self) -> tuple[int | None, int]:
        """The header's position (None if the table has none) and that of the first row below it."""
        head = range(min(len(self.rows), _PREAMBLE))
        usable = [n for n in head[self._details() :] if not self._is_remark(n)] or list(head)
        start = next((n for n in usable if self._is_data(n)), None)
        above = [n for n in usable if start is None or n < start]
        found = self._among([n for n in above if self._is_wide(self.rows[n])], has_data=start is not None)
        if found is None and start is not None and self._holds_labels(self.rows[start]):
            found = start
        if found is None:
            partial = [n for n in above if filled(self.rows[n]) > 1 or start is None]
            found = max(partial, key=lambda n: filled(self.rows[n]), default=None)
        return (None, start or 0) if found is None else (found, found + 1)

    def _details(self) -> int:
        """How many rows, such as "Exported, 03/04/2024", are narrower than the table and apart from it."""
        narrow = 0
        while narrow < len(self.rows) and filled(self.rows[narrow]) + self._corner(narrow) < min(
            self.width, 3
        ):
            narrow += 1
        return max(
            (n for n in range(min(narrow + 1, len(self.rows) - 1)) if self._follows_blank(n)), default=0
        )

    def continues_header(self, header: Row, row: Row) -> bool:
        """Whether the row below the header gives units, or heights that tell equal headings apart."""
        if self.is_units(row):
            return True
        if self.dated and not any(re.match(r"[-+]?\d", text(cell)) or kind(cell) == "date" for cell in row):
            return all(kind(cell) != "number" for cell in row)  # a logger's statistics, or a ticker
        if not self.dated or self._cell(row, self.dated[0]) != "word":
            return False
        label = fold(row[self.dated[0]])
        repeats = len({fold(cell) for cell in header if cell != ""}) < filled(header)
        return label in _SUBHEADINGS or (repeats and not re.search(r"\d", label))

    def is_units(self, row: Row) -> bool:
        if self.width > 1 and all(isinstance(cell, str) and not cell.strip("-–—=:") for cell in row):
            return True  # no unit at all, or a rule under the headings
        if self.dated and all(re.fullmatch(r"\d+[sdn]", text(cell)) for cell in row):
            return True  # the columns' widths and types, in a USGS listing
        typed = [row[column] for column in self.kinds if self._cell(row, column) != "gap"]
        if not typed or any(kind(cell) != "word" for cell in typed):
            return False
        words = [cell for cell in row[:_MOST_TYPED] if not is_gap(cell)]
        units = [cell for cell in words if _UNIT.fullmatch(fold(cell)) and not re.match(r"\d", text(cell))]
        return (
            len(units) == len(words)
            or fold(words[0]) in _SUBHEADINGS
            or (len(typed) == len(words) and sum(not is_gap(cell) for cell in row) < self.width)
        )

    def _among(self, wide: list[int], *, has_data: bool) -> int | None:
        named = [n for n in wide if not self.is_units(self.rows[n])] or wide[:1]
        worded = [n for n in named if self._is_worded(self.rows[n])]
        if worded and has_data and (self.dated or len(self.kinds) > 1 or self.width == 1):
            return worded[-1]
        # Otherwise a later row of words may as well be data with a fault in it, so take the first.
        choices = worded or named
        if has_data:
            choices = choices[max((i for i, n in enumerate(choices) if self._follows_blank(n)), default=0) :]
        for upper, lower in pairwise(choices):
            if lower not in worded or filled(self.rows[upper]) + self._corner(upper) >= filled(
                self.rows[lower]
            ):
                return upper
        return choices[-1] if choices else None

    def _corner(self, n: int) -> bool:
        return self.rows[n][0] == ""

    def _cell(self, row: Row, column: int) -> Kind:
        return kind(row[column]) if column < len(row) else "gap"

    def _follows_blank(self, n: int) -> bool:
        return n > 0 and self.lines[n] > self.lines[n - 1] + 1

    def _is_wide(self, row: Row) -> bool:
        first = min(self.kinds, default=0) if self.dated else 0
        corner = row[0] == "" or (first < len(row) and row[first] == "")
        return filled(row) + corner >= self.width

    def _is_worded(self, row: Row) -> bool:
        cells = [row[column] for column in self.kinds if self._cell(row, column) != "gap"]
        words = all(kind(cell) == "word" for cell in cells) and not any(
            text(c)[0].isdigit() for c in cells[:1]
        )
        return bool(cells) and words and (len(cells) == 1 or len(set(cells)) > 1)

    def _is_remark(self, n: int) -> bool:
        row = self.rows[n]
        first = text(first_cell(row))
        prose = all(
            isinstance(cell, str) and " " in cell and cell.endswith(".") for cell in row if cell != ""
        )
        comment = first.startswith("#") and not is_error(first) and (filled(row) == 1 or ":" in first)
        return first.endswith(":") or comment or prose

    def _is_data(self, n: int) -> bool:
        row = self.rows[n]
        found = [self._cell(row, column) for column in self.kinds]
        if self.dated:
            dated = any(self._cell(row, column) == "date" for column in self.dated)
            return dated and not self._is_detail(n)
        return "number" in found and "word" not in found and "date" not in found and not self._is_detail(n)

    def _is_detail(self, n: int) -> bool:
        """Whether a short row, such as "Rows, 355", comes before a header that plainly starts the table."""
        size = filled(self.rows[n])
        if size > 2 or (size == 2 and kind(first_cell(self.rows[n])) != "word"):
            return size == 1
        later = range(n + 1, min(n + 20, len(self.rows) - 1))
        return any(
            self._is_worded(self.rows[m])
            and self._is_wide(self.rows[m])
            and (filled(self.rows[m]) > size or (size == 2 and self._follows_blank(m)))
            for m in later
        ) and not any(self._is_worded(row) and filled(row) > 2 for row in self.rows[:n])

    def _holds_labels(self, row: Row) -> bool:
        """Whether a row of numbers is a header: years, wind speeds, or the names 1, 2, 3."""
        if self.dated:
            return False
        cells = [row[column] for column in self.kinds if self._cell(row, column) == "number"]
        values = [next(v for v in numbers.readings(text(cell)) if v is not None) for cell in cells]
        steps = {round(after - before, 9) for before, after in pairwise(values)}
        labelled = len(cells) < len(row) and kind(row[0]) != "number"
        whole = all(value.is_integer() for value in values)
        if row[0] == "" or bare(row[0]) in ("name", "nome"):
            return whole or min(steps, default=0) > 0
        return (whole and steps == {1}) or (labelled and len(values) > 3 and min(steps) > 0)


# Rows below a header that are not data: footnotes, trailers, comments and the header again.

_FOOTNOTE = re.compile(r"(sources?|fontes?|not[ae]s?|obs\w*|legenda?)\b ?[:.]|[*©†]|# |\(\w\) |copyright\b")
_EXPORTED = re.compile(r"(generated|exported|updated|printed|gerado|exportado|atualizado|emitido)\b")
_ROW_COUNT = re.compile(r"\d+ (rows?|records?|linhas?|regist[r]?os?)\b")
_RESULT = re.compile(r"\b(result(ado)?|acumulado|variacao|total|medi[ao]|mean|average|m(ax|in)im(um|[ao]))\b")
_COMMENT_OR_RULE = re.compile(r"# |[-=_+]{6,}$")
_END_OF_FILE = re.compile(r"\W*((end|ende|fim|fin)\W*$|(end of|fim d[eoa]|fin de|eof|ftr|footer|trailer)\b)")


def footnotes_among(shape: Shape, start: int, header: Row) -> set[int]:
    """Their positions, from start on."""
    rows = shape.rows
    end = len(rows)
    while end > start and (_is_footnote(shape, end - 1) or _is_trailer(shape, end - 1)):
        end -= 1
    found = set(range(end, len(rows)))
    if filled(header) > 1 and any(kind(cell) == "word" for cell in header[1:]) and rows.count(header) > 1:
        found |= {n for n in range(start, end) if rows[n] == header}
    alone = (n for n in range(start, end) if shape.filled[n] == 1)
    return found | {n for n in alone if _COMMENT_OR_RULE.match(text(first_cell(rows[n])))}


def _is_trailer(shape: Shape, n: int) -> bool:
    """A closing line with a count of the rows. A row that was cut short begins like those above it."""
    row = shape.rows[n]
    if not shape.dated or kind(row[0]) != "word" or "date" in map(kind, row):
        return False
    if any(_END_OF_FILE.match(fold(cell)) for cell in row[:2]) or any(_ROW_COUNT.match(fold(c)) for c in row):
        return True
    above = {text(other[0]) for other in shape.rows[max(n - 5, 0) : n]}
    return len(above) == 1 and not above.pop().startswith(text(row[0])) and filled(row) <= shape.width / 2


def _is_below_a_record(shape: Shape, row: Row) -> bool:
    """A source, a sentence or a result in place of a date, even if separators split it."""
    first = fold(first_cell(row))
    if 0 not in shape.kinds:  # years and 202401 are of the kind number
        return bool(shape.dated) and not first.strip("*") and "date" not in map(kind, row)
    if first[:1].isdigit():
        return _ROW_COUNT.match(first) is not None
    if "number" not in map(kind, row):
        return len(first.split()) > 2 or bool(_FOOTNOTE.match(f"{first}:") or _EXPORTED.match(first))
    sourced = _FOOTNOTE.match(first) if ":" in first else _FOOTNOTE.fullmatch(f"{first}:")
    return bool(sourced or not first.strip("*") or (0 in shape.dated and _RESULT.search(first)))


def _is_apart_from_dates(shape: Shape, n: int) -> bool:
    """Whether a row is among words that a blank row parts from the last date of a record."""
    while 0 in shape.dated and n > 0 and not re.search(r"\d", text(shape.rows[n][0])[:12]):
        if shape.lines[n] > shape.lines[n - 1] + 1:
            return shape.filled[n] < shape.width or "number" not in map(kind, shape.rows[n])
        n -= 1
    return False


def _is_footnote(shape: Shape, n: int) -> bool:
    row = shape.rows[n]
    first = first_cell(row)
    if kind(first) != "word":
        return False
    if _is_below_a_record(shape, row) or _is_apart_from_dates(shape, n):
        return True
    if _FOOTNOTE.match(fold(first)):
        return filled(row) == 1 or (":" in text(first) and not any(map(numbers.is_number, row)))
    words = len(text(first).split())
    if filled(row) > 1 or shape.width == 1 or text(first)[0].isdigit():
        return False
    set_apart = any(
        shape.lines[m] > shape.lines[m - 1] + 1
        for m in range(max(n - 10, 1), n + 1)
        if filled(shape.rows[m]) == 1
    )
    return row.index(first) in shape.kinds or (words > 3 and set_apart)
