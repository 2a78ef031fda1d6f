"""`ProjectsCase.recommend` against brute force and closed forms, its refusals, and bad limits."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import genfolio
from genfolio import InfeasibleError, InputError
from genfolio.cases._projects import choice
from genfolio.cases._projects.choice import Chooser

SETTINGS = {"kind": "projects", "format": 1, "currency": "CHF", "discount_rate": 0.08, "paths": 200}
HEADER = "name,group,capacity_mw,capacity_factor,investment_per_kw,life_years,price_per_mwh\n"
THREE = HEADER + "Bold,wind,10,0.4,1000,10,56\nSteady,sun,20,0.2,600,10,57\n=1+1,wind,4,0.4,1000,10,52\n"
OVERRUNS = """applies_to,change,probability
wind,-0.1,0.3
wind,0,0.4
wind,0.2,0.2
wind,0.6,0.1
sun,0,0.8
sun,0.05,0.2
"""
GRID = np.array([(a, b, 50 - a - b) for a in range(51) for b in range(51 - a)]) / 50


@pytest.fixture(scope="module")
def make(tmp_path_factory):
    def write(projects=THREE, overruns=OVERRUNS, limits=None, **changes):
        folder = tmp_path_factory.mktemp("case")
        rows = "".join(f"{name},{value}\n" for name, value in (SETTINGS | changes).items())
        tables = {"case": f"setting,value\n{rows}", "projects": projects, "overruns": overruns}
        for name, text in (tables | {"limits": limits}).items():
            if text:
                (folder / f"{name}.csv").write_text(text, encoding="utf-8")
        return genfolio.read_case(folder)

    return write


def worst_mean(losses, count=10):
    return np.sort(losses, axis=0)[-count:].mean(axis=0)


@pytest.mark.parametrize(
    ("criterion", "aversion", "mixed"),
    [("cvar", 1, True), ("project_losses", 0.7, False), ("project_losses", 0.8, False)],
)
def test_no_mix_on_a_grid_scores_higher(make, criterion, aversion, mixed):
    answer = make(criterion=criterion, risk_aversion=aversion).recommend()
    irr = answer.returns.irr.to_numpy()
    losses = (0.08 - irr).clip(min=0 if criterion == "project_losses" else None)

    def score(shares):
        return irr.mean(axis=0) @ shares - aversion * worst_mean(losses @ shares)

    best = score(GRID.T).max()
    assert best - 1e-5 <= score(answer.decision["share"].to_numpy()) <= best + 1e-3
    assert answer.decision["share"].sum() == pytest.approx(1)
    assert (answer.decision["share"].max() < 1) == mixed


def test_the_floor_holds_on_the_choosing_scenarios_and_costs_little_against_a_grid(make):
    answer = make(criterion="floor", floor_return=0.07).recommend()
    mixes = answer.returns.irr.to_numpy() @ GRID.T
    best = mixes.mean(axis=0)[(mixes >= 0.07).mean(axis=0) >= 0.95].max()
    row = answer.summary.loc["Recommended"]
    assert row["floor_chance"] >= 0.95
    assert best - 2e-3 <= row["mean_irr"] < answer.summary.loc["Risk neutral", "mean_irr"]


def test_fresh_figures_are_those_of_the_second_sample(make):
    case = make()
    answer, unseen = case.recommend(), case.simulate(sample=1)
    irr = unseen.irr @ answer.decision["share"]
    row = answer.fresh.loc["Recommended"]
    assert row["mean_irr"] == pytest.approx(irr.mean())
    assert row["low_irr"] == pytest.approx(np.sort(irr)[10])
    assert row["tail_irr"] == pytest.approx(-worst_mean(-irr))
    assert row["npv"] == pytest.approx((unseen.npv @ answer.decision["stake"]).mean())
    assert answer.decision["stake"].max() == pytest.approx(1)
    assert answer.pooled_irr.mean() == pytest.approx(irr.mean(), abs=0.005)
    assert answer.frontier["mean_irr"].diff().max() <= 1e-9


@pytest.mark.slow
def test_the_errors_match_the_spread_across_seeds(make):
    ranges = pd.DataFrame(
        [{"name": "Bold", "input": "investment_per_kw", "distribution": "uniform", "low": 600, "high": 1400}]
    )
    case = make(HEADER + "Bold,,10,0.4,1000,3,120\n", None, sampling="monte-carlo", paths=400)
    case = case.replace(ranges=ranges)
    returns, stakes = case.simulate(), pd.DataFrame({"Bold": [1.0]})
    chooser = Chooser(case.settings, case["projects"], {}, returns, returns.equity.mean())
    samples = [case.simulate(sample=n) for n in range(40)]
    spread = pd.concat([choice.scores(chooser, stakes, sample) for sample in samples]).std()
    stated = pd.concat([choice.errors(chooser, stakes, sample) for sample in samples]).mean()
    assert (spread / stated).between(0.6, 1.6).all(), spread / stated


@pytest.mark.slow
@settings(max_examples=6)
@given(budget=st.floats(1e6, 4e7), aversion=st.sampled_from([0, 0.1, 0.3]))
def test_whole_projects_under_a_budget_are_the_best_of_all_subsets(make, budget, aversion):
    answer = make(equity_budget=budget, whole_projects="yes", risk_aversion=aversion).recommend()
    equity = answer.returns.equity.mean().to_numpy()
    gains = (answer.returns.irr.to_numpy() - 0.08) * equity
    subsets = [np.array(held) for held in product([0, 1], repeat=3) if equity @ held <= budget]
    best = max(subsets, key=lambda held: (gains @ held).mean() - aversion * worst_mean(-gains @ held))
    assert answer.decision["stake"].to_list() == best.tolist()
    assert answer.verdict.startswith("Back no project") == (not best.any())


@pytest.mark.parametrize("budget", [{}, {"equity_budget": 9e6}])
def test_limits_on_groups_and_projects_are_shares_of_the_equity(make, budget):
    limits = "group,min_share,max_share\nWIND,,0.6\n=1+1,0.2,\n"
    decision = make(limits=limits, risk_aversion=0, **budget).recommend().decision
    assert decision["share"].to_list() == pytest.approx([0.4, 0.4, 0.2])
    assert (decision["equity"] / decision["equity"].sum()).to_list() == pytest.approx([0.4, 0.4, 0.2])
    assert not budget or decision["equity"].sum() == pytest.approx(9e6)


def test_stakes_and_an_npv_floor(make):
    limits = "group,min_stake,max_stake\nwind,,3\n=1+1,0.5,0.5\n"
    case = make(limits=limits, equity_budget=1e9, risk_aversion=0)
    assert case.recommend().decision["stake"].to_list() == pytest.approx([3, 1, 0.5])
    timid = case.replace(risk_aversion=10)
    wanted = 1.5 * timid.recommend().summary.loc["Recommended", "npv"]
    assert timid.replace(min_npv=wanted).recommend().summary.loc["Recommended", "npv"] == pytest.approx(
        wanted
    )
    with pytest.raises(InfeasibleError, match="min_npv"):
        case.replace(min_npv=1e9).recommend()


def test_under_a_budget_the_floor_binds_the_money_committed(make):
    answer = make(criterion="floor", floor_return=0.085, equity_budget=1e12).recommend()
    assert answer.summary.loc["Recommended", "floor_chance"] >= 0.95
    assert answer.summary.loc["Risk neutral", "floor_chance"] < 0.95


@pytest.mark.parametrize("changes", [{}, {"equity_budget": 2e7}, {"criterion": "floor"}])
def test_nothing_clears_the_cost_of_capital(make, changes):
    case = make(discount_rate=0.3, **changes)
    answer = case.recommend()
    assert answer.verdict.startswith("Back no project: none earns the cost of capital of 30%")
    assert not answer.decision[["share", "stake", "clears"]].any(axis=None)
    assert "Recommended" not in answer.mixes.index
    assert answer.pooled_irr.empty
    assert answer.decision.loc["Bold", "needed_price"] == case.bid("Bold").value


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"criterion": "floor", "floor_return": 0.2}, "no mix was found"),
        ({"discount_rate": 0.11, "limits": "group,min_share\nsun,0.9\n"}, "within the limits the best mix"),
        ({"equity_budget": 1000, "whole_projects": "yes"}, "fits within the budget"),
        ({"equity_budget": 1e7, "discount_rate": 0.11, "risk_aversion": 50}, "pays for its risk"),
    ],
)
def test_a_refusal_names_its_reason(make, changes, reason):
    assert reason in make(**changes).recommend().verdict


def test_aversion_to_risk_does_not_choose_a_mix_that_misses_the_target(make):
    answer = make(discount_rate=0.11, risk_aversion=50).recommend()
    assert answer.summary.loc["Safest", "mean_irr"] < 0.11
    assert answer.summary.loc["Recommended", "mean_irr"] == pytest.approx(0.11, abs=2e-5)
    assert any("holds 'Steady'" in caution or "'Steady', " in caution for caution in answer.cautions)


@pytest.mark.parametrize("changes", [{}, {"criterion": "floor"}, {"equity_budget": 1e9, "paths": 1}])
def test_one_riskless_project_is_backed_at_its_bid(make, changes):
    case = make(HEADER + "Only,,5,0.2,700,25,\n", None, **changes)
    answer = case.recommend()
    assert answer.decision.loc["Only", ["share", "stake", "chance"]].to_list() == [1, 1, 1]
    assert f"Bid at least {case.bid('Only').value:.2f} for Only, in CHF/MWh" in answer.verdict


@pytest.mark.slow
def test_thirty_whole_projects(make):
    rows = "".join(f"P{n},{'wind' if n % 2 else 'sun'},{5 + n},0.3,900,10,{58 + n / 2}\n" for n in range(30))
    case = make(HEADER + rows, equity_budget=1.5e8, whole_projects="yes", criterion="floor")
    decision = case.recommend().decision
    assert set(decision["stake"]) == {0, 1}
    assert 1.3e8 < decision["equity"].sum() <= 1.5e8


def test_faults_in_the_limits_are_reported_together(make):
    limits = "group,min_share,max_share,min_stake\nsun,0.6,0.4,\nBold,,,2\n"
    with pytest.raises(InputError) as refusal:
        make(limits=limits, min_npv=5, whole_projects="yes")
    for words in ("5 problem", "above max_share", "above max_stake", "equity_budget"):
        assert words in str(refusal.value)
    with pytest.raises(InputError, match="Did you mean 'wind'"):
        make(limits="group,max_share\nwnd,0.5\n")


@pytest.mark.parametrize("budget", [{}, {"equity_budget": 1e7}])
def test_limits_in_conflict_are_an_error_and_not_a_verdict(make, budget):
    with pytest.raises(InfeasibleError, match="share of"):
        make(limits="group,min_share\nwind,0.7\nsun,0.7\n", **budget).recommend()


def test_a_forced_stake_under_the_floor_is_refused_in_the_words_of_the_case(make):
    case = make(limits="group,min_stake\nBold,1\n", equity_budget=2e7, criterion="floor", floor_return=0.2)
    with pytest.raises(InfeasibleError, match=r"earn 0\.2 .* min_stake"):
        case.recommend()


def test_part_of_a_whole_project_is_refused(make):
    with pytest.raises(InputError, match="whole_projects needs a whole number"):
        make(limits="group,max_stake\nBold,0.5\n", equity_budget=2e7, whole_projects="yes")


def test_projects_that_never_repay_are_said_to(make):
    projects = HEADER + "A,wind,10,0.4,1000,10,0\nB,sun,20,0.2,600,10,0\n"
    answer = make(projects).recommend()
    assert answer.verdict.startswith("Back no project: none repays")
    assert (answer.decision["needed_price"] > 0).all()


def test_at_the_price_needed_a_project_earns_the_target_with_the_stated_confidence(make):
    case = make(confidence=0.8)
    irr = case.simulate(prices=case.recommend().decision["needed_price"]).irr
    assert ((irr > 0.08 - 1e-5).mean() >= 0.8).all()
    assert ((irr > 0.08 + 1e-5).mean() < 0.8).all()


def test_a_much_safer_mix_is_pointed_out_and_its_setting_gives_it(make):
    case = make(HEADER + "Bold,wind,10,0.4,1000,10,56\nSteady,sun,20,0.2,600,10,63\n", risk_aversion=0)
    bold = case.recommend()
    (caution,) = (caution for caution in bold.cautions if "much safer" in caution)
    safer = case.replace(risk_aversion=float(caution.split()[-1].rstrip("."))).recommend()
    change = safer.summary.loc["Recommended"] - bold.summary.loc["Recommended"]
    assert -0.01 <= change["mean_irr"] < 0
    assert change["tail_irr"] >= 0.03
    assert not any("much safer" in caution for caution in safer.cautions)


def test_a_likely_miss_and_a_floor_that_is_no_rule_are_pointed_out(make):
    cautions = " ".join(make(discount_rate=0.11, floor_return=0.05, risk_aversion=0).recommend().cautions)
    assert "earns the target in only 70%" in cautions
    assert "set criterion to floor" in cautions


@pytest.mark.slow
@pytest.mark.parametrize("floor", [0.05, 0.07, 0.085])
def test_whole_projects_above_a_floor_are_the_best_of_all_subsets(make, floor):
    answer = make(
        equity_budget=2.3e7, whole_projects="yes", criterion="floor", floor_return=floor
    ).recommend()
    equity, irr = answer.returns.equity.mean().to_numpy(), answer.returns.irr.to_numpy()
    allowed = [
        held
        for held in map(np.array, product([0, 1], repeat=3))
        if equity @ held <= 2.3e7 and (((irr - floor) * equity) @ held >= 0).mean() >= 0.95
    ]
    best = max(allowed, key=lambda held: (irr.mean(axis=0) - 0.08) * equity @ held)
    assert answer.decision["stake"].to_list() == best.tolist()


def test_on_the_whole_budget_the_frontier_trades_mean_for_safety(make):
    answer = make(equity_budget=4e7, risk_aversion=5).recommend()
    chosen, bold = answer.summary.loc["Recommended"], answer.summary.loc["Risk neutral"]
    income = answer.returns.irr.mean() @ answer.decision["equity"] + 0.08 * (4e7 - chosen["equity"])
    assert chosen["budget_irr"] == pytest.approx(income / 4e7)
    assert chosen["budget_irr"] < bold["budget_irr"]
    assert answer.frontier["budget_irr"].diff().max() <= 1e-9
    assert answer.frontier["budget_tail_irr"].diff().min() >= -1e-9
    assert "out of CHF 40 million" in answer.verdict
    assert any("stays unspent" in caution for caution in answer.cautions)


def test_the_budget_binds_on_all_that_the_owners_put_in(make):
    header = (
        "name,capacity_mw,capacity_factor,investment_per_kw,life_years,price_per_mwh,fixed_om_per_kw_year\n"
    )
    loans = pd.DataFrame([{"debt_share": 0.9, "interest_rate": 0.05, "repayment_years": 8}])
    case = make(header + "Plant,100,0.35,1400,25,60,40\n", None, equity_budget=2e7).replace(loans=loans)
    yearly = case.equity_flows("Plant").iloc[0].groupby(lambda month: month // 12).sum()
    paid = -yearly[yearly < 0].sum()
    assert paid == pytest.approx(53e6, rel=0.01)

    answer = case.recommend()
    row = answer.decision.loc["Plant"]
    assert row["stake"] * paid == pytest.approx(2e7) == row["equity"] + row["cash_calls"]
    assert row["breach_chance"] == 1
    assert "CHF 14.7 million later" in answer.verdict
    assert "earn at least" not in answer.verdict
    said = " ".join(answer.cautions)
    assert "(DSCR) falls below" in said
    assert "CHF 53.2 million in all" in said
    assert "unspent" not in said
    assert case.replace(whole_projects="yes").recommend().verdict.startswith("Back no project")


def best_score(answer, candidates, aversion):
    npv = answer.returns.npv.to_numpy()
    scores = (npv @ candidates.T).mean(axis=0) - aversion * worst_mean(-npv @ candidates.T)
    return scores.max()


@pytest.mark.slow
@pytest.mark.parametrize(("budget", "aversion"), [(None, 0.5), (None, 3), (1.2e7, 0), (1.2e7, 0.6)])
def test_no_stakes_on_a_grid_have_a_better_npv_against_its_cvar(make, budget, aversion):
    answer = make(criterion="npv", risk_aversion=aversion).replace(equity_budget=budget).recommend()
    grid = np.array(list(product(np.linspace(0, 1, 26), repeat=3)))
    allowed = grid[grid @ answer.returns.equity.mean() <= (budget or np.inf)]
    stakes, best = answer.decision[["stake"]].to_numpy().T, best_score(answer, allowed, aversion)
    assert best - 1e4 <= best_score(answer, stakes, aversion) <= 1.05 * best
    assert answer.decision["equity"].sum() <= (budget or np.inf) * (1 + 1e-9)
    tail = -worst_mean(-answer.returns.npv @ answer.decision["stake"])
    assert answer.summary.loc["Recommended", "tail_npv"] == pytest.approx(tail)


def test_npv_prefers_the_large_long_project_and_a_choice_by_irr_says_so(make):
    header = HEADER.replace("\n", ",exclusive_group\n")
    case = make(header + "Quick,,2,0.4,1000,4,120,Hill\nLarge,,20,0.4,1000,25,45,hill\n", None)
    by_irr, by_npv = case.recommend(), case.replace(criterion="npv").recommend()
    assert by_irr.decision["stake"].to_list() == [1, 0]
    assert by_npv.decision["stake"].to_list() == [0, 1]
    assert any("A choice by NPV backs all of Large" in caution for caution in by_irr.cautions)


SITES = HEADER.replace("\n", ",exclusive_group\n") + "".join(
    f"P{n},wind,{8 + 2 * n},0.4,1000,10,{57 - n / 3:.2f},{site}\n" for n, site in enumerate([*"AAABB", ""])
)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"risk_aversion": 1},
        {"equity_budget": 3e7},
        {"equity_budget": 3e7, "whole_projects": "yes", "criterion": "npv"},
        {"criterion": "npv"},
        {"criterion": "floor", "floor_return": 0.07},
    ],
)
def test_one_project_of_a_site_is_backed_and_it_is_the_best_one(make, changes):
    case = make(SITES, OVERRUNS.split("sun")[0], **changes)
    answer = case.recommend()
    for mixes in (answer.mixes, answer.frontier_mixes, answer.decision[["stake", "fresh_share"]].T):
        assert ((mixes > 0).T.groupby(case["projects"]["exclusive_group"]).sum() <= 1).all(axis=None)

    def score(chooser, stakes):
        row = choice.scores(chooser, stakes.to_frame().T, answer.returns).iloc[0]
        mean, tail = row[["npv", "tail_npv"] if chooser.by_npv else ["budget_irr", "budget_tail_irr"]]
        return mean + (case.settings.criterion != "floor") * case.settings.risk_aversion * tail

    whole, found = Chooser.of(case, answer.returns), []
    for kept in product(["P0", "P1", "P2"], ["P3", "P4"], ["P5"]):
        tables = {name: getattr(answer.returns, name)[list(kept)] for name in ("irr", "npv")}
        part = replace(
            whole,
            projects=whole.projects.loc[list(kept)],
            returns=replace(answer.returns, **tables),
            equity=whole.equity[list(kept)],
        )
        if (stakes := part.best().reindex(whole.equity.index, fill_value=0)).any():
            found.append(score(whole, stakes))
    assert score(whole, answer.decision["stake"]) == pytest.approx(max(found), rel=1e-4)


@pytest.mark.parametrize(
    ("limits", "budget"),
    [
        ("group,min_share\nP0,0.1\nP1,0.1\n", {}),
        ("group,min_stake\nP0,0.1\nP1,0.1\n", {"equity_budget": 1e8}),
    ],
)
def test_limits_that_need_two_projects_of_one_site_are_refused(make, limits, budget):
    with pytest.raises(InfeasibleError, match="exclude each other"):
        make(SITES, None, limits, **budget).recommend()
