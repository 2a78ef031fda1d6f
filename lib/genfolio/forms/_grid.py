"""A table of boxes in which to type limits."""

from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
import pandas as pd

from genfolio.show._widgets import paragraph

_MOST_ROWS = 100  # a browser slows with more boxes


class Grid(widgets.GridBox):
    def __init__(self, table: pd.DataFrame, watch: Callable[[widgets.Widget], widgets.Widget]) -> None:
        self._table = table
        self.boxes = {
            (row, column): watch(widgets.Text(as_text(table.loc[row, column]), layout={"width": "130px"}))
            for row in table.index[:_MOST_ROWS]
            for column in table
        }
        cut = f"the first {_MOST_ROWS} rows" if len(table) > _MOST_ROWS else ""
        cells = [widgets.HTML(paragraph(heading)) for heading in (cut, *table)]
        for row in table.index[:_MOST_ROWS]:
            cells += [widgets.HTML(paragraph(_label(row))), *(self.boxes[row, column] for column in table)]
        layout = {"grid_template_columns": f"220px repeat({table.shape[1]}, 145px)", "max_height": "340px"}
        super().__init__(cells, layout=layout)

    def edited(self) -> pd.DataFrame:
        """The table, with what was typed as text. A box left alone keeps its exact value."""
        table = self._table.astype(object)
        for (row, column), box in self.boxes.items():
            if box.value != as_text(self._table.loc[row, column]):
                table.loc[row, column] = box.value.strip() or None
        return table


def _label(row: object) -> str:
    return ", ".join(map(str, row)) if isinstance(row, tuple) else str(row)


def as_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if pd.isna(value) else f"{value:.12g}" if isinstance(value, float) else str(value)
