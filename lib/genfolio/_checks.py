"""Input checks that every wing shares. Each returns the clean value or raises InputError."""

import copy
import difflib
import math
from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from genfolio._errors import InputError

Floats = NDArray[np.float64]
Seed = int | np.random.Generator

MAX_ASSETS = 2_000
MAX_CELLS = 250_000_000  # 2 GB of floats in one result


def number(
    name: str, value: Any, *, low: float = -math.inf, high: float = math.inf, above: float = -math.inf
) -> float:
    """A finite number with low <= value <= high and value > above."""
    if isinstance(value, np.ndarray | np.number) and not value.ndim:
        value = value.tolist()
    if isinstance(value, list | tuple | np.ndarray | pd.Series | pd.DataFrame):
        raise InputError(f"{name} is a {type(value).__name__}; it must be one finite number.")
    if isinstance(value, bool) or not isinstance(value, Real) or not _fits_a_float(value):
        raise InputError(f"{name} is {value!r}; it must be a finite number.")
    result = float(value)
    if result <= above:
        raise InputError(f"{name} is {result:g}; it must be above {above:g}.")
    if result < low:
        raise InputError(f"{name} is {result:g}; it must be at least {low:g}.")
    if result > high:
        hint = percent_hint(result, is_rate=above == -1) if high == 1 and result <= 100 else ""
        raise InputError(f"{name} is {result:g}; it must be at most {high:g}.{hint}")
    return result


def percent_hint(value: float, *, is_rate: bool) -> str:
    """A rate of 1.1 is a percentage without its sign, but a share of 1.1 more likely means 110%."""
    if value < 2 and not is_rate:
        return f" As a fraction, {value:g} means {value:.0%}."
    return f" If you mean {value:g}%, write {value / 100:g}."


def _fits_a_float(value: Real) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:  # a whole number of hundreds of digits
        return False


def fraction(name: str, value: Any) -> float:
    """A share from 0 to 1."""
    return number(name, value, low=0, high=1)


def rate(name: str, value: Any) -> float:
    """A rate per period, as a fraction: above -1, and at most 1 so that 8 is not taken for 8%."""
    return number(name, value, above=-1, high=1)


def count(name: str, value: Any, *, low: int = 1, high: float = math.inf) -> int:
    """A whole number from low to high."""
    result = number(name, value)
    if not result.is_integer() or not low <= result <= high:
        span = f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,.0f}"
        raise InputError(f"{name} is {result:,.10g}; it must be a whole number {span}.")
    return int(result)


def size(**dimensions: int) -> None:
    """Refuse a result that is too large before it is allocated: size(paths=..., steps=...)."""
    cells = math.prod(map(int, dimensions.values()))
    if cells > MAX_CELLS:
        shape = " × ".join(f"{length:,} {name}" for name, length in dimensions.items())
        raise InputError(
            f"{shape} is {cells:,} values, and the limit is {MAX_CELLS:,}. Ask for fewer, or run in batches."
        )


def generator(rng: Any) -> np.random.Generator:
    """The Generator for a seed, or the Generator itself."""
    if isinstance(rng, np.random.Generator):
        return rng
    if isinstance(rng, np.random.SeedSequence):  # copied, as spawning from it would change the next result
        return np.random.default_rng(copy.copy(rng))
    if isinstance(rng, bool) or not isinstance(rng, int | np.integer) or rng < 0:
        raise InputError(f"rng is {rng!r}; give a seed (a whole number from 0 up) or a numpy Generator.")
    return np.random.default_rng(rng)


