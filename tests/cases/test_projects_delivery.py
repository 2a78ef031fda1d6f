"""Delivery in another market, curtailment in the cheap hours, uncertain inflation and break-even inputs."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from genfolio import InputError, market, read_case
from genfolio.cases._projects import switching
from genfolio.report._model.workbook import formulas
from hourly_markets import hourly_case, synthetic_record
from project_cases import LEVEL, SCULPTED, TAX, YEARLY_MWH, one_plant

FAULTS = Path(__file__).with_name("faults")
SOLAR = {"hourly_source": "solar", "capacity_factor": 0.1, "life_years": 2, "investment_per_kw": 100}
CUT = {
    "curtailment": 0.2,
    "curtailment_hours": "low_residual_load",
    "contracted_share": 0,
    "price_per_mwh": 0,
}


@pytest.fixture(scope="module")
def markets(tmp_path_factory):
    """One recorded year of two markets, and the plant's hourly MWh."""
    folder, here = tmp_path_factory.mktemp("markets"), synthetic_record(1, sources={"solar": 3000})
    there = here.assign(price=1.2 * here["price"] + 25 * (here["solar"] > 0))
    for name, record in (("here", here), ("there", there)):
        hourly_case(folder / name, record, replay="yes")
    hourly_case(folder / "simulated", there)
    return folder, here, there


def replayed(tmp_path, markets, plant, **tables):
    settings = {"hourly_case": markets[0] / "here", "currency": "XYZ", "paths": 4, "start_year": 2023}
    return one_plant(tmp_path, SOLAR | plant, settings, **tables)


def net_at_spot(case):
    return case.statement("Plant").reindex(["Spot sales", "Spot purchases"]).sum().iloc[1]


def output_of(markets):
    profile = read_case(markets[0] / "here").profiles(1)["solar"][0]
    return 10 * profile / profile.mean()


def assert_the_formulas_agree(case):
    central = case._central("Plant")
    flows = central.accounts.equity[0] * central.accounts.index
    assert formulas(central)["owners_flow"].value == pytest.approx(flows, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["pay_as_produced", "annual_baseload"])
def test_delivery_costs_the_hourly_difference_of_the_two_prices(tmp_path, markets, shape):
    folder, here, there = markets
    case = replayed(
        tmp_path, markets, {}, contracts={"name": "PPA", "shape": shape, "delivery_market": folder / "there"}
    )
    output = output_of(markets)
    owed = output if shape == "pay_as_produced" else np.full(8760, output.mean())
    assert net_at_spot(case) == pytest.approx(output @ here["price"] - owed @ there["price"], rel=1e-6)
    assert case.contracts("Plant")["fair_price"]["PPA"] == pytest.approx(
        owed @ there["price"] / owed.sum(), rel=0.01
    )
    assert_the_formulas_agree(case)
    assert net_at_spot(read_case(case.save(tmp_path / "saved"))) == pytest.approx(net_at_spot(case))


@pytest.mark.slow
def test_the_ratio_of_the_two_prices_may_vary_by_year(tmp_path, markets):
    case = replayed(tmp_path, markets, {"delivery_market": markets[0] / "there"})
    assert "is taken as certain" in " ".join(case.simulate().cautions)
    flows = case.replace(delivery_spread=0.2, paths=2000).equity_flows("Plant").iloc[:, 12:24].sum(axis=1)
    assert flows.std() == pytest.approx(0.2 * output_of(markets) @ markets[2]["price"], rel=0.06)


def test_delivery_on_monthly_prices_by_hand(tmp_path):
    spot = "year,North,South\n2030,40,55\n2031,40,55\n2032,40,70\n"
    case = one_plant(
        tmp_path, {"delivery_market": "south"}, {"spot_column": "North", "start_year": 2030}, spot=spot
    )
    assert case.statement("Plant").loc["Spot purchases"].iloc[1:3].tolist() == pytest.approx(
        [-15 * YEARLY_MWH, -30 * YEARLY_MWH]
    )
    assert_the_formulas_agree(case)
    with pytest.raises(
        InputError, match="row 'Plant', column 'delivery_market': the spot prices hold no market 'West'"
    ):
        case.with_value("projects", "Plant", delivery_market="West")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "message"), [("nowhere", "nowhere"), ("simulated", "Their hours must match")]
)
def test_a_delivery_market_without_matching_prices_names_its_row(tmp_path, markets, name, message):
    with pytest.raises(
        InputError, match=f"table 'contracts', row 'PPA', column 'delivery_market'.*{message}"
    ):
        replayed(
            tmp_path,
            markets,
            {},
            contracts={"name": "PPA", "shape": "cfd", "delivery_market": markets[0] / name},
        )


def refused_by_search(markets, share):
    """Hour by hour, with the threshold raised in small steps."""
    record, output = markets[1], output_of(markets)
    for threshold in np.arange(0, 12_000, 2.0):
        surplus = (threshold - (record["load"] - record["solar"])).to_numpy()
        lost = output * np.minimum(surplus.clip(min=0) / record["solar"].clip(lower=1e-6).to_numpy(), 1)
        if lost.sum() >= share * output.sum():
            return lost
    raise AssertionError


