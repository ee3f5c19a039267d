import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from tests.support import close, largest_miss, years

SOLOW = "FRML _I y = k(-1)**0.3*(a*l)**0.7; FRML _I k = 0.9*k(-1) + 0.2*y;"


def growing(**rates):
    return {"series": {name: {"growth": rate} for name, rate in rates.items()}}


def path_of(text, assumptions, **bank):
    return ss.balanced_growth(ss.parse_model(text), years(2024, 2025, **bank), assumptions)


@pytest.mark.parametrize("start", [0.01, 1, 300])
def test_solow(start):
    found, g = path_of(SOLOW, growing(a=2, l=1), y=start, k=start, a=2, l=3), 1.02 * 1.01
    ratio = 0.2 / (1 - 0.9 / g)
    output = 6 * (ratio / g) ** (0.3 / 0.7)
    close(found.table[["growth", "level"]], [[3.02, output], [3.02, ratio * output]])
    assert not found.table["anchored"].any()
    assert largest_miss(ss.parse_model(SOLOW), found.path, 2026, 2125) < 1e-12


def test_brock_mirman_with_trend_growth():
    text = "FRML <> y = a*k(-1)**0.3 $ FRML <ENDO=c> 1/c = 0.95*0.3*y(+1)/k/c(+1) $ FRML <> k = y - c $"
    found, g = path_of(text, growing(a=1.4), a=1, y=1, c=0.5, k=0.5), 1.014 ** (1 / 0.7)
    output = (0.285 / g) ** (0.3 / 0.7)
    close(found.table["growth"], 100 * (g - 1))
    close(found.table["level"], [output, 0.715 * output, 0.285 * output])


def test_a_present_value():
    found = path_of("FRML _I p = (p(+1) + d(+1))/1.05;", growing(d=2), p=1, d=3)
    close(found.table.loc["p", ["growth", "level"]], [2, 3 * 1.02 / 0.03])


def test_quarterly_rates_are_given_a_year():
    bank = pd.DataFrame({"k": 1.0, "i": 1.0}, pd.period_range("2025Q1", periods=4, freq="Q"))
    found = ss.balanced_growth(ss.parse_model("FRML _I k = 0.9*k(-1) + i;"), bank, growing(i=4))
    close(found.table.loc["k", ["growth", "level"]], [4, 1 / (1 - 0.9 / 1.04**0.25)])


def test_the_series_that_carries_a_unit_root_is_anchored():
    found = path_of("FRML _I c = 0.5*c(-1) + 100*p; FRML _I dlog(p) = dlog(w);", growing(w=2), p=3, w=1, c=1)
    close(found.table["level"], [300 / (1 - 0.5 / 1.02), 3])
    assert found.table["anchored"].to_dict() == {"c": False, "p": True}


def test_a_logarithm_moves_by_a_constant_amount():
    found = path_of(
        "FRML _I lp = 0.5*lp(-1) + 0.5*log(w); FRML _I p = exp(lp);", growing(w=2), lp=0, p=1, w=1
    )
    close(found.table[["growth", "change"]], [[np.nan, np.log(1.02)], [2, np.nan]])
    close(found.table.loc["p", "level"], 1 / 1.02)


@pytest.mark.parametrize(
    ("text", "name", "reason"),
    [
        ("FRML _I c = 5 + 0.6*y; FRML _I y = c + g;", "c", "a constant in a growing level equation: 5"),
        ("FRML _I c = 0.6*y; FRML _I y = c + g + x;", "y", "terms that grow at different rates"),
        ("FRML _I y = g; FRML _I c = y + x*(g/x)**0.9;", "c", "terms that grow at different rates"),
        (
            "FRML _I y = g; FRML _I dlog(c) = 0.1*log(y) - 0.1*log(c(-1)) + 0.01*x;",
            "c",
            "missing homogeneity",
        ),
    ],
)
def test_the_equation_that_breaks_the_path_is_named(text, name, reason):
    rates = growing(g=2, x=3) if " x" in text or "*x" in text else growing(g=2)
    with pytest.raises(ss.GrowthError, match="There is no balanced-growth path") as raised:
        path_of(text, rates, c=20, y=30, g=10, x=1)
    assert list(raised.value.breaks) == [name]
    assert reason in raised.value.breaks[name]


@pytest.mark.parametrize(("g", "rx", "gap"), [(0.02, 0.02, 0), (0.02, 0, -0.048), (0.03, 0.02, -0.024)])
def test_trend_corrections_close_the_gap(g, rx, gap):
    text = "FRML _SJRD dlog(x) = 0.4*dlog(xw) + 0.6*rx - 0.25*(log(x(-1)) - log(xw(-1)));"
    found = path_of(text, growing(xw=100 * np.expm1(g)), x=1, xw=1, rx=rx).trend_corrections
    close(found.loc["x"], [gap, 0.6 * (g - rx), np.expm1(0.6 * (g - rx))], atol=1e-10)


def test_the_distance_of_a_projection_and_when_it_settles():
    model, bank = ss.parse_model("FRML _I y = 0.5*y(-1) + g;"), years(2025, 2025, y=1, g=1)
    found = ss.balanced_growth(model, bank, growing(g=0))
    # The gap is 50% and halves each year, so growth is below 0.01% from the 13th.
    short, long = (
        found.distance(ss.project(model, bank, growing(g=0), end)).loc["y"] for end in (2028, 2060)
    )
    close(short[["growth_gap", "level_gap"]], [6.25, -6.25])
    assert pd.isna(short["settles"])
    assert long["settles"] == "2038"
