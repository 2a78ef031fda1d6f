"""The loans: their terms, their size on the lenders' forecasts, their schedules and their cover.

Interest lowers the tax and so raises the cash that a loan is sized on. In place of a circular reference, the
sizing is written out in passes, each with the interest of the pass before.
"""

from collections.abc import Mapping
from itertools import chain
from statistics import NormalDist

import numpy as np

from genfolio.cases._projects import operation
from genfolio.cases._projects.central import Central
from genfolio.cases._projects.model import Model
from genfolio.files._formulas import Block
from genfolio.finance._loan import TESTS, Loan
from genfolio.finance._taxes import TaxYears
from genfolio.report._model import plant, tax
from genfolio.report._model.words import by_operating_year, stated, sum_of

_PASSES = 7  # each cuts the error about tenfold


def terms(book: Block, model: Model) -> list[Block]:
    """For each loan, a block with what does not depend on its size."""
    blocks: list[Block] = []
    for row, loan in zip(model.rows["loans"], model.loans, strict=True):
        words = [loan.repayment, *(["indexed"] if loan.indexed else []), f"cover {loan.dscr_basis}"]
        own = book.inner(
            f"Loan {len(blocks) + 1}: {row.name or 'debt'} ({', '.join(words)})", "Debt", "Cover"
        )
        stated(own, row, "debt_share", "interest_rate", "repayment_years", "grace_months", "reserve_months")
        stated(own, row, *(TESTS[name] for name in loan._tests))
        own("monthly_rate", "(1 + interest_rate) ** (1 / 12) - 1", "%")
        own("payments", "ROUND(12 * repayment_years, 0)", "count")
        own("repaying", "(age > grace_months) * (age <= grace_months + payments)", "1 or 0")
        own("loan_index", "price_index" if loan.indexed else "1 + 0 * age", "ratio")
        own("cost_with_interest", "investment / loan_index * (1 + monthly_rate) ** (-age)")
        own("owed_for_all", "SUM(whole(cost_with_interest))")
        if blocks:
            own.names["senior_end"] = blocks[-1]["debt_end"]
        own(
            "debt_end",
            "MAX(grace_months + payments, senior_end)" if blocks else "grace_months + payments",
            "count",
        )
        own("share_in_debt", "MIN(MAX(debt_end / 12 - year_number + 1, 0), 1)", "%")
        if loan.repayment == "sculpted":
            _yearly_factors(own)
        elif loan._tests:
            whole = own.inner(f"{own.heading}, if it paid for everything", "Sizing months", "Sizing")
            whole("share_borrowed", "1", "%")
            _schedule(whole, loan)
            own.names["service_for_all"] = whole["yearly_service"]
        blocks.append(own)
    if blocks:
        book.names["last_debt_month"] = blocks[-1]["debt_end"]
    else:
        book.under("Debt", "Months")("last_debt_month", "0", "count")
    return blocks


def _yearly_factors(own: Block) -> None:
    """A year that opens with B and pays at the yearly rate w closes with growth × B − saved × w."""
    own("cost_of_payment", "repaying * loan_index / 12", "ratio")
    own("cost_of_grace", "monthly_rate * loan_index * operating * (age <= grace_months)", "ratio")
    own("months_repaying", by_operating_year("repaying"), "count")
    own("payment_cost", by_operating_year("cost_of_payment"), "ratio")
    own("grace_cost", by_operating_year("cost_of_grace"), "ratio")
    own("growth", "(1 + monthly_rate) ** months_repaying", "ratio")
    own("saved", "IF(monthly_rate == 0, months_repaying, (growth - 1) / monthly_rate) / 12", "ratio")
    own("worth", "IF(months_repaying > 0, saved / payment_cost, 0)", "ratio")
    own("swell", "growth + worth * grace_cost", "ratio")


def forecast_inputs(book: Block, central: Central) -> None:
    model, lenders = central.model, book.under("The lenders' forecasts")
    project = model.project
    lenders.given(
        "merchant_share", model.merchant_share, "%", note="Of spot sales, the part that lenders count."
    )
    if project.capacity_factor_p90 is not None:
        stated(lenders, project, "capacity_factor_p90")
    if project.yearly_spread or not central.beside:
        stated(lenders, project, "yearly_spread")
        return
    lenders.given(
        "modelled_spread", model.spread_of_pool, "%", "modelled", "Of a year's output, in the weather."
    )
    spreads = [each.spread_of_pool for each in central.beside.values()]
    plant.fitted(
        lenders.under(lenders.heading, "Lenders"),
        "spread",
        central.polynomial(model.spread_of_pool, spreads),
        "%",
    )
    book.names["yearly_spread"] = book["fitted_spread"]


