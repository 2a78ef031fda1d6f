"""Depreciation, new cells, and the taxes on profit, year by year."""

import numpy as np

from genfolio.cases._projects.model import Model
from genfolio.cases._projects.terms import TaxRow
from genfolio.files._formulas import Block
from genfolio.finance._monthly import Calendar
from genfolio.finance._taxes import TaxYears
from genfolio.report._model.words import by_year, sum_of, unit_of

_ALWAYS = (
    *("revenue_tax_rate", "fuel_credit_share", "om_credit_share", "income_tax_rate", "surtax_rate"),
    *("surtax_threshold", "social_tax_rate", "dividend_tax_rate", "equity_interest_tax_rate"),
)
_PRESUMED = ("presumed_income_share", "presumed_social_share", "presumed_uplift", "presumed_uplift_threshold")
_ACTUAL = ("loss_offset_limit", "equity_interest_rate", "equity_interest_limit")
_LIMITED = ("interest_limit", "interest_allowance")
_FLAGS = {
    "presumed": "1 in the years of presumed profit.",
    "limited": "1 in the years of a limit on interest.",
}


def inputs(book: Block, model: Model) -> TaxYears:
    """A term that changes by year is a row of inputs, and any other is one cell."""
    rules, taxes = TaxYears(model.tax, Calendar(book.months, model.operation, 0.0)), book.under("Taxes")
    terms = [*_ALWAYS, *(_PRESUMED if np.any(rules["presumed"]) else ())]
    terms += [
        *(() if np.all(rules["presumed"]) else _ACTUAL),
        *(_LIMITED if np.any(rules["limited"]) else ()),
    ]
    for term in terms:
        taxes.given(term, rules[term], unit_of(term), note=TaxRow.model_fields[term].description or "")
    for flag, note in _FLAGS.items():
        if np.ndim(rules[flag]):
            taxes.given(flag, rules[flag], "1 or 0", note=note)
    if np.any(rules["limited"]):
        taxes.given("interest_carry_years", rules.for_life.interest_carry_years)
    if rules.for_life.depreciation_years is not None:
        taxes.given("depreciation_years", rules.for_life.depreciation_years)
    return rules


def monthly(block: Block, term: str) -> str:
    return f"INDEX(whole({term}), year)" if np.ndim(block[term].value) else term


