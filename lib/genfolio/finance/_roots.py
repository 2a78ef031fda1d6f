"""Where a net present value is zero: every rate of return of a flow, and the break-even price.

With x = 1 / (1 + rate), a present value is the polynomial c[0] + c[1] x + c[2] x² + ... Positive rates are
its roots between 0 and 1, and negative rates are those of the reversed polynomial, so no power overflows.
Roots are first counted and separated, by rules of signs that miss none, and then refined by Newton's method.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError, SolverError

Rows = NDArray[np.intp]

_MOST_IRREGULAR_FLOWS = 4_000  # separating roots takes matrices of this size squared
_CUT = (5**0.5 - 1) / 2  # irrational, so that no root made of round numbers falls on a cut
_NARROWEST = 1e-6  # roots closer than this are one repeated root
_GRID = np.exp(-np.geomspace(2, 5e-4, 32))  # where to look for Newton's starting point
_BLOCK = 16


class Roots(NamedTuple):
    """One entry for each root. falling: the present value turns from positive to negative there."""

    row: Rows
    rate: Floats
    falling: NDArray[np.bool_]


class _Brackets(NamedTuple):
    """Intervals of x that hold one root each. sign is that of the polynomial at low; 0 if it only touches."""

    row: Rows
    low: Floats
    high: Floats
    sign: Floats


def rates_of_return(flows: Floats) -> Roots:
    """All the rates above -1 at which each row of flows has a present value of zero."""
    size = np.maximum(flows.max(axis=1), -flows.min(axis=1))
    scaled = flows / np.where(size > 0, size, 1)[:, None]
    at_zero = _remove_zero_rate(scaled)
    totals = _running_totals(scaled)
    gains, x = _roots_below_one(scaled, totals)
    doubtful = _may_have_negative_rates(scaled, totals)
    backwards = scaled[doubtful, ::-1]
    losses, y = _roots_below_one(backwards, _running_totals(backwards))
    losses = losses._replace(row=doubtful[losses.row])
    return Roots(
        np.concatenate([at_zero.row, gains.row, losses.row]),
        np.concatenate([at_zero.rate, 1 / x - 1, y - 1]),
        # Dividing by 1 - x turned the sign of the polynomial beyond x = 1, once for each division.
        np.concatenate([at_zero.falling, gains.sign < 0, losses.sign * _turned(at_zero, losses.row) > 0]),
    )


def _remove_zero_rate(flows: Floats) -> Roots:
    """Divide, in place, by 1 - x as often as x = 1 is a root, and list it once for each division."""
    rows, found, falling = np.arange(len(flows)), [], []
    rounding = 4 * np.finfo(float).eps * flows.shape[1] ** 0.5
    rows = rows[np.abs(flows.sum(axis=1)) <= rounding * flows.shape[1]]
    while len(rows := rows[_total_nothing(flows[rows], rounding)]):
        last = flows.shape[1] - 1 - (flows[rows, ::-1] != 0).argmax(axis=1)
        flows[rows] = flows[rows].cumsum(axis=1) * (np.arange(flows.shape[1]) < last[:, None])
        found.append(rows)
        falling.append((flows[rows].sum(axis=1) < 0) & ~_total_nothing(flows[rows], rounding))
    row = np.concatenate([rows, *found])
    turns = np.concatenate([np.zeros(0, bool), *falling]) & (np.bincount(row)[row] % 2 == 1)
    return Roots(row, np.zeros(len(row)), turns)


def _total_nothing(flows: Floats, rounding: float) -> NDArray[np.bool_]:
    return np.abs(flows.sum(axis=1)) < rounding * np.abs(flows).sum(axis=1)


def _turned(at_zero: Roots, rows: Rows) -> Floats:
    divisions = np.bincount(at_zero.row, minlength=rows.max(initial=0) + 1)
    return np.where(divisions[rows] % 2, -1.0, 1.0)


def _may_have_negative_rates(flows: Floats, totals: Floats) -> Rows:
    """Every row, unless what remains of its flows totals clearly above zero in every period."""
    last = flows.shape[1] - 1
    while last and not flows[:, last].any():
        last -= 1
    rounding = np.finfo(float).eps * flows.shape[1] ** 2
    return np.flatnonzero(totals[:, last] - totals[:, :last].max(axis=1, initial=0) <= rounding)


def _roots_below_one(flows: Floats, totals: Floats) -> tuple[_Brackets, Floats]:
    # Laguerre's rule: there are no more roots in (0, 1) than the running total has changes of sign.
    rows = np.flatnonzero((totals.min(axis=1) < 0) & (totals.max(axis=1) > 0))
    if not len(rows):
        return _Brackets(rows, *np.zeros((3, 0))), np.zeros(0)
    if len(rows) < len(flows):
        flows, totals = flows[rows], totals[rows]
    flows = _without_leading_zeros(flows)
    single = _changes_at_most_once(totals)
    once, often = np.flatnonzero(single), np.flatnonzero(~single)
    whole = _Brackets(once, np.zeros(len(once)), np.ones(len(once)), np.sign(flows[once, 0]))
    brackets = _joined([whole, *_separated(flows[often], often)])
    ordered = len(often) == 0
    roots = _refined(flows if ordered else flows[brackets.row], brackets)
    return brackets._replace(row=rows[brackets.row]), roots


def _in_blocks(flows: Floats) -> Floats:
    """Each row, padded with zeros, as a stack of short blocks."""
    padded = np.empty((len(flows), -(-flows.shape[1] // _BLOCK) * _BLOCK))
    padded[:, : flows.shape[1]], padded[:, flows.shape[1] :] = flows, 0
    return padded.reshape(len(flows), padded.shape[1] // _BLOCK, _BLOCK)


def _running_totals(flows: Floats) -> Floats:
    """As cumsum, but by matrix products, which take half the time."""
    blocks = _in_blocks(flows)
    rows, count, flat = *blocks.shape[:2], blocks.reshape(-1, _BLOCK)
    blocks[:, 1:, 0] += (flat @ np.ones(_BLOCK)).reshape(rows, count).cumsum(axis=1)[:, :-1]
    return (flat @ np.tri(_BLOCK).T).reshape(rows, count * _BLOCK)


def _without_leading_zeros(flows: Floats) -> Floats:
    if flows[:, 0].all():
        return flows
    first, shifted = (flows != 0).argmax(axis=1), np.zeros(flows.shape)
    for start in np.unique(first):
        shifted[first == start, : flows.shape[1] - start] = flows[first == start, start:]
    return shifted


def _changes_at_most_once(values: Floats) -> NDArray[np.bool_]:
    """For rows that hold both signs: whether all of one sign come before all of the other."""
    positive, negative, last = values > 0, values < 0, values.shape[1] - 1
    return (last - negative[:, ::-1].argmax(axis=1) < positive.argmax(axis=1)) | (
        last - positive[:, ::-1].argmax(axis=1) < negative.argmax(axis=1)
    )


def _separated(flows: Floats, row: Rows) -> list[_Brackets]:
    """Cut (0, 1) until each piece holds one root or none.

    On a piece, the coefficients in Bernstein's basis change sign at least as often as there are roots.
    """
    if not len(flows):
        return []
    to_bernstein, left, right = _bernstein_matrices(flows.shape[1])
    control, low, high = flows @ to_bernstein, np.zeros(len(row)), np.ones(len(row))
    found = []
    while len(row):
        mixed = (control.min(axis=1) < 0) & (control.max(axis=1) > 0)
        single = mixed & _changes_at_most_once(control)
        repeated = mixed & ~single & (high - low < _NARROWEST * high)
        sign = np.sign(control[:, 0]) * (np.sign(control[:, 0]) != np.sign(control[:, -1]))
        done, go = single | repeated, mixed & ~single & ~repeated
        found.append(_Brackets(row[done], low[done], high[done], sign[done]))
        cut = low[go] + _CUT * (high[go] - low[go])
        control = np.concatenate([control[go] @ left, control[go] @ right])
        row, low, high = np.tile(row[go], 2), np.append(low[go], cut), np.append(cut, high[go])
    return found


@lru_cache(maxsize=4)
def _bernstein_matrices(length: int) -> tuple[Floats, Floats, Floats]:
    """Matrices from powers of x to Bernstein's basis, and from a piece to its two parts (de Casteljau)."""
    if length > _MOST_IRREGULAR_FLOWS:
        raise InputError(
            f"flows has {length:,} periods and may have several rates of return; the limit for such flows is "
            f"{_MOST_IRREGULAR_FLOWS:,}. Add them up into longer periods."
        )
    basis, left, right = np.ones((length, length)), np.zeros((length, length)), np.zeros((length, length))
    places, weights = np.arange(length), np.ones(1)
    for k in range(length):
        left[: k + 1, k] = right[length - 1 - k :, length - 1 - k] = weights
        weights = np.convolve(weights, [1 - _CUT, _CUT])
        if k:
            basis[k] = basis[k - 1] * np.maximum(places - k + 1, 0) / (length - k)
    for matrix in (basis, left, right):
        matrix[matrix < 1e-150] = 0  # products that underflow are very slow
    return basis, left, right


