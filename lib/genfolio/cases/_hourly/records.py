"""The files that a case names, joined into one table of hours, and its whole years as arrays."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from genfolio._checks import Floats
from genfolio._errors import Caution, InputError
from genfolio._tables import Case
from genfolio.cases._advice import joined
from genfolio.cases._hourly.tables import LOAD, PRICE
from genfolio.drivers._hourly.calendar import HOURS, in_calendar_order, years_back
from genfolio.drivers._hourly.record import (
    FAR_FROM_NOON,
    by_hour,
    check_units,
    clock_cautions,
    complete_hours,
    fleet_size,
    solar_noon,
    time_of_day,
)
from genfolio.files._columns.clock import named_zone, utc_offset
from genfolio.files._columns.units import in_unit

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Joined:
    """offset: the hours by which the table's clock is ahead of UTC, if that is known.

    notes: what the readers skipped, assumed or converted.
    """

    hours: pd.DataFrame
    offset: float | None
    cautions: tuple[str, ...]
    notes: tuple[str, ...]


def named(case: Case) -> bool:
    return bool(case._models_of_rows["records"])


def series(case: Case) -> list[str]:
    """price, load and then the sources. A replayed record may lack the load."""
    names = list(case["records"]["series"] if named(case) else case["series"].index)
    return list(dict.fromkeys([PRICE, *([LOAD] if LOAD in names else []), *names]))


def market_offset(settings: Any) -> float | None:
    if settings.time_zone is None:
        return None
    seasons = pd.date_range(
        f"{settings.last_year or settings.base_year or 2025}-01-15", periods=2, freq="180D"
    )
    return utc_offset(seasons, named_zone(settings.time_zone))


def kept(case: Case, what: str, make: Callable[[], T]) -> T:
    """Something made from the records, shared by the variants of the case that read them alike."""
    settings = case.settings
    key = (
        what,
        *case._models_of_rows["records"],
        settings.time_zone,
        settings.first_year,
        settings.last_year,
    )
    if key not in case._linked.fitted:
        case._linked.fitted[key] = make()
    return case._linked.fitted[key]


def joined_records(case: Case) -> Joined:
    return kept(case, "record", lambda: _joined(case))


def on_clock(record: pd.Series, offset: float | None) -> pd.Series:
    """Hourly means on the market's clock. A record of no known zone is taken to be on it already."""
    own = record.attrs.get("utc_offset")
    shift = pd.Timedelta(hours=0 if own is None or offset is None else offset - own)
    name = f"{record.attrs.get('source', 'The record')}, column {record.name!r},"
    return by_hour(name, pd.Series(record.to_numpy(), record.index + shift))


def _joined(case: Case) -> Joined:
    settings, rows, read = case.settings, case._models_of_rows["records"], []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        for row in rows:
            try:
                read.append(_read(case, row))
            except InputError as fault:
                raise InputError(f"The record of {row.series!r} in {case.path.name}: {fault}") from None
    cautions: list[str] = [Caution.of(one.message) for one in caught if one.category is UserWarning]
    offsets = [record.attrs["utc_offset"] for record in read]
    offset = market_offset(settings)
    if offset is None:
        offset = next((known for known in offsets if known is not None), None)
        if offset is not None and None in offsets:
            cautions.append(
                Caution(
                    f"{read[offsets.index(None)].attrs['source']} names no time zone, so it was taken to be "
                    f"on UTC{offset:+g}, like {read[offsets.index(offset)].attrs['source']}.",
                    "If it is not, set its history_time_zone.",
                )
            )
        elif offset is None and len(files := dict.fromkeys(record.attrs["source"] for record in read)) > 1:
            cautions.append(
                Caution(
                    f"{joined(list(files), 4, 'files')} name no time zone, so they were taken to be on one "
                    "clock. A shift of one hour between them would change every capture rate.",
                    "Set time_zone if they share a clock, and each one's history_time_zone if they do not.",
                )
            )
    parts: dict[str, list[pd.Series]] = {name: [] for name in series(case)}
    for row, record in zip(rows, read, strict=True):
        parts[row.series].append(on_clock(record, offset) * row.multiplier)
    hours = pd.concat({name: _end_to_end(name, own) for name, own in parts.items()}, axis=1, sort=True)
    years = hours.index.year
    hours = hours[(years >= (settings.first_year or 0)) & (years <= (settings.last_year or np.inf))]
    if hours.dropna(how="all").empty:
        raise InputError(
            f"The records of {case.path.name} run from {years[0]} to {years[-1]}, so first_year and "
            "last_year leave none of them. Change those settings."
        )
    if settings.time_zone is None and offset is not None:
        cautions += _not_local(hours, offset)
    notes = [f"{record.attrs['source']}: {note}" for record in read for note in record.attrs["notes"]]
    hours = hours.asfreq("h").rename_axis("start")
    return Joined(hours, offset, tuple(dict.fromkeys(cautions)), tuple(dict.fromkeys(notes)))


