"""The settings and tables of a mix case."""

from typing import Literal

from pydantic import Field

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
from genfolio.cases import _uncertain
from genfolio.cases._hourly.tables import HourlyLink

CARBON_PRICE = "carbon price"  # its label among the fuel correlations
TODAY, RECOMMENDED, ROBUST, NO_CRISIS = "Today", "Recommended", "Robust", "No crisis"
BY_LCOE = "By levelised cost"


class MixSettings(HourlyLink, Settings):
    discount_rate: Rate = Field(description="Real cost of capital, a fraction a year.")
    carbon_price_per_t: NonNegative = Field(0.0, description="Price of emitting a tonne of CO₂.")
    fuel_price_factor: NonNegative = Field(
        1.0,
        le=10,
        description="Multiplies every fuel price and its range: 1.2 tries fuels 20% more expensive.",
    )
    risk_aversion: NonNegative = Field(
        1.0,
        le=100,
        description="The mix minimises expected cost plus this many standard deviations of cost. "
        "0 gives the cheapest mix; 1.64 about the lowest 95th percentile.",
    )
    uncertainty_budget: NonNegative = Field(
        0.0,
        description="The mix is priced as if this many technologies had their investment and intermittency "
        "costs at the high percentile at once. 0: none. The number of technologies: Soyster's worst case.",
    )
    confidence: Fraction = Field(
        0.95, gt=0.5, lt=1, description="The high percentile of cost, a fraction; the low one is 1 less this."
    )
    demand_twh: Positive | None = Field(
        None, description="Energy that the mix must supply, TWh a year. It turns shares into MW and back."
    )
    max_emissions_t_per_mwh: NonNegative | None = Field(
        None, le=5, description="Cap on the mix's CO₂, tonnes per MWh. Blank: no cap."
    )
    carbon_price_risk: Fraction = Field(
        0.0, description="Standard deviation of the carbon price, a fraction."
    )
    repair_correlations: bool = Field(
        False,
        description="yes: replace a table that is not a valid correlation matrix by the nearest valid one.",
    )
    paths: int = Field(5_000, ge=100, description="Number of simulated scenarios.")
    sampling: _uncertain.Sampling = "latin-hypercube"
    hourly_case: str | None = Field(
        None,
        description="A case of kind hourly, bundled or relative to this one, whose demand and weather the "
        "mix must meet hour by hour. It needs demand_twh. Blank: the mix is chosen on levelised costs alone.",
    )
    unserved_cost_per_mwh: Positive | None = Field(
        None, le=1e9, description="Cost of demand that is not met (value of lost load). hourly_case needs it."
    )
    weather_years: int = Field(
        10,
        ge=1,
        le=50,
        description="With hourly_case: the capacities are chosen on this many years, and judged on as many "
        "others.",
    )
    days_per_month: int | None = Field(
        None,
        ge=1,
        le=28,
        description="With hourly_case: for a quick, rough answer, dispatch only this many days of each "
        "month. Blank: every day.",
    )
    inflow_factor: Positive = Field(
        1.0,
        le=2,
        description="With hourly_case: multiplies the energy of every technology that has an inflow_spread. "
        "0.9 tries a climate 10% drier.",
    )


