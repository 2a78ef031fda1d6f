"""Run groups of measurements, each in a fresh process. A whole run writes docs/performance.md."""

import argparse
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks import page
from benchmarks.measure import ROOT, Group, run_group

GROUPS = (
    "cvar",
    "irr",
    "option",
    "frontier",
    "paths",
    "reading",
    "battery",
    "hourly",
    "bands",
    "commitment",
    "capacities",
    "study",
    "whole",
    "sizes",
    "scaling",
    "widgets",
    "notebooks",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"{', '.join(GROUPS)} (default: all)")
    parser.add_argument(
        "--output", type=Path, help="the page to write; named groups are otherwise only printed"
    )
    options = parser.parse_args()
    if unknown := sorted(set(options.groups) - set(GROUPS)):
        parser.error(f"there is no group {unknown[0]!r}; choose from {', '.join(GROUPS)}")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    groups = []
    for name in options.groups or GROUPS:
        groups.append(_in_fresh_process(name))
        print(page.section(groups[-1]), flush=True)
    if options.output or not options.groups:
        (options.output or ROOT / "docs" / "performance.md").write_text(page.whole(groups), encoding="utf-8")
    # A missed target may be the machine's doing. Answers that disagree never are.
    return int(not all(group.answers_agree for group in groups))


def _in_fresh_process(name: str) -> Group:
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(run_group, name).result()


if __name__ == "__main__":
    sys.exit(main())
