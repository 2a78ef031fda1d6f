"""Simulated levelised costs, part by part, and how far each input moves them."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks, _running, drivers, finance
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio._tables import Case
from genfolio.cases import _uncertain
from genfolio.cases._mix import risks
from genfolio.cases._mix.tables import CARBON_PRICE, UNCERTAIN, MixSettings

COMPONENTS = ("investment", "fuel", "O&M", "charges", "carbon", "intermittency")
_MWH_PER_KW_YEAR = 8.76
_BATCHES = 10  # independent samples, whose scatter gives the Monte Carlo error of a Latin hypercube too

MOST_TECHNOLOGIES = 300
_GJ_PER_MWH = 3.6
_LARGEST_CHUNK = 10_000


@dataclass(frozen=True, eq=False)
class MixCosts:
    """Levelised costs in the case's currency per MWh, with each input drawn from its range.

    lcoe: a row per path and a column per technology.
    parts: a table like lcoe for each of investment, fuel, O&M, charges, carbon and intermittency.
    """

    lcoe: pd.DataFrame
    parts: Mapping[str, pd.DataFrame]

    def breakdown(self, percentile: float | None = None) -> pd.DataFrame:
        """The mean of each part and of the LCOE, by technology; or their percentile, given as a fraction.

        Each column's percentile is taken on its own, so only means add up to the LCOE.
        """
        tables = {**self.parts, "LCOE": self.lcoe}
        if percentile is None:
            return pd.DataFrame({name: table.mean() for name, table in tables.items()})
        level = _checks.fraction("percentile", percentile)
        return pd.DataFrame({name: table.quantile(level) for name, table in tables.items()})

    def errors(self, percentile: float | None = None) -> pd.DataFrame:
        """The Monte Carlo standard error of each figure of `breakdown`."""
        return standard_error([batch.breakdown(percentile) for batch in batches(self)])


@dataclass(frozen=True, eq=False)
class Plant:
    """What turns one technology's inputs into costs."""

    life_years: int
    schedule: tuple[float, ...]
    settings: MixSettings

    def parts(self, inputs: Mapping[str, Any]) -> Floats:
        """Costs per MWh, a row for each of COMPONENTS. Pires (2015), eqs. 15 to 18."""
        levelised = partial(
            finance.lcoe, rate=self.settings.discount_rate, life_years=self.life_years, schedule=self.schedule
        )
        energy = _MWH_PER_KW_YEAR * inputs["capacity_factor"]
        fuel = self.settings.fuel_price_factor * _fuel_per_mwh(inputs) * energy
        upkeep = inputs["fixed_om_per_kw_year"] + inputs["variable_om_per_mwh"] * energy
        parts = np.broadcast_arrays(
            levelised(inputs["investment_per_kw"], energy),
            levelised(0, energy, yearly_cost=fuel, escalation=inputs["fuel_escalation"]),
            levelised(0, energy, yearly_cost=upkeep, escalation=inputs["om_escalation"]),
            inputs["charges_per_kw_year"] / energy,
            inputs["emissions_t_per_mwh"] * self.settings.carbon_price_per_t,
            inputs["intermittency_per_mwh"],
        )
        return np.array(parts)


def plants(case: Case) -> dict[str, Plant]:
    instalments: dict[str, dict[int, float]] = {}
    for (name, year), row in case._rows("construction").items():
        instalments.setdefault(name, {})[year] = row.share
    found = {}
    for name, row in case._rows("technologies").items():
        years = range(1, row.construction_years + 1)
        shares = instalments.get(name) or dict.fromkeys(years, 1 / len(years))
        found[name] = Plant(row.life_years, tuple(shares.get(year, 0.0) for year in years), case.settings)
    return found


def cost_inputs(case: Case) -> _uncertain.Inputs:
    """Storage with no capacity factor is given a levelised cost at one cycle a day."""
    stated = _uncertain.inputs(case, "technologies", UNCERTAIN)
    cycles = {
        (name, "capacity_factor"): drivers.Fixed(min(row.storage_hours or 12, 12) / 24)
        for name, row in case._rows("technologies").items()
        if row.capacity_factor is None
    }
    return replace(stated, distributions={**stated.distributions, **cycles})


