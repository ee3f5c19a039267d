"""The economy's synthetic bank: round Danish magnitudes for 2025, on a balanced path before that.

Quantities come first, from input-output tables and cost shares. Exports are scaled so that the
current account keeps foreign assets at their share of GDP, and one tax so that public debt does the
same. Each behavioural equation's constant is then the one that makes it hold.
"""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

BASE_YEAR, FIRST_YEAR = 2025, 2015
POPULATION, PRODUCTIVITY, PRICE = 1.003, 1.012, 1.02
REAL, WAGE = POPULATION * PRODUCTIVITY, PRICE * PRODUCTIVITY
NOMINAL = REAL * PRICE

# Costs per krone of output: materials, energy, wages, machinery, buildings. Then the import group and share,
# the share of exports, the mix of consumption, purchases, machinery and buildings, and use as a material.
_INDUSTRIES = pd.DataFrame.from_dict(
    {
        "nf": (0.68, 0.03, 0.16, 0.06, 0.03, "2", 0.30, 0.15, 0.09, 0.02, 0.00, 0.00, 0.06),
        "nn": (0.55, 0.02, 0.24, 0.12, 0.05, "1", 0.30, 0.01, 0.02, 0.00, 0.00, 0.00, 0.01),
        "nb": (0.54, 0.05, 0.28, 0.08, 0.04, "6q", 0.45, 0.03, 0.01, 0.01, 0.01, 0.03, 0.06),
        "nm": (0.56, 0.02, 0.30, 0.08, 0.03, "6m", 0.60, 0.17, 0.02, 0.03, 0.30, 0.02, 0.11),
        "nt": (0.62, 0.01, 0.28, 0.05, 0.03, "7q", 0.85, 0.02, 0.03, 0.02, 0.20, 0.00, 0.02),
        "nk": (0.42, 0.03, 0.25, 0.22, 0.05, "5", 0.60, 0.17, 0.03, 0.08, 0.02, 0.00, 0.07),
        "nq": (0.55, 0.02, 0.31, 0.07, 0.04, "8", 0.65, 0.06, 0.09, 0.05, 0.07, 0.00, 0.06),
        "b": (0.60, 0.02, 0.31, 0.04, 0.02, "", 0.00, 0.00, 0.01, 0.06, 0.00, 0.88, 0.05),
        "qh": (0.40, 0.02, 0.36, 0.05, 0.04, "", 0.00, 0.10, 0.17, 0.08, 0.12, 0.01, 0.12),
        "qt": (0.50, 0.10, 0.22, 0.13, 0.04, "", 0.00, 0.17, 0.04, 0.07, 0.00, 0.00, 0.10),
        "qq": (0.36, 0.01, 0.33, 0.07, 0.16, "", 0.00, 0.12, 0.49, 0.58, 0.28, 0.06, 0.34),
    },
    orient="index",
    columns=["fVm", "fVe", "HQ", "fKm", "fKb", "group", "am", "fE", "cp", "co", "im", "ib", "material"],
)
_OWN_PRODUCT_SHARE = 0.15
_CONSUMPTION, _PURCHASES, _PUBLIC_HOURS = 1_100_000.0, 240_000.0, 1_200.0
_HOURLY_WAGE, _HOURS_A_YEAR, _UNEMPLOYMENT, _PENSIONERS, _TRANSFER_HOURS = 360.0, 1400.0, 0.04, 1700.0, 0.7
_BOND_RATE, _PREMIUM, _DEPRECIATION = 0.045, 0.03, {"fKm": 0.15, "fKb": 0.03}
_PUBLIC_DEBT, _FOREIGN_ASSETS, _FOREIGN_BONDS, _BOND_SCALE = 0.3, 0.4, 0.25, 0.16  # shares of GDP
_TAXES = {
    "tg": 0.25, "ktg": 0.25, "tq": 0.005, "TSDS": 0.1, "TSP": 0.0, "TSK": 0.25, "TSU": 1.0, "TSU2": 0.16,
    "TST1": 0.06, "TST2": 0.09, "BYS10": 0.15, "BYS11": -0.0015, "BYSP10": 0.1, "BYSP11": 0.002,
    "BYSP20": 0.1, "BYSP21": 0.003, "kfin": 0.05,
}  # fmt: skip

Series = dict[str, tuple[float, float]]  # the level in the base year, and the growth factor


def _user_cost(capital: str) -> float:
    return _BOND_RATE - math.log(PRICE) + _DEPRECIATION[capital] + _PREMIUM


