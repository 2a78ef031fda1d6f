"""The model's error, the doubt that lasts, the bands and their hindsight."""

import numpy as np
import pandas as pd
import pytest

from genfolio import InputError, market, read_case
from genfolio.cases._hourly import bands, errors
from hourly_markets import hourly_case, synthetic_record, typed_market
from project_cases import one_plant
from tools import calibrate

OUTLOOK = {"outlook": "year,price,price_spread\n2026,70,0.2\n2030,60,0.3"}
SOLAR = {"capacity_factor": 0.2, "hourly_source": "solar", "life_years": 10, "investment_per_kw": 500}
MERCHANT = SOLAR | {"price_per_mwh": None, "contracted_share": 0}
HYBRID = MERCHANT | {"battery_mw": 50, "battery_hours": 4, "battery_investment_per_kwh": 100}


def project(tmp_path, plant, tables=None, paths=400, **settings):
    folder = tmp_path / f"market {len(list(tmp_path.iterdir()))}"
    typed_market(folder, tables, **settings)
    return one_plant(tmp_path, plant, {"hourly_case": folder, "start_year": 2026, "paths": paths})


def test_errors_have_their_stated_sizes_persistence_and_correlation_and_no_bias():
    pooled = errors.POOLED
    drawn = pooled.draw(np.array([0, 1, 2, 5, 20]), 100_000, np.random.default_rng(0))
    assert not drawn[..., 0].any()
    assert drawn.mean(axis=1) == pytest.approx(0, abs=0.006)
    drawn[errors.SPREAD] = np.log1p(drawn[errors.SPREAD])
    size, kept = np.array(pooled.size), np.array(pooled.persistence)
    at_five = size * np.sqrt((1 - kept**10) / (1 - kept**2))
    np.testing.assert_allclose(drawn.std(axis=1).T[[1, 3, 4]], [size, at_five, at_five], rtol=0.01)
    assert [np.polyfit(one[:, 1], one[:, 2], 1)[0] for one in drawn] == pytest.approx(kept, abs=0.01)
    assert np.corrcoef(drawn[..., 1])[np.tril_indices(3, -1)] == pytest.approx(pooled.correlation, abs=0.01)


def test_each_shift_moves_its_own_figure_and_no_mean_price(tmp_path):
    case = typed_market(tmp_path)
    price, profiles = case.simulate(3)["price"][None], case.profiles(3)
    shifts, sources = errors.price_shifts(price, profiles), errors.loadings(profiles)
    moved = [[np.average(shift[0], weights=profiles[name]) for name in ("solar", "wind")] for shift in shifts]
    expected = np.diag(errors.unevenness(price) * sources["variation"][["solar", "wind"]])
    np.testing.assert_allclose(moved, [*expected, [0, 0]], atol=0.1)
    assert shifts[..., :744].mean(axis=-1) == pytest.approx(0, abs=1e-9)


def test_the_lasting_share_never_reverts_and_keeps_each_years_spread(tmp_path):
    case = typed_market(tmp_path, OUTLOOK, lasting_share=0.4, price_persistence=0.5)
    levels = case.price_levels([2030, 2031, 2060], 100_000, rng=1)
    assert levels.std(axis=0) == pytest.approx(0.3, abs=0.005)
    assert np.corrcoef(np.log(levels).T)[0, 1:] == pytest.approx([0.4 + 0.6 * 0.5, 0.4], abs=0.01)


def test_bands_without_any_doubt_are_the_quantiles_of_the_weather(tmp_path):
    case = typed_market(tmp_path, model_error=0)
    found, hours = case.bands([2030], levels=(0, 1)).loc[2030], case.simulate(bands.WEATHER_YEARS, 2030)
    assert found.index.tolist() == ["price", "wind", "solar", "battery"]
    rates = market.capture_rate(hours["price"], hours["solar"])
    assert found.loc["solar"].tolist() == pytest.approx([rates.min(), rates.max()])


@pytest.mark.slow
def test_bands_follow_the_lognormal_level_and_widen_with_the_error(tmp_path):
    case = typed_market(tmp_path, OUTLOOK)
    found = case.bands([2026, 2030])
    sigma = np.log1p(0.3**2) ** 0.5
    expected = 60 * np.exp(sigma * np.array([-1.2816, 0, 1.2816]) - sigma**2 / 2)
    assert found.loc[2030, "price"].tolist() == pytest.approx(expected, rel=0.015)
    widths = [np.ptp(case.replace(model_error=n).bands([2030]).loc[2030, "solar"]) for n in (0, 1, 2)]
    assert widths[0] < widths[1] / 2
    assert widths[2] == pytest.approx(2 * widths[1], rel=0.1)


@pytest.mark.parametrize(("years", "levels"), [([], [0.5]), ([2030], [80]), ([2030], []), (2030, [0.5])])
def test_bad_years_and_levels_are_refused(tmp_path, years, levels):
    with pytest.raises(InputError, match=r"years is|level"):
        typed_market(tmp_path).bands(years, levels)


