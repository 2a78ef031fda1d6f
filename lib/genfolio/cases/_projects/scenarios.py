"""Batches of scenarios for one project: what is drawn, the accounts that follow, and how they are run."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from statistics import NormalDist
from typing import Any, Self, TypeVar

import numpy as np

from genfolio import _running, finance
from genfolio._checks import Floats
from genfolio.cases._projects import operation
from genfolio.cases._projects.model import RISK_OF, Model
from genfolio.cases._projects.operation import Operation, yearly_weather
from genfolio.cases._projects.output import k_index

TOTAL_LOSS = -1.0  # the return of a path that has no IRR


class Scenarios(Operation):
    def accounts(self, price: Any = None, only: np.ndarray | None = None) -> finance.Accounts:
        """At this price per MWh (one, or one per path), or else the project's own. only masks the paths."""
        model, fixed = self.model, self.fixed_price(price)
        built, earned = self._construction, operation.Forecast(self.unpriced, self.billed_mwh)
        if only is not None and not only.all():
            built = replace(built, investment=self.each(self._investment)[only])
            earned = earned.each_line(lambda line: line[only] if len(line) > 1 else line)
        return finance.equity_cash_flow(
            built,
            earned.at(fixed),
            loan=model.loans,
            tax=model.tax,
            charges=model.charges,
            inflation=model.settings.inflation,
            forecasts={name: forecast.at(fixed) for name, forecast in operation.forecasts(model).items()},
        )

    def fixed_price(self, price: Any) -> Floats:
        """What the seller receives per contracted MWh, as a column: the price less COP and CEC."""
        stated = self.value("price_per_mwh") if price is None else price
        return np.reshape(stated, (-1, 1)) - k_index(self.model.planned or self.model).k

    def flows(self, price: Any = None) -> Floats:
        """Equity flows, real or nominal as the returns are. One row stands for all if they are alike."""
        return equity_flows(self.model, self.accounts(price))

    def each(self, values: Any) -> Floats:
        """A value for every path."""
        return np.broadcast_to(np.ravel(values), self.paths.shape)

    def equity(self, accounts: finance.Accounts) -> Floats:
        """What the owners put into construction (Pereira, 2014, eq. 2.16) and into the reserve account."""
        return self.each(accounts._paid_in)

    @property
    def inputs(self) -> dict[str, Floats]:
        """The draws as a reader would name them."""
        shown = {column: values for column, values in self.draws.items() if column != "delay"}
        if "delay" in self.draws:
            shown["delay_months"] = self.outcome("delay", "months").ravel()
        if "revenue_cut" in self.draws:
            shown["revenue_cut"] = self.outcome("revenue_cut", "cut").ravel()
        if self.model.planned:
            shown["inflation"] = self.each(self.model.settings.inflation)
        return shown

    @cached_property
    def _construction(self) -> finance.Construction:
        model, project = self.model, self.model.project
        return finance.Construction(
            capacity_mw=project.capacity_mw,
            investment=self._investment,
            spending=model.spending,
            operation=model.operation,
            insurance_share=project.insurance_share,
            planned_investment=model.investment,
            planned_inflation=(model.planned or model).settings.inflation,
            replacement=model.replacement,
            residual_value=1000 * project.capacity_mw * project.residual_value_per_kw,
        )

    @property
    def _investment(self) -> Floats:
        project = self.model.project
        sizes = {
            "investment_per_kw": 1000 * project.capacity_mw,
            "second_investment_per_kw": 1000 * (project.second_mw or 0),
            "battery_investment_per_kwh": project.battery_kwh(project.capacity_mw),
        }
        change = sum(
            size * (np.ravel(self.value(column)) - getattr(project, column)) for column, size in sizes.items()
        )
        return np.asarray(self.model.investment + change) * (1 + self.draws.get("overrun", 0))


def draw(model: Model, sample: int, rows: slice, seed: int, inflation_score: float) -> Scenarios:
    """An input has the same draws whichever risks are active and whatever else is simulated."""
    if inflation_score and "inflation" in model.active:
        model = model.at_inflation(
            model.settings.inflation + inflation_score * model.settings.inflation_spread
        )
    paths = sample * model.settings.paths + np.arange(rows.start, rows.stop)
    wanted, name = model.active.intersection(model.risks), model.project.name
    drawn = model.inputs.draw(len(paths), seed).get(name, {}) if wanted and model.inputs.distributions else {}
    varies = "performance" in wanted and model.project.yearly_spread > 0
    return Scenarios(
        model,
        {column: values for column, values in drawn.items() if RISK_OF[column] in wanted},
        paths,
        seed,
        yearly_weather(model, len(paths), seed) if varies else 1.0,
    )


