"""A fleet that is chosen in money, against closed forms and brute force."""

import numpy as np
import pandas as pd
import pytest

from genfolio import InfeasibleError, InputError, market, portfolio, read_case, report
from genfolio.market._merit import commitment
from hourly_markets import typed_market
from made_up import fleet, mix, plant, price, technology

MONEY = {"objective": "money", "paths": 400, "resamples": 2}
FORWARD = {"name": "Forward", "price_per_mwh": 60, "max_mw": 500}
OWNED = {"min_mw": 100, "max_mw": 100}
BATTERY = plant("B", "steady", capacity_mw=0, hours_per_year=None, battery_hours=1) | {"type": "battery"}


def candidate(name, investment, **cells):
    return plant(name, "steady", capacity_mw=0, max_mw=50, investment_per_kw=investment) | cells


def worths(case, answer):
    """Paths × assets, per MW, from the simulated cash flows."""
    flows, discount = answer.simulation.cash_flows, 1.08 ** -np.arange(1.0, case.settings.years + 1)
    return pd.DataFrame({name: (x - case.capital_cost.get(name, 0)) @ discount for name, x in flows.items()})


def words(case, answer):
    return " ".join(case._in_words(answer).advice())


@pytest.mark.slow
def test_the_hedge_is_the_mean_variance_hedge_and_moves_smoothly_with_its_price(tmp_path):
    gas = plant("A", "thermal", **OWNED)
    case, found = fleet(tmp_path, [gas], MONEY | {"risk_aversion": 4}, contracts=[FORWARD]), []
    for offered in (58, 59, 60, 61):
        variant = case.with_value("contracts", "Forward", price_per_mwh=offered)
        answer = variant.recommend()
        each = worths(variant, answer)
        spread, capital = each.cov()["Forward"], 100 * 1_000_000
        exact = (each["Forward"].mean() * capital / 4 - 100 * spread["A"]) / spread["Forward"]
        found.append(answer.contracts["chosen_mw"]["Forward"])
        assert found[-1] == pytest.approx(exact, rel=1e-4)
    assert 0 < found[0] < found[-1] < 500
    assert np.diff(found, 2) == pytest.approx(0, abs=0.01)


@pytest.mark.slow
def test_a_sale_below_the_expected_price_is_called_a_hedge(tmp_path):
    settings, sale = MONEY | {"risk_aversion": 20}, FORWARD | {"price_per_mwh": 55}
    case = fleet(tmp_path, [plant("A", "steady", **OWNED)], settings, contracts=[sale])
    answer = case.recommend()
    cost = -answer.contracts["chosen_mw"]["Forward"] * worths(case, answer)["Forward"].mean()
    assert cost > 0
    assert answer.fleets["worth"].diff()["chosen"] == pytest.approx(-cost)
    assert "Forward is a hedge" in words(case, answer)


@pytest.mark.slow
def test_it_builds_what_pays_and_names_the_limit(tmp_path):
    plants = [candidate("Cheap", 500), candidate("Fair", 800), candidate("Dear", 3000)]
    case = fleet(tmp_path, plants, MONEY | {"total_mw": 70})
    answer = case.recommend()
    assert answer.decision["chosen_mw"].tolist() == pytest.approx([50, 20, 0])
    assert answer.binding == ("the max_mw of Cheap", "total_mw")
    each = worths(case, answer) / 1000
    np.testing.assert_allclose(answer.worth[["worth", "low"]], np.c_[each.mean(), each.quantile(0.1)])
    assert answer.worth["added_risk"] @ answer.decision["chosen_mw"] * 1000 == pytest.approx(
        answer.fleets["worth_risk"]["chosen"], rel=1e-3
    )
    assert case.replace(total_mw=None, budget=29e6).recommend().decision["chosen_mw"].tolist() == (
        pytest.approx([50, 5, 0])
    )


@pytest.mark.slow
def test_building_nothing_is_an_answer_with_a_report(tmp_path):
    written = report.write(fleet(tmp_path / "case", [candidate("Dear", 3000)], MONEY), tmp_path)
    assert written.recommendation.startswith("Build nothing")
    assert ">nan" not in written.page.read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["std", "cvar"])
