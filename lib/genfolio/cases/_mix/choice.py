"""The choice of a mix by levelised cost: its limits, the views that move it, and its regret."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
import pandas as pd

from genfolio import _checks, portfolio
from genfolio._errors import InputError
from genfolio._running import Progress
from genfolio.cases._mix.tables import NO_CRISIS, ROBUST

_FORMS = (
    "Write it as one of: 'A costs 16% more', 'A costs 5 less', 'A costs 80', 'A costs 10% less than B', "
    "'A costs 5 more than B', 'A costs the same as B'. Amounts without % are per MWh, with no currency sign."
)
_SENTENCE = re.compile(
    r"(?P<subject>.+) costs? (?:"
    r"(?P<level>[\d.,]*\d)"
    r"|(?P<amount>[\d.,]+) ?(?P<percent>%)? (?P<direction>more|less)(?: than (?P<other>.+))?"
    r"|the same(?: as (?P<equal>.+))?)\.?",
    re.IGNORECASE,
)


def parsed(views: Iterable[str], prior: pd.Series) -> tuple[pd.DataFrame, pd.Series]:
    """The views as equations, picks @ costs = values, with a row for each."""
    equations = {view: _equation(view, prior) for view in views}
    picks = pd.DataFrame([pick for pick, _ in equations.values()], list(equations), prior.index, dtype=float)
    picks = picks.fillna(0.0)
    for count in range(2, len(picks) + 1):
        if np.linalg.matrix_rank(picks.iloc[:count]) < count:
            raise InputError(
                f"The view {picks.index[count - 1]!r} repeats or contradicts what the views before it say. "
                "Remove one of them."
            )
    return picks, pd.Series([value for _, value in equations.values()], picks.index, dtype=float)


def _plain(name: str) -> str:
    """A name without its letter case and stray spaces."""
    return " ".join(name.split()).casefold()


def _equation(view: str, prior: pd.Series) -> tuple[dict[str, float], float]:
    words = _SENTENCE.fullmatch(" ".join(view.split())) if isinstance(view, str) else None
    if words is None:
        raise InputError(f"The view {view!r} is not understood. {_FORMS}")
    subject = _technology(words["subject"], prior.index, view)
    if words["level"]:
        return {subject: 1.0}, _number(words["level"], view)
    factor, shift = _change(words, view)
    if not (named := words["other"] or words["equal"]):
        value = factor * prior[subject] + shift
        if value < 0 <= prior[subject]:
            raise InputError(f"The view {view!r} makes the cost {value:.4g} per MWh; it cannot be negative.")
        return {subject: 1.0}, value
    other = _technology(named, prior.index, view)
    if other == subject:
        raise InputError(f"The view {view!r} compares {subject!r} with itself. Name another technology.")
    return {subject: 1.0, other: -factor}, shift


def _change(words: re.Match[str], view: str) -> tuple[float, float]:
    """The factor and the shift that turn the cost compared with into the subject's cost."""
    if not words["amount"]:
        return 1.0, 0.0
    amount = _number(words["amount"], view) * (1 if words["direction"].casefold() == "more" else -1)
    if words["percent"] and amount < -100:
        raise InputError(f"The view {view!r} makes a cost negative; it can be at most 100% less.")
    return (1 + amount / 100, 0.0) if words["percent"] else (1.0, amount)


def _number(text: str, view: str) -> float:
    # 1,234 and 1.234 each mean a thousand to some readers and about one to others.
    if not re.fullmatch(r"\d+([.,]\d+)?", text) or re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        raise InputError(
            f"In the view {view!r}, {text!r} is not one clear number. Write it without thousands marks, "
            "and with other than three decimals: 1234 or 1.23."
        )
    return float(text.replace(",", "."))


def _technology(text: str, names: pd.Index, view: str) -> str:
    spellings = (_plain(text), _plain(text).removesuffix("."))  # a sentence may end in a full stop
    matches = [name for spelling in spellings for name in names if _plain(name) == spelling]
    if not matches:
        within = [name for name in names if f" {name.casefold()} " in f" {text.casefold()} "]
        hint = _checks.nearest(max(within, key=len, default=text), names)
        raise InputError(f"The view {view!r} names {text!r}, which is no technology. {hint}")
    return text if text in matches else matches[0]


# The choice of a mix: expected costs, their covariance, and the limits on the shares.

SHARES_ROUNDING = 0.005


