"""A Dynare model in the rest of the product: twins such as c and C, counted periods, and the commands."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from tests.cases import real_file
from tests.scripts.files import GROWTH, quietly, steady_capital, written
from tests.support import close, years

pytestmark = pytest.mark.usefixtures("folder")
TWINS = """var c (long_name='small') C (long_name='large'); varexo g G; parameters b B; b = 2; B = 10;
model; c = b*g + 0*c(-2); C = B*G + STEADY_STATE(c); end;
initval; g = 1; G = 1; end; steady; simul(periods=5);"""


def test_twins_in_experiments(folder):
    base = quietly(TWINS)
    model, horizon = base.model, (1, 5)
    shocked = ss.run_scenario(model, base, ss.Update("G", "add", 1, 2, 2), *horizon)
    close(ss.multipliers(shocked, base, "c C", kind="difference").loc[2], [0, 10])
    met = model.solve(base, *horizon, goals=years(3, 3, c=6), means="g", fix=years(4, 4, C=0)).data
    close([met.loc[3, "g"], met.loc[3, "G"], met.loc[4, "C"], met.loc[4, "c"]], [3, 1, 0, 2])
    close(ss.sensitivities(model, base, "C", 2, *horizon).loc[2, ["g", "G"]], [0, 10])
    close(ss.multiplier_matrix(model, base, "c:2", "%b %B", *horizon).to_numpy(), [[1, 0]])
    batch = ss.run_batch(model, base, [ss.Scenario([ss.Update("g", "add", 1, 1, 5)], name="up")], *horizon)
    close(batch.solutions["up"].data.loc[1, ["c", "C"]], [4, 12])
    close(model.submodel("C").solve(base, *horizon).data.loc[1, "C"], 12)
    close(ss.steady_state(model, base, towards={"G": 2, "b": 3})[["c", "C", "STEADY_STATE(c)"]], [3, 23, 3])
    titles = [axes.get_title("left") + axes.get_title() for axes in ss.plot(shocked, "C c").axes]
    assert titles[:2] == ["C: large", "c: small"]
    ss.write_report(shocked, "r.html", baseline=base)
    assert "large" in (folder / "r.html").read_text("utf-8")


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "prn", "parquet"])
@pytest.mark.parametrize("periods", [range(-2, 4), range(9995, 10005)])
def test_counted_periods_and_twins_are_read_back(suffix, periods):
    bank = pd.DataFrame({"c": 1.5, "C": np.arange(len(periods)) / 2}, periods)
    ss.write_bank(bank, f"b.{suffix}")
    found = ss.read_bank(f"b.{suffix}", duplicates=None if periods.start < 1 else "both")
    assert (list(found.index), list(found)) == (list(periods), ["c", "C"])
    close(found, bank)


def test_periods_past_9999(command):
    written("var y; varexo x; model; y = y(-1) + 1 + x; end; simul(periods=10010);")
    assert command("run m.mod -o out.csv --save-bank b.csv").status == 0
    ran = command(
        "solve m.mod b.csv --start 10001 --end 10010 --show y --json --change", "x add 5 10002..10002"
    )
    assert ran.json["values"]["y"]["10010"] == 10015


def test_run_writes_dynares_names_and_periods(command, folder):
    written(TWINS.replace("B = 10", "B = @{n}"))
    ran = command("run m.mod -Dn=20 --set b=3 -o out.csv --save-bank bank.csv")
    assert (ran.status, ran.err) == (0, "")
    lines = (folder / "out.csv").read_text().split()
    assert lines[0] == "period,c,C,g,G" and len(lines) == 6
    close([float(cell) for cell in lines[1].split(",")], [1, 3, 23, 1, 1])
    written("period,G\n2,2\n", "shock.csv")
    for bank in ("bank.csv", "m.mod"):
        ran = command(
            f"solve m.mod {bank} -Dn=20 --set b=3 --start 1 --end 5 --update shock.csv --show C,c --json"
        )
        close([ran.json["values"][name]["2"] for name in "cC"], [3, 43])
        assert ran.json["warnings"] == []


def test_the_commands_check_steady_and_info(command):
    written(GROWTH + "stoch_simul;")
    assert command("check m.mod --json").json["blanchard_kahn"]["verdict"] == "one stable solution"
    close(command("steady m.mod --towards a=2 --json").json["series"]["k"]["value"], steady_capital(2))
    assert command("info m.mod --set beta=0.5 --json").json["parameters"] == {"alpha": 0.3, "beta": 0.5}
    for words in ("run m.mod", "info m.mod --set gamma=1", "info m.mod --set beta=0,5"):
        assert command(words).status == 2


def test_a_failed_run_leaves_the_output_alone(command, folder):
    written("var y; model; y^2 = -1; end; simul(periods=3);")
    written("kept", "out.csv")
    assert command("run m.mod -o out.csv").status == 3
    assert (folder / "out.csv").read_text() == "kept"


def test_a_steady_terminal_state_is_not_called_stale():
    base = quietly(
        GROWTH.replace("c + k =", "c + k - 0.95*k(-1) =").replace(
            "alpha*a(+1)*k^(alpha - 1)", "(alpha*a(+1)*k^(alpha - 1) + 0.95)"
        )
        + "steady; simul(periods=12);"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ss.run_scenario(base.model, base, ss.Update("a", "add", 1, 9, 11), 1, 12)


PUBLIC = """diff_histval ert_epidemic exo_lead_lag expectation_errors fimod frbus08_mixed frbus22_mce
gali_zlb_commitment gear gem gpm6 homotopy_path irbc_100 irreversible_2c kw16_lead_only lola_olg mi14_long
mr07_lead150 nawm_tax nk2co_tax quest3_qe ramsey_growth rbc_det5 sigma08 sw_zlb_mcp taylor_g7"""


@pytest.mark.parametrize("name", PUBLIC.split())
def test_public_models_match_dynare(name, command):
    file = real_file(f"../dynare/{name}/{name}.mod")
    facts = json.loads(file.with_name("case.json").read_text("utf-8"))
    expected = pd.read_csv(file.with_name("expected.csv.gz"), index_col=0).iloc[
        : facts.get("compare_periods")
    ]
    ran = command("run -o out.parquet --json", file)
    assert ran.status == 0, ran.err
    assert ["one of many" in text for text in ran.json["warnings"]] == [True] * ("compare_periods" in facts)
    found = pd.read_parquet("out.parquet").loc[: len(expected) - 1, expected.columns].to_numpy()
    assert np.max(np.abs(found - expected.to_numpy()) / np.maximum(1, np.abs(expected.to_numpy()))) <= 1e-6


def test_the_epidemic_needs_no_homotopy():
    start = real_file("../dynare/ert_epidemic/ert_model_histval.mod")
    text = f'@#include "{start.as_posix()}"\npi1 = 2.568436063602094e-07; pi2 = 1.593556989906377e-04;'
    found = quietly(text + "pi3 = 0.499739472034583; perfect_foresight_solver;").data
    close(found.loc[1:500, "y"], pd.read_csv(start.with_name("expected.csv.gz"))["y"], rtol=1e-6)
