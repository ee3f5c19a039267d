"""The published properties of the sector prices (1999), the mark-up prices (1984) and the unit values."""

import numpy as np
import pytest

import stackedsolve as ss
from stackedsolve.examples.block_banks import BLOCKS
from tests.examples.blocks import START, bank_of, effect, model_of, printed, solve, trending
from tests.support import close, largest_miss

# a1, b1, a2, b2, gamma, kappa, m, and the pass-through in year 2
SECTORS = {
    "nf": (1, 0, 0.6660, 0.3340, 0.25, 0.0071, 0.02856, 1.0907),
    "nn": (0.7486, 0.2514, 0.6679, 0.3321, 0.25, 0, 0, 1.0830),
    "nb": (0.9404, 0.0596, 0.6916, 0.3084, 0.25, 0, 0, 1.0771),
    "nm": (0.7927, 0.2073, 0.8562, 0.1438, 0.25, 0, 0, 1.0360),
    "nt": (0.7298, 0.2702, 0.5272, 0.4728, 0.25, 0, 0, 1.1182),
    "nk": (0.9298, 0.0702, 0.6879, 0.3121, 0.25, 0.0057, 0.02276, 1.0838),
    "nq": (0.8373, 0.1627, 0.7055, 0.2945, 0.25, 0, 0, 1.0736),
    "b": (1.1355, 0, 0.9987, 0.0956, 0.25, 0, 0, 1.0946),
    "qh": (1, 0, 0.9690, 0.0310, 0.25, 0.0339, 0.1355, 1.0440),
    "qt": (0.8680, 0.1320, 0.6938, 0.3063, 0.1011, 0, 0, 1.0311),
    "qq": (1, 0, 0.7092, 0.2909, 0.25, 0.0143, 0.0573, 1.0875),
}
COSTS = [prefix + j for j in SECTORS for prefix in ("uim", "uib", "l", "pve", "pvm")]
# mu and rho
MARK_UPS = {
    "ne": (1.2667, 0.1551), "nf": (1.0907, 0.2368), "nn": (1.1097, 0.2301), "nm": (1.1087, 0.5767),
    "nt": (0.9439, 0.6521), "nk": (1.1402, 0.4071), "nq": (1.1566, 0.5725), "qh": (1.4516, 0.1499),
    "qt": (1.2275, 0.7229), "qq": (1.4297, 0.5563), "nb": (1.7663, 1), "b": (1.0408, 1), "qf": (1.0601, 1),
}  # fmt: skip
# B1, B2, f1, h
UNIT_VALUES = {
    "0": (0.89, 0.10, 0.93, -0.91), "1": (0.72, 0.19, 0.85, -1.10), "24": (0.86, 0.31, 0.84, -0.71),
    "5": (0.88, 0.15, 0.96, -0.89), "6": (0.82, 0.22, 0.75, -0.86), "7": (0.76, 0.14, 0.83, -1.00),
    "8": (0.65, 0.43, 0.65, -0.74),
}  # fmt: skip


@pytest.mark.parametrize("block", BLOCKS)
def test_every_block_runs_alone(block):
    found = model_of(block).solve(bank_of(block), 2005, 2030).data
    assert largest_miss(model_of(block), found, 2005, 2030) < 1e-10


def test_the_log_mark_up_is_kappa_over_gamma():
    last = solve("sector_prices", bank_of("sector_prices")).loc[300]
    mark_ups = {j: last[f"px{j}"] / last[f"pw{j}w"] for j in SECTORS}
    close(np.log(list(mark_ups.values())), [row[5] / row[4] for row in SECTORS.values()], atol=0.0002)
    printed([100 * (mark_ups[j] - 1) for j in ("nf", "nk", "qh", "qq")], [2.90, 2.30, 14.51, 5.90], 2)


