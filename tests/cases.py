"""Real models with other solvers' solutions. They belong to others, so they lie outside the project."""

import json
import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss

FOLDER = Path(os.environ.get("STACKEDSOLVE_CASES") or Path(__file__).parents[2] / "shared" / "cases")
EXPERIMENTS = [
    ("frbus-mce", "rate100"), ("frbus-mce", "zlb"), ("frbus-var", "rate100"), ("frbus-var", "zlb"),
    ("mfmod-pak", "carbon30"), ("mfmod-pak", "invest"), ("qjem", "oil10"), ("qjem", "yen10"),
    ("ramsey", "boom"), ("smec", "projection"), ("smec", "spending"),
]  # fmt: skip
# A floor, and residuals that offset a switch of policy rule: a larger shock leaves them as they are.
UNSCALED = ("RFFMIN", "RSTAR_AERR", "TRPT_AERR")


def real_file(relative):
    if not (FOLDER / relative).exists():
        pytest.skip(f"{relative} is not in the folder of real cases; STACKEDSOLVE_CASES names that folder")
    return FOLDER / relative


def read_plainly(path):
    """With pandas alone, so that an expected value does not pass through our reader."""
    return pd.read_csv(path, index_col=0, dtype={0: str}).rename(columns=str.upper)


class Case(NamedTuple):
    name: str
    model_file: Path
    bank_file: Path
    start: str
    end: str
    experiments: dict

    def shock_file(self, experiment):
        path = FOLDER / self.name / f"{experiment}.shock.csv"
        return path if path.exists() else None

    def bank(self, experiment=None, size=1.0):
        """The data, with `size` times an experiment's shock laid over them."""
        bank = ss.read_bank(self.bank_file)
        if experiment and self.shock_file(experiment):
            shock = ss.read_bank(self.shock_file(experiment)).reindex(bank.index)
            spelled = {name.upper(): name for name in bank.columns}
            for name, new in shock.items():
                name = spelled.get(name.upper(), name)
                old = bank[name] if name in bank else 0.0 * new
                is_switch = new.dropna().isin([0, 1]).all() and old[new.notna()].isin([0, 1]).all()
                scaled = new if size == 1 or is_switch or name in UNSCALED else old + size * (new - old)
                bank[name] = scaled.where(new.notna(), old)
        return bank

    def expected(self, experiment):
        return read_plainly(next((FOLDER / self.name).glob(f"{experiment}.expected.csv*")))

    def error(self, experiment, result):
        """The largest |x - ref| / max(1, |ref|)."""
        expected = self.expected(experiment)
        found = result.rename(columns=str.upper, index=str).loc[expected.index, expected.columns].to_numpy()
        return np.max(np.abs(found - expected.to_numpy()) / np.maximum(1, np.abs(expected.to_numpy())))

    def assert_matches(self, experiment, result):
        assert self.error(experiment, result) <= self.experiments[experiment]["rtol"]


@cache
def case(name):
    facts = json.loads(real_file(f"{name}/case.json").read_text(encoding="utf-8"))
    files = FOLDER / name / "model.frm", FOLDER / name / "data.csv"
    return Case(name, *files, str(facts["start"]), str(facts["end"]), facts["experiments"])
