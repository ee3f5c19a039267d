"""The order in which a .mod file's statements act."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import stackedsolve as ss
from tests.scripts.files import GROWTH, LINEAR, SOLVE, path_of, quietly, steady_capital, written
from tests.support import close

pytestmark = pytest.mark.usefixtures("folder")


def test_a_growth_model_follows_its_closed_form():
    found = quietly(GROWTH + "steady; check; endval; a = 1.2; end; steady; simul(periods=60);")
    capital = [steady_capital()]
    for _ in range(20):
        capital.append(0.3 * 0.96 * 1.2 * capital[-1] ** 0.3)
    close(found.data.loc[0:20, "k"], capital)
    close(found.data.loc[61, "k"], steady_capital(1.2))
    assert found.blanchard_kahn == (1, 1)


@pytest.mark.parametrize(
    ("statements", "y", "first_s", "last_p"),
    [
        ("", [0, 0, 0, 0], 0, 0),
        ("initval; x = 1; s = 4*x; p = 6; end;", [1, 1, 1, 1], 3, 4),
        ("initval; x = 1; end; steady;", [1, 1, 1, 1], 2, 2),
        ("initval; x = 1; p = 6; end; endval; x = 3; end;", [3, 3, 3, 3], 1, 6),
        ("initval; x = 1; end; steady; endval; x = 3; end; steady;", [3, 3, 3, 3], 2, 6),
        ("initval; x = 1; end; steady; histval; s(0) = 8; end;", [1, 1, 1, 1], 4, 2),
        (
            "initval; x = 1; end; steady_state_model; y = x; p = 2*x; s = p; end; endval; x = 3; end;",
            [3] * 4,
            1,
            6,
        ),
        ("shocks; var x; periods 1 2:3; values 5 (b + 1); end;", [5, 2, 2, 0], 0, 0),
        (
            "shocks; var x; periods 1:2; values 5; end; shocks; var x; periods 2, 3; values -1, 1d1; end;",
            [5, -1, 10, 0],
            0,
            0,
        ),
        (
            "shocks; var x; periods 1; values 5; end; shocks(overwrite); var x; periods 2; values 1; end;",
            [0, 1, 0, 0],
            0,
            0,
        ),
        ("initval; x = 2; end; mshocks; var x; periods 2; values 1.5; end;", [2, 3, 2, 2], 2, 2),
        ("v = [1; 2; 3];\nshocks; var x; periods 1:3; values (2*v); end;", [2, 4, 6, 0], 0, 0),
        ("shocks; var x; periods 1; values (b); end;\nb = 3;", [3, 0, 0, 0], 0, 0),
        ("homotopy_setup; x, 0, 2; b, 3; end; steady(homotopy_mode=1);", [6, 6, 6, 6], 4, 4),
    ],
)
def test_values_and_their_order(statements, y, first_s, last_p):
    data = quietly(LINEAR + statements + SOLVE).data
    close(data.loc[1:4, "y"], y)
    close([data.loc[1, "s"], data.loc[4, "p"]], [first_s, last_p])


@pytest.mark.parametrize(
    ("model", "values", "expected"),
    [
        (
            "predetermined_variables y; model; y(+1) = 0.5*y + x; end;",
            "histval; y(0) = 8; end;",
            [4, 2, 1, 0.5],
        ),
        ("model; y = 0.5*STEADY_STATE(y) + x; end;", "initval; y = 6; x = 1; end;", [4] * 4),
        ("model; y = 0.5*STEADY_STATE(y) + x; end;", "initval; x = 1; end; steady;", [2] * 4),
        ("model; diff(y) = diff(x(-1)); end;", "shocks; var x; periods 1; values 1; end;", [0, 1, 0, 0]),
        ("model; y = EXPECTATION(-1)(x); end;", "initval; x = 7; end; endval; x = 1; end;", [7, 1, 1, 1]),
        ("model(differentiate_forward_vars); y = 0.5*y(+1) + x; end;", "initval; x = 1; end;", [2] * 4),
        ("model; [dynamic] y = y(-1) + x; [static] y = 5; end;", "steady;", [5] * 4),
        (
            "model; # u = x(1) + 1; end; model; 2*y - u; end;",
            "shocks; var x; periods 2; values 1; end;",
            [1, 0.5, 0.5, 0.5],
        ),
    ],
)
def test_timing(model, values, expected):
    close(path_of("y", f"var y; varexo x; {model} {values} {SOLVE}"), expected)


def test_formulas_set_parameters_and_are_checked():
    formulas = (
        "steady_state_model; share = 0.25; beta = share/alpha; k = share^(1/(1 - alpha)); c = k^alpha - "
        "k; end;"
    )
    close(ss.load_model(written(GROWTH + formulas)).parameters["beta"], 0.25 / 0.3)
    wrong = GROWTH + formulas.replace("- k;", "- 2*k;")
    with pytest.raises(ss.SolveError, match=r"does not give a steady state.*\(m.mod:6\): -0.138"):
        quietly(wrong + "steady;" + SOLVE)
    assert quietly(wrong + "steady(nocheck);" + SOLVE).end == "4"


@pytest.mark.parametrize(
    ("statements", "warning", "y"),
    [
        ("homotopy_setup; b, 3; end; steady;", "no effect without steady.homotopy_mode=1", 1),
        ("steady_state_model; b = 3; end;", "gives b another value", 1),
        ("shocks; var x; periods 0:1; values 2; end;", "period 0 has no effect", 2),
    ],
)
def test_what_dynare_passes_over_in_silence(statements, warning, y):
    with pytest.warns(ss.StackedSolveWarning, match=warning):
        data = ss.run_file(written(LINEAR + "initval; x = 1; s = 2; end;" + statements + SOLVE)).data
    close(data.loc[1, ["y", "s"]], [y, 2])


def test_a_second_call_starts_from_the_first():
    text = "var y; parameters b; b = 4; model; y^2 = b; end; initval; y = -1; end;" + SOLVE
    found = quietly(text + "initval; y = 1; end;\nb = 9;\nperfect_foresight_solver;\nb = 0;")
    close(found.data.loc[1:4, "y"], [-3] * 4)
    assert found.model.parameters == ss.load_model("m.mod").parameters == {"b": 9}


def test_only_the_last_call_must_succeed():
    text = "var y; parameters b; b = -1; model; y = log(b); end;" + SOLVE
    close(path_of("y", text + "b = 1;\nperfect_foresight_solver;"), [0] * 4)
    with pytest.raises(ss.SolveError, match=r"m.mod:3: No solution.*y \(m.mod:1\) is not defined"):
        quietly(text)


ERRORS = (
    "perfect_foresight_with_expectation_errors_setup(periods=3{});"
    "perfect_foresight_with_expectation_errors_solver;"
)
# In period 2 it is learnt that x is 3 then, and 2 ever after.
AFTER_THE_NEWS = {"y": [1, 3, 2], "p": [1, 5, 4]}


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 2, 3, 0)])
def test_expectation_errors_from_a_file(order):
    rows = ["Terminal,0,2", "Period 1,1,", "Period 2,0,3", "Period 3,0,2"]
    written("\n".join(["Exo,x,x", "Period (info),1,2", *(rows[at] for at in order)]), "news.csv")
    for name, expected in AFTER_THE_NEWS.items():
        close(path_of(name, LINEAR + ERRORS.format(", datafile='news.csv'")), expected)


def test_expectation_errors_from_blocks():
    news = """shocks; var x; periods 1; values 1; end;
    shocks(learnt_in=2); var x; periods 2; add 3; end; endval(learnt_in=2); x += 2; end;"""
    for name, expected in AFTER_THE_NEWS.items():
        close(path_of(name, LINEAR + news + ERRORS.format("")), expected)
    with pytest.raises(ss.ModelError, match="learnt_in needs"):
        quietly(LINEAR + news + SOLVE)


@pytest.mark.parametrize("name", ["d.csv", "d.m", "d.mat", "d.xlsx"])
@pytest.mark.parametrize(
    "statement", ["initval_file(datafile='{}'); simul(periods=4);", "simul(periods=4, datafile='{}');"]
)
def test_data_files(name, statement):

    frame = pd.DataFrame({"y": 0.0, "p": 8.0, "s": 2.0, "x": np.arange(6.0)}, range(2001, 2007))
    frame.rename(index="{}Y".format).to_csv("d.csv")
    ss.write_bank(frame, "d.xlsx")
    savemat("d.mat", {key: column.to_numpy() for key, column in frame.items()})
    written("y = zeros(6, 1);\np = y + 8; s = [2 2 2\n2 2 2]'; % two rows\ns = s(:);\nx = (0:5)';", "d.m")
    data = quietly(LINEAR + statement.format(name)).data
    close([*data.loc[1:4, "y"], data.loc[1, "s"], data.loc[4, "p"]], [1, 2, 3, 4, 1, 8])
    with pytest.raises(ss.BankError, match="needs rows 1 to 11"):
        quietly(LINEAR + statement.format(name).replace("=4", "=9"))


def test_history_and_saved_values_from_files():
    written("s,x,y,p\n1,1,0,0\n6,2,0,0\n", "past.csv")
    close(path_of("s", LINEAR + "histval_file(datafile='past.csv', first_obs=2);" + SOLVE)[0], 5)
    written("b 3\nx 2.0\nAUX_ENDO_LAG_1 0\n", "Saved.txt")
    close(path_of("y", LINEAR + "load_params_and_steady_state('Saved.txt');" + SOLVE), [6] * 4)


BOUNDED = """var i u; varexo x; parameters floor; floor = -1;
model; u = i - x; {} end;
shocks; var x; periods 1:4; values (v); end; simul(periods=4{});"""


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("[mcp='i > 0'] i = x;", [0, 0, 1, 3]),
        ("[name='rule', mcp = 'i<2'] i = x;", [-2, -0.5, 1, 2]),
        ("i = x ⟂ i > floor;", [-1, -0.5, 1, 3]),
        ("u _|_ floor < i < 2;", [-1, -0.5, 1, 2]),
    ],
)
def test_bounds(equation, expected):
    shock = "v = [-2 -0.5 1 3];\n"
    close(path_of("i", shock + BOUNDED.format(equation, ", lmmcp")), expected)
    with pytest.warns(ss.StackedSolveWarning, match="i passes its bound.*lmmcp"):
        close(ss.run_file(written(shock + BOUNDED.format(equation, ""))).data.loc[1, "i"], -2)


def test_irreversible_investment_meets_its_conditions():
    data = quietly("""var c k i mu; varexo a;
    model;
    c + i = exp(a)*k(-1)^0.3; k = 0.9*k(-1) + i;
    1/c - mu = 0.96*((0.3*exp(a(+1))*k^(-0.7) + 0.9)/c(+1) - 0.9*mu(+1));
    mu = 0 ⟂ i > 0;
    end;
    initval; k = 3; c = 1; i = 0.3; end; steady;
    shocks; var a; periods 1:3; values -0.6; end; simul(periods=80, lmmcp);""").data.loc[1:80]
    assert data["i"].min() > -1e-12 and data["mu"].min() > -1e-12 and data["mu"].max() > 0.01
    close(data["i"] * data["mu"], np.zeros(80))


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        (
            "shocks; var x; periods 9; values 1; end;" + SOLVE,
            "m.mod:9: the shock to x lies after the last period, 4",
        ),
        ("shocks; var y; periods 1; values 1; end;" + SOLVE, "y is not declared with varexo"),
        ("shocks; var x; periods 1 2; values 1; end;" + SOLVE, "2 periods or ranges, and 1 values"),
        ("endval; x = 1; end; histval; s(0) = 1; end;" + SOLVE, "histval and endval cannot be used together"),
        ("perfect_foresight_solver;", "needs a perfect_foresight_setup"),
        ("simul;", "number of periods must be given"),
        ("steady; stoch_simul(order=1);", "runs no deterministic simulation"),
        ("ramsey_model;" + SOLVE, "m.mod:9:1: ramsey_model is not supported"),
        ("estimation(datafile=d);" + SOLVE, "m.mod:9: estimation is not run"),
        ("parameters u; b = u;" + SOLVE, "m.mod:9: the parameter u has no value yet. So b is not known"),
        ("load_params_and_steady_state('none.txt');" + SOLVE, "none.txt is not beside"),
        ("steady\nsimul(periods=3);", "expected a semicolon after steady"),
    ],
)
def test_faults(statements, message):
    with pytest.raises(ss.InputError, match=message):
        quietly(LINEAR + statements)


def test_a_steady_state_file_is_refused():
    written("function ys = m_steadystate()", "m_steadystate.m")
    with pytest.raises(ss.ModelError, match=r"m_steadystate\.m"):
        ss.load_model(written(LINEAR))


def test_stochastic_statements_get_one_warning():
    text = LINEAR + "shocks; var x; stderr 1; end;\nstoch_simul(irf=4) y;\noptions_.foo = 1;" + SOLVE
    with pytest.warns(
        ss.StackedSolveWarning, match=r"stochastic shocks \(m.mod:9\), stoch_simul.*options_.foo"
    ):
        ss.run_file(written(text))


def test_check_counts_the_roots():
    with pytest.warns(
        ss.StackedSolveWarning, match="0 roots lie outside.*1 led states.*many stable solutions"
    ):
        ss.run_file(written(LINEAR.replace("0.5*p(+1)", "2*p(+1)") + "check;" + SOLVE))
    roots = quietly(LINEAR + "check;" + SOLVE).roots
    assert roots[["kind", "series"]].to_numpy().tolist() == [["stable", "s"], ["forward", "p"]]
    close(roots["modulus"], [0.5, 2])


def test_a_parameter_that_needs_the_steady_state():
    model = ss.load_model(written(GROWTH + "parameters kept; steady;\nkept = oo_.steady_state(2);"))
    close(model.parameters["kept"], steady_capital())
