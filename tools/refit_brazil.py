"""Refit Brazil's two hourly markets, whose latest prices have no record of load and output beside them.

    python -m tools.refit_brazil FOLDER

FOLDER holds ONS's and CCEE's files, which are not ours to distribute. The weather comes from 2021 to July
2024. The price curve comes from the prices of 2025, against the load and output that are usual at each hour.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from genfolio import files, read_case
from genfolio._errors import Caution
from genfolio.cases._hourly import answer, model
from genfolio.drivers import HourlyMarket
from genfolio.drivers._hourly.calendar import YEAR
from genfolio.drivers._hourly.weather import Dynamics

SUBMARKETS = {"brazil_hourly": "SUDESTE", "brazil_northeast_hourly": "NORDESTE"}
SINCE_MID_2024 = {"load": 1.03, "wind": 1.12, "solar": 1.4}  # assumed growth to 2025


def refit(name: str, submarket: str, folder: Path) -> None:
    case = read_case(name)
    earlier = case.replace(base_price=None).with_record(folder / "brazil_2021_2024.csv")
    old = earlier.market()
    price = files.read_series(folder / "PLD_HORARIO_2025.csv", column=submarket)
    mean_mw = {name: mw * SINCE_MID_2024[name] for name, mw in old.mean_mw.items()}
    year = pd.DataFrame({"price": price})
    for series, shape in old._shapes.items():
        weekdays = shape.weekday[year.index.day_of_week] / shape.weekday[YEAR.day_of_week]
        year[series] = mean_mw[series] * shape.expected * weekdays
    record = pd.concat([earlier.record()[:"2023"], year]).asfreq("h")
    lags, correlation = old._dynamics.lags, old._dynamics.correlation
    weather = Dynamics({lag: block[1:, 1:] for lag, block in lags.items()}, correlation[1:, 1:])
    new = HourlyMarket._priced(mean_mw, old._shapes, weather, record, {"wind": 1}, [])

    tables = model.as_tables(new) | {"price_floor": case.settings.price_floor}
    tables["series"]["colour"] = pd.Series(case.colours, dtype=object)
    statistics = earlier.statistics()
    if submarket != "SUDESTE":  # the earlier prices are the Southeast's
        statistics = statistics.iloc[:0]
    statistics.loc[(2025, "price"), :] = answer.of_year({"price": price.to_numpy()}, price.index.month).loc[
        "price"
    ]
    statistics.loc[(2025, "price"), "last_month"] = 12
    findings = [
        "The price curve of 2025 is fitted against the usual demand and output of each hour, since the "
        "recorded ones end in July 2024. How far the weather moves the price is therefore assumed.",
        *(caution for caution in old.cautions if Caution.of(caution).subject != "price"),
        *new.cautions,
        "The bands of price risk come from European markets, and are too narrow here: they held 2 of 9 "
        "outcomes on the record of 2021 to 2024.",
    ]
    case.replace(
        base_year=2025,
        base_price=float(np.round(price.mean(), 4)),
        statistics=statistics.round(4),
        findings=pd.DataFrame({"caution": findings}),
        **tables,
    ).save(case.path, overwrite=True)


if __name__ == "__main__":
    for name, submarket in SUBMARKETS.items():
        refit(name, submarket, Path(sys.argv[1]))
