"""Write a case as a workbook or a folder, with its help and its files, so that it reads back the same."""

import csv
import filecmp
import os
import re
import shutil
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from genfolio import _checks
from genfolio._errors import InputError
from genfolio._tables import cells, rules
from genfolio._tables.container import CASE_LINKS, HISTORY_OPTIONS, SPOT_OPTIONS, TABLE_SUFFIXES, Container
from genfolio._tables.reading import read
from genfolio._tables.schema import FORMAT, Matrix, Row, Table, Targets, columns_in_order, default_in_words
from genfolio.files._grid.cells import fold, text
from genfolio.files._write import Sheet, scratch_folder, sheet_names, write_workbook, writing

_LONGEST_NUMBER = 10**15  # a spreadsheet keeps 15 digits
_MATRIX_HELP = "Type the names down the first column and along the top, and fill one triangle or both."


def write_empty(kind: str, declared: Any, path: Path, **prefilled: pd.DataFrame) -> Path:
    """A workbook with its kind, its format and these rows filled in. declared is the class of that kind."""
    settings = settings_table(declared._SETTINGS, {"kind": kind, "format": FORMAT}, {})
    tables = {
        spec.name: rows_table(spec, []) if isinstance(spec, Table) else pd.DataFrame().rename_axis("name")
        for spec in declared._TABLES
    }
    for name, rows in prefilled.items():
        tables[name] = rows.set_index(tables[name].index.names).reindex(columns=tables[name].columns)
    return write_workbook(path, of(declared, settings, tables))


def of(declared: Any, settings: pd.DataFrame, tables: Mapping[str, pd.DataFrame]) -> dict[str, Sheet]:
    needed = [spec.name for spec in declared._TABLES if isinstance(spec, Table) and spec.required]
    notes = [
        "The settings of this case. A value left empty takes its default.",
        "Yellow marks what is required. "
        + (f"Fill in {_checks.listed(needed)} too; any" if needed else "Any")
        + " sheet that you do not need may stay empty. Write rates and shares as 0.08 or 8%.",
    ]
    lists = _lists(declared._SETTINGS, declared._SETTINGS.refers)
    sheets = {
        "case": Sheet(
            settings,
            notes,
            choices={(name, "value"): entries for name, entries in lists.items()},
            required=[(name, "value") for name in _required(declared._SETTINGS)],
            wrapped=True,
        )
    }
    for spec in declared._TABLES:
        if isinstance(spec, Matrix):
            sheets[spec.name] = Sheet(tables[spec.name], [spec.help, _MATRIX_HELP])
        else:
            sheets[spec.name] = Sheet(
                tables[spec.name],
                [spec.help],
                help={column: _help(spec.row, column) for column in spec.row.model_fields},
                choices=_lists(spec.row, spec.refers),
                required=_required(spec.row),
            )
    return sheets


def settings_table(model: type[Row], values: Mapping[str, Any], notes: Mapping[str, str]) -> pd.DataFrame:
    names = [name for name in columns_in_order(model) if name != "note" or values.get(name)]
    columns = {
        "value": [sheet_cell(values.get(name)) for name in names],
        "note": [notes.get(cells.key(name)) for name in names],
        "help": [_help(model, name) for name in names],
    }
    return pd.DataFrame(columns, pd.Index(names, name="setting"), dtype=object)


def rows_table(spec: Table, rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    columns = columns_in_order(spec.row, spec.key)
    table = pd.DataFrame(
        [[sheet_cell(row[column]) for column in columns] for row in rows], None, columns, object
    )
    return table.set_index(list(spec.key)) if spec.key else table


def sheet_cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value) if isinstance(value, int) and value >= _LONGEST_NUMBER else value


def _help(model: type[Row], column: str) -> str:
    field, default = model.model_fields[column], default_in_words(model, column)
    ending = "Required." if field.is_required() else default and f"Default: {default}."
    return f"{field.description} {ending}".strip()


def _required(model: type[Row]) -> list[str]:
    return [column for column, field in model.model_fields.items() if field.is_required()]


def _lists(model: type[Row], refers: Mapping[str, Targets]) -> dict[str, Any]:
    """Fixed choices, and the names that another sheet gives."""
    named = {column: Sheet.Column(*rules.parts(targets)[0]) for column, targets in refers.items()}
    return named | cells.column_choices(model)


# Write a case as a workbook or a folder, with what it names, so that it reads back the same anywhere.

_LOOKS_LIKE_FORMULA = re.compile(r"'*[-=+@]")


def save(case: Any, target: Path, *, overwrite: bool) -> Path:
    suffix = target.suffix.lower()
    if suffix in TABLE_SUFFIXES and suffix != ".xlsx":
        raise InputError(f"{target.name!r} cannot be written. End the name in .xlsx, or name a folder.")
    _check_place(target, overwrite=overwrite)
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        place = target if target.is_dir() else target.parent
        with scratch_folder(place) as scratch, warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # they were given when the case was read
            if suffix == ".xlsx":
                _save_workbook(case, scratch / target.name, target)
                _move(scratch, target.parent, overwrite=overwrite)
            else:
                _save_folder(case, scratch, target)
                stale = _stale_tables(case, scratch, target)
                _move(scratch, target, overwrite=overwrite)
                for table in stale:
                    table.unlink()
    return target


