"""The model in live formulas agrees with the library, also once its inputs are changed in the sheet."""

import re
import zipfile

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st
from python_calamine import CalamineWorkbook

from genfolio import InputError, read_case, report
from genfolio.report._model.workbook import formulas
from project_cases import LEVEL, NOMINAL, SAM, SCULPTED, TAX, one_plant
from recalculating import edited, needs_libreoffice, recalculated, stored

CHANGES = {"price_per_mwh": 1.1, "investment_per_kw": 0.92, "capacity_factor": 1.08, "interest_rate": 1.25}
SPOT = np.random.default_rng(1).normal(45, 30, (30, 36))
CONTRACTS = (
    "name,shape,share,price,first_year,years,indexation,paid_at_negative_prices\n"
    "PPA,pay_as_produced,0.4,,1,10,0,\nCfD,cfd,0.2,70,1,6,,no\nBlock,annual_baseload,0.3,55,3,5,0.02,\n"
    "Capacity,capacity,1,8,1,4,,\n"
)


def with_every_term(folder):
    presumed = {"profit_basis": "presumed", "presumed_income_share": 0.08, "presumed_uplift": 0.1}
    for_life = {"depreciation_years": 12, "interest_carry_years": 3, "dividend_tax_rate": 0.1}
    actual = {
        "interest_limit": 0.3,
        "interest_allowance": 1e6,
        "loss_offset_limit": 0.3,
        "social_tax_rate": 0.09,
    }
    actual |= {"equity_interest_rate": 0.02, "equity_interest_limit": 0.5, "equity_interest_tax_rate": 0.15}
    plant = {"capacity_factor_p90": 0.32, "yearly_spread": 0.07, "degradation": 0.004, "curtailment": 0.1}
    plant |= {"curtailment_compensation": 0.3, "residual_value_per_kw": 50, "construction_months": 17}
    plant |= {"wait_months": 3, "insurance_share": 0.003, "variable_om_per_mwh": 2, "grid_losses": 0.02}
    return one_plant(
        folder,
        plant | {"price_per_mwh": 90},
        NOMINAL | {"paths": 30, "start_year": 2030},
        spot=SPOT,
        contracts=CONTRACTS,
        loans=[
            LEVEL | {"name": "Bank", "debt_share": 0.3, "grace_months": 6, "reserve_months": 6, "dscr": 2},
            SCULPTED
            | {"name": "Bond", "debt_share": 0.6, "dscr_basis": "after_tax", "dscr_p99": 1, "indexed": "yes"}
            | {"grace_months": 18, "repayment_years": 17.25, "merchant_share": 0.7, "reserve_months": 3},
        ],
        taxes=[
            {"last_year": 2033, "revenue_tax_rate": 0.04, "income_tax_rate": 0.15} | presumed | for_life,
            {"first_year": 2034, "revenue_tax_rate": 0.09, "om_credit_share": 1, "income_tax_rate": 0.15}
            | {"surtax_rate": 0.1, "surtax_threshold": 240000}
            | actual
            | for_life,
        ],
        charges="name,basis,rate,credit_share,last_year\nGrid,per_kw_month,0.5,1,\nFee,net_revenue,0.01,,2040\n",
        seasons="month,output\n" + "".join(f"{month},{10 + month}\n" for month in range(1, 13)),
    )


def changed(case, name):
    """The case with CHANGES, as the library takes them, and the new values of the sheet's cells."""
    central = case._central(name)
    row, loans = central.model.project, central.model.loans
    cells = {column: getattr(row, column) * CHANGES[column] for column in CHANGES if hasattr(row, column)}
    cells = {column: value for column, value in cells.items() if value}
    ranges = case["ranges"].query("name != @name or input == 'curtailment'")
    case = case.replace(ranges=ranges).with_value("projects", name, **cells)
    if loans:
        first = case["loans"].index[list(case._rows("loans").values()).index(central.model.rows["loans"][0])]
        cells["interest_rate"] = loans[0].interest_rate * CHANGES["interest_rate"]
        case = case.with_value("loans", first, interest_rate=cells["interest_rate"])
    return case, cells


def assert_agreement(tmp_path, projects):
    files, wanted = [], []
    for number, (case, name) in enumerate(projects):
        path = report.write_model(case, name, tmp_path / f"{number}.xlsx")
        other, cells = changed(case, name)
        files += [
            edited(path, tmp_path / f"{number} as is.xlsx"),
            edited(path, tmp_path / f"{number} new.xlsx", **cells),
        ]
        wanted += [(name, each._central(name).results) for each in (case, other)]
    for path, (name, results) in zip(recalculated(files, tmp_path / "done"), wanted, strict=True):
        found = stored(path)
        print(path.name, name, *(f"{key} {found[key] - results[key]:+.1e}" for key in ("irr", "min_dscr")))
        assert found["irr"] == pytest.approx(results["irr"], abs=2e-4, nan_ok=True), path.name
        assert found["min_dscr"] == pytest.approx(results["min_dscr"], abs=5e-3, nan_ok=True), path.name
        assert found["npv"] == pytest.approx(results["npv"], abs=1e3 * found["capacity_mw"] * 3), path.name
        assert found["all_checks_hold"] == 1, path.name


