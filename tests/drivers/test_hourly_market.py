"""The hourly market's model, on made-up markets whose recipe is known, and on the publishers' records."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from genfolio import InputError
from genfolio.drivers import HourlyMarket
from genfolio.drivers._hourly.record import fleet_size
from genfolio.drivers._hourly.weather import Dynamics
from genfolio.market import Battery, capture_rate
from hourly_markets import synthetic_record

BATTERY = Battery(1, 4, 0.9)
MARKETS = {
    "wind and solar": {},
    "negative prices": {"sources": {"wind": 3000, "solar": 1800}, "least": -40},
    "no solar": {"sources": {"wind": 2500, "river": 2000}, "south": True},
    "a floor": {"floor": 40, "south": True},
    "no source": {"sources": {}},
}


@cache
def record():
    return synthetic_record(2)


@cache
def model():
    return HourlyMarket.fit(record())


def rate(hours, name):
    return np.mean(capture_rate(np.asarray(hours["price"]), np.asarray(hours[name])))


def recipe_years(count, **recipe):
    """Further years from the recipe itself, as `simulate` gives them."""
    hours = synthetic_record(count, seed=9, **recipe)
    hours = hours[(hours.index.month != 2) | (hours.index.day != 29)]
    return {name: own.to_numpy().reshape(count, -1) for name, own in hours.items()}


@pytest.mark.slow
@pytest.mark.parametrize("recipe", MARKETS.values(), ids=MARKETS)
def test_simulated_years_are_worth_what_the_recipes_own_years_are(recipe):
    fitted = HourlyMarket.fit(synthetic_record(4, **recipe))
    ours, truth = fitted.simulate(20, rng=1), recipe_years(20, **recipe)
    for name in fitted.price_weights.index:
        assert rate(ours, name) == pytest.approx(rate(truth, name), abs=0.04)
        assert fitted.price_weights[name] == pytest.approx(1, abs=0.25)
    for name in fitted.mean_mw.index:
        assert ours[name].mean() == pytest.approx(truth[name].mean(), rel=0.06)
        assert ours[name].std() == pytest.approx(truth[name].std(), rel=0.1)
    margins = [BATTERY.dispatch(hours["price"][:8]).margin.mean() for hours in (ours, truth)]
    assert margins[0] == pytest.approx(margins[1], rel=0.15)
    assert (ours["price"] < 0).mean() == pytest.approx((truth["price"] < 0).mean(), rel=0.25)
    assert ours["price"].min() >= recipe.get("floor", recipe.get("least", 0)) * 2 ** ("least" in recipe)


@pytest.mark.slow
def test_growth_lowers_a_capture_rate_as_it_does_in_the_recipe():
    grown = model().simulate(12, growth={"solar": 1.4}, rng=1)
    truth = recipe_years(12, sources={"wind": 2500, "solar": 2100})
    assert rate(grown, "solar") == pytest.approx(rate(truth, "solar"), abs=0.05)
    assert rate(grown, "solar") < rate(model().simulate(12, rng=1), "solar") - 0.1


def test_the_price_shape_predicts_a_year_that_the_fit_has_not_seen():
    later = synthetic_record(1, sources={"wind": 2500, "solar": 2000}, seed=3)
    shape = model().price_shape(later.drop(columns="price"))
    assert shape.mean() == pytest.approx(1)
    assert capture_rate(shape, later["solar"]) == pytest.approx(rate(later, "solar"), abs=0.05)


@given(years=st.integers(1, 5), factor=st.floats(0, 3), seed=st.integers(0, 99))
def test_growth_changes_sizes_and_never_raises_a_price(years, factor, seed):
    base = model().simulate(5, rng=seed)
    grown = model().simulate(years, growth={"wind": 1 + factor}, rng=seed)
    np.testing.assert_allclose(grown["wind"], (1 + factor) * base["wind"][:years], rtol=0.02, atol=30)
    np.testing.assert_allclose(grown["load"], base["load"][:years], rtol=0.01)
    assert (grown["price"].mean(axis=1) <= base["price"][:years].mean(axis=1) + 1e-3).all()
    assert grown["solar"][:, ::24].max() == 0 <= grown["solar"].min()


def test_the_days_step_is_the_hourly_recursion():
    lags = {1: np.array([[0.8, 0.1], [0.0, 0.5]]), 24: np.array([[0.1, 0.0], [-0.1, 0.3]])}
    dynamics = Dynamics(lags, np.array([[1, -0.4], [-0.4, 1]]))
    rng = np.random.default_rng(0)
    scores = dynamics.scores(rng.standard_normal((20, dynamics.draws), dtype=np.float32))
    by_loop = np.zeros((2000, 60, 2))
    shocks = rng.multivariate_normal([0, 0], dynamics.correlation, by_loop.shape[:2])
    for hour in range(24, 2000):
        by_loop[hour] = by_loop[hour - 1] @ lags[1].T + by_loop[hour - 24] @ lags[24].T + shocks[hour]
    by_loop = by_loop[500:].transpose(2, 1, 0)
    assert scores.std(axis=(1, 2)) == pytest.approx([1, 1], abs=0.02)
    for lag in (1, 5, 24, 30):
        ours, theirs = (
            np.corrcoef(z[..., lag:].reshape(2, -1), z[..., :-lag].reshape(2, -1)) for z in (scores, by_loop)
        )
        np.testing.assert_allclose(ours, theirs, atol=0.04)


def test_a_growing_fleet_is_not_taken_for_sunny_years():
    solar = synthetic_record(4, growth={"solar": 1.5})["solar"]
    size, cautions = fleet_size(solar)
    assert size.iloc[-4380] / size.iloc[-4380 - 2 * 8760] == pytest.approx(1.5**2, rel=0.05)
    assert not cautions


def test_a_jump_in_what_is_counted_is_found():
    solar = synthetic_record(4)["solar"]
    size, (caution,) = fleet_size(solar * np.where(solar.index >= "2022-05-01", 2.5, 1))
    assert size.iloc[-1] / size.iloc[0] == pytest.approx(2.5, rel=0.15)
    assert "around 2022-0" in caution


@pytest.mark.slow
def test_gaps_and_a_blackout_are_left_out_and_named():
    faulty = record().copy()
    faulty.loc["2023-03-03":"2023-03-14", "price"] = np.nan
    faulty.loc["2023-06-07 12:00":"2023-06-07 20:00", "load"] = 0
    faulty.loc["2022-08-01":"2022-08-09", "wind"] = 0
    fitted = HourlyMarket.fit(faulty.drop(faulty.index[5::50]))
    said = " ".join(fitted.cautions)
    assert "lacks some hours" in said
    assert "2023-06-07" in said
    assert "wind is exactly zero for 9 whole days" in said
    ours, clean = (one.simulate(8, rng=1) for one in (fitted, model()))
    assert rate(ours, "solar") == pytest.approx(rate(clean, "solar"), abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("column", "hours"), [("price", 1), ("price", -1), ("solar", 1)])
def test_a_shifted_clock_is_named(column, hours):
    shifted = record().assign(**{column: record()[column].shift(hours)})
    with pytest.warns(UserWarning, match=f"The clock of .* looks shifted .* Moved {abs(hours)} hour"):
        HourlyMarket.fit(shifted)


@pytest.mark.slow
def test_summer_time_is_undone_if_the_zone_is_given_and_named_if_it_is_not():
    local = record().tz_localize("UTC").tz_convert("Europe/Lisbon")
    pd.testing.assert_series_equal(HourlyMarket.fit(local).price_weights, model().price_weights)
    naive = local.tz_localize(None)
    with pytest.raises(InputError, match="repeats the time 2022-10-30 01:00"):
        HourlyMarket.fit(naive)
    with pytest.warns(UserWarning, match="The clock of solar shifts within the record"):
        HourlyMarket.fit(naive[~naive.index.duplicated()])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda r: r["2023-04":], "too short.*January, February, March"),
        (lambda r: r.assign(solar=r["solar"] / r["solar"].max()), "solar .* looks like a capacity factor"),
        (lambda r: r.assign(wind=r["wind"] * 1000), "wind .* Give both in MW"),
        (lambda r: r.assign(solar=r["solar"].where(r["solar"] > 0)), "empty cell stands for no output"),
        (lambda r: r.assign(price=r["price"] - 200), "mean price .* must be above 0"),
        (lambda r: r.resample("D").mean(), "a value every 24 hours"),
        (lambda r: r.drop(columns="load"), "no column 'load'"),
        (lambda r: r.reset_index(drop=True), "date and time as the index"),
    ],
)
def test_a_record_that_cannot_be_fitted_is_refused_with_its_cause(spoil, cause):
    with pytest.raises(InputError, match=cause):
        HourlyMarket.fit(spoil(record()))


def test_growth_of_an_unknown_source_is_refused():
    with pytest.raises(InputError, match="sollar"):
        model().simulate(1, growth={"sollar": 2}, rng=1)


@pytest.fixture(scope="module")
def portugal(samples):
    path = samples / "hourly" / "portugal_2010_2025.csv"
    return pd.read_csv(path, index_col=0, parse_dates=True).drop(columns="hydro")


@pytest.mark.slow
@pytest.mark.parametrize(("first", "last"), [("2020", "2025"), ("2014", "2019")])
def test_a_fit_to_portugal_matches_its_last_year(portugal, first, last):
    hours, year = HourlyMarket.fit(portugal[first:last]).simulate(20, rng=1), portugal.loc[last].dropna()
    for name in ("wind", "solar"):
        assert rate(hours, name) == pytest.approx(rate(year, name), abs=0.04)
    margin = BATTERY.dispatch(year["price"].to_numpy()).margin
    assert BATTERY.dispatch(hours["price"]).margin.mean() == pytest.approx(margin, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("last", range(2021, 2025))
def test_next_years_solar_capture_in_portugal_is_predicted(portugal, last):
    year = portugal.loc[str(last + 1)].dropna()
    shape = HourlyMarket.fit(portugal["2020" : str(last)]).price_shape(year)
    assert capture_rate(shape, year["solar"]) == pytest.approx(rate(year, "solar"), abs=0.05)