def test_a_limit_on_risk_is_in_money(tmp_path, measure):
    settings = MONEY | {"risk_measure": measure, "risk_aversion": 0, "max_risk": 1e6}
    case = fleet(tmp_path, [candidate("A", 500)], settings)
    answer = case.recommend()
    each = worths(case, answer)["A"]
    risk = each.std() if measure == "std" else portfolio.conditional_value_at_risk(each - each.mean(), 0.95)
    assert answer.decision["chosen_mw"]["A"] == pytest.approx(1e6 / risk, rel=1e-4)
    assert answer.binding == ("max_risk",)
    with pytest.raises(InfeasibleError, match="least risk attainable"):
        case.with_value("plants", "A", min_mw=50).recommend()


@pytest.mark.slow
def test_a_groups_share_is_of_the_fleet_that_is_chosen(tmp_path):
    plants = [candidate("A", 500, group="a"), candidate("B", 1300)]
    answer = fleet(tmp_path, plants, MONEY, limits=[{"group": "a", "max_share": 0.8}]).recommend()
    assert answer.decision["chosen_mw"].tolist() == pytest.approx([50, 12.5])
    assert "the max_share of a" in answer.binding


@pytest.mark.parametrize(
    ("settings", "cells", "error", "message"),
    [
        ({"max_risk": 0.3}, {}, InputError, "whole currency units"),
        ({"objective": "least_risk", "risk_aversion": 1}, {}, InputError, "would ignore it"),
        ({"total_mw": 10}, {"min_mw": 20}, InfeasibleError, "min_mw total 20 MW"),
        ({}, {"max_mw": None}, InputError, "nothing limits what may be bought"),
        ({"risk_aversion": 0}, {"max_mw": None, "capacity_mw": 5}, InputError, "more of 'A' always scores"),
    ],
)
def test_a_choice_that_has_no_answer_says_why(tmp_path, settings, cells, error, message):
    with pytest.raises(error, match=message):
        fleet(tmp_path, [candidate("A", 500, **cells)], MONEY | settings).recommend()


def test_fixing_power_and_fuel_leaves_no_risk(tmp_path):
    mw = 100 * 4000 / 8760
    both = {"volume_mw": mw, "max_mw": None, "fuel": "Gas", "fuel_price_per_gj": 4, "efficiency": 0.45}
    fuel = {"name": "Fuel", "volume_mw": mw / 0.45, "fuel": "Gas", "fuel_price_per_gj": 4}
    flows = fleet(tmp_path, [plant("A", "thermal")], contracts=[FORWARD | both, fuel]).simulate()
    hedged = flows.fleet_cash_flows({"A": 100, "Forward": mw}).to_numpy()
    assert hedged == pytest.approx(100 * 4000 * (60 - 4 * 3.6 / 0.45))
    certain = [price("Power", "electricity", 60, volatility=0), price("Gas", "fuel", 4)]
    flows = fleet(tmp_path, [plant("A", "thermal")], prices=certain, contracts=[fuel]).simulate()
    assert flows.fleet_cash_flows({"A": 100, "Fuel": mw / 0.45}).to_numpy() == pytest.approx(hedged)


@pytest.mark.parametrize(
    ("cells", "contract", "message"),
    [
        ({"start_cost_per_mw": 50}, {}, "start_cost_per_mw.*needs hourly prices"),
        ({}, {"price_per_mwh": None}, "Give the price of the power, or a fuel"),
        ({}, {"fuel": "Gas"}, "fuel_price_per_gj"),
        ({}, {"fuel": "Power", "fuel_price_per_gj": 4}, "name one of type fuel"),
    ],
)
def test_incomplete_starts_and_fuel_contracts_are_refused(tmp_path, cells, contract, message):
    with pytest.raises(InputError, match=message):
        fleet(tmp_path, [plant("A", "thermal", **cells)], contracts=[FORWARD | contract])


def on_market(tmp_path, plants, settings=(), tables=None, **of_market):
    typed_market(tmp_path / "market", tables, currency="XYZ", **{"model_error": 0} | of_market)
    settings = MONEY | {"hourly_case": "../market", "paths": 200} | dict(settings)
    return fleet(tmp_path / "fleet", plants, settings, prices=[price("Gas", "fuel", 10, volatility=0)])


