import numpy as np
import pytest

import stackedsolve as ss
from tests.support import years


def failure(text, bank, start=2021, end=2025, **options):
    with pytest.raises(ss.SolveError) as raised:
        ss.parse_model(text).solve(bank, start, end, **options)
    return raised.value


def test_all_missing_series_and_periods_come_in_one_list():
    model = ss.parse_model("FRML _I y = y(-2) + tax + gov;")
    with pytest.raises(ss.BankError) as raised:
        model.solve(years(2020, 2025, y=[1], taxx=1, gov=[1, 1, np.nan, 1]), 2021, 2025)
    assert str(raised.value).splitlines() == [
        "The bank lacks values for 3 series:",
        "  y: no value in 2019, read by y (<text>:1).",
        "  tax: not in the bank; needed for 2021-2025, read by y (<text>:1). Did you mean taxx?",
        "  gov: no value in 2022, 2024-2025, read by y (<text>:1).",
    ]


@pytest.mark.parametrize("lead", ["", " + 0.1*z(+1)"])
def test_the_first_nan_is_traced_to_its_subexpression(lead):
    text = f"FRML _I z = 2*y{lead};\nFRML _I y = 1 + log(a - b);"
    fault = failure(text, years(2020, 2026, y=1, z=2, a=5, b=[1, 1, 1, 7, 9, 1, 1]))
    assert "y (<text>:2) is not defined in 2023: log(a - b) is nan, from log(-2), with a = 5, b = 7." in str(
        fault
    )
    assert (fault.equation, fault.period) == ("y", "2023")
    assert list(fault.last_iterate.columns) == ["z", "y"]


def test_a_nan_that_other_equations_cause():
    fault = failure("FRML _I x = x(-1) - 1;\nFRML _I y = x**0.5;", years(2020, 2025, x=[2.5], y=[1]))
    assert "x**0.5 is nan" in str(fault)
    assert "x = -0.5" in str(fault)
    assert (fault.equation, fault.period) == ("y", "2023")


def test_structural_singularity():
    text = "FRML <ENDO=a> c = 1 $\nFRML <> c = 2*g $\nFRML <> b = g $"
    message = (
        "The equations for a (<text>:1), c (<text>:2) have too few unknowns between them, which leaves a"
    )
    fault = str(failure(text, years(2020, 2025, g=1)))
    assert "structurally singular in 2021. The equation for a (<text>:1) does not respond" in fault
    assert message in ss.check(ss.parse_model(text))[0]


@pytest.mark.parametrize("lead", ["", "+ 0.5*z(+1)"])
@pytest.mark.parametrize("gap", [0, 1])
def test_numerical_singularity(lead, gap, either_lu):
    text = f"FRML _I y = c + s;\nFRML _I s = y - c + {gap};\nFRML _I c = 0.3*g;\nFRML _I z = g {lead};"
    fault = str(failure(text, years(2020, 2026, y=1, s=1, c=1, z=2, g=1)))
    assert (
        "y (<text>:1), s (<text>:2) repeat or contradict each other, which leaves y, s undetermined" in fault
    )


def test_no_solution_names_the_worst_equation_and_period():
    fault = failure("FRML _I a = g;\nFRML _I y = y**2 + a;", years(2020, 2025, y=0, g=[0, 0, 0, 1, 1, 1]))
    assert (fault.equation, fault.period) == ("y", "2023")
    assert "y (<text>:2)" in str(fault)
    assert "structurally" not in str(fault)


def test_an_overflow_is_called_explosive():
    assert "explosive: y" in str(failure("FRML _I y = y(-1)**1.5;", years(2020, 2020, y=2), end=2080))


@pytest.mark.parametrize(
    ("text", "bank", "terminal", "finding"),
    [
        ("FRML _I y = 1.5*y(-1) + g;", {"y": 1}, None, "The path is explosive: y"),
        ("FRML _I y = 1.5*y(-1) - g;", {"y": 2}, None, "The dynamics are explosive"),
        ("FRML _I y = 0.99*y(+1) + g;", {"y": 100}, None, "hangs on the terminal condition"),
        ("FRML _I y = 0.98*y(+1) + t;", {"y": 100}, "const", "hangs on the horizon's length"),
    ],
)
def test_check_finds_what_a_converged_path_hides(text, bank, terminal, finding):
    bank = years(2020, 2061, g=1, t=np.arange(42), **bank)
    assert finding in "\n".join(ss.check(ss.parse_model(text), bank, 2021, 2060, terminal=terminal))