@pytest.mark.slow
def test_a_projects_paths_have_the_markets_bands(tmp_path):
    case = project(tmp_path, MERCHANT | {"fixed_om_per_kw_year": 0}, paths=4000)
    view = case.market("Plant")
    revenue = case.equity_flows("Plant").to_numpy()[:, -12:].sum(axis=1)
    rate = revenue / (730 * view.output_mw[:, -12:].sum(axis=1)) / view.spot[:, -12:].mean(axis=1)
    expected = read_case(case.settings.hourly_case).bands([2035]).loc[2035, "solar"]
    assert np.quantile(rate, bands.LEVELS) == pytest.approx(expected.to_numpy(), abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "feels"),
    [(MERCHANT, True), (HYBRID, True), (SOLAR | {"contract": "quantity"}, True), (SOLAR, False)],
)
def test_all_feel_the_error_but_a_plant_that_is_paid_as_it_produces(tmp_path, plant, feels):
    without, with_it = (project(tmp_path, plant, model_error=n).simulate().npv["Plant"] for n in (0, 1))
    assert with_it.mean() == pytest.approx(without.mean(), abs=4 * with_it.sem())
    if feels:
        assert with_it.std() > 1.5 * without.std()
    else:
        np.testing.assert_allclose(with_it, without)


@pytest.mark.slow
def test_with_both_settings_at_0_a_case_gives_the_numbers_of_release_337bc4f(tmp_path):
    npv = project(tmp_path, HYBRID, OUTLOOK, model_error=0, lasting_share=0).simulate().npv["Plant"]
    assert (npv.mean(), npv.std()) == pytest.approx((-24_990_542, 11_867_754), rel=1e-6)


@pytest.mark.slow
def test_the_pools_error_agrees_with_the_spread_between_seeds(tmp_path):
    wind = MERCHANT | {"hourly_source": "wind", "capacity_factor": 0.3, "life_years": 20}
    found = [project(tmp_path, wind, paths=2000, seed=n, model_error=0).simulate() for n in range(12)]
    between = np.std([one.irr["Plant"].mean() for one in found], ddof=1)
    of_paths = np.mean([one.irr["Plant"].sem() for one in found])
    of_pool = np.mean([np.linalg.norm(one._pool_irr["Plant"]) for one in found])
    assert np.hypot(of_paths, of_pool) == pytest.approx(between, rel=0.4)
    assert of_pool > of_paths


def test_a_certain_level_and_an_early_start_are_urgent_cautions(tmp_path):
    early, certain, *_ = typed_market(tmp_path).cautions(range(2006, 2031))
    assert early.urgent
    assert "starts in 2006, before the hourly market's base year, 2025" in early
    assert certain.urgent
    assert "takes the level as certain" in certain


@pytest.mark.slow
def test_hindsight_looks_only_back_and_is_stored_by_a_fit(tmp_path):
    record = synthetic_record(3, growth={"solar": 1.2})
    case, told = hourly_case(tmp_path / "true", record), []
    found = case.hindsight(progress=lambda _, done: told.append(done))
    assert found.index.droplevel("figure").unique().tolist() == [(2021, 2022), (2021, 2023), (2022, 2023)]
    assert told == [0, 0.5, 1]
    year = record.loc["2023"]
    assert found.loc[(2021, 2023, "solar"), "recorded"] == pytest.approx(
        market.capture_rate(year["price"], year["solar"])
    )
    record.loc["2023", "price"] = year["price"].to_numpy()[::-1]
    other = hourly_case(tmp_path / "other", record).hindsight()
    pd.testing.assert_frame_equal(other.drop(columns="recorded"), found.drop(columns="recorded"))
    stored = read_case(case.fitted().save(tmp_path / "fitted"))
    pd.testing.assert_frame_equal(stored.hindsight(), found, atol=1e-4, check_index_type=False)
    narrow = [one.replace(model_error=0).hindsight() for one in (stored, case)]
    pd.testing.assert_frame_equal(*narrow, atol=1e-4, check_index_type=False)
    assert stored["outlook"]["price_spread"].all()


def test_hindsight_needs_a_record_and_a_replay_has_no_error(tmp_path):
    with pytest.raises(InputError, match="at least two years"):
        typed_market(tmp_path / "typed").hindsight()
    replay = hourly_case(tmp_path / "replay", synthetic_record(1), replay="yes")
    assert np.ptp(replay.bands([2030]).loc[2030, "solar"]) == 0
    assert any("not a forecast" in said for said in replay.cautions([2030]))


@pytest.mark.slow
def test_the_bands_hold_in_each_market_that_is_left_out_of_their_calibration(samples):
    markets = {name: calibrate.trials_of(samples / "hourly" / f) for name, f in calibrate.MARKETS.items()}
    assert calibrate.calibrated(markets) == errors.POOLED
    old, new = (calibrate.scores(calibrate.left_out(markets, factor)) for factor in (0, 1))
    assert new["held"].between(0.7, 0.9).all()
    assert (new["score"] < old["score"]).all()
