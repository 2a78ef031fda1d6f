"""The lines of the accounts that follow from the investment and the loans.

Each line is a matrix with a column per month and a row per part: the investment, the amounts that depend on
nothing, and the unit schedules of each loan. A scenario's line is its weights times that matrix. So a loan
can be sized anew for every scenario's price at the cost of one product.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from genfolio._checks import Floats
from genfolio.finance import _statement
from genfolio.finance._loan import Loan, Schedule
from genfolio.finance._monthly import Calendar
from genfolio.finance._plant import Construction
from genfolio.finance._taxes import Books, Tax

_FUNDING = ("Investment", "Loan drawn")
_LINES = (
    *("Interest incurred", "Depreciation", *_statement.SERVICE, *_FUNDING, *_statement.UPKEEP),
    *("Residual value", "Debt at year end"),
)


@dataclass(frozen=True)
class Capital:
    """lines: real amounts, signed as in the statement. reserve: what the reserve account should hold, and
    service: interest and principal paid, both in money of the day. rows: those of each loan."""

    lines: dict[str, Floats]
    reserve: Floats
    service: Floats
    rows: list[slice]
    calendar: Calendar

    def books(self, revenue: Floats, ebitda: Floats, weights: Floats) -> Books:
        """From yearly amounts in money of the day, and the weight of each part."""
        return Books(revenue, ebitda, *(weights @ line for line in self._for_tax))

    @cached_property
    def _for_tax(self) -> tuple[Floats, ...]:
        deducted = (
            -self.calendar.by_year(self.lines[name]) for name in ("Interest incurred", "Depreciation")
        )
        return *deducted, -sum(self.lines[name] for name in _FUNDING) @ self.calendar.index[:, None]

    @cached_property
    def upkeep(self) -> Floats:
        """The real amount that each month spends on new equipment, or saves for it."""
        return -np.sum([self.lines[name] for name in _statement.UPKEEP], axis=(0, 1))

    @cached_property
    def borrowed(self) -> Floats:
        """The real amount drawn, as a column."""
        return self.lines["Loan drawn"].sum(axis=1, keepdims=True)

    @property
    def cash(self) -> Floats:
        return np.sum([line for name, line in self.lines.items() if name not in _statement.NOT_CASH], axis=0)


def capital(
    construction: Construction, spending: Floats, loans: Sequence[Loan], tax: Tax, calendar: Calendar
) -> Capital:
    spent, operation = spending * calendar.index, calendar.operation
    written_off = _written_off(operation.start, tax, calendar)
    schedules = [loan._nominal_units(spent, calendar) for loan in loans]
    parts = [
        {"Investment": -spent[None], "Depreciation": -spent.sum() * written_off[None]},
        _fixed_lines(construction, loans, tax, calendar),
        *(_loan_lines(schedule, written_off, tax, calendar) for schedule in schedules),
    ]
    blanks = [np.zeros_like(part["Depreciation"]) for part in parts]
    nominal = {
        name: np.vstack([part.get(name, blank) for part, blank in zip(parts, blanks, strict=True)])
        for name in _LINES
    }
    ends = np.cumsum([len(blank) for blank in blanks])[1:]
    rows = [slice(start, stop) for start, stop in pairwise(ends)]
    service = -np.sum([nominal[name] for name in _statement.SERVICE], axis=0)
    reserve = np.zeros_like(service)
    for loan, own in zip(loans, rows, strict=True):
        for ahead in range(1, loan.reserve_months + 1):
            reserve[own, operation.start - 1 : -ahead] += service[own, operation.start - 1 + ahead :]
    real = {name: line / calendar.index for name, line in nominal.items()}
    return Capital(real, reserve, service, rows, calendar)


def weights(investment: Floats, amounts: Sequence[Floats]) -> Floats:
    """A row per scenario and a column per part, from a column of investments and each loan's amounts."""
    parts = [investment, np.ones((1, 1)), *amounts]
    count = max(len(part) for part in parts)
    return np.hstack([np.broadcast_to(part, (count, part.shape[1])) for part in parts])


def reserve_flows(cash: Floats, target: Floats, calendar: Calendar) -> Floats:
    """What the owners receive from the reserve account (negative: what it keeps), in money of the day.

    They fund it as operation starts. It then meets any month's shortfall, is refilled before they are paid,
    and releases what it no longer needs. It earns no interest.
    """
    start, spare, wanted = calendar.operation.start, np.ascontiguousarray(cash.T), target.T
    held = np.zeros_like(spare)
    held[start - 1] = wanted[start - 1]
    for month in range(start, calendar.operation.stop):
        np.minimum(np.maximum(held[month - 1] + spare[month], 0), wanted[month], out=held[month])
    return -np.diff(held, axis=0, prepend=0).T


def _loan_lines(schedule: Schedule, written_off: Floats, tax: Tax, calendar: Calendar) -> dict[str, Floats]:
    expensed = schedule.interest * (1 if tax.construction_interest == "expensed" else calendar.operating)
    return {
        "Interest incurred": -expensed,
        "Depreciation": -(schedule.interest - expensed).sum(axis=1, keepdims=True) * written_off,
        "Interest paid": -schedule.interest_paid,
        "Principal repaid": -schedule.repaid,
        "Loan drawn": schedule.drawn,
        "Debt at year end": schedule.balance,
    }


def _fixed_lines(
    construction: Construction, loans: Sequence[Loan], tax: Tax, calendar: Calendar
) -> dict[str, Floats]:
    """Equipment that is replaced while there is debt is saved for, in equal parts since it was last new."""
    replaced = np.asarray(construction.replacement) * calendar.index
    depreciation, reserve, residual = np.zeros((3, 1, calendar.months))
    debt_ends = max((loan._repaying(calendar.operation).stop for loan in loans), default=0)
    for last_new, month in pairwise([calendar.operation.start, *np.flatnonzero(replaced).tolist()]):
        depreciation -= replaced[month] * _written_off(month, tax, calendar)
        if last_new < month < debt_ends:
            reserve[0, last_new:month] -= replaced[month] / (month - last_new)
            reserve[0, month] += replaced[month]
    residual[0, calendar.operation.stop - 1] = construction.residual_value
    return {
        "Replacement": -replaced[None],
        "Replacement reserve": reserve,
        "Depreciation": depreciation,
        "Residual value": residual * calendar.index,
    }


def _written_off(start: int, tax: Tax, calendar: Calendar) -> Floats:
    """The share of an asset that is depreciated in each month. What is left goes when operation ends."""
    stop = calendar.operation.stop
    life = stop - start if tax.depreciation_years is None else round(12 * tax.depreciation_years)
    so_far = ((np.arange(calendar.months) + 1 - start) / life).clip(0, 1)
    so_far[stop - 1 :] = 1
    return np.diff(so_far, prepend=0)
