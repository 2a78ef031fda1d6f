"""Numbers as people write them: either decimal mark, thousands marks, currency and percent signs."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from genfolio.files._grid.cells import Cell, explain_error, is_error, text

Decimal = Literal["point", "comma"]

_CODES = "USD|EUR|BRL|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|MXN|CLP|COP|ARS|ZAR|NOK|SEK|DKK|PLN|kr|zł"
_CURRENCY = re.compile(rf"(?:US |r|us|[A-Z]{{0,3}})\$|[€£¥₹₩₽₺]|{_CODES}")
_SIGNS = {"R$": "BRL", "US$": "USD", "€": "EUR", "£": "GBP", "₹": "INR"}
_SPELLING = str.maketrans("−–‑－．，％\xa0\u202f\u2009’", "----.,%   '")
_SHAPE = re.compile(r"([-+]?) *([\d.,][\d.,' ]*?)([eE][-+]?\d{1,3})? *(%?)(-?)")
_PLAIN = {
    "point": re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d\d?)?").fullmatch,
    "comma": re.compile(r"-?\d+(,\d+)?([eE][-+]?\d\d?)?").fullmatch,
}
_GROUPED = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}").fullmatch  # plainly ambiguous


class Readings(NamedTuple):
    """What a text means if its decimal mark is a point, and if it is a comma; None where it cannot be."""

    point: float | None = None
    comma: float | None = None


class NotANumberError(ValueError):
    """Why a cell is not a number, for a caller that knows where the cell is."""


def readings(cell: str) -> Readings:
    words = _CURRENCY.sub("", cell.translate(_SPELLING), count=1).strip()
    if words == "-" and currency(cell):  # zero, in a spreadsheet's accounting format
        return Readings(0.0, 0.0)
    if words.startswith("(") and words.endswith(")"):
        words = "-" + words[1:-1].strip()
    shape = _SHAPE.fullmatch(words)
    if shape is None or (shape[1] and shape[5]):
        return Readings()
    sign, digits, exponent, percent, minus = shape.groups("")
    power = int(exponent[1:] or 0) - (2 if percent else 0)
    plain = (_ungrouped(digits, *marks, grouped=not (exponent or percent)) for marks in (".,", ",."))
    values = (float(f"{sign or minus}{number}e{power}") if number else math.inf for number in plain)
    return Readings(*(value if math.isfinite(value) else None for value in values))


def _ungrouped(digits: str, mark: str, thousands: str, *, grouped: bool) -> str | None:
    whole, _, part = digits.partition(mark)
    if grouped and re.fullmatch(rf"[1-9]\d{{0,2}}([{thousands} '])\d{{3}}(\1\d{{3}})*", whole):
        whole = re.sub(r"\D", "", whole)
    return f"{whole}.{part}" if (whole + part).isdecimal() else None


def either(cell: str) -> float:
    """A text's value with a decimal point or else a comma, for parts of dates. NaN if it has none."""
    if _PLAIN["point"](cell):
        return float(cell)
    return next((value for value in readings(cell) if value is not None), math.nan)


def is_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(cell) and (_PLAIN["point"](cell) is not None or readings(cell) != (None, None))
    return isinstance(cell, float)


def currency(cell: Cell) -> str | None:
    found = _CURRENCY.search(cell) if isinstance(cell, str) else None
    return found[0] if found else None


def are_different_currencies(one: str, other: str) -> bool:
    """Whether two signs or codes surely differ. Many currencies share a sign such as $ or kr."""
    codes = [_SIGNS.get(sign, sign if re.fullmatch("[A-Z]{3}", sign) else None) for sign in (one, other)]
    if "$" in (one, other):
        return bool({"EUR", "GBP"} & set(codes))
    return None not in codes and codes[0] != codes[1]


def shown_mark(cells: Iterable[object]) -> Decimal | None:
    """The decimal mark of the first cell that can be read in one way only."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell) and not _GROUPED(cell):
            point, comma = readings(cell)
            if (point is None) != (comma is None):
                return "point" if comma is None else "comma"
    return None


def agreed_mark(marks: Iterable[Decimal | None], cell: str, separator: str | None) -> Decimal | None:
    """The mark for a cell such as 1.234, if the rest of its file is of one mind."""
    found = {mark for mark in marks if mark}
    if separator == "," and "." in cell:
        found.add("point")  # where commas separate the cells, points mark the decimals
    return found.pop() if len(found) == 1 else None


def suggest_thousands(cells: Sequence[Cell]) -> bool:
    """Whether whole numbers such as 950 and 980 make it likely that 1.020 beside them is 1020."""
    whole = sorted(int(cell) for cell in cells if isinstance(cell, str) and re.fullmatch(r"\d{1,9}", cell))
    small = [readings(text(cell)).point or 0 for cell in cells if is_ambiguous(cell)]
    return bool(whole and small) and whole[len(whole) // 2] > max(100, 20 * max(small))


def is_ambiguous(cell: object) -> bool:
    if not isinstance(cell, str) or not ("." in cell or "," in cell):
        return False
    point, comma = readings(cell)
    return point is not None and comma is not None and point != comma


def number(cell: Cell, mark: Decimal | None) -> float:
    """A cell's value. Without a mark, it must be a cell that can be read in one way only."""
    if isinstance(cell, float):
        return cell
    if isinstance(cell, str) and mark and _PLAIN[mark](cell):
        return float(cell.replace(",", "."))
    if is_error(cell):
        raise NotANumberError(explain_error(cell))
    both = readings(cell) if isinstance(cell, str) else Readings()
    values = {value for value in both if value is not None}
    if not values:
        raise NotANumberError(
            f"{text(cell)!r} is not a number. Write the number alone, with no unit or remark."
        )
    if mark is None and len(values) > 1:
        raise NotANumberError(
            f"{cell!r} is ambiguous: it is {both.point:.15g} with a decimal point and {both.comma:.15g} "
            "with a decimal comma, and no other number settles it. Set decimal='point' or decimal='comma'."
        )
    value = values.pop() if mark is None else getattr(both, mark)
    if value is None:
        raise NotANumberError(
            f"{cell!r} is not a number with a decimal {mark}. Use one decimal mark throughout."
        )
    return value
