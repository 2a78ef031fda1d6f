"""The market's model, fitted from records or built from tables, and its outlook for future years."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import Caution, InputError
from genfolio._tables import Case
from genfolio.cases._hourly import records
from genfolio.cases._hourly.tables import LOAD, PRICE
from genfolio.drivers import HourlyMarket
from genfolio.drivers._hourly.price import PriceCurve
from genfolio.drivers._hourly.weather import Dynamics, Shape

_PERSISTENCE = 0.95  # assumed for a series whose dynamics are not typed
_FITTED_ON = 6  # years, in a backtest
_MONTH, _HOUR = np.divmod(np.arange(12 * 24), 24)


def market(case: Case) -> HourlyMarket:
    if not records.named(case):
        return _typed(case)
    found = records.kept(case, "market", lambda: fit(case, records.joined_records(case).hours))
    floor, cap = case.settings.price_floor, case.settings.price_cap
    curve = replace(found._curve, floor=found._curve.floor if floor is None else floor, cap=cap)
    return HourlyMarket(found.mean_mw.to_dict(), found._shapes, curve, found._dynamics, found.cautions)


def fit(case: Case, hours: pd.DataFrame) -> HourlyMarket:
    rows = case._models_of_rows["records"]
    weights = {row.series: row.price_weight for row in rows if row.price_weight is not None}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # the same sentences are among its cautions
            return HourlyMarket.fit(hours, price_weights=weights)
    except InputError as fault:
        raise InputError(f"The records of {case.path.name} cannot be fitted. {fault}") from None


def fit_before(case: Case, moment: pd.Timestamp) -> HourlyMarket:
    """The model as it would have been fitted at that moment."""
    hours = records.joined_records(case).hours
    before = hours[hours.index < moment].iloc[-_FITTED_ON * 8766 :]
    return records.kept(case, f"market before {moment}", lambda: fit(case, before))


def mean_load(case: Case) -> float:
    """In the base year, in MW."""
    if records.named(case):
        return float(records.joined_records(case).hours[LOAD].dropna().iloc[-8760:].mean())
    return case._rows("series")[LOAD].mean_mw


def _typed(case: Case) -> HourlyMarket:
    settings, rows, points = case.settings, case._rows("series"), curve_points(case)
    names = records.series(case)[1:]
    months = factors(case, PRICE)[0][::24]
    curve = PriceCurve(
        {name: rows[name].price_weight for name in names if name != LOAD},
        points.index.to_numpy(float),
        points.columns.to_numpy(float),
        points.to_numpy(float),
        months / months.mean(),
        settings.month_spread,
        case["scarcity"]["extra_mw"].reindex(range(24), fill_value=0).to_numpy(float),
        settings.price_floor,
        settings.price_cap,
    )
    shapes = {name: _shape(case, name) for name in names}
    sizes = {name: rows[name].mean_mw for name in names}
    return HourlyMarket(
        sizes, shapes, curve, dynamics(case), [_stored(text, names) for text in case["findings"]["caution"]]
    )


def _stored(text: str, series: list[str]) -> Caution:
    """A saved case holds its fit's cautions as text alone, so their fields must be told from the words."""
    of_price_alone = PRICE in text and not any(name in text for name in series)
    on_cleaning = "The fit leaves out" in text or "The fit takes" in text
    return Caution(text, subject=PRICE if of_price_alone else None, technical=on_cleaning)


def curve_points(case: Case) -> pd.DataFrame:
    """Prices by residual load and chance."""
    return case["price_curve"]["price"].unstack().sort_index().sort_index(axis=1)


def _patterns(case: Case, name: str) -> list[tuple[Any, Any]]:
    """A series' rows of the table shapes, each with the months and hours that it covers."""
    every = np.ones(len(_MONTH), bool)
    return [
        (
            row,
            (row.month == _MONTH + 1 if row.month else every)
            & (every if row.hour is None else row.hour == _HOUR),
        )
        for row in case._models_of_rows["shapes"]
        if row.series == name
    ]


def factors(case: Case, name: str) -> tuple[Floats, Floats]:
    """The product of a series' factors for each month and hour, and for each day of the week."""
    mean, weekday = np.ones(len(_MONTH)), np.ones(7)
    for row, cells in _patterns(case, name):
        if row.weekday:
            weekday[row.weekday - 1] *= row.factor
        else:
            mean[cells] *= row.factor
    return mean, weekday


