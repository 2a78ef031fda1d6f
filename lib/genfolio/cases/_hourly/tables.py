"""The tables of an hourly case, and the columns by which other kinds of case use one."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from genfolio._tables import Asset, Fraction, History, NonNegative, Positive, Row, Settings, Table
from genfolio.drivers._hourly.weather import LONGEST_LAG
from genfolio.files._grid.cells import fold

PRICE, LOAD = "price", "load"

Year = Annotated[int, Field(ge=1900, le=2200)]
Series = Annotated[str, AfterValidator(lambda name: fold(name) if fold(name) in (PRICE, LOAD) else name)]


class HourlyLink(Row):
    """The setting that names an hourly case."""

    hourly_case: str | None = Field(
        None,
        description="A case of kind hourly (a path relative to this case, or a bundled name) that gives "
        "prices, load and weather hour by hour.",
    )


class OwnProfile(History):
    """The columns that say when a weather-driven plant produces."""

    hourly_source: str | None = Field(
        None, description="The source of the hourly case whose weather drives its output."
    )
    history: str | None = Field(
        None,
        description="A file (relative to the case) or a sheet of the case with at least a year of its own "
        "hourly output, in any unit. It sets the timing of the output, and not its mean.",
    )
    source_correlation: Fraction | None = Field(
        None,
        description="The correlation of its own hourly output with its hourly_source, apart from season "
        "and time of day. If empty, it is measured where the two records overlap, and is otherwise 0.7.",
    )


class HourlySettings(Settings):
    replay: bool = Field(False, description="Use the recorded years as they are, with no model.")
    time_zone: str | None = Field(
        None,
        description="The market's clock, such as Europe/Lisbon or UTC-3. Records in other zones are moved to "
        "its standard time. If empty, the clock of the first record that names its zone is used.",
    )
    first_year: Year | None = Field(None, description="The first year of the records to use.")
    last_year: Year | None = Field(None, description="The last year of the records to use.")
    base_year: Year | None = Field(
        None, description="The year that typed parameters describe. With records, it is their last year."
    )
    base_price: Positive | None = Field(
        None,
        description="The mean price of the base year, per MWh. With records, it is that of their last year. "
        "If empty, the price curve sets it.",
    )
    price_floor: float | None = Field(
        None, description="The least price allowed, per MWh. A fit finds a floor on which many hours rest."
    )
    price_cap: Positive | None = Field(None, description="The greatest price allowed, per MWh.")
    price_day_cap: Positive | None = Field(
        None, description="The greatest mean price allowed in one day, per MWh."
    )
    month_spread: NonNegative = Field(
        0,
        le=3,
        description="The standard deviation of the logarithm of a month's price level around its year's. "
        "With records, it is fitted.",
    )
    price_persistence: Fraction = Field(
        0.7,
        description="The correlation of one year's price level with the next year's, in the part of it that "
        "reverts.",
    )
    lasting_share: Fraction = Field(
        0.5,
        description="The share of the price level's variance that never reverts. A price_spread is still "
        "that year's whole spread.",
    )
    model_error: NonNegative = Field(
        1,
        le=5,
        description="Multiplies the errors in capture rates and in the spread within the day that hindsight "
        "shows in other markets. 0 turns them off. A replay has none.",
    )
    market_share: Fraction = Field(
        1,
        gt=0,
        description="This market's share of the area that sets its price. It weighs the MW of the batteries "
        "that a fleet decides to build.",
    )

    @model_validator(mode="after")
    def _ranges_are_in_order(self) -> Self:
        for low, high in (
            ("price_floor", "price_cap"),
            ("price_floor", "price_day_cap"),
            ("first_year", "last_year"),
        ):
            least, most = getattr(self, low), getattr(self, high)
            if least is not None and most is not None and least > most:
                raise ValueError(f"{low} is {least:g}, which is above {high}, {most:g}.")
        return self


class Record(History):
    series: Series = Field(
        description="price, load, or the name of a weather-driven source. Rows of one series are joined in "
        "time, as for a file for each year."
    )
    history: str = Field(
        description="A file (relative to the case) or a sheet of the case, in steps of an hour or less."
    )
    multiplier: Positive = Field(
        1,
        description="Multiplies the values, after a unit that the file states is converted to MW or to a "
        "price per MWh. For capacity factors, give the installed MW.",
    )
    price_weight: NonNegative | None = Field(
        None, description="Fixes a source's weight in the residual load. If empty, it is fitted."
    )


class Size(Asset):
    name: Series = Field(description="load, or the name of a weather-driven source.")
    mean_mw: Positive = Field(description="Its mean in the base year with normal weather, in MW.")
    price_weight: NonNegative = Field(
        1, description="A source's weight in the residual load, which is load − Σ weight × source."
    )


class Pattern(Row):
    series: Series = Field(description="price, load or a source. The price has only monthly factors.")
    month: int | None = Field(None, ge=1, le=12, description="The month, 1 to 12; empty for every month.")
    hour: int | None = Field(
        None, ge=0, le=23, description="The hour's start, 0 to 23; empty for every hour."
    )
    weekday: int | None = Field(
        None, ge=1, le=7, description="1 for Monday to 7 for Sunday, in a row without a month or an hour."
    )
    factor: NonNegative = Field(
        1, description="Multiplies the mean of these hours. The year's mean stays at mean_mw."
    )
    spread: NonNegative | None = Field(
        None, description="The standard deviation in these hours, over their mean. A later row overrides it."
    )
    low: Fraction | None = Field(
        None, description="The least value, over the mean. If empty, three spreads below it, or 0."
    )
    high: float | None = Field(
        None, ge=1, description="The greatest value, over the mean. If empty, three spreads above it."
    )

    @model_validator(mode="after")
    def _has_columns_that_apply(self) -> Self:
        varies = (self.spread, self.low, self.high) != (None, None, None)
        if self.series == PRICE and (varies or self.hour is not None or self.weekday):
            raise ValueError(
                "the price takes only a month and a factor here. Its hours follow the table price_curve."
            )
        if self.weekday and (varies or self.hour is not None or self.month):
            raise ValueError("a row with a weekday takes only a factor. Put the rest in another row.")
        return self


class CurvePoint(Row):
    residual_mw: float = Field(
        description="The residual load, in MW. Beyond the ends, the price is constant."
    )
    chance: float = Field(
        0.5, gt=0, lt=1, description="The chance that the price is below this row's, as a fraction."
    )
    price: float = Field(description="The price at that residual load and chance, per MWh.")


class Scarcity(Row):
    hour: int = Field(ge=0, le=23, description="The hour's start, 0 to 23.")
    extra_mw: float = Field(description="MW added to the residual load at this hour of every day.")


class Link(Row):
    series: Series = Field(description="price (its noise around the curve), load or a source.")
    other: Series = Field(description="The series that it depends on, which may be itself.")
    lag: int = Field(ge=0, le=LONGEST_LAG, description="Hours back, or 0 for the same hour.")
    coefficient: float = Field(
        description="The weight of the other's earlier normal score. At lag 0, the correlation of their "
        "shocks. A series with no lagged row keeps 0.95 of its own last hour."
    )


class Level(Row):
    year: Year = Field(description="A calendar year. Values are interpolated, and stay after the last.")
    price: Positive | None = Field(
        None,
        description="The expected mean price of that year, per MWh, in real money. If no row gives one, it "
        "follows the price curve as load and sources grow.",
    )
    price_spread: NonNegative | None = Field(
        None,
        le=2,
        description="The standard deviation of that year's price level, as a fraction of it. Long records "
        "of energy prices suggest 0.4 one year ahead, and 0.6 at five. If no row gives one, it is certain.",
    )


class Growth(Row):
    series: Series = Field(description="load or a source.")
    year: Year = Field(description="A calendar year. Values are interpolated, and stay after the last.")
    factor: NonNegative = Field(le=100, description="Its size in that year over its size in the base year.")


class Batteries(Row):
    year: Year = Field(description="A calendar year. Values are interpolated, and stay after the last.")
    power_mw: NonNegative = Field(
        description="The total power, in MW, of all the batteries added from the base year to this year."
    )
    hours: Positive = Field(4, le=100, description="Their energy over their power, in hours.")
    efficiency: Fraction = Field(0.9, gt=0, description="Their round-trip efficiency, as a fraction.")


class Outcome(Row):
    fitted_through: Year = Field(description="The last year to which the model was fitted.")
    year: Year = Field(description="The year that it was asked for.")
    figure: str = Field(description="A source, for its capture rate, or battery, for a battery's margin.")
    recorded: float = Field(description="What was recorded in that year.")
    low: float = Field(description="The 10th percentile that the model gave.")
    middle: float = Field(description="Its median.")
    high: float = Field(description="Its 90th percentile.")
    weather_low: float = Field(description="The 10th percentile from the weather alone, with no model error.")
    weather_middle: float = Field(description="The median from the weather alone.")
    weather_high: float = Field(description="The 90th percentile from the weather alone.")


class Statistic(Row):
    year: Year = Field(description="Twelve months of the record, named by the year of most of them.")
    series: Series = Field(description="price, load or a source.")
    last_month: int = Field(12, ge=1, le=12, description="The month in which those twelve months end.")
    mean: float = Field(description="The mean price per MWh, or the mean MW.")
    capture_rate: float | None = Field(None, description="Its output-weighted price over the mean price.")
    monthly_capture_rate: float | None = Field(None, description="The same, from monthly means alone.")
    predicted_capture_rate: float | None = Field(
        None, description="The backtest: the same, on prices from a fit to the years before."
    )
    negative_hours: NonNegative | None = Field(None, description="The hours with a price below zero.")
    battery_margin: NonNegative | None = Field(
        None, description="The year's margin of a battery of 1 MW and 4 MWh, at 90%, with perfect foresight."
    )


class Finding(Row):
    caution: str = Field(description="A sentence that every report on this market repeats.")


_ANY = ("series", "records.series")

# What `fitted` writes. A case with records does not read them.
_PARAMETERS = (
    Table("series", Size, "Parameters: the size of the load and of each source.", required=False),
    Table("shapes", Pattern, "Parameters: seasons, days and variability.", key=(), required=False),
    Table(
        "price_curve",
        CurvePoint,
        "Parameters: the price at each residual load. Give every residual load the same chances.",
        key=("residual_mw", "chance"),
        required=False,
    ),
    Table(
        "scarcity",
        Scarcity,
        "Parameters: how much scarcer each hour of the day is than its residual load says.",
        key=("hour",),
        required=False,
    ),
    Table(
        "dynamics",
        Link,
        "Parameters: how departures from normal persist and move together.",
        key=("series", "other", "lag"),
        required=False,
    ),
    Table(
        "statistics",
        Statistic,
        "The yearly statistics and the backtest of the record that the parameters came from.",
        key=("year", "series"),
        required=False,
    ),
    Table(
        "hindsight",
        Outcome,
        "How the bands would have held on that record, with the model_error of the time of the fit.",
        key=("fitted_through", "year", "figure"),
        required=False,
    ),
    Table("findings", Finding, "What the fit left out of that record, or doubted.", key=(), required=False),
)

TABLES = (
    Table(
        "records",
        Record,
        "The market's recorded price, load and output. If it has rows, no parameters are read.",
        key=(),
        required=False,
    ),
    Table("outlook", Level, "The price level of future years.", key=("year",), required=False),
    Table(
        "growth",
        Growth,
        "The growth of the load and of each source.",
        key=("series", "year"),
        required=False,
        refers={"series": _ANY},
    ),
    Table(
        "storage",
        Batteries,
        "The batteries that others add after the base year. They stand for the whole area that sets the "
        "price building in proportion.",
        key=("year",),
        required=False,
    ),
    *_PARAMETERS,
)
