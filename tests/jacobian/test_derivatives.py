import subprocess
import sys

import numpy as np
import pytest

import stackedsolve as ss
from stackedsolve.jacobian.backends import evaluator
from stackedsolve.jacobian.lowering import operator_source
from stackedsolve.model.evaluate import evaluate
from stackedsolve.simulation.model import compiled
from tests.support import close

NAMES = "ABCDE"
FORMS = [
    "({} + {})", "({} - {})", "{}*{}", "{}/(1 + ({})**2)", "(1 + ABS({}))**TANH({})",
    "MAX({}, {})", "MIN({}, {})",
    "LOG(0.1 + ({})**2)", "EXP(TANH({}))", "SQRT(1 + ABS({}))", "(-{})", "ERF({})", "LOGIT_INVERSE({})",
    "NORMCDF({})", "NORM.PPF(0.5 + 0.4*TANH({}))", "RECODE({} > 1, {}, 0.3*A)", "(({}) % 1.7)", "DIF({})",
]  # fmt: skip


def random_expression(generator, depth):
    if depth == 0 or generator.random() < 0.1:
        if generator.random() < 0.2:
            return f"{generator.uniform(0.5, 2):.3f}"
        return generator.choice(list(NAMES)) + generator.choice(["", "", "(-1)", "(+2)"])
    return generator.choice(FORMS).format(*(random_expression(generator, depth - 1) for _ in range(2)))


def tape_of(texts):
    model = ss.parse_model("".join(f"FRML <> Y{n} = {text} $" for n, text in enumerate(texts)))
    expressions = [equation.right for equation in compiled(model).definition.equations]
    return expressions, evaluator(
        expressions, {name: row for row, name in enumerate(NAMES)}, lambda row: True
    )


@pytest.mark.parametrize(("seed", "periods"), list(enumerate([1, 2, 7, 8, 9, 33, 255, 256, 257, 600])))
def test_random_models_match_finite_differences(seed, periods, either_backend):
    generator = np.random.default_rng(seed)
    expressions, tape = tape_of([random_expression(generator, 4) for _ in range(25)])
    data = generator.uniform(0.5, 1.5, (len(NAMES), periods + 10))
    found = tape.derivatives(data, 6, periods)

    def values(row, cell=None, step=0.0):
        def read(ref):
            own = NAMES.index(ref.name), ref.shift
            return data[own[0], 6 + ref.shift : 6 + ref.shift + periods] + step * (own == cell)

        return np.broadcast_to(evaluate(expressions[row], read), periods)

    entries = dict(
        zip(
            zip(tape.entry_rows, tape.entry_columns, tape.entry_shifts, strict=True),
            found.slopes.T,
            strict=True,
        )
    )
    for row in range(len(expressions)):
        close(found.values[:, row], values(row), rtol=1e-12)
        for cell in [(column, shift) for column in range(len(NAMES)) for shift in range(-5, 3)]:
            slope = (values(row, cell, 1e-6) - values(row, cell, -1e-6)) / 2e-6
            close(entries.get((row, *cell), np.zeros(periods)), slope, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize(
    ("text", "value", "slope"),
    [
        ("RECODE(A > 0, LOG(A), 3*A)", 0, 3),
        ("RECODE(A > 0, SQRT(A - 1), 3*A)", 0, 3),
        ("RECODE(A == 0, 2*A, 1/A)", 0, 2),
        ("B*SQRT(A) + 4*A", 0, 4),
        ("A**2 + A**1", 0, 1),
        ("MAX(A**0.5, 1) + A", 1, 1),
    ],
)
def test_a_dead_branch_puts_no_nan_into_the_derivative(text, value, slope, either_backend):
    tape = tape_of([text])[1]
    found = tape.derivatives(np.zeros((len(NAMES), 1)), 0, 1)
    assert (found.values[0, 0], *found.slopes[0, tape.entry_columns == 0]) == (value, slope)


def test_what_jax_traces_does_not_depend_on_any_model():
    before = operator_source()
    tape_of([f"A*{number} + LOG(B)" for number in range(500)])[1].values(np.ones((5, 1)), 0, 1)
    assert operator_source() == before


def test_the_hosts_jax_settings_stay_as_they_were():
    script = (
        "import jax; from stackedsolve.jacobian.lowering import operator_source; before = "
        "dict(jax.config.values);"
        "operator_source(); print(dict(jax.config.values) == before, jax.numpy.ones(1).dtype)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["True", "float32"]
