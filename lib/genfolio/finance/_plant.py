"""What a project builds, earns and spends, and the operating profit (EBITDA) that follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.finance import _statement, _taxes
from genfolio.finance._monthly import Amount, Calendar, times, total
from genfolio.finance._taxes import Charge, TaxYears


@dataclass(frozen=True, kw_only=True)
class Construction:
    """What is built, and when it is paid for.

    investment: its cost, one number or one per scenario.
    spending: the real amount spent in each month, per unit of investment. Its length, a whole number of years
        in months, is that of the accounts.
    operation: the range of months in which the plant is due to operate, after the last spending.
    insurance_share: the yearly premium, as a share of the investment at its historical cost.
    planned_investment: the cost on which lenders size a loan. None: the mean of investment.
    planned_inflation: the yearly inflation that they expect. None: that of the accounts.
    replacement: the real amount that the owners spend on new equipment in each month of operation. It is
        depreciated from then on. While there is debt, a reserve saves for it out of the preceding months.
    residual_value: the real amount, after tax, that they receive in the last month; negative if they pay.

    `equity_cash_flow` has an example.
    """

    capacity_mw: float
    investment: ArrayLike
    spending: ArrayLike
    operation: range
    insurance_share: float = 0.0
    planned_investment: float | None = None
    replacement: ArrayLike = 0.0
    residual_value: float = 0.0
    planned_inflation: float | None = None


@dataclass(frozen=True, kw_only=True)
class Operations:
    """What a plant earns, spends and generates in each month. Money is real: at the first month's prices.

    Each field is a value per month, or a row per scenario and a column per month. Costs are positive.
    `equity_cash_flow` has an example.
    """

    contract_revenue: Amount = 0.0
    reimbursement: Amount = 0.0
    spot_sales: Amount = 0.0
    spot_purchases: Amount = 0.0
    fuel: Amount = 0.0
    variable_om: Amount = 0.0
    fixed_om: Amount = 0.0
    delay_cost: Amount = 0.0
    energy_mwh: Amount = 0.0
    storage_margin: Amount = 0.0


class Earnings(NamedTuple):
    """Real monthly amounts. lines holds revenue and costs by name, all positive."""

    gross: Amount
    ebitda: Amount
    lines: dict[str, Amount]


def earnings(
    construction: Construction,
    operations: Operations,
    investment: Amount,
    tax: TaxYears,
    charges: Mapping[str, Sequence[Charge]],
) -> Earnings:
    calendar = tax.calendar
    earned = (
        operations.contract_revenue,
        operations.reimbursement,
        operations.spot_sales,
        operations.storage_margin,
    )
    gross = total(*earned)
    costs = _costs(construction, operations, gross, tax, charges)
    historical = np.asarray(construction.spending) @ calendar.index
    premium = construction.insurance_share / 12 * historical * calendar.operating
    costs["Insurance"] = investment * (premium / calendar.index) if construction.insurance_share else 0.0
    lines = dict(zip(_statement.REVENUE, earned, strict=True)) | costs
    return Earnings(gross, gross - total(*costs.values()), lines)


def _costs(
    construction: Construction,
    operations: Operations,
    gross: Amount,
    tax: TaxYears,
    charges: Mapping[str, Sequence[Charge]],
) -> dict[str, Amount]:
    calendar, every = tax.calendar, [each for named in charges.values() for each in named]
    year = np.arange(calendar.months) // 12 + 1
    kw = 1000 * construction.capacity_mw * calendar.operating
    bases = {
        "per_mwh": operations.energy_mwh,
        "per_kw_month": kw,
        "per_kw_year": kw / 12,
        "gross_revenue": gross,
    }

    def levied(charge: Charge, share: float = 1.0) -> Amount:
        applies = _taxes.in_force(charge, year)
        return times(share * charge.rate * (1 if applies.all() else applies), bases.get(charge.basis, 0.0))

    credits = total(
        times(tax.monthly("fuel_credit_share"), total(operations.fuel, operations.spot_purchases)),
        times(tax.monthly("om_credit_share"), total(operations.variable_om, operations.fixed_om)),
        *(levied(each, each.credit_share) for each in every),
    )
    on_revenue = _taxes.revenue_tax(tax, gross, credits)
    if any(each.basis == "net_revenue" for each in every):
        bases["net_revenue"] = gross - on_revenue
    return {
        "Revenue tax": on_revenue,
        "Fuel": operations.fuel,
        "Variable O&M": operations.variable_om,
        "Fixed O&M": operations.fixed_om,
        "Spot purchases": operations.spot_purchases,
        "Delay cost": operations.delay_cost,
        **{f"Charge: {name}": total(*map(levied, named)) for name, named in charges.items()},
    }


def checked(
    construction: Construction, operations: Operations, inflation: float
) -> tuple[Calendar, Floats, Floats]:
    """The calendar, the investment as a column, and the spending."""
    _checks.number("capacity_mw", construction.capacity_mw, low=0)
    _checks.fraction("insurance_share", construction.insurance_share)
    size = _checks.finite("investment", construction.investment).reshape(-1, 1)
    _checks.number("investment", size.min(initial=0), low=0)
    spending, operation = _checks.finite("spending", construction.spending), construction.operation
    if spending.ndim != 1 or len(spending) % 12:
        raise InputError(
            f"spending has the shape {spending.shape}; give a value for each month of whole years."
        )
    months = len(spending)
    if not 0 < operation.start < operation.stop <= months or spending[operation.start :].any():
        raise InputError(f"operation is {operation}; it must follow all spending and end by month {months}.")
    _checks.number("residual_value", construction.residual_value)
    replaced = _checks.finite("replacement", construction.replacement)
    if replaced.any() and (
        replaced.shape != (months,) or replaced[: operation.start].any() or replaced[operation.stop :].any()
    ):
        raise InputError(f"replacement must hold {months} monthly amounts, all 0 outside operation.")
    lines = {field.name: np.shape(getattr(operations, field.name)) for field in fields(operations)}
    paths = max(len(size), *(shape[0] for shape in lines.values() if len(shape) == 2), 1)
    _checks.size(paths=paths, months=months)
    if len(size) not in (1, paths):
        raise InputError(f"investment has {len(size):,} values for {paths:,} scenarios; give 1 or {paths:,}.")
    for name, shape in lines.items():
        line = getattr(operations, name)
        if shape not in ((months,), (1, months), (paths, months)) and (shape or line):
            raise InputError(f"{name} has the shape {shape}; give ({months},) or ({paths}, {months}).")
        if not isinstance(line, np.ndarray | float | int) or not np.isfinite(np.sum(line)):
            raise InputError(f"{name} must be a numpy array of finite numbers.")
    return Calendar(months, operation, _checks.rate("inflation", inflation)), size, spending
