"""The report on an hourly market: what each source earns, the fit against the record, and the backtest."""

import calendar
from collections.abc import Iterator

import numpy as np
import pandas as pd

from genfolio import show
from genfolio.cases import HourlyCase
from genfolio.cases._hourly.advice import figure_name, prices_assumed
from genfolio.cases._hourly.answer import Assessment
from genfolio.cases._hourly.bands import MARGIN, held
from genfolio.report._content import Answer, Picture, Table

_LEVELS = {0.1: "10th", 0.5: "50th", 0.9: "90th"}
_METHOD = (
    "The load and each source have a distribution for every month and hour of the day, fitted with their "
    "growth divided out. Their departures from normal follow one vector autoregression.",
    "An hour's price is drawn from a distribution that rises with its residual load: the load less a "
    "weighted sum of the sources. That curve, and the size of each source, come from the last recorded year.",
    "The backtest fits the years before a year, and predicts that year's prices from its load and output. "
    "It tests the price curve, and not the outlook.",
    "The bands add two doubts to the weather: that of the price level, part of which never reverts, and the "
    "model's own error, whose size comes from hindsight in four European markets. Hindsight reaches five "
    "years ahead, and the errors are assumed to grow no further.",
    "New batteries trade until none gains by trading otherwise, at prices that their own trades move.",
)
_TERMS = {
    "Capture rate": "The price that a source earns for each MWh, as a share of the year's mean price.",
    "Residual load": "The load less the weighted output of weather-driven sources. The price rises with it.",
    "Battery margin": "A year's sales less purchases of 1 MW and 4 MWh, with a round trip of 90%.",
    "Lift": "How far the outlook's mean price is above the one that its growth and storage alone would give.",
}


def answer(case: HourlyCase, found: Assessment) -> Answer:
    replayed = ["The recorded years are used as they are. The model serves only the backtest.", *_METHOD[1:3]]
    return Answer(
        advice=found.advice,
        decision=[*_fit(case, found), *_years(case, found), *_outlook(case, found), _bands(case, found)],
        cautions=found.cautions,
        figures=list(_pictures(case, found)),
        uncertainty=[*_hindsight(found), *_backtest(found)],
        method=replayed if case.settings.replay else _METHOD,
        terms=_TERMS,
        notes=found.notes,
        prices=prices_assumed(case, found.pressures),
        heading="What the hour is worth",
    )


def _rows(case: HourlyCase) -> dict[tuple[str, str], tuple[str, str]]:
    """The heading and form of each statistic that is shown."""
    currency = case.settings.currency
    return {
        ("mean", "price"): (f"mean price, {currency}/MWh", ",.1f"),
        **{("capture_rate", name): (f"capture rate of {name}", ".1%") for name in case.sources},
        ("negative_hours", "price"): ("hours of negative price", ",.0f"),
        ("battery_margin", "price"): (f"battery margin, {currency}", ",.0f"),
    }


def _fit(case: HourlyCase, found: Assessment) -> Iterator[Table]:
    if found.fit is None:
        return
    headings = {
        "recorded": f"recorded in {case.base_year}",
        "mean": "model",
        "error": "± Monte Carlo error",
        "spread": "standard deviation between years",
    }
    rows = _rows(case)
    frame = found.fit.loc[list(rows), list(headings)].dropna(axis=1, how="all").rename(columns=headings)
    note = "The model has normal weather on average, and is scaled to the base year's mean price."
    labels = pd.Index([heading for heading, _ in rows.values()], name="statistic")
    yield Table("The model and the record", frame.set_axis(labels), note, dict(rows.values()))


def _years(case: HourlyCase, found: Assessment) -> Iterator[Table]:
    if found.recorded.empty:
        return
    last = int(found.recorded["last_month"].iloc[-1])
    note = "" if last == 12 else f"Each year ends in {calendar.month_name[last]}, as the record does."
    sizes = {("mean", name): (f"{name}, mean MW", ",.0f") for name in ("load", *case.sources)}
    yield Table.of("The recorded years", found.recorded.unstack(), _rows(case) | sizes, note)


