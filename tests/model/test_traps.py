"""Text that means something else than its author thinks gets a word, whose advice gives the right result."""

import re

import pytest

import stackedsolve as ss
from tests.support import close, solved, years

pytestmark = pytest.mark.filterwarnings("error::stackedsolve.StackedSolveWarning")


@pytest.mark.parametrize(
    ("text", "call"),
    [("FRML _I exp = 1.02*exp(-1);", "exp(-1)"), ("FRML <> EXP = 1.02*EXP(-1) $", "EXP(-1)"),
     ("FRML <> ABS = 1.02*ABS(-1) $", "ABS(-1)"), ("FRML _I log = 1.02*log(-1);", "log(-1)")],
)  # fmt: skip
def test_a_series_named_like_a_function(text, call):
    with pytest.warns(ss.StackedSolveWarning, match="<text>:1: .* is read as the function") as caught:
        ss.parse_model(text)
    advised, name = re.search(r"write (.*)\.$", str(caught[0].message))[1], call[:3]
    close(solved(text.replace(call, advised), years(0, 0, **{name: 500}), 1, 1).loc[1, name], 510)


def test_such_a_series_that_only_the_bank_shows():
    model = ss.parse_model("FRML _I y = exp(-1);")
    close(model.solve(years(0, 1, y=0), 1, 1).data.loc[1, "y"], 0.36787944117144233)
    with pytest.warns(ss.StackedSolveWarning, match=r"write exp\[-1\]"):
        model.solve(years(0, 1, exp=500), 1, 1)


@pytest.mark.parametrize("text", ["FRML _I C = c*Y;", "FRML _I S = Y - c*C;", "FRML <ENDO=K> K = k*Y $"])
def test_two_spellings_in_one_equation(text):
    with pytest.warns(ss.StackedSolveWarning, match="in this equation are one series"):
        ss.parse_model(text)


def test_other_spellings_in_lags_and_other_equations_are_usual():
    assert ss.parse_model("FRML _I fY = fy(-1) + C; FRML _I c = FY;").endogenous == ("fY", "c")


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("FRML <> k(+1) = 0.9*k + i $", "k = 0.9*k(-1) + i(-1)"),
        ("FRML _I k[+1] = 0.9*k + i;", "k = 0.9*k(-1) + i(-1)"),
        ("FRML _I dif(k(+1)) = i - 0.1*k;", "dif(k) = i(-1) - 0.1*k(-1)"),
    ],
)
def test_a_lead_on_the_left(text, advice):
    with pytest.raises(ss.ModelError, match=f"period that it determines: {re.escape(advice)}\n"):
        ss.parse_model(text)
    close(solved(f"FRML _I {advice};", years(0, 2, k=1, i=1), 1, 2)["k"], [1, 1.9, 2.71])


def test_a_lead_on_the_left_of_an_implicit_equation():
    with pytest.warns(ss.StackedSolveWarning, match=r"solved backwards .* k = 0\.9\*k\(-1\) \+ i\(-1\)"):
        ss.parse_model("FRML <ENDO=k> k(+1) = 0.9*k + i $")
