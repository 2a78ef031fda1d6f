"""Small cases of kind projects, written as a user would type them."""

import numpy as np
import pandas as pd

import genfolio

SETTINGS = {"kind": "projects", "format": 1, "currency": "EUR", "discount_rate": 0.08, "paths": 200}
PLANT = {
    "name": "Plant",
    "capacity_mw": 100,
    "capacity_factor": 0.35,
    "investment_per_kw": 1400,
    "life_years": 25,
    "price_per_mwh": 60,
    "fixed_om_per_kw_year": 40,
}
YEARLY_MWH = 100 * 0.35 * 8760

TAX = {"income_tax_rate": 0.25, "depreciation_years": 20}
LEVEL = {"debt_share": 0.6, "interest_rate": 0.06, "repayment_years": 15, "repayment": "level"}
SCULPTED = LEVEL | {"debt_share": 0.95, "repayment": "sculpted", "dscr": 1.3, "dscr_basis": "before_tax"}
# SAM's prices are those of the first year of operation, whose middle is 18 months into the study.
NOMINAL = {"inflation": 0.025, "contract_indexation": 0.015, "investment_indexation": 0}
NOMINAL |= {"returns": "nominal", "discount_rate": 0.107}
REBASED = {"price_per_mwh": 60 / 1.015**1.5, "fixed_om_per_kw_year": 40 / 1.025**1.5}
REFUNDED = TAX | {"depreciation_years": 5, "tax_losses": "refunded"}

# PySAM 7.1.1, Single Owner: the IRR in percent, and the first year's price that earns the target.
SAM = {
    "A": (9.124, 55.82, {}, {}, {}),
    "B": (7.350, 63.08, {}, {}, {"taxes": TAX}),
    "C": (9.610, 55.97, {}, {}, {"taxes": TAX, "loans": LEVEL}),
    "D": (11.288, 58.56, REBASED, NOMINAL, {"taxes": TAX, "loans": LEVEL}),
    "E": (10.343, 60.86, REBASED | {"degradation": 0.005}, NOMINAL, {"taxes": TAX, "loans": LEVEL}),
    "F": (15.468, 55.25, REBASED, NOMINAL, {"taxes": TAX, "loans": SCULPTED}),
    "G": (12.364, 51.59, {}, {}, {"taxes": REFUNDED, "loans": LEVEL}),
}


def written(folder, settings=None, **tables):
    """Each table is CSV text, a row as a dict, or a list of them."""
    rows = "".join(f"{name},{value}\n" for name, value in (SETTINGS | (settings or {})).items())
    for name, table in {"case": f"setting,value\n{rows}", **tables}.items():
        rows = [table] if isinstance(table, dict) else table
        text = table if isinstance(table, str) else pd.DataFrame(rows, dtype=object).to_csv(index=False)
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return genfolio.read_case(folder)


def one_plant(parent, plant=None, settings=None, *, spot=None, **tables):
    """PLANT with changes, in a folder of its own. spot is an array of scenarios × months, or CSV text."""
    folder = parent / f"case {len(list(parent.iterdir()))}"
    folder.mkdir()
    if spot is not None:
        settings = {"spot_file": "spot.csv"} | (settings or {})
        tables["spot"] = spot if isinstance(spot, str) else scenarios(spot)
    return written(folder, settings, projects=PLANT | (plant or {}), **tables)


def scenarios(prices, first="2030-01"):
    months = pd.period_range(first, periods=np.shape(prices)[1], freq="M")
    return pd.DataFrame(prices, columns=months).rename_axis("scenario").to_csv()
