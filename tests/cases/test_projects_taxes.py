"""Taxes and charges that change by year, each against a case worked by hand."""

import numpy as np
import pytest

from genfolio import InputError
from project_cases import YEARLY_MWH, one_plant

REVENUE = 60 * YEARLY_MWH
EBITDA, DEPRECIATION = REVENUE - 4e6, 140e6 / 25
DATED = {"start_year": 2025}


def paid(case, line):
    return -case.statement("Plant", nominal=True).loc[line]


def test_rates_step_by_calendar_year(tmp_path):
    steps = "first_year,last_year,income_tax_rate\n,2026,0.19\n2027,2027,0.18\n2028,,0.17\n"
    tax = paid(one_plant(tmp_path, settings=DATED, taxes=steps), "Income tax")
    assert tax.loc[2026:2029].to_numpy() / (EBITDA - DEPRECIATION) == pytest.approx([0.19, 0.18, 0.17, 0.17])


def test_a_tax_on_revenue_and_a_charge_end_and_another_charge_follows(tmp_path):
    case = one_plant(
        tmp_path,
        settings=DATED,
        taxes="first_year,last_year,revenue_tax_rate\n,2026,0.0365\n2027,,0\n",
        charges="name,basis,rate,first_year,last_year\nFee,gross_revenue,0.004,,2027\nFee,per_kw_year,4,2029,\n",
    )
    assert paid(case, "Revenue tax").loc[2026:2027].tolist() == pytest.approx([0.0365 * REVENUE, 0])
    assert paid(case, "Charge: Fee").loc[2027:2029].tolist() == pytest.approx([0.004 * REVENUE, 0, 4e5])


def test_the_presumed_base_rises_above_a_threshold_and_the_basis_may_change(tmp_path):
    presumed = {"profit_basis": "presumed", "presumed_income_share": 0.08, "presumed_uplift": 0.1}
    rows = [
        {"income_tax_rate": 0.25, "last_year": 2030, "presumed_uplift_threshold": 5e6} | presumed,
        {"income_tax_rate": 0.25, "first_year": 2031},
    ]
    tax = paid(one_plant(tmp_path, settings=DATED, taxes=rows), "Income tax")
    assert tax[2030] == pytest.approx(0.25 * (0.08 * 5e6 + 0.088 * (REVENUE - 5e6)))
    assert tax[2031] == pytest.approx(0.25 * (EBITDA - DEPRECIATION))


@pytest.mark.parametrize(("allowance", "years"), [(1e6, 0), (1e6, 2), (1e6, 30), (5e6, 5)])
def test_interest_above_the_limit_waits_and_then_expires(tmp_path, allowance, years):
    limit = {"interest_limit": 0.3, "interest_allowance": allowance, "interest_carry_years": years}
    loan = {"debt_share": 0.7, "interest_rate": 0.07, "repayment_years": 15}
    case = one_plant(tmp_path, loans=loan, taxes={"income_tax_rate": 0.2} | limit)
    waiting, deducted = [], []  # each year's excess, oldest first
    for interest in paid(case, "Interest incurred").iloc[1:]:
        cap = max(allowance, 0.3 * EBITDA)
        total = min(interest, cap)
        for year in range(max(len(waiting) - years, 0), len(waiting)):
            used = min(waiting[year], cap - total)
            waiting[year], total = waiting[year] - used, total + used
        waiting.append(max(interest - cap, 0))
        deducted.append(total)
    expected = 0.2 * (EBITDA + -paid(case, "Depreciation").iloc[1:] - np.array(deducted))
    assert paid(case, "Income tax").iloc[1:].tolist() == pytest.approx(expected.tolist())


def test_dividends_are_taxed_but_the_return_of_capital_is_not(tmp_path):
    case = one_plant(tmp_path, taxes={"income_tax_rate": 0.2, "dividend_tax_rate": 0.1})
    net_profit = 0.8 * (EBITDA - DEPRECIATION)
    assert paid(case, "Tax on dividends").iloc[1:].to_numpy() == pytest.approx(0.1 * net_profit)
    assert case.equity_flows("Plant").iloc[0, 12:24].sum() == pytest.approx(0.9 * net_profit + DEPRECIATION)
    assert case.breakdown("Plant").sum() == pytest.approx(60)


def test_years_that_no_row_covers_draw_a_caution(tmp_path):
    case = one_plant(tmp_path, settings=DATED, taxes={"income_tax_rate": 0.2, "last_year": 2040})
    assert "pays no tax in 10 of its years, the first being 2041" in " ".join(case.simulate().cautions)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"taxes": "first_year,last_year\n,2027\n2027,\n"}, "the row from 2027 overlaps the row until 2027"),
        ({"taxes": "income_tax_rate\n0.1\n0.2\n"}, "for all years is listed twice"),
        ({"taxes": "first_year,last_year\n2030,2027\n"}, "2030, is after last_year"),
        ({"taxes": "first_year,income_tax_rate\n3,0.1\n"}, "names the year 3, but start_year is 2025"),
        ({"taxes": "first_year,last_year,depreciation_years\n,2027,5\n2028,,\n"}, "differs in depreciation"),
        ({"taxes": "interest_allowance,income_tax_rate\n1000,0.2\n"}, "it needs interest_limit"),
        ({"charges": "name,basis,rate,first_year\nA,per_mwh,1,\nA,per_mwh,2,2030\n"}, "of 'A', the row from"),
    ],
)
def test_faulty_years_are_named(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        one_plant(tmp_path, settings=DATED, **tables)
