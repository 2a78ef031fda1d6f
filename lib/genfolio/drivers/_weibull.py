"""Weibull wind speeds made from normal variables, and their parameters from a record.

Weibull speeds made from two normal variables, and how the normals' correlation carries over to them.

With X and Y standard normal, E = (X² + Y²)/2 is exponential and scale × E^(1/shape) is Weibull (Sousa e
Silva, 2008, eqs. 32 and 33). Calms are the hours with E below a threshold; the excess is again exponential.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.drivers import _records

_ORDERS = np.arange(1, 2001)
SHAPES = (0.5, 20.0)


def calm_threshold(calm_share: float) -> float:
    return -math.log1p(-calm_share)


def series(shape: float, calm_share: float) -> Floats:
    """Terms a such that two speeds have correlation Σ aₙ bₙ ρ²ⁿ when their normals have correlation ρ.

    They expand the speed in Laguerre polynomials of E. Without calms the sum is the series of
    ₂F₁(−1/k₁, −1/k₂; 1; ρ²) − 1 in eq. 38, scaled as there.
    """
    terms = np.concatenate([[1.0], np.cumprod((_ORDERS - 1 - 1 / shape) / _ORDERS)])
    if calm_share:
        from scipy.special import eval_laguerre

        moved = np.diff(eval_laguerre(np.arange(len(terms)), calm_threshold(calm_share)), prepend=0.0)
        terms = np.convolve(terms, moved)[: len(terms)]
    variance = math.gamma(1 + 2 / shape) / math.gamma(1 + 1 / shape) ** 2 / (1 - calm_share) - 1
    terms = terms[1:] / math.sqrt(variance)
    terms[-1] = math.sqrt(max(0.0, 1 - terms[:-1] @ terms[:-1]))  # stands for the rest, so that 1 maps to 1
    return terms


def speed_correlation(normal: float, one: Floats, other: Floats) -> float:
    """The correlation of two speeds with these series, when their normals have this one."""
    return float((one * other) @ np.power(normal**2, _ORDERS))


def normal_correlation(speed: float, one: Floats, other: Floats) -> float:
    """The inverse of speed_correlation; 1 for a correlation that it cannot reach."""
    from scipy.optimize import brentq

    if speed <= 0:
        return 0.0
    if speed >= speed_correlation(1.0, one, other) - 1e-12:
        return 1.0
    return float(brentq(lambda normal: speed_correlation(normal, one, other) - speed, 0.0, 1.0, xtol=1e-14))


def most_likely(speeds: Floats) -> tuple[float, float]:
    """The shape and scale of positive speeds, by maximum likelihood; NaN for a shape outside SHAPES."""
    from scipy.optimize import brentq

    if len(speeds) < 2:
        return math.nan, math.nan
    logs = np.log(speeds / speeds.max())

    def score(shape: float) -> float:
        return float(np.average(logs, weights=np.exp(shape * logs)) - 1 / shape - logs.mean())

    if not score(SHAPES[0]) < 0 < score(SHAPES[1]):
        return math.nan, math.nan
    shape = float(brentq(score, *SHAPES))
    return shape, float(speeds.max() * np.exp(shape * logs).mean() ** (1 / shape))


# From a record of wind speeds to the parameters of its model.

_FASTEST_WIND = 90.0  # m/s over an hour; 99.9 and 9999 are loggers' marks for a gap
_LONGEST_STEP = 6  # hours
_BLOCKS = 12


def on_grid(series: Any) -> tuple[pd.Series, int]:
    """The speeds at every step of the record, NaN in its gaps, and the whole hours in a step."""
    if isinstance(series, list | tuple | np.ndarray) and np.ndim(series) == 1:
        series = pd.Series(series)
    if isinstance(series, pd.Series) and series.index.equals(pd.RangeIndex(len(series))):
        return _plausible(pd.Series(_records.measured("The wind record", series))), 1
    record = _plausible(_records.dated(series, "wind")).dropna()
    if len(record) < 2:
        return record, 1
    usual = pd.Series(24 * _records.days_between(record.index)).round().mode().iloc[0]
    if usual > _LONGEST_STEP:
        raise InputError(
            f"The wind record has a reading every {usual:,.0f} hours, and a fit needs one at least every "
            f"{_LONGEST_STEP}: means over longer times hide the spread that a turbine sees. Use an hourly "
            "record."
        )
    hours = max(1, int(usual))
    _checks.size(hours=int((record.index[-1] - record.index[0]) / pd.Timedelta(hours=1)))
    steady = record if record.index.tz is None else record.tz_convert("UTC")
    return steady.resample(f"{hours}h").mean(), hours


def estimate(speeds: Floats, hours_apart: int) -> pd.Series:
    """WeibullWind's parameters by name, NaN where the record does not settle them."""
    known = speeds[~np.isnan(speeds)]
    calm_share = float(np.mean(known == 0)) if len(known) else math.nan
    shape, scale = most_likely(known[known > 0])
    autocorrelation = _lag_correlation(speeds)
    if hours_apart > 1 and math.isfinite(shape + autocorrelation):
        terms = series(shape, calm_share)
        hourly = normal_correlation(autocorrelation, terms, terms) ** (1 / hours_apart)
        autocorrelation = speed_correlation(hourly, terms, terms)
    return pd.Series(
        {
            "shape": shape,
            "mean_speed": (1 - calm_share) * scale * math.gamma(1 + 1 / shape),
            "autocorrelation": autocorrelation,
            "calm_share": calm_share,
        }
    )


def standard_errors(speeds: Floats, hours_apart: int) -> pd.Series:
    """By the jackknife, leaving out a twelfth of the record at a time, since hours are not independent."""
    refits = []
    for block in np.array_split(np.flatnonzero(~np.isnan(speeds)), min(_BLOCKS, np.isfinite(speeds).sum())):
        rest = speeds.copy()
        rest[block] = np.nan
        refits.append(estimate(rest, hours_apart))
    return pd.DataFrame(refits).std(ddof=0, skipna=False) * math.sqrt(len(refits) - 1)


def _lag_correlation(speeds: Floats) -> float:
    """Between consecutive readings, over the pairs that have both; 0 if it is negative."""
    both = ~np.isnan(speeds[:-1] + speeds[1:])
    before, after = speeds[:-1][both], speeds[1:][both]
    if len(before) < 3 or np.ptp(before) == 0 or np.ptp(after) == 0:
        return math.nan
    correlation = float(np.corrcoef(before, after)[0, 1])
    return max(0.0, correlation) if correlation < 1 - 1e-12 else math.nan


def _plausible(record: pd.Series) -> pd.Series:
    odd = record[(record < 0) | (record > _FASTEST_WIND)]
    if len(odd):
        raise InputError(
            f"The wind record has {len(odd):,} speed(s) outside 0 to {_FASTEST_WIND:g} m/s, the first "
            f"{odd.iloc[0]:g} at {_records.date(odd.index[0])}. If that marks a gap, leave it blank; if the "
            "record is in another unit, convert it."
        )
    return record
