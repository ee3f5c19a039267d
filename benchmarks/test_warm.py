"""A new solve on a loaded model. Our rounds and the peer's take turns, so both see the same machine."""

from statistics import median

import pytest

import stackedsolve as ss
from benchmarks import modelflow
from benchmarks.processes import peer
from tests.cases import case, read_plainly
from tests.support import largest_miss

TARGETS = [
    ("frbus-mce", "rate100", 12), ("frbus-var", "rate100", 5), ("mfmod-pak", "carbon30", 3),
    ("qjem", "oil10", 1), ("frbus-mce", "zlb", 10),
]  # fmt: skip
SIZES = [0.6, 1.3, 0.8, 1.1, 0.5, 1.4, 0.9, 1.2, 0.7, 1.5, 0.75]


@pytest.fixture(scope="module", params=TARGETS, ids=lambda target: "-".join(target[:2]))
def contest(request, tmp_path_factory):
    real, folder = case(request.param[0]), tmp_path_factory.mktemp("warm")
    with peer("modelflow", folder) as worker:
        worker.ask("load", model=real.model_file)
        yield real, *request.param[1:], worker, folder


@pytest.mark.parametrize("shock", ["same shock", "new size"])
def test_warm_solve(benchmark, compare, contest, shock):
    real, experiment, target, worker, folder = contest
    at_bound = experiment == "zlb"  # with ljit, ModelFlow does not finish that in 200 s
    settings = modelflow.REFACTORING if at_bound else modelflow.JIT[real.name]
    sizes = [1.0] * len(SIZES) if shock == "same shock" else [1.0, *SIZES[1:]]
    sizes = [1 - abs(1 - size) / 3 for size in sizes[:4]] if at_bound else sizes
    model, banks, theirs, answers = ss.load_model(real.model_file), [], [], []

    def peers_turn():
        banks.append(real.bank(experiment, sizes[len(banks)]))
        ss.write_bank(banks[-1], folder / "bank.csv")
        output = "theirs.csv" if len(banks) == 1 else None
        theirs.append(
            worker.ask(
                "solve", bank="bank.csv", start=real.start, end=real.end, settings=settings, output=output
            )
        )
        return (banks[-1],), {}

    def solve(bank):
        answers.append(model.solve(bank, real.start, real.end))

    benchmark.pedantic(solve, setup=peers_turn, rounds=len(sizes) - 1, warmup_rounds=1)
    real.assert_matches(experiment, read_plainly(folder / "theirs.csv"))
    for size, bank, answer in zip(sizes, banks, answers, strict=True):
        assert largest_miss(model, answer.data, real.start, real.end, bank) < 1e-9
        if size == 1:
            real.assert_matches(experiment, answer.data)
    label = "ModelFlow" if at_bound else "ModelFlow, ljit"
    compare(f"{real.name} {experiment}, warm, {shock}", label, median(theirs[1:]), target)
