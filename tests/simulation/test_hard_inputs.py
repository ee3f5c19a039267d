"""Inputs of the kinds that users of other solvers report trouble with."""

import numpy as np
import pytest
from scipy.optimize import brentq

import stackedsolve as ss
from tests.support import close, solved, years

pytestmark = pytest.mark.usefixtures("either_lu")


@pytest.mark.parametrize(("terminal", "expected"), [("data", 3.5), ("const", 3.0), ("growth", 4 / 3)])
def test_one_period_with_leads(terminal, expected):
    # With growth, y(+1) = y**2/y(-1), and 4/3 is the root of y = y**2/4 + 8/9 nearest the start.
    text = "FRML _I y = 0.5*y(+1) + 0.25*y(-1) + g;"
    bank = years(0, 2, y=[2, 1, 4], g=7 / 18 if terminal == "growth" else 1)
    close(solved(text, bank, 1, 1, terminal=terminal).loc[1, "y"], expected)


def test_a_horizon_shorter_than_the_longest_lag_and_lead():
    bank = years(0, 20, y=np.arange(21))
    close(solved("FRML _I y = y(-9) + y(-1) + 0.1*y(+8);", bank, 10, 11).loc[10:11, "y"], [11.8, 15.7])


def test_data_longer_than_the_horizon_are_left_alone():
    bank = years(1900, 2200, y=np.arange(301), g=[np.nan] * 120 + [1, 1], other=np.nan)
    found = solved("FRML _I y = 0.5*y(+1) + g;", bank, 2020, 2021)
    close(found["y"], [*range(120), 32, 62, *range(122, 301)])


@pytest.mark.parametrize("coefficient", ["0", "b"])
@pytest.mark.parametrize("terminal", [None, "const"])
def test_a_lead_whose_coefficient_is_zero(coefficient, terminal):
    text = f"FRML _I y = {coefficient}*y(+1) + 0.5*y(-1);"
    close(solved(text, years(0, 3, y=[8], b=0), 1, 3, terminal=terminal)["y"], [8, 4, 2, 1])


def test_a_singular_period_in_a_regular_system():
    found = solved("FRML <ENDO=y> y(+1) + y(-1) = g $", years(0, 5, y=[1, 0, 0, 0, 0, 2], g=10), 1, 4)
    close(found["y"], [1, 2, 9, 8, 1, 2])


@pytest.mark.parametrize(
    ("equation", "expected"),
    [("LOG(y) = -12", np.exp(-12)), ("y**0.3 = 0.01", 0.01 ** (1 / 0.3)), ("SQRT(y) + y = 0.0101", 1e-4)],
)
def test_a_full_step_would_leave_the_domain(equation, expected):
    close(solved(f"FRML <ENDO=y> {equation} $", years(0, 3, y=10), 1, 3)["y"][1:], expected, atol=0)


def test_tiny_and_huge_series_side_by_side():
    text = "FRML _I small = 1e-7*(big/1e13)**0.5; FRML _I big = g + 1e13*(small/1e-7)**0.4;"
    root = brentq(lambda big: big - 2 - big**0.2, 1, 10, xtol=1e-15)
    found = solved(text, years(0, 3, small=1e-7, big=1e13, g=2e13), 1, 3)
    close(found.loc[3, ["small", "big"]], [1e-7 * root**0.5, 1e13 * root], rtol=1e-10, atol=0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("FRML <> y = RECODE(g >= 1, 5, 7) $", 5),
        ("FRML <> y = RECODE(g > 1, 5, 7) $", 7),
        ("FRML <> y = MAX(0.5*y + g, 2) $", 2),
        ("FRML <> y = RECODE(y > 2, 0.5*y + g, 0.25*y + 1.5) $", 2),
        ("FRML <> y = 2 + 0.5*ABS(y - 2) $", 2),
    ],
)
@pytest.mark.parametrize("start", [0, 2, 9])
def test_a_condition_on_its_tie(text, expected, start):
    close(solved(text, years(0, 1, y=start, g=1), 1, 1).loc[1, "y"], expected)


def test_nan_in_a_branch_not_taken():
    text = "FRML <> x = g + 0.5*y $ FRML <> y = RECODE(x > 0, LOG(x), 0.5*x) $"
    close(solved(text, years(0, 1, x=1, y=0, g=-3), 1, 1).loc[1, ["x", "y"]], [-4, -2])


@pytest.mark.parametrize(
    "bound",
    [
        "FRML <> i = MAX(0, 1 + 1.5*y) $",
        "FRML <> i = MAX(1 + 1.5*y, 0) $",
        "FRML <ENDO=i> MAX(0, 1 + 1.5*y) = i $",
        "FRML <ENDO=i> MIN(i, i - 1 - 1.5*y) = 0 $",
        "FRML <ENDO=i> 0 = MIN(i - 1 - 1.5*y, i) $",
    ],
)
def test_a_lower_bound_on_either_side(bound):
    shocks = np.array([0, -4, -4, -4, -1, 0, 0, 0.0])
    expected = np.zeros(8)
    for t in range(6, 0, -1):
        free = (0.5 * expected[t + 1] + shocks[t]) / 2.5
        expected[t] = free if 1 + 1.5 * free >= 0 else 0.5 * expected[t + 1] + 1 + shocks[t]
    found = solved(bound + "FRML <> y = 0.5*y(+1) - (i - 1) + e $", years(0, 7, y=0, i=1, e=shocks), 1, 6)
    close(found["y"], expected)
    close(found["i"], np.maximum(0, 1 + 1.5 * expected))


def test_a_permanent_shock_with_old_terminal_values_warns():
    model, bank = ss.parse_model("FRML _I p = 0.8*p(+1) + d;"), years(1, 41, p=5, d=2)
    with pytest.warns(
        ss.StackedSolveWarning, match="paths of p bend to meet the bank's terminal values in 41"
    ):
        model.solve(bank, 1, 40)
    close(model.solve(bank, 1, 40, terminal="const").data["p"][:40], 10)


@pytest.mark.parametrize("poor", [0.0, -5.0, 1e-9, 1e12, np.nan])
def test_poor_start_values(poor):
    text = (
        "FRML _I y = c + g; FRML _I log(c) = 0.5*log(y) + 0.25*log(c(-1)) + 0.25*log(c(+1)) - 0.5*log(1.25);"
    )
    bank = years(0, 31, y=poor, c=[80, *[poor] * 30, 80], g=20)
    close(solved(text, bank, 1, 30).loc[1:30, "y"], 100)
