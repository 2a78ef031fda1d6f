"""Every sentence of finding and caution about an hourly market."""

import calendar
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from genfolio._errors import Caution, InputError
from genfolio.cases._advice import joined, money
from genfolio.cases._hourly import bands, model, records
from genfolio.cases._hourly.tables import PRICE

_WEATHER_YEARS = 4
_RARE, _FAR = 0.001, 0.05  # the base year's most extreme hours, and the share beyond them that is too many
_CAPTURE_MISS, _BATTERY_MISS, _BACKTEST_MISS = 0.04, 0.15, 0.05
_MOST_LIFT, _MOST_GAP = 0.15, 0.02
_FEWEST_OUTCOMES, _LEAST_HELD = 5, 0.65


def cautions(case: Any, years: list[int]) -> Iterator[str]:
    """Those that move a result most come first."""
    if years and min(years) < case.base_year:
        yield Caution(
            f"The study starts in {min(years)}, before the hourly market's base year, {case.base_year}, so "
            f"every year until then has the prices of {case.base_year}, with no doubt about them.",
            "Check start_year.",
            urgent=True,
        )
    if later := [year for year in years if year > case.base_year]:
        yield from _of_outlook(case, case.outlook(later))
    if records.named(case):
        yield from records.joined_records(case).cautions
    if case.settings.replay and case["storage"]["power_mw"].any():
        yield Caution(
            "Replayed prices cannot respond to storage, so the market's table storage has no effect.",
            "Set replay to no, or empty that table.",
            urgent=True,
        )
    yield from records.replayed(case).cautions if case.settings.replay else case.market().cautions


def _of_outlook(case: Any, outlook: pd.DataFrame) -> Iterator[str]:
    if not outlook["price_spread"].any():
        yield Caution(
            "The hourly market's outlook has no uncertainty in its price level: it takes the level as "
            "certain, so the risk of selling at spot is understated.",
            "Give a price_spread in its table outlook.",
            subject=PRICE,
            urgent=True,
        )
    if case.settings.replay:
        labels = joined([str(label) for label in records.replayed(case).labels], 12, "years")
        yield (
            f"Every future year repeats the hours of {labels}, so no capture rate falls as more is built. "
            "Replayed years are not a forecast, and their bands hold no model error."
        )
    else:
        yield from _of_pressures(case, outlook.index)
        if case.sources and (outlook[list(case.sources)] == 1).all(axis=None):
            yield (
                f"The hourly market keeps the sources of {case.base_year} in every year, so no capture rate "
                "falls as more is built. Give their growth in its table growth."
            )
        else:
            yield from _beyond_the_record(case, outlook)
    yield from _stretched(case, outlook)


def _of_pressures(case: Any, years: pd.Index) -> Iterator[str]:
    turns = np.unique(np.clip(case._outlook_years, years.min(), years.max())).tolist()
    try:
        table = case._pressures(turns)
    except InputError as fault:  # the curve alone gives no price, so the outlook's is all lift
        yield Caution(str(fault), subject=PRICE, urgent=True)
        return
    if table["lift"].max() > _MOST_LIFT:
        year = table["lift"].idxmax()
        curve, lift = table.loc[year, ["curve", "lift"]]
        yield Caution(
            f"To reach the outlook's mean price of {curve * (1 + lift):,.3g} in {year}, every hour is lifted "
            f"by {lift:.0%}: the growth and storage alone give {curve:,.3g}. That raises the margins of "
            "thermal plants and batteries, although the case names no cause for it.",
            "Lower the price in the table outlook, or leave it empty, unless you expect fuel to cost that "
            "much more.",
            subject=PRICE,
            urgent=True,
        )
    if table["gap"].max() > _MOST_GAP:
        yield (
            f"The storage of {table['gap'].idxmax()} leaves almost no spread, so a battery's margin in that "
            f"year is overstated by up to {table['gap'].max():.0%}."
        )
    power = case["storage"]["power_mw"]
    if (falls := power.diff() < 0).any():
        yield Caution(
            f"The market's storage falls to {power[falls].iloc[0]:,.0f} MW in {falls.idxmax()}.",
            "Each row of its table storage is the total added since the base year, and not that year's part.",
        )


