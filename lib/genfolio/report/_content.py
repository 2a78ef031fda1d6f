"""What a report says, with all that its case assumes, apart from how a page or a workbook shows it."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from itertools import accumulate
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from genfolio import show
from genfolio._errors import Caution
from genfolio._tables.container import CASE_LINKS, HISTORY_OPTIONS, SPOT_OPTIONS
from genfolio.cases import Case, read_case
from genfolio.show._canvas import png

FIRST_SCREEN_ROWS = 8  # of a first table, which leads to the whole one
CHANCE = "chance"  # the form of a probability, which is never shown as 0% or 100%

_FIRST_SCREEN_LETTERS = 900  # of cautions

_A_YEAR = re.compile(r"(^|(?<!per)_|^(first|last|start|end) )year$")


@dataclass(frozen=True)
class Table:
    """title also names the sheet, so keep it to 31 letters. forms are as in `show.table`, by column."""

    title: str
    frame: pd.DataFrame
    note: str = ""
    forms: Mapping[Any, str] = field(default_factory=dict)

    @property
    def formats(self) -> dict[Any, str]:
        """forms, with calendar years written as 2027, not 2,027."""
        labels = [*self.frame.columns, *self.frame.index]
        return {**self.forms, **{label: ".12g" for label in labels if _A_YEAR.search(str(label))}}

    @classmethod
    def of(
        cls, title: str, source: pd.DataFrame, columns: Mapping[Any, tuple[str, str]], note: str
    ) -> "Table":
        """columns maps a column of source, if it is there, to its heading and its form."""
        present = {name: columns[name] for name in columns if name in source}
        frame = source[list(present)].set_axis([heading for heading, _ in present.values()], axis=1)
        return cls(title, frame, note, dict(present.values()))


@dataclass(frozen=True)
class Picture:
    figure: Figure
    caption: str

    @cached_property
    def png(self) -> bytes:
        return png(self.figure)


@dataclass(frozen=True)
class Answer:
    """The first screen is for a manager: advice, the first picture of figures, prices, and cautions.

    prices says which prices the answer assumes. models names the projects that get a model in formulas.

    advice, alternatives and method are paragraphs. terms says what words such as "risk" mean in this case.
    notes are technical remarks, shown further down; a caution that is among them is shown only there.
    in_force says what a blank setting or column amounts to, by its name.
    details are the numbers behind the figures, which only the workbook holds.
    """

    advice: Sequence[str]
    decision: Sequence[Table]
    cautions: Sequence[str]
    figures: Sequence[Picture | Table]
    uncertainty: Sequence[Table | Picture]
    method: Sequence[str]
    details: Sequence[Table] = ()
    alternatives: Sequence[str] = ()
    terms: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    in_force: Mapping[str, str] = field(default_factory=dict)
    heading: str = "Recommendation"
    prices: str = ""
    models: Sequence[str] = ()


@dataclass(frozen=True)
class Content:
    """provenance tells how to get the same numbers again, and illustration why the case is only an example.

    jargon holds the names of the case's settings and columns, which the first screen does without.
    """

    STAMP = ("Version of genfolio", "Seed", "Hash of the inputs")  # of provenance, under the title

    title: str
    answer: Answer
    assumptions: Sequence[Table]
    provenance: Mapping[str, str]
    illustration: str | None = None
    jargon: frozenset[str] = frozenset()
    models: Mapping[str, str] = field(default_factory=dict)  # by project: its file, or why it has none

    @property
    def picture(self) -> Picture | None:
        return next((item for item in self.answer.figures if isinstance(item, Picture)), None)

    @property
    def cautions(self) -> list[str]:
        """Each caution's finding, the urgent ones first, without the sentences on which cell to change."""
        ordered = sorted(self.answer.cautions, key=lambda said: not Caution.of(said).urgent)
        return [self._plain(said) for said in ordered if not self._is_note(said)]

    @property
    def first_cautions(self) -> list[str]:
        """As many as the first screen holds."""
        before = accumulate(map(len, self.cautions), initial=0)
        pairs = zip(self.cautions, before, strict=False)
        return [said for said, used in pairs if not used or used + len(said) <= _FIRST_SCREEN_LETTERS]

    @property
    def notes(self) -> list[str]:
        """The technical remarks, and in full each caution that the first screen shortens."""
        shortened = [
            said for said in self.answer.cautions if self._is_note(said) or self._plain(said) != said
        ]
        return list(dict.fromkeys([*self.answer.notes, *shortened]))

    def _plain(self, caution: str) -> str:
        return self.in_words(Caution.of(caution).finding)

    def in_words(self, text: str) -> str:
        """With the names of settings and columns written as words."""
        return re.sub(r"\w+", lambda word: word[0].replace("_", " " if word[0] in self.jargon else "_"), text)

    def _is_note(self, caution: str) -> bool:
        return Caution.of(caution).technical or caution in self.answer.notes


