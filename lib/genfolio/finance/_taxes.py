"""The terms under which a project is taxed and charged, and the tax that follows.

No country's rates are built in.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple

import numpy as np

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.finance._monthly import Amount, Calendar, times

ProfitBasis = Literal["actual", "presumed"]
ConstructionInterest = Literal["depreciated", "expensed"]
TaxLosses = Literal["carried", "refunded"]
ChargeBasis = Literal["per_mwh", "per_kw_month", "per_kw_year", "gross_revenue", "net_revenue"]

FOR_LIFE = ("depreciation_years", "construction_interest", "tax_losses", "interest_carry_years")


@dataclass(frozen=True, kw_only=True)
class Tax:
    """Taxes on revenue and on profit. Rates and shares are fractions, and the defaults levy nothing.

    The rules follow Soares (2008), chapter 8. His names for them are in brackets.

    revenue_tax_rate (PIS/COFINS) falls on gross revenue less credits: fuel_credit_share of fuel and spot
    purchases, om_credit_share of O&M, and each Charge's credit_share. Unused credits wait for later months.

    income_tax_rate (IRPJ), surtax_rate on the part above surtax_threshold a year, and social_tax_rate (CSLL)
    fall on each year's profit. A "presumed" profit is presumed_income_share, or presumed_social_share, of
    gross revenue; those shares are higher by presumed_uplift on revenue above presumed_uplift_threshold.
    An "actual" profit is EBITDA less interest, straight-line depreciation of historical cost
    over depreciation_years (None: the operating life), interest on equity, and earlier losses up to
    loss_offset_limit of the year's profit. Interest during construction is "depreciated" or "expensed".
    tax_losses are "carried" forward in that way, or "refunded" at once, as when the owners have other profit.

    With interest_limit, a year deducts interest of at most max(interest_allowance, interest_limit × EBITDA).
    The excess waits for up to interest_carry_years.

    Interest on equity (JSCP) is equity_interest_rate on the equity paid in, at most equity_interest_limit of
    the year's profit. The owners pay equity_interest_tax_rate on it, and dividend_tax_rate on the rest of
    what they receive, as far as it comes out of accumulated net profit.

    It applies from first_year to last_year of the accounts, counted from 1 (None: no bound).

    >>> Tax(income_tax_rate=0.19, last_year=1).income_tax_rate
    0.19
    """

    revenue_tax_rate: float = 0.0
    fuel_credit_share: float = 0.0
    om_credit_share: float = 0.0
    income_tax_rate: float = 0.0
    surtax_rate: float = 0.0
    surtax_threshold: float = 0.0
    social_tax_rate: float = 0.0
    profit_basis: ProfitBasis = "actual"
    presumed_income_share: float = 0.0
    presumed_social_share: float = 0.0
    depreciation_years: float | None = None
    construction_interest: ConstructionInterest = "depreciated"
    loss_offset_limit: float = 1.0
    equity_interest_rate: float = 0.0
    equity_interest_limit: float = 1.0
    equity_interest_tax_rate: float = 0.0
    tax_losses: TaxLosses = "carried"
    presumed_uplift: float = 0.0
    presumed_uplift_threshold: float = 0.0
    interest_limit: float | None = None
    interest_allowance: float = 0.0
    interest_carry_years: int = 0
    dividend_tax_rate: float = 0.0
    first_year: int | None = None
    last_year: int | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name.endswith(("_rate", "_share", "_limit", "_uplift")) and value is not None:
                _checks.fraction(field.name, value)
            if field.name.endswith(("_threshold", "_allowance")):
                _checks.number(field.name, value, low=0)
        if self.depreciation_years is not None:
            _checks.number("depreciation_years", self.depreciation_years, low=1 / 12)
        _checks.count("interest_carry_years", self.interest_carry_years, low=0)
        _checks.one_of("profit_basis", self.profit_basis, ProfitBasis)
        _checks.one_of("construction_interest", self.construction_interest, ConstructionInterest)
        _checks.one_of("tax_losses", self.tax_losses, TaxLosses)
        for rate, share in (("income", self.presumed_income_share), ("social", self.presumed_social_share)):
            if self.profit_basis == "presumed" and getattr(self, f"{rate}_tax_rate") and not share:
                raise InputError(
                    f"Profit is presumed, but presumed_{rate}_share is 0. Give that share of revenue."
                )
        check_years([self])


@dataclass(frozen=True, kw_only=True)
class Charge:
    """A grid tariff, royalty or fee: rate × its basis, in real money (Soares, 2008, Appendix A).

    rate is money per_mwh generated, per_kw_month or per_kw_year installed, or a share of gross_revenue or of
    net_revenue (after revenue tax). credit_share is the part that is credited against revenue tax.
    first_year and last_year are as in Tax.

    >>> Charge(basis="per_kw_month", rate=8).credit_share
    0.0
    """

    basis: ChargeBasis
    rate: float
    credit_share: float = 0.0
    first_year: int | None = None
    last_year: int | None = None

    def __post_init__(self) -> None:
        _checks.one_of("basis", self.basis, ChargeBasis)
        _checks.number("rate", self.rate, low=0, high=1 if self.basis.endswith("revenue") else np.inf)
        if _checks.fraction("credit_share", self.credit_share) and self.basis == "net_revenue":
            raise InputError(
                "A charge on net revenue cannot earn a credit against revenue tax; leave it at 0."
            )
        check_years([self])


def _span(rule: Any) -> tuple[float, float]:
    first, last = rule.first_year, rule.last_year
    return -np.inf if first is None else first, np.inf if last is None else last


def in_force(rule: Any, years: np.ndarray) -> np.ndarray:
    """Whether a Tax, a Charge or a table's row applies in each of these years."""
    first, last = _span(rule)
    return (first <= years) & (years <= last)


