"""Hourly wind and its power. Equations are those of Sousa e Silva (2008)."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy import special, stats

from genfolio import InputError
from genfolio.drivers import (
    MONTH_HOURS,
    PowerCurve,
    WeibullWind,
    _wind,
    fit_correlation,
    simulate_wind_energy,
    simulate_winds,
)

SITE = WeibullWind(7, 2.2, 0.8)
CURVE = PowerCurve([3, 12, 25], [0, 2, 2])


def pair(value):
    return pd.DataFrame([[1, value], [value, 1]], list("ab"), list("ab"))


def hourly(speeds, **options):
    return pd.Series(speeds, pd.date_range("2020", periods=len(speeds), **{"freq": "h", **options}))


def correlation(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


@given(st.floats(0.8, 5), st.floats(0.8, 5), st.floats(0, 0.995))
def test_the_series_is_equation_38_with_its_misprints_corrected(k1, k2, normal):
    def spread(k):
        return np.sqrt(special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - 1)

    exact = (special.hyp2f1(-1 / k1, -1 / k2, 1, normal**2) - 1) / (spread(k1) * spread(k2))
    ours = _wind.speed_correlation(normal, _wind.series(k1, 0), _wind.series(k2, 0))
    assert ours == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize(("shape", "autocorrelation"), [(1.3, 0.0), (2.2, 0.4), (3.5, 0.97)])
def test_speeds_are_weibull_and_autocorrelated_from_the_first_hour(shape, autocorrelation):
    speeds = WeibullWind(5.5, shape, autocorrelation).simulate(3, 100_000, rng=1)
    exact = stats.weibull_min(shape, scale=5.5 / special.gamma(1 + 1 / shape))
    assert speeds.shape == (100_000, 3)
    assert min(stats.kstest(hour, exact.cdf).pvalue for hour in speeds.T) > 0.001
    assert correlation(speeds[:, 0], speeds[:, 1]) == pytest.approx(autocorrelation, abs=0.008)


def test_unlike_sites_keep_their_autocorrelation_mean_and_calms_when_correlated():
    sites = {"a": WeibullWind(8, 1.7, 0.5), "b": WeibullWind(5, 2.6, 0.85, calm_share=0.25)}
    speeds = simulate_winds(sites, 8, 100_000, correlation=pair(0.4), rng=1)
    for hour in (0, 7):
        assert correlation(speeds["a"][:, hour], speeds["b"][:, hour]) == pytest.approx(0.4, abs=0.008)
    for name, site in sites.items():
        own = speeds[name]
        assert correlation(own[:, 1:], own[:, :-1]) == pytest.approx(site.autocorrelation, abs=0.005)
        assert own.mean() == pytest.approx(site.mean_speed, rel=0.005)
        assert (own == 0).mean() == pytest.approx(site.calm_share, abs=0.005)


def test_identical_sites_may_be_perfectly_correlated():
    speeds = simulate_winds(dict.fromkeys("ab", SITE), 50, 3, correlation=pair(1), rng=1)
    np.testing.assert_allclose(speeds["a"], speeds["b"])


@pytest.mark.parametrize("wanted", [-0.3, 0.9])
def test_an_unattainable_correlation_is_refused_with_the_attainable_range(wanted):
    sites = {"a": WeibullWind(7, 2, 0.1), "b": WeibullWind(7, 2, 0.95)}
    with pytest.raises(InputError, match=r"'a' and 'b'.*from 0 to 0\.\d+") as refusal:
        simulate_winds(sites, 5, 5, correlation=pair(wanted), rng=1)
    highest = float(str(refusal.value).split("from 0 to ")[1].split(",")[0])
    speeds = simulate_winds(sites, 1, 100_000, correlation=pair(highest), rng=1)
    assert correlation(speeds["a"], speeds["b"]) == pytest.approx(highest, abs=0.012)


def test_correlations_attainable_only_in_pairs_are_refused():
    chain = pd.DataFrame([[1, 0.6, 0], [0.6, 1, 0.6], [0, 0.6, 1]], list("abc"), list("abc"))
    with pytest.raises(InputError, match="not all together"):
        simulate_winds(dict.fromkeys("abc", SITE), 5, 5, correlation=chain, rng=1)


@pytest.mark.parametrize("form", [hourly, pd.Series, list])
def test_calms_are_counted_apart_from_the_weibull_fit(form):
    speeds = [0, 0, 2, 4, 5, 6, 7, 9, 11, 14]
    fit = WeibullWind.fit(form(speeds))
    shape, _, scale = stats.weibull_min.fit(speeds[2:], floc=0)
    assert (fit.calm_share, fit.shape, fit.scale) == pytest.approx((0.2, 2.106, 8.209), abs=5e-4)
    assert (fit.shape, fit.scale) == pytest.approx((shape, scale), rel=1e-4)


RECORDS = {
    "hourly, over clock changes": lambda speeds: hourly(speeds, tz="Europe/Lisbon"),
    "with hours missing": lambda speeds: hourly(speeds).sample(frac=0.6, random_state=1),
    "three-hourly": lambda speeds: hourly(speeds).iloc[::3],
    "ten-minute": lambda speeds: hourly(speeds.repeat(6), freq="10min"),
}


@pytest.mark.parametrize("kind", RECORDS)
def test_a_fit_recovers_the_hourly_model(kind):
    site = replace(SITE, calm_share=0.05)
    fit = WeibullWind.fit(RECORDS[kind](site.simulate(30_000, 1, rng=1)[0]))
    for name, error in fit.errors.items():
        assert getattr(fit, name) == pytest.approx(getattr(site, name), abs=4 * error), name
    assert fit.errors["autocorrelation"] < 0.01


def test_standard_errors_allow_for_autocorrelation():
    fits = [WeibullWind.fit(path) for path in SITE.simulate(2_000, 50, rng=1)]
    stated = np.mean([fit.errors["mean_speed"] for fit in fits])
    assert stated == pytest.approx(np.std([fit.mean_speed for fit in fits]), rel=0.25)


def test_fitted_correlation_is_that_of_the_speeds():
    sites = dict.fromkeys("ab", SITE)
    speeds = simulate_winds(sites, 40_000, 1, correlation=pair(0.6), rng=1)
    records = {"a": hourly(speeds["a"][0]).iloc[500:], "b": hourly(speeds["b"][0])}
    assert fit_correlation(sites, records).loc["b", "a"] == pytest.approx(0.6, abs=0.03)


def test_height_follows_the_power_law():
    assert SITE.at_height(10, 160, shear=0.25) == WeibullWind(14, 2.2, 0.8)
    assert SITE.at_height(1, 128).mean_speed == pytest.approx(14)


def test_power_is_zero_below_cut_in_and_beyond_cut_out():
    assert CURVE([7.5, 25, 26, 2.9]).tolist() == [1, 2, 0, 0]
    assert PowerCurve([4, 20], [30, 600])([[3.99, 4]]).tolist() == [[0, 30]]


def test_gaps_in_wind_stay_gaps_and_are_counted():
    with pytest.warns(UserWarning, match="1 of 3 wind speeds are missing"):
        np.testing.assert_array_equal(CURVE(pd.Series([12, None, 12], dtype="Float64")), [2, np.nan, 2])


def test_exact_mean_power_is_the_integral_of_the_curve():
    density = stats.weibull_min(2.2, scale=SITE.scale)
    assert SITE.mean_power(CURVE) == pytest.approx(density.expect(CURVE, lb=3, ub=25, points=[12]))


def test_energy_has_the_exact_mean_in_each_month_and_farms_on_one_site_share_its_wind():
    site = replace(SITE, calm_share=0.1)
    farms = {"small": ("hill", CURVE), "large": ("hill", PowerCurve(CURVE.speeds, 3 * CURVE.power))}
    energy = simulate_wind_energy({"plain": SITE, "hill": site}, farms, 300, rng=1)
    np.testing.assert_allclose(energy["small"].mean(axis=0) / MONTH_HOURS, site.mean_power(CURVE), rtol=0.02)
    np.testing.assert_allclose(energy["large"], 3 * energy["small"])


def test_yearly_spread_moves_whole_years_and_keeps_the_mean():
    site = WeibullWind(7, 2.2, 0, yearly_spread=0.2)
    speeds = site.simulate(2 * 8_760, 400, rng=1)
    means = speeds.reshape(400, 2, -1).mean(axis=2)
    assert (means.mean(), means.std()) == pytest.approx((7, 1.4), abs=0.15)
    assert abs(correlation(*means.T)) < 0.15
    assert CURVE(speeds).mean() == pytest.approx(site.mean_power(CURVE), rel=0.04)


def test_energy_needs_no_more_memory_for_ten_times_the_years():
    def peak(years):
        tracemalloc.start()
        simulate_wind_energy({"a": SITE}, {"farm": ("a", CURVE)}, years, rng=1)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    peak(1)  # loads scipy
    assert peak(300) < 1.1 * peak(30)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PowerCurve([3, 12, 25], [0, 2_000, 2_000], nameplate=2), "1,000 times.*MW.*kW"),
        (lambda: PowerCurve([3, 12, 25], [0, 2, 2], nameplate=2_000), "MW.*kW"),
        (lambda: PowerCurve([3, 25, 12], [0, 2, 2]), "12 after 25"),
        (lambda: PowerCurve([3, 12], [0, 2, 2]), "one length"),
        (lambda: PowerCurve([3, 12], [0, np.nan]), "missing"),
        (lambda: PowerCurve([0, 600], [4, 20]), "m/s"),
        (lambda: CURVE([5, -9_999]), "negative"),
        (lambda: WeibullWind(7, 2, -0.2), "autocorrelation is -0.2"),
        (lambda: WeibullWind(7, 2, 1), "below 1"),
        (lambda: WeibullWind(7, 2, 40), r"write 0\.4"),
        (lambda: SITE.simulate(10**6, 10**6, rng=1), "the limit is"),
        (lambda: WeibullWind.fit(hourly([3, 4, 9_999, 5])), "9999 at 2020-01-01 02:00"),
        (lambda: WeibullWind.fit(hourly([0.0] * 50)), "settle no shape"),
        (lambda: WeibullWind.fit(hourly([np.nan] * 50)), "0 reading"),
        (lambda: WeibullWind.fit(hourly([3, 5, 4, 8], freq="D")), "every 24 hours"),
        (lambda: simulate_wind_energy({"hill": SITE}, {"f": ("hil", CURVE)}, 1, rng=1), "mean 'hill'"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_masked_speed_is_a_gap_and_a_curve_is_matched_by_label():
    speeds, power = pd.Series({"in": 3, "rated": 12, "out": 25}), pd.Series({"out": 2, "rated": 2, "in": 0})
    with pytest.warns(UserWarning, match="1 of 2"):
        found = PowerCurve(speeds, power)(np.ma.masked_equal([7.5, 9999], 9999))
    np.testing.assert_array_equal(found, [1, np.nan])
