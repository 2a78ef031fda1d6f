"""A record's steps: stamps at the ends of intervals, drift, typical years, and absent steps as gaps."""

import re
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from genfolio.files._grid.cells import MAX_CELLS

Stamps = Literal["start", "end"]

_DAY = 86_400
_SAYS_END = re.compile(
    r"\b(end|ending|ends|he|fim|fin|final|termino|until|to|ate|hasta)\b|(interval|period|hour)end|\bend(time|date)"
)
_SAYS_START = re.compile(
    r"\b(start|starting|begin|beginning|inicio|inicial|from|desde)\b|(interval|period|hour)start"
)


def _ticks(index: pd.DatetimeIndex) -> NDArray[np.int64]:
    return index.to_numpy().astype("datetime64[s]").astype("int64")


def _moments(ticks: NDArray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(ticks.astype("datetime64[s]"))


def distinct(values: NDArray) -> NDArray:
    """The values in order, each once. On values that are nearly in order, it is far quicker than unique."""
    ordered = np.sort(values, kind="stable")
    return ordered[np.append(True, ordered[1:] != ordered[:-1])] if len(ordered) else ordered


def without_drift(index: pd.DatetimeIndex, notes: list[str]) -> pd.DatetimeIndex:
    """Times filled down a spreadsheet slip by a few milliseconds a row, until 13:00 is 12:59:41."""
    if len(index) < 3 or not (_ticks(index) % 60).any():
        return index
    step = pd.Timedelta(np.median(np.diff(index.sort_values()))).round("min")
    if step < pd.Timedelta(minutes=10):
        return index
    start = index[0].round("min")
    even = start + (index - start).round(step)
    if abs(even - index).max() > min(step / 10, pd.Timedelta(minutes=5)):
        return index
    notes.append("Rounded times that were seconds off their regular step.")
    return even


def interval_ends(
    index: pd.DatetimeIndex, heading: str, stated: Stamps | None, notes: list[str]
) -> tuple[pd.DatetimeIndex, NDArray]:
    """The stamps, with 23:59 as midnight, and how long after the start of its interval each one is."""
    ticks = _ticks(index)
    step = np.median(np.diff(distinct(ticks))) if len(index) > 1 and np.ptp(ticks) else _DAY
    if step >= _DAY or stated == "start":
        if stated == "end":
            notes.append("The record is not finer than daily, so its dates were kept as they are.")
        return index, np.zeros(len(index), "timedelta64[s]")
    # 24:00 may be written as 00:00 of the same day, after that day's other times.
    midnight, back = ticks % _DAY == 0, np.diff(ticks, prepend=ticks[0])
    wraps = midnight.any() and (back > 0).mean() > 0.5 and (abs(back[midnight] + _DAY - step) < 1).all()
    ticks = ticks + _DAY * midnight * wraps
    short = -ticks % int(step)
    almost = (short > 0) & (short <= 60)
    closing = step >= 300 and (short <= 60).all() and almost.any()
    closing = closing and (almost.all() or (-ticks[almost] % _DAY <= 60).all())
    ticks = ticks + short if closing else ticks
    lengths = _lengths(ticks)
    first, last = ticks.argmin(), ticks.argmax()
    whole_days = ticks[first] % _DAY == lengths[first] and ticks[last] % _DAY == 0
    signs = {
        "as was stated": stated == "end",
        "as the heading says": _SAYS_END.search(heading) and not _SAYS_START.search(heading),
        "since each day's 00:00 comes after its other times": wraps,
        "since they stop just short of it, as in 23:59": closing,
        "since they run from one step after midnight to midnight": whole_days
        and not _SAYS_START.search(heading),
    }
    reason = next((reason for reason, seen in signs.items() if seen), None)
    if reason is None:
        return index, np.zeros(len(index), "timedelta64[s]")
    notes.append(f"Each time marks the end of its interval, {reason}. Values are dated by the start.")
    return _moments(ticks), lengths.astype("timedelta64[s]")


def _lengths(ticks: NDArray) -> NDArray:
    """The seconds since the stamp before, or the nearby step where that spans a gap or a clock change."""
    ordered = distinct(ticks)
    steps = pd.Series(np.diff(ordered, prepend=ordered[0]))
    shares = steps[1:].value_counts(normalize=True)
    usual = [shares.index[0], *shares.index[(shares > 0.05) & (shares.index <= 3600)]]
    return steps.where(steps.isin(usual)).ffill().bfill().to_numpy("int64")[np.searchsorted(ordered, ticks)]


def on_one_year(record: pd.Series, notes: list[str]) -> pd.Series:
    """A typical meteorological year takes each of its twelve months from a different year."""
    if not 8_700 < len(record) < 110_000 or record.index.max() - record.index.min() < pd.Timedelta(days=400):
        return record
    starts = record.index.to_numpy().astype("datetime64[M]")
    months = pd.DatetimeIndex(np.unique(starts))
    if sorted(months.month) != list(range(1, 13)):
        return record
    year = 2000 if ((record.index.month == 2) & (record.index.day == 29)).any() else 2001
    notes.append(f"The months come from different years, as in a typical year. All were dated in {year}.")
    moved = (starts.astype(int) % 12 + 12 * (year - 1970)).astype("datetime64[M]")
    return record.set_axis(pd.DatetimeIndex(record.index.to_numpy() - starts + moved))


def with_gaps(record: pd.Series, notes: list[str]) -> pd.Series:
    """A sorted record with NaN at each step that it lacks, if it has a regular step."""
    index = record.index
    if len(index) < 3:
        return record
    ticks = _ticks(index)
    monthly = False
    if np.diff(ticks).min() >= _DAY:
        months = np.asarray(12 * index.year + index.month - 1)
        monthly = np.diff(months).min() > 0
        ticks = months if monthly else ticks
    steps = np.diff(ticks)
    step = steps.min()
    absent = (ticks[-1] - ticks[0]) // step + 1 - len(ticks)
    usual = (steps == step).mean()
    if not absent or (steps % step).any() or absent > MAX_CELLS:
        return record
    if not monthly and step < 3600 and _longest_run((steps > step) & (steps <= 3600)) >= 23:
        notes.append("The length of the step changes within the record, and each step was kept as it is.")
        return record
    if absent > len(ticks) and (usual < 0.8 or len(ticks) < 6):
        return record
    lacking = np.setdiff1d(np.arange(ticks[0], ticks[-1], step), ticks, assume_unique=True)
    extra = _in_months(lacking, index) if monthly else _moments(lacking)
    if step == _DAY and len(index) > 5 and (index.day_of_week < 5).all():
        extra = extra[extra.day_of_week < 5]  # a market's weekends are not gaps
    if extra.empty:
        return record
    notes.append(
        f"The file has no row for {len(extra):,} step(s), the first {extra[0]:%Y-%m-%d}; they are gaps."
    )
    return record.reindex(index.union(extra))


def _longest_run(flags: NDArray[np.bool_]) -> int:
    return int(np.diff(np.flatnonzero([True, *~flags, True])).max()) - 1


def _in_months(months: NDArray, like: pd.DatetimeIndex) -> pd.DatetimeIndex:
    starts = pd.DatetimeIndex((months - 12 * 1970).astype("datetime64[M]").astype("datetime64[s]"))
    if like.is_month_end.all():
        return starts + pd.offsets.MonthEnd(0)
    return starts + pd.Timedelta(days=min(like[0].day, 28) - 1)
