"""Checks that several kinds of case share: names that one table gives and another uses, and ranges."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from genfolio import _checks
from genfolio._errors import InputError
from genfolio._tables.schema import Problem, Targets
from genfolio.files._grid.cells import fold

_FEW = 3  # more unknown names than this have one cause: the table that gave them was edited


class Names:
    """The names that a column may hold. where says, for a message, which tables give them."""

    def __init__(self, names: Iterable[Any], where: str) -> None:
        self._exact = dict.fromkeys(name for name in names if name is not None)
        self._loose: dict[str, Any] = {}
        for spell in (fold, _lower_case):  # of Pará and Para, "para" is the second
            self._loose |= {spell(name): name for name in reversed(self._exact)}
        self._where = where

    def spelt(self, name: Any) -> Any:
        """The name as its own table spells it."""
        if name in self._exact:
            return name
        for spell in (_lower_case, fold):
            if spell(name) in self._loose:
                return self._loose[spell(name)]
        close = [self._loose[loose] for loose in difflib.get_close_matches(fold(name), self._loose, n=1)]
        hint = f"Did you mean {close[0]!r}?" if close else _checks.nearest(name, self._exact)
        raise InputError(f"{name!r} is not in {self._where}. {hint}")


class _Use(NamedTuple):
    name: object
    targets: Targets
    line: int | None
    problem: Problem


class Unknown(dict[str, list[_Use]]):
    """The uses of names that no table gives, by the first table that could give them."""

    def add(self, targets: Targets, name: object, line: int | None, problem: Problem) -> None:
        self.setdefault(parts(targets)[0][0], []).append(_Use(name, targets, line, problem))

    def gathered(self, problems: list[Problem]) -> list[Problem]:
        """The problems, with one in place of the many that have the same cause."""
        many = {table: uses for table, uses in self.items() if len(uses) > _FEW}
        covered = {use.problem for uses in many.values() for use in uses}
        causes = [Problem(table, None, None, _one_cause(uses)) for table, uses in many.items()]
        return causes + [problem for problem in problems if problem not in covered]


def _one_cause(uses: list[_Use]) -> str:
    lines: dict[str, set[int | None]] = {}
    for use in uses:
        lines.setdefault(use.problem.table, set()).add(use.line)
    names = dict.fromkeys(use.name for use in uses)
    homes = dict.fromkeys(table for use in uses for table, _ in parts(use.targets))
    subject = "it does not have" if len(homes) == 1 else f"none of {_checks.listed(homes)} has"
    hint = re.search(r" Did you mean .*", uses[0].problem.message) if len(names) == 1 else None
    places = "; ".join(f"{table!r}{_rows(found)}" for table, found in lines.items())
    return (
        f"{subject} {_checks.listed(names, 6)}, which these tables still name: "
        f"{places}.{hint[0] if hint else ''} "
        "If you renamed something, rename it there too. If you removed it, delete those rows, or start from "
        "the empty workbook that `genfolio new` writes."
    )


def _rows(lines: set[int | None]) -> str:
    """As in ", rows 4 to 9, 12"; nothing for a matrix, whose columns are named too."""
    numbers = sorted(line for line in lines if line is not None)
    runs = [[line for _, line in run] for _, run in groupby(enumerate(numbers), lambda at: at[1] - at[0])]
    spans = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    shown = ", ".join(spans[:12]) + " and more" * (len(spans) > 12)
    return f", row{'s' * (len(numbers) > 1)} {shown}" if numbers else ""


def _lower_case(name: object) -> str:
    return str(name).casefold()


def parts(targets: Targets) -> list[tuple[str, str]]:
    """Each target as a table and a column."""
    split = (target.partition(".") for target in ([targets] if isinstance(targets, str) else targets))
    return [(table, column or "name") for table, _, column in split]


def of(
    targets: Targets, tables: Mapping[str, Sequence[Mapping[str, Any]]], others: Sequence[str] = ()
) -> Names:
    columns: dict[str, list[str]] = {}
    for table, column in parts(targets):
        columns.setdefault(table, []).append(column)
    where = " or ".join(
        f"the table {table!r}" + ("" if used == ["name"] else f", column {' or '.join(map(repr, used))}")
        for table, used in columns.items()
    )
    found = [row.get(column) for table, column in parts(targets) for row in tables[table]]
    return Names([*found, *others], where)
