"""The solve under jax's transformations, against closed forms and finite differences."""

import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from stackedsolve.experiments import lanes
from stackedsolve.newton import linear, tangent
from tests.cases import case
from tests.laws.economies import END, START, economy
from tests.laws.test_strategies import loops
from tests.support import close, years

KEYNES = "VAL mpc = 0.5; FRML _I c = %mpc*y(-1); FRML _I y = c + g;"
G = np.array([1.0, 2.0, 0.5, 3.0])


def keynes(**options):
    bank = years(2025, 2029, y=[2], g=1)
    return ss.differentiable(
        ss.parse_model(KEYNES), bank, 2026, 2029, inputs="g, mpc", outputs="y, c", **options
    )


def by_recursion(values):
    y = [2.0]
    for g in values["g"]:
        y.append(values["mpc"] * y[-1] + g)
    return {"y": jnp.array(y[1:]), "c": values["mpc"] * jnp.array(y[:-1])}


def total(f):
    return lambda values: jnp.sum(f(values)["y"] ** 2 * f(values)["c"])


POINT, DIRECTION = {"g": G, "mpc": 0.6}, {"g": G[::-1].copy(), "mpc": -2.0}
MANY = {"g": np.outer([1, 2, 3], G), "mpc": np.array([0.2, 0.6, 0.9])}
USES = {
    "call": lambda f: f(POINT),
    "grad": lambda f: jax.grad(total(f))(POINT),
    "value_and_grad": lambda f: jax.value_and_grad(total(f))(POINT),
    "jvp": lambda f: jax.jvp(f, (POINT,), (DIRECTION,)),
    "jacfwd": lambda f: jax.jacfwd(f)(POINT),
    "jacrev": lambda f: jax.jacrev(f)(POINT),
    "linearize": lambda f: jax.linearize(f, POINT)[1](DIRECTION),
    "vmap": lambda f: jax.vmap(f)(MANY),
    "vmap of one input": lambda f: jax.vmap(f, ({"g": 1, "mpc": None},))({"g": MANY["g"].T, "mpc": 0.6}),
    "vmap of vmap": lambda f: jax.vmap(lambda g: jax.vmap(lambda m: f({"g": g, "mpc": m}))(MANY["mpc"]))(
        MANY["g"]
    ),
    "vmap of grad": lambda f: jax.vmap(jax.grad(total(f)))(MANY),
    "grad of vmap": lambda f: jax.grad(lambda many: jax.vmap(total(f))(many).sum())(MANY),
    "vmap of jacrev": lambda f: jax.vmap(jax.jacrev(f))(MANY),
    "jacfwd of vmap": lambda f: jax.jacfwd(jax.vmap(f))(MANY),
    "vmap of jvp along one direction": lambda f: jax.vmap(lambda p: jax.jvp(f, (p,), (DIRECTION,)))(MANY),
    "grad of jit": lambda f: jax.grad(jax.jit(total(f)))(POINT),
    "grad through scan": lambda f: jax.grad(lambda many: jax.lax.map(total(f), many).sum())(MANY),
    "grad by a direction": lambda f: jax.grad(lambda d: jax.jvp(total(f), (POINT,), (d,))[1])(DIRECTION),
}


@pytest.mark.parametrize("under_jit", [False, True])
@pytest.mark.parametrize("use", USES)
def test_it_transforms_as_the_closed_form_does(use, under_jit):
    f = keynes()
    found = jax.jit(lambda: USES[use](f))() if under_jit else USES[use](f)
    jax.tree.map(close, found, USES[use](by_recursion))


def test_inputs_that_are_left_out_keep_the_banks_values():
    f = keynes()
    jax.tree.map(close, f.inputs, {"g": np.ones(4), "mpc": 0.5})
    close(f({"MPC": 0.75})["y"], by_recursion({"g": np.ones(4), "mpc": 0.75})["y"])
    close(f({"g": 3})["y"], by_recursion({"g": np.full(4, 3), "mpc": 0.5})["y"])
    assert f.index.tolist() == [2026, 2027, 2028, 2029]


