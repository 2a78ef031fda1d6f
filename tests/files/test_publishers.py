"""Invented numbers in the layouts of real publishers, and the same kinds of layout written in other ways."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from genfolio import InputError, files, read_case
from genfolio.files._columns.units import in_unit
from genfolio.files._write import scratch_folder

FOLDER = Path(__file__).parent / "publishers"
pytestmark = pytest.mark.filterwarnings("error")


def in_utc(record):
    return record.index - pd.Timedelta(hours=record.attrs["utc_offset"])


def lines(heading, cells):
    return "\n".join([heading, *(f"{cell},{n + 0.5}" for n, cell in enumerate(cells))])


@pytest.mark.parametrize(
    ("name", "column", "count", "mean", "first"),
    [
        ("price_at_its_floor.csv", None, 48, 15.0873, "2024-07-08"),
        ("typical_year.csv", "AC System Output (W)", 48, 850.498, "2001-01-01"),
        ("am_pm_with_stops.csv", None, 48, 27_999.94, "2024-01-15"),
        ("period_codes.csv", "価格", 96, 11.3848, "2024-04-13"),
        ("stacked_tables.txt", "WIND", 24, 1899.375, "2024-03-18"),
        ("stacked_tables.txt", "NUCLEAR", 24, 2200, "2024-03-18"),
        ("footnote.xlsx", "Coal", 30, 112.5707, "2021-01-01"),
        ("wide_three_header_rows.xlsx", "Good Aa", 30, 111.1637, "2021-01-01"),
        ("long_header_and_trailer.csv", "Price", 48, 60.1081, "2024-07-08"),
    ],
)
def test_each_layout_is_read(name, column, count, mean, first):
    record = files.read_series(FOLDER / name, column)
    assert (record.count(), record.index[0]) == (count, pd.Timestamp(first))
    assert record.mean() == pytest.approx(mean, rel=5e-6)


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("zone_in_cells.csv", "2024-07-07 22:00"),
        ("one_summer_month.csv", "2024-07-07 22:00"),
        ("am_pm_with_stops.csv", "2024-01-15 05:00"),
    ],
)
def test_the_zone_is_found(name, first):
    assert in_utc(files.read_series(FOLDER / name))[0] == pd.Timestamp(first)


@pytest.mark.parametrize("start", ["2024-03-30", "2024-07-08", "2024-10-26", "2024-11-02"])
@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York"])
@pytest.mark.parametrize(
    "spell",
    [
        lambda a, b: f"{a:%d.%m.%Y %H:%M} ({a:%Z}) - {b:%d.%m.%Y %H:%M} ({b:%Z})",
        lambda a, b: f"{a:%d.%m.%Y %H:%M} - {b:%H:%M} ({a:%Z})",
        lambda a, b: f"{a:%Y-%m-%d %I:%M %p %Z}".replace("AM", "a.m.").replace("PM", "p.m."),
    ],
)
def test_zones_in_cells_give_the_true_instants(saved, start, zone, spell):
    hours = pd.date_range(start, periods=72, freq="h", tz=zone)
    record = files.read_series(saved(lines("Period,v", map(spell, hours, hours + pd.Timedelta(hours=1)))))
    assert list(in_utc(record)) == list(hours.tz_convert(None))


def test_a_zone_named_only_at_the_clock_change_is_not_taken_for_the_whole_record(saved):
    hours = pd.date_range("2024-10-26", periods=72, freq="h", tz="Europe/Berlin")
    cells = [
        f"{hour:%d.%m.%Y %H:%M}" + f" ({hour:%Z})" * (hour.hour == 2 and hour.day == 27) for hour in hours
    ]
    assert list(in_utc(files.read_series(saved(lines("MTU (CET/CEST),v", cells))))) == list(
        hours.tz_convert(None)
    )


@pytest.mark.parametrize(
    ("zone", "heading", "stated"),
    [
        ("Europe/Berlin", "Time (Europe/Berlin)", None),
        ("Europe/Berlin", "MTU (CET/CEST)", None),
        ("America/New_York", "time [America/New_York]", None),
        ("Australia/Sydney", "Time", "Australia/Sydney"),
    ],
)
def test_each_month_agrees_with_the_whole_year(saved, zone, heading, stated):
    hours = pd.date_range("2024-01-01", "2024-12-31 23:00", freq="h", tz=zone)
    rows = pd.Series(lines("", hours.strftime("%Y-%m-%d %H:%M")).split("\n")[1:])
    year = files.read_series(saved("\n".join([f"{heading},v", *rows])), time_zone=stated)
    for month in (1, 3, 7, 10):
        part = files.read_series(
            saved("\n".join([f"{heading},v", *rows[hours.month == month]])), time_zone=stated
        )
        assert part.equals(year[part.index])
        assert part.attrs["utc_offset"] == year.attrs["utc_offset"]


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize(("step", "late"), [("h", 1), ("h", -2), ("15min", 4), ("15min", -4)])
def test_offsets_that_change_on_the_wrong_row_are_read_with_a_warning(saved, start, step, late):
    times = pd.date_range(start, periods=200, freq=step, tz="Europe/Berlin")
    offsets = pd.Series(times.strftime("%z")).shift(late).bfill().ffill()
    path = saved(lines("Date,v", times.strftime("%Y-%m-%dT%H:%M") + offsets))
    with pytest.warns(UserWarning, match=f"{abs(late)} row.* wrong offset"):
        record = files.read_series(path)
    assert list(in_utc(record)) == list(times.tz_convert(None))
    assert record.is_monotonic_increasing


@pytest.mark.parametrize(("name", "mean"), [("ore_per_kwh.csv", 452.106), ("yen_per_kwh.csv", 11_303.1)])
def test_prices_per_kwh_are_converted(name, mean):
    assert in_unit(files.read_series(FOLDER / name), "/MWh")[0].mean() == pytest.approx(mean, rel=5e-6)


@pytest.mark.parametrize(
    ("heading", "factor"),
    [("Pris (øre/kWh)", 10), ("SMP [원/kWh]", 1000), ("Spot price CZK/kWh", 1000), ("Hinta snt/kWh", 10)],
)
def test_other_moneys_per_kwh(saved, heading, factor):
    record = files.read_series(saved(f"date,{heading}\n2024-01,2\n2024-02,3"))
    assert in_unit(record, "/MWh")[0].iloc[0] == pytest.approx(2 * factor)


@pytest.mark.parametrize("heading", ["Price (tetri/kWh)", "Price per kWh", "Price (per kWh)"])
def test_unknown_money_per_kwh_is_refused_until_the_unit_is_given(saved, heading):
    path = saved(f"date,{heading}\n2024-01,2\n2024-02,3")
    with pytest.raises(InputError, match="whole units or hundredths"):
        in_unit(files.read_series(path), "/MWh")
    assert in_unit(files.read_series(path, unit="cents/kWh"), "/MWh")[0].iloc[0] == pytest.approx(20)


def test_a_stated_unit_can_be_overruled():
    path = FOLDER / "price_headed_mw.csv"
    with pytest.raises(InputError, match="history_unit"):
        in_unit(files.read_series(path), "/MWh")
    assert in_unit(files.read_series(path, unit="USD/MWh"), "/MWh")[0].mean() == pytest.approx(
        59.6769, abs=1e-4
    )
    with pytest.raises(InputError, match="not a known unit"):
        files.read_series(path, unit="bananas")


def test_a_floor_is_a_gap_if_the_user_says_so_or_if_it_is_no_price(saved):
    assert files.read_series(FOLDER / "price_at_its_floor.csv", missing=-999.99).count() == 46
    with pytest.warns(UserWarning, match="as gaps"):
        assert files.read_series(saved("date,flow\n2024-01,2\n2024-02,-999.99\n2024-03,3")).count() == 2


def counted(heading, numbers, days=("2024-04-13", "2024-04-14")):
    return lines(f"date,{heading},v", [f"{day},{n}" for day in days for n in numbers])


@pytest.mark.parametrize(
    ("heading", "numbers", "minutes"),
    [("Slot", range(1, 49), 30), ("Stunde", range(24), 60), ("Block", range(1, 97), 15)],
)
def test_periods_of_a_day_are_found_under_any_heading(saved, heading, numbers, minutes):
    record = files.read_series(saved(counted(heading, numbers)))
    assert record.index.equals(pd.date_range("2024-04-13", periods=2 * len(numbers), freq=f"{minutes}min"))
    assert np.array_equal(record, np.arange(len(record)) + 0.5)


def test_numbered_plants_are_not_hours_and_part_of_a_day_gets_no_advice_to_drop_rows(saved):
    with pytest.raises(InputError, match="set where="):
        files.read_series(saved(counted("plant", range(1, 25))), "v")
    with pytest.raises(InputError, match="counts the periods") as refusal:
        files.read_series(saved(counted("Slot", range(1, 31))), "v")
    assert "where" not in str(refusal.value)


def test_stacked_tables_need_a_column_that_picks_one():
    with pytest.raises(InputError, match="2 tables"):
        files.read_series(FOLDER / "stacked_tables.txt")


@pytest.mark.parametrize(
    "ending", ["\nDisclaimer,provisional\nContact,desk", "Fonte,2023,", "FIM,,", "Rows,,3 rows"]
)
def test_closing_rows_are_skipped_and_noted(saved, ending):
    rows = "".join(f"2024-{month:02},{month},7\n" for month in range(1, 13))
    record = files.read_series(saved(f"month,a,b\n{rows}{ending}"), "a")
    assert list(record) == list(range(1, 13))
    assert "Skipped" in record.attrs["notes"][0]


def test_a_case_overrules_a_stated_unit_and_keeps_that_when_saved(tmp_path):
    row = {"series": ["price"], "history": str(FOLDER / "price_headed_mw.csv")}
    market = read_case("portugal_hourly").replace(growth=None, replay=True, records=pd.DataFrame(row))
    with pytest.raises(InputError, match="history_unit"):
        market.record()
    market = market.replace(records=pd.DataFrame(row | {"history_unit": "USD/MWh"}))
    for case in (market, read_case(market.save(tmp_path / "market.xlsx"))):
        assert case.record()["price"].mean() == pytest.approx(59.6769, abs=1e-4)


def test_unfinished_files_are_not_kept_in_a_private_folder(tmp_path):
    (tmp_path / "plain").mkdir()
    with scratch_folder(tmp_path) as folder:
        assert folder.stat().st_mode == (tmp_path / "plain").stat().st_mode
    assert not folder.exists()