def simulate(case: Case, executor: Executor | None, progress: _running.Progress | None) -> MixCosts:
    models, paths = plants(case), case.settings.paths
    _checks.size(paths=paths, technologies=len(models), parts=len(COMPONENTS) + 1)
    chunks = _running.in_chunks(
        partial(_chunk, models, cost_inputs(case)),
        paths,
        chunk=chunk_size(paths),
        rng=case.settings.seed,
        executor=executor,
        progress=progress,
        stage="Simulating costs",
    )
    values = np.empty((len(COMPONENTS), len(models), paths))
    for rows, chunk in chunks:
        values[..., rows] = chunk
    table = partial(pd.DataFrame, columns=pd.Index(list(models)), copy=False)
    parts = {name: table(part.T) for name, part in zip(COMPONENTS, values, strict=True)}
    return MixCosts(table(values.sum(axis=0).T), parts)


def require_few_enough(case: Case) -> None:
    if (count := len(case["technologies"])) > MOST_TECHNOLOGIES:
        raise InputError(
            f"The case has {count:,} technologies, and a mix is chosen among at most {MOST_TECHNOLOGIES}. "
            "Merge those of similar cost into one row, with the sum of their max_mw."
        )


def batches(costs: MixCosts) -> list[MixCosts]:
    size = _batch_size(len(costs.lcoe))
    return [
        MixCosts(costs.lcoe.iloc[rows], {name: part.iloc[rows] for name, part in costs.parts.items()})
        for rows in (slice(start, start + size) for start in range(0, len(costs.lcoe), size))
    ]


def chunk_size(paths: int) -> int:
    return min(_batch_size(paths), _LARGEST_CHUNK)


def standard_error(estimates: list[pd.DataFrame]) -> pd.DataFrame:
    """The error of a table computed from all paths, given the same table from each batch."""
    scatter = np.std(np.array(estimates, dtype=float), axis=0, ddof=1)
    scatter[scatter < 1e-9 * np.abs(np.array(estimates, dtype=float)).max(axis=(0, 1))] = 0  # rounding alone
    return pd.DataFrame(scatter / np.sqrt(len(estimates)), estimates[0].index, estimates[0].columns)


def _batch_size(paths: int) -> int:
    return -(-paths // _BATCHES)


def _chunk(
    models: Mapping[str, Plant], uncertain: _uncertain.Inputs, rows: slice, rng: np.random.Generator
) -> tuple[slice, Floats]:
    draws = uncertain.draw(rows.stop - rows.start, rng)
    return rows, np.stack([plant.parts(draws[name]) for name, plant in models.items()], axis=1)


def _fuel_per_mwh(inputs: Mapping[str, Any]) -> Any:
    if "fuel_price_per_gj" in inputs:
        return inputs["fuel_price_per_gj"] * _GJ_PER_MWH / inputs["efficiency"]
    return inputs.get("fuel_cost_per_mwh", 0.0)


# How far each input moves one technology's cost, the others staying at their means.


def table(case: Case, name: str) -> pd.DataFrame:
    _checks.labels("technology", [name], case["technologies"].index, partial=True)
    plant, levels = plants(case)[name], [1 - case.settings.confidence, case.settings.confidence]
    inputs = {key[1]: input for key, input in cost_inputs(case).distributions.items() if key[0] == name}
    means = {column: input.mean for column, input in inputs.items()}
    parts = dict(zip(COMPONENTS, plant.parts(means), strict=True))
    base = sum(parts.values())
    ends = {
        column: plant.parts({**means, column: input.quantile(levels)}).sum(axis=0)
        for column, input in inputs.items()
    }
    for risk in risks.swings(case):
        ends[f"{risk.part} risk"] = base + parts[risk.part] * _changes(risk.deviation[name], levels)
        if CARBON_PRICE in risk.deviation:
            ends["carbon price risk"] = base + parts["carbon"] * _changes(
                risk.deviation[CARBON_PRICE], levels
            )
    rows = {label: (low, base, high) for label, (low, high) in ends.items() if abs(high - low) > 1e-12 * base}
    result = pd.DataFrame.from_dict(rows, orient="index", columns=["low", "base", "high"], dtype=float)
    return result.loc[
        (result["high"] - result["low"]).abs().sort_values(ascending=False, kind="stable").index
    ]


def _changes(deviation: float, levels: list[float]) -> np.ndarray:
    """Percentiles of a lognormal relative change with mean 0."""
    spread = np.sqrt(np.log1p(deviation**2))
    return np.expm1(spread * np.array([NormalDist().inv_cdf(level) for level in levels]) - spread**2 / 2)