def pool_influences(model: Model, work: Callable[[Scenarios], Any]) -> Floats:
    """What each weather year adds to the error of the mean of work(scenarios), which has a value per path.

    All paths share the years of one pool, so more paths do not shrink this error. Its variance is the sum of
    the squares, and the influences on several projects may be weighted and added first.
    """
    if model.hourly is None:
        return np.zeros(1)
    outlook = model.hourly.outlook
    years = Scenarios(model, {}, np.arange(outlook.pool_years), model.settings.seed, is_forecast=True)
    return outlook.influences(years.each(work(years)), model.hourly.site.by_year)


def pool_error(model: Model, work: Callable[[Scenarios], Any]) -> float:
    return float(np.linalg.norm(pool_influences(model, work)))


def equity_flows(model: Model, accounts: finance.Accounts) -> Floats:
    return accounts.equity * accounts.index if model.settings.returns == "nominal" else accounts.equity


def yearly_irr(flows: Floats) -> Floats:
    """Of monthly flows; NaN where there is none."""
    return (1 + finance.irr(flows, warn=False)) ** 12 - 1


def present_value(model: Model, flows: Floats) -> Floats:
    return finance.npv((1 + model.settings.discount_rate) ** (1 / 12) - 1, flows)


# Going through the scenarios of some projects in pieces that any executor can run.

Result = TypeVar("Result")

_CHUNK = 1000
_INFLATION_RATES = 10  # the fewest that stand for its distribution; the paths of one chunk share a rate
_PROJECTS_AT_ONCE = 4  # so that progress is told, and Ctrl-C heard, every second or so


@dataclass(frozen=True)
class Run:
    """Which sample of scenarios to go through, and how."""

    sample: int = 0
    executor: Executor | None = None
    progress: _running.Progress | None = None

    def over(
        self, models: Sequence[Model], work: Callable[[Scenarios], Result], stage: str
    ) -> Iterator[Result]:
        """work(a project's scenarios), for each project in the first chunk of paths, then in the next."""
        settings = models[0].settings
        rng = np.random.default_rng([settings.seed, self.sample])
        size = min(_CHUNK, -(-settings.paths // _INFLATION_RATES)) if settings.inflation_spread else _CHUNK
        seeded = list(_running.in_chunks(_seeded, settings.paths, chunk=size, rng=rng))
        scores = _strata([rows for rows, _ in seeded]) * bool(settings.inflation_spread)
        chunks = [(*chunk, score) for chunk, score in zip(seeded, scores.tolist(), strict=True)]
        groups = [models[n : n + _PROJECTS_AT_ONCE] for n in range(0, len(models), _PROJECTS_AT_ONCE)]
        pieces = [(group, *chunk) for chunk in chunks for group in groups]
        done = _running.mapped(self.executor, partial(_piece, work, self.sample), pieces)
        for count, results in enumerate(done, 1):
            if self.progress is not None:
                self.progress(stage, count / len(pieces))
            yield from results

    def each(self, model: Model, work: Callable[[Scenarios], Result], stage: str) -> Iterator[Result]:
        """work(one project's scenarios) for each chunk of paths."""
        return self.over([model], work, f"{stage} {model.project.name}")

    def part(self, stage: str, done: int, of: int) -> Self:
        """For one of several steps, whose progress is told as that of them all."""
        tell = self.progress
        return (
            self
            if tell is None
            else replace(self, progress=lambda _, share: tell(stage, (done + share) / of))
        )


def _strata(chunks: Sequence[slice]) -> Floats:
    """A normal score for each chunk, at its place among the paths. Their mean is 0 and their spread 1."""
    sizes = np.array([rows.stop - rows.start for rows in chunks])
    scores = np.array([NormalDist().inv_cdf(place) for place in (sizes.cumsum() - sizes / 2) / sizes.sum()])
    scores -= np.average(scores, weights=sizes)
    return scores / (np.sqrt(np.average(scores**2, weights=sizes)) or 1)


def _seeded(rows: slice, rng: np.random.Generator) -> tuple[slice, int]:
    return rows, int(rng.integers(2**63))


def _piece(
    work: Callable[[Scenarios], Any], sample: int, piece: tuple[Sequence[Model], slice, int, float]
) -> list[Any]:
    models, rows, seed, inflation_score = piece
    return [work(draw(model, sample, rows, seed, inflation_score)) for model in models]
