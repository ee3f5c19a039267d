"""The long run, its roots and homogeneity, against closed forms."""

import math

import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from tests.support import close, years

GROWING = {"series": {"g": {"growth": 2}}}


def long_run(text, assumptions=GROWING, **series):
    return ss.long_run(ss.parse_model(text), years(2023, 2025, **series), assumptions)


def test_a_constant_is_dropped_and_listed():
    found = long_run("FRML _I y = c + g; FRML _I c = 10 + 0.6*y(-1);", y=100, c=70, g=30)
    close(found.table["growth"], [2, 2], 1e-6)
    close(found.table.loc["y", "level"], 30 / (1 - 0.6 / 1.02), 1e-4)
    assert found.dropped["term"].to_dict() == {"c": "10"}
    assert found.period == "2025"
    assert found.drifts.empty


def test_a_unit_root_stays_where_the_transition_leaves_it():
    found = long_run("FRML _I s = 0.5*s(-1); FRML _I w = w(-1) + s;", None, s=1, w=3)
    close(found.table["level"], [0, 4], 1e-9)
    assert found.roots.query("kind == 'unit'")["series"].tolist() == ["w"]


def test_a_logarithm_has_a_change():
    found = long_run("FRML _I l = log(g);", l=0, g=1)
    close(found.table.loc["l", "change"], math.log(1.02))


@pytest.mark.parametrize("right", ["-y(-1)", "3 - y(-1)", "3 - y(-1) - y(-2)", "6 - y(-1) - y(-2) - y(-3)"])
def test_a_lasting_cycle_has_not_settled(right):
    with pytest.warns(ss.StackedSolveWarning, match="no settled growth"):
        long_run(f"FRML _I y = {right};", None, y=[0.5, 1.2, 2])


def test_seasons_do_not_disturb_the_rate():
    bank = pd.DataFrame(
        {"g": [90.0, 100, 100, 110] * 2, "y": 200.0}, pd.period_range("2024Q1", "2025Q4", freq="Q")
    )
    found = ss.long_run(ss.parse_model("FRML _I y = 0.5*y(-1) + g;"), bank, {"seasonal": True, **GROWING})
    close(found.table.loc["y", "growth"], 2, 1e-6)
    close(found.simulation["g"]["2026Q1":"2026Q4"], 1.02 * np.array([90, 100, 100, 110]))


def test_roots_are_those_of_the_detrended_model():
    found = long_run("FRML _I k = 0.95*k(-1) + g; FRML _I x = 1.2*x(-1) - 0.72*x(-2) + 1;", k=10, g=1, x=1)
    stock, cycle = (found.roots.set_index("series").loc[name] for name in ("k", "x"))
    close(stock["half_life"], math.log(2) / -math.log(0.95 / 1.02), 1e-6)
    close([cycle["modulus"], cycle["period"]], [math.sqrt(0.72), 8], 1e-6)


@pytest.mark.parametrize(
    ("weight", "verdict"), [(0.9, "one stable solution"), (1.01, "many stable solutions")]
)
def test_the_blanchard_kahn_count(weight, verdict):
    found = long_run(
        f"FRML _I p = {weight}*p(+1) + g;", {"series": {"g": "constant"}}, p=1 / (1 - weight), g=1
    )
    assert found.blanchard_kahn.verdict == verdict


def test_the_long_run_with_leads():
    found = long_run("FRML _I p = 0.9*p(+1) + g;", p=10, g=1)
    close(found.table.loc["p", ["growth", "level"]], [2, 1 / (1 - 0.9 * 1.02)], 1e-4)


def test_a_drift_is_traced_to_its_term():
    text = "FRML _I y = c + g + h; FRML _I c = 0.6*y(-1); FRML _I t = 0.3*y; FRML _I s = g/y;"
    rules = {"series": {"g": {"growth": 2}, "h": {"growth": 2.1}}}
    with pytest.warns(ss.StackedSolveWarning, match="no settled growth"):
        found = long_run(text, rules, y=100, c=60, g=39, h=1, t=30, s=0.39)
    assert found.drifts["term"].to_dict() == {"y": "h"}


PRICES = "FRML _I log(p) = {}*log(w); FRML _I v = p*x; FRML _I t = 0.2*v + e; FRML _I r = w/m;"
NOMINAL = {"rates": {"price": 0}, "series": {"w, m, e": "price", "x": "constant"}}


def test_a_homogeneous_model_follows():
    test = long_run(PRICES.format(1), NOMINAL, p=2, w=2, m=1, x=3, v=6, e=1, t=2.2, r=2).homogeneity("price")
    close(test.table["response"][["p", "v", "t", "r"]], [1, 1, 1, 0], atol=1e-9)
    assert test.table["follows"].all()
    assert test.blame.empty


def test_the_first_equation_is_blamed_and_not_its_victims():
    text = PRICES.format(0.9) + "FRML _I z = p + w;"
    test = long_run(text, NOMINAL, p=2, w=2, m=1, x=3, v=6, e=1, t=2.2, r=2, z=4).homogeneity("w, m, e")
    close(test.table.loc["p", "response"], 0.9)
    assert set(test.table.query("not follows").index) == {"p", "v", "t", "z"}
    assert test.blame.index.tolist() == ["p"]


def test_the_command(command, folder):
    (folder / "m.frm").write_text("FRML _I y = c + g; FRML _I c = 10 + 0.6*y(-1);")
    (folder / "b.csv").write_text("period,y,c,g\n2025,100,70,30\n")
    (folder / "a.toml").write_text('[rates]\nreal = 2\n[series]\ng = "real"\n')
    said = command("longrun m.frm b.csv --assumptions a.toml --roots --homogeneity real -o t.csv --json").json
    close(said["series"]["y"]["growth"], 2, 1e-6)
    close(said["roots"]["1"]["modulus"], 0.6 / 1.02, 1e-6)
    assert said["homogeneity"] == {"real": {"failing": {}, "blame": {}}}
    assert said["dropped"][0]["equation"] == "c"
    assert (folder / "t.csv").read_text().startswith("series,growth,change,level")
    assert command("longrun m.frm b.csv --assumptions a.toml --homogeneity nominal").status == 2


def test_results_show_their_table_in_a_notebook_and_names_stay_text():
    model = ss.parse_model("FRML _I k = 0.9*k(-1) + i;")
    bank = pd.DataFrame({"k": 5.0, "i": 1.0}, index=[2024, 2025])
    assumptions = {"rates": {"real": 2}, "series": {"i": "real"}}
    limit = ss.long_run(model, bank, assumptions)
    for result in limit, ss.balanced_growth(model, bank, assumptions):
        assert "<td>8.5</td>" in result._repr_html_()
    assert "<th>follows</th>" in limit.homogeneity("real")._repr_html_()
    assert "i = &quot;real&quot;" in ss.draft(model, bank, assumptions)._repr_html_().replace(
        "&quot;i&quot;", "i"
    )
