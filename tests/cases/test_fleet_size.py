"""Large fleets: the cone programme against the exact optimiser, and progress during a solve."""

import numpy as np
import pandas as pd
import pytest

from genfolio import InfeasibleError, _running
from genfolio.cases._fleet import choice
from made_up import fleet, plant


def large(folder, seed, settings=(), **tables):
    rng = np.random.default_rng(seed)

    def row(number):
        kind = ("thermal", "river", "steady", "steady")[number % 4]
        low, high = [(None, None), (None, 150), (40, 130), (100, 100)][rng.integers(4)]
        cells = {"investment_per_kw": rng.uniform(900, 1_500), "min_mw": low, "max_mw": high, "group": kind}
        return plant(
            f"P{number}", kind, tariff_per_mwh=rng.uniform(40, 70) if number % 4 == 3 else None, **cells
        )

    limits = [{"group": "thermal", "min_share": 0.2}, {"group": "river", "max_share": 0.3}]
    return fleet(folder, [row(number) for number in range(16)], settings, limits=limits, **tables)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "settings", "contracts"),
    [
        (1, {}, []),
        (2, {"objective": "least_risk", "budget": 0}, []),
        (3, {"total_mw": 1_900, "max_risk": 0.1}, [{"name": "Sale", "price_per_mwh": 55, "max_mw": 500}]),
    ],
)
def test_the_cone_programme_agrees_with_the_exact_optimiser(tmp_path, monkeypatch, seed, settings, contracts):
    case = large(tmp_path, seed, settings, **{"contracts": contracts} if contracts else {})
    quick = case.recommend()
    monkeypatch.setattr(choice, "_MOST_EXACT", 99)
    exact = case.recommend()
    assert quick.fleets[["mw", "mean", "risk"]].to_numpy() == pytest.approx(
        exact.fleets[["mw", "mean", "risk"]].to_numpy(), rel=1e-5, abs=1e-5
    )
    assert quick.frontier.risk.iloc[0] == pytest.approx(exact.frontier.risk.iloc[0], abs=1e-5)
    assert quick.frontier.mean.iloc[-1] == pytest.approx(exact.frontier.mean.iloc[-1], abs=1e-5)
    plants, chosen = case["plants"], quick.decision["chosen_mw"]
    assert chosen.between(plants["min_mw"].fillna(0), plants["max_mw"].fillna(np.inf)).all()


@pytest.mark.slow
def test_a_large_fleet_says_which_target_is_within_reach(tmp_path):
    case = large(tmp_path, 1)
    run = case.simulate()
    estimates = run.plants["mean"], run.covariance
    least = case.choose(*estimates).frontier.risk.iloc[0]
    with pytest.raises(InfeasibleError, match=f"least risk attainable within the limits is {least:.6g}"):
        case.replace(max_risk=least / 2).choose(*estimates)
    assert case.replace(max_risk=least).choose(*estimates).fleets["risk"]["chosen"] == pytest.approx(
        least, 1e-4
    )
    with pytest.raises(InfeasibleError, match=r"share of MW in river.*min_mw and max_mw"):
        case.replace(limits=pd.DataFrame([{"group": "river", "max_share": 0.001}])).recommend()


def test_progress_is_reported_from_inside_a_solve_and_can_stop_it(tmp_path, monkeypatch):
    monkeypatch.setattr(_running, "_SECONDS_BETWEEN_REPORTS", 0)
    stages = []

    def stop(stage, done):
        stages.append((stage, done))
        if stages.count(("Tracing the frontier", 0)) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        large(tmp_path, 1).recommend(progress=stop)
    assert stages[-3:] == [("Tracing the frontier", 0)] * 3
