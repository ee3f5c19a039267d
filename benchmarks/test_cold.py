"""A whole fresh process: start, import, read the files, solve, and write a CSV file."""

import itertools
from statistics import median

import pytest

import stackedsolve as ss
from benchmarks import modelflow
from benchmarks.processes import fresh, peer
from tests.cases import case, read_plainly

MAIN = [
    ("frbus-mce", "rate100"), ("frbus-var", "rate100"), ("mfmod-pak", "carbon30"), ("qjem", "oil10"),
    ("ramsey", "boom"), ("smec", "spending"),
]  # fmt: skip
RUNS = [(*MAIN[0], "empty", 2), (*MAIN[0], "filled", 3), *((*each, "filled", 1.5) for each in MAIN[1:])]
RUNS.append(("frbus-mce", "zlb", "filled", 1.5))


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
