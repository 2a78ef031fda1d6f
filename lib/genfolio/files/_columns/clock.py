"""Time zones and clock changes: a record goes on standard time, with its offset from UTC if that is known."""

import re
import warnings
from collections.abc import Iterable, Iterator
from datetime import timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from genfolio import _checks
from genfolio._errors import InputError
from genfolio.files._columns.calendar import Times
from genfolio.files._columns.steps import distinct
from genfolio.files._grid.cells import fold
from genfolio.files._grid.dates import ZONE_HOURS

# One zone for each rule of changing the clocks. Only the rule matters, not the zone's offset.
_ZONES = (
    *("Europe/Berlin", "Europe/Lisbon", "Europe/London", "Europe/Helsinki", "America/New_York"),
    *("America/Sao_Paulo", "America/Santiago", "America/Mexico_City", "Australia/Sydney", "Pacific/Auckland"),
    *("America/Asuncion", "Atlantic/Azores", "Africa/Cairo", "Asia/Jerusalem", "Asia/Tehran"),
)
_SEASONAL = {"cest": "Europe/Berlin", "eest": "Europe/Helsinki", "wet/west": "Europe/Lisbon"}
_SEASONAL |= {
    "cet": "Europe/Berlin",
    "eet": "Europe/Helsinki",
    "bst": "Europe/London",
    "mesz": "Europe/Berlin",
}
_SEASONAL |= {"edt": "America/New_York", "cdt": "America/Chicago", "mdt": "America/Denver"}
_SEASONAL |= {"pdt": "America/Los_Angeles", "aedt": "Australia/Sydney", "nzdt": "Pacific/Auckland"}
_FIXED = [name for name in ZONE_HOURS if name not in ("z", "utc", "gmt", "wet", "west")]  # two are words
_OFFSET = r"(?:utc|gmt) ?(?:([-+−]) ?(\d\d?(?:\.\d+)?)(?::?(\d\d))?)?"
_HOUR = np.timedelta64(1, "h")
CHANGED = "The clocks change within the record, so all its times were put on standard (winter) time."


def named_zone(name: object) -> tzinfo:
    """The zone that a user states, as "Europe/Lisbon", "UTC" or "UTC-3"."""
    words = fold(name)
    if re.fullmatch(_OFFSET, words) and (fixed := zone_in(words)):
        return fixed
    try:
        return ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        known = _zone_names()
    if words in known:
        return ZoneInfo(known[words])
    by_city = [zone for spelt, zone in sorted(known.items()) if spelt.endswith(f"/{words}")]
    hint = f"Did you mean {by_city[0]!r}?" if by_city else _checks.nearest(str(name), known.values())
    raise InputError(
        f"{name!r} is not a time zone. Give a name such as Europe/Lisbon or America/Sao_Paulo, or a fixed "
        f"offset such as UTC or UTC-3. {hint if hint.startswith('Did') else ''}".strip()
    )


@cache
def _zone_names() -> dict[str, str]:
    return {fold(zone): zone for zone in available_timezones()}


def place_in(heading: str) -> ZoneInfo | None:
    """The zone that a folded heading names in full, as in "time (europe/berlin)"."""
    names = [name for name in _zone_names() if "/" in name and name in heading] if "/" in heading else []
    return ZoneInfo(_zone_names()[max(names, key=len)]) if names else None


def zone_in(heading: str) -> tzinfo | None:
    """The zone that a folded heading names, as in "utc start", "hour (gmt-3)" or "mtu (cet/cest)"."""
    if seasonal := re.search(rf"\b({'|'.join(_SEASONAL)})\b", heading):
        return ZoneInfo(_SEASONAL[seasonal[1]])
    if found := re.search(rf"\b{_OFFSET}(?![a-z\d])", heading):
        hours = float(found[2] or 0) + int(found[3] or 0) / 60
        ahead = hours if found[1] == "+" else -hours
        return timezone(timedelta(hours=ahead)) if hours <= 14 else None
    if found := re.search(rf"\b({'|'.join(_FIXED)})\b", heading):
        return timezone(timedelta(hours=ZONE_HOURS[found[1]]))
    return None


