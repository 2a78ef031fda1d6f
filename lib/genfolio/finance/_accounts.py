"""A project's monthly accounts, from revenue to the owners' cash, in many scenarios at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.finance import _capital, _sizing, _statement, _taxes
from genfolio.finance._loan import Loan, share_of_year_in_debt
from genfolio.finance._monthly import Amount, Calendar
from genfolio.finance._plant import Construction, Earnings, Operations, checked, earnings
from genfolio.finance._taxes import Charge, Tax, TaxYears


@dataclass(frozen=True)
class Accounts:
    """A project's monthly accounts. `equity` is the owners' real cash flow, a row per scenario."""

    equity: Floats
    _earnings: Earnings
    _yearly: Mapping[str, Floats]  # what is assessed by the year, in money of the day
    _capital: _capital.Capital
    _weights: Floats
    _reserve: Amount
    _loans: Sequence[Loan]

    @property
    def index(self) -> Floats:
        """The price level of each month, 1 in the first: `equity * index` is the nominal cash flow."""
        return self._calendar.index

    def lines(self) -> dict[str, Amount]:
        """The real cash lines that add up to `equity`, by name. Money paid out is negative."""
        every = self._all_lines()
        return {
            name: line for name, line in every.items() if name not in _statement.NOT_CASH and np.any(line)
        }

    def statement(self, *, nominal: bool = False, first_year: int = 1) -> pd.DataFrame:
        """The yearly statement, averaged over the scenarios: a row per line and a column per year.

        Money paid out is negative. Debt cover is EBITDA less taxes on profit and the cost of new equipment,
        over interest and principal paid.
        """
        level = self.index if nominal else np.ones(len(self.index))
        means = {name: np.atleast_2d(line).mean(axis=0) * level for name, line in self._all_lines().items()}
        return _statement.yearly(pd.DataFrame(means), list(self._earnings.lines), first_year)

    def dscr(self) -> Floats:
        """The debt service cover ratio, with a row per scenario and a column per year of operation.

        Each lender takes the year's EBITDA, less what is spent or saved for new equipment, and less taxes on
        profit unless its dscr_basis is "before_tax". It divides that by the interest and principal of its own
        loan and of those listed before it. This is the lowest of their ratios, or NaN in a year without debt.
        """
        no_debt = np.full((1, -(-len(self._calendar.operation) // 12)), np.nan)
        return reduce(np.fmin, self._covers(), no_debt)

    def _covers(self) -> Iterator[Floats]:
        """Each lender's own ratio, in the years that open with its loan outstanding."""
        calendar, capital, small = self._calendar, self._capital, 1e-9 * self._weights[:, :1]
        service, owed = calendar.by_operating_year(capital.service), capital.lines["Debt at year end"]
        opening = owed[:, calendar.operation.start - 1 : calendar.operation.stop - 1 : 12]
        for n, (loan, rows) in enumerate(zip(self._loans, capital.rows, strict=True)):
            cash = self._earnings.ebitda - capital.upkeep
            if loan.dscr_basis == "after_tax":
                cash = cash - calendar.by_month(self._yearly["Income tax"] + self._yearly["Social tax"])
            in_debt = share_of_year_in_debt(self._loans[: n + 1], calendar)
            ranking = self._weights[:, : rows.stop] @ service[: rows.stop]
            tested = (ranking > small) & (self._weights[:, rows] @ opening[rows] > small)
            yield calendar.by_operating_year(cash * self.index) * in_debt / np.where(tested, ranking, np.nan)

    def _balances(self) -> Iterator[Floats]:
        """Each loan's balance, month by month, in money of the day or, if it is indexed, in real money."""
        for loan, rows in zip(self._loans, self._capital.rows, strict=True):
            real = self._weights[:, rows] @ self._capital.lines["Debt at year end"][rows]
            yield real * self.index / loan._level(self._calendar)

    def cash_calls(self) -> Floats:
        """The real amount that the owners must put in, with a row per scenario and a column per year of
        operation: the year's net cash flow to them, where it is negative."""
        short = -self._calendar.by_operating_year(self.equity)
        return np.where(short > 1e-9 * self._weights[:, :1], short, 0.0)

    @property
    def _calendar(self) -> Calendar:
        return self._capital.calendar

    @property
    def _debt_share(self) -> Floats:
        """The share of each scenario's investment that is borrowed."""
        return (self._weights @ self._capital.borrowed).ravel() / (
            -self._capital.lines["Investment"].sum() * self._weights[:, 0]
        )

    @property
    def _paid_in(self) -> Floats:
        """The real amount that the owners pay for construction and to open the reserve, in each scenario."""
        built = self._capital.lines["Investment"] + self._capital.lines["Loan drawn"]
        return self._first_reserve - self._weights @ built.sum(axis=1)

    @property
    def _first_reserve(self) -> Floats:
        """The real amount with which the owners open the reserve account, in each scenario."""
        month = self._calendar.operation.start - 1
        return self._weights @ self._capital.reserve[:, month] / self.index[month]

    def _all_lines(self) -> dict[str, Amount]:
        operating, capital = self._earnings.lines, self._capital.lines
        return {
            **{name: line if name in _statement.REVENUE else -line for name, line in operating.items()},
            **{name: -self._calendar.by_month(line) for name, line in self._yearly.items()},
            **{name: self._weights @ line if line.any() else line[0] for name, line in capital.items()},
            "Reserve account": self._reserve,
        }


