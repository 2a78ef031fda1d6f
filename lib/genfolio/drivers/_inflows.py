"""Monthly river flows: a periodic autoregression of order one, PAR(1), in logarithms."""

import calendar
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats, Seed
from genfolio._errors import InputError
from genfolio._running import Progress
from genfolio.drivers import _paths, _records

_MONTHS = pd.RangeIndex(1, 13, name="month")
_LEAST_YEARS = 3
_LEAST_PATHS_IN_CHUNK = 64  # the recursion loops over months, so each step needs enough work


@dataclass(frozen=True, eq=False)
class PeriodicInflow:
    """Monthly flows whose logarithm is a PAR(1): Sousa e Silva (2008), eq. 28.

    log_mean, log_std and lag_correlation (with the month before) are Series by calendar month, 1 to 12.
    With a shift they describe ln(flow + shift), and a month that falls below the shift is dry: its flow is 0.
    errors holds the standard errors of a fitted model, with a column for each of the three.

    With z the standardised logarithm, z(t) = ρ z(t − 1) + √(1 − ρ²) ε(t). Flows keep the record's unit.

    >>> months = pd.Series(1.0, range(1, 13))
    >>> PeriodicInflow(5 * months, 0.4 * months, 0.5 * months).simulate(2, 3, rng=1).shape
    (3, 24)
    """

    log_mean: pd.Series
    log_std: pd.Series
    lag_correlation: pd.Series
    _: KW_ONLY
    shift: float = 0.0
    errors: pd.DataFrame | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        _checks.number("shift", self.shift, low=0)
        bounds = {"log_mean": (-50, 50), "log_std": (0, 10), "lag_correlation": (-1, 1)}
        for name, (low, high) in bounds.items():
            values = _checks.by_label(name, getattr(self, name), _MONTHS).rename(name)
            for month, value in values.items():
                _checks.number(f"{name} in {calendar.month_name[month]}", value, low=low, high=high)
            object.__setattr__(self, name, values)
        if (self.lag_correlation.abs() == 1).all():
            raise InputError("lag_correlation is 1 or −1 in every month; at least one must lie between them.")

    @classmethod
    def fit(cls, series: pd.Series, *, shift: float = 0.0) -> Self:
        """The model of a dated record, by eqs. 24 to 26. Daily or weekly flows are averaged by month.

        Only months that follow each other are paired, so a gap removes two pairs. A record with a zero needs
        a shift, in the unit of flow; about a tenth of the mean flow keeps one dry month from ruling the fit.
        """
        logs = _monthly_logs(series, _checks.number("shift", shift, low=0))
        month = logs.index.month
        by_month = logs.groupby(month)
        years = _enough(by_month.count(), _LEAST_YEARS, "values for")
        mean, std = by_month.mean(), by_month.std().where(by_month.nunique() > 1, 0.0)
        correlation, pairs = _lag_correlation(_standardised(logs, mean, std))
        errors = {
            "log_mean": std / np.sqrt(years),
            "log_std": std / np.sqrt(2 * (years - 1)),
            "lag_correlation": (1 - correlation**2) / np.sqrt(pairs),
        }
        return cls(mean, std, correlation, shift=shift, errors=pd.DataFrame(errors, _MONTHS))

    def shocks(self, series: pd.Series) -> pd.Series:
        """The surprise in each month of a record: independent standard normals if the model suits it."""
        standard = _standardised(_monthly_logs(series, self.shift), self.log_mean, self.log_std)
        kept = self.lag_correlation[standard.index.month].to_numpy()
        fresh = np.sqrt(np.where(np.abs(kept) < 1, 1 - kept**2, np.nan))
        return ((standard - kept * standard.shift()) / fresh).dropna()

    def simulate(
        self,
        years: float,
        paths: int,
        *,
        first_month: int = 1,
        rng: Seed,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> Floats:
        """Monthly mean flows, as (paths, months), stationary from the first month."""
        options: dict[str, Any] = {"rng": rng, "executor": executor, "progress": progress}
        return simulate_inflows({"": self}, years, paths, first_month=first_month, **options)[""]


def simulate_inflows(
    rivers: Mapping[Any, PeriodicInflow],
    years: float,
    paths: int,
    *,
    correlation: pd.DataFrame | None = None,
    first_month: int = 1,
    rng: Seed,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> dict[Any, Floats]:
    """Joint flows of several rivers: for each name, an array (paths, months), stationary from the first.

    correlation is between the rivers' monthly shocks, by label. Each river keeps its own lag correlations.

    >>> months = pd.Series(1.0, range(1, 13))
    >>> river = PeriodicInflow(5 * months, 0.4 * months, 0.5 * months)
    >>> simulate_inflows({"north": river, "south": river}, 2, 3, rng=1)["south"].shape
    (3, 24)
    """
    names = _paths.names_of(rivers, PeriodicInflow)
    shape = _checks.count("paths", paths), _paths.whole_steps(years, 12)
    _checks.size(rivers=len(names), paths=shape[0], months=shape[1])
    order = (np.arange(shape[1]) + _checks.count("first_month", first_month, high=12) - 1) % 12
    table = np.array([[river.log_mean, river.log_std, river.lag_correlation] for river in rivers.values()])
    between = _paths.matrix(correlation, names)
    first = _stationary_correlation(np.roll(table[:, 2].T, -order[0] - 1, axis=0), between)
    shifts = np.array([river.shift for river in rivers.values()])
    work = partial(_chunk, table.T[order], shifts, _paths.root(first), _paths.root(between))
    chunk = max(_LEAST_PATHS_IN_CHUNK, _paths.paths_in_chunk(len(names) * shape[1]))
    return _paths.gathered(
        work, names, shape, chunk=chunk, rng=rng, executor=executor, progress=progress, stage="Rivers"
    )


def _stationary_correlation(lags: Floats, between: Floats) -> Floats:
    """Between rivers in the last of twelve months: the value that a year's recursion leaves unchanged."""
    gained, kept = np.zeros_like(between), np.ones_like(between)
    for lag in lags:
        fresh = np.sqrt(1 - lag**2)
        gained = np.outer(lag, lag) * gained + np.outer(fresh, fresh) * between
        kept *= np.outer(lag, lag)
    return gained / (1 - kept)


def _chunk(
    table: Floats, shifts: Floats, first: Floats, later: Floats, rows: slice, generator: np.random.Generator
) -> Floats:
    mean, std, lag = table.transpose(1, 0, 2)[..., None]  # each is (months, rivers, 1)
    normals = generator.standard_normal((len(table), len(shifts), rows.stop - rows.start))
    start = first @ normals[0]
    flows = later @ normals if len(shifts) > 1 else normals
    flows *= np.sqrt(1 - lag**2)
    flows[0] = start
    for month in range(1, len(flows)):
        flows[month] += lag[month] * flows[month - 1]
    flows *= std
    flows += mean
    np.exp(flows, out=flows)
    if shifts.any():
        flows = np.maximum(flows - shifts[:, None], 0.0)
    return flows.transpose(1, 2, 0)


def _monthly_logs(series: pd.Series, shift: float) -> pd.Series:
    record = _records.dated(series, "flow")
    if (record < 0).any():
        raise InputError(
            f"The flow record has {record.min():g} on {_records.date(record.idxmin())}; a flow cannot be "
            "negative. If that marks a missing reading, leave it blank."
        )
    remedy = "If a zero marks a missing reading, leave it blank; if the river was dry,"
    return _records.logarithms(_records.monthly_means(record), shift, "flow", remedy)


def _standardised(logs: pd.Series, mean: pd.Series, std: pd.Series) -> pd.Series:
    """Eq. 19. A month that never varies is 0."""
    month = logs.index.month
    return (logs - mean[month].to_numpy()) / std.replace(0, np.inf)[month].to_numpy()


def _lag_correlation(standard: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Eq. 26 by month, and the number of pairs behind it."""
    both = pd.DataFrame({"now": standard, "before": standard.shift()}).dropna()
    month = both.index.month
    pairs = _enough(both["now"].groupby(month).count(), _LEAST_YEARS - 1, "pairs with the month before for")
    # Eq. 26 divides by the years, although the record's first month has none before it.
    years = pairs + (standard.index[0].month == _MONTHS)
    # Gaps can leave only extreme pairs. This divisor, no larger in a whole record, keeps φ below 1.
    least = np.sqrt(np.square(both).groupby(month).sum().prod(axis=1)) * years / (years - 1)
    return both.prod(axis=1).groupby(month).sum() / np.maximum(years, least), pairs


def _enough(counts: pd.Series, least: int, what: str) -> pd.Series:
    counts = counts.reindex(_MONTHS, fill_value=0)
    if counts.min() < least:
        raise InputError(
            f"The flow record has {counts.min()} {what} {calendar.month_name[counts.idxmin()]}, and a fit "
            f"needs at least {least} for every calendar month. Use a longer record of monthly or daily "
            "flows."
        )
    return counts
