"""Pick or upload a case, see its fits, edit its limits, run it, and download the report."""

import os
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import pandas as pd

from genfolio import _tables, cases
from genfolio._errors import InputError
from genfolio.cases._locate import bundled_cases
from genfolio.forms._form import Form, sentences, shown
from genfolio.forms._grid import Grid, as_text
from genfolio.report._figures import picture as _fit_picture, table_of
from genfolio.report._write import content_of, noting_cautions
from genfolio.show._widgets import paragraph

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
# The settings that a form offers, of those that its kind of case has.
_SETTINGS = (
    *("objective", "max_risk", "min_return", "total_mw", "budget"),
    *("criterion", "risk_aversion", "uncertainty_budget", "max_emissions_t_per_mwh", "carbon_price_per_t"),
    *("confidence", "floor_return", "equity_budget", "min_npv", "whole_projects"),
    *("replay", "first_year", "last_year", "time_zone", "price_floor", "price_cap"),
    *("demand_scale", "cvar_weight"),
    *("hourly_case", "weather_years", "days_per_month", "discount_rate", "paths", "seed"),
)
_IN_ONE_GO = "To upload a case, select its workbook or its tables, and every file that it names, together."
_BY_THE_HOUR = ("weather_years", "days_per_month")
_WITH_RECORDS = ("replay", "first_year", "last_year", "time_zone")


def case(start: str | os.PathLike[str]) -> widgets.Widget:
    """A form that answers a case of any kind. It opens on the case start."""
    return _CaseForm(Path(start))


class _CaseForm(Form):
    def __init__(self, start: Path) -> None:
        super().__init__(
            hint="or type the path of a case and press Enter", button="Run", examples=bundled_cases()
        )
        self.name_source("Opened", [start])
        self.load([start])

    def load(self, paths: list[Path]) -> None:
        self.case: Any = None
        self.fields.children = []
        with noting_cautions() as warned:
            found = _read(paths)
        self.case = found
        self.settings = {name: self.watch(_control(found.settings, name)) for name in _offered(found)}
        is_market = isinstance(found, cases.HourlyCase)
        tables = _outlook(found) if is_market else _limits(found)
        self.grids = {name: Grid(table, self.watch) for name, table in tables.items()}
        titles = (
            name.title() if is_market else f"Limits: {name.replace('limits', 'shares')}" for name in tables
        )
        tabs = dict(zip(titles, self.grids.values(), strict=True))
        tabs = {"Settings": self._settings_tab(), **tabs, **_fits_tab(found)}
        self.fields.children = [
            widgets.HTML(paragraph("\n".join([repr(found), *warned]))),
            widgets.Tab(list(tabs.values()), titles=list(tabs)),
        ]

    def _settings_tab(self) -> widgets.Widget:
        fields = type(self.case.settings).model_fields
        cells = []
        for name, box in self.settings.items():
            cells += [widgets.HTML(paragraph(name)), box, widgets.HTML(paragraph(fields[name].description))]
        return widgets.GridBox(cells, layout={"grid_template_columns": "190px 185px auto"})

    def answer(self) -> None:
        if self.case is None:
            raise InputError("No case is open. Pick or upload one.")
        edited = self.edited()
        content = content_of(edited, None, self.progress)
        folder = self.new_folder()
        if _has_records(edited):  # a workbook of every hour would be large, and the user has them already
            copy = edited.fitted().save(folder / "fitted_market.xlsx")
        else:
            copy = edited.save(folder / "case_as_run.xlsx")
        self.present(content, copy, *sorted(set(folder.iterdir()) - {copy}))  # with the cases that it names

    def edited(self) -> Any:
        changes: dict[str, Any] = {
            name: box.value.strip() or None
            for name, box in self.settings.items()
            if box.value != as_text(getattr(self.case.settings, name))
        }
        for name, grid in self.grids.items():
            limits = grid.edited()
            table = self.case[name].astype(object).reindex(limits.index).assign(**limits)
            changes[name] = table.dropna(how="all")
        return self.case.replace(**changes)


def _read(paths: list[Path]) -> cases.Case:
    """Uploads are the tables of a folder, or one workbook with the files and cases that it names."""
    tables = [
        path
        for path in paths
        if path.stem.strip().casefold() == "case" and path.suffix.lower() not in _WORKBOOKS
    ]
    books = [path for path in paths if path.suffix.lower() in _WORKBOOKS and _tables.holds_a_case(path)]
    if len(paths) == 1 or not (tables or books):
        tables, books = [], paths[:1]
    try:
        found = [cases.read_case(path) for path in [*(table.parent for table in tables), *books]]
    except InputError as refusal:
        raise InputError(f"{refusal}\n{_IN_ONE_GO}") from None
    studies = [one for one in found if not isinstance(one, cases.HourlyCase | cases.SystemCase)] or found
    if len(studies) > 1:
        raise InputError(f"{len(studies)} cases were sent, and this form runs one at a time.")
    return studies[0]


def _has_records(found: cases.Case) -> bool:
    return isinstance(found, cases.HourlyCase) and not found["records"].empty


def _offered(found: cases.Case) -> list[str]:
    unused: tuple[str, ...] = () if getattr(found.settings, "hourly_case", None) else _BY_THE_HOUR
    unused += () if _has_records(found) else _WITH_RECORDS
    return [name for name in _SETTINGS if name in type(found.settings).model_fields and name not in unused]


def _control(settings: Any, name: str) -> widgets.Widget:
    value, layout = as_text(getattr(settings, name)), {"width": "170px"}
    if choices := _tables.column_choices(type(settings)).get(name):
        return widgets.Dropdown(options=list(dict.fromkeys([value, *choices])), value=value, layout=layout)
    return widgets.Text(value, layout=layout)


def _outlook(market: cases.Case) -> dict[str, pd.DataFrame]:
    return {name: market[name].drop(columns="note") for name in ("outlook", "growth") if len(market[name])}


def _limits(found: Any) -> dict[str, pd.DataFrame]:
    """The min_ and max_ columns of the assets, and of the table `limits` with a row for all it may name."""
    if "limits" not in found._tables:
        return {}
    first = found._TABLES[0].name
    assets, limits = found[first], found["limits"]
    names = [*assets["group"].dropna(), *([] if found.settings.kind == "fleet" else assets.index)]
    taken = {str(name).casefold() for name in limits.index}
    spare = {name.casefold(): name for name in names if name.casefold() not in taken}
    tables = {"limits": limits.reindex([*limits.index, *spare.values()]), first: assets}
    bounds = {name: table.filter(regex="^(min|max)_") for name, table in tables.items()}
    return {name: table for name, table in bounds.items() if not table.empty}


def _fits_tab(found: Any) -> dict[str, widgets.Widget]:
    if not (fits := getattr(found, "fits", {})):
        return {}
    panel = widgets.VBox()
    names = widgets.Dropdown(options=list(fits), layout={"width": "420px"})

    def draw(_event: object = None) -> None:
        fit = fits[names.value]
        picture = _fit_picture(names.value, fit)
        said = sentences([picture.caption, *fit.cautions])
        panel.children = [names, shown(picture), said, shown(table_of(fit))]

    names.observe(draw, "value")
    draw()
    return {"Fits": panel}
