"""The settings and tables of a fleet case."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from genfolio import finance
from genfolio._checks import Floats
from genfolio._tables import (
    Asset,
    Fraction,
    History,
    Matrix,
    NonNegative,
    Positive,
    Rate,
    Row,
    Settings,
    Table,
)
from genfolio.cases._hourly.tables import HourlyLink
from genfolio.cases._plants.columns import HourlyPlant

Share = Annotated[Fraction, Field(gt=0)]


class FleetSettings(HourlyLink, Settings):
    discount_rate: Rate = Field(
        description="Turns an investment into a yearly capital cost; a fraction a year, without a risk "
        "premium."
    )
    tax_rate: Fraction = Field(0.0, description="Income tax, as a fraction of profit after depreciation.")
    years: int | None = Field(
        None, ge=1, le=100, description="Years to simulate. Blank: the shortest life of any plant."
    )
    first_month: int = Field(
        1, ge=1, le=12, description="The month in which each simulated year starts: 1 for January."
    )
    start_year: int | None = Field(
        None,
        ge=1900,
        le=2400,
        description="With hourly_case: the first calendar year of its outlook to simulate. Blank: the year "
        "after its record.",
    )
    paths: int = Field(5_000, ge=20, description="Number of simulated scenarios.")
    confidence: Fraction = Field(
        0.95,
        gt=0,
        lt=1,
        description="Level of the worst-years cash flow, and of a CVaR: 0.95 averages the worst 5%.",
    )
    objective: Literal["most_return", "least_risk", "money"] = Field(
        "most_return",
        description="money: the greatest expected worth less a charge for its risk; building nothing is "
        "allowed. The others choose total_mw on a ratio. most_return: the best return within max_risk. "
        "least_risk: the least risk at min_return.",
    )
    risk_aversion: NonNegative = Field(
        2,
        le=1000,
        description="For money: the charge for risk is this × risk² / (2 × capital). The capital is the "
        "price of today's plants or, with none, of the most that may be bought. 0 ignores risk.",
    )
    risk_measure: Literal["std", "cvar"] = Field(
        "std",
        description="For money: the risk of the worth over the horizon is its standard deviation (std), or "
        "how far the mean of its worst scenarios lies below its mean (cvar).",
    )
    max_risk: NonNegative | None = Field(
        None,
        description="For most_return: the highest standard deviation of return, a fraction. Blank: today's. "
        "For money: the highest risk of the worth, in whole currency units. Blank: no limit.",
    )
    min_return: float | None = Field(
        None, description="For least_risk: the lowest expected return, a fraction. Blank: today's."
    )
    total_mw: Positive | None = Field(
        None,
        description="Size of the fleet to reach, MW. Blank: today's. For money it is a ceiling, and blank is "
        "no limit.",
    )
    budget: float | None = Field(
        None, description="Most that purchases less sales may cost, in whole currency units. Blank: no limit."
    )
    resamples: int = Field(
        100, ge=2, le=10_000, description="Times the choice is made again, to see how far it moves."
    )
    resample_paths: int = Field(
        500, ge=5, description="Scenarios drawn for each of those choices; at most paths."
    )

    @property
    def sample_size(self) -> int:
        return min(self.resample_paths, self.paths)  # more would understate the movement


class _Station(Asset):
    type: Literal["thermal", "river", "wind", "steady", "weather", "battery"] = Field(
        description="thermal (burns a fuel), river (run-of-river hydro), wind (from a site and a turbine) or "
        "steady (the same output in every hour). With hourly_case, also weather (solar, wind or any other "
        "plant with an hourly profile) or battery."
    )
    group: str | None = Field(None, description="A group that the limits table may name.")
    capacity_mw: NonNegative = Field(0.0, description="Owned today, MW. 0 makes the plant a candidate.")
    investment_per_kw: Positive = Field(description="What a kW costs to buy, and fetches when sold.")
    life_years: int = Field(ge=1, le=200, description="Years over which it is paid for and depreciated.")
    tariff_per_mwh: NonNegative | None = Field(
        None, description="A fixed price for all its output. Blank: it sells at the market price."
    )
    market: str | None = Field(
        None, description="The electricity price it sells at, if the prices table has more than one."
    )
    fixed_om_per_kw_year: NonNegative = Field(0.0, description="Operation and maintenance, per kW and year.")
    variable_om_per_mwh: NonNegative = Field(0.0, description="Operation and maintenance, per MWh.")
    min_mw: NonNegative | None = Field(None, description="Least to own, MW. Blank: all may be sold.")
    max_mw: NonNegative | None = Field(None, description="Most to own, MW. Blank: no limit.")
    hours_per_year: float | None = Field(
        None,
        gt=1,
        le=8_760,
        description="thermal, steady, weather: hours a year at full power, which is 8,760 × the capacity "
        "factor. For a thermal plant that may stop, the hours in which it is available.",
    )
    runs: Literal["always", "when_profitable"] | None = Field(
        None,
        description="thermal: when_profitable stops it in months of negative margin or, with hourly_case, in "
        "such hours. Blank: always, but when_profitable with hourly_case.",
    )
    start_cost_per_mw: NonNegative | None = Field(
        None, description="thermal, with hourly_case: the fuel and wear of each start, per MW. Blank: 0."
    )
    min_run_hours: int | None = Field(
        None, ge=1, le=720, description="thermal, with hourly_case: the fewest hours of each run. Blank: 1."
    )
    fuel: str | None = Field(None, description="thermal: its fuel, a row of the prices table.")
    efficiency: Share | None = Field(
        None,
        description="thermal, river: the fraction of the fuel's or water's energy that becomes electricity.",
    )
    emissions_t_per_gj: float | None = Field(
        None, ge=0, le=0.5, description="thermal: tonnes of CO2 per GJ of fuel, paid for at the carbon price."
    )
    river: str | None = Field(None, description="river: a row of the rivers table.")
    head_m: Positive | None = Field(None, description="river: the height that the water falls, m.")
    head_loss: Fraction | None = Field(None, lt=1, description="river: the fraction of head lost. Blank: 0.")
    design_mw: Positive | None = Field(
        None,
        description="river: the whole station's size, MW, which caps its output. For other types, the size "
        "that connection_mw, second_mw and battery_mw belong to. Blank: capacity_mw.",
    )
    site: str | None = Field(None, description="wind: a row of the wind_sites table.")
    turbine: str | None = Field(None, description="wind: a turbine of the power_curves table.")


class Plant(HourlyPlant, _Station):
    """Its amounts per MW include any battery or second plant, which is bought and sold with it."""

    @property
    def shares_site(self) -> bool:
        return bool(self.connection_mw or self.second_mw or self.battery_mw)

    @property
    def site_mw(self) -> float:
        return (self.design_mw or self.capacity_mw) if self.shares_site else 1.0

    @property
    def source(self) -> str | None:
        """The source of the hourly case that it follows. A wind farm's is the one named as its type."""
        return self.hourly_source or (self.type if self.type == "wind" and self.history is None else None)

    @property
    def investment_per_mw(self) -> float:
        return 1000 * self.investment_per_kw + self.added_investment(self.site_mw) / self.site_mw

    @property
    def fixed_om_per_mw(self) -> float:
        return 1000 * self.fixed_om_per_kw_year + self.added_fixed_om(self.site_mw) / self.site_mw

    @property
    def outlays_per_mw(self) -> Floats:
        """The investment and any new cells, by the year of its life at whose start they are paid."""
        outlays = self.replacements(self.site_mw, self.life_years) / self.site_mw
        outlays[0] += self.investment_per_mw
        return outlays

    @property
    def battery_per_mw(self) -> float:
        return self.battery_kw(self.site_mw) / 1000 / self.site_mw

    def capital_cost(self, rate: float) -> float:
        """Its outlays as an annuity, per MW and year."""
        present = self.outlays_per_mw @ (1 + rate) ** -np.arange(self.life_years, dtype=float)
        return float(present * finance.capital_recovery_factor(rate, self.life_years))

    def stops(self, *, hourly: bool) -> bool:
        """Whether it stops when running would lose money."""
        return self.type == "thermal" and (self.runs == "when_profitable" or (hourly and self.runs is None))


