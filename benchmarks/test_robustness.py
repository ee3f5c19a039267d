"""Seeded runs on the real cases, with shocks up to tenfold and start values blanked or perturbed."""

import os
import time

import numpy as np
import pytest

import stackedsolve as ss
from benchmarks import modelflow
from benchmarks.processes import peer
from tests.cases import EXPERIMENTS, case, read_plainly
from tests.support import largest_miss

RUNS_EACH, STARTS = 21, ("as given", "blank", "perturbed")
SHOCKS = [each for each in EXPERIMENTS if each != ("smec", "projection")]


def trial(real, model, experiment, number):
    """The shock's size, the bank with the start values as given, and the bank that we get."""
    generator = np.random.default_rng([SHOCKS.index((real.name, experiment)), number])
    size = 10.0 if number < len(STARTS) else 10 ** generator.uniform(0, 1)
    given = real.bank(experiment, size)
    solved = {name.upper() for name in model.endogenous}
    bank = given.copy()
    cells = (slice(real.start, real.end), [name for name in given if name.upper() in solved])
    if STARTS[number % len(STARTS)] == "blank":
        bank.loc[cells] = np.nan
    elif STARTS[number % len(STARTS)] == "perturbed":
        filled = bank.ffill().loc[cells]
        bank.loc[cells] = filled * np.exp(
            generator.choice([0.01, 0.1, 0.5]) * generator.standard_normal(filled.shape)
        )
    return size, given, bank


def modelflow_solves(real, model, bank, folder):
    """Whether any of its methods gives a path that holds. It gets the good start values, and 60 s each."""
    path, file = modelflow.inputs(real, bank, folder)
    has_leads = real.name in ("frbus-mce", "ramsey")
    damped = modelflow.sweeps(1e-10) | {"ljit": False, "alfa": 0.5}
    for settings in (
        [modelflow.STACKED, modelflow.REFACTORING] if has_leads else [modelflow.PLAIN[real.name], damped]
    ):
        with peer("modelflow", folder) as worker:
            try:
                worker.ask("load", model=path)
                answer = worker.ask(
                    "solve",
                    60,
                    bank=file,
                    start=real.start,
                    end=real.end,
                    settings=settings,
                    output="theirs.csv",
                )
            except TimeoutError:
                continue
        if isinstance(answer, float):
            theirs = read_plainly(folder / "theirs.csv").set_axis(bank.index)
            if largest_miss(model, theirs, real.start, real.end, bank) < 1e-5:
                return True
    return False


@pytest.mark.parametrize(("name", "experiment"), SHOCKS)
def test_robustness(record, tmp_path, name, experiment):
    real, failed, theirs, slowest = case(name), [], 0, 0.0
    model = ss.load_model(real.model_file)
    has_peers = "STACKEDSOLVE_PEERS" in os.environ
    for number in range(RUNS_EACH):
        size, given, bank = trial(real, model, experiment, number)
        started = time.perf_counter()
        try:
            found = model.solve(bank, real.start, real.end).data
        except ss.SolveError:
            found = None
        slowest = max(slowest, time.perf_counter() - started)
        if found is None:
            failed.append(size)
            theirs += has_peers and modelflow_solves(real, model, given, tmp_path)
        else:
            assert largest_miss(model, found, real.start, real.end, bank) < 1e-8, (
                f"run {number} is a false success"
            )
    row = {"case": f"{name} {experiment}", "solved": f"{RUNS_EACH - len(failed)} of {RUNS_EACH}"}
    row |= {
        "smallest unsolved shock": f"{min(failed):.1f}x" if failed else "",
        "of those, ModelFlow solves": theirs if failed and has_peers else "",
    }
    record("Robustness", row | {"slowest run, s": slowest})
