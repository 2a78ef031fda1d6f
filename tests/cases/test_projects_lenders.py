"""Debt sized on cover, reserves and taxes in a projects case, against NREL's SAM and closed forms."""

from statistics import NormalDist

import numpy as np
import pytest

from genfolio import InputError
from project_cases import LEVEL, NOMINAL, REBASED, REFUNDED, SAM, SCULPTED, TAX, YEARLY_MWH, one_plant


@pytest.mark.parametrize("letter", SAM)
def test_returns_and_prices_agree_with_sam(tmp_path, letter):
    irr, price, plant, settings, tables = SAM[letter]
    case = one_plant(tmp_path, plant, settings, **tables)
    assert 100 * case.simulate().irr["Plant"][0] == pytest.approx(irr, abs=0.1)
    assert case.bid("Plant").value * (1.015**1.5 if settings else 1) == pytest.approx(price, abs=0.1)


def test_the_debt_its_cover_and_carried_losses_agree_with_sam(tmp_path):
    sculpted = one_plant(tmp_path, REBASED, NOMINAL, taxes=TAX, loans=SCULPTED)
    assert 140 * sculpted.simulate().debt_share["Plant"][0] == pytest.approx(115.63, abs=0.1)
    assert sculpted.dscr("Plant").iloc[0].to_numpy() == pytest.approx([1.3] * 15)
    level = one_plant(tmp_path, taxes=TAX, loans=LEVEL | {"dscr_basis": "before_tax"})
    assert level.simulate().min_dscr["Plant"][0] == pytest.approx(1.66, abs=0.01)
    carried = one_plant(tmp_path, taxes=REFUNDED | {"tax_losses": "carried"}, loans=LEVEL)
    assert 100 * carried.simulate().irr["Plant"][0] == pytest.approx(10.34, abs=0.1)


def free_loan(**terms):
    """With no interest, a loan is the sum of its payments."""
    return {"debt_share": 0.95, "interest_rate": 0, "repayment_years": 10, "repayment": "sculpted"} | terms


def borrowed(case):
    return 140e6 * case.simulate().debt_share["Plant"].mean()


Z90, Z99 = NormalDist().inv_cdf(0.9), NormalDist().inv_cdf(0.99)
DOUBT = 0.1 / Z90  # the standard deviation of the long-run mean, for a P90 that is 10% below the P50


@pytest.mark.parametrize(
    ("tests", "output", "cover"),
    [
        ({"dscr": 1.5, "dscr_p90": 1.1, "dscr_p99": 1}, 1, 1.5),
        ({"dscr": 1.3, "dscr_p90": 1.3, "dscr_p99": 1}, 1 - Z90 * np.hypot(DOUBT, 0.06 / 10**0.5), 1.3),
        ({"dscr": 1.3, "dscr_p90": 1.2, "dscr_p99": 1}, 1 - Z99 * np.hypot(DOUBT, 0.06), 1),
    ],
)
def test_the_loan_is_the_largest_that_meets_every_test(tmp_path, tests, output, cover):
    plant = {"capacity_factor_p90": 0.315, "yearly_spread": 0.06}
    case = one_plant(tmp_path, plant, loans=free_loan(**tests))
    assert borrowed(case) == pytest.approx(10 * (60 * YEARLY_MWH * output - 4e6) / cover)


def test_gearing_caps_a_sculpted_loan_and_an_overrun_does_not_enlarge_it(tmp_path):
    overruns = "change,probability\n0,0.5\n0.25,0.5\n"
    case = one_plant(tmp_path, loans=free_loan(dscr=1.3, debt_share=0.5), overruns=overruns)
    result = case.simulate()
    assert sorted(set(result.equity["Plant"].round())) == [70e6, 105e6]
    assert result.min_dscr["Plant"].to_numpy() == pytest.approx((60 * YEARLY_MWH - 4e6) / 7e6)