@pytest.mark.parametrize("j", SECTORS)
def test_a_wage_step_overshoots_in_year_two(j):
    a2, m, second = (SECTORS[j][at] for at in (2, 6, 7))
    model, bank = model_of("sector_prices"), bank_of("sector_prices")
    slopes = ss.multiplier_matrix(model, bank, f"px{j}, cl{j}", f"l{j}:shift", START, START + 299)
    printed((slopes.loc[f"px{j}"] / slopes.loc[f"cl{j}"]).iloc[[0, 1, 299], 0], [a2, second, np.exp(m)], 4)


@pytest.mark.parametrize("j", SECTORS)
@pytest.mark.parametrize(
    ("price", "cost", "at", "construction"), [("pvm", "cv", 0, 1.1355), ("l", "cl", 2, 1.0943)]
)
def test_short_run_coefficients_sum_to_one_except_in_construction(j, price, cost, at, construction):
    found = effect("sector_prices", ss.Update(price + j, "percent", 1e-4), periods=2)
    first, second = (found[f"px{j}"] / found[cost + j])[[1, 2]]
    close(first, SECTORS[j][at], rtol=1e-5)
    without_correction = second - SECTORS[j][4] * (np.exp(SECTORS[j][6]) - first)
    close(without_correction, construction if j == "b" else 1, rtol=0, atol=0.00011)


def test_sector_prices_are_homogeneous():
    found = effect("sector_prices", ss.Update(",".join(COSTS), "percent", 1), kind="percent")
    close(found.loc[300, [f"px{j}" for j in SECTORS]], 1)
    printed(found.loc[1:3, "pxnm"], [0.7315, 0.9672, 0.9754], 4)


def test_inflation_opens_a_gap_for_want_of_a_trend_correction():
    bank = trending(bank_of("sector_prices"), COSTS, np.log(1.02))
    last = solve("sector_prices", bank).loc[300]
    for j, (a1, b1, a2, b2, gamma, *_) in SECTORS.items():
        covered = ((a1 + b1) * last[f"cv{j}"] + (a2 + b2) * last[f"cl{j}"]) / last[f"px{j}"]
        close(np.log(last[f"px{j}"] / last[f"px{j}w"]), -np.log(1.02) * (1 - covered) / gamma)
    printed(
        [np.log(last[f"px{j}"] / last[f"px{j}w"]) for j in ("nm", "qt", "b")],
        [-0.007392, -0.016626, 0.000703],
        6,
    )


@pytest.mark.parametrize("j", MARK_UPS)
def test_mark_up_prices(j):
    mu, rho = MARK_UPS[j]
    found = effect("markup_prices", ss.Update("lna", "percent", 1), periods=5).loc[1:]
    close(found[f"px{j}"] / found[f"C{j}"], mu)
    term = next(name for name in model_of("markup_prices").exogenous if name in (f"Jpx{j}", f"JDpx{j}"))
    found = effect("markup_prices", ss.Update(term, "add", 0.01, START, START), periods=5).loc[1:]
    close(found[f"px{j}"], 0.01 * rho ** np.arange(5))


def test_the_constants_of_the_mark_up_prices_break_balanced_growth():
    assumptions = {"series": {"lna, lnf, cm*": {"growth": 2}}}
    with pytest.raises(ss.GrowthError) as raised:
        ss.balanced_growth(model_of("markup_prices"), bank_of("markup_prices").loc[:START], assumptions)
    assert {f"px{j}" for j, (_, rho) in MARK_UPS.items() if rho < 1} <= raised.value.breaks.keys()
    assert "a constant in a growing level equation" in raised.value.breaks["pxne"]


@pytest.mark.parametrize("group", UNIT_VALUES)
def test_import_unit_values(group):
    b1, b2, f1, h = UNIT_VALUES[group]
    for names, expected in [
        ("uv*", {1: f1, 2: f1 - h * (b1 - f1), 300: b1}),
        ("uv*, lna, pyfn", {300: b1 + b2}),
    ]:
        found = effect("import_unit_values", ss.Update(names, "percent", 1), kind="percent")[f"pm{group}"]
        close(np.log1p(found[list(expected)] / 100) / np.log(1.01), list(expected.values()))
