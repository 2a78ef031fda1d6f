"""Swings in investment, fuel, O&M and carbon costs, and the covariance that they give."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from genfolio import drivers, portfolio
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio._tables import Case, Problem
from genfolio.cases._mix.tables import CARBON_PRICE

FEWEST_CHANGES = 5

_COVERAGE = 0.75  # a year with less of its usual count of prices would carry its season's bias


def yearly_changes(prices: pd.Series) -> pd.Series:
    """The change in the logarithm of the mean price from each calendar year to the next, by year."""
    years = prices.dropna().groupby(lambda date: date.year).agg(["mean", "count"])
    means = years.loc[years["count"] >= _COVERAGE * years["count"].median(), "mean"]
    if (means <= 0).any():
        raise InputError(
            f"the mean price of {means.idxmin()} is {means.min():g}, and relative changes need positive "
            "prices. Give the risk in the column 'fuel' instead."
        )
    changes = (np.log(means) - np.log(means).rename(lambda year: year + 1)).dropna()
    if len(changes) < FEWEST_CHANGES:
        raise InputError(
            f"the record gives {len(changes)} changes from one full year to the next, and a risk needs at "
            f"least {FEWEST_CHANGES}. Give a longer record, or the risk in the column 'fuel'."
        )
    return changes


# Swings in investment, fuel, O&M and carbon costs, and the covariance that they give to levelised costs.

# Each part of the cost that swings, and its column in the table of risks.
_COLUMNS = {"investment": "investment", "fuel": "fuel", "O&M": "om"}


@dataclass(frozen=True, eq=False)
class Swings:
    """Relative standard deviations of one part of the cost, and their correlations as stated and as used.

    The carbon price is one more label among the fuels.
    """

    part: str
    deviation: pd.Series
    stated: pd.DataFrame
    correlation: pd.DataFrame

    def relative_covariance(self, *, as_stated: bool = False) -> pd.DataFrame:
        return (self.stated if as_stated else self.correlation) * np.outer(self.deviation, self.deviation)

    def exposure(self, amounts: pd.DataFrame) -> pd.DataFrame:
        """How much of each technology's cost (rows) swings with each label (columns). Rows may repeat."""
        names = amounts.index.unique()
        own = (
            pd.DataFrame(np.eye(len(names)), names, names).loc[amounts.index]
            * amounts[[self.part]].to_numpy()
        )
        return own.assign(**{CARBON_PRICE: amounts["carbon"].to_numpy()}) if self.part == "fuel" else own

    def draw(self, paths: int, rng: np.random.Generator) -> Floats:
        """Relative changes with mean 0, a column per label. They are lognormal, so none is below -100%."""
        from scipy.special import ndtri

        levels = drivers.sample(dict.fromkeys(self.deviation.index, drivers.Uniform(0, 1)), paths, rng=rng)
        return np.expm1(ndtri(levels.to_numpy()) @ self._root - np.log1p(self.deviation.to_numpy() ** 2) / 2)

    @cached_property
    def _root(self) -> Floats:
        spectrum, axes = np.linalg.eigh(np.log1p(self.relative_covariance().to_numpy().clip(min=-0.99)))
        root = (axes * np.sqrt(np.where(spectrum > 1e-14, spectrum, 0))) @ axes.T
        # Strong correlations may be beyond lognormals; each label keeps its own deviation regardless.
        spread = np.sqrt(np.log1p(self.deviation.to_numpy() ** 2))
        return root * (spread / np.maximum(np.linalg.norm(root, axis=0), 1e-300))


def swings(case: Case) -> list[Swings]:
    """The case's risks, with labels sorted so that no result depends on the tables' order."""
    changes, found = price_changes(case), []
    for part in _COLUMNS:
        stated = _stated_correlations(case, part, changes)
        used = stated if least_eigenvalue(stated) > -1e-8 else portfolio.nearest_correlation(stated)
        found.append(Swings(part, _deviations(case, part, changes), stated, used))
    return found


