"""Layouts that exchanges, weather services and loggers use. Every number here is invented."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from genfolio import InputError, _running, files, read_case
from genfolio.files._grid import plain

LAYOUTS = Path(__file__).parent / "layouts"
START = pd.Timestamp("2023-01-13")
VALUES = np.random.default_rng(4).uniform(20, 90, 96).round(2)


@pytest.mark.parametrize(
    ("file", "column", "count", "mean", "step"),
    [
        ("header_one_longer.csv", None, 48, 60.5433, "h"),
        ("trailer_row.csv", "RRP", 48, 60.5433, "h"),
        ("weather.epw", "wind speed", 48, 5.85187, "h"),
        ("logger_four_header_rows.csv", "Spd80m", 36, 7.02361, "10min"),
        ("hour_and_interval.csv", None, 96, 61.46, "15min"),
        ("date_in_title_hours_across.txt", "Precio A", 24, 61.5042, "h"),
    ],
)
def test_saved_files(file, column, count, mean, step):
    record = files.read_series(LAYOUTS / file, column)
    assert record.index.tolist() == pd.date_range(START, periods=count, freq=step).tolist()
    assert record.to_numpy().mean() == pytest.approx(mean, rel=2e-6)


def test_a_ticker_below_the_headings():
    record = files.read_series(LAYOUTS / "three_header_rows.csv", "Close")
    assert (len(record), record.to_numpy().mean()) == (20, pytest.approx(59.2085))


def test_the_extra_hour_on_the_wrong_night():
    with pytest.warns(UserWarning, match="2019-02-15 23:00 is given twice"):
        record = files.read_series(LAYOUTS / "extra_hour_rows.xlsx", "SUDESTE")
    assert (len(record), round(record.mean(), 1)) == (144, 202.9)


def test_cells_merged_down_a_column():
    ods, xlsx = (read_case(LAYOUTS / f"merged_down.{suffix}")["plants"] for suffix in ("ods", "xlsx"))
    pd.testing.assert_frame_equal(ods, xlsx)
    assert ods["group"].tolist() == ["clean", "clean", "other"]


def down(head, row, foot="", minutes=60, count=48):
    """row may use the start t, the end e, the value v (c with a comma), the count n, and the period h."""
    step = pd.Timedelta(minutes=minutes)
    rows = [
        row.format(
            t=START + n * step,
            e=START + (n + 1) * step,
            v=value,
            c=str(value).replace(".", ","),
            n=n + 1,
            h=n % (1440 // minutes) + 1,
        )
        for n, value in enumerate(VALUES[:count])
    ]
    return "\n".join([head, *rows, foot]), minutes, count


def across(head, labels, starts, minutes=60):
    """starts: the cells before the values of each day."""
    days = VALUES[: len(labels) * len(starts)].reshape(len(starts), -1)
    rows = [",".join([start, *map(str, day)]) for start, day in zip(starts, days, strict=True)]
    return "\n".join([",".join([head, *labels]), *rows]), minutes, days.size


HOURS, DAYS = range(1, 25), ["2023-01-13", "2023-01-14"]
INVENTED = {
    "hour ending": (
        down("Delivery Date,Hour Ending,Hub,Price ($/MWHr),DSTFlag", "{t:%m/%d/%Y},{h:02}:00,NORTH,{v},N"),
        None,
        "$/MWHr",
    ),
    "end before start": (
        down("INTERVALENDTIME_GMT,INTERVALSTARTTIME_GMT,NODE,LMP", "{e:%FT%T}-00:00,{t:%FT%T}-00:00,X,{v}"),
        None,
        None,
    ),
    "end alone": (down("INTERVALENDTIME_GMT,LMP", "{e:%F %T},{v}", count=30), None, None),
    "two clocks": (
        down(
            "datetime_beginning_utc,datetime_ending_utc,lmp",
            "{t:%m/%d/%Y %I:%M:%S %p},{e:%m/%d/%Y %I:%M:%S %p},{v}",
        ),
        None,
        None,
    ),
    "from and to": (
        down(
            "Datum von;Datum bis;Zone [€/MWh] Originalauflösungen",
            "{t:%d.%m.%Y %H:%M};{e:%d.%m.%Y %H:%M};{c}",
        ),
        None,
        "€/MWh",
    ),
    "half-hour periods": (
        down("HDR,SYSTEM PRICES\nSettlementDate,SettlementPeriod,Price", "{t:%F},{h},{v}", "FTR,96", 30, 96),
        None,
        None,
    ),
    "ends of half-hours": (
        down("REGION,SETTLEMENTDATE,DEMAND,RRP,TYPE", "X1,{e:%Y/%m/%d %T},7{v},{v},TRADE", "", 30, 96),
        "RRP",
        None,
    ),
    "parts of a date, no headings": (down("DAYAHEAD;", "{t:%Y;%m;%d};{h};{v};1{v};", "*"), "column 5", None),
    "legend above": (
        down(
            "-BEGIN HEADER-\nDates (month/day/year): 01/13/2023 through 01/14/2023\nParameter(s):\n"
            "WS50M     Wind Speed at 50 Meters (m/s)\n-END HEADER-\nYEAR,MO,DY,HR,WS50M",
            "{t:%Y,%m,%d,%H},{v}",
        ),
        None,
        "m/s",
    ),
    "legend of codes": (
        down(
            "# Data provided for site 1\n#  TS  parameter  Description\n"
            "#  699  00060  Discharge, cubic feet per second (Mean)\n#\n"
            "agency_cd\tsite_no\tdatetime\t699_00060\t699_00060_cd\n5s\t15s\t20d\t14n\t10s",
            "AG\t0101\t{t:%F %H:%M}\t{v}\tA",
        ),
        "699_00060",
        "cubic feet per second",
    ),
    "commented header": (
        down(
            "# FH : Hourly mean wind speed (in 0.1 m/s)\n# STN,YYYYMMDD,   HH,   FH",
            "  260,{t:%Y%m%d},  {h},  {v}",
        ),
        "FH",
        "in 0.1 m/s",
    ),
    "a table of details above": (
        down(
            "latitude,longitude,utc_offset_seconds,timezone\n38.7,-9.1,0,GMT\n\ntime,wind_speed_100m (km/h)",
            "{t:%FT%H:%M},{v}",
        ),
        None,
        "km/h",
    ),
    "details with no gap": (
        down(
            "Source,Location ID,Latitude,Time Zone,Wind Speed Units\nModel,15,33.1,-7,knots\n"
            "Year,Month,Day,Hour,Minute,Wind Speed",
            "{t:%Y,%m,%d,%H,%M},{v}",
        ),
        None,
        "knots",
    ),
    "digits run together": (
        down("STATIONS_ID;MESS_DATUM;QN_3;F;eor", "  44;{t:%Y%m%d%H};  10;  {v};eor"),
        "F",
        None,
    ),
    "units in a row": (down("Date (GMT+1),Solar\n,Power (kW)", "{t:%FT%H:%M}+01:00,{v}"), None, "kW"),
    "unit in the title": (
        down("Unidades: MW\n\nData e Hora;Eólica;Solar", "{t:%F %T};{c};0", "", 15),
        "eolica",
        "MW",
    ),
    "a counter beside the values": (down("TIMESTAMP,RECORD,Speed_mph", "{t:%F %T},{n},{v}"), None, "mph"),
    "one day down": (
        down("Prices for 13 January 2023\nCreated 12/01/2023\nHour,Price", "{h},{v}", count=24),
        None,
        None,
    ),
    "one day's ranges": (
        down("Delivery day: 2023-01-13\n\nHours,Price", "{t:%H:%M} - {e:%H:%M},{v}", count=24),
        None,
        None,
    ),
    "one day across": (
        across("Day Ahead LMPs\n01/13/2023\n\nNode,Value", [f"HE {h}" for h in HOURS], ["Hub,LMP"]),
        None,
        None,
    ),
    "quarters across": (
        across(
            "Fecha Emisión :12/01/2023 - 13:00,,13/01/2023\n\n",
            [f"H{h}Q{q}" for h in HOURS for q in "1234"],
            ["Precio (EUR/MWh)"],
            15,
        ),
        "Precio",
        "EUR/MWh",
    ),
    "two days across": (
        across("Date,Zone", [str(h) for h in HOURS], [f"{day},A" for day in DAYS]),
        None,
        None,
    ),
    "clock across": (
        across("Date", [f"{n // 2:02}:{n % 2 * 30:02}" for n in range(48)], DAYS, 30),
        None,
        None,
    ),
    "clock across, by ends": (
        across("Date", [f"{n // 2 % 24:02}:{n % 2 * 30:02}" for n in range(1, 49)], DAYS, 30),
        None,
        None,
    ),
    "periods across": (across("Date", [str(n) for n in range(1, 49)], DAYS, 30), None, None),
    "midnight last in its day": (down("Date,Time,Price", "{t:%F},{e:%H:%M},{v}"), None, None),
    "hour from 0, quarter from 1": (
        (
            "Date,Hour,Quarter,Price\n"
            + "\n".join(f"2023-01-13,{n // 4},{n % 4 + 1},{v}" for n, v in enumerate(VALUES)),
            15,
            96,
        ),
        None,
        None,
    ),
}


@pytest.mark.parametrize("layout", INVENTED)
def test_invented_layouts(layout, saved):
    (content, minutes, count), column, unit = INVENTED[layout]
    record = files.read_series(saved(content), column)
    assert record.index.tolist() == pd.date_range(START, periods=count, freq=f"{minutes}min").tolist()
    assert record.tolist() == VALUES[:count].tolist()
    assert record.attrs["unit"] == unit


def test_two_days_in_a_title_are_not_guessed_between(saved):
    content, *_ = down("Auction of 12/01/2023 for 13/01/2023\n\nHour,Price", "{h},{v}", count=24)
    with pytest.raises(InputError, match="has no dates"):
        files.read_series(saved(content))


def long_file(rows, zone="São Simão"):
    hours = pd.date_range("2023-01-01", periods=rows, freq="h")
    values = np.random.default_rng(1).gamma(4, 15, rows).round(2)
    return ["time,zone,price", *(f"{hour},{zone},{value}" for hour, value in zip(hours, values, strict=True))]


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        *("", ",,", "time,zone,price", "# restarted", "Total,,5", "2023-01-21 20:00:00,São Simão", "------"),
        *(
            f"2023-01-21 20:00:00,São Simão,{cell}"
            for cell in ("", "n/a", "1e2", "1-2", "-", " 7", "7,5", "inf")
        ),
        *(
            f"2023-01-21 20:00:00,São Simão,{cell}"
            for cell in ('"7"', "-9999", "8%", "1.2.3", "\xa07", "1_0", "７")
        ),
        *(
            f"{time},São Simão,7"
            for time in ("2023-02-30 20:00:00", "2023-01-21 20:61:00", "21/01/2023 20:00", "")
        ),
    ],
)
def test_the_quick_way_through_a_long_file_agrees_with_the_careful_one(line, saved, monkeypatch):
    lines = long_file(1000)
    lines[501] = line
    path = saved("\n".join(lines))

    def outcome():
        with warnings.catch_warnings(record=True):
            warnings.simplefilter("always")
            try:
                record = files.read_series(path)
            except InputError as error:
                return str(error)
        return record.to_csv(), record.attrs

    quick = outcome()
    monkeypatch.setattr(plain, "split", lambda *_: None)
    monkeypatch.setattr(plain, "as_bytes", lambda _: None)
    assert quick == outcome()


def test_a_long_plain_file_takes_the_quick_way_and_any_other_reports_its_progress(saved):
    assert plain.split("\n".join(long_file(1000)), ",") is not None
    heard = []
    with _running.listening(lambda stage, done: heard.append((stage, done))):
        assert len(files.read_series(saved("\n\n".join(long_file(2500))))) == 2500
    assert heard == [("Reading file.csv", pytest.approx(share, abs=0.01)) for share in (0.4, 0.8)]


def test_the_23_hours_of_the_day_when_summer_time_starts(saved):
    content, *_ = across("Prices,26/03/2023\n\n", [str(h) for h in range(1, 24)], ["Zone A"])
    record = files.read_series(saved(content))
    assert record.index.tolist() == pd.date_range("2023-03-26", periods=23, freq="h").tolist()
