"""From a spreadsheet to checked rows, and back. It knows no plant: the kinds of case register from above."""

from genfolio._tables.case import Case
from genfolio._tables.cells import column_choices, column_types
from genfolio._tables.container import read as read_as_typed
from genfolio._tables.reading import holds_a_case, read
from genfolio._tables.saving import write_empty
from genfolio._tables.schema import (
    Asset,
    Fraction,
    History,
    Matrix,
    NonNegative,
    Positive,
    Problem,
    Rate,
    Row,
    Settings,
    SpotFile,
    Table,
    columns_in_order,
    default_in_words,
)
from genfolio._tables.validate import checked_row