@dataclass(frozen=True, eq=False)
class MixModel:
    """All that the choice of a mix rests on. Vary it with `dataclasses.replace`.

    A mix is a Series of energy shares by technology, and money is the case's currency per MWh.

    cost: the expected levelised cost of each technology.
    covariance: that of the costs, from the ranges and the risks together.
    bands: how far each cost rises when investment and intermittency are at the case's high percentile.
    capacity_factor, emissions: expected values; emissions in tonnes of CO₂ per MWh.
    limits: the case's limits, on energy shares.
    risk_aversion: the number of standard deviations added to the expected cost to give a mix's score.
    uncertainty_budget: the number of technologies whose bands are added too, the worst for the mix.
    """

    cost: pd.Series
    covariance: pd.DataFrame
    bands: pd.Series
    capacity_factor: pd.Series
    emissions: pd.Series
    limits: portfolio.Limits
    risk_aversion: float
    uncertainty_budget: float

    def __post_init__(self) -> None:
        _checks.number("risk_aversion", self.risk_aversion, low=0)
        _checks.number("uncertainty_budget", self.uncertainty_budget, low=0, high=len(self.cost))

    def best(self) -> pd.Series:
        """The mix of lowest score within the limits."""
        from scipy.optimize import brentq

        widest = float(np.sqrt(np.diag(self.covariance).max()))
        if self.risk_aversion == 0 or widest == 0:
            return self._trade_off(0.0).weights
        # Least cost + λ·sd is least cost + k·variance at the k where 2·k·sd = λ, and 2·k·sd rises with k.
        at = cache(lambda log_k: self._trade_off(np.exp(log_k)))

        def excess(log_k: float) -> float:
            return 2 * np.exp(log_k) * at(log_k).risk - self.risk_aversion

        low = high = np.log(self.risk_aversion / (4 * widest))
        while excess(high) < 0:
            if at(high).risk < 1e-7 * widest:  # a mix without risk is best
                return at(high).weights
            low, high = high, high + 2
        return at(brentq(excess, low, high, xtol=1e-7)).weights

    def frontier(self, *, points: int = 40) -> pd.DataFrame:
        """The mixes of least risk for their cost, within the limits: a row each, from safest to cheapest."""
        return portfolio.frontier(
            -self.cost, self.covariance, points=points, limits=self.limits, bands=self._bands()
        ).weights

    def describe(self, mixes: pd.DataFrame) -> pd.DataFrame:
        """For each mix (a row): its cost, risk (standard deviation), score, emissions and "within limits"."""
        shares = self._checked(mixes)
        cost = shares @ self.cost
        risk = np.sqrt(((shares @ self.covariance) * shares).sum(axis=1).clip(lower=0))
        bands = self._bands()
        priced = cost if bands is None else -bands.worst_mean(-self.cost, shares)
        return pd.DataFrame(
            {
                "cost": cost,
                "risk": risk,
                "score": priced + self.risk_aversion * risk,
                "emissions": shares @ self.emissions,
                "within limits": self.limits.allows(shares),
            }
        )

    def capacity_shares(self, mixes: pd.DataFrame) -> pd.DataFrame:
        """Each technology's share of the MW that yield these shares of the MWh, for each mix (a row)."""
        capacity = self._checked(mixes) / self.capacity_factor[self.cost.index]
        return capacity.div(capacity.sum(axis=1), axis=0)

    def with_views(self, views: Mapping[str, float], *, tau: float = 0.05, mean_only: bool = False) -> Self:
        """The model after a Black-Litterman update by {"hydro costs 16% more": confidence from 0 to 1}.

        A view may also read "gas costs 95", "gas costs 5 less", "wind costs 10% less than solar" or
        "wind costs the same as solar". Unless mean_only, the uncertainty left in the expected costs, at most
        tau times the covariance, is added to the covariance.
        """
        if not isinstance(views, Mapping | pd.Series):
            raise InputError(
                f"views is {views!r}; give a dict of confidences by view, such as {{view: 0.5}}."
            )
        stated = dict(views)
        picks, values = parsed(stated, self.cost)
        certain = self.cost.index[np.diag(self.covariance.loc[self.cost.index, self.cost.index]) == 0]
        if len(idle := picks.index[~picks.drop(columns=certain).any(axis=1)]):
            raise InputError(
                f"The view {idle[0]!r} is about costs that have no range and no risk, and a view cannot move "
                "what is certain. Give the technology a row in the table 'ranges' or 'risks'."
            )
        confidence = pd.Series(stated, picks.index, dtype=object)
        after = portfolio.black_litterman(
            self.cost, self.covariance, picks, values, confidence=confidence, tau=tau
        )
        return replace(self, cost=after.mean, covariance=self.covariance if mean_only else after.covariance)

    def implied_by(self, mix: pd.Series | Mapping[str, float]) -> Self:
        """The model with the costs at which this mix would be best, limits and bands aside.

        A mix fixes only the differences between costs, so their level is set to leave its own cost as it is.
        """
        shares = self._checked(pd.DataFrame([pd.Series(mix)])).iloc[0]
        risk = np.sqrt(max(shares @ self.covariance @ shares, 0))
        aversion = self.risk_aversion / (2 * risk) if risk else 0.0
        premium = aversion * portfolio.implied_returns(self.covariance, shares, aversion=1)
        return replace(self, cost=shares @ (self.cost + premium) / shares.sum() - premium)

    def _trade_off(self, aversion: float) -> portfolio.Portfolio:
        return portfolio.mean_variance(
            -self.cost, self.covariance, aversion=aversion, limits=self.limits, bands=self._bands()
        )

    def _bands(self) -> portfolio.Bands | None:
        return (
            portfolio.Bands(self.bands, budget=self.uncertainty_budget) if self.uncertainty_budget else None
        )

    def _checked(self, mixes: pd.DataFrame) -> pd.DataFrame:
        if not isinstance(mixes, pd.DataFrame):
            raise InputError(
                f"mixes is a {type(mixes).__name__}; give a DataFrame with a row per mix. For one: "
                "mix.to_frame().T"
            )
        _checks.labels("A mix", mixes.columns, self.cost.index, partial=True)
        shares = pd.DataFrame(_checks.finite("A mix", mixes), mixes.index, mixes.columns)
        wrong = ((shares.sum(axis=1) - 1).abs() > SHARES_ROUNDING) | (shares < -1e-6).any(axis=1)
        if wrong.any():
            first = shares[wrong].iloc[0]
            raise InputError(
                f"The mix {first.name!r} totals {first.sum():.4g} and its least share is {first.min():.4g}; "
                "give energy shares as fractions, none negative, that total 1."
            )
        return shares.reindex(columns=self.cost.index, fill_value=0.0)


