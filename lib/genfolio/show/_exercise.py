"""An exercise whose worked answer stays folded, and whose check does not give the answer away."""

import contextlib
import html
import io
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from IPython.display import display

_TOLERANCE = 0.02


def exercise(*, within: float | None = None) -> Callable[[Callable[[], Any]], "_Exercise"]:
    """Decorates a solution, which prints its reasoning and returns the answer. It gives `.check(answer)`.

    The solution runs at once, and what it prints is shown folded. An answer is a number, a name, True or
    False, or a tuple or set of these. A number is right within 2%, or within the absolute amount given.
    """

    def solved(solution: Callable[[], Any]) -> _Exercise:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            answer = solution()
        worked = printed.getvalue().rstrip()
        text = f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(worked)}</pre>'
        folded = f'<details class="genfolio-solution"><summary>Worked answer</summary>{text}</details>'
        display({"text/html": folded, "text/plain": worked}, raw=True)
        return _Exercise(answer, within)

    return solved


class _Exercise:
    def __init__(self, answer: Any, within: float | None) -> None:
        self._answer, self._within = answer, within

    def check(self, answer: Any) -> None:
        if answer is None:
            print("Put your answer in place of None, and run this cell again.")
        elif self._is_right(answer, self._answer):
            print("That is right.")
        else:
            print("That is not right yet. Check the unit that is asked for, and then read the hint.")

    def _is_right(self, given: Any, right: Any) -> bool:
        if isinstance(right, set | tuple):
            if not isinstance(given, set | tuple | list) or len(given) != len(right):
                return False
            if isinstance(right, set):
                return all(any(self._is_right(one, part) for one in given) for part in right)
            return all(map(self._is_right, given, right))
        if isinstance(right, str):
            return isinstance(given, str) and given.casefold().split() == right.casefold().split()
        if isinstance(right, bool | np.bool_):
            return isinstance(given, bool | np.bool_) and bool(given == right)
        allowed = _TOLERANCE * abs(right) if self._within is None else self._within
        return isinstance(given, Real) and bool(abs(given - right) <= allowed)
