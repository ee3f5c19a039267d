"""The expressions of Dynare's macro language, whose values are truths, numbers, text, tuples and lists."""

from __future__ import annotations

import functools
import itertools
import math
import operator
import re
from collections.abc import Callable, Iterator
from statistics import NormalDist
from typing import Any

from stackedsolve import limits
from stackedsolve.errors import suggestion
from stackedsolve.model.languages.grammar import FORTRAN_NUMBER, NAME
from stackedsolve.model.languages.trees import END, ScriptFault, Tree, TreeParser, is_name, is_number

Value = Any  # bool, float, str, tuple or list

_TOKEN = re.compile(rf'"[^"]*"|//.*|{NAME}|{FORTRAN_NUMBER}|[<>=!]=|&&|\|\||\S')
_LEVELS = ("||", "&&", "== !=", "< > <= >=", "in", ":", "|", "&", "+ -", "* /", "^")
_ORDER = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow}
_CASTS = ("bool", "real", "string", "tuple", "array")
_LETTERS_A_STEP = 50  # text counts against the limit too, but weighs less than a list

_FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: getattr(math, name) for name in ("exp", "log", "log10", "sqrt", "cbrt", "erf", "erfc")},
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: getattr(math, name) for name in ("floor", "ceil", "trunc", "gamma", "lgamma")},
    "ln": math.log, "mod": math.fmod, "min": min, "max": max, "abs": abs, "sum": sum, "length": len,
    "sign": lambda x: (x > 0) * 1.0 - (x < 0),
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "normpdf": lambda x, mean=0.0, deviation=1.0: NormalDist(mean, deviation).pdf(x),
    "normcdf": lambda x, mean=0.0, deviation=1.0: NormalDist(mean, deviation).cdf(x),
    "isempty": lambda x: len(x) == 0,
    "isboolean": lambda x: type(x) is bool, "isreal": lambda x: type(x) is float,
    "isstring": lambda x: type(x) is str, "istuple": lambda x: type(x) is tuple,
    "isarray": lambda x: type(x) is list,
}  # fmt: skip


class MacroParser(TreeParser):
    strengths = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols.split()}  # noqa: RUF012
    prefixes = ("-", "+", "!")
    prefix_strength = strengths["^"]

    def __init__(self, text: str) -> None:
        super().__init__([token for token in _TOKEN.findall(text) if not token.startswith("//")])

    def operand(self) -> Tree:
        tree, links = self._atom(), 0
        while self.accept("["):
            tree, links = Tree("index", (), (tree, *self.listed("]"))), links + 1
            self.check_depth(links)
        return tree

    def _atom(self) -> Tree:
        if is_number(self.token):
            return Tree("number", (self.take().lower().replace("d", "e"),))
        if len(self.token) > 1 and self.token[0] == '"':
            return Tree("text", (self.take()[1:-1],))
        if is_name(self.token):
            name = self.take()
            return Tree("call", (name,), self.listed(")")) if self.accept("(") else Tree("name", (name,))
        if self.accept("["):
            return self._list()
        if not self.accept("("):
            self.unexpected("a value")
        if self.token in _CASTS and self.tokens[self.at + 1] == ")":
            cast, _ = self.take(), self.take()
            return Tree("unary", (cast,), (self.expression(self.prefix_strength),))
        items = self.listed(")")
        return items[0] if len(items) == 1 else Tree("tuple", (), items)

    def _list(self) -> Tree:
        if self.accept("]"):
            return Tree("list")
        first = self.expression()
        if self.accept("for"):
            loop = self.loop()
        elif self.token == "when" and first.kind == "chain" and first.words == ("in",):
            self.take()
            loop = Tree("loop", (), (*first.parts, self.expression()))
            first = first.parts[0]
        else:
            if self.token != "]":
                self.expect(",")
            return Tree("list", (), (first, *self.listed("]")))
        self.expect("]")
        return Tree("comprehension", (), (first, loop))

    def loop(self) -> Tree:
        """`i in list`, or `(i, j) in list`, and perhaps `when condition`."""
        parts = [self._atom()]
        self.expect("in")
        parts.append(self.expression())
        if self.accept("when"):
            parts.append(self.expression())
        return Tree("loop", (), tuple(parts))


