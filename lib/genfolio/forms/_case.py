"""Open a case or a market's records, edit any table, run it, and download the report."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from genfolio import _tables, cases
from genfolio._errors import InputError
from genfolio._tables.container import Container
from genfolio._tables.draft import FILE_COLUMNS, Draft
from genfolio.cases._hourly.tables import LOAD, PRICE
from genfolio.cases._locate import bundled_cases
from genfolio.files import read_table
from genfolio.forms._desk import LINK, NEW, Desk
from genfolio.forms._editor import Editor
from genfolio.forms._form import Form, sentences, shown
from genfolio.report._figures import picture as _fit_picture, table_of
from genfolio.report._write import content_of, noting_cautions
from genfolio.show._widgets import paragraph

_MARKET = (
    "Select each row's cells history and history_column, and choose its file and column under the grid. Add "
    "a row for each weather-driven source, and set time_zone in the table case. Then press Run, here for "
    "the market's report, or in the study for a report on this market."
)
_NOT_USED = (
    "⚠ {}: this has no sheet named 'case', so it is kept as a record, which no table names yet. For a "
    "market's price, load and output, press Make a market. For any other record, "
    "select a cell of the column history and choose the file."
)


def case(start: str | os.PathLike[str]) -> widgets.Widget:
    """A form that edits and answers a case of any kind. It opens on the case start."""
    return _CaseForm(Path(start))


class _CaseForm(Form):
    def __init__(self, start: Path) -> None:
        super().__init__(
            hint="or type a path and press Enter", button="Run", examples=[*bundled_cases(), *NEW]
        )
        self.desk, self.earlier = Desk(self.new_folder), list[Desk]()
        self.editor = Editor(self._edit, self._offered)
        self.which, self.status = widgets.ToggleButtons(style={"button_width": "auto"}), widgets.HTML()
        self.fits = widgets.VBox()
        self.fields.children = [self.which, self.status, self.editor, self.fits]
        self.undo = self._button("Undo", self._undo)
        self.save = self._button("Save the case", lambda: self.offer(*self._saved(self.desk.case())))
        self.make_market = self._button("Make a market", self._make_market)
        self.which.observe(self._turn, "value")
        self.take_in("Opened", {start.name: start})
        self.earlier.clear()

    def _button(self, label: str, action: Callable[[], None]) -> widgets.Widget:
        button = widgets.Button(description=label, layout={"width": "auto"})
        button.on_click(lambda _: self._attempt(action))
        self.buttons.children += (button,)
        return button

    def load(self, files: dict[str, Path]) -> None:
        desk = self.desk.opened(files)
        if desk.current is None:
            Draft(*desk.files.values())  # says why it is no case
        is_new_case = desk.current is not self.desk.current
        self._take(desk, go_to_fault=is_new_case)
        if not is_new_case and (unused := [name for name in files if name not in desk.current.files()]):
            self.message.value += paragraph(_NOT_USED.format(", ".join(unused)))

    def _edit(self, edited: Callable[[], Draft]) -> None:
        def take() -> None:
            try:
                self._take(self.desk.edited(edited()))
            except InputError:
                self._show()  # the grid gives up what was refused
                raise

        self._attempt(take)

    def _take(self, desk: Desk, *, go_to_fault: bool = False) -> None:
        self.earlier.append(self.desk)
        self.desk = desk
        self.mark_stale()
        self._show(go_to_fault=go_to_fault)

    def _undo(self) -> None:
        if self.earlier:
            self.desk = self.earlier.pop()
            self.mark_stale()
            self._show()

    def _turn(self, change: Any) -> None:
        self.desk = replace(self.desk, current=getattr(self.desk, change.new))
        self._attempt(self._show)

    def _make_market(self) -> None:
        currency = self.desk.current.setting("currency")
        desk = self.desk.opened({"": Path("a new hourly case")})
        market = desk.current.with_setting("currency", currency)
        market.columns["records"] = ["series", "history", "history_column"]  # the others follow these
        self.editor.table = "records"
        self._take(desk.edited(market.with_rows("records", [{"series": PRICE}, {"series": LOAD}])))
        self.message.value = paragraph(_MARKET)

    def _show(self, *, go_to_fault: bool = False) -> None:
        desk, found = self.desk, None
        problems: Sequence[_tables.Problem] = ()
        with noting_cautions() as warned:
            try:
                found = desk.case()
            except InputError as refusal:
                self.message.value, problems = paragraph(f"⚠ {refusal}"), getattr(refusal, "problems", ())
        faulty = [problem.table for problem in problems if problem.table in desk.current.rows]
        self.editor.show(desk.current, problems, faulty[0] if faulty and go_to_fault else None)
        self.which.unobserve(self._turn, "value")
        drafts = {"study": desk.study, "market": desk.market}
        self.which.options = [(f"{role}: {draft.name}", role) for role, draft in drafts.items() if draft]
        self.which.value = "study" if desk.current is desk.study else "market"
        self.which.observe(self._turn, "value")
        said = [f"{desk.current.setting('title') or 'Untitled case'}. A run will use {desk.sources()}."]
        if desk.study and desk.market:
            how = "" if desk.uses_market else f" To use it, choose it in the setting {LINK}, if there is one."
            verb = "uses" if desk.uses_market else "does not use"
            said.append(f"{desk.study.name} {verb} the market {desk.market.name}.{how}")
        self.status.value = paragraph("\n".join([*said, *desk.current.cautions, *warned]))
        self.fits.children = _fits(found)

    def _offered(self, column: str, row: dict[str, Any]) -> list[str]:
        files = self.desk.files
        if column == LINK:
            return [*([self.desk.market.name] if self.desk.market else []), *_bundled_markets()]
        if column in FILE_COLUMNS:
            return [
                name for name, path in files.items() if _tables.holds_a_case(path) == column.endswith("case")
            ]
        if column == "history_column" and row.get("history") in files:
            return _headings(files[row["history"]], row.get("history_sheet"))
        return []

    def answer(self) -> None:
        self.progress("Reading the case", 0.0)
        desk = self.desk
        with noting_cautions():  # they stand above the grid
            found = desk.case()
            copies = self._saved(found)
            if (desk.current is desk.study and desk.uses_market) or set(desk.current.files()) & set(
                desk.files
            ):
                # From a copy that has its files beside it, so that the report names no temporary folder.
                found = cases.read_case(found.save(self.new_folder() / Path(desk.current.name).stem))
        content = content_of(found, None, self.progress)
        if desk.current is desk.market and len(found["records"]) and not found.settings.replay:
            copies.append(desk.saved_market())
        self.present(content, f"This result used {desk.sources()}.", *copies, case=found)

    def _saved(self, found: Any) -> list[Path]:
        """The workbook and the cases that it names. The time in their names keeps downloads apart."""
        self.progress("Saving the case", 0.0)
        stem = Path(self.desk.current.name).stem.partition("_at_")[0]
        book = found.save(self.new_folder() / f"{stem}_at_{datetime.now():%Y%m%d_%H%M%S}.xlsx")
        return [book, *sorted(set(book.parent.iterdir()) - {book})]


@lru_cache
def _bundled_markets() -> list[str]:
    return [name for name, path in bundled_cases().items() if Container(path).stated_kind() == "hourly"]


@lru_cache
def _headings(path: Path, sheet: str | None) -> list[str]:
    with suppress(InputError), noting_cautions():  # a run will say what is wrong with the file
        return list(map(str, read_table(path, sheet=sheet).select_dtypes("number")))
    return []


def _fits(found: Any) -> list[widgets.Widget]:
    """Each fit is drawn when it is chosen, so that an edit need not wait for it."""
    if not (fits := getattr(found, "fits", {})):
        return []
    names = widgets.Dropdown(options=[("See a history's fit…", ""), *((name, name) for name in fits)])
    panel = widgets.VBox()

    def draw(change: Any) -> None:
        panel.children = []
        if fit := fits.get(change.new):
            picture = _fit_picture(change.new, fit)
            panel.children = [
                shown(picture),
                sentences([picture.caption, *fit.cautions]),
                shown(table_of(fit)),
            ]

    names.observe(draw, "value")
    return [names, panel]
