"""Which equations stand in the way of balanced growth, and why."""

from __future__ import annotations

import math

import numpy as np

from stackedsolve.errors import GrowthError, first_lines
from stackedsolve.longrun.rates import Condition, Term, speed_of
from stackedsolve.longrun.steady import HOLDS, SteadyState
from stackedsolve.model.equations import Definition
from stackedsolve.simulation.layout import key_of

_MOST_SHOWN = 40


def _structural(state: SteadyState, definition: Definition, frequency: int, condition: Condition) -> str:
    expression = state.equations[condition.equation].residual

    def text(term: Term) -> str:
        return definition.show(expression[term.start : term.stop], 60)

    speeds = [
        frequency * speed_of(term.speed, state.speeds) for term in (condition.first, condition.second) if term
    ]
    # As many digits as it takes to tell the two rates apart.
    digits = next(
        (
            count
            for count in range(3, 12)
            if len({f"{100 * math.expm1(min(speed, 99)):.{count}g}" for speed in speeds}) == len(speeds)
        ),
        12,
    )

    def moves(term: Term) -> str:
        speed = frequency * speed_of(term.speed, state.speeds)
        if abs(speed) < 1e-9:
            return "stands still"
        return (
            f"moves by {speed:.{digits}g} a year"
            if term.kind == "drifting"
            else f"grows {100 * math.expm1(min(speed, 99)):.{digits}g}% a year"
        )

    first, second = condition.first, condition.second
    if second is None:
        return f"missing homogeneity: {text(first)} {moves(first)}, but would have to stand still"
    if condition.between_sides:
        return f"missing homogeneity: the left side {moves(first)}, but the right side {moves(second)}"
    if "constant" in (first.kind, second.kind):
        constant, other = (first, second) if first.kind == "constant" else (second, first)
        return (
            f"a constant in a growing level equation: {text(constant)} stands beside {text(other)}, "
            f"which {moves(other)}"
        )
    return (
        f"a sum of terms that grow at different rates: {text(first)} {moves(first)}, "
        f"but {text(second)} {moves(second)}"
    )


def no_balanced_growth(state: SteadyState, definition: Definition, frequency: int) -> GrowthError:
    now, later = state.misses[0], state.misses[1:].max(axis=0)
    reasons: dict[int, str] = {}
    for condition in sorted(state.broken, key=lambda condition: -condition.weight):
        if later[condition.equation] > HOLDS:
            reasons.setdefault(condition.equation, _structural(state, definition, frequency, condition))
    # The shape of an equation can rule a path out. A search for levels can only fail to find one.
    verdict = "There is no balanced-growth path" if reasons else "No balanced-growth path was found"
    for row in np.flatnonzero(np.isinf(now)).tolist():
        reasons.setdefault(row, "it is not defined at the bank's levels")
    if not reasons and now.max() > HOLDS:
        for row in np.argsort(-now)[: int((now > 0.05 * now.max()).sum())].tolist():
            reasons[row] = (
                f"no level was found at which it holds, given the growth that the other equations need; "
                f"it misses by {now[row]:.2g} of its largest term"
            )
    elif not reasons:
        text = "it holds at first but not later, as when a max, a min or a condition switches"
        reasons = dict.fromkeys(np.flatnonzero(later > HOLDS).tolist(), text)
    named = {
        key_of(state.equations[row].name): (state.equations[row], reason) for row, reason in reasons.items()
    }
    lines = [
        f"{definition.place(equation, definition.spelling(name))}: {reason}."
        for name, (equation, reason) in named.items()
    ]
    count = "1 equation breaks" if len(named) == 1 else f"{len(named)} equations break"
    return GrowthError(
        "\n  ".join([f"{verdict} under these assumptions. {count} it:", *first_lines(lines, _MOST_SHOWN)]),
        breaks={definition.spelling(name): reason for name, (_, reason) in named.items()},
    )
