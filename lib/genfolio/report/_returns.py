"""The report on a bare table of scenario returns, made by any other model."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from genfolio import _checks, portfolio, show
from genfolio._errors import InputError
from genfolio.cases._advice import joined, percent
from genfolio.report import _content, _figures
from genfolio.report._content import Answer, Content, Picture, Table

_LABELS = re.compile(
    r"#|n|no\.?|id|index|row|(scenario|cen[aá]rio|path|trial|iteration|draw|s[eé]rie)s?( ?\S{1,6})?"
)
_PROBABILITIES = re.compile(r"probabilit(y|ies)|prob\.?|probabilidades?")

_METHOD = (
    "Each row of the table is a scenario, and each column an asset's return in it; more is better. A mix's "
    "return is the weighted sum. The recommended shares total 1, and have the least risk within the limits.",
    "CVaR is the mean loss in the worst scenarios, so a negative CVaR means that even those make a gain.",
)


@dataclass(frozen=True)
class Scenarios:
    """notes says how the table was read."""

    name: str
    returns: pd.DataFrame
    probabilities: pd.Series | None
    notes: tuple[str, ...]


def scenarios(name: str, table: pd.DataFrame) -> Scenarios:
    """Tell the assets from the columns that name or number the scenarios, or give their probabilities."""
    notes, probabilities, assets = list(table.attrs.get("notes", ())), None, []
    for place, (heading, column) in enumerate(table.items()):
        word = str(heading).strip().casefold()
        if _PROBABILITIES.fullmatch(word):
            probabilities = column
            notes.append(f"The column {heading!r} gives each scenario's probability.")
        elif _LABELS.fullmatch(word) or (place == 0 and _only_labels(column)):
            notes.append(f"The column {heading!r} names the scenarios, and is not an asset.")
        else:
            _checks.finite(f"The column {heading!r} of {name}", column)
            assets.append(heading)
    if not assets or len(table) < 2:
        raise InputError(
            f"{name} needs a column of returns for each asset, and a row for each of 2 or more scenarios."
        )
    if len(assets) > len(table):
        notes.append(
            "The table has more assets than scenarios. Check that each row, not each column, is a scenario."
        )
    return Scenarios(name, table[assets].astype(float), probabilities, tuple(notes))


def _only_labels(column: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(column) or (
        len(column) > 2 and (column.diff().iloc[1:] == 1).all()
    )


def content(
    given: Scenarios, level: float, by_cvar: bool, least: float | None, bounds: pd.DataFrame
) -> Content:
    """bounds has the columns min_share and max_share. least is the lowest mean return allowed."""
    returns, chances = given.returns, given.probabilities
    limits = portfolio.Limits(lower=bounds["min_share"].dropna(), upper=bounds["max_share"].dropna())
    measure = portfolio.CVaR(level) if by_cvar else portfolio.StandardDeviation()
    risk = f"CVaR at {percent(level)}" if by_cvar else "standard deviation"
    best = portfolio.min_risk(returns, measure, min_return=least, probabilities=chances, limits=limits)
    frontier = portfolio.risk_frontier(returns, measure, probabilities=chances, limits=limits)
    mixes = pd.DataFrame({"Recommended": best.weights, "Equal shares": 1 / returns.shape[1]})
    form = ".2%" if returns.abs().median(axis=None) <= 1 else ",.6g"
    compared = _measured(returns @ mixes, chances, level)
    held = best.weights[best.weights >= 0.0005].sort_values(ascending=False)
    parts = [f"{share:.1%} in {name}" for name, share in held.items()]
    own = _measured(returns, chances, level)
    stated = {"risk measure": risk, "confidence": level, "least mean return": least}
    answer = Answer(
        advice=[
            f"Put {joined(parts)}.",
            f"The mean return is then {best.mean:{form}}, and its {risk} is {best.risk:{form}}.",
        ],
        decision=[Table("Shares", mixes[["Recommended"]].rename_axis("asset"), "", {"Recommended": ".1%"})],
        cautions=[*given.notes, "The mix is judged on the scenarios that chose it, which flatters it."],
        figures=_pictures(frontier, compared[["CVaR" if by_cvar else risk, "mean"]], risk, form),
        uncertainty=[
            Table("The mixes compared", compared, "VaR and CVaR are losses.", dict.fromkeys(compared, form)),
            Table("Each asset on its own", own, "", dict.fromkeys(own, form)),
        ],
        method=_METHOD,
        details=[Table("Frontier", pd.concat([frontier.mean, frontier.risk, frontier.weights], axis=1))],
    )
    assumptions = [Table("Settings", pd.Series(stated, name="value").to_frame()), Table("Limits", bounds)]
    provenance = {"Table": given.name, "Scenarios": f"{len(returns):,}", "Seed": "none: nothing is simulated"}
    return Content(f"Scenario returns: {given.name}", answer, assumptions, provenance | _content.versions())


def _measured(returns: pd.DataFrame, probabilities: pd.Series | None, level: float) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "mean": np.average(returns, axis=0, weights=probabilities),
            "standard deviation": portfolio.StandardDeviation()(returns, probabilities=probabilities),
            "VaR": portfolio.value_at_risk(returns, level, probabilities=probabilities),
            "CVaR": portfolio.conditional_value_at_risk(returns, level, probabilities=probabilities),
        }
    )


def _pictures(frontier: portfolio.Frontier, points: pd.DataFrame, risk: str, form: str) -> list[Picture]:
    line = pd.concat([frontier.risk, frontier.mean], axis=1)
    first, axes = _figures.frontier("Return and risk", line, points, risk, "mean return")
    shares = frontier.weights.set_axis(frontier.risk)
    second, stacked = _figures.composition("The efficient mixes", shares, risk, "share", None)
    show.percent(stacked)
    if form.endswith("%"):
        show.percent(axes, "xy")
        show.percent(stacked, "x" * (len(shares) > 1))
    return [
        Picture(first, "No mix within the limits lies above or to the left of the frontier."),
        Picture(second, "What to hold at each level of risk."),
    ]
