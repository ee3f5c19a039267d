"""Each fast strategy gives what the slow reference gives, and leaves what it cannot vouch for to Newton."""

import numpy as np
import pytest

import stackedsolve as ss
from stackedsolve.newton import ladder, shortcuts, stationary
from stackedsolve.newton.compact import sweep as compact
from stackedsolve.newton.krylov import Krylov
from stackedsolve.newton.linear import StackedJacobian
from stackedsolve.newton.problem import Point
from stackedsolve.newton.sweep import BothWays, Sweep
from tests.laws.economies import END, START, economy, reference, scenario
from tests.newton.test_linear import random_system
from tests.support import close, years

pytestmark = pytest.mark.filterwarnings("ignore::stackedsolve.StackedSolveWarning")
seeds = pytest.mark.parametrize("seed", range(18))


@pytest.fixture
def all_are_torn(monkeypatch):
    monkeypatch.setattr(ladder, "FEWEST_TORN", 1)


@seeds
@pytest.mark.parametrize("static", [False, True])
def test_small_models_on_the_ways_of_large_ones(seed, static, all_are_torn, monkeypatch):
    monkeypatch.setattr(shortcuts, "_MANY_LEADS", 1)
    world, terminal = economy(seed), ("data", "const")[seed % 2]
    shocks = scenario(world, seed)
    found = ss.run_scenario(world.model(), world.bank, shocks, START, END, terminal=terminal, static=static)
    expected = reference(world, shocks, terminal, static)
    close(found.data.loc[START:END, world.results], expected.loc[START:END, world.results], 1e-8, 1e-9)


FUNCTIONS = {
    "MAX({0}, 1.5)": lambda x: max(x, 1.5), "MIN({0}, 1.5)": lambda x: min(x, 1.5),
    "ABS(1 - {0})": lambda x: abs(1 - x),
    "SQRT({0})": np.sqrt, "LOG({0})": np.log, "EXP(-{0})": lambda x: np.exp(-x), "{0}**0.7": lambda x: x**0.7,
    "1/{0}": lambda x: 1 / x, "TANH({0})": np.tanh, "LOGIT_INVERSE({0})": lambda x: 1 / (1 + np.exp(-x)),
    "(-(2 - {0})*-3 - 2*{0})": lambda x: 6 - 5 * x, "RECODE({0} >= 0.5, 2, LOG(-1))": lambda x: 2,
    "(({0} > 9) + ({0} <= 9) + ({0} == 9) + ({0} != 9))": lambda x: 2,
    "(2*NORMCDF({0}*2**0.5) - ERF({0}))": lambda x: 1,
}  # fmt: skip


def loops(seed, size=60):
    """A ring of contractions with random chords and lags, and its solution by plain iteration."""
    generator = np.random.default_rng(seed)

    def term(row):
        other = (row + generator.choice([1, -1, -2, -3])) % size
        return list(FUNCTIONS)[generator.integers(len(FUNCTIONS))], other, int(generator.random() < 0.3)

    terms = [[term(row) for _ in range(3)] for row in range(size)]
    rights = (" + ".join("0.02*" + f.format(f"y{j}" + "(-1)" * lag) for f, j, lag in own) for own in terms)
    text = "".join(f"FRML <> y{row} = g + {right} $\n" for row, right in enumerate(rights))

    def solution(inputs):
        path = np.ones((len(inputs) + 1, size))
        for t, g in enumerate(inputs, 1):
            for row in [*range(size)] * 25:
                path[t, row] = g + sum(0.02 * FUNCTIONS[f](path[t - lag, j]) for f, j, lag in terms[row])
        return path[1:]

    return ss.parse_model(text), solution


@pytest.mark.parametrize("seed", range(4))
def test_torn_loops_alone_and_side_by_side(seed):
    (model, solution), inputs = loops(seed), [1.0, 2.0, 1.4, 1.6]
    names = list(model.endogenous)
    bank = years(0, 4, g=[1.0, *inputs], **dict.fromkeys(names, 1.0 if seed % 2 else [1.0]))
    found = model.solve(bank, 1, 4)
    assert found.factorisations == 0
    close(found.data.loc[1:, names], solution(inputs))

    def paths(draws):
        pool = years(1, 2, g=[-0.1, 0.1])
        return ss.simulate_stochastic(
            model, bank, "y7", 1, 4, residuals=pool, draws=draws, keep_paths=True
        ).paths

    together = paths(70)
    close(together.iloc[:, :15], paths(15))  # which go one at a time
    assert together.iloc[:, :20].equals(paths(20))


SINGULAR_LATE = "FRML _I y = c + g; FRML _I c = m*y + x(-1); FRML _I x = 0*x(-1);"


def test_a_torn_period_with_many_roots_is_refused(all_are_torn):
    with pytest.raises(ss.SolveError, match="singular in 3"):
        ss.parse_model(SINGULAR_LATE).solve(years(0, 3, y=1, c=1, x=0, g=0, m=[0.5, 0.5, 0.5, 1]), 1, 3)


@pytest.mark.parametrize(
    "text", ["FRML _I x = x + 1/x;", "FRML <ENDO=x> TANH(x) = 1 $", "FRML _I x = log(-x*x);"]
)
def test_a_torn_root_at_infinity_is_none(text, all_are_torn):
    with pytest.raises(ss.SolveError):
        ss.parse_model(text).solve(years(0, 2, x=1), 1, 2)


def test_a_draw_without_a_root_sinks_no_other_lane():
    model = ss.parse_model("FRML _I y = 0.5*y + log(g);")
    found = ss.simulate_stochastic(
        model,
        years(0, 1, y=0, g=1),
        "y",
        1,
        1,
        residuals=years(1, 3, g=[-2, 1, 1]),
        draws=40,
        keep_paths=True,
    )
    assert 0 < len(found.failures) == 40 - found.solved < 40
    close(found.paths, np.full((1, found.solved), 2 * np.log(2)))


