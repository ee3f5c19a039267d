"""The two back ends side by side, and the cost of derivatives and choices beside that of solves."""

import time
from statistics import median

import jax
import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from stackedsolve.simulation.model import compiled
from tests.cases import case, real_file
from tests.support import close

pytestmark = pytest.mark.filterwarnings("ignore:Benchmark fixture was not used")


def in_turns(*works, rounds=7):
    """The median seconds of each, after a first call."""

    def seconds(work):
        started = time.perf_counter()
        jax.block_until_ready(work())
        return time.perf_counter() - started

    return list(map(median, zip(*[list(map(seconds, works)) for _ in range(rounds + 1)][1:], strict=True)))


@pytest.fixture
def on(monkeypatch):
    def with_backend(name, work):
        return lambda: monkeypatch.setenv("STACKEDSOLVE_BACKEND", name) or work()

    return with_backend


def test_the_back_ends_on_adam(compare, on):
    model = compiled(ss.load_model(real_file("adam-jul17/model.frm")))
    first = model.layout(1).lag
    data = np.random.default_rng(0).uniform(0.9, 1.1, (len(model.layout(1).rows), first + 100))

    def derivatives():
        return model.layout(1).program.tape.derivatives(data, first, 100)

    started = time.perf_counter()
    on("jax", derivatives)()
    print(f"jax's first derivatives took {time.perf_counter() - started:.1f} s")
    ours, theirs = in_turns(on("native", derivatives), on("jax", derivatives))
    compare("adam-jul17, residuals and Jacobian, 100 periods", "the jax back end", theirs, None, ours)


@pytest.mark.parametrize(
    ("name", "experiment"), [("frbus-mce", "rate100"), ("frbus-var", "rate100"), ("smec", "spending")]
)
def test_the_back_ends_on_a_warm_solve(compare, on, name, experiment):
    real = case(name)
    bank = real.bank(experiment)
    models = {backend: ss.load_model(real.model_file) for backend in ("native", "jax")}
    works = [
        on(backend, lambda model=model: model.solve(bank, real.start, real.end).data)
        for backend, model in models.items()
    ]
    for work in works:
        real.assert_matches(experiment, work())
    ours, theirs = in_turns(*works, rounds=3)
    compare(f"{name} {experiment}, warm", "the jax back end", theirs, None, ours)


@pytest.mark.parametrize("name", ["frbus-mce", "frbus-var"])
def test_a_gradient_and_a_batch(compare, name):
    real = case(name)
    model, bank = ss.load_model(real.model_file), real.bank("rate100")
    f = ss.differentiable(model, real.bank(), real.start, real.end, inputs="rffintay_aerr", outputs="xgdp")
    path = bank.loc[real.start : real.end, "RFFINTAY_AERR"].to_numpy()
    paths = f.inputs["rffintay_aerr"] + np.linspace(0.1, 1, 64)[:, None] * (path - f.inputs["rffintay_aerr"])

    def outcome(values):
        return f({"rffintay_aerr": values})["xgdp"][8]

    with jax.enable_x64(True):
        value, both, many = map(jax.jit, (outcome, jax.value_and_grad(outcome), jax.vmap(outcome)))
        close([both(path)[0], many(paths)[-1]], [real.expected("rate100").loc["2022Q1", "XGDP"]] * 2, 1e-8)
        alone, with_gradient = in_turns(lambda: value(path), lambda: both(path), rounds=15)
        together, in_a_loop = in_turns(lambda: many(paths), lambda: list(map(value, paths)), rounds=3)
    compare(f"{name}, a solve and its gradient", "two solves", 2 * alone, 1, with_gradient)
    compare(f"{name}, vmap over 64 paths", "a loop", in_a_loop, None, together)


@pytest.mark.parametrize(("name", "size"), [("frbus-mce", 0.5), ("frbus-mce", 1), ("frbus-var", 1)])
def test_optimal_policy(compare, name, size):
    real = case(name)
    model, bank = ss.load_model(real.model_file), real.bank("zlb", size)
    found = ss.optimal_policy(
        model, bank, "(pic4 - pitarg)**2 + (lur - lurnat)**2 + diff(rff)**2", real.start, real.end,
        instruments="rff:2020Q1..2034Q4", discount=0.99, bounds={"rff": (0.125, None)},
    )  # fmt: skip
    rates = found.data.loc["2020Q1":"2034Q4", ["RFF"]]

    def one_gradient_by_differences():
        return [
            model.solve(found, real.start, real.end, fix=rates + 1e-4 * unit[:, None]) for unit in np.eye(60)
        ]

    (theirs,) = in_turns(one_gradient_by_differences, rounds=1)
    compare(
        f"{name} zlb times {size}, 60 optimal rates",
        "one gradient by differences",
        theirs,
        None,
        found.timings["total"],
    )


@pytest.mark.parametrize("name", ["frbus-mce", "frbus-var"])
def test_a_conditional_forecast(compare, name):
    real = case(name)
    model, bank = ss.load_model(real.model_file), real.bank()
    year = bank.loc["2020Q1":"2020Q4"]
    goals = pd.DataFrame({"XGDP": year.XGDP * [0.998, 0.995, 0.992, 0.99], "PICXFE": year.PICXFE + 0.5})
    weights = {"ECO_AERR": 0.004**-2, "EBFI_AERR": 0.015**-2, "PICXFE_AERR": 4, "PIECI_AERR": 4}
    ours, theirs = in_turns(
        lambda: ss.conditional_forecast(
            model, bank, goals, real.start, real.end, means=list(weights), weights=weights
        ),
        lambda: model.solve(bank, real.start, real.end, goals=goals, means="ECO_AERR, PICXFE_AERR"),
        rounds=3,
    )
    compare(f"{name}, 8 goals by 16 means", "8 goals by 8 means", theirs, None, ours)
