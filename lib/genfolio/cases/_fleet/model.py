"""A fleet's prices, rivers and wind as correlated models, from its rows or fitted to its records."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks, drivers
from genfolio._checks import listed
from genfolio._errors import Caution, InputError
from genfolio._tables import Problem
from genfolio.cases._fleet.rules import Rows
from genfolio.cases._fleet.tables import DRIVER_TABLES, Driver, Price, River, WindSite
from genfolio.files._columns.units import in_unit

Model = drivers.MeanRevertingPrice | drivers.PeriodicInflow | drivers.WeibullWind

_WIND_COLUMNS = {
    "mean_speed": "mean_speed_m_s",
    "shape": "shape",
    "autocorrelation": "autocorrelation",
    "yearly_spread": "yearly_spread",
}


def price(row: Price, fitted: Any) -> drivers.MeanRevertingPrice:
    given = row.model_dump(
        include={"start", "long_run", "reversion", "volatility", "shift"}, exclude_none=True
    )
    model = drivers.MeanRevertingPrice(**given) if fitted is None else replace(fitted, **given)
    if row.cap is not None and row.cap < model.start:
        raise InputError(
            f"cap is {row.cap:g}, below the start of {model.start:.6g}. Raise it, or lower start."
        )
    return model


def river(row: River, fitted: Any, months: pd.DataFrame) -> drivers.PeriodicInflow:
    if fitted is not None:
        return fitted
    own = months.loc[row.name]
    return drivers.PeriodicInflow(
        own["log_mean"], own["log_std"], own["lag_correlation"], shift=row.shift_m3s
    )


def wind(row: WindSite, fitted: Any) -> drivers.WeibullWind:
    given = {name: getattr(row, column) for name, column in _WIND_COLUMNS.items()}
    given = {name: value for name, value in given.items() if value is not None}
    model = drivers.WeibullWind(**given) if fitted is None else replace(fitted, **given)
    if row.measured_height_m is None or row.hub_height_m is None:
        return model
    shear = {} if row.shear is None else {"shear": row.shear}
    return model.at_height(row.measured_height_m, row.hub_height_m, **shear)


def power_curve(points: pd.DataFrame) -> drivers.PowerCurve:
    power = points["power_kw"].sort_index()
    return drivers.PowerCurve(power.index, power)


# Cautions on the records that prices, rivers and wind are fitted to.

_SHORT_YEARS = {Price: 5, River: 15, WindSite: 3}  # rules of thumb


def coverage(row: Driver, steps: int, gaps: int, years: float) -> Iterator[str]:
    if gaps:
        yield Caution(
            f"{gaps:,} of the record's {steps:,} steps have no value and are left out.", technical=True
        ).about(row.name)
    if round(years, 1) < _SHORT_YEARS[type(row)]:
        yield Caution(f"the record spans {years:.1f} year(s), which may not be typical.").about(row.name)


def scale_wins(row: Driver, unit: str) -> str:
    return Caution(
        f"the record is in {unit}, and it was multiplied by the stated history_scale of "
        f"{row.history_scale:g}, with no other conversion."
    ).about(row.name)


def correlations_scaled(names: Iterable[str], kept: float) -> str:
    return (
        f"The fitted correlations among {listed(names)} cannot all hold in the model, so they are scaled by "
        f"{kept:.2f}. List them in the correlations table to choose others."
    )


def correlations_dropped(names: Iterable[str]) -> str:
    return f"The fitted correlations among {listed(names)} contradict those given; 0 is used."


def negative_wind_correlation(site: str, other: str, value: float) -> str:
    return f"{site} with {other}: the wind model cannot give their correlation of {value:.2f}; 0 is used."


def no_shared_dates(pairs: Iterable[str]) -> str:
    return (
        f"These records share too few dates for a correlation, so 0 is used: {listed(pairs)}. List them in "
        "the correlations table if they move together."
    )


def merged(cautions: list[str]) -> list[str]:
    """What is said of several records is said once."""
    subjects: dict[tuple[str, str, bool], list[str]] = {}
    for caution in map(Caution.of, cautions):
        finding = caution.finding.removeprefix(f"{caution.subject}: ")
        named = subjects.setdefault((finding, caution.remedy, caution.technical), [])
        named += [caution.subject] if caution.subject else []
    return [
        Caution(finding, remedy, technical=technical).about(", ".join(named))
        for (finding, remedy, technical), named in subjects.items()
    ]


# Fit a price, river or wind site to its record, in the unit that the fleet works in.

_PRICE_UNITS = {"electricity": "/MWh", "fuel": "/GJ"}


@dataclass(frozen=True, eq=False)
class DriverFit:
    """What was fitted from the history of a price, river or wind site.

    model: the fit, before the row's own parameters and any height correction are applied.
    record: what it was fitted to, scaled; monthly means for prices and rivers. Gaps are NaN.
    readings: how many values the file holds. gaps: how many steps of the record have no value.
    parameters: the columns `value` and `error` (a standard error), a row for each parameter.
    cautions: sentences on what weakens the fit.
    """

    model: Model
    record: pd.Series
    readings: int
    gaps: int
    parameters: pd.DataFrame
    cautions: tuple[str, ...]
    _wrong_unit: str = field(default="", repr=False)  # stops a run, but not the opening of the case


@contextmanager
def cautions_of(subject: str | None) -> Iterator[list[str]]:
    """Turn the warnings of a block into sentences, which are in the list once it ends."""
    sentences: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield sentences
    said = (Caution.of(warning.message) for warning in caught if issubclass(warning.category, UserWarning))
    sentences += [caution.about(subject) for caution in dict.fromkeys(said)]


def fit_driver(row: Price | River | WindSite, history: pd.Series) -> DriverFit:
    record, converted, wrong_unit = _in_model_unit(row, history)
    model: Model
    with cautions_of(row.name) as cautions:
        if isinstance(row, Price):
            record = drivers.monthly_means(record)
            model = _fit_price(record, row.shift, averaged=history.count() > record.count())
        elif isinstance(row, River):
            model = drivers.PeriodicInflow.fit(record, shift=row.shift_m3s)  # which checks each reading
            record = drivers.monthly_means(record)
        else:
            model = drivers.WeibullWind.fit(record)
    steps, step = _span(record)
    gaps, years = steps - int(record.count()), steps * step / pd.Timedelta(days=365.25)
    cautions = [*converted, *cautions, *coverage(row, steps, gaps, years)]
    return DriverFit(
        model, record, int(history.count()), gaps, _parameters(model), tuple(cautions), wrong_unit
    )


def _in_model_unit(row: Price | River | WindSite, history: pd.Series) -> tuple[pd.Series, list[str], str]:
    """The record, a sentence on any conversion, and the reason if its stated unit has none."""
    wanted = (
        _PRICE_UNITS.get(row.type) if isinstance(row, Price) else "m3/s" if isinstance(row, River) else "m/s"
    )
    try:
        converted, said = in_unit(history, wanted) if wanted else (history, None)
    except InputError as fault:
        return history * (row.history_scale or 1.0), [], "" if row.history_scale else str(fault)
    if row.history_scale is None:
        return converted, [Caution(said).about(row.name)] if said else [], ""
    overruled = [scale_wins(row, history.attrs["unit"])] if converted is not history else []
    return history * row.history_scale, overruled, ""


def _fit_price(monthly: pd.Series, shift: float, *, averaged: bool) -> drivers.MeanRevertingPrice:
    try:
        return drivers.MeanRevertingPrice.fit(monthly, shift=shift)
    except InputError as fault:
        if not averaged or (monthly + shift <= 0).any():
            raise
        raise InputError(
            f"Cash flows are monthly, so the fit is to the record's {monthly.count():,} monthly means, and "
            f"finer readings cannot help. {fault} To use the hours themselves, put the record in a case of "
            "kind hourly, and name that as hourly_case."
        ) from None


def _span(record: pd.Series) -> tuple[int, pd.Timedelta]:
    """How many steps lie from the first date to the last, whether or not each has a row, and their length."""
    dates = record.index
    step = dates.to_series().diff().median()
    if step >= pd.Timedelta(days=28):  # monthly means have a row for every month
        return len(dates), pd.Timedelta(days=365.25) / 12
    return max(len(dates), round((dates[-1] - dates[0]) / step) + 1), step


def _parameters(model: Any) -> pd.DataFrame:
    errors = model.errors
    if isinstance(errors, pd.DataFrame):
        values = pd.DataFrame({name: getattr(model, name) for name in errors})
        table = pd.DataFrame({"value": values.unstack(), "error": errors.unstack()})
        return table.set_axis([f"{name}, month {month}" for name, month in table.index])
    return pd.DataFrame({"value": {name: getattr(model, name) for name in errors.index}, "error": errors})


# The correlations among prices, among rivers or among wind sites: given, else fitted, else zero.


def correlation(
    models: Mapping[str, Any], table: pd.DataFrame, fits: Mapping[str, DriverFit], known: dict
) -> tuple[pd.DataFrame, list[str]]:
    """The full matrix for models of one kind, and cautions on its fitted part."""
    names = pd.Index(list(models))
    listed = table.reindex(index=names, columns=names).astype(float)
    given = listed.fillna(listed.T).fillna(pd.DataFrame(np.diag(np.ones(len(names))), names, names))
    blank = listed.isna() & listed.T.isna()
    pairs = [(a, b) for a, b in combinations(names, 2) if a in fits and b in fits and blank.loc[a, b]]
    fitted, cautions = _fitted(pairs, fits, names, known)
    # Pairs are fitted over different dates, so together they may be impossible.
    for kept in np.linspace(1, 0.05, 20) if pairs else ():
        try:
            matrix = _attainable(models, given + kept * fitted)
        except InputError:
            continue
        if kept < 1:
            cautions.append(correlations_scaled(names, kept))
        return matrix, cautions
    if fitted.any(axis=None):
        cautions.append(correlations_dropped(names))
    return _attainable(models, given), cautions


def _fitted(
    pairs: list[tuple[str, str]], fits: Mapping[str, DriverFit], names: pd.Index, known: dict
) -> tuple[pd.DataFrame, list[str]]:
    fitted, cautions, apart = pd.DataFrame(0.0, names, names), [], []
    for a, b in pairs:
        if (pair := (fits[a], fits[b])) not in known:
            known[pair] = _of_pair(*pair)
        if (value := known[pair]) is None:
            apart.append(f"{a} with {b}")
            continue
        if value < 0 and isinstance(fits[a].model, drivers.WeibullWind):
            cautions.append(negative_wind_correlation(a, b, value))
            continue
        fitted.loc[a, b] = fitted.loc[b, a] = value
    if apart:
        cautions.append(no_shared_dates(apart))
    return fitted, cautions


def _of_pair(a: DriverFit, b: DriverFit) -> float | None:
    models: dict[str, Any] = {"a": a.model, "b": b.model}
    try:
        return float(drivers.fit_correlation(models, {"a": a.record, "b": b.record}).loc["a", "b"])
    except InputError:  # too few dates in common
        return None


def _attainable(models: Mapping[str, Any], matrix: pd.DataFrame) -> pd.DataFrame:
    valid = _checks.correlation(f"The matrix of {_checks.listed(models)}", matrix, matrix.index)
    if isinstance(next(iter(models.values())), drivers.WeibullWind):  # whose reach is narrower
        drivers.simulate_winds(models, 1, 1, correlation=valid, rng=0)
    return valid


# Every source of uncertainty of a fleet, built from its rows, with the faults found on the way.


class Sources:
    """models and correlations are by table; curves are by turbine. Sound only if problems is empty.

    known keeps fits between the variants of a case, so that a widget does not repeat them at every move.
    """

    def __init__(
        self, rows: Rows, tables: Mapping[str, pd.DataFrame], read: Callable[[Any], pd.Series], known: dict
    ) -> None:
        self._known = known
        self.problems: list[Problem] = []
        self.cautions: list[str] = []
        self.fits: dict[str, DriverFit] = {}
        self.models: dict[str, dict[str, Any]] = {table: {} for table in DRIVER_TABLES}
        self.correlations: dict[str, pd.DataFrame] = {}
        self.curves: dict[str, drivers.PowerCurve] = {}
        for table in DRIVER_TABLES:
            for name, row in rows[table].items():
                with self._noting(table, name):
                    fitted = None if row.history is None else self._fit(row, read)
                    self.models[table][name] = _built(table, row, fitted, tables["river_months"])
            if self.models[table]:
                with self._noting("correlations", None):
                    self._correlate(table, tables["correlations"])
        self.cautions = merged(self.cautions)
        for turbine in dict.fromkeys(turbine for turbine, _ in rows["power_curves"]):
            with self._noting("power_curves", turbine):
                self.curves[turbine] = power_curve(tables["power_curves"].loc[turbine])

    def _fit(self, row: Any, read: Callable[[Any], pd.Series]) -> Model:
        with cautions_of(row.name) as on_reading:
            history = read(row)
        asked = tuple(item for item in row if item[0].startswith(("name", "type", "history", "shift")))
        if asked not in self._known:
            self._known[asked] = fit_driver(row, history)
        fit = self.fits[row.name] = self._known[asked]
        self.cautions += [*on_reading, *fit.cautions]
        return fit.model

    def _correlate(self, table: str, given: pd.DataFrame) -> None:
        self.correlations[table], cautions = correlation(self.models[table], given, self.fits, self._known)
        self.cautions += cautions

    @contextmanager
    def _noting(self, table: str, row: object) -> Iterator[None]:
        try:
            yield
        except InputError as fault:
            self.problems.append(Problem(table, row, None, str(fault)))


def _built(table: str, row: Any, fitted: Any, river_months: pd.DataFrame) -> Model:
    if table == "rivers":
        return river(row, fitted, river_months)
    return price(row, fitted) if table == "prices" else wind(row, fitted)
