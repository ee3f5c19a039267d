import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from tests.support import close, years

COPY = ss.parse_model("FRML _GJ_ y = x;")
BANK = years(2024, 2025, x=[100, 110], y=[100, 110], Jy=0)
RATES = {"population": 1, "productivity": 2, "real": ["population", "productivity"]}


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("constant", [110, 110, 110]),
        ("zero", [0, 0, 0]),
        ("real", 110 * 1.0302 ** np.arange(1, 4)),
        (["real", "-population"], 110 * 1.02 ** np.arange(1, 4)),
        ({"growth": -10}, [99, 89.1, 80.19]),
        ({"change": 5}, [115, 120, 125]),
        ({"value": 50}, [50, 50, 50]),
        ({"value": 50, "glide": 2}, [80, 50, 50]),
        ({"fade": 50}, [55, 27.5, 13.75]),
        ({"growth": 0, "glide": 2}, [110 * 1.1**0.5] * 3),
        ({"path": {"2027": 130}, "growth": 10}, [120, 130, 143]),
    ],
)
def test_each_rule(rule, expected):
    found = ss.project(COPY, BANK, {"rates": RATES, "series": {"x": rule}}, 2028)
    close(found.data.loc[2026:, "y"], expected)
    assert (found.start, found.defaults) == ("2026", ())


@pytest.mark.parametrize(("treatment", "expected"), [("keep", [8, 8]), ("zero", [0, 0]), ("fade", [4, 2])])
def test_add_factors(treatment, expected):
    assumptions = {"add_factors": treatment, "fade": 50, "series": {"x": "zero"}}
    close(ss.project(COPY, BANK.assign(Jy=8), assumptions, 2027).data.loc[2026:, "y"], expected)


def test_rates_are_yearly_on_quarterly_data():
    bank = pd.DataFrame({"x": 100.0, "y": 100.0}, pd.period_range("2025Q1", periods=4, freq="Q"))
    close(ss.project(COPY, bank, {"series": {"x": {"growth": 4}}}, 2026).data.loc["2026Q4", "y"], 104)


def test_a_name_beats_a_wildcard_data_beat_both_and_defaults_are_listed():
    model = ss.parse_model("FRML _GJ_D y = pa + pb + pc + other;")
    bank = years(2025, 2026, y=[4], pa=[1], pb=[1], pc=[1, 5], other=[1], Jy=[2], Dy=[0], Zy=[4])
    with pytest.warns(ss.StackedSolveWarning, match="2 series have no assumption .*: other, Jy"):
        found = ss.project(model, bank, {"series": {"pb": "zero", "p*": {"growth": 100}}}, 2027)
    close(found.data.loc[2026:, ["pa", "pb", "pc", "other"]], [[2, 0, 5, 1], [4, 0, 10, 1]])
    assert found.defaults == ("other", "Jy")


def test_format_1_reads_as_it_was_released(folder):
    text = 'format = 1\nadd_factors = "fade"\nfade = 10\n[rates]\nprice = 2\n[series]\n"x*" = "price"\n'
    (folder / "a.toml").write_text(text)
    close(ss.project(COPY, BANK.assign(Jy=10), "a.toml", 2026).data.loc[2026, "y"], 112.2 + 9)


@pytest.mark.parametrize(
    ("assumptions", "message"),
    [
        ({"series": {"xx": "constant"}}, "no exogenous series named xx. Did you mean x"),
        ({"series": {"y": "constant"}}, "y is endogenous"),
        ({"rates": RATES, "series": {"x": "rael"}}, "Did you mean real"),
        ({"series": {"x": 2}}, "say what 2 is"),
        ({"series": {"x": {"growth": 1, "value": 2}}}, "only one of"),
        ({"series": {"x": {"path": {"soon": 1}}}}, "x: 'soon' is not a period"),
        ({"seires": {}}, "Did you mean series"),
    ],
)
def test_faults_in_the_assumptions(assumptions, message):
    with pytest.raises(ss.InputError, match=message):
        ss.project(COPY, BANK, assumptions, 2030)


def test_balanced_terminal_values_give_the_present_value():
    model, bank = ss.parse_model("FRML _I p = 0.99*p(+1) + d;"), years(2025, 2025, p=1, d=1)
    found = ss.project(model, bank, {"series": {"d": {"growth": 0.5}}}, 2030, terminal="balanced")
    close(found.data.loc[2026:, "p"], 1.005 ** np.arange(1, 7) / (1 - 0.99 * 1.005))
    assert found.terminal == "balanced"
