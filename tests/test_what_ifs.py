"""A what-if equals the same change made by hand, and the report sets it beside the base case."""

import pandas as pd
import pytest

from genfolio import InputError, read_case, report
from genfolio.report._content import inputs_hash
from genfolio.report._write import content_of
from project_cases import PLANT, one_plant

LOAN = {"name": "Bank", "debt_share": 0.6, "interest_rate": 0.06, "repayment_years": 15}
HEADINGS = ["name", "table", "row", "column", "set_to", "multiply_by"]
RISKY = {"yearly_spread": 0.08}


def with_what_ifs(case, *rows):
    return case.replace(what_ifs=pd.DataFrame(rows, columns=HEADINGS))


def compared(case):
    content = content_of(case, None, None)
    return next(table.frame for table in content.answer.decision if table.title == "What-ifs"), content


def test_rows_with_one_name_act_together_as_if_typed_by_hand(tmp_path):
    what_ifs = (
        "name,table,row,column,set_to,multiply_by\n"
        "Downside,projects,plant,Investment per kW,,110%\n"
        "Downside,loans,Bank,interest_rate,7.5%,\n"
        "downside,,,inflation,0.03,\n"
        "Cheap,projects,,investment_per_kw,,0.99\n"
    )
    case = one_plant(tmp_path, RISKY, loans=LOAN, what_ifs=what_ifs)
    by_hand = one_plant(
        tmp_path,
        RISKY | {"investment_per_kw": 1540},
        {"inflation": 0.03},
        loans=LOAN | {"interest_rate": 0.075},
    )
    assert case.what_if("Downside").simulate().irr.equals(by_hand.simulate().irr)
    assert inputs_hash(case.what_if("Downside")) == inputs_hash(by_hand) != inputs_hash(case)


@pytest.mark.slow
def test_the_report_says_which_what_ifs_change_the_decision(tmp_path):
    case = with_what_ifs(
        one_plant(tmp_path, RISKY),
        ("Low price", "projects", "Plant", "price_per_mwh", None, 0.7),
        ("Cheap", "projects", None, "investment_per_kw", 1300, None),
    )
    table, content = compared(case)
    assert table["decision"].tolist() == ["Plant (100%)", "nothing", "Plant (100%)"]
    assert table["decision changes"].tolist()[1:] == [True, False]
    by_hand = one_plant(tmp_path, RISKY | {"price_per_mwh": 42}).simulate().irr["Plant"].mean()
    assert table["return of Plant"]["Low price"] == pytest.approx(by_hand, rel=1e-12)
    assert content.cautions[0] == "A what-if changes the decision: under 'Low price' it is nothing."


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "fewer", "change", "figure"),
    [
        ("portugal_fleet", {"paths": 200}, ("prices", None, "volatility", None, 2), "the same in bad years"),
        ("brazil_mix_2015", {"paths": 500}, (None, None, "discount_rate", None, 1.3), "cost, US$/MWh"),
        ("portugal_hourly", {}, ("outlook", None, "price", None, 1.2), "battery margin, EUR"),
    ],
)
def test_other_kinds_are_compared(name, fewer, change, figure):
    case = with_what_ifs(
        read_case(name).replace(**fewer), ("Other", *change), ("Same", None, None, "seed", None, 1)
    )
    table = compared(case)[0]
    assert table[figure]["Same"] == table[figure]["Base case"] != table[figure]["Other"]


def test_a_pair_in_a_matrix_is_changed_in_either_triangle():
    case = read_case("portugal_fleet")
    one, other = case["correlations"].index[:2]
    for pair in ((one, other), (other, one)):
        changed = with_what_ifs(case, ("A", "correlations", *pair, 0.125, None)).what_if("A")["correlations"]
        assert changed.loc[one, other] == changed.loc[other, one] == 0.125


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("project", "Plant", "life_years", 20, None), "no table 'project'. Did you mean 'projects'"),
        (("projects", "Plnat", "life_years", 20, None), "no row 'Plnat'. Did you mean 'Plant'"),
        (("projects", "Plant", "life_year", 20, None), "Did you mean 'life_years'"),
        ((None, None, "discount", 0.1, None), "no setting to change 'discount'"),
        ((None, "Plant", "inflation", 0.1, None), "a setting has no row"),
        (("taxes", None, "income_tax_rate", 0.1, None), "has no rows to change"),
        (("projects", "Plant", "contract_years", None, 2), "no number to multiply"),
        (("projects", "Plant", "life_years", 20, 2), "either set_to or multiply_by"),
    ],
)
def test_a_what_if_that_names_nothing_is_refused_with_the_case(tmp_path, change, message):
    with pytest.raises(InputError, match=f"(?s)table 'what_ifs', row 1: in 'Bad', .*{message}"):
        with_what_ifs(one_plant(tmp_path), ("Bad", *change))


def test_a_what_if_that_breaks_a_rule_is_refused_before_any_work(tmp_path):
    case = with_what_ifs(one_plant(tmp_path), ("Windy", "projects", None, "capacity_factor", None, 4))
    stages = []
    with pytest.raises(InputError, match=r"(?s)The what-if 'Windy' breaks a rule.*capacity_factor"):
        report.write(case, tmp_path / "out", progress=lambda stage, _: stages.append(stage))
    assert not stages


@pytest.mark.parametrize("target", ["copy", "copy.xlsx"])
def test_a_value_keeps_its_meaning_and_the_hash_stays_when_the_case_is_saved(tmp_path, target):
    case = one_plant(
        tmp_path,
        settings={"decimal": "point"},
        what_ifs="name,table,column,set_to\nA,projects,fixed_om_per_kw_year,1.234\nB,projects,price_per_mwh,empty\n",
    )
    again = read_case(case.save(tmp_path / target))
    assert again.what_if("A")["projects"]["fixed_om_per_kw_year"][PLANT["name"]] == 1.234
    assert again.what_if("B")["projects"]["price_per_mwh"].isna().all()
    assert inputs_hash(again) == inputs_hash(case)
