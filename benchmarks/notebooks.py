"""Every notebook, headless, to HTML."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import ROOT, Group, Target, duration, peak_megabytes

# The time allowed, by first and last notebook.
_SECONDS = {(0, 5): 90, (6, 7): 40, (8, 9): 120, (10, 12): 120, (13, 13): None, (14, 16): None}
_SECONDS |= {(17, 17): 60, (18, 18): 60, (19, 19): None}


def run() -> Group:
    paths = sorted((ROOT / "notebooks").glob("*.ipynb"))
    rows, targets, total, largest = [], [], 0.0, 0.0
    for (first, last), limit in _SECONDS.items():
        seconds, megabytes = _convert([path for path in paths if first <= int(path.name[:2]) <= last])
        total, largest = total + seconds, max(largest, megabytes)
        span = f"{first:02} to {last:02}" if last > first else f"{first:02}"
        rows.append(
            {"notebooks": span, "wall time": duration(seconds), "peak memory": f"{megabytes:,.0f} MB"}
        )
        if limit:
            targets.append(Target(f"Notebooks {span}", f"{limit} s", duration(seconds), seconds <= limit))
    targets += [
        Target(f"`make run`, {len(paths)} notebooks", "6 minutes", duration(total), total <= 360),
        Target("Memory of any notebook", "1 GB", f"{largest:,.0f} MB", largest <= 1000),
    ]
    method = (
        "One call of `nbconvert --execute --to html` for each study, which runs its notebooks one after "
        "another. A time includes the start of each kernel, and that of nbconvert, which `make run` pays "
        "only once. Memory is the peak resident size of the largest process."
    )
    return Group("Notebooks", method, rows, targets)


def _convert(paths: list[Path]) -> tuple[float, float]:
    """Seconds and megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        options = ["--execute", "--to=html", "--log-level=ERROR", f"--output-dir={folder}"]
        start = time.perf_counter()
        with subprocess.Popen([sys.executable, "-m", "nbconvert", *options, *paths]) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError("A notebook failed; nbconvert's message is above.")
        return time.perf_counter() - start, peak_megabytes(usage)
