"""The published properties of the imports (1984), the import trends (1991) and the factor block."""

import numpy as np
import pytest

import stackedsolve as ss
from tests.examples.blocks import START, bank_of, effect, model_of, printed, solve, trending
from tests.support import close, years

# d, and the effect of 1% on the price in year 1 and later
IMPORTS = {
    "1": (1.1127, -1.0268, -1.3650), "2": (0.4503, -0.5893, -0.7840), "5": (0.03998, -0.6945, -0.9238),
    "6m": (0.6562, 0, 0), "6q": (0.6812, -0.9342, -1.2421), "7q": (0.1104, -0.6696, -0.8906),
    "8": (0.4775, -1.6422, -2.1809),
}  # fmt: skip
WEIGHTS = {"0": 0.135, "1": 0.016, "2": 0.076, "5": 0.134, "6m": 0.132, "6q": 0.146, "7q": 0.249, "8": 0.113}
FACTORS = ["fVm", "fKnb", "fVe", "fKnm", "Hq"]
FORMS = ["factors_restricted", "factors_unrestricted"]


@pytest.mark.parametrize("group", IMPORTS)
def test_imports(group):
    d, first, later = IMPORTS[group]
    steady = solve("imports_1984", trending(bank_of("imports_1984"), ["fDv", "fDc", "fDi"], 0.03)).loc[1:]
    close(steady[f"fMl{group}"], steady[f"fMle{group}"])
    close(steady[f"am{group}c"], 0.1)

    price, demand, once = (
        effect("imports_1984", update, kind="percent", periods=50)[f"fMz{group}"]
        for update in (
            ss.Update(f"pm{group}", "percent", 1),
            ss.Update("fD?", "percent", 1),
            ss.Update(f"JRfMz{group}", "add", 0.01, START, START),
        )
    )
    printed(price[[1, 2, 50]], [first, later, later], 4)
    close(demand.loc[1:4], [1 + d, 1 + 0.6 * d, 1 + 0.3 * d, 1], rtol=0.01)
    close(demand.loc[4:], demand[4])
    if group == "1":
        printed(demand.loc[1:4], [2.1245, 1.6718, 1.3335, 0.9963], 4)
    close(once.loc[1:], 1)


def import_shares(last_year):
    bank = (
        bank_of("import_trends")
        .loc[:2004]
        .set_axis(range(1985, 1990))
        .reindex(range(1985, last_year + 1))
        .ffill()
    )
    bank = bank.assign(tid=bank.index, t=(bank.index - 1980) / 10)
    found = model_of("import_trends").solve(bank, 1990, last_year).data
    return found[[f"am{group}" for group in WEIGHTS]].set_axis(list(WEIGHTS), axis=1)


def test_the_import_trends_of_1990_and_where_they_end():
    shares = import_shares(2300)
    trends = 100 * (shares.loc[1990] / shares.loc[1989] - 1)
    close(trends, [1.80, 0.09, -0.95, 0.68, 0, 0.12, 0.13, 1.01], rtol=0, atol=0.01)
    close(trends @ list(WEIGHTS.values()), 0.43, rtol=0, atol=0.01)
    printed(100 * (shares.loc[2300] / shares.loc[1990] - 1)[["5", "8"]], [11.95, 19.67], 2)
    assert shares["6q"].diff().loc[1991:].is_monotonic_increasing
    printed(2300 - shares.loc[2300, "2"] / shares["2"].diff()[2300], 2302, 0)


@pytest.mark.parametrize(
    ("block", "shocked", "year", "published"),
    [
        ("import_trends_cumulated", "pm*", 20, -0.345),
        ("import_trends_cumulated", "fD", 1, 1.212),
        ("import_trends_cubic", "pm*", 20, -0.351),
        ("import_trends", "pm*", 20, -0.654),  # the paper prints -0.699, which its own table does not give
    ],
)
def test_weighted_import_elasticities(block, shocked, year, published):
    found = effect(block, ss.Update(shocked, "percent", 1e-3), kind="percent", periods=20).loc[year]
    close(
        np.average([found[f"fMz{group}"] / 1e-3 for group in WEIGHTS], weights=list(WEIGHTS.values())),
        published,
        rtol=0,
        atol=0.001,
    )


