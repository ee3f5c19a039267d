"""The value of a MATLAB expression, where it is plain arithmetic."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stackedsolve import limits
from stackedsolve.model.languages.trees import ScriptFault, Tree
from stackedsolve.scripts.matlab.functions import (
    CONSTANTS,
    FUNCTIONS,
    TooLarge,
    Value,
    broadcast,
    check_cells,
    numeric,
    scalar,
)

_ELEMENTWISE: dict[str, Callable[..., np.ndarray]] = {
    "+": np.add, "-": np.subtract, ".*": np.multiply, "./": np.divide, ".^": np.power,
    "==": np.equal, "~=": np.not_equal, "!=": np.not_equal, "<": np.less, ">": np.greater,
    "<=": np.less_equal, ">=": np.greater_equal, "&": np.logical_and, "|": np.logical_or,
}  # fmt: skip
_RANGE_SLACK = 1e-10  # a last value that rounding has moved still counts
_PRODUCTS_A_CELL = 20  # in a matrix product, that take as long as one cell of other arithmetic


class Unknown(NamedTuple):
    """Stands for a value that could not be computed. That is a fault only if the value is needed."""

    reason: str  # with its file and line
    needs_solving: bool = False  # it would be known if steady states were computed


class NotKnown(ScriptFault):
    def __init__(self, unknown: Unknown) -> None:
        super().__init__(unknown.reason)
        self.unknown = unknown


def as_value(result: object) -> Value:
    if isinstance(result, str | dict | list):
        return result
    array = np.atleast_2d(result)  # type: ignore[call-overload]
    return array if array.dtype == bool else array.astype(float, copy=False)


def is_true(value: Value) -> bool:
    array = numeric(value)
    if np.isnan(array).any():
        raise ScriptFault("NaN is neither true nor false")
    return bool(array.size and array.all())


class Budget:
    """The work that one file may ask for."""

    def __init__(self) -> None:
        self.steps = self.cells = 0

    def step(self) -> None:
        self.steps += 1
        if self.steps > limits.SCRIPT_STEPS:
            raise TooLarge(f"the file runs more than the limit of {limits.SCRIPT_STEPS:,} statements")

    def spend(self, cells: int) -> None:
        self.cells += cells
        if self.cells > limits.SCRIPT_CELLS:
            raise TooLarge(f"the file computes more than the limit of {limits.SCRIPT_CELLS:,} numbers")


class Evaluator:
    """`look_up` gives a name's value, an Unknown, a function, or None if there is no such name."""

    def __init__(self, look_up: Callable[[str], Value], budget: Budget) -> None:
        self.look_up, self.budget = look_up, budget
        self.ends: list[int] = []  # what `end` means, in indexes within each other

    def value(self, tree: Tree) -> Value:
        try:
            with np.errstate(all="ignore"):
                return self._value(tree)
        except (TypeError, ValueError, IndexError, AttributeError, ArithmeticError) as fault:
            raise ScriptFault(f"its arithmetic fails ({str(fault)[:100]})") from None

    def assigned(self, old: Value | None, arguments: tuple[Tree, ...], new: Value) -> Value:
        """`old(arguments) = new`, on a copy that grows as needed."""
        array, values = np.zeros((0, 0)) if old is None else numeric(old), numeric(new)
        try:
            with np.errstate(all="ignore"):
                places = [index.ravel(order="F") for index in self._indexes(array.shape, arguments)]
            if len(places) == 1 and min(array.shape) <= 1:
                is_column = array.shape[0] > 1
                places.insert(is_column, np.zeros(1, dtype=int))
            elif len(places) == 1:
                result = array.flatten(order="F")
                result[places[0]] = values.ravel(order="F")
                return self._counted(result.reshape(array.shape, order="F"))
            rows, columns = places
            shape = max(array.shape[0], rows.max() + 1), max(array.shape[1], columns.max() + 1)
            check_cells(max(float(shape[0]) * float(shape[1]), len(rows) * len(columns)))
            result = np.zeros(shape)
            result[: array.shape[0], : array.shape[1]] = array
            fits = values.size == 1 or min(values.shape) > 1
            result[np.ix_(rows, columns)] = values if fits else values.reshape(len(rows), len(columns))
        except (TypeError, ValueError, IndexError, AttributeError, ArithmeticError):
            raise ScriptFault("the values do not fit the places that they are assigned to") from None
        return self._counted(result)

    def _counted(self, value: Value) -> Value:
        if isinstance(value, np.ndarray | str | list):
            check_cells(size := value.size if isinstance(value, np.ndarray) else len(value))
            self.budget.spend(size)
        return value

    def _value(self, tree: Tree) -> Value:
        match tree.kind:
            case "number":
                return np.array([[float(tree.word)]])
            case "text":
                return tree.word
            case "name":
                return self._named(tree.word)
            case "field":
                return _known(_field(self._value(tree.parts[0]), tree.word))
            case "call":
                return self._counted(self._call(tree))
            case "matrix":
                return self._counted(self._matrix(tree))
            case "unary":
                operand = self._counted(numeric(self._value(tree.parts[0])))
                if tree.word in ("~", "!"):
                    return operand == 0
                return operand.T if tree.word == "'" else -operand if tree.word == "-" else operand
            case "chain":
                return self._chain(tree)
        raise ScriptFault("a colon stands alone")

    def _named(self, name: str) -> Value:
        if name == "end" and self.ends:
            return as_value(self.ends[-1])
        if (value := self.look_up(name)) is not None and not callable(value):
            return _known(value)
        if name not in CONSTANTS:
            raise ScriptFault(f"{name} has no value")
        return as_value(CONSTANTS[name])

    def _call(self, tree: Tree) -> Value:
        head, *arguments = tree.parts
        if head.kind == "name" and ((found := self.look_up(head.word)) is None or callable(found)):
            function = found or FUNCTIONS.get(head.word) or FUNCTIONS.get(head.word.lower())
            if function is None:
                raise ScriptFault(f"the function {head.word} is not run")
            return as_value(_known(function(*map(self._value, arguments))))
        container = self._value(head)
        if isinstance(container, list):
            (places,) = self._indexes((len(container), 1), tuple(arguments[:1]))
            cells = [container[place] for place in places.ravel()]
            return cells[0] if tree.word == "{" and len(cells) == 1 else cells
        array = numeric(container)
        indexes = self._indexes(array.shape, tuple(arguments))
        if len(indexes) == 2:
            check_cells(indexes[0].size * indexes[1].size)
            return container[np.ix_(*(index.ravel(order="F") for index in indexes))]
        (places,) = indexes
        picked = container.ravel(order="F")[places]
        follows_the_vector = (
            min(array.shape) == 1 < array.size and min(places.shape) == 1 and arguments[0].kind != "all"
        )
        return picked.reshape((1, -1) if array.shape[0] == 1 else (-1, 1)) if follows_the_vector else picked

    def _indexes(self, shape: tuple[int, ...], arguments: tuple[Tree, ...]) -> list[np.ndarray]:
        """From 0."""
        found = []
        for argument, length in zip(
            arguments, shape if len(arguments) > 1 else [shape[0] * shape[1]], strict=True
        ):
            self.ends.append(length)
            try:
                index = (
                    np.arange(1.0, length + 1)[:, None] if argument.kind == "all" else self._value(argument)
                )
            finally:
                self.ends.pop()
            index = FUNCTIONS["find"](index) if index.dtype == bool else index
            if not ((index >= 1) & (index <= limits.ARRAY_CELLS) & (index % 1 == 0)).all():
                raise ScriptFault("an index is not a whole number from 1")
            found.append(index.astype(int) - 1)
        return found

    def _matrix(self, tree: Tree) -> Value:
        rows = [[self._counted(self._value(part)) for part in row.parts] for row in tree.parts]
        items = [item for row in rows for item in row]
        if tree.word == "{":
            return items
        check_cells(sum(len(item) if isinstance(item, str) else numeric(item).size for item in items))
        if len(rows) == 1 and all(isinstance(item, str) for item in items):
            return "".join(items)
        filled = [kept for row in rows if (kept := [item for item in row if numeric(item).size])]
        return np.vstack([np.hstack(row) for row in filled]) if filled else np.zeros((0, 0))

    def _chain(self, tree: Tree) -> Value:
        if tree.word in ("&&", "||"):
            truths = (is_true(self._value(part)) for part in tree.parts)
            return as_value(all(truths) if tree.word == "&&" else any(truths))
        if tree.word == ":":
            return self._counted(_range(*(scalar(self._value(part)) for part in tree.parts)))
        result = self._value(tree.parts[0])
        for symbol, part in zip(tree.words, tree.parts[1:], strict=True):
            result = self._counted(self._binary(symbol, numeric(result), numeric(self._value(part))))
        return result

    def _binary(self, symbol: str, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        if symbol == "*" and left.size != 1 != right.size:
            check_cells(left.shape[0] * right.shape[1])
            self.budget.spend(left.size * right.shape[1] // _PRODUCTS_A_CELL)
            return left @ right
        is_scalar = right.size == 1 and (symbol == "/" or left.size == 1)
        if symbol == "*" or (symbol in ("/", "^") and is_scalar):
            symbol = "." + symbol
        if symbol not in _ELEMENTWISE:
            raise ScriptFault(f"{symbol} on matrices is not computed")
        return broadcast(_ELEMENTWISE[symbol], left, right)


def _known(value: Value) -> Value:
    if isinstance(value, Unknown):
        raise NotKnown(value)
    return value


def _field(struct: Value, name: str) -> Value:
    if not isinstance(struct, dict) or name not in struct:
        raise ScriptFault(f"the field {name} is not known")
    return struct[name]


def _range(first: float, *others: float) -> np.ndarray:
    step, last = (1.0, *others) if len(others) == 1 else others
    count = max(0.0, (last - first) / step + 1 + _RANGE_SLACK) if step else 0.0
    check_cells(count)
    return first + step * np.arange(int(count))[None]
