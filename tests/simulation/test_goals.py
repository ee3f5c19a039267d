import numpy as np
import pytest

import stackedsolve as ss
from tests.support import close, solved, years

DEBT = "FRML _I debt = 1.02*debt(-1) + g - tax;"
BANK = years(2025, 2100, debt=[100], g=10, tax=10, idle=1)


def test_means_are_free_where_there_are_targets():
    found = solved(DEBT, BANK, 2026, 2030, goals=years(2027, 2028, debt=[90, 80]), means="tax")
    close(found.loc[2026:2029, "tax"], [10, 10 + 1.02 * 102 - 90, 10 + 1.02 * 90 - 80, 10])


def test_a_target_in_2100_is_met_by_an_instrument_in_2030():
    found = solved(DEBT, BANK, 2026, 2100, goals=years(2100, 2100, debt=0), means="tax:2030")
    close(found.loc[2029:2031, "tax"], [10, 10 + 100 * 1.02**5, 10])


def test_a_permanent_shift_is_an_annuity():
    found = solved(DEBT, BANK, 2026, 2100, goals=years(2100, 2100, debt=0), means="tax:2026..:shift")
    close(found.loc[2026:, "tax"], 10 + 100 * 0.02 / (1 - 1.02**-75))


def test_a_goal_for_a_change():
    goals = years(2100, 2100, **{"dif(debt)": 0})
    close(solved(DEBT, BANK, 2026, 2100, goals=goals, means="tax:2026..:shift").loc[2026:, "tax"], 12)


@pytest.mark.parametrize("terminal", ["data", "const"])
def test_with_leads_a_later_instrument_meets_an_earlier_goal(terminal):
    bank, goals = years(1, 11, p=2, d=1), years(2, 2, p=3)
    found = solved("FRML _I p = 0.5*p(+1) + d**2;", bank, 1, 10, goals=goals, means="d:5", terminal=terminal)
    close(found.loc[5, "d"], 3)


def test_unequal_numbers_are_named():
    with pytest.raises(
        ss.InputError, match=r"2 goals \(debt in 2027-2028\) and 4 means \(tax in 2027-2028; g in"
    ):
        solved(DEBT, BANK, 2026, 2030, goals=years(2027, 2028, debt=0), means="tax,g")


@pytest.mark.parametrize(("means", "named"), [("idle", "idle in 2027"), ("tax:2029", "tax in 2029")])
def test_a_means_without_effect_is_named(means, named):
    with pytest.raises(ss.InputError, match=f"debt in 2027 cannot be steered, and {named} has no effect"):
        solved(DEBT + "FRML _I z = idle;", BANK, 2026, 2030, goals=years(2027, 2027, debt=0), means=means)


def test_a_goal_out_of_reach_is_no_solution():
    with pytest.raises(ss.SolveError, match="out of reach"):
        solved("FRML _I y = 1 + x**2;", years(1, 1, x=1), 1, 1, goals=years(1, 1, y=0), means="x")


def test_the_fiscal_sustainability_indicator(economy, baseline):
    spending = [ss.Update("kfin", "set", 0), ss.Update("fCo", "percent", 5)]
    goal = ss.Update("dif(bWo)", "set", 0, 2100)
    found = ss.run_scenario(
        economy, baseline, ss.Scenario(spending, goals=goal, means="tsdp:2026..:shift"), 2026, 2100
    )
    shift = ss.multipliers(found, baseline, "tsdp")["tsdp"]
    close(shift, shift[2026])
    again = ss.run_scenario(economy, baseline, [*spending, ss.Update("tsdp", "add", shift[2026])], 2026, 2100)
    close(np.diff(again.data.loc[2099:, "bWo"]), 0, atol=1e-9)
    # It must be of the size of the new spending, which is about half a percent of GDP.
    cost = 0.05 * (baseline.data["fCo"] * baseline.data["pco"] / baseline.data["Y"])[2026]
    assert 0.5 * cost < shift[2026] < 2 * cost
