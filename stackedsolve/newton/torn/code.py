"""A torn period as instructions on numbered rows.

Most instructions are `a*b + c`, which covers sums, differences and products with no branch to predict. That
makes one lane several times as fast as on the tape, which is built for many. An instruction is five
integers: its operation, the rows a, b and c, and the row of its result.

In the order of the equations, each instruction would wait for the one before. So for one lane they are
sorted by their depth, and the processor works on several at once. Many lanes keep it busy anyway, and
there an equation's intermediate rows are used again by the next, to stay in the cache.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stackedsolve.model.equations import Equation
from stackedsolve.model.expression import Leaf, Ref, fold
from stackedsolve.model.tearing import Assignment, torn
from stackedsolve.native.library import ints

# In the order of their numbers in the kernels, after 0 for a*b + c.
_OPERATIONS = (
    "div", "log", "exp", "pow", "max", "min", "when", "unless", "otherwise", "lt", "le", "eq", "ne", "abs",
    "sqrt", "logistic", "tanh", "erf", "normcdf",
)  # fmt: skip
_MIRRORED = {"gt": "lt", "ge": "le"}
_REMEMBERED = ("log", "exp")  # dear, and often taken of the same series
_LENGTH = 5
_MOST_FEEDBACK = 200  # with more, their dense inverse costs more than sparse factors


class Unsupported(Exception):
    """The model has too many loops, or a rare function that only the tape has."""


class _Product(NamedTuple):
    """A product that waits for a sum to join. A float is a constant, and an integer a row."""

    a: float | int
    b: float | int


_Value = float | int | _Product


class TornCode:
    """The rows are the feedback series, what is read from `sources` at `shifts`, results and constants."""

    def __init__(
        self, equations: Sequence[Equation], data_rows: Mapping[str, int], *, for_one_lane: bool
    ) -> None:
        if (parts := torn(equations, _MOST_FEEDBACK)) is None:
            raise Unsupported
        self._data_rows, self._temporaries = data_rows, 0
        misses = [one.name for one in parts.loop[len(parts.loop) - len(parts.feedback) :]]
        self._rows: dict[object, int] = {Ref(name): row for row, name in enumerate(parts.feedback)}
        self._code: list[int] = []
        self._reads: list[tuple[int, int, int]] = []
        self._series_rows: set[int] = set()
        self._constants: dict[float, int] = {}
        starts = []
        for part in (parts.before, parts.loop, parts.after):
            starts.append(len(self._code) // _LENGTH)
            for assignment in part:
                self._temporaries = self._temporaries if for_one_lane else 0
                self._assign(assignment)
        _, self.loop, self.after = starts
        instructions = np.reshape(self._code, (-1, _LENGTH))
        if for_one_lane:
            instructions = self._by_depth(instructions)
        reads, self.sources, self.shifts = np.reshape(self._reads, (-1, 3)).T.astype(int)
        # Rows that are filled in turn lie so too, which spares the processor waiting for an address.
        in_turn = [
            *range(len(parts.feedback)),
            *reads.tolist(),
            *instructions[:, -1].tolist(),
            *self._rows.values(),
        ]
        renumbered = np.argsort(list(dict.fromkeys(in_turn)))
        instructions[:, 1:] = renumbered[instructions[:, 1:]]
        self.code, self.end = ints(instructions.ravel()), len(instructions)
        self.feedback = ints([data_rows[name] for name in parts.feedback])
        self.misses = ints(renumbered[[self._rows[Ref(name)] for name in misses]])
        self.unknowns = ints(renumbered[[self._rows[Ref(equation.name)] for equation in equations]])
        self.blank = np.full(len(self._rows), np.nan)
        self.blank[renumbered[list(self._constants.values())]] = list(self._constants)

    def _by_depth(self, instructions: np.ndarray) -> np.ndarray:
        depths = [0] * len(self._rows)
        for _, a, b, c, result in instructions.tolist():
            depths[result] = 1 + max(depths[a], depths[b], depths[c])
        parts = np.searchsorted([self.loop, self.after], np.arange(len(instructions)), side="right")
        return instructions[np.lexsort((instructions[:, 0], np.take(depths, instructions[:, -1]), parts))]

    def _row(self, key: object) -> int:
        return self._rows.setdefault(key, len(self._rows))

    def _assign(self, assignment: Assignment) -> None:
        before = self._temporaries
        value = fold(assignment.value, self._leaf, self._combined)
        target = self._row(Ref(assignment.name))
        if self._temporaries > before and type(value) is int and value == self._rows[self._temporaries]:
            self._code[-1] = target  # the last instruction made it
        else:
            self._sum(value, 0.0, target)

    def _leaf(self, node: float | Leaf) -> _Value:
        if isinstance(node, float):
            return node
        if node not in self._rows:  # in their order, the assignments have made all that is not read
            self._reads.append((self._row(node), self._data_rows[node.name], node.shift))
        self._series_rows.add(self._rows[node])
        return self._rows[node]

    def _place(self, value: _Value) -> int:
        if isinstance(value, _Product):
            return self._sum(value, 0.0)
        if isinstance(value, int):
            return value
        if value not in self._constants:
            self._constants[value] = self._row(("constant", value))
        return self._constants[value]

    def _sum(self, product: _Value, term: _Value, target: int | None = None) -> int:
        a, b = product if isinstance(product, _Product) else (1.0, product)
        return self._emit(0, a, b, term, target)

    def _emit(self, operation: int, a: _Value, b: _Value, c: _Value, target: int | None = None) -> int:
        operands = self._place(a), self._place(b), self._place(c)
        if target is None:
            self._temporaries += 1
            target = self._row(self._temporaries)
        self._code += (operation, *operands, target)
        return target

    def _combined(self, operator: str, operands: list[_Value]) -> _Value:
        left, right = operands[0], operands[-1]
        if operator in ("neg", "sub"):
            right = self._times(-1.0, right)
        if operator == "neg":
            return right
        if operator == "mul":
            return self._times(left, right)
        if operator in ("add", "sub"):
            product, term = (right, left) if isinstance(right, _Product) else (left, right)
            return self._sum(product, term)
        if operator in _MIRRORED:
            operator, left, right = _MIRRORED[operator], right, left
        if operator not in _OPERATIONS:
            raise Unsupported
        operation = 1 + _OPERATIONS.index(operator)
        if operator in _REMEMBERED and type(left) is int and left in self._series_rows:
            if (key := (operator, left)) not in self._rows:
                self._emit(operation, left, left, left, self._row(key))
            return self._rows[key]
        first = self._place(left)
        return self._emit(operation, first, self._place(right) if len(operands) > 1 else first, first)

    def _times(self, left: _Value, right: _Value) -> _Value:
        if isinstance(right, float):
            left, right = right, left
        if isinstance(left, float) and isinstance(right, float):
            return left * right
        if (
            left == -1.0
            and isinstance(left, float)
            and isinstance(right, _Product)
            and isinstance(right.a, float)
        ):
            return _Product(-right.a, right.b)
        return _Product(left if isinstance(left, float) else self._place(left), self._place(right))
