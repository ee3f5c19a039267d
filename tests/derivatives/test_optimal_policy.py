"""Optimal policy, against closed forms and a published problem."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import stackedsolve as ss
from stackedsolve.examples.economy import ASSUMPTIONS, economy_bank
from tests.cases import case, read_plainly, real_file
from tests.support import close, years

STATE = "FRML _I x = 0.9*x(-1) + 0.5*u + e;"
T = 30


def regulator(loss="x**2 + 0.3*u**2", **options):
    bank = years(0, T, x=[5], u=0, e=0)
    return ss.optimal_policy(
        ss.parse_model(STATE), bank, loss, 1, T, **{"instruments": "u", "discount": 0.95} | options
    )


def riccati(x, periods=T):
    """The instruments, and the discounted loss."""
    value, gains = 0.0, []
    for _ in range(periods):
        weight = 1 + 0.95 * value
        gains.insert(0, -0.45 * weight / (0.3 + 0.25 * weight))
        value = weight * (0.9 + 0.5 * gains[0]) ** 2 + 0.3 * gains[0] ** 2
    states = x * np.cumprod([1, *(0.9 + 0.5 * np.array(gains[:-1]))])
    return gains * states, value * x**2


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"loss": lambda paths: paths["X"] ** 2 + 0.3 * paths["u"] ** 2},
        {"loss": lambda p: jnp.sum(0.95 ** jnp.arange(T) * (p["x"] ** 2 + 0.3 * p["u"] ** 2)), "discount": 1},
        {"bounds": {"u": (-100, None)}, "constraints": ["x <= 50", "u + x >= -90 : 2..5"]},
    ],
)
def test_the_linear_quadratic_regulator(options):
    found, (instruments, loss) = regulator(**options), riccati(5.0)
    close(found.data.loc[1:, "u"], instruments, 1e-7, 1e-8)
    close(found.loss, loss)
    assert (found.binding, type(found)) == ({}, ss.Solution)


def test_on_the_jax_back_end(monkeypatch):
    monkeypatch.setenv("STACKEDSOLVE_BACKEND", "jax")
    close(regulator().loss, riccati(5.0)[1])


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_units_of_the_loss_do_not_matter(scale):
    found = regulator(f"-{scale}*(x**2 + 0.3*u**2 + 100)", maximise=True)
    close(found.data.loc[1:, "u"], riccati(5.0)[0], 1e-6, 1e-7)


@pytest.mark.parametrize("way", [{"bounds": {"u": (-1.5, None)}}, {"constraints": "u >= -1.5"}])
def test_a_lower_bound_against_bounded_least_squares(way):
    t, found = np.arange(T), regulator(**way)
    roots, effects = 0.95 ** (t / 2), np.tril(0.5 * 0.9 ** (t[:, None] - t))
    matrix = np.vstack([roots[:, None] * effects, np.diag(roots * 0.3**0.5)])
    expected = optimize.lsq_linear(
        matrix, np.append(-roots * 5 * 0.9 ** (t + 1), 0 * t), (-1.5, np.inf), "bvls"
    ).x
    close(found.data.loc[1:, "u"], expected, 1e-7, 1e-8)
    assert found.binding == {"u >= -1.5": [str(1 + at) for at in np.flatnonzero(expected == -1.5)]}


def test_a_surprise_is_met_when_it_comes_and_not_before():
    found = regulator(scenario=ss.Update("e", "add", 4, 11, 11, announced="surprise")).data
    close(found.loc[1:10, "u"], riccati(5.0)[0][:10], 1e-7, 1e-8)
    close(found.loc[11:, "u"], riccati(found.loc[10, "x"] + 4 / 0.9, T - 10)[0], 1e-7, 1e-8)


@pytest.mark.filterwarnings("ignore:.*announced after the horizon")
def test_news_of_an_instrument_leaves_what_was_chosen():
    news = [
        ss.Update("u", "add", 1, 11, 11, announced="surprise"),
        ss.Update("u", "add", 1, T + 1, announced="surprise"),
    ]
    found = ss.optimal_policy(
        ss.parse_model(STATE), years(0, T + 1, x=[5], u=0, e=0), "x**2 + 0.3*u**2", 1, T, instruments="u",
        discount=0.95, scenario=news,
    )  # fmt: skip
    close(found.data.loc[1:, "u"], [*riccati(5.0)[0], 1], 1e-6, 1e-7)


NEW_KEYNESIAN = """var pi x i; varexo e; parameters beta kappa; beta = 0.99; kappa = 0.2;
model; pi = beta*pi(+1) + kappa*x + e; x = x(+1) - (i - pi(+1)); i = 1.5*pi; end;"""


def test_commitment_in_the_new_keynesian_model():
    """Clarida, Gali and Gertler: pi = -(0.25/kappa)*(x - x(-1)). The rates' effects span seven digits."""
    bank = years(0, 41, pi=0, x=0, i=0, e=[0, 1, 0.5, *[0] * 39])
    model = ss.parse_model(NEW_KEYNESIAN)
    found = ss.optimal_policy(model, bank, "pi^2 + 0.25*x^2", 1, 40, instruments="i", discount=0.99).data
    close(found.loc[1:40, "pi"], -1.25 * found["x"].diff().loc[1:40], 1e-6, 1e-7)
    assert found.loc[1, "pi"] > 0.5


