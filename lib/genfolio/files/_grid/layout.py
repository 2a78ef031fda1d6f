"""The table within a grid: its headings and rows, without titles, blank rows, summary rows or footnotes."""

import re
import warnings
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, compress, pairwise
from typing import Any

import numpy as np

from genfolio import _checks
from genfolio._errors import InputError
from genfolio.files._grid import numbers
from genfolio.files._grid.cells import NOTE_COLUMNS, Block, Cell, Grid, check_extent, fold, is_gap, text
from genfolio.files._grid.dates import month_number
from genfolio.files._grid.header import (
    Row,
    Shape,
    by_names,
    filled,
    first_cell,
    footnotes_among,
    holds_units_alone,
    kind,
)

# Rows that total or average the others. A plant may be called Total or Media Luna, so the numbers decide.

_STATISTICS: dict[str, list[Any]] = {
    r"totals?|totais|sum|soma": [np.sum],
    r"mean|average|avg|medias?|medio|mlt": [np.mean],
    r"mediana?": [np.median],
    r"min(imum|im[oa]s?)?": [np.min],
    r"max(imum|im[oa]s?)?": [np.max],
    r"std|st\.? ?dev|standard deviation|desvio([ -]padrao)?|dpadrao": [np.std, partial(np.std, ddof=1)],
    r"count|n": [np.size],
    r"p\d\d?": [],  # in a column of names, more likely a plant
}
_TOTAL = next(iter(_STATISTICS))
_LABEL = re.compile(
    r"((grand|sub|annual|overall|monthly|weighted|\d{4})[ -]?)?"
    rf"(?P<statistic>{'|'.join(_STATISTICS)})\b( geral| anual)?[.:]?(?P<more>.{{0,30}})"
)
_LABEL_WORD = re.compile(
    r"(?<![a-z])[np](?![a-z])|tot|sum|soma|me[ad]|av[eg]|mlt|min|max|st[ad.]|de[sv]|dpad|count"
)
_MOST_CHECKED = 200  # with more rows than this named like summaries, the names are data


def labelled_summaries(rows: Sequence[Row]) -> dict[int, int]:
    """The rows that call themselves summaries, and the column in which each does so."""
    return {n: column for n, column in enumerate(map(_label_column, rows)) if column is not None}


def may_hold_summaries(letters: bytes, separator: bytes) -> bool:
    """Whether lines of text, without their digits, could hold a summary's label."""
    if not letters.translate(None, b'.,:/-+ \n"TZ' + separator):
        return False
    cells = {cell.strip(b'"') for cell in set(letters.replace(separator, b"\n").split(b"\n"))}
    return any(_LABEL_WORD.search(fold(cell.decode())) for cell in cells if not is_gap(cell.decode()))


def _label_column(row: Row) -> int | None:
    """The column in which a row calls itself a summary, if that is its only word."""
    for column in (*range(min(len(row), 3)), len(row) - 1):
        cell = row[column]
        if isinstance(cell, str) and cell and _is_label(cell):
            others = (other for n, other in enumerate(row) if n != column)
            return column if all(kind(other) in ("gap", "number") for other in others) else None
    return None


def _is_label(cell: str) -> bool:
    if not (cell[0].isalpha() or cell[-1].isalpha()) or is_gap(cell):
        return False
    found = _LABEL.fullmatch(fold(cell))
    return found is not None and not (found["statistic"] == "n" and found["more"])


def summaries_among(
    rows: Sequence[Row], body: list[int], labelled: Mapping[int, int], dated: Collection[int]
) -> set[int]:
    """The summaries: in place of a date, a year or a row's number, or else borne out by the other rows."""
    if not labelled:
        return set()
    data = [n for n in body if n not in labelled]
    candidates = [n for n in body if n in labelled]
    counters = {column for column in {labelled[n] for n in candidates} if _counts(rows, data, column)}
    found = {n for n in candidates if labelled[n] in dated or labelled[n] in counters}
    doubtful = [n for n in candidates if n not in found]
    for n in doubtful if len(doubtful) <= _MOST_CHECKED else ():
        above = [m for m in body if m < n and m not in found]
        since = max((m for m in found if m < n), default=-1)
        groups = (above, [m for m in above if m > since]) if above else (data,)
        if any(_sums_up(rows[n], labelled[n], [rows[m] for m in group]) for group in groups):
            found.add(n)
    return found


