"""Figures that reports of every kind share, readable for one asset or for hundreds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy import stats

from genfolio import drivers, show
from genfolio.cases import DriverFit
from genfolio.report._content import Picture, Table
from genfolio.show._canvas import Colours

MOST_ROWS = 60
_MOST_BANDS = 12
_OTHERS = "all the others"
_LONGEST_LABEL = 36
ROLES = (show.OURS, show.REFERENCE, show.PUBLISHED, "#44AA99", "#DDAA33", "#AA4499")
_MARKERS = "*osD^v"


def bars(title: str, table: pd.DataFrame | pd.Series, x: str, colours: Colours = None) -> tuple[Figure, Axes]:
    table, figure, axes = _a_row_each(title, table, x)
    show.bars(axes, table, colours=colours)
    if table.ndim == 2:
        show.legend(axes)
    return figure, axes


def stacked_bars(title: str, table: pd.DataFrame, x: str, colours: Colours = None) -> Figure:
    table, figure, axes = _a_row_each(title, table, x)
    show.stacked_bars(axes, table.loc[:, table.any()], colours={_OTHERS: "#DDDDDD", **(colours or {})})
    show.legend(axes)
    return figure


def ranges(title: str, samples: pd.DataFrame, x: str, colours: Colours = None) -> tuple[Figure, Axes]:
    """Each column's median, in bars from the 25th to the 75th and from the 5th to the 95th percentile."""
    table, figure, axes = _a_row_each(title, samples.quantile([0.05, 0.25, 0.5, 0.75, 0.95]).T, x)
    low, lower, middle, upper, high = table.to_numpy().T
    places = np.arange(len(table))
    shades = [(colours or {}).get(name, show.OURS) for name in table.index]
    axes.hlines(places, low, high, shades, linewidth=1.5)
    axes.hlines(places, lower, upper, shades, linewidth=8)
    axes.scatter(middle, places, s=22, color="white", edgecolor="black", zorder=3)
    axes.set_yticks(places, map(str, table.index))
    axes.set_ylim(len(table) - 0.4, -0.6)
    return figure, axes


def frontier(title: str, line: pd.DataFrame, points: pd.DataFrame, x: str, y: str) -> tuple[Figure, Axes]:
    """Both tables have the columns x, then y. The first of points is the recommended one."""
    figure, axes = show.figure(title, x=x, y=y, size=(9, 4))
    if varies(line):
        axes.plot(*line.to_numpy().T, color="#444444", marker=".", markersize=3, label="efficient frontier")
    else:
        ring: dict[str, Any] = {"color": "#444444", "markersize": 24, "fillstyle": "none"}
        axes.plot(*line.to_numpy()[0], "o", label="efficient frontier\n(a single point)", **ring)
    for place, (name, point) in enumerate(points.iterrows()):
        colour, marker = ROLES[place % len(ROLES)], _MARKERS[place % len(_MARKERS)]
        axes.plot(*point, marker, color=colour, markersize=8 if place else 16, zorder=3, label=_short(name))
    axes.margins(0.08)
    axes.ticklabel_format(useOffset=False)
    for limits, widen in ((axes.get_xlim(), axes.set_xlim), (axes.get_ylim(), axes.set_ylim)):
        middle = float(np.mean(limits))
        if np.ptp(limits) < 0.02 * abs(middle):  # or rounding errors would fill the figure
            widen(middle - 0.05 * abs(middle), middle + 0.05 * abs(middle))
    show.legend(axes)
    return figure, axes


def varies(line: pd.DataFrame) -> bool:
    """Whether a frontier, with a row for each of its points, is more than one point to the eye."""
    values = line.to_numpy(dtype=float)
    return bool((np.ptp(values, axis=0) > 1e-4 * np.abs(values).max(axis=0)).any())


def composition(title: str, shares: pd.DataFrame, x: str, y: str, colours: Colours) -> tuple[Figure, Axes]:
    """Shares along a frontier."""
    figure, axes = show.figure(title, x=x, y=y, size=(9, 4))
    if not varies(shares.index.to_frame()):
        shares = shares.iloc[:1].set_axis(["the frontier is a single point"])
        axes.set(xlabel="", xlim=(-1.5, 1.5))
    show.stacked_areas(axes, fewer(shares), colours={_OTHERS: "#DDDDDD", **(colours or {})})
    show.legend(axes)
    return figure, axes


def fewer(shares: pd.DataFrame) -> pd.DataFrame:
    """The columns that are ever held, with the smallest of them as one."""
    peak = shares.max().sort_values(ascending=False)
    held = peak.index[peak > 1e-6]
    shown, minor = shares.loc[:, shares.columns.isin(held[:_MOST_BANDS])], held[_MOST_BANDS:]
    return shown.assign(**{_OTHERS: shares[minor].sum(axis=1)}) if len(minor) else shown


