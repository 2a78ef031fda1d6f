"""A case's answer as a self-contained web page and an Excel workbook."""

from genfolio.report._write import Report, write

__all__ = ["Report", "write"]
