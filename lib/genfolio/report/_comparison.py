"""Each what-if beside the base case: what it decides, its main figures, and whether the decision changes."""

import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from genfolio._errors import Caution, InfeasibleError, InputError
from genfolio._running import Progress
from genfolio._tables import what_ifs
from genfolio.cases._advice import joined
from genfolio.report._content import Answer, Table

_MATERIAL = 0.02  # of the larger decision's total: less may be the solver's rounding or the sample's noise

Figures = dict[str, tuple[float, str]]  # by heading: a value and its form


@dataclass(frozen=True)
class Outcome:
    """held: how much of each thing is chosen, written as form; None for a kind that decides nothing."""

    figures: Figures
    held: pd.Series | None = None
    form: str = "{name} {amount:,.0f} MW"

    @property
    def decision(self) -> str:
        assert self.held is not None
        held = self.held[self.held.abs() > 1e-4 * self.held.abs().max()].sort_values(ascending=False)
        parts = [self.form.format(name=name, amount=amount) for name, amount in held.items()]
        return joined(parts, 8, "others") if parts else "nothing"

    def differs_from(self, other: "Outcome") -> bool:
        assert self.held is not None
        assert other.held is not None
        moved = self.held.sub(other.held, fill_value=0).abs().sum()
        return moved > _MATERIAL * max(self.held.abs().sum(), other.held.abs().sum())


def beside(
    answer: Answer,
    case: Any,
    base: Any,
    variants: Mapping[str, Any],
    method: str,
    executor: Executor | None,
    progress: Progress | None,
) -> Answer:
    """The answer with a table of the what-ifs, and a caution if any changes the decision."""
    outcome = _OUTCOMES[case.settings.kind]
    first, changing = outcome(case, base, base), []
    forms = {heading: form for heading, (_, form) in first.figures.items()}
    rows = [_row("", first, None)]
    for number, (name, variant) in enumerate(variants.items()):
        changes = "; ".join(map(what_ifs.in_words, case._what_ifs()[name]))
        told = progress and _as_part(progress, f"What if: {name}", number, len(variants))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # the base case has given them
                found = outcome(variant, getattr(variant, method)(executor=executor, progress=told), base)
        except (InfeasibleError, InputError) as fault:
            rows.append({"what changes": changes, "decision": f"No answer. {fault}"})
            changing.append(f"{name!r} has no answer")
            continue
        rows.append(_row(changes, found, first))
        forms |= {heading: form for heading, (_, form) in found.figures.items()}
        if found.held is not None and found.differs_from(first):
            changing.append(f"under {name!r} it is {found.decision}")
    frame = pd.DataFrame(rows, pd.Index(["Base case", *variants], name="what-if"))
    worded = [name for name in ("what changes", "decision", "decision changes") if name in frame]
    note = "Each is solved again, on the same random numbers as the base case."
    table = Table("What-ifs", frame[[*worded, *frame.columns.drop(worded)]], note, forms)
    cautions = (
        [Caution(f"A what-if changes the decision: {joined(changing, 3)}.", urgent=True)] if changing else []
    )
    held_up = [f"No what-if changes the decision: {joined(list(variants))}."] * (not changing)
    return replace(
        answer,
        decision=[*answer.decision[:1], table, *answer.decision[1:]],
        cautions=[*cautions, *answer.cautions],
        advice=[*answer.advice, *(held_up if first.held is not None else [])],
    )


def _as_part(progress: Progress, stage: str, done: int, of: int) -> Progress:
    return lambda _, share: progress(stage, (done + share) / of)


def _row(changes: str, found: Outcome, base: Outcome | None) -> dict[str, Any]:
    row: dict[str, Any] = {"what changes": changes}
    if found.held is not None:
        row |= {"decision": found.decision, "decision changes": base and bool(found.differs_from(base))}
    return row | {heading: value for heading, (value, _) in found.figures.items()}


def _of_projects(case: Any, best: Any, base: Any) -> Outcome:
    """The figures are those of the base case's choice, or of its best project, so that they compare."""
    stakes, returns, currency = base.decision["stake"], best.returns, case.settings.currency
    leader = base.decision.sort_values(["share", "mean_npv"], ascending=False, kind="stable").index[0]
    own = best.decision.loc[leader]
    figures = {
        f"return of {leader}": (own["mean_irr"], ".1%"),
        f"its NPV, {currency} million": (own["mean_npv"] / 1e6, ",.2f"),
        "its lowest DSCR, median": (returns.min_dscr[leader].dropna().median(), ".2f"),
        f"its least bid, {currency}/MWh": (own["needed_price"], ",.2f"),
    }
    if (stakes > 0).sum() > 1:
        figures["NPV of the base case's choice, million"] = (stakes @ best.decision["mean_npv"] / 1e6, ",.2f")
    known = {heading: figure for heading, figure in figures.items() if pd.notna(figure[0])}
    return Outcome(known, best.decision["stake"], "{name} ({amount:.0%})")


def _of_fleet(case: Any, best: Any, _: Any) -> Outcome:
    chosen, unit = best.fleets.loc["chosen"], f"{case.settings.currency} million"
    figures = {
        f"yearly cash flow, {unit}": (chosen["cash_flow"] / 1e6, ",.1f"),
        "the same in bad years": (chosen["worst_cash_flow"] / 1e6, ",.1f"),
        "yearly cost of capital": (chosen["capital_cost"] / 1e6, ",.1f"),
    }
    if "worth" in chosen:
        figures = {
            f"worth, {unit}": (chosen["worth"] / 1e6, ",.1f"),
            "its risk": (chosen["worth_risk"] / 1e6, ",.1f"),
        } | figures
    return Outcome(figures, pd.concat([best.decision, best.contracts])["chosen_mw"])


def _of_mix(case: Any, best: Any, _: Any) -> Outcome:
    by_hour, unit = hasattr(best, "check"), f"{case.settings.currency}/MWh"
    chosen = (best.check if by_hour else best).summary.iloc[0]
    figures = {f"{name}, {unit}": (chosen[name], ",.1f") for name in ("cost", "risk")}
    if by_hour:
        return Outcome(figures, best.decision["capacity (MW)"])
    return Outcome(figures, best.decision["energy share"], "{name} {amount:.0%}")


def _of_system(case: Any, stored: Any, _: Any) -> Outcome:
    unit = f"{case.settings.currency}/MWh"
    figures = {f"mean price in {name}, {unit}": (x.mean(), ",.1f") for name, x in stored.prices.items()}
    return Outcome(figures | {"highest chance of a deficit": (stored.deficit_risk.max(), ".1%")})


def _of_market(case: Any, _: Any, base: Any) -> Outcome:
    year, currency = max(base.ahead), case.settings.currency
    mean = case.summary(year)["mean"]
    figures = {f"mean price in {year}, {currency}/MWh": (mean["mean", "price"], ",.1f")}
    figures |= {f"capture rate of {name}": (mean["capture_rate", name], ".1%") for name in case.sources}
    return Outcome(figures | {f"battery margin, {currency}": (mean["battery_margin", "price"], ",.0f")})


# From a case, its result, and the result of the base case.
_OUTCOMES: dict[str, Callable[[Any, Any, Any], Outcome]] = {
    "fleet": _of_fleet,
    "hourly": _of_market,
    "mix": _of_mix,
    "projects": _of_projects,
    "system": _of_system,
}
