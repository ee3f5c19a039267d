"""A draft is judged by the projection that it gives."""

import math

import pytest

import stackedsolve as ss
from stackedsolve.examples.economy import economy_bank
from tests.support import close, years

RATES = {"population": 0.1, "productivity": 1, "price": 2.5, "real": ["population", "productivity"]}
MODEL = ss.parse_model("""
FRML _I log(e) = 2*log(m) + ke;
FRML _I y = e + g;
FRML _GJR dlog(c) = 0.5*dlog(y) - 0.2*log(c(-1)/y(-1));
FRML _GJ_ a = a(-1);
FRML _G dlog(h) = v/100;
FRML _I n = a*y/h;
""")
BANK = years(2024, 2025, e=60, m=1, ke=math.log(60), y=100, g=40, c=80, a=0.5, Ja=0.01, h=1, v=3, n=50)
START = {"rates": RATES, "series": {"m, y": "real", "n": "population"}}


def growth(data, names):
    return 100 * data[names].pct_change().iloc[-1]


@pytest.mark.parametrize("productivity", [1, 0.3, 2.5])
def test_the_rules_follow_a_rate_that_is_changed_afterwards(productivity):
    drafted = dict(ss.draft(MODEL, BANK, START))
    drafted["rates"] = RATES | {"productivity": productivity}
    data = ss.project(MODEL, BANK, drafted, 2100).data
    real = 100 * (1.001 * (1 + productivity / 100) - 1)
    close(growth(data, ["y", "e", "c", "h", "n"]), [real, real, real, productivity, 0.1], 1e-5)


def test_the_last_ratios_are_kept_at_the_stated_rates():
    data = ss.project(MODEL, BANK, ss.draft(MODEL, BANK, START), 2100).data
    close([data["a"].iloc[-1], (data["c"] / data["y"]).iloc[-1]], [0.5, 0.8])


def test_guesses_are_marked():
    drafted = ss.draft(MODEL, BANK, START)
    assert drafted.guessed == ("v",)
    assert "# GUESS; for h" in drafted.text
    assert drafted["series"]["ke"] == {"change": ["-population", "-productivity"]}


def test_the_shipped_economy_without_its_assumptions(economy):
    bank = economy_bank(economy)
    start = {"glide": 5, "rates": RATES, "series": {"Ua": "population", "fY": "real", "pcp": "price"}}
    data = ss.project(economy, bank, ss.draft(economy, bank, start), 2200).data
    close(growth(data, ["fY", "pcp", "Q"]), [1.101, 2.5, 0.1], 0, 0.005)


def test_a_rate_that_cannot_be_reached_is_warned_of():
    model, bank = ss.parse_model("FRML _I y = 2*g;"), years(2024, 2025, y=2, g=1)
    with pytest.warns(ss.StackedSolveWarning, match="ends off the stated growth: y 1.000 .3.000"):
        ss.draft(model, bank, {"series": {"g": {"growth": 1}, "y": {"growth": 3}}})


@pytest.mark.parametrize(
    ("series", "message"),
    [({}, "at least one series"), ({"y": {"value": 3}}, "only its growth"), ({"yy": "real"}, "yy")],
)
def test_bad_starts(series, message):
    with pytest.raises(ss.InputError, match=message):
        ss.draft(MODEL, BANK, {"rates": RATES, "series": series})


def test_the_command_overwrites_nothing(command, folder):
    (folder / "m.frm").write_text("FRML _I y = 2*g;")
    (folder / "b.csv").write_text("period,y,g\n2024,2,1\n2025,2,1\n")
    (folder / "a.toml").write_text('[rates]\nreal = 2\n[series]\ny = "real"\n')
    words = "draft m.frm b.csv --assumptions a.toml -o full.toml"
    assert command(words).status == 0
    assert 'g = "real"' in (folder / "full.toml").read_text()
    (folder / "full.toml").write_text("edited")
    assert command(words).status == 2
    assert (folder / "full.toml").read_text() == "edited"
