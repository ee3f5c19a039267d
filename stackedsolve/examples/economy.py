"""The shipped economy: its model in two variants, its bank and its assumptions."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from stackedsolve.examples.calibration import BASE_YEAR, FIRST_YEAR, PRICE, calibrated_series
from stackedsolve.model.evaluate import evaluate
from stackedsolve.model.expression import Leaf
from stackedsolve.model.languages.frm.reader import read_frm
from stackedsolve.simulation.model import Model, compiled, model_from

FOLDER = Path(__file__).parent
ASSUMPTIONS = FOLDER / "assumptions.toml"
_FIRST_KEPT_YEAR = 2019


def economy_text(*, consistent: bool = False) -> str:
    """With `consistent`, expectations are the model's own future. Both variants share one bank."""
    parts = "economy.frm", f"expectations_{'consistent' if consistent else 'adaptive'}.frm", "varlist.dat"
    core, expectations, descriptions = ((FOLDER / name).read_text(encoding="utf-8") for name in parts)
    return f"{core}{expectations}\nVARLIST;\n{descriptions}"


def economy_model(*, consistent: bool = False) -> Model:
    return model_from(read_frm(economy_text(consistent=consistent), "economy.frm", "gekko"))


def economy_bank(model: Model, *, price_speed: float = 1.0) -> pd.DataFrame:
    """Data up to the base year. A `price_speed` below 1 makes prices adjust more slowly than published."""
    bank = calibrated_series().assign(vpx=price_speed)
    definition = compiled(model).definition
    values = {name.upper(): column.to_numpy() for name, column in bank.items()}

    values |= {name: np.full(len(bank), value) for name, value in compiled(model).values.items()}

    def read(ref: Leaf) -> np.ndarray:
        return np.roll(values.get(ref.name, np.zeros(len(bank))), -ref.shift)  # wraps in years not kept

    # Under inflation a price lies a constant distance from its target, and kpx..w makes up for that.
    for name in [name for name in values if name.startswith("KPX")]:
        price, target = definition.solved[name[1:-1]], definition.solved[name[1:]]
        misses = []
        for gap in (0.0, 1.0):
            values[target.name] = values[price.name] * np.exp(gap)
            misses.append(np.log(evaluate(price.right, read) / values[price.name])[-1])
        values[target.name] = np.exp(misses[0] / (misses[0] - misses[1])) * PRICE ** (
            bank.index.to_numpy() - BASE_YEAR
        )
        values[name] = values[target.name] / evaluate(target.right, read)
    while waiting := [equation for name, equation in definition.solved.items() if name not in values]:
        ready = [
            equation
            for equation in waiting
            if all(r.name in values or r.name in definition.optional for r in equation.reads)
        ]
        values |= {equation.name: evaluate(equation.right, read) for equation in ready or waiting[:1]}
    series = {
        definition.spelling(name): column
        for name, column in values.items()
        if name not in definition.parameters
    }
    frame = pd.DataFrame(series, bank.index)
    return frame.iloc[_FIRST_KEPT_YEAR - FIRST_YEAR :]
