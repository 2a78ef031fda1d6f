"""A whole column as numbers: one decimal mark, one currency, and gaps that are known to be gaps."""

import re
import warnings
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from genfolio import _running
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.files._columns.steps import Stamps
from genfolio.files._grid import cells as _cells, numbers
from genfolio.files._grid.cells import Block, Cell, fold, is_gap, text
from genfolio.files._grid.numbers import Decimal, NotANumberError
from genfolio.files._grid.plain import as_bytes

DateOrder = Literal["day-first", "month-first"]
Missing = Collection[str | float] | str | float | None

_SLOW_CELLS = 500_000
_PRICE_FLOOR = -1000  # per MWh, in Australia's market

# Codes that publishers write for "no reading". Only the first kind is never a flow or a speed.
_CERTAIN_CODE = re.compile(r"-9{3,}(\.9+)?|-32768|-?9\.9\d*e\+\d\d|-?1e\+[23]\d")
_POSSIBLE_CODE = re.compile(r"-99(\.9+)?|9{3,}(\.9+)?|99\.9+|-?8{4,}|32767")


@dataclass(frozen=True)
class Options:
    """What the caller says about a file that does not speak for itself."""

    decimal: Decimal | None = None
    dates: DateOrder | None = None
    missing: Missing = None
    stamps: Stamps | None = None
    time_zone: str | None = None
    allows_gaps: bool = True
    unit: str | None = None

    def __post_init__(self) -> None:
        choose("decimal", self.decimal, get_args(Decimal))
        choose("dates", self.dates, get_args(DateOrder))
        choose("stamps", self.stamps, get_args(Stamps))

    @property
    def codes(self) -> list[str]:
        given = [self.missing] if isinstance(self.missing, str | int | float) else self.missing
        return [fold(code) for code in given or ()]