def utc_offset(index: pd.DatetimeIndex, zone: tzinfo) -> float:
    """In hours: the zone's smallest offset during the record, which is the clock that it is put on."""
    sample = [*index[:: len(index) // 500 + 1], index[-1]]
    return min(zone.utcoffset(moment.to_pydatetime()) or timedelta() for moment in sample) / timedelta(
        hours=1
    )


def off_summer_time(record: pd.Series, zone: tzinfo, notes: list[str]) -> tuple[pd.Series, float]:
    """A sorted record on standard time, even if it is all in summer, and its hours ahead of UTC."""
    index = pd.DatetimeIndex(record.index)
    own = utc_offset(index, zone)
    standard = min(own, utc_offset(pd.date_range(f"{index[0].year}-01-15", periods=2, freq="180D"), zone))
    if CHANGED in notes:
        return record, standard
    if own == standard or len(index) < 2 or np.diff(index).min() >= 24 * _HOUR:
        return record, own
    notes.append(f"The record is in summer time, so it was put on standard time, UTC{standard:+g}.")
    return record.set_axis(index - pd.Timedelta(hours=own - standard)), standard


def standard_time(
    record: pd.Series, lag: NDArray, zone: tzinfo | None, source: str, notes: list[str]
) -> pd.Series:
    """The record, in file order, by the starts of its intervals and on standard time.

    lag: how long after its start each interval is stamped. zone: the one that the clock is known to follow.
    Without one, the times are converted only if some rule of clock changes explains their odd hours.
    """
    starts = record.set_axis(record.index - lag)
    steps = np.diff(distinct(starts.index.to_numpy()))
    if not steps.size or steps.min() > _HOUR:
        return starts
    repeats = len(steps) + 1 < len(record)
    if isinstance(zone, ZoneInfo):
        converted = next(_conversions(record, lag, [zone]), None)
    elif repeats or (zone is None and (record.hasnans or (steps != steps[0]).any())):
        found = _conversions(record, lag, _ZONES if repeats else _changing_at_a_gap(starts))
        converted = next((one for one in found if repeats or _closes_a_gap(starts, one)), None)
    else:
        return starts
    if converted is not None:
        notes += [] if converted.index.equals(starts.index) else [CHANGED]
        return converted
    if repeats and (merged := _without_stray_hours(starts, source, notes)) is not None:
        return standard_time(merged, lag[: len(merged)] * 0, zone, source, notes)
    if isinstance(zone, ZoneInfo) and not repeats:
        raise _not_in_zone(starts, zone, source)
    return starts


def _changing_at_a_gap(record: pd.Series) -> Iterator[str]:
    """The zones whose clocks change across some gap. Trying every zone on a long record is slow."""
    times = distinct(record.dropna().index.to_numpy())
    steps = np.diff(times)
    gaps = np.flatnonzero(steps > _HOUR)
    for zone in _ZONES:
        before, after = (_localised(pd.DatetimeIndex(times[at]), zone) for at in (gaps, gaps + 1))
        if (after - before != steps[gaps]).any():
            yield zone


def _conversions(record: pd.Series, lag: NDArray, zones: Iterable[str | tzinfo]) -> Iterator[pd.Series]:
    """An interval that ends as the clocks change may be stamped by the old clock or by the new one."""
    newest_first = (np.diff(record.index) < np.timedelta64(0)).mean() > 0.5
    for zone in zones:
        for earlier in (lag, lag * 0) if lag.any() else (lag,):
            index = record.index - earlier
            summer = ~index.duplicated(keep="last" if newest_first else "first")
            local = index.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
            kept = local.notna()
            if record[~kept].isna().all() and not local[kept].has_duplicates:
                yield pd.Series(record.to_numpy()[kept], _standard(local[kept]) - (lag - earlier)[kept])


def _standard(local: pd.DatetimeIndex) -> pd.DatetimeIndex:
    utc = local.tz_convert(None)
    return utc + (local.tz_localize(None) - utc).min()


def _closes_a_gap(before: pd.Series, after: pd.Series) -> bool:
    """With no hour repeated, the only sign of a clock change is one absent hour, exactly at the change."""
    old, new = (np.diff(np.sort(record.dropna().index)) for record in (before, after))
    if not old.size:
        return False
    shortened = new < old
    exact = (new[shortened] == new.min()).all() and shortened.any()
    return bool(exact and new.min() <= old.min())


def _without_stray_hours(record: pd.Series, source: str, notes: list[str]) -> pd.Series | None:
    """Publishers sometimes put the extra hour of a clock change on the wrong night."""
    again = record.index[record.index.duplicated()]
    hours = again.floor("h").unique()
    once_a_year = not again.has_duplicates and not hours.year.has_duplicates
    if not (once_a_year and hours.hour.isin((23, 0, 1, 2, 3)).all() and len(record) > 24 * len(again)):
        return None
    notes.append(
        f"The hour from {hours[0]:%Y-%m-%d %H:%M} is given twice, as at a clock change, though no known "
        f"change falls on that night. Took the mean of the two values, for {len(hours)} such hour(s)."
    )
    warnings.warn(f"{source}: {notes[-1]}", stacklevel=6)
    return record.groupby(level=0, sort=False).mean()


def _not_in_zone(record: pd.Series, zone: ZoneInfo, source: str) -> InputError:
    index = record.dropna().index
    skipped = index[index.tz_localize(zone, ambiguous=np.ones(len(index), bool), nonexistent="NaT").isna()]
    return InputError(
        f"{source} has a value at {skipped[0]:%Y-%m-%d %H:%M}, a time that the clocks of {zone} skip when "
        "summer time starts. If the file keeps one clock all year, "
        f"set time_zone='UTC{utc_offset(index, zone):+g}' or the offset of that clock. If the hour was "
        "filled in, delete its row."
    )


def counted_hours(days: Times, since_midnight: NDArray, notes: list[str]) -> Times:
    """Days of 23, 24 or 25 hours whose intervals are numbered from midnight, as standard time."""
    last = pd.Series(since_midnight).groupby(days).max() // _HOUR
    length = 25 if (last == 24).any() else 23
    odd = pd.DatetimeIndex(last.index[last == length - 1])
    for zone in _ZONES if len(odd) else ():
        start, end = (_localised(day, zone) for day in (odd, odd + pd.Timedelta(days=1)))
        explained = end - start == length * _HOUR
        if explained.all() or (length == 23 and explained[:-1].all() and explained.any()):
            notes.append(CHANGED)
            return _standard(_localised(pd.DatetimeIndex(days), zone) + since_midnight).to_numpy()
    return days + since_midnight


def _localised(times: pd.DatetimeIndex, zone: str) -> pd.DatetimeIndex:
    return times.tz_localize(zone, ambiguous=np.ones(len(times), bool), nonexistent="shift_forward")
