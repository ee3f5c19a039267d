import numpy as np
import pytest

from stackedsolve.native.library import ints
from stackedsolve.newton.backward import Backward
from stackedsolve.newton.linear import Factors, solve_transposed
from stackedsolve.newton.lu import SingularError
from stackedsolve.newton.pattern import Pattern
from stackedsolve.newton.sweep import Sweep
from tests.support import close


def random_system(seed, size, periods, lag, lead):
    generator = np.random.default_rng(seed)
    drawn = [generator.integers(size, size=4 * size) for _ in range(2)]
    shifts = generator.integers(-lag, lead + 1, 4 * size) * (generator.random(4 * size) < 0.6)
    entries = sorted({*zip(*drawn, shifts, strict=True), *((row, row, 0) for row in range(size))})
    pattern = Pattern(size, *map(ints, np.array(entries).T))
    slopes = generator.uniform(-1, 1, (periods, len(entries)))
    slopes[:, pattern.diagonal] += 4
    dense = np.zeros((periods * size, periods * size))
    for period in range(periods):
        for (row, column, shift), slope in zip(entries, slopes[period], strict=True):
            if 0 <= period + shift < periods:
                dense[period * size + row, (period + shift) * size + column] = slope
    return pattern, slopes, dense, generator.standard_normal(periods * size)


@pytest.mark.parametrize(("lag", "lead"), [(0, 0), (3, 0), (0, 1), (1, 1), (2, 5), (6, 2)])
@pytest.mark.parametrize(("size", "periods"), [(1, 1), (3, 2), (7, 16), (5, 27), (70, 9)])
def test_the_sweep_matches_a_dense_solve(size, periods, lag, lead, either_lu):
    pattern, slopes, dense, right = random_system(size + lag, size, periods, lag, lead)
    sizes = np.random.default_rng(0).uniform(0.1, 10, (periods, size))
    close(Sweep(pattern, slopes, sizes).solve(right), np.linalg.solve(dense, right))
    if pattern.lead:
        close(Backward(pattern, slopes, sizes).solve(right), np.linalg.solve(dense, right))
    transposed = solve_transposed(pattern, slopes, sizes, right.reshape(periods, size))
    close(transposed.ravel(), np.linalg.solve(dense.T, right))


@pytest.mark.parametrize("pivot", [0.0, 1e-14])
def test_a_singular_period_in_a_regular_matrix(pivot, either_lu):
    pattern = Pattern(1, ints([0, 0, 0]), ints([0, 0, 0]), ints([-1, 0, 1]))
    dense, right = np.eye(6, k=1) + pivot * np.eye(6) + 2 * np.eye(6, k=-1), np.arange(1.0, 7.0)
    factors = Factors(pattern, np.tile([2.0, pivot, 1.0], (6, 1)), np.ones((6, 1)))
    close(factors.solve_checked(right), np.linalg.solve(dense, right))


@pytest.mark.parametrize("root", [1.05, 3.0, 1e4])
def test_dynamics_that_explode_unless_the_leads_react(root, either_lu):
    """k = root*k(-1) - c and c = c(+1) + 0.1*k: a saddle path. It needs no pivoting across periods."""
    pattern = Pattern(2, ints([0, 0, 0, 1, 1, 1]), ints([0, 0, 1, 1, 1, 0]), ints([0, -1, 0, 0, 1, 0]))
    slopes, right = np.tile([1.0, -root, 1.0, 1.0, -1.0, -0.1], (60, 1)), np.cos(np.arange(120.0))
    factors = Factors(pattern, slopes, np.ones((60, 2)))
    close(factors.solve_checked(right), np.linalg.solve(pattern.stacked(slopes).toarray(), right))
    assert isinstance(factors.method, Backward if root > 100 else Sweep)


def test_klu_gives_all_its_memory_back(monkeypatch):
    nbklu = pytest.importorskip("nbklu", reason="KLU has no wheel for this platform")
    solvers, make = [], nbklu.KLUSolver32Real
    monkeypatch.delenv("STACKEDSOLVE_LU", raising=False)
    monkeypatch.setattr(nbklu, "KLUSolver32Real", lambda **how: solvers.append(make(**how)) or solvers[-1])
    pattern = Pattern(2, ints([0, 0, 1, 1]), ints([0, 1, 0, 1]), ints([0] * 4))
    Sweep(pattern, np.tile([2.0, 1.0, 1.0, 2.0], (500, 1)), np.ones((500, 2)))
    with pytest.raises(SingularError):
        Sweep(pattern, np.ones((500, 4)), np.ones((500, 2)))
    # KLU goes on counting two headers that their Python objects own.
    assert [(each.common.mempeak > 50_000, each.common.memusage < 500) for each in solvers[1:]] == [
        (True, True)
    ] * 2