def is_unnamed_total(rows: Sequence[Row], body: list[int]) -> bool:
    """Whether the last row has no name or date, unlike the rest, and only their sums."""
    row = rows[body[-1]]
    if row[0] != "" or len(body) < 3 or any(kind(other) not in ("gap", "number") for other in row):
        return False
    above = [rows[n] for n in body[:-1]]
    verdicts = _verdicts(row, above, _STATISTICS[_TOTAL])
    return (
        bool(verdicts) and all(verdicts) and all(kind(other[0]) in ("word", "date") for other in above[-50:])
    )


def _counts(rows: Sequence[Row], data: list[int], column: int) -> bool:
    """Whether a column numbers its rows, as years or months do, and has more of them than names would."""
    cells = [rows[n][column] for n in data[-50:] if column < len(rows[n])]
    if len(cells) > 5 and all(map(month_number, cells)):
        return True
    numbered = bool(cells) and all(map(numbers.is_number, cells))
    return numbered and (len(cells) > 5 or all(len(text(cell)) == 4 for cell in cells))


def _sums_up(row: Row, column: int, others: list[Row]) -> bool:
    """Whether a row's numbers are the statistic that it names. A plain name needs less proof."""
    label = _LABEL.fullmatch(fold(row[column]))
    if label is None or not others:
        return False
    words = next(words for words in _STATISTICS if re.fullmatch(words, label["statistic"]))
    verdicts = _verdicts(row, others, _STATISTICS[words])
    right, plain = sum(verdicts), not label["more"]
    # A summary leaves out what cannot be summed, where every other row has a value.
    sparse = any(
        cell == "" and all(n < len(o) and o[n] != "" for o in others) for n, cell in enumerate(row[:60])
    )
    if plain and words == _TOTAL:
        return sparse or 0 < right >= len(verdicts) / 2
    if plain or words == _TOTAL:
        return right > 0 and (sparse or (len(others) > 1 and right >= len(verdicts) / 2))
    return len(others) > 1 and 1 < right == len(verdicts)


def _verdicts(row: Row, others: Sequence[Row], statistics: list[Callable[..., Any]]) -> list[bool]:
    verdicts = []
    for column, cell in enumerate(row[:60] if statistics else ()):
        if numbers.is_number(cell):
            cells = [other[column] for other in others if column < len(other) and not is_gap(other[column])]
            if cells and all(map(numbers.is_number, cells)):
                verdicts.append(any(_is_statistic(cell, cells, way, statistics) for way in (0, 1)))
    return verdicts


def _is_statistic(cell: Cell, cells: list[Cell], way: int, statistics: list[Callable[..., Any]]) -> bool:
    """way: 0 reads a decimal point and 1 a decimal comma. The cell may have been rounded."""
    claimed, *values = np.array([numbers.readings(text(one))[way] for one in (cell, *cells)], dtype=float)
    results = [statistic(values) for statistic in statistics[: len(values)]]
    decimals = re.search(r"[.,](\d+)[^.,]*$", text(cell))
    rounding = 0.5 * 10.0 ** -(len(decimals[1]) + 2 * ("%" in text(cell))) if decimals else 0
    return bool(np.isclose(claimed, results, rtol=0.005, atol=rounding).any())


_ABOVE = "it looks like data but is above the headings. Move it below them, or delete it."
_UNITS = "it looks like a row of units. Delete it: each column has a fixed unit, which its help gives."


def checked_block(grid: Grid) -> Block:
    """The table, which must have rows, none of them ragged."""
    block = find_block(grid)
    if block.faults:
        line, message = block.faults[0]
        others = f" {len(block.faults) - 1:,} more row(s) are ragged." if len(block.faults) > 1 else ""
        raise InputError(f"{grid.source}, row {line}: {message}{others}")
    if not block.lines:
        raise InputError(f"{grid.source} has no rows of data. Check that it was exported in full.")
    return block


def stacked_tables(grid: Grid) -> list[Grid]:
    """The tables that stand one below another, each with its titles and any dated title of the whole file."""
    grid = grid.whole()
    rows, starts, blank = grid.rows, [0], None
    first_header = None
    for n, (row, below) in enumerate(pairwise(rows)):
        if not filled(row):
            blank = n if blank is None else blank
        elif any(map(numbers.is_number, row)):
            blank = None
        elif filled(row) > 1 and "date" not in map(kind, row) and any(map(numbers.is_number, below)):
            if first_header is None:
                first_header = n
            elif blank is not None:
                starts.append(blank)
    titles = [n for n in range(first_header or 0) if any(re.search(r"\d", text(cell)) for cell in rows[n])]
    parts = (
        [*(titles if start else ()), *range(start, end)] for start, end in pairwise([*starts, len(rows)])
    )
    return [
        replace(grid, rows=[rows[n] for n in part], lines=[grid.lines[n] for n in part]) for part in parts
    ]


