"""Starts and least running times, against a mixed-integer programme and against every schedule."""

from itertools import groupby, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from commitment_reference import earned, programme
from genfolio.market._merit import commitment


def is_allowed(on, least):
    return all(len(list(run)) >= least for running, run in groupby(on) if running)


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=8), st.integers(0, 12), st.integers(1, 5))
def test_no_schedule_earns_more(margins, start_cost, least):
    margin = np.array(margins, float)
    ours = commitment(margin, start_cost, least)
    every = (np.array(on) for on in product([False, True], repeat=len(margin)) if is_allowed(on, least))
    assert is_allowed(ours, least)
    assert earned(ours, margin, start_cost) == max(earned(on, margin, start_cost) for on in every)


def test_columns_are_independent():
    margins, costs = np.random.default_rng(0).normal(0, 10, (200, 3)), np.array([0, 20, 50])
    apart = [commitment(margin, cost, 3) for margin, cost in zip(margins.T, costs, strict=True)]
    np.testing.assert_array_equal(commitment(margins, costs, 3).T, apart)


@pytest.mark.slow
@pytest.mark.parametrize(("cost", "start_cost", "least"), [(95, 60, 4), (70, 150, 8), (110, 0, 6)])
def test_a_recorded_month_agrees_with_a_mixed_integer_programme(samples, cost, start_cost, least):
    record = pd.read_csv(samples / "hourly" / "portugal_2010_2025.csv", index_col=0, parse_dates=True)
    margin = record["price"]["2025-10"].to_numpy() - cost
    ours = earned(commitment(margin, start_cost, least), margin, start_cost)
    assert ours == pytest.approx(programme(margin, start_cost, least), rel=1e-6)
    assert 0 < ours < margin.clip(min=0).sum()
