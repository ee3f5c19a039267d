"""News together with the other options, against closed forms."""

import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from tests.support import close, solved, years

FORWARD = ss.parse_model("FRML _I p = 0.5*p(+1) + e;")
CALM = years(0, 11, p=0, e=0)


def surprise(series, operation, value, start, end=None):
    return ss.Update(series, operation, value, start, end, announced="surprise")


@pytest.mark.parametrize(
    ("announced", "prices", "means"),
    [
        (None, [0.25, 0.5, 1, 1, 1, 0], [0, 0, 0.5, 0.5, 1, 0]),
        (2, [0, 0.5, 1, 1, 1, 0], [0, 0, 0.5, 0.5, 1, 0]),
        ("surprise", [0, 0, 1, 1, 1, 0], [0, 0, 0.5, 0.5, 1, 0]),
        ("each_period", [0, 0, 1, 1, 1, 0], [0, 0, 1, 1, 1, 0]),
    ],
)
def test_a_goal_that_is_news(announced, prices, means):
    goal = ss.Update("p", "set", 1, 3, 5, announced=announced)
    found = ss.run_scenario(FORWARD, CALM, ss.Scenario(goals=goal, means="e"), 1, 10).data
    close(found.loc[1:6, ["p", "e"]].T, [prices, means])


def test_a_lasting_shift_is_revised_from_the_news_on():
    model, bank = ss.parse_model("FRML _I debt = debt(-1) + g - tax;"), years(0, 10, debt=[10], g=0, tax=0)
    goal = ss.Update("debt", "set", 0, 10)
    scenario = ss.Scenario(surprise("g", "add", 10, 6, 6), goals=goal, means="tax:1..:shift")
    close(ss.run_scenario(model, bank, scenario, 1, 10).data.loc[1:, "tax"], [1] * 5 + [3] * 5)


def test_a_means_that_was_promised_is_kept_after_the_news():
    scenario = ss.Scenario(surprise("e", "add", 8, 4, 4), goals=ss.Update("p", "set", 1, 2, 2), means="e:5")
    close(ss.run_scenario(FORWARD, CALM, scenario, 1, 10).data.loc[1:5, "p"], [0.5, 1, 2, 12, 8])


def test_a_goal_whose_means_is_past_when_the_news_comes():
    model, bank = ss.parse_model("FRML _I y = m(-1) + e;"), years(0, 4, y=0, m=0, e=0)
    scenario = ss.Scenario(surprise("e", "add", 1, 3, 3), goals=ss.Update("y", "set", 5, 3, 3), means="m:2")
    with pytest.raises(
        ss.SolveError, match="goal for y is 5, and the path gives 6, because its means, m in 2"
    ):
        ss.run_scenario(model, bank, scenario, 1, 4)


def test_a_led_means_follows_the_growth_condition():
    found = solved(
        "FRML _I y = g + 0.5*g(+1);", years(0, 5, y=1.5, g=1), 1, 5, goals=years(5, 5, y=3), means="g"
    )
    close(found.loc[5, "g"], 7**0.5 - 1)


@pytest.mark.parametrize(
    "update", [surprise("d", "add", 4, 6), ss.Update("d", "add", 4, 3, announced="each_period")]
)
@pytest.mark.filterwarnings("ignore:.*announced after the horizon")
def test_news_from_after_the_horizon_is_not_known_in_it(update):
    found = ss.run_scenario(
        ss.parse_model("FRML _I p = 0.5*p(+1) + d(+1);"), years(0, 10, p=2, d=1), update, 1, 5
    )
    close(found.data.loc[1:5, "p"], 2)
    close(found.data.loc[6:, "d"], 5)


def test_news_leaves_the_periods_before_it_as_they_were_solved():
    model = ss.parse_model("FRML _I k = 0.9*k(-1) + 0.1*q; FRML _I q = 0.5*q(+1) + d;")
    updates = [ss.Update("k", "set", 1, 0, 0), surprise("d", "add", 1e-12, 5, 5)]
    found = ss.run_scenario(model, years(0, 10, k=2, q=2, d=1), updates, 1, 9)
    close(found.data.loc[1:9, "k"], 2 - 0.9 ** np.arange(1, 10))


def test_a_static_simulation_with_news_still_reads_the_bank():
    model = ss.parse_model("FRML _I c = 0.2*c(+1) + 0.3*c(-1) + g;")
    updates = [ss.Update("g", "add", 1, 2, 2), surprise("g", "add", 0.5, 3, 3)]
    close(
        ss.run_scenario(model, years(0, 6, c=2, g=1), updates, 1, 5, static=True).data["c"][1:6],
        [2, 3, 2.5, 2, 2],
    )


