"""Present values, rates of return, levelised costs, and the accounts of a project."""

from genfolio.finance._accounts import Accounts, equity_cash_flow
from genfolio.finance._discounting import capital_recovery_factor, irr, lcoe, npv
from genfolio.finance._loan import Loan
from genfolio.finance._option import option_to_wait
from genfolio.finance._plant import Construction, Operations
from genfolio.finance._plant_cash import operating_cash_flow, running_cost
from genfolio.finance._taxes import Charge, Tax

__all__ = [
    "Accounts",
    "Charge",
    "Construction",
    "Loan",
    "Operations",
    "Tax",
    "capital_recovery_factor",
    "equity_cash_flow",
    "irr",
    "lcoe",
    "npv",
    "operating_cash_flow",
    "option_to_wait",
    "running_cost",
]