def _read(case: Case, row: Any) -> pd.Series:
    record = case._history(row)
    try:
        record, conversion = in_unit(record, "/MWh" if row.series == PRICE else "MW")
    except InputError as fault:
        if row.series == PRICE:
            raise
        try:
            share = in_unit(record, "fraction")[0]
        except InputError:
            raise fault from None
    else:
        record.attrs["notes"] += (conversion,) if conversion else ()
        return record
    if row.multiplier == 1:
        raise InputError(
            f"it is in {record.attrs['unit']}, so it is a capacity factor, and MW are needed. Set its "
            "multiplier to the installed MW."
        )
    return share


def _end_to_end(name: str, parts: Iterable[pd.Series]) -> pd.Series:
    """Yearly files may repeat an hour at their ends, but must then agree on it."""
    by_hour = pd.concat(parts).dropna().groupby(level=0)
    least, most = by_hour.min(), by_hour.max()
    if (differ := ~np.isclose(least, most, rtol=0.01)).any():
        raise InputError(
            f"The records of {name!r} overlap and disagree in {differ.sum():,} hour(s), from "
            f"{least.index[differ][0]:%Y-%m-%d %H:%M}. Rows of one series are joined in time, and are not "
            "added. Give different sources different names, and check each file's time zone."
        )
    return by_hour.mean()


def _not_local(hours: pd.DataFrame, offset: float) -> list[str]:
    noons = {name: solar_noon(hours[name]) for name in hours.columns.drop([PRICE, LOAD], errors="ignore")}
    return [
        f"The hours are on UTC{offset:+g}, where {name} peaks at {time_of_day(noon)}, so they are "
        "not local time. Set time_zone to the market's own."
        for name, noon in noons.items()
        if noon is not None and abs(noon - 12) > FAR_FROM_NOON
    ][:1]


# A record's own years, as arrays of 8,760 hours.

_COMPLETE = 0.9  # the share of a year's hours that must be known for the year to be replayed


@dataclass(frozen=True, eq=False)
class Years:
    """hours: each column as years × 8,760. profiles: the same with growth divided out, and a mean of 1."""

    labels: list[int]
    hours: dict[str, Floats]
    profiles: dict[str, Floats]
    cautions: tuple[str, ...]


def by_year(record: pd.DataFrame) -> dict[int, pd.DataFrame]:
    """Twelve months at a time, back from the last complete hour. Each takes its main calendar year."""
    complete = complete_hours(record)
    record = record.loc[: complete[-1]]
    end = complete[-1] - pd.Timedelta(days=1)  # a change of zone may carry a few hours into January
    last = end.year - (end.month <= 6)
    parts = record.groupby(years_back(record.index))
    return {last - int(back): year for back, year in reversed(list(parts))}


def replayed(case: Case) -> Years:
    def make() -> Years:
        joined = joined_records(case)
        record = joined.hours
        try:
            check_units(record)
            return whole_years(
                "The record", record, clock_cautions(record, zone_is_known=joined.offset is not None)
            )
        except InputError as fault:
            raise InputError(f"The records of {case.path.name} cannot be replayed. {fault}") from None

    return kept(case, "replay", make)


def whole_years(name: str, record: pd.DataFrame, cautions: list[str]) -> Years:
    """The years that are nearly complete. An absent hour is copied from the nearest day that has it."""
    years = {label: in_calendar_order(year) for label, year in by_year(record).items()}
    known = {label: int(year.notna().all(axis=1).sum()) for label, year in years.items()}
    labels = [label for label in years if known[label] >= _COMPLETE * HOURS]
    if not labels:
        raise InputError(
            f"{name} is too short, or has too many gaps: its fullest twelve months have "
            f"{max(known.values()):,} complete hours, and {_COMPLETE * HOURS:,.0f} are needed. Give "
            "at least one whole year. If an empty cell stands for no output, write 0 in it."
        )
    if short := [
        f"{label} ({known[label]:,} hours)" for label in years if label not in labels and known[label] > 24
    ]:
        cautions.append(f"{name} has incomplete years, which are not used: {', '.join(short)}.")
    if absent := sum(HOURS - known[label] for label in labels):
        cautions.append(
            f"{name} lacks a value in {absent:,} hour(s). Each is copied from that hour of the nearest day."
        )
    outputs = record.drop(columns=PRICE, errors="ignore").clip(lower=0)
    relative = record.assign(**{one: own / fleet_size(own)[0] for one, own in outputs.items()})
    steady = {label: in_calendar_order(year) for label, year in by_year(relative).items()}
    hours = {one: np.array([_filled(years[label][one]) for label in labels]) for one in record}
    profiles = {one: np.array([_filled(steady[label][one]) for label in labels]) for one in outputs}
    hours |= {one: hours[one].clip(min=0) for one in outputs}
    return Years(labels, hours, {one: own / own.mean() for one, own in profiles.items()}, tuple(cautions))


def _filled(year: pd.Series) -> Floats:
    days = year.to_numpy().reshape(-1, 24).copy()
    for hour in days.T:
        known, absent = np.flatnonzero(~np.isnan(hour)), np.flatnonzero(np.isnan(hour))
        if not known.size:
            raise InputError(f"{year.name} lacks the same hour on every day of a year. Fill it in.")
        hour[absent] = hour[known[np.abs(absent[:, None] - known).argmin(axis=1)]]
    return days.ravel()
