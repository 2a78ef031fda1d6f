"""One cell as a date or a time of day. What only a whole column can settle is left open."""

import re
from datetime import datetime, time
from functools import lru_cache
from typing import NamedTuple

from genfolio.files._grid.cells import Cell, fold, text

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_MONTHS = {
    spelling: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), start=1)
    for spelling in (name, name[:3], name[:4])
}
_FILLER = re.compile(
    r"de|of|st|nd|rd|th|o|feira|(mon|tues?|wed|wednes|thu|thurs?|fri|sat|satur|sun)(day)?"
    r"|seg(unda)?|ter(ca)?|qua(rta)?|qui(nta)?|sex(ta)?|sab(ado)?|dom(ingo)?"
)
# Hours ahead of UTC. CST is North America's; IST is left out, since three countries use it.
ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"mez": 1, "mesz": 2, "brt": -3, "brst": -2, "sast": 2, "sgt": 8, "jst": 9, "kst": 9},
    **{"awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_ZONE = "z|utc|mes?z|[a-z]{1,3}t"
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?h?|h|(?= ?[ap]m))"
    rf" ?(?P<half>[ap]m)? ?\(?(?P<zone>{_ZONE})?\)? ?(?P<offset>[-+]\d\d(?::?\d\d)?|(?<=utc|gmt)[-+]\d)?\)?"
)
_TIME = re.compile(_CLOCK)
_DATE_AND_TIME = re.compile(rf"(?P<date>.+?\d)(?:t|,? | at | as | - ){_CLOCK}")
_RANGE = re.compile(r" (?:-|–|to|a|ate) |/(?=\d{4}-)")
_LAST_ZONE = re.compile(rf"[\dm] ?\(?({_ZONE})\)?$")
_HALF_DAY = re.compile(r"(?<![a-z])([ap])\. ?m\b\.?")
_FLAG = re.compile(r" ?(\*+|\([a-z]\))$")  # marks a period as provisional or revised
_COMPACT = re.compile(r"(\d{4})(\d\d)(?:(\d\d)(?:[:t ]?([0-2]\d)([0-5]\d)?([0-5]\d)?)?)?")


class Stamp(NamedTuple):
    """A date as written. If swappable, month and day may be the other way round."""

    year: int  # below 100 if written with two digits
    month: int
    day: int = 1
    swappable: bool = False
    seconds: float = 0.0
    offset: int | None = None  # seconds ahead of UTC


def month_number(cell: object) -> int | None:
    return _MONTHS.get(fold(cell).rstrip("."))


def is_date(cell: Cell) -> bool:
    return stamp(cell) is not None


def stamp(cell: Cell) -> Stamp | None:
    """The date that a cell holds, or the start of its range. A bare number is not a date."""
    if isinstance(cell, datetime):
        return Stamp(cell.year, cell.month, cell.day, seconds=_seconds(cell.time()))
    if not isinstance(cell, str) or not 5 <= len(cell) <= 80:
        return None
    words = cell.lower() if cell.isascii() and "  " not in cell else fold(cell)
    words = _FLAG.sub("", words) if words.endswith(("*", ")")) else words
    words = _HALF_DAY.sub(r"\1m", words) if "m" in words else words
    found = _start_of(words)
    if found and found.offset is None and (zone := _LAST_ZONE.search(words)):  # one zone for a whole range
        return found._replace(offset=_offset(None, zone[1]))
    return found


def _start_of(words: str) -> Stamp | None:
    start, *end = _RANGE.split(words, maxsplit=1)
    if end and re.search('[,;|"\t]', end[0]) and not _moment(end[0]):
        return _moment(words)  # not a range, but a line that was split at the wrong separator
    if end and not _TIME.fullmatch(end[0]) and (found := _moment(start)):
        return found
    return _moment(words) or (_moment(start) if end and ":" in start else None) or _with_range_of_hours(words)


def _with_range_of_hours(words: str) -> Stamp | None:
    found = re.fullmatch(r"(.+ \d\d:\d\d) ?- ?\d\d:\d\d( \(?[a-z]{3,4}\)?)?", words)
    return _moment(found[1]) if found else None


def _moment(words: str) -> Stamp | None:
    parts = _DATE_AND_TIME.fullmatch(words)
    if parts is None:
        return _day(words)
    day, seconds = _day(parts["date"]), _clock(parts)
    if day is None or seconds is None:
        return None
    return Stamp(*day[:4], seconds, _offset(parts["offset"], parts["zone"]))


