"""Cautions on what went into a fleet's simulation, and on the fleet that was chosen."""

import math
from collections.abc import Iterator, Mapping
from statistics import NormalDist

import pandas as pd

from genfolio import drivers
from genfolio._checks import listed
from genfolio._errors import Caution
from genfolio.cases._advice import joined, money
from genfolio.cases._fleet import choice, refusals
from genfolio.cases._fleet.choice import Chooser
from genfolio.cases._fleet.model import DriverFit, Sources
from genfolio.cases._fleet.rules import Rows
from genfolio.cases._fleet.tables import Price

_HORIZON_YEARS, _NOTABLE_SHARE, _LARGE_SHARE = 10, 0.05, 0.25  # rules of thumb
_QUICK_PAYBACK_YEARS, _POOR_WIND, _HIGH_VOLATILITY = 3, 0.1, 2


def on_plants(plants: pd.DataFrame, rows: Rows, sources: Sources) -> Iterator[str]:
    """Figures that could be meant, but are far more often a slip."""
    cash = plants["capital_cost"] * (1 + plants["mean"]) / 1000
    given = rows["plants"].items()
    rich = [(name, row) for name, row in given if plants["mean"][name] > 1]
    if quick := [
        name for name, row in rich if _QUICK_PAYBACK_YEARS * cash[name] > row.investment_per_mw / 1000
    ]:
        yield Caution(
            f"The investment in {listed(quick)} is repaid in under {_QUICK_PAYBACK_YEARS} years, and no "
            "seller is likely to accept so little.",
            "Check investment_per_kw and the prices.",
        )
    if cheap := [name for name, row in given if refusals.is_too_cheap(row, rows, sources)]:
        yield (
            f"The investment_per_kw of {listed(cheap)} is less than a week's sales at full power. If it is "
            "in millions per MW, multiply it by 1,000."
        )
    sites = sources.models["wind_sites"]
    if stormy := [name for name, site in sites.items() if site.mean_speed > refusals.HIGHEST_MEAN_WIND_M_S]:
        yield (
            f"The mean wind speed of {listed(stormy)} is above {refusals.HIGHEST_MEAN_WIND_M_S} m/s, beyond "
            "the best sites. If it is in km/h, divide it by 3.6; if in knots, by 1.944."
        )
    if calm := [name for name, row in given if row.site and plants["capacity_factor"][name] < _POOR_WIND]:
        yield Caution(
            f"The capacity factor of {listed(calm)} is under {_POOR_WIND:.0%}.",
            "If the wind was measured below the hub, give measured_height_m and hub_height_m.",
        )


def on_drivers(rows: Rows, sources: Sources) -> Iterator[str]:
    for name, model in sources.models["prices"].items():
        row, fit = rows["prices"][name], sources.fits.get(name)
        yield from _volatility(row, model)
        if fit is not None and model.reversion and model.volatility:
            yield from _fitted_price(row, model, fit)
    for name, river in sources.models["rivers"].items():
        if fit := sources.fits.get(name):
            fitted, recorded = refusals.mean_flow(river), fit.record.mean()
            if abs(fitted - recorded) > _LARGE_SHARE * recorded:
                yield Caution(
                    f"{name}: the fit has a mean flow of {fitted:,.4g} m³/s, and the record {recorded:,.4g}.",
                    "Look for wrong readings or, if the river nearly runs dry, raise shift_m3s.",
                )


def on_long_runs(rows: Rows, sources: Sources, *, matched: bool) -> Iterator[str]:
    """A stated long_run is easily taken for a forecast of the mean, which it is not.

    matched: whether the report sets the electricity price's mean beside an hourly market's own.
    """
    lower: dict[str, str] = {}
    for name, model in sources.models["prices"].items():
        row = rows["prices"][name]
        if row.long_run is None:
            continue
        level, later = row.long_run + row.shift, model.moments(_HORIZON_YEARS)["mean"].iloc[0]
        kept = math.exp(-(model.volatility**2) / (4 * model.reversion)) if model.reversion else 1.0
        slow = not row.reversion and model.half_life > _HORIZON_YEARS / 2
        if slow and abs(later - row.long_run) > _LARGE_SHARE * level:
            yield (
                f"{name}: the mean price in year {_HORIZON_YEARS} is {later:,.4g}, far from the stated "
                f"long_run of {row.long_run:,.4g}. To reach it sooner, give a reversion above "
                f"{model.reversion:.2g} a year; 0.7 closes half of the gap in a year."
            )
        elif kept < 1 - _NOTABLE_SHARE:
            gives = (
                f"a long_run of {row.long_run:,.4g} gives a mean of {later:,.1f} in year {_HORIZON_YEARS} "
                f"and a long-run mean of {level * kept - row.shift:,.4g}"
            )
            if row.type != "electricity":
                lower[name] = f"for {name}, {gives}"
                continue
            remedy = f"enter {level / kept - row.shift:,.4g}" if kept > 0.5 else "give a higher reversion"
            yield Caution(
                f"{name}: at its volatility, {gives}.",
                f"If long_run is a forecast of the mean, {remedy}.",
                technical=matched,
            )
    if lower:
        more = f"; and likewise for {listed(list(lower)[6:])}" if len(lower) > 6 else ""
        yield Caution(
            "A volatile fuel or carbon price settles at a mean below its stated level: "
            f"{'; '.join(list(lower.values())[:6])}{more}.",
            technical=True,
        )


