"""From the times that a file writes to a record's time axis: sorted, on one clock, by intervals' starts."""

import re
import warnings
from datetime import timezone, tzinfo

import numpy as np
import pandas as pd

from genfolio._checks import Floats
from genfolio.files import _clock, _steps
from genfolio.files._block import Block
from genfolio.files._cells import fold
from genfolio.files._columns import Options
from genfolio.files._timeline import Timeline

_ON_THE_CLOCK = re.compile(r"\b(times?|time ?zone|time ?stamps?|dates?|hours?|horas?|horario|fuso)\b.{0,60}")


def record(block: Block, values: Floats, timeline: Timeline, options: Options) -> pd.Series:
    """The values by their times. If some time is repeated, they are left in the order of the file."""
    notes = block.notes
    dated = np.flatnonzero(~np.isnat(timeline.times))
    index = pd.DatetimeIndex(timeline.times[dated])
    # The words of "IntervalEnd" and "DateTimeUTC" are told apart by their capitals.
    heading = fold(" ".join(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", block.names[n]) for n in timeline.columns))
    exact = _steps.interval_ends(index, heading, "start" if timeline.starts else options.stamps, notes)
    index, lag = _steps.without_drift(exact[0], notes), exact[1]
    zone, is_certain = _zone(block, timeline, heading, options.time_zone)
    converted = _clock.CHANGED in notes
    series = _clock.standard_time(
        pd.Series(values[dated], index),
        lag,
        zone if is_certain and not converted else None,
        block.source,
        notes,
    )
    if series.index.has_duplicates:
        return series
    _warn_of_stray_date(block, index, dated)
    series = _steps.with_gaps(_steps.on_one_year(series, notes).sort_index(), notes)
    offset = None
    if zone is not None:
        series, offset = _clock.off_summer_time(series, zone, notes)
    series.index = pd.DatetimeIndex(series.index.to_numpy(), name="date").as_unit("us")
    series.attrs.update(utc_offset=offset, clock_changes=_clock.CHANGED in notes)
    return series


def _zone(block: Block, timeline: Timeline, heading: str, stated: str | None) -> tuple[tzinfo | None, bool]:
    """The record's zone, and whether its times surely follow it. Files headed CET may or may not."""
    given = None if stated is None else _clock.named_zone(stated)
    place = _clock.place_in(fold(" ".join(block.names[n] for n in timeline.columns)))
    if own := timeline.zone or (None if place else _clock.zone_in(heading)):
        if given is not None and given != own:
            block.notes.append(f"The file gives its times in {own}, so the time zone {stated} was not used.")
        return own, isinstance(own, timezone)
    if given or place:
        return given or place, True
    remarks = (found[0] for remark in block.remarks if (found := _ON_THE_CLOCK.search(fold(remark))))
    # A remark with a time of day in it says when the file was made.
    untimed = (words for words in remarks if not re.search(r"(?<![-+\d])\d\d?:\d\d", words))
    mentioned = {_clock.place_in(words) or _clock.zone_in(words) for words in untimed}
    mentioned.discard(None)
    return (mentioned.pop() if len(mentioned) == 1 else None), False


def _warn_of_stray_date(block: Block, index: pd.DatetimeIndex, rows: np.ndarray) -> None:
    """A mistyped year would stretch the record, and could pass for its latest value."""
    if len(index) < 12:
        return
    order = np.argsort(index.to_numpy(), kind="stable")
    gaps = np.diff(index[order])
    for end, gap in ((order[0], gaps[0]), (order[-1], gaps[-1])):
        if gap <= np.timedelta64(180, "D") or gap <= 6 * np.median(gaps):
            continue
        rest = index.delete(end)
        in_order = rest.is_monotonic_increasing or rest.is_monotonic_decreasing
        if gap > rest.max() - rest.min() or (in_order and 0 < end < len(rest)):
            warnings.warn(
                f"{block.source}, row {block.lines[rows[end]]}: {index[end]:%Y-%m-%d} is far from the other "
                f"dates, {rest.min():%Y-%m-%d} to {rest.max():%Y-%m-%d}. If it is mistyped, correct it.",
                stacklevel=5,
            )
