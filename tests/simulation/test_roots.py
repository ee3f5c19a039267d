"""Roots that are none, roots that are one of many, and honest zeros that must pass without a word."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import stackedsolve as ss
from stackedsolve.newton import ladder
from stackedsolve.simulation import solve
from tests.support import close, solved, years

pytestmark = pytest.mark.filterwarnings("error::stackedsolve.StackedSolveWarning")
PRICES = "FRML _I dlog(p) = 0.75*dlog(w) + 0.25*dlog(pm); FRML _I dlog(pm) = dlog(p);"
LED = "FRML _I z = 0.5*z(+1) + 1;"


@pytest.mark.parametrize("gap", [0.01, -0.01, 1e-5, 0.5])
@pytest.mark.parametrize("others", ["", LED, "FRML _I big = 1e9*e;"])
@pytest.mark.parametrize("level", [1.17, 1e-6, 250.0])
def test_prices_without_an_anchor_have_no_solution(gap, others, level):
    bank = years(0, 4, p=level, w=level, pm=level, e=gap, z=2, big=1)
    with pytest.raises(ss.SolveError) as raised:
        solved(PRICES + "FRML _I dlog(w) = dlog(p) + e;" + others, bank, 1, 3)
    assert raised.value.equation in ("p", "w", "pm")
    assert raised.value.period == "1" or others == LED


@pytest.mark.parametrize("start", [1.17, 2.0, np.nan])
@pytest.mark.parametrize(
    "text",
    [
        "FRML _I log(p) = 0.61*log(w) + 0.39*log(pm); FRML _I w = p; FRML _I pm = p;",
        PRICES + "FRML _I dlog(w) = dlog(p);",
        "FRML _I p = p(-1)*(w/w(-1))**0.7*(pm/pm(-1))**0.3; FRML _I w = p; FRML _I pm = 1.01*p;",
    ],
)
def test_prices_that_any_level_or_none_solves(text, start):
    with pytest.raises(ss.SolveError):
        solved(text, years(0, 3, p=[1.17, start, start, start], w=1.17, pm=1.17), 1, 3)


@pytest.mark.parametrize("start", [1.0, 30.0, 2e8])
@pytest.mark.parametrize(
    "text",
    [
        "FRML _I x = x + 1/x;",
        "FRML _I x = x + exp(-x);",
        "FRML _I x = y + 1/x; FRML _I y = x;",
        "FRML _I x = x(+1) + 1/x;",
        "FRML <ENDO=x> 1/x = 0 $",
        "FRML <ENDO=x> EXP(-x) = 0 $",
        "FRML <ENDO=x> TANH(x) = 1 $",
        "FRML <ENDO=x> LOGIT_INVERSE(x) = 1 $",
        "FRML <ENDO=x> x/(1 + x) = 1 $",
        "FRML <ENDO=x> y = 1 $ FRML <> y = 1 + 1/x $",
        "FRML <ENDO=x> y = 1 $ FRML <> y = NORMCDF(x) $",
    ],
)
def test_a_root_by_rounding_or_at_infinity_is_none(text, start):
    with pytest.raises(ss.SolveError):
        solved(text, years(0, 2, x=start, y=start), 1, 2, terminal="const")


@pytest.mark.parametrize("right", ["TANH(m)", "1 - 1/m", "1 - EXP(-m)"])
def test_a_goal_that_only_infinity_meets(right):
    with pytest.raises((ss.SolveError, ss.InputError)):
        solved(f"FRML <> y = {right} $", years(1, 1, m=2), 1, 1, goals=years(1, 1, y=1), means="m")


def test_the_message_names_what_runs_off():
    with pytest.raises(ss.SolveError, match=r"x \(<text>:1\) runs off towards infinity in 1"):
        solved("FRML <ENDO=x> TANH(x) = 1 $", years(0, 1, x=1), 1, 1)


@pytest.mark.parametrize(
    ("text", "root"),
    [
        ("FRML _I y = k**0.3; FRML _I k = 3*y;", 3 ** (3 / 7)),
        ("FRML _I log(y) = 0.3*log(k); FRML _I k = 3*y;", 3 ** (3 / 7)),
        ("FRML <> y = SQRT(k) $ FRML <> k = 2*y $", 2),
        ("FRML _I y = y*k; FRML _I k = 2.5 - y;", 1.5),
        ("FRML _I y = k**0.3; FRML _I k = 3*y + 0*y(+1);", 3 ** (3 / 7)),
    ],
)
@pytest.mark.parametrize("good_years", [1, 3])
def test_a_zero_root_from_zero_start_values_gives_way_to_the_real_one(text, root, good_years):
    zeros = [0.0] * (6 - good_years)
    bank = years(0, 5, y=[1.6] * good_years + zeros, k=[1.0] * good_years + zeros)
    close(solved(text, bank, 1, 4).loc[1:4, "y"], root)


def test_a_zero_root_that_would_sink_a_later_period_gives_way_too():
    text = "FRML _I y = k**0.3; FRML _I k = 3*y; FRML _I z = 1/y(-1);"
    found = solved(text, years(0, 2, y=[1.6, 0, 0], k=[4.8, 0, 0], z=1), 1, 2)
    close(found.loc[2, "z"], 3 ** (-3 / 7))


def test_a_zero_that_is_the_only_root_but_holds_itself_up_is_named():
    text = "FRML _I p = w**0.75*pm**0.25; FRML _I w = 1.01*p; FRML _I pm = p;"
    with pytest.warns(ss.StackedSolveWarning, match=r"In 1, p \(<text>:1\), w .* fall to zero"):
        close(solved(text, years(0, 1, p=1, w=1, pm=1), 1, 1).loc[1, "p"], 0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("FRML _I y = k + g; FRML _I k = 0.6*y;", 0),
        ("FRML _I y = g*k**0.3; FRML _I k = 3*y;", 0),
        ("FRML _I y = k**0.3; FRML _I k = g*y;", 0),
        ("FRML _I log(y) = log(g); FRML _I k = y**0.5;", 0),
        ("FRML _I y = max(0, k - 5); FRML _I k = 0.5*y + 1;", 0),
        ("FRML _I y = 0.2*y*k + g; FRML _I k = y;", 0),
        ("FRML _I y = 1e-21*k**0.3; FRML _I k = y;", 1e-30),
        ("FRML _I y = 1e-12*k; FRML _I k = 1 + y**2;", 1e-12),
        ("FRML <ENDO=y> MIN(y, y + k) = 0 $ FRML <> k = 1 + y $", 0),
    ],
)
def test_honest_zeros_and_small_values_pass_without_a_word(text, expected):
    close(
        solved(text, years(0, 3, y=1, k=1, g=[1, 0, 0, 0]), 1, 3)["y"][1:],
        expected,
        atol=0 if expected else 1e-14,
    )


def test_a_decay_to_underflow_is_honest():
    found = solved("FRML _I y = 0.3*y(-1) + 0.1*y*k; FRML _I k = y;", years(0, 800, y=[1], k=[1]), 1, 800)
    close(found["y"][200] / found["y"][199], 0.3)


def test_a_small_balance_of_huge_terms_is_honest():
    text = "FRML <ENDO=x> a = b + x $ FRML <> z = x**2 $"
    close(solved(text, years(0, 1, a=1e14 + 4, b=1e14, x=1, z=1), 1, 1).loc[1, ["x", "z"]], [4, 16])


def outcome(model, bank, name, **options):
    try:
        return model.solve(bank, 1, len(bank) - 2, **options).data[name].round(7).tolist()
    except ss.SolveError:
        return "no solution"


@pytest.mark.parametrize("before", [0.5, 0.99, 0.99999])
@pytest.mark.parametrize("filler", [0, 150])
@pytest.mark.parametrize(
    "text", ["FRML _I y = c + g; FRML _I c = a*y;", "FRML _I y = a*y(+1) + g;", "FRML _I y = a*y + g;" + LED]
)
def test_a_singular_system_is_refused_whatever_was_solved_before(text, filler, before):
    text += "".join(f"FRML _I x{n} = 0.5*x{n}(-1) + 1;" for n in range(filler))
    bank = years(0, 151, y=100, c=100, z=2, g=0, a=1, **{f"x{n}": 2 for n in range(filler)})
    model = ss.parse_model(text)
    model.solve(bank.assign(a=before, g=100 * (1 - before), c=100 * before), 1, 150, terminal="const")
    assert outcome(model, bank, "y", terminal="const") == "no solution"


def test_a_system_that_is_singular_only_at_its_solution():
    text = "FRML _I a = g; FRML _I y = c + 0*a; FRML _I c = a*y + 5*(1 - a);"
    assert outcome(ss.parse_model(text), years(0, 2, a=0.5, g=1, y=5, c=5), "y") == "no solution"


@pytest.mark.parametrize("text", ["FRML _I x = (x*x + 3)/4;", "FRML _I x = x - (x**3 - 4*x)/5 + 0*x(+1);"])
def test_a_used_model_reaches_the_root_that_a_fresh_one_does(text):
    starts = np.linspace(-3.05, 3.95, 15)
    fresh = [outcome(ss.parse_model(text), years(0, 2, x=start), "x") for start in starts]
    for before in starts:
        for start, expected in zip(starts, fresh, strict=True):
            model = ss.parse_model(text)
            outcome(model, years(0, 2, x=before), "x")
            assert outcome(model, years(0, 2, x=start), "x") == expected


def test_a_fixed_value_survives_the_fallback_on_windows():
    text = "FRML _I k = 2*g; FRML _I z = log(k - k(-1)); FRML _I p = 0.5*p(+1) + z;"
    spending = 100 * 1.02 ** np.arange(23)
    bank = years(0, 22, g=spending, k=list(2 * spending[:2]), z=[1, 1], p=[2, 2])
    fix = years(4, 11, p=np.arange(5.0, 13.0))
    found = ss.parse_model(text).solve(bank, 2, 21, terminal="const", fix=fix)
    assert "windows" in found.methods
    assert found.data.loc[4:11, "p"].tolist() == fix["p"].tolist()


@pytest.mark.parametrize(
    ("row", "column", "message"),
    [(0, 3, r"In 2, the equation for p \(<text>:1\) misses"), (1, 3, "the equation for p"), (0, 6, "In")],
)
def test_the_check_catches_a_solver_that_goes_astray(monkeypatch, row, column, message):
    """It spoils an unknown, an input or the terminal value, and then solves for what it has spoilt."""
    honest = ladder.Ladder.solve

    def astray(self, terminal):
        if row == 1:
            self.data[row, column] += 1
        honest(self, terminal)
        if row == 0:
            self.data[row, column] += 1

    monkeypatch.setattr(ladder.Ladder, "solve", astray)
    with pytest.raises(ss.SolveError, match=message):
        solved("FRML _I p = 0.5*p(+1) + d;", years(0, 5, p=1, d=1), 1, 4, terminal="const")


def test_the_check_catches_a_missed_goal(monkeypatch):
    honest = solve.meet_goals

    def aiming_elsewhere(stage, data, run):
        return honest(replace(stage, steered=[goal._replace(value=7.0) for goal in stage.steered]), data, run)

    monkeypatch.setattr(solve, "meet_goals", aiming_elsewhere)
    with pytest.raises(ss.SolveError, match="the goal for y is 3, and the path gives 7"):
        solved("FRML _I y = 2*g;", years(1, 1, g=1), 1, 1, goals=years(1, 1, y=3), means="g")


SINGULAR_MODELS = """
import numpy as np, pandas as pd, stackedsolve as ss, warnings
warnings.simplefilter("ignore")
draw, names, outcomes = np.random.default_rng(0), "ABCD", set()
bank = pd.DataFrame(2.0, range(12), [*names, "G"])
for _ in range({count}):
    read = lambda: draw.choice(list(names)) + draw.choice(["", "(-1)", "(+1)"])
    sides = [read() + draw.choice([" + ", "*", " - ", " + 2*"]) + read() for _ in names]
    model = ss.parse_model("".join(f"FRML <ENDO={{n}}> {{side}} = G $" for n, side in zip(names, sides)))
    try:
        outcomes.add(type(model.solve(bank, 2, 6, terminal=draw.choice(["data", "const"]))).__name__)
    except ss.SolveError:
        outcomes.add("SolveError")
print("SolveError" in outcomes)
"""


def test_singular_matrices_never_crash_the_process(either_lu):
    """glibc then fills free memory, so that a library which reads it fails for certain."""
    script, environment = SINGULAR_MODELS.format(count=25), os.environ | {"MALLOC_PERTURB_": "165"}
    ran = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert (ran.returncode, ran.stdout.strip()) == (0, "True"), ran.stderr
