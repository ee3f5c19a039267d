"""Synthetic banks that let each published block run alone. All inputs are flat, apart from time."""

from __future__ import annotations

import fnmatch
import math
from pathlib import Path

import numpy as np
import pandas as pd

from stackedsolve.scripts.loading import load_model
from stackedsolve.simulation.model import Model, compiled

FOLDER = Path(__file__).with_name("blocks")
BLOCKS = tuple(sorted(path.stem for path in FOLDER.glob("*.frm")))
_FIRST_YEAR, _SETTLING_YEARS = 2000, 300

# Where the linear and the semilogarithmic demand for bonds have the same slope.
FOREIGN_HOLDINGS = 13.185 / 0.2505
_MARKET = {"Wz": 500_000, "Wpbz0": 447_365 - 2_440_000 * 0.06 + 230_000 * 0.05, "*Wfbz": 52_635, "iwb*": 0.05}
# Values by wildcard, for the blocks whose names begin so. The last match counts, and the default is 1.
_VALUES: dict[str, dict[str, float]] = {
    "sector_prices": {"fVm*": 0.55, "fVe*": 0.05, "HQ*": 0.3, "fK*": 0.05, "Siq*": 0},
    "imports": {"am*": 0.1, "fD*": 100},
    "import_trends": {"am*": 0.1, "fD": 100, "C*": 0, "tr*": 0},
    "factors": {"a?": math.log(0.2), "r*": 0, "psi*": 0.1, "q?": 0, "n?": 0},
    "bonds": _MARKET | {"t1": 60_000, "enly": 0, "sp": 0.0145},
    "bonds_semilog bonds_approximate bonds_linear": {
        "Wz": 500, "Wfbz": FOREIGN_HOLDINGS, "iwbz*": 10, "s": 0, "Wq": 300, "Ytr": 400,
        "Wpbz0": 500 - FOREIGN_HOLDINGS - 22.1 * 10 - 0.522 * 300 - 0.037 * 400,
    },
    "markup_prices": {
        "lna": 100, "lnf": 180_000, "hgn": 1600, "ha": 1800, "bq*": 0.1, "Q*": 10, "fX*": 10_000,
        "cm*": 0.5, "d73": 0,
    },
    "import_unit_values": {"u?": 0, "u24": 0, "uv*": 1},
    "direct_taxes": {
        "J*": 0, "D*": 0, "T*": 0.02, "B*": 0.1, "S*": 1000, "Y*": 50_000, "F*": 10_000, "Q*": 2000,
        "U*": 2000, "SRRRS": 0, "JDYS": -444,
        "W*": 100_000, "TI*": 5000, "TY*": 20_000, "TO*": 1000, "IWBZ": 0.08, "YW": 400_000, "YS*": 450_000,
        "YAFE": 480_000, "USYE": 4000, "TSK": 0.28, "TSU": 1, "TSU2": 0.22, "TST1": 0.06, "TST2": 0.12,
        "TSU5": 0.4, "TSDS": 0.38, "BYS10": 0.25, "BYS20": 0.5, "BYS30": 0.15, "BYS40": 0.06, "BYS50": 0.04,
        "BYS?1": 0.001, "BYS11": -0.002, "BYS21": -0.001, "BYSP10": 0.15, "BYSP20": 0.1, "BYSP?1": 0.001,
    },
}  # fmt: skip


def block_model(block: str) -> Model:
    return load_model(FOLDER / f"{block}.frm")


def block_bank(block: str, last_year: int = 2100) -> pd.DataFrame:
    """A bank from 2000 on which the block is at rest, or on its trend. It can be solved from 2005."""
    model = block_model(block)
    patterns = [
        item
        for key, values in _VALUES.items()
        if block.startswith(tuple(key.split()))
        for item in values.items()
    ]
    names = [
        name
        for name in (*model.endogenous, *model.exogenous)
        if name.upper() not in compiled(model).definition.optional
    ]
    flat = {
        name: next((float(v) for p, v in patterns[::-1] if fnmatch.fnmatchcase(name.upper(), p.upper())), 1.0)
        for name in names
    }
    clocks = {"tid": 0, "time": 1947}
    settling = pd.DataFrame(
        flat | {name: _FIRST_YEAR - clocks[name] for name in clocks if name in flat}, range(_SETTLING_YEARS)
    )
    at_rest = model.solve(settling, 5, _SETTLING_YEARS - 1).data[names].iloc[-1]
    years = np.arange(_FIRST_YEAR, last_year + 1)
    bank = pd.DataFrame(at_rest.to_dict(), pd.Index(years, name="period"))
    for name in clocks.keys() & flat.keys():
        bank[name] = np.maximum(_FIRST_YEAR, years - 4.0) - clocks[name]
    return bank
