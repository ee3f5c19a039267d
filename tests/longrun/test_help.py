"""What a projection and a balanced path warn of, and how a projection fails."""

import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from tests.support import close, years


def warns(text):
    return pytest.warns(ss.StackedSolveWarning, match=text)


def test_goals_and_means_in_a_projection():
    model, bank = ss.parse_model("FRML _I w = w(-1) + t - g;"), years(2025, 2025, w=-10, t=1, g=1)
    goal = ss.Scenario(goals=[ss.Update("w", "set", 0, 2030, 2030)], means=["t:2026..:shift"])
    data = ss.project(model, bank, {"series": {"*": "constant"}}, 2030, scenario=goal).data
    close(data["t"].iloc[1:], [3] * 5)


@pytest.mark.parametrize("terminal", ["balanced", "longrun"])
def test_a_scenario_with_a_terminal_condition_of_the_long_run(terminal):
    model, bank = ss.parse_model("FRML _I p = 0.9*p(+1) + d;"), years(2024, 2025, p=12, d=1)
    rules, shock = {"series": {"d": {"growth": 2}}}, ss.Update("d", "add", 1, 2027, 2027)
    found = ss.project(model, bank, rules, 2080, terminal=terminal, scenario=shock)
    close(found.data["p"].iloc[2], 1.02 / (1 - 0.9 * 1.02) + 0.9, 1e-6)
    assert found.terminal == terminal
    assert found.terminal_affects_from == "2055"  # 0.918**26 is the last power above a tenth


def test_a_cumulating_add_factor_comes_before_what_it_causes():
    model, bank = (
        ss.parse_model("FRML _GJ_ a = a(-1); FRML _I v = (1 - a)*x;"),
        years(2025, 2025, a=0.5, v=50, x=100, Ja=0.01),
    )
    with warns("(?s)Ja cumulates.*v turns negative in 207"):
        ss.project(model, bank, {"add_factors": "keep", "series": {"x": "constant"}}, 2100)
    assert ss.project(model, bank, {"series": {"x": "constant", "Ja": "zero"}}, 2100).data["v"].iloc[-1] == 50


def test_a_share_that_leaves_its_range():
    model, bank = (
        ss.parse_model("FRML _I a = 0.005*x; FRML _I v = 1 - a + x;"),
        years(2025, 2025, a=0.5, v=100.5, x=100),
    )
    with warns("a is a share, but leaves 0 to 1 in 2061"):
        ss.project(model, bank, {"series": {"x": {"growth": 2}}}, 2100)


def test_a_ratio_that_runs_away():
    model, bank = (
        ss.parse_model("FRML _I b = 1.07*b(-1); FRML _I r = b/y;"),
        years(2025, 2025, b=50, y=100, r=0.5),
    )
    with warns("r runs away"):
        ss.project(model, bank, {"series": {"y": {"growth": 2}}}, 2100)


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ({"series": {"g": {"growth": 5}, "Jy": "zero", "h": "constant"}}, "rule for g changed nothing"),
        ({"add_factors": "zero", "series": {"*": "constant"}}, "overrides add_factors for Jy"),
        ({"glide": 5, "series": {"h": {"growth": 1}, "Jy": "zero"}}, "h: no growth was observed"),
    ],
)
def test_a_rule_that_cannot_do_what_it_says(settings, text):
    bank = years(2025, 2030, y=[2], g=1, h=[1], Jy=[0.1])
    with warns(text):
        ss.project(ss.parse_model("FRML _GJ_ y = g + h;"), bank, settings, 2030)


def test_a_year_in_a_quarterly_path():
    bank = pd.DataFrame({"g": 100.0, "y": 100.0}, pd.period_range("2024Q1", "2025Q4", freq="Q"))
    with warns("first period alone"):
        ss.project(ss.parse_model("FRML _I y = g;"), bank, {"series": {"g": {"path": {"2026": 104}}}}, 2027)


