import logging
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from tests.support import close, solved, years

KEYNES = "FRML _I y = c + g; FRML _GJ_D c = 0.6*y + 0.2*c(-1);"
PRESENT_VALUE = "FRML _I p = 0.9*p(+1) + d;"
BROCK_MIRMAN = "FRML <ENDO=c> 1/c = 0.95*0.3*k**(-0.7)/c(+1) $ FRML <> k = k(-1)**0.3 - c $"


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(2020, 2024),
        pd.Index([2020, 2021, 2022, 2023], name="år"),
        pd.period_range("2020", periods=4, freq="Y"),
        pd.period_range("2020Q3", periods=4, freq="Q"),
        pd.period_range("2020-11", periods=4, freq="M"),
        pd.date_range("2020-01-01", periods=4, freq="QS"),
        pd.date_range("2020-01-31", periods=4, freq="ME"),
        pd.date_range("2020-12-31", periods=4, freq="YE", tz="Europe/Copenhagen"),
        pd.Index(["2020K3", "2020K4", "2021K1", "2021K2"]),
    ],
)
def test_every_kind_of_index_comes_back_as_given(index):
    bank = pd.DataFrame({"y": [8, 0, 0, 0], "note": list("abcd"), "g": 1}, index)
    before = bank.copy()
    found = solved("FRML _I y = 0.5*y(-1) + g;", bank, index[1], index[3])
    pd.testing.assert_frame_equal(found, before.assign(y=[8, 5, 3.5, 2.75]))
    pd.testing.assert_frame_equal(bank, before)


def test_a_solution_says_how_it_was_found(caplog):
    with caplog.at_level(logging.DEBUG, "stackedsolve"):
        found = ss.parse_model(KEYNES).solve(years(2020, 2023, c=[0], g=4), 2021, 2023)
    close(found.data.loc[2021:, "c"], [6, 9, 10.5])
    assert (found.start, found.end, found.terminal) == ("2021", "2023", None)
    assert found.iterations == len(found.steps) > 0
    assert found.residual <= 1e-10
    assert {"residuals", "factor", "solve", "total"} <= found.timings.keys()
    assert repr(found).startswith("<Solution 2021-2023: ")
    assert "iteration 1" in caplog.text


def test_writing_to_a_solution_leaves_the_bank_and_the_next_solve_alone():
    model, bank = ss.parse_model(KEYNES), years(2020, 2021, c=0, y=0, g=4, Jc=0, Dc=0, Zc=0)
    first = model.solve(bank, 2021, 2021).data
    first.iloc[:, :] = -1.0
    assert (bank["g"] == 4).all()
    close(model.solve(bank, 2021, 2021).data.loc[2021, "y"], 10)


def test_terminal_data_is_the_default_where_the_bank_has_it():
    found = ss.parse_model(PRESENT_VALUE).solve(years(1, 4, d=1, p=[np.nan] * 3 + [100]), 1, 3)
    close(found.data["p"], 10 + 90 * 0.9 ** np.array([3, 2, 1, 0]))
    assert found.terminal == "data"


def test_terminal_const_is_solved_with_the_system():
    found = solved("FRML _I p = 0.5*p(+1) + 0.4*p(+3) + d;", years(1, 9, d=1, p=77), 1, 6, terminal="const")
    close(found["p"], [10] * 6 + [77] * 3)


def test_terminal_growth_is_the_default_otherwise_and_gives_gordons_formula():
    dividends = 1.02 ** np.arange(40)
    found = ss.parse_model(PRESENT_VALUE).solve(years(1, 40, d=dividends), 1, 40)
    close(found.data["p"], dividends / (1 - 0.9 * 1.02))
    assert found.terminal == "growth"


@pytest.mark.parametrize(("terminal", "last"), [("const", 4), ("growth", 8)])
def test_a_led_input_follows_the_terminal_condition(terminal, last):
    close(solved("FRML _I y = x(+1);", years(1, 3, x=[1, 2, 4]), 1, 3, terminal=terminal)["y"], [2, 4, last])