class Driver(History, Asset):
    history_scale: Positive | None = Field(
        None,
        description="Multiplies the record, to convert its unit or currency. Blank: a unit that the file "
        "states is converted.",
    )


class Price(Driver):
    type: Literal["electricity", "fuel", "carbon"] = Field(
        description="electricity (per MWh), fuel (per GJ) or carbon (per tonne of CO2)."
    )
    start: float | None = Field(None, description="Today's price. With a history, blank is its last month.")
    long_run: float | None = Field(
        None,
        description="The level it reverts to. Its long-run mean is lower, by the factor "
        "exp(-volatility² / (4 × reversion)). With a history, blank is fitted.",
    )
    reversion: NonNegative | None = Field(
        None, description="Speed of reversion, per year. With a history, blank is fitted."
    )
    volatility: float | None = Field(
        None,
        ge=0,
        le=10,
        description="Volatility, a fraction per square root of a year. With a history, blank is fitted.",
    )
    shift: NonNegative = Field(
        0.0,
        description="Added to the price before logarithms are taken, so that it may fall to zero or below.",
    )
    cap: Positive | None = Field(
        None, description="The market's ceiling: cash flows use no higher monthly price. Blank: none."
    )


class River(Driver):
    shift_m3s: NonNegative = Field(
        0.0, description="Added to the flow before logarithms are taken, for a river that runs dry, m³/s."
    )


class RiverMonth(Row):
    river: str = Field(description="A row of the rivers table that has no history.")
    month: int = Field(ge=1, le=12, description="1 for January to 12 for December.")
    log_mean: float = Field(le=15, description="Mean of the natural logarithm of the month's flow in m³/s.")
    log_std: float = Field(ge=0, le=5, description="Standard deviation of that logarithm.")
    lag_correlation: float = Field(0.0, gt=-1, lt=1, description="Its correlation with the month before.")


