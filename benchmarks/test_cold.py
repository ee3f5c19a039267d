"""A whole fresh process: start, import, read the files, solve, and write a CSV file."""

import itertools
import shutil
import subprocess
from pathlib import Path
from statistics import median

import pandas as pd
import pytest

import stackedsolve as ss
from benchmarks import modelflow
from benchmarks.processes import fresh, peer
from stackedsolve.simulation.model import compiled
from tests.cases import case, read_plainly

MAIN = [
    ("frbus-mce", "rate100"), ("frbus-var", "rate100"), ("mfmod-pak", "carbon30"), ("qjem", "oil10"),
    ("ramsey", "boom"), ("smec", "spending"),
]  # fmt: skip
RUNS = [(*MAIN[0], "empty", 2), (*MAIN[0], "filled", 3), *((*each, "filled", 1.5) for each in MAIN[1:])]
RUNS.append(("frbus-mce", "zlb", "filled", 1.5))
DYNARE = Path("/usr/lib/dynare/matlab")


@pytest.mark.parametrize(("name", "experiment", "cache", "target"), RUNS)
def test_fresh_process(benchmark, compare, record, tmp_path, name, experiment, cache, target):
    real, theirs, ours, numbers = case(name), [], [], itertools.count()
    model, bank = modelflow.inputs(real, real.bank(experiment), tmp_path)
    settings = modelflow.plain_settings(name, experiment)
    arguments = ["solve", real.model_file, real.bank_file, "--update", real.shock_file(experiment)]
    arguments += ["--start", real.start, "--end", real.end, "-o", "ours.csv"]

    def peers_turn():
        with peer("modelflow", tmp_path) as worker:
            worker.ask("load", model=model)
            worker.ask(
                "solve", bank=bank, start=real.start, end=real.end, settings=settings, output="theirs.csv"
            )
        theirs.append(worker)

    def solve():
        with fresh(tmp_path, tmp_path / f"cache{next(numbers) if cache == 'empty' else ''}") as worker:
            assert worker.ask("command", arguments=arguments) == 0
        ours.append(worker)

    solve()
    benchmark.pedantic(solve, setup=peers_turn, rounds=3)
    real.assert_matches(experiment, read_plainly(tmp_path / "ours.csv"))
    endogenous = read_plainly(tmp_path / "theirs.csv")
    if name == "smec":  # the expanded model has no equations for what is recomputed after a period
        solved = [name.upper() for name in ss.load_model(real.model_file).endogenous]
        endogenous = endogenous[solved].combine_first(real.expected(experiment))
    real.assert_matches(experiment, endogenous)
    work = f"{name} {experiment}, fresh process, {cache} cache"
    compare(work, "ModelFlow", median(worker.seconds for worker in theirs), target)
    record(
        "Peak memory, MB",
        {
            "work": work,
            "ours": ours[-1].peak,
            "ModelFlow": theirs[-1].peak,
            "ratio": ours[-1].peak / theirs[-1].peak,
        },
    )


@pytest.mark.parametrize(("name", "experiment"), MAIN)
def test_phases(record, tmp_path, name, experiment):
    real, runs = case(name), []
    ss.write_bank(real.bank(experiment), tmp_path / "bank.csv")
    for _ in range(3):
        with fresh(tmp_path) as worker:
            runs.append(
                worker.ask("phases", model=real.model_file, bank="bank.csv", start=real.start, end=real.end)
            )
    real.assert_matches(experiment, read_plainly(tmp_path / "phases.csv"))
    phases = [
        "import",
        "parse",
        "read",
        "compile",
        "pandas in",
        "residuals",
        "jacobian",
        "factor",
        "solve",
        "pandas out",
        "write",
    ]
    record(
        "Phases of a first solve, ms",
        {"case": name} | {phase: 1e3 * median(run[phase] for run in runs) for phase in phases},
    )


def dynare_file(real, bank):
    """The same model, shocks, start and terminal values."""
    definition, inside = compiled(ss.load_model(real.model_file)).definition, bank.loc[real.start : real.end]
    solved, inputs = (
        [definition.spelling(name) for name in part] for part in (definition.solved, definition.exogenous)
    )
    lines = [f"var {' '.join(solved)}; varexo {' '.join(inputs)};", "model;"]
    lines += [
        f"{definition.show(e.left)} = {definition.show(e.right)};".replace("**", "^")
        for e in definition.solved.values()
    ]
    for block, row in (("initval", 0), ("endval", -1)):
        lines += [
            f"end; {block};",
            *(f"{name} = {float(value)!r};" for name, value in bank.iloc[row].items()),
        ]
    lines.append("end; shocks;")
    for name in inputs:
        shocks = {at: value for at, value in enumerate(inside[name], 1) if value != bank[name].iloc[-1]}
        lines.append(
            f"var {name}; periods {' '.join(map(str, shocks))}; values {' '.join(map(str, shocks.values()))};"
        )
    lines += [f"end; perfect_foresight_setup(periods={len(inside)});", "started = tic;"]
    lines += ["perfect_foresight_solver(tolf=1e-10, tolx=1e-10);", "dlmwrite('seconds.txt', toc(started));"]
    return "\n".join([*lines, "dlmwrite('path.csv', oo_.endo_simul', 'precision', 17);\n"]), solved


@pytest.mark.skipif(
    not (shutil.which("octave") and DYNARE.exists()), reason="Dynare on Octave is not installed"
)
def test_dynare(benchmark, compare, tmp_path):
    real, theirs = case("ramsey"), []
    bank, model = real.bank("boom"), ss.load_model(real.model_file)
    text, names = dynare_file(real, bank)
    (tmp_path / "ramsey.mod").write_text(text)
    for _ in range(3):
        subprocess.run(
            ["octave", "--eval", f"addpath {DYNARE}; dynare ramsey"],
            cwd=tmp_path,
            check=True,
            capture_output=True,
        )
        theirs.append(float((tmp_path / "seconds.txt").read_text()))
    real.assert_matches("boom", pd.read_csv(tmp_path / "path.csv", names=names).set_axis(bank.index))
    real.assert_matches("boom", benchmark(model.solve, bank, real.start, real.end).data)
    compare("ramsey boom, the solve alone", "Dynare on Octave", median(theirs))
