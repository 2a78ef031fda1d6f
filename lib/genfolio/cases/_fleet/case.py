"""The fleet case: its tables, the models they describe, and the questions it answers."""

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property, partial

import pandas as pd

from genfolio import _checks, drivers
from genfolio._errors import InputError
from genfolio._running import Progress, step
from genfolio._tables import Case, Problem, Table
from genfolio.cases._fleet import advice, answer, refusals, rules, simulation, worth
from genfolio.cases._fleet.answer import FleetChoice, FleetRecommendation
from genfolio.cases._fleet.cautions import (
    BY_RATIO,
    WITHOUT_CONTRACTS,
    on_drivers,
    on_long_runs,
    on_plants,
    on_steadiness,
)
from genfolio.cases._fleet.choice import Chooser
from genfolio.cases._fleet.model import DriverFit, Sources, cautions_of
from genfolio.cases._fleet.money import Limits
from genfolio.cases._fleet.money_advice import MoneySummary
from genfolio.cases._fleet.operation import Hourly
from genfolio.cases._fleet.simulation import FleetSimulation
from genfolio.cases._fleet.tables import TABLES, FleetSettings, Plant
from genfolio.cases._hourly.case import HourlyCase, open_hourly
from genfolio.cases._plants.pool import Pool


class FleetCase(Case, kind="fleet"):
    """Plants owned or on offer, and the prices, rivers and wind that drive their cash flows."""

    _SETTINGS = FleetSettings
    _TABLES = TABLES

    @property
    def prices(self) -> dict[str, drivers.MeanRevertingPrice]:
        """The model of each price, by name."""
        return dict(self._sources.models["prices"])

    @property
    def rivers(self) -> dict[str, drivers.PeriodicInflow]:
        """The model of each river's monthly flow in m³/s, by name."""
        return dict(self._sources.models["rivers"])

    @property
    def wind_sites(self) -> dict[str, drivers.WeibullWind]:
        """The model of each site's hourly wind at hub height, by name."""
        return dict(self._sources.models["wind_sites"])

    @property
    def power_curves(self) -> dict[str, drivers.PowerCurve]:
        """The power curve of one turbine in kW, by the name of each wind plant."""
        turbines = self["plants"]["turbine"].dropna()
        return {plant: self._sources.curves[turbine] for plant, turbine in turbines.items()}

    @property
    def fits(self) -> dict[str, DriverFit]:
        """The record and fit of each price, river and wind site that names a history."""
        return dict(self._sources.fits)

    @property
    def capital_cost(self) -> pd.Series:
        """Each plant's investment as an annuity, per MW and year: Sousa e Silva (2008), eq. 40.

        It includes the present value of a battery's new cells.
        """
        rate = self.settings.discount_rate
        costs = {name: plant.capital_cost(rate) for name, plant in self._all_rows["plants"].items()}
        return pd.Series(costs, name="capital_cost")

    def correlation(self, names: Iterable[str]) -> pd.DataFrame:
        """The correlations that simulations use among these prices, rivers or wind sites."""
        index = pd.Index(list(names))
        whole = pd.concat([pd.DataFrame(), *self._sources.correlations.values()]).fillna(0.0)
        _checks.labels("names", index, whole.index, partial=True)
        return whole.loc[index, index]

    def simulate(
        self, *, executor: Executor | None = None, progress: Progress | None = None
    ) -> FleetSimulation:
        """Every plant's yearly cash flows, and the mean, risk and correlation of their returns."""
        return self._simulate(None, None, executor, progress)

    def choose(self, mean: pd.Series, covariance: pd.DataFrame) -> FleetChoice:
        """The fleet that the case's objective and limits select, given plant returns from any source.

        Returns alone cannot serve the objective money, so most_return at today's risk then stands in for it.
        """
        chooser, plants = replace(self._chooser, contracts=self["contracts"][:0]), self._chooser.plants.index
        if by_money := self.settings.objective == "money":
            chooser = self.replace(
                objective="most_return", max_risk=None, risk_aversion=None, risk_measure=None, contracts=None
            )._chooser
        mean, covariance = (
            _checks.by_label("mean", mean, plants),
            _checks.covariance("covariance", covariance, plants),
        )
        chooser.require_feasible()
        choice = answer.choose(chooser, mean, covariance, chooser.frontier(mean, covariance))
        left_out = (WITHOUT_CONTRACTS,) if self._all_rows["contracts"] else ()
        return replace(choice, cautions=(*choice.cautions, *left_out, *(BY_RATIO,) * by_money))

    def recommend(
        self, *, executor: Executor | None = None, progress: Progress | None = None
    ) -> FleetRecommendation:
        """Simulate, choose and resample: the MW to buy and sell, the investment, and how sure that is."""
        chooser, rows, sources = self._chooser, self._all_rows, self._sources
        by_money, report = self.settings.objective == "money", progress or (lambda *_: None)
        (self._limits if by_money else chooser).require_feasible()  # before the long part
        run = partial(self._simulate, executor=executor, progress=progress)
        with cautions_of(None) as on_profiles:
            simulation = run(None, None)
            refusals.require_credible_returns(simulation.plants, rows, sources, self.settings.currency)
            best = worth.recommend(self, simulation, run, report) if by_money else None
        best = best or answer.recommend(chooser, simulation, progress)
        cautions = (
            *advice.on_batteries(rows, self._market),
            *on_plants(simulation.plants, rows, sources),
            *self._in_words(best).cautions(),
            *best.cautions,
            *advice.on_plants(chooser, rows, best, self._market),
            *on_steadiness(chooser, best.decision, sources.models["wind_sites"]),
            *on_drivers(rows, sources),
            *on_long_runs(rows, sources, matched=self._market is not None),
            *sources.cautions,
            *advice.on_market(self._priced_market, rows, self._years),
            *on_profiles,
        )
        return replace(best, cautions=cautions)

    def _simulate(
        self,
        plants: Mapping[str, Plant] | None,
        pool: Pool | None,
        executor: Executor | None,
        progress: Progress | None,
    ) -> FleetSimulation:
        """Of these plants and in this pool, or else the case's. What can be refused at once comes first."""
        rows, years, hourly = self._all_rows, len(self._years), None
        _checks.size(
            plants=len(rows["plants"]) + len(rows["contracts"]), paths=self.settings.paths, years=years
        )
        refusals.require_supported_fits(rows, self._sources, years)
        rows = {**rows, "plants": plants, "contracts": {}} if plants else rows
        if self._market is not None:
            with step(progress, "Hours", 0.0):
                pool = pool or Pool.of(self._market, self._years)
            hourly = Hourly.of(self, pool, rows, self._sources, progress or (lambda *_: None))
        settings = self.settings.model_copy(update={"years": years})
        costs = {name: plant.capital_cost(settings.discount_rate) for name, plant in rows["plants"].items()}
        return simulation.simulate(
            settings, rows, self._sources, hourly, pd.Series(costs), executor, progress
        )

    @cached_property
    def _market(self) -> HourlyCase | None:
        return open_hourly(self, prices=False)

    @property
    def _years(self) -> range:
        """The calendar years of the study, which only an hourly case gives a meaning."""
        first = self.settings.start_year or (self._market.base_year + 1 if self._market else 1)
        return range(first, first + simulation.horizon(self.settings, self._all_rows))

    def _in_words(self, best: FleetRecommendation) -> advice.Summary:
        words = MoneySummary if self.settings.objective == "money" else advice.Summary
        return words(self._chooser, self._all_rows, best, self._priced_market, self._years, self.prices)

    @cached_property
    def _priced_market(self) -> HourlyCase | None:
        return self._market and advice.at_own_level(self._market, self._all_rows, self.prices, self._years)

    @cached_property
    def _limits(self) -> Limits:
        each = {name: row.battery_per_mw for name, row in self._all_rows["plants"].items()}
        return Limits(self._chooser, self._chooser._of_assets(pd.Series(each)))

    @cached_property
    def _chooser(self) -> Chooser:
        prices = pd.Series({name: row.investment_per_mw for name, row in self._all_rows["plants"].items()})
        tables = self["plants"], self["limits"], self["contracts"]
        return Chooser(self.settings, *tables, self.capital_cost, prices)

    @cached_property
    def _all_rows(self) -> rules.Rows:
        return {spec.name: self._rows(spec.name) for spec in TABLES if isinstance(spec, Table)}

    @cached_property
    def _sources(self) -> Sources:
        return Sources(self._all_rows, self._tables, self._history, self._linked.fitted)

    def _problems(self) -> Iterator[Problem]:
        faults = list(rules.problems(self.settings, self._all_rows, self["correlations"]))
        try:
            faults += rules.hourly_problems(self.settings, self._all_rows, self._market)
        except InputError as fault:
            faults.append(Problem("case", "hourly_case", None, str(fault)))
        yield from faults
        if all(fault.table in ("case", "plants", "limits", "contracts") for fault in faults):
            yield from self._sources.problems
            if not faults and not self._sources.problems:
                yield from refusals.problems(self._all_rows, self._sources)