def _shape(case: Case, name: str) -> Shape:
    given = {column: np.full(len(_MONTH), np.nan) for column in ("spread", "low", "high")}
    for row, cells in _patterns(case, name):
        for column, values in given.items():
            if (value := getattr(row, column)) is not None:
                values[cells] = value
    spread = np.nan_to_num(given["spread"])
    low = np.where(np.isnan(given["low"]), (1 - 3 * spread).clip(min=0), given["low"])
    high = np.where(np.isnan(given["high"]), 1 + 3 * spread, given["high"])
    mean, weekday = factors(case, name)
    return Shape(mean, spread, low, high, weekday)


def dynamics(case: Case) -> Dynamics:
    place = {name: number for number, name in enumerate(records.series(case))}
    correlation, lags = np.eye(len(place)), {1: np.zeros((len(place), len(place)))}
    for (name, other, lag), row in case._rows("dynamics").items():
        if lag:
            lags.setdefault(lag, np.zeros_like(correlation))[place[name], place[other]] = row.coefficient
        else:
            correlation[place[name], place[other]] = correlation[place[other], place[name]] = row.coefficient
    lagged = {name for name, _, lag in case._rows("dynamics") if lag}
    for name in place.keys() - lagged:
        lags[1][place[name], place[name]] = _PERSISTENCE
    return Dynamics(lags, correlation)


def as_tables(model: HourlyMarket) -> dict[str, Any]:
    """The settings and tables from which `market` builds this model again, to the digits kept."""
    curve, names = model._curve, [PRICE, *model.mean_mw.index]
    series = pd.DataFrame(
        {"mean_mw": model.mean_mw.map(_digits), "price_weight": model.price_weights.round(4)}
    )
    shapes = [pd.DataFrame({"series": PRICE, "month": range(1, 13), "factor": curve.month_level})]
    for name, shape in model._shapes.items():
        columns = {"factor": shape.mean, "spread": shape.spread, "low": shape.low, "high": shape.high}
        shapes.append(pd.DataFrame({"series": name, "month": _MONTH + 1, "hour": _HOUR, **columns}))
        shapes[-1].loc[shape.spread == 0, ["spread", "low", "high"]] = np.nan
        if np.ptp(shape.weekday):
            shapes.append(pd.DataFrame({"series": name, "weekday": range(1, 8), "factor": shape.weekday}))
    points = pd.MultiIndex.from_product(
        [[_digits(mw, 7) for mw in curve.residual], curve.chances], names=["residual_mw", "chance"]
    )
    blocks = {0: np.tril(model._dynamics.correlation, -1), **model._dynamics.lags}
    links = [
        (names[row], names[column], lag, round(block[row, column], 6))
        for lag, block in blocks.items()
        for row, column in zip(*np.nonzero(block), strict=True)
    ]
    return {
        "price_floor": curve.floor,
        "month_spread": round(curve.month_spread, 4),
        "series": series.reindex(names[1:]).rename_axis("name"),
        "shapes": pd.concat(shapes, ignore_index=True).round(3),
        "price_curve": pd.DataFrame({"price": [_digits(round(p, 4)) for p in curve.prices.ravel()]}, points),
        "scarcity": pd.DataFrame({"hour": range(24), "extra_mw": [_digits(mw, 4) for mw in curve.hour_mw]}),
        "dynamics": pd.DataFrame(links, columns=["series", "other", "lag", "coefficient"]),
    }


def _digits(value: float, digits: int = 5) -> float:
    return float(f"{value:z.{digits}g}")


# Future years: the size of the load and of each source, and the price level with its uncertainty.

FAR_LEVEL = 2  # times the recorded price above the floor


def calendar_years(years: Iterable[int]) -> list[int]:
    if not isinstance(years, Iterable):
        raise InputError(f"years is {years!r}; give calendar years, such as range(2027, 2052).")
    return [_checks.count("A calendar year", year, low=1900, high=2500) for year in years]


def growth(case: Case, base_year: int, years: list[int]) -> pd.DataFrame:
    """The factor of the load and of each source, by year."""
    table = case["growth"]["factor"].astype(float).unstack("series")
    columns = {
        name: between(table[name], years, base_year, 1.0) if name in table else 1.0
        for name in records.series(case)[1:]
    }
    return pd.DataFrame(columns, pd.Index(years, name="year"))


def usual_spreads(base_year: int) -> pd.DataFrame:
    """An outlook that leaves the price to the curve, with the doubt that long records of prices show."""
    note = "From long records of energy prices. Replace it with your own view."
    return pd.DataFrame({"year": [base_year + 1, base_year + 5], "price_spread": [0.4, 0.6], "note": note})


