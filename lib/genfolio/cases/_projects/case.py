"""The case of a developer: what to bid, and which projects to back."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._errors import InputError
from genfolio._running import Progress
from genfolio._tables import Case, Problem
from genfolio._tables.what_ifs import WhatIf
from genfolio.cases import _uncertain
from genfolio.cases._hourly.case import open_hourly
from genfolio.cases._plants.pool import Pool
from genfolio.cases._projects import (
    cautions,
    description,
    model,
    output,
    pricing,
    rules,
    simulation,
    spot,
    tables,
    terms,
)
from genfolio.cases._projects.answer import ProjectsRecommendation, recommend
from genfolio.cases._projects.cautions import on_cover, on_hours, on_inputs, on_returns
from genfolio.cases._projects.central import STEPS, Central
from genfolio.cases._projects.hourly import Hourly, delivery_market, delivery_pool, study_pool
from genfolio.cases._projects.pricing import Price
from genfolio.cases._projects.scenarios import TOTAL_LOSS, Run
from genfolio.cases._projects.simulation import ProjectMarket, ProjectReturns
from genfolio.cases._projects.tables import limit_problems

Risks = Collection[str] | None


class Built(Case):
    _SETTINGS = tables.ProjectsSettings
    _TABLES = tables.TABLES

    def _project(self, name: str, risks: Risks = None) -> model.Model:
        if name not in self._models:
            raise InputError(f"This case has no project {name!r}. {_checks.nearest(name, self._models)}")
        if self._source is not None and self._source.question:
            raise InputError(self._source.question)
        if risks is not None:
            risks = [risks] if isinstance(risks, str) else risks
            _checks.labels("risks", risks, pd.Index(model.RISKS), partial=True)
        return self._models[name].with_risks(risks)

    def _price(self, name: str, price: float | None) -> float | None:
        return self._prices([name], None if price is None else {name: price}, Run())[1].get(name)

    def _prices(self, names: list[str], given: Any, run: Run) -> tuple[pd.DataFrame, dict[str, float]]:
        """The table of prices, and those of them that do not come from the table `projects`."""
        stated = _checks.by_label(
            "prices", {} if given is None else given, pd.Index(list(self._models)), fill=np.nan
        )
        overrides = {name: _checks.number("A price", price, low=0) for name, price in stated.dropna().items()}
        own = {name: overrides.get(name, self._models[name].project.price_per_mwh) for name in names}
        unknown = [name for name, price in own.items() if price is None and name not in self._bids]
        for n, name in enumerate(unknown):
            step = Run(0, run.executor, run.progress).part("Finding the bids", n, len(unknown))
            self._bids[name] = pricing.bid(self._project(name), self.settings.confidence, step)
        bids = {name: self._bids[name] for name, price in own.items() if price is None}
        rows = {
            name: (bids[name].value, True, bids[name].error) if name in bids else (price, False, 0.0)
            for name, price in own.items()
        }
        table = pd.DataFrame.from_dict(rows, "index", columns=["price_per_mwh", "is_bid", "error"])
        return table.rename_axis("project"), overrides | {name: bid.value for name, bid in bids.items()}

    def _central(self, name: str) -> Central:
        """At its own price, or its bid."""
        found, price = self._project(name), self._price(name, None)
        central = Central(found if price is None else found.with_price(price))
        if found.hourly is None or not (factor := found.project.capacity_factor):
            return central
        beside = {}
        for step in (step for step in STEPS if factor * (1 + step) < 1):
            row = central.model.project.model_copy(update={"capacity_factor": factor * (1 + step)})
            beside[step] = replace(found, project=row, hourly=found.hourly.of(row))
        return replace(central, beside=beside)

    @property
    def _ranged(self) -> set[tuple[str, str]]:
        """The (project, input) pairs that have a range or outcomes."""
        return {*self._rows("ranges"), *((row.name, row.input) for row in self._rows("outcomes").values())}

    def _describe(self, name: str) -> str:
        return description.describe(self._models[name])

    def _prices_assumed(self) -> str:
        return description.prices_assumed(self._source, self._pool, self._elsewhere, self.settings)

    def _in_force(self) -> dict[str, str]:
        return description.in_force(self.settings, self._source)

    def _curves(self) -> int:
        """How many price curves stand in for a sample of spot prices; 0 with a sample, or no exposure."""
        spot, exposed = self._source, any(model.exposed for model in self._models.values())
        return spot.curves if spot is not None and spot.is_curves and exposed and not self._pool else 0

    def _refuse_unsupported(self, returns: ProjectReturns) -> None:
        """Stop before a return that no real project earns becomes advice."""
        if fault := cautions.unsupported([self._project(name) for name in returns.irr], returns.irr):
            raise InputError(fault)

    @cached_property
    def _bids(self) -> dict[str, pricing.Price]:
        return {}

    @cached_property
    def _source(self) -> spot.Source | None:
        return spot.source(self)

    @cached_property
    def _pool(self) -> Pool | None:
        return study_pool(self, self._source)

    @cached_property
    def _applied(self) -> dict[str, terms.ByTarget]:
        return {
            table.name: terms.by_target(self._rows(table.name).values()) for table in terms.APPLIED_TABLES
        }

    @cached_property
    def _models(self) -> dict[str, model.Model]:
        projects = self._rows("projects")
        inputs = _uncertain.inputs(self, "projects", tables.UNCERTAIN).by_asset(projects)
        return {
            name: model.build(
                project,
                self.settings,
                self._applied,
                inputs[name],
                self._source,
                self._hourly(project, inputs[name]),
            )
            for name, project in projects.items()
        }

    def _hourly(self, project: Any, inputs: _uncertain.Inputs) -> Hourly | None:
        if self._pool is None:
            return None
        rows = terms.applicable(self._applied["contracts"], project) or [project]
        markets = {
            row.delivery_market: self._elsewhere[row.delivery_market] for row in rows if row.delivery_market
        }
        drawn = inputs.distributions.get((project.name, "curtailment"))
        most = float(drawn.quantile([1.0])[0]) if drawn else 0.0
        return Hourly(self, self._pool, project, self._source, markets, most)

    def _what_ifs(self) -> dict[str, list[WhatIf]]:
        """The curves that are not in use stand beside the base too."""
        named = self._source and self._source.named
        others = named.others if named and any(each.exposed for each in self._models.values()) else ()
        curves = {name: [WhatIf(name=name, column="spot_column", set_to=name)] for name in others}
        return curves | super()._what_ifs()

    def _linked_cases(self) -> list[str]:
        return [*super()._linked_cases(), *self._delivery_cases]

    @property
    def _delivery_cases(self) -> list[str]:
        rows = [*self._rows("projects").values(), *self._rows("contracts").values()]
        named = (row.delivery_market for row in rows if row.delivery_market)
        return list(dict.fromkeys(named)) if self.settings.hourly_case else []

    @cached_property
    def _elsewhere(self) -> dict[str, Pool]:
        return {name: delivery_pool(self, self._pool, name) for name in self._delivery_cases if self._pool}

    def _check_delivery(self, name: str) -> None:
        if self.settings.hourly_case:
            delivery_market(self, name)
        elif self._source is None:
            raise InputError(f"{name!r} has no prices, since the case has no spot prices. Give hourly_case.")
        elif not self._source.spelt(name):
            known = [*filter(None, self._source.prices)]
            hint = (
                _checks.nearest(name, known)
                if known
                else "Give a column for each market, and set spot_column."
            )
            raise InputError(f"the spot prices hold no market {name!r}. {hint}")

    def _problems(self) -> Iterator[Problem]:
        yield from rules.settings_problems(self.settings)
        yield from rules.table_problems(self._applied)
        yield from rules.year_problems(self.settings, self._applied)
        yield from limit_problems(self.settings, self._rows("limits"))
        yield from _uncertain.problems(self, "projects", tables.UNCERTAIN)
        try:
            spot = self._source
        except InputError as error:
            yield Problem("case", "spot_file" if self.settings.spot_file else "spot_case", None, str(error))
            return
        try:
            hourly = open_hourly(self, prices=False)
        except InputError as error:
            yield Problem("case", "hourly_case", None, str(error))
            return
        if hourly is not None and spot is not None and not spot.is_curves:
            message = "beside hourly_case it sets the level, so it must hold a few curves and not a sample."
            yield Problem("case", "spot_file", None, message)
        selling = {table: self._rows(table) for table in ("projects", "contracts")}
        yield from rules.delivery_problems(selling, self._check_delivery)
        sources = None if hourly is None else hourly.sources
        ranged = self._ranged
        for project in self._rows("projects").values():
            own = model.own_rows(project, self._applied)
            yield from rules.project_problems(project, own, self.settings, spot, sources, ranged)


class ProjectsCase(Built, kind="projects"):
    """Candidate power projects, their contracts, loans, taxes and risks.

    Several methods take `risks`: which of "investment", "delay", "performance", "costs", "price" and
    "inflation" are drawn (None: all). The rest stay at the values in the table `projects`. Spot prices always
    vary, and every choice of risks uses the same random numbers. Prices are per MWh; under an availability
    contract they are auction prices (ICB). Returns are real or nominal as `settings.returns` says.
    """

    def recommend(
        self, *, executor: Executor | None = None, progress: Progress | None = None
    ) -> ProjectsRecommendation:
        """What to bid and what to back, chosen on `simulate()` and judged on `simulate(sample=1)`."""
        return recommend(self, executor, progress)

    def simulate(
        self,
        *,
        projects: Iterable[str] | None = None,
        prices: Mapping[str, float] | pd.Series | None = None,
        risks: Risks = None,
        sample: int = 0,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> ProjectReturns:
        """The IRR, NPV, equity and debt cover of these projects (None: all) in each scenario.

        A project sells at its entry in prices, else at the price in its table, else at its bid. sample=1,
        2... draws fresh scenarios at the same prices, to judge a decision that was made on sample 0.
        """
        names = list(
            self._models if projects is None else [projects] if isinstance(projects, str) else projects
        )
        _checks.labels("projects", names, pd.Index(list(self._models)), partial=True)
        _checks.count("The number of projects", len(names))
        _checks.size(paths=self.settings.paths, projects=len(names), results=len(simulation.RESULTS))
        models = [self._project(name, risks) for name in names]
        run = Run(_checks.count("sample", sample, low=0), executor, progress)
        output.sum_hours(models, progress)
        table, overrides = self._prices(names, prices, run)
        found = simulation.returns(models, overrides, run)
        irr = found.pop("irr")
        covenant = pd.Series([model.covenant for model in models], irr.columns, dtype=float)
        cautions = (
            *on_cover(found["min_dscr"], found["breach"], covenant, found["cash_calls"], self.settings),
            *on_inputs(models, self._source, overrides),
            *on_hours(models, self._pool, self._elsewhere),
            *on_returns(irr, found["npv"], self.settings),
        )
        return ProjectReturns(
            irr.fillna(TOTAL_LOSS),
            no_irr=irr.isna().sum(),
            prices=table,
            cautions=cautions,
            covenant=covenant,
            **found,
        )

    def pooled_irr(
        self,
        units: Mapping[str, float] | pd.Series | pd.DataFrame,
        *,
        sample: int = 0,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> Any:
        """The IRR, on each path of `simulate`, of the projects' equity flows added together.

        units says how many of each whole project is held (left out: none). A table with a row per mix gives a
        column per mix. A path with no IRR holds -1.
        """
        mixes = [row for _, row in units.iterrows()] if isinstance(units, pd.DataFrame) else [units]
        every = pd.Index(list(self._models))
        held = pd.DataFrame([_checks.by_label("units", mix, every, fill=0) for mix in mixes], columns=every)
        if held.empty or (held < 0).any(axis=None) or not held.any(axis=1).all():
            raise InputError("Each mix in units must hold some of a project, and no negative amount.")
        names = list(every[held.any()])
        run = Run(_checks.count("sample", sample, low=0), executor, progress)
        models, prices = [self._project(name) for name in names], self._prices(names, None, run)[1]
        rates = simulation.pooled_irr(models, prices, held[names].to_numpy(), run)
        return (
            pd.DataFrame(rates, columns=units.index)
            if isinstance(units, pd.DataFrame)
            else pd.Series(rates[:, 0])
        )

    def bid(
        self,
        name: str,
        *,
        confidence: float | None = None,
        contract: str | None = None,
        risks: Risks = None,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> Price:
        """The least price at which the IRR reaches `discount_rate` with this confidence (None: the case's).

        Soares (2008), eq. 6.5. contract names the one of several whose price to find, in its own unit.
        """
        level = self.settings.confidence if confidence is None else confidence
        level = _checks.number("confidence", level, above=0, high=1)
        model = self._project(name, risks)
        if contract is not None:
            model = pricing.open_to_bids(model, contract, self._price(name, None))
        return pricing.bid(model, level, Run(0, executor, progress))

    def neutral_price(
        self,
        name: str,
        *,
        risks: Risks = None,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> Price:
        """The risk-neutral price, at which the mean IRR equals `discount_rate`: Soares (2008), eq. 6.4."""
        return pricing.neutral_price(self._project(name, risks), Run(0, executor, progress))

    def break_even_prices(self, name: str, *, risks: Risks = None) -> pd.Series:
        """For each path, the price at which it just earns `discount_rate`. A bid is a quantile of these."""
        return pd.Series(pricing.break_even_prices(self._project(name, risks), Run()), name=name)

    def risk_prices(self, name: str) -> pd.DataFrame:
        """The price, its error and its premium as risks are added one at a time: Soares (2008), Table 8.8.

        The rows are "neutral" (the risk-neutral price with spot risk alone), the bid with "spot" risk alone,
        the bid with spot risk and each one of the project's other risks, and the bid with "all".
        """
        prices = {"neutral": self.neutral_price(name, risks=()), "spot": self.bid(name, risks=())}
        others = [risk for risk in self._project(name).risks if risk != "price"]  # a bid fixes the price
        prices |= {risk: self.bid(name, risks=[risk]) for risk in others}
        prices["all"] = self.bid(name)
        table = _price_table(prices)
        return table.assign(premium=table["price"] - prices["neutral"].value)

    def bids_by_share(self, name: str, shares: Iterable[float], *, risks: Risks = None) -> pd.DataFrame:
        """The bid's price and error at each contracted share of firm energy: Soares (2008), Figure 6.3."""
        model = self._project(name, risks)
        bids = {
            share: pricing.bid(each, self.settings.confidence, Run())
            for share, each in pricing.at_shares(model, shares).items()
        }
        return _price_table(bids).rename_axis("contracted share")

    def contracts(self, name: str, *, risks: Risks = None) -> pd.DataFrame:
        """A row per contract: its shape, share, first_year, years, price, fair_price and fair_price_error.

        At the fair price, the contract's expected present value equals that of the same energy sold at spot.
        """
        return pricing.contracts(self._project(name, risks), self._price(name, None), Run())

    def hedge(
        self,
        name: str,
        shares: Iterable[float] | None = None,
        *,
        price: float | None = None,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """The NPV and its risk at each share (None: tenths) sold at the price (None: the project's own).

        The columns are mean_npv and its error; tail_npv, the mean of the scenarios beyond
        `selection_confidence` (the CVaR, as a gain); score, which is mean_npv plus `risk_aversion` times
        tail_npv; debt_share; breach_chance; and best, which marks the highest score.
        """
        return pricing.hedge(
            self._project(name), self._price(name, price), shares, Run(0, executor, progress)
        )

    def dscr(self, name: str, *, price: float | None = None, risks: Risks = None) -> pd.DataFrame:
        """The debt service cover ratio, with a row per path and a column per year of operation with debt.

        A year is labelled by the calendar year in which it begins.
        """
        return simulation.dscr(self._project(name, risks), self._price(name, price))

    def tornado(self, name: str, *, price: float | None = None) -> pd.DataFrame:
        """The mean IRR with one input at a time low and high; `attrs["base"]` is that with none changed.

        An input goes from its 10th to its 90th percentile, or else 10% either way. Only spot prices are
        drawn.
        """
        model, price = self._project(name), self._price(name, price)
        return simulation.tornado(model if price is None else model.with_price(price))

    def breakdown(self, name: str, *, price: float | None = None, risks: Risks = None) -> pd.Series:
        """What a price (None: the project's own) pays for, per MWh: Soares (2008), Appendix A.

        The parts add up to the price, and there are none if nothing is contracted. "Investment" includes the
        return to lenders and owners.
        """
        return pricing.breakdown(self._project(name, risks), self._price(name, price), Run()).rename(name)

    def statement(
        self, name: str, *, price: float | None = None, risks: Risks = None, nominal: bool = False
    ) -> pd.DataFrame:
        """The yearly accounts with debt cover, averaged over the paths, in real money unless nominal."""
        return simulation.statement(self._project(name, risks), self._price(name, price), nominal=nominal)

    def equity_flows(self, name: str, *, price: float | None = None, risks: Risks = None) -> pd.DataFrame:
        """The owners' cash flow, with a row per path and a column per month of the study."""
        return pd.DataFrame(simulation.equity_flows(self._project(name, risks), self._price(name, price)))

    def market(self, name: str) -> ProjectMarket:
        """The spot prices that a project meets while it operates, and what it produces at them."""
        model = self._project(name, ())
        if not model.has_prices:
            raise InputError(
                "This case has no spot scenarios. Name some in its setting spot_case, spot_file or "
                "hourly_case."
            )
        return simulation.market_view(replace(model, valued=True))


def _price_table(prices: Mapping[Any, Price]) -> pd.DataFrame:
    rows = [(price.value, price.error) for price in prices.values()]
    return pd.DataFrame(rows, list(prices), ["price", "error"])