@pytest.mark.parametrize("loss", [{"loss": "log(c)", "discount": 0.95}, {"loss": "welfare", "periods": "1"}])
def test_saving_with_logarithmic_utility(loss):
    """Brock and Mirman: with n periods left, the share saved is ab*(1 - ab**n)/(1 - ab**(n + 1))."""
    model = ss.parse_model(
        "FRML _I y = k(-1)**0.3; FRML _I k = s*y; FRML _I c = y - k;"
        "FRML _I welfare = log(c) + 0.95*welfare(+1);"
    )
    bank, options = years(0, 21, k=[0.1], s=0.6, welfare=0), {"bounds": {"s": (0.01, 0.99)}, "maximise": True}
    found = ss.optimal_policy(model, bank, start=1, end=20, instruments="s", **loss, **options)
    left, ab = np.arange(19, 0, -1), 0.3 * 0.95
    close(found.data.loc[1:20, "s"], [*(ab * (1 - ab**left) / (1 - ab ** (left + 1))), 0.01], 1e-5)


def test_an_instrument_that_starts_at_zero_and_is_in_millions():
    found = ss.optimal_policy(
        ss.parse_model(STATE),
        years(0, T, x=[5e7], u=0, e=0),
        "x**2 + 0.3*u**2",
        1,
        T,
        instruments="u",
        discount=0.95,
    )
    close(found.data.loc[1:, "u"] / 1e7, riccati(5.0)[0], 1e-7, 1e-8)


def one_period(equations, loss, bank=None, **options):
    values = years(1, 1, **{"a": 0, "b": 0} | (bank or {}))
    return ss.optimal_policy(
        ss.parse_model(equations), values, loss, 1, 1, **{"instruments": "a, b"} | options
    )


SUM = "FRML _I y = a + b;"


