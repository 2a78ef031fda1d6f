"""SDDP against the extensive form, published optima and the faults that solvers of its kind are known for."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy.optimize import linprog

from genfolio import InfeasibleError, InputError, market


def one_plant(demand, *, storage, start, cost=5.0, limit=100.0, deficit=1000.0, **options):
    hydro = pd.DataFrame({"capacity": 100.0, "storage": storage, "initial_storage": start}, ["dam"])
    thermal = pd.DataFrame({"capacity": limit, "cost": cost}, ["gas"])
    return market.HydroThermalSystem(pd.DataFrame({"grid": demand}), hydro, thermal, deficit, **options)


def flows(*stages):
    return market.Inflows([pd.DataFrame({"dam": openings}) for openings in stages])


def random_problem(seed, memory, stages=3, openings=3):
    """A cascade across two subsystems and a transit node, with minimums, tiers and a negative cost."""
    rng = np.random.default_rng(seed)
    demand = pd.DataFrame(rng.uniform(30, 70, (stages, 2)), columns=["east", "west"]).assign(node=0.0)
    hydro = pd.DataFrame(
        {
            "subsystem": ["east", "west"],
            "capacity": rng.uniform(25, 60, 2),
            "storage": rng.uniform(15, 40, 2),
            "initial_storage": rng.uniform(0, 15, 2),
            "productivity": rng.uniform(0.5, 2, 2),
            "downstream": ["lower", None],
        },
        ["upper", "lower"],
    )
    thermal = pd.DataFrame(
        {
            "subsystem": ["east", "east", "west"],
            "capacity": rng.uniform(5, 20, 3),
            "minimum": rng.uniform(0, 5, 3),
            "cost": rng.uniform([-20, 30, 10], [20, 90, 60]),
        }
    )
    links = pd.DataFrame(
        {"from": ["east", "node", "west"], "to": ["node", "west", "east"], "capacity": rng.uniform(0, 20, 3)}
    ).assign(cost=0.5)
    deficit = pd.DataFrame({"cost": [200, 700], "depth": [0.1, 0.9]})
    system = market.HydroThermalSystem(demand, hydro, thermal, deficit, links=links, hours=3, spill_cost=0.01)

    def tables(most):
        return [pd.DataFrame(rng.uniform(0, most, (openings, 2)), columns=hydro.index) for _ in range(stages)]

    lag = {"memory": tables(0.8), "last": {"upper": 10, "lower": 4}} if memory else {}
    return system, market.Inflows(tables(25), **lag)


def extensive_form(system, inflows, discount, cvar_weight=0.0, cvar_tail=1.0):  # noqa: C901
    """The whole tree as one linear programme, in the system's own units.

    Each node has a variable for its cost from then on, and each branching has Rockafellar and Uryasev's CVaR.
    """
    costs, bounds, rows, sides = [], [], [], []

    def variable(cost, low, high):
        costs.append(cost), bounds.append((low, high))
        return len(costs) - 1

    def node(stage, opening, last, stored):
        weight, first = system.hours, len(costs)
        inflow = inflows.openings[stage].iloc[opening] + inflows.memory[stage].iloc[opening] * last
        water = {name: {} if stored is None else {stored[name]: -1} for name in system.hydro.index}
        energy, kept = {name: {} for name in system.demand}, {}
        for name, plant in system.hydro.iterrows():
            kept[name] = variable(0, 0, plant.storage)
            turbined = variable(0, 0, plant.capacity / plant.productivity)
            spilled = variable(weight * system.spill_cost, 0, None)
            water[name] |= {kept[name]: 1, turbined: 1, spilled: 1}
            if pd.notna(plant.downstream):
                water[plant.downstream] |= {turbined: -1, spilled: -1}
            energy[plant.subsystem][turbined] = plant.productivity
        for plant in system.thermal.itertuples():
            energy[plant.subsystem][variable(weight * plant.cost, plant.minimum, plant.capacity)] = 1
        for _, link in system.links.iterrows():
            carried = variable(weight * link.cost, 0, link.capacity)
            energy[link["from"]][carried], energy[link["to"]][carried] = -1, 1
        for name, load in system.demand.iloc[stage].items():
            for tier in system.deficit.itertuples():
                energy[name][variable(weight * tier.cost, 0, tier.depth * load)] = 1
            rows.append(energy[name]), sides.append(load)
        for name, row in water.items():
            (
                rows.append(row),
                sides.append(inflow[name] + (stored is None) * system.hydro.initial_storage[name]),
            )
        own, total = {column: costs[column] for column in range(first, len(costs))}, variable(0, None, None)
        later = {column: discount * share for column, share in branch(stage + 1, inflow, kept).items()}
        rows.append(own | later | {total: -1}), sides.append(0)
        return total

    def branch(stage, last, stored):
        if stage == len(system.demand):
            return {}
        count, var = len(inflows.openings[stage]), variable(0, None, None)
        measure = {var: cvar_weight}
        for opening in range(count):
            total, over, under = (
                node(stage, opening, last, stored),
                variable(0, 0, None),
                variable(0, 0, None),
            )
            rows.append({total: 1, var: -1, over: -1, under: 1}), sides.append(0)
            measure |= {total: (1 - cvar_weight) / count, over: cvar_weight / cvar_tail / count}
        return measure

    rows.append(branch(0, inflows.last, None))
    matrix = pd.DataFrame(rows, columns=range(len(costs))).fillna(0).to_numpy(dtype=float)
    return linprog(matrix[-1], A_eq=matrix[:-1], b_eq=sides, bounds=bounds).fun


@pytest.mark.slow
@pytest.mark.parametrize("memory", [False, True])
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), discount=st.sampled_from([1.0, 0.9]))
def test_equals_the_extensive_form(memory, seed, discount):
    system, inflows = random_problem(seed, memory)
    policy = market.sddp(system, inflows, discount=discount, iterations=10, max_paths=30, rng=seed)
    assert policy.lower_bound == pytest.approx(extensive_form(system, inflows, discount), rel=1e-7)


@pytest.mark.slow
def test_equals_the_extensive_form_when_each_pass_solves_only_a_sample():
    system, inflows = random_problem(1, memory=True, openings=6)
    policy = market.sddp(system, inflows, iterations=40, max_paths=10, rng=1)
    optimum = extensive_form(system, inflows, 1.0)
    assert policy.lower_bound == pytest.approx(optimum, rel=1e-6)
    bounds = policy.simulate(1_000, rng=2).bounds
    assert bounds.simulated == pytest.approx(optimum, abs=3 * bounds.error)


@pytest.mark.slow
@pytest.mark.parametrize(("weight", "tail"), [(0.25, 0.5), (1.0, 1 / 3), (0.6, 0.1)])
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_a_risk_averse_operator_equals_the_nested_extensive_form(weight, tail, seed):
    system, inflows = random_problem(seed, memory=True)
    aversion = {"discount": 0.9, "cvar_weight": weight, "cvar_tail": tail}
    policy = market.sddp(system, inflows, **aversion, iterations=10, max_paths=30, rng=seed)
    assert policy.lower_bound == pytest.approx(extensive_form(system, inflows, **aversion), rel=1e-7)


def test_a_risk_averse_operator_keeps_more_water_and_claims_no_gap():
    """Water saves 3 today, or 5 in one outcome of two: 2.5 on average, or 3.75 to this operator."""
    system = one_plant([6, 6], storage=8, start=0, thermal_costs=pd.DataFrame({"gas": [3, 5]}))
    problem = system, flows([6], [2, 10])
    neutral, averse = (market.sddp(*problem, cvar_weight=x, iterations=4, rng=1) for x in (0, 0.5))
    assert [each.simulate(1, rng=1).storage["dam"][0, 0] for each in (neutral, averse)] == [0, 4]
    assert np.isnan(averse.simulate(10, rng=1).bounds.gap)
    with pytest.raises(InputError, match="no gap to measure"):
        market.sddp(*problem, cvar_weight=0.5, gap=0.1, rng=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("discount", "weight", "near"), [(0.8, 0, 1e-6), (0.995, 0, 1e-3), (0.98, 0.4, 5e-3)]
)
def test_an_endless_horizon_equals_value_iteration(discount, weight, near):
    """Whole-number data put every optimal storage on whole numbers, so a grid is exact.

    A bound that gained only one cycle in each iteration would be 74% and 30% short in the last two cases.
    """
    demand, openings, levels = [6, 5], [[5, 9], [0, 2]], np.arange(9)
    release = [levels[:, None, None] + np.array(inflow)[:, None] - levels for inflow in openings]
    short = [(load - used).clip(min=0) for load, used in zip(demand, release, strict=True)]
    fuel = [5 * missing.clip(max=2) + 40 * (missing - 2).clip(min=0) for missing in short]
    value = np.zeros(9)
    for stage in [1, 0] * 2_500:
        best = (np.where(release[stage] < 0, np.inf, fuel[stage]) + discount * value).min(axis=2)
        value = (1 - weight) * best.mean(axis=1) + weight * best.max(axis=1)
    system = one_plant(demand, storage=8, start=3, limit=2, deficit=40)
    training = {"discount": discount, "periodic": True, "cvar_weight": weight, "iterations": 30}
    policy = market.sddp(system, flows(*openings), **training, max_paths=20, rng=1)
    assert value[3] * (1 - near) <= policy.lower_bound <= value[3] * (1 + 1e-8)
    if discount == 0.8:
        bounds = policy.simulate(300, cycles=8, rng=1).bounds
        assert bounds.simulated == pytest.approx(value[3], abs=3 * bounds.error)


def test_an_exact_policy_shows_no_gap_at_a_low_discount_rate():
    system, monthly = one_plant([6] * 12, storage=0, start=0), 1.03 ** (-1 / 12)
    policy = market.sddp(system, flows(*[[2]] * 12), discount=monthly, periodic=True, iterations=4, rng=1)
    assert policy.lower_bound == pytest.approx(20 / (1 - monthly))
    assert policy.simulate(2, rng=1).bounds.gap == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_the_endless_bound_with_inflow_memory_stays_below_the_cost_and_meets_it(seed):
    problem = random_problem(seed, memory=True, stages=2)
    policy = market.sddp(*problem, discount=0.85, periodic=True, iterations=15, max_paths=20, rng=1)
    run = policy.simulate(100, cycles=25, rng=2)
    steady = run.present_cost - run.luck
    assert abs(run.luck.mean()) < 3 * run.luck.std() / 10
    assert steady.std() < 0.1 * run.present_cost.std()
    assert steady.mean() * 0.998 < policy.lower_bound < steady.mean() + 3 * steady.std() / 10


@pytest.mark.parametrize("spill_cost", [0, 0.001])
@pytest.mark.parametrize("deficit", [1e3, 1e6, 1e9, 1e12])
def test_a_huge_cost_that_is_never_paid_changes_nothing(deficit, spill_cost):
    hydro = pd.DataFrame({"capacity": 100, "storage": 100, "initial_storage": 60}, ["dam"])
    thermal = pd.DataFrame({"capacity": 50, "cost": [20, 20.4, 20.9]})
    demand = pd.DataFrame({"grid": [100] * 3})
    for plants, cost in (
        (thermal, deficit),
        (pd.concat([thermal, thermal[:1].assign(cost=deficit)], ignore_index=True), 1e3),
    ):
        system = market.HydroThermalSystem(demand, hydro, plants, cost, spill_cost=spill_cost)
        policy = market.sddp(system, flows([10], [10], [10]), iterations=8, rng=1)
        run = policy.simulate(1, rng=1)
        assert [policy.lower_bound, run.present_cost[0]] == pytest.approx([4_224, 4_224])
        assert run.price["grid"][0] == pytest.approx(20.4)


def test_a_huge_cost_that_is_paid_is_avoided_as_far_as_it_can_be():
    system = one_plant([10, 10], storage=10, start=10, limit=4, deficit=1e9)
    policy = market.sddp(system, flows([0], [0, 6]), iterations=6, rng=1)
    assert policy.lower_bound == pytest.approx(extensive_form(system, flows([0], [0, 6]), 1), abs=0.01)


def test_costs_too_far_apart_to_rank_are_refused():
    with pytest.raises(InputError, match="cannot rank"):
        market.sddp(one_plant([6], storage=8, start=0, deficit=1e15), flows([1]), rng=1)


def benchmark(folder, stages):
    def read(name, **options):
        return pd.read_csv(folder / f"{name}.csv", index_col=0, encoding="utf-8-sig", **options)

    names, given = list("0123"), read("hydro")

    def of(prefix, column):
        return given.loc[[f"{prefix}_{name}" for name in names], column].to_numpy()

    hydro = {"capacity": of("hydro", "UB"), "storage": of("StoredEnergy", "UB"), "subsystem": names}
    hydro = pd.DataFrame(hydro | {"initial_storage": of("StoredEnergy", "INITIAL")}, names)
    thermal = pd.concat([read(f"thermal_{name}").assign(subsystem=name) for name in names], ignore_index=True)
    links = pd.DataFrame({"capacity": read("exchange").stack(), "cost": read("exchange_cost").stack()})
    links = links.query("capacity > 0").rename_axis(["from", "to"]).reset_index().astype({"from": str})
    system = market.HydroThermalSystem(
        read("demand").iloc[:stages].assign(**{"4": 0.0}),
        hydro,
        thermal.rename(columns={"LB": "minimum", "UB": "capacity", "OBJ": "cost"}),
        read("deficit").rename(columns={"OBJ": "cost", "DEPTH": "depth"}),
        links=links,
        spill_cost=0.001,
    )
    record = pd.concat({name: read(f"hist_{name}", sep=";") for name in names}, axis=1).dropna()
    later = [record.xs(month, axis=1, level=1) for month in ["FEB", "MAR"][: stages - 1]]
    return system, market.Inflows([pd.DataFrame([of("inflow", "INITIAL")], columns=names), *later])


@pytest.mark.slow
@pytest.mark.parametrize(("stages", "optimum"), [(2, 490_099.33), (3, 782_309.06)])
def test_reaches_the_optimum_of_the_brazilian_benchmark(samples, stages, optimum):
    policy = market.sddp(*benchmark(samples / "hydrothermal", stages), discount=0.9906, iterations=20, rng=1)
    assert optimum * (1 - 1e-4) <= policy.lower_bound <= optimum * (1 + 1e-6)


def test_two_stages_cost_10():
    policy = market.sddp(one_plant([6, 6], storage=8, start=0), flows([6], [2, 10]), iterations=4, rng=1)
    assert policy.lower_bound == pytest.approx(10)


def test_saves_water_for_a_stage_that_thermal_plants_cannot_meet():
    costs = pd.DataFrame({"gas": [1, 3]})
    system = one_plant([10, 10], storage=10, start=10, limit=6, thermal_costs=costs)
    policy = market.sddp(system, flows([0], [0]), iterations=6, rng=1)
    assert policy.lower_bound == pytest.approx(18)
    assert policy.simulate(1, rng=1).hydro["dam"][0] == pytest.approx([4, 6])


def test_a_shortage_is_priced_not_infeasible():
    policy = market.sddp(one_plant([10], storage=0, start=0, limit=6), flows([1]), iterations=1, rng=1)
    operation = policy.simulate(1, rng=1)
    assert (operation.deficit["grid"][0, 0], operation.price["grid"][0, 0]) == pytest.approx((3, 1000))


@pytest.mark.parametrize(("periodic", "cost"), [(False, -30 * 1.5), (True, -30 * 2)])
def test_negative_costs_are_not_cut_off_at_zero(periodic, cost):
    system = one_plant([6, 6], storage=8, start=0, cost=-5)
    policy = market.sddp(system, flows([1], [1]), discount=0.5, periodic=periodic, iterations=15, rng=1)
    assert policy.lower_bound == pytest.approx(cost)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_answer_does_not_depend_on_the_units(scale):
    system = one_plant([6 * scale] * 2, storage=8 * scale, start=0, cost=5 / scale, deficit=1000 / scale)
    system.hydro["capacity"] = system.thermal["capacity"] = 100 * scale
    policy = market.sddp(system, flows([6 * scale], [2 * scale, 10 * scale]), iterations=4, rng=1)
    assert policy.lower_bound == pytest.approx(10)


@pytest.fixture(scope="module")
def trained():
    system, inflows = random_problem(3, memory=True, stages=4)
    return system, market.sddp(system, inflows, discount=0.9, periodic=True, iterations=6, rng=1)


def test_water_and_energy_balance_in_every_stage(trained):
    system, policy = trained
    run = policy.simulate(50, cycles=3, rng=1)
    arriving = {"upper": 0, "lower": run.turbined["upper"] + run.spill["upper"]}
    for name, plant in system.hydro.iterrows():
        change = np.diff(run.storage[name], prepend=plant.initial_storage)
        net = run.inflow[name] + arriving[name] - run.turbined[name] - run.spill[name]
        assert change == pytest.approx(net, abs=1e-6)
        assert run.hydro[name] == pytest.approx(plant.productivity * run.turbined[name])
        assert -1e-6 <= run.storage[name].min() <= run.storage[name].max() <= plant.storage + 1e-6
    for name, hydro in {"east": run.hydro["upper"], "west": run.hydro["lower"], "node": 0}.items():
        supply = hydro + run.thermal[name] + run.deficit[name] + run.imports[name]
        assert supply == pytest.approx(np.tile(system.demand[name], (50, 3)), abs=1e-6)
    assert sum(run.imports.values()) == pytest.approx(0, abs=1e-6)


def test_prices_and_water_values_are_the_slopes_of_the_cost():
    def solved(more_demand=0.0, more_water=0.0):
        system, inflows = random_problem(5, memory=False, openings=1)
        system.thermal["capacity"] = 60.0  # in a deficit, more demand would also widen the tiers
        system.demand.loc[0, "west"] += more_demand
        system.hydro.loc["upper", "initial_storage"] += more_water
        return system, inflows

    def slope(**change):
        return (extensive_form(*solved(**change), 1) - extensive_form(*solved(), 1)) / 1e-3 / 3

    run = market.sddp(*solved(), iterations=15, rng=1).simulate(1, rng=1)
    assert run.price["west"][0, 0] == pytest.approx(slope(more_demand=1e-3), rel=1e-5)
    assert run.water_value["upper"][0, 0] == pytest.approx(-slope(more_water=1e-3), rel=1e-5)


def test_cuts_are_in_the_systems_own_units():
    system = one_plant([6, 6], storage=8, start=0, hours=2)
    cuts = market.sddp(system, flows([6], [2, 10]), iterations=1, rng=1).cuts(0)
    assert cuts.iloc[0].tolist() == pytest.approx([0, -5, 20])  # half the time, 4 MW are bought for 2 h at 5


def test_neither_an_executor_nor_the_order_of_labels_changes_the_result():
    system, inflows = random_problem(2, memory=False, openings=5)
    backwards = market.Inflows([table.iloc[:, ::-1] for table in inflows.openings])
    with ThreadPoolExecutor(2) as executor:
        shared = market.sddp(system, backwards, iterations=4, rng=1, executor=executor)
        prices = shared.simulate(250, rng=1, executor=executor).price["east"]
    alone = market.sddp(system, inflows, iterations=4, rng=1)
    assert (alone.simulate(250, rng=1).price["east"] == prices).all()


def test_stops_by_gap_time_or_iterations_and_reports_progress():
    problem, reports = random_problem(4, memory=False), []
    assert market.sddp(*problem, gap=0.1, rng=1).stopped_by == "gap"
    assert market.sddp(*problem, time_limit=1e-9, rng=1).stopped_by == "time limit"
    policy = market.sddp(*problem, iterations=3, rng=1, progress=lambda _, done: reports.append(done))
    assert policy.stopped_by == "iterations"
    assert sorted(set(reports) - {0}) == pytest.approx([1 / 6, 1 / 2, 1])


def test_a_long_iteration_reports_as_it_goes_and_an_interruption_cancels_the_queue(monkeypatch):
    monkeypatch.setattr("genfolio.market._sddp.policy._SECONDS_BETWEEN_REPORTS", -1)
    system, inflows = random_problem(4, memory=False, stages=2, openings=3_000)
    submitted = []

    class Recording(ThreadPoolExecutor):
        def submit(self, *arguments):
            submitted.append(super().submit(*arguments))
            return submitted[-1]

    def interrupt(_doing, done):
        if submitted:
            assert done == 0
            raise KeyboardInterrupt

    with Recording(1) as executor, pytest.raises(KeyboardInterrupt):
        market.sddp(system, inflows, rng=1, executor=executor, progress=interrupt)
    assert sum(future.cancelled() for future in submitted) > len(submitted) / 2


def test_minimums_above_demand_are_infeasible():
    system = one_plant([6], storage=8, start=0)
    system.thermal["minimum"] = 7.0
    with pytest.raises(InfeasibleError, match="thermal minimums exceed"):
        market.sddp(system, flows([1]), rng=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: one_plant([6], storage=8, start=9), "at most its storage"),
        (lambda: one_plant([6, np.nan], storage=8, start=0), "missing or infinite"),
        (
            lambda: one_plant([6], storage=8, start=0, deficit=pd.DataFrame({"cost": [9], "depth": 0.5})),
            "total 1",
        ),
        (lambda: flows([-1]), "nothing may be negative"),
        (lambda: market.sddp(one_plant([6], storage=8, start=0), flows([1], [1]), rng=1), "cover 2 stage"),
        (
            lambda: market.sddp(one_plant([6], storage=8, start=0), flows([1]), periodic=True, rng=1),
            "below 1",
        ),
        (
            lambda: market.sddp(one_plant([6], storage=8, start=0), flows([1]), rng=1).simulate(10**9, rng=1),
            "limit",
        ),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_water_that_runs_in_a_circle_is_refused():
    system, _ = random_problem(1, memory=False)
    with pytest.raises(InputError, match="circle"):
        market.HydroThermalSystem(system.demand, system.hydro.fillna("upper"), system.thermal, 100)