def _check_place(target: Path, *, overwrite: bool) -> None:
    as_folder = target.suffix.lower() != ".xlsx"
    if not os.path.lexists(target) or (as_folder and target.is_dir() and not any(target.iterdir())):
        return
    if not overwrite:
        raise InputError(
            f"{target} exists, and is left as it is. Choose another name, or set overwrite=True."
        )
    if as_folder != target.is_dir() or (as_folder and not Container(target).holding("case")):
        raise InputError(f"{target} is not a case, so it is not replaced. Choose another name.")


def _move(scratch: Path, folder: Path, *, overwrite: bool) -> None:
    """Everything is written before anything is replaced."""
    moves = {
        file: folder / file.relative_to(scratch) for file in sorted(scratch.rglob("*")) if file.is_file()
    }
    for new, old in moves.items():
        if not overwrite and os.path.lexists(old) and not filecmp.cmp(new, old, shallow=False):
            raise InputError(
                f"{old} exists, and is left as it is. Choose another name, or set overwrite=True."
            )
    for new, old in moves.items():
        old.parent.mkdir(parents=True, exist_ok=True)
        new.replace(old)


def _stale_tables(case: Any, scratch: Path, target: Path) -> list[Path]:
    """The earlier case's tables that are now empty, or were in another format."""
    if not target.is_dir():
        return []
    earlier = Container(target)
    found = (item for table in ("case", *case._tables) for item in earlier.holding(table))
    return [target / item for item in found if not (scratch / item).exists()]


@dataclass
class _Link:
    """A cell that names a history or scenarios. values is its row, which saving may alter."""

    values: dict[str, Any]
    column: str
    options: list[str]
    table: Callable[[], pd.DataFrame]

    @property
    def name(self) -> str:
        return self.values[self.column]

    @property
    def reading(self) -> tuple[Any, ...]:
        return (self.name, *(self.values[option] for option in self.options))

    def point_to_clean_copy(self, name: str) -> None:
        at_face_value = {"history_missing": "none"} if self.values.get("history_missing") else {}
        self.values |= dict.fromkeys(self.options) | {self.column: name} | at_face_value


