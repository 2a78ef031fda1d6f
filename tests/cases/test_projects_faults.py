"""Projects cases that once gave a wrong or misleading answer, each with the right one."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import genfolio
from genfolio import InputError
from project_cases import PLANT, YEARLY_MWH, one_plant, written

MERCHANT = {"price_per_mwh": 0, "contract": "quantity", "contracted_share": 0}
HALF_SOLD = {"contract": "quantity", "contracted_share": 0.5}


def irr_at(monthly_prices):
    """Of PLANT, by Brent's method."""
    flows = np.r_[np.full(12, -140e6 / 12), (YEARLY_MWH * np.asarray(monthly_prices) - 4e6) / 12]
    return brentq(lambda rate: flows @ (1 + rate) ** (-np.arange(312) / 12), -0.5, 1)


def cautions(case):
    return " ".join(case.simulate().cautions)


def test_the_owners_pay_in_what_the_plant_cannot_pay_its_lender(tmp_path):
    case = one_plant(tmp_path, loans={"debt_share": 0.9, "interest_rate": 0.05, "repayment_years": 8})
    result = case.simulate()
    assert result.equity["Plant"][0] == pytest.approx(14e6)
    assert (result.equity + result.cash_calls)["Plant"][0] == pytest.approx(53e6, abs=0.5e6)
    assert (case.dscr("Plant").iloc[0] < 1).sum() == 8
    assert "over 99% of scenarios (its owners add EUR 39.2 million" in cautions(case)


def test_a_forward_curve_holds_its_last_year_and_says_so(tmp_path):
    curve = pd.Series(np.linspace(90, 40, 180), pd.period_range("2026-01", periods=180, freq="M"))
    spot = curve.rename("Central").rename_axis("month").to_csv()
    case = one_plant(tmp_path, MERCHANT, {"start_year": 2026}, spot=spot)
    held = np.r_[curve.iloc[12:], np.tile(curve.iloc[-12:], 11)]
    assert case.simulate().irr["Plant"].to_numpy() == pytest.approx(irr_at(held))
    assert irr_at(held) == pytest.approx(0.099, abs=0.001)
    assert "are held to the end" in cautions(case)
    assert "one scenario supports no percentile" in cautions(case)
    assert case.replace(spot_beyond="repeat").simulate().irr["Plant"][0] == pytest.approx(0.117, abs=0.001)


@pytest.mark.parametrize(
    "spot",
    [
        "year,Low,Central,High\n2026,40,60,80\n2027,40,60,80\n2028,40,60,80\n",
        "scenario,2026,2027\nLow,40,40\nCentral,60,60\nHigh,80,80\n",
        "date,Low,Central,High\n2026-12-31,40,60,80\n2030-12-31,40,60,80\n",
        "quarter,Low,Central,High\n" + "".join(f"2026Q{n},40,60,80\n" for n in range(1, 5)),
    ],
)
def test_low_central_and_high_curves_may_be_yearly_or_quarterly(tmp_path, spot):
    case = one_plant(tmp_path, HALF_SOLD, {"start_year": 2026}, spot=spot)
    assert case.simulate().irr["Plant"].to_numpy() == pytest.approx(irr_at([60] * 300))
    case = case.replace(spot_column="all")
    rates = np.unique(case.simulate().irr["Plant"].round(9))
    assert rates == pytest.approx([irr_at([price] * 300) for price in (50, 60, 70)])
    assert "so every month of a" in cautions(case)
    assert "only 3 spot price curves" in cautions(case)


def test_years_that_a_curve_skips_are_interpolated(tmp_path):
    case = one_plant(tmp_path, MERCHANT, {"start_year": 2026}, spot="year,price\n2026,80\n2030,40\n")
    assert case.market("Plant").spot[0, :60:12] == pytest.approx([70, 60, 50, 40, 40])
    assert "are interpolated" in cautions(case)