def test_the_bank_need_not_have_an_input():
    f = ss.differentiable(
        ss.parse_model(KEYNES), years(2025, 2025, y=2), 2026, 2029, inputs="g, mpc", outputs="y"
    )
    close(f(POINT)["y"], by_recursion(POINT)["y"])
    with pytest.raises(ss.BankError, match="Give the input g"):
        f({"mpc": 0.1})


@pytest.mark.parametrize(("terminal", "last"), [("data", 1.0), ("const", 2.0)])
def test_a_present_value_under_two_terminal_conditions(terminal, last):
    model = ss.parse_model("FRML _I p = 0.5*p(+1) + d;")
    f = ss.differentiable(model, years(1, 5, p=2, d=1), 1, 4, inputs="d", outputs="p", terminal=terminal)
    close(jax.grad(lambda d: f({"d": d})["p"][0])(G), [1, 0.5, 0.25, 0.125 * last])


def differences(solve, values, step=1e-5):
    """Central, and of the fourth order."""
    weights = {-2: 1, -1: -8, 1: 8, 2: -1}
    slopes = [
        sum(w * solve(values + k * step * unit) for k, w in weights.items()) for unit in np.eye(len(values))
    ]
    return np.stack(slopes, -1) / (12 * step)


FORWARD = """VAL a = 0.2;
FRML _GJ_D p = %a*p(+2)**0.9 + 0.2*s**0.5 + g(+1)*g(-1) + 0.1*r(-1);
FRML _I s = 0.5*s(-1) + 0.3*log(1 + p(+1)*g) + tax;
FRML Y r = p/s + %a*g;
FRML T table = r*r(-1) + tax;"""
OPTIONS = {
    "plain": {},
    "fixed": {"fix": pd.DataFrame({"p": [2.5, 2.4]}, index=[2, 3])},
    "steered": {
        "goals": pd.DataFrame({"s": [3.0, np.nan], "dif(p)": [np.nan, 0.1]}, index=[3, 5]),
        "means": "tax",
    },
}
OPTIONS["both"] = OPTIONS["steered"] | {"fix": pd.DataFrame({"p": [2.5]}, index=[2])}


@pytest.mark.parametrize("terminal", ["data", "const", "growth", "change"])
@pytest.mark.parametrize("options", OPTIONS)
def test_options_together_match_differences_of_ordinary_solves(terminal, options):
    model, settings = ss.parse_model(FORWARD), OPTIONS[options] | {"terminal": terminal}
    bank = years(0, 8, p=2.2, s=3, r=1, g=[1.0] * (8 if terminal == "data" else 7), tax=1)
    names, point = ["p", "s", "r", "table", "tax"], np.array([1.1, 0.9, 1.0, 1.2, 1.02, 1.05, 0.15])

    def solved(values):
        shocked = ss.apply_updates(bank, ss.Update("g", "set", values[:6], 1))
        found = model.with_parameters(a=values[6]).solve(shocked, 1, 6, tolerance=1e-13, **settings)
        return found.data.loc[1:6, names].to_numpy().T

    f = ss.differentiable(model, bank, 1, 6, inputs="g, a", outputs=names, **settings)

    def stacked(values):
        return jnp.stack([f({"g": values[:6], "a": values[6]})[name] for name in names])

    close(stacked(point), solved(point))
    for jacobian in (jax.jacfwd, jax.jacrev):
        close(jacobian(stacked)(point), differences(solved, point), 1e-6, 1e-7)


def test_an_endogenous_input_is_a_fix_and_a_shift_is_a_scalar():
    model, bank = ss.parse_model(KEYNES), years(2025, 2029, y=[2], g=1)
    f = ss.differentiable(model, bank, 2026, 2029, inputs="c:2027..2028, g:2028..:shift", outputs="y")
    slopes = jax.jacrev(f)({"c": np.array([3.0, 4.0]), "g": 0.5})["y"]
    close(f({"c": [3, 4], "g": 0.5})["y"], [2, 4, 5.5, 4.25])
    close(slopes["c"], [[0, 0], [1, 0], [0, 1], [0, 0.5]])
    close(slopes["g"], [0, 0, 1, 1.5])


