"""Tables, dated records and scenarios, read from files as people save them."""

from genfolio.files._scenarios import read_scenarios
from genfolio.files._series import read_series
from genfolio.files._table import read_table

__all__ = ["read_scenarios", "read_series", "read_table"]
