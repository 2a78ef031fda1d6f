"""Hourly wind speeds with a Weibull distribution: their fit, their simulation and their energy.

Weibull speeds made from two normal variables, and how the normals' correlation carries over to them.

With X and Y standard normal, E = (X² + Y²)/2 is exponential and scale × E^(1/shape) is Weibull (Sousa e
Silva, 2008, eqs. 32 and 33). Calms are the hours with E below a threshold; the excess is again exponential.
"""

import math
import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from itertools import combinations
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats, Seed
from genfolio._errors import InputError
from genfolio._running import Progress
from genfolio.drivers import _paths, _records
from genfolio.drivers._power import MONTH_HOURS, PowerCurve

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


YEAR = sum(MONTH_HOURS)


class Site(Protocol):
    """What the simulation needs of a site's model."""

    @property
    def shape(self) -> float: ...
    @property
    def scale(self) -> float: ...
    @property
    def calm_share(self) -> float: ...
    @property
    def autocorrelation(self) -> float: ...
    def _yearly_factor(self, normals: Floats, /) -> Floats: ...


@dataclass(frozen=True)
class Weather:
    """The sites as autoregressions of normals. first, later and yearly are roots of covariances."""

    sites: list[Site]
    persistence: Floats
    first: Floats
    later: Floats
    yearly: Floats

    @classmethod
    def of(cls, sites: Mapping[Any, Site], names: pd.Index, correlation: pd.DataFrame | None) -> Self:
        wanted, models = _paths.matrix(correlation, names), list(sites.values())
        terms = [series(site.shape, site.calm_share) for site in models]
        own = [normal_correlation(s.autocorrelation, a, a) for s, a in zip(models, terms, strict=True)]
        persistence = np.array(own)
        normal = _normal_correlations(wanted, terms, persistence, names)
        # Correlating the shocks, not the filtered series, leaves each site its own autocorrelation.
        shocks = normal * (1 - np.outer(persistence, persistence))
        if np.linalg.eigvalsh(shocks)[0] < -1e-9:
            raise InputError(
                f"The correlations between the wind sites {_checks.listed(names)} can each be reached, but "
                "not all together: sites that closely follow a third must also follow each other. Lower "
                "the highest correlations or raise the lowest."
            )
        return cls(models, persistence, _paths.root(normal), _paths.root(shocks), _paths.root(wanted))

    def speeds(self, hours: int, rows: slice, generator: np.random.Generator) -> list[Floats]:
        paths = rows.stop - rows.start
        pairs = _paths.autoregressions(self.persistence, self.first, self.later, (2, paths, hours), generator)
        normals = generator.standard_normal((len(self.sites), paths, -(-hours // YEAR)))
        return list(map(_speeds, self.sites, pairs, np.tensordot(self.yearly, normals, axes=1)))


def _speeds(site: Site, pair: Floats, yearly: Floats) -> Floats:
    """Eqs. 32 and 33, from the normals X and Y and those of the yearly factors."""
    speeds = np.einsum("ijk,ijk->jk", pair, pair)
    if site.calm_share:
        speeds = np.maximum(speeds - 2 * calm_threshold(site.calm_share), 0.0)
    speeds **= 1 / site.shape
    scales = site.scale * 0.5 ** (1 / site.shape) * site._yearly_factor(yearly)
    for year, scale in enumerate(scales.T):
        speeds[:, year * YEAR : (year + 1) * YEAR] *= scale[:, None]
    return speeds


def _normal_correlations(wanted: Floats, terms: list[Floats], persistence: Floats, names: pd.Index) -> Floats:
    """Eq. 38 inverted for each pair of sites."""
    normal, fresh = np.eye(len(names)), np.sqrt(1 - persistence**2)
    for i, j in combinations(range(len(names)), 2):
        if wanted[i, j] == 0:
            continue
        with_equal_shocks = fresh[i] * fresh[j] / (1 - persistence[i] * persistence[j])
        highest = speed_correlation(with_equal_shocks, terms[i], terms[j])
        if not 0 < wanted[i, j] <= highest + 1e-9:
            raise InputError(
                f"The wind sites {names[i]!r} and {names[j]!r} have a correlation of {wanted[i, j]:.4g}. "
                "With their shapes and autocorrelations the model can give from 0 to "
                f"{np.floor(highest * 1e3 + 1e-6) / 1e3:g}, and never a negative one. Give a correlation in "
                "that range."
            )
        normal[i, j] = normal[j, i] = normal_correlation(wanted[i, j], terms[i], terms[j])
    return normal


# Hourly wind speeds.

_HIGHEST_MEAN_SPEED = 30.0  # m/s; the windiest coasts average about 20


@dataclass(frozen=True)
class WeibullWind:
    """Hourly wind speeds with a Weibull distribution: Sousa e Silva (2008), eqs. 31 to 38.

    mean_speed is in m/s over all hours, calms included; shape is the Weibull k; autocorrelation is between
    the speeds of consecutive hours; calm_share is the share of hours with a speed of exactly 0.
    yearly_spread multiplies each year's speeds by one lognormal factor, with mean 1 and that standard
    deviation. Real years differ by about 0.06, far more than the hourly model alone makes them.
    errors holds the standard errors of a fitted model's parameters, by name.

    The chance of a speed above v is exp(−(v / scale)^shape), and the mean is scale × Γ(1 + 1 / shape).

    >>> round(WeibullWind(mean_speed=7.5, shape=2, autocorrelation=0.8).scale, 2)
    8.46
    """

    mean_speed: float
    shape: float
    autocorrelation: float
    _: KW_ONLY
    calm_share: float = 0.0
    yearly_spread: float = 0.0
    errors: pd.Series | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        _checks.number("mean_speed, in m/s,", self.mean_speed, above=0, high=_HIGHEST_MEAN_SPEED)
        _checks.number("shape", self.shape, low=SHAPES[0], high=SHAPES[1])
        _checks.fraction("yearly_spread", self.yearly_spread)
        for name in ("autocorrelation", "calm_share"):
            if _checks.fraction(name, getattr(self, name)) == 1:
                raise InputError(f"{name} is 1, so the wind would never change; it must be below 1.")

    @classmethod
    def fit(cls, series: pd.Series) -> Self:
        """The model of a record in m/s. One without dates is taken as consecutive hours.

        Zeros are calms, and the other speeds give the shape and scale by maximum likelihood. Readings more
        frequent than hourly are averaged by hour. The autocorrelation pairs no readings across a gap.
        """
        speeds, hours_apart = on_grid(series)
        fitted = estimate(speeds.to_numpy(), hours_apart)
        if fitted.isna().any():
            raise InputError(
                f"The wind record has {speeds.count():,} reading(s) and {speeds[speeds > 0].nunique():,} "
                "different speed(s) above 0, which settle no "
                f"{fitted.index[fitted.isna()][0].replace('_', ' ')}. Use a longer record of consecutive "
                "readings that vary, or give the parameters."
            )
        if fitted["autocorrelation"] == 0:
            warnings.warn("The wind record shows no positive autocorrelation, so 0 is used.", stacklevel=2)
        return cls(**fitted.to_dict(), errors=standard_errors(speeds.to_numpy(), hours_apart))

    @property
    def scale(self) -> float:
        """The Weibull scale of the hours that are not calm, in m/s (eq. 34, with k inside Γ)."""
        return self.mean_speed / (1 - self.calm_share) / math.gamma(1 + 1 / self.shape)

    def at_height(self, measured: float, hub: float, *, shear: float = 1 / 7) -> Self:
        """The wind moved from one height in metres to another: speeds × (hub / measured)^shear.

        A shear of 1/7 is the customary value for open, level land. The shape is left as it is.
        """
        ratio = _checks.number("hub", hub, above=0) / _checks.number("measured", measured, above=0)
        factor = ratio ** _checks.fraction("shear", shear)
        errors = self.errors
        if errors is not None:
            errors = errors.where(errors.index != "mean_speed", errors * factor)
        return replace(self, mean_speed=self.mean_speed * factor, errors=errors)

    def mean_power(self, curve: PowerCurve) -> float:
        """The exact long-run mean power of a turbine here, in the curve's unit."""
        from scipy.special import gammainc

        if not isinstance(curve, PowerCurve):
            raise InputError(f"curve is a {type(curve).__name__}; it must be a PowerCurve.")
        normals, weights = np.polynomial.hermite_e.hermegauss(41)
        scale = self.scale * self._yearly_factor(normals)[:, None]
        reduced, order = (curve.speeds / scale) ** self.shape, 1 + 1 / self.shape
        # On each straight piece of the curve: the probability of a speed, and its first moment.
        probability = np.diff(-np.exp(-reduced))
        moment = np.diff(scale * math.gamma(order) * gammainc(order, reduced))
        slope = np.diff(curve.power) / np.diff(curve.speeds)
        blowing = probability @ (curve.power[:-1] - slope * curve.speeds[:-1]) + moment @ slope
        in_calms = self.calm_share * float(curve(0.0))
        return float((1 - self.calm_share) * np.average(blowing, weights=weights)) + in_calms

    def simulate(
        self,
        hours: int,
        paths: int,
        *,
        rng: Seed,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> Floats:
        """Speeds in m/s, as (paths, hours), stationary from the first hour."""
        options: dict[str, Any] = {"rng": rng, "executor": executor, "progress": progress}
        return simulate_winds({"": self}, hours, paths, **options)[""]

    def _yearly_factor(self, normals: Floats) -> Floats:
        variance = math.log1p(self.yearly_spread**2)
        return np.exp(math.sqrt(variance) * normals - variance / 2)


def simulate_winds(
    sites: Mapping[Any, WeibullWind],
    hours: int,
    paths: int,
    *,
    correlation: pd.DataFrame | None = None,
    rng: Seed,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> dict[Any, Floats]:
    """Joint speeds in m/s: for each site, an array (paths, hours), stationary from the first hour.

    correlation is between the sites' speeds in the same hour, by label, and also between their yearly
    factors. One that the model cannot give, such as a negative one, is refused.

    >>> speeds = simulate_winds({"ridge": WeibullWind(8, 2, 0.8)}, 1000, 50, rng=1)["ridge"]
    >>> speeds.shape, round(speeds.mean())
    ((50, 1000), 8)
    """
    names = _paths.names_of(sites, WeibullWind)
    shape = _checks.count("paths", paths), _checks.count("hours", hours)
    _checks.size(sites=len(names), paths=shape[0], hours=shape[1])
    work = partial(Weather.of(sites, names, correlation).speeds, shape[1])
    chunk = _paths.paths_in_chunk(2 * len(names) * shape[1])
    return _paths.gathered(
        work, names, shape, chunk=chunk, rng=rng, executor=executor, progress=progress, stage="Wind"
    )


# The energy that turbines take from the wind, month by month.

_MONTH_STARTS = np.cumsum((0, *MONTH_HOURS[:-1]))


def simulate_wind_energy(
    sites: Mapping[Any, WeibullWind],
    farms: Mapping[Any, tuple[Any, PowerCurve]],
    years: int,
    *,
    correlation: pd.DataFrame | None = None,
    rng: Seed,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> dict[Any, Floats]:
    """Energy by calendar month in independent years: for each farm, an array (years, 12).

    farms maps a name to its site's name and its power curve; the energy is in the curve's unit × hours.
    Every hour is simulated as in `simulate_winds`, but only a few years of hours are held at a time.

    >>> farms = {"farm": ("ridge", PowerCurve([3, 12, 25], [0, 2, 2]))}
    >>> simulate_wind_energy({"ridge": WeibullWind(7.5, 2, 0.8)}, farms, 3, rng=1)["farm"].shape
    (3, 12)
    """
    names = _paths.names_of(sites, WeibullWind)
    turbines = _turbines(farms, names)
    shape = _checks.count("years", years), len(MONTH_HOURS)
    _checks.size(farms=len(farms), years=shape[0], months=shape[1])
    work = partial(_energy, Weather.of(sites, names, correlation), turbines)
    chunk = _paths.paths_in_chunk(2 * len(names) * YEAR)
    return _paths.gathered(
        work, list(farms), shape, chunk=chunk, rng=rng, executor=executor, progress=progress, stage="Wind"
    )


def _turbines(farms: Any, sites: pd.Index) -> list[tuple[int, PowerCurve]]:
    """The position of each farm's site, and its curve."""
    if not isinstance(farms, Mapping) or not farms:
        raise InputError("farms must be a dict from at least one name to (a site's name, a PowerCurve).")
    for name, farm in farms.items():
        if not (isinstance(farm, tuple) and len(farm) == 2 and isinstance(farm[1], PowerCurve)):
            raise InputError(
                f"The farm {name!r} is a {type(farm).__name__}; give (a site's name, a PowerCurve)."
            )
        if farm[0] not in sites:
            raise InputError(
                f"The farm {name!r} is at the unknown site {farm[0]!r}. {_checks.nearest(farm[0], sites)}"
            )
    return [(sites.get_loc(site), curve) for site, curve in farms.values()]


def _energy(
    weather: Weather, turbines: list[tuple[int, PowerCurve]], rows: slice, generator: np.random.Generator
) -> list[Floats]:
    speeds = weather.speeds(YEAR, rows, generator)
    return [np.add.reduceat(curve._at(speeds[site]), _MONTH_STARTS, axis=1) for site, curve in turbines]