def _offset(words: str | None, zone: str | None) -> int | None:
    if words is None:
        return round(3600 * ZONE_HOURS[zone]) if zone in ZONE_HOURS else None
    digits = words[1:].replace(":", "")
    return (-60 if words[0] == "-" else 60) * (60 * int(digits[:2]) + int(digits[2:] or 0))


def _clock(parts: re.Match[str]) -> float | None:
    hour = int(parts["hour"])
    if parts["half"] and hour <= 12:
        hour = hour % 12 + (12 if parts["half"] == "pm" else 0)
    seconds = 3600 * hour + 60 * int(parts["minute"] or 0) + float((parts["second"] or "0").replace(",", "."))
    return seconds if hour <= 24 else None


def _seconds(clock: time) -> float:
    return round(3600 * clock.hour + 60 * clock.minute + clock.second + clock.microsecond / 1e6)


@lru_cache(maxsize=4096)
def _day(words: str) -> Stamp | None:
    words = words.replace(" / ", "/").replace("–", "-")
    if found := re.fullmatch(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)", words):
        return Stamp(int(found[1]), int(found[3]), int(found[4]))
    if found := re.fullmatch(r"(\d\d?)([-/.])(\d\d?)\2(\d\d|\d{4})", words):
        # No country puts the month first in 31.01.2024.
        return Stamp(int(found[4]), int(found[3]), int(found[1]), swappable=found[2] != ".")
    if found := re.fullmatch(r"(?P<year>[12]\d{3})(?:[-/]|[- ]?m)(?P<month>0?[1-9]|1[0-2])", words) or (
        re.fullmatch(r"(?P<month>0?[1-9]|1[0-2])[-/](?P<year>[12]\d{3})", words)
    ):
        return Stamp(int(found["year"]), int(found["month"]))
    if found := re.fullmatch(r"(?P<year>\d{4})[-/ ]?[qt](?P<n>[1-4])", words) or (
        re.fullmatch(r"[qt](?P<n>[1-4])[-/ ]?(?P<year>\d{4})", words)
    ):
        return Stamp(int(found["year"]), 3 * int(found["n"]) - 2)
    if found := re.fullmatch(r"([1-4])[qt][-/ ]?(\d{4})", words):
        return Stamp(int(found[2]), 3 * int(found[1]) - 2)
    if re.fullmatch(r"\d{8}[:t ]\d{4}(\d\d)?", words):
        return compact(words)
    return _with_month_name(words)


def _with_month_name(words: str) -> Stamp | None:
    if not re.fullmatch(r"[a-z\d /.,'_-]+", words):
        return None
    tokens = [token for token in re.findall(r"[a-z]+|\d+", words) if not _FILLER.fullmatch(token)]
    months = [_MONTHS.get(token) for token in tokens if token.isalpha()]
    numbers = [token for token in tokens if token.isdigit()]
    if len(months) != 1 or months[0] is None or len(numbers) not in (1, 2):
        return None
    year, *day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    if len(year) not in (2, 4) or (day and len(day[0]) > 2):
        return None
    return Stamp(int(year), months[0], int(day[0]) if day else 1)


def compact(cell: Cell) -> Stamp | None:
    """202401, 20240131, 2024013123, 01.2024 or 2024.01: dates only in a column known to hold dates."""
    words = text(cell)
    if found := re.fullmatch(r"0?(0[1-9]|1[0-2])\.(\d{4})", words):
        return Stamp(int(found[2]), int(found[1]))
    if found := re.fullmatch(r"((?:19|20)\d\d)[.,](0[1-9]|1[0-2]?)", words):
        return Stamp(int(found[1]), int(found[2].ljust(2, "0")))  # as a number, October is 2024.1
    found = _COMPACT.fullmatch(words.removesuffix(".0"))
    if found is None:
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in found.groups())
    day = 1 if found[3] is None else day
    valid = 1800 <= year <= 2200 and 1 <= month <= 12 and 1 <= day <= 31 and hour <= 24
    return Stamp(year, month, day, seconds=3600 * hour + 60 * minute + second) if valid else None


def time_of_day(cell: Cell) -> float | None:
    """Seconds since midnight of 13:30, 1:30 PM, 13h, 1330 UTC or the start of 13:00 - 14:00."""
    if isinstance(cell, time):
        return _seconds(cell)
    if not isinstance(cell, str):
        return None
    words = re.sub(r"^(\d\d)(\d\d) ?(utc|gmt|z)$", r"\1:\2", fold(cell).strip("[]"))
    words = _HALF_DAY.sub(r"\1m", words)
    words = re.sub(r"^(\d\d) ?- ?\d\d$", r"\1:00", words)
    parts = _TIME.fullmatch(re.split(" ?[-–] ?| to ", words)[0])
    return _clock(parts) if parts else None