def assets(book: Block, model: Model) -> None:
    """The share of the plant that each year writes off, and what new cells cost, save and write off."""
    assets = book.under("Depreciation and new cells", "Months", "Years")

    def written_off(name: str, new_at: str) -> str:
        """What is left goes when operation ends."""
        life = (
            "ROUND(12 * depreciation_years, 0)"
            if "depreciation_years" in book
            else f"(12 * life_years - {new_at})"
        )
        assets(name, f"IF(age >= 12 * life_years, 1, MIN(MAX((age - {new_at}) / {life}, 0), 1))", "%")
        return f"({name} - prev({name}))"

    assets("share_written_off", written_off("written_off_to_date", "0"), "%")
    assets("yearly_share_written_off", by_year("share_written_off"), "%")
    bought, saved, worn = [], [], []
    every, life = model.project.battery_life_years, model.project.life_years
    for number in range(1, (life - 1) // every + 1 if every else 0):
        cost, due = f"cells_{number}_cost", f"cells_{number}_due"
        assets(due, f"12 * battery_life_years * {number}", "count")
        level = f"INDEX(whole(price_index), wait_months + construction_months + {due} + 1)"
        assets(cost, f"1000 * battery_mw * battery_hours * battery_replacement_per_kwh * {level}")
        saving = f"(age <= {due}) * (age > {due} - 12 * battery_life_years) / (12 * battery_life_years)"
        bought.append(f"{cost} * (age == {due} + 1)")
        saved.append(f"{cost} * ({due} < last_debt_month) * ({saving} - (age == {due} + 1))")
        worn.append(f"{cost} * {written_off(f'cells_{number}_written_off', due)}")
    for name, parts in {"new_cells": bought, "saved_for_cells": saved, "cells_depreciation": worn}.items():
        assets(name, sum_of(parts or ["0 * operating"]))
    assets("yearly_cells_depreciation", by_year("cells_depreciation"))


def deductions(block: Block, rules: TaxYears, schedules: list[Block]) -> None:
    """The yearly interest and depreciation, and what the owners paid in, with these loans."""
    for number, schedule in enumerate(schedules):
        block.names.update({f"incurred_{number}": schedule["incurred"], f"drawn_{number}": schedule["drawn"]})
    numbers = range(len(schedules))
    incurred = sum_of(f"incurred_{number}" for number in numbers)
    block("interest_incurred", incurred if schedules else "0 * operating")
    expensed = "interest_incurred"
    if rules.for_life.construction_interest == "depreciated":
        block(expensed := "interest_expensed", "interest_incurred * operating")
    block("yearly_interest", by_year(expensed))
    block("cost_of_asset", "total_investment + SUM(whole(interest_incurred)) - SUM(whole(yearly_interest))")
    block("yearly_depreciation", "cost_of_asset * yearly_share_written_off + yearly_cells_depreciation")
    block("paid_in", f"total_investment - ({sum_of(f'SUM(whole(drawn_{number}))' for number in numbers)})")


def on_profit(block: Block, rules: TaxYears) -> None:
    """From yearly_revenue, yearly_ebitda and the deductions, to the tax of each year."""
    income, social = [], []
    if np.all(rules["presumed"]):
        block("equity_interest", "0 * year_number")
    else:
        _actual_profit(block, rules)
        income, social = ["taxable_profit"], ["taxable_profit"]
    if np.any(rules["presumed"]):
        above = "MAX(yearly_revenue - presumed_uplift_threshold * share_operated, 0)"
        when = "presumed * " if "presumed" in block else ""
        block("presumed_revenue", f"{when}(MAX(yearly_revenue, 0) + presumed_uplift * {above})")
        income.append("presumed_income_share * presumed_revenue")
        social.append("presumed_social_share * presumed_revenue")
    block("income_tax_base", sum_of(income))
    surtax = "surtax_rate * MAX(income_tax_base - surtax_threshold * share_operated, 0)"
    block(
        "tax_on_profit",
        f"income_tax_rate * income_tax_base + {surtax} + social_tax_rate * ({sum_of(social)})",
    )
    years = (f"MIN(first_operating_year + year_number - {back}, MAX(whole(year_number)))" for back in (1, 0))
    first, second = (f"INDEX(whole(tax_on_profit), {year})" for year in years)
    block("tax_by_operating_year", f"{first} * share_of_first_tax + {second} * share_of_second_tax")


def _actual_profit(block: Block, rules: TaxYears) -> None:
    interest = _deductible_interest(block) if np.any(rules["limited"]) else "yearly_interest"
    when = "(1 - presumed) * " if "presumed" in block else ""
    block("profit", f"{when}(yearly_ebitda - yearly_depreciation - {interest})")
    allowed = "equity_interest_rate * share_operated * paid_in"
    block("equity_interest", f"MIN({allowed}, equity_interest_limit * MAX(profit, 0))")
    block("result", "profit - equity_interest")
    if rules.for_life.tax_losses == "refunded":
        block("losses_waiting", "(prev(losses_waiting) - result) * (year_number < first_operating_year)")
        block("taxable_profit", "result - prev(losses_waiting) + losses_waiting")
    else:
        used = "MIN(prev(losses_carried), loss_offset_limit * MAX(result, 0))"
        block("losses_carried", f"prev(losses_carried) + MAX(-result, 0) - {used}")
        block("taxable_profit", f"MAX(result, 0) - {used}")


def _deductible_interest(block: Block) -> str:
    cap = "MAX(interest_allowance, interest_limit * yearly_ebitda)"
    block(
        "interest_cap", f"IF(limited == 1, {cap}, SUM(whole(yearly_interest)))" if "limited" in block else cap
    )
    block("own_interest", "MIN(yearly_interest, interest_cap)")
    block("excess_to_date", "prev(excess_to_date) + yearly_interest - own_interest")
    oldest = "year_number - interest_carry_years - 1"
    block("excess_too_old", f"({oldest} >= 1) * INDEX(whole(excess_to_date), MAX({oldest}, 1))")
    before = "MAX(prev(excess_gone), excess_too_old)"
    block("excess_gone", f"MIN({before} + interest_cap - own_interest, excess_to_date)")
    block("deductible_interest", f"own_interest + excess_gone - {before}")
    return "deductible_interest"
