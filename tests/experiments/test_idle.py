"""No update is dropped in silence, and none that works is called idle."""

import pandas as pd
import pytest

import stackedsolve as ss
from tests.support import close, years

pytestmark = pytest.mark.filterwarnings("error::stackedsolve.StackedSolveWarning")
MODEL = ss.parse_model(
    "FRML _SJ_D c = 0.5*y + 0.1*c(-1) + w; FRML _I y = c + g + h(-2) + 0.1*f(+1); FRML Y s = y - c + k;"
    "FRML T u = y;"
)
BANK = years(0, 20, c=1, y=2, g=1, s=1, u=1, h=0, f=0, k=0, w=0, spare=0)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (ss.Update("c", "add", 1, 4, 7), "no effect on c in 5-7, where the model computes"),
        (ss.Update("y", "add", 1, 4, 7), "the model computes y in 4-7"),
        (ss.Update("g, y", "add", 1), "no effect on y, which is endogenous"),
        (ss.Update("g", "add", 1, 15, 16), "reads g in 15-16"),
        (ss.Update("g", "add", 1, 2, 4), "reads g in 2-4"),
        (ss.Update("h", "add", 1, 9, 10), "reads h in 9-10"),
        (ss.Update("y", "add", 1, 11, 11), "reads y in 11"),
        (ss.Update("s", "add", 1), "the model computes s"),
        (ss.Update("Zc", "set", 5), "Zc counts only where Dc is 1"),
        (ss.Update("spare", "add", 1), "does not read spare"),
        (ss.Update("f", "add", 1, 11, announced="surprise"), "announced after the horizon"),
        ([ss.Update("Jc", "add", 1), ss.Update("Dc", "set", 1), ss.Update("Zc", "set", 1)], "in force .* Jc"),
        (ss.Scenario(ss.Update("w", "add", 1), fix=ss.Update("c", "add", 0)), "in force .* w"),
        (ss.Scenario(fix=ss.Update("c", "add", 0, 5, 6, keep_growth=True)), "keep_growth has no effect"),
        (
            ss.Scenario(ss.Update("g", "add", 1, 6, 6), goals=ss.Update("y", "set", 3, 6, 6), means="g"),
            "a means",
        ),
    ],
)
def test_an_idle_update_is_named(scenario, message):
    with pytest.warns(ss.StackedSolveWarning, match=message):
        ss.run_scenario(MODEL, BANK, scenario, 5, 10)
    with pytest.warns(ss.StackedSolveWarning, match=message):
        ss.run_batch(MODEL, BANK, [scenario], 5, 10)


def test_the_terminal_condition_const_overrides_an_update():
    with pytest.warns(ss.StackedSolveWarning, match="reads f in 11"):
        ss.run_scenario(MODEL, BANK, ss.Update("f", "add", 1, 11, 11), 5, 10, terminal="const")


@pytest.mark.parametrize(
    "scenario",
    [
        ss.Update("c", "add", 1, 4, 4),
        ss.Update("h", "add", 1, 3, 3),
        ss.Update("f", "add", 1, 11, 11),
        ss.Update("k", "add", 1),
        ss.Update("g", "add", 1, 0, 20),
        ss.Update("?", "add", 1),
        [ss.Update("Zc", "set", 5), ss.Update("Dc", "set", 1, 7, 7)],
    ],
)
def test_an_update_that_works_passes_without_a_word(scenario):
    moved = ss.run_scenario(MODEL, BANK, scenario, 5, 10).data - MODEL.solve(BANK, 5, 10).data
    assert moved.loc[5:10, ["y", "s"]].abs().max().max() > 0.01


def test_a_shock_of_size_zero_passes_without_a_word():
    found = ss.run_scenario(MODEL, BANK, ss.Update("g", "add", 0), 5, 10)
    close(found.data["y"], MODEL.solve(BANK, 5, 10).data["y"])


def test_a_static_simulation_reads_an_updated_endogenous_series_as_a_lag():
    model = ss.parse_model("FRML _I y = 2*y(-1);")
    found = ss.run_scenario(model, years(0, 3, y=1), ss.Update("y", "set", 5, 1, 1), 1, 3, static=True)
    close(found.data["y"], [1, 2, 10, 2])


def test_stochastic_shocks_that_nothing_reads():
    with pytest.warns(ss.StackedSolveWarning, match="The shocks to Zc have no effect"):
        ss.simulate_stochastic(MODEL, BANK, "y", 5, 6, residuals=pd.DataFrame({"Zc": [1, -1]}), draws=2)


def test_a_y_series_cannot_be_a_means():
    model = ss.parse_model("FRML _I y = w; FRML Y w = 3;")
    with pytest.raises(ss.InputError, match="w cannot be a means"):
        model.solve(years(1, 1, w=1), 1, 1, goals=years(1, 1, y=2), means="w")