def test_the_weighted_speed_of_error_correction():
    found = effect(
        "import_trends_cubic", ss.Update("JRfMz*", "add", 1e-6, START, START), kind="percent", periods=2
    )
    speeds = [found.loc[2, f"fMz{group}"] / found.loc[1, f"fMz{group}"] - 1 for group in WEIGHTS]
    close(np.dot(speeds, list(WEIGHTS.values())), -0.655, rtol=0, atol=0.001)


def test_a_constant_trend_turns_the_domestic_coefficient_negative_in_year_26():
    model = ss.parse_model("FRML _I pch(am) = 1.3; FRML _I dif(a) = 0 - dif(am);")
    assert (model.solve(years(0, 0, am=0.272, a=0.108), 1, 40).data["a"] < 0).idxmax() == 26


def gaps(block, g, rx, **values):
    bank = trending(bank_of(block, **{f"r{x}": rx for x in FACTORS} | values), ["fX"], g)
    last = solve(block, bank).loc[300]
    return [np.log(last[x] / last[x + "w"]) for x in FACTORS]


@pytest.mark.parametrize(("g", "rx", "gap"), [(0.02, 0.02, 0), (0.02, 0, -0.048), (0.03, 0.02, -0.024)])
def test_the_restricted_trend_correction(g, rx, gap):
    close(gaps("factors_restricted", g, rx), gap, atol=1e-9)


@pytest.mark.parametrize(("mean_growth", "gap"), [(0.02, 0), (0.01, 0.008)])
def test_the_unrestricted_trend_correction(mean_growth, gap):
    close(gaps("factors_unrestricted", 0.02, 0.02, psiY=0.2, rfX=mean_growth), gap, atol=1e-9)


@pytest.mark.parametrize(("mean_change", "gap"), [(0.01, 0), (-0.01, -0.008)])
def test_the_misprinted_sign_leaves_a_gap(mean_change, gap):
    # Alone, the equation can be given a relative price that drifts. The misprint turns the sign of r.
    bank = bank_of("factors_unrestricted", psiqK=0.1, rqK=mean_change)
    bank["qK"] = 0.01 * np.arange(len(bank))
    last = model_of("factors_unrestricted").submodel("fKnm").solve(bank, START, START + 299).data.iloc[-1]
    close(np.log(last["fKnm"] / last["fKnmw"]), gap, atol=1e-9)


def test_a_step_in_the_target_is_absorbed_by_degrees():
    found = effect("factors_restricted", ss.Update("fX", "percent", 1), kind="percent").loc[1:4]
    for x in FACTORS:
        printed(np.log1p(found[x] / 100) / np.log(1.01), [0.4, 0.55, 0.6625, 0.7469], 4)


@pytest.mark.parametrize("block", FORMS)
@pytest.mark.parametrize(("names", "degree"), [("uim, uib, l, pve, pvm", 0), ("fX", 1)])
def test_the_degrees_of_the_targets(block, names, degree):
    found = effect(block, ss.Update(names, "percent", 1), kind="percent").loc[1:]
    close(found[[x + "w" for x in FACTORS]], degree, atol=1e-8)


@pytest.mark.parametrize("block", FORMS)
def test_labour_efficiency_leaves_relative_prices_still(block):
    bank = trending(trending(bank_of(block), ["e", "l", "fX"], 0.015), ["dthq"], -0.015)
    drift = solve(block, bank).diff().loc[300]
    close(drift[["qK", "qL", "n1", "Hqw"]], 0, atol=1e-9)
    assert abs(solve(block, bank.assign(e=1.0)).diff().loc[100, "qK"]) > 1e-3
