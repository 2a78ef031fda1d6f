"""Take a bare table of scenario returns straight to the optimisers."""

import os
from dataclasses import replace
from pathlib import Path

import ipywidgets as widgets
import pandas as pd

from genfolio import _checks, files, show
from genfolio._errors import InputError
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
        self.paths: list[Path] = []
        self.given: Scenarios | None = None
        for option in (self.sheet, self.decimal):
            option.observe(self._reread, "value")
        controls = [self.sheet, self.decimal, self.measure, self.level, self.least]
        self.controls = widgets.Box(controls, layout={"flex_flow": "row wrap"})
        if isinstance(start, pd.DataFrame):
            self._take(scenarios("the table given", start))
        else:
            self.load([Path(start)])

    def load(self, paths: list[Path]) -> None:
        self.paths, self.given = paths, None
        self.fields.children = [self.controls]
        decimal = None if self.decimal.value == DETECT else self.decimal.value
        table = files.read_table(path := only(paths), sheet=self.sheet.value.strip() or None, decimal=decimal)
        self._take(scenarios(path.name, table))

    def _reread(self, _event: object) -> None:
        if self.paths:
            self._attempt(lambda: self.load(self.paths))

    def _take(self, given: Scenarios) -> None:
        self.given = given
        self.grid = Grid(pd.DataFrame(None, given.returns.columns, ["min_share", "max_share"]), self.watch)
        size = f"{given.name}: {len(given.returns):,} scenarios of {given.returns.shape[1]} assets."
        self.fields.children = [
            widgets.HTML(paragraph(" ".join([size, *given.notes]))),
            self.controls,
            self.grid,
        ]

    def answer(self) -> None:
        if self.given is None:
            raise InputError("No table is open. Pick or upload one.")
        typed = self.grid.edited()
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
        self.present(replace(content, answer=replace(content.answer, cautions=cautions)))
