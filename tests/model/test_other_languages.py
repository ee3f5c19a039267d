"""EViews' text, pyfrbus' XML and bimets' MDL on small models, whose values follow by hand."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from tests.support import close, solved, years

QUARTERS = pd.DataFrame(
    {"x": np.arange(1.0, 13), "y": 2.0, "y_a": 0.5}, pd.period_range("2019Q1", periods=12, freq="Q")
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Y:@IDENTITY @identity y = X( - 1) + x (2) ' a comment", 5 + 8),
        ("y/y(-1) = 1.5", 3),
        ("log(y/x)*100 = 100", 6 * math.e),
        ("12/y - x = -3", 4),
        ("y + y^3 = 10", 2),
        ("@PC(y) = 0.05 * -1 - -50.05", 3),
        ("y = d(x^2, 0, 1) + d(x^2, 2) + d(x, 0, 4) + _\n @pcy(x)", 11 + 2 + 4 + 200),
        ("y = @movav(x/2, 3) + @logit(0)", 3),
        ("y = @recode(x = 6 and x <> 1 or x < 0, 1, 2)", 1),
        ('y = @elem(x(-1)*x, 2019Q3) + @elem(x, "2021:01")', 6 + 9),
        ("y = @trend + 10*@trend(2020Q1) + 100*@seas(2)", 5 + 10 + 100),
        ('y = @during("2020") + 2*@during("2019q1 2020q1") + 4*(@date >= @dateval("2020:02"))', 5),
        ("dlog(y) = 0\n@ADD y y_a", 2 * math.exp(0.5)),
        ("dlog(y) = 0\n@add(v) y y_a", 2.5),
    ],
)
def test_eviews_equations(text, expected):
    found = solved(text, QUARTERS, "2020Q2", "2020Q2")
    close(found.loc["2020Q2", "y"], expected)
    assert list(found) == list(QUARTERS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y = x\nY = 2", ":2:1: y is defined twice"),
        ("y = x\n:eq_c", ":2:1: .*break the links"),
        ("y = @wobble(x)", "not a supported function"),
        ("y = x + [ar(1)=0.5]", "Error terms"),
        ("y = x\n@add z z_a", "no equation"),
        ("y = " + "(" * 300 + "x" + ")" * 300, "nested deeper"),
        ("y = " + "d(" * 30 + "x" + ", 4)" * 30, "limit"),
        ("MODEL\nIDENTITY> y\nEQ> y = x", "to a line END"),
        ("MODEL\nIDENTITY> y\nEQ> y = x(-1)\nEND", ":3:9: .*TSLAG"),
        ("MODEL\nIDENTITY> y\nEQ> y = x\nIDENTITY> y\nEQ> y = 1\nEND", "defined twice"),
        ("MODEL\nBEHAVIORAL> y\nEQ> y = a*x\nCOEF> a\nEND", "Did you mean COEFF"),
        ('<!DOCTYPE m [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><model>&b;</model>', "entities"),
        ("<model>" + "<a>" * 300, "nested deeper"),
        ("<model>\n<variable></model>", ":2: is not XML"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(ss.ModelError, match=message):
        ss.parse_model(text)


def test_a_value_at_a_date_must_be_there_and_stay():
    model, bank = ss.parse_model("y = @elem(x, 2021) + @elem(y, 2019)"), years(2019, 2021, x=1, y=1)
    with pytest.raises(ss.InputError, match="y cannot be solved for in 2019"):
        model.solve(bank, 2019, 2021)
    with pytest.raises(ss.InputError, match="change x in 2021 in the bank"):
        ss.run_scenario(model, bank, ss.Update("x", "add", 1), 2020, 2021)
    with pytest.raises(ss.BankError, match="no value for y in 2019"):
        model.solve(bank.loc[2020:], 2020, 2021)


@pytest.mark.filterwarnings("ignore:.*no assumption")
def test_time_goes_on_in_a_projection_and_a_batch():
    model, bank = ss.parse_model("y = @trend + g*@elem(g, 2019)"), years(2019, 2020, y=1, g=2)
    projected = ss.project(model, bank, {}, 2023)
    close(projected.data["y"][-3:], [6, 7, 8])
    batch = ss.run_batch(model, projected, [ss.Update("g", "add", 1)], 2021, 2023)
    close(next(iter(batch.solutions.values())).data["y"][-3:], [8, 9, 10])


def test_a_vector_needs_its_file(folder):
    Path("m.txt").write_text("y = gamma(1)*x + k")
    with pytest.warns(ss.StackedSolveWarning, match="m.txt:1: gamma .*read as a lead"):
        ss.load_model("m.txt")
    Path("coefficients.csv").write_text("vector;index;value\nGAMMA;1;0,5\nk;;2\n")
    assert ss.load_model("m.txt").parameters == {"GAMMA_1": 0.5, "k": 2}
    Path("m.txt").write_text("y = gamma(2)*x")
    with pytest.raises(ss.ModelError, match=r"has no gamma\(2\)"):
        ss.load_model("m.txt")


XML = """<model><variable><name>p</name><definition>Prices</definition>
<standard_equation><python_equation>p - p_aerr = y_p_1*p(-1)</python_equation>
<coeff><cf_name>y_p(1)</cf_name><cf_value>0.5</cf_value></coeff></standard_equation>
<mce_equation><mce_group>mcwp</mce_group><python_equation>p - p_aerr = max(y_p_1*p(1), 0)</python_equation>
<coeff><cf_name>y_p(1)</cf_name><cf_value>0.25</cf_value></coeff></mce_equation></variable></model>"""


@pytest.mark.parametrize(
    ("flags", "expected"), [("", 2), ("--expectations wp", 3), ("--expectations all", 3)]
)
def test_pyfrbus_expectations(command, flags, expected):
    Path("m.xml").write_text(XML)
    ss.write_bank(years(2019, 2021, p=[2, 0, 8], p_trac=1), "b.csv")
    done = command(f"solve m.xml b.csv --start 2020 --end 2020 --show p --json {flags}")
    assert done.json["values"]["p"]["2020"] == pytest.approx(expected)
    assert "var, all, mcwp" in command("info m.xml --expectations other").err


MDL = """MODEL
$ two cases, and names that differ in case
IDENTITY> y
IF> x > 1 & X < 9
EQ> TSDELTA(y, 2) = x
IDENTITY> y
EQ> LOG(y) = 0
IF> x <= 0
END"""


def test_bimets_conditions(either_backend):
    bank = pd.DataFrame({"y": 5.0, "x": [0, 0, 2, -1, 1], "X": 0.0}, range(1, 6))
    close(solved(MDL, bank, 3, 4)["y"][2:4], [7, 1])
    with pytest.raises(ss.SolveError):
        solved(MDL, bank, 3, 5)


def test_bimets_from_estimation_to_a_solve(command):
    Path("m.mdl").write_text(
        "MODEL\nBEHAVIORAL> y TSRANGE 2003 1 2012 1\nEQ> y = a - b*x\nCOEFF> a b\nPDL> b 1 3 F\n"
        "RESTRICT> b + LAG(b,1)\n = 3\nIV> 1\nIV> x\nIV> TSLAG(x)\nIV> TSLAG(x,2)\nEND"
    )
    x = pd.Series(np.random.default_rng(1).normal(size=14), range(2000, 2014))
    y = 4 - 2 * x - x.shift(1)
    ss.write_bank(pd.DataFrame({"x": x, "y": y.where(y.index < 2013)}), "b.csv")
    solve = "solve m.mdl b.csv --start 2013 --end 2013 --show y --json"
    assert "--coefficients" in command(solve).err
    for method in ("ols", "2sls"):
        assert command(f"estimate m.mdl b.csv * --method {method} -o c.csv").status == 0
        close(pd.read_csv("c.csv")["estimate"], [4, 2, 1, 0])
    assert command(f"{solve} --coefficients c.csv").json["values"]["y"]["2013"] == pytest.approx(y[2013])