def check_years(rules: Sequence[Any]) -> None:
    """Rules that follow one another must not share a year, nor differ in what is set for the asset's life."""

    def years(rule: Any) -> str:
        ends = zip(("from", "until"), (rule.first_year, rule.last_year), strict=True)
        return " ".join(f"{word} {year}" for word, year in ends if year is not None) or "for all years"

    ordered = sorted(rules, key=_span)
    for place, rule in enumerate(ordered):
        first, last = _span(rule)
        if first > last:
            raise InputError(f"first_year, {first}, is after last_year, {last}. Swap them.")
        if place and first <= _span(ordered[place - 1])[1]:
            own, other = years(rule), years(ordered[place - 1])
            clash = "is listed twice" if own == other else f"overlaps the row {other}"
            raise InputError(
                f"the row {own} {clash}. One row holds all the terms of its years: keep one, change "
                "first_year or last_year, or fill applies_to."
            )
        for name in FOR_LIFE:
            if getattr(rule, name, None) != getattr(ordered[0], name, None):
                raise InputError(
                    f"the row {years(rule)} differs in {name} from the row {years(ordered[0])}. It is set "
                    "for the project's whole life, so give the same in each."
                )


class TaxYears:
    """Each term of a Tax by year of the accounts: one number if it never changes, or else a row.

    A year that no Tax covers levies nothing.
    """

    def __init__(self, taxes: Sequence[Tax], calendar: Calendar) -> None:
        check_years(taxes)
        self.calendar, self.for_life = calendar, taxes[0] if taxes else _NO_TAX
        years = np.arange(1, calendar.months // 12 + 1)
        self.rules = [*taxes, _NO_TAX]
        self.rule_of_year = np.argmax([in_force(rule, years) for rule in self.rules], axis=0)
        self._used = [self.rules[n] for n in np.unique(self.rule_of_year)]

    def __getitem__(self, term: str) -> Any:
        if len(values := {_number(rule, term) for rule in self._used}) == 1:
            return values.pop()
        return np.array([_number(rule, term) for rule in self.rules])[self.rule_of_year]

    def monthly(self, term: str) -> Amount:
        return np.repeat(value, 12) if np.ndim(value := self[term]) else value

    def prorated(self, term: str) -> Floats:
        """A yearly amount, for the share of each year in which the plant operates."""
        return self[term] * self.calendar.operating.reshape(-1, 12).mean(axis=1)


_NO_TAX = Tax()


def _number(rule: Tax, term: str) -> float:
    flags = {"presumed": rule.profit_basis == "presumed", "limited": rule.interest_limit is not None}
    return float(flags[term] if term in flags else getattr(rule, term) or 0)


class Books(NamedTuple):
    """Yearly amounts in money of the day, a row per scenario. paid_in is the owners' investment, a column."""

    revenue: Floats
    ebitda: Floats
    interest: Floats
    depreciation: Floats
    paid_in: Floats


class ProfitTaxes(NamedTuple):
    """Yearly amounts in money of the day, a row per scenario."""

    income: Floats
    social: Floats
    equity_interest: Floats


def revenue_tax(tax: TaxYears, gross: Amount, credits: Amount) -> Amount:
    """Real tax on revenue less credits. A month's excess credit is carried forward, never refunded."""
    calendar = tax.calendar
    due = times(tax.monthly("revenue_tax_rate"), gross - credits if np.any(credits) else gross)
    if np.min(due) >= 0:
        return due
    due = np.atleast_2d(due * np.ones(calendar.months))
    short = due.min(axis=1) < 0
    paid_so_far = np.maximum.accumulate((due[short] * calendar.index).cumsum(axis=1).clip(min=0), axis=1)
    due[short] = np.diff(paid_so_far, axis=1, prepend=0) / calendar.index
    return due


def on_profit(tax: TaxYears, books: Books) -> ProfitTaxes:
    income_base = social_base = equity_interest = np.zeros((1, 1))
    if not np.all(tax["presumed"]):
        income_base, equity_interest = _actual_profit(tax, books)
        social_base = income_base
    if np.any(tax["presumed"]):
        revenue = books.revenue.clip(min=0)
        uplift = tax["presumed_uplift"] * (revenue - tax.prorated("presumed_uplift_threshold")).clip(min=0)
        counted = tax["presumed"] * (revenue + uplift)
        income_base = income_base + tax["presumed_income_share"] * counted
        social_base = social_base + tax["presumed_social_share"] * counted
    surtax = tax["surtax_rate"] * (income_base - tax.prorated("surtax_threshold")).clip(min=0)
    income = tax["income_tax_rate"] * income_base + surtax
    return ProfitTaxes(income, tax["social_tax_rate"] * social_base, equity_interest)


def on_dividends(tax: TaxYears, received: Floats, net_profit: Floats) -> Floats:
    """What the owners receive in a year is a dividend until it exhausts the net profit made so far."""
    earned = net_profit.cumsum(axis=1)
    dividends, so_far = np.zeros(np.broadcast_shapes(received.shape, earned.shape)), np.zeros(1)
    for year in range(earned.shape[1]):
        dividends[:, year] = np.minimum(received[:, year], earned[:, year] - so_far).clip(min=0)
        so_far = so_far + dividends[:, year]
    return tax["dividend_tax_rate"] * dividends


def _actual_profit(tax: TaxYears, books: Books) -> tuple[Floats, Floats]:
    """The taxable profit and the interest on equity. Both are 0 in a year of presumed profit."""
    interest = _deductible(tax, books) if np.any(tax["limited"]) else books.interest
    profit = (1 - tax["presumed"]) * (books.ebitda - books.depreciation - interest)
    allowed = tax.prorated("equity_interest_rate") * books.paid_in
    equity_interest = np.minimum(allowed, tax["equity_interest_limit"] * profit.clip(min=0))
    base = profit - equity_interest
    if tax.for_life.tax_losses == "carried":
        return _after_losses(base, tax["loss_offset_limit"]), equity_interest
    # Tax is settled in months of operation, so a loss during construction waits for the first.
    first = tax.calendar.operation.start // 12
    base[:, first] += base[:, :first].sum(axis=1)
    base[:, :first] = 0
    return base, equity_interest


def _deductible(tax: TaxYears, books: Books) -> Floats:
    """The interest that each year deducts: its own first, and then the oldest excess that has not expired."""
    cap = np.maximum(tax["interest_allowance"], tax["interest_limit"] * books.ebitda)
    own = np.where(tax["limited"], np.minimum(books.interest, cap), books.interest)
    room = np.where(tax["limited"], cap - own, np.inf)
    excess_so_far, term = (books.interest - own).cumsum(axis=1), tax.for_life.interest_carry_years
    gone = np.zeros(len(own))  # the excess that has been deducted, or has expired
    for year in range(own.shape[1]):
        if year > term:
            gone = np.maximum(gone, excess_so_far[:, year - term - 1])
        used = np.minimum(room[:, year], excess_so_far[:, year] - gone)
        own[:, year] += used
        gone = gone + used
    return own


def _after_losses(profit: Floats, limit: Amount) -> Floats:
    """Taxable profit once earlier losses, which do not expire, have cancelled at most `limit` of it."""
    taxable, waiting = profit.clip(min=0).T.copy(), np.zeros(len(profit))
    limits = np.broadcast_to(limit, len(taxable))
    for gain, loss, most in zip(taxable, -profit.clip(max=0).T, limits, strict=True):
        used = np.minimum(waiting, most * gain)
        gain -= used
        waiting += loss - used
    return taxable.T
