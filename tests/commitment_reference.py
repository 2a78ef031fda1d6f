"""A thermal plant's starts as a mixed-integer programme, which shares nothing with the library's method."""

import numpy as np
from scipy import optimize, sparse


def earned(on, margin, start_cost):
    return margin @ on - start_cost * (np.diff(on.astype(int), prepend=0) > 0).sum()


def programme(margin, start_cost, least):
    """The best margin, with a variable for running and one for starting in each hour (Rajan and Takriti)."""
    hours = len(margin)
    same, before = sparse.eye_array(hours), sparse.eye_array(hours, k=-1)
    recent = sum(sparse.eye_array(hours, k=-back) for back in range(least))
    rules = optimize.LinearConstraint(sparse.block_array([[same - before, -same], [-same, recent]]), ub=0)
    may_start = np.arange(hours) <= hours - least
    found = optimize.milp(
        np.r_[-margin, np.full(hours, start_cost)],
        constraints=rules,
        integrality=1,
        bounds=optimize.Bounds(0, np.r_[np.ones(hours), may_start]),
        options={"mip_rel_gap": 0},
    )
    return -found.fun
