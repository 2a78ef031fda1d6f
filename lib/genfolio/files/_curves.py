"""Yearly price curves as forecasters lay them out: low, central and high, with baseload and capture prices.

The years run along a row or down a column. A curve takes its words from its own label, and what that leaves
out from the titles above it and from the name of its sheet.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import pairwise, zip_longest

import numpy as np
import pandas as pd

from genfolio._errors import InputError
from genfolio.files._columns.values import Options, floats
from genfolio.files._grid.cells import Block, Cell, Grid, Percentage, fold, is_gap, text
from genfolio.files._grid.numbers import is_number

SCENARIOS = {
    "Low": r"low|downside|baix[oa]|baj[oa]|pes+imist\w*",
    "Central": r"central|base(?!\W?(?:load|year|price))|reference|ref|mid|medium|referencia",
    "High": r"high|upside|alt[oa]|op?timist\w*",
}
_SERIES = {
    "baseload": r"base\W?load|base price|carga (?:de )?base|preco base|time\W?weighted",
    "capture rate": r"capture (?:rates?|factors?|ratios?)|value factors?|fator de captura|taxa de captura",
    "capture": r"captured?(?! rate| factor| ratio)|(?<!de )capturad?[oa]?s?|precos? de captura|"
    r"(?:generation|production|volume|output)\W?weighted|gwap?",
}
_NOMINAL = ("nominal", "money of the day", "correntes")
_MONEY = "|".join(
    [*_NOMINAL, r"(?:real|constant\w*)\b\D{0,12}20\d\d", r"20\d\d\W*(?:real|prices|money)", "real"]
)
_OTHER_SCENARIO = r"^(?:[a-z]+ ){1,3}(?:scenario|case)$"
_FILLER = (
    r"prices?|precos?|wholesale|power|electricity|annual|average|mean|case|scenario|cenario|curve|de|per"
)
_PRICE_UNIT = r"[^\s(\[]*\s*(?:/|\bper)\s*mwh\b"
_OTHER_UNIT = re.compile(
    r"(?<!/)\b([gmk]w|[tg]wh|index|hours|inflation|cpi)\b|/\s*(t\w*|bbl|mmbtu|[km]w|kwh)\b|%"
)
SUMMARY = re.compile(r"mean|average|avg|media|total|min|max|std|dpadrao|p\d\d?")
_MOST_CELLS = 50_000  # more make a sample of scenarios
_YEAR = re.compile(r"(?:(?:cal|cy|y)\W?)?(20\d\d)(?:\.0)?[ef]?|cal\W?(\d\d)")

Tags = dict[str, str]  # by "scenario", "series" and "money": the words that say which


def tags(words: str) -> Tags:
    """What a label or a title says. One that names several scenarios, or series, names none."""
    said, found = fold(words), {}
    for tag, patterns in (("scenario", SCENARIOS), ("series", _SERIES), ("money", {"": _MONEY})):
        named = {
            name: hits for name, each in patterns.items() if (hits := re.findall(rf"\b(?:{each})\b", said))
        }
        if tag == "money" and named:
            found[tag] = named[""][0] if len({hit in _NOMINAL for hit in named[""]}) == 1 else ""
        elif len(named) == 1:
            found[tag] = next(iter(named))
    for part in () if "scenario" in found else words.split(" | "):
        found["scenario"] = part if re.search(_OTHER_SCENARIO, fold(part)) else found.get("scenario", "")
    return {tag: value for tag, value in found.items() if value}


def money(label: str) -> tuple[str | None, int | None]:
    """Whether a curve is "real" or "nominal", and the year of a real one's prices, if its label says."""
    if (said := tags(label).get("money")) is None:
        return None, None
    year = re.search(r"20\d\d", said)
    return "nominal" if said in _NOMINAL else "real", int(year[0]) if year else None


def subject(label: str) -> str:
    """What is left of a label without the words above, such as the source whose capture price it is."""
    own = (part for part in fold(label).split(" | ") if not re.search(_OTHER_SCENARIO, part))
    known = "|".join([*_SERIES.values(), *SCENARIOS.values(), _MONEY, _FILLER])
    return " ".join(re.findall(r"[^\W\d]+", re.sub(rf"{_PRICE_UNIT}|\b(?:{known})\b", " ", " ".join(own))))


