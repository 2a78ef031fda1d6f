"""Fit the model's errors and the price level's doubt to records, and test the bands out of sample.

    python -m tools.calibrate FOLDER

FOLDER holds `hourly/` and `prices/`, with the files named below. They are not ours to distribute. The first
lines that it prints go into `cases/_hourly/errors.py`, and the rest into docs/models/bands.md.
"""

import sys
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from genfolio import files, read_case
from genfolio.cases._hourly import bands, errors

MARKETS = {
    "Portugal": "portugal_2010_2025.csv",
    "Germany": "germany_2018_2024.csv",
    "Spain": "spain_2018_2024.csv",
    "Belgium": "belgium_2018_2024.csv",
}
LONG_RECORDS = {
    "Portugal": ("hourly/portugal_2010_2025.csv", "price"),
    "Henry Hub": ("prices/henry_hub_monthly.csv", None),
    "Brent": ("prices/brent-monthly.csv", None),
    "Brazil's PLD": ("prices/ccee_pld_monthly.xls", "SUDESTE"),
}


def trials_of(record: Path) -> list[bands.Trial]:
    case = read_case("portugal_hourly").replace(time_zone="UTC", first_year=None, storage=None)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return list(bands.trials(case.with_record(record), lambda *_: None))


def misses(markets: Mapping[str, list[bands.Trial]]) -> pd.DataFrame:
    """Each `miss` in the unit of its error, and the variance that the `weather` alone gives it."""
    rows = {}
    for name, trials in markets.items():
        for trial in trials:
            years, key = trial.expected.by_weather, (name, trial.through, trial.year - trial.through)
            for source, error, scale in trial.expected.sources[["error", "scale"]].itertuples():
                unit, rates = scale / years["price"].mean(), years[source] / years["price"]
                rows[*key, error] = (trial.recorded[source] - rates.mean()) / unit, rates.var() / unit**2
            logs = np.log(years[bands.MARGIN])
            rows[*key, errors.SPREAD] = np.log(trial.recorded[bands.MARGIN]) - logs.mean(), logs.var()
    index = pd.MultiIndex.from_tuples(rows, names=["market", "through", "ahead", "error"])
    return pd.DataFrame(list(rows.values()), index, ["miss", "weather"]).unstack("error")


def calibrated(markets: Mapping[str, list[bands.Trial]]) -> errors.Calibration:
    """By the method of moments, about 0: a bias counts as an error, and is never taken off."""
    table = misses(markets)
    miss, before = table["miss"], table["miss"].groupby(["market", "through"]).shift()
    persistence = ((miss * before).mean() / (before**2).mean()).clip(0, 1)
    unit = errors.Calibration((1, 1, 1), tuple(persistence), ()).variance(
        miss.index.get_level_values("ahead")
    )
    size = np.sqrt(((miss**2 - table["weather"]) / unit.T).mean())
    correlation = (miss - persistence * before.fillna(0)).corr().to_numpy()[np.tril_indices(3, -1)]
    return errors.Calibration(*(tuple(np.round(x, 2).tolist()) for x in (size, persistence, correlation)))


def scores(hindsight: pd.DataFrame) -> pd.DataFrame:
    """By figure: the share of outcomes that the 80% band held, and its interval score, where less is better.

    That is its width plus 10 × any miss (Gneiting and Raftery, 2007), in logarithms for the battery.
    """
    table = hindsight.copy()
    battery = table.index.get_level_values("figure") == bands.MARGIN
    table[battery] = np.log(table[battery])
    outside = (table[0.1] - table["recorded"]).clip(lower=0) + (table["recorded"] - table[0.9]).clip(lower=0)
    each = pd.DataFrame({"held": outside == 0, "score": table[0.9] - table[0.1] + 10 * outside})
    return each.groupby(level="figure").mean()


def left_out(markets: Mapping[str, list[bands.Trial]], factor: float = 1.0) -> pd.DataFrame:
    """The hindsight of each market, with errors fitted to the others."""
    tables = {}
    for name, trials in markets.items():
        others = calibrated({other: own for other, own in markets.items() if other != name})
        tables[name] = bands.tested(trials, others.times(factor))
    return pd.concat(tables, names=["market"])


def price_level(price: pd.Series, persistence: float = 0.5) -> dict[str, float]:
    """RMS changes of the logarithm of yearly means, and the lasting share that they imply.

    The ten-year mean of a level whose share s lasts has s + (1 − s) × a of a single year's variance, where a
    is the part that an autoregression keeps.
    """
    months = price.resample("MS").mean().resample("YS")
    years = months.mean()[months.count() == 12]
    ahead = pd.DataFrame(
        {h: np.log(years.shift(-h) / years.rolling(3).mean()) for h in range(1, 11)}
    ).dropna()
    kept = (ahead.mean(axis=1) ** 2).mean() / (ahead**2).mean(axis=None)
    reverting = (persistence ** np.abs(np.subtract.outer(range(10), range(10)))).mean()
    return {
        **{f"after {h}": np.sqrt((np.log(years).diff(h) ** 2).mean()) for h in (1, 5)},
        "ten-year mean": np.sqrt((ahead.mean(axis=1) ** 2).mean()),
        "lasting share": (kept - reverting) / (1 - reverting),
        "deviation over mean": years.std() / years.mean(),
    }


def main(folder: Path) -> None:
    markets = {name: trials_of(folder / "hourly" / file) for name, file in MARKETS.items()}
    print(calibrated(markets))
    with_errors = left_out(markets)
    tables = {"weather alone": scores(left_out(markets, 0)), "with model error": scores(with_errors)}
    print(pd.concat(tables, axis=1).round(2), f"{len(with_errors) // 3} outcomes of each", sep="\n")
    print(with_errors.groupby("market").apply(lambda own: scores(own)["held"]).round(2))
    records = {
        name: files.read_series(folder / file, column=one) for name, (file, one) in LONG_RECORDS.items()
    }
    print(pd.DataFrame({name: price_level(record) for name, record in records.items()}).round(2))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