def _outlook(case: HourlyCase, found: Assessment) -> Iterator[Table]:
    if len(found.ahead) == 1:
        return
    table = pd.DataFrame({year: summary["mean"] for year, summary in found.ahead.items()}).T
    outlook = case.outlook(found.ahead)
    columns = _rows(case) | {("outlook", "price_spread"): ("uncertainty of the price level", ".0%")}
    columns |= {("outlook", name): (f"{name}, × today's", ".2f") for name in outlook.columns[2:]}
    columns |= {("outlook", "power_mw"): ("new storage, MW", ",.0f"), ("outlook", "lift"): ("lift", "+.0%")}
    outlook = outlook.join(found.pressures[["power_mw", "lift"]].reindex(outlook.index, fill_value=0))
    note = "At each year's expected price level."
    if found.pressures["power_mw"].any():
        note += f" The storage earns within {found.pressures['gap'].max():.1%} of its best at these prices."
    table = pd.concat([table, pd.concat({"outlook": outlook}, axis=1)], axis=1).rename_axis("year")
    yield Table.of("The outlook", table, columns, note)


def _figures(case: HourlyCase) -> dict[str, tuple[str, str]]:
    """The heading and form of each figure of the bands."""
    names = ["price", *case.sources, "negative hours", MARGIN]
    return {name: row for name, row in zip(names, _rows(case).values(), strict=True) if name != names[-2]}


def _bands(case: HourlyCase, found: Assessment) -> Table:
    table = found.bands.rename(columns=_LEVELS).stack().unstack("figure").rename(index=str, level="year")
    note = "They count the weather, the doubt about the price level, and the model's error."
    return Table.of("The bands", table.rename_axis(["year", "percentile"]), _figures(case), note)


def _hindsight(found: Assessment) -> Iterator[Table]:
    if len(found.hindsight):
        note = (
            "The model was fitted through each earlier year, and asked for the next one to five, given their "
            "true growth and mean price. A sound 80% band holds 80% of outcomes, but these overlap in time, "
            "so one record can stray far from that."
        )
        table = held(found.hindsight).rename(index=figure_name)
        yield Table(
            "The 80% bands in hindsight", table, note, dict.fromkeys(table, ".0%") | {"outcomes": ".0f"}
        )


def _fans(case: HourlyCase, found: Assessment) -> Picture:
    shown = {name: row for name, row in _figures(case).items() if name in found.bands.index.unique("figure")}
    titles = [heading[0].upper() + heading[1:] for heading, _ in shown.values()]
    figure, panels = show.panels("The record, and the bands of the years ahead", titles, columns=2, x="year")
    colours = show.palette(case.sources, case.colours)
    for name, axes in zip(shown, panels, strict=True):
        series, column = {"price": ("price", "mean"), MARGIN: ("price", "battery_margin")}.get(
            name, (name, "capture_rate")
        )
        past = found.recorded[column][found.recorded.index.get_level_values("series") == series]
        band, colour = found.bands.xs(name, level="figure"), colours.get(name, "#332288")
        axes.plot(past.droplevel("series"), "o-", color=colour)
        axes.fill_between(band.index, band[0.1], band[0.9], color=colour, alpha=0.25, linewidth=0)
        axes.plot(band[0.5], "--", color=colour)
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        axes.ticklabel_format(axis="x", useOffset=False)
        if column == "capture_rate":
            show.percent(axes)
    return Picture(figure, "Dots are recorded. Dashed lines are the medians, within their 80% bands.")


def _backtest(found: Assessment) -> Iterator[Table]:
    if len(found.backtest):
        table = found.backtest.assign(error=found.backtest["predicted"] - found.backtest["recorded"])
        table = table.rename(index=str, level="year").rename_axis(["year", "source"]).swaplevel().sort_index()
        note = "Capture rates. Each prediction comes from a fit to the years before."
        yield Table("The backtest", table, note, dict.fromkeys(table, ".1%") | {"error": "+.1%"})


def _pictures(case: HourlyCase, found: Assessment) -> Iterator[Picture]:
    yield _fans(case, found)
    unit = f"{case.settings.currency}/MWh"
    figure, axes = show.figure("The price through the day", x="hour of the day", y=unit, size=(9, 3.8))
    middles = np.arange(24) + 0.5
    show.fan(axes, middles, case.simulate(case._distinct_years or 20)["price"].reshape(-1, 24))
    if (record := case.record()) is not None and not case.settings.replay:
        last = record["price"].dropna().iloc[-8760:]
        axes.plot(
            middles, last.groupby(last.index.hour).median(), "o", color=show.PUBLISHED, label="recorded"
        )
    axes.set_xticks(range(0, 25, 3))
    show.legend(axes)
    days = "replayed days" if case.settings.replay else f"simulated days of {case.base_year}"
    yield Picture(figure, f"The median and the range of the {days}, on standard time.")
