"""The equations of a steady state, in which every lag and lead of a series is the series itself."""

from __future__ import annotations

from dataclasses import replace

from stackedsolve.model.equations import Definition, Equation
from stackedsolve.model.expression import Expression, Ref, apply, series, substituted
from stackedsolve.model.matching import matched


def static_definition(definition: Definition) -> Definition:
    definition = definition.at_frequency(1)

    def timeless(ref: Ref) -> Expression:
        return series(definition.steady_state_of.get(ref.name, ref.name))

    written = [definition.static_forms.get(name, equation) for name, equation in definition.solved.items()]
    equations = [
        _without_zero_root(equation.rewritten(lambda side: substituted(side, timeless)))
        for equation in (*written, *(replace(step, role="solved") for step in _steps_fed_back(definition)))
    ]
    static = replace(
        definition, equations=tuple(equations), is_static=True, static_forms={}, steady_state_of={}
    )
    return matched(static, list(definition.solved)) if definition.static_forms else static


def _steps_fed_back(definition: Definition) -> list[Equation]:
    """T and Y equations whose results a later period reads."""
    steps = {step.name: step for step in definition.after_steps if step.role != "reverse"}
    names = [r.name for e in definition.solved.values() for r in e.reads if r.shift and r.name in steps]
    needed = dict.fromkeys(names)
    for name in names:  # grows as the steps name what they read in turn
        further = [ref.name for ref in steps[name].reads if ref.name in steps and ref.name not in needed]
        needed |= dict.fromkeys(further)
        names += further
    return [steps[name] for name in needed]


def _without_zero_root(equation: Equation) -> Equation:
    """dlog(y) = g is stored as y = y(-1)*exp(g), which y = 0 would solve whatever g is."""
    if equation.form not in ("dlog", "pch"):
        return equation
    return replace(equation, left=(1.0,), right=apply("div", equation.right, equation.left))
