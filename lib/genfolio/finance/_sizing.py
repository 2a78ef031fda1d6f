"""The largest loans that meet their lenders' tests.

In each year, a test allows debt service of the forecast cash flow over its DSCR, less the service of the
loans listed earlier. A sculpted loan takes the least that its tests allow in each year, so it is the present
value of those payments. Any other loan is scaled until its tightest year binds. Interest lowers the tax and
so raises the cash flow, which makes the size a fixed point; iterating finds it.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from genfolio._checks import Floats
from genfolio._errors import SolverError
from genfolio.finance import _taxes
from genfolio.finance._capital import Capital, weights
from genfolio.finance._loan import Loan, share_of_year_in_debt
from genfolio.finance._monthly import Calendar
from genfolio.finance._plant import Earnings

_TOLERANCE = 1e-9  # of the investment
_ROUNDING = 1e-12  # of the investment: a year with no room must not refuse a loan for so little
_MOST_ROUNDS = 200


def amounts(
    loans: Sequence[Loan],
    forecasts: Mapping[str, Earnings],
    planned: float,
    capital: Capital,
    tax: _taxes.TaxYears,
) -> list[Floats]:
    """For each loan, the weight of each of its unit schedules (a column) in each row of the forecasts."""
    calendar, investment = capital.calendar, np.full((1, 1), planned)
    service = calendar.by_operating_year(capital.service)
    principal = calendar.by_operating_year(-capital.lines["Principal repaid"] * calendar.index)
    in_debt = [share_of_year_in_debt(loans[: n + 1], calendar) for n in range(len(loans))]
    before_tax = {
        name: calendar.by_operating_year((each.ebitda - capital.upkeep) * calendar.index)
        for name, each in forecasts.items()
    }
    assessed = {
        name: (calendar.by_year(each.gross), calendar.by_year(each.ebitda))
        for name, each in forecasts.items()
    }
    # From a calendar year's tax to the operating years in which it is paid.
    when_paid = calendar.by_operating_year(calendar.by_month(np.eye(calendar.months // 12)) * calendar.index)

    def after_tax(name: str, held: Floats) -> Floats:
        due = _taxes.on_profit(tax, capital.books(*assessed[name], held))
        return before_tax[name] - (due.income + due.social) @ when_paid

    found = [np.zeros((1, rows.stop - rows.start)) for rows in capital.rows]
    taxed = {name for loan in loans if loan.dscr_basis == "after_tax" for name in loan._tests}
    for _ in range(_MOST_ROUNDS):
        before, found = weights(investment, found), []
        senior_service = senior_principal = np.zeros((1, service.shape[1]))
        cash = {"before_tax": before_tax, "after_tax": {name: after_tax(name, before) for name in taxed}}
        for loan, rows, share in zip(loans, capital.rows, in_debt, strict=True):
            allowed = [cash[loan.dscr_basis][name] / cover for name, cover in loan._tests.items()]
            shape = ceiling = loan.debt_share * investment
            if allowed:
                room = (share * np.min(np.broadcast_arrays(*allowed), axis=0) - senior_service).clip(min=0)
                if loan.repayment == "sculpted":
                    shape = _sculpted(loan, room, senior_principal, calendar)
                fits = _largest_multiple(shape @ service[rows], room, _ROUNDING * planned)
                most = ceiling * -capital.lines["Investment"].sum()
                shape = shape * np.minimum(fits, _largest_multiple(shape @ capital.borrowed[rows], most))
            found.append(shape)
            senior_service = senior_service + shape @ service[rows]
            senior_principal = senior_principal + shape @ principal[rows]
        if np.abs(weights(investment, found) - before).max() <= _TOLERANCE * planned:
            return found
    raise SolverError("The size of the loans did not settle. Check the tax rates and each loan's dscr.")


def _sculpted(loan: Loan, room: Floats, senior_principal: Floats, calendar: Calendar) -> Floats:
    """The payment of each year of operation, at a yearly rate, on the largest loan that fits the room.

    A year that opens with the balance B and makes payments at the yearly rate w closes with g B − s w, and
    its debt service is i B + c w, where i is the interest during grace. Going backwards gives the most that
    may be owed as each year opens; going forwards, the least payment that stays within that. Unless the
    balance may grow, a year defers no more interest than it repays of the senior loans' principal.
    """
    rate, month = loan._monthly_rate, np.arange(calendar.months)
    window, level = loan._repaying(calendar.operation), loan._level(calendar)
    repaying = (month >= window.start) & (month < window.stop)
    count, cost, grace = calendar.by_operating_year(
        np.array([repaying, repaying * level / 12, rate * level * (month < window.start)])
    )
    growth = (1 + rate) ** count
    saved = ((growth - 1) / rate if rate else count) / 12
    years = np.flatnonzero(count)
    most = np.zeros((len(room), room.shape[1] + 1))
    deferred = np.zeros_like(room)
    for year in years[::-1]:
        worth = saved[year] / cost[year]  # at the year's end, of a unit of debt service
        swell = growth[year] + worth * grace[year]
        most[:, year] = (most[:, year + 1] + worth * room[:, year]) / swell
        deferred[:, year] = senior_principal[:, year].clip(min=0) * count[year] / 12 / cost[year]
        if not loan.balance_may_grow and swell > 1:
            held_level = (deferred[:, year] + worth * room[:, year]) / (swell - 1)
            most[:, year] = np.minimum(most[:, year], held_level)
    payments, opening = np.zeros_like(room), most[:, years[0]]
    for year in years:
        closing = np.minimum(most[:, year + 1], growth[year] * opening)
        if not loan.balance_may_grow:
            closing = np.minimum(closing, opening + deferred[:, year])
        payments[:, year], opening = (growth[year] * opening - closing) / saved[year], closing
    return payments


def _largest_multiple(amounts: Floats, limits: Floats, rounding: float = 0.0) -> Floats:
    """For each row, the greatest multiple, up to 1, of the amounts that is within all of their limits."""
    over = amounts > limits + rounding
    return np.where(over, limits / np.where(over, amounts, 1), 1).min(axis=1, keepdims=True)