def test_a_price_that_is_indexed_by_default_is_said_to_be(tmp_path):
    case = one_plant(tmp_path, settings={"inflation": 0.025})
    fixed = case.replace(contract_indexation=0)
    assert [each.simulate().irr["Plant"][0] for each in (case, fixed)] == pytest.approx(
        [0.091, 0.054], abs=5e-4
    )
    assert "rise with inflation, by 2.5% a year" in cautions(case)
    assert "rise with inflation" not in cautions(fixed)


def test_markets_side_by_side_are_not_taken_for_scenarios(tmp_path):
    spot = "month,SUDESTE,NORDESTE\n" + "".join(f"2026-{month:02},70,30\n" for month in range(1, 13))
    case = one_plant(tmp_path, MERCHANT, spot=spot)
    case.save(tmp_path / "saved.xlsx")
    for each in (case, genfolio.read_case(tmp_path / "saved.xlsx")):
        with pytest.raises(InputError, match=r"'SUDESTE', 'NORDESTE'.*Set spot_column"):
            each.simulate()
    assert case.replace(spot_column="sudeste").simulate().irr["Plant"][0] == pytest.approx(irr_at([70] * 300))
    assert case.replace(spot_column="all").simulate().irr["Plant"].round(9).nunique() == 2
    with pytest.raises(InputError, match="Did you mean 'NORDESTE'"):
        case.replace(spot_column="nordest")


def test_the_ccee_file_needs_its_submarket(tmp_path, samples):
    case = one_plant(tmp_path, MERCHANT, {"spot_file": samples / "prices/ccee_pld_monthly.xls"})
    with pytest.raises(InputError, match="Set spot_column"):
        case.simulate()
    prices = case.replace(spot_column="SUDESTE", start_year=2001).market("Plant").spot
    listed = genfolio.files.read_series(samples / "prices/ccee_pld_monthly.xls", column="SUDESTE")
    assert prices[0, :281] == pytest.approx(listed.to_numpy()[12:])


def test_marginal_costs_with_no_floor_and_cap_draw_a_caution(tmp_path):
    case = one_plant(tmp_path, MERCHANT, spot="scenario (marginal cost),month 1,month 2\n1,0,900\n2,10,30\n")
    case.save(tmp_path / "saved.xlsx")
    assert "marginal costs, from 0 to 900" in cautions(genfolio.read_case(tmp_path / "saved.xlsx"))
    assert "marginal costs" not in cautions(case.replace(spot_floor=20, spot_cap=500))


def test_a_newave_listing_holds_marginal_costs(tmp_path, samples):
    case = one_plant(tmp_path, MERCHANT, {"spot_file": samples / "newave/cmarg001-med.out", "spot_floor": 60})
    assert "by several points. Set spot_cap." in cautions(case)


def test_presumed_profit_above_its_revenue_limit_draws_a_caution(tmp_path):
    tax = {"profit_basis": "presumed", "income_tax_rate": 0.25, "presumed_income_share": 0.08}
    over, under = (one_plant(tmp_path, taxes=tax | {"presumed_revenue_limit": x}) for x in (18e6, 19e6))
    assert "'Plant' expects EUR 18.4 million in year 2, against EUR 18" in cautions(over)
    assert "presumed profit" not in cautions(under)


@pytest.mark.slow
def test_a_large_bundled_plant_may_not_presume_its_profit():
    case = genfolio.read_case("brazil_auction").replace(paths=20)
    actual_only = ["loss_offset_limit", *case["taxes"].filter(like="equity_interest")]
    presumed = {"profit_basis": "presumed", "presumed_income_share": 0.08, "presumed_social_share": 0.12}
    case = case.replace(taxes=case["taxes"].drop(columns=actual_only).assign(**presumed))
    assert "against R$ 78 million" in " ".join(case.simulate(projects="UHEN_SE").cautions)