@functools.lru_cache(4096)  # a loop reads the same lines again and again
def parsed(text: str, *, as_loop: bool = False) -> Tree:
    parser = MacroParser(text)
    tree = parser.loop() if as_loop else parser.expression()
    if parser.token != END:
        parser.unexpected("an operator")
    return tree


class Macros:
    """The macro variables and functions that are defined so far."""

    def __init__(self) -> None:
        self.variables: dict[str, Value] = {}
        self.functions: dict[str, tuple[list[str], Tree]] = {}
        self.asked: set[str] = set()  # names that were read or tested
        self._steps = self._calls = 0

    def spend(self, steps: float) -> None:
        if not steps + self._steps <= limits.MACRO_STEPS:
            raise ScriptFault(f"the macros expand past the limit of {limits.MACRO_STEPS:,} lines and items")
        self._steps += int(steps)

    def is_defined(self, name: str) -> bool:
        self.asked.add(name)
        return name in self.variables or name in self.functions

    def value(self, tree: Tree) -> Value:
        try:
            return self._value(tree)
        except RecursionError:
            raise ScriptFault(
                f"it is nested deeper than the limit of {limits.SCRIPT_NESTING} levels"
            ) from None
        except (TypeError, ValueError, ArithmeticError) as fault:
            raise ScriptFault(f"the macro expression cannot be evaluated: {fault}") from None

    def is_true(self, tree: Tree) -> bool:
        value = self.value(tree)
        if not isinstance(value, bool | float):
            raise ScriptFault("a condition must be a truth or a number")
        return bool(value)

    def turns(self, loop: Tree) -> Iterator[None]:
        """Give the loop's variables each of their values in turn."""
        target, items, *conditions = loop.parts
        values = self.value(items)
        if not isinstance(values, list):
            raise ScriptFault("a loop needs a list, such as 1:3")
        names = target.parts if target.kind == "tuple" else (target,)
        if any(name.kind != "name" for name in names):
            raise ScriptFault("a loop needs a name before 'in'")
        for value in values:
            self.spend(1)
            parts = value if target.kind == "tuple" else (value,)
            if not isinstance(parts, tuple) or len(parts) != len(names):
                raise ScriptFault(f"the loop needs tuples of {len(names)} values")
            self.variables.update(zip((name.word for name in names), parts, strict=True))
            if all(map(self.is_true, conditions)):
                yield

    def _value(self, tree: Tree) -> Value:
        match tree.kind:
            case "number":
                return float(tree.word)
            case "text":
                return tree.word
            case "name":
                return self._named(tree.word)
            case "list" | "tuple":
                items = [self._value(part) for part in tree.parts]
                self._weigh(items)
                return items if tree.kind == "list" else tuple(items)
            case "comprehension":
                return self._weigh([self._value(tree.parts[0]) for _ in self.turns(tree.parts[1])])
            case "index":
                return self._weigh(_indexed(*map(self._value, tree.parts)))
            case "unary":
                return self._unary(tree.word, self._value(tree.parts[0]))
            case "call":
                return self._call(tree)
        return self._chain(tree)

    def _weigh(self, value: Value) -> Value:
        """Lists share their items, so the limit is charged with the size that they would have in print."""
        pending = [value]
        while pending:
            item = pending.pop()
            if isinstance(item, list | tuple):
                self.spend(len(item))
                pending += item
            elif isinstance(item, str):
                self.spend(len(item) // _LETTERS_A_STEP)
        return value

    def _named(self, name: str) -> Value:
        if name in ("true", "false"):
            return name == "true"
        if not self.is_defined(name) or name in self.functions:
            hint = suggestion(name, self.variables) or f" Define it with @#define, or with -D{name}=VALUE."
            raise ScriptFault(f"the macro variable {name} is not defined.{hint.rstrip('.')}")
        return self.variables[name]

    def _unary(self, symbol: str, value: Value) -> Value:
        if symbol in ("tuple", "array"):
            items = value if isinstance(value, list | tuple) else [value]
            return tuple(items) if symbol == "tuple" else list(items)
        if symbol == "string":
            return as_text(value)
        if isinstance(value, list | tuple) and len(value) == 1:
            value = value[0]
        number = float({"true": 1, "false": 0}.get(value.lower(), value) if isinstance(value, str) else value)
        return {"-": -number, "!": not number, "bool": bool(number)}.get(symbol, number)

    def _call(self, tree: Tree) -> Value:
        name = tree.word
        if name == "defined" and [part.kind for part in tree.parts] == ["name"]:
            return self.is_defined(tree.parts[0].word)
        arguments = [self._value(part) for part in tree.parts]
        if name not in self.functions:
            if name not in _FUNCTIONS:
                raise ScriptFault(f"{name} is not a macro function")
            result = _FUNCTIONS[name](*arguments)
            return float(result) if type(result) is int else result
        (names, body), outer = self.functions[name], self.variables
        if len(names) != len(arguments):
            raise ScriptFault(f"{name} takes {len(names)} arguments, not {len(arguments)}")
        if self._calls >= limits.SCRIPT_NESTING:
            raise RecursionError
        self.spend(1)
        self.variables = outer | dict(zip(names, arguments, strict=True))
        self._calls += 1
        try:
            return self._value(body)
        finally:
            self.variables, self._calls = outer, self._calls - 1

    def _chain(self, tree: Tree) -> Value:
        if tree.word in ("&&", "||"):
            return (all if tree.word == "&&" else any)(map(self.is_true, tree.parts))
        first, *others = map(self._value, tree.parts)
        if tree.word == ":":
            return self._range(first, *others)
        for symbol, other in zip(tree.words, others, strict=True):
            first = self._weigh(self._binary(symbol, first, other))
        return first

    def _range(self, first: float, *others: float) -> list[float]:
        step, last = (1.0, *others) if len(others) == 1 else others
        count = max(
            0.0, (last - first) / step + 1 + 1e-10
        )  # a last value that rounding has moved still counts
        self.spend(count)
        return [first + step * index for index in range(int(count))]

    def _binary(self, symbol: str, left: Value, right: Value) -> Value:
        if symbol in ("==", "!="):
            return (left == right) == (symbol == "==")
        if symbol in _ORDER:
            return _ORDER[symbol](left, right)
        if symbol == "in" and isinstance(right, list | tuple):
            return left in right
        if isinstance(left, list):
            return self._on_lists(symbol, left, right)
        if symbol not in _ARITHMETIC or (isinstance(left, tuple | str) and symbol != "+"):
            raise TypeError(f"{symbol} does not apply to {as_text(left)[:40]} and {as_text(right)[:40]}")
        result = _ARITHMETIC[symbol](left, right)
        return float(result) if type(result) is int else result

    def _on_lists(self, symbol: str, left: list[Value], right: Value) -> list[Value]:
        if symbol == "^" and isinstance(right, float) and right.is_integer() and right >= 1:
            self.spend(right)
            product = left
            for _ in range(int(right) - 1):
                product = self._weigh(self._on_lists("*", product, left))
            return product
        if not isinstance(right, list) or symbol not in ("+", "-", "*", "|", "&"):
            raise TypeError(f"{symbol} does not apply to a list and {as_text(right)[:40]}")
        if symbol == "+":
            return left + right
        if symbol == "*":
            self.spend(len(left) * len(right))
            return [(*_spread(a), *_spread(b)) for a, b in itertools.product(left, right)]
        if symbol == "|":
            return list({repr(item): item for item in left + right}.values())
        among = set(map(repr, right))
        return [item for item in left if (repr(item) in among) == (symbol == "&")]


def _spread(value: Value) -> tuple[Value, ...]:
    return value if isinstance(value, tuple) else (value,)


def _indexed(container: Value, *indices: Value) -> Value:
    places = [place for index in indices for place in (index if isinstance(index, list) else [index])]
    for place in places:
        if not isinstance(place, float) or not place.is_integer() or not 1 <= place <= len(container):
            raise ValueError(f"there is no item {as_text(place)[:40]} among {len(container)}")
    items = [container[int(place) - 1] for place in places]
    if isinstance(container, str):
        return "".join(items)
    return items[0] if len(items) == 1 else items


def as_text(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value + 0.0:.15g}"
    if isinstance(value, str):
        return value
    items = ", ".join(map(as_text, value))
    return f"[{items}]" if isinstance(value, list) else f"({items})"
