"""Conditional forecasts, against the closed form and Lagrange's conditions."""

import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from tests.cases import case, read_plainly
from tests.support import close, years

LINEAR = "FRML _GJ_ y = 0.5*y(-1) + 0.2*p(+1); FRML _GJ_ p = 0.3*p(-1) + 0.4*y + g;"
BANK = years(0, 7, y=1, p=2, g=1, Jy=0.1)
GOALS = pd.DataFrame({"y": [2.0, 1.5], "p": [np.nan, 3.0]}, index=[2, 4])


def closed_form(rows, wanted, weights, shocked=4):
    """The changes in Jy and Jp, from the stacked matrix over six periods."""
    lag, one = np.eye(6, k=-1), np.eye(6)
    effects = np.linalg.inv(np.block([[one - 0.5 * lag, -0.2 * lag.T], [-0.4 * one, one - 0.3 * lag]]))
    given = np.append(0.1 + 0.5 * one[0] + 0.4 * one[5], 1 + 0.6 * one[0])
    matrix, variances = (
        (rows @ effects)[:, np.r_[:shocked, 6 : 6 + shocked]],
        np.repeat(1 / np.array(weights), shocked),
    )
    return variances * (
        matrix.T @ np.linalg.solve(matrix * variances @ matrix.T, wanted - rows @ effects @ given)
    )


def changes(found):
    return (found.data.loc[1:4, ["Jy", "Jp"]] - [0.1, 0]).to_numpy().T.ravel()


@pytest.mark.parametrize("weights", [(1, 1), (4, 0.01), (1e8, 1e6)])
def test_the_closed_form(weights, either_backend):
    found = ss.conditional_forecast(
        ss.parse_model(LINEAR),
        BANK,
        GOALS,
        1,
        6,
        means="J*",
        weights=dict(zip(["Jy", "Jp"], weights, strict=True)),
    )
    expected = closed_form(np.eye(12)[[1, 3, 9]], [2, 1.5, 3], weights)
    close(changes(found), expected)
    close(found.loss, np.repeat(weights, 4) @ expected**2)


def test_a_goal_for_a_change():
    found = ss.conditional_forecast(
        ss.parse_model(LINEAR), BANK, ss.Update("dif(y)", "set", 1, 4, 4), 1, 6, means="Jy, Jp"
    )
    close(changes(found), closed_form(np.eye(12)[[3]] - np.eye(12)[[2]], [1], (1, 1)))


def test_as_many_means_as_goals_give_what_goals_and_means_do():
    model, means = ss.parse_model(LINEAR), "Jy:2, Jy:4, Jp:4"
    settings = {"terminal": "growth", "means": means}
    close(
        ss.conditional_forecast(model, BANK, GOALS, 1, 6, **settings).data,
        model.solve(BANK, 1, 6, goals=GOALS, **settings).data,
    )


def test_with_a_fix_and_a_shift():
    model = ss.parse_model("FRML _I c = a + g; FRML _I y = c + b + 2*g;")
    fixed = ss.Scenario(fix=ss.Update("c", "set", 1, 1, 1))
    found = ss.conditional_forecast(
        model, years(1, 2, a=0, b=0, g=1), years(1, 1, y=8), 1, 2, means="a, b, g:1..:shift", scenario=fixed
    )
    close(found.data[["a", "b", "g"]], [[0, 1, 3], [0, 0, 3]])
    close([found.loss, found.chosen["g"]], [5, 2])


def test_goals_that_are_learnt_period_by_period():
    model, bank = ss.parse_model("FRML _I y = y(-1) + a + b;"), years(0, 2, y=[0], a=0, b=0)
    late = ss.conditional_forecast(
        model, bank, ss.Update("y", "set", 4, 2, announced="surprise"), 1, 2, means="a, b"
    )
    close(late.data["a"], [0, 0, 2])
    each = ss.conditional_forecast(
        model, bank, ss.Update("y", "set", [2, 8], 1, announced="each_period"), 1, 2, means="a, b"
    )
    close(each.data["a"], [0, 1, 3])
    close(each.loss, 20)