@pytest.mark.parametrize(
    ("equations", "loss", "options", "expected"),
    [
        # Linear, on a circle; on an equality; and at a corner.
        (SUM, "y", {"constraints": "a**2 + b**2 <= 2"}, [-1, -1]),
        (SUM, "a**2 + 3*b**2", {"constraints": "y = 4"}, [3, 1]),
        (SUM, "y", {"bounds": {"*": (-2, 5), "b": (-1, None)}}, [-2, -1]),
        (SUM, "y**2", {"bounds": {"a": (3, 3)}}, [3, -3]),
        # All the curvature is the model's.
        ("FRML _I y = 100*(b - a**2)**2 + (1 - a)**2;", "y", {"bank": {"a": -1.2, "b": 1}}, [1, 1]),
        # A kink in the loss, and one in the model.
        (SUM, "abs(a - 1) + (y - 3)**2 + 0.1*b", {}, [1, 1.95]),
        ("FRML _I y = max(a, 3*a - 2); FRML _I z = b - a;", "y - 2*a + z**2", {}, [1, 1]),
        # The start is a maximum, of the loss or by way of the model.
        (SUM, "(a**2 - 1)**2 + b**2", {"bounds": {"a": (0, None)}}, [1, 0]),
        ("FRML _I y = a**4 - 2*a**2 + b**2;", "y", {"bounds": {"a": (0, None)}}, [1, 0]),
        # Full steps leave the model's domain.
        ("FRML _I y = log(a); FRML _I z = b;", "(y + 5)**2 + z**2", {"bank": {"a": 1}}, [np.exp(-5), 0]),
        # The start is the minimum, or breaks the constraint.
        (SUM, "y**2 + a**2", {}, [0, 0]),
        (SUM, "y**2 + a**2", {"constraints": "exp(y) >= 7.38905609893065"}, [0, 2]),
    ],
)
@pytest.mark.filterwarnings("error::stackedsolve.StackedSolveWarning")
def test_small_hard_problems(equations, loss, options, expected):
    close(one_period(equations, loss, **options).data.loc[1, ["a", "b"]], expected, 1e-5, 1e-5)


def test_a_parameter_and_a_shift_as_instruments():
    model = ss.parse_model("VAL k = 0; FRML _I y = %k*t + g;")
    bank = years(1, 4, t=[1, 2, 3, 4], g=1, seen=[3, 4, 8, 9])
    found = ss.optimal_policy(
        model, bank, "(y - seen)**2", 1, 4, instruments="k, g:1..:shift", bounds={"k": (0, 9)}
    )
    slope, intercept = np.polyfit(bank["t"], bank["seen"], 1)
    close([found.chosen["k"], found.chosen["g"]], [slope, intercept - 1])
    close(found.data["y"], intercept + slope * bank["t"])


def test_with_a_fix_a_goal_and_series_that_are_computed_afterwards():
    model = ss.parse_model(
        "FRML _GJ_D c = 0.5*y; FRML _I y = c + g; FRML _I d = d(-1) + g - tax; FRML T r = tax - 2*y;"
    )
    scenario = ss.Scenario(
        fix=ss.Update("c", "set", 3, 2, 2), goals=ss.Update("d", "set", 0, 2, 2), means="tax:1..:shift"
    )
    bank = years(0, 2, d=[0], g=1, tax=0)
    found = ss.optimal_policy(
        model, bank, "(r + 6)**2 + (g - 1)**2", 1, 2, instruments="g", scenario=scenario
    )
    # With tax = (g1 + g2)/2, r is tax - 4*g1 and then tax - 6 - 2*g2.
    expected = np.linalg.lstsq([[-3.5, 0.5], [0.5, -1.5], [1, 0], [0, 1]], [-6, 0, 1, 1])
    close(found.data.loc[1:, "g"], expected[0], 1e-7)
    close([found.loss, found.data.loc[2, "d"]], [expected[1][0], 0])


def test_in_a_batch_and_in_a_projection(economy, baseline):
    policy = {
        "loss": "(Q/2800 - 1)**2 + 1e-3*dlog(fCo)**2",
        "instruments": "fCo:2027..2029",
        "periods": "..2030",
    }
    scenario = ss.Scenario(ss.Update("fEe", "percent", -2), policy=policy, name="steady")
    alone = ss.run_scenario(economy, baseline, scenario, 2026, 2035)
    batch = ss.run_batch(economy, baseline, [scenario], 2026, 2035).solutions["steady"]
    projected = ss.project(economy, economy_bank(economy), ASSUMPTIONS, 2035, scenario=scenario)
    for other in (batch, projected):
        close(other.data.loc["2027":"2029", "fCo"], alone.data.loc["2027":"2029", "fCo"], 1e-6)
        close(other.loss, alone.loss, 1e-7)
    assert np.abs(alone.data.loc["2027":"2029", "Q"] / 2800 - 1).max() < 0.01