def fleets(case: Any, years: list[int]) -> pd.DataFrame:
    """The power_mw, energy_mwh and efficiency of the batteries that are added, by year."""
    typed = case["storage"][["power_mw", "hours", "efficiency"]].astype(float)
    if case.settings.replay:
        typed = typed.iloc[:0]
    power, energy = typed["power_mw"], typed["power_mw"] * typed["hours"]
    efficiency = typed["efficiency"][power > 0]
    columns = {
        "power_mw": between(power, years, case.base_year, 0.0),
        "energy_mwh": between(energy, years, case.base_year, 0.0),
        "efficiency": between(efficiency, years, case.base_year, next(iter(efficiency), 1.0)),
    }
    return pd.DataFrame(columns, pd.Index(years, name="year"))


def between(typed: pd.Series, years: list[int], base_year: int, at_base: float) -> Floats:
    """Straight lines from the base year through the typed years, and constant beyond them."""
    points = dict(sorted(({base_year: at_base} | typed.dropna().to_dict()).items()))
    return np.interp(years, list(points), list(points.values()))


def level_factors(
    outlook: pd.DataFrame, base: float, settings: Any, paths: int, rng: np.random.Generator
) -> Floats:
    """Paths × years of the price level over its expectation. What lies above the base is lognormal.

    Its normal score is √lasting_share × one draw for the whole path + √(1 − lasting_share) × an AR(1).
    """
    years, price = outlook.index.to_numpy(), outlook["price"].to_numpy()
    scores = rng.standard_normal((paths, len(years)))
    order = np.argsort(years, kind="stable")
    for before, now in pairwise(order):
        kept = settings.price_persistence ** int(years[now] - years[before])
        scores[:, now] = kept * scores[:, before] + np.sqrt(1 - kept**2) * scores[:, now]
    if share := settings.lasting_share:  # from a stream of its own, so that it changes no other draw
        scores = np.sqrt(1 - share) * scores + np.sqrt(share) * rng.spawn(1)[0].standard_normal((paths, 1))
    moving = (1 - base / price).clip(min=1e-9)
    spread = np.sqrt(np.log1p((outlook["price_spread"].to_numpy() / moving) ** 2))
    factors = 1 + moving * np.expm1(spread * scores - spread**2 / 2)
    return np.minimum(factors, (settings.price_day_cap or np.inf) / price)


def highest_mean(settings: Any) -> float:
    return min(settings.price_cap or np.inf, settings.price_day_cap or np.inf)


def within_caps(price: Floats, mean: float, floor: float | None, settings: Any) -> Floats:
    """As `at_outlook`, but a day whose mean is above price_day_cap shrinks towards the floor to meet it."""
    price, base = at_outlook(price, mean, floor, settings.price_cap), max(floor or 0.0, 0.0)
    for _ in range(50 if settings.price_day_cap else 0):
        days, most = price.reshape(-1, 24) - base, settings.price_day_cap - base
        days *= most / days.mean(axis=1, keepdims=True).clip(min=most)
        capped = base + days.reshape(price.shape)
        if capped.mean() >= mean * (1 - 1e-6):
            break
        price = at_level(capped, mean, floor, settings.price_cap)
    return capped if settings.price_day_cap else price


def at_outlook(price: Floats, mean: float, floor: float | None, cap: float | None) -> Floats:
    """As `at_level`, but a mean far above the floor also lifts the hours that rested on it.

    A market leaves its floor when its fuel or its water becomes expensive, and that is so in most hours.
    """
    base = max(floor or 0.0, 0.0)
    reach = base + FAR_LEVEL * (price.mean() - base)
    if base and mean > reach:
        return at_level(at_level(price, reach, floor, cap), mean, 0.0, cap)
    return at_level(price, mean, floor, cap)


def at_level(price: Floats, mean: float, floor: float | None, cap: float | None) -> Floats:
    """These prices, stretched from the floor (or from zero) until their mean is the one given."""
    base = max(floor or 0.0, 0.0)
    excess, wanted = price - base, max(mean - base, 0.0)
    if not (present := excess.mean()) > 0:
        return price + (mean - price.mean())  # there is no shape to stretch
    factor = wanted / present
    if cap is None and (floor is None or floor >= 0):
        return base + factor * excess
    # The mean is piecewise linear in the factor, so Newton's method ends in a few steps.
    for _ in range(50):
        stretched = base + factor * excess
        bounded = stretched.clip(floor, cap)
        short, slope = base + wanted - bounded.mean(), (excess * (bounded == stretched)).mean()
        if abs(short) <= 1e-9 * mean:
            break
        if slope <= 0:  # every hour above the floor is at the cap, so the others must rise
            room = cap - bounded if cap is not None else np.ones_like(bounded)
            return bounded + room * min(short / max(room.mean(), 1e-12), 1.0)
        factor += short / slope
    return bounded
