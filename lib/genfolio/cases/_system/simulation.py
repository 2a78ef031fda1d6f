"""Monthly scenarios of spot prices and hydro output: how a policy yields them, and how they are stored."""

import hashlib
import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks, market
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio._running import Progress

_BATCH_PATHS, _BATCH_CELLS = 1_000, 20_000_000  # the most that is simulated in full detail at once


@dataclass(frozen=True, repr=False)
class SystemScenarios:
    """A system's long-run scenarios. Arrays have a row per path and a column per month, from a January.

    Paths are independent and equally likely, and every year of them has the same distribution.

    marginal_costs: per MWh, by subsystem. Transit nodes are left out.
    hydro_mw: the whole system's hydro output, in average MW.
    storage_share: stored energy at the month's end, as a share of the most that can be stored.
    deficit_years: by subsystem, with a column per year: whether any demand went unserved.
    lower_bounds: the lower bound on the expected present cost after each iteration of training.
    bounds: the last of those beside the simulated cost of these paths. A risk-averse gap is unknown.
    seed, inputs_hash: what they were made from.
    subsystem, price_floor, price_cap: the case's main subsystem and its limits on the spot price.
    generation_value: all generation valued at its subsystem's marginal cost, per MWh of demand.
    hydro_value: hydro output valued in the same way, per hour.
    critical: the run at the critical load, if the case states one. Firm energy then comes from it.
    """

    marginal_costs: dict[str, Floats]
    hydro_mw: Floats
    storage_share: Floats
    deficit_years: dict[str, np.ndarray]
    lower_bounds: pd.Series
    bounds: market.CostBounds
    seed: int
    inputs_hash: str
    subsystem: str
    price_floor: float | None
    price_cap: float | None
    generation_value: float | None = None
    hydro_value: float | None = None
    critical: "SystemScenarios | None" = None

    def __repr__(self) -> str:
        paths, months = self.hydro_mw.shape
        quality = "a risk-averse policy" if np.isnan(self.gap) else f"a gap of {self.gap:z.1%}"
        return f"{paths:,} scenarios of {months} months, from seed {self.seed}, with {quality}"

    @cached_property
    def prices(self) -> dict[str, Floats]:
        """Spot prices per MWh by subsystem: the marginal costs within the floor and the cap."""
        low = -np.inf if self.price_floor is None else self.price_floor
        return {name: np.clip(cost, low, self.price_cap) for name, cost in self.marginal_costs.items()}

    @property
    def price(self) -> Floats:
        """The main subsystem's spot price, per MWh."""
        return self.prices[self.subsystem]

    @cached_property
    def firm_energy_mw(self) -> float:
        """The hydro pool's firm energy, by the rule of `firm_share`, at the critical load.

        Without that run, it is the pool's output weighted by the main subsystem's marginal cost in this one.
        """
        if self.critical is not None and self.critical.hydro_value is not None:
            return self.critical._firm(self.critical.hydro_value)
        weights = np.maximum(self.marginal_costs[self.subsystem], 0)
        return market.firm_energy(self.hydro_mw, weights if weights.any() else 1.0)

    def firm_share(
        self, declared_cost: float, *, inflexibility: float = 0.0, subsystem: str | None = None
    ) -> float:
        """A small thermal plant's firm energy, as a share of its availability (and at most all of it).

        The critical load is shared among plants in proportion to their output weighted by their subsystem's
        marginal cost, with no floor or cap: Soares (2008), §3.1. If the case states no critical load, this
        run's load takes its place. declared_cost is per MWh, and subsystem is by default the main one.
        """
        run, name = self.critical or self, subsystem or self.subsystem
        if name not in run.marginal_costs:
            raise InputError(
                f"{name!r} is not a subsystem with demand. {_checks.nearest(name, run.marginal_costs)}"
            )
        cost = run.marginal_costs[name]
        output = market.thermal_output(cost, 1, declared_cost=declared_cost, inflexibility=inflexibility)
        return min(run._firm(float((output * cost).mean())), 1.0)

    def _firm(self, value: float) -> float:
        if self.generation_value is None:
            raise InputError(
                "These scenarios were stored without the value of generation, which firm energy needs. Run "
                "`genfolio scenarios` on the case again."
            )
        return value / self.generation_value if self.generation_value > 0 else 0.0

    @cached_property
    def hydro_share(self) -> Floats:
        """Hydro output over its firm energy: what a pool member is credited per MW of its own.

        It is 0 throughout if the pool has no firm energy.
        """
        return self.hydro_mw / (self.firm_energy_mw or np.inf)

    @property
    def deficit_risk(self) -> pd.Series:
        """By subsystem, the share of years in which some demand goes unserved."""
        return pd.Series({name: years.mean() for name, years in self.deficit_years.items()}, dtype=float)

    @property
    def gap(self) -> float:
        """How far the simulated cost lies above the lower bound, as a share of it."""
        return self.bounds.gap