def find_block(grid: Grid, expected: Collection[str] | None = None) -> Block:
    """With expected headings, even none, the table must have a header, and of one row."""
    block = _among_rows(grid, expected)
    if grid.middle is None:
        return block
    first, middle = grid.middle
    cut, after = bisect_left(block.lines, first), first + len(middle[0])
    if block.lines[cut - 1 : cut + 1] != [first - 1, after] or not _takes_middle(grid, block, middle):
        return _among_rows(grid.whole(), expected)
    return replace(
        block,
        columns=[
            plain.between(ends[:cut], ends[cut:]) for ends, plain in zip(block.columns, middle, strict=False)
        ],
        lines=[*block.lines[:cut], *range(first, after), *block.lines[cut:]],
    )


def _takes_middle(grid: Grid, ends: Block, middle: Sequence[Sequence[Cell]]) -> bool:
    """Whether the plain rows have the columns of the rest, and cannot change what is made of them."""
    width, first = len(ends.names), grid.lines.index(ends.lines[0])
    data = [row for row in grid.rows[first:] if filled(row)]
    same_columns = all(ends.names[1:]) and len(data[0]) == len(middle) and not any(map(any, middle[width:]))
    in_place = [cells[0] for cells in ends.columns] == data[0][:width] and data[0][0] != ""
    summed = labelled_summaries(data) or any(row[0] == "" for row in data)  # checked against all the rows
    headings = {row[0] for row in grid.rows[max(first - 6, 0) : first] if row and row[0]}
    return (
        same_columns
        and in_place
        and not (ends.faults or summed)
        and not any(heading in middle[0] for heading in headings)
    )


def _among_rows(grid: Grid, expected: Collection[str] | None) -> Block:
    counts = [len(row) - row.count("") for row in grid.rows]
    rows, lines = list(compress(grid.rows, counts)), list(compress(grid.lines, counts))
    if not rows:
        return Block(grid.source, [], [], [])
    check_extent(grid.source, len(rows), max(map(len, rows)))
    while all(row[0] == "" for row in rows):  # a table that starts in column B
        rows = [row[1:] for row in rows]
    labelled = labelled_summaries(rows)
    shape = Shape(rows, lines, list(filter(None, counts)), labelled)
    top, start = _header_rows(shape, expected)
    header: Row = [""] * Counter(map(len, rows[start:])).most_common(1)[0][0] if top is None else rows[top]
    names, aliases = _headings(shape, top, start, header) if expected is None else (_names(header), {})
    above = start if top is None else top
    notes = [f"Skipped {above} row(s) above the table."] if above else []
    skipped = footnotes_among(shape, start, header)
    body = _without(range(start, len(rows)), skipped)
    summaries = summaries_among(rows, body, labelled, shape.dated)
    body = _without(body, summaries)
    named = expected is None or fold(header[0]) == "name"  # elsewhere, an empty first cell may mean "for all"
    if named and body and is_unnamed_total(rows, body):
        summaries.add(body.pop())
    if left_out := sorted(skipped | summaries):
        shown = ", ".join(f"{lines[n]} ({text(first_cell(rows[n]))[:30]!r})" for n in left_out[:8])
        notes.append(f"Skipped {len(left_out)} summary, footnote or repeated header row(s): {shown}.")
    data = [rows[n] for n in body]
    widths = set(map(len, data))
    if expected is None and len(data) > 2 and len(widths) == 1 and len(data[0]) < len(header):
        header, names = header[: len(data[0])], _with_cells(grid, shape, names, len(data[0]), notes)
    faults = {}
    if widths != {len(header)}:
        faults = {n: fault for n in body if (fault := _ragged(rows[n], header, grid.separator))}
    if expected is not None:
        faults |= {n: _ABOVE for n in range(start - 1) if _is_stray_data(rows[n], header)}
        faults |= {n: _UNITS for n in body[:1] if holds_units_alone(rows[n])}
    if faults:
        body = _without(body, faults)
        data = [rows[n] for n in body]
    block = _by_column(grid, names, aliases, data, [lines[n] for n in body])
    return replace(
        block,
        notes=notes,
        remarks=["\t".join(filter(None, map(text, rows[n]))) for n in (*range(above), *left_out[-100:])],
        faults=[(lines[n], faults[n]) for n in sorted(faults)],
        summaries=[f"{lines[n]} ({text(first_cell(rows[n]))!r})" for n in sorted(summaries)],
    )