def _production(exports: float) -> Series:
    """Output that meets final demand, with the materials and investment that it needs itself."""
    table, count = _INDUSTRIES, len(_INDUSTRIES)
    mix = _OWN_PRODUCT_SHARE * np.eye(count) + (1 - _OWN_PRODUCT_SHARE) * table[["material"]].to_numpy()
    per_unit = table[["fVm", "fVe", "HQ", "fKm", "fKb"]] / [
        1,
        1,
        _HOURLY_WAGE,
        _user_cost("fKm"),
        _user_cost("fKb"),
    ]
    invested = {capital: 1 - (1 - rate) / REAL for capital, rate in _DEPRECIATION.items()}
    needs = mix * per_unit["fVm"].to_numpy()
    for use, capital in (("im", "fKm"), ("ib", "fKb")):
        needs += np.outer(table[use], per_unit[capital]) * invested[capital]
    final = table["cp"] * _CONSUMPTION + table["co"] * _PURCHASES
    home = 1 - table["am"].to_numpy()
    output = np.linalg.solve(np.eye(count) - home[:, None] * needs, home * final + exports * table["fE"])
    demand, factors = needs @ output + final, per_unit.mul(output, axis=0)
    found: Series = {}
    for column, (j, row) in enumerate(table.iterrows()):
        found |= {f"a{i}_{j}": (mix[at, column], 1) for at, i in enumerate(table.index)}
        found |= {f"a{j}_{use}": (row[use], 1) for use in ("cp", "co", "im", "ib")}
        for factor in factors:
            for suffix in ("", "w"):
                found[f"{factor}{j}{suffix}"] = factors.at[j, factor], POPULATION if factor == "HQ" else REAL
            found[f"k{factor}{j}"] = per_unit.at[j, factor], 1
        nests = row[["HQ", "fKm", "fVe", "fKb", "fVm"]].astype(float)
        shares = (nests / nests.cumsum()).iloc[1:]
        found |= {f"b{letter}{j}": (share, 1) for letter, share in zip("kebm", shares, strict=True)}
        found |= {f"{price}{j}": (1, PRICE) for price in ("px", "pd", "pvm", "pkl", "pkle", "pkleb", "pyc")}
        found |= {f"fX{j}": (output[column], REAL), f"fD{j}": (demand[j], REAL), f"kpx{j}w": (1, 1)}
        found |= {f"cv{j}": (row["fVm"] + row["fVe"], PRICE), f"cl{j}": (row["HQ"], PRICE)}
        found[f"pw{j}w"] = nests.sum() + _TAXES["tq"], PRICE
        if row["fE"]:
            found |= {f"fE{j}{suffix}": (exports * row["fE"], REAL) for suffix in ("", "w")}
            found[f"kfE{j}"] = exports * row["fE"], 1
        if group := row["group"]:
            found |= {f"fMz{group}": (row["am"] * demand[j], REAL), f"am{group}": (row["am"], 1)}
            found |= {f"pm{group}": (1, PRICE), f"pxm{group}": (1, 1)}
    totals = factors.sum()
    return found | {
        "fKm": (totals["fKm"], REAL),
        "fKb": (totals["fKb"], REAL),
        "fIm": (totals["fKm"] * invested["fKm"], REAL),
        "fIb": (totals["fKb"] * invested["fKb"], REAL),
        "fE": (exports, REAL),
        "fM": (totals["fVe"] + table["am"] @ demand, REAL),
        "HQ": (totals["HQ"] + _PUBLIC_HOURS, POPULATION),
        "Siq": (_TAXES["tq"] * output.sum(), NOMINAL),
    }


def _domestic_demand(real: Series) -> float:
    public = _PURCHASES + _HOURLY_WAGE * _PUBLIC_HOURS
    return (1 + _TAXES["tg"]) * _CONSUMPTION + public + real["fIm"][0] + real["fIb"][0]


def _external_gap(exports: float) -> float:
    real = _production(exports)
    surplus = exports - real["fM"][0]
    return surplus - _FOREIGN_ASSETS * (_domestic_demand(real) + surplus) * (1 - (1 + _BOND_RATE) / NOMINAL)


