"""Made-up hourly markets, by a recipe that shares nothing with the model: weather, a merit order, noise."""

import numpy as np
import pandas as pd
from scipy import signal, special

from genfolio import read_case


def _weather(rng, hours, persistence):
    shocks = rng.standard_normal(hours + 500) * np.sqrt(1 - persistence**2)
    return signal.lfilter([1], [1, -persistence], shocks)[500:]


def synthetic_record(
    years=3, *, sources=None, growth=None, least=0.0, floor=None, south=False, noise=0.15, seed=0
):
    """Hours to the end of 2023, with a mean load of 10,000 MW.

    sources: the mean MW in the last year of any of wind, solar and river. growth: a yearly factor by source.
    least: the price of a deep surplus. floor: a regulated least price.
    """
    rng = np.random.default_rng(seed)
    index = pd.date_range(f"{2024 - years}-01-01", "2023-12-31 23:00", freq="h")
    hour, hours = index.hour.to_numpy() + 0.5, len(index)
    winter = np.cos(2 * np.pi * (index.day_of_year.to_numpy() + 10) / 365.25) * (-1 if south else 1)
    height = (np.cos(2 * np.pi * (hour - 12) / 24) - 0.3 * winter).clip(min=0)
    shapes = {
        "wind": special.expit(1.5 * _weather(rng, hours, 0.98) - 1.2 + 0.4 * winter),
        "solar": height * special.expit(1 + _weather(rng, hours, 0.96)),
        "river": np.exp(0.25 * _weather(rng, hours, 0.997) + 0.4 * winter),
    }
    day = 0.12 * np.exp(-((hour - 19) ** 2) / 8) - 0.15 * np.cos(2 * np.pi * (hour - 3) / 24)
    load = 1 + day + 0.06 * winter - 0.08 * (index.day_of_week >= 5) + 0.03 * _weather(rng, hours, 0.98)
    record = pd.DataFrame({"load": 10_000 * load / load.mean()}, index)
    age = (np.arange(hours) - hours + 4380) / 8766
    for name, mw in ({"wind": 2500, "solar": 1500} if sources is None else sources).items():
        record[name] = mw * shapes[name] / shapes[name].mean() * (growth or {}).get(name, 1) ** age
    residual = record["load"] - record.iloc[:, 1:].sum(axis=1) + 500 * _weather(rng, hours, 0.9)
    cost = np.interp(residual, [-1000, 1500, 2500, 4000, 9000, 13_000], [least, 0, 0, 45, 85, 170])
    price = cost * np.exp(noise * _weather(rng, hours, 0.995))
    return record.assign(price=price.clip(min=floor))[["price", *record]].round(2)


def hourly_case(folder, record, *, rows=None, **settings):
    """A case that names the record in record.csv. rows replaces its table records."""
    folder.mkdir(parents=True, exist_ok=True)
    record.rename_axis("time").to_csv(folder / "record.csv")
    rows = rows or [{"series": name, "history": "record.csv", "history_column": name} for name in record]
    pd.DataFrame(rows).to_csv(folder / "records.csv", index=False)
    settings = {"kind": "hourly", "format": 1, "currency": "XYZ", **settings}
    pd.Series(settings, name="value").rename_axis("setting").to_csv(folder / "case.csv")
    return read_case(folder)


TYPED = {
    "series": "name,mean_mw\nload,5000\nwind,1500\nsolar,700",
    "shapes": "series,hour,factor,spread\nload,,1,0.08\nload,19,1.3,\nload,20,1.3,\n"
    "wind,,1,0.7\nsolar,,1,0.3\n"
    + "".join(f"solar,{hour},{max(0, 6 - abs(hour - 11.5))},\n" for hour in range(24)),
    "price_curve": "residual_mw,price\n-2000,-10\n2000,50\n5000,90\n7000,200",
}


def typed_market(folder, tables=None, **settings):
    """A typed case with the base year 2025. tables replaces or adds to TYPED, as CSV text."""
    folder.mkdir(parents=True, exist_ok=True)
    settings = {"kind": "hourly", "format": 1, "currency": "EUR", "base_year": 2025, **settings}
    rows = "".join(f"{name},{value}\n" for name, value in settings.items())
    for name, text in (TYPED | (tables or {}) | {"case": f"setting,value\n{rows}"}).items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return read_case(folder)