@pytest.mark.parametrize(
    ("loss", "options", "message"),
    [
        ("y", {}, "No minimum was found.*Give the instruments bounds"),
        ("y**2 + a**2", {"maximise": True}, "No maximum was found"),
        ("y**2", {"constraints": ["y >= 3", "a + b <= 1"]}, "No policy was found that meets the constraints"),
        ("y**2", {"constraints": "y >= 3", "bounds": {"*": (0, 1)}}, "These fail: y >= 3 in 1"),
        ("y**2", {"constraints": "z >= 3", "bank": {"z": 1}}, "These fail: z >= 3 in 1"),
    ],
)
def test_there_is_no_best_policy(loss, options, message):
    with pytest.raises(ss.SolveError, match=message):
        one_period(SUM, loss, **options)


def test_an_instrument_without_effect_is_named():
    with pytest.warns(ss.StackedSolveWarning, match="one of many: b in 1 can move"):
        found = one_period("FRML _I y = a; FRML _I z = b;", "(y - 1)**2", {"b": 7})
    close(found.data.loc[1, ["a", "b"]], [1, 7])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loss": "xx**2"}, "neither the model nor the bank has XX. Did you mean x"),
        ({"loss": "x**2 + (u"}, r"The loss: expected .*\n    x\*\*2 \+ \(u\n"),
        ({"loss": "x(+1)**2"}, r"reads x after the horizon.* as in \.\.29"),
        ({"loss": "x(-2)**2"}, "reads x in -1, which the bank lacks"),
        ({"loss": "log(u)"}, "The loss is not defined in 1-30"),
        ({"loss": "u**0.5"}, "infinite slope"),
        ({"loss": ""}, "needs a loss"),
        ({"loss": lambda paths: paths["x"].sum()}, "30 values, one for each period"),
        ({"loss": lambda paths: paths["q"]}, "no series in the model named q"),
        ({"instruments": "u, u:3"}, "u in 3 is named twice"),
        ({"instruments": "u:40"}, "outside the horizon"),
        ({"discount": 2}, "up to 1"),
        ({"bounds": {"e": (0, 1)}}, "no instrument named e"),
        ({"bounds": {"u": 1}}, "the lower and the upper"),
        ({"bounds": {"u": (2, 1)}}, "is above the upper"),
        ({"bounds": {"u": (2, 3), "u:4": (0, 1)}}, "contradict each other in 4"),
        ({"constraints": "x < 1"}, "needs one <=, >= or ="),
        ({"constraints": "0 <= x <= 1"}, "needs one <=, >= or ="),
        ({"constraints": "x <= 1 : 50"}, "outside the horizon"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ss.InputError, match=message):
        regulator(**options)


def test_too_many_instruments_are_refused():
    with pytest.raises(ss.InputError, match="limit of 1,000"):
        ss.optimal_policy(
            ss.parse_model(STATE), years(0, 600, x=[5], u=0, e=0), "x**2", 1, 600, instruments="u, e"
        )


def test_the_command_and_the_scenario_file(command, folder):
    (folder / "m.frm").write_text(STATE)
    ss.write_bank(years(2000, 2030, x=[5], u=0, e=0), "b.csv")
    common = "m.frm b.csv --start 2001 --end 2030"
    asked = (
        f"optimal {common} --instruments u --discount 0.95 --bounds u=-1.5.. --save-scenario s.toml -o a.csv"
    )
    first = command(asked, "--loss", "x**2 + 0.3*u**2", "--constraint", "x <= 9 : 2002..2004")
    expected = regulator(bounds={"u": (-1.5, None)})
    assert "u >= -1.5 binds in 2001-2004." in first.out
    for again in ("solve", "optimal"):
        ran = command(f"{again} {common} --scenario s.toml -o b2.csv --json")
        close(ran.json["loss"], expected.loss)
        close(read_plainly("b2.csv"), read_plainly("a.csv"))
    assert ran.json["binding"] == {"u >= -1.5": ["2001", "2002", "2003", "2004"]}
    assert "Give a --loss" in command(f"optimal {common}").err
    assert (
        "Cannot read --bounds u=1" in command(f"optimal {common} --loss x --instruments u --bounds u=1").err
    )
    assert "only one policy" in command(f"optimal {common} --loss x --instruments u --scenario s.toml").err