def distributions(title: str, samples: Mapping[str, ArrayLike], x: str) -> tuple[Figure, Axes]:
    """Cumulative curves, from which any percentile can be read. The first is the recommended one."""
    figure, axes = show.figure(title, x=x, y="chance of this or less", size=(9, 3.8))
    levels = np.linspace(0.002, 0.998, 250)
    for place, (name, values) in enumerate(samples.items()):
        curve, colour = np.quantile(np.asarray(values, dtype=float), levels), ROLES[place % len(ROLES)]
        axes.plot(curve, levels, color=colour, linewidth=1.4 if place else 2.4, label=_short(name))
    show.percent(axes)
    show.legend(axes)
    return figure, axes


def _a_row_each(title: str, table: pd.DataFrame, x: str) -> tuple[pd.DataFrame, Figure, Axes]:
    if len(table) > MOST_ROWS:
        size = pd.DataFrame(table).abs().sum(axis=1)
        title += f" (the largest {MOST_ROWS} of {len(table)})"
        table = table[size.rank(ascending=False, method="first") <= MOST_ROWS]
    names = table.index.map(_short)
    if names.is_unique:
        table = table.set_axis(names)
    return table, *show.figure(title, x=x, size=(9, 1.6 + 0.28 * max(len(table), 3)))


def _short(name: object) -> str:
    """The middle goes, since similar names tend to differ at their ends."""
    text, half = str(name), _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[1 - half :]}"


# How well a model suits the record that it was fitted to.

_LAGS = 24
_FORMS = {"value": ",.4g", "standard error": ",.2g"}


def picture(name: str, fit: DriverFit) -> Picture:
    record = fit.record.dropna()
    caption = (
        f"{name}: {fit.readings:,} readings from {record.index[0]:%B %Y} to {record.index[-1]:%B %Y}, with "
        f"{fit.gaps:,} gap(s). The model suits the record if the bars follow the curves."
    )
    return Picture(_figure(name, fit), caption)


def table(fits: dict[str, DriverFit]) -> Table:
    frames = {name: table_of(fit).frame for name, fit in fits.items()}
    note = "The simulation takes these as known. A parameter that the case states replaces the fitted one."
    return Table("Fitted parameters", pd.concat(frames, names=["record", "parameter"]), note, _FORMS)


def table_of(fit: DriverFit) -> Table:
    return Table("Fitted parameters", fit.parameters.set_axis(list(_FORMS), axis=1), "", _FORMS)


def _figure(name: str, fit: DriverFit) -> Figure:
    model, record = fit.model, fit.record
    is_wind = isinstance(model, drivers.WeibullWind)
    titles = ["daily means", "hourly speeds"] if is_wind else ["monthly means", "monthly shocks"]
    figure, (history, spread, memory) = show.panels(
        f"{name}: the record and its fit", [*titles, "their autocorrelation"], size=(9, 3)
    )
    shown = record.resample("D").mean() if is_wind else record
    history.plot(shown.index.year + (shown.index.day_of_year - 1) / 366, shown, linewidth=0.8)
    history.ticklabel_format(axis="x", useOffset=False)
    history.locator_params(axis="x", nbins=4)
    history.set(xlabel="year", ylabel="m/s" if is_wind else "the record's unit")
    if isinstance(model, drivers.WeibullWind):
        speeds = record[record > 0]
        _histogram(spread, speeds, stats.weibull_min(model.shape, scale=model.scale), "m/s, without calms")
        _memory(memory, record.resample("h").mean(), model.autocorrelation, "hours apart")
    else:
        shocks = model.shocks(record)
        _histogram(spread, shocks, stats.norm(), "standard deviations")
        _memory(memory, shocks.resample("MS").mean(), 0.0, "months apart")
    return figure


def _histogram(axes: Axes, values: pd.Series, law: stats.rv_continuous, unit: str) -> None:
    axes.hist(values, bins=20, density=True, alpha=0.55)
    grid = np.linspace(min(values.min(), law.ppf(0.001)), max(values.max(), law.ppf(0.999)), 120)
    axes.plot(grid, law.pdf(grid), color=show.PUBLISHED)
    axes.set(xlabel=unit, ylabel="density")


def _memory(axes: Axes, values: pd.Series, per_step: float, unit: str) -> None:
    lags = np.arange(1, min(_LAGS, values.count() // 3) + 1)
    with np.errstate(invalid="ignore", divide="ignore"):  # a constant stretch has no correlation to draw
        axes.bar(lags, [values.corr(values.shift(lag), min_periods=3) for lag in lags], alpha=0.55)
    axes.plot(lags, per_step**lags, color=show.PUBLISHED)
    axes.set(xlabel=unit, ylim=(-0.5, 1))
