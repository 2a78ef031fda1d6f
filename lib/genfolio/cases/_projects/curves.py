"""What a forecaster's curves mean for a case: which is the base, in what money, and who earns which price."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._errors import InputError
from genfolio._tables import cells
from genfolio.files import _curves
from genfolio.files._grid.cells import fold

BASELOAD = "baseload"

_CENTRAL = "Central"
_MOST_CURVES = 200  # rows; more are a sample of scenarios


@dataclass(frozen=True)
class Curves:
    """prices: for baseload and each other series, a row per draw. A scenario is repeated by its weight.

    chosen: the scenarios in use. others: those that stand beside them. captures: the series called so.
    """

    prices: Mapping[str, pd.DataFrame]
    chosen: tuple[str, ...]
    others: tuple[str, ...]
    captures: tuple[str, ...]


def in_real_money(table: pd.DataFrame, settings: Any) -> pd.DataFrame:
    """At the prices of the study's first month. Of a curve that is given both ways, one is kept."""
    stated = {label: _curves.money(str(label)) for label in table.index[:_MOST_CURVES]}
    kinds = {kind for kind, _ in stated.values()}
    if kinds >= {"real", "nominal"}:
        wanted = settings.spot_money or "real"
        table = table.loc[[label for label, (kind, _) in stated.items() if kind in (wanted, None)]]
    if not (kinds - {None} or settings.spot_money or settings.spot_base_year):
        return table
    months, real = np.arange(table.shape[1]), table.copy()
    dated = isinstance(table.columns, pd.PeriodIndex) and settings.start_year > 1
    if dated:
        months = (
            12 * (table.columns.year - settings.start_year).to_numpy() + table.columns.month.to_numpy() - 1
        )
    for place, label in enumerate(table.index):
        kind, year = stated.get(label, (None, None))
        if _curves.tags(str(label)).get("series") == "capture rate":
            continue
        if (settings.spot_money or kind) == "nominal":
            real.iloc[place] /= (1 + settings.inflation) ** (months / 12)
        elif dated and (year := settings.spot_base_year or year):
            real.iloc[place] *= (1 + settings.inflation) ** (settings.start_year - year)
    return real


def of(table: pd.DataFrame, settings: Any) -> Curves | None:
    """None unless the rows name a central scenario or a baseload or capture price, or weights are given."""
    said = {label: _curves.tags(str(label)) for label in table.index[:_MOST_CURVES]}
    has_series = any("series" in each for each in said.values())
    has_central = any(each.get("scenario") == _CENTRAL for each in said.values())
    if len(table) > _MOST_CURVES or not (has_series or has_central or settings.spot_weights):
        return None
    rows = _by_meaning(said, has_series=has_series)
    scenarios = list(dict.fromkeys(scenario for scenario, _, _ in rows if scenario)) or [""]
    copies = _copies(scenarios, settings)

    def curve(scenario: str, series: str) -> pd.Series:
        for key in (
            (scenario, series, False),
            (scenario, series, True),
            ("", series, True),
            ("", series, False),
        ):
            if key in rows and key[2]:
                rate = table.loc[rows[key]]
                return rate / (100 if rate.mean() > 5 else 1) * curve(scenario, BASELOAD)
            if key in rows:
                return table.loc[rows[key]]
        raise InputError(
            f"it has no {f'{scenario} {series}'.strip()} curve. Add it, or set spot_column to the whole name "
            "of the one curve that every project earns."
        )

    names = dict.fromkeys([BASELOAD, *(series for _, series, _ in rows)])
    return Curves(
        {name: pd.DataFrame([curve(scenario, name) for scenario in copies]) for name in names},
        tuple(dict.fromkeys(copies)),
        tuple(scenario for scenario in scenarios if scenario not in copies),
        tuple(
            dict.fromkeys(key[1] for key, label in rows.items() if "capture" in said[label].get("series", ""))
        ),
    )


def _by_meaning(said: Mapping[Any, _curves.Tags], *, has_series: bool) -> dict[tuple[str, str, bool], Any]:
    """Each label by its scenario, its series, and whether it is a capture rate."""
    subjects = {label: _curves.subject(str(label)) for label in said}
    # Beside named scenarios, the other words of a baseload curve name one more, such as "net zero".
    unnamed = [
        subjects[n] for n, tags in said.items() if tags.get("series") == BASELOAD and "scenario" not in tags
    ]
    extra = list(filter(None, unnamed)) if any("scenario" in tags for tags in said.values()) else []
    rows: dict[tuple[str, str, bool], Any] = {}
    for label, tags in said.items():
        subject, kind = subjects[label], tags.get("series")
        scenario = tags.get("scenario") or next((name for name in extra if name in subject), "")
        series = BASELOAD if kind == BASELOAD else subject.replace(scenario, "").strip() or kind or BASELOAD
        key = (
            (scenario, series, kind == "capture rate")
            if has_series
            else (scenario or str(label), BASELOAD, False)
        )
        if key in rows:
            raise InputError(
                f"{rows[key]!r} and {label!r} are both the {f'{key[0]} {key[1]}'.lower().strip()} price. "
                "Keep one, or set spot_column to the whole name of the one curve to use."
            )
        rows[key] = label
    return rows


def _copies(scenarios: list[str], settings: Any) -> list[str]:
    """The scenarios in use, each as often as its weight asks."""

    def named(typed: str) -> str:
        spellings = fold(typed), fold(_curves.tags(typed).get("scenario", typed))
        if found := [scenario for scenario in scenarios if fold(scenario) in spellings]:
            return found[0]
        raise InputError(f"it has no curve {typed.strip()!r}. {_checks.nearest(typed.strip(), scenarios)}")

    if settings.spot_column is not None and fold(settings.spot_column) == "all":
        return scenarios
    if settings.spot_column is not None:
        return [named(settings.spot_column)]
    if settings.spot_weights is None:
        return [_CENTRAL] if _CENTRAL in scenarios else scenarios
    pairs = [part.partition("=") for part in settings.spot_weights.split(";") if part.strip()]
    if not all(weight.strip() for _, _, weight in pairs):
        raise InputError(f"spot_weights is {settings.spot_weights!r}. Write it as: low = 25%; central = 75%.")
    weights = {named(name): cells.number(weight.strip(), lambda _: "point") for name, _, weight in pairs}
    if abs(sum(weights.values()) - 1) > 0.011 or min(weights.values()) < 0:
        raise InputError(f"spot_weights totals {sum(weights.values()):g}. Give shares that total 1.")
    shares = {name: Fraction(weight).limit_denominator(100) for name, weight in weights.items()}
    whole = min(math.lcm(*(share.denominator for share in shares.values())), 100)
    return [name for name, share in shares.items() for _ in range(round(share * whole))]


def matching(words: Iterable[str | None], series: Iterable[str]) -> list[str]:
    """The series that share most words with the first of these names that shares any."""
    for name in filter(None, words):
        shared = {each: len(set(each.split()) & set(_curves.subject(name).split())) for each in series}
        if most := max(shared.values(), default=0):
            return [each for each, count in shared.items() if count == most]
    return []
