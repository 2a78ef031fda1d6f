"""Pick or upload a history, and see what is fitted to it and how well."""

import os
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from genfolio import _checks, files, show
from genfolio._errors import InputError
from genfolio._tables import read_as_typed
from genfolio.cases._fleet.model import fit_driver
from genfolio.cases._fleet.tables import Price, River, WindSite
from genfolio.forms._form import Form, only, sentences, shown
from genfolio.forms._typed import DETECT, box, number
from genfolio.report._figures import picture as _fit_picture, table_of
from genfolio.report._write import noting_cautions
from genfolio.show._widgets import paragraph

_TABLES = {"prices": "prices", "flows": "rivers", "wind": "wind_sites"}


def history(start: str | os.PathLike[str], *, of: str = "prices") -> widgets.Widget:
    """A form that fits a dated record of "prices", "flows" or "wind". It opens on the file start."""
    if of not in _TABLES:
        raise InputError(f"of is {of!r}. {_checks.nearest(of, _TABLES)}")
    return _HistoryForm(Path(start), of)


class _HistoryForm(Form):
    def __init__(self, start: Path, of: str) -> None:
        super().__init__(hint="Type the path of a record and press Enter", button="Fit")
        self.controls = {
            "of": show.choice("a record of", _TABLES, of),
            "shift": box("shift", hint="if it has zeros or negatives"),
            "column": box("column", hint="if it has several"),
            "sheet": box("sheet", hint="if it has several"),
            "dates": show.choice("dates", [DETECT, "day-first", "month-first"]),
            "decimal": show.choice("decimal", [DETECT, "point", "comma"]),
            "where": box("where", hint="column = value, if dates repeat"),
            "missing": box("missing", hint="codes for a gap, such as 9999"),
            "encoding": box("encoding", hint="if it is not detected"),
        }
        boxes = [self.watch(control) for control in self.controls.values()]
        self.fields.children = [widgets.Box(boxes, layout={"flex_flow": "row wrap"})]
        self.take_in("Opened", {start.name: start})

    def take_in(self, how: str, files: dict[str, Path]) -> None:
        super().take_in(how, files)  # the file stays open if it cannot be fitted yet, for an option to settle
        self.answer()

    def load(self, files: dict[str, Path]) -> None:
        self.file = only(files)
        self.mark_stale()

    def answer(self) -> None:
        path = self.file
        said = {name: control.value.strip() for name, control in self.controls.items()}
        of, shift = said.pop("of"), number("shift", said.pop("shift")) or 0.0
        options = {name: value for name, value in said.items() if value not in ("", DETECT)}
        with noting_cautions() as warned:
            record = read_as_typed(files.read_series, path, options)
        fit = fit_driver(_row(of, path.stem, _checks.number("shift", shift, low=0)), record)
        if fit._wrong_unit:
            raise InputError(fit._wrong_unit)
        picture = _fit_picture(path.stem, fit)
        cells = {"history": path.name} | {f"history_{name}": value for name, value in options.items()}
        if shift and of != "wind":
            cells["shift" if of == "prices" else "shift_m3s"] = f"{shift:g}"
        use = "; ".join(f"{column}: {value}" for column, value in cells.items())
        how = f"To use it, put the file beside a fleet case, and in its table {_TABLES[of]} set {use}."
        caption = widgets.HTML(paragraph(f"This result used {path.name}. {picture.caption}\n{how}"))
        notes = sentences([*record.attrs.get("notes", ()), *warned, *fit.cautions])
        self.show_result(caption, shown(picture), shown(table_of(fit)), notes)


def _row(of: str, name: str, shift: float) -> Any:
    if of == "prices":  # as carbon, the one type that keeps the file's unit: we are not told what is priced
        return Price(name=name, type="carbon", shift=shift)
    return River(name=name, shift_m3s=shift) if of == "flows" else WindSite(name=name)
