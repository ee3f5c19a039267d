import math
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

import stackedsolve as ss
from tests.support import close, solved, years

BANK = years(2016, 2023, x=[1, 2, 4, 8, 16, 32, 64, 128], a=2, b=3, y=10)


def value(expression, dialect):
    model = ss.parse_model(f"FRML _I y = {expression} $", dialect=dialect)
    return model.solve(BANK, 2020, 2020).data.loc[2020, "y"]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1. + .5 + 1e-3 + 1.5E+2", 151.501), ("a*-b", -6), ("a**-b", 1 / 8), ("a^b", 8), ("0 - a**2", -4),
        ("x/a/a - b - 1", 0), ("-7 % b", -1), ("X[-1] + x(+1)", 40), ("x(-0.25)", 14), ("x(-1.25)", 7),
        ("x(+0.5)", 24), ("dif(a*x)", 16), ("diff(dif(x))", 4), ("dlog(x/a)", math.log(2)),
        ("pch(x + 2)", 80),
        ("lag(a*x(-1), 2)", 4), ("movsum(x, 3)", 28), ("movavg(dif(x), 2)", 6), ("pow(a, b) + abs(a - b)", 9),
        ("min(a, b) + 10*max(a, b)", 32), ("exp(log(b))", 3), ("exp(-1)", 1 / math.e),
        ("a /* one /* two */ three */ + b // four\n + 1 () five\n", 6), ("a\xa0+ \xadb", 5),
        ("CES_UC(a, b, 0.25, 2)", 1 / (0.25 / 2 + 0.75 / 3)),
        ("a*CES_FACTOR1(x, a, b, 1.3, 0.2, 0.6) + b*CES_FACTOR2(x, a, b, 1.3, 0.2, 0.6)"
         " - CES_COSTS(x, a, b, 1.3, 0.2, 0.6)", 0),
    ],
)  # fmt: skip
def test_gekko_expressions(expression, expected):
    close(value(expression, "gekko"), expected)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("-a**2", -4), ("a**b**a", 512), ("-7 % b", 2), ("+a - -b", 5), ("FLOAT(1 <= a <= b)", 1),
        ("(1 < b < a) + 10*(a == 2) + 100*(a != 2)", 10), ("RECODE(a > b, 5, 7)", 7), ("MAX(1, b, a)", 3),
        ("SUM_EXCEL(a, b, x)", 21), ("SQRT(x) + TANH(a) + ERF(1/a)", 4 + math.tanh(2) + math.erf(0.5)),
        ("LOGIT(1/b)", math.log(0.5)), ("LOGIT_INVERSE(a)", 1 / (1 + math.exp(-2))),
        ("NORMCDF(a, 1, b)", NormalDist(1, 3).cdf(2)), ("NORM.PPF(1/x)", NormalDist().inv_cdf(1 / 16)),
        ("LOGIT_INVERSE(-51*a)", 0), ("a £ a comment\n + b", 5),
    ],
)  # fmt: skip
def test_modelflow_expressions(expression, expected):
    close(value(expression, "modelflow"), expected)


@pytest.mark.parametrize(("expression", "expected"), [("-a**2", 4), ("a**b**a", 64)])
def test_gekkos_ambiguous_forms_follow_gekko_and_warn(expression, expected):
    with pytest.warns(ss.StackedSolveWarning, match="<text>:1: .*Add brackets"):
        close(value(expression, "gekko"), expected)


@pytest.mark.parametrize(
    ("left", "level"),
    [("y", 2), ("log(y)", math.exp(2)), ("dlog(y)", 10 * math.exp(2)), ("dif(y)", 12), ("pch(y)", 10.2)],
)
@pytest.mark.parametrize("code", ["_GJ_D", "_GJDD", "_GJRD"])
def test_terms_attach_to_the_level_and_are_reversed(left, level, code):
    term = code[2:4].rstrip("_") + "y"
    found = solved(f"FRML {code} {left} = a;", BANK.assign(**{term: 0.5}, Dy=0.25, Zy=7), 2020, 2020).loc[
        2020
    ]
    expected = 0.75 * (1.5 * level if term == "JRy" else level + 0.5) + 0.25 * 7
    close(
        found[["y", "Zy", term]],
        [expected, expected, expected / level - 1 if term == "JRy" else expected - level],
    )


def test_absent_terms_count_as_zero_and_are_created():
    found = solved("FRML _SJRD y = a;", BANK, 2020, 2020).loc[2020]
    close(found[["y", "JRy", "Dy", "Zy"]], [2, 0, 0, 2])


def test_an_exogenised_path_is_reproduced_once_the_switch_is_off():
    text = "FRML _SJRD dlog(y) = 0.1*dlog(c); FRML _I c = y + x;"
    held = solved(text, BANK.assign(c=18, Dy=1, Zy=np.arange(8) + 11), 2020, 2023)
    close(solved(text, held.assign(Dy=0), 2020, 2023).loc[2020:, "y"], [15, 16, 17, 18])


