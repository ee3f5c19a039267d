import numpy as np
import pytest

import stackedsolve as ss
from tests.support import close, years

pytestmark = pytest.mark.filterwarnings("ignore:The paths of")
NONLINEAR = "FRML _I y = 0.3*y(+1)**0.9 + 0.4*y(-1) + g*t(+1)**0.5 + g(-1); FRML _I z = log(y) + 0.1*z(+2);"


def test_a_product_is_split_evenly():
    model, bank = ss.parse_model("FRML _I v = p*q;"), years(1, 2, p=[2, 3], q=[10, 14], v=[20, 43])
    found = ss.decompose_equation(model, bank, "v", 2, 2)
    close(found.loc[2, ["p", "q", "[residual]"]], [12, 10, 1])


@pytest.mark.parametrize("text", ["FRML <> y = MAX(a, b) + (a > 2) $", "FRML <ENDO=y> y**2 = a*b $"])
def test_parts_sum_to_the_change_across_kinks_and_in_implicit_equations(text):
    model = ss.parse_model(text)
    old, new = (model.solve(years(1, 1, y=1, a=a, b=b), 1, 1) for a, b in ((1, 2), (5, 3)))
    found = ss.decompose_equation(model, new, "y", 1, 1, baseline=old)
    assert list(found.columns) == ["a", "b"]
    close(found.sum(axis=1), new.data["y"] - old.data["y"])


def test_shocks_get_their_shapley_values():
    shocks = [ss.Scenario(ss.Update("p", "add", 1), name="price"), ss.Update("q", "add", 4)]
    found = ss.decompose_shocks(ss.parse_model("FRML _I v = p*q;"), years(1, 1, p=2, q=10), shocks, "v", 1, 1)
    assert found.round(9).to_dict("list") == {"price": [12], "q add 4": [10]}


def test_many_shocks_still_sum_to_their_joint_effect():
    model, bank = ss.parse_model(NONLINEAR), years(0, 12, y=5, z=1, g=1, t=1)
    shocks = [ss.Update("gt"[period % 2], "add", 0.5, period, period) for period in range(1, 9)]
    joint = ss.multipliers(ss.run_scenario(model, bank, shocks, 1, 10), model.solve(bank, 1, 10), "z")
    close(ss.decompose_shocks(model, bank, shocks, "z", 1, 10).sum(axis=1), joint["z"])


@pytest.mark.parametrize("terminal", ["data", "const", "growth"])
def test_derivatives_match_solving_again(terminal, either_lu):
    model, bank = ss.parse_model(NONLINEAR), years(0, 10, y=5, z=2, g=1, t=1.01 ** np.arange(11))
    if terminal != "data":
        bank = bank.loc[:8]
    gradient = ss.sensitivities(model, bank, "z", 5, 1, 8, terminal=terminal)
    matrix = ss.multiplier_matrix(model, bank, "z", "g,t", 1, 8, terminal=terminal)
    for name, period in [(name, period) for name in "gt" for period in range(9)]:
        up, down = (
            model.solve(
                ss.apply_updates(bank, ss.Update(name, "add", h, period, period)), 1, 8, terminal=terminal
            )
            for h in (1e-4, -1e-4)
        )
        slopes = (up.data - down.data).loc[1:8, "z"] / 2e-4
        close(gradient.loc[period, name], slopes[5], rtol=1e-5, atol=1e-7)
        if period:
            close(matrix[name, str(period)], slopes, rtol=1e-5, atol=1e-7)


def test_the_multiplier_of_a_permanent_shift():
    model = ss.parse_model("FRML _I y = 0.5*y(-1) + g;")
    close(ss.multiplier_matrix(model, years(0, 3, y=2, g=1), "y", "g:2..:shift", 1, 3), [[0], [1], [1.5]])


def test_sensitivities_reach_through_a_lagged_y_equation():
    model = ss.parse_model("FRML _I c = 0.5*w(-1) + g; FRML Y w = c + h;")
    found = ss.sensitivities(model, years(0, 3, c=2, w=2, g=1, h=0), "c", 2, 1, 3)
    close(found.loc[0:2, ["w", "g", "h"]].T, [[0.25, 0, 0], [0, 0.5, 1], [0, 0.5, 0]])
