"""The unit that a file states is kept with the record, and converted on request."""

import pandas as pd
import pytest

from genfolio import InputError
from genfolio.files import read_series
from genfolio.files._columns.units import in_unit


def record(saved, header, step="h", footer="", column=None):
    rows = "".join(f"{time:%F %R};36\n" for time in pd.date_range("2023-01-01", periods=4, freq=step))
    return read_series(saved(f"{header}\n{rows}{footer}"), column)


@pytest.mark.parametrize(
    ("header", "wanted", "value"),
    [
        ("time;wind_speed_10m (km/h)", "m/s", 10),
        ("time;speed_kmh", "m/s", 10),
        ("time;speed_km_h", "m/s", 10),
        ("time;Wind [mph]", "m/s", 16.09344),
        ("time;Wind speed in knots", "m/s", 18.52),
        ("time;FH (in 0.1 m/s)", "m/s", 3.6),
        ("time;wind\n;km h-1", "m/s", 10),
        ("time;wind\nTS;Kilometres/Hour", "m/s", 10),
        ("Unit: km/h\n\ntime;wind", "m/s", 10),
        ("Vento em Sines (km/h)\ntime;wind", "m/s", 10),
        ("time;Discharge (ft³/s)", "m3/s", 1.0194065),
        ("time;Discharge, cubic feet per second", "m3/s", 1.0194065),
        ("time;Vazão (l/s)", "m3/s", 0.036),
        ("time;Preço (R$/kWh)", "/MWh", 36_000),
        ("time;price ct/kWh", "/MWh", 360),
        ("time;price_eur_per_kwh", "/MWh", 36_000),
        ("time;Gas (Dollars per Million Btu)", "/GJ", 34.12141),
        ("time;TTF [EUR/MWh]", "/GJ", 10),
        ("time;NBP (p/therm)", "/GJ", 3.412141),
        ("time;output_kw", "MW", 0.036),
        ("time;load (GW)", "MW", 36_000),
        ("time;output (kWh)", "MW", 0.036),
        ("time;load factor (%)", "fraction", 0.36),
    ],
)
def test_a_stated_unit_is_converted_and_the_file_is_named(header, wanted, value, saved):
    read = record(saved, header)
    converted, sentence = in_unit(read, wanted)
    assert read.tolist() == [36] * 4
    assert converted.tolist() == pytest.approx([value] * 4, rel=1e-6)
    assert sentence.startswith("file.csv gives")


@pytest.mark.parametrize(
    ("heading", "wanted"),
    [
        ("wind", "m/s"),
        ("wind (m/s)", "m/s"),
        ("Carga (MWmed)", "MW"),
        ("output (MWh)", "MW"),
        ("Turbine 2000 kW", "MW"),
        ("Zone W", "MW"),
        ("G (W/m2)", "MW"),
        ("price_eur_mwh", "/MWh"),
        ("Price per MWh", "/MWh"),
    ],
)
def test_nothing_is_converted_without_cause(heading, wanted, saved):
    converted, sentence = in_unit(record(saved, f"time;{heading}"), wanted)
    assert (converted.tolist(), sentence) == ([36] * 4, None)


def test_energy_is_divided_by_the_length_of_its_interval(saved):
    assert in_unit(record(saved, "time;MWh", "15min"), "MW")[0].tolist() == [144] * 4
    months = in_unit(record(saved, "time;Energy (GWh)", "MS"), "MW")[0]
    assert months.tolist() == pytest.approx([36_000 / (24 * days) for days in (31, 28, 31, 30)])


def test_a_legend_below_the_table_gives_the_unit(saved):
    assert record(saved, "time;P", footer="\nP: PV system power (W)\n").attrs["unit"] == "W"


def test_a_unit_of_another_quantity_is_refused_and_a_barrel_is_pointed_out(saved):
    with pytest.raises(InputError, match="in %, which cannot be converted to MW"):
        in_unit(record(saved, "time;solar (%)"), "MW")
    converted, sentence = in_unit(record(saved, "time;Brent (US$/bbl)"), "/GJ")
    assert converted.tolist() == [36] * 4
    assert "without conversion" in sentence
