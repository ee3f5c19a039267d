"""The choice between the compiled tape and plain jax."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from stackedsolve.jacobian.evaluator import Evaluator, IsActive
from stackedsolve.jacobian.tape import Tape
from stackedsolve.model.expression import Expression
from stackedsolve.native.backend import is_native


def evaluator(
    expressions: Sequence[Expression], rows: Mapping[str, int], is_active: IsActive = lambda row: False
) -> Evaluator:
    if is_native():
        return Tape(expressions, rows, is_active)
    from stackedsolve.jacobian.plain import PlainJax  # imports jax

    return PlainJax(expressions, rows, is_active)
