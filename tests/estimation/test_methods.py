"""Each method, and methods together, against statsmodels, SciPy and regressions done by hand."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from statsmodels.sandbox.regression.gmm import IV2SLS
from statsmodels.stats.diagnostic import acorr_breusch_godfrey

import stackedsolve as ss
from stackedsolve.estimation import durbin_watson
from tests.estimation.references import noise, with_zeros
from tests.support import close

LINE = with_zeros("a b c", "FRML _GJ_D y = %a + %b*x + %c*z;")
ALL = 1961, 2020


def line(seed=0):
    return noise(seed).assign(y=lambda d: 1 + 0.8 * d.x + 0.5 * d.z + 0.5 * d.e)


def ols(y, *terms):
    return sm.OLS(np.asarray(y), np.column_stack([np.broadcast_to(term, len(y)) for term in terms])).fit()


def values(found):
    return list(found.values())


@pytest.mark.filterwarnings("ignore:acorr_breusch_godfrey")
def test_the_table_is_statsmodels(either_backend):
    bank = line()
    found, expected = ss.estimate(LINE, bank, "y", *ALL), ols(bank.y, 1, bank.x, bank.z)
    close(
        found.parameters[["estimate", "std_error", "t", "p"]].T,
        [expected.params, expected.bse, expected.tvalues, expected.pvalues],
    )
    close(found.covariance, expected.cov_params())
    close(found.statistics.loc["y", ["adjusted_r2", "loglik"]], [expected.rsquared_adj, expected.llf])
    close(found.fitted["y"], expected.fittedvalues)
    close(found.breusch_godfrey(3).iloc[0][["statistic", "p"]], acorr_breusch_godfrey(expected, 3)[2:])
    tested, restricted = found.test("b = 1, c = 0.5"), ols(bank.y - bank.x - 0.5 * bank.z, 1)
    close(
        tested[["statistic", "p"]],
        [expected.compare_f_test(restricted)[:2], expected.compare_lr_test(restricted)[:2]],
    )


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("FRML _GJRD dlog(y) = %a + %b*x;", lambda y: np.log(y).diff()),
        ("FRML _GJ_ log(y) = %a + %b*x;", np.log),
        ("FRML _GJD pch(y) = %a + %b*x;", lambda y: 100 * y.pct_change()),
        ("FRML _GJ_ dify(y) = %a + %b*x;", lambda y: y.diff(4)),
        ("FRML _G y = %a + %b*x + y_own;", lambda y: y),
        ("FRML Y dif(y) = %a + %b*x;", lambda y: y.diff()),
    ],
)
def test_an_equation_is_estimated_as_written_and_without_add_factors(text, left):
    bank = noise(1, "x y Jy JRy JDy Dy Zy y_own").set_axis(pd.period_range("2000Q1", periods=60, freq="Q"))
    bank["y"] = np.exp(bank.y)
    model = with_zeros("a b", text + "FRML _I other = x;")
    found = ss.estimate(model, bank, "Y", 2001, 2014, without="y_own" if "y_own" in text else ())
    expected = ols(left(bank.y)[4:], 1, bank.x[4:])
    close(values(found), expected.params)
    close(found.residuals["y"], expected.resid)


def test_a_dynare_equation_with_parameters_on_both_sides():
    model = ss.parse_model(
        "var y; varexo x z e; parameters a b c; a = 0; b = 0; c = 0; model; y - c*z = a + b*x + e; end;"
    )
    bank = line().drop(columns="e")
    with pytest.raises(ss.BankError, match=r"(?s)e is not in the bank.*--without"):
        ss.estimate(model, bank, "y", *ALL)
    found = ss.estimate(model, bank, "y", *ALL, without="e")
    close([found[name] for name in "abc"], ols(bank.y, 1, bank.x, bank.z).params)


@pytest.mark.parametrize(
    "options",
    [
        {"fixed": {"c": 0.3}},
        {"restrictions": "2*c - 0.1 = 1/2"},
        {"bounds": {"c": (None, 0.3)}},
        {"restrictions": "c <= 0.3, b + c >= 0"},
    ],
)
def test_four_ways_to_hold_a_parameter(options):
    bank = line()
    found, expected = ss.estimate(LINE, bank, "y", *ALL, **options), ols(bank.y - 0.3 * bank.z, 1, bank.x)
    close(found.parameters[["estimate", "std_error"]].T, [[*expected.params, 0.3], [*expected.bse, 0]])
    assert found.parameters.loc["c", "note"] and found.statistics.loc["y", "df"] == 58
    for given in (found, found.parameters, found.parameters["estimate"]):
        assert LINE.with_parameters(given).parameters == found.model.parameters == dict(found)


@pytest.mark.parametrize("seed", range(12))
def test_random_bounds_against_bounded_least_squares(seed):
    generator, names = np.random.default_rng(seed), list("abcde")
    scales = 10.0 ** generator.integers(-3, 4, 5)
    terms = (generator.standard_normal((30, 5)) + 2 * generator.standard_normal((30, 1))) * scales
    bank = pd.DataFrame(terms, range(1, 31), [f"x{name}" for name in names]).assign(
        y=terms @ (generator.standard_normal(5) / scales)
    )
    bank["y"] += generator.standard_normal(30)
    model = with_zeros(" ".join(names), "FRML _G y = " + " + ".join(f"%{n}*x{n}" for n in names) + ";")
    lower = generator.uniform(-1, 0.5, 5) / scales
    found = ss.estimate(
        model,
        bank,
        "y",
        1,
        30,
        bounds=dict(zip(names, zip(lower, lower + 1 / scales, strict=True), strict=True)),
    )
    expected = optimize.lsq_linear(
        terms / scales, bank.y, (lower * scales, lower * scales + 1), "bvls", tol=1e-14
    ).x
    close(values(found) * scales, expected, 1e-8, 1e-10)


def test_more_inequalities_than_parameters_at_a_corner():
    bank = line()
    found = ss.estimate(LINE, bank, "y", *ALL, restrictions="b <= 0.5, c <= 0.25, b + c <= 0.75, 0 <= a <= 9")
    close(values(found), [(bank.y - 0.5 * bank.x - 0.25 * bank.z).mean(), 0.5, 0.25])


def test_a_bound_keeps_a_nonlinear_equation_defined():
    model, bank = ss.parse_model("VAL k = -1; VAL s = 1; FRML _G y = %s*log(%k + x*x);"), noise(2)
    bank["y"] = 2 * np.log(0.2 + bank.x**2) + 0.01 * bank.e
    found = ss.estimate(model, bank, "y", *ALL, bounds={"k": (0.5, None)})
    close(values(found), [0.5, ols(bank.y, np.log(0.5 + bank.x**2)).params[0]])


def test_nothing_left_to_estimate():
    bank = line()
    for options in ({"fixed": {"a": 1, "b": 0.8, "c": 0.5}}, {"restrictions": "a = 1; b = 0.8; c = 0.5"}):
        found = ss.estimate(LINE, bank, "y", *ALL, **options)
        close(found.residuals["y"], 0.5 * bank.e)
        assert "df = 60" in repr(found)
    plain = ss.estimate(ss.parse_model("FRML _I y = x;"), bank, "y", 1961, 1961)
    assert (len(plain), plain.statistics.loc["y", "n"], "no parameter" in repr(plain)) == (0, 1, True)


@pytest.mark.parametrize(
    ("shape", "weights"),
    [
        (2, lambda k: [k**0, k, k**2]), ((1, "far"), lambda k: [5 - k]), (0, lambda k: [k**0]),
        ((2, "near"), lambda k: [k + 1, (k + 1) * k]), ((2, "both"), lambda k: [(k + 1) * (5 - k)]),
    ],
)  # fmt: skip
def test_polynomial_lags_against_almons_regressors(shape, weights):
    model = with_zeros(
        "a b0 b1 b2 b3 b4",
        "FRML _G y = %a + %b0*x + " + " + ".join(f"%b{k}*x(-{k})" for k in range(1, 5)) + ";",
    )
    bank, basis = line(), np.array(weights(np.arange(5.0))).T
    lags = np.column_stack([bank.x.shift(k) for k in range(5)])[4:]
    found, expected = (
        ss.estimate(model, bank, "y", 1965, 2020, polynomials={"b?": shape}),
        ols(bank.y[4:], 1, *(lags @ basis).T),
    )
    close(values(found)[1:], basis @ expected.params[1:])
    close(found.covariance.iloc[1:, 1:], basis @ expected.cov_params()[1:, 1:] @ basis.T)
    close(
        found.tests.loc[("y", "Restrictions, F"), "statistic"],
        ols(bank.y[4:], 1, *lags.T).compare_f_test(expected)[0],
    )


def autocorrelated():
    bank = noise(3)
    return bank.assign(y=1 + 0.8 * bank.x + 0.5 * bank.z + bank.e.ewm(alpha=0.4, adjust=False).mean())


def test_autoregressive_errors_are_the_equation_written_out():
    bank, u = autocorrelated(), "(y - %a - %b*x - %c*z)"
    written = with_zeros("a b c r1 r2", f"FRML _G y = %a + %b*x + %c*z + %r1*lag({u}, 1) + %r2*lag({u}, 2);")
    options = {"restrictions": "b + c = 1.2"}
    expected = ss.estimate(written, bank, "y", 1963, 2020, **options).parameters[["estimate", "std_error"]]
    found = ss.estimate(LINE, bank, "y", 1963, 2020, ar=2, **options)
    close(pd.concat([found.parameters, found.ar])[["estimate", "std_error"]], expected, 1e-7)
    iterated = ss.estimate(LINE, bank, "y", 1963, 2020, ar=2, method="cochrane-orcutt", **options)
    close([*values(iterated), *iterated.ar["estimate"]], expected["estimate"], 1e-7)
    assert list(found.model.parameters) == list(found.parameters.index)


def test_cochrane_orcutt_is_least_squares_on_the_filtered_data():
    bank = autocorrelated()
    found = ss.estimate(LINE, bank, "y", 1962, 2020, method="cochrane-orcutt")
    rho, errors = (
        found.ar["estimate"].iloc[0],
        bank.y - found["a"] - found["b"] * bank.x - found["c"] * bank.z,
    )
    filtered = (bank - rho * bank.shift())[1:]
    close(values(found), ols(filtered.y, 1 - rho, filtered.x, filtered.z).params)
    close(
        [rho, found.ar["std_error"].iloc[0]],
        [ols(errors[1:], errors[:-1]).params[0], ((1 - rho**2) / 59) ** 0.5],
        1e-8,
    )


def test_explosive_errors_get_a_warning():
    with pytest.warns(ss.StackedSolveWarning, match="not stationary"):
        ss.estimate(LINE, line().assign(y=lambda d: d.y + 1.1 ** np.arange(60)), "y", 1962, 2020, ar=1)


CORRECTION = "FRML _SJRD dlog(c) = %g*dlog(y) - %s*({gap});"


@pytest.mark.parametrize(
    ("equations", "long_run"),
    [
        (CORRECTION.format(gap="log(c(-1)) - %a - %b*log(y(-1))"), "log(c) = %a + %b*log(y)"),
        (CORRECTION.format(gap="log(c(-1)/cw(-1))") + "FRML _GJR log(cw) = %a + %b*log(y);", "cw"),
    ],
)
def test_engle_and_granger(equations, long_run):
    logs = (
        noise(4)
        .assign(y=lambda d: (0.02 + 0.02 * d.x).cumsum())
        .assign(c=lambda d: 0.9 * d.y - 0.2 + 0.01 * d.e)
    )
    found = ss.estimate(with_zeros("g s a b", equations), np.exp(logs), "c", 1962, 2020, long_run=long_run)
    first = ols(logs.c[1:], 1, logs.y[1:])
    gaps = logs.c - first.params[0] - first.params[1] * logs.y
    close(
        [found[name] for name in "gsab"],
        [*ols(logs.c.diff()[1:], logs.y.diff()[1:], -gaps[:-1]).params, *first.params],
    )
    expected = sm.tsa.coint(logs.c[1:], logs.y[1:], maxlag=0, autolag=None)[:2]
    close(found.long_run.tests.iloc[-1][["statistic", "p"]], expected)
    assert "c, long run: OLS" in repr(found)


def test_two_stage_least_squares_with_its_tests():
    bank = (
        noise(5, "z w v e u")
        .assign(x=lambda d: d.w + d.v + d.e + d.u)
        .assign(y=lambda d: 1 + 0.8 * d.x + 0.5 * d.z + d.e)
    )
    terms, instruments = sm.add_constant(bank[["x", "z"]]), sm.add_constant(bank[["z", "w", "v"]])
    found = ss.estimate(LINE, bank, "y", *ALL, instruments="z, w, v, 1, max(w, w)", small_sample=True)
    expected = IV2SLS(bank.y, terms, instruments).fit()
    close(found.parameters[["estimate", "std_error"]].T, [expected.params, expected.bse])
    close(found.tests["statistic"].iloc[-1], 60 * sm.OLS(expected.resid, instruments).fit().rsquared)
    close(found.test("b = 1")["statistic"], [((expected.params["x"] - 1) / expected.bse["x"]) ** 2])
    halves = [
        IV2SLS(bank.y[part], terms[part], instruments[part]).fit() for part in (slice(30), slice(30, 60))
    ]
    gap = halves[0].params - halves[1].params
    close(
        found.chow(1991)["statistic"],
        [gap @ np.linalg.solve(halves[0].cov_params() + halves[1].cov_params(), gap)],
    )


FACTORS = "FRML _G k = %a + {k}*x; FRML _G l = %b + {l}*z;"


def factors():
    return noise(6).assign(k=lambda d: 1 + 0.6 * d.x + d.e, l=lambda d: 2 + 0.6 * d.z + 2 * d.e + d.u)


def stacked(bank):
    one, zero = np.ones(60), np.zeros(60)
    return np.append(bank.k, bank.l), np.column_stack(
        [np.append(one, zero), np.append(bank.x, bank.z), np.append(zero, one)]
    )


@pytest.mark.parametrize(
    ("k", "l", "options", "sigma"),
    [
        ("%s", "%s", {}, lambda s: s),
        ("%s", "%t", {"restrictions": "s = t"}, lambda s: s),
        ("exp(%s)", "exp(%s)", {}, np.exp),
    ],
)
def test_sur_with_a_shared_elasticity_is_generalised_least_squares(k, l, options, sigma):  # noqa: E741
    bank = factors()
    found = ss.estimate(
        with_zeros("a s b t", FACTORS.format(k=k, l=l)), bank, "k, l", *ALL, method="sur", **options
    )
    first = sm.OLS(*stacked(bank)).fit().resid.reshape(2, -1)
    expected = sm.GLS(*stacked(bank), np.kron(first @ first.T / 60, np.eye(60))).fit()
    close([found["a"], sigma(found["s"]), found["b"]], expected.params)
    close(found.parameters.loc["a", "std_error"], expected.normalized_cov_params[0, 0] ** 0.5)


def test_iterated_sur_is_maximum_likelihood():
    model, bank = with_zeros("a s b t", FACTORS.format(k="%s", l="%t")), factors()

    def log_determinant(a, s, b, t=None):
        errors = np.array([bank.k - a - s * bank.x, bank.l - b - (s if t is None else t) * bank.z])
        return np.linalg.slogdet(errors @ errors.T)[1]

    free, tied = (optimize.minimize(lambda p: log_determinant(*p), np.ones(n), tol=1e-12) for n in (4, 3))
    found = ss.estimate(model, bank, "k, l", *ALL, method="sur", iterate=True)
    close(values(found), free.x, 1e-5)
    close(found.test("s = t")["statistic"].iloc[-1], 60 * (tied.fun - free.fun), 1e-6)


def test_least_squares_across_equations_allows_each_its_variance():
    bank = factors()
    found = ss.estimate(
        with_zeros("a s b", FACTORS.format(k="%s", l="%s")), bank, "k, l", *ALL, small_sample=False
    )
    y, terms = stacked(bank)
    inverse, variances = np.linalg.pinv(terms), (found.residuals**2).mean().to_numpy().repeat(60)
    close(values(found), inverse @ y)
    close(found.covariance, inverse * variances @ inverse.T)
    apart = ss.estimate(with_zeros("a s b t", FACTORS.format(k="%s", l="%t")), bank, "*", *ALL)
    k, other = ols(bank.k, 1, bank.x), ols(bank.l, 1, bank.z)
    close(
        apart.test("s = t")["statistic"],
        [(k.params[1] - other.params[1]) ** 2 / (k.bse[1] ** 2 + other.bse[1] ** 2)],
    )


def test_a_system_with_instruments_errors_and_a_bound_is_the_same_written_out():
    bank, common = (
        factors(),
        {"method": "3sls", "instruments": "x, z, x(-1), z(-1), k(-1), l(-1)", "bounds": {"s": (0.7, 2)}},
    )
    written = with_zeros(
        "a b s q r",
        "FRML _G k = %a + %s*x + %q*lag(k - %a - %s*x, 1); FRML _G l = %b + %s*z + %r*lag(l - %b - %s*z, 1);",
    )
    expected = ss.estimate(written, bank, "k, l", 1962, 2020, **common).parameters.loc[list("asbqr")]
    found = ss.estimate(
        with_zeros("a s b", FACTORS.format(k="%s", l="%s")), bank, "k, l", 1962, 2020, ar=1, **common
    )
    close(pd.concat([found.parameters, found.ar]).iloc[:, :2], expected.iloc[:, :2], 1e-6)
    assert found.parameters.loc["s", "note"] == "at a bound"


def test_recursive_estimates_and_both_chow_tests():
    bank = line()
    found = ss.estimate(LINE, bank, "y", *ALL)
    forward, backward = found.recursive(), found.recursive(backward=True)
    early, earlier, late = (ols(part.y, 1, part.x, part.z) for part in (bank[:30], bank[:29], bank[29:]))
    close(
        [forward.estimate.loc[1990], forward.std_error.loc[1990], backward.estimate.loc[1990]],
        [early.params, early.bse, late.params],
    )
    close(forward.chow.loc[1990, "y"], (early.ssr / earlier.ssr - 1) * 26 / stats.t.ppf(0.975, 26) ** 2)
    assert forward.estimate.first_valid_index() == 1964
    dummies = ols(bank.y, 1, bank.x, bank.z, *np.eye(60)[-2:])
    close(
        found.chow(2019).iloc[0][["statistic", "p"]],
        dummies.compare_f_test(ols(bank.y, 1, bank.x, bank.z))[:2],
    )


@pytest.mark.parametrize("order", [1, 4])
def test_the_probability_of_durbin_and_watson_against_simulation(order, monkeypatch):
    generator = np.random.default_rng(0)
    terms = np.column_stack([np.ones(40), np.arange(40.0), generator.standard_normal(40)])
    errors = generator.standard_normal((100_000, 40)) @ (np.eye(40) - terms @ np.linalg.pinv(terms))
    simulated = np.sum((errors[:, order:] - errors[:, :-order]) ** 2, axis=1) / np.sum(errors**2, axis=1)
    close(durbin_watson.probability(1.7, terms, order), np.mean(simulated < 1.7), 0, 0.004)
    monkeypatch.setattr(durbin_watson, "MOST_EXACT", 0)
    close(
        durbin_watson.probability(1.7, terms, order),
        stats.norm.cdf(1.7, simulated.mean(), simulated.std()),
        0,
        0.004,
    )


def holed(bank, name, *periods, value=np.nan):
    bank = bank.copy()
    bank.loc[list(periods), name] = value
    return bank


@pytest.mark.parametrize(
    ("right", "bank", "options", "message"),
    [
        (
            "%a + %b*x",
            holed(line(), "x", 1970, 1971),
            {},
            r"x in 1970-1971\nThe longest sample without a gap is 1972-2020",
        ),
        ("%a + %b*x(-2)", line(), {}, r"x in 1959-1960\nThe longest sample without a gap is 1963-2020"),
        ("%a + %b*x", line(), {"ar": 2}, r"y in 1959-1960\n.*\n.* is 1963-2020"),
        ("%a + %b*x", line(), {"instruments": "z(-1)"}, "z in 1960"),
        (
            "%a + %b*log(x*x*z)",
            holed(line().abs(), "z", 1980, value=-1),
            {},
            r"log\(x\*x\*z\) is not defined in 1980",
        ),
        ("%a + %b*x + %c*(2*x - 1)", line(), {}, "the terms of a, b, c are collinear"),
        ("%a + %b*x + %c*z", line().assign(z=0.0), {}, "the term of c is zero in the whole sample"),
        (
            "%a + %b*x + %c*z",
            line(),
            {"end": 1963},
            r"1961-1963: 3 observations are too few for 3 parameters \(a, b, c\)",
        ),
        ("%a + %b*x + %c*z", line(), {"instruments": "x"}, "the instruments do not identify"),
        ("%a + log(%b - 1)*x", line(), {}, "not defined in 1961-2020, at a = 0, b = 0"),
        ("%a + %b*x", line(), {"restrictions": "a*b = 1"}, "is not linear"),
        ("%a + %b*x", line(), {"restrictions": "a + bb = 1"}, "no parameter named bb. Did you mean b"),
        ("%a + %b*x", line(), {"restrictions": "a + c = 1"}, "c stands in none of the equations"),
        ("%a + %b*x", line(), {"restrictions": "a = 0,5"}, "Decimals take a point"),
        ("%a + %b*x", line(), {"restrictions": "a = 1, a + b = 1, b = 1"}, "cannot hold"),
        ("%a + %b*x", line(), {"restrictions": "a = 1", "fixed": "a"}, "cannot hold: a = 1"),
        ("%a + %b*x", line(), {"restrictions": "a + b >= 3", "bounds": {"a, b": (0, 1)}}, "cannot all hold"),
        ("%a + %b*x", line(), {"fixed": {"a": 5}, "bounds": {"a": (0, 1)}}, "cannot all hold"),
        ("%a + %b*x", line(), {"polynomials": {"a, b": 5}}, "between 0 and 1"),
        ("%a + %b*x", line(), {"method": "3sls"}, "need instruments"),
        ("%a + %b*x", line(), {"method": "fiml"}, "no method 'fiml'"),
        ("%a + %b*x", line(), {"iterate": True}, "Only the methods sur and 3sls"),
        ("%a + %b*x", line(), {"ar": -1}, "whole number from 0"),
        ("%a + %b*x", line(), {"long_run": "y"}, "desired level"),
        ("%a + %b*x", line(), {"equations": "x"}, "no equation for a series named x"),
    ],
)
def test_bad_input(right, bank, options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.estimate(
            with_zeros("a b c", f"FRML _G y = {right};"),
            bank,
            **{"equations": "y", "start": 1961, "end": 2020} | options,
        )


def test_the_advised_sample_works():
    assert ss.estimate(LINE, holed(line(), "x", 1970), "y", 1973, 2020, ar=2).statistics.loc["y", "n"] == 48
    with pytest.raises(ss.BankError, match="without a gap is 1973-2020"):
        ss.estimate(LINE, holed(line(), "x", 1970), "y", 1972, 2020, ar=2)


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("%a*%b*x", "do not determine the parameters near a = .*, b = "),
        ("1 + 0.5*z - exp(%b)*x", r"b = -\d\d"),
    ],
)
def test_no_convergence_names_the_parameters(right, message):
    with pytest.raises(ss.SolveError, match=message):
        ss.estimate(with_zeros("a b", f"FRML _G y = {right};"), line(), "y", *ALL)


def test_shares_that_sum_to_one_are_named():
    model = with_zeros("a b c d", "FRML _G y = %a + %b*x; FRML _G w = %c + %d*x;")
    with pytest.raises(ss.InputError, match="the residuals of y, w are zero or linearly dependent"):
        ss.estimate(model, line().assign(w=lambda d: 1 - d.y), "y, w", *ALL, method="sur")
