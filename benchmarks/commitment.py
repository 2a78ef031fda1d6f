"""A thermal plant's starts: dynamic programming against a mixed-integer programme."""

import sys
from importlib import import_module

import genfolio
from benchmarks.measure import ROOT, Group, Target, duration, multiple, timed
from genfolio.market._merit import commitment

_YEARS, _SOLVED, _GOAL = 500, 3, 50
_COST, _START, _LEAST = 95, 60, 4


def run() -> Group:
    sys.path.insert(0, str(ROOT / "tests"))
    reference = import_module("commitment_reference")
    margins = genfolio.read_case("portugal_hourly").simulate(_YEARS)["price"] - _COST
    ours, running = timed(lambda: commitment(margins.T.copy(), _START, _LEAST))
    some, best = timed(lambda: [reference.programme(year, _START, _LEAST) for year in margins[:_SOLVED]])
    theirs = some * _YEARS / _SOLVED
    miss = max(abs(reference.earned(running[:, n], margins[n], _START) / x - 1) for n, x in enumerate(best))
    work = f"{_YEARS} years of a thermal plant's starts"
    times = {"genfolio": duration(ours), "HiGHS": duration(theirs), "ratio": multiple(theirs / ours)}
    method = (
        f"The plant runs at {_COST} per MWh, pays {_START} per MW to start, and runs for at least {_LEAST} "
        f"hours, on simulated prices of `portugal_hourly`. The programme solves {_SOLVED} of the years, and "
        "its time is scaled to them all. The margins must agree within 0.5%."
    )
    target = Target(work, f"{_GOAL}× a mixed-integer programme", times["ratio"], theirs / ours >= _GOAL)
    rows = [{"work": work, **times, "difference": f"{miss:.2%}"}]
    return Group("Starts of a thermal plant", method, rows, [target], miss < 0.005)
