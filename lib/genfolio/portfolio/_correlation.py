"""Repair a table of correlations that cannot all be true at once."""

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError, SolverError
from genfolio.portfolio import _inputs

_MOST_ROUNDS = 10_000


def nearest_correlation(correlation: pd.DataFrame) -> pd.DataFrame:
    """The valid correlation table nearest to this one, in the sum of squared changes (Higham, 2002).

    A valid table comes back unchanged. Nothing else in the library repairs one: look at the changes first.

    >>> stated = pd.DataFrame([[1, 1, 0], [1, 1, 1], [0, 1, 1]])
    >>> nearest_correlation(stated).loc[0].round(2).tolist()
    [1.0, 0.76, 0.16]
    """
    values = _symmetric(correlation)
    if np.linalg.eigvalsh(values)[0] < -1e-12:
        values = _projected(values)
    return pd.DataFrame(values, correlation.index, correlation.index)


def _symmetric(table: pd.DataFrame) -> Floats:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"correlation is a {type(table).__name__}; give a DataFrame labelled on both sides.")
    index = _inputs.assets("correlation", table.index)
    _checks.labels("correlation (columns)", table.columns, index)
    values = _checks.finite("correlation", table.loc[:, index])
    faults = {
        "it must be from -1 to 1": np.abs(values) > 1 + 1e-8,
        "it must be 1": np.diag(np.abs(np.diag(values) - 1) > 1e-8),
        "it must equal the entry across the diagonal": np.abs(values - values.T) > 1e-8,
    }
    for rule, broken in faults.items():
        for row, column in np.argwhere(broken):
            pair = f"{str(index[row])!r} with {str(index[column])!r}"
            raise InputError(f"The correlation of {pair} is {values[row, column]:g}; {rule}.")
    return (values + values.T) / 2


def _projected(values: Floats) -> Floats:
    """Alternate between no negative eigenvalue and a unit diagonal, with Dykstra's correction."""
    shifted = values.copy()
    for _ in range(_MOST_ROUNDS):
        eigenvalues, vectors = np.linalg.eigh(shifted)
        valid = vectors * eigenvalues.clip(min=0) @ vectors.T
        own = np.diag(valid)
        if np.abs(own - 1).max() < 1e-11:
            result = (valid + valid.T) / 2 / np.sqrt(np.outer(own, own))
            np.fill_diagonal(result, 1.0)
            return result.clip(-1, 1)
        shifted += np.diag(1 - own)
    raise SolverError(
        f"The repair did not settle in {_MOST_ROUNDS:,} rounds. Correct the largest entries first."
    )
