"""Text files: from bytes to rows of cells, whatever the encoding and the separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

from genfolio import _running
from genfolio._errors import InputError
from genfolio.files._grid import dates, numbers, plain
from genfolio.files._grid.cells import Cell, Grid, check_extent, fold, text, tidy
from genfolio.files._grid.header import filled

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What other scripts turn into when read as cp1252: long runs of accents, or symbols within words.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0–—…]{4}|\b[À-ÿ]{3}\b|[^\W\d_][¡-©«¬®¯±µ-¹¼-¿ƒ†‡ˆ‰‹›˜×÷²³][^\W\d_]|[£¥¯ƒŒ][À-ÿ]|\ufffd"
)
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1259)), "cp932", "cp949", "cp950", "gbk", "cp850"]
_ONE_COLUMN, _WIDE_GAPS, _SPACES = "\x1f", "  ", " "
_END = "\x1e"
_SAMPLE_LINES = 400
_ROWS_BETWEEN_REPORTS = 2000


def decode(source: str, data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text and, if its encoding is no more than a guess, that encoding."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if name := marked or encoding or _unmarked_utf16(data):
        return _decoded(source, data, name), None
    try:
        return data.decode("utf-8"), None
    except UnicodeDecodeError as error:
        _refuse_mixed_encodings(source, data, error.start)
    western = data.decode("cp1252", errors="replace")
    if not _NOT_WESTERN.search(western):
        return western, None
    from charset_normalizer import from_bytes

    guess = from_bytes(data[:200_000], cp_isolation=_CODE_PAGES).best()
    name = guess.encoding if guess else "cp1252"
    return data.decode(name, errors="replace"), name


def is_unicode(data: bytes) -> bool:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return data.startswith(tuple(_MARKS)) or _unmarked_utf16(data) is not None
    return True


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _decoded(source: str, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except (LookupError, TypeError):
        raise InputError(f"encoding is {encoding!r}; give a name such as 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        raise InputError(
            f"{source} is not valid {encoding} ({error}). Save it again as CSV UTF-8, "
            "or give another encoding."
        ) from None


def _refuse_mixed_encodings(source: str, data: bytes, position: int) -> None:
    lenient = data.decode("utf-8", errors="replace")
    if len(re.findall("[À-ÿ]", lenient)) >= lenient.count("\ufffd"):
        line = data.count(b"\n", 0, position) + 1
        raise InputError(
            f"{source} is UTF-8, but row {line} has a letter in another encoding. "
            "Type that letter again and save the file as CSV UTF-8."
        )


def text_grid(
    source: str, data: bytes, encoding: str | None, headings: Collection[str] = (), *, quick: bool = False
) -> Grid:
    """headings: names that the header is expected to hold. quick: the grid may have a middle."""
    content, guess = decode(source, data, encoding)
    content = content.replace("\r\n", "\n").replace("\r", "\n") if "\r" in content else content
    content = content.rstrip("\0\x1a")
    _refuse_other_formats(source, content)
    content = content.replace("\0", "")
    content = re.sub(r"(?m)^```\w*$", "", content) if "`" in content else content
    if hint := re.match(r'"?sep=(.)"?[ ,;]*(?=\n)', content, re.IGNORECASE):
        content = content[hint.end() :]
    separator = hint[1] if hint else _between(headings, content) or _separator(content)
    height = content.count("\n") + 1
    gaps = re.finditer(" +", content) if separator in (_SPACES, _WIDE_GAPS) else None
    marks = content.count(separator) if gaps is None else sum(1 for _ in gaps)
    check_extent(source, height, marks // height + 1)
    if quick and (parts := plain.split(content, separator)):
        head, middle, tail = parts
        with suppress(InputError):  # a quoted cell runs into the middle, or has no end
            (top, above), (bottom, below) = _rows(source, head, separator), _rows(source, tail, separator)
            before = middle.line + len(middle.columns[0]) - 1
            return Grid(source, top + bottom, above + [before + n for n in below], separator, guess, middle)
    return Grid(source, *_rows(source, content, separator), separator, guess)


def split_again(grid: Grid) -> Grid:
    """A spreadsheet that expects another separator keeps each line of a text file whole, in one cell."""
    if not all(isinstance(row[0], str) and filled(row[1:]) == 0 for row in grid.rows if row):
        return grid
    grid = grid.whole()
    lines = [text(row[0]) if row else "" for row in grid.rows]
    content = "\n".join(lines)
    separator = _separator(content)
    split = [line for line in lines if separator in line]
    if separator not in "\t;|," or len(split) < 2 or any("\n" in line for line in lines):
        return grid
    if all(map(numbers.is_number, split[1:])) or not _score(split[:_SAMPLE_LINES], separator)[0]:
        return grid
    if separator not in next(filter(None, lines)):
        return grid
    again = text_grid(grid.source, content.encode(), "utf-8")
    return replace(again, guessed_encoding=grid.guessed_encoding)


def _refuse_other_formats(source: str, content: str) -> None:
    start = content[:2000].lstrip()
    if re.match(r"(?i)<[?!]|<html|<table|<meta|MIME-Version", start):
        raise InputError(
            f"{source} is not a table but a web page or XML, whatever its name says. Open it in a "
            "spreadsheet and save it as xlsx or CSV."
        )
    controls = len(re.findall("[\x00-\x08\x0e-\x19]", start))
    if controls > 2 + len(start) / 50 or re.match(r"(?i)%PDF|\{\s*\"|\[\s*[\[{]", start):
        raise InputError(
            f"{source} is not a table: it begins {start[:20]!r}. Save it as CSV, TSV, xlsx, xls or ods."
        )


def _rows(source: str, content: str, separator: str) -> tuple[list[list[Cell]], list[int]]:
    """The rows, and the line that each starts on."""
    rows: list[list[Cell]] = []
    if separator in (_SPACES, _WIDE_GAPS):
        for words in content.split("\n"):
            rows.append([tidy(cell).strip('"') for cell in re.split(f"{separator}+", words.strip())])
        return rows, list(range(1, len(rows) + 1))
    # A quotation mark that never closes would swallow the rest of the file, and _END with it.
    stream = io.StringIO(f"{content}\n{_END}")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    lines = [1]
    with suppress(csv.Error):
        for row in reader:
            if row == [_END]:
                return rows, lines[:-1]
            if row and row[-1].endswith(_END):
                break
            joined = "".join(row)
            plain = joined.isascii() and '"' not in joined
            rows.append(list(map(str.strip if plain else _tidied, row)))
            lines.append(reader.line_num + 1)
            if len(rows) % _ROWS_BETWEEN_REPORTS == 0:
                _running.announce(f"Reading {source}", stream.tell() / len(content))
    raise InputError(
        f"{source}, row {lines[-1]}: a cell never ends. Close its quotation mark, or fetch the file again if "
        "it was cut short."
    )


def _tidied(cell: str) -> str:
    """An export writes ="007" to keep a spreadsheet from converting a cell."""
    return tidy(cell[2:-1] if cell[:2] == '="' and cell.find('"', 2) == len(cell) - 1 else cell)


def _between(headings: Collection[str], content: str) -> str | None:
    """The separator that uncovers the most of these headings, and at least two, in one line."""
    wanted = set(map(fold, headings))
    lines = content[:20_000].split("\n")[:30] if wanted else [""]
    counts = {
        mark: max(len(wanted & {fold(cell.strip(' "')) for cell in line.split(mark)}) for line in lines)
        for mark in "\t;|,"
    }
    best = max(counts, key=counts.__getitem__)
    return best if counts[best] > 1 else None


def _separator(content: str) -> str:
    """The separator that uncovers the most numbers and dates; on a tie, the one that gives even rows."""
    lines = [
        line for line in content[:2_000_000].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES] if line.strip(' "\t')
    ]
    lines = [line for line in lines if not line.startswith("# ")] or lines
    scores = {mark: _score(lines, mark) for mark in ("\t", ";", "|", ",", _WIDE_GAPS, _SPACES)}
    best = max(scores, key=scores.__getitem__)
    if not any(scores[best]) or (best in (",", _SPACES) and _is_one_column(lines, best)):
        return _ONE_COLUMN
    return best


def _score(lines: list[str], separator: str) -> tuple[int, int]:
    spaced = separator in (_SPACES, _WIDE_GAPS)
    if spaced:
        rows = [re.split(f"{separator}+", line.strip()) for line in lines]
    else:
        rows = [
            next(csv.reader([line[:20_000]], delimiter=separator, skipinitialspace=True)) for line in lines
        ]
    split = [row for row in rows if len(row) > 1]
    if not split or (len(split) < len(rows) / 2 and not all(len(row) > 1 for row in rows[-2:])):
        return 0, 0
    cells = [cell.strip() for row in rows[-30:] if len(row) > 1 for cell in row[:30]]
    values = [cell for cell in cells if numbers.is_number(cell) or dates.is_date(cell)]
    values = [cell for cell in values if "\t" not in cell]
    if spaced and len(values) < 0.4 * len(cells):
        return 0, 0
    return sum(map(len, values)), Counter(map(len, split)).most_common(1)[0][1]


def _is_one_column(lines: list[str], separator: str) -> bool:
    """Whether the commas or spaces lie within numbers, as in a column of 12,5 under one heading."""
    first = next((n for n, line in enumerate(lines) if numbers.is_number(line.strip())), 0)
    if first == 0 or separator in lines[first - 1].strip():
        return False
    return sum(numbers.is_number(line.strip()) for line in lines[first:]) > len(lines[first:]) / 2
