"""Inputs, fits and returns that no real plant could have, such as kW typed for MW. They stop a run.

Figures that are each valid but together a thousand times out, as when kW is typed for MW.

Each check compares two of the case's own figures, so none depends on its currency. The bounds lie far
beyond any real plant.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks, drivers
from genfolio._errors import InputError
from genfolio._tables import Problem
from genfolio.cases._advice import money
from genfolio.cases._fleet.model import DriverFit, Sources
from genfolio.cases._fleet.rules import Rows, prices_of_type

_LARGEST_TURBINE_KW = 50_000
_SMALL_TURBINE_KW, _MOST_SMALL_TURBINES = 50, 1_000
_MOST_STATION_TO_RIVER = 50
_MOST_YEARS_OF_SALES, _FEWEST_HOURS_OF_SALES = 200, 168
HIGHEST_MEAN_WIND_M_S = 14


def problems(rows: Rows, sources: Sources) -> Iterator[Problem]:
    for turbine, curve in sources.curves.items():
        if curve.nameplate > _LARGEST_TURBINE_KW:
            message = (
                f"it peaks at {curve.nameplate:,.0f} kW, and no turbine exceeds {_LARGEST_TURBINE_KW:,} kW. "
                "Give one turbine's curve in kW: if it is in W, divide it by 1,000."
            )
            yield Problem("power_curves", turbine, "power_kw", message)
    for name, plant in rows["plants"].items():
        for check in (_turbine, _station, _investment):
            for column, message in check(plant, rows, sources):
                yield Problem("plants", name, column, message)


def _turbine(plant: Any, _rows: Rows, sources: Sources) -> Iterator[tuple[str, str]]:
    if plant.type != "wind":
        return
    rating, size = sources.curves[plant.turbine].nameplate, plant.capacity_mw or plant.max_mw or 0
    if rating < _SMALL_TURBINE_KW and 1000 * size / rating > _MOST_SMALL_TURBINES:
        message = (
            f"its power curve peaks at {rating:g} kW, so {size:,g} MW would take {1000 * size / rating:,.0f} "
            "turbines. If the curve is in MW, multiply it by 1,000 to give kW."
        )
        yield "turbine", message


def _station(plant: Any, _rows: Rows, sources: Sources) -> Iterator[tuple[str, str]]:
    if plant.type != "river":
        return
    river, design = sources.models["rivers"][plant.river], plant.design_mw or plant.capacity_mw
    flow = max(float(np.exp(river.log_mean + river.log_std).max()) - river.shift, 0.0)
    power = float(drivers.run_of_river_power(flow, head=plant.head_m, efficiency=1.0, capacity=design))
    if design > _MOST_STATION_TO_RIVER * power:
        message = (
            f"it is {design:,g} MW, but a wet month's {flow:,.3g} m³/s gives only {power:,.3g} MW at this "
            "head. Give the size in MW, not kW, the head in m and the flow in m³/s."
        )
        yield "design_mw" if plant.design_mw else "capacity_mw", message


def market_of(plant: Any, rows: Rows) -> str | None:
    """The row of the prices table that a plant sells at."""
    if plant.tariff_per_mwh is not None:
        return None
    return plant.market or next(iter(prices_of_type(rows["prices"], "electricity")), None)


def mean_flow(river: drivers.PeriodicInflow) -> float:
    return float(np.exp(river.log_mean + river.log_std**2 / 2).mean()) - river.shift


def is_too_cheap(plant: Any, rows: Rows, sources: Sources) -> bool:
    return bool(plant.investment_per_mw < _FEWEST_HOURS_OF_SALES * _price_out_of_scale(plant, rows, sources))


def _price_out_of_scale(plant: Any, rows: Rows, sources: Sources) -> float:
    if (market := market_of(plant, rows)) is None:
        return float(plant.tariff_per_mwh or 0)
    model = sources.models["prices"][market]
    return float(max(model.start, model.long_run))


def _investment(plant: Any, rows: Rows, sources: Sources) -> Iterator[tuple[str, str]]:
    price = _price_out_of_scale(plant, rows, sources)
    years = 1000 * plant.investment_per_kw / (price * sum(drivers.MONTH_HOURS)) if price > 0 else 0
    if years > _MOST_YEARS_OF_SALES:
        message = (
            f"it is {plant.investment_per_kw:,.10g}, which is {years:,.0f} years of sales at full power and "
            f"{price:,.4g} per MWh. Give the investment per kW, not per MW, and prices per MWh, not per kWh."
        )
        yield "investment_per_kw", message


# Fits and returns that no record could support. They stop a run, and the case still opens to be mended.

_BEYOND_RANGE = 1.25  # how far outside its record's range an expected price may lie, as a factor
_FROM_MEAN = 2  # likewise, between a river's fitted and recorded mean flow
_FAR_RETURN = 3  # a plant with a life of a year or two must earn about its investment
_WIND_SHAPES = (0.9, 10)  # real winds have shapes from about 1.3 to 6


def require_supported_fits(rows: Rows, sources: Sources, years: int) -> None:
    faults = []
    for table, check in (("prices", _price), ("rivers", _river), ("wind_sites", _wind)):
        for name, model in sources.models[table].items():
            if (fit := sources.fits.get(name)) is None:
                continue
            if fit._wrong_unit:
                faults.append(f"{name}: {fit._wrong_unit} To use the numbers as they are, set history_scale.")
            faults += [f"{name}: {fault}" for fault in check(rows[table][name], model, fit, years)]
    if faults:
        raise InputError("\n".join(faults))


def _price(row: Any, model: drivers.MeanRevertingPrice, fit: DriverFit, years: int) -> Iterator[str]:
    if row.long_run is not None:
        return
    low, high = min(fit.record.min(), model.start), max(fit.record.max(), model.start)
    expected = model.moments(years)["mean"].iloc[0]
    if (low + row.shift) / _BEYOND_RANGE <= expected + row.shift <= (high + row.shift) * _BEYOND_RANGE:
        return
    yield (
        f"the fit expects a price of {_figure(expected)} in year {years}, but the record has a mean of "
        f"{_figure(fit.record.mean())} and runs from {_figure(fit.record.min())} to "
        f"{_figure(fit.record.max())}. The record cannot support that forecast, which happens when it has a "
        "trend or ends in a spike. In the prices table, give long_run from a forecast, and reversion too "
        "(0.7 closes half of the gap to it in a year)."
    )


def _river(_row: Any, model: drivers.PeriodicInflow, fit: DriverFit, _years: int) -> Iterator[str]:
    fitted, recorded = mean_flow(model), fit.record.groupby(fit.record.index.month).mean().mean()
    if not 1 / _FROM_MEAN <= (fitted + model.shift) / (recorded + model.shift) <= _FROM_MEAN:
        odd = fit.record.idxmin() if fitted > recorded else fit.record.idxmax()
        yield (
            f"the fit has a mean flow of {_figure(fitted)} m³/s, but the record's is {_figure(recorded)}. A "
            f"few extreme months rule the fit, such as {fit.record[odd]:,.6g} in {odd:%B %Y}. Leave wrong "
            "readings blank or, if the river nearly runs dry, set shift_m3s to about a tenth of its mean "
            "flow."
        )


def _wind(row: Any, _model: drivers.WeibullWind, fit: DriverFit, _years: int) -> Iterator[str]:
    fitted: Any = fit.model
    if fitted.mean_speed > HIGHEST_MEAN_WIND_M_S and not (row.history_scale or row.mean_speed_m_s):
        yield (
            f"the record has a mean wind speed of {fitted.mean_speed:.1f} m/s, beyond the best sites. Set "
            "history_scale to 0.2778 if it is in km/h, 0.447 for mph, 0.5144 for knots, or 1 if it is in m/s."
        )
    if row.shape is None and not _WIND_SHAPES[0] <= fitted.shape <= _WIND_SHAPES[1]:
        yield (
            f"the record gives a Weibull shape of {fitted.shape:.3g}, and real winds have shapes near 2. "
            "Check that the column is a wind speed and that the sensor was not stuck, or give the shape."
        )


def require_credible_returns(plants: pd.DataFrame, rows: Rows, sources: Sources, currency: str) -> None:
    """No long-lived plant earns, or loses, its whole investment in every year."""
    cash = plants["capital_cost"] * (1 + plants["mean"]) / 1000
    far = plants.index[~(plants["mean"].abs() < _FAR_RETURN)]
    beyond = [name for name in far if not abs(cash[name]) <= rows["plants"][name].investment_per_mw / 1000]
    if not beyond:
        return
    plant = rows["plants"][beyond[0]]
    others = f" The same holds for {_checks.listed(beyond[1:])}." if beyond[1:] else ""
    raise InputError(
        f"{plant.name!r} would {'lose' if cash[plant.name] < 0 else 'earn'} "
        f"{money(abs(cash[plant.name]), currency)} per kW in an average year, which is more than its whole "
        f"investment of {money(plant.investment_per_mw / 1000, currency)} per kW. No advice can rest on "
        f"that. {_cause(plant, cash[plant.name], rows, sources)}{others}"
    )


def _cause(plant: Any, cash: float, rows: Rows, sources: Sources) -> str:
    for slip in plant.battery_cautions(plant.name, plant.site_mw, generates=plant.type != "battery"):
        return str(slip)
    for name in filter(None, (market_of(plant, rows), plant.fuel)):
        model = sources.models["prices"][name]
        later = model.moments(np.arange(1, plant.life_years + 1))["mean"].mean()
        if later + model.shift > 3 * (model.start + model.shift):
            return (
                f"The price {name!r} starts at {_figure(model.start)}, but averages {_figure(later)} over "
                "the plant's life. Check its long_run."
            )
    if cash < 0:
        return (
            "Check that fuel is priced per GJ, electricity per MWh and fixed O&M per kW. A thermal plant "
            "that would stop when it loses money needs runs set to when_profitable."
        )
    if is_too_cheap(plant, rows, sources):
        return "If investment_per_kw is in millions per MW, multiply it by 1,000."
    return (
        "Check that its price is per MWh and in the case's currency, and that investment_per_kw is what the "
        "plant would fetch today, not its book value."
    )


def _figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.12g}"
