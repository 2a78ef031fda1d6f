"""From records or monthly statistics to inflows that are linear in last month's.

    a[t] / mean[t] = noise[t] × (1 − persistence[t] + persistence[t] × a[t−1] / mean[t−1])

The noise is positive with mean 1 and persistence is from 0 to 1, so no inflow is negative. Statistics are a
table by calendar month, with `mean_flow`, `std_flow` and `persistence`.
"""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtri, softmax

from genfolio import market
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.cases._system.tables import MONTHS
from genfolio.files._columns.units import in_unit

STATISTICS = ["mean_flow", "std_flow", "persistence"]
_FEWEST_YEARS = 5
_MOST_SPREAD = 10.0  # of the noise's logarithm


def in_plant_unit(record: pd.Series, scale: float | None) -> tuple[pd.Series, str | None]:
    """The record times its scale, or else converted from the unit that its file states, with a note."""
    if scale is not None:
        return record * scale, None
    for unit in ("m3/s", "MW"):
        with suppress(InputError):
            converted, said = in_unit(record, unit)
            kept = "Set history_scale to 1 if storage_flow_months and mw_per_flow use the file's own unit."
            return converted, said and f"{said} {kept}"
    raise InputError(
        f"the record is in {record.attrs['unit']}, which is neither a flow of water nor one of energy. "
        "Choose another column, or give history_scale."
    )


def fit(flows: pd.Series) -> pd.DataFrame:
    """The statistics of a record that has a value, or NaN, for every month.

    Persistence is the least-squares slope within the range that the model allows.
    """
    if (flows < 0).any():
        raise InputError(
            f"the record has {flows.min():g} in {flows.idxmin():%B %Y}, and no inflow may be negative. "
            "Correct it, or leave that month blank."
        )
    pairs = pd.DataFrame({"now": flows, "before": flows.shift()}).dropna()
    years = pairs.groupby(pairs.index.month).size().reindex(MONTHS, fill_value=0)
    if years.min() < _FEWEST_YEARS:
        raise InputError(
            f"the record has month {years.idxmin()} and the month before it in {years.min()} year(s), and a "
            f"fit needs {_FEWEST_YEARS}. Give a longer record, or rows in the inflows table."
        )
    table = flows.groupby(flows.index.month).agg(["mean", "std"]).set_axis(STATISTICS[:2], axis=1)
    relative = _relative(flows, table)
    moments = pd.DataFrame({"now": relative, "before": relative.shift()}).dropna()
    covariance = moments.groupby(moments.index.month).cov().xs("before", level=1)
    variation = _variation(table)
    most = np.minimum(_ratio(variation, np.roll(variation, 1)), 1)
    return table.assign(persistence=np.clip(_ratio(covariance["now"], covariance["before"]), 0, most))


def surprises(flows: pd.Series, statistics: pd.DataFrame) -> pd.Series:
    """A record's noise as normal scores within each calendar month, to correlate with other records'."""
    relative = _relative(flows, statistics)
    persistence = statistics["persistence"].loc[flows.index.month].to_numpy()
    noise = relative / (1 + persistence * (relative.shift() - 1))
    by_month = noise.groupby(flows.index.month)
    return ndtri(by_month.rank() / (by_month.transform("count") + 1))


def noise_variation(statistics: pd.DataFrame, openings: int) -> Floats:
    """By month, the standard deviation of the noise that gives the inflow its stated one."""
    variation, persistence = _variation(statistics), statistics["persistence"].to_numpy()
    inherited = persistence * np.roll(variation, 1)
    means = statistics["mean_flow"].to_numpy()
    for month in np.flatnonzero((means == 0) & (statistics["std_flow"] > 0)):
        raise InputError(f"month {month + 1} has a mean_flow of 0, so its std_flow must be 0 too.")
    for month in np.flatnonzero((inherited > variation + 1e-12) & (means > 0)):
        raise InputError(
            f"month {month + 1} varies by {variation[month]:.1%} of its mean, but its persistence passes on "
            f"{inherited[month]:.1%} from the month before. Lower its persistence or raise its std_flow."
        )
    noise = np.sqrt(np.maximum((1 + variation**2) / (1 + inherited**2) - 1, 0))
    if noise.max() > 0.8 * np.sqrt(openings - 1):  # positive values with mean 1 vary by at most this root
        raise InputError(
            f"month {noise.argmax() + 1} varies by {variation[noise.argmax()]:.0%} of its mean, which "
            f"{openings} openings cannot show. Set openings to {2 + int((noise.max() / 0.8) ** 2)} or more."
        )
    return noise


def inflows(
    statistics: Mapping[str, pd.DataFrame], correlation: pd.DataFrame, openings: int, rng: np.random.Generator
) -> market.Inflows:
    """Twelve months of openings that keep each month's mean, standard deviation and persistence exactly."""
    plants = list(statistics)
    means, persistence = (np.array([statistics[name][part] for name in plants]).T for part in STATISTICS[::2])
    variation = np.array([noise_variation(statistics[name], openings) for name in plants]).T
    before = np.roll(means, 1, axis=0)
    persistence = persistence * (before > 0)  # a month that is always dry has no departure to pass on
    fresh, memory = [], []
    for month in range(len(MONTHS)):
        scores = _scores(correlation.loc[plants, plants].to_numpy(), openings, rng)
        noise = np.array([_noise(*column) for column in zip(scores.T, variation[month], strict=True)]).T
        flows = pd.DataFrame(noise * means[month], columns=plants)
        fresh.append(flows * (1 - persistence[month]))
        memory.append(flows * _ratio(persistence[month], before[month]))
    return market.Inflows(fresh, memory=memory, last=pd.Series(means[-1], plants))


def _scores(correlation: Floats, openings: int, rng: np.random.Generator) -> Floats:
    """Stratified normal scores. Their correlation is exact when there are more openings than plants."""
    strata = ndtri((np.arange(openings) + 0.5) / openings)
    scores = np.array([rng.permutation(strata) for _ in correlation]).T
    if np.linalg.matrix_rank(scores) == len(correlation):
        scores = scores @ _power(scores.T @ scores / openings, -0.5)
    return scores @ _power(correlation, 0.5)


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, 0) ** exponent @ vectors.T


def _noise(scores: Floats, variation: float) -> Floats:
    """Log-normal in shape, with mean 1 and this standard deviation over the openings themselves."""

    def at(spread: float) -> Floats:
        return softmax(spread * scores) * len(scores)

    if variation < 1e-9:
        return np.ones(len(scores))
    if at(_MOST_SPREAD).std() < variation:
        raise InputError(f"{len(scores)} openings cannot show inflows that vary so much. Set more openings.")
    return at(brentq(lambda spread: at(spread).std() - variation, 0, _MOST_SPREAD))


def _variation(statistics: pd.DataFrame) -> Floats:
    return _ratio(statistics["std_flow"], statistics["mean_flow"])


def _relative(flows: pd.Series, statistics: pd.DataFrame) -> pd.Series:
    """Each value over its calendar month's mean; 1 in a month that is always dry."""
    means = statistics["mean_flow"].loc[flows.index.month].to_numpy()
    return (flows + (means == 0)) / np.where(means == 0, 1, means)


def _ratio(top: pd.Series | Floats, bottom: pd.Series | Floats) -> Floats:
    """top / bottom, and 0 where bottom is 0."""
    divisor = np.asarray(bottom, dtype=float)
    return np.divide(np.asarray(top, dtype=float), divisor, out=np.zeros(len(divisor)), where=divisor > 0)
