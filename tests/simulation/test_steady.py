"""Steady states in any language, and last periods that leave something open."""

import numpy as np
import pytest

import stackedsolve as ss
from tests.support import close, years


def steady(text, values, *period, **options):
    return ss.steady_state(ss.parse_model(text), values, *period, **options)


def test_from_a_bank_with_absent_terms_and_guesses():
    text = "FRML _GJ_D dlog(c) = 0.5*log(0.8*y(-1)/c(-1)); FRML _I y = c + g;"
    close(steady(text, years(1, 2, g=[10, 20]), 1)[["c", "y", "g"]], [40, 50, 10])


def test_a_step_that_later_periods_read():
    close(steady("FRML _I y = 0.5*z(-1) + g; FRML Y z = y + 2;", {"g": 1})[["y", "z"]], [4, 6])


def test_a_unit_root_stays_at_its_guess():
    with pytest.warns(ss.StackedSolveWarning, match="level of b open"):
        found = steady("FRML _I b = b(-1) + y - 3; FRML _I y = 0.5*y(-1) + g;", {"b": 7, "y": 1, "g": 1.5})
    close(found[["b", "y"]], [7, 3])


@pytest.mark.parametrize(
    "equation", ["b = b(-1) + 1", "dlog(b) = 0.02", "b = b(-1) + 1/b", "b = exp(b(-1))", "b = log(-1 - b*b)"]
)
def test_a_failure_names_the_equation(equation):
    with pytest.raises(ss.SolveError, match=r"b \(<text>:2\)") as failure:
        steady(f"FRML _I y = 0.5*y(-1) + 1;\nFRML _I {equation};", {"b": 1, "y": 1})
    assert "the steady state" in str(failure.value)


def test_continuation_keeps_to_its_branch_and_stops_at_a_fold():
    text = "VAL a = 0; FRML _I x = x(-1) + (x - %a)**2 - g;"
    close(steady(text, {"x": 1, "g": 1}, towards={"a": 5})["x"], 6)
    with pytest.raises(ss.SolveError, match=r"got (49|50)% of the way. The last steady state is at g = "):
        steady(text, {"x": 1, "g": 1}, towards={"g": -1})


@pytest.mark.parametrize(
    ("towards", "message"), [({"x": 1}, "no input or parameter"), ({"g": "a"}, "a number")]
)
def test_bad_targets(towards, message):
    with pytest.raises(ss.InputError, match=message):
        steady("FRML _I x = g;", {"g": 1}, towards=towards)


def test_an_equation_with_only_leads_leaves_the_last_period_open(either_lu):
    """Capital is chosen so that its next return is r. Nothing ties down the last period's."""
    model = ss.parse_model("FRML <ENDO=k> m(+1) = r(+1) $ FRML <> m = 1/k(-1) $")
    bank = years(0, 9, k=10, m=0.1, r=[0.1, 0.1, 0.1, 0.2, *[0.1] * 6])
    with pytest.warns(ss.StackedSolveWarning, match="do not determine k, so the path is one of many in 8"):
        close(model.solve(bank, 1, 8).data["k"], [10, 10, 5, *[10] * 7])
    with pytest.raises(ss.SolveError):
        model.solve(bank.assign(m=0.3), 1, 8)


def test_freedom_that_reaches_the_first_period_is_an_error():
    model = ss.parse_model("FRML <ENDO=k> m(+1) = 1 $ FRML <> m = k(-1) $ FRML <> p = p(+1) + k $")
    with pytest.raises(ss.SolveError, match="singular"):
        model.solve(years(0, 9, k=1, m=1, p=np.arange(10.0)), 1, 8)
