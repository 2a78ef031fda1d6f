"""Several lenders, balances that must not grow, new cells, and debt indexed to inflation."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.optimize import linprog

from genfolio import InputError, finance, read_case
from project_cases import YEARLY_MWH, one_plant

FAULTS = Path(__file__).with_name("faults")
CASH = 60 * YEARLY_MWH - 4e6


def fault(name):
    return read_case(FAULTS / name)


def borrowed(case):
    return case.simulate().debt_share.iloc[0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sculpted_loan_vanishes", "sculpted_loan_unsettled"])
@pytest.mark.parametrize("loan", [0, 1])
def test_debt_moves_smoothly_with_every_rate(name, loan):
    rates = np.arange(0.04, 0.07, 0.0025)
    shares = [borrowed(fault(name).with_value("loans", loan, interest_rate=rate)) for rate in rates]
    assert min(shares) > 0.7
    assert np.abs(np.diff(shares)).max() < 0.015


def test_a_junior_loan_that_defers_interest_is_named_and_the_total_still_falls():
    case = fault("sculpted_loan_vanishes")
    assert (np.diff(case.statement("Wind").loc["Debt at year end"]) <= 0).all()
    assert "The Bank of 'Wind' defers interest" in " ".join(case.simulate().cautions)


def test_each_lender_is_tested_on_its_own_basis_and_rank():
    case = fault("cover_basis_of_first_loan")
    result = case.simulate()
    assert result.min_dscr["Wind"].to_numpy() == pytest.approx(1.3)
    assert result.covenant["Wind"] == 1.25
    # Ranking first, the bank is repaid out of all the cash before tax, whatever the agency lends.
    first = case.replace(loans=case["loans"].iloc[::-1])
    alone = case.replace(loans=case["loans"].iloc[1:])
    assert borrowed(first) == pytest.approx(borrowed(alone) + 0.1)


def test_new_cells_are_saved_for_out_of_the_cash_for_debt_service(tmp_path):
    month = np.arange(12 * 21)
    built = finance.Construction(
        capacity_mw=1,
        investment=1000,
        spending=1.0 * (month == 11),
        operation=range(12, len(month)),
        replacement=600.0 * (month == 132),
    )
    loan = finance.Loan(debt_share=0.75, interest_rate=0, repayment_years=15)
    accounts = finance.equity_cash_flow(built, finance.Operations(spot_sales=12.5 * (month >= 12)), loan=loan)
    assert accounts.dscr()[0, :15] == pytest.approx([(150 - 60) / 50] * 10 + [150 / 50] * 5)
    assert not accounts.cash_calls().any()
    assert accounts.equity.sum() == pytest.approx(20 * 150 - 1000 - 600)


@pytest.mark.slow
def test_a_battery_s_owners_pay_in_only_when_its_cover_is_below_one():
    case = fault("cover_ignores_new_cells")
    by_year = case.equity_flows("Battery").to_numpy().reshape(100, -1, 12).sum(axis=2)[:, 1:16]
    assert ((by_year < -1) == (case.dscr("Battery").to_numpy() < 1)).all()
    assert by_year[:, 10].mean() > 0


def test_a_sculpted_balance_grows_only_if_the_case_allows_it_and_is_then_told():
    case = fault("debt_grows")
    assert np.diff(case.statement("Hydro", nominal=True).loc["Debt at year end"]).max() < 1e-3
    assert case.dscr("Hydro").iloc[0].min() == pytest.approx(1.3)
    allowed = case.with_value("loans", 0, balance_may_grow=True)
    assert borrowed(allowed) == pytest.approx(0.8)
    assert "its balance grows from EUR 51.7 million to EUR 68.6" in " ".join(allowed.simulate().cautions)
    with pytest.raises(InputError, match="sculpted loan only"):
        allowed.with_value("loans", 0, repayment="level")


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.floats(1, 20), min_size=6, max_size=6), st.floats(0.01, 0.3))
def test_a_sculpted_loan_is_as_large_as_a_linear_programme_allows(cash, rate):
    month = np.arange(84)
    built = finance.Construction(
        capacity_mw=1, investment=1e4, spending=1.0 * (month == 11), operation=range(12, 84)
    )
    earned = finance.Operations(spot_sales=np.repeat([0, *cash], 12))
    loan = finance.Loan(
        debt_share=0.9, interest_rate=rate, repayment_years=6, repayment="sculpted", dscr=1.25
    )
    drawn = finance.equity_cash_flow(built, earned, loan=loan).lines()["Loan drawn"].sum()
    # A row for each year: what is owed as it opens, per unit of each year's monthly payment.
    annuity = ((1 + rate) ** (-np.arange(1, 13) / 12)).sum()
    owed = np.triu(annuity * (1 + rate) ** (np.arange(6)[:, None] - np.arange(6.0)))
    best = linprog(-owed[0], np.diff(owed, axis=0), np.zeros(5), bounds=[(0, c / 1.25) for c in cash])
    assert drawn == pytest.approx(-best.fun)


INDEXED = {"debt_share": 0.6, "interest_rate": 0.05, "repayment_years": 15, "indexed": "yes"}


@pytest.mark.parametrize(
    "terms",
    [{"repayment": "sac"}, {"repayment": "level", "grace_months": 7}, {"repayment": "sculpted", "dscr": 2.2}],
)
def test_without_tax_an_indexed_loan_is_in_real_terms_a_loan_with_no_inflation(tmp_path, terms):
    flows = [
        one_plant(tmp_path, settings={"inflation": rate}, loans=INDEXED | terms).equity_flows("Plant").iloc[0]
        for rate in (0, 0.08)
    ]
    assert flows[1].to_numpy() == pytest.approx(flows[0].to_numpy(), abs=1e-3)


def test_an_indexed_loan_by_hand():
    """120 is borrowed for a year at no real interest, while prices rise by 1% a month."""
    month = np.arange(24)
    built = finance.Construction(
        capacity_mw=1, investment=240, spending=1.0 * (month == 11), operation=range(12, 24)
    )
    loan = finance.Loan(debt_share=0.5, interest_rate=0, repayment_years=1, indexed=True)
    accounts = finance.equity_cash_flow(built, finance.Operations(), loan=loan, inflation=1.01**12 - 1)
    year = accounts.statement(nominal=True)[2]
    repaid = sum(10 * 1.01**m for m in range(12, 24))
    assert year["Principal repaid"] == pytest.approx(-repaid)
    assert year["Interest incurred"] == pytest.approx(120 * 1.01**11 - repaid)