class WindSite(Driver):
    mean_speed_m_s: float | None = Field(
        None, gt=0, le=30, description="Mean wind speed, m/s. With a history, blank is fitted."
    )
    shape: Positive | None = Field(
        None, description="Weibull shape, usually near 2. With a history, blank is fitted."
    )
    autocorrelation: Fraction | None = Field(
        None,
        lt=1,
        description="Correlation of one hour's speed with the next. With a history, blank is fitted.",
    )
    yearly_spread: Fraction | None = Field(
        None, description="Standard deviation of a year's mean speed, as a fraction of it. Blank: 0."
    )
    measured_height_m: Positive | None = Field(
        None, description="Height of the speeds given or recorded, m. Blank: they are at hub height."
    )
    hub_height_m: Positive | None = Field(None, description="Height of the hubs, m, to correct speeds to.")
    shear: Fraction | None = Field(None, description="Exponent of that correction's power law. Blank: 1/7.")


class CurvePoint(Row):
    turbine: str = Field(description="The turbine's name, repeated on each of its points.")
    speed_m_s: float = Field(
        ge=0, le=60, description="Wind speed at the hub, m/s. The highest is the cut-out."
    )
    power_kw: NonNegative = Field(
        description="Output at that speed, kW. The highest is the turbine's rating."
    )


class GroupLimit(Row):
    group: str = Field(description="A group of the plants table.")
    min_share: Fraction | None = Field(None, description="Its least share of the fleet's MW, a fraction.")
    max_share: Fraction | None = Field(None, description="Its greatest share of the fleet's MW, a fraction.")


class _Sale(Asset):
    price_per_mwh: NonNegative | None = Field(
        None, description="The fixed price that the buyer pays, in real money. Blank: only fuel is bought."
    )
    fuel: str | None = Field(None, description="A fuel that is bought at a fixed price, a row of prices.")
    fuel_price_per_gj: NonNegative | None = Field(None, description="That fixed price, in real money.")
    efficiency: Share | None = Field(
        None,
        description="With fuel: the fuel bought is what makes the contract's MW at this efficiency. Blank: "
        "they are MW of heat.",
    )
    volume_mw: NonNegative = Field(0.0, description="Signed already: the mean power to deliver, MW.")
    max_mw: NonNegative | None = Field(
        None,
        description="The most that can be signed, MW; the choice then sets the volume. Blank: volume_mw.",
    )
    market: str | None = Field(
        None, description="The electricity price it is settled at, if the prices table has more than one."
    )
    hourly_source: str | None = Field(
        None,
        description="With hourly_case: load for customers who consume as its whole market does, or one of "
        "its sources for a sale in that profile. Blank, with no history: the same MW in every hour "
        "(baseload).",
    )


class Contract(History, _Sale):
    source_correlation: ClassVar[None] = None
    history: str | None = Field(
        None,
        description="With hourly_case: a file (relative to the case) or a sheet of the case with at least a "
        "year of the customers' hourly load, in any unit. It sets the timing of the load, and not its mean.",
    )


DRIVER_TABLES = ("prices", "rivers", "wind_sites")

TABLES = (
    Table(
        "plants",
        Plant,
        "The plants owned today and the candidates. Leave blank the columns of other types.",
        refers={
            "market": "prices",
            "fuel": "prices",
            "river": "rivers",
            "site": "wind_sites",
            "turbine": "power_curves.turbine",
        },
    ),
    Table(
        "prices",
        Price,
        "Electricity, fuel and carbon prices, each by its four parameters or by a history.",
        required=False,
    ),
    Table(
        "rivers",
        River,
        "Rivers, each by a history of daily or monthly flows in m³/s, or by twelve rows of river_months.",
        required=False,
    ),
    Table(
        "river_months",
        RiverMonth,
        "The monthly parameters of rivers that have no history.",
        key=("river", "month"),
        required=False,
        refers={"river": "rivers"},
    ),
    Table(
        "wind_sites",
        WindSite,
        "Wind sites, each by its three parameters or by a history of hourly speeds in m/s.",
        required=False,
    ),
    Table(
        "power_curves",
        CurvePoint,
        "Turbines' power curves, a row per point. Output is zero outside the speeds listed.",
        key=("turbine", "speed_m_s"),
        required=False,
    ),
    Table(
        "limits",
        GroupLimit,
        "Limits on groups of plants.",
        key=("group",),
        required=False,
        refers={"group": "plants.group"},
    ),
    Table(
        "contracts",
        Contract,
        "Energy sold forward or to customers at a fixed price, in every simulated year. What the plants do "
        "not produce is bought at the market price. A row may also fix the price of fuel.",
        required=False,
        refers={"market": "prices", "fuel": "prices"},
    ),
    Matrix(
        "correlations",
        "Correlations among prices, among rivers or among wind sites. A pair that is not listed is fitted if "
        "both have histories that overlap, and is otherwise 0.",
        refers=DRIVER_TABLES,
    ),
)
