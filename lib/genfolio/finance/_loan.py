"""A loan's terms, and its schedule month by month."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.finance._monthly import Calendar

Repayment = Literal["sac", "level", "sculpted"]
CoverBasis = Literal["after_tax", "before_tax"]

# A lender's forecast, and the cover asked on it.
TESTS = {"p50": "dscr", "p90": "dscr_p90", "p99": "dscr_p99"}


class Schedule(NamedTuple):
    """Amounts in money of the day, with a column per month. Interest is incurred on last month's balance."""

    drawn: Floats
    interest: Floats
    interest_paid: Floats
    repaid: Floats
    balance: Floats


@dataclass(frozen=True, kw_only=True)
class Loan:
    """A loan that pays debt_share of the investment as it is spent.

    interest_rate is nominal, effective per year. Interest is added to the debt until operation starts. Then
    only interest is paid for grace_months, and the debt is repaid monthly over repayment_years: in equal
    parts of principal ("sac", the Brazilian constant amortisation system), in equal payments ("level"), or in
    payments that follow each year's forecast cash flow ("sculpted").

    dscr, dscr_p90 and dscr_p99 are the least debt service cover ratios that the lender accepts on its P50,
    P90 and P99 forecasts. With any of them, debt_share is a ceiling, and the loan is the largest that meets
    them all in every year. The cash that covers it is EBITDA, "after_tax" or "before_tax" (dscr_basis).
    A reserve account holds the next reserve_months of debt service. A sculpted loan does not let the total
    of it and its seniors grow in operation, unless balance_may_grow.

    If indexed, interest_rate is real: the schedule is made in real money, and each amount rises with prices.

    With a monthly rate r = (1 + interest_rate)^(1/12) − 1, a month's balance is the last one × (1 + r), plus
    what is drawn, less what is paid (Soares, 2008, chapter 8).

    >>> loan = Loan(debt_share=0.6, interest_rate=0, repayment_years=1)
    >>> spending = np.r_[200.0, np.zeros(12)]
    >>> float(loan.schedule(spending, range(1, 13))["repaid"].iloc[-1].round(6))
    10.0
    """

    debt_share: float
    interest_rate: float
    repayment_years: float
    grace_months: int = 0
    repayment: Repayment = "sac"
    dscr: float | None = None
    dscr_p90: float | None = None
    dscr_p99: float | None = None
    dscr_basis: CoverBasis = "after_tax"
    reserve_months: int = 0
    indexed: bool = False
    balance_may_grow: bool = False

    def __post_init__(self) -> None:
        if _checks.fraction("debt_share", self.debt_share) == 1:
            raise InputError("debt_share is 1, which leaves no equity to earn a return; it must be below 1.")
        _checks.rate("interest_rate", self.interest_rate)
        _checks.number("repayment_years", self.repayment_years, low=1 / 12)
        _checks.count("grace_months", self.grace_months, low=0)
        _checks.count("reserve_months", self.reserve_months, low=0, high=24)
        _checks.one_of("repayment", self.repayment, Repayment)
        _checks.one_of("dscr_basis", self.dscr_basis, CoverBasis)
        for forecast, cover in self._tests.items():
            _checks.number(TESTS[forecast], cover, low=1, high=10)
        if self.repayment == "sculpted" and not self._tests:
            raise InputError(
                "A sculpted loan is sized on its cover, but none is given. Give dscr, such as 1.3."
            )

    def schedule(self, spending: Floats, operation: range) -> pd.DataFrame:
        """The loan month by month, in money of the day, for the investment spent in each month.

        operation is the range of months in which the plant is due to operate. The columns are drawn,
        interest (incurred on the last month's balance), interest_paid, repaid and balance. For an indexed
        loan, both the spending and the schedule are in real money.
        """
        if self._tests:
            raise InputError(
                "This loan is sized on the project's cash flow, so it has no schedule of its own. Pass it to "
                "equity_cash_flow, and read the statement."
            )
        whole = self._units(_checks.finite("spending", spending), operation)
        return pd.DataFrame({name: self.debt_share * line[0] for name, line in whole._asdict().items()})

    @property
    def _tests(self) -> dict[str, float]:
        covers = {forecast: getattr(self, field) for forecast, field in TESTS.items()}
        return {forecast: cover for forecast, cover in covers.items() if cover is not None}

    @property
    def _monthly_rate(self) -> float:
        return (1 + self.interest_rate) ** (1 / 12) - 1

    def _level(self, calendar: Calendar) -> Floats:
        """Month by month, the money of the day that a unit of the loan's own money is worth."""
        return calendar.index if self.indexed else np.ones(calendar.months)

    def _nominal_units(self, spent: Floats, calendar: Calendar) -> Schedule:
        """`_units` in money of the day. The indexation of the balance counts as interest incurred."""
        level = self._level(calendar)
        own = self._units(spent / level, calendar.operation)
        indexation = np.pad(own.balance[:, :-1] * np.diff(level), ((0, 0), (1, 0)))
        nominal = Schedule(*(line * level for line in own))
        return nominal._replace(interest=nominal.interest + indexation)

    def _repaying(self, operation: range) -> range:
        first, payments = operation.start + int(self.grace_months), round(12 * self.repayment_years)
        if first + payments > operation.stop:
            raise InputError(
                f"The loan's {self.grace_months} months of grace and {payments} of repayment outlast the "
                f"{len(operation)} months of operation. Shorten repayment_years."
            )
        return range(first, first + payments)

    def _units(self, spending: Floats, operation: range) -> Schedule:
        """Schedules, a row each, of which any amount of this loan is a weighted sum.

        A sculpted loan has a row for each year of operation: the loan that is repaid by 1 a year in that
        year alone. Any other has one row: the loan that pays for all of the spending.
        """
        rate, month = self._monthly_rate, np.arange(len(spending))
        window, growth = self._repaying(operation), (1 + rate) ** month
        repaying = (month >= window.start) & (month < window.stop)
        building = growth * (spending / growth).cumsum()  # the balance, had all spending been borrowed
        at_start = building[operation.start - 1]
        if self.repayment == "sculpted":
            years = np.arange(-(-len(operation) // 12))[:, None]
            owed = growth * _still_to_come(
                ((month - operation.start) // 12 == years) * repaying / 12 / growth
            )
            owed[:, : window.start] = owed[:, window.start - 1, None]
            size = owed[:, :1] / at_start
        else:
            weights = repaying * (growth if self.repayment == "level" else 1.0)
            owed, size = at_start * _still_to_come(weights[None] / weights.sum()), np.ones((1, 1))
        balance = np.where(month < operation.start, size * building, owed)
        before = np.pad(balance[:, :-1], ((0, 0), (1, 0)))
        interest = rate * before
        paid = interest * (month >= operation.start)
        return Schedule(size * spending, interest, paid, (before - balance) * repaying, balance)


def share_of_year_in_debt(loans: Sequence[Loan], calendar: Calendar) -> Floats:
    """Of each year of operation: the share of its months that pass before the last of the loans is repaid."""
    end = max((loan._repaying(calendar.operation).stop for loan in loans), default=0)
    owing = calendar.by_operating_year((np.arange(calendar.months) < end).astype(float))
    return owing / calendar.by_operating_year(calendar.operating)


def _still_to_come(amounts: Floats) -> Floats:
    """For each month, the total of the months after it."""
    return np.pad(amounts[:, :0:-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
