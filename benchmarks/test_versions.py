"""Beside the first release, and beside Gauss-Seidel in C. The two sides take turns."""

import itertools
import os
import subprocess
import sys
import tarfile
import time
from statistics import median

import numpy as np
import pytest

import stackedsolve as ss
from benchmarks.gauss_seidel import GaussSeidel
from benchmarks.processes import FOLDER, Worker
from benchmarks.shocks import residual_pool
from tests.cases import case, read_plainly

RELEASE = "6f283e2"
WITHOUT_LEADS = [("frbus-var", "rate100"), ("qjem", "oil10"), ("mfmod-pak", "carbon30"), ("smec", "spending")]
pytestmark = pytest.mark.filterwarnings("ignore:Benchmark fixture was not used")


@pytest.fixture(scope="module")
def versions(tmp_path_factory):
    """The folders of this version and of the release."""
    folder = tmp_path_factory.mktemp("release")
    command = ["git", "archive", "-o", folder / "release.tar", RELEASE, "stackedsolve"]
    if subprocess.run(command, cwd=FOLDER.parent, check=False).returncode:
        pytest.skip("the release is not in this clone's history")
    with tarfile.open(folder / "release.tar") as archive:
        archive.extractall(folder, filter="data")
    return FOLDER.parent, folder


@pytest.fixture
def contest(versions, compare, tmp_path):
    def run(work, target, real, bank, method, rounds=1, solves=True, **arguments):
        ss.write_bank(bank, tmp_path / "bank.parquet")
        script = [sys.executable, FOLDER / "peers" / "version_peer.py"]
        with (
            Worker(script, tmp_path, {"PYTHONPATH": str(versions[0])}) as ours,
            Worker(script, tmp_path, {"PYTHONPATH": str(versions[1])}) as theirs,
        ):
            for worker in (ours, theirs):
                worker.ask("load", model=real.model_file, bank="bank.parquet", start=real.start, end=real.end)
            times = [[worker.ask(method, **arguments) for worker in (ours, theirs)] for _ in range(rounds)]
        assert {solved for pair in times for _, solved in pair} == {solves}
        our_seconds, their_seconds = (
            median(seconds for seconds, _ in side) for side in zip(*times, strict=True)
        )
        compare(work, "the release", their_seconds, target, our_seconds)

    return run


@pytest.mark.parametrize(("name", "experiment"), [("frbus-mce", "rate100"), *WITHOUT_LEADS])
def test_warm(contest, name, experiment):
    real, target = case(name), 2 if name == "frbus-mce" else 2.5
    contest(f"{name} {experiment}, warm", target, real, real.bank(experiment), "solve", rounds=9, times=7)


def test_many_solves(contest, tmp_path):
    var, mce = case("frbus-var"), case("frbus-mce")
    ss.write_bank(residual_pool(var.bank()), tmp_path / "pool.csv")
    ss.write_bank(0.2 * residual_pool(mce.bank()), tmp_path / "mild.csv")
    contest(
        "frbus-var, 1,000 draws", 11, var, var.bank(), "draws", residuals="pool.csv", count=1000, until=None
    )
    work = "frbus-mce, 20 draws with 8 quarters of surprises"
    contest(work, 4, mce, mce.bank(), "draws", residuals="mild.csv", count=20, until="2021Q4")
    contest("frbus-mce, 100 scenarios", 4, mce, mce.bank(), "batch", series="RFFINTAY_AERR", count=100)


@pytest.mark.parametrize("size", [1, 5])
def test_from_blank_start_values(contest, size):
    real = case("frbus-mce")
    bank = real.bank("rate100", size)
    solved = {name.upper() for name in ss.load_model(real.model_file).endogenous}
    bank.loc[real.start : real.end, [name for name in bank if name.upper() in solved]] = np.nan
    contest(f"frbus-mce rate100 times {size}, blank start values", 5, real, bank, "solve")


@pytest.mark.parametrize("size", [2, 10])
def test_without_a_solution(contest, size):
    real = case("frbus-mce")
    contest(
        f"frbus-mce zlb times {size}, no solution", 5, real, real.bank("zlb", size), "solve", solves=False
    )


@pytest.mark.parametrize("cache", ["filled", "empty"])
@pytest.mark.parametrize(("name", "experiment"), [("frbus-mce", "rate100"), ("smec", "spending")])
def test_a_whole_command(versions, compare, tmp_path, name, experiment, cache):
    real, numbers = case(name), itertools.count()
    command = [
        sys.executable,
        "-m",
        "stackedsolve",
        "solve",
        real.model_file,
        real.bank_file,
        "-o",
        "out.csv",
    ]
    command += ["--update", real.shock_file(experiment), "--start", real.start, "--end", real.end]

    def seconds(version):
        folder = tmp_path / f"cache{next(numbers) if cache == 'empty' else ''}"
        settings = {"PYTHONPATH": str(version), "STACKEDSOLVE_CACHE": str(folder)}
        started = time.perf_counter()
        subprocess.run(command, cwd=tmp_path, env=os.environ | settings, check=True, capture_output=True)
        taken = time.perf_counter() - started
        real.assert_matches(experiment, read_plainly(tmp_path / "out.csv"))
        return taken

    rounds = [[seconds(version) for version in versions] for _ in range(4 if cache == "empty" else 6)]
    ours, theirs = map(median, zip(*rounds[1:], strict=True))
    compare(f"{name} {experiment}, whole command, {cache} cache", "the release", theirs, 1, ours)


@pytest.mark.parametrize(("name", "experiment"), WITHOUT_LEADS)
def test_gauss_seidel(compare, tmp_path, name, experiment):
    """It gets its fastest damping and loosest tolerance that come as near the root as we do."""
    real = case(name)
    model, bank = ss.load_model(real.model_file), real.bank(experiment)
    sweeps = GaussSeidel(model, bank, real.start, real.end, tmp_path)
    names = [n.upper() for n in model.endogenous]
    root = model.solve(bank, real.start, real.end, tolerance=1e-13).data.rename(columns=str.upper)

    def error(found):
        misses = (found.rename(columns=str.upper)[names] - root[names]).abs() / np.maximum(
            root[names].abs(), 1
        )
        return misses.loc[real.start : real.end].to_numpy().max()

    def seconds(solve, *arguments):
        started = time.perf_counter()
        solve(*arguments)
        return time.perf_counter() - started

    ours = model.solve(bank, real.start, real.end).data
    real.assert_matches(experiment, ours)
    wanted, good = max(error(ours), 1e-10), []
    for settings in itertools.product((1.0, 0.8, 0.5), 10.0 ** -np.arange(8, 15)):
        if (found := sweeps.solve(bank, *settings)) is not None and error(found) <= wanted:
            good.append((min(seconds(sweeps.solve, bank, *settings) for _ in range(3)), settings))
    rounds = [
        (seconds(model.solve, bank, real.start, real.end), seconds(sweeps.solve, bank, *min(good)[1]))
        for _ in range(31)
    ]
    our_seconds, their_seconds = map(median, zip(*rounds, strict=True))
    compare(f"{name} {experiment}, warm", "Gauss-Seidel in C", their_seconds, 1, our_seconds)
