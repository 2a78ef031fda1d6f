"""Projects on a market with model error and storage, and the hindsight test on a long record."""

import resource
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path

import numpy as np

import genfolio
from benchmarks.measure import ROOT, Group, Target, duration, peak_megabytes
from genfolio import _running

_PROJECTS_SECONDS, _MEGABYTES, _HINDSIGHT_SECONDS, _SILENT_SECONDS = 20, 1000, 60, 15


def run() -> Group:
    sys.path.insert(0, str(ROOT / "tests"))
    markets, cases = import_module("hourly_markets"), import_module("project_cases")
    with tempfile.TemporaryDirectory() as folder:
        settings = {"hourly_case": "portugal_hourly", "start_year": 2026, "paths": 2000}
        case = cases.written(Path(folder), settings, projects=[_project(n) for n in range(10)])
        start = time.perf_counter()
        case.simulate()
        projects = time.perf_counter() - start
        memory = peak_megabytes(resource.getrusage(resource.RUSAGE_SELF))

        record = markets.synthetic_record(7, growth={"solar": 1.2})
        market, reports = markets.hourly_case(Path(folder, "market"), record), [time.perf_counter()]
        with _running.listening(lambda *_: reports.append(time.perf_counter())):
            outcomes = len(market.hindsight())
        reports.append(time.perf_counter())
    hindsight, silent = reports[-1] - reports[0], np.diff(reports).max()
    pressures = genfolio.read_case("portugal_hourly")._pressures([2030]).loc[2030]
    work = f"Ten hourly projects of 2,000 paths, with {pressures['power_mw']:,.0f} MW of storage"
    rows = [
        {"work": work, "time": duration(projects), "peak memory": f"{memory:,.0f} MB"},
        {"work": f"`hindsight` on seven years, {outcomes} outcomes", "time": duration(hindsight)},
    ]
    targets = [
        Target(
            work,
            f"{_PROJECTS_SECONDS} s and 1 GB",
            f"{duration(projects)} and {memory:,.0f} MB",
            projects < _PROJECTS_SECONDS and memory < _MEGABYTES,
        ),
        Target(
            "`hindsight` on seven years",
            f"{_HINDSIGHT_SECONDS} s, with progress every {_SILENT_SECONDS} s",
            f"{duration(hindsight)}, with progress every {duration(silent)}",
            hindsight < _HINDSIGHT_SECONDS and silent < _SILENT_SECONDS,
        ),
    ]
    method = (
        "The projects are four wind farms, four solar plants, a hybrid and a battery, each of 25 years and "
        "partly sold at spot, on `portugal_hourly`. The time includes simulating that market and settling "
        f"its storage, which ends {pressures['gap']:.2%} from its equilibrium and must be within 1%. The "
        "record is made up, and its time includes reading it."
    )
    return Group("Bands and storage", method, rows, targets, pressures["gap"] < 0.01)


def _project(number: int) -> dict:
    source, factor, investment = ("wind", 0.3, 1350) if number % 2 else ("solar", 0.22, 650)
    row = {"name": f"Project {number}", "capacity_mw": 40 + 10 * number, "life_years": 25}
    battery = {"battery_hours": 4, "battery_investment_per_kwh": 170}
    if number == 9:
        return row | battery | {"capacity_factor": 0, "investment_per_kw": 100}
    row |= {"hourly_source": source, "capacity_factor": factor, "investment_per_kw": investment}
    row |= {"price_per_mwh": 50, "contracted_share": 0.5}
    return row | battery | {"battery_mw": 50, "connection_mw": 100} if number == 8 else row
