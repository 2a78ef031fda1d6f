"""A report as one HTML file that needs nothing beside it."""

import base64
from collections.abc import Iterator
from dataclasses import replace

import jinja2
import pandas as pd
from markupsafe import Markup

from genfolio import show
from genfolio.cases._advice import chance
from genfolio.report._content import CHANCE, Content, Picture, Table

_MOST_ROWS = 300
_LETTERS_ACROSS, _LETTERS_IN_A_COLUMN = 116, 26  # of an upright A4 page, and of words before they wrap

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("genfolio.report", "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def page(content: Content) -> str:
    template = _TEMPLATES.get_template("page.html")
    return template.render(
        content=content,
        answer=content.answer,
        grid=grid,
        wordy=wordy,
        source=source,
        most=_MOST_ROWS,
        pieces=pieces,
    )


def pieces(table: Table) -> Iterator[Table]:
    """The table in as many groups of columns as it takes for each to fit across a printed page."""
    frame = _as_text(table)

    def width(heading: object, cells: pd.Index | pd.Series) -> int:
        longest = max((len(str(cell)) for cell in cells), default=0)
        words = " ".join(map(str, [heading, *cells, "."])).split()
        return 3 + max(min(longest, _LETTERS_IN_A_COLUMN), *map(len, words))

    room = _LETTERS_ACROSS - sum(width(name, level) for name, level in frame.index.to_frame().items())
    first = used = 0
    for place, (heading, cells) in enumerate(frame.items()):
        if used and used + width(heading, cells) > room:
            yield replace(table, frame=table.frame.iloc[:, first:place])
            first, used = place, 0
        used += width(heading, cells)
    yield replace(table, frame=table.frame.iloc[:, first:])


def _as_text(table: Table) -> pd.DataFrame:
    frame = table.frame.head(_MOST_ROWS).copy()
    for column in (name for name, form in table.forms.items() if form == CHANCE and name in frame):
        frame[column] = frame[column].map(chance, na_action="ignore")
    return show.table(frame, table.formats).cells


def grid(table: Table) -> Markup:
    """pandas escapes every cell and label."""
    frame = _as_text(table)
    if frame.index.nlevels == 1:  # the rows' heading then shares a line with the others
        frame = frame.rename_axis(index=None, columns=frame.index.name)
    return Markup(show.table(frame)._repr_html_())


def wordy(table: Table) -> list[int]:
    """The places of the columns of words, counted from 1 as CSS does. They are set flush left."""
    worded = [
        any(isinstance(cell, str) for cell in cells) for _, cells in table.frame.head(_MOST_ROWS).items()
    ]
    return [place for place, words in enumerate(worded, table.frame.index.nlevels + 1) if words]


def source(picture: Picture) -> str:
    return "data:image/png;base64," + base64.b64encode(picture.png).decode()