def read(grids: Mapping[str, Grid], options: Options) -> pd.DataFrame | None:
    """A row per curve and a column per year, from sheets by their names. None unless it is such a layout."""
    found, left_out = [], []
    for title, grid in grids.items():
        if grid.middle or sum(map(len, rows := grid.rows)) > _MOST_CELLS:
            return None
        if not any(map(_runs, rows)):
            rows = [list(column) for column in zip_longest(*rows, fillvalue="")]
        for label, cells in _curves(rows, title):
            is_rate = tags(label).get("series") == "capture rate"
            in_percent = any(isinstance(cell, Percentage) or "%" in text(cell) for cell in cells.values())
            is_other = _OTHER_UNIT.search(fold(label)) or in_percent
            if (is_other and not is_rate) or SUMMARY.fullmatch(fold(label.partition(" | ")[0])):
                left_out.append(label)
            else:
                found.append((label, cells))
    if not any(tags(label) for label, _ in found):
        return None
    grid, curves = next(iter(grids.values())), dict(found)
    for label in (label for label, cells in found if cells is not curves[label]):
        raise InputError(f"{grid.source} has two curves named {label!r}. Say what each is, or keep one.")
    years = sorted({year for cells in curves.values() for year in cells})
    columns: list[Sequence[Cell]] = [[cells.get(year, "") for year in years] for cells in curves.values()]
    block = Block(grid.source, list(curves), columns, years, grid.separator)
    values = np.array(floats(block, range(len(curves)), options))
    for curve, year in np.argwhere(np.isnan(values))[:1]:
        raise InputError(f"{grid.source}: {block.names[curve]!r} has no price for {years[year]}. Give one.")
    table = pd.DataFrame(values, block.names, pd.PeriodIndex([f"{year}-01" for year in years], freq="M"))
    table.attrs["notes"] = [
        f"Left out {label!r}, which is not a curve of prices per MWh." for label in left_out
    ]
    return table


def _year(cell: Cell) -> int | None:
    if isinstance(cell, datetime):
        return cell.year if (cell.month, cell.day) in ((1, 1), (12, 31)) else None
    found = _YEAR.fullmatch(fold(cell))
    return found and int(found[1] or f"20{found[2]}")


def _runs(row: Sequence[Cell]) -> list[dict[int, int]]:
    """Each stretch of three or more rising years, as their columns and years."""
    runs: list[dict[int, int]] = []
    for column, year in enumerate(map(_year, row)):
        if year is not None:
            follows = runs and 0 < year - runs[-1].get(column - 1, year) <= 10
            runs = [*runs[:-1], runs[-1] | {column: year}] if follows else [*runs, {column: year}]
    return runs if runs and all(len(run) > 2 for run in runs) else []


def _words(cells: Sequence[Cell]) -> list[str]:
    return [cell for cell in cells if isinstance(cell, str) and not is_gap(cell) and not is_number(cell)]


def _curves(rows: Sequence[Sequence[Cell]], title: str) -> Iterator[tuple[str, dict[int, Cell]]]:
    """Each run of years is a table of its own, whose labels are the cells between it and the run before."""
    tops = [number for number, row in enumerate(rows) if _runs(row)]
    above, start = tags(title), 0
    for top, end in pairwise([*tops, len(rows)]):
        runs = _runs(rows[top])
        last = max((n for n in range(top, end) if _has_prices(rows[n], runs[0]) and n > top), default=top)
        for number, run in enumerate(runs):
            left = max(runs[number - 1]) + 1 if number else 0
            for place in range(start, last + 1):
                row = rows[place]
                own = _words(row[left : min(run)] if left < min(run) else row[: min(runs[0])])
                if place <= top or not _has_prices(row, run):
                    inside = [] if place == top else _words(row[min(run) : max(run) + 1])
                    for words in (*own, *inside):
                        above |= (said := tags(words))
                        above |= {"subject": subject(words)} if "series" in said else {}
                    continue
                said = tags(" | ".join(own))
                names_a_series = "series" in said or subject(" | ".join(own))
                lacking = {tag: words for tag, words in above.items() if tag not in said}
                if names_a_series:
                    lacking = {tag: x for tag, x in lacking.items() if tag != "subject" and x != "baseload"}
                cells = {year: row[column] for column, year in run.items() if column < len(row)}
                yield " | ".join([*own, *filter(None, lacking.values())]), cells
                above |= {tag: said[tag] for tag in ("scenario",) if tag in said}  # as in a merged cell
        start = last + 1


def _has_prices(row: Sequence[Cell], run: Mapping[int, int]) -> bool:
    return any(is_number(row[column]) for column in run if column < len(row))
