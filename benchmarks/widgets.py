"""From a control's new value to a new picture, for every explorer of every notebook."""

import statistics
import sys
import time
from importlib import import_module
from typing import Any

from benchmarks.measure import ROOT, Group, Target, duration

_LIMIT = 0.5


def run() -> Group:
    sys.path.insert(0, str(ROOT / "tests"))
    runner = import_module("notebook_runner")
    rows, medians = [], {}
    for path in runner.NOTEBOOKS:
        for number, explorer in enumerate(runner.run(path).explorers, start=1):
            row = {"notebook": path.stem, "explorer": str(number), "controls": str(len(explorer.controls))}
            if explorer.progress is not None:
                rows.append(row | {"median": "behind a button"})
                continue
            times = [_redraw(explorer) for _ in runner.moves(explorer)]
            medians[path.stem, number] = median = statistics.median(times)
            rows.append(row | {"median": duration(median), "slowest": duration(max(times))})
    (notebook, _), slowest = max(medians.items(), key=lambda item: item[1])
    target = Target(
        f"Each of {len(medians)} widgets, from release to new figure",
        f"median under {_LIMIT} s",
        f"{duration(slowest)} at most, in notebook {notebook[:2]}",
        slowest < _LIMIT,
    )
    method = (
        "Each control is moved once to each of its ends. A time covers the computation, the drawing and "
        "the encoding of the picture, but not its passage to the browser. Work behind a button shows a "
        "progress bar and has no target."
    )
    return Group("Widgets", method, rows, [target])


def _redraw(explorer: Any) -> float:
    start = time.perf_counter()
    explorer.redraw()
    return time.perf_counter() - start