def _volatility(row: Price, model: drivers.MeanRevertingPrice) -> Iterator[str]:
    spread = model.moments(1)["log_std"].iloc[0]
    if row.volatility is not None and (row.volatility >= _HIGH_VOLATILITY or spread > 1):
        yield (
            f"{row.name}: a volatility of {row.volatility:g} is {row.volatility:.0%} a year, so the price is "
            f"multiplied or divided by {math.exp(spread):,.1f} in an ordinary year. If you mean "
            f"{row.volatility:g}%, write {row.volatility / 100:g}."
        )


def _fitted_price(row: Price, model: drivers.MeanRevertingPrice, fit: DriverFit) -> Iterator[str]:
    ahead, usual = model.moments(_HORIZON_YEARS).iloc[0], fit.record.mean()
    if row.long_run is None and abs(ahead["mean"] - usual) > _LARGE_SHARE * (usual + row.shift):
        yield Caution(
            f"{row.name}: the fit expects a price of {ahead['mean']:,.4g} in year {_HORIZON_YEARS}, and the "
            f"record's mean is {usual:,.4g}.",
            "If you have a forecast, give it as long_run.",
        )
    if row.type != "electricity" or row.cap is not None:
        return
    highest, normal = fit.record.max() + row.shift, NormalDist().cdf
    above = (ahead["log_mean"] - math.log(highest)) / ahead["log_std"]
    excess = (ahead["mean"] + row.shift) * normal(above + ahead["log_std"]) - highest * normal(above)
    if excess > _NOTABLE_SHARE * ahead["mean"] > 0:
        yield (
            f"{row.name}: {excess / ahead['mean']:.0%} of the mean price in {_HORIZON_YEARS} years comes "
            f"from exceeding the record's highest month, {fit.record.max():,.4g}. If the market has a "
            "ceiling, give it as cap."
        )


# Cautions on the fleet that was chosen.

_UNSTEADY = 0.1  # of the fleet's MW

BY_RATIO = "Only returns were given, so the fleet is chosen by most_return, and not in money. Use recommend."
WITHOUT_CONTRACTS = "The case's contracts are left out, as only plants' returns were given. Use recommend."


def megawatts(mw: float) -> str:
    return f"{mw:,.0f} MW" if mw >= 100 else f"{mw:.3g} MW"


def sizes(mw: pd.Series) -> str:
    return joined([f"{megawatts(size)} of {name}" for name, size in mw.sort_values(ascending=False).items()])


def on_today(chooser: Chooser) -> Iterator[str]:
    if not chooser.owned_mw:
        return
    for name, per_share, low, high in chooser.with_settings(total_mw=None, budget=None).limits_on_shares():
        value = float(per_share.to_numpy() @ chooser.today.to_numpy() / chooser.owned_mw)
        form = ".1%" if name.startswith("share") else ",.6g"
        if low is not None and value < low * (1 - 1e-9):
            yield f"Today's fleet breaks a limit: its {name} is {value:{form}}, below {low:{form}}."
        if high is not None and value > high * (1 + 1e-9):
            yield f"Today's fleet breaks a limit: its {name} is {value:{form}}, above {high:{form}}."


