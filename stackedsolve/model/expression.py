"""Expression trees, stored flat in postfix order.

`a + 2*b(-1)` is `(Ref("A"), 2.0, Ref("B", -1), "mul", "add")`. Every walk is then a loop with a
stack, so a sum of any length is safe from Python's recursion limit, and a lag is one pass.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import ClassVar, NamedTuple, TypeVar


class Ref(NamedTuple):
    """A series, by its key, `shift` periods ahead."""

    name: str
    shift: int = 0
    years: int = 0  # a further shift, which becomes periods once the bank's frequency is known


@dataclass(frozen=True, slots=True)
class Parameter:
    """A number that can change without a new model. Its name is that of no series."""

    name: str
    shift: ClassVar[int] = 0  # so that it can be read like a series that never moves


Leaf = Ref | Parameter
Node = float | Leaf | str
Expression = tuple[Node, ...]
Result = TypeVar("Result")

UNARY = frozenset(
    {
        "neg",
        "log",
        "exp",
        "abs",
        "sqrt",
        "tanh",
        "erf",
        "logistic",
        "normcdf",
        "normppf",
        "sin",
        "cos",
        "atan",
    }
)

# Symbol and binding strength. `when(c, a)` is a where c is not 0, else 0; `unless` is its opposite.
# `otherwise(a, b)` is a where that is finite, else b.
_INFIX = {
    "lt": ("<", 1), "le": ("<=", 1), "gt": (">", 1), "ge": (">=", 1), "eq": ("==", 1), "ne": ("!=", 1),
    "add": (" + ", 2), "sub": (" - ", 2), "mul": ("*", 3), "div": ("/", 3), "rem": ("%", 3), "mod": ("%", 3),
    "pow": ("**", 4),
}  # fmt: skip
_ATOM = 5


def series(name: str, shift: int = 0) -> Expression:
    return (Ref(name, shift),)


def apply(operator: str, *operands: Expression | float) -> Expression:
    parts = (operand if isinstance(operand, tuple) else (float(operand),) for operand in operands)
    return (*chain.from_iterable(parts), operator)


def choose(condition: Expression, yes: Expression, no: Expression) -> Expression:
    return apply("add", apply("when", condition, yes), apply("unless", condition, no))


def shifted(expression: Expression, periods: int, years: int = 0) -> Expression:
    return tuple(
        Ref(node.name, node.shift + periods, node.years + years) if isinstance(node, Ref) else node
        for node in expression
    )


def with_years_as_periods(expression: Expression, periods_per_year: int) -> Expression:
    return tuple(
        Ref(node.name, node.shift + node.years * periods_per_year) if isinstance(node, Ref) else node
        for node in expression
    )


def with_values(expression: Expression, values: Mapping[str, float]) -> Expression:
    """The expression with numbers in place of these parameters."""
    return tuple(values.get(node.name, node) if isinstance(node, Parameter) else node for node in expression)


def references(expression: Expression) -> list[Ref]:
    """The distinct series and shifts that an expression reads, in order of appearance."""
    return list(dict.fromkeys([node for node in expression if type(node) is Ref]))


def substituted(expression: Expression, replace: Callable[[Ref], Expression]) -> Expression:
    return tuple(chain.from_iterable(replace(n) if isinstance(n, Ref) else (n,) for n in expression))


def fold(
    expression: Expression,
    leaf: Callable[[float | Leaf], Result],
    combine: Callable[[str, list[Result]], Result],
) -> Result:
    """Reduce the tree from its leaves to its root."""
    stack: list[Result] = []
    for node in expression:
        if isinstance(node, str):
            count = 1 if node in UNARY else 2
            stack[-count:] = [combine(node, stack[-count:])]
        else:
            stack.append(leaf(node))
    return stack[0]


def subtree_starts(expression: Expression) -> list[int]:
    """For each node, where its subtree begins: it is `expression[start : position + 1]`."""
    starts: list[int] = []
    for position, node in enumerate(expression):
        if not isinstance(node, str):
            starts.append(position)
        elif node in UNARY:
            starts.append(starts[position - 1])
        else:
            starts.append(starts[starts[position - 1] - 1])
    return starts


def to_text(expression: Expression, spellings: Mapping[str, str], most: int | None = None) -> str:
    """Write an expression out, with brackets wherever the two dialects' precedence differs."""

    def leaf(node: float | Leaf) -> tuple[str, int]:
        if isinstance(node, Parameter):
            return node.name, _ATOM
        if isinstance(node, Ref):
            text = spellings.get(node.name, node.name) + (f"({node.shift:+d})" if node.shift else "")
            if node.years:
                text = f"lag({text}, {-node.years} years)"
            return text, _ATOM
        return repr(node).removesuffix(".0"), _ATOM if node >= 0 else 2

    def bracketed(operand: tuple[str, int], needed: int) -> str:
        return operand[0] if operand[1] >= needed else f"({operand[0]})"

    def combine(operator: str, operands: list[tuple[str, int]]) -> tuple[str, int]:
        if operator == "neg":
            text, strength = "-" + bracketed(operands[0], _ATOM), 2
        elif operator in _INFIX:
            symbol, strength = _INFIX[operator]
            # The dialects chain comparisons and powers differently, so those get brackets on both sides.
            left = bracketed(operands[0], strength + 1 if strength in (1, 4) else strength)
            text = left + symbol + bracketed(operands[1], strength + 1)
        else:
            text = f"{operator}({', '.join(text for text, _ in operands)})"
            strength = _ATOM
        return (text[: most - 3] + "..." if most and len(text) > most else text), strength

    return fold(expression, leaf, combine)[0]
