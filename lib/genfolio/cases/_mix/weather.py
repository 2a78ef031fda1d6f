"""Weather years for a mix: demand and each technology's output or inflow, hour by hour."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from genfolio import drivers
from genfolio._checks import Floats
from genfolio._errors import Caution, InputError
from genfolio._tables import Case
from genfolio.cases._hourly.case import HourlyCase, open_hourly
from genfolio.cases._mix import model
from genfolio.market._capacity.dispatch import Unit, WeatherYear

_MONTH = np.repeat(np.arange(12), np.asarray(drivers.MONTH_HOURS, dtype=int))


@dataclass(frozen=True, eq=False)
class Weather:
    """The years on which capacities are chosen, and those on which they are judged.

    hours: those of the year that are dispatched. inflows: the water of each unseen year, over the usual.
    recorded: how many years the hourly case replays, or None if it simulates them.
    """

    seen: list[WeatherYear]
    unseen: list[WeatherYear]
    hours: np.ndarray
    inflows: Floats
    recorded: int | None
    cautions: tuple[str, ...]


def weather_years(case: Case) -> Weather:
    hourly, settings = open_hourly(case, prices=False), case.settings
    if hourly is None:
        raise InputError("The case names no hourly_case. Set it to a case of kind hourly, or use model().")
    shapes, count = _shapes(hourly, settings.weather_years)
    if "load" not in shapes:
        raise InputError(
            f"The hourly case {settings.hourly_case!r} has no load, and a mix must meet demand in every "
            "hour. Add the load to its records."
        )
    total, hours, scores = len(shapes["load"]), _hours(settings.days_per_month), _wetness(case, shapes, count)
    (factors,) = model.expected(case, "capacity_factor")
    rows, profiles, inflows = case._rows("technologies"), {}, []
    for name, row in rows.items():
        if row.role in ("weather", "reservoir"):
            profile = _sampled(_shape(case, name, hourly, shapes), hours) * factors[name]
            if row.inflow_spread is not None:
                spread = np.sqrt(np.log1p(row.inflow_spread**2))
                inflows.append(settings.inflow_factor * np.exp(spread * scores - spread**2 / 2))
            if row.role == "weather":
                profile = _within(profile, row.availability, name)
            profile = profile if row.inflow_spread is None else profile * inflows[-1][:, None]
            profiles[name] = profile.clip(max=row.availability) if row.role == "weather" else profile
    demand, (quotas, allowed) = _sampled(shapes["load"], hours), _quotas(case)
    demand *= settings.demand_twh * 1e6 / 8760 / demand.mean()
    years = [
        WeatherYear(
            demand[year],
            _MONTH[hours],
            tuple(
                _unit(row, profiles[name][year] if name in profiles else None) for name, row in rows.items()
            ),
            quotas,
            allowed,
        )
        for year in range(total)
    ]
    judged = slice(count if total > count else 0, None)
    water = np.mean(inflows, axis=0) if inflows else np.ones(total)
    # A mix uses no market price, so cautions on the price alone would mislead.
    cautions = tuple(said for said in hourly.cautions() if Caution.of(said).subject != "price")
    return Weather(years[:count], years[judged], hours, water[judged], hourly._distinct_years, cautions)


def _shapes(hourly: HourlyCase, wanted: int) -> tuple[dict[str, Floats], int]:
    """Profiles with the years to choose on first, and their number. Recorded years are dealt in turn."""
    if hourly._distinct_years is None:
        seen, unseen = (hourly.profiles(wanted, sample=sample) for sample in (0, 1))
        return {name: np.vstack([seen[name], unseen[name]]) for name in seen}, wanted
    total = min(hourly._distinct_years, 2 * wanted)
    order = np.argsort(np.arange(total) % 2, kind="stable")
    return {name: years[order] for name, years in hourly.profiles(total).items()}, -(-total // 2)


def _wetness(case: Case, shapes: dict[str, Floats], seen: int) -> Floats:
    """A normal score for each year. Each set has one year from each equally likely band of wetness."""
    from scipy.special import ndtri

    rng, unseen = np.random.default_rng([case.settings.seed, 2]), len(shapes["load"]) - seen
    middles = (rng.permutation(seen) + 0.5) / seen
    return ndtri(np.append(middles, (rng.permutation(unseen) + rng.uniform(size=unseen)) / max(unseen, 1)))


def _hours(days: int | None) -> np.ndarray:
    """Consecutive days from the middle of each month."""
    if days is None:
        return np.arange(len(_MONTH))
    starts = np.searchsorted(_MONTH, np.arange(12)) + 24 * ((28 - days) // 2)
    return (starts[:, None] + np.arange(24 * days)).ravel()


def _sampled(years: Floats, hours: np.ndarray) -> Floats:
    """These hours, scaled so that each year keeps its own mean."""
    part = years[:, hours]
    return part * (years.mean(axis=1) / part.mean(axis=1).clip(min=1e-12))[:, None]


def _shape(case: Case, name: str, hourly: HourlyCase, shapes: dict[str, Floats]) -> Floats:
    """Output or inflow by year and hour, with a long-run mean of 1."""
    if source := case._rows("technologies")[name].hourly_source:
        return shapes[hourly._source_named(source)].clip(min=0)
    seasons = case._rows("seasons")
    by_month = [seasons[name, month].factor if (name, month) in seasons else 1.0 for month in range(1, 13)]
    by_hour = np.array(by_month)[_MONTH]
    return np.tile(by_hour / by_hour.mean(), (len(shapes["load"]), 1))


def _within(profile: Floats, ceiling: float, name: str) -> Floats:
    """Cut the peaks at the ceiling, and raise the other hours so that the mean stays."""
    from scipy.optimize import brentq

    def shortfall(factor: float) -> float:
        return profile.mean() - (profile * factor).clip(max=ceiling).mean()

    if profile.max() <= ceiling * (1 + 1e-9):
        return profile
    if shortfall(2) > 0:
        raise InputError(
            f"The capacity_factor of {name!r}, {profile.mean():.2g}, is out of reach of its hourly shape, "
            f"which would need {profile.max() / ceiling:.1f} times its available capacity at the peak. Lower "
            "it, or check hourly_source."
        )
    return (profile * brentq(shortfall, 1, 2, xtol=1e-6)).clip(max=ceiling)


def _unit(row: Any, profile: Floats | None) -> Unit:
    storage = (row.storage_hours or 0.0, row.round_trip_efficiency or 1.0)
    return Unit(row.role, profile, row.availability, row.min_output, *storage)


def _quotas(case: Case) -> tuple[Floats, Floats]:
    """Yearly limits per MWh of demand. A floor on a group's share is a ceiling on that of the others."""
    (emissions,) = model.expected(case, "emissions_t_per_mwh")
    names, cap = emissions.index, case.settings.max_emissions_t_per_mwh
    generates = ~names.isin(model.storing(case))
    limits = [] if cap is None else [(emissions.to_numpy(), cap)]
    for group, row in case._rows("limits").items():
        inside = names.isin(model.members(case, group))
        if row.max_energy_share is not None and row.max_energy_share < 1:
            limits.append((inside & generates, row.max_energy_share))
        if row.min_energy_share:
            limits.append((~inside & generates, 1 - row.min_energy_share))
    rows = np.array([row for row, _ in limits], dtype=float).reshape(-1, len(names))
    return rows, np.array([most for _, most in limits], dtype=float)