def _beyond_the_record(case: Any, outlook: pd.DataFrame) -> Iterator[str]:
    model = case.market()
    hours = model.simulate(_WEATHER_YEARS, rng=0)
    low, high = np.quantile(model._curve.residual_load(hours), [_RARE, 1 - _RARE])
    shares = {}
    for year, growth in outlook.iloc[:, 2:].drop_duplicates().iterrows():
        residual = model._curve.residual_load({name: hours[name] * factor for name, factor in growth.items()})
        moved = case._fleet(year).power_mw
        shares[year, "below"] = (residual + moved < low).mean()
        shares[year, "above"] = (residual - moved > high).mean()
    year, side = max(shares, key=shares.__getitem__)
    if shares[year, side] > _FAR:
        response = "storage, exports or demand" if side == "below" else "plants"
        yield (
            f"The outlook goes far beyond the record: in {year}, {shares[year, side]:.0%} of the hours have "
            f"a residual load {side} the range of {case.base_year}. Their prices are those at the end of "
            f"the price curve, which knows nothing of new {response}."
        )


def _stretched(case: Any, outlook: pd.DataFrame) -> Iterator[str]:
    base = max(case.floor or 0.0, 0.0)
    stretch = (outlook[PRICE] - base) / max(case._base_price - base, 1e-9)
    year = np.log(stretch.clip(lower=1e-9)).abs().idxmax()
    if not 1 / model.FAR_LEVEL <= stretch[year] <= model.FAR_LEVEL:
        yield (
            f"The outlook's mean price for {year}, {outlook[PRICE][year]:,.4g}, is far from the "
            f"{case._base_price:,.4g} at which the hours were recorded. The differences between hours "
            "are scaled with it, which the record cannot confirm."
        )


def findings(
    case: Any,
    recorded: pd.DataFrame,
    fit: pd.DataFrame | None,
    backtest: pd.DataFrame,
    ahead: Mapping[int, pd.DataFrame],
) -> Iterator[str]:
    currency, first, last = case.settings.currency, case.base_year, max(ahead)
    known = all((first, name) in recorded.index for name in (PRICE, *case.sources))
    now = recorded.loc[first].unstack() if known else ahead[first]["mean"]
    price = f"{now['mean', PRICE]:,.1f} {currency}/MWh"
    when = _period(first, int(now["last_month", PRICE])) if known else f"the model of {first}"
    earned = _earned(now, case.sources, "earned")
    yield (
        f"In {when}, {earned} of the mean price, which was {price}."
        if earned
        else f"In {when}, the mean price was {price}."
    )
    margin = money(now["battery_margin", PRICE], currency)
    yield f"A battery of 1 MW and 4 MWh with perfect foresight would have made {margin} in that year."
    then = ahead[last]["mean"]
    if last > first and (earned := _earned(then, case.sources, "earns")):
        yield (
            f"Under the outlook for {last}, {earned} of a mean price of "
            f"{then['mean', PRICE]:,.1f} {currency}/MWh."
        )
    if len(backtest):
        errors = backtest[["predicted", "year before"]].sub(backtest["recorded"], axis=0).abs().mean()
        yield (
            "Fitted only on earlier years, and given each year's load and output, the model missed the "
            f"capture rates by {100 * errors['predicted']:.1f} percentage points on average. Repeating the "
            f"year before missed them by {100 * errors['year before']:.1f}."
        )
    elif fit is not None and case.sources:
        yield "The model has no backtest, which needs a record of every series for at least two years."


def _period(year: int, last_month: int) -> str:
    if last_month == 12:
        return str(year)
    return f"the twelve months to {calendar.month_name[last_month]} {year + (last_month <= 6)}"