def _header_rows(shape: Shape, expected: Collection[str] | None) -> tuple[int | None, int]:
    """The position of the headings, if there are any, and that of the first row below the header."""
    rows, (top, start) = shape.rows, shape.header()
    if expected is not None:
        top = next(n for n in (by_names(rows, expected), top, start) if n is not None)
        return top, top + 1
    while top is not None and start < min(len(rows) - 1, top + 5):
        if not shape.continues_header(rows[top], rows[start]):
            break
        start += 1
    return top, start


def _without(positions: Sequence[int], others: Collection[int]) -> list[int]:
    return [n for n in positions if n not in others] if others else list(positions)


def _with_cells(grid: Grid, shape: Shape, names: list[str], width: int, notes: list[str]) -> list[str]:
    """Some exports end their header with a remark, such as the bidding zone, that has no column."""
    if extra := [name for name in names[width:] if name and fold(name) not in NOTE_COLUMNS]:
        notes.append(f"No row has a cell under the last heading(s), {_checks.listed(extra)}.")
        if list(shape.kinds.values()).count("number") > 1:
            warnings.warn(
                f"{grid.source}: {notes[-1]} If a heading holds the separator, the later headings are over "
                "the wrong columns. Put quotation marks round it.",
                stacklevel=6,
            )
    return names[:width]


def _is_stray_data(row: Row, header: Row) -> bool:
    return filled(row) > max(2, filled(header) / 2) and any(map(numbers.is_number, row))


def _by_column(
    grid: Grid, names: list[str], aliases: dict[int, list[str]], rows: list[Row], lines: list[int]
) -> Block:
    """Without the columns that have neither a heading nor a value."""
    widths = set(map(len, rows))
    width = max([len(names), *widths])
    names = names + [""] * (width - len(names))
    padded = rows if widths == {width} else (row + [""] * (width - len(row)) for row in rows)
    cells = list(chain.from_iterable(padded))
    columns: list[Sequence[Cell]] = [cells[n::width] for n in range(width)]
    used = [n for n in range(width) if names[n] or columns[n].count("") < len(rows)]
    kept = {new: aliases[old] for new, old in enumerate(used) if old in aliases}
    return Block(
        grid.source, [names[n] for n in used], [columns[n] for n in used], lines, grid.separator, kept
    )


def _names(header: Row) -> list[str]:
    return [" ".join(text(cell).split()) for cell in header]


def _headings(
    shape: Shape, top: int | None, start: int, header: Row
) -> tuple[list[str], dict[int, list[str]]]:
    """Names for the columns, from two rows of the header where one does not tell them apart."""
    names = _names(header)
    if top is None:
        return names, {}
    lower = [_names(row) for row in shape.rows[top + 1 : start] if filled(row[1:])]
    below = bool(lower)
    above = (
        top > 0
        and shape.lines[top - 1] == shape.lines[top] - 1
        and shape.rows[top - 1][1:].count("") < len(shape.rows[top - 1]) - 1
    )
    if not (below or above):
        return names, {}
    other = ((lower[0] if below else _names(shape.rows[top - 1])) + [""] * len(names))[: len(names)]
    for n in range(1, len(other)):
        other[n] = other[n] or ("" if below else other[n - 1])  # a group's name stands over its first column
    pairs = [(name, extra) if below else (extra, name) for name, extra in zip(names, other, strict=True)]
    joined = [" ".join(filter(None, pair)) for pair in pairs]
    counts = Counter(map(fold, names))
    unique = [
        name if name and counts[fold(name)] == 1 else both for name, both in zip(names, joined, strict=True)
    ]
    if not below:
        unique = [
            both if name or shape.kinds.get(n) else ""
            for n, (name, both) in enumerate(zip(names, unique, strict=True))
        ]
    aliases = {
        n: [*pair, joined[n], *(row[n] for row in lower[1:] if n < len(row))] for n, pair in enumerate(pairs)
    }
    return unique, {n: list(filter(None, parts)) for n, parts in aliases.items()}


def _ragged(row: Row, header: Row, separator: str | None) -> str | None:
    if separator is None or len(row) == len(header):
        return None
    if filled(row[len(header) :]):
        hint = "Put quotation marks round a cell that holds the separator"
        hint += ", such as a number with a decimal comma." if separator == "," else "."
        return f"it has {len(row)} cells, but the header has {len(header)}. {hint}"
    if any(cell != "" and fold(cell) not in NOTE_COLUMNS for cell in header[len(row) :]):
        return (
            f"it has {len(row)} cell(s), but the header has {len(header)}. Give every row all its "
            "separators, even where a cell is empty, and check that the file was not cut short."
        )
    return None
