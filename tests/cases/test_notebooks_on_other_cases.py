"""Notebooks run on another case when only the line that names it is changed."""

import re

import pytest

import notebook_runner
from genfolio import InputError
from genfolio._tables.container import Container
from genfolio.cases._locate import bundled_cases
from hourly_markets import hourly_case, synthetic_record
from made_up import fleet, mix, plant, technology
from project_cases import PLANT, written

pytestmark = pytest.mark.slow


def run(number, bundled, other):
    (path,) = notebook_runner.FOLDER.glob(f"{number}_*.ipynb")
    line = "case = genfolio.read_case({})"
    explorers = notebook_runner.run(
        path, replacing=(line.format(f'"{bundled}"'), line.format(repr(str(other))))
    ).explorers
    assert all(explorer.picture.value for explorer in explorers)
    return [control for explorer in explorers for control in explorer.controls.values()]


def other_bundled_cases():
    kinds = {name: Container(path).stated_kind() for name, path in bundled_cases().items()}
    for path in notebook_runner.NOTEBOOKS:
        if own := re.search(
            r'^case = genfolio.read_case\("(\w+)"\)', notebook_runner.source(path), re.MULTILINE
        ):
            for other in (name for name, kind in kinds.items() if kind == kinds[own[1]] and name != own[1]):
                yield pytest.param(path, own, other, id=f"{path.stem}-{other}")


@pytest.mark.sweep
@pytest.mark.parametrize(("path", "own", "other"), list(other_bundled_cases()))
def test_runs_on_each_bundled_case_of_its_kind_or_names_the_notebook_to_use(path, own, other):
    try:
        printed = notebook_runner.run(path, replacing=(own[0], own[0].replace(own[1], other))).printed
    except InputError as refusal:
        assert re.search(r"notebooks? \d\d", str(refusal))  # noqa: PT017
    else:
        assert "Note: the text describes" in printed
        assert not re.findall(r".*\bFalse\b.*", printed)


def test_views_on_a_mix_with_no_crisis_plan_or_capacity(tmp_path):
    mix(
        tmp_path,
        [technology("Sure"), technology("Unsure", 2_000)],
        risks=[{"name": "Unsure", "investment": 0.2}],
    )
    assert run("07", "brazil_mix_2015", tmp_path)[0].value == "Unsure costs 15% more"


@pytest.mark.parametrize(("number", "sign"), [("00", "Panels"), ("04", "Panels"), ("05", "million XYZ")])
def test_a_fleet_with_no_fuel_river_or_wind(tmp_path, number, sign):
    fleet(tmp_path, [plant("Panels", "steady"), plant("Contracted", "steady", tariff_per_mwh=55)])
    bundled = "portugal_fleet_2026" if number == "00" else "portugal_fleet"
    assert sign in repr(run(number, bundled, tmp_path))


@pytest.mark.parametrize(("number", "bundled"), [("11", "brazil_auction"), ("12", "brazil_renewables")])
def test_choosing_between_two_projects_with_no_group_or_loan(tmp_path, number, bundled):
    plants = [
        PLANT | {"name": name, "life_years": 10, "price_per_mwh": price, "capacity_factor_p90": p90}
        for name, price, p90 in [("Bold", 92, 0.29), ("Steady", 88, 0.33)]
    ]
    written(tmp_path, projects=plants)
    assert len(run(number, bundled, tmp_path)) == 4


def test_the_value_of_the_hour_on_a_record_without_solar(tmp_path):
    hourly_case(tmp_path, synthetic_record(2, sources={"wind": 3000, "river": 2000}, least=-30))
    assert "river, × today's" in repr(run("14", "portugal_hourly", tmp_path))
