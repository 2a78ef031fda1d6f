"""Rows below a header that are not data: footnotes, trailers, comments and the header again."""

import re

from genfolio.files import _numbers
from genfolio.files._cells import fold, text
from genfolio.files._header import Row, Shape, filled, first_cell, kind

_FOOTNOTE = re.compile(r"(sources?|fontes?|not[ae]s?|obs\w*|legenda?)\b ?[:.]|[*©†]|# |\(\w\) |copyright\b")
_EXPORTED = re.compile(r"(generated|exported|updated|printed|gerado|exportado|atualizado|emitido)\b")
_ROW_COUNT = re.compile(r"\d+ (rows?|records?|linhas?|regist[r]?os?)\b")
_RESULT = re.compile(r"\b(result(ado)?|acumulado|variacao|total|medi[ao]|mean|average|m(ax|in)im(um|[ao]))\b")
_COMMENT_OR_RULE = re.compile(r"# |[-=_+]{6,}$")
_END_OF_FILE = re.compile(r"\W*((end|ende|fim|fin)\W*$|(end of|fim d[eoa]|fin de|eof|ftr|footer|trailer)\b)")


def among(shape: Shape, start: int, header: Row) -> set[int]:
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
        return filled(row) == 1 or (":" in text(first) and not any(map(_numbers.is_number, row)))
    words = len(text(first).split())
    if filled(row) > 1 or shape.width == 1 or text(first)[0].isdigit():
        return False
    set_apart = any(
        shape.lines[m] > shape.lines[m - 1] + 1
        for m in range(max(n - 10, 1), n + 1)
        if filled(shape.rows[m]) == 1
    )
    return row.index(first) in shape.kinds or (words > 3 and set_apart)
