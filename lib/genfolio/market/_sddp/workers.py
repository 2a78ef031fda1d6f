"""Short pieces of SDDP's work, here or on an executor, with a sign of life between them."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import closing
from typing import TypeVar

import numpy as np

from genfolio._checks import Floats
from genfolio._running import Progress, mapped

Result = TypeVar("Result")

_MOST_SOLVES, _FEWEST_SOLVES, _PLANT_SOLVES = 256, 16, 2048  # in one piece, which should take under a second
_SECONDS_BETWEEN_REPORTS = 1.0


class Workers:
    """Pieces are fixed by the problem, each on a model of its own, so no result depends on the executor."""

    def __init__(self, executor: Executor | None, progress: Progress | None, doing: str) -> None:
        self._executor, self._progress = executor, progress
        self._status, self._reported = (doing, 0.0), time.monotonic()

    def report(self, doing: str, done: float) -> None:
        self._status, self._reported = (doing, done), time.monotonic()
        if self._progress is not None:
            self._progress(doing, done)

    def map(self, work: Callable[[Floats], Result], pieces: Sequence[Floats]) -> list[Result]:
        results = []
        executor = self._executor if len(pieces) > 1 else None
        with closing(mapped(executor, work, pieces, waiting=self.alive, queued=len(pieces))) as finished:
            for result in finished:
                results.append(result)
                self.alive()
        return results

    def alive(self, *_: object) -> None:
        """Repeat the last report, if it is no longer recent."""
        if time.monotonic() > self._reported + _SECONDS_BETWEEN_REPORTS:
            self.report(*self._status)


def in_pieces(rows: Floats, plants: int) -> list[Floats]:
    """Rows to solve for, in an even number of pieces unless one is enough."""
    count = math.ceil(len(rows) / np.clip(_PLANT_SOLVES // plants, _FEWEST_SOLVES, _MOST_SOLVES))
    return np.array_split(rows, count + (count > 1) * count % 2)
