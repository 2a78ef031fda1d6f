"""Linear programmes in HiGHS, kept for warm re-solves, and the one function that runs them."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import highspy
import numpy as np
from numpy.typing import NDArray

from genfolio._checks import Floats
from genfolio._errors import SolverError
from genfolio._running import pulse

# Progress and Ctrl-C during a call to a compiled solver, when Python would otherwise wait for its end.


@contextmanager
def interruption() -> Iterator[Callable[[], bool]]:
    """Yields a test for the solver's callback: whether to stop. The interrupt itself is raised on leaving.

    It is held back because an exception inside a callback is swallowed, or leaves the solver in disorder.
    So is an exception from the caller's progress function.
    """
    handler, pressed, raised = signal.getsignal(signal.SIGINT), list[tuple](), list[BaseException]()

    def must_stop() -> bool:
        try:
            pulse()
        except BaseException as error:
            raised.append(error)
        return bool(pressed or raised)

    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        handler = None
    else:
        signal.signal(signal.SIGINT, lambda *how: pressed.append(how))
    try:
        yield must_stop
    finally:
        if handler is not None:
            signal.signal(signal.SIGINT, handler)
            if pressed:
                handler(*pressed[0])
    if raised:
        raise raised[0]


# Linear programmes in HiGHS, built from dense arrays and kept for warm re-solves.

Status = highspy.HighsModelStatus
TOLERANCE = 1e-9  # on data scaled to about 1
_QUICK_ENTRIES = 50_000


def solver(**options: bool | float | str) -> highspy.Highs:
    """A silent, empty model with these options of HiGHS."""
    highs = highspy.Highs()
    # Presolve would discard the basis, and blur infeasible with unbounded.
    usual: dict[str, bool | float | str] = {
        "output_flag": False,
        "presolve": "off",
        "primal_feasibility_tolerance": TOLERANCE,
    }
    for name, value in (usual | options).items():
        highs.setOptionValue(name, value)
    return highs


def programme(low: Floats, high: Floats) -> highspy.Highs:
    """A minimisation that has rows with these ends, and no columns yet."""
    tolerances = ("dual_feasibility_tolerance", "mip_feasibility_tolerance", "mip_rel_gap", "mip_abs_gap")
    highs = solver(small_matrix_value=1e-12, **dict.fromkeys(tolerances, TOLERANCE))
    highs.addRows(len(low), low, high, 0, np.zeros(len(low), np.int32), positions(0), np.zeros(0))
    return highs


def add_columns(highs: highspy.Highs, columns: Floats, cost: Floats, lower: Floats, upper: Floats) -> None:
    """Add a column for each row of columns."""
    count, height = columns.shape
    places = np.tile(positions(height), count)
    highs.addCols(count, cost, lower, upper, columns.size, positions(count) * height, places, columns.ravel())


def make_whole(highs: highspy.Highs, columns: NDArray[np.integer]) -> None:
    """Require these columns to be whole numbers."""
    if len(columns):
        highs.changeColsIntegrality(len(columns), columns.astype(np.int32), np.ones(len(columns), np.uint8))
        highs.setOptionValue("presolve", "on")


def run(highs: highspy.Highs) -> Status:
    """Solve, to kOptimal, kInfeasible or kUnbounded."""
    for _ in range(2):
        status = attempt(highs)
        if status in (Status.kOptimal, Status.kInfeasible, Status.kUnbounded):
            return status
        highs.clearSolver()  # a cold start without presolve settles what the first run left open
        highs.setOptionValue("presolve", "off")
    raise SolverError(
        f"HiGHS stopped with the status {highs.modelStatusToString(status)!r}. Look for inputs or limits "
        "of very different sizes, or for whole units that nothing bounds."
    )


def attempt(highs: highspy.Highs, *, brief: bool = False) -> Status:
    """Run to whatever status. Ctrl-C stops it, unless it is small or the caller knows it to be brief."""
    pulse()
    if brief or (highs.getNumNz() < _QUICK_ENTRIES and highs.getOptionValue("presolve")[1] == "off"):
        highs.run()
        return highs.getModelStatus()
    with interruption() as pressed:
        events = (highs.cbSimplexInterrupt, highs.cbMipInterrupt)
        for event in events:
            event.subscribe(lambda call: call.interrupt(pressed()))
        highs.run()
        for event in events:
            event.clear()
    return highs.getModelStatus()


def positions(count: int) -> NDArray[np.int32]:
    return np.arange(count, dtype=np.int32)
