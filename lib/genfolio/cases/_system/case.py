"""The system case: its tables as a model to dispatch, and the scenarios that are stored beside them."""

import os
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks, drivers, market
from genfolio._errors import InputError
from genfolio._running import Progress
from genfolio._tables import Case, Problem
from genfolio.cases._locate import bundled_cases
from genfolio.cases._system import model, simulation, tables
from genfolio.cases._system.simulation import SystemScenarios
from genfolio.cases._system.tables import MONTHS, TABLES, SystemSettings

_FILES = {False: "scenarios.npz", True: "critical_load.npz"}
# Firm energy is a mean, so its run is a smaller one: this share of the paths, and at most this much training.
_CRITICAL_PATHS, _CRITICAL_TRAINING = 0.25, {"iterations": 30, "training_paths": 500}
_MONTH_HOURS = 730
_SIMULATION_SETTINGS = ("discount_rate", "paths", "years", "burn_in_years", "openings", "iterations", "seed")


class SystemCase(Case, kind="system"):
    """A hydrothermal system that repeats every year, operated at least expected or risk-adjusted cost.

    `scenarios()` gives its monthly spot prices and hydro output. `system()` and `inflows()` give the model
    behind them, for `market.sddp`.
    """

    _SETTINGS = SystemSettings
    _TABLES = TABLES

    def system(self) -> market.HydroThermalSystem:
        """The twelve months to dispatch, with demand and costs scaled, and reservoirs starting half full."""
        return self._system(critical=False)

    def _system(self, critical: bool) -> market.HydroThermalSystem:
        stated = self["subsystems"]["critical_scale"].astype(float).fillna(self.settings.demand_scale)
        hydro, scale = self["hydro"], self.settings.cost_scale
        thermal, deficit, links = (self[name] for name in ("thermal", "deficit", "links"))
        for table in (thermal, deficit, links):
            table["cost"] = table["cost_per_mwh"] * scale
        hydro["initial_storage"] = hydro["storage_flow_months"] / 2
        return market.HydroThermalSystem(
            self._demand() * (stated if critical else self.settings.demand_scale),
            _renamed(hydro, "subsystem capacity storage initial_storage productivity downstream"),
            _renamed(thermal, "subsystem capacity minimum cost"),
            deficit[["cost", "depth"]],
            links=_renamed(links.reset_index().set_axis(links.index), "from to capacity cost"),
            hours=_MONTH_HOURS,
            # Too small to change a decision: it only keeps water that is worth nothing from being spilled.
            spill_cost=1e-6 * deficit["cost"].min() * hydro["mw_per_flow"].min(),
        )

    def inflow_statistics(self) -> pd.DataFrame:
        """`mean_flow`, `std_flow` and `persistence` by plant and month, as given or as fitted."""
        tables = {name: self._statistics(name) for name in self["hydro"].index}
        return pd.concat(tables, names=["plant", "month"])

    def inflows(self) -> market.Inflows:
        """The openings of January to December, drawn from the case's seed."""
        statistics = {name: self._statistics(name) for name in self["hydro"].index}
        rng = np.random.default_rng([self.settings.seed, 0])
        return model.inflows(statistics, self._correlation(), self.settings.openings, rng)

    def scenarios(
        self, *, train: bool = False, executor: Executor | None = None, progress: Progress | None = None
    ) -> SystemScenarios:
        """The stored scenarios of these inputs. With train, make them now if there are none, storing nothing.

        The floor, the cap and the main subsystem are applied on reading, so changing them needs no training.
        """
        runs: dict[bool, Any] = {critical: self._stored(critical) for critical in self._runs()}
        missing = [critical for critical, fields in runs.items() if fields is None]
        if missing and not train:
            stale = self._scenario_file(False).is_file()
            raise InputError(
                f"The case {self.path.name} "
                + ("has changed since its scenarios were stored. " if stale else "has no stored scenarios. ")
                + f"Run `genfolio scenarios {self.path}` to store them, or call case.scenarios(train=True)."
            )
        runs |= {
            critical: simulation.unpacked(self._trained(critical, executor, progress)) for critical in missing
        }
        main = self.settings.main_subsystem or self._demand().sum().idxmax()
        limits = {"price_floor": self.settings.price_floor, "price_cap": self.settings.price_cap}
        made = partial(SystemScenarios, subsystem=main, **limits)
        return made(**runs[False], critical=made(**runs[True]) if True in runs else None)

    def write_scenarios(
        self, *, executor: Executor | None = None, progress: Progress | None = None
    ) -> SystemScenarios:
        """Train the policy, simulate it, and store the scenarios with their seed, gap and inputs' hash.

        They go in `scenarios.npz` in the case's folder, or in `NAME.scenarios.npz` beside its workbook, and a
        run at the critical load in `critical_load.npz`. If only one of the two is out of date, the other is
        kept. An interrupted run leaves the earlier file whole. The result does not depend on the executor.
        """
        paths = {critical: self._scenario_file(critical) for critical in self._runs()}
        if not os.access(folder := paths[False].parent, os.W_OK):
            raise InputError(f"{folder} cannot be written to. Copy the case to a folder of your own.")
        stale = [run for run, path in paths.items() if not simulation.holds(path, self._inputs_hash(run))]
        for critical in stale or paths:
            simulation.write(paths[critical], self._trained(critical, executor, progress))
        return self.scenarios()

    def _stored_or_trained(self, *, executor: Executor | None, progress: Progress | None) -> SystemScenarios:
        return self.scenarios(train=True, executor=executor, progress=progress)

    def _runs(self) -> list[bool]:
        """For each run that the case asks for, whether it is at the critical load."""
        return [False, True] if self["subsystems"]["critical_scale"].notna().any() else [False]

    def _run_settings(self, critical: bool) -> Any:
        fewer = {name: min(getattr(self.settings, name), most) for name, most in _CRITICAL_TRAINING.items()}
        fewer["paths"] = max(2, round(_CRITICAL_PATHS * self.settings.paths))
        return self.settings.model_copy(update=fewer if critical else {})

    def _stored(self, critical: bool) -> dict[str, Any] | None:
        wanted, bundled = self._inputs_hash(critical), bundled_cases().values()
        paths = self._scenario_file(critical), *(folder / _FILES[critical] for folder in bundled)
        return next(filter(None, (simulation.read(path, wanted) for path in paths)), None)

    def _trained(self, critical: bool, executor: Executor | None, progress: Progress | None) -> bytes:
        settings, system = self._run_settings(critical), self._system(critical)
        _checks.size(paths=settings.paths, months=12 * settings.years, series=system.demand.shape[1] + 2)
        rng = np.random.default_rng([settings.seed, 1])

        def report(doing: str, done: float) -> None:
            if progress is not None:
                progress(f"Critical load. {doing}" if critical else doing, done)

        policy = market.sddp(
            system,
            self.inflows(),
            discount=(1 + settings.discount_rate) ** (-1 / 12),
            periodic=True,
            cvar_weight=settings.cvar_weight,
            cvar_tail=settings.cvar_tail,
            iterations=settings.iterations,
            max_paths=settings.training_paths,
            rng=rng,
            executor=executor,
            progress=report,
        )
        fields = simulation.simulated(system, policy, settings, rng, executor, report)
        return simulation.packed(fields | {"seed": settings.seed, "inputs_hash": self._inputs_hash(critical)})

    def _scenario_file(self, critical: bool) -> Path:
        name = _FILES[critical]
        return self.path / name if self.path.is_dir() else self.path.with_suffix(f".{name}")

    def _inputs_hash(self, critical: bool) -> str:
        system, settings = self._system(critical), self._run_settings(critical)
        tables = {name: getattr(system, name) for name in ("demand", "hydro", "thermal", "links")}
        tables["deficit"] = system.deficit.sort_values(["cost", "depth"], ignore_index=True)
        tables |= {"inflows": self.inflow_statistics(), "correlations": self._correlation()}
        # These count only when they are set, so that files stored before they existed stay current.
        names = [*_SIMULATION_SETTINGS, *(["cvar_weight", "cvar_tail"] if settings.cvar_weight else [])]
        if settings.training_paths != SystemSettings.model_fields["training_paths"].default:
            names.append("training_paths")
        return simulation.inputs_hash({name: getattr(settings, name) for name in names}, tables)

    def _demand(self) -> pd.DataFrame:
        monthly = self["demand"]["demand_mw"]
        columns = {
            name: monthly.loc[name] if pd.isna(level) else pd.Series(level, MONTHS)
            for name, level in self["subsystems"]["demand_mw"].items()
        }
        return pd.DataFrame(columns, pd.Index(MONTHS, name="month"), dtype=float)

    @cached_property
    def _records(self) -> dict[str, Any]:
        return {name: row for name, row in self._rows("hydro").items() if row.history is not None}

    def _flows(self, plant: str) -> pd.Series:
        row = self._records[plant]
        record, said = model.in_plant_unit(self._history(row), row.history_scale)
        if said:
            warnings.warn(f"{plant}: {said}", stacklevel=1)
        return drivers.monthly_means(record)

    def _statistics(self, plant: str) -> pd.DataFrame:
        if plant in self._records:
            return model.fit(self._flows(plant))
        given = self["inflows"][model.STATISTICS]
        rows = given[given.index.get_level_values("plant") == plant].droplevel("plant")
        return rows.reindex(MONTHS, fill_value=0).astype(float)  # none: all its water comes from upstream

    def _correlation(self) -> pd.DataFrame:
        plants, given = self["hydro"].index, self["correlations"]
        surprises = {
            name: model.surprises(self._flows(name), self._statistics(name)) for name in self._records
        }
        table = given.reindex(index=plants, columns=plants)
        for known in (table.T, pd.DataFrame(surprises).corr(min_periods=24)):
            table = table.fillna(known.reindex_like(table))
        return _checks.correlation(
            "It", table.fillna(pd.DataFrame(np.eye(len(plants)), plants, plants)), plants
        )

    def _problems(self) -> Iterator[Problem]:
        problems = list(tables.across_tables(self._tables, self.settings))
        incomplete = {problem.row for problem in problems if problem.table in ("hydro", "inflows")}
        for plant in self["hydro"].index.difference(list(incomplete), sort=False):
            try:
                model.noise_variation(self._statistics(plant), self.settings.openings)
            except InputError as error:
                table, column = ("hydro", "history") if plant in self._records else ("inflows", None)
                problems.append(Problem(table, plant, column, str(error)))
                incomplete.add(plant)
        if not incomplete:
            try:
                self._correlation()
            except InputError as error:
                problems.append(Problem("correlations", None, None, str(error)))
        return iter(problems)


def _renamed(table: pd.DataFrame, wanted: str) -> pd.DataFrame:
    """The columns that `market` takes, under its names for them."""
    names = {"capacity_mw": "capacity", "minimum_mw": "minimum", "origin": "from", "destination": "to"}
    names |= {"storage_flow_months": "storage", "mw_per_flow": "productivity"}
    return table.rename(columns=names)[wanted.split()]