def test_a_firm_share_just_above_one_is_not_taken_for_a_percentage(tmp_path):
    with pytest.raises(InputError, match="give firm_energy_mw") as error:
        one_plant(tmp_path, HALF_SOLD | {"firm_share": 1.1})
    assert "0.011" not in str(error.value)
    case = one_plant(tmp_path, {"contract": "quantity", "firm_energy_mw": 38.5}, spot=np.full((1, 12), 100))
    assert case.simulate().irr["Plant"][0] == pytest.approx(irr_at([1.1 * 60 - 0.1 * 100] * 300))


@pytest.mark.parametrize("pooled", ["yes", "no"])
def test_a_hydro_plant_owes_energy_during_a_delay_only_if_the_case_says_so(tmp_path, pooled):
    plant = {"contract": "quantity", "hydro_pool": pooled, "fixed_om_per_kw_year": 0}
    settings = {"spot_case": "brazil_system", "currency": "R$", "paths": 5}
    excused, owing = (
        one_plant(tmp_path, plant, settings, delays={"months": 6, "probability": 1, "still_owes": owes})
        for owes in (None, "yes")
    )
    assert excused.equity_flows("Plant").iloc[:, 12:18].to_numpy() == pytest.approx(0)
    bought = YEARLY_MWH / 12 * (60 - owing.market("Plant").spot[:, :6])
    assert owing.equity_flows("Plant").iloc[:, 12:18].to_numpy() == pytest.approx(bought)
    assert owing.equity_flows("Plant").iloc[:, 18:].equals(excused.equity_flows("Plant").iloc[:, 18:])


def test_too_large_a_case_is_refused_before_any_bid_is_sought(tmp_path):
    projects = [PLANT | {"name": f"P{n}", "price_per_mwh": None} for n in range(50)]
    stages = []
    with pytest.raises(InputError, match="5,000,000 paths × 50 projects"):
        written(tmp_path, {"paths": 5_000_000}, projects=projects).simulate(
            progress=lambda *now: stages.append(now)
        )
    assert not stages


def test_numbered_series_start_again_unless_they_share_a_trend(tmp_path):
    noise = np.random.default_rng(1).lognormal(4, 0.5, (8, 3)).repeat(12, axis=1)
    assert "strings together" in cautions(one_plant(tmp_path, MERCHANT, spot=noise))
    assert "held to the end" in cautions(one_plant(tmp_path, MERCHANT, spot=noise + np.linspace(200, 0, 36)))


def test_a_released_case_gives_the_returns_that_the_release_gave():
    case = genfolio.read_case(Path(__file__).with_name("format_1") / "projects").replace(paths=200)
    assert case.simulate().irr.mean().to_list() == pytest.approx(
        [0.128878289, 0.107690369, 0.12306018, 0.106267208]
    )


def test_a_return_that_no_plant_earns_stops_the_advice_and_lists_the_inputs(tmp_path):
    with pytest.raises(InputError, match=r"no advice is given.*investment is 1\.4 EUR per kW"):
        one_plant(tmp_path, {"investment_per_kw": 1.4}).recommend()
    with pytest.raises(InputError, match="spot prices average 60,000 EUR per MWh"):
        one_plant(tmp_path, MERCHANT, spot=np.full((1, 12), 60_000)).recommend()
    assert "rare for a power project" in cautions(one_plant(tmp_path, {"price_per_mwh": 300}))


@pytest.mark.slow
def test_the_report_states_the_indexation_its_years_and_no_percentile_of_one_curve(tmp_path):
    settings = {"inflation": 0.025, "start_year": 2027}
    case = one_plant(tmp_path, {"contract_years": 10}, settings, spot="year,price\n2027,70\n2028,60\n")
    page = genfolio.report.write(case, tmp_path / "report").page.read_text(encoding="utf-8")
    assert "Contract prices are indexed" in page
    assert ">2027<" in page
    assert "2,027" not in page
    assert "earn at least" not in case.recommend().verdict
