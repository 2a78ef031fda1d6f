"""A case while it is edited: cells that may still be wrong, and where each fault is."""

from collections.abc import Iterator, Mapping
from copy import copy
from pathlib import Path
from typing import Any, Self

from genfolio._errors import InputError
from genfolio._tables import cells, rules, saving, validate
from genfolio._tables.case import Case
from genfolio._tables.container import CASE_LINKS, Linked
from genfolio._tables.reading import Reader
from genfolio._tables.schema import Matrix, Problem, Table, columns_in_order
from genfolio.files._grid.cells import Block, text

Rows = list[dict[str, Any]]

FILE_COLUMNS = ("history", "spot_file", *CASE_LINKS)


class Draft:
    """Each table's rows, with a cell as its value if it can be read, and otherwise as it was typed.

    The table "case" has a row for each setting. An edit gives a new draft, so that it can be undone.
    """

    def __init__(self, path: Path) -> None:
        reader = Reader(path)
        settings, self._notes = reader.settings()
        self.kind = reader.kind(settings, Case._KINDS)
        self.path, self.name = reader.container.path, reader.container.path.name
        self.specs: dict[str, Table | Matrix] = {spec.name: spec for spec in self.kind._TABLES}
        self.columns = {"case": ["setting", "value", "note"]}
        blocks = reader.tables(self.kind._TABLES, settings)
        checked = validate.Checked(self.kind._SETTINGS, self.kind._TABLES, blocks)
        unread = [
            name for name, draft in checked.drafts.items() if not draft.whole and _has_cells(blocks, name)
        ]
        if reader.problems or unread:  # the layout is at fault, and there are no cells to show
            raise validate.refusal(self.name, [*reader.problems, *checked.problems])
        self.cautions, self._linked = reader.cautions, Linked(self.path)
        self.rows = self._read(blocks, checked)
        if not checked.problems:  # it described the files, and the numbers are now shown with a point
            self.rows["case"][self.setting_row("decimal")]["value"] = None

    def setting_row(self, name: str) -> int:
        return [row["setting"] for row in self.rows["case"]].index(name)

    def setting(self, name: str) -> Any:
        return next((row["value"] for row in self.rows["case"] if row["setting"] == name), None)

    def with_setting(self, name: str, value: Any) -> Self:
        return self.with_cell("case", self.setting_row(name), "value", value)

    def with_cell(self, table: str, row: int, column: str, value: Any) -> Self:
        """A row beyond the last is added."""
        rows = [*self.rows[table], {}]
        row = min(row, len(rows) - 1)
        rows[row] = rows[row] | {column: value}
        if table == "case" and column == "value":  # a note gives the source of a value, and goes with it
            rows[row]["note"] = None
        return self.with_rows(table, rows)

    def with_rows(self, table: str, rows: Rows) -> Self:
        new = copy(self)
        new.rows, new.columns = self.rows | {table: rows}, dict(self.columns)
        if cells.key(new.setting("kind")) != cells.key(self.setting("kind")):
            raise InputError("A case cannot change its kind. Start a new case of the other kind.")
        new._notes = {
            cells.key(row.get("setting")): row["note"] for row in new.rows["case"] if row.get("note")
        }
        blocks = new._blocks({})
        new.rows = new._read(blocks, validate.Checked(self.kind._SETTINGS, self.kind._TABLES, blocks))
        return new

    def case(self, files: Mapping[str, Path]) -> Any:
        """The validated case. files gives the place of each file that it names and that is not beside it."""
        return self.kind(self._blocks(files), self.path, notes=self._notes, linked=self._linked)

    def files(self) -> list[str]:
        """The files, sheets and cases that it names."""
        rows = [{row["setting"]: row["value"] for row in self.rows["case"]}]
        rows += [row for table in self.specs for row in self.rows[table]]
        return list(dict.fromkeys(row[column] for row in rows for column in FILE_COLUMNS if row.get(column)))

    def label(self, table: str, row: int) -> tuple[Any, ...]:
        """What names a row: its key, which may be empty."""
        key = ("setting",) if table == "case" else getattr(self.specs[table], "key", ("name",))
        return tuple(self.rows[table][row].get(column) for column in key)

    def cells_of(self, problem: Problem) -> Iterator[tuple[int, str]]:
        """The rows and columns to mark in the problem's table."""
        table, named = problem.table, problem.row if isinstance(problem.row, tuple) else (problem.row,)
        rows = range(len(self.rows.get(table, ())))
        found = [row for row in rows if self.label(table, row) == named]
        if problem.row is None:
            found = list(rows) if problem.column else []
        elif not found:
            found = [row for row in rows if row + 1 == problem.row]
        for row in found:
            yield row, "value" if table == "case" else problem.column or self.columns[table][0]

    def help(self, table: str, column: str) -> str:
        """What a column or a setting means, with its unit and its default."""
        if isinstance(spec := self.specs.get(table), Matrix):
            return spec.help
        model = spec.row if spec else self.kind._SETTINGS
        return (
            saving._help(model, column) if column in model.model_fields else "This name is not the model's."
        )

    def choices(self, table: str, column: str) -> list[str]:
        """The values that a column or a setting may take, if they can be listed."""
        if isinstance(spec := self.specs.get(table), Matrix):
            return []
        model, refers = (spec.row, spec.refers) if spec else (self.kind._SETTINGS, self.kind._SETTINGS.refers)
        targets = rules.parts(refers.get(column, ()))
        named = [row.get(part) for source, part in targets for row in self.rows[source]]
        return list(dict.fromkeys(filter(None, [*cells.column_choices(model).get(column, ()), *named])))

    def _blocks(self, files: Mapping[str, Path]) -> dict[str, Block | None]:
        def block(name: str, columns: list[tuple[str, list[Any]]], size: int) -> Block:
            placed = [
                [
                    validate.as_cell(str(files[c]) if heading in FILE_COLUMNS and c in files else c)
                    for c in column
                ]
                for heading, column in columns
            ]
            return Block(name, [heading for heading, _ in columns], [*placed], list(range(1, size + 1)))

        given = [row for row in self.rows["case"] if _is_filled(row.get("value"))]
        blocks: dict[str, Block | None] = {
            "case": block("case", [(text(row.get("setting") or ""), [row["value"]]) for row in given], 1)
        }
        for name, spec in self.specs.items():
            rows = [row for row in self.rows[name] if any(map(_is_filled, row.values()))]
            if isinstance(spec, Matrix):
                needed = ["name", *(row.get("name") for row in rows)]
            else:
                needed = [column for column, field in spec.row.model_fields.items() if field.is_required()]
            columns = [(column, [row.get(column) for row in rows]) for column in self.columns[name]]
            kept = [(column, own) for column, own in columns if column in needed or any(map(_is_filled, own))]
            blocks[name] = block(name, kept, len(rows))
        return blocks

    def _read(self, blocks: Mapping[str, Block | None], checked: validate.Checked) -> dict[str, Rows]:
        [given] = _values(blocks["case"], checked.drafts["case"])
        names = dict.fromkeys([*columns_in_order(self.kind._SETTINGS), *given])
        notes = {name: self._notes.get(cells.key(name)) for name in names}
        tables = {
            "case": [{"setting": name, "value": given.get(name), "note": notes[name]} for name in names]
        }
        for name, spec in self.specs.items():
            if isinstance(spec, Table):
                rows = _values(blocks.get(name), checked.drafts[name])
                declared = columns_in_order(spec.row, spec.key)
                used = {column for row in rows for column, cell in row.items() if _is_filled(cell)}
                needed = {column for column in declared if spec.row.model_fields[column].is_required()}
                first = [column for column in declared if column in used | needed and column != "note"]
                order = [*first, *sorted(used - set(declared)), *declared]
            else:
                is_sound = all(problem.table != name for problem in checked.problems)
                table = checked.tables[name].reset_index(names="name")
                rows = table.to_dict("records") if is_sound else _values(blocks.get(name), None)
                order = ["name", *(column for row in rows for column in row)]
                order += [text(row["name"]) for row in rows if _is_filled(row.get("name"))]
            tables[name] = rows
            self.columns[name] = list(dict.fromkeys([*self.columns.get(name, ()), *order]))
        return tables


def _has_cells(blocks: Mapping[str, Block | None], table: str) -> bool:
    block = blocks.get(table)
    return block is not None and bool(block.lines)


def _is_filled(cell: Any) -> bool:
    return validate.as_cell(cell) != ""


def _values(block: Block | None, read: Any) -> Rows:
    """read: what the check made of the block's cells, or None for a matrix."""
    if block is None:
        return []
    headings = {position: column for column, position in (read.positions if read else {"name": 0}).items()}
    for position, heading in enumerate(block.names):
        if position not in headings and not validate.counts_rows(block, position):
            is_taken = not heading or heading in headings.values()
            headings[position] = f"{heading} (column {position + 1})" if is_taken else heading
    rows = [{name: block.columns[at][n] for at, name in headings.items()} for n in range(len(block.lines))]
    for n, values in enumerate(read.rows if read else ()):
        rows[n] |= {column: value for column, value in values.items() if (n, column) not in read.spoilt}
    return rows
