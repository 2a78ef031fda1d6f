"""One project's central case as a workbook of live formulas, in money of the day."""
