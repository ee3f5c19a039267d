"""Expressions where series are named, several scenarios at once, and edited models. Values follow by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from tests.support import close, years

TEXT = "VAL mpc = 0.5; FRML _GJ_D c = %mpc*y; FRML _I y = c + g; FRML _I b = b(-1) + g - t;"
MODEL, BANK = ss.parse_model(TEXT), years(2019, 2022, g=10, t=10, b=[4], y=[20], c=[10])
SPAN = "m.frm b.csv --start 2020 --end 2022"
MORE = ss.Update("g", "add", 10)


@pytest.fixture
def files(folder):
    Path("m.frm").write_text(TEXT)
    ss.write_bank(BANK, "b.csv")


@pytest.fixture(scope="module")
def base():
    return MODEL.solve(BANK, 2020, 2022)


def test_names_and_wildcards_keep_their_meaning(base):
    shocked = ss.run_scenario(MODEL, base, MORE, 2020, 2022)
    found = ss.multipliers(shocked, base, "y, J*c, 100*b/y, max(c, g), g*t, %mpc*pch(y), b[-1]")
    assert list(found) == ["y", "Jc", "100*b/y", "max(c, g)", "g*t", "%mpc*pch(y)", "b[-1]"]
    close(found.loc[2020], [20, 0, 15, 10, 100, 50, 0])


@pytest.mark.parametrize(
    ("text", "message"), [("b/yy", "no series named yy"), ("px*", "matching px"), ("b/", "expected")]
)
def test_a_wrong_expression_is_named(base, text, message):
    with pytest.raises(ss.InputError, match=message):
        ss.multipliers(base, base, text)


@pytest.mark.parametrize(
    ("text", "shown"), [("y = x", "@pc(y)"), ("MODEL\nIDENTITY> y\nEQ> y = x\nEND", "TSDELTAP(y)")]
)
def test_the_language_is_the_models(text, shown):
    bank = years(2019, 2020, x=[1, 3], y=[2, 2])
    close(ss.multipliers(ss.parse_model(text).solve(bank, 2020, 2020), bank, shown), [[50]])


def test_a_ratio_as_a_goal(base):
    goal = ss.Scenario(goals=ss.Update("b/y", "set", 0.5, 2022), means="t:2020..:shift")
    found = ss.run_scenario(MODEL, BANK, goal, 2020, 2022).data
    close(found["t"][1:], [8, 8, 8])
    assert "b/y" not in found
    close(
        MODEL.solve(BANK, 2020, 2022, goals=years(2022, 2022, **{"b/y": 0.5}), means="t").data["t"][3:], [4]
    )
    close(
        ss.project(MODEL, BANK, {"series": {"*": "constant"}}, 2022, start=2020, scenario=goal).data["t"][3:],
        [8],
    )
    relative = ss.Scenario(goals=ss.Update("dif(b)/y", "add", 0.1), means="t", name="r")
    close(ss.run_batch(MODEL, BANK, [relative, MORE], 2020, 2022).solutions["r"].data["t"][1:], [8, 8, 8])


def test_an_expression_as_a_value(base, command, files):
    close(
        ss.run_scenario(MODEL, base, ss.Update("g", "add", "0.1*y(-1)", 2021), 2020, 2022).data["y"],
        [20, 20, 24, 24],
    )
    close(ss.apply_updates(BANK, ss.Update("t", "set", "g/2", 2022))["t"], [10, 10, 10, 5])
    done = command(f"solve {SPAN} --compare --show y --json --change", "g -= y / (2 + 2) 2021..2021")
    close(list(done.json["values"]["y"].values()), [0, -50, 0])
    assert "no value in 2020-2022" in command(f"solve {SPAN} --change", "g += y 2020..2022").err


def test_sensitivities_and_quantiles_of_an_expression(folder):
    close(ss.sensitivities(MODEL, BANK, "b/y", 2020, 2020, 2020).loc[2020, ["g", "t"]], [0.03, -0.05])
    residuals = pd.DataFrame({"g": [-5.0, 5.0]})
    draws = ss.simulate_stochastic(
        MODEL, BANK, "y, b/y", 2020, 2020, residuals=residuals, draws=30, quantiles=[0, 1]
    )
    close(draws.quantiles, [[10, 30, -0.1, 0.3]])
    assert len(ss.plot(draws).axes) == 2
    assert "b/y" in draws._repr_html_()


def test_several_scenarios_in_one_table_and_one_plot():
    shocks = [ss.Scenario(MORE, name="g"), ss.Scenario(ss.Update("t", "add", 1), name="t")]
    batch = ss.run_batch(MODEL, BANK, shocks, 2020, 2022, series="b/y, b")
    close(ss.multipliers(batch, series="b").loc[2022], [30, -3])
    table = ss.multiplier_table(batch, series="b, b/y", kind="difference")
    assert list(table.index) == [("b", "g"), ("b", "t"), ("b/y", "g"), ("b/y", "t")]
    close(table.loc["b/y", "t"], [-0.05, -0.1, -0.15])
    assert [line.get_label() for line in ss.plot(batch, "b").axes[0].lines[1:]] == ["g", "t"]
    assert ss.largest_changes(batch.solutions["t"], batch.baseline).index.tolist() == ["b"]


def test_annual_views_compare_the_means_of_whole_years():
    old = pd.DataFrame({"y": np.tile([1.0, 3.0], 5)}, pd.period_range("2019Q4", periods=10, freq="Q"))
    found = ss.multipliers(old + 1, old, kind="percent", annual=True)
    assert found.index.astype(str).tolist() == ["2020", "2021"]
    close(found["y"], [50, 50])


def test_a_batch_on_the_command_line(command, files):
    changes = "--change", "g += 10", "--change", "t += 1"
    done = command(f"batch {SPAN} --show y --years --json --plot p.svg --report r.html", *changes)
    assert done.json["multipliers"]["y g add 10"] == {"1": 100, "2": 100, "3": 100}
    assert done.json["files"] == ["p.svg", "r.html"]


def test_an_edit_replaces_adds_and_drops():
    edited = MODEL.with_parameters(mpc=0.75).with_equations(
        "VAL r = 0.2; FRML _I c = %mpc*y - t; FRML _I t = %r*y;", drop="b"
    )
    assert (edited.endogenous, edited.exogenous) == (("c", "y", "t"), ("g",))
    close(edited.solve(BANK, 2020, 2020).data.loc[2020, "y"], 10 / 0.45)
    assert MODEL.endogenous == ("c", "y", "b")
    with pytest.raises(ss.ModelError, match="<new equations>:2"):
        MODEL.with_equations("\nFRML _I c = ;")


@pytest.mark.parametrize(
    ("text", "new"),
    [
        ("y = g\n@add y y_a", "y = 2*g"),
        ("MODEL\nIDENTITY> y\nEQ> y = g\nEND", "IDENTITY> y\nEQ> y = 2*g"),
        ("FRML <> y = g + y_a $", "FRML <> y = 2*g + y_a $"),
        ("var y; varexo g; parameters a; a = 2; model; y = g; end;", "y: a*g = y - y_a;"),
    ],
)
def test_an_edit_is_in_the_models_language(text, new):
    close(
        ss.parse_model(text).with_equations(new).solve(years(2020, 2020, g=1, y_a=1), 2020, 2020).data["y"],
        [3],
    )


def test_two_models_multipliers(command, files):
    new = ss.Scenario(MORE, equations="FRML _I c = 0.75*y;\n", name="new")
    new.save("new.toml")
    assert ss.load_scenario("new.toml").equations == new.equations
    edit = ss.Scenario(equations=new.equations, name="edit")
    batch = ss.run_batch(MODEL, BANK, [MORE, new, edit, ss.Scenario(drop="nothing", name="bad")], 2020, 2022)
    close(ss.multipliers(batch, series="y").loc[2020], [20, 40, 20])
    assert "nothing" in batch._repr_html_()
    done = command(f"solve {SPAN} --scenario new.toml --compare --show y --kind difference --json")
    assert done.json["values"]["y"]["2020"] == pytest.approx(40)


def test_an_edit_goes_with_other_features(base):
    edit = ss.Scenario(equations="FRML _I c = 0.75*y;", name="edit")
    close(ss.decompose_shocks(MODEL, base, [edit, MORE], "y", 2020, 2020), [[30, 30]])
    chosen = ss.optimal_policy(MODEL, base, "(y - 60)**2", 2020, 2020, instruments="g", scenario=edit)
    close(chosen.data.loc[2020, "g"], 15, rtol=1e-6)
    goals = years(2020, 2020, **{"c/t": 6})
    found = ss.conditional_forecast(MODEL, base, goals, 2020, 2020, means="g", scenario=edit)
    close(found.data.loc[2020, "g"], 20, rtol=1e-6)


def test_an_expression_is_an_outcome_of_a_matrix_and_of_a_decomposition():
    model = ss.parse_model("FRML _I y = 2*g; FRML _I b = x + 1;")
    bank = years(2020, 2021, g=5, x=3)
    matrix = ss.multiplier_matrix(model, bank, "100 * b/y:2021, y:2020 b:2021", "g:2021, x:2021", 2020, 2021)
    assert matrix.index.tolist() == [("100 * b/y", "2021"), ("y", "2020"), ("b", "2021")]
    close(matrix, [[-8, 10], [0, 0], [0, 1]])
    assert len(ss.multiplier_matrix(model, bank, "y* b:2021", "g", 2020, 2021)) == 3
    shocks = [ss.Update("g", "add", 5), ss.Update("x", "add", 4)]
    close(ss.decompose_shocks(model, bank, shocks, "b/y", 2020, 2021), [[-0.3, 0.3]] * 2)