def simulated(
    system: market.HydroThermalSystem,
    policy: market.Policy,
    settings: Any,
    rng: np.random.Generator,
    executor: Executor | None,
    progress: Progress | None,
) -> dict[str, Any]:
    """The fields of SystemScenarios that come from following the policy."""
    batches, served = [], list(system.demand.columns[system.demand.any()])
    cells = 12 * settings.years * (6 * len(system.hydro) + 4 * system.demand.shape[1])
    batch = max(1, min(_BATCH_PATHS, _BATCH_CELLS // cells))
    for first in range(0, settings.paths, batch):
        paths = min(batch, settings.paths - first)

        def report(stage: str, done: float, first: int = first, paths: int = paths) -> None:
            if progress is not None:
                progress(stage, (first + done * paths) / settings.paths)

        years = {"cycles": settings.years, "burn_in": settings.burn_in_years}
        operation = policy.simulate(paths, **years, rng=rng, executor=executor, progress=report)
        batches.append(_summary(system, operation, served))
    prices, short, hydro, storage, values, costs, luck = map(np.concatenate, zip(*batches, strict=True))
    return {
        "marginal_costs": dict(zip(served, prices.swapaxes(0, 1), strict=True)),
        "deficit_years": dict(zip(served, short.swapaxes(0, 1), strict=True)),
        "hydro_mw": hydro,
        "storage_share": storage,
        "lower_bounds": policy.lower_bounds,
        "bounds": market.CostBounds._of(operation.bounds.lower, costs, costs - luck),
        "generation_value": values.sum(axis=1).mean() / system.demand.sum(axis=1).mean(),
        "hydro_value": values[:, 0].mean(),
    }


def _summary(system: market.HydroThermalSystem, operation: market.Operation, served: list[str]) -> tuple:
    """What is kept of a batch, each with paths along its first axis."""
    prices = np.stack([operation.price[name] for name in served], axis=1)
    short = np.stack([operation.deficit[name] > 1e-6 * system.demand[name].max() for name in served], axis=1)
    energy = system.stored_energy_per_unit()
    stored = sum(operation.storage[name] * energy[name] for name in energy.index)
    price, places = operation.price, system.hydro["subsystem"]
    hydro = sum(operation.hydro[name] * price[place] for name, place in places.items())
    thermal = sum(operation.thermal[name] * price[name] for name in price)
    return (
        prices,
        short.reshape(*short.shape[:2], -1, len(system.demand)).any(axis=-1),
        sum(operation.hydro.values()),
        stored / (energy @ system.hydro["storage"] or 1.0),
        np.stack([hydro, thermal], axis=1).mean(axis=2),
        operation.present_cost,
        operation.luck,
    )


# Scenarios in a file: a NumPy archive of rounded whole numbers, with a JSON description and no pickles.

_METHOD = 1  # raise it when the same inputs would no longer mean the same model
_DIGITS = {"marginal_costs": 4, "hydro_mw": 4, "storage_share": 2}  # kept of a typical value


def inputs_hash(settings: Mapping[str, float], tables: Mapping[str, pd.DataFrame]) -> str:
    """SHA-256 of every labelled number to nine digits, whatever the order of rows and columns."""
    lines = [[name, _text(value)] for name, value in settings.items()]
    for name, table in tables.items():
        for column, cells in table.items():
            lines += [[name, _text(row), str(column), _text(cell)] for row, cell in cells.items()]
    return hashlib.sha256(json.dumps([_METHOD, *sorted(lines)]).encode()).hexdigest()


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return json.dumps([_text(part) for part in value])
    if isinstance(value, str | int):
        return str(value)
    return "" if pd.isna(value) else f"{value:z.9g}"


def packed(fields: Mapping[str, Any]) -> bytes:
    """The archive of SystemScenarios' simulated fields, with `seed` and `inputs_hash`."""
    costs = np.array(list(fields["marginal_costs"].values()))
    series = {
        "marginal_costs": costs,
        "hydro_mw": fields["hydro_mw"],
        "storage_share": fields["storage_share"],
    }
    decimals = {name: _decimals(values, _DIGITS[name]) for name, values in series.items()}
    description = {
        "inputs_hash": fields["inputs_hash"],
        "seed": fields["seed"],
        "bounds": asdict(fields["bounds"]),
        "lower_bounds": fields["lower_bounds"].tolist(),
        "subsystems": list(fields["marginal_costs"]),
        "decimals": decimals,
        "values": {name: fields[name] for name in ("generation_value", "hydro_value")},
    }
    arrays = {name: _encoded(values * 10.0 ** decimals[name]) for name, values in series.items()}
    arrays["deficit_years"] = np.array(list(fields["deficit_years"].values()))
    archive = io.BytesIO()
    np.savez_compressed(archive, description=json.dumps(description), **arrays)  # type: ignore[arg-type]
    return archive.getvalue()


def unpacked(archive: bytes) -> dict[str, Any]:
    with np.load(io.BytesIO(archive)) as arrays:
        about = json.loads(arrays["description"].item())
        fields: dict[str, Any] = {
            name: _decoded(arrays[name]) / 10.0**decimals for name, decimals in about["decimals"].items()
        }
        fields["deficit_years"] = arrays["deficit_years"]
    for name in ("marginal_costs", "deficit_years"):
        fields[name] = dict(zip(about["subsystems"], fields[name], strict=True))
    iterations = pd.RangeIndex(1, len(about["lower_bounds"]) + 1, name="iteration")
    return fields | {
        "lower_bounds": pd.Series(about["lower_bounds"], iterations, name="lower bound"),
        "bounds": market.CostBounds(**about["bounds"]),
        "seed": about["seed"],
        "inputs_hash": about["inputs_hash"],
        **about.get("values", {}),  # older files do not hold them
    }


def read(path: Path, wanted_hash: str) -> dict[str, Any] | None:
    """The fields in the file, if it exists and was made from these inputs."""
    if not path.is_file():
        return None
    try:
        with np.load(path) as arrays:
            matches = json.loads(arrays["description"].item())["inputs_hash"] == wanted_hash
        return unpacked(path.read_bytes()) if matches else None
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path} cannot be read as stored scenarios ({error}). Delete it, and run `genfolio scenarios`."
        ) from None