def _incomes(real: Series) -> Series:
    """Incomes, taxes, wealth and bonds, given production."""
    level, tax = {name: value for name, (value, _) in real.items()}, _TAXES
    demand = _domestic_demand(real)
    gdp, wages = demand + level["fE"] - level["fM"], _HOURLY_WAGE * level["HQ"]
    labour_force = 1000 * level["HQ"] / _HOURS_A_YEAR / (1 - _UNEMPLOYMENT)
    transfers = _TRANSFER_HOURS * _HOURLY_WAGE / WAGE * (_UNEMPLOYMENT * labour_force + _PENSIONERS)
    indirect = tax["tg"] * _CONSUMPTION + level["Siq"]
    profits, debt, abroad = gdp - indirect - wages, _PUBLIC_DEBT * gdp, _FOREIGN_ASSETS * gdp
    interest, kept = _BOND_RATE * (debt + abroad) / NOMINAL, 1 - 1 / NOMINAL
    taxable_profits = 0.878 * 0.5 * 0.2 * profits * (1 - NOMINAL**-2) / kept
    taxable_interest = 0.736 * 0.3 * interest * (0.7 - 0.4 / NOMINAL - 0.3 / NOMINAL**2) / kept
    taxable = 0.921 * (wages + transfers) + taxable_profits + taxable_interest
    income_tax = (1 - tax["BYS10"]) * (tax["TSK"] + tax["TSU2"]) * taxable
    surtax = (tax["BYSP10"] * tax["TST1"] + tax["BYSP20"] * (tax["TST1"] + tax["TST2"])) * (wages + transfers)
    spending = _PURCHASES + _HOURLY_WAGE * _PUBLIC_HOURS + transfers + _BOND_RATE * debt / NOMINAL
    direct = spending - indirect - kept * debt
    worn = sum(rate * level[capital] for capital, rate in _DEPRECIATION.items()) / REAL
    income = wages + profits + transfers + interest - direct - worn
    wealth = debt + abroad + level["fKm"] + level["fKb"]
    scale, foreign, account = _BOND_SCALE * gdp, _FOREIGN_BONDS * gdp, kept * _FOREIGN_ASSETS
    spread = (foreign * (1 - 1 / REAL) / scale + 0.40932 - 2 * 4.3934 * account) / (21.1931 + 7.0644)
    at_home = debt + 0.5 * level["fKb"] - foreign
    by_rates = scale * (24.4 * _BOND_RATE - 2.3 * (_BOND_RATE - spread)) / 0.6
    groups: dict[float, dict[str, float]] = {
        NOMINAL: {
            "Y": gdp, "Yr": profits, "YA": wages + transfers, "YRR1": 0.2 * profits, "TIPP2": 0.3 * interest,
            "YSR": taxable_profits, "YSTI": taxable_interest, "YS": taxable, "Wo": debt, "Wen": abroad,
            "Wq": debt + abroad,
        },
        REAL: {
            "fCp": _CONSUMPTION, "fCpw": _CONSUMPTION, "fCo": _PURCHASES, "fYde": income, "fWcp": wealth,
            "fWfbz": foreign, "t1": scale, "fEe": 1,
        },
        POPULATION: {"Ua": labour_force, "Upn": _PENSIONERS, "HQo": _PUBLIC_HOURS},
        PRODUCTIVITY: {"dthq": 1},
        WAGE: {"lna": _HOURLY_WAGE, "lnat": _HOURLY_WAGE},
        PRICE: {"pcp": 1, "pee": 1, "pm3": 1},
        1: tax | {
            "tsdp": (direct - income_tax - surtax - tax["TSDS"] * profits / NOMINAL) / gdp,
            "kfCp": _CONSUMPTION / income**0.75 / (wealth / REAL) ** 0.25,
            "kWpbz": (at_home - 0.522 * (debt + abroad) - by_rates) / demand,
            "kuim": _user_cost("fKm"), "kuib": _user_cost("fKb"), "klna": _HOURLY_WAGE,
            "kty": _TRANSFER_HOURS,
            "YSE": taxable, "USYE": labour_force + _PENSIONERS, "PCRS2E": WAGE**-2, "Ha": _HOURS_A_YEAR,
            "bul": _UNEMPLOYMENT, "bulw": _UNEMPLOYMENT, "bWo": _PUBLIC_DEBT, "bWow": _PUBLIC_DEBT,
            "iwbz": _BOND_RATE, "iwbl": _BOND_RATE, "iwbdm": _BOND_RATE - spread, "sp": spread, "rw": 1,
            "enly": account, "rpcpe": math.log(PRICE), "rpee": math.log(PRICE), "rfX": math.log(REAL),
            "rHQ": math.log(POPULATION), "vpx": 1,
        },
    }  # fmt: skip
    return {name: (value, factor) for factor, group in groups.items() for name, value in group.items()}


def calibrated_series() -> pd.DataFrame:
    """The inputs, and the series that are read with a lag. Target prices and identities are left out."""
    low, high = _external_gap(0.0), _external_gap(1e6)
    real = _production(1e6 * low / (low - high))  # the gap is linear in exports
    years = np.arange(FIRST_YEAR, BASE_YEAR + 1)
    series = {
        name: level * factor ** (years - BASE_YEAR + 0.0)
        for name, (level, factor) in (real | _incomes(real)).items()
    }
    return pd.DataFrame(series, pd.Index(years, name="period"))