def output_factor(case: Block, model: Model, name: str) -> None:
    """Doubt about the long-run mean and the spread of the years add in squares."""
    (chance, years), project = operation.CASES[name], model.project
    score = NormalDist().inv_cdf(chance)
    doubt = model.inputs.distributions.get((project.name, "capacity_factor"))
    middle, shortfall = "1", "0"
    if project.capacity_factor_p90 is not None:
        shortfall = (
            f"{score:.6f} / {NormalDist().inv_cdf(0.9):.6f} * (1 - capacity_factor_p90 / capacity_factor)"
        )
    elif doubt is not None:
        for part, value in zip(("median", "low"), doubt.quantile([0.5, 1 - chance]), strict=True):
            case.given(f"{part}_capacity_factor", value, "%", "modelled", "From its range or outcomes.")
        middle = "median_capacity_factor / capacity_factor"
        shortfall = "(median_capacity_factor - low_capacity_factor) / capacity_factor"
    case("long_run_shortfall", shortfall, "%")
    case("weather_shortfall", f"{score:.6f} * {middle} * yearly_spread / SQRT({years})", "%")
    case("output_factor", f"MAX({middle} - SQRT(long_run_shortfall ** 2 + weather_shortfall ** 2), 0)", "%")


def sized(
    book: Block, model: Model, rules: TaxYears, loans: list[Block], forecasts: Mapping[str, Block]
) -> list[Block]:
    """Each loan's schedule. Its block also names the change in its size in the last pass."""
    taxed = dict.fromkeys(chain(*(loan._tests for loan in model.loans if loan.dscr_basis == "after_tax")))
    passes = _PASSES if taxed and model.tax and not np.all(rules["presumed"]) else 1
    schedules: list[Block] = []
    for number in range(1, passes + 1):
        deducted = book.inner(f"Pass {number}: deductions so far", "Sizing months", "Sizing")
        if taxed:
            tax.deductions(deducted, rules, schedules)
        lines = {f"cash_{name}": case["cash_by_operating_year"] for name, case in forecasts.items()}
        for name in taxed:
            earned = {line: forecasts[name][line] for line in ("yearly_revenue", "yearly_ebitda")}
            due = deducted.inner(f"Pass {number}: tax in the {name.upper()} forecast", **earned)
            tax.on_profit(due, rules)
            lines[f"tax_{name}"] = due["tax_by_operating_year"]
        before, schedules = schedules, []
        for loan, own in zip(model.loans, loans, strict=True):
            places = ("Debt", "Cover") if number == passes else ("Sizing months", "Sizing")
            heading = f"{own.heading}: " + ("size and schedule" if number == passes else f"pass {number}")
            schedule = own.inner(heading, *places, **lines)
            _size(schedule, loan, schedules)
            _schedule(schedule, loan)
            schedule.names["earlier_share"] = (before[len(schedules)] if before else schedule)[
                "share_borrowed"
            ]
            schedules.append(schedule)
    return schedules


def _ranking(block: Block, seniors: list[Block], line: str) -> str:
    block.names.update({f"{line}_{number}": senior[line] for number, senior in enumerate(seniors)})
    return sum_of(f"{line}_{number}" for number in range(len(seniors)))


