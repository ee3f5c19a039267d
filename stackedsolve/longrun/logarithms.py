"""Which series may be logarithms, and so move by constant amounts instead of at constant rates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from stackedsolve.model.equations import Equation
from stackedsolve.model.expression import UNARY, Ref

# A share, an elasticity, or 1 plus a rate. A larger factor is a quantity.
LARGEST_COEFFICIENT = 1.5
LARGEST_LOGARITHM = 50.0  # no economic quantity reaches exp(50)
_CHOICES = ("lt", "le", "gt", "ge", "eq", "ne", "when", "unless", "min", "max")


class _Sum(NamedTuple):
    """A subexpression as a linear combination."""

    value: float
    bare: frozenset[str] = frozenset()  # series that stand in it with no more than a coefficient
    has_log: bool = False
    is_number: bool = False


def logarithmic_series(
    equations: Sequence[Equation], values: Sequence[Sequence[float]], known: Mapping[str, bool]
) -> set[str]:
    """Series that stand bare in an exponent or beside a logarithm, and those added to such series.

    One that is divided by, logged or large is a level or a ratio, and is left out. `values` are those of
    each residual's nodes, and `known` settles the matter for some series.
    """
    found = {name for name, is_logarithm in known.items() if is_logarithm}
    levels = {equation.name for equation in equations if equation.form in ("log", "dlog", "pch")}
    levels |= known.keys() - found
    together: list[frozenset[str]] = []
    for equation, node_values in zip(equations, values, strict=True):
        stack: list[_Sum] = []
        for node, value in zip(equation.residual, node_values, strict=True):
            if isinstance(node, Ref):
                stack.append(_Sum(value, frozenset([node.name])))
                if abs(value) > LARGEST_LOGARITHM:
                    levels.add(node.name)
                continue
            if not isinstance(node, str):
                stack.append(_Sum(value, is_number=True))
                continue
            second = stack[-1] if node in UNARY else stack.pop()
            first = stack.pop()
            result = _Sum(value, has_log=node == "log", is_number=first.is_number and second.is_number)
            if node in ("add", "sub", "neg"):
                result = result._replace(
                    bare=first.bare | second.bare, has_log=first.has_log or second.has_log
                )
            elif node == "mul" and any(
                not part.value and (part.is_number or equation.dummy in part.bare) for part in (first, second)
            ):
                pass  # a term that is switched off says nothing
            elif node in ("mul", "div") and (kept := _scaled(node, first, second, equation)):
                result = kept._replace(value=value, is_number=result.is_number)
            elif node == "exp":
                found |= first.bare
            elif node not in _CHOICES:
                levels |= first.bare | second.bare
            if result.has_log:
                found |= result.bare
            stack.append(result)
        together.append(stack[0].bare)
    levels -= {name for name, is_logarithm in known.items() if is_logarithm}
    found -= levels
    while grown := [names - levels for names in together if names & found and not names - levels <= found]:
        found = found.union(*grown)
    return found


def _scaled(operator: str, first: _Sum, second: _Sum, equation: Equation) -> _Sum | None:
    """The operand that the other is only a coefficient of."""

    def is_factor(part: _Sum) -> bool:
        return part.is_number or (
            bool(part.bare) and part.bare <= {equation.dummy, equation.add_factor} and not part.has_log
        )

    if is_factor(second):
        return first
    if operator == "div":
        return None
    if is_factor(first):
        return second
    if first.has_log != second.has_log:
        return first if first.has_log else second
    small, large = sorted((first, second), key=lambda part: abs(part.value))
    return large if abs(small.value) <= LARGEST_COEFFICIENT < abs(large.value) else None
