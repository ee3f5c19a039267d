"""Data preparation, against Gekko's results, the papers' tables and closed forms."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.filters.hp_filter import hpfilter

import stackedsolve as ss
from stackedsolve import data
from tests.cases import read_plainly, real_file
from tests.estimation.references import table
from tests.support import close, years

NAN = np.nan


def quarters(first, values):
    return pd.Series(values, pd.period_range(first, periods=len(values), freq="Q"), float, name="x")


def test_gekkos_chained_accounts():
    annual, quarterly, expected = (
        pd.read_csv(
            real_file(f"../gekko/accounts-chain/{name}.csv"), sep=";", index_col=0, na_values=["#NAVN?", "M"]
        ).T.astype(float)
        for name in ("annual", "quarterly", "expected")
    )
    annual["xinv"], annual["pinv"] = (
        data.fill(annual.xinv_raw, "geometric"),
        data.fill(annual.pinv_raw, "spline"),
    )
    annual["pgov"], annual["xgov"] = (
        data.fill(annual.pgov_raw, "repeat"),
        data.splice(annual.xgov_old, annual.xgov_new, 2019),
    )
    chain = data.chain_index(annual[["pcon", "pinv", "pgov"]], annual[["xcon", "xinv", "xgov"]], 2020)
    annual["p"], annual["ix"] = chain.price, data.rebase(chain.quantity, 2016)
    annual["ixcon"] = data.rebase(annual.xcon, 2018, 2020, index=1)
    annual["trend"], annual["ptrend"] = (
        data.hp_filter(chain.quantity),
        data.hp_filter(chain.price, 100, log=True),
    )
    ends = [data.change_frequency(quarterly.loans, "a", how).to_numpy() for how in ("last", "first")]
    annual["credit"] = (
        (ends[0] - ends[1]) / chain.quantity * data.change_frequency(quarterly.rate, "a", "avg").to_numpy()
    )
    names = ["xinv", "pinv", "pgov", "xgov", "p", "ix", "ixcon", "trend", "ptrend", "credit"]
    close(data.change_frequency(annual[names], "q", "repeat"), expected[names])
    close(data.change_frequency(chain.quantity, "q", "prorate"), expected.even)
    close(spread := data.benchmark(quarterly.sales, chain.quantity), expected.x)
    close(spread - data.hp_filter(spread), expected.cycle, 1e-9, 1e-9)
    close(data.rebase(quarterly.loans, 2020), expected.iloans)


def test_the_papers_backcast():
    printed = table("papers/part-time-backcast", index_col=0)
    for name in ("bqqs", "bqqh"):
        close(data.splice(printed.bqqt, printed[name].loc[1969:]), printed[name], 0, 2.5e-6)


def test_the_papers_annual_equations():
    inflation = {"lna2a": [-4.81876 / 8] * 8, "bfi2a": [-0.48193, -0.82792, -0.5942]}
    others = {
        "lna2a": {"spread": [0, 7.06437], "enly": [0, 0, 2.1967]},
        "bfi2a": {"spread": [0, 6.61291], "enly": [0, 0, 0, 0, 3.27504]},
    }
    for model, term, recomputed, printed, _ in table("papers/quarterly-to-annual").to_numpy():
        given = others[model] | {"inflation": inflation[model]}
        found = data.annual_equation(given, "stock", lagged=1).coefficients
        value = sum(found["enly"]) if term == "enly_sum" else [*found[term[:-1]], 0][int(term[-1])]
        close(value, recomputed)
        close(0.6 * value, printed, 0, 0.11)


@pytest.mark.parametrize("kind", ["stock", "flow"])
@pytest.mark.parametrize("lagged", [0, 0.8, 1])
@pytest.mark.parametrize("lags", [1, 2, 5, 6])
def test_the_annual_equation_has_the_quarterly_ones_step_response(kind, lagged, lags):
    weights = np.random.default_rng(lags).uniform(-1, 1, lags)
    annual = data.annual_equation({"x": weights}, kind, lagged=lagged, constant=2)

    def response(root, own, periods):
        path = [0.0]
        for period in range(periods):
            path.append(root * path[-1] + sum(own[: period + 1]))
        return np.array(path[1:])

    quarterly = response(lagged, weights, 32).reshape(8, 4)
    close(
        response(annual.lagged, annual.coefficients["x"], 8),
        quarterly[:, -1] if kind == "stock" else quarterly.mean(axis=1),
    )
    close(annual.constant, response(lagged, [2], 4)[-1])


def test_an_incomplete_year_has_no_total():
    x = quarters("2019Q3", [1, 2, 3, 4, 5, 6, 7])
    ways = {"total": [NAN, 18, NAN], "avg": [NAN, 4.5, NAN], "first": [NAN, 3, 7], "last": [2, 6, NAN]}
    for how, expected in ways.items():
        found = data.change_frequency(x, "a", how)
        close(found, expected)
    assert (found.name, list(map(str, found.index))) == ("x", ["2019", "2020", "2021"])
    close(data.change_frequency(data.change_frequency(x, "m", "prorate"), "q", "total"), x)


def test_splicing_frames_by_name():
    old, new = years(2000, 2003, B=[1, 2, 3, 4], a=1), years(2002, 2004, a=[5, 7, 9], b=[NAN, 8, 9])
    found = data.splice(old, new)
    close(found.T, [[6, 6, 5, 7, 9], [2, 4, 6, 8, 9]])
    close(data.splice(old, new, 2003)["a"], [7, 7, 7, 7, 9])
    assert found.index.tolist() == [2000, 2001, 2002, 2003, 2004]


@pytest.mark.parametrize(
    ("how", "given", "expected"),
    [
        ("linear", [1, NAN, NAN, 4], [1, 2, 3, 4]),
        ("geometric", [-1, NAN, NAN, -8], [-1, -2, -4, -8]),
        ("repeat", [1, NAN, NAN, 4], [1, 1, 1, 4]),
        ("spline", [0, NAN, 4, 9, NAN, NAN, 36, NAN, 64], np.arange(9) ** 2),  # a parabola is its own spline
        ("spline", [0, NAN, 4, 9], [0, 1, 4, 9]),
        ("spline", [0, NAN, 4], [0, 2, 4]),
    ],
)
def test_only_inner_holes_are_filled(how, given, expected):
    series = quarters("2000Q1", [NAN, *given, NAN])
    close(data.fill(series, how), [NAN, *expected, NAN])
    assert series.isna().sum() > 2


def test_benchmarking():
    close(
        data.benchmark(quarters("2019Q4", [5, 1, 1, 2, 4, 7]), years(2020, 2020, t=4).t, "avg"),
        [5, 2, 2, 4, 8, 7],
    )
    parts = years(2000, 2003, a=[NAN, NAN, 1, 1], b=[NAN, 3, 1, 1])
    close(data.benchmark(parts, years(2001, 2002, t=[8, 2]).t).T, [[NAN, 2, 1, 1], [NAN, 6, 1, 1]])


@pytest.mark.parametrize(
    ("kind", "growth"), [("laspeyres", (1 * 12 + 2 * 4) / 20), ("paasche", (2 * 12 + 1 * 4) / 25)]
)
def test_chain_indices(kind, growth):
    found = data.chain_index(
        years(2000, 2001, a=[1, 2], b=[2, 1]), years(2000, 2001, a=[10, 12], b=[5, 4]), 2000, kind
    )
    close(found.T, [[20, 20 * growth], [1, 28 / (20 * growth)]])


@pytest.mark.parametrize("count", [3, 4, 5, 80])
def test_the_hp_filter(count):
    x = quarters("2000Q1", [NAN, *np.random.default_rng(0).standard_normal(count).cumsum()])
    close(data.hp_filter(x)[1:], hpfilter(x[1:].to_numpy(), 1600)[1])
    close(
        data.hp_filter(x, 1e30)[1:], np.polyval(np.polyfit(range(count), x[1:], 1), range(count)), 1e-7, 1e-8
    )


HOLED = years(2000, 2003, x=[1, NAN, -1, 2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: data.hp_filter(HOLED), "x is missing in 2001"),
        (lambda: data.fill(HOLED, "geometric"), "x has no growth rate across 2001"),
        (lambda: data.fill(HOLED, "cubic"), "how must be one of linear"),
        (lambda: data.rebase(HOLED, 2000, 2001), "x cannot be rebased: it is missing or 0 in 2000-2001"),
        (lambda: data.splice(HOLED.x, HOLED.x, 2001), "x cannot be spliced.* in 2001"),
        (lambda: data.splice(HOLED, HOLED.add_prefix("y")), "no series named yx"),
        (lambda: data.splice(HOLED.x, quarters("2000Q1", [1])), "annual data do not go with quarterly"),
        (lambda: data.benchmark(HOLED, years(2001, 2001, t=1).t), "missing or add up to 0 in 2001"),
        (lambda: data.chain_index(HOLED, HOLED, 2000), "The chain breaks in 2001-2002"),
        (lambda: data.chain_index(HOLED, HOLED, 1990), "The base, 1990, lies outside"),
        (lambda: data.change_frequency(HOLED, "q", "total"), "repeat, prorate"),
        (lambda: data.fill([1, 2]), "must be a pandas DataFrame"),
        (lambda: data.annual_equation({"x": 1}, "flow"), "by regressor and lag"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ss.InputError, match=message):
        call()


def test_assumptions_fill_holes_in_inputs_but_not_in_add_factors():
    bank = years(2020, 2024, y=[0], g=[1, NAN, NAN, 8], h=[0, NAN, NAN, 3], Jy=[3, NAN, NAN, 0])
    assumptions = {
        "fill": "linear",
        "series": {"g": {"growth": 100, "fill": "geometric"}, "h": "constant", "Jy": "keep"},
    }
    found = ss.project(ss.parse_model("FRML _GJ_ y = g + h;"), bank, assumptions, 2024)
    close(found.data["y"], [0, 3, 6, 11, 19])


def test_convert_fills_and_changes_the_frequency(command):
    ss.write_bank(quarters("2020Q1", [1, NAN, 3, 4]).to_frame(), "q.csv")
    assert command("convert q.csv a.csv --fill linear --to-frequency a --how total").status == 0
    assert read_plainly("a.csv").to_dict() == {"X": {"2020": 10}}
    assert "needs --how" in command("convert q.csv a.csv --to-frequency a").err
