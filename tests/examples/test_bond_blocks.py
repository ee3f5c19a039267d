"""The published properties of the bond market, and of the conversion from quarters to years."""

import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from stackedsolve.examples.block_banks import FOLDER
from tests.examples.blocks import START, bank_of, effect, printed, solve, trending
from tests.support import close

SUPPLY, FOREIGN = "Wz", "iwbzs"
T, W0 = 17.58 / 37.585, 13.185 / 0.2505


def variant(block, *replacements, extra=""):
    text = (FOLDER / f"{block}.frm").read_text(encoding="utf-8")
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return ss.parse_model(text + extra)


def rate_effect(model, bank, update):
    return ss.run_scenario(model, bank, update, START, START + 299).data.loc[START:, "iwbz"].to_numpy() - 10


def speed(rates):
    return 1 - rates[1] / rates[0]


@pytest.mark.parametrize(
    ("form", "series", "step", "expected"),
    [
        ("linear", SUPPLY, 38, [1.0110, 0.5381, 0.2864, 0.0811, 0.0035, 0]),
        ("linear", SUPPLY, -38, [-1.0110, -0.5381, -0.2864, -0.0811, -0.0035, 0]),
        ("semilog", SUPPLY, 38, [0.9665, 0.4118, 0.1581, 0.0210, 0.0001, 0]),
        ("semilog", SUPPLY, -38, [-1.0560, -0.6791, -0.4735, -0.2610, -0.0799, 0]),
        ("approximate", SUPPLY, 38, [1.0110, 0.4667, 0.1876, 0.0256, 0.0002, 0]),
        ("semilog", SUPPLY, -60, [-1.7081, -1.2038, -0.9455, -0.6865, -0.4585, -0.3019]),
        ("linear", FOREIGN, 1, [0.4120, 0.6870, 0.8334, 0.9528, 0.9980, 1]),
        ("semilog", FOREIGN, 3, [1.0998, 1.6288, 1.8919, 2.1465, 2.3514, 2.4399]),
    ],
)
def test_the_table_of_rate_effects(form, series, step, expected):
    printed(
        effect(f"bonds_{form}", ss.Update(series, "add", step)).loc[[1, 2, 3, 5, 10, 300], "iwbz"],
        expected,
        4,
    )


def test_linear_multipliers_and_limits():
    supply, foreign = (
        effect("bonds_linear", ss.Update(name, "add", 1)).loc[1:] for name in (SUPPLY, FOREIGN)
    )
    printed(speed(supply["iwbz"].to_numpy()), 0.46774, 5)
    close(supply["iwbz"], (1 - T) ** np.arange(300) / 37.585, atol=1e-10)
    printed(foreign["iwbz"], 1 - 0.5880 * (1 - T) ** np.arange(300), 4)
    close([supply.loc[300, "Wfbz"], foreign.loc[300, "Wfbz"]], [1, -22.1])


def test_the_semilog_link_breaks_when_foreigners_run_out_of_bonds():
    shock = ss.Update(SUPPLY, "add", -60)
    assert 0 < solve("bonds_semilog", bank_of("bonds_semilog"), shock).loc[300, "Wfbz"] < 1e-11
    printed(solve("bonds_linear", bank_of("bonds_linear"), shock).loc[300, "Wfbz"], -7.365, 3)
    holds, breaks = (
        effect("bonds_semilog", ss.Update(FOREIGN, "add", step)).loc[300, "s"] for step in (2, 2.6)
    )
    close(holds, 0, atol=1e-9)
    close(breaks, (W0 - 22.1 * 2.6) / 24.4, rtol=1e-6)


def test_foreign_borrowing_is_a_remedy():
    model = variant("bonds_semilog", "- 0.037*Ytr", "- 0.037*Ytr - Wflp", extra="FRML _I dif(Wflp) = 5*s;")
    bank = bank_of("bonds_semilog", Wflp=0.0)
    printed(speed(rate_effect(model, bank, ss.Update(SUPPLY, "add", 1e-3))), 0.5302, 4)
    close(rate_effect(model, bank, ss.Update(SUPPLY, "add", -60))[-1], 0, atol=1e-8)


@pytest.mark.parametrize(("holdings", "oscillates"), [(285, False), (300, True)])
def test_adjustment_oscillates_above_292(holdings, oscillates):
    bank = bank_of("bonds_semilog", Wfbz=holdings, Wz=500 - W0 + holdings)
    assert (
        effect("bonds_semilog", ss.Update(SUPPLY, "add", 0.1), bank=bank).loc[2, "iwbz"] < 0
    ) == oscillates