@pytest.mark.slow
@needs_libreoffice
def test_libreoffice_agrees_on_sam_s_cases_and_on_every_term(tmp_path):
    cases = [one_plant(tmp_path, plant, settings, **tables) for _, _, plant, settings, tables in SAM.values()]
    for case in cases:  # with no risk, the central case is every path
        assert case._central("Plant").results["irr"] == pytest.approx(case.simulate().irr["Plant"][0])
    assert_agreement(tmp_path, [(case, "Plant") for case in (*cases, with_every_term(tmp_path))])


@pytest.mark.slow
@needs_libreoffice
@pytest.mark.parametrize(
    "name",
    [
        pytest.param("portugal_projects_2026", marks=pytest.mark.sweep),
        "brazil_wind_2026",
        "brazil_renewables",
        "brazil_auction",
    ],
)
def test_libreoffice_agrees_on_the_bundled_projects(tmp_path, name):
    case = read_case(name).replace(paths=50)
    table = case["projects"]
    assert_agreement(tmp_path, [(case, each) for each in table.index[table["contract"] != "availability"]])


@settings(max_examples=20, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    months=st.integers(1, 30),
    price=st.floats(35, 90),
    losses=st.sampled_from(["carried", "refunded"]),
    loan=st.fixed_dictionaries(
        {
            "repayment": st.sampled_from(["sac", "level", "sculpted"]),
            "interest_rate": st.sampled_from([0, 0.04, 0.15]),
            "grace_months": st.integers(0, 30),
            "repayment_years": st.floats(2, 7),
            "indexed": st.booleans(),
            "reserve_months": st.integers(0, 12),
        }
    ),
)
@pytest.mark.slow
def test_the_formulas_give_the_library_s_monthly_flows(tmp_path, months, price, losses, loan):
    plant = {"construction_months": months, "price_per_mwh": price, "life_years": 10}
    taxes, loans = TAX | {"tax_losses": losses}, loan | {"debt_share": 0.8, "dscr": 1.3}
    central = one_plant(tmp_path, plant, NOMINAL, loans=loans, taxes=taxes)._central("Plant")
    book, accounts = formulas(central), central.accounts
    assert book["owners_flow"].value == pytest.approx(accounts.equity[0] * accounts.index, abs=200)
    assert book["all_checks_hold"].value == 1


def test_values_are_stored_names_stay_text_and_each_row_has_one_formula(tmp_path):
    case = one_plant(tmp_path, {"name": "=1+1"}, loans=LEVEL | {"name": "=2+2"}, taxes=TAX)
    path = report.write_model(case, "=1+1", tmp_path / "model.xlsx")
    found, result = stored(path), case.simulate()
    for name in ("irr", "npv", "min_dscr"):
        assert found[name] == pytest.approx(getattr(result, name).iloc[0, 0])
    assert (found["investment_per_kw"], found["interest_rate"]) == (1400, 0.06)
    assert CalamineWorkbook.from_path(path).get_sheet_by_name("About").to_python()[0] == ["=1+1"]
    with zipfile.ZipFile(path) as archive:
        assert not [item for item in archive.namelist() if "vba" in item.lower()]
        sheets = "".join(archive.read(item).decode() for item in archive.namelist() if "worksheets/" in item)
    for row in re.findall(r"<row .*?</row>", sheets):
        written = re.findall(r"<f>(.*?)</f>", row)
        assert len({re.sub(r"(?<![$A-Z])[A-Z]{1,2}(?=\d)", "", each) for each in written}) <= 1
        assert not {"1+1", "2+2"} & set(written)


@pytest.mark.slow
@needs_libreoffice
def test_a_check_fails_if_a_fixed_input_is_changed(tmp_path):
    path = report.write_model(one_plant(tmp_path), "Plant", tmp_path / "model.xlsx")
    [done] = recalculated([edited(path, tmp_path / "shorter.xlsx", life_years=20)], tmp_path / "done")
    assert stored(done)["all_checks_hold"] == 0


def test_what_cannot_be_written_is_refused_by_name(tmp_path):
    case = one_plant(tmp_path, {"fuel_per_mwh": 40, "contracted_share": 0.5}, spot=SPOT)
    with pytest.raises(InputError, match="'Plant' is dispatched"):
        report.write_model(case, "Plant", tmp_path / "model.xlsx")
    with pytest.raises(InputError, match="no project 'Plnt'"):
        report.write_model(case, "Plnt", tmp_path / "model.xlsx")
    with pytest.raises(InputError, match="holds a case"):
        report.write_model(case, "Plant", case.save(tmp_path / "case.xlsx"))
    assert not (tmp_path / "model.xlsx").exists()
