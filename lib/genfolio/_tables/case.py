"""What every kind of case has: validated settings and tables, and the files beside them."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from genfolio import _checks
from genfolio._errors import InputError
from genfolio._tables import cells, saving, validate, what_ifs
from genfolio._tables.container import CASE_LINKS, Container, Linked
from genfolio._tables.rules import Names
from genfolio._tables.schema import Matrix, Problem, Settings, Table
from genfolio.files._grid.cells import Block
from genfolio.files._grid.opening import expanded


class Case:
    """A validated case. Get one from `read_case`, and a variant of it from `replace` or `with_value`.

    `case.settings.seed` is a setting and `case["plants"]` is a copy of a table.
    """

    _KINDS: ClassVar[dict[str, type["Case"]]] = {}
    _SETTINGS: ClassVar[type[Settings]]
    _TABLES: ClassVar[tuple[Table | Matrix, ...]]

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind:
            cls._KINDS[kind] = cls
            cls._TABLES = (*cls._TABLES, what_ifs.WHAT_IFS)

    def __init__(
        self,
        blocks: Mapping[str, Block | None],
        path: Path,
        *,
        notes: Mapping[str, str],
        problems: Sequence[Problem] = (),
        linked: Linked | None = None,
    ) -> None:
        checked = validate.Checked(self._SETTINGS, self._TABLES, blocks)
        if checked.problems or not all(block and not block.faults for block in blocks.values()):
            raise validate.refusal(path.name, [*problems, *checked.problems])
        self.path = path
        # These two describe the files that were read, and would be wrong for a copy that is saved.
        self.settings: Any = checked.rows["case"][0].model_copy(update={"decimal": None, "encoding": None})
        self._tables, self._models_of_rows = checked.tables, checked.rows
        self._notes, self._linked = dict(notes), linked or Linked(path)
        if faults := [*problems, *self._problems(), *what_ifs.problems(self)]:
            raise validate.refusal(path.name, faults)

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self._tables[self._table_name(table)].copy()

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name} ({len(table)})" for name, table in self._tables.items() if len(table))
        return f"{self.settings.title}: a {self.settings.kind} case with {sizes}"

    def replace(self, **changes: Any) -> Self:
        """A validated copy with other settings or whole tables: `case.replace(seed=2, plants=table)`.

        Text is read as in a file, so "30%" and "0,3" are 0.3. None empties a setting or a table.
        """
        blocks = {}
        for spec in self._TABLES:
            table = changes.pop(spec.name, self._tables[spec.name])
            blocks[spec.name] = validate.as_block(spec, pd.DataFrame() if table is None else table)
        settings = {**self.settings.model_dump(), **changes}
        for name, value in changes.items():
            if isinstance(value, pd.DataFrame):
                self._table_name(name)
        if cells.key(settings["kind"]) != self.settings.kind:
            raise InputError(
                f"A {self.settings.kind} case cannot change its kind. Start from one of that kind."
            )
        settings["kind"] = self.settings.kind
        blocks["case"] = Block(
            "case", list(settings), [[validate.as_cell(v)] for v in settings.values()], [1]
        )
        # A note gives the source of a value, so it goes when the value does.
        changed = {
            cells.key(name) for name, new in changes.items() if new != getattr(self.settings, name, None)
        }
        notes = {name: note for name, note in self._notes.items() if name not in changed}
        return type(self)(blocks, self.path, notes=notes, linked=self._linked)

    def with_value(self, table: str, row: Hashable, **values: Any) -> Self:
        """A validated copy with cells of one row changed: `case.with_value("plants", "A", life_years=30)`."""
        table = self._table_name(table)
        frame = self[table].astype(object)
        labels = frame.index.tolist()
        position = labels.index(Names(labels, f"the table {table!r}").spelt(row))
        for column, value in values.items():
            if column in frame.index.names:
                raise InputError(f"{column} names the row. To change it, give the whole table to replace.")
            cells = frame[column].tolist() if column in frame else [None] * len(frame)
            cells[position] = value
            frame[column] = pd.Series(cells, frame.index, dtype=object)
        return self.replace(**{table: frame})

    def what_if(self, name: str) -> Self:
        """A validated copy with the changes of one what-if, and with no what-ifs of its own."""
        named = self._what_ifs()
        name = Names(named, "the table 'what_ifs'").spelt(name)
        try:
            return self.replace(**what_ifs.changes(self, named[name]))
        except InputError as fault:
            raise InputError(f"The what-if {name!r} breaks a rule. {fault}") from None

    def _what_ifs(self) -> dict[str, list[what_ifs.WhatIf]]:
        rows = self._rows("what_ifs").values()
        return {one.name: [row for row in rows if row.name == one.name] for one in rows}

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the case, with the histories and scenarios that it names, and return its path.

        A path that ends in .xlsx gives a workbook with units and help on its sheets; any other, a folder of
        CSV files. With overwrite, a case that is already there is replaced.
        """
        return saving.save(self, expanded(path), overwrite=overwrite)

    def published(self, name: str) -> pd.DataFrame:
        """A table that the case's source prints, from `published/NAME.csv`, indexed by its first column."""
        known = {path.stem: path for path in sorted((self.path / "published").glob("*.csv"))}
        if name not in known:
            raise InputError(f"This case has no published table {name!r}. {_checks.nearest(name, known)}")
        return pd.read_csv(known[name], index_col=0)

    @property
    def colours(self) -> dict[str, str]:
        """The colours that the case's tables give, by name, for the `colours` argument of figures."""
        columns = [table["colour"].dropna() for table in self._tables.values() if "colour" in table]
        return {name: colour for column in columns for name, colour in column.items()}

    def _table_name(self, name: str) -> str:
        if name not in self._tables:
            raise InputError(f"This case has no table {name!r}. {_checks.nearest(name, self._tables)}")
        return name

    def _rows(self, table: str) -> dict[Any, Any]:
        """A table's rows by key, as their declared models: an empty cell is None, not NaN."""
        return dict(zip(self._tables[table].index, self._models_of_rows[table], strict=True))

    def _file(self, name: str) -> Path:
        """A file that the case names, relative to its folder or to its workbook."""
        return Container(self.path).beside(name)

    def _linked_cases(self) -> list[str]:
        """The other cases that it names."""
        return [name for setting in CASE_LINKS if (name := getattr(self.settings, setting, None))]

    def _history(self, row: Any) -> pd.Series:
        """The record that a History row names."""
        return self._linked.history(row)

    def _spot_scenarios(self) -> pd.DataFrame:
        """The scenarios that the SpotFile settings name, as `files.read_scenarios` gives them."""
        return self._linked.scenarios(self.settings)

    def _problems(self) -> Iterator[Problem]:
        """Faults that span rows or tables. Called once every row is valid on its own."""
        return iter(())