def _joined(parts: list[_Brackets]) -> _Brackets:
    return _Brackets(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _refined(flows: Floats, brackets: _Brackets) -> Floats:
    """Newton's method, falling back on bisection when a step leaves its bracket or fails to halve."""
    low, high, x = _narrowed(flows, brackets)
    blocks, roots, last_step, sign = _in_blocks(flows), x.copy(), high - low, brackets.sign
    place, going = np.arange(len(x)), sign != 0
    for _ in range(300):
        if not going.any():
            return roots
        if going.mean() < 0.5:
            state = (blocks, place, low, high, x, last_step, sign, going)
            blocks, place, low, high, x, last_step, sign, going = (values[going] for values in state)
        value, slope = _value_and_slope(blocks, x)
        low, high = np.where(value * sign > 0, x, low), np.where(value * sign < 0, x, high)
        with np.errstate(all="ignore"):
            newton = x - value / slope
        trusted = (low <= newton) & (newton <= high) & (np.abs(newton - x) <= last_step / 2)
        after = np.where(trusted, newton, np.sqrt(low) * np.sqrt(high))
        last_step, x = np.abs(after - x), after
        roots[place[going]] = x[going]
        going &= last_step > np.where(trusted, 1e-9, 1e-15) * x
    raise SolverError("The search for a rate of return did not settle. Check the flows for extreme values.")


def _narrowed(flows: Floats, brackets: _Brackets) -> tuple[Floats, Floats, Floats]:
    """Each bracket cut down to one cell of a fixed grid, and a starting point within it."""
    first = np.abs(flows[:, 0])
    low = np.maximum(brackets.low, first / (first + flows.shape[1]) / 2)  # Cauchy's bound, with room
    values = (flows @ _grid_powers(flows.shape[1])) * brackets.sign[:, None]
    inside = (low[:, None] < _GRID) & (brackets.high[:, None] > _GRID)
    before, after = inside & (values > 0), inside & (values < 0)
    last, following = len(_GRID) - 1 - before[:, ::-1].argmax(axis=1), after.argmax(axis=1)
    rows = np.arange(len(flows))
    has_before, has_after = before[rows, last], after[rows, following]
    low, high = np.where(has_before, _GRID[last], low), np.where(has_after, _GRID[following], brackets.high)
    above, below = values[rows, last], values[rows, following]
    share = np.divide(above, above - below, out=np.full(len(rows), 0.5), where=has_before & has_after)
    return low, high, low + share * (high - low)


@lru_cache(maxsize=4)
def _grid_powers(length: int) -> Floats:
    exponents = np.outer(np.arange(length), np.log(_GRID))
    return np.exp(exponents, out=np.zeros(exponents.shape), where=exponents > -345)


def _value_and_slope(blocks: Floats, x: Floats) -> tuple[Floats, Floats]:
    """The polynomial and its derivative, block by block, which takes one pass over the flows."""
    within = _powers(x, _BLOCK)
    between = _powers(within[-1] * x, blocks.shape[1])
    weights = np.empty((len(x), 2, _BLOCK))
    weights[:, 0] = within.T
    np.multiply(weights[:, 0], np.arange(_BLOCK), out=weights[:, 1])
    values, slopes = (weights @ blocks.transpose(0, 2, 1)).transpose(1, 2, 0)
    terms = between * values
    slope = np.einsum("br,br->r", between, slopes) + _BLOCK * np.arange(len(terms)) @ terms
    return terms.sum(axis=0), slope / x


def _powers(x: Floats, count: int) -> Floats:
    """A row for each of 1, x, x² and so on, by doubling."""
    powers, done = np.ones((count, len(x))), 1
    while done < count:
        more = min(done, count - done)
        np.multiply(powers[:more], powers[done - 1] * x, out=powers[done : done + more])
        done += more
    return powers


_TOLERANCE = 1e-6
_HOPELESS = 1e9  # times the first guess


def break_even_price(surplus: Callable[[Floats], ArrayLike], guess: ArrayLike) -> Floats:
    """The least price from 0 up at which surplus(price) reaches zero, for each of many scenarios at once.

    surplus rises with the price: an NPV, say, or a return less its target. It takes and returns an array
    shaped like guess. The result errs upwards, by a few parts in a million, and is infinite where no price is
    enough.
    """
    start = np.atleast_1d(_checks.finite("guess", guess))
    if (start <= 0).any():
        raise InputError(f"guess holds {start.min():g}; give prices above 0 to start the search from.")
    low, high = np.full(start.shape, -np.inf), np.full(start.shape, np.inf)
    answer, price, before = np.full(start.shape, np.nan), start, None
    for step in range(200):
        value = _checks.finite("surplus", surplus(price))
        low, high = np.where(value < 0, price, low), np.where(value >= 0, price, high)
        secant = price * np.where(value < 0, 1.05, 0.95) if before is None else _secant(*before, price, value)
        # Secant steps, with bisection (or a wider search) when they stray or are slow to settle.
        trusted = (
            (low <= secant) & (secant <= np.minimum(high, 10 * price + start)) & (step < 8 or step % 2 == 1)
        )
        wider = np.where(
            np.isinf(high), 4 * price + start, np.where(np.isinf(low), 0, (low.clip(min=0) + high) / 2)
        )
        after = np.where(trusted, secant, wider).clip(min=0)
        settled = np.isnan(answer) & (np.abs(after - price) <= _TOLERANCE * price)
        answer = np.where(settled, after * (1 + 2 * _TOLERANCE), answer)
        answer = np.where(np.isnan(answer) & (low > _HOPELESS * start), np.inf, answer)
        if not np.isnan(answer).any():
            return answer
        before, price = (price, value), np.where(np.isnan(answer), after, price)
    raise SolverError(
        "The search for a break-even price did not settle. Check that the surplus rises with it."
    )


def _secant(earlier_price: Floats, earlier_value: Floats, price: Floats, value: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return price - value * (price - earlier_price) / (value - earlier_value)
