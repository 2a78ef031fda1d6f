"""Take a bare table of scenario returns straight to the optimisers."""

import os
from dataclasses import replace
from pathlib import Path

import ipywidgets as widgets
import pandas as pd

from genfolio import _checks, show
from genfolio.files import read_table
from genfolio.forms._form import Form, only
from genfolio.forms._grid import Grid
from genfolio.forms._typed import DETECT, box, number
from genfolio.report._returns import Scenarios, content as _returns_content, scenarios
from genfolio.report._write import noting_cautions
from genfolio.show._widgets import paragraph


def returns(start: pd.DataFrame | str | os.PathLike[str]) -> widgets.Widget:
    """A form that finds the safest mix for a table with a row per scenario and a column per asset.

    It opens on start, a table or its file. A column named `probability` weights the scenarios.
    """
    return _ReturnsForm(start)


class _ReturnsForm(Form):
    def __init__(self, start: pd.DataFrame | str | os.PathLike[str]) -> None:
        super().__init__(hint="Type the path of a table and press Enter", button="Optimise")
        self.measure = self.watch(show.choice("risk measure", ["CVaR", "standard deviation"]))
        self.level = self.watch(box("confidence of CVaR", "95%"))
        self.least = self.watch(box("least mean return", ""))
        self.sheet, self.decimal = (
            box("sheet, if several", ""),
            show.choice("decimal", [DETECT, "point", "comma"]),
        )
        self.files: dict[str, Path] = {}
        self.grid = Grid(lambda *_: self.mark_stale())
        for option in (self.sheet, self.decimal):
            option.observe(self._reread, "value")
        controls = [self.sheet, self.decimal, self.measure, self.level, self.least]
        self.controls = widgets.Box(controls, layout={"flex_flow": "row wrap"})
        if isinstance(start, pd.DataFrame):
            self._take(scenarios("the table given", start))
        else:
            self.take_in("Opened", {Path(start).name: Path(start)})

    def load(self, files: dict[str, Path]) -> None:
        path, self.files = only(files), files  # another sheet or decimal mark may yet make it readable
        decimal = None if self.decimal.value == DETECT else self.decimal.value
        table = read_table(path, sheet=self.sheet.value.strip() or None, decimal=decimal)
        self._take(scenarios(path.name, table))

    def _reread(self, _event: object) -> None:
        if self.files:
            self._pick("Opened", self.files)

    def _take(self, given: Scenarios) -> None:
        self.given = given
        self.mark_stale()
        self.grid.show(
            self.grid.shown.reindex(index=given.returns.columns, columns=["min_share", "max_share"])
        )
        size = f"{given.name}: {len(given.returns):,} scenarios of {given.returns.shape[1]} assets."
        self.fields.children = [
            widgets.HTML(paragraph(" ".join([size, *given.notes]))),
            self.controls,
            self.grid,
        ]

    def answer(self) -> None:
        typed = self.grid.shown
        bounds = pd.DataFrame(
            {
                column: {name: number(f"{column} of {name}", text) for name, text in typed[column].items()}
                for column in typed
            },
            dtype=float,
        )
        level = _checks.fraction("The confidence", number("The confidence", self.level.value))
        least = number("The least mean return", self.least.value)
        with noting_cautions() as warned:
            content = _returns_content(self.given, level, self.measure.value == "CVaR", least, bounds)
        cautions = list(dict.fromkeys([*content.answer.cautions, *warned]))
        content = replace(content, answer=replace(content.answer, cautions=cautions))
        self.present(content, f"This result used {self.given.name}.")
