import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from tests.support import close, years

BANK = years(2020, 2024, x=[100, 110, 121, 121, 242])
FORWARD = ss.parse_model("FRML _I p = 0.5*p(+1) + d;")
CALM = years(0, 6, p=2, d=1)


@pytest.mark.parametrize(
    ("operation", "value", "expected"),
    [
        ("set", 7, [7, 7]),
        ("set", [7, 8], [7, 8]),
        ("add", 10, [120, 131]),
        ("multiply", 2, [220, 242]),
        ("percent", 10, [121, 133.1]),
        ("change", 5, [105, 110]),
        ("growth", 50, [150, 225]),
        ("add_growth", 10, [120, 144]),
    ],
)
@pytest.mark.parametrize("keep", [False, True])
def test_operations(operation, value, expected, keep):
    found = ss.apply_updates(BANK, ss.Update("X", operation, value, 2021, 2022, keep_growth=keep))
    close(found["x"], [100, *expected, *([expected[-1], 2 * expected[-1]] if keep else [121, 242])])
    assert BANK.loc[2021, "x"] == 110


def test_a_year_covers_its_quarters_and_a_wildcard_its_series():
    bank = pd.DataFrame(0.0, pd.period_range("2020Q3", periods=7, freq="Q"), ["pa", "pb", "q"])
    found = ss.apply_updates(bank, ss.Update("p*", "add", 1, 2021, 2021))
    close(found.T, [[0, 0, 1, 1, 1, 1, 0]] * 2 + [[0] * 7])


@pytest.mark.parametrize(
    ("announced", "expected"),
    [
        (None, [2.75 + 0.75, 5, 8, 6, 2]),
        (2, [2, 5, 8, 6, 2]),
        ("surprise", [2, 2, 8, 6, 2]),
        ("each_period", [2, 2, 6, 6, 2]),
    ],
)
def test_announced_against_surprise(announced, expected):
    found = ss.run_scenario(FORWARD, CALM, ss.Update("d", "add", 4, 3, 4, announced=announced), 1, 5)
    close(found.data.loc[1:5, "p"], expected)
    assert (found.start, found.end) == ("1", "5")


def test_a_scenario_file_round_trips(folder):
    scenario = ss.Scenario(
        [ss.Update("løn*", "percent", [1, 2.5], "2030Q1", keep_growth=True, announced="surprise")],
        fix=ss.Update("r", "add", 0, 2030, 2035),
        goals=ss.Update("dif(debt)", "set", 0, 2100),
        means="tax:2030..:shift",
        name='a "test"',
    )
    scenario.save("s.toml")
    assert ss.load_scenario("s.toml") == scenario


def test_format_1_reads_as_it_was_released(folder):
    (folder / "old.toml").write_text(
        'format = 1\nmeans = ["tax"]\n[[update]]\nseries = "g"\npercent = 1\nstart = '
        "2030\nkeep_growth = true\n"
        '[[fix]]\nseries = "r"\nadd = 0\n[[goal]]\nseries = "y"\nset = [1, 2]\nstart = "2030Q1"\n'
    )
    expected = "g percent 1 2030.. keep; fix r add 0; goal y set 1, 2 2030Q1..; means tax"
    assert (str(found := ss.load_scenario("old.toml")), found.name) == (expected, "old")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            '[[update]]\nseries = "g"\nprecent = 1',
            "number 1: there is no key 'precent'. Did you mean percent",
        ),
        ('[[update]]\nseries = "g"\nadd = 1\nset = 2', "exactly one of"),
        ('[[update]]\nseries = "g"\nadd = 1,5', "decimal point"),
        ('[[update]]\nseries = "g"\nadd = nan', "expected a number"),
        ('[[update]]\nseries = "g"\nadd = 1\nstart = 2030Q1', "in quotes"),
        ("format = 2", "Upgrade stackedsolve"),
        ("", "has no"),
    ],
)
def test_faults_in_a_scenario_file(folder, text, message):
    (folder / "s.toml").write_text(text)
    with pytest.raises(ss.InputError, match=f"(?s)s.toml.*{message}"):
        ss.load_scenario("s.toml")


@pytest.mark.parametrize(
    ("update", "message"),
    [
        (ss.Update("p", "add", 1), "the series is endogenous"),
        (ss.Update("dd", "add", 1), "Did you mean d"),
        (ss.Update("d", "add", 1, 50), "covers no period|outside the bank"),
        (ss.Update("d", "add", [1, 2], 1, 3), "2 values for 3 periods"),
        (ss.Update("d", "add", 1, 2, announced=4), "announced after it starts"),
    ],
)
def test_an_update_that_cannot_work_is_refused(update, message):
    with pytest.raises(ss.InputError, match=message):
        ss.run_scenario(FORWARD, CALM, update, 1, 5)


@pytest.mark.parametrize(
    ("kind", "expected"), [("difference", [0, 11, 0]), ("percent", [0, 10, 0]), ("growth", [np.nan, 11, -10])]
)
def test_multipliers(kind, expected):
    shocked = years(2020, 2022, X=[100, 121, 121])
    close(ss.multipliers(shocked, BANK, kind=kind)["X"], expected)