def test_a_late_failure_writes_what_solved(command, folder):
    (folder / "m.frm").write_text("FRML _I p = q - o; FRML _I o = 0.2*g; FRML _I l = log(p);")
    (folder / "b.csv").write_text("period,p,q,o,g,l\n2025,80,100,20,100,4.38\n")
    (folder / "a.toml").write_text('[series]\ng = { growth = 3 }\nq = "constant"\n')
    ran = command("project m.frm b.csv --assumptions a.toml --end 2100 -o whole.csv --partial part.csv")
    assert ran.status == 3
    assert "solves up to 2079" in ran.err  # 1.03**55 is the first power above 5
    assert "o grows 3% a year, but q stands still" in ran.err
    part = ss.read_bank(folder / "part.csv")
    close(part["p"].iloc[1:], 100 - 20 * 1.03 ** np.arange(1, 55))
    assert part["UNFINISHED_PROJECTION"].iloc[-1] == 1
    assert not (folder / "whole.csv").exists()


@pytest.mark.parametrize(
    ("text", "rate", "doubt"),
    [
        ("FRML _I k = 0.9*k(-1) + i;", -15, "does not approach this path in k"),
        ("FRML _I k = 0.95*k(+1) + i;", 7, "many stable solutions"),
        ("FRML _I s = 0.5*s(-1); FRML _I k = k(-1)*(1 + s)*i/i(-1);", 2, "unit roots stay"),
    ],
)
def test_a_balanced_path_that_is_not_approached(text, rate, doubt):
    with warns(doubt):
        ss.balanced_growth(
            ss.parse_model(text), years(2024, 2025, k=10, i=1, s=0.2), {"series": {"i": {"growth": rate}}}
        )


def test_balanced_terminal_values_without_a_present_value():
    model, bank = ss.parse_model("FRML _I p = 0.95*p(+1) + d;"), years(2024, 2025, p=20, d=1)
    with pytest.warns(ss.StackedSolveWarning) as caught:
        ss.project(model, bank, {"series": {"d": {"growth": 7}}}, 2030, terminal="balanced")
    assert any("terminal values decide" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "text",
    [
        "FRML _I l = l(-1) + s; FRML _I s = 0.9*s(-1) + 0.002 + u;",
        "FRML _I l = l(-1) + s; FRML _I s = s(-1) + u;",
        "FRML _I dif(l) = dif(l(-1)) + u;",
    ],
)
def test_a_log_level_with_a_drift_of_its_own(text):
    found = ss.balanced_growth(ss.parse_model(text), years(2024, 2025, l=[7.58, 7.6], s=0.02, u=0))
    close(found.table.loc["l", ["change", "level"]], [0.02, 7.6])


def test_a_late_switch_in_monthly_data():
    bank = pd.DataFrame({"y": 2.0, "a": 2.0, "b": 1.0}, pd.period_range("2025-01", "2025-12", freq="M"))
    with pytest.raises(ss.GrowthError, match="switches"):
        ss.balanced_growth(
            ss.parse_model("FRML _I y = max(a, b);"),
            bank,
            {"series": {"a": {"growth": 1}, "b": {"growth": 2.5}}},
        )


def test_a_cancelled_constant_is_not_blamed():
    text = "FRML _I y = c + g; FRML _SJ_ c = 10 + 0.6*y(-1); FRML _GJ_ a = a(-1); FRML _I v = (1 - a)*g;"
    bank = years(2025, 2025, y=100, c=70, g=30, Jc=-10, a=0.5, Ja=0.01, v=15)
    with pytest.raises(ss.GrowthError) as raised:
        ss.balanced_growth(ss.parse_model(text), bank, {"series": {"g": {"growth": 2}}})
    assert list(raised.value.breaks) == ["a"]


def test_a_trend_in_logs_can_refer_to_a_class():
    model, bank = ss.parse_model("FRML _I y = exp(lt) + g;"), years(2025, 2025, y=2, g=1, lt=0)
    rules = {"rates": {"real": 1.2}, "series": {"g": "real", "lt": {"change": "real"}}}
    close(ss.balanced_growth(model, bank, rules).table.loc["y", "growth"], 1.2)
    rules["series"]["lt"] = {"change": 0.011929}
    with pytest.raises(ss.GrowthError, match=r"1\.20004%.*1\.2%"):
        ss.balanced_growth(model, bank, rules)
