"""Contracts and energy risks of a projects case on monthly prices, against loops and closed forms."""

import re
from pathlib import Path

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

import genfolio
from genfolio import InputError
from genfolio._cli import main
from project_cases import YEARLY_MWH, one_plant
from spreadsheets import write_xlsx

PAGE = Path(__file__).parents[2] / "docs" / "cases" / "projects.md"
SEASON = [14, 13, 12, 10, 8, 6, 5, 6, 9, 11, 12, 14]  # the mean is 10
SEASONS = [{"month": month, "output": output} for month, output in enumerate(SEASON, 1)]
PRICES = np.random.default_rng(3).normal(40, 35, (1, 72))
SHORT = {"life_years": 5, "fixed_om_per_kw_year": 0}
FLAT = np.full((1, 12), 40)


def in_a_loop(shape, paid_at_negative_prices):
    """70% is sold for years 2 to 4 at 60, rising by 1% while inflation is 3%. In real money."""
    for month in range(12, 72):
        spot, expected = PRICES[0, month], YEARLY_MWH / 12 * SEASON[month % 12] / 10
        paid_for = expected * 0.98 ** (month // 12 - 1) * (0.8 + 0.2 * 0.25)
        owed = {"monthly_baseload": expected, "fixed_profile": expected, "annual_baseload": YEARLY_MWH / 12}
        sold = 0.7 * owed.get(shape, paid_for) * (24 <= month < 60) * (paid_at_negative_prices or spot >= 0)
        yield sold * 60 * (1.01 / 1.03) ** (month / 12) + (paid_for - sold) * spot


@pytest.mark.parametrize(
    ("shape", "paid"),
    [
        *(
            (shape, True)
            for shape in ("pay_as_produced", "fixed_profile", "monthly_baseload", "annual_baseload")
        ),
        ("cfd", True),
        ("cfd", False),
    ],
)
def test_each_contract_agrees_with_a_month_by_month_loop(tmp_path, shape, paid):
    terms = {"name": "PPA", "shape": shape, "share": 0.7, "first_year": 2, "years": 3, "indexation": 0.01}
    case = one_plant(
        tmp_path,
        SHORT | {"degradation": 0.02, "curtailment": 0.2, "curtailment_compensation": 0.25},
        {"inflation": 0.03, "paths": 1},
        spot=PRICES,
        seasons=SEASONS,
        contracts=terms | {"paid_at_negative_prices": "yes" if paid else "no"},
    )
    assert case.equity_flows("Plant").iloc[0, 12:].to_numpy() == pytest.approx(list(in_a_loop(shape, paid)))


def revenue(case):
    return case.statement("Plant").loc["EBITDA"].to_list()[1:]


def test_a_plant_sells_at_spot_when_its_contract_ends(tmp_path):
    case = one_plant(tmp_path, SHORT | {"contract_years": 2.5}, spot=FLAT)
    assert revenue(case) == pytest.approx(YEARLY_MWH * np.array([60, 60, 50, 40, 40]))


def test_several_contracts_and_a_capacity_payment_add_up(tmp_path):
    rows = "name,shape,share,price,first_year,years\nA,cfd,0.5,,1,2\nB,annual_baseload,0.25,80,2,2\n"
    case = one_plant(tmp_path, SHORT, spot=FLAT, contracts=rows + "C,capacity,0.5,20,5,1\n")
    assert revenue(case) == pytest.approx(YEARLY_MWH * np.array([50, 60, 50, 40, 40]) + [0, 0, 0, 0, 1e6])
    price = case.bid("Plant", contract="B").value
    repriced = one_plant(
        tmp_path, SHORT, spot=FLAT, contracts=rows.replace("80", str(price)) + "C,capacity,0.5,20,5,1\n"
    )
    assert repriced.simulate().irr["Plant"][0] == pytest.approx(0.08, abs=1e-5)


def test_curtailment_does_not_shrink_what_a_quantity_contract_owes(tmp_path):
    plant = SHORT | {"curtailment": 0.2}
    owing = one_plant(tmp_path, plant | {"contract": "quantity"}, spot=5 * FLAT)
    assert revenue(owing)[0] == pytest.approx(YEARLY_MWH * (60 - 0.2 * 200))
    assert revenue(one_plant(tmp_path, plant))[0] == pytest.approx(YEARLY_MWH * 60 * 0.8)


def test_years_vary_afresh_while_doubt_about_the_mean_lasts_for_the_whole_life(tmp_path):
    def output(**risk):
        flows = one_plant(tmp_path, SHORT | risk, {"paths": 2000}).equity_flows("Plant").to_numpy()
        return flows[:, 12::12] * 12 / 60 / YEARLY_MWH

    years, doubt = output(yearly_spread=0.08), output(capacity_factor_p90=0.315)
    assert [years.mean(), years.std()] == pytest.approx([1, 0.08], abs=0.002)
    assert years.mean(axis=1).std() == pytest.approx(0.08 / 5**0.5, rel=0.05)
    assert np.quantile(doubt[:, 0], [0.1, 0.5]) == pytest.approx([0.9, 1], abs=0.002)
    assert np.ptp(doubt, axis=1) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("shape", ["pay_as_produced", "monthly_baseload", "annual_baseload"])
def test_at_its_fair_price_a_contract_adds_nothing_to_the_mean_npv(tmp_path, shape):
    spot = np.random.default_rng(2).lognormal(3.7, 0.4, (50, 72)) * np.tile(SEASON[::-1], 6) / 10
    plant, settings = SHORT | {"yearly_spread": 0.1}, {"inflation": 0.03, "returns": "nominal", "paths": 50}
    terms = {"name": "PPA", "shape": shape, "share": 0.8, "years": 3, "indexation": 0}
    case = one_plant(tmp_path, plant, settings, spot=spot, seasons=SEASONS, contracts=terms)
    fair = case.contracts("Plant").loc["PPA", "fair_price"]
    npv = case.hedge("Plant", [0, 0.8], price=fair)["mean_npv"]
    assert npv[0.8] == pytest.approx(npv[0], rel=1e-9)


def test_the_best_share_is_the_one_that_leaves_no_price_risk_if_the_price_is_fair(tmp_path):
    plant = SHORT | {"contract": "quantity", "price_per_mwh": 40, "curtailment": 0.3}
    case = one_plant(tmp_path, plant, {"paths": 100}, spot=np.outer([20, 60], np.ones(72)))
    table = case.hedge("Plant")
    assert table.index[table["best"]].to_list() == [0.7]
    assert table.loc[0.7, "tail_npv"] == pytest.approx(table.loc[0.7, "mean_npv"])
    assert case.hedge("Plant", price=80)["best"].idxmax() == 1


def test_the_tornado_gives_the_returns_of_the_changed_cases(tmp_path):
    ranges = "name,input,low,high,distribution\nPlant,investment_per_kw,1000,2000,uniform\n"
    table = one_plant(tmp_path, {"contract_years": 10}, spot=FLAT, ranges=ranges).tornado("Plant")

    def irr(spot=FLAT, **plant):
        return one_plant(tmp_path, {"contract_years": 10} | plant, spot=spot).simulate().irr["Plant"][0]

    assert table.attrs["base"] == pytest.approx(irr())
    assert table.index[0] == "Investment (1,100 to 1,900 per kW)"
    assert table.iloc[0].to_list() == pytest.approx([irr(investment_per_kw=cost) for cost in (1100, 1900)])
    assert table.loc["Spot prices (±20%)", "low"] == pytest.approx(irr(0.8 * FLAT))


@pytest.mark.parametrize(
    ("plant", "contracts", "message"),
    [
        ({}, "A,cfd,0.7,,\nB,annual_baseload,0.5,50,3", "sell 120% of it at one time"),
        ({}, "A,cfd,1,,30", "does not fall within the 25 years"),
        ({}, "A,cfd,1,,\nB,capacity,1,,", "has no price; give it per kW a year"),
        ({"contract_years": 10}, "A,cfd,1,,", "the table 'contracts' gives this project's contracts"),
        ({"capacity_factor_p90": 0.9}, "A,cfd,1,,", "a little below capacity_factor"),
        ({"degradation": 0.5}, "A,cfd,1,,", "degradation"),
    ],
)
def test_faulty_terms_are_named(tmp_path, plant, contracts, message):
    with pytest.raises(InputError, match=message):
        one_plant(tmp_path, plant, spot=FLAT, contracts=f"name,shape,share,price,years\n{contracts}\n")


def test_a_merchant_tail_needs_spot_prices_and_monthly_ones_draw_a_caution(tmp_path):
    with pytest.raises(InputError, match="needs spot_file, spot_case or hourly_case"):
        one_plant(tmp_path, {"contract_years": 10})
    tail, gas = (one_plant(tmp_path, {"contract_years": 10, "fuel_per_mwh": x}, spot=FLAT) for x in (0, 30))
    assert "leaves out the hour of the day" in " ".join(tail.simulate().cautions)
    assert "hour of the day" not in " ".join(gas.simulate().cautions)


@pytest.mark.slow
@pytest.mark.parametrize(("example", "cap_binds"), [(1, False), (2, True)], ids=["solar", "wind"])
def test_the_manuals_deals_can_be_typed_into_an_empty_workbook(tmp_path, example, cap_binds):
    assert main(["new", "projects", str(tmp_path / "empty.xlsx")]) == 0
    book = CalamineWorkbook.from_path(tmp_path / "empty.xlsx")
    sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    section = PAGE.read_text(encoding="utf-8").split("\n### ")[example]
    for name, text in re.findall(r"(?s)`(\w+)`\n```csv\n(.*?)```", section):
        heading, *rows = (line.split(",") for line in text.splitlines())
        if name == "case":
            for setting, value in rows:
                next(row for row in sheets[name] if row[0] == setting)[1] = value
        else:
            assert set(heading) <= set(sheets[name][-1])
            typed = dict(zip(heading, rows[0], strict=True))
            sheets[name].append([typed.get(column, "") for column in sheets[name][-1]])
    write_xlsx(tmp_path / "deal.xlsx", sheets)
    case = genfolio.read_case(tmp_path / "deal.xlsx").replace(paths=100)
    name = case["projects"].index[0]
    years = case["contracts"]["years"].sum() or case["projects"]["contract_years"].sum()
    assert (case.statement(name).loc["Contract revenue"] > 0).sum() == years
    result = case.simulate()
    lent, cap = result.debt_share[name].mean(), case["loans"]["debt_share"].sum()
    assert lent == pytest.approx(cap) if cap_binds else 0.3 < lent < cap
    assert "prices come from an illustration" in " ".join(result.cautions)
