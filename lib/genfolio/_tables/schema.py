"""The vocabulary in which each kind of case declares its tables."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from genfolio import _checks
from genfolio._errors import InputError
from genfolio.files._grid.cells import fold

FORMAT = 1

# Where a name must be found: a table's `name` column, "table.column", or any of several such.
Targets = str | tuple[str, ...]


def _rate(value: float) -> float:
    if value == 1:  # 1% is a usual rate, and 100% is not
        raise InputError("it is 1, which is 100% a year. If you mean 1%, write 0.01.")
    return _checks.rate("the value", value)


Fraction = Annotated[float, AfterValidator(lambda value: _checks.fraction("the value", value))]
Rate = Annotated[float, AfterValidator(_rate)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]


class Row(BaseModel):
    """One row of a table. A field's description is the help that workbooks and the manual show."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True)

    note: str | None = Field(None, description="Free text: a source, or that a value is assumed or implied.")


class Asset(Row):
    """A row that figures draw: a plant, a technology or a project."""

    name: str = Field(description="A name of your choice, used once.")
    colour: str | None = Field(
        None, pattern=r"^#[0-9A-Fa-f]{6}$", description="Its colour in figures, as #RRGGBB."
    )


class History(Row):
    """A row whose parameters can be fitted from a dated record."""

    history: str | None = Field(
        None, description="A file (relative to the case) or a sheet of the case to fit the parameters from."
    )
    history_column: str | None = Field(None, description="The record's column, if it has several.")
    history_sheet: str | None = Field(None, description="The record's sheet, if its file has several.")
    history_dates: Literal["day-first", "month-first"] | None = Field(
        None, description="Settles dates such as 03/04/2021 when the record does not."
    )
    history_decimal: Literal["point", "comma"] | None = Field(
        None, description="Settles numbers such as 1.234 when the record does not."
    )
    history_encoding: str | None = Field(
        None, description="The record's code page, such as cp1251, if it is not detected."
    )
    history_where: str | None = Field(
        None, description="Keeps some rows of a record that repeats its dates, written as: column = value."
    )
    history_missing: str | None = Field(
        None, description="Codes that mark a gap in the record, such as 9999, separated by ';'; or none."
    )
    history_stamps: Literal["start", "end"] | None = Field(
        None,
        description="Whether each time marks the start or the end of its interval, if it is not detected.",
    )
    history_time_zone: str | None = Field(
        None, description="The record's clock, such as Europe/Lisbon or UTC-3, if the file does not name it."
    )
    history_unit: str | None = Field(
        None, description="The record's unit, such as USD/MWh or kW, if the file states none or a wrong one."
    )


class SpotFile(Row):
    """Settings that name a file of monthly spot price scenarios."""

    spot_file: str | None = Field(
        None,
        description="A file (relative to the case) or a sheet of the case with monthly spot prices per MWh: "
        "a table of scenarios, or a NEWAVE marginal-cost listing.",
    )
    spot_sheet: str | None = Field(None, description="The scenarios' sheet, if their file has several.")
    spot_rows: Literal["scenarios", "months"] | None = Field(
        None, description="What each row of the table is, when its headings do not say."
    )
    spot_dates: Literal["day-first", "month-first"] | None = Field(
        None, description="Settles dates such as 03/04/2021 when the table does not."
    )
    spot_decimal: Literal["point", "comma"] | None = Field(
        None, description="Settles numbers such as 1.234 when the table does not."
    )
    spot_encoding: str | None = Field(
        None, description="The file's code page, such as cp1251, if it is not detected."
    )


def readable_format(version: float) -> float:
    if version > FORMAT:
        raise InputError(
            f"it is in format {version:g}, and this version of genfolio reads format {FORMAT}. "
            "Upgrade genfolio."
        )
    return _checks.number("it", version, low=1)


class Settings(Row):
    """The `case` table: a row per setting, in the columns `setting` and `value` (and `note`)."""

    refers: ClassVar[Mapping[str, Targets]] = {}

    kind: Annotated[str, AfterValidator(lambda kind: re.sub(r"\W", "", fold(kind)))] = Field(
        description="The kind of case, which says what its other tables are."
    )
    format: Annotated[int, AfterValidator(lambda version: int(readable_format(version)))] = Field(
        description=f"The version of the case format: {FORMAT}."
    )
    title: str = Field("Untitled case", description="Heads the report.")
    source: str | None = Field(None, description="Where the figures come from.")
    illustration: str | None = Field(
        None, description="If the case is only an example, a sentence that says why. It opens the report."
    )
    currency: str = Field(description="The currency of every amount, as figures should name it.")
    seed: int = Field(1, ge=0, description="The same seed gives the same simulated numbers.")
    decimal: Literal["point", "comma"] | None = Field(
        None, description="Settles numbers such as 1.234 in the case's tables, when no other number does."
    )
    encoding: str | None = Field(
        None,
        description="The code page of tables that are not Unicode, such as cp1251, if it is not detected.",
    )


def columns_in_order(model: type[Row], key: Sequence[str] = ()) -> list[str]:
    """As sheets and the manual list them: what names a row first, and what is seldom needed last."""

    def place(column: str) -> int:
        if column in (*key, "applies_to", "kind", "format", "title", "source", "currency"):
            return 0
        if model.model_fields[column].is_required():
            return 1
        late = {"colour": 4, "decimal": 4, "encoding": 4, "note": 5}
        return late.get(column, 3 if column.startswith(("history_", "spot_")) else 2)

    return sorted(dict.fromkeys([*key, *model.model_fields]), key=place)


def default_in_words(model: type[Row], column: str) -> str:
    """The default as it would be typed, or "" if there is none."""
    field = model.model_fields[column]
    if field.is_required() or field.default is None:
        return ""
    if isinstance(field.default, bool):
        return "yes" if field.default else "no"
    return field.default if isinstance(field.default, str) else f"{field.default:g}"


@dataclass(frozen=True)
class Table:
    """A table with a row per item, indexed by its key columns (by position if it has none).

    refers maps a column to the names that it may hold. Each reaches the case as its target spells it.
    """

    name: str
    row: type[Row]
    help: str
    key: tuple[str, ...] = ("name",)
    required: bool = True
    refers: Mapping[str, Targets] = field(default_factory=dict)


@dataclass(frozen=True)
class Matrix:
    """An optional table of numbers with labels down its first column and along its header.

    Its labels are the names in refers, and others.
    """

    name: str
    help: str
    refers: Targets = ()
    others: tuple[str, ...] = ()


@dataclass(frozen=True)
class Problem:
    """One fault of a case, and where it is."""

    table: str
    row: object
    column: str | None
    message: str

    def __str__(self) -> str:
        place = [f"table {self.table!r}"]
        place += [] if self.row is None else [f"row {self.row!r}"]
        place += [] if self.column is None else [f"column {self.column!r}"]
        return f"{', '.join(place)}: {self.message}"