def estimate(value: float, error: float, *, percent: bool = False) -> str:
    """For a sentence, four digits are enough, and an error beyond them is left out."""
    return show.estimate(value, error if error > 1e-3 * abs(value) else 0, percent=percent)


# Everything that a case states or leaves blank, so that a report can be checked without it.

_SOFTWARE = ("genfolio", "numpy", "scipy", "highspy")
_WITHOUT_EFFECT = ("note", "colour", "decimal", "encoding")
_ON_FILES = (
    *("history", "spot_file", *CASE_LINKS),
    *(f"history_{option}" for option in HISTORY_OPTIONS),
    *(f"spot_{option}" for option in SPOT_OPTIONS),
)
_IN_FULL = ",.12g"


def tables(case: Case, in_force: Mapping[str, str]) -> Iterator[Table]:
    """in_force says what a blank amounts to, by the name of its setting or column."""
    yield _settings(case, in_force)
    for spec in case._TABLES:
        if len(table := case[spec.name]):
            used = table.drop(columns="colour", errors="ignore").dropna(axis=1, how="all")
            used = used.rename(index=lambda number: number + 1) if used.index.names == [None] else used
            notes_last = used[sorted(used, key=lambda column: column == "note")]
            yield Table(f"Input {spec.name}", notes_last, spec.help, dict.fromkeys(used, _IN_FULL))
    if columns := dict(_columns(case, in_force)):
        frame = pd.DataFrame(columns.values(), pd.MultiIndex.from_tuples(columns), ["in force", "meaning"])
        yield Table("What the columns mean", frame.rename_axis(["table", "column"]), "Blank ones included.")


def names(case: Case) -> frozenset[str]:
    """The settings and columns whose names are not ordinary words."""
    models = [type(case.settings), *(spec.row for spec in case._TABLES if hasattr(spec, "row"))]
    return frozenset(name for model in models for name in model.model_fields if "_" in name)


def inputs_hash(case: Case) -> str:
    """Of all that can change a result, with the records and cases that it names, however it was saved."""
    digest = hashlib.sha256()
    for table, rows in {**case._models_of_rows, "case": [case.settings]}.items():
        for row in rows:
            stated = row.model_dump(exclude_defaults=True, exclude={*_WITHOUT_EFFECT, *_ON_FILES})
            digest.update(repr((table, sorted(stated.items()))).encode() if stated else b"")
            if getattr(row, "history", None):
                digest.update(pd.util.hash_pandas_object(case._history(row).round(9)).to_numpy().tobytes())
    matrices = [case[spec.name] for spec in case._TABLES if not hasattr(spec, "row")]
    for frame in (
        *matrices,
        *([case._spot_scenarios()] if getattr(case.settings, "spot_file", None) else []),
    ):
        digest.update(frame.round(9).to_csv(lineterminator="\n", index_label="").encode())
    for name in case._linked_cases():
        digest.update(
            inputs_hash(read_case(case._file(name) if case._file(name).exists() else name)).encode()
        )
    return digest.hexdigest()[:12]


def versions() -> dict[str, str]:
    return {f"Version of {name}": version(name) for name in _SOFTWARE}


def _settings(case: Case, in_force: Mapping[str, str]) -> Table:
    rows = {}
    for name, declared in type(case.settings).model_fields.items():
        if name not in _WITHOUT_EFFECT:
            value = getattr(case.settings, name)
            shown = _blank(name, in_force) if value is None else str(value) if name == "seed" else value
            default = "The default." if value is not None and value == declared.default else ""
            rows[name] = (shown, declared.description, case._notes.get(name, default))
    frame = pd.DataFrame.from_dict(rows, "index", columns=["value", "meaning", "note"], dtype=object)
    note = "Every setting in force, with defaults and blanks."
    return Table("Settings", frame.rename_axis("setting"), note, dict.fromkeys(rows, _IN_FULL))


def _columns(case: Case, in_force: Mapping[str, str]) -> Iterator[tuple[tuple[str, str], tuple[str, Any]]]:
    for spec in case._TABLES:
        table = case[spec.name]
        if table.empty or not hasattr(spec, "row"):
            continue
        for name, declared in spec.row.model_fields.items():
            if name in _WITHOUT_EFFECT or name not in table:
                continue
            blanks = int(table[name].isna().sum())
            if blanks == len(table) and name.startswith("history_"):  # hints for reading a file
                continue
            where = "" if blanks == len(table) else f" ({blanks} of {len(table)} rows)"
            state = _blank(name, in_force) + where if blanks else "as in the table"
            yield (spec.name, name), (state, declared.description)


def _blank(name: str, in_force: Mapping[str, str]) -> str:
    return f"blank: {in_force[name]}" if name in in_force else "blank"