def test_kleins_model_reaches_the_best_known_value():
    estimates = pd.read_csv(real_file("../bimets/klein/advanced.coefficients.csv"), index_col=1)["estimate"]
    fit = "(%a1 + %a2*p + %a3*p(-1) + %a4*(w1 + w2))"
    model = ss.parse_model(
        "".join(f"VAL {name.replace('__PDL__', '_')} = {value!r};" for name, value in estimates.items())
        + f"""FRML _I cn = {fit} + %rho1*lag(cn - {fit}, 1) + %rho2*lag(cn - {fit}, 2) + a;
        FRML _I i = %b1 + %b2*p + %b3*p(-1) + %b4*k(-1);
        FRML _I w1 = %c1 + %c2*(y + t - w2) + %c3*lag(y + t - w2, 1) + %c3_1*lag(y + t - w2, 2) + %c4*time;
        FRML _I y = cn + i + g - t; FRML _I p = y - w1 - w2; FRML _I k = k(-1) + max(i, 0);"""
    )
    files = (real_file(f"../bimets/klein/{name}.csv") for name in ("data", "optimal.shock"))
    found = ss.optimal_policy(
        model, pd.concat(map(ss.read_bank, files)).assign(a=0.0),
        "(y - 110) + (cn - 90)*abs(cn - 90) - (g - 20)**0.5", 1942, 1942, instruments="g, a",
        bounds={"g": (15, 25), "a": (-5, 5)}, constraints=["g + a**2/2 <= 27", "g + a >= 17"], maximise=True,
    )  # fmt: skip
    close(found.loss, 217.3539, atol=5e-5)
    close(found.data.loc["1942", ["g", "a"]], [25, 2], 1e-8)
    assert found.binding == {"g + a**2/2 <= 27": ["1942"], "g <= 25": ["1942"]}


@pytest.mark.filterwarnings("ignore:The paths of")
def test_the_federal_reserves_exercise():
    """No move of one quarter's rate does better, by ordinary solves and a loss summed in pandas."""
    real = case("frbus-mce")
    model, bank = ss.load_model(real.model_file), real.bank("zlb")
    found = ss.optimal_policy(
        model, bank, "(pic4 - pitarg)**2 + (lur - lurnat)**2 + diff(rff)**2", real.start, real.end,
        instruments="rff:2020Q1..2034Q4", discount=0.99, periods="..2039Q4", bounds={"rff": (0.125, None)},
    )  # fmt: skip

    def loss(data):
        parts = (data.PIC4 - data.PITARG) ** 2 + (data.LUR - data.LURNAT) ** 2 + data.RFF.diff() ** 2
        return parts.loc["2020Q1":"2039Q4"] @ 0.99 ** np.arange(80)

    close(loss(found.data), found.loss)
    assert found.loss < 0.7 * loss(model.solve(bank, real.start, real.end).data)
    assert "2024Q1" in found.binding["RFF >= 0.125"]
    for period, step in [
        ("2020Q2", 1e-3),
        ("2020Q2", -1e-3),
        ("2024Q1", 1e-3),
        ("2030Q1", 1e-3),
        ("2030Q1", -1e-3),
    ]:
        rates = found.data.loc["2020Q1":"2034Q4", ["RFF"]].copy()
        rates.loc[period] += step
        assert loss(model.solve(found, real.start, real.end, fix=rates).data) > found.loss