def _earned(values: pd.Series, sources: tuple[str, ...], verb: str) -> str:
    rates = pd.Series({name: values["capture_rate", name] for name in sources}).dropna()
    parts = [f"{name} {'' if n else verb + ' '}{rate:.0%}" for n, (name, rate) in enumerate(rates.items())]
    return joined(parts) if parts else ""


def prices_assumed(case: Any, pressures: pd.DataFrame) -> str:
    """The outlook of the last year of the case's `_pressures`, or "" if it has none."""
    if pressures.empty:
        return ""
    year, last = pressures.index[-1], pressures.iloc[-1]
    row = case.outlook([year]).iloc[0]
    changes = [f"{name} {factor - 1:+.0%}" for name, factor in row.iloc[2:].items() if factor != 1]
    changes += [f"{last['power_mw']:,.0f} MW of new batteries"] * bool(last["power_mw"])
    doubt = f"a standard deviation of {row['price_spread']:.0%}" if row["price_spread"] else "certainty"
    return (
        f"The outlook for {year} assumes {joined([*changes, 'a mean price'])} of {row[PRICE]:,.1f} "
        f"{case.settings.currency}/MWh, with {doubt}. That price is {abs(last['lift']):.0%} "
        f"{'above' if last['lift'] > 0 else 'below'} what the market's own price curve gives."
    )


def figure_name(figure: str) -> str:
    return {PRICE: "the mean price", bands.MARGIN: "a battery's margin"}.get(
        figure, f"the capture rate of {figure}"
    )


def on_bands(case: Any, expected: pd.DataFrame, hindsight: pd.DataFrame) -> Iterator[str]:
    year, currency = expected.index[-1][0], case.settings.currency
    ranges = [
        f"{figure_name(figure)} between "
        + " and ".join(
            money(end, currency) if figure in (PRICE, bands.MARGIN) else f"{end:.0%}" for end in (low, high)
        )
        for figure, low, _, high in expected.loc[year].itertuples()
    ]
    yield f"In {year}, each of these has a chance of 80%: {joined(ranges)}."
    if len(hindsight):
        parts = [
            f"{row.inside * row.outcomes:.0f} of {row.outcomes} for {figure_name(row.Index)}"
            for row in bands.held(hindsight).itertuples()
        ]
        yield f"In hindsight, such bands held these outcomes of the record: {joined(parts)}."


def misses(fit: pd.DataFrame | None, backtest: pd.DataFrame, hindsight: pd.DataFrame) -> Iterator[str]:
    for row in bands.held(hindsight).itertuples():
        if row.outcomes >= _FEWEST_OUTCOMES and row.inside < _LEAST_HELD:
            own = hindsight.xs(row.Index, level="figure")
            miss = own["recorded"] - own[0.5]
            needed = (miss / (own[0.9].where(miss > 0, own[0.1]) - own[0.5])).quantile(0.8)
            yield Caution(
                f"On this record, the 80% band of {figure_name(row.Index)} held only {row.inside:.0%} of the "
                f"outcomes. It would have had to be {needed:.1f} times as wide.",
                "Raise model_error if your decision rests on that figure.",
            )
    for (statistic, name), row in () if fit is None else fit.iterrows():
        model, record = row["mean"], row["recorded"]
        if statistic == "capture_rate" and abs(model - record) > _CAPTURE_MISS:
            yield (
                f"The model gives {name} a capture rate of {model:.0%}, and the record's last year "
                f"{record:.0%}. Weather alone moves it by about {100 * row['spread']:.0f} points in a year."
            )
        if statistic == "battery_margin" and record > 0 and abs(model / record - 1) > _BATTERY_MISS:
            yield f"The model's battery margin differs by {model / record - 1:+.0%} from the last year's."
    errors = (backtest["predicted"] - backtest["recorded"]).abs()
    if len(errors) and errors.max() > _BACKTEST_MISS:
        year, name = errors.idxmax()
        predicted, actual = backtest.loc[(year, name), ["predicted", "recorded"]]
        yield (
            f"The backtest's worst miss is {name} in {year}: a capture rate of {predicted:.0%} was "
            f"predicted, and {actual:.0%} was recorded."
        )
