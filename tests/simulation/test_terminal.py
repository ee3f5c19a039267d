import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from tests.support import close, solved, years

pytestmark = pytest.mark.filterwarnings("error::stackedsolve.StackedSolveWarning")
SEASON = np.array([0.95, 1.0, 1.0, 1.05])
QUARTERS = pd.period_range("2021Q1", "2050Q4", freq="Q")
VALUE = "FRML _I v = 0.97*v(+1) + d;"


@pytest.mark.parametrize("growth", [1.0, 1.005])
def test_growth_over_a_year_gives_the_present_value_of_seasonal_flows(growth):
    trend, discount = growth ** np.arange(120), 0.97 * growth
    bank = pd.DataFrame({"d": np.tile(SEASON, 30) * trend}, QUARTERS)
    right = [np.roll(SEASON, -quarter) @ discount ** np.arange(4) / (1 - discount**4) for quarter in range(4)]
    with pytest.warns(ss.StackedSolveWarning, match="d: seasonal, .* Use the terminal condition yearly"):
        solved(VALUE, bank, 2021, 2050)
    close(solved(VALUE, bank, 2021, 2050, terminal="yearly")["v"], np.tile(right, 30) * trend)


def test_a_led_seasonal_input_is_carried_on_and_differentiated():
    model = ss.parse_model("FRML _I y = d(+2);")
    bank = pd.DataFrame({"d": [1.0, 2, 3, 4, 2, 4, 6, 8]}, QUARTERS[:8])
    close(model.solve(bank, 2022, 2022, terminal="yearly").data["y"][4:], [6, 8, 4, 8])
    found = ss.sensitivities(model, bank, "y", "2022Q3", 2022, 2022, terminal="yearly")["d"]
    close(found[["2022Q1", "2022Q4"]], [2, 0.5])


def test_constant_change_suits_a_log_level():
    text, bank = (
        "FRML _I p = 0.1*m + 0.9*p(+1); FRML _I gap = p - m;",
        years(0, 50, m=0.02 * np.arange(51), p=[0.18]),
    )
    with pytest.warns(ss.StackedSolveWarning, match="p: moves by a constant amount, .* condition change"):
        solved(text, bank, 1, 50)
    close(solved(text, bank, 1, 50, terminal="change")["gap"][1:], 0.18)


def test_steady_growth_passes_without_a_word():
    bank = pd.DataFrame({"d": 1.005 ** np.arange(120)}, QUARTERS)
    close(solved(VALUE, bank, 2021, 2050)["v"], bank["d"] / (1 - 0.97 * 1.005))


def test_a_root_that_only_a_fallback_finds_far_from_the_terminal_values_is_doubted():
    model = ss.parse_model("FRML _I p = log(p(+1)) + 2;")
    with pytest.warns(ss.StackedSolveWarning, match="may be spurious: p end far from the terminal values"):
        found = model.solve(years(0, 6, p=[3, *[-1] * 6]), 1, 5, terminal="const").data["p"][1]
    close(found, 3.1461932206205825)
