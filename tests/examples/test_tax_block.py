"""The published properties of the direct taxes (1991)."""

import numpy as np
import pytest

import stackedsolve as ss
from tests.examples.blocks import START, bank_of, effect, model_of, solve
from tests.support import close

BLOCK = "direct_taxes"


def alone(equations, update, **values):
    """The effect on some equations, with all else held."""
    model, bank = model_of(BLOCK).submodel(equations), bank_of(BLOCK, **values)
    shocked, base = (ss.run_scenario(model, bank, each, START, START + 9) for each in (update, []))
    return ss.multipliers(shocked, base).reset_index(drop=True)


@pytest.mark.parametrize(
    ("income", "first", "later"),
    [("YAT2", 921, 921), ("YRR1", 439, 878), ("TIPP2", 515.2, 736), ("YRS", 0, 16)],
)
def test_taxable_income(income, first, later):
    close(alone("YS, YSR, YSTI", ss.Update(income, "add", 1000))["YS"], [first] + [later] * 9, atol=1e-7)


def test_drift_and_dummies():
    close(solve(BLOCK, bank_of(BLOCK, JDYS=0), periods=10)["YS"].diff().loc[1:], 444)
    close(solve(BLOCK, bank_of(BLOCK), periods=10)["YS"].diff().loc[1:], 0, atol=1e-7)
    close(effect(BLOCK, ss.Update("D7985", "set", 1, START, START + 6), periods=10).loc[10, "YS"], -21455)


@pytest.mark.parametrize(("series", "term"), [("YS", "JDYS"), ("SOO", "JDSOO"), ("SKRES", "JSKRES")])
def test_a_switch_fixes_the_change(series, term):
    bank = bank_of(BLOCK, **{"D" + series: 1, term: 7})
    close(solve(BLOCK, bank, ss.Update("YW", "percent", 5), periods=10)[series].diff().loc[1:], 7)


def test_the_shortcut_for_arrears():
    close(alone("SKRES", ss.Update("SS", "add", 1000))["SKRES"], [72, 25, -163] + [0] * 7, atol=1e-8)


def test_the_stationary_state():
    last = solve(BLOCK, bank_of(BLOCK, DSRRK=0)).loc[300]
    close(last["SK"], last["SS"] - last["SKUG"] + last["SKSI"])
    close(last["SKBD"], last["SS"] + last["SKSI"] + 663)


@pytest.mark.parametrize("switch", [0, 1])
def test_dsbd_cuts_the_advance_tax_off(switch):
    found = effect(BLOCK, ss.Update("JSBA", "add", 1000), bank=bank_of(BLOCK, DSBD=switch), periods=3)
    close(found.loc[1, "SD"], 1000 * (1 - switch), atol=1e-7)


def test_the_marginal_rate_and_indexation():
    rest = bank_of(BLOCK).iloc[0]
    values = {"YSE": rest["YS"], "USYE": rest["USY"]}
    found = alone("KBYS2, SSY2", ss.Update("YS", "add", 1), **values)
    close(found["SSY2"], rest["TSSY0"] + rest["TSSY1"], rtol=1e-5)
    close(alone("KBYS2", ss.Update("YS, PCRS2", "percent", 10))["KBYS2"], 0)


def test_the_advance_rate_is_the_sum_of_the_final_ones():
    rest = bank_of(BLOCK).iloc[0]
    close(np.sum([rest[f"BYS{bracket}0"] for bracket in range(1, 6)]), 1)
    found = solve(
        BLOCK,
        bank_of(BLOCK, TSU5=rest["TSU4"], BYSP10=rest["BYS30"], BYSP20=rest["BYS40"] + rest["BYS50"]),
        periods=1,
    )
    close(found.loc[1, "TSS0"], found.loc[1, "TSSY0"] + found.loc[1, "TSST0"])