@pytest.mark.parametrize(("before", "after", "expected"), [(0, 1, 0.25), (1, 0, 1)])
@pytest.mark.filterwarnings("ignore:The paths of")
def test_a_surprise_switch_finds_the_banks_own_terms(before, after, expected):
    model = ss.parse_model("FRML _SJ_D r = 0.5*y; FRML _I y = 0.5*y(+1) - 0.2*r + g;")
    bank = years(0, 10, r=1, y=2, g=1.2, Dr=before, Zr=0.25, Jr=0)
    close(ss.run_scenario(model, bank, surprise("Dr", "set", after, 4, 9), 1, 9).data.loc[4:9, "r"], expected)


@pytest.mark.parametrize(("terminal", "expected"), [("const", 1), ("growth", 1.1), ("data", 2 / 2.9282)])
def test_leads_in_t_and_y_equations_follow_the_terminal_condition(terminal, expected):
    text = "FRML _I y = 2*d; FRML T a = y(+1)/y; FRML T w = y; FRML Y b = w(+1)/w; FRML T c = y(+2)/y(+1);"
    bank = years(0, 6, y=2, w=2, d=1.1 ** np.arange(7))
    found = solved(text, bank, 1, 4, terminal=terminal)
    close(found.loc[1:3, ["a", "b"]], 1.1)
    close(found.loc[4, ["a", "b", "c"]], [expected, expected, 1 if terminal == "data" else expected])


def test_a_batch_solves_the_bank_and_not_the_baselines_output():
    model = ss.parse_model("FRML _SJRD t = r*y; FRML _I y = 100 + g;")
    bank = years(0, 3, t=0, y=100, g=0, r=0, JRt=-0.2, Zt=7)
    batch = ss.run_batch(model, bank, [ss.Update("r", "set", 0.1), ss.Update("Dt", "set", 1)], 1, 3)
    close([solution.data.loc[2, "t"] for solution in batch.solutions.values()], [8, 7])
    close(batch.baseline.data["JRt"], -0.2)


def test_in_a_batch_a_fix_takes_from_the_baseline_what_the_bank_lacks():
    model, bank = ss.parse_model("FRML _I c = 2*g; FRML _I y = c + g;"), years(1, 2, g=1)
    scenario = ss.Scenario(ss.Update("g", "add", 1), fix=ss.Update("c", "add", 0), name="held")
    close(ss.run_batch(model, bank, [scenario], 1, 2).solutions["held"].data["y"], 4)


def test_a_batch_reaches_the_root_that_a_single_solve_does():
    """From 1.9, the baseline reaches the root 1 of x = (x*x + 3)/4. With a = 1.2, the fold lies below 1.9."""
    model, bank = ss.parse_model("FRML _I x = (a*x*x + 3)/4;"), years(0, 1, x=1.9, a=1)
    batch = ss.run_batch(model, bank, [ss.Scenario(ss.Update("a", "set", 1.2), name="upper")], 1, 1)
    close(batch.baseline.data.loc[1, "x"], 1)
    close(batch.solutions["upper"].data.loc[1, "x"], (4 + 1.6**0.5) / 2.4)


def test_a_draw_carries_a_led_input_past_the_end():
    coin, model = pd.DataFrame({"g": [0.1, -0.1]}), ss.parse_model("FRML _I y = g + g(+1);")
    found = ss.simulate_stochastic(
        model, years(0, 9, y=2, g=1), "y", 1, 3, residuals=coin, draws=3, terminal="const", keep_paths=True
    )
    close((found.paths - 2).abs().T, [[0.1, 0.1, 0.2]] * 3)


def test_shocks_that_the_terminal_condition_extrapolates_warn_and_the_advice_holds():
    coin, model = pd.DataFrame({"d": [0.02, -0.02]}), ss.parse_model("FRML _I p = 0.95*p(+1) + d;")
    options = {"residuals": coin, "draws": 4, "keep_paths": True, "terminal": "growth"}
    with pytest.warns(ss.StackedSolveWarning, match="so near the end, 10, .* Solve to a later end"):
        ss.simulate_stochastic(model, years(0, 10, p=20, d=1), "p", 1, 10, **options)
    found = ss.simulate_stochastic(model, years(0, 15, p=20, d=1), "p", 1, 15, shocks_until=10, **options)
    close((found.paths.loc[:10] - 20).abs(), 0.02, rtol=1e-6)


def test_an_update_of_a_missing_value_under_missing_zero():
    with pytest.warns(ss.StackedSolveWarning, match="count as 0 in g"):
        found = ss.run_scenario(
            ss.parse_model("FRML _I y = g;"),
            years(1, 3, g=[1]),
            ss.Update("g", "add", 2, 1, 2),
            1,
            3,
            missing="zero",
        )
    close(found.data["y"], [3, 2, 0])


def test_balanced_terminal_values_with_missing_zero():
    model = ss.parse_model("FRML _I p = 0.5*p(+1) + d + e;")
    with pytest.warns(ss.StackedSolveWarning):
        found = ss.project(model, years(0, 1, p=2, d=1), None, 6, terminal="balanced", missing="zero")
    close(found.data["p"], 2)
