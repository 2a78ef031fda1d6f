"""A table of text that is edited as in a spreadsheet, and in which cells can be marked."""

import json
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd
from ipydatagrid import DataGrid, TextRenderer, VegaExpr

ROW_HEIGHT, FAULT_COLOUR = 24, "#F9C9B0"
_MOST_ROWS_IN_VIEW = 14


class Grid(DataGrid):
    """edited(row, column, text) is called for each edit. Rows are counted from 0, however they are sorted."""

    def __init__(self, edited: Callable[[int, str, str], None]) -> None:
        self.shown, self._is_writing = pd.DataFrame({"": [""]}), False
        self._marked: list[tuple[str, str]] = []
        super().__init__(
            self.shown,
            index_name="#",
            editable=True,
            selection_mode="cell",
            base_row_size=ROW_HEIGHT,
            base_column_header_size=ROW_HEIGHT,
            default_renderer=TextRenderer(text_color="black", background_color="white"),
        )

        def on_change(cell: dict[str, Any]) -> None:
            if (
                not self._is_writing
                and (typed := as_text(cell["value"])) != self.shown[cell["column"]].iloc[cell["row"]]
            ):
                self.shown.loc[self.shown.index[cell["row"]], cell["column"]] = typed
                edited(cell["row"], cell["column"], typed.strip())

        self.on_cell_change(on_change)
        self.observe(self._mark, "_visible_rows")

    def show(self, table: pd.DataFrame, marked: Iterable[tuple[int, str]] = ()) -> None:
        """The index holds the rows' headings, each used once."""
        table = table.map(as_text).astype(object)
        if table.index.equals(self.shown.index) and table.columns.equals(self.shown.columns):
            self._is_writing = True  # cell by cell, so that the cursor stays where it is
            for row, column in zip(*(table != self.shown).to_numpy().nonzero(), strict=True):
                self.set_cell_value_by_index(table.columns[column], int(row), table.iloc[row, column])
            self._is_writing = False
        else:
            self.revert()  # of any sorting, which was for other rows
            self._visible_rows: list[int] = []
            if not table.columns.equals(self.shown.columns):
                self.selections: list[dict[str, int]] = []
            self.data = table
            self.column_widths = {
                column: min(_width([column, *table[column]]), 600 if column == "help" else 260)
                for column in table
            }
            self.base_row_header_size = min(_width(table.index), 300)
            self.layout.height = f"{ROW_HEIGHT * (min(len(table), _MOST_ROWS_IN_VIEW) + 2)}px"
        self.shown, self._marked = table, [(table.index[row], column) for row, column in marked]
        self._mark()

    def _mark(self, _event: object = None) -> None:
        """The renderer knows a cell by its place on the screen, which sorting changes."""
        rows = {label: place for place, label in enumerate(self.get_visible_data().index)}
        places = [f"{rows.get(row)}:{column}" for row, column in self._marked]
        is_marked = f"indexof({json.dumps(places)}, cell.row + ':' + cell.metadata.name) >= 0"
        self.default_renderer.background_color = VegaExpr(f"{is_marked} ? '{FAULT_COLOUR}' : 'white'")

    def cursor(self) -> tuple[int, str] | None:
        """The row and the column of the selected cell."""
        for selection in self.selections[-1:]:
            rows = self.get_visible_data().index
            if selection["r1"] < len(rows) and selection["c1"] < self.shown.shape[1]:
                return self.shown.index.get_loc(rows[selection["r1"]]), self.shown.columns[selection["c1"]]
        return None


def _width(texts: Iterable[Any]) -> int:
    return max(40 + 7 * max(len(str(one)) for one in texts), 90)


def as_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if pd.isna(value) else f"{value:.12g}" if isinstance(value, float) else str(value)
