"""Every declared table of a case in a grid, with help on the selected cell and a mark on each fault."""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets
import pandas as pd

from genfolio._errors import InputError
from genfolio._tables import Matrix, Problem
from genfolio._tables.draft import Draft
from genfolio.forms._grid import Grid, as_text
from genfolio.show._widgets import paragraph

_SETTINGS = "The settings of this case. A value left empty takes its default."
_HOW = (
    "Select a cell to see its unit and help. Type over it and press Enter. Type in the last row to add one."
)


class Editor(widgets.VBox):
    """change(make) is called with a function that gives the edited draft.

    offered(column, row) lists values that the draft cannot know, such as the names of files.
    """

    def __init__(
        self,
        change: Callable[[Callable[[], Draft]], None],
        offered: Callable[[str, dict[str, Any]], list[str]],
    ) -> None:
        self._change, self._offered, self.table = change, offered, "case"
        self.grid, self.about, self.help = Grid(self._typed), widgets.HTML(), widgets.HTML()
        self.help.layout.min_height = "4.5em"
        self.tables = widgets.ToggleButtons(style={"button_width": "auto"})
        self.choices = widgets.Dropdown(layout={"width": "300px"})
        self.copy, self.delete = (
            widgets.Button(description="Copy row"),
            widgets.Button(description="Delete row"),
        )
        self.tools = widgets.HBox([self.copy, self.delete, self.choices])
        super().__init__([self.tables, self.about, self.grid, self.tools, self.help])
        self.tables.observe(self._turn, "value")
        self.grid.observe(self._explain, "selections")
        self.choices.observe(self._choose, "value")
        self.copy.on_click(lambda _: change(lambda: self._with_copies(2)))
        self.delete.on_click(lambda _: change(lambda: self._with_copies(0)))

    def show(self, draft: Draft, problems: Sequence[Problem], table: str | None = None) -> None:
        self.draft, self.problems = draft, problems
        self.table = table or (self.table if self.table in draft.rows else "case")
        faulty = {problem.table for problem in problems}
        sizes = {name: f" ({len(rows)})" * bool(rows and name != "case") for name, rows in draft.rows.items()}
        self.tables.unobserve(self._turn, "value")
        self.tables.options = [
            (f"{'⚠ ' * (name in faulty)}{name}{size}", name) for name, size in sizes.items()
        ]
        self.tables.value = self.table
        self.tables.observe(self._turn, "value")

        table, rows = self.table, draft.rows[self.table]
        labels = [", ".join(map(as_text, draft.label(table, row))) for row in range(len(rows))]
        frame = pd.DataFrame(rows, columns=draft.columns[table], dtype=object)
        frame.index = pd.Index([f"{number}  {label}" for number, label in enumerate(labels, 1)])
        if table == "case":
            frame = frame.assign(help=[draft.help(table, name) for name in labels])
            frame = frame[["value", "help", "note"]]
        else:
            frame = frame.reindex([*frame.index, "new"])
        self._faults = {
            cell: problem
            for problem in problems
            if problem.table == table
            for cell in draft.cells_of(problem)
        }
        self.about.value = paragraph(_SETTINGS if table == "case" else draft.specs[table].help)
        self.copy.disabled = self.delete.disabled = table == "case"
        self.grid.show(frame, self._faults)
        self._explain()

    def _turn(self, change: Any) -> None:
        self.show(self.draft, self.problems, change.new)

    def _typed(self, row: int, column: str, typed: str) -> None:
        self._change(lambda: self.draft.with_cell(self.table, row, column, typed or None))

    def _explain(self, _event: object = None) -> None:
        said, choices = _HOW, []
        if cursor := self.grid.cursor():
            row, name = [*self.draft.rows[self.table], {}][cursor[0]], cursor[1]
            name = row["setting"] if self.table == "case" else name
            said = f"{name}: {self.draft.help(self.table, name)}"
            said += f"\n⚠ {self._faults[cursor].message}" if cursor in self._faults else ""
            choices = [*self.draft.choices(self.table, name), *self._offered(name, row)]
        self.help.value = paragraph(said)
        self.choices.options = [
            ("Choose this cell's value…", None),
            *((as_text(one), one) for one in choices),
        ]
        self.choices.index, self.choices.layout.visibility = 0, "visible" if choices else "hidden"

    def _choose(self, change: Any) -> None:
        if change.new is not None and (cursor := self.grid.cursor()):
            self._typed(cursor[0], "value" if self.table == "case" else cursor[1], as_text(change.new))

    def _with_copies(self, copies: int) -> Draft:
        """Of the selected row: none deletes it, and a second one goes last, under another name."""
        rows, cursor = self.draft.rows[self.table], self.grid.cursor()
        if cursor is None or cursor[0] >= len(rows):
            raise InputError("Select a cell of the row first.")
        row = rows[cursor[0]]
        if copies:
            renamed = {"name": f"{row['name']} copy"} if row.get("name") else {}
            return self.draft.with_rows(self.table, [*rows, row | renamed])
        rows = [other for other in rows if other is not row]
        if isinstance(self.draft.specs[self.table], Matrix):
            rows = [other | {row["name"]: None} for other in rows]
        return self.draft.with_rows(self.table, rows)