# What each mix would cost in each state of the world.

Crises = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True, eq=False)
class MixRegret:
    """Mixes (rows) in states of the world (columns). In a crisis, its views come true in full.

    mixes: the energy shares of those compared: the recommended one, Soyster's robust one, the Black-Litterman
        mix for each crisis at the case's confidences, today's and the plans.
    cost: the expected cost per MWh.
    regret: cost plus risk_aversion standard deviations, less that of the best mix for the state within the
        limits. It can be negative only for a mix that breaks them.
    """

    mixes: pd.DataFrame
    cost: pd.DataFrame
    regret: pd.DataFrame


def hedged(crisis: str) -> str:
    return f"Black-Litterman: {crisis}"


def compare(model: MixModel, crises: Crises, mixes: pd.DataFrame, progress: Progress) -> MixRegret:
    """mixes holds the recommended mix first, then the case's own."""
    plain = replace(model, uncertainty_budget=0)
    rivals = {ROBUST: replace(model, uncertainty_budget=len(model.cost)).best()}
    for done, (name, views) in enumerate(crises.items()):
        progress("Choosing a mix for each crisis", done / len(crises))
        rivals[hedged(name)] = plain.with_views(views).best()
    compared = pd.concat([mixes.iloc[:1], pd.DataFrame(rivals).T, mixes.iloc[1:]])
    states = {NO_CRISIS: plain} | {
        name: plain.with_views(dict.fromkeys(views, 1.0), mean_only=True) for name, views in crises.items()
    }
    cost, regret = dict[str, pd.Series](), dict[str, pd.Series]()
    for name, state in states.items():
        outcome = state.describe(compared)
        progress("Costing each crisis", (len(cost) + 1) / len(states))
        lowest = state.describe(state.best().to_frame().T)["score"].iloc[0]
        cost[name], regret[name] = outcome["cost"], outcome["score"] - lowest
    return MixRegret(compared, pd.DataFrame(cost), pd.DataFrame(regret))
