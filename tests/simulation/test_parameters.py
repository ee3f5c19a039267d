import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pandas as pd
import pytest

import stackedsolve as ss
from stackedsolve.jacobian import tape
from stackedsolve.model.languages import grammar
from tests.support import close, years

TEXT = """VAL MPC = 0.5; VAL tax = 0.2; VAL n = 1;
FRML _I y = c + g(-%n); FRML _GJ_ c = %mpc*(1 - %tax)*y; FRML T tax = %tax*y;"""
BANK = years(0, 3, g=6, y=1, c=1)


def output(model):
    return model.solve(BANK, 1, 3).data.loc[3, "y"]


def test_parameters_change_in_a_new_model_and_not_in_the_old():
    model = ss.parse_model(TEXT)
    other = model.with_parameters({"%tax": 0.0}, mpc=0.75)
    assert model.parameters == {"MPC": 0.5, "tax": 0.2, "n": 1}
    assert other.parameters == {"MPC": 0.75, "tax": 0, "n": 1}
    close([output(other), output(model), output(other.with_parameters(tax=0.2))], [24, 10, 15])
    assert model.exogenous == ("g", "Jc")
    assert list(other.solve(BANK, 1, 3).data) == ["g", "y", "c", "tax", "Jc"]


def test_new_values_neither_parse_nor_compile(monkeypatch):
    model = ss.parse_model(TEXT)
    output(model)
    monkeypatch.setattr(grammar.Parser, "parse", None)
    monkeypatch.setattr(tape.Tape, "__init__", None)
    close(output(model.with_parameters(mpc=0.625)), 12)


def test_every_feature_sees_the_new_values():
    model = ss.parse_model(TEXT).with_parameters(mpc=0.625)
    solution = model.solve(BANK, 1, 3)
    close(solution.data.loc[3, "tax"], 2.4)
    close(ss.residuals(model, BANK, 1, 1)["c"], 0.5)
    close(ss.fit_add_factors(model, BANK.assign(c=4, y=10), 1, 1).loc[1, "Jc"], -1)
    close(ss.sensitivities(model, BANK, "y", 2, 1, 3).loc[1, "g"], 2)
    close(model.submodel("c").solve(BANK, 1, 1).data.loc[1, "c"], 0.5)
    close(ss.balanced_growth(model, BANK, {"series": {"g": "constant"}}).table.loc["y", "level"], 12)
    close(ss.decompose_equation(model, solution, "c", 1, 1).loc[1, "y"], 5.5)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        batch = ss.run_batch(model, BANK, [ss.Update("g", "add", 1)], 1, 3, executor=executor)
    close(batch.solutions["g add 1"].data.loc[3, "y"], 14)


def test_the_derivative_by_a_parameter():
    found = ss.multiplier_matrix(ss.parse_model(TEXT), BANK, "y:2", "%mpc, %tax", 1, 3)
    close(found, [[6 * 0.8 / 0.6**2, -6 * 0.5 / 0.6**2]])


def test_yearly_functions_keep_their_parameters():
    model = ss.parse_model("VAL a = 1; FRML _I dify(y) = %a;").with_parameters(a=3)
    bank = pd.DataFrame({"y": [1.0, 2, 3, 4, 0]}, pd.period_range("2020Q1", periods=5, freq="Q"))
    close(model.solve(bank, "2021Q1", "2021Q1").data["y"].iloc[-1], 4)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"mcp": 1}, "no parameter named mcp. Did you mean MPC"),
        ({"mpc": "1"}, "expected a number"),
        ({"mpc": float("nan")}, "expected a number"),
        ({"mpc": 1, "MPC": 2}, "given twice"),
        ({"n": 2}, "n counts periods"),
    ],
)
def test_bad_values_are_named(values, message):
    with pytest.raises(ss.InputError, match=message):
        ss.parse_model(TEXT).with_parameters(**values)
