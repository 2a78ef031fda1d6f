"""Figures, number formats and widgets. Nothing here computes a result."""

from genfolio.show._canvas import OURS, PUBLISHED, REFERENCE, figure, legend, palette, panels, percent
from genfolio.show._charts import bars, fan, heatmap, stacked_areas, stacked_bars, tornado
from genfolio.show._exercise import exercise
from genfolio.show._numbers import estimate, table
from genfolio.show._widgets import choice, explore, slider, text

__all__ = [
    "OURS",
    "PUBLISHED",
    "REFERENCE",
    "bars",
    "choice",
    "estimate",
    "exercise",
    "explore",
    "fan",
    "figure",
    "heatmap",
    "legend",
    "palette",
    "panels",
    "percent",
    "slider",
    "stacked_areas",
    "stacked_bars",
    "table",
    "text",
    "tornado",
]
