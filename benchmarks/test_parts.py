"""Derivatives, the factorisation, the full gradient and stochastic draws."""

import json
import time
from statistics import median

import numpy as np
import pytest
from scipy.sparse.linalg import splu

import stackedsolve as ss
from benchmarks import modelflow
from benchmarks.processes import fresh, peer
from benchmarks.shocks import residual_pool
from stackedsolve.model.expression import Ref
from stackedsolve.newton.linear import Factors
from stackedsolve.newton.system import System
from stackedsolve.newton.terminal import DATA
from stackedsolve.simulation.model import compiled, grid_of
from tests.cases import case, read_plainly, real_file
from tests.support import close

PERIODS = 100


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def test_adams_derivatives(benchmark, compare, tmp_path):
    path = real_file("adam-jul17/model.frm")
    layout = compiled(ss.load_model(path)).layout(1)
    program, first = layout.program, layout.lag
    data = np.random.default_rng(0).uniform(0.9, 1.1, (len(layout.rows), first + PERIODS))
    expressions = [equation.residual for equation in program.equations]
    refs = dict.fromkeys(node for expression in expressions for node in expression if isinstance(node, Ref))
    refs = sorted(refs, key=lambda ref: layout.rows[ref.name] >= program.size)
    numbers = {ref: number for number, ref in enumerate(refs)}
    job = {
        "equations": [
            [numbers[node] if isinstance(node, Ref) else node for node in each] for each in expressions
        ],
        "unknowns": sum(layout.rows[ref.name] < program.size for ref in refs),
    }
    (tmp_path / "job.json").write_text(json.dumps(job))
    np.save(
        tmp_path / "inputs.npy", [data[layout.rows[ref.name], first + ref.shift :][:PERIODS] for ref in refs]
    )

    theirs = []
    with peer("casadi", tmp_path) as worker:
        built = worker.ask("build", job="job.json", inputs="inputs.npy")
        found = benchmark.pedantic(
            lambda: program.tape.derivatives(data, first, PERIODS),
            setup=lambda: theirs.append(worker.ask("evaluate")),
            rounds=25,
            warmup_rounds=2,
        )
        worker.ask("save", path="casadi.npz")
    expected = np.load(tmp_path / "casadi.npz")
    tape = program.tape
    names = list(layout.rows)
    slopes = dict(zip(map(tuple, expected["places"].T.tolist()), expected["slopes"], strict=True))
    entries = zip(
        tape.entry_rows.tolist(), tape.entry_columns.tolist(), tape.entry_shifts.tolist(), strict=True
    )
    wanted = np.array(
        [slopes.pop((row, numbers[Ref(names[at], shift)]), np.zeros(PERIODS)) for row, at, shift in entries]
    )
    # Random data leave the domain of some equations.
    defined = np.isfinite(expected["residuals"])
    assert defined.mean() > 0.95
    assert not slopes
    close(found.values.T[defined], expected["residuals"][defined], atol=1e-9)
    close(found.slopes.T[defined[tape.entry_rows]], wanted[defined[tape.entry_rows]], rtol=1e-7, atol=1e-9)
    compare("adam-jul17, residuals and Jacobian, 100 periods", "CasADi SX", median(theirs), 1.5)
    for cache in ("empty", "filled"):
        with fresh(tmp_path, tmp_path / "cache") as worker:
            ours = worker.ask("first_derivatives", model=path, periods=PERIODS)
        compare(
            f"adam-jul17, from import to its first Jacobian, {cache} cache",
            "CasADi SX, build only",
            built,
            0.5,
            ours,
        )


def test_one_factorisation(benchmark, compare):
    real = case("frbus-mce")
    grid = grid_of(ss.load_model(real.model_file), real.bank("rate100"), real.start, real.end)
    system = System(grid.layout.program, grid.given.copy(), grid.first, grid.periods, DATA, None)
    jacobian, theirs = system.jacobian(system.read()), []
    point, slopes, sizes = jacobian.point, jacobian.slopes, jacobian.sizes_by_period
    matrix = system.pattern.stacked(slopes)
    factors = benchmark.pedantic(
        lambda: Factors(system.pattern, slopes, sizes), rounds=5, warmup_rounds=1,
        setup=lambda: theirs.append(seconds(lambda: splu(matrix, "NATURAL"))),
    )  # fmt: skip
    scales = np.maximum(sizes.ravel(), 1.0)
    close(
        factors.solve(point.residual) / scales,
        splu(matrix, "NATURAL").solve(point.residual) / scales,
        1e-6,
        1e-7,
    )
    compare("frbus-mce, one factorisation", "SciPy splu, NATURAL", median(theirs), 10)


def test_the_full_gradient(benchmark, compare):
    real, solves = case("frbus-mce"), []
    model = ss.load_model(real.model_file)
    bank = real.bank()
    shocked = real.bank("rate100")

    def solve_with_new_factors():
        compiled(model).last_factors.forget()
        solves.append(seconds(lambda: model.solve(shocked, real.start, real.end)))

    found = benchmark.pedantic(
        lambda: ss.sensitivities(model, bank, "XGDP", "2022Q1", real.start, real.end),
        setup=solve_with_new_factors,
        rounds=7,
        warmup_rounds=1,
    )
    effect = real.expected("rate100").loc["2022Q1", "XGDP"] - bank.loc["2022Q1", "XGDP"]
    close(found.loc["2020Q1", "RFFINTAY_AERR"], effect, rtol=0.02)  # the shock is not small
    compare(
        "frbus-mce, one outcome by every input", "two of our solves that refactorise", 2 * median(solves), 1
    )


@pytest.mark.filterwarnings("ignore:Benchmark fixture was not used")
def test_stochastic_draws(compare, record, tmp_path):
    real = case("frbus-var")
    bank, model = real.bank(), ss.load_model(real.model_file)
    pool = residual_pool(bank)
    ss.write_bank(pool, tmp_path / "pool.csv")
    arguments = {"model": real.model_file, "bank": real.bank_file, "start": real.start, "end": real.end}
    runs = {}
    for count in (1000, 4000):
        with fresh(tmp_path) as worker:
            runs[count] = (
                *worker.ask("draws", **arguments, residuals="pool.csv", series="XGDP,LUR,RFF", count=count),
                worker.peak,
            )
        record(
            "Stochastic draws on frbus-var",
            dict(zip(["draws", "seconds", "solved", "peak, MB"], [count, *runs[count]], strict=True)),
        )

    theirs = {"ModelFlow": [], "ModelFlow, ljit": []}
    with peer("modelflow", tmp_path) as worker:
        worker.ask("load", model=real.model_file)
        for draw in range(6):
            drawn = bank.copy()
            drawn.loc[real.start : real.end, pool.columns] += pool.to_numpy()[
                np.random.default_rng(draw).integers(120, size=200)
            ]
            ss.write_bank(drawn, tmp_path / "bank.csv")
            for times, settings in zip(theirs.values(), (modelflow.PLAIN, modelflow.JIT), strict=True):
                times.append(
                    worker.ask(
                        "solve",
                        bank="bank.csv",
                        start=real.start,
                        end=real.end,
                        settings=settings[real.name],
                        output="theirs.csv",
                    )
                )
                close(
                    model.solve(drawn, real.start, real.end).data["XGDP"],
                    read_plainly(tmp_path / "theirs.csv")["XGDP"],
                    1e-7,
                )
    for label, times in theirs.items():
        compare(
            "frbus-var, a draw of 1,000",
            label,
            median(times[1:]),
            150 if "ljit" in label else None,
            runs[1000][0] / 1000,
        )