def equity_cash_flow(
    construction: Construction,
    operations: Operations,
    *,
    loan: Loan | Sequence[Loan] | None = None,
    tax: Tax | Sequence[Tax] | None = None,
    charges: Mapping[str, Charge | Sequence[Charge]] | None = None,
    inflation: float = 0.0,
    forecasts: Mapping[str, Operations] | None = None,
) -> Accounts:
    """The accounts of a project, laid out as in Soares (2008), Figure 8.1.

    Debt and depreciation are fixed in money of the day, so inflation (per year) wears them down. Profit is
    assessed by the year, and its tax is paid evenly through that year. All spare cash goes to the owners, who
    also meet any shortfall that a reserve account does not.

    loan may be several, the most senior first. Those that state a cover are sized on the lenders' forecasts
    of the operations, which are named "p50" (if absent, the mean of the scenarios), "p90" and "p99".
    tax, and each charge, may be several that apply in different years.

    A plant that costs 1,200 and earns 110 a month for a year, with profit taxed at 25%:

    >>> month = np.arange(24)
    >>> built = Construction(
    ...     capacity_mw=1, investment=1200, spending=1.0 * (month == 11), operation=range(12, 24)
    ... )
    >>> earned = Operations(contract_revenue=110.0 * (month >= 12))
    >>> float(equity_cash_flow(built, earned, tax=Tax(income_tax_rate=0.25)).equity.sum().round(6))
    90.0
    """
    calendar, size, spending = checked(construction, operations, inflation)
    loans, taxes = _several(loan), TaxYears(_several(tax), calendar)
    levies = {name: _several(each) for name, each in (charges or {}).items()}
    for named in levies.values():
        _taxes.check_years(named)
    if (share := sum(each.debt_share for each in loans)) > 1 - 1e-9:
        raise InputError(
            f"The loans' debt_share totals {share:g}, which leaves no equity to earn a return; the total "
            "must be below 1."
        )
    capital = _capital.capital(construction, spending, loans, taxes.for_life, calendar)
    amounts = [each.debt_share * size for each in loans]
    if any(each._tests for each in loans):
        stated = construction.planned_investment
        planned = (
            float(size.mean()) if stated is None else _checks.number("planned_investment", stated, low=0)
        )
        planned_taxes, planned_capital = taxes, capital
        if construction.planned_inflation not in (None, inflation):
            expected_rate = _checks.rate("planned_inflation", construction.planned_inflation)
            plan = replace(calendar, inflation=expected_rate)
            planned_taxes = TaxYears(_several(tax), plan)
            planned_capital = _capital.capital(construction, spending, loans, taxes.for_life, plan)
        expected = {
            name: earnings(construction, forecast, planned, planned_taxes, levies)
            for name, forecast in _forecasts(loans, construction, operations, forecasts or {}).items()
        }
        for n, sized in enumerate(_sizing.amounts(loans, expected, planned, planned_capital, planned_taxes)):
            if loans[n]._tests:  # fixed before building: it does not grow with an overrun
                borrowed, most = sized @ capital.borrowed[capital.rows[n]], amounts[n] * spending.sum()
                amounts[n] = sized * np.minimum(1, most / np.where(borrowed > 0, borrowed, np.inf))
    weights = _capital.weights(size, amounts)
    earned = earnings(construction, operations, size, taxes, levies)
    revenue = calendar.by_year(earned.gross if np.any(taxes["presumed"]) else 0.0)
    books = capital.books(revenue, calendar.by_year(earned.ebitda), weights)
    due = _taxes.on_profit(taxes, books)
    on_equity_interest = taxes["equity_interest_tax_rate"] * due.equity_interest
    equity = earned.ebitda - calendar.by_month(due.income + due.social + on_equity_interest)
    equity = equity + weights @ capital.cash
    reserve: Amount = 0.0
    if capital.reserve.any():
        reserve = _capital.reserve_flows(equity * calendar.index, weights @ capital.reserve, calendar)
        reserve /= calendar.index
        equity += reserve
    on_dividends = np.zeros((1, 1))
    if np.any(taxes["dividend_tax_rate"]):
        received = calendar.by_year(equity * calendar.operating) - due.equity_interest
        net_profit = books.ebitda - books.interest - books.depreciation - sum(due)
        on_dividends = _taxes.on_dividends(taxes, received, net_profit)
        equity = equity - calendar.by_month(on_dividends)
    yearly = {
        "Interest on equity": due.equity_interest,
        "Income tax": due.income,
        "Social tax": due.social,
        "Tax on interest on equity": on_equity_interest,
        "Tax on dividends": on_dividends,
    }
    return Accounts(equity, earned, yearly, capital, weights, reserve, loans)


def _several(terms: Any) -> list[Any]:
    return [terms] if isinstance(terms, Loan | Tax | Charge) else list(terms or ())


def _forecasts(
    loans: Sequence[Loan], construction: Construction, operations: Operations, given: Mapping[str, Operations]
) -> dict[str, Operations]:
    needed, known = dict.fromkeys(name for loan in loans for name in loan._tests), dict(given)
    if "p50" not in known:
        lines = {field.name: getattr(operations, field.name) for field in fields(operations)}
        known["p50"] = Operations(
            **{name: x.mean(axis=0) if np.ndim(x) == 2 else x for name, x in lines.items()}
        )
    for name in needed:
        if name not in known:
            raise InputError(
                f"A loan states dscr_{name}, but forecasts has no {name!r}. Add those operations."
            )
        checked(construction, known[name], 0)
    return {name: known[name] for name in needed}