def _size(block: Block, loan: Loan, seniors: list[Block]) -> None:
    if not loan._tests:
        block("share_borrowed", "debt_share", "%")
        return
    cash = "(cash_{0} - tax_{0})" if loan.dscr_basis == "after_tax" else "cash_{0}"
    allowed = [f"{cash.format(name)} / {TESTS[name]}" for name in loan._tests]
    least = f"MIN({', '.join(allowed)})" if allowed[1:] else allowed[0]
    block(
        "room_for_service",
        f"MAX(share_in_debt * {least} - ({_ranking(block, seniors, 'yearly_service')}), 0)",
    )
    if loan.repayment != "sculpted":
        block("share_that_fits", "IF(service_for_all > 0.001, room_for_service / service_for_all, 1)", "%")
        block("share_borrowed", "MIN(debt_share, MIN(whole(share_that_fits)))", "%")
        return
    most = "(next(most_owed) + worth * room_for_service) / swell"
    closing = "MIN(next(most_owed), growth * {0})"
    if not loan.balance_may_grow:
        principal = _ranking(block, seniors, "yearly_principal")
        block(
            "may_defer",
            f"IF(months_repaying > 0, MAX({principal}, 0) * months_repaying / 12 / payment_cost, 0)",
        )
        most = f"IF(swell > 1, MIN({most}, (may_defer + worth * room_for_service) / (swell - 1)), {most})"
        closing = f"MIN({closing}, {{0}} + may_defer)"
    block("most_owed", most)
    opening = "IF(year_number == 1, most_owed, prev(owed_at_year_end))"
    block("owed_at_year_end", closing.format(opening))
    block("yearly_payment", f"IF(months_repaying > 0, (growth * {opening} - owed_at_year_end) / saved, 0)")
    block("largest_loan", "INDEX(whole(most_owed), 1)")
    in_grace = "(months_repaying == 0) * grace_cost * largest_loan > 0"
    block("scale_in_grace", f"IF({in_grace}, room_for_service / (grace_cost * largest_loan), 1)", "%")
    fitting = "MIN(1, MIN(whole(scale_in_grace))) * largest_loan / owed_for_all"
    block("share_borrowed", f"MIN(debt_share, {fitting})", "%")


def _schedule(block: Block, loan: Loan) -> None:
    """owed is in the loan's own money, which is real if the loan is indexed."""
    annuity = "IF(monthly_rate == 0, 1 / payments, monthly_rate / (1 - (1 + monthly_rate) ** (-payments)))"
    sculpted = (
        "IF(largest_loan > 0, INDEX(whole(yearly_payment), MAX(operating_year, 1)) / 12 / largest_loan, 0)"
    )
    part = {"sac": "1 / payments", "level": annuity, "sculpted": sculpted}[loan.repayment]
    accrues = "(age < 1)" if loan.repayment == "sac" else "((age < 1) + repaying)"
    block("drawn", "share_borrowed * investment")
    block("instalment", f"repaying * share_borrowed * owed_for_all * {part}")
    block("owed", f"prev(owed) * (1 + monthly_rate * {accrues}) + drawn / loan_index - instalment")
    block("balance", "owed * loan_index")
    block("principal", "(prev(owed) - owed) * repaying * loan_index")
    block("service", "principal + prev(owed) * monthly_rate * operating * loan_index")
    block("incurred", "balance - prev(balance) - drawn + service")
    block("yearly_service", by_operating_year("service"))
    block("yearly_principal", by_operating_year("principal"))


def cover(case: Block, model: Model, schedules: list[Block]) -> None:
    """Each lender's DSCR by year of operation, and what its reserve should hold."""
    for number, (loan, own) in enumerate(zip(model.loans, schedules, strict=True)):
        seen = {name: case[name] for name in ("cash_by_operating_year", "tax_by_operating_year")}
        lender = own.inner(f"Loan {number + 1}: cover and reserve", **seen)
        lender("service_ranking", _ranking(lender, schedules[: number + 1], "yearly_service"))
        opens = "wait_months + construction_months + 12 * (MIN(year_number, life_years) - 1)"
        tested = f"MIN(service_ranking, INDEX(whole(balance), {opens})) > total_investment / 10 ** 9"
        cash = "cash_by_operating_year" + " - tax_by_operating_year" * (loan.dscr_basis == "after_tax")
        lender("lender_dscr", f"IF({tested}, ({cash}) * share_in_debt / service_ranking, NONE)", "ratio")
        lender("lowest_dscr", "IF(COUNT(whole(lender_dscr)) > 0, MIN(whole(lender_dscr)), NONE)", "ratio")
        lender("service_to_date", "prev(service_to_date) + service")
        ahead = f"INDEX(whole(service_to_date), MIN(month + reserve_months, {case.months}))"
        lender("reserve_target", f"({ahead} - service_to_date) * (age >= 0)")
        case.names.update(
            {f"{line}_{number}": lender[line] for line in ("lender_dscr", "lowest_dscr", "reserve_target")}
        )
    for line in ("drawn", "service", "balance"):
        case(f"debt_{line}", _ranking(case, schedules, line) if schedules else "0 * operating")
