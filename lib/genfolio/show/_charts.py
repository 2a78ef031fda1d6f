"""Charts that several studies draw. Each draws on the axes that `figure` or `panels` returned."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from genfolio import _checks
from genfolio._errors import InputError
from genfolio.show._canvas import OURS, Colours, palette

# Hatching tells apart bands that share a colour, such as two plants of one technology.
_HATCHES = ("", "///", "...", "xxx", "\\\\\\", "---")


def fan(axes: Axes, times: ArrayLike, paths: ArrayLike, *, colour: str = OURS, examples: int = 0) -> None:
    """The median of paths (a row each) with its 50% and 90% bands, and the first few paths as examples."""
    x, values = np.asarray(times), np.asarray(paths)
    p5, p25, median, p75, p95 = np.percentile(values, [5, 25, 50, 75, 95], axis=0)
    axes.fill_between(x, p5, p95, color=colour, alpha=0.15, linewidth=0, label="5th to 95th percentile")
    axes.fill_between(x, p25, p75, color=colour, alpha=0.3, linewidth=0, label="25th to 75th percentile")
    axes.plot(x, median, color=colour, label="median")
    for number, path in enumerate(values[:examples]):
        axes.plot(x, path, color="#444444", linewidth=0.5, label=None if number else "single paths")
    axes.margins(x=0)


def bars(axes: Axes, table: pd.DataFrame | pd.Series, *, colours: Colours = None) -> None:
    """A horizontal bar for each row. A Series is coloured by row; a table has a bar and colour per column."""
    places = np.arange(len(table))
    if isinstance(table, pd.Series):
        by_row = list(palette(table.index, colours).values()) if colours else OURS
        axes.barh(places, table, height=0.7, color=by_row)
    else:
        height = 0.8 / table.shape[1]
        for number, (name, colour) in enumerate(palette(table.columns, colours).items()):
            offset = (number + 0.5) * height - 0.4
            axes.barh(places + offset, table[name], height=height, color=colour, label=str(name))
    _name_rows(axes, table.index)


def stacked_bars(axes: Axes, table: pd.DataFrame, *, colours: Colours = None) -> None:
    """A horizontal bar for each row, made of its columns. Negative parts go left of zero."""
    right, left = np.zeros(len(table)), np.zeros(len(table))
    for name, style in _bands(table.columns, colours).items():
        values = table[name].to_numpy(dtype=float)
        start = np.where(values < 0, left, right)
        axes.barh(np.arange(len(table)), values, left=start, height=0.7, label=str(name), **style)
        right, left = right + values.clip(min=0), left + values.clip(max=0)
    _name_rows(axes, table.index)


def stacked_areas(axes: Axes, table: pd.DataFrame, *, colours: Colours = None) -> None:
    """Shares (a column each) stacked along the table's index. Columns that are always zero are left out."""
    styles = _bands(table.columns, colours)
    if table.index.nunique() == 1:  # an area needs a width
        x, floor = [str(table.index[0])], 0.0
        for name, share in table.iloc[0].items():
            axes.bar(x, share, bottom=floor, label=str(name), **styles[name])
            floor += share
        return
    lower = np.zeros(len(table))
    for name in table.columns[table.abs().max() > 1e-6]:
        upper = lower + table[name].to_numpy(dtype=float)
        axes.fill_between(table.index, lower, upper, label=str(name), **styles[name])
        lower = upper
    axes.margins(0)


def heatmap(axes: Axes, table: pd.DataFrame, form: str = ".2f") -> None:
    """A table of signed numbers, such as correlations, as labelled coloured cells."""
    import seaborn as sns  # slow to import, and few notebooks need it

    reach = float(np.nanmax(np.abs(table.to_numpy(dtype=float)))) or 1.0
    labels = axes.get_xlabel(), axes.get_ylabel()
    readable = max(table.shape) <= 15
    sns.heatmap(
        table.astype(float),
        ax=axes,
        cmap="PuOr_r",
        vmin=-reach,
        vmax=reach,
        cbar=not readable,
        annot=readable,
        fmt=f"z{form}",
        annot_kws={"fontsize": 8},
        xticklabels=False,
        yticklabels=False,
    )
    axes.set_xticks(np.arange(table.shape[1]) + 0.5, map(str, table.columns), rotation=35, ha="right")
    axes.set_yticks(np.arange(len(table)) + 0.5, map(str, table.index))
    axes.set(xlabel=labels[0], ylabel=labels[1])
    axes.grid(False)


def _bands(names: pd.Index, colours: Colours) -> dict[object, dict]:
    chosen = palette(names, colours)
    order = list(chosen.values())
    return {
        name: {
            "facecolor": colour,
            "edgecolor": "white",
            "linewidth": 0.4,
            "hatch": _HATCHES[order[:place].count(colour) % len(_HATCHES)],
        }
        for place, (name, colour) in enumerate(chosen.items())
    }


def _name_rows(axes: Axes, names: pd.Index) -> None:
    axes.set_yticks(np.arange(len(names)), map(str, names))
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.axvline(0, color="#444444", linewidth=0.8)
    axes.grid(False, axis="y")


# The tornado chart: which inputs move a result most.


def tornado(axes: Axes, table: pd.DataFrame, base: float) -> None:
    """A pair of bars from base for each input (a row), the widest swing on top.

    The table's two columns hold the result when the input is low and when it is high, and name the bars.
    """
    if table.shape[1] != 2:
        raise InputError(f"The table has the columns {_checks.listed(table)}; give two: at low and at high.")
    swings = _checks.finite("The table", table) - _checks.number("base", base)
    order = np.argsort(-(swings.max(axis=1, initial=0) - swings.min(axis=1, initial=0)), kind="stable")
    axes.use_sticky_edges = False
    for side, (colour, offset) in enumerate([("#88CCEE", -0.19), (OURS, 0.19)]):
        # Side by side, since both may lie on one side of the base.
        places, label = np.arange(len(table)) + offset, str(table.columns[side])
        axes.barh(places, swings[order, side], left=base, height=0.38, color=colour, label=label)
    axes.set_yticks(np.arange(len(table)), map(str, table.index[order]))
    axes.set_ylim(len(table) - 0.4, -0.6)
    axes.axvline(base, color="#444444", linewidth=0.8)
    axes.grid(False, axis="y")