def test_a_switch_without_a_target_gives_zero_and_a_warning():
    with pytest.warns(ss.StackedSolveWarning, match="y: exogenised"):
        assert solved("FRML _G__D y = a;", BANK.assign(Dy=1), 2020, 2020).loc[2020, "y"] == 0


def test_after_equations_feed_the_next_period_but_not_their_own():
    text = "FRML _I y = r + r(-1); FRML Y r = t + 1; FRML T t = 2*y;"
    found = solved(text, years(2019, 2021, r=1), 2020, 2021)
    close(found.loc[2020:, ["y", "t", "r"]], [[2, 4, 5], [6, 12, 13]])


def test_predict_equations_are_not_run():
    with pytest.warns(ss.StackedSolveWarning, match="does not run the equations for a"):
        assert solved("FRML P a = 100; FRML _I y = a;", BANK, 2020, 2020).loc[2020, "y"] == 2


@pytest.mark.parametrize(("frequency", "lag"), [("Y", 1), ("Q", 4), ("M", 12)])
def test_yearly_functions_follow_the_frequency(frequency, lag):
    bank = pd.DataFrame(
        {"x": np.arange(30.0) ** 2, "y": 1.0}, pd.period_range("2000", periods=30, freq=frequency)
    )
    found = solved("FRML _I dify(y) = dify(x);", bank, bank.index[20], bank.index[20])
    assert found["y"].iloc[20] == 1 + 400 - (20 - lag) ** 2


def test_a_whole_gekko_file_in_cp1252(folder):
    text = (
        "// Info: Prøve\r\nFRML _I y = %k*x(-%n) $$\r\nAFTER $\r\nFRML GZ z = y + 1;\r\nVAL k = -0.5; "
        "VAL %n = 2;\r\n"
        "RUNBEFORE;\r\nseries x = 1;\r\nVARLIST$\r\ny\r\nLøn på årsbasis\r\nkr.\r\n-----\r\n"
    )
    (folder / "m.frm").write_bytes(text.encode("cp1252"))
    (folder / "varlist.dat").write_text("x\nInput\n---\n")
    model = ss.load_model("m.frm")
    assert model.descriptions == {"y": "Løn på årsbasis", "x": "Input"}
    close(model.solve(BANK, 2020, 2020).data.loc[2020, ["y", "z"]], [-2, -1])


@pytest.mark.parametrize("text", ["FRML <ENDO=y> y**3 + y = 15*a $", "FRML <> y___RES = y**3 + y - 15*a $"])
def test_implicit_equations(text):
    close(solved(text, BANK, 2020, 2020).loc[2020, "y"], 3)


def test_modelflow_tags_never_add_terms():
    with pytest.warns(ss.StackedSolveWarning, match="not in the text"):
        model = ss.parse_model("FRML <_DJRD,JR,EXO> y = a $")
    assert model.exogenous == ("a",)


def test_calc_add_factor_runs_where_the_series_is_fixed():
    text = "FRML <STOC> Y = (A + Y_A)*(1 - Y_D) + Y_X*Y_D $ FRML <CALC_ADD_FACTOR> Y_A = Y - A $"
    found = solved(text, years(2020, 2021, A=2, Y_A=1, Y_D=[1, 0], Y_X=7), 2020, 2021)
    close(found[["Y", "Y_A"]], [[7, 5], [3, 1]])


def test_a_sum_of_ten_thousand_terms():
    names = [f"x{number}" for number in range(10_000)]
    bank = pd.DataFrame([np.arange(10_000.0)], [2020], names)
    assert solved(f"FRML _I y = {' + '.join(names)};", bank, 2020, 2020).loc[2020, "y"] == 49_995_000


def test_names_match_in_any_case_and_keep_the_banks_spelling():
    found = solved("FRML _I FY = 2*Løn;", years(2020, 2020, fY=0, LØN=3), 2020, 2020)
    assert found.to_dict("list") == {"fY": [6], "LØN": [3]}


def test_the_normal_quantile_keeps_its_digits_in_the_tails_and_the_middle():
    shares = [1e-300, 1e-17, 1e-12, 1e-6, 0.3, 0.5 + 1e-12, 1 - 1e-12]
    close(solved("FRML <> y = NORM.PPF(p) $", years(1, 7, p=shares), 1, 7)["y"], ndtri(shares), 1e-14, 0)


def test_a_lag_of_a_relative_term_where_the_equation_gives_zero():
    found = solved("FRML _GJR y = x; FRML _I v = 1 + JRy(-1);", years(0, 3, x=[0, 0, 1, 1]), 1, 3)
    close(found.loc[1:, ["y", "v"]].T, [[0, 1, 1], [1, 1, 1]])


def test_a_fix_holds_where_the_models_own_switch_works_in_logs():
    text = "FRML <> LOG(y) = a*(1 - y_D) + y_X*y_D $"
    found = solved(text, years(1, 1, a=1, y_D=0, y_X=0), 1, 1, fix=years(1, 1, y=5))
    close(found[["y", "y_D"]], [[5, 0]])
