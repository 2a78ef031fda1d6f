"""Tables, dated records and scenarios, read from files as people save them."""

from genfolio.files._columns.clock import named_zone as _named_zone, utc_offset as _utc_offset
from genfolio.files._columns.units import in_unit as _in_unit
from genfolio.files._grid.cells import (
    NOTE_COLUMNS as _NOTE_COLUMNS,
    Block as _Block,
    Grid as _Grid,
    Percentage as _Percentage,
    explain_error as _explain_error,
    fold as _fold,
    is_error as _is_error,
    is_gap as _is_gap,
    text as _cell_text,
    tidy as _tidy,
)
from genfolio.files._grid.dates import month_number as _month_number
from genfolio.files._grid.delimited import is_unicode as _is_unicode, text_grid as _text_grid
from genfolio.files._grid.header import filled as _filled, first_cell as _first_cell, kind as _cell_kind
from genfolio.files._grid.layout import find_block as _find_block
from genfolio.files._grid.numbers import (
    Decimal as _Decimal,
    Readings as _Readings,
    agreed_mark as _agreed_mark,
    are_different_currencies as _are_different_currencies,
    currency as _currency,
    is_number as _is_number,
    readings as _readings,
    shown_mark as _shown_mark,
    suggest_thousands as _suggest_thousands,
)
from genfolio.files._grid.opening import (
    expanded as _expanded,
    open_grid as _open_grid,
    read_bytes as _read_bytes,
)
from genfolio.files._grid.workbook import Workbook as _Workbook, is_workbook as _is_workbook
from genfolio.files._scenarios import read_scenarios
from genfolio.files._series import read_series
from genfolio.files._table import read_table
from genfolio.files._write import (
    Sheet as _Sheet,
    scratch_folder as _scratch_folder,
    sheet_names as _sheet_names,
    write_workbook as _write_workbook,
    writing as _writing,
)

__all__ = ["read_scenarios", "read_series", "read_table"]