def floats(name: str, values: Any) -> Floats:
    """The values as floats, with NaN for each that is missing: None, pandas' NA, or masked."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cmM":  # numpy would turn these into floats without an error
            raise TypeError("it holds complex numbers" if array.dtype.kind == "c" else "it holds times")
        if array.dtype.kind in "OU":
            array = np.where(pd.isna(array), np.nan, array.astype(object))
        array = array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold numbers only ({error}).") from None
    return np.where(values.mask, np.nan, array) if isinstance(values, np.ma.MaskedArray) else array


def finite(name: str, values: Any) -> Floats:
    """The values as floats, none of them missing or infinite."""
    array = floats(name, values)
    if not np.isfinite(array).all():
        bad = np.argwhere(~np.isfinite(np.atleast_1d(array)))
        labelled = isinstance(values, pd.Series | pd.DataFrame)
        place = [axis[i] for axis, i in zip(values.axes, bad[0], strict=True)] if labelled else bad[0]
        raise InputError(
            f"{name} has {len(bad):,} missing or infinite value(s), the first at "
            f"{', '.join(map(str, place))}. Every value must be a finite number."
        )
    return array


def nearest(name: Hashable, valid: Iterable[Hashable]) -> str:
    """A sentence that points from an unknown name to the nearest valid one, or lists them."""
    by_lower_case = {str(item).casefold(): str(item) for item in valid}
    close = difflib.get_close_matches(str(name).casefold(), by_lower_case, n=1)
    if close:
        return f"Did you mean {by_lower_case[close[0]]!r}?"
    return f"Valid names: {listed(by_lower_case.values())}." if by_lower_case else "None is defined."


def listed(names: Iterable[Hashable], most: int = 12) -> str:
    """Names for a message, cut short when there are many."""
    items = [repr(str(name)) for name in names]
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def labels(name: str, found: Iterable[Hashable], expected: pd.Index, *, partial: bool = False) -> None:
    """Labels must be unique and known and, unless partial, complete."""
    if isinstance(found, pd.Index) and found.is_unique and found.equals(expected):
        return
    index = pd.Index(list(found))
    if index.has_duplicates:
        raise InputError(f"{name} repeats {listed(index[index.duplicated()].unique())}; list each once.")
    unknown = index[~index.isin(expected)]
    if len(unknown) and str(unknown[0]) in map(str, expected):
        raise InputError(
            f"{name} has the label {unknown[0]} as {type(unknown[0]).__name__}, and the other inputs have it "
            "as another type. Give the labels one type, as with .rename(index=str, columns=str)."
        )
    if len(unknown):
        raise InputError(f"{name} has the unknown label {listed(unknown)}. {nearest(unknown[0], expected)}")
    missing = expected[~expected.isin(index)]
    if len(missing) and not partial:
        raise InputError(f"{name} lacks {listed(missing)}; it needs an entry for each of {listed(expected)}.")


def in_order(name: str, values: Any, index: pd.Index) -> Any:
    """A Series or table with its rows in the order of index."""
    if values.index.equals(index):
        return values
    labels(name, values.index, index)
    return values.reindex(index)


def by_label(name: str, values: Any, index: pd.Index, *, fill: float | None = None) -> pd.Series:
    """A Series or mapping as finite floats in the order of index. With fill, labels may be left out."""
    if not isinstance(values, pd.Series | Mapping):
        raise InputError(f"{name} is a {type(values).__name__}; give a pandas Series or a dict, by label.")
    series = pd.Series(values)
    labels(name, series.index, index, partial=fill is not None)
    return pd.Series(finite(name, series), series.index).reindex(index, fill_value=fill)


def covariance(name: str, matrix: Any, index: pd.Index) -> pd.DataFrame:
    """A symmetric positive semidefinite table in the order of index, whatever its units."""
    if not isinstance(matrix, pd.DataFrame):
        raise InputError(f"{name} is a {type(matrix).__name__}; give a DataFrame labelled on both sides.")
    labels(f"{name} (rows)", matrix.index, index)
    labels(f"{name} (columns)", matrix.columns, index)
    in_order = matrix.index.equals(index) and matrix.columns.equals(index)
    values = finite(name, matrix if in_order else matrix.reindex(index=index, columns=index))
    variances = np.diag(values)
    if (variances < 0).any():
        raise InputError(f"{name} gives {index[variances.argmin()]!r} a negative variance.")
    # Judged as correlations, so that one large variance cannot hide a fault among the small ones.
    spread = np.sqrt(np.where(variances > 0, variances, variances.max() or 1.0))
    scaled = values / np.outer(spread, spread)
    row, column = np.unravel_index(np.abs(scaled - scaled.T).argmax(), scaled.shape)
    if abs(scaled[row, column] - scaled[column, row]) > 1e-8:
        raise InputError(
            f"{name} is not symmetric: {index[row]!r} with {index[column]!r} is {values[row, column]:g} "
            f"one way and {values[column, row]:g} the other. Make the two equal."
        )
    smallest = np.linalg.eigvalsh(scaled)[0]
    if smallest < -1e-8:
        raise InputError(
            f"{name} is not a valid matrix: its correlations have the eigenvalue {smallest:.3g}, and none "
            "may be negative. Correct them, or ask for a repair with portfolio.nearest_correlation."
        )
    return pd.DataFrame((values + values.T) / 2, index, index)


def correlation(name: str, matrix: Any, index: pd.Index) -> pd.DataFrame:
    """A valid correlation table in the order of index. Singular ones (identical assets) are valid."""
    table = covariance(name, matrix, index)
    for label, own in zip(index, np.diag(table), strict=True):
        if abs(own - 1) > 1e-8:
            raise InputError(f"{name} gives {label!r} a correlation of {own:g} with itself; it must be 1.")
    return table


def one_of(name: str, value: str, choices: object) -> None:
    """choices is a Literal type."""
    if value not in get_args(choices):
        raise InputError(f"{name} is {value!r}. {nearest(value, get_args(choices))}")