class Technology(Asset):
    group: str | None = Field(None, description="A group that the limits table may name.")
    investment_per_kw: NonNegative = Field(description="Cost of building a kW, without interest.")
    capacity_factor: Fraction | None = Field(
        None, gt=0, description="Average output as a fraction of capacity. Only storage may leave it blank."
    )
    life_years: int = Field(ge=1, le=200, description="Years of operation.")
    construction_years: int = Field(
        1,
        ge=1,
        le=30,
        description="Years over which the investment is paid, evenly unless the construction table says "
        "otherwise. The last payment falls at the start of operation, so 1 means no interest during "
        "construction.",
    )
    fixed_om_per_kw_year: NonNegative = Field(0.0, description="Operation and maintenance, per kW and year.")
    variable_om_per_mwh: NonNegative = Field(0.0, description="Operation and maintenance, per MWh.")
    om_escalation: Rate = Field(0.0, description="Real growth of both O&M costs, a fraction a year.")
    charges_per_kw_year: NonNegative = Field(0.0, description="Grid charges and levies, per kW and year.")
    fuel_price_per_gj: NonNegative | None = Field(None, description="Per GJ of heat; it needs efficiency.")
    efficiency: Fraction | None = Field(None, gt=0, description="Electricity out over heat in, a fraction.")
    fuel_cost_per_mwh: NonNegative | None = Field(
        None, description="Fuel per MWh of electricity, in place of fuel_price_per_gj and efficiency."
    )
    fuel_escalation: Rate = Field(0.0, description="Real growth of the fuel price, a fraction a year.")
    emissions_t_per_mwh: NonNegative = Field(0.0, le=5, description="CO₂ emitted, tonnes per MWh.")
    intermittency_per_mwh: NonNegative = Field(0.0, description="Cost of backing up its output, per MWh.")
    capacity_mw: NonNegative = Field(0.0, description="Installed today, MW. It gives the mix called Today.")
    min_mw: NonNegative | None = Field(
        None,
        description="Least capacity, MW; it needs the setting demand_twh. Blank: none or, with hourly_case, "
        "what is installed.",
    )
    max_mw: NonNegative | None = Field(
        None, description="Most capacity, MW; it needs the setting demand_twh. Blank: no ceiling."
    )
    operation: Literal["weather", "dispatchable", "reservoir", "storage"] | None = Field(
        None,
        description="weather: it yields what the weather or season gives. dispatchable: it runs on demand. "
        "reservoir: on demand, with limited energy each month. storage: it returns energy and supplies none. "
        "Blank: storage if it has storage_hours, weather if it has an hourly_source, dispatchable if it has "
        "a fuel.",
    )
    hourly_source: str | None = Field(
        None,
        description="The source of the hourly case whose shape its output or inflow follows, scaled to "
        "capacity_factor. Blank: the table seasons gives the shape.",
    )
    availability: Fraction = Field(
        1.0, gt=0, description="By the hour: the most that it can deliver, as a fraction of capacity."
    )
    min_output: Fraction = Field(
        0.0, description="The flow that a reservoir cannot hold back, as a fraction of capacity."
    )
    inflow_spread: Fraction | None = Field(
        None,
        description="By the hour: standard deviation of its yearly energy, a fraction. All that have one "
        "share the same wet and dry years. Blank: it does not depend on water.",
    )
    storage_hours: Positive | None = Field(
        None, le=8760, description="For storage: MWh held per MW. Its costs per kW include that store."
    )
    round_trip_efficiency: Fraction | None = Field(
        None, gt=0, description="For storage: energy returned over energy taken, a fraction."
    )

    @property
    def has_fuel(self) -> bool:
        return (self.fuel_price_per_gj, self.fuel_cost_per_mwh) != (None, None)

    @property
    def role(self) -> str | None:
        """The operation, as declared or as the other columns imply it."""
        implied = {
            "storage": self.storage_hours,
            "weather": self.hourly_source,
            "dispatchable": self.has_fuel,
        }
        return self.operation or next((role for role, given in implied.items() if given), None)


UNCERTAIN = (
    "investment_per_kw",
    "capacity_factor",
    "fixed_om_per_kw_year",
    "variable_om_per_mwh",
    "om_escalation",
    "charges_per_kw_year",
    "fuel_price_per_gj",
    "efficiency",
    "fuel_cost_per_mwh",
    "fuel_escalation",
    "emissions_t_per_mwh",
    "intermittency_per_mwh",
)