@pytest.mark.filterwarnings("ignore::stackedsolve.StackedSolveWarning")
@pytest.mark.parametrize("seed", range(8))
def test_random_economies_on_the_factors_of_another_solution(seed, monkeypatch):
    monkeypatch.setattr(tangent, "_FEWEST_UNKNOWNS", 1)
    world, generator = economy(seed), np.random.default_rng(seed)
    model = world.model()
    name = next(name for name in model.exogenous if name in world.bank and world.bank[name].all())
    f = ss.differentiable(model, world.bank, START, END, inputs=name, outputs=world.results, terminal="const")
    weights = generator.standard_normal((len(world.results), END - START + 1))
    point = f.inputs[name] * generator.uniform(0.9, 1.1, END - START + 1)

    def solved(values):
        bank = ss.apply_updates(world.bank, ss.Update(name, "set", values, START))
        found = model.solve(bank, START, END, terminal="const", tolerance=1e-13).data
        return np.sum(weights * found.loc[START:END, world.results].to_numpy().T)

    gradient = jax.grad(lambda values: jnp.sum(weights * jnp.stack(list(f({name: values}).values()))))
    close(gradient(point), differences(solved, point), 1e-6, 1e-7)


def test_a_large_batch_goes_side_by_side(monkeypatch):
    (model, solution), groups, propose = loops(0), [], lanes.proposed_roots
    monkeypatch.setattr(
        lanes, "proposed_roots", lambda *given: groups.append(len(given[2])) or propose(*given)
    )
    bank = years(0, 3, g=1, **dict.fromkeys(model.endogenous, 1.0))
    paths = np.random.default_rng(0).uniform(1, 2, (20, 3))
    found = jax.vmap(ss.differentiable(model, bank, 1, 3, inputs="g", outputs="y7"))({"g": paths})
    assert sum(groups) == 20
    close(found["y7"][::9], [solution(path)[:, 7] for path in paths[::9]])


def test_a_batch_of_parameters_side_by_side():
    mpc = np.linspace(0.1, 0.9, 40)
    close(
        jax.vmap(lambda m: keynes()({"g": G, "mpc": m}))(mpc)["y"],
        [by_recursion({"g": G, "mpc": m})["y"] for m in mpc],
    )


def logarithm(**options):
    model = ss.parse_model("FRML _I y = 0.5*y + log(g);")
    f = ss.differentiable(model, years(0, 1, y=0, g=1), 1, 1, inputs="g", outputs="y", **options)
    return lambda g: f({"g": g})["y"][0]


@pytest.mark.parametrize("value", [-1.0, np.nan])
def test_a_failed_solve_is_an_error(value):
    f = logarithm()
    for use in (f, jax.grad(f), lambda g: jax.vmap(f)(jnp.array([1.0, g]))):
        with pytest.raises(ss.SolveError, match=r"[iI]n 1"):
            use(value)
        with pytest.raises((jax.errors.JaxRuntimeError, ValueError), match="SolveError"):
            jax.block_until_ready(jax.jit(use)(value))


def test_or_else_it_is_nan_with_a_warning():
    f = logarithm(failure="nan")
    with pytest.warns(ss.StackedSolveWarning, match=r"(?s)Member 1 of the batch: .*The result is NaN"):
        values, slopes = jax.vmap(jax.value_and_grad(f))(jnp.array([2.0, -1.0]))
    close(values, [2 * np.log(2), np.nan])
    close(slopes, [1, np.nan])


def test_an_infinite_slope_is_no_number():
    model = ss.parse_model("FRML _I x = g; FRML _I y = x**0.5; FRML _I z = 2*h + h**0.5*0;")
    bank = years(0, 1, g=0, h=1, x=0, y=0, z=0)
    by_g, by_h = (ss.differentiable(model, bank, 1, 1, inputs=name, outputs="y, z") for name in "gh")
    close(jax.grad(lambda h: by_h({"h": h})["z"][0])(1.0), 2)
    with pytest.raises(ss.SolveError, match=r"in 1, the equation for y .* infinite slope"):
        jax.grad(lambda g: by_g({"g": g})["y"][0])(0.0)