class _Draft:
    """The case's values as plain rows, and the links among them."""

    def __init__(self, case: Any) -> None:
        self.case = case
        self.settings = case.settings.model_dump()
        self.rows: dict[str, list[dict[str, Any]]] = {}
        self.links: list[_Link] = []
        for table, rows in case._models_of_rows.items():
            self.rows[table] = [row.model_dump() for row in rows]
            for row, values in zip(rows, self.rows[table], strict=True):
                if values.get("history"):
                    options = [f"history_{option}" for option in HISTORY_OPTIONS]
                    self.links.append(_Link(values, "history", options, partial(_record, case, row)))
        if self.settings.get("spot_file"):
            options = [f"spot_{option}" for option in SPOT_OPTIONS]
            self.links.append(_Link(self.settings, "spot_file", options, lambda: _scenarios(case)))

    def clean_copies(
        self, links: Iterable[_Link], legal: Callable[[str], str]
    ) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each distinct record as it was read, under a name that its rows now point to."""
        names: dict[tuple[Any, ...], str] = {}
        for link in links:
            if (reading := link.reading) not in names:
                names[reading] = legal(link.name)
                yield names[reading], link.table()
            link.point_to_clean_copy(names[reading])

    def carry_cases(self, new: Path, final: Path, named: Callable[[Path, str], str]) -> None:
        """A case that this one names by its path goes into the folder too. A bundled one is found anywhere.

        named gives the copy's name from the original's path and kind.
        """
        places = [(self.settings, setting, kind) for setting, kind in CASE_LINKS.items()]
        places += [(row, "delivery_market", "hourly") for rows in self.rows.values() for row in rows]
        linked, copies = self.case._linked_cases(), dict[Path, str]()
        for values, column, kind in places:
            if (
                values.get(column) in linked
                and (source := self.case._file(values[column]).resolve()).exists()
            ):
                if source not in copies:
                    name = named(source, kind)
                    is_taken = fold(name) in map(fold, copies.values())
                    copies[source] = f"{kind} {len(copies) + 1} {name}" if is_taken else name
                    if source != (final / copies[source]).resolve():
                        read(source, self.case._KINDS).save(new / copies[source])
                values[column] = copies[source]

    def settings_table(self) -> pd.DataFrame:
        return settings_table(type(self.case.settings), self.settings, self.case._notes)

    def table(self, spec: Table | Matrix) -> pd.DataFrame:
        if isinstance(spec, Matrix):
            return self.case[spec.name].rename_axis("name")
        return rows_table(spec, self.rows[spec.name])


def _record(case: Any, row: Any) -> pd.DataFrame:
    """The headings carry what the file or the row stated, so that the copy reads back the same."""
    record = case._history(row)
    unit, offset = record.attrs["unit"], record.attrs["utc_offset"]
    time = "date" if record.index.is_normalized else "start"
    time += "" if offset is None else f" (UTC{offset:+g})"
    return record.rename(f"value ({unit})" if unit else "value").rename_axis(time).to_frame()


def _scenarios(case: Any) -> pd.DataFrame:
    table = case._spot_scenarios()
    dated = isinstance(table.columns, pd.PeriodIndex)
    months = [str(month) if dated else f"month {month}" for month in table.columns]
    # The heading keeps what the first file said of its rows.
    heading = "scenario" if table.attrs.get("headed_scenarios", True) else "column"
    heading += " (marginal cost)" * table.attrs.get("marginal_costs", False)
    return table.set_axis(months, axis=1).set_axis(pd.Index(list(table.index), name=heading))


def _save_workbook(case: Any, new: Path, final: Path) -> None:
    draft, taken = _Draft(case), ["case", *case._tables]

    def legal(name: str) -> str:
        stem = re.split(r"[\\/]", name)[-1]
        is_table = cells.key(stem) in map(cells.key, ["case", *case._tables])
        taken.append(sheet_names([*taken, f"{stem} record" if is_table else stem])[-1])
        return taken[-1]

    records = dict(draft.clean_copies(draft.links, legal))
    draft.carry_cases(new.parent, final.parent, lambda _, kind: f"{final.stem}.{kind}.xlsx")
    tables = {spec.name: draft.table(spec) for spec in case._TABLES}
    write_workbook(new, {**of(case, draft.settings_table(), tables), **records})
    for name, stored in _stored(case.path).items():
        shutil.copyfile(stored, new.with_suffix(f".{name}"))


def _save_folder(case: Any, new: Path, final: Path) -> None:
    draft = _Draft(case)
    taken = {fold(f"{table}.csv") for table in ("case", *case._tables)}

    def legal(name: str, suffix: str = ".csv") -> str:
        stem = re.sub(
            r'[\\/:*?"<>|]', " ", name[: -len(suffix)] if suffix and name.endswith(suffix) else name
        )
        tried = (f"{stem}{f' {n}' if n > 1 else ''}{suffix}" for n in range(1, len(taken) + 2))
        free = next(name for name in tried if not {fold(name), fold(f"{Path(name).stem}.csv")} & taken)
        taken.add(fold(free))
        return free

    copies: dict[Path, str] = {}
    sheets = []
    for link in draft.links:
        source, sheet = Container(case.path).find(link.name)
        if sheet is not None:
            sheets.append(link)
            continue
        if source not in copies:
            copies[source] = legal(source.name, source.suffix)
            shutil.copyfile(source, new / copies[source])
        link.values[link.column] = copies[source]
    for name, record in draft.clean_copies(sheets, legal):
        _write_csv(new / name, record)
    draft.carry_cases(new, final, lambda source, _: source.name)
    settings = draft.settings_table().drop(columns="help")
    _write_csv(new / "case.csv", settings[settings["value"].notna() | settings["note"].notna()])
    for spec in case._TABLES:
        if len(table := draft.table(spec)):
            _write_csv(new / f"{spec.name}.csv", table if isinstance(spec, Matrix) else _stated(table, spec))
    for name, stored in _stored(case.path).items():
        shutil.copyfile(stored, new / name)
    for file in (*case.path.glob("README*"), *case.path.glob("published/*.csv")):
        (new / file.relative_to(case.path)).parent.mkdir(exist_ok=True)
        shutil.copyfile(file, new / file.relative_to(case.path))


def _stored(path: Path) -> dict[str, Path]:
    """Results that a case keeps: in its folder, or beside its workbook under the workbook's name."""
    if path.is_dir():
        return {file.name: file for file in path.glob("*.npz")}
    beside = path.parent.glob("*.npz")
    return {".".join(f.name.split(".")[-2:]): f for f in beside if Path(f.stem).stem == path.stem != f.stem}


def _stated(table: pd.DataFrame, spec: Table) -> pd.DataFrame:
    """Without the columns that every row leaves at its default. The first stays, so that no row is blank."""
    fields = spec.row.model_fields
    unused = [name for name in table if all(cell == sheet_cell(fields[name].default) for cell in table[name])]
    return table.drop(columns=unused) if spec.key or len(unused) < table.shape[1] else table


def _write_csv(path: Path, table: pd.DataFrame) -> None:
    flat = table.reset_index(allow_duplicates=True) if table.index.names[0] else table
    with path.open("w", encoding="utf-8-sig", newline="") as file:  # Excel needs the mark to see UTF-8
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows(map(_csv_cell, row) for row in [flat.columns, *flat.itertuples(index=False)])


def _csv_cell(value: Any) -> str:
    if isinstance(value, str):
        return f"'{value}" if _LOOKS_LIKE_FORMULA.match(value) else value
    if pd.isna(value):
        return ""
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else text(value)