@pytest.mark.parametrize("text", ["FRML _I y = 0.4*y(+1) + 0.1*y(-1) + g;", "FRML _I y = y(-1) + g;"])
def test_check_passes_a_sound_model(text):
    assert ss.check(ss.parse_model(text), years(2020, 2061, g=1, y=2), 2021, 2060) == []


def test_a_late_singular_period_is_found_in_a_long_horizon_with_leads():
    filler = "".join(f"FRML _I p{i} = 0.5*p{i}(+1) + y;" for i in range(40))
    bank = years(0, 301, y=1, c=1, g=1, a=0.5, **{f"p{i}": 2 for i in range(40)})
    bank.loc[250, "a"] = 1.0
    with pytest.raises(ss.SolveError, match=r"singular in 250\. The equations for y .*, c .* contradict"):
        ss.parse_model(f"FRML _I y = c + g; FRML _I c = a*y; {filler}").solve(bank, 1, 300)


def test_a_shock_too_large_to_have_a_solution_says_how_far_it_got():
    """y = y**2 + g has a root only up to g = 1/4."""
    with pytest.raises(ss.SolveError, match=r"got (49|50)% of the way"):
        ss.parse_model("FRML _I y = y**2 + 0*y(+1) + g;").solve(years(0, 4, y=0, g=0.5), 1, 3)


@pytest.mark.parametrize("size", [1, 0.01, 1e-4, 0])
def test_checks_verdict_on_deviations_does_not_depend_on_the_shock(size):
    text = "FRML _I x = x(+1) - (i - pi(+1)) + e; FRML _I pi = 0.99*pi(+1) + 0.1*x; FRML _I i = {}*pi;"
    text += "FRML _I e = 0.5*e(-1) + u; FRML _I slow = 0.9*slow(-1) + 0*e;"
    bank = years(0, 81, x=0, pi=0, i=0, e=0, slow=0, u=size * (np.arange(82) == 1))
    assert ss.check(ss.parse_model(text.format(1.5)), bank, 1, 80) == []
    assert "hangs on the terminal condition" in "".join(
        ss.check(ss.parse_model(text.format(0.9)), bank, 1, 80)
    )


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("FRML _I y = y(-1) + g;\nFRML _I z = g(-2);", "g: no value in 2019, read by z (<text>:2)"),
        ("FRML _I y = y(-1) + g;\nFRML _I r = y/y(-4);", "y: no value in 2017-2019, read by r (<text>:2)"),
        ("FRML _I y = w(-1);\nFRML Y w = g(-2);", "g: no value in 2019, read by w (<text>:2)"),
    ],
)
def test_a_missing_value_names_an_equation_that_reads_it(text, line):
    with pytest.raises(ss.BankError) as raised:
        ss.parse_model(text).solve(years(2020, 2025, y=1, g=1, w=1), 2021, 2025)
    assert line in str(raised.value)


def test_a_missing_value_is_not_carried_past_the_end_as_zero():
    with pytest.raises(ss.BankError, match="g: no value in 1"):
        ss.parse_model("FRML _I y = g(+1);").solve(years(0, 1, g=[1]), 1, 1, terminal="const")


def test_many_series_that_lack_the_same_stand_together_and_the_way_on_is_named():
    names = [f"x{number}" for number in range(200)]
    model = ss.parse_model(f"FRML _I y = tax + {' + '.join(names)};")
    bank = years(2020, 2021, taxx=1, **dict.fromkeys(names, 1))
    with pytest.raises(ss.BankError) as raised:
        model.solve(bank, 2021, 2030)
    lines = str(raised.value).splitlines()
    assert len(lines) < 20
    assert set(names) <= set(str(raised.value).replace(",", " ").replace(":", " ").split())
    assert lines[1].endswith("Did you mean taxx?")
    assert lines[-1] == "The bank ends in 2021. To extend its exogenous series and solve, use project."
