"""The layout of the yearly statement."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

REVENUE = ("Contract revenue", "Reimbursement", "Spot sales", "Storage margin")
_DEDUCTIONS = ("Interest incurred", "Depreciation", "Interest on equity")
NOT_CASH = (*_DEDUCTIONS, "Debt at year end")
_TAXES = ("Income tax", "Social tax")
SERVICE = ("Interest paid", "Principal repaid")
UPKEEP = ("Replacement", "Replacement reserve")
_CAPITAL = ("Investment", "Loan drawn", *UPKEEP, "Residual value", "Reserve account")


def yearly(monthly: pd.DataFrame, operating: Sequence[str], first_year: int) -> pd.DataFrame:
    """From signed monthly lines, a column each. Lines that are always zero are left out."""
    lines = monthly.groupby(pd.Index(first_year + np.arange(len(monthly)) // 12, name="year")).sum()
    steps = {
        "Gross revenue": REVENUE,
        "Net revenue": ["Revenue tax"],
        "EBITDA": [name for name in operating if name not in (*REVENUE, "Revenue tax")],
        "Profit before tax": _DEDUCTIONS,
        "Net profit": _TAXES,
        "Operating cash flow": ["Deductions added back"],
        "Equity cash flow": ["Tax on interest on equity", *SERVICE, *_CAPITAL, "Tax on dividends"],
    }
    lines["Deductions added back"] = -lines[list(_DEDUCTIONS)].sum(axis=1)
    rows: dict[str, pd.Series] = {}
    running = 0.0
    for subtotal, names in steps.items():
        rows |= {name: lines[name] for name in names if lines[name].any()}
        rows[subtotal] = running = running + lines[list(names)].sum(axis=1)
    if not lines[list(SERVICE)].any(axis=None):
        return pd.DataFrame(rows).T
    rows["Debt at year end"] = pd.Series(monthly["Debt at year end"].to_numpy()[11::12], lines.index)
    return with_cover(pd.DataFrame(rows).T)


def with_cover(statement: pd.DataFrame) -> pd.DataFrame:
    """With the row "Debt cover": the cash after tax and upkeep, over interest and principal paid."""
    cash = statement.reindex(["Operating cash flow", *UPKEEP]).sum()
    service = -statement.reindex(list(SERVICE)).sum()
    statement.loc["Debt cover"] = cash / service.where(service > 1e-9 * service.max())
    return statement
