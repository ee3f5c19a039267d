import numpy as np
import pytest

import stackedsolve as ss
from stackedsolve.examples.economy import ASSUMPTIONS, economy_bank, economy_model
from tests.support import close, largest_miss

INDUSTRIES = ["nf", "nn", "nb", "nm", "nt", "nk", "nq", "b", "qh", "qt", "qq"]
PURCHASES = ss.Update("fCo", "percent", 5, 2026)
REAL, PRICE, POPULATION = 1.003 * 1.012, 1.02, 1.003


@pytest.fixture(scope="module", params=[False, True], ids=["adaptive", "consistent"])
def long_run(request):
    model = economy_model(consistent=request.param)
    return model, ss.project(model, economy_bank(model), ASSUMPTIONS, 2325, terminal="balanced")


def shocked(long_run, updates):
    return ss.run_scenario(*long_run, updates, 2026, 2325, terminal="growth")


def test_it_has_round_danish_magnitudes(economy, baseline):
    assert len(economy.endogenous) > 300
    close(baseline.data.loc[2025, ["Y", "Q", "bul", "bWo"]], [2.4e6, 2800, 0.04, 0.3], rtol=0.02)


def test_it_stays_on_balanced_growth_for_300_years(long_run):
    model = long_run[0]
    found = ss.project(model, economy_bank(model), ASSUMPTIONS, 2325).data.loc[2025:2325]
    for name, factor in {
        "fY": REAL,
        "fCp": REAL,
        "fKb": REAL,
        "pcp": PRICE,
        "Q": POPULATION,
        "Wo": REAL * PRICE,
        "iwbz": 1,
    }.items():
        close(found[name], found.loc[2025, name] * factor ** np.arange(301), rtol=1e-8)


def test_its_growth_rates_follow_from_the_equations(economy):
    table = ss.balanced_growth(economy, economy_bank(economy), ASSUMPTIONS).table
    close(table.loc[["fY", "pcp", "Q", "lna", "bWo"], "growth"], [1.5036, 2, 0.3, 3.224, 0])
    # The seven import equations are in changes, so each has a unit root.
    assert [name[:2] for name in table.index[table["anchored"]]] == ["fM"] * 7


def test_accounts_add_up_each_year_after_a_shock(long_run):
    found = shocked(long_run, [PURCHASES, ss.Update("pm3", "percent", 30, 2030)]).data
    assert largest_miss(long_run[0], found, 2026, 2324) < 1e-9
    d = found.loc[2026:2325]
    # None of these is an equation of the model.
    close(sum(d["Yf" + industry] for industry in INDUSTRIES) + d["lna"] * d["HQo"] + d["Sig"], d["Y"])
    close((d["Tfp"] + d["Tfo"] - d["Enl"]) / d["Y"], 0, atol=1e-10)
    close((d["Wq"] - d["Wo"] - d["Wen"]) / d["Y"], 0, atol=1e-9)


def test_foreign_prices_pass_through_and_leave_nothing_real(long_run):
    found = shocked(long_run, ss.Update("pm*, pee, lnat", "percent", 1, 2026))
    last = ss.multipliers(found, long_run[1], kind="percent").loc[2300]
    close(last[["pcp", "pytr", "lna", *("px" + industry for industry in INDUSTRIES)]], 1, rtol=0, atol=0.01)
    close(last[["fY", "Q", "fCp", "fE", "fM", "fKm"]], 0, atol=0.01)


def crowded_out_after(employment):
    """Years until the effect crosses zero."""
    year = int(np.argmax(employment.to_numpy() < 0))
    return year + employment.iloc[year - 1] / (employment.iloc[year - 1] - employment.iloc[year])


def test_public_purchases_raise_employment_and_are_crowded_out(long_run):
    employment = ss.multipliers(shocked(long_run, PURCHASES), long_run[1], "Q")["Q"]
    assert (employment.loc[2026:2029] > 2).all()
    assert 5 < crowded_out_after(employment) < 20
    assert employment.loc[2200:2300].abs().max() < 0.01 * employment.max()


def test_slower_prices_delay_the_crowding_out(economy):
    delays = []
    for speed in (1.0, 0.4):
        base = ss.project(economy, economy_bank(economy, price_speed=speed), ASSUMPTIONS, 2100)
        delays.append(
            crowded_out_after(
                ss.multipliers(ss.run_scenario(economy, base, PURCHASES, 2026, 2100), base)["Q"]
            )
        )
    assert delays[1] > delays[0] + 0.5


def test_only_consistent_expectations_react_to_an_announcement(long_run):
    found = ss.multipliers(shocked(long_run, ss.Update("fCo", "percent", 5, 2030)), long_run[1], "fCp")["fCp"]
    assert (abs(found[2029]) > 10) == (long_run[1].terminal is not None)