def covariance(risks: list[Swings], amounts: pd.DataFrame, *, as_stated: bool = False) -> pd.DataFrame:
    """The covariance of total costs when each part has these amounts, a row per technology."""
    exposures = [risk.exposure(amounts) for risk in risks]
    total = sum(
        exposure @ risk.relative_covariance(as_stated=as_stated) @ exposure.T
        for risk, exposure in zip(risks, exposures, strict=True)
    )
    return pd.DataFrame(total)


def draw(risks: list[Swings], amounts: pd.DataFrame, paths: int, rng: np.random.Generator) -> Floats:
    """Changes in cost per MWh, a row per path and a column per technology."""
    changes = np.zeros((paths, len(amounts)))
    for risk in risks:
        changes += risk.draw(paths, rng) @ risk.exposure(amounts)[risk.deviation.index].to_numpy().T
    return changes


def problems(case: Case) -> Iterator[Problem]:
    faults = [
        *_history_problems(case),
        *(fault for part in _COLUMNS for fault in _matrix_problems(case, part)),
    ]
    yield from faults
    if faults or case.settings.repair_correlations:
        return
    changes = price_changes(case)
    for part in _COLUMNS:
        if (least := least_eigenvalue(_stated_correlations(case, part, changes))) <= -1e-8:
            fitted = ", with those fitted from histories," if part == "fuel" and changes.shape[1] > 1 else ""
            message = (
                f"these correlations{fitted} cannot all hold: their matrix has the eigenvalue {least:.3g}. "
                "Correct them, or set repair_correlations to yes to use the nearest valid ones."
            )
            yield Problem(_matrix(part), None, None, message)


def _matrix(part: str) -> str:
    return f"{_COLUMNS[part]}_correlations"


def _labels(case: Case, part: str) -> pd.Index:
    return pd.Index(sorted([*case["technologies"].index, *[CARBON_PRICE] * (part == "fuel")]))


def price_changes(case: Case) -> pd.DataFrame:
    rows = {name: row for name, row in case._rows("risks").items() if row.history}
    return pd.DataFrame({name: yearly_changes(case._history(row)) for name, row in rows.items()})


def _deviations(case: Case, part: str, changes: pd.DataFrame) -> pd.Series:
    given = case["risks"][_COLUMNS[part]].dropna().to_dict()
    if part == "fuel":
        given |= {CARBON_PRICE: case.settings.carbon_price_risk, **changes.std().to_dict()}
    return pd.Series(given, _labels(case, part), dtype=float).fillna(0.0)


def _stated_correlations(case: Case, part: str, changes: pd.DataFrame) -> pd.DataFrame:
    labels = _labels(case, part)
    table = case[_matrix(part)].reindex(index=labels, columns=labels).astype(float)
    table = table.fillna(table.T)
    if part == "fuel":
        table = table.fillna(changes.corr(min_periods=FEWEST_CHANGES))
    return table.fillna(pd.DataFrame(np.eye(len(labels)), labels, labels))


def least_eigenvalue(correlation: pd.DataFrame) -> float:
    return float(np.linalg.eigvalsh(correlation)[0])


def _history_problems(case: Case) -> Iterator[Problem]:
    for name, row in case._rows("risks").items():
        if row.history and row.fuel is not None:
            yield Problem("risks", name, "fuel", "give the fuel risk or a history to fit it from, not both.")
        elif row.history:
            try:
                yearly_changes(case._history(row))
            except InputError as error:
                yield Problem("risks", name, "history", str(error))


def _matrix_problems(case: Case, part: str) -> Iterator[Problem]:
    name = _matrix(part)
    cells = case[name].stack().dropna().to_dict()
    for (row, column), value in cells.items():
        mirrored = cells.get((column, row), value)
        if abs(value) > 1 or (row == column and value != 1):
            rule = "1, its correlation with itself" if row == column else "from -1 to 1"
            yield Problem(name, row, column, f"it is {value:g}; it must be {rule}.")
        elif abs(mirrored - value) > 1e-8 and row < column:
            yield Problem(name, row, column, f"it is {value:g}, but {mirrored:g} the other way round.")
