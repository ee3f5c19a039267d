"""Our series for log, exp and pow, against decimal arithmetic and the C library."""

import itertools
from decimal import Context, Decimal

import numpy as np
import pytest

from stackedsolve.jacobian.tape import Tape
from stackedsolve.model.expression import apply, series

EXACT = Context(prec=40)
DRAWN = np.random.default_rng(0).uniform(-1, 1, (2, 1500))
SPECIAL = [0.0, -0.0, 1.0, -1.0, 2.0, -3.0, 0.5, 0.3, 5e-324, 1e-310, 1e308, -1e308, 709.7, -745.0, 710.0]
SPECIAL += [np.inf, -np.inf, np.nan]


def run(operator, *operands):
    tape = Tape([apply(operator, *map(series, "AB"[: len(operands)]))], {"A": 0, "B": 1})
    return tape.values(np.array(operands, dtype=float), 0, len(operands[0]))[:, 0]


@pytest.mark.parametrize(
    ("operator", "exact", "operands", "most_units"),
    [
        *(("log", EXACT.ln, [np.exp(spread * DRAWN[0])], 1.5) for spread in (1e-9, 0.01, 1, 705)),
        *(("exp", EXACT.exp, [spread * DRAWN[0]], 1.5) for spread in (1e-9, 0.4, 5, 705)),
        *(("pow", EXACT.power, [np.exp(spread * DRAWN[0]), 3 * DRAWN[1]], 4) for spread in (0.01, 1, 30)),
    ],
)
def test_units_in_the_last_place(operator, exact, operands, most_units):
    for found, *inputs in zip(run(operator, *operands), *operands, strict=True):
        miss = EXACT.subtract(Decimal(found), exact(*map(Decimal, inputs)))
        assert abs(float(miss)) <= most_units * np.spacing(abs(found))


@pytest.mark.parametrize(("operator", "count"), [("log", 1), ("exp", 1), ("pow", 2)])
def test_the_edges_of_the_domain(operator, count):
    operands = list(zip(*itertools.product(SPECIAL, repeat=count), strict=True))
    with np.errstate(all="ignore"):
        expected = getattr(np, operator)(*operands)
    np.testing.assert_allclose(run(operator, *operands), expected, rtol=1e-15)


def test_round_results_are_exact():
    assert run("pow", [3, 4, 2, 1, 7, 16, 1.5], [2, 0.5, -1, 0.37, 0, 0.25, 3]).tolist() == [
        9,
        2,
        0.5,
        1,
        1,
        2,
        3.375,
    ]
    assert (run("log", [1])[0], run("exp", [0])[0]) == (0, 1)