def on_target(chooser: Chooser, met: bool, risk: float) -> Iterator[str]:
    by_return, allowed = chooser.settings.objective == "most_return", chooser.settings.max_risk
    if not met:
        missed, instead = (
            ("as little risk", "safest") if by_return else ("as high a return", "most profitable")
        )
        yield f"No fleet within the limits has {missed} as today's, so the {instead} one is chosen."
    if allowed is not None and allowed >= 1 and risk < 0.99 * allowed:
        yield Caution(
            f"The risk allowed is {allowed:,.0%}, which limits nothing: this is simply the most profitable "
            "fleet.",
            f"If you mean {allowed:g}%, write max_risk as {allowed / 100:g}.",
        )


def on_trades(chooser: Chooser, chosen: pd.Series, mean: pd.Series) -> Iterator[str]:
    if len(chosen) == 1:
        yield Caution(
            "The case has one plant, so there is no mix to choose.",
            "Add candidates, with capacity_mw 0.",
        )
    losing = chosen.index[(chosen > chooser.today) & (mean < 0) & (chooser.is_plant > 0)]
    if len(losing):
        yield (
            f"The expected cash flow of {listed(losing)} does not cover its capital cost. It is bought only "
            "to lower risk or to meet a limit or the total MW."
        )


def on_alternatives(
    chooser: Chooser, fleets: Mapping[str, pd.Series], points: Mapping[str, Mapping]
) -> Iterator[str]:
    """fleets holds the MW, and points the mean and risk, of the chosen fleet and of each alternative."""
    chosen, ours = fleets["chosen"], points["chosen"]

    def instead(name: str) -> str:
        if name not in points:
            return "no fleet meets the limits"
        return f"the excess return is {points[name]['mean']:z.1%}, not {ours['mean']:z.1%}"

    if len(beyond := choice.beyond_station(chooser, chosen)):
        yield Caution(
            f"The advice holds {sizes(beyond)} beyond the size of the station, which needs other stations "
            f"just like it. Without them, {instead(choice.NO_NEW_STATION)}.",
            "If there are none, set max_mw.",
        )
    if len(bought := choice.unlimited(chooser, chosen)):
        yield Caution(
            f"The advice rests on unlimited building: it buys {sizes(bought)} at the stated cost and with "
            f"the stated output. If only half as much can be had, {instead(choice.LESS_BUILDING)}.",
            "Give max_mw for what sites, permits and the grid allow.",
        )
    if safer := points.get(choice.SAFER):
        beyond = choice.beyond_station(chooser, fleets[choice.SAFER])
        needs = f" That fleet holds {sizes(beyond)} beyond the size of the station." if len(beyond) else ""
        yield Caution(
            "The advice takes much risk for little return, as the frontier is nearly flat here: a fleet "
            f"with a risk of {safer['risk']:.0%}, not {ours['risk']:.0%}, has an excess return of "
            f"{safer['mean']:z.1%}, not {ours['mean']:z.1%}.{needs}",
            "To choose it, use the objective most_return with a max_risk of "
            f"{math.ceil(100 * safer['risk'] - 0.0001) / 100:g}.",
        )
    if richer := points.get(choice.MORE_MONEY):
        gain = richer["cash_flow"] - richer["capital_cost"] - ours["cash_flow"] + ours["capital_cost"]
        more = (fleets[choice.MORE_MONEY] - chosen).loc[lambda mw: mw > 1e-6 * chooser.total_mw]
        yield (
            f"The advice is chosen by return on capital, not by money. Another {sizes(more)}, "
            f"in place of other plants, leaves {money(gain, chooser.settings.currency)} a year more after "
            f"the cost of capital, at an excess return of {richer['mean']:z.1%}, not {ours['mean']:z.1%}."
        )


def on_steadiness(chooser: Chooser, decision: pd.DataFrame, sites: Mapping) -> Iterator[str]:
    unsteady = decision.index[decision["high_mw"] - decision["low_mw"] > _UNSTEADY * chooser.total_mw]
    if len(unsteady):
        yield (
            f"The MW of {listed(unsteady)} moves by over {_UNSTEADY:.0%} of the fleet when the choice is "
            f"made again on {chooser.settings.sample_size:,} paths, so treat those figures as rough."
        )
    held = _held(chooser, decision)
    modelled = held["site"].dropna().unique() if chooser.settings.hourly_case is None else ()
    if even := [site for site in modelled if not sites[site].yearly_spread]:
        yield Caution(
            f"The wind at {listed(even)} has no windy or calm years, which understates its risk.",
            "Give it a yearly_spread, such as 0.06.",
        )


def _held(chooser: Chooser, decision: pd.DataFrame) -> pd.DataFrame:
    return chooser.plants[decision["chosen_mw"] > 1e-6 * chooser.total_mw]
