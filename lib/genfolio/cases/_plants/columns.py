"""The columns of a plant that is run hour by hour, which fleets and projects share."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import Caution
from genfolio._tables import Fraction, NonNegative, Positive
from genfolio.cases._hourly.tables import OwnProfile

_LIKELY_KW = 20  # times the plant's capacity


class HourlyPlant(OwnProfile):
    stops_at_negative_prices: bool = Field(
        False, description="yes if it stops while the price is below 0, unless a contract pays for that hour."
    )
    connection_mw: Positive | None = Field(
        None,
        description="The most that the site exports or imports, MW. Output above it is stored or lost. "
        "Empty: no limit.",
    )
    second_source: str | None = Field(
        None, description="For a second plant on the same connection: its source in hourly_case."
    )
    second_mw: NonNegative | None = Field(None, description="Its capacity, MW, in addition to capacity_mw.")
    second_capacity_factor: Fraction = Field(0, description="Its mean output over its capacity, a fraction.")
    second_investment_per_kw: NonNegative = Field(0, description="Its investment, per kW of second_mw.")
    second_fixed_om_per_kw_year: NonNegative = Field(0, description="Its fixed O&M, per kW a year.")
    battery_hours: float | None = Field(
        None, gt=0, le=200, description="A battery's usable energy over its power, hours. Empty: no battery."
    )
    battery_mw: NonNegative | None = Field(
        None, description="The battery's power at the grid, MW. Empty, for a battery alone: capacity_mw."
    )
    battery_efficiency: Fraction = Field(0.85, gt=0, description="Its round-trip efficiency, a fraction.")
    battery_cycle_cost: NonNegative = Field(
        0,
        description="Paid per MWh discharged; it trades only on spreads that cover this. Leave out wear that "
        "battery_replacement_per_kwh already pays for.",
    )
    battery_cycles_per_year: Positive | None = Field(
        None, description="The most full cycles a year that its warranty allows. Empty: no limit."
    )
    battery_ageing: Fraction = Field(
        0, le=0.2, description="The fraction of its usable energy lost each year, from the second."
    )
    battery_life_years: int | None = Field(
        None, ge=1, le=100, description="Years after which its cells are replaced by new ones. Empty: never."
    )
    battery_replacement_per_kwh: NonNegative = Field(0, description="The cost of each replacement, per kWh.")
    battery_investment_per_kwh: NonNegative = Field(
        0, description="Its investment per kWh of usable energy, which is added to investment_per_kw's."
    )
    battery_investment_per_kw: NonNegative = Field(
        0, description="Its investment per kW of its power, which is added likewise."
    )
    battery_cost_included: bool = Field(
        False, description="yes if investment_per_kw already pays for the battery beside this plant."
    )
    battery_fixed_om_per_kw_year: NonNegative = Field(
        0, description="Its fixed O&M per kW of its power a year, which is added to fixed_om_per_kw_year's."
    )
    battery_foresight: Literal["perfect", "day_ahead"] = Field(
        "perfect", description="perfect: it knows all of a year's prices. day_ahead: only the current day's."
    )
    battery_charges_from_grid: bool = Field(
        True, description="no if it may store only the site's own output."
    )

    @property
    def follows_weather(self) -> bool:
        return any((self.hourly_source, self.history, self.second_source))

    @property
    def _second_kw(self) -> float:
        return 1000 * (self.second_mw or 0)

    def battery_kw(self, capacity_mw: float) -> float:
        if self.battery_hours is None:
            return 0.0
        return 1000 * (capacity_mw if self.battery_mw is None else self.battery_mw)

    def battery_kwh(self, capacity_mw: float) -> float:
        return self.battery_kw(capacity_mw) * (self.battery_hours or 0)

    def added_investment(self, capacity_mw: float) -> float:
        """Of the second plant and the battery."""
        second = self._second_kw * self.second_investment_per_kw
        power = self.battery_kw(capacity_mw) * self.battery_investment_per_kw
        return second + power + self.battery_kwh(capacity_mw) * self.battery_investment_per_kwh

    def added_fixed_om(self, capacity_mw: float) -> float:
        """Of the second plant and the battery, a year."""
        second = self._second_kw * self.second_fixed_om_per_kw_year
        return second + self.battery_kw(capacity_mw) * self.battery_fixed_om_per_kw_year

    def replacements(self, capacity_mw: float, life_years: int) -> Floats:
        """What new cells cost at the start of each year of operation."""
        cost, every = np.zeros(life_years), self.battery_life_years or life_years
        cost[every::every] = self.battery_kwh(capacity_mw) * self.battery_replacement_per_kwh
        return cost

    def battery_cautions(self, name: str, capacity_mw: float, *, generates: bool = True) -> Iterator[Caution]:
        """On a cost that is missing, and on sizes that look like another unit. generates: beside a plant."""
        power = self.battery_kw(capacity_mw) / 1000
        for column, mw in (("battery_mw", power), ("second_mw", self.second_mw or 0)):
            if mw > _LIKELY_KW * capacity_mw > 0:
                yield Caution(
                    f"{name} has a {column} of {mw:,.0f} MW beside a capacity of {capacity_mw:,.4g} MW, "
                    "which looks like kW.",
                    f"If it is, write {mw / 1000:g}.",
                    subject=name,
                    urgent=True,
                )
        priced = self.battery_investment_per_kw or self.battery_investment_per_kwh
        if power and generates and not (priced or self.battery_cost_included):
            yield Caution(
                f"No cost is given for the battery of {name}, so it earns its margin for free.",
                "Give battery_investment_per_kwh or battery_investment_per_kw, or set battery_cost_included "
                "to yes if investment_per_kw pays for it.",
                subject=name,
                urgent=True,
            )

    def hourly_faults(self, sources: tuple[str, ...] | None, *, generates: bool) -> Iterator[tuple[str, str]]:
        """Columns, and what is wrong with each. sources is None if the case names no hourly case."""
        fields = HourlyPlant.model_fields
        stated = [name for name in fields if name != "note" and getattr(self, name) != fields[name].default]
        if sources is None:
            if stated:
                yield stated[0], "it needs hourly prices. Give the setting hourly_case, or empty it."
            return
        for column in ("hourly_source", "second_source"):
            name = getattr(self, column)
            if name is not None and name.casefold() not in map(str.casefold, sources):
                yield column, f"hourly_case has no source {name!r}. {_checks.nearest(name, sources)}"
        for column in () if generates else stated:
            if column == "battery_charges_from_grid" or not column.startswith(("battery_", "connection_")):
                yield column, "this row is a battery alone, with no output of its own; empty it."
        yield from self._incomplete(stated, generates=generates)

    def _incomplete(self, stated: list[str], *, generates: bool) -> Iterator[tuple[str, str]]:
        families = {"second_": "second_source", "battery_": "battery_hours", "history": "history"}
        for prefix, needs in families.items():
            if (given := [name for name in stated if name.startswith(prefix)]) and needs not in given:
                yield needs, f"it is empty, though {given[0]} is given. Give both, or empty both."
        if self.source_correlation is not None and None in (self.history, self.hourly_source):
            yield "source_correlation", "it ties a history to an hourly_source. Give both, or empty it."
        if self.second_mw and not self.second_capacity_factor:
            yield "second_capacity_factor", "the second plant needs it; give it as a fraction above 0."
        if self.second_source and self.second_mw is None:
            yield "second_mw", "the second plant needs it; give its capacity, or empty second_source."
        if self.battery_replacement_per_kwh and self.battery_life_years is None:
            yield "battery_life_years", "battery_replacement_per_kwh is given, so say when it is paid."
        if generates and self.battery_hours is not None and self.battery_mw is None:
            yield "battery_mw", "give the power of the battery that shares this plant's connection."
