"""What several test modules share."""

import numpy as np
import pandas as pd

import stackedsolve as ss
from stackedsolve.banks.periods import timeline_of
from stackedsolve.model.evaluate import evaluate
from stackedsolve.model.expression import Ref
from stackedsolve.simulation.model import compiled


def years(first, last, **series):
    """An annual bank. A list starts in the first year, and is missing after its end."""
    index = range(first, last + 1)
    padded = {
        name: [*value, *[np.nan] * (len(index) - len(value))] if isinstance(value, list) else value
        for name, value in series.items()
    }
    return pd.DataFrame(padded, index, dtype=float)


def solved(text, bank, start, end, **options):
    return ss.parse_model(text).solve(bank, start, end, **options).data


def close(found, expected, rtol=1e-9, atol=1e-12):
    np.testing.assert_allclose(np.asarray(found, dtype=float), np.asarray(expected, dtype=float), rtol, atol)


def largest_miss(model, bank, start, end, before=None):
    """The largest residual over max(1, |series|), by NumPy and not by the solver's kernels.

    What is recomputed after a period was read, in that period, from the bank `before` the solve.
    """
    definition, rows = compiled(model).definition, timeline_of(bank).range(start, end)
    recomputed = {step.name for step in definition.after_steps}
    new, old = (
        dict(zip(frame.columns.str.upper(), frame.to_numpy(dtype=float).T, strict=True))
        for frame in (bank, bank if before is None else before)
    )

    def read(ref):
        columns = old if ref.name in recomputed and ref.shift == 0 else new
        values = columns.get(ref.name, np.full(len(bank), np.nan))[
            rows.start + ref.shift : rows.stop + ref.shift
        ]
        return np.nan_to_num(values) if ref.name in definition.optional else values

    worst = 0.0
    for equation in map(compiled(model).bound, definition.solved.values()):
        left, right = evaluate(equation.left, read), evaluate(equation.right, read)
        sizes = np.maximum(np.maximum(np.abs(left), np.abs(read(Ref(equation.name)))), 1.0)
        misses = np.abs(left - right) / sizes
        if not (misses <= 1e-10).all():  # a small balance of large terms cannot be more exact than those
            largest = np.nanmax([np.abs(read(ref)) for ref in equation.reads], axis=0)
            misses = np.abs(left - right) / np.maximum(sizes, 1e-4 * largest)
        worst = max(worst, np.max(np.nan_to_num(misses, nan=np.inf)))
    return worst
