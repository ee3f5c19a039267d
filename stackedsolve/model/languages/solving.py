"""An equation with any left-hand side, solved for its series where that can be done by undoing operators.

An explicit equation can be swept and torn, which is much faster. Add-factors are attached first, so that they
keep the units of the equation as written.
"""

from __future__ import annotations

from stackedsolve.model.expression import UNARY, Expression, Ref, apply, series, subtree_starts

_INVERSE = {"log": "exp", "exp": "log", "neg": "neg", "add": "sub", "sub": "add", "mul": "div", "div": "mul"}


def solved_for(name: str, left: Expression, right: Expression) -> tuple[Expression, Expression]:
    """The sides as they were, unless the series stands once on the left, in operators that can be undone."""
    if left.count(Ref(name)) != 1:
        return left, right
    place, starts, end, solved = left.index(Ref(name)), subtree_starts(left), len(left) - 1, right
    while end != place:
        operator = str(left[end])
        if operator not in _INVERSE:
            return left, right
        middle = starts[end - 1]
        if operator in UNARY:
            solved, end = apply(_INVERSE[operator], solved), end - 1
        elif place < middle:
            solved = apply(_INVERSE[operator], solved, left[middle:end])
            end = middle - 1
        elif operator in ("add", "mul"):
            solved = apply(_INVERSE[operator], solved, left[starts[end] : middle])
            end = end - 1
        else:
            solved, end = apply(operator, left[starts[end] : middle], solved), end - 1
    return series(name), solved


def form_of(name: str, left: Expression) -> str:
    """log, dlog, dif or pch, where the left-hand side is that of the series alone."""
    own, lagged = series(name), series(name, -1)
    forms = {
        apply("log", own): "log",
        apply("sub", own, lagged): "dif",
        apply("sub", apply("log", own), apply("log", lagged)): "dlog",
        apply("mul", 100, apply("sub", apply("div", own, lagged), 1)): "pch",
    }
    return forms.get(left, "")
