"""The report on an hourly market: what each source earns, the fit against the record, and the backtest."""

import calendar
from collections.abc import Iterator

import numpy as np
import pandas as pd

from genfolio import show
from genfolio.cases import HourlyCase
from genfolio.cases._hourly.answer import Assessment
from genfolio.report._content import Answer, Picture, Table

_METHOD = (
    "The load and each source have a distribution for every month and hour of the day, fitted with their "
    "growth divided out. Their departures from normal follow one vector autoregression.",
    "An hour's price is drawn from a distribution that rises with its residual load: the load less a "
    "weighted sum of the sources. That curve, and the size of each source, come from the last recorded year.",
    "The backtest fits the years before a year, and predicts that year's prices from its load and output. "
    "It tests the price curve, and not the outlook.",
)
_TERMS = {
    "Capture rate": "The price that a source earns for each MWh, as a share of the year's mean price.",
    "Residual load": "The load less the weighted output of weather-driven sources. The price rises with it.",
    "Battery margin": "A year's sales less purchases of 1 MW and 4 MWh, with a round trip of 90%.",
}


def answer(case: HourlyCase, found: Assessment) -> Answer:
    replayed = ["The recorded years are used as they are. The model serves only the backtest.", *_METHOD[1:]]
    return Answer(
        advice=found.advice,
        decision=[*_fit(case, found), *_years(case, found), *_outlook(case, found)],
        cautions=found.cautions,
        figures=list(_pictures(case, found)),
        uncertainty=list(_backtest(found)),
        method=replayed if case.settings.replay else _METHOD,
        terms=_TERMS,
        notes=found.notes,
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
    table = pd.concat([table, pd.concat({"outlook": outlook}, axis=1)], axis=1).rename_axis("year")
    yield Table.of("The outlook", table, columns, "At each year's expected price level.")


def _backtest(found: Assessment) -> Iterator[Table]:
    if len(found.backtest):
        table = found.backtest.assign(error=found.backtest["predicted"] - found.backtest["recorded"])
        table = table.rename(index=str, level="year").rename_axis(["year", "source"]).swaplevel().sort_index()
        note = "Capture rates. Each prediction comes from a fit to the years before."
        yield Table("The backtest", table, note, dict.fromkeys(table, ".1%") | {"error": "+.1%"})


def _pictures(case: HourlyCase, found: Assessment) -> Iterator[Picture]:
    colours = show.palette(case.sources, case.colours)
    if case.sources and (len(found.ahead) > 1 or len(found.recorded)):
        figure, axes = show.figure("Capture rates", x="year", y="share of the mean price", size=(9, 3.8))
        for name, colour in colours.items():
            past = found.recorded[found.recorded.index.get_level_values("series") == name].droplevel("series")
            ahead = {year: summary["mean"]["capture_rate", name] for year, summary in found.ahead.items()}
            axes.plot(past["capture_rate"], "o-", color=colour, label=name)
            axes.plot(past["predicted_capture_rate"], "x", color=colour)
            axes.plot(pd.Series(ahead if len(ahead) > 1 else {}), "--", color=colour)
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        axes.ticklabel_format(axis="x", useOffset=False)
        show.percent(axes)
        show.legend(axes)
        yield Picture(
            figure, "Dots are recorded, crosses are the backtest, and dashed lines are the outlook."
        )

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