class Instalment(Row):
    name: str = Field(description="The technology.")
    year: int = Field(ge=1, description="The year of construction, from 1 to construction_years.")
    share: Fraction = Field(description="The fraction of the investment paid in that year.")


class Season(Row):
    name: str = Field(description="The technology.")
    month: int = Field(ge=1, le=12, description="From 1 (January) to 12. Give all twelve.")
    factor: NonNegative = Field(description="Its mean output or inflow in that month, on any common scale.")


class Risk(History):
    name: str = Field(description="The technology.")
    investment: Fraction = Field(0.0, description="Standard deviation of its investment cost, a fraction.")
    fuel: Fraction | None = Field(
        None,
        description="Standard deviation of its fuel cost, a fraction. Or name a history of the fuel's price, "
        "and it is that of the changes in yearly mean price.",
    )
    om: Fraction = Field(0.0, description="Standard deviation of its O&M cost, a fraction.")


class ShareLimit(Row):
    group: str = Field(description="A group of the technologies table, or one technology.")
    min_energy_share: Fraction | None = Field(None, description="Its least share of the MWh, a fraction.")
    max_energy_share: Fraction | None = Field(None, description="Its greatest share of the MWh, a fraction.")
    min_capacity_share: Fraction | None = Field(None, description="Its least share of the MW, a fraction.")
    max_capacity_share: Fraction | None = Field(None, description="Its greatest share of the MW, a fraction.")


class Planned(Row):
    plan: str = Field(description="The name of a mix to compare with, such as an official plan.")
    name: str = Field(description="The technology. One that a plan leaves out has no share in it.")
    capacity_mw: NonNegative | None = Field(None, description="Its capacity in the plan, MW.")
    energy_share: Fraction | None = Field(
        None, description="Its share of the plan's MWh, in place of capacity_mw; a plan's shares total 1."
    )


class CrisisView(Row):
    crisis: str = Field(description="The name of a state of the world. Its views hold together.")
    view: str = Field(
        description="Such as: hydro costs 16% more; gas costs 95; wind costs 10% less than solar. "
        "Amounts without % are per MWh."
    )
    confidence: Fraction = Field(0.5, description="From 0 (ignore the view) to 1 (certain).")


TABLES: tuple[Table | Matrix, ...] = (
    Table("technologies", Technology, "The ways of generating, with the most likely value of each input."),
    *_uncertain.tables("technologies"),
    Table(
        "construction",
        Instalment,
        "Investments that are not paid evenly over construction_years.",
        key=("name", "year"),
        required=False,
        refers={"name": "technologies"},
    ),
    Table(
        "seasons",
        Season,
        "With hourly_case: how a weather-driven or reservoir technology's energy is spread over the year.",
        key=("name", "month"),
        required=False,
        refers={"name": "technologies"},
    ),
    Table(
        "risks",
        Risk,
        "Swings in each part of the cost, on top of those that the ranges give. State a risk once only.",
        required=False,
        refers={"name": "technologies"},
    ),
    Matrix(
        "investment_correlations",
        "Correlations of the investment risks. A pair left out is 0.",
        refers="technologies",
    ),
    Matrix(
        "fuel_correlations",
        f"Correlations of the fuel risks, by technology, and of the label '{CARBON_PRICE}'. A pair left out "
        "is fitted if both have histories, and is otherwise 0.",
        refers="technologies",
        others=(CARBON_PRICE,),
    ),
    Matrix("om_correlations", "Correlations of the O&M risks. A pair left out is 0.", refers="technologies"),
    Table(
        "limits",
        ShareLimit,
        "Limits on shares of the mix.",
        key=("group",),
        required=False,
        refers={"group": ("technologies.group", "technologies")},
    ),
    Table(
        "plans",
        Planned,
        "Mixes to compare with.",
        key=("plan", "name"),
        required=False,
        refers={"name": "technologies"},
    ),
    Table("views", CrisisView, "What costs would be in each crisis.", key=("crisis", "view"), required=False),
)
