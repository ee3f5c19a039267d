"""Models and commands outside a script. The values are Gekko's, or follow by hand."""

import numpy as np
import pytest

import stackedsolve as ss
from tests.support import close, solved, years

HORIZON = "m.frm b.csv --start 2020 --end 2022"


def lay_out(folder, model, **series):
    (folder / "m.frm").write_text(model)
    ss.write_bank(years(2019, 2023, **series), "b.csv")


def shown(command, words, *more):
    done = command(f"solve {HORIZON} --json {words}", *more).json
    return {name: list(values.values()) for name, values in done["values"].items()}, done["warnings"]


def test_a_term_with_its_own_equation_keeps_its_reverse_step():
    text = "FRML _GJRD c = 0.5*x; FRML _I Zc = 1.1*Zc(-1); FRML _GJ_D k = x; FRML _I Jk = 0.5*Jk(-1);"
    bank = years(2019, 2022, x=2, c=1, Zc=10, Dc=[0, 0, 1, 1], k=2, Jk=0, Dk=[0, 1, 0, 0], Zk=6)
    close(solved(text, bank, 2020, 2022).loc[2020:, ["c", "k"]].T, [[1, 1.1, 1.21], [6, 4, 3]])


def test_p_y_and_t_equations_may_repeat_a_name():
    text = """FRML _I y = x; FRML P y = 2*x; FRML _I v = x; FRML Y v = 2*v; FRML _GJ_D c = x; FRML Y Dc = 0;
        FRML _I w = v(-1); FRML T t = x; FRML Y t = t + 1;"""
    found = solved(text, years(2019, 2021, x=1, v=7), 2020, 2021).loc[2020:, ["y", "v", "c", "w", "t"]]
    close(found, [[1, 2, 1, 7, 2], [1, 2, 1, 2, 2]])


def test_a_lag_of_a_series_with_two_steps_is_refused():
    with pytest.raises(ss.ModelError, match="several Y or T"):
        solved("FRML _I y = t(-1); FRML T t = y; FRML Y t = t + 1;", years(2019, 2021, t=1), 2020, 2021)


def test_a_lag_of_an_undefined_relative_term_is_zero():
    found = solved("FRML _GJRD y = x; FRML _I v = 1 + JRy(-1);", years(2019, 2021, x=[1, 0, 1]), 2020, 2021)
    close(found.loc[2020:, "v"], [1, 1])


def test_val_needs_no_terminator():
    model = ss.parse_model("VAL a = 1\nVAL b = 2\nFRML _I y = %a*x + %b;")
    assert model.parameters == {"a": 1, "b": 2}
    close(model.solve(years(2020, 2020, x=1), 2020, 2020).data["y"], [3])


def test_fit_runs_the_steps():
    model = ss.parse_model(
        "FRML _GJ_D c = 0.5*y; FRML _I y = c + g; FRML _G m = (1-Dm)*km*y + Dm*Zm; FRML Y km = m/y;"
    )
    bank = years(2020, 2020, y=20, c=12, g=8, m=5, km=0.1, Dm=1, Zm=5, Zc=0)
    close(ss.fit_add_factors(model, bank, 2020, 2020)[["Jc", "km", "Zc"]], [[2, 0.25, 12]])


@pytest.mark.parametrize("holding", [("--change", "Dc = 1"), ("--fix", "c")])
def test_a_comparison_holds_a_series_at_the_baseline(command, folder, holding):
    lay_out(folder, "FRML _I y = c + g; FRML _GJ_D c = 0.5*y;", y=20, c=10, g=12, Zc=10, Dc=0)
    values, _ = shown(command, "--compare --show y,c --kind difference --change", "g += 1", *holding)
    close([values["y"], values["c"]], [[1] * 3, [0] * 3])


def test_subtracting_and_dividing(command, folder):
    lay_out(folder, "FRML _I y = x;", x=8)
    close(shown(command, "--show y --change", "x -= 2", "--change", "x/=2")[0]["y"], [3] * 3)
    assert "divides by 0" in command(f"solve {HORIZON} --change x/=0").err


def test_another_default_terminal_is_named_where_it_matters(command, folder):
    lay_out(folder, "FRML _I p = 0.5*p(+1) + x;", p=2, x=2)
    assert "--terminal const" in shown(command, "--show p")[1][0]
    assert shown(command, "--show p --terminal const") == ({"p": pytest.approx([4, 4, 4])}, [])
    lay_out(folder, "FRML _I p = 0.5*p(+1) + x;", p=4, x=2)
    assert shown(command, "--show p")[1] == []


def test_a_hole_in_an_update_is_named(command, folder):
    lay_out(folder, "FRML _GJ_ y = x;", x=1, Jy=5)
    (folder / "u.csv").write_text(";2020;2021;2022\nJy;2;M;2\n")
    values, warnings = shown(command, "--show y --update u.csv")
    assert values["y"] == [3, 6, 3]
    assert "Jy is missing between two values" in warnings[0]


SECTIONS = """FRML _I p = 0.5*p(+1) + Cost;
runbefore$
Cost <%__simt1 %__simt2> = rate + tax;
runafter$
Twice = 2*p;
write <csv> p file=stolen;
pipe stolen;
"""


def test_a_plain_solve_runs_the_sections_and_writes_no_file(folder):
    model, bank = ss.parse_model(SECTIONS), years(2020, 2022, rate=1, tax=1, p=0)
    with pytest.warns(ss.StackedSolveWarning, match="writes no file"):
        found = model.solve(bank, 2020, 2021, terminal="data").data
    close(found[["Cost", "p", "Twice"]], [[2, 3, 6], [2, 2, 4], [np.nan, 0, np.nan]])
    assert not list(folder.iterdir())


@pytest.mark.filterwarnings("ignore:.*writes no file")
@pytest.mark.parametrize(("announced", "expected"), [(None, [3.5, 3]), ("surprise", [3, 3])])
def test_a_shock_passes_through_runbefore(announced, expected):
    shock = ss.Update("tax", "add", 1, 2021, 2021, announced=announced)
    bank = years(2020, 2022, rate=1, tax=1, p=0)
    found = ss.run_scenario(ss.parse_model(SECTIONS), bank, shock, 2020, 2021, terminal="data")
    close(found.data["p"][:2], expected)


def test_what_does_not_run_the_sections_says_so():
    bank = years(2020, 2022, rate=1, tax=1, p=0, Cost=1)
    with pytest.warns(ss.StackedSolveWarning, match="RUNBEFORE and RUNAFTER is skipped"):
        ss.run_batch(ss.parse_model(SECTIONS), bank, [ss.Update("Cost", "add", 1)], 2020, 2021)


def test_a_section_that_cannot_run_is_named():
    with pytest.warns(ss.StackedSolveWarning, match="<text>:3: the RUNBEFORE section is skipped.*program"):
        model = ss.parse_model("FRML _I y = x;\nRUNBEFORE;\nsys 'dir';")
    close(model.solve(years(2020, 2020, x=1), 2020, 2020).data["y"], [1])
    with pytest.raises(ss.InputError, match="<text>:3: z is not in the bank"):
        solved("FRML _I y = x;\nRUNBEFORE;\nx = z;", years(2020, 2020, x=1), 2020, 2020)
