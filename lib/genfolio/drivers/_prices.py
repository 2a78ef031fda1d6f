"""Prices that revert to a long-run level."""

import math
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from genfolio import _checks
from genfolio._checks import Floats, Seed
from genfolio._errors import InputError
from genfolio._running import Progress
from genfolio.drivers import _paths, _records

_TRIAL_REVERSIONS = np.geomspace(1e-9, 12, 60)  # per typical step: from none to forgetting all
_FARTHEST_LEVEL = 20.0  # in logarithms, from the record


def faded(rate: Floats | float, years: Floats | float) -> Floats:
    """(1 − exp(−rate × years)) / rate, which tends to years as the rate tends to 0."""
    exponent = np.maximum(np.multiply(rate, years), 1e-300)
    return -np.expm1(-exponent) / exponent * years


def transition(parameters: Sequence[float], start: Floats | float, years: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of the log price after so many years: Sousa e Silva (2008), eqs. 8 and 9.

    parameters are λ, φ and σ. Eq. 7's Ω = φ − σ²/2λ is multiplied out, so that λ may be 0.
    """
    reversion, level, volatility = parameters
    mean = start + (reversion * (level - start) - volatility**2 / 2) * faded(reversion, years)
    return mean, volatility**2 * faded(2 * reversion, years)


def estimate(logs: Floats, steps: Floats) -> tuple[tuple[float, float, float], Floats]:
    """λ, φ and σ from log prices and the years between them, and the standard errors of the three."""
    if np.ptp(logs[:-1]) == 0:
        raise InputError(
            "The price record is constant, its last value aside, so there is nothing to fit. For a fixed "
            "price, give the parameters with a volatility of 0."
        )
    reversion = _most_likely_reversion(logs, steps)
    drift, variance, _ = _regression(reversion, logs, steps)
    level = (drift + variance / 2) / reversion
    if abs(level - logs.mean()) > _FARTHEST_LEVEL:
        raise _no_reversion(logs, steps)
    parameters = reversion, level, variance**0.5
    return parameters, _standard_errors(np.array(parameters), logs[:-1], steps)


def _regression(reversion: float, logs: Floats, steps: Floats) -> tuple[float, float, float]:
    """For a given λ, the best λΩ and σ² by weighted least squares, and −2 × their log likelihood."""
    spread = np.sqrt(faded(2 * reversion, steps))
    moves = (logs[1:] - logs[:-1] * np.exp(-reversion * steps)) / spread
    pull = faded(reversion, steps) / spread
    drift = float(pull @ moves / (pull @ pull))
    variance = max(float(np.square(moves - drift * pull).sum() / (len(steps) - 2)), 1e-300)
    return drift, variance, len(steps) * np.log(variance) + 2 * np.log(spread).sum()


def _most_likely_reversion(logs: Floats, steps: Floats) -> float:
    from scipy.optimize import minimize_scalar

    def misfit(reversion: float) -> float:
        return _regression(reversion, logs, steps)[2]

    trials = _TRIAL_REVERSIONS / np.median(steps)
    misfits = np.array([misfit(trial) for trial in trials])
    best = int(misfits.argmin())
    if misfits[0] <= misfits[best] + 1e-6:
        raise _no_reversion(logs, steps)
    if misfits[-1] <= misfits[best] + 1e-6:
        days = np.median(steps) * 365.25
        raise InputError(
            "Each price in the record is unrelated or opposed to the one before, so any reversion is too "
            f"fast to measure at its step of {days:.3g} days. Use a "
            f"{'longer' if days < 32 else 'more frequent'} record, or give the parameters."
        )
    bounds = trials[best - 1], trials[best + 1]
    return float(minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-10 * trials[best]}).x)


def _no_reversion(logs: Floats, steps: Floats) -> InputError:
    return InputError(
        "The price record does not revert: it drifts or wanders with no pull towards any level, so it has "
        "no long-run price to fit. Remove inflation or a trend, use a longer record, or give the "
        "parameters: as a random walk it has reversion 0 and volatility "
        f"{_regression(0.0, logs, steps)[1] ** 0.5:.3g}."
    )


def _standard_errors(parameters: Floats, starts: Floats, steps: Floats) -> Floats:
    """From the Fisher information of normal steps, by central differences."""
    nudges = 1e-5 * np.array([parameters[0], 1.0, parameters[2]])
    variance = transition(parameters.tolist(), starts, steps)[1]
    scores = []
    for nudge in np.diag(nudges):
        up, down = (transition((parameters + sign * nudge).tolist(), starts, steps) for sign in (1, -1))
        of_mean, of_variance = (up[0] - down[0]) / np.sqrt(variance), np.log(up[1] / down[1]) / np.sqrt(2)
        scores.append(np.concatenate([of_mean, of_variance]) / 2)
    sizes = np.linalg.norm(scores, axis=1)
    directions = np.array(scores) / sizes[:, None]
    return nudges / sizes * np.sqrt(np.diag(np.linalg.pinv(directions @ directions.T)))


_LEAST_PRICES = 5  # four steps for three parameters
_DICKEY_FULLER = 2.86  # its 5% critical value with a constant, in a long record (Fuller, 1976)


@dataclass(frozen=True)
class MeanRevertingPrice:
    """A price s with ds/s = λ (ln long_run − ln s) dt + σ dz: Sousa e Silva (2008), eq. 6.

    start and long_run are in the price's own unit; reversion λ is per year, and volatility σ is a fraction
    per square root of a year. With no reversion, the price is a geometric Brownian motion with constant mean.
    With a shift, the equation governs price + shift, so the price can fall as low as −shift.
    errors holds the standard errors of a fitted model's parameters, by name.

    >>> price = MeanRevertingPrice(start=40, long_run=60, reversion=0.7, volatility=0.3)
    >>> round(price.half_life, 2)  # years: ln 2 / λ
    0.99
    """

    start: float
    long_run: float
    reversion: float
    volatility: float
    _: KW_ONLY
    shift: float = 0.0
    errors: pd.Series | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        floor = 0.0 - _checks.number("shift", self.shift, low=0)
        _checks.number("start", self.start, above=floor)
        _checks.number("long_run", self.long_run, above=floor)
        _checks.number("reversion", self.reversion, low=0)
        _checks.number("volatility", self.volatility, low=0)
        # Hourly prices do have volatilities above 5, but with a reversion in the hundreds.
        if self.volatility > 5 and self.volatility**2 * faded(2 * self.reversion, 1.0) > 9:
            raise InputError(
                f"volatility is {self.volatility:g} with a reversion of {self.reversion:g}, so prices would "
                f"move twentyfold in an ordinary year. If you mean {self.volatility:g}%, write "
                f"{self.volatility / 100:g}."
            )

    @classmethod
    def fit(cls, series: pd.Series, *, shift: float = 0.0) -> Self:
        """The model of a dated record, starting from its last price.

        Maximum likelihood on the exact step between each two prices, however far apart they are; with equal
        steps this is least squares. Warns if the record cannot be told from a random walk.
        """
        logs, steps = _log_steps(series, _checks.number("shift", shift, low=0))
        (reversion, level, volatility), errors = estimate(logs.to_numpy(), steps)
        if not logs.min() <= level - volatility**2 / (4 * reversion) <= logs.max():
            warnings.warn(
                f"The price record may not revert: its fitted long_run, {math.exp(level) - shift:,.4g}, "
                f"gives a long-run mean outside its own range of {series.min():,.4g} to "
                f"{series.max():,.4g}. Set long_run from a forecast.",
                stacklevel=2,
            )
        elif reversion < _DICKEY_FULLER * errors[0]:
            warnings.warn(
                f"The price record may not revert: a reversion of {reversion:.2g} ± {errors[0]:.2g} a year "
                "cannot be told from a random walk, so its long-run price is weak evidence. Use a longer "
                "record, or set long_run from a forecast.",
                stacklevel=2,
            )
        last, long_run = float(_records.dated(series, "price").dropna().iloc[-1]), math.exp(level)
        named = {"long_run": long_run * errors[1], "reversion": errors[0], "volatility": errors[2]}
        model = cls(last, long_run - shift, reversion, volatility, shift=shift)
        return replace(model, errors=pd.Series(named))

    @property
    def half_life(self) -> float:
        """The years in which a shock to the log price is expected to halve: ln 2 / λ."""
        return math.log(2) / self.reversion if self.reversion else math.inf

    def moments(self, years: ArrayLike) -> pd.DataFrame:
        """The exact log_mean, log_std, mean and std of the price so many years ahead (eqs. 8 to 11)."""
        ahead = np.ravel(_checks.finite("years", years))
        _checks.number("years", ahead.min(initial=0.0), low=0)
        log_mean, log_variance = self._transition(math.log(self.start + self.shift), ahead)
        mean = np.exp(log_mean + log_variance / 2)
        columns = {
            "log_mean": log_mean,
            "log_std": np.sqrt(log_variance),
            "mean": mean - self.shift,
            "std": mean * np.sqrt(np.expm1(log_variance)),
        }
        return pd.DataFrame(columns, pd.Index(ahead, name="years"))

    def shocks(self, series: pd.Series) -> pd.Series:
        """The surprise in each price of a record: independent standard normals if the model suits it."""
        _checks.number("The volatility of a price with shocks", self.volatility, above=0)
        logs, steps = _log_steps(series, self.shift)
        expected, variance = self._transition(logs.to_numpy()[:-1], steps)
        return (logs.iloc[1:] - expected) / np.sqrt(variance)

    def simulate(
        self,
        years: float,
        paths: int,
        *,
        steps_per_year: int = 12,
        rng: Seed,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> Floats:
        """Prices at the end of each step, as (paths, steps). The start is not included."""
        options: dict[str, Any] = {"rng": rng, "executor": executor, "progress": progress}
        return simulate_prices({"": self}, years, paths, steps_per_year=steps_per_year, **options)[""]

    def _transition(self, log_price: Floats | float, years: Floats) -> tuple[Floats, Floats]:
        parameters = self.reversion, math.log(self.long_run + self.shift), self.volatility
        return transition(parameters, log_price, years)


def simulate_prices(
    prices: Mapping[Any, MeanRevertingPrice],
    years: float,
    paths: int,
    *,
    correlation: pd.DataFrame | None = None,
    steps_per_year: int = 12,
    rng: Seed,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> dict[Any, Floats]:
    """Joint paths of several prices: for each name, an array (paths, steps) without the start.

    correlation is between the prices' shocks dz, by label. The step is exact whatever its length.

    >>> steady = MeanRevertingPrice(start=50, long_run=50, reversion=1, volatility=0)
    >>> simulate_prices({"gas": steady}, 1, 1, steps_per_year=2, rng=1)["gas"].round(6).tolist()
    [[50.0, 50.0]]
    """
    names = _paths.names_of(prices, MeanRevertingPrice)
    shape = _checks.count("paths", paths), _paths.whole_steps(years, steps_per_year)
    _checks.size(prices=len(names), paths=shape[0], steps=shape[1])
    step = 1 / steps_per_year
    reversion, volatility, shift = np.array([(p.reversion, p.volatility, p.shift) for p in prices.values()]).T
    covariance = _paths.matrix(correlation, names) * np.outer(volatility, volatility)
    mixing = _paths.root(covariance * faded(np.add.outer(reversion, reversion), step))
    ahead = np.arange(1, shape[1] + 1, dtype=np.float64) / steps_per_year
    centres = [price._transition(math.log(price.start + price.shift), ahead)[0] for price in prices.values()]
    work = partial(_chunk, np.exp(-reversion * step), mixing, np.array(centres), shift)
    chunk = _paths.paths_in_chunk(len(names) * shape[1])
    return _paths.gathered(
        work, names, shape, chunk=chunk, rng=rng, executor=executor, progress=progress, stage="Prices"
    )


def _chunk(
    persistence: Floats,
    mixing: Floats,
    centres: Floats,
    shifts: Floats,
    rows: slice,
    generator: np.random.Generator,
) -> list[Floats]:
    shape = rows.stop - rows.start, centres.shape[1]
    blocks = _paths.autoregressions(persistence, mixing, mixing, shape, generator)
    for block, centre, shift in zip(blocks, centres, shifts, strict=True):
        block += centre
        np.exp(block, out=block)
        block -= shift
    return blocks


def _log_steps(series: pd.Series, shift: float) -> tuple[pd.Series, Floats]:
    """The known log prices, and the years between them."""
    record = _records.dated(series, "price").dropna()
    remedy = "If these are hourly or daily prices, fit their monthly means; otherwise"
    logs = _records.logarithms(record, shift, "price", remedy)
    if len(logs) < _LEAST_PRICES:
        raise InputError(f"The price record has {len(logs)} value(s); it needs {_LEAST_PRICES} or more.")
    return logs, _records.years_between(record.index)