@pytest.mark.parametrize(("block", "premium"), [("bonds_parity", 0.0083), ("bonds_reestimated", 0.0159)])
def test_real_rate_parity(block, premium):
    last = solve(block, trending(bank_of(block), ["pcp"], 0.01)).loc[300]
    close(last["iwbz"] - last["iwbdm"], premium + 0.01, rtol=1e-6)


def test_the_speed_of_the_reestimated_form():
    bank = bank_of("bonds_reestimated")
    bank = bank.assign(Wz=bank["Wz"] - bank["Wfbz"] + 52_635, Wfbz=52_635.0, fWfbz=52_635.0)
    rates = effect("bonds_reestimated", ss.Update(SUPPLY, "add", 1), bank=bank).loc[1:, "iwbz"].to_numpy()
    printed(speed(rates), 0.531, 3)


@pytest.mark.parametrize("scale", [30_000, 60_000])
def test_the_equilibrium_rate_of_the_scaled_form(scale):
    bank = bank_of("bonds_scaled", t1=scale)
    flat, inflation, surplus = (
        solve("bonds_scaled", each).loc[300, "sp"]
        for each in (bank, trending(bank, ["lna"], 0.01), bank.assign(enly=0.01))
    )
    printed(flat, 0.014485, 6)
    printed([(inflation - flat) / 0.01, (surplus - flat) / 0.01], [0.6821, -0.3110], 4)
    printed(flat / (flat - surplus), 4.66, 2)  # the surplus, in percent of GDP, that removes the spread


def test_the_premium_on_deflators():
    printed(100 * solve("bonds_scaled_deflators", bank_of("bonds_scaled_deflators")).loc[300, "sp"], 1.62, 2)


def linear(b1, b2):
    return variant("bonds_linear", "13.185*s + 4.395*s(-1)", f"{b1}*s + {b2}*s(-1)")


@pytest.mark.parametrize(
    ("b1", "b2", "published"),
    [
        (4, 1.33, 0.19),
        (8.6, 2.9, 0.35),
        (12.7, 4.2, 0.45),
        (14, 4.7, 0.49),
        (13.5, 4.5, 0.47),
        (11.8, 3.9, 0.43),
    ],
)
def test_published_adjustment_speeds(b1, b2, published):
    rates = rate_effect(linear(b1, b2), bank_of("bonds_linear"), ss.Update(SUPPLY, "add", 1))
    close(speed(rates), published, rtol=0, atol=0.01)


@pytest.mark.parametrize(
    ("b2", "expected"),
    [(4 / 3, {0: 1, 1: 1.812, 7: 4.317, 299: 5.325}), (1.68, {7: 4.161, 299: 5}), (10.2, {299: 2})],
)
def test_a_supply_that_grows_every_year(b2, expected):
    rates = rate_effect(linear(4, b2), bank_of("bonds_linear"), ss.Update(SUPPLY, "change", 28.4))
    printed(rates[list(expected)], list(expected.values()), 3)


def step_response(equation, frequency):
    index = pd.period_range("2000", "2010", freq=frequency)
    bank = pd.DataFrame({"Y": 0.0, "X": 1.0 * (index.year > 2001)}, index)
    return ss.parse_model(f"FRML _I {equation};").solve(bank, 2002, 2009).data.loc["2002":"2009", "Y"]


@pytest.mark.parametrize(
    ("quarterly", "measure", "annual"),
    [
        ("dif(Y) = 3*X + 7*X(-1)", "last", "dif(Y) = (4*3 + 3*7)*X + 7*X(-1)"),
        ("dif(Y) = 3*X + 7*X(-1)", "mean", "dif(Y) = (2.5*3 + 1.5*7)*X + (1.5*3 + 2.5*7)*X(-1)"),
        ("Y = 3*X + 7*X(-1)", "mean", "Y = (3 + 0.75*7)*X + 0.25*7*X(-1)"),
        (
            "dif(Y) = 0.5*dif(X) - 0.2*(Y(-1) - X(-1))",
            "last",
            "dif(Y) = 0.744*dif(X) - 0.5904*(Y(-1) - X(-1))",
        ),
        (
            "dif(Y) = 0.5*dif(X) - 0.2*(Y(-1) - X(-1))",
            "mean",
            "dif(Y) = 0.631*dif(X) - 0.5904*(Y(-1) - X(-1))",
        ),
        ("Y = 0.5*Y(-1) + 1", "last", "Y = 0.5**4*Y(-1) + 1 + 0.5 + 0.25 + 0.125"),
    ],
)
def test_an_annual_equation_matches_its_quarterly_original(quarterly, measure, annual):
    quarters = step_response(quarterly, "Q")
    close(step_response(annual, "Y"), quarters.groupby(quarters.index.year).agg(measure))
