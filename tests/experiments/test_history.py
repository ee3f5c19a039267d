import numpy as np
import pytest

import stackedsolve as ss
from tests.support import close, years

DATA = years(0, 4, y=[4, 5, 7, 6, 9], x=[1, 2, 2, 3, 1])


def test_residuals():
    model = ss.parse_model("FRML _GJ_ y = y(-1) + x;")
    close(ss.residuals(model, DATA.assign(Jy=1), 1, 4)["y"], [-2, -1, -5, 1])


@pytest.mark.parametrize(
    ("text", "term", "expected"),
    [
        ("FRML _GJ_ log(y) = x;", "Jy", lambda y, x, lag: y - np.exp(x)),
        ("FRML _SJRD dlog(y) = 0.1*x;", "JRy", lambda y, x, lag: y / lag / np.exp(0.1 * x) - 1),
        ("FRML _GJD dif(y) = x;", "JDy", lambda y, x, lag: y - lag - x),
        ("FRML <> DLOG(y) = 0.1*x + y_A $", "y_A", lambda y, x, lag: np.log(y / lag) - 0.1 * x),
        ("FRML <> y = 0.1*y(+1) + x + y_AERR $", "y_AERR", lambda y, x, lag: y - 0.1 * y.shift(-1) - x),
    ],
)
def test_fitted_add_factors_reproduce_the_bank(text, term, expected):
    model = ss.parse_model(text)
    fitted = ss.fit_add_factors(model, DATA, 1, 3)
    close(fitted.loc[1:3, term], expected(DATA["y"], DATA["x"], DATA["y"].shift()).loc[1:3])
    fitted.loc[1:3, "y"] = np.nan
    close(model.solve(fitted, 1, 3).data["y"], DATA["y"])


def test_a_pattern_names_other_add_factors_and_broken_identities_are_reported():
    model = ss.parse_model("FRML _I y = x + V_y; FRML _I x = 1;")
    with pytest.warns(ss.StackedSolveWarning, match="x do not hold"):
        close(ss.fit_add_factors(model, DATA, 1, 2, pattern="V_*").loc[1:2, "V_y"], [3, 5])


@pytest.mark.parametrize(
    ("options", "errors"),
    [({}, [2, 3]), ({"static": True}, [2, 1]), ({"zero_add_factors": True}, [1, 1])],
)
def test_ex_post_scores(options, errors):
    found = ss.ex_post(ss.parse_model("FRML _GJ_ y = y(-1) + x;"), DATA.assign(Jy=1), 1, 2, **options)
    errors = np.array(errors)
    close(
        found.loc["y"],
        [np.mean(errors**2) ** 0.5, 100 * np.mean((errors / [5, 7]) ** 2) ** 0.5, errors.mean()],
    )


@pytest.mark.parametrize(("right", "expected"), [("a + b", -1), ("3", -1), ("a - b + 1 + 4e-3", -2e-3)])
def test_a_relative_residual_counts_every_term(right, expected):
    found = ss.residuals(
        ss.parse_model(f"FRML _I x = {right};"), years(1, 1, x=0, a=1, b=2), 1, 1, relative=True
    )
    close(found, expected)


def test_fitting_with_a_lag_of_the_add_factor():
    model = ss.parse_model("FRML _SJ_ c = g + 0.5*Jc(-1);")
    close(ss.fit_add_factors(model, years(0, 3, c=[1, 2, 3, 4], g=1, Jc=0), 1, 3)["Jc"], [0, 1, 1.5, 2.25])