def choose(name: str, value: object, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{name} is {value!r}; it must be {' or '.join(map(repr, choices))}, or left out.")


def number_share(cells: Sequence[Cell], codes: Collection[str] = ()) -> float:
    """The share of numbers in a sample of the cells that are not gaps; NaN if all are gaps."""
    sample = [cell for cell in _cells.sample(cells, 200) if not is_gap(cell)]
    sample = sample or [cell for cell in cells if not is_gap(cell)][:200]
    sample = [cell for cell in sample if fold(cell) not in codes] if codes else sample
    return sum(map(numbers.is_number, sample)) / len(sample) if sample else np.nan


def floats(block: Block, columns: Iterable[int], options: Options) -> list[Floats]:
    """Columns as floats, with NaN for gaps."""
    others: list[Decimal | None] = []
    result = []
    for column in columns:
        cells = block.columns[column]
        if len(cells) * len(block.names) > _SLOW_CELLS:
            _running.announce(f"Reading the numbers of {block.source}", column / len(block.names))
        plain, marks = _plain_numbers(cells)
        mark = options.decimal or (
            None if marks == b"" else numbers.shown_mark(cells[:50]) or numbers.shown_mark(cells)
        )
        if mark is None and marks != b"" and (unsettled := next(filter(numbers.is_ambiguous, cells), None)):
            others = others or [numbers.shown_mark(c) for c in block.columns if number_share(c) > 0.5]
            separator = None if numbers.suggest_thousands(cells) else block.separator
            mark = numbers.agreed_mark(others, text(unsettled), separator)
        else:
            mark = mark or "point"
        values = _at_once(plain, marks, mark)
        if values is None:
            values = _one_by_one(block, column, mark, options)
            _check_currency(block, column)
            _check_percentages(block, column, values)
        codes = [value for code in options.codes for value in numbers.readings(code) if value is not None]
        result.append(np.where(np.isin(values, codes), np.nan, values) if codes else values)
    return result


def _plain_numbers(cells: Sequence[Cell]) -> tuple[Any, bytes | None]:
    """The cells as bytes and the marks among them, if they hold nothing else but digits and minus signs."""
    plain = as_bytes(cells)
    rest = b"?" if plain is None else plain.tobytes().translate(None, b"\x000123456789-")
    return plain, None if rest.strip(b".,") else b"." * (b"." in rest) + b"," * (b"," in rest)


def _at_once(plain: Any, marks: bytes | None, mark: Decimal | None) -> Floats | None:
    """The quick way. None if any cell needs a closer look."""
    if mark is None or marks not in (b"", b"." if mark == "point" else b","):
        return None
    pointed = np.frombuffer(plain.tobytes().replace(b",", b"."), plain.dtype)
    try:
        return np.where(pointed == b"", b"nan", pointed).astype(float)
    except ValueError:
        return None


def _one_by_one(block: Block, column: int, mark: Decimal | None, options: Options) -> Floats:
    codes = options.codes
    values = np.full(len(block.lines), np.nan)
    for row, cell in enumerate(block.columns[column]):
        try:
            values[row] = np.nan if cell == "" else numbers.number(cell, mark)
        except NotANumberError as error:
            if is_gap(cell) or fold(cell) in codes:
                continue
            may_be_code = options.allows_gaps and not numbers.is_number(cell)
            hint = f" If it marks a gap, set missing={text(cell)!r}." if may_be_code else ""
            raise block.error(row, column, f"{error}{hint}") from None
    return values


def _check_currency(block: Block, column: int) -> None:
    cells = block.columns[column]
    if numbers.currency(" ".join(cell for cell in cells if isinstance(cell, str))) is None:
        return
    signs = [(row, sign) for row, cell in enumerate(cells) if (sign := numbers.currency(cell))]
    for row, sign in signs:
        if sign != signs[0][1]:
            message = f"{cells[row]!r} is in {sign}, but rows above are in {signs[0][1]}. Use one currency."
            raise block.error(row, column, message)


def _check_percentages(block: Block, column: int, values: Floats) -> None:
    """Among 8% and 9%, a bare 7 has lost its sign, though 0.07 has not."""
    signed = np.array([isinstance(cell, str) and "%" in cell for cell in block.columns[column]])
    if signed.any() and (bare := ~signed & (abs(values) > max(1, 10 * abs(values[signed]).max()))).any():
        row = int(bare.argmax())
        raise block.error(row, column, f"{values[row]:g} is among percentages. Add its % sign.")


def without_codes(source: str, values: Floats, options: Options, notes: list[str], *, price: bool) -> Floats:
    """A record with -9999 and its like as gaps. A code that could be a reading is the caller's to settle."""
    for code in _codes(values) if options.missing is None else ():
        count = int((values == code).sum())
        if price and _PRICE_FLOOR <= code < 0:
            notes.append(f"Kept {count:,} price(s) of {code:g}, since markets do fall so low.")
            if code == -999:  # the commonest code of all
                warnings.warn(f"{source}: {notes[-1]} Set missing=-999 if they are gaps.", stacklevel=4)
            continue
        if not _CERTAIN_CODE.fullmatch(text(code)):
            raise _doubtful(source, code)
        notes.append(f"Read {count:,} value(s) of {code:g} as gaps.")
        warnings.warn(f"{source}: {notes[-1]} Set missing=[] to keep them as numbers.", stacklevel=4)
        values = np.where(values == code, np.nan, values)
    return values


def refuse_codes(source: str, values: Floats, options: Options) -> None:
    """In a table of any kind of number, only the plainest codes are suspect, and none is assumed."""
    for code in _codes(values) if options.missing is None else ():
        if _CERTAIN_CODE.fullmatch(text(code)):
            if options.allows_gaps:
                raise _doubtful(source, code)
            raise InputError(f"{source} holds {code:g}, a code for a gap. Give a value in its place.")


def _doubtful(source: str, code: float) -> InputError:
    return InputError(
        f"{source} holds {code:g}, far from its other values, which may be a code for a gap. "
        f"Set missing={code:g} if it is, or missing=[] if it is a true value."
    )


def _codes(values: Floats) -> list[float]:
    """Extreme values that are spelt like a code and stand far from all the rest."""
    distinct = np.unique(values[~np.isnan(values)])
    ends = {float(value) for value in (*distinct[:3], *distinct[-3:])}
    spelt = sorted(v for v in ends if _CERTAIN_CODE.fullmatch(text(v)) or _POSSIBLE_CODE.fullmatch(text(v)))
    rest = distinct[~np.isin(distinct, spelt)]
    if not rest.size:
        return [code for code in spelt if _CERTAIN_CODE.fullmatch(text(code))]
    return [
        code for code in spelt if (code < 3 * min(rest[0], 0) if code < 0 else code > 3 * max(rest[-1], 0))
    ]
