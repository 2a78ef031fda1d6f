"""Figures that share one look, use no pyplot state, and treat every label as plain text."""

import io
import re
import textwrap
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogFormatterSciNotation, NullFormatter, PercentFormatter
from PIL import Image

Colours = Mapping[Any, str] | None

# Paul Tol's muted scheme and Okabe and Ito's, both made for colour-blind readers.
OURS = "#332288"
PUBLISHED = "#D55E00"
REFERENCE = "#777777"
_CYCLE = (OURS, "#44AA99", "#CC6677", "#DDAA33", "#88CCEE", "#117733", "#AA4499", "#999933", "#882255")

_TITLE_LETTERS_PER_INCH = 10.5
_UNLABELLED = re.compile(r"_|_nolegend_|_(child|container|line)\d+|None|inset_axes|")


class _Canvas(Figure):
    def draw(self, renderer: RendererBase) -> None:
        for axes in self.axes:
            for axis in (axes.xaxis, axes.yaxis):
                if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):  # it writes mathtext
                    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
                    axis.set_minor_formatter(NullFormatter())
        for text in self.findobj(Text):
            text.set_parse_math(False)  # "R$ 5 or US$ 1" is not mathematics
        with mpl.rc_context({"text.parse_math": False}):  # tick labels are made while drawing
            super().draw(renderer)

    def __repr__(self) -> str:
        return f"<Figure: {self.get_suptitle() or self.axes[0].get_title('left')}>".replace("\n", " ")

    def _repr_png_(self) -> bytes:
        return png(self)


def png(figure: Figure) -> bytes:
    """The figure as a PNG of at most 256 colours, a third of the size of a full-colour one."""
    canvas, packed = FigureCanvasAgg(figure), io.BytesIO()
    canvas.draw()  # savefig would draw twice
    drawn = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    drawn.quantize(method=Image.Quantize.MAXCOVERAGE).save(packed, format="png")
    return packed.getvalue()


def figure(
    title: str, *, x: str = "", y: str = "", size: tuple[float, float] = (8, 4)
) -> tuple[Figure, Axes]:
    """An empty titled figure and its axes. x and y label the axes, with units; size is in inches.

    >>> canvas, axes = figure("Spot price", x="month", y="EUR/MWh")
    >>> canvas
    <Figure: Spot price>
    """
    canvas = _canvas(size)
    return canvas, _styled(canvas.subplots(), _wrapped(title, size[0]), x, y, title_size=11)


def panels(
    title: str,
    names: Sequence[str],
    *,
    x: str = "",
    y: str = "",
    columns: int = 3,
    size: tuple[float, float] | None = None,
    share_y: bool = False,
) -> tuple[Figure, list[Axes]]:
    """A titled figure with a panel for each name. x and y label all the panels."""
    columns = min(columns, len(names))
    rows = -(-len(names) // columns)
    size = size or (9, 1.1 + 2.3 * rows)
    canvas = _canvas(size)
    canvas.suptitle(_wrapped(title, size[0]), x=0.01, ha="left", fontsize=11, fontweight="bold")
    grid = list(canvas.subplots(rows, columns, squeeze=False, sharey=share_y).flat)
    for spare in grid[len(names) :]:
        spare.remove()
    for place, (axes, name) in enumerate(zip(grid, names, strict=False)):
        lowest, first = place + columns >= len(names), place % columns == 0
        _styled(axes, _wrapped(name, size[0] / columns), x * lowest, y * first, title_size=9.5)
    return canvas, grid[: len(names)]


def legend(axes: Axes) -> None:
    """Put the legend of these axes to the right of the figure, where it covers nothing."""
    drawn: list[Any] = [*axes.get_children(), *axes.containers]
    # matplotlib would drop any label that starts with an underscore, and a user's name may.
    handles = [item for item in drawn if not _UNLABELLED.fullmatch(str(item.get_label() or ""))]
    handles = [item for item in handles if not isinstance(item, Axis)]
    names = [str(item.get_label()) for item in handles]
    rows = max(1, int(axes.figure.bbox.height / axes.figure.dpi * 4.5))
    columns = max(1, -(-len(names) // rows))
    axes.figure.legend(handles, names, loc="outside right center", frameon=False, fontsize=9, ncols=columns)


def percent(axes: Axes, which: str = "y") -> None:
    """Label the fractions on the "x", "y" or "xy" axes as percentages."""
    for name in which:
        getattr(axes, f"{name}axis").set_major_formatter(_Percent(1))


class _Percent(PercentFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.fix_minus(f"{round(x * 100, 6):z,g}%")


def palette(names: Iterable[Hashable], colours: Colours = None) -> dict[Any, str]:
    """A colour for each name: the one in colours (such as `case.colours`), or else the next safe one.

    >>> palette(["Hydro", "Wind"], {"Wind": "#117733"})
    {'Hydro': '#332288', 'Wind': '#117733'}
    """
    given = dict(colours or {})
    spare = cycle([colour for colour in _CYCLE if colour not in given.values()] or _CYCLE)
    return {name: given.get(name) or next(spare) for name in names}


def _canvas(size: tuple[float, float]) -> _Canvas:
    canvas = _Canvas(figsize=size, dpi=100, layout="constrained", facecolor="white")
    FigureCanvasAgg(canvas)
    return canvas


def _wrapped(title: str, inches: float) -> str:
    return textwrap.fill(str(title), int(inches * _TITLE_LETTERS_PER_INCH))


def _styled(axes: Axes, title: str, x: str, y: str, *, title_size: float) -> Axes:
    axes.set_title(title, loc="left", fontsize=title_size, fontweight="bold" if title_size > 10 else "normal")
    axes.set_xlabel(x, fontsize=9.5)
    axes.set_ylabel(y, fontsize=9.5)
    axes.set_prop_cycle(color=_CYCLE)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    axes.grid(color="#E6E6E6", linewidth=0.7)
    axes.set_axisbelow(True)
    return axes
