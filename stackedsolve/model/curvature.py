"""How an equation depends on some series when those go to zero."""

from __future__ import annotations

import enum
from collections.abc import Collection
from typing import NamedTuple

from stackedsolve.model.equations import Equation
from stackedsolve.model.expression import Leaf, Ref, fold


class Curvature(enum.IntEnum):
    LINEAR = 0  # or linear in pieces
    SMOOTH = 1  # a product of unknowns, or a function that is smooth at zero
    ROOT = 2  # a broken power, whose slope at zero is infinite
    POLE = 3  # a logarithm or a divisor, which is not defined at zero


class _Part(NamedTuple):
    found: dict[str, Curvature]
    vanishes: bool  # when all the series are zero
    number: float | None = None
    varies: bool = False  # with some other unknown


_PIECEWISE_LINEAR = {"add", "sub", "neg", "abs", "min", "max", "otherwise", "when", "unless"}
_FLAT = {"lt", "le", "gt", "ge", "eq", "ne"}


def curvatures(equation: Equation, names: Collection[str], unknowns: Collection[str]) -> dict[str, Curvature]:
    """Those of `names` that the equation holds other than linearly, in the same period or ahead."""

    def leaf(node: float | Leaf) -> _Part:
        if isinstance(node, Ref) and node.shift >= 0 and node.name in names:
            return _Part({node.name: Curvature.LINEAR}, vanishes=True)
        if isinstance(node, Ref) and node.shift >= 0 and node.name in unknowns:
            return _Part({}, vanishes=False, varies=True)
        return _Part({}, vanishes=False, number=node if isinstance(node, float) else None)

    found = fold(equation.residual, leaf, _joined).found
    return {name: curvature for name, curvature in found.items() if curvature > Curvature.LINEAR}


def _joined(operator: str, operands: list[_Part]) -> _Part:
    part = _combined(operator, operands)
    return _Part(part.found, part.vanishes, varies=any(operand.varies for operand in operands))


def _combined(operator: str, operands: list[_Part]) -> _Part:
    first, last = operands[0], operands[-1]
    if operator in _FLAT or not (first.found or last.found):
        return _Part({}, vanishes=False)
    if operator in ("when", "unless"):
        return last
    if operator in _PIECEWISE_LINEAR:
        return _Part(_merged(first.found, last.found), first.vanishes and last.vanishes)
    if operator == "mul":
        least = Curvature.SMOOTH if all(part.found or part.varies for part in operands) else Curvature.LINEAR
        return _Part(_at_least(least, _merged(first.found, last.found)), first.vanishes or last.vanishes)
    if operator == "div":
        divisor = _at_least(Curvature.POLE if last.vanishes else Curvature.SMOOTH, last.found)
        return _Part(_merged(first.found, divisor), first.vanishes)
    is_whole_power = operator == "pow" and last.number is not None and last.number.is_integer()
    least = Curvature.SMOOTH
    if first.vanishes and operator == "log":
        least = Curvature.POLE
    elif first.vanishes and operator in ("pow", "sqrt") and not is_whole_power:
        least = Curvature.ROOT
    vanishes = first.vanishes and operator in ("pow", "sqrt", "tanh", "erf")
    return _Part(_at_least(least, _merged(first.found, last.found)), vanishes)


def _merged(one: dict[str, Curvature], other: dict[str, Curvature]) -> dict[str, Curvature]:
    """In place, into the larger, so that a long sum takes linear time."""
    small, large = sorted((one, other), key=len)
    for name, curvature in small.items():
        large[name] = max(curvature, large.get(name, curvature))
    return large


def _at_least(least: Curvature, found: dict[str, Curvature]) -> dict[str, Curvature]:
    return {name: max(least, curvature) for name, curvature in found.items()}