@pytest.mark.slow
def test_curtailment_takes_the_hours_of_low_residual_load(tmp_path, markets):
    case, price, output = replayed(tmp_path, markets, CUT), markets[1]["price"].to_numpy(), output_of(markets)
    lost = refused_by_search(markets, 0.2)
    assert output @ price - net_at_spot(case) == pytest.approx(lost @ price, rel=0.005)
    assert lost @ price < 0.5 * 0.2 * output @ price
    assert case.market("Plant").output_mw.mean() == pytest.approx(8)
    assert_the_formulas_agree(case.with_value("projects", "Plant", curtailment_compensation=0.3))


@pytest.mark.slow
def test_a_battery_stores_what_is_curtailed(tmp_path, markets):
    battery = {
        "battery_mw": 10,
        "battery_hours": 2,
        "battery_efficiency": 0.9,
        "battery_charges_from_grid": "no",
    }
    case, output = replayed(tmp_path, markets, CUT | battery), output_of(markets)
    lost = refused_by_search(markets, 0.2)
    room, price = np.where(lost > 0, output - lost, 1e3), markets[1]["price"].to_numpy()
    run = market.Battery(10, 20, 0.9).dispatch(
        price, plant_mw=output, connection_mw=room, charges_from_grid=False
    )
    assert (run.export <= room + 1e-9).all()
    assert case.statement("Plant").loc["Storage margin"].iloc[1] == pytest.approx(run.margin, rel=0.005)


@pytest.mark.slow
def test_a_curtailed_solar_plant_earns_what_brazil_s_northeast_recorded_in_2025(tmp_path, samples):
    record = pd.read_csv(samples / "hourly" / "brazil_ne_solar_2024_2026.csv", index_col=0)
    price, potential, cut = (record[name]["2025-01-01 03:00":"2026-01-01 02:00"] for name in record)
    plant = SOLAR | CUT | {"capacity_factor": 0.25, "curtailment": cut.sum() / potential.sum()}
    settings = {"hourly_case": "brazil_northeast_hourly", "start_year": 2024, "currency": "R$"}
    earned = (
        one_plant(tmp_path, plant, settings)._central("Plant").accounts.statement().loc["Spot sales"].iloc[1]
    )
    assert earned / (25 * 8760) == pytest.approx(price @ (potential - cut) / potential.sum(), rel=0.05)


def test_a_battery_behind_an_hourly_limit_by_hand():
    """The grid takes 1 of 3 MW, and then anything: the other 2 MWh are free, and sell at 50."""
    run = market.Battery(5, 5, 1).dispatch(
        [20, 50], plant_mw=[3, 0], connection_mw=[1, 9], charges_from_grid=False
    )
    assert run.margin == pytest.approx(2 * 50 + 1 * (50 - 20))


def test_uncertain_inflation_hurts_a_fixed_price_against_indexed_debt(tmp_path):
    settings = {"inflation": 0.04, "inflation_spread": 0.02, "contract_indexation": 0, "paths": 20}
    loan = SCULPTED | {"indexed": "yes", "interest_rate": 0.03, "debt_share": 0.6}
    case = one_plant(tmp_path, settings=settings, loans=loan)
    result = case.simulate()
    rates = result.inputs["Plant", "inflation"]
    assert (rates.mean(), rates.std(ddof=0)) == pytest.approx((0.04, 0.02))
    assert result.min_dscr["Plant"].is_monotonic_decreasing
    assert result.min_dscr["Plant"].iloc[-1] < 1.3 < case.simulate(risks=()).min_dscr["Plant"].min()
    # With an indexed price as well, and no tax, inflation changes nothing in real terms.
    assert np.ptp(case.replace(contract_indexation=None).simulate().irr["Plant"]) < 1e-9
    by_hand = one_plant(
        tmp_path, settings=settings | {"inflation": rates.iloc[3], "inflation_spread": 0}, loans=LEVEL
    )
    assert one_plant(tmp_path, settings=settings, loans=LEVEL).simulate().irr["Plant"][3] == pytest.approx(
        by_hand.simulate().irr["Plant"][0]
    )


@pytest.mark.slow
def test_at_each_break_even_value_the_expected_npv_is_zero(tmp_path):
    spot = np.random.default_rng(2).normal(55, 10, (40, 36))
    plant = {"contract_years": 10, "yearly_spread": 0.06}
    case = one_plant(tmp_path, plant, spot=spot, loans=SCULPTED | {"debt_share": 0.7}, taxes=TAX)
    found = switching.table(case, "Plant")["break_even"]
    variants = [
        case.replace(spot_scale=found.pop("level of spot prices")),
        case.with_value("loans", 0, interest_rate=found.pop("interest_rate")),
        *(case.with_value("projects", "Plant", **{column: value}) for column, value in found.items()),
    ]
    assert len(variants) == 6
    assert [each.simulate().npv["Plant"].mean() for each in variants] == pytest.approx([0] * 6, abs=2e4)


def test_the_equity_counts_the_indexation_of_the_investment():
    case = read_case(FAULTS / "equity_not_indexed")
    paid = -case.equity_flows("Solar").iloc[0].clip(upper=0).sum()
    assert case.simulate().equity["Solar"][0] == pytest.approx(paid) == pytest.approx(15.2e6, rel=0.005)
    assert case.recommend().decision["equity"].sum() <= 12e6 + 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("battery_free", "No cost is given for the battery of Solar and battery"),
        ("battery_mw_in_kw", "which looks like kW"),
        ("start_before_base_year", "2006.*2025"),
    ],
)
def test_a_likely_slip_draws_an_urgent_caution(name, words):
    urgent = [said for said in read_case(FAULTS / name).simulate().cautions if getattr(said, "urgent", False)]
    assert any(re.search(words, said) for said in urgent)