def holds(path: Path, wanted_hash: str) -> bool:
    """Whether the file is whole, and was made from these inputs."""
    try:
        return read(path, wanted_hash) is not None
    except InputError:
        return False


def write(path: Path, archive: bytes) -> None:
    """All or nothing: an interrupted write leaves the earlier file whole."""
    unfinished = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        unfinished.write_bytes(archive)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def _decimals(values: Floats, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(np.abs(values).mean() or 1.0))


def _encoded(values: Floats) -> np.ndarray:
    """Whole numbers laid out to compress: changes between subsystems or months, then byte by byte."""
    changes = np.diff(np.rint(values).astype("<i8"), axis=0 if values.ndim == 3 else 1, prepend=0)
    unsigned = ((changes << 1) ^ (changes >> 63)).astype("<u8", order="C")  # small of either sign stays small
    width = max(1, math.ceil(int(unsigned.max()).bit_length() / 8))
    return np.array([(unsigned >> 8 * byte).astype(np.uint8) for byte in range(width)])


def _decoded(planes: np.ndarray) -> np.ndarray:
    unsigned = sum(plane.astype(np.int64) << 8 * byte for byte, plane in enumerate(planes))
    return np.cumsum((unsigned >> 1) ^ -(unsigned & 1), axis=0 if planes.ndim == 4 else 1)