def test_a_level_loan_is_sized_on_its_worst_year_and_a_sculpted_one_on_each(tmp_path):
    cash = 60 * YEARLY_MWH * 0.98 ** np.arange(10) - 4e6
    sizes = [
        borrowed(one_plant(tmp_path, {"degradation": 0.02}, loans=free_loan(dscr=1.4, repayment=kind)))
        for kind in ("level", "sculpted")
    ]
    assert sizes == pytest.approx([10 * cash[-1] / 1.4, cash.sum() / 1.4])


def test_a_junior_loan_takes_the_cover_that_the_senior_one_leaves(tmp_path):
    senior = free_loan(name="Bank", debt_share=0.4, repayment="level")
    case = one_plant(tmp_path, loans=[senior, free_loan(name="Bond", debt_share=0.5, dscr=1.25)])
    assert borrowed(case) == pytest.approx(10 * (60 * YEARLY_MWH - 4e6) / 1.25)
    assert case.dscr("Plant").to_numpy() == pytest.approx(1.25)


def test_cover_after_tax_holds_although_interest_lowers_the_tax(tmp_path):
    case = one_plant(tmp_path, {}, NOMINAL, taxes=TAX, loans=SCULPTED | {"dscr_basis": "after_tax"})
    assert case.dscr("Plant").to_numpy() == pytest.approx(1.3)
    assert case.statement("Plant", nominal=True).loc["Debt cover"].dropna().to_numpy() == pytest.approx(1.3)


def test_lenders_count_only_the_stated_share_of_spot_sales(tmp_path):
    loan = free_loan(dscr=1.3, merchant_share=0.5)
    case = one_plant(tmp_path, {"contract_years": 6}, spot=np.full((1, 12), 50), loans=loan)
    assert borrowed(case) == pytest.approx(((6 * 60 + 4 * 25) * YEARLY_MWH - 40e6) / 1.3)


def test_the_chances_of_a_breach_and_a_cash_call_follow_from_the_spread_of_the_years(tmp_path):
    loan = free_loan(dscr=1.3, covenant_dscr=1.1)
    result = one_plant(tmp_path, {"yearly_spread": 0.08}, {"paths": 2000}, loans=loan).simulate()
    cash = NormalDist(60 * YEARLY_MWH - 4e6, 0.08 * 60 * YEARLY_MWH)
    in_ten_years = [1 - (1 - cash.cdf(ratio * cash.mean / 1.3)) ** 10 for ratio in (1.1, 1)]
    assert (result.min_dscr < result.covenant)["Plant"].mean() == pytest.approx(in_ten_years[0], abs=0.03)
    assert (result.cash_calls > 0)["Plant"].mean() == pytest.approx(in_ten_years[1], abs=0.02)
    assert (result.cash_calls > 0).equals(result.min_dscr < 1)


def test_a_reserve_meets_a_shortfall_and_goes_back_to_the_owners(tmp_path):
    late = "months,probability\n4,1\n"
    bare, funded = (
        one_plant(tmp_path, loans=free_loan(dscr=1.3, reserve_months=months), delays=late)
        for months in (0, 6)
    )
    without, with_it = (case.equity_flows("Plant").iloc[0].to_numpy() for case in (bare, funded))
    assert without[12:16].max() < 0
    assert with_it[12:16] == pytest.approx(0, abs=1e-6)
    assert with_it.sum() == pytest.approx(without.sum())
    opening = (funded.simulate().equity - bare.simulate().equity)["Plant"][0]
    assert opening == pytest.approx((60 * YEARLY_MWH - 4e6) / 1.3 / 2)


def test_the_residual_value_arrives_in_the_last_month(tmp_path):
    plain, sold = (one_plant(tmp_path, {"residual_value_per_kw": value}) for value in (0, 100))
    gain = (sold.simulate().npv - plain.simulate().npv)["Plant"][0]
    assert gain == pytest.approx(1e7 / 1.08 ** (26 - 1 / 12))