@pytest.mark.parametrize(
    "second", [jax.hessian, lambda f: jax.grad(jax.grad(f)), lambda f: jax.jit(jax.jacfwd(jax.jacfwd(f)))]
)
def test_second_derivatives_are_refused(second):
    with pytest.raises(ss.InputError, match="first derivatives only"):
        second(logarithm())(2.0)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"gg": 1}, "gg is not among the inputs. Did you mean g"),
        ({"g": [1, 2]}, "4 values, one for each period"),
        ({"mpc": G}, "a scalar"),
        ({"g": "x"}, "must be numbers"),
        ({"g": 1, "G": 2}, "given twice"),
        ({"g": jnp.ones(4, np.float32)}, "float32"),
        (G, "as a dict"),
    ],
)
def test_bad_values(values, message):
    with pytest.raises(ss.InputError, match=message):
        keynes()(values)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inputs": "mcp"}, "no series or parameter named mcp. Did you mean mpc"),
        ({"inputs": "g, G"}, "named twice"),
        ({"inputs": "mpc:2026"}, "one value for all periods"),
        ({"inputs": ""}, "at least one"),
        ({"outputs": "q"}, "no series in the model named q"),
        ({"goals": years(2026, 2026, y=5), "means": "g"}, "g in 2026 is a means"),
        ({"failure": "zero"}, "'error' or 'nan'"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.differentiable(
            ss.parse_model(KEYNES),
            years(2025, 2029, y=[2], g=1),
            2026,
            2029,
            **{"inputs": "g", "outputs": "y"} | options,
        )


def test_it_asks_for_float64_and_changes_no_setting():
    script = """
import jax, pandas as pd, stackedsolve as ss
before = dict(jax.config.values)
model, bank = ss.parse_model("FRML _I y = g*g;"), pd.DataFrame({"g": 1.0}, index=[2026])
f = ss.differentiable(model, bank, 2026, 2026, inputs="g", outputs="y")
try:
    f({"g": 2.0})
except ss.InputError as fault:
    print("jax_enable_x64" in str(fault), dict(jax.config.values) == before)
jax.config.update("jax_enable_x64", True)
print(jax.jit(jax.grad(lambda g: f({"g": g})["y"][0]))(1 + 2**-40) == 2 + 2**-39)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["True"] * 3


def test_on_the_jax_back_end_under_jit(monkeypatch):
    monkeypatch.setenv("STACKEDSOLVE_BACKEND", "jax")
    jax.tree.map(
        close, jax.jit(jax.vmap(jax.grad(total(keynes()))))(MANY), USES["vmap of grad"](by_recursion)
    )


@pytest.mark.filterwarnings("ignore:The paths of")
@pytest.mark.parametrize("name", ["frbus-mce", "frbus-var"])
def test_a_gradient_of_frbus(name, monkeypatch):
    real = case(name)
    model, bank = ss.load_model(real.model_file), real.bank()
    f = ss.differentiable(model, bank, real.start, real.end, inputs="rffintay_aerr", outputs="xgdp")
    shocked = real.bank("rate100").loc[real.start : real.end, "RFFINTAY_AERR"].to_numpy()
    close(f({"rffintay_aerr": shocked})["xgdp"][8], real.expected("rate100").loc["2022Q1", "XGDP"], 1e-8)
    gradient = jax.grad(lambda path: f({"rffintay_aerr": path})["xgdp"][8])
    gradient(shocked * 1.01)
    if name == "frbus-mce":  # with leads, factors are dear
        monkeypatch.setattr(linear.Factors, "__init__", None)
    found = gradient(shocked)
    monkeypatch.undo()

    def solved(step):
        moved = ss.apply_updates(
            real.bank("rate100"), ss.Update("RFFINTAY_AERR", "add", step, "2021Q1", "2021Q1")
        )
        return model.solve(moved, real.start, real.end, tolerance=1e-12).data.loc["2022Q1", "XGDP"]

    close(found[4], (solved(1e-3) - solved(-1e-3)) / 2e-3, 1e-6)