@pytest.mark.slow
def test_a_plant_pays_for_its_starts_as_it_would_hour_by_hour(tmp_path):
    gas = plant("A", "thermal", hours_per_year=None, start_cost_per_mw=60, min_run_hours=4)
    simulation = on_market(tmp_path, [gas]).simulate()
    margin = read_case(tmp_path / "market").simulate(48, 2026)["price"].T - 10 * 3.6 / 0.45
    on = commitment(margin, 60, 4)
    exact = (margin * on - 60 * (np.diff(on.astype(int), axis=0, prepend=0) > 0)).sum(axis=0)
    assert simulation.cash_flows["A"] == pytest.approx(exact[simulation._weather], rel=0.005)
    assert exact.mean() < 0.9 * margin.clip(min=0).sum(axis=0).mean()


@pytest.mark.slow
@pytest.mark.parametrize("share", [1, 0.5])
def test_a_single_owner_builds_half_of_what_would_close_the_spread(tmp_path, share):
    """Two hours differ by D = 60, and a MW moves each by b = 0.01 × the share. The best is D / (4b)."""
    tables = {
        "series": "name,mean_mw\nload,7000",
        "shapes": "series,hour,factor\n" + "".join(f"load,{h},{(4, 10)[h % 2]}\n" for h in range(24)),
        "price_curve": "residual_mw,price\n0,0\n14000,140",
    }
    free = BATTERY | {"battery_efficiency": 1, "investment_per_kw": 300, "max_mw": 2800 / share}
    case = on_market(tmp_path, [free], {"years": 1, "paths": 20}, tables, market_share=share)
    answer, spread = case.recommend(), 60 - case.capital_cost["B"] / 4380
    mw = answer.decision["chosen_mw"]["B"]
    assert mw == pytest.approx(spread / (4 * 0.01 * share), rel=0.01)
    margins = answer.worth.loc["B", ["battery_margin_before", "battery_margin"]]
    assert margins.tolist() == pytest.approx([60 * 4.38, (60 - 0.02 * share * mw) * 4.38], rel=0.01)
    assert "Once they are built" in words(case, answer)


@pytest.mark.slow
def test_a_hybrid_is_shown_beside_its_parts(tmp_path):
    solar = candidate("Solar", 500, hourly_source="solar", type="weather")
    parts = {"design_mw": 100, "battery_mw": 50, "battery_hours": 2, "battery_investment_per_kwh": 100}
    case = on_market(tmp_path, [solar, solar | parts | {"name": "Hybrid"}], {"years": 2})
    answer = case.recommend()
    table = answer.worth
    alone, added = table.loc["Hybrid: the plant alone"], table.loc["Hybrid: what its battery adds"]
    assert alone["worth_before"] == pytest.approx(table["worth_before"]["Solar"])
    assert alone["worth"] + added["worth"] == pytest.approx(table["worth"]["Hybrid"])
    margin = market.Battery(1, 2, 0.85).dispatch(read_case(tmp_path / "market").simulate(48)["price"]).margin
    assert 1000 * table["battery_margin_before"]["Hybrid"] == pytest.approx(margin.mean(), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "settings", "said"),
    [
        ({"battery_mw": 5}, {}, "No cost is given for the battery of A"),
        ({"battery_mw": 5000, "battery_investment_per_kw": 500}, {}, "5,000 MW beside a capacity of 100 MW"),
        ({"battery_mw": 50, "battery_cost_included": "yes", "max_mw": 1e5}, {}, "mean load is 5,000 MW"),
        ({"battery_hours": None}, {"start_year": 2006}, "2006, before the hourly market's base year, 2025"),
    ],
)
def test_a_slip_in_a_fleet_is_an_urgent_caution(tmp_path, cells, settings, said):
    row = plant("A", "steady", hourly_source="solar", battery_hours=2) | {"type": "weather"} | cells
    case = on_market(tmp_path, [row], settings | {"objective": "most_return", "years": 1, "paths": 20})
    urgent = [one for one in case.recommend().cautions if getattr(one, "urgent", False)]
    assert [said in one for one in urgent if "as certain" not in one][:1] == [True]


@pytest.mark.parametrize(
    ("cells", "said"), [({"investment_per_kw": 0}, "for free"), ({"capacity_mw": 5e5}, "looks like kW")]
)
def test_a_slip_in_a_mix_is_an_urgent_caution(tmp_path, cells, said):
    store = technology("Store", storage_hours=4, round_trip_efficiency=0.9) | cells
    first = mix(tmp_path, [technology("A"), store], {"demand_twh": 50}).recommend().cautions[0]
    assert first.urgent
    assert said in first