@pytest.mark.parametrize("losses", ["carried", "refunded"])
def test_the_accounts_balance_with_every_feature_on(tmp_path, losses):
    plant = {"capacity_factor_p90": 0.32, "yearly_spread": 0.07, "degradation": 0.004, "curtailment": 0.1}
    plant |= {"curtailment_compensation": 0.3, "residual_value_per_kw": 50, "construction_months": 17}
    case = one_plant(
        tmp_path,
        plant,
        NOMINAL | {"paths": 40},
        spot=np.random.default_rng(1).normal(45, 30, (40, 36)),
        contracts="name,shape,share,price,first_year,years,indexation\nPPA,pay_as_produced,0.5,,1,10,0\n"
        "Block,annual_baseload,0.3,55,3,5,0.02\nCapacity,capacity,1,8,1,4,\n",
        loans=[
            LEVEL | {"name": "Bank", "debt_share": 0.3, "grace_months": 6, "reserve_months": 6},
            free_loan(
                name="Bond", debt_share=0.5, interest_rate=0.09, dscr=1.3, dscr_p99=1, reserve_months=3
            ),
        ],
        taxes=REFUNDED | {"tax_losses": losses, "revenue_tax_rate": 0.04},
        overruns="change,probability\n0,0.5\n0.2,0.5\n",
        delays="months,probability,cost_per_month,still_owes\n0,0.5,0,no\n5,0.5,100000,yes\n",
    )
    table = case.statement("Plant", nominal=True)
    flows = case.equity_flows("Plant").mean().to_numpy().reshape(-1, 12).sum(axis=1)
    assert table.loc["Equity cash flow"].to_numpy() == pytest.approx(flows)
    total = table.sum(axis=1)
    capitalised = -total["Principal repaid"] - total["Loan drawn"]
    assert table.loc["Debt at year end"].iloc[-1] == 0
    assert total["Reserve account"] == pytest.approx(0, abs=1e-4)
    assert total["Depreciation"] == pytest.approx(total["Investment"] - capitalised)
    assert total["Equity cash flow"] == pytest.approx(total["Net profit"] + total["Residual value"])
    assert case.breakdown("Plant").sum() == pytest.approx(60)
    at_its_bid = case.simulate(prices={"Plant": case.bid("Plant").value})
    assert (at_its_bid.npv["Plant"] >= 0).mean() == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("loans", "message"),
    [
        (free_loan(), "sized on its cover, but none is given"),
        (free_loan(dscr=130), "dscr"),
        ([LEVEL, LEVEL | {"debt_share": 0.1}], "give each loan a name"),
        ([LEVEL | {"name": "A"}, LEVEL | {"name": "B"}], "total 1.2, which leaves no equity"),
    ],
)
def test_faulty_loans_are_named(tmp_path, loans, message):
    with pytest.raises(InputError, match=message):
        one_plant(tmp_path, loans=loans)


def test_a_loan_or_a_bid_that_comes_to_nothing_is_explained(tmp_path):
    poor = one_plant(tmp_path, {"contract_years": 5}, spot=np.full((1, 12), 5), loans=LEVEL | {"dscr": 1.3})
    assert borrowed(poor) == 0
    assert "No loan passes the lender's tests" in " ".join(poor.simulate().cautions)
    rich = one_plant(tmp_path, {"contract_years": 5, "price_per_mwh": None}, spot=np.full((1, 12), 160))
    assert "the least bid is 0" in " ".join(rich.simulate().cautions)


def test_a_sculpted_loan_uses_the_cover_of_the_year_in_which_its_grace_period_ends(tmp_path):
    case = one_plant(tmp_path, loans=SCULPTED | {"grace_months": 18})
    cover = case.dscr("Plant").iloc[0].to_numpy()
    assert cover[0] > 1.3
    assert cover[1:] == pytest.approx([1.3] * 16)
