"""Long work: progress reports, and simulations split into chunks that any executor can run."""

import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import closing, contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from genfolio import _checks

Progress = Callable[[str, float], None]
"""Called with what is being done and the share of it that is finished, from 0 to 1."""

Result = TypeVar("Result")

_SECONDS_BETWEEN_REPORTS = 1.0
_LISTENER: ContextVar[Progress | None] = ContextVar("listener", default=None)
_PULSE: ContextVar[Callable[[], None]] = ContextVar("pulse", default=lambda: None)


@contextmanager
def listening(progress: Progress) -> Iterator[None]:
    """Hear from work that has no progress argument, such as the reading of a file that a case names."""
    token = _LISTENER.set(progress)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def announce(stage: str, done: float) -> None:
    if listener := _LISTENER.get():
        listener(stage, done)


@contextmanager
def step(progress: Progress | None, stage: str, done: float) -> Iterator[None]:
    """Work of unknown length, such as a solver's: its report is repeated as long as it calls `pulse`."""
    due = 0.0

    def report() -> None:
        nonlocal due
        if progress is not None and time.monotonic() >= due:
            progress(stage, done)
            due = time.monotonic() + _SECONDS_BETWEEN_REPORTS

    report()
    token = _PULSE.set(report)
    try:
        yield
    finally:
        _PULSE.reset(token)


def pulse() -> None:
    _PULSE.get()()


def in_chunks(
    work: Callable[[slice, np.random.Generator], Result],
    paths: int,
    *,
    chunk: int,
    rng: _checks.Seed,
    executor: Executor | None = None,
    progress: Progress | None = None,
    stage: str = "Simulating",
) -> Iterator[Result]:
    """Yield work(rows, generator) for each chunk of paths, in order.

    Each chunk has a random stream of its own, so results depend on rng and chunk but not on the executor
    or its workers. For other processes, work must be picklable: a module's function or a partial of one.
    """
    rows = [slice(start, min(start + chunk, paths)) for start in range(0, paths, chunk)]
    entropy = _checks.generator(rng).integers(2**63, size=2).tolist()
    streams = map(np.random.default_rng, np.random.SeedSequence(entropy).spawn(len(rows)))
    report, done = progress or (lambda _stage, _done: None), 0.0
    results = mapped(executor, work, rows, streams, waiting=lambda: report(stage, done))
    with closing(results):
        for part, result in zip(rows, results, strict=True):
            done = part.stop / paths
            report(stage, done)
            yield result


def mapped(
    executor: Executor | None,
    work: Callable[..., Result],
    *arguments: Iterable[Any],
    waiting: Callable[[], None] = pulse,
    queued: int | None = None,
) -> Generator[Result, None, None]:
    """Like `map`, on the executor if there is one. waiting is called each second that a result is awaited."""
    if executor is None or not hasattr(executor, "submit"):  # a pool that offers only map will do
        yield from (map if executor is None else executor.map)(work, *arguments)
        return
    # A short queue bounds both the memory of unread results and the work that outlives an interruption.
    queued = queued or 2 * (getattr(executor, "_max_workers", None) or max(os.cpu_count() or 1, 16))
    tasks, futures = zip(*arguments, strict=False), deque[Future[Result]]()
    try:
        while True:
            futures.extend(executor.submit(work, *task) for task in islice(tasks, queued - len(futures)))
            if not futures:
                return
            while not _finished(futures[0]):
                waiting()
            yield futures.popleft().result()
    finally:
        for future in futures:
            future.cancel()


def _finished(future: Future) -> bool:
    """Waits only briefly, since on Windows Ctrl-C does not interrupt a wait."""
    try:
        future.exception(_SECONDS_BETWEEN_REPORTS)
    except TimeoutError:
        return False
    return True
