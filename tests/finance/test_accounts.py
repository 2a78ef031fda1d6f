"""The equity cash flow: accounting identities, closed forms, and one project worked month by month."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

from genfolio import InputError, finance
from genfolio.finance._roots import break_even_price

pytestmark = pytest.mark.filterwarnings("error")

MONTHS, START, STOP = 72, 15, 63  # operation starts and ends in mid-year
RUNNING = ((np.arange(MONTHS) >= START) & (np.arange(MONTHS) < STOP)).astype(float)
PLANT = finance.Construction(
    capacity_mw=2,
    investment=1200,
    spending=np.pad(np.full(12, 1 / 12), (3, MONTHS - START)),
    operation=range(START, STOP),
    insurance_share=0.01,
)
LOAN = finance.Loan(debt_share=0.6, interest_rate=0.12, repayment_years=3, grace_months=4)
ACTUAL = finance.Tax(
    revenue_tax_rate=0.0925,
    fuel_credit_share=1,
    om_credit_share=0.8,
    income_tax_rate=0.15,
    surtax_rate=0.1,
    surtax_threshold=60,
    social_tax_rate=0.09,
    depreciation_years=2,
    loss_offset_limit=0.3,
    equity_interest_rate=0.06,
    equity_interest_limit=0.5,
    equity_interest_tax_rate=0.15,
)
PRESUMED = replace(ACTUAL, profit_basis="presumed", presumed_income_share=0.08, presumed_social_share=0.12)
CHARGES = {
    "grid": finance.Charge(basis="per_kw_month", rate=0.001, credit_share=1),
    "fee": finance.Charge(basis="per_kw_year", rate=0.003),
    "royalty": finance.Charge(basis="per_mwh", rate=0.02),
    "levy": finance.Charge(basis="gross_revenue", rate=0.005),
    "research": finance.Charge(basis="net_revenue", rate=0.01),
}


def operations(seed=1, paths=3):
    """Spot purchases are now and then large enough to leave tax credits unused."""
    rng = np.random.default_rng(seed)
    return finance.Operations(
        contract_revenue=75 * RUNNING,
        spot_sales=rng.uniform(0, 30, (paths, MONTHS)) * RUNNING,
        spot_purchases=150 * (rng.random((paths, MONTHS)) < 0.1) * RUNNING,
        fuel=9 * RUNNING,
        fixed_om=4 * RUNNING,
        energy_mwh=50 * RUNNING,
    )


def in_loops(sales, purchases, loan, tax, inflation):
    """The same project in plain loops and money of the day, sharing no code with the engine."""
    level = [(1 + inflation) ** (month / 12) for month in range(MONTHS)]
    rate, debt, asset, paid_in, cash = 1.12 ** (1 / 12) - 1, 0.0, 0.0, 0.0, [0.0] * MONTHS
    profit, revenue = [0.0] * 6, [0.0] * 6
    for month in range(3, START):
        interest, spent = debt * rate, 100 * level[month]
        debt, paid_in, cash[month] = debt + interest + 0.6 * spent, paid_in + 0.4 * spent, -0.4 * spent
        asset += spent + interest * (tax.construction_interest == "depreciated")
        profit[month // 12] -= interest * (tax.construction_interest == "expensed")
    borrowed, unused = debt, 0.0
    for month in range(START, STOP):
        gross = (75 + sales[month]) * level[month]
        due = 0.0925 * (gross - (9 + purchases[month] + 0.8 * 4 + 2) * level[month]) - unused
        on_revenue, unused = max(due, 0), max(-due, 0)
        costs = (9 + 4 + purchases[month] + 2 + 0.5 + 1) * level[month] + 0.01 * paid_in / 0.4 / 12
        ebitda = gross - on_revenue - costs - 0.005 * gross - 0.01 * (gross - on_revenue)
        interest, repaid = debt * rate, 0.0
        if START + 4 <= month < START + 40:
            payment = borrowed * rate / (1 - (1 + rate) ** -36)
            repaid = borrowed / 36 if loan.repayment == "sac" else payment - interest
        debt, cash[month] = debt - repaid, ebitda - interest - repaid
        profit[month // 12] += ebitda - interest - asset / 24 * (month < START + 24)
        revenue[month // 12] += gross
    for year, owed in enumerate(taxes_in_loops(profit, revenue, paid_in, tax)):
        months = [month for month in range(START, STOP) if month // 12 == year]
        for month in months:
            cash[month] -= owed * level[month] / sum(level[other] for other in months)
    return cash


def taxes_in_loops(profit, revenue, paid_in, tax):
    losses = 0.0
    for year, part in enumerate([0, 9 / 12, 1, 1, 1, 3 / 12]):
        if tax.profit_basis == "presumed":
            income, social, on_equity = 0.08 * revenue[year], 0.12 * revenue[year], 0
        else:
            on_equity = min(0.06 * paid_in * part, 0.5 * max(profit[year], 0))
            gain = max(profit[year] - on_equity, 0)
            offset = min(losses, 0.3 * gain)
            losses += max(-profit[year], 0) - offset
            income = social = gain - offset
        yield 0.15 * income + 0.1 * max(income - 60 * part, 0) + 0.09 * social + 0.15 * on_equity


def accounts(loan=LOAN, tax=ACTUAL, inflation=0.05, plant=PLANT, seed=1):
    return finance.equity_cash_flow(
        plant, operations(seed), loan=loan, tax=tax, charges=CHARGES, inflation=inflation
    )


@pytest.mark.parametrize("repayment", ["sac", "level"])
@pytest.mark.parametrize("tax", [ACTUAL, replace(ACTUAL, construction_interest="expensed"), PRESUMED])
@pytest.mark.parametrize("inflation", [0, 0.05])
def test_a_small_project_agrees_with_plain_loops(repayment, tax, inflation):
    loan, earned = replace(LOAN, repayment=repayment), operations()
    ours = accounts(loan, tax, inflation)
    for path in range(3):
        expected = in_loops(earned.spot_sales[path], earned.spot_purchases[path], loan, tax, inflation)
        assert ours.equity[path] * ours.index == pytest.approx(expected, abs=1e-9)


loans = st.builds(
    finance.Loan,
    debt_share=st.floats(0.05, 0.95),
    interest_rate=st.floats(0, 0.5),
    repayment_years=st.sampled_from([0.5, 1, 3]),
    grace_months=st.integers(0, 12),
    repayment=st.sampled_from(["sac", "level"]),
)


@given(loans)
def test_debt_ends_at_zero_and_the_lender_earns_the_interest_rate(loan):
    debt = loan.schedule(1200 * PLANT.spending, PLANT.operation)
    moved = debt["drawn"] + debt["interest"] - debt["interest_paid"] - debt["repaid"]
    assert debt["balance"].to_numpy() == pytest.approx(moved.cumsum().to_numpy(), abs=1e-9)
    assert (debt["balance"].iloc[STOP - 1 :] == 0).all()
    lender = debt["interest_paid"] + debt["repaid"] - debt["drawn"]
    assert (1 + finance.irr(lender)) ** 12 - 1 == pytest.approx(loan.interest_rate, abs=1e-9)


@given(loans, st.floats(-0.02, 0.3), st.integers(0, 99))
def test_sources_equal_uses_in_every_month_and_year(loan, inflation, seed):
    ours = accounts(loan, inflation=inflation, seed=seed)
    assert sum(ours.lines().values()) == pytest.approx(ours.equity, abs=1e-9)
    assert -ours.equity[:, :START].sum(axis=1) == pytest.approx(1200 * (1 - loan.debt_share))
    yearly = (ours.equity * ours.index).mean(axis=0).reshape(-1, 12).sum(axis=1)
    assert ours.statement(nominal=True).loc["Equity cash flow"].to_numpy() == pytest.approx(yearly)


@given(loans, st.booleans(), st.floats(1, 3), st.floats(0, 0.2), st.integers(0, 12))
def test_a_sized_loan_meets_its_cover_and_no_larger_one_would(loan, sculpted, cover, inflation, reserve):
    loan = replace(
        loan, dscr=cover, reserve_months=reserve, repayment="sculpted" if sculpted else loan.repayment
    )
    sold = finance.Operations(contract_revenue=np.linspace(60, 30, MONTHS) * RUNNING)
    ours = finance.equity_cash_flow(PLANT, sold, loan=loan, tax=ACTUAL, inflation=inflation)
    lines, lowest = ours.lines(), np.nanmin(ours.dscr())
    gearing = lines["Loan drawn"].sum() / 1200
    assert min(lowest / cover, loan.debt_share / gearing) == pytest.approx(1, abs=1e-6)
    assert sum(lines.values()) == pytest.approx(ours.equity, abs=1e-9)
    lender = -(lines["Loan drawn"] + lines.get("Interest paid", 0) + lines["Principal repaid"]) * ours.index
    assert (1 + finance.irr(lender[0])) ** 12 - 1 == pytest.approx(loan.interest_rate, abs=1e-8)


def test_npv_at_the_irr_is_zero_and_real_and_nominal_returns_obey_fisher():
    ours = accounts()
    real, nominal = (finance.irr(flows, warn=False) for flows in (ours.equity, ours.equity * ours.index))
    assert finance.npv(real[0], ours.equity[0]) == pytest.approx(0, abs=1e-8)
    assert (1 + nominal) ** 12 == pytest.approx((1 + real) ** 12 * 1.05)


@pytest.mark.parametrize("years", [2, None, 30])
def test_depreciation_writes_off_the_historical_cost_with_its_interest(years):
    table = accounts(tax=replace(ACTUAL, depreciation_years=years)).statement(nominal=True).sum(axis=1)
    capitalised = -table["Principal repaid"] - table["Loan drawn"]
    assert table["Depreciation"] == pytest.approx(table["Investment"] - capitalised)


def test_debt_cover_is_cash_after_tax_over_debt_service():
    loan = finance.Loan(debt_share=0.6, interest_rate=0, repayment_years=4)
    plain = replace(PLANT, insurance_share=0)
    sold = finance.Operations(contract_revenue=50 * RUNNING)
    table = finance.equity_cash_flow(plain, sold, loan=loan, tax=finance.Tax(income_tax_rate=0.2)).statement()
    # A month: revenue 50, depreciation 25, tax 5, repayment 15.
    assert table.loc["Debt cover"].to_numpy() == pytest.approx([np.nan, *[3] * 5], nan_ok=True)
    assert table.loc["Debt at year end"].to_numpy() == pytest.approx([540, 585, 405, 225, 45, 0])


def test_break_even_prices_solve_kinked_and_hopeless_scenarios_together():
    roots = np.array([1e-3, 5, 80, 4e4, -3, np.inf])

    def surplus(price):
        gap = price - roots
        return np.where(np.isinf(roots), -1, np.where(gap < 0, gap, 0.1 * gap))

    assert break_even_price(surplus, np.full(6, 50.0)) == pytest.approx(roots.clip(min=0), rel=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(LOAN, debt_share=70), "write 0.7"),
        (lambda: replace(LOAN, debt_share=1), "no equity"),
        (lambda: replace(LOAN, repayment="SAC "), "Did you mean 'sac'"),
        (lambda: accounts(replace(LOAN, repayment_years=4)), "outlast"),
        (lambda: finance.Tax(income_tax_rate=25), "write 0.25"),
        (lambda: finance.Tax(profit_basis="presumed", income_tax_rate=0.15), "presumed_income_share"),
        (lambda: finance.Charge(basis="net_revenue", rate=2), "write 0.02"),
        (lambda: accounts(plant=replace(PLANT, investment=[1, 2])), "2 values for 3 scenarios"),
        (lambda: accounts(plant=replace(PLANT, operation=range(10, STOP))), "follow all spending"),
        (lambda: finance.equity_cash_flow(PLANT, finance.Operations(fuel=np.ones(5))), "fuel has the shape"),
        (lambda: finance.equity_cash_flow(PLANT, finance.Operations(fuel=RUNNING * np.nan)), "finite"),
    ],
)
def test_bad_terms_are_refused_with_their_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