@pytest.mark.parametrize(
    ("equation", "goal", "expected"),
    [
        ("(1 + a)*(1 + b)", 9, [2, 2]),
        ("log(1 + a) + log(1 + b)", 2 * np.log(0.1), None),
        ("exp(a) + b", np.e + 1 / np.e, [1, 1 / np.e]),
        ("min(a, 1) + b", 5, [1, 4]),
    ],
)
def test_nonlinear_models(equation, goal, expected):
    model = ss.parse_model(f"FRML _I y = {equation};")
    found = ss.conditional_forecast(model, years(1, 1, a=0, b=0), years(1, 1, y=goal), 1, 1, means="a, b")
    a, b = found.data.loc[1, ["a", "b"]]
    close(found.data["y"], [goal])
    if expected:
        close([a, b], expected, 1e-6)
    else:  # the point with a = b is a maximum of the size
        close(sorted([1 + a, 1 + b]), [0.5 - 0.24**0.5, 0.5 + 0.24**0.5], 1e-5)


def test_goals_out_of_reach():
    with pytest.raises(ss.SolveError, match=r"\(y in 1\). They may be out of reach"):
        ss.conditional_forecast(
            ss.parse_model("FRML _I y = exp(a) + exp(b);"),
            years(1, 1, a=0, b=0),
            years(1, 1, y=-1),
            1,
            1,
            means="a, b",
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"means": "Jy:1"}, "cannot be steered by Jy in 1"),
        ({"means": "y"}, "y cannot be a means"),
        ({"means": ""}, "need goals, and means"),
        ({"weights": {"g": 1}}, "g has a weight, but is not among the means"),
        ({"weights": {"Jy": 0}}, "must be above 0"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.conditional_forecast(ss.parse_model(LINEAR), BANK, GOALS, 1, 6, **{"means": "Jy, Jp"} | options)


def test_a_goal_that_nothing_moves_is_named():
    model = ss.parse_model("FRML _I y = a + b; FRML _I z = y(-1);")
    with pytest.raises(ss.InputError, match="independently: z in 1 cannot be steered"):
        ss.conditional_forecast(model, years(0, 1, y=0, a=0, b=0), years(1, 1, y=1, z=1), 1, 1, means="a, b")


def test_the_advice_on_unequal_counts_leads_to_the_answer(command, folder):
    (folder / "m.frm").write_text(LINEAR)
    ss.write_bank(BANK.set_axis(range(2000, 2008)), "b.csv")
    (folder / "g.csv").write_text("period,y,p\n2002,2,\n2004,1.5,3\n")
    solve = "solve m.frm b.csv --start 2001 --end 2006 -o out.csv"
    assert "add --weights equal" in command(f"{solve} --goal g.csv --means Jy,Jp,g").err
    for flag, weights in (("equal", (1, 1)), ("Jy=4,Jp=0.01", (4, 0.01))):
        assert (
            command(f"{solve} --goal g.csv --means Jy,Jp --weights {flag} --save-scenario s.toml").status == 0
        )
        assert command(f"{solve} --scenario s.toml").status == 0
        close(
            read_plainly("out.csv")["JP"].iloc[1:5],
            closed_form(np.eye(12)[[1, 3, 9]], [2, 1.5, 3], weights)[4:],
        )


@pytest.mark.filterwarnings("ignore:The paths of")
@pytest.mark.parametrize("name", ["frbus-var", "frbus-mce"])
def test_output_and_inflation_in_frbus(name):
    """The weighted changes must be a combination of the goals' rows in the multiplier matrix."""
    real = case(name)
    model, bank, year = ss.load_model(real.model_file), real.bank(), slice("2020Q1", "2020Q4")
    goals = pd.DataFrame(
        {"XGDP": bank.XGDP[year] * [0.998, 0.995, 0.992, 0.99], "PICXFE": bank.PICXFE[year] + 0.5}
    )
    deviations = pd.Series(
        {"ECO": 0.004, "ECD": 0.02, "EH": 0.03, "EBFI": 0.015, "PICXFE": 0.5, "PIECI": 0.5}
    ).add_suffix("_AERR")
    names = deviations.index.tolist()
    found = ss.conditional_forecast(
        model, bank, goals, real.start, real.end, means=names, weights=dict(deviations**-2)
    )
    close(found.data.loc[year, goals.columns], goals)
    scaled = ((found.data - bank).loc[year, names] / deviations).to_numpy().T.ravel()
    slopes = ss.multiplier_matrix(
        model, found, "XGDP:2020, PICXFE:2020", [f"{n}:2020" for n in names], real.start, real.end
    )
    rows = slopes.to_numpy() * deviations.to_numpy().repeat(4)
    close(rows.T @ np.linalg.lstsq(rows.T, scaled)[0], scaled, 1e-6, 1e-7)
    close(found.loss, scaled @ scaled)