def constant_system(size, periods, lag, lead):
    pattern, slopes, _, right = random_system(size + lead, size, periods, lag, lead)
    return pattern, np.tile(slopes[0], (periods, 1)), right


@pytest.mark.parametrize(("lag", "lead"), [(0, 1), (1, 1), (2, 5), (6, 2)])
@pytest.mark.parametrize("periods", [1, 2, 7, 32, 45])
def test_doubling_matches_a_dense_solve(periods, lag, lead):
    pattern, slopes, right = constant_system(9, periods, lag, lead)
    expected = np.linalg.solve(pattern.stacked(slopes).toarray(), right)
    plain = stationary.Stationary(pattern, pattern.shifts, slopes[0], periods)
    close(plain.solve(right), expected)
    close(
        stationary.Stationary(pattern, pattern.shifts, slopes[0], periods, plain.policy).solve(right),
        expected,
    )


@pytest.mark.parametrize("is_measured_anew", [False, True])
def test_an_exact_start_and_relaxation_match_a_dense_solve(is_measured_anew):
    pattern, slopes, right = constant_system(9, 20, 2, 3)
    slopes[:5] *= np.random.default_rng(0).uniform(0.8, 1.2, slopes[:5].shape)
    jacobian = StackedJacobian(pattern, slopes, Point(right, *np.ones((2, len(right)))))
    expected = np.linalg.solve(pattern.stacked(slopes).toarray(), right)
    later = stationary.Stationary(pattern, pattern.shifts, slopes[-1], 15)
    if is_measured_anew:
        later = stationary.Stationary(pattern, pattern.shifts, slopes[-1], 15, later.policy)
    close(stationary.WithExactStart(later, jacobian).solve(right), expected)
    krylov, x = Krylov(BothWays(pattern, slopes, jacobian.sizes_by_period), jacobian), np.zeros(len(right))
    for _ in range(7):
        x += krylov.solve_checked(right - jacobian.times(x))
    close(x, expected)


@pytest.mark.parametrize("seed", range(6))
def test_stationary_factors_leave_the_answer_alone(seed, monkeypatch):
    weights, made = np.random.default_rng(seed).uniform(0.1, 0.4, 4), []
    text = "FRML _I p = {}*p(+2) + {}*s**0.5 + g; FRML _I s = {}*s(-1) + {}*log(1 + p(+1)*g) + 1;".format(
        *weights
    )
    model = ss.parse_model(text)
    calm = years(0, 62, **ss.steady_state(model, {"p": 1, "s": 1, "g": 1}))
    bank = ss.apply_updates(calm, ss.Update("g", "add", 0.3 * (1 + seed), 1, 3))
    make = shortcuts.stationary_factors
    monkeypatch.setattr(shortcuts, "stationary_factors", lambda *given: made.append(make(*given)) or made[-1])
    found = model.solve(bank, 1, 60).data
    assert made[0] is not None
    monkeypatch.setattr(shortcuts, "stationary_factors", lambda *given: None)
    close(found, ss.parse_model(text).solve(bank, 1, 60).data)


def test_a_singular_period_among_stationary_ones_is_refused():
    model = ss.parse_model("FRML _I p = 0.5*p(+1) + g; FRML _I y = m*y + 0*p;")
    with pytest.raises(ss.SolveError, match="singular at the last iterate in 3"):
        model.solve(years(0, 61, p=2, g=[1, 2, *[1] * 60], y=0, m=[0.5, 0.5, 0.5, 1, *[0.5] * 58]), 1, 60)


@pytest.fixture
def all_are_packed(monkeypatch):
    monkeypatch.setattr(compact, "_COMPACTED", range(2**30))
    monkeypatch.setattr(compact, "_MOST_PLANS", 100)


@pytest.mark.parametrize(("lag", "lead"), [(0, 1), (1, 1), (2, 5), (6, 2)])
@pytest.mark.parametrize(("size", "periods"), [(3, 2), (7, 16), (5, 27), (70, 9)])
def test_packed_factors_match_a_dense_solve_to_single_precision(
    size, periods, lag, lead, all_are_packed, either_lu
):
    pattern, slopes, dense, right = random_system(size + lag, size, periods, lag, lead)
    # Sizes so far apart make the pivots differ between periods.
    sizes = 10 ** np.random.default_rng(0).uniform(-3, 3, (periods, size))
    packed = compact.compacted(Sweep(pattern, slopes, sizes), sizes.ravel())
    if pattern.lead:
        close(packed.solve(right), np.linalg.solve(dense, right), 1e-6, 1e-7)
    else:
        assert packed is None


def test_factors_beyond_single_precision_are_not_packed(all_are_packed):
    model = ss.parse_model("FRML _I p = 0.5*p(+1) + 1e-60*k**0.5; FRML _I k = 0.5*k(-1) + 1e60*p + g;")
    bank = years(0, 9, p=4e-60, k=9, g=[1, 2, 3, *[1] * 7])
    first, second = (model.solve(bank, 1, 8) for _ in range(2))
    close(second.data, first.data, atol=0)


@seeds
def test_packed_factors_leave_the_answer_alone(seed, all_are_packed):
    world, terminal = economy(seed), ("data", "const")[seed % 2]
    shocks, model = scenario(world, seed), world.model()
    expected = reference(world, shocks, terminal, False).loc[START:END, world.results]
    for _ in range(2):
        found = ss.run_scenario(model, world.bank, shocks, START, END, terminal=terminal)
        close(found.data.loc[START:END, world.results], expected, 1e-8, 1e-9)
