"""A report as sheets, in the order of the page, with its numbers unrounded."""

import re
from dataclasses import replace

import pandas as pd

from genfolio.files._write import Sheet
from genfolio.report._content import CHANCE, Content, Picture, Table


def sheets(content: Content) -> dict[str, Sheet]:
    answer = content.answer
    first, *others = answer.decision
    tables = [item for item in (*answer.figures, *answer.uncertainty) if isinstance(item, Table)]
    pictures = [item.png for item in (*answer.figures, *answer.uncertainty) if isinstance(item, Picture)]
    summary = [
        content.title,
        content.illustration and f"This case is an illustration. {content.illustration}",
        *answer.advice,
        answer.prices and f"Prices assumed: {answer.prices}",
        *(f"Caution: {caution}" for caution in content.cautions),
        *(f"Another option: {option}" for option in answer.alternatives),
        *(f"{term}: {meaning}" for term, meaning in answer.terms.items()),
        first.note,
    ]
    method = [
        "Assumptions",
        *answer.method,
        *content.models.values(),
        *(f"Technical note: {note}" for note in content.notes),
    ]
    provenance = pd.Series(content.provenance, name="value").rename_axis("item").to_frame()
    named = {
        answer.heading: replace(_sheet(first), notes=[said for said in summary if said]),
        **{table.title: _sheet(table) for table in others},
        "Figures": Sheet(pd.DataFrame(), pictures=pictures),
        **{table.title: _sheet(table) for table in (*tables, *answer.details)},
        "Assumptions": Sheet(pd.DataFrame(), method),
        **{table.title: _sheet(table) for table in content.assumptions},
        "Seed and version": Sheet(provenance),
    }
    return {name: replace(sheet, printed=True) for name, sheet in named.items()}


def _sheet(table: Table) -> Sheet:
    formats = {column: shown for column, form in table.formats.items() if (shown := _number_format(form))}
    return Sheet(table.frame, [said for said in (table.title, table.note) if said], formats)


def _number_format(form: str) -> str | None:
    """Excel's way of writing a Python format such as ",.1f" or ".0%"."""
    if form == CHANCE:
        return '[>=0.995]"over 99%";[<=0.005]"under 1%";0%'
    if not (parts := re.fullmatch(r"\+?,?\.(\d)([f%])", form)):
        return None
    return f"#,##0.{'0' * int(parts[1])}".rstrip(".") + parts[2].strip("f")
