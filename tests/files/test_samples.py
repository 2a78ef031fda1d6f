"""Publishers' own files, against the results stated beside them."""

import pytest

from genfolio import InputError, drivers, files
from genfolio.files._columns.units import in_unit

SPEED = "VENTO, VELOCIDADE HORARIA (m/s)"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "column", "steps", "gaps", "mean"),
    [
        ("prices/henry_hub_monthly.csv", None, 355, 0, 4.0947),
        ("prices/henry_hub_monthly_eia.xls", None, 355, 0, 4.0947),
        ("prices/brent-monthly.csv", None, 471, 0, 51.4161),
        ("prices/ccee_pld_monthly.xls", "SUDESTE", 293, 0, 166.2881),
        ("prices/pld_hourly.csv", None, 16_272, 0, 245.2565),
        ("prices/entsoe2019.csv", None, 8_760, 0, 37.6666),
        ("rivers/vazoes_T_64685000.txt", "Media", 742, 1, 563.8416),
        ("wind/inmet_dados_petrolina_2020.CSV", SPEED, 8_784, 0, 3.2899),
        ("wind/inmet_dados_caruaru_2020.CSV", SPEED, 8_784, 0, 2.7671),
        ("wind/inmet_dados_surubim_2020.CSV", SPEED, 8_784, 2_749, 3.6607),
        ("wind/windpowerlib_weather.csv", "wind_speed 80", 8_760, 0, 6.3752),
        ("hourly/omie_historico_2025.csv", "preco_pt", 35_040, 0, 66.1838),
        ("hourly/producao_historico_2025.csv", "Solar", 35_040, 0, 698.6702),
        ("hourly/PLD_HORARIO_2025.csv", "NORDESTE", 8_760, 0, 177.1573),
    ],
)
def test_records(file, column, steps, gaps, mean, samples):
    record = files.read_series(samples / file, column)
    assert (len(record), record.isna().sum(), round(record.mean(), 4)) == (steps, gaps, mean)


def test_details_of_the_records(samples):
    fit = drivers.MeanRevertingPrice.fit(files.read_series(samples / "prices/henry_hub_monthly_eia.xls"))
    assert (fit.reversion, fit.volatility, fit.long_run) == pytest.approx((0.750, 0.562, 4.49), rel=0.003)
    assert (files.read_series(samples / "prices/entsoe2019.csv") < 0).sum() == 211
    assert (files.read_series(samples / "wind/inmet_dados_petrolina_2020.CSV", SPEED) == 0).sum() == 66
    assert str(files.read_series(samples / "rivers/vazoes_T_64685000.txt", "media").index[0])[:7] == "1953-03"
    assert files.read_series(samples / "hydrothermal/hist_1.csv")["1983"].isna().sum() == 12


@pytest.mark.slow
def test_hourly_records(samples):
    def read(file, column):
        return files.read_series(samples / "hourly" / file, column)

    price, solar = read("omie_historico_2025.csv", "preco_pt"), read("producao_historico_2025.csv", "Solar")
    assert price.index.equals(solar.index)
    assert str(price.index[0]) == "2025-01-01 00:00:00"
    price, solar = price.resample("h").mean(), solar.resample("h").mean()
    assert round((price * solar).mean() / solar.mean() / price.mean(), 3) == 0.535

    joined = read("portugal_2010_2025.csv", "price")
    assert (len(joined), joined.attrs["utc_offset"]) == (140_256, 0)
    assert joined["2025"].to_numpy() == pytest.approx(price.to_numpy(), abs=0.011)
    brazil = read("brazil_2021_2024.csv", "price")
    assert (len(brazil), str(brazil.index[-1])) == (31_224, "2024-07-25 02:00:00")  # 24 July in Brazil
    cut, potential = (read("brazil_ne_solar_2024_2026.csv", f"solar_{part}") for part in ("cut", "reference"))
    assert round(cut["2025"].sum() / potential["2025"].sum(), 3) == 0.253

    plant, said = in_unit(read("pvgis_2023.csv", "P"), "MW")
    assert (len(plant), round(plant.mean(), 3)) == (8_760, 1.836)
    assert "in W, so it was converted to MW" in said


def test_an_export_without_prices(samples):
    with pytest.raises(InputError, match="holds no numbers"):
        files.read_series(samples / "prices/entsoe_without_prices.csv")


def test_power_curves(samples):
    curves = files.read_table(samples / "wind/oedb_power_curves.csv").set_index("turbine_type")
    assert (curves.max(axis=1) > 0).sum() == len(curves) == 67


def test_newave_listing(samples):
    prices = files.read_scenarios(samples / "newave/cmarg001-med.out")
    assert (prices.shape, str(prices.columns[0])) == ((2_000, 7), "2024-06")
    assert prices.mean().iloc[[0, -1]].round(2).tolist() == [12.73, 41.34]
