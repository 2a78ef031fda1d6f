"""The case of a planner who chooses the shares of generating technologies."""

import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace

import pandas as pd

from genfolio._running import Progress
from genfolio._tables import Case, Problem
from genfolio.cases._mix import advice, answer, capacities, model, risks, rules, simulation, tables
from genfolio.cases._mix.advice import Words
from genfolio.cases._mix.answer import HourlyMixRecommendation, MixRecommendation
from genfolio.cases._mix.capacities import HourlyMixModel
from genfolio.cases._mix.choice import MixModel
from genfolio.cases._mix.simulation import MixCosts


class MixCase(Case, kind="mix"):
    """Which shares of its energy should a system take from each technology? After Pires (2015).

    If it names an hourly_case, it asks instead which capacities meet demand in every hour at least cost.
    """

    _SETTINGS = tables.MixSettings
    _TABLES = tables.TABLES

    @property
    def mixes(self) -> pd.DataFrame:
        """Energy shares of "Today", if any capacity is installed, and of each plan: a row per mix."""
        return model.given_mixes(self)

    @property
    def crises(self) -> dict[str, dict[str, float]]:
        """For each crisis, the confidence of each of its views, as `MixModel.with_views` takes them."""
        found: dict[str, dict[str, float]] = {}
        for (crisis, view), confidence in self["views"]["confidence"].items():
            found.setdefault(crisis, {})[view] = confidence
        return found

    def simulate(self, *, executor: Executor | None = None, progress: Progress | None = None) -> MixCosts:
        """Levelised costs and their parts, with every uncertain input drawn from its range."""
        return simulation.simulate(self, executor, progress)

    def model(self, *, executor: Executor | None = None, progress: Progress | None = None) -> MixModel:
        """Expected costs, their covariance and limits. Each risk is weighted by the cost it bears on."""
        simulation.require_few_enough(self)
        if len(doubtful := model.surely_not_supply(self)):
            warnings.warn(model.may_be_storage(pd.Series(0.0, doubtful)), stacklevel=2)
        return model.levelised_model(
            self, self.simulate(executor=executor, progress=progress), risks.swings(self)
        )

    def hourly_model(self) -> HourlyMixModel:
        """Costs, limits and weather years, to check any capacities hour by hour or to choose them."""
        return capacities.hourly_model(self)

    def recommend(
        self, *, executor: Executor | None = None, progress: Progress | None = None
    ) -> MixRecommendation | HourlyMixRecommendation:
        """The best mix by the case's own settings and limits, beside today's and the plans."""
        if self.settings.hourly_case:
            by_hour = answer.recommend_by_hour(self, self.crises, executor, progress)
            return replace(by_hour, cautions=tuple(advice.hourly_cautions(self, by_hour)))
        simulation.require_few_enough(self)
        costs = self.simulate(executor=executor, progress=progress)
        best = answer.recommend(self, costs, self.crises, progress or (lambda _stage, _done: None))
        return replace(best, cautions=tuple(advice.cautions(self, best)))

    def sensitivities(self, technology: str) -> pd.DataFrame:
        """One technology's cost per MWh as each uncertain input or risk (a row) moves alone, largest first.

        "base" has every input at its mean; "low" and "high" have that one at the case's two percentiles.
        """
        return simulation.table(self, technology)

    def relative_covariances(self) -> dict[str, pd.DataFrame]:
        """Covariances of relative changes in "investment", "fuel" and "O&M" costs, as the tables state them.

        That of fuel also has the label "carbon price". Pires (2015), Appendix C.
        """
        names = list(self["technologies"].index)
        order = {"fuel": [*names, tables.CARBON_PRICE]}
        return {
            risk.part: risk.relative_covariance(as_stated=True).loc[labels, labels]
            for risk in risks.swings(self)
            for labels in [order.get(risk.part, names)]
        }

    def unweighted_covariance(self) -> pd.DataFrame:
        """The relative covariances simply added, as Pires (2015) optimises with; for comparison only.

        Every risk counts as if it bore on the whole cost, the carbon price's on each technology that emits.
        """
        (emissions,) = model.expected(self, "emissions_t_per_mwh")
        whole = pd.DataFrame(1.0, emissions.index, simulation.COMPONENTS).assign(carbon=(emissions > 0) * 1.0)
        return risks.covariance(risks.swings(self), whole, as_stated=True)

    def _in_words(self, best: MixRecommendation | HourlyMixRecommendation) -> Words:
        if isinstance(best, HourlyMixRecommendation):
            return advice.hourly_words(self, best)
        return advice.words(self, best)

    def _problems(self) -> Iterator[Problem]:
        return rules.problems(self)