@pytest.mark.parametrize("terminal", ["const", "growth"])
@pytest.mark.parametrize("capital", [0.001, 0.05, 5.0])
def test_brock_mirman_from_an_empty_future(capital, terminal, either_lu):
    found = solved(BROCK_MIRMAN, years(0, 100, k=[capital]), 1, 100, terminal=terminal)
    close(found["k"][1:], 0.95 * 0.3 * found["k"][:-1] ** 0.3)


def test_a_thousand_years_of_growth_from_an_empty_future():
    text = "FRML _I y = k(-1)**0.3*l**0.7; FRML _I k = 0.9*k(-1) + 0.2*y; FRML _I dlog(l) = 0.03;"
    k, labour = 1.0, np.exp(0.03 * np.arange(1, 1001))
    expected = [k := 0.9 * k + 0.2 * k**0.3 * each**0.7 for each in labour]
    close(solved(text, years(0, 0, k=1, l=1), 1, 1000)["k"][1:], expected)


def test_static_takes_lags_from_the_bank():
    close(solved("FRML _I y = 2*y(-1);", years(0, 3, y=[1, 5, 7, 0]), 1, 3, static=True)["y"], [1, 2, 10, 14])


def test_missing_inputs_count_as_zero_only_on_request():
    with pytest.warns(ss.StackedSolveWarning, match="count as 0 in g"):
        close(solved("FRML _I y = g + 1;", years(1, 2, g=[3]), 1, 2, missing="zero")["y"], [4, 1])


def test_fixing_goes_through_d_and_z_where_they_exist():
    found = solved(KEYNES, years(0, 2, c=[0, 5, 5], g=4), 1, 2, fix="c:1")
    close(found.loc[1:, ["c", "y", "Dc", "Jc"]], [[5, 9, 1, 5 - 0.6 * 9], [8.5, 12.5, 0, 0]])


def test_fixing_without_d_and_z_drops_the_equation():
    found = solved(PRESENT_VALUE, years(1, 4, d=1, p=10), 1, 3, fix=years(2, 2, p=20))
    close(found["p"], [19, 20, 10, 10])


def test_a_submodel_takes_the_rest_from_the_bank():
    model = ss.parse_model("// ### demand ###\nFRML _I y = c + g;\n// ### households ###\nFRML _I c = 0.6*y;")
    for names in ("households", "c", ["C*"]):
        close(model.submodel(names).solve(years(1, 1, y=20, g=4), 1, 1).data[["y", "c"]], [[20, 12]])


def test_threads_share_a_model_safely():
    model = ss.parse_model(BROCK_MIRMAN)
    banks = [years(0, 60, k=[capital]) for capital in np.linspace(0.05, 0.5, 24)]
    with ThreadPoolExecutor(6) as pool:
        paths = list(pool.map(lambda bank: model.solve(bank, 1, 60, terminal="const").data["k"], banks))
    for bank, path in zip(banks, paths, strict=True):
        close(path[1], 0.285 * bank.loc[0, "k"] ** 0.3)
        assert bank["k"].count() == 1


@pytest.mark.parametrize(
    ("bank", "options", "message"),
    [
        (years(1, 3, g=1).iloc[[0, 2]], {}, "1 is followed by 3"),
        (years(1, 3, g=1, G=2), {}, "two series named g and G"),
        (years(1, 3).assign(g=["1", "x", "2"]), {}, "g is '1' in 1"),
        (years(1, 3, g=np.inf), {}, "g: no value in 1-3"),
        ({"g": [1]}, {}, "must be a pandas DataFrame"),
        (years(1, 3, g=1), {"start": 4}, "lies before the start"),
        (years(1, 3, g=1), {"end": "2020Q1"}, "is quarterly, but the bank is annual"),
        (years(1, 3, g=1), {"end": "soon"}, "not a period"),
        (years(1, 3, g=1), {"terminal": "flat"}, "data, const, growth, change or yearly"),
        (years(1, 3, g=1), {"fix": "g"}, "no endogenous series named g"),
        (years(1, 3, g=1), {"fix": "y"}, "y cannot be fixed"),
    ],
)
def test_bad_arguments_are_named(bank, options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.parse_model("FRML _I y = g;").solve(bank, **{"start": 1, "end": 3} | options)
