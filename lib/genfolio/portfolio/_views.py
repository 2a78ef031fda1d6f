"""Black-Litterman: blend a prior with views, each held with its own confidence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.portfolio import _inputs


@dataclass(frozen=True, eq=False)
class Posterior:
    """Means and covariances after the views.

    mean: by asset.
    covariance: of returns, which is the prior covariance plus that of the estimated mean.
    """

    mean: pd.Series
    covariance: pd.DataFrame


def black_litterman(
    mean: pd.Series,
    covariance: pd.DataFrame,
    picks: pd.DataFrame,
    values: pd.Series | Sequence[float],
    *,
    confidence: float | pd.Series | Sequence[float] = 0.5,
    tau: float = 0.05,
) -> Posterior:
    """Update the prior mean μ with the views P μ = q (Black and Litterman, 1992; Pires, 2015, eqs. 27-28).

    picks (P) has a row per view and a column for each asset that the views name: 1 for an absolute view, 1
    and −1 for a relative one. values (q) has a number per view. confidence (c), one for all or one per view,
    runs from 0 (ignored) to 1 (certain), and sets the view's variance Ω to (1 − c)/c · τ · p Σ p′. Then

        mean = μ + τΣP′ (τPΣP′ + Ω)⁻¹ (q − Pμ),    covariance = Σ + τΣ − τΣP′ (τPΣP′ + Ω)⁻¹ τPΣ.

    >>> black_litterman([0.06], [[0.01]], [[1]], [0.1], confidence=0.5).mean.round(4).tolist()
    [0.08]
    """
    prior, matrix = _inputs.moments("mean", mean, covariance)
    tau = _checks.number("tau", tau, above=0, high=1)
    no_view = isinstance(picks, list | tuple | np.ndarray) and len(picks) == 0
    picks = pd.DataFrame() if no_view else _inputs.numbered("picks", picks, 2, prior.index)
    rows = _picks(picks, prior.index)
    trust = _per_view(
        "confidence", [confidence] * len(rows) if np.isscalar(confidence) else confidence, picks.index
    )
    for value in [confidence] if np.isscalar(confidence) else trust:
        _checks.fraction("confidence", value)
    stated, held = _per_view("values", values, picks.index), trust > 0
    rows, stated, trust = rows[held], stated[held], trust[held]
    surprise = stated - rows @ prior.to_numpy()
    response = _response(matrix.to_numpy(), rows, trust)
    shift = response @ surprise
    # A view with no variance of its own must hold exactly afterwards.
    exact = (trust == 1) | ~response.any(axis=0)
    unmet = exact & (np.abs(rows @ shift - surprise) > 1e-7 * _inputs.magnitude(np.append(stated, prior)))
    if unmet.any():
        raise InputError(
            f"The view(s) {_checks.listed(picks.index[held][unmet])} cannot hold: they are certain and "
            "contradict one another, or they move a mean to which the covariance gives no uncertainty. "
            "Lower their confidence, or remove them."
        )
    remaining = matrix - response @ rows @ matrix.to_numpy()
    return Posterior(prior + shift, matrix + tau * (remaining + remaining.T) / 2)


def implied_returns(covariance: pd.DataFrame, weights: pd.Series, *, aversion: float) -> pd.Series:
    """The means 2 × aversion × Σ w, at which `mean_variance` with that aversion chooses these weights.

    When the total is fixed, adding one constant to every mean changes no choice, so set the level yourself.

    >>> implied_returns([[0.01, 0.0], [0.0, 0.04]], [0.5, 0.5], aversion=2).round(4).tolist()
    [0.02, 0.08]
    """
    held, matrix = _inputs.moments("weights", weights, covariance)
    return 2 * _checks.number("aversion", aversion, above=0) * (matrix @ held)


def _response(covariance: Floats, picks: Floats, trust: Floats) -> Floats:
    """ΣP′ (PΣP′ + Ω/τ)⁻¹, in which τ cancels. Each view is scaled to unit variance before inverting."""
    overlap = picks @ covariance @ picks.T
    uncertain = np.diag(overlap) > 1e-12 * (picks**2 @ np.diag(covariance))
    scale = np.sqrt(np.divide(trust, np.diag(overlap), out=np.zeros_like(trust), where=uncertain))
    scaled = overlap * np.outer(scale, scale)
    np.fill_diagonal(scaled, 1.0)
    return covariance @ picks.T * scale @ np.linalg.pinv(scaled, 1e-12, hermitian=True) * scale


def _picks(picks: Any, index: pd.Index) -> Floats:
    if not isinstance(picks, pd.DataFrame):
        raise InputError(
            f"picks is a {type(picks).__name__}; give a DataFrame with a row per view and a column per asset."
        )
    _checks.labels("picks", picks.columns, index, partial=True)
    if picks.isna().any(axis=None):
        raise InputError("picks has missing values; write 0 for an asset that a view leaves out: .fillna(0).")
    rows = _checks.finite("picks", picks.reindex(columns=index, fill_value=0.0))
    if not rows.any(axis=1).all():
        empty = _checks.listed(picks.index[~rows.any(axis=1)])
        raise InputError(f"The view(s) {empty} pick no asset; give each row of picks a number other than 0.")
    return rows


def _per_view(name: str, given: Any, views: pd.Index) -> Floats:
    if isinstance(given, pd.Series | Mapping):
        given = _checks.in_order(name, pd.Series(given), views)
    values = np.atleast_1d(_checks.finite(name, given))
    if values.shape != (len(views),):
        raise InputError(
            f"{name} has the shape {values.shape}; give one for each of the {len(views)} view(s)."
        )
    return values
