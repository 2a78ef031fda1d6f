"""A case's answer as a self-contained web page and an Excel workbook, and a project's model in formulas."""

from genfolio.report._write import Report, write, write_model

__all__ = ["Report", "write", "write_model"]
