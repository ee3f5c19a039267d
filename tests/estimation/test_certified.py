"""Against NIST, systemfit, gretl, Gekko, bimets and the model group's papers."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from stackedsolve.estimation import durbin_watson, fitting, testing
from tests.cases import real_file
from tests.estimation.references import klein, noise, table, with_zeros
from tests.support import close

INSTRUMENTS = "g, t, w2, time, k(-1), p(-1), lag(y + t - w2, 1)"


def nist_digits(name, formula, certified, start):
    text = real_file(f"../estimation/nist/{name}.dat").read_text().rpartition("Data:")[2]
    bank = pd.read_csv(io.StringIO(text), sep=r"\s+").astype(float)
    names = certified["parameter"].tolist()
    if not isinstance(formula, str):
        terms = [
            f"x{n[1:]}" if "x1" in bank and n != "B0" else "1" if n == "B0" else f"x**{n[1:]}" for n in names
        ]
        formula = "y = " + " + ".join(map("{}*{}".format, names, terms))
    formula = re.sub(r"\b([bB]\d+)", r"%\1", formula).replace("pi", repr(np.pi)).replace("arctan", "atan")
    formula = formula.replace("-(x-", "-1*(x-")  # Gekko's sign binds before a power
    starts = certified[start].fillna(0.0)
    model = ss.parse_model("".join(map("VAL {} = {!r};".format, names, starts)) + f"FRML _G {formula};")
    found = ss.estimate(model, bank.set_axis(range(1, len(bank) + 1)), "y", 1, len(bank)).parameters
    if name not in ("Lanczos1", "Wampler1", "Wampler2"):  # whose residuals are rounding
        close(found["std_error"], certified["certified_sd"], 1e-5, 0)
    return -np.log10(
        np.max(np.abs(found["estimate"].to_numpy() / certified["certified"].to_numpy() - 1)) + 1e-16
    )


def test_all_of_nists_sets_reach_seven_digits():
    certified, digits = table("nist/certified"), {}
    for name, kind, formula in table("nist/sets")[["set", "kind", "formula"]].to_numpy():
        for start in ("start1", "start2") if kind == "nonlinear" else ("start1",):
            digits[name, start] = nist_digits(name, formula, certified[certified["set"] == name], start)
    assert len(digits) == 11 + 2 * 27
    assert {key: round(value, 1) for key, value in digits.items() if value < 7} == {}


@pytest.mark.parametrize(
    ("source", "method", "options"),
    [
        *(("systemfit", method, {"method": method}) for method in ("OLS", "2SLS", "3SLS", "SUR")),
        ("systemfit", "I3SLS", {"method": "3sls", "iterate": True}),
        ("gretl", "2SLS", {"small_sample": True}),
    ],
)
def test_kleins_model(source, method, options):
    instruments = INSTRUMENTS if "SLS" in method else None
    found = ss.estimate(*klein(), "cn, i, w1", 1921, 1941, instruments=instruments, **options).parameters
    expected = table(f"klein/{source}", index_col=[0, 1]).loc[method]
    close(found.loc[expected.index, expected.columns], expected, 1e-8)


def test_the_tests_of_kleins_consumption():
    found, expected = ss.estimate(*klein(), "cn", 1921, 1941), table("klein/gretl-tests", index_col=0)
    restricted = ss.estimate(*klein(), "cn", 1921, 1941, restrictions="a2 + a3 = 0.25")
    rows = {
        "breusch_godfrey_1_F": found.breusch_godfrey(1).iloc[0],
        "chow_break_1931_F": found.chow(1931).iloc[0],
        "restriction_a2_plus_a3_eq_0.25_F": found.test("a2 + a3 = 0.25").iloc[0],
    }
    for name, row in rows.items():
        close(row[["statistic", "p"]], expected.loc[name])
    close(restricted.tests.loc[("cn", "Restrictions, F")][["statistic", "p"]], expected.iloc[3])
    close(found.statistics.loc["cn", "dw"], expected.loc["dw", "value"])
    close(found.statistics.loc["cn", "dw_p"], 0.01598, atol=1e-5)  # gretl's own is right to four digits


def test_cochrane_orcutt_and_nonlinear_least_squares_find_gretls_minimum():
    """gretl stops its iteration early, and lies within a thousandth."""
    expected = table("klein/gretl-tests", index_col=0)["value"].filter(like="cochrane")
    iterated = ss.estimate(*klein(), "cn", 1922, 1941, method="cochrane-orcutt")
    direct = ss.estimate(*klein(), "cn", 1922, 1941, ar=1)
    close([*iterated.values(), *iterated.ar["estimate"]], expected, 1e-3)
    close([*direct.values(), *direct.ar["estimate"]], [*iterated.values(), *iterated.ar["estimate"]], 1e-7)


def bimets(name):
    return pd.read_csv(real_file(f"../bimets/klein/{name}.csv"), index_col=0)


def test_bimets_statistics_with_a_restriction_and_second_order_errors():
    columns = {"n": "n", "df": "df", "ssr": "ssr", "s": "see", "r2": "r2", "dw": "dw", "loglik": "loglik"}
    plain = ss.estimate(*klein(), "*", 1921, 1941).statistics
    close(plain[list(columns)], bimets("model.statistics")[list(columns.values())])
    statistics, coefficients = bimets("advanced.statistics"), bimets("advanced.coefficients")
    options = {
        "i": {"restrictions": "b2 + b3 = 1"},
        "cn": {"method": "cochrane-orcutt", "ar": 2, "tolerance": 0.005},
    }
    for name, own in options.items():
        found = ss.estimate(*klein(), name, 1923, 1940, **own)
        close([*found.values(), *found.ar["estimate"]], coefficients.loc[name, "estimate"])
        close(found.parameters["std_error"], coefficients.loc[name, "std_error"].dropna(), 1e-8)
        close(found.statistics.loc[name, list(columns)], statistics.loc[name, list(columns.values())])


def test_gekkos_ols():
    model = with_zeros(
        "b1 b2 b3 b4 b5",
        "FRML _SJRD dlog(lna1) = %b1*dlog(pcp) + %b2*dlog(pcp(-1)) + %b3*bul1 + %b4*bul1(-1) + %b5;",
    )
    given = model, table("gekko/data", index_col=0), "lna1", 2000, 2010
    free, restricted = ss.estimate(*given), ss.estimate(*given, restrictions="b1 + b2 = 0.8, b3 = b4")
    found = [
        *free.values(), *free.parameters["std_error"], *free.statistics.loc["lna1", ["r2", "s", "dw"]],
        free.durbin_watson(2)["statistic"].iloc[0],
        free.tests.loc[("lna1", "All but the constant"), "statistic"], *restricted.values(),
    ]  # fmt: skip
    close(found, table("gekko/expected")["recomputed"])
    close(found, table("gekko/expected")["printed"], 1e-4)


def test_the_rise_that_a_likelihood_ratio_allows():
    printed = table("papers/lr-allowed-rise")
    close(
        100 * np.vectorize(testing.allowed_rise)(printed["n"], printed["restrictions"]),
        printed["printed"],
        0,
        0.05,
    )


def test_the_error_of_rho():
    for count, rho, printed, _ in table("papers/corc-rho-se").to_numpy():
        close(fitting.ar_covariance(np.array([rho]), count) ** 0.5, [[printed]], 0, 3e-4)


def test_the_bounds_of_durbin_and_watson():
    for count, parameters, without, lower, upper in table("papers/dw-bounds-5pct").itertuples(index=False):
        close(durbin_watson.bounds(count, parameters, has_constant=True), [lower, upper], 0, 5e-5)
        close(durbin_watson.bounds(count, parameters, has_constant=False)[0], without, 0, 5e-5)


def test_weights_that_sum_to_one_share_a_standard_error():
    """Data are made to give the printed alpha and its t. Construction, b, is not restricted."""
    model, bank = with_zeros("alpha beta", "FRML _G y = %alpha*x + %beta*z;"), noise(0)
    gap = bank.x - bank.z
    errors = bank.e - gap * (gap @ bank.e) / (gap @ gap)
    errors *= np.linalg.norm(gap) * np.sqrt(len(bank) - 1) / np.linalg.norm(errors)
    for row in table("papers/restricted-t-values").query("abs(alpha + beta - 1) < 1e-3").itertuples():
        data = bank.assign(y=bank.z + row.alpha * (gap + errors / row.t_alpha))
        found = ss.estimate(model, data, "y", 1961, 2020, restrictions="alpha + beta = 1").parameters["t"]
        close(found, [row.t_alpha, row.t_beta], 0, 0.002)


def test_the_import_trends_are_recovered_and_give_the_printed_growth():
    model = ss.parse_model("VAL a = 1; VAL p = -1; VAL q = -0.2; FRML _G m = %a + %p*exp(%q*t);")
    t = pd.Series((np.arange(1961, 1991) - 1980) / 10, range(1961, 1991))
    for row in table("papers/import-trend").query("p != 0").itertuples():
        bank = pd.DataFrame({"t": t, "m": row.a + row.p * np.exp(row.q * t)})
        found = ss.estimate(model.with_parameters(q=0.2 * np.sign(row.q)), bank, "m", 1961, 1987)
        close(list(found.values()), [row.a, row.p, row.q], 1e-7)
        growth = 100 * found.model.solve(bank, 1961, 1990).data["m"].pct_change().iloc[-1]
        close(growth, row.printed_1990_pct, 0, 0.01)
