"""A choice among many whole projects that are nearly alike, the hardest kind for branch and bound."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import genfolio
from benchmarks.measure import Group, Target, duration

_COUNT, _PATHS, _SECONDS = 200, 2000, 60


def run() -> Group:
    with tempfile.TemporaryDirectory() as folder:
        case, stages = _alike(Path(folder)), []
        start = time.perf_counter()
        best = case.recommend(progress=lambda stage, _: stages.append((time.perf_counter(), stage)))
        took = time.perf_counter() - start
    lasted = pd.Series(np.diff([start, *(moment for moment, _ in stages)]), [stage for _, stage in stages])
    row = {
        "backed": f"{best.decision['stake'].sum():.0f} of {_COUNT}",
        "time": duration(took),
        "of it, choosing": duration(lasted.filter(regex="Choosing|Comparing").sum()),
        "gap left": next((said for said in best.cautions if "whole units" in said), "under 0.1%"),
    }
    method = (
        f"`recommend` on {_COUNT} projects whose sizes, costs and prices differ by a few percent, with "
        f"{_PATHS} paths and a budget for two fifths of them. It includes the bids, the frontier and the "
        "fresh sample."
    )
    goal = Target(
        f"A choice among {_COUNT} alike whole projects", f"{_SECONDS} s", duration(took), took < _SECONDS
    )
    return Group("Whole projects", method, [row], [goal])


def _alike(folder: Path) -> genfolio.cases.ProjectsCase:
    between = np.random.default_rng(1).uniform
    projects = pd.DataFrame(
        {
            "name": [f"Farm {number}" for number in range(_COUNT)],
            "capacity_mw": between(45, 55, _COUNT).round(1),
            "capacity_factor": 0.35,
            "capacity_factor_p90": 0.32,
            "investment_per_kw": between(1370, 1430, _COUNT).round(),
            "life_years": 20,
            "price_per_mwh": between(59, 61, _COUNT).round(2),
        }
    )
    settings = {"kind": "projects", "format": 1, "currency": "EUR", "discount_rate": 0.08, "paths": _PATHS}
    settings |= {"whole_projects": "yes", "equity_budget": 0.4 * _COUNT * 70e6}
    projects.to_csv(folder / "projects.csv", index=False)
    pd.Series(settings, name="value").rename_axis("setting").to_csv(folder / "case.csv")
    return genfolio.read_case(folder)
