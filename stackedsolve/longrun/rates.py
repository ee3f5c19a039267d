"""What the shape of the equations says about steady growth rates, before any level is known.

On a balanced path each subexpression either grows at a constant rate, or is like a logarithm and
moves by a constant amount. That speed is linear in the unknown speeds: a product adds rates, and a
sum needs equal ones. This gives linear conditions, each tied to a place in an equation.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import optimize, sparse

from stackedsolve.longrun.extension import Trend
from stackedsolve.model.equations import Equation
from stackedsolve.model.evaluate import node_values
from stackedsolve.model.expression import UNARY, Expression, Leaf, Ref, fold
from stackedsolve.native.library import Floats

Speed = dict[int, float]  # a coefficient for each unknown, and a constant under the key -1
_NEGLIGIBLE = 1e-12


class Term(NamedTuple):
    kind: Literal["zero", "constant", "growing", "drifting"]
    speed: Speed
    value: float
    start: int  # the term is expression[start:stop]
    stop: int


class Condition(NamedTuple):
    """Both terms must have the same speed. Without a second, the first must stand still."""

    equation: int
    first: Term
    second: Term | None
    between_sides: bool = False

    @property
    def difference(self) -> Speed:
        return _sum(self.first.speed, self.second.speed if self.second else {}, -1)

    @property
    def weight(self) -> float:
        """How hard to hold on to it. A constant or a small term is more likely at fault than the rest."""
        if self.second is None or self.between_sides:
            return 2.0
        small, large = sorted(abs(term.value) for term in (self.first, self.second))
        share = max(0.01, small / large) if 0 < large < math.inf else 0.01
        return share * (0.01 if "constant" in (self.first.kind, self.second.kind) else 1.0)


def _sum(a: Speed, b: Speed, factor: float = 1.0) -> Speed:
    total = dict(a)
    for key, coefficient in b.items():
        total[key] = total.get(key, 0.0) + factor * coefficient
    return {key: c for key, c in total.items() if abs(c) > (_NEGLIGIBLE if key >= 0 else 1e-15)}


def speed_of(speed: Speed, speeds: Floats) -> float:
    return sum(coefficient * (speeds[key] if key >= 0 else 1.0) for key, coefficient in speed.items())


class Conditions:
    """`drifting` marks the unknowns that move by amounts, and `found` holds the conditions."""

    def __init__(self, equations: Sequence[Equation], inputs: Mapping[str, Trend], levels: Floats) -> None:
        self.equations, self.inputs, self.levels = equations, inputs, levels
        self.position = {equation.name: index for index, equation in enumerate(equations)}
        self.drifting = np.zeros(len(equations), dtype=bool)
        for equation in equations:
            for name in _exponents(equation.residual) & self.position.keys():
                self.drifting[self.position[name]] = True
        self.values = [node_values(equation.residual, self._read) for equation in equations]
        self.drifting |= [self._sums_a_still_series(index) for index in range(len(equations))]
        known = -1
        while known < (known := int(self.drifting.sum())):
            self.found: list[Condition] = []
            for index in range(len(equations)):
                self._walk(index)

    def _read(self, ref: Ref) -> float:
        return (
            self.levels[self.position[ref.name]] if ref.name in self.position else self.inputs[ref.name].level
        )

    def _leaf(self, node: float | Leaf, value: float, at: int) -> Term:
        if isinstance(node, Ref) and node.name in self.position:
            unknown = self.position[node.name]
            return Term(
                "drifting" if self.drifting[unknown] else "growing", {unknown: 1.0}, value, at, at + 1
            )
        trend = self.inputs[node.name] if isinstance(node, Ref) else Trend(value)
        if trend.slope:
            return Term("drifting", {-1: trend.slope}, value, at, at + 1)
        if trend.rate and value:
            return Term("growing", {-1: trend.rate}, value, at, at + 1)
        return Term("constant" if value else "zero", {}, value, at, at + 1)

    def _walk(self, index: int) -> None:
        equation, stack = self.equations[index], []
        expression, self.index, self.first_own = equation.residual, index, len(self.found)
        for at, (node, value) in enumerate(zip(expression, self.values[index], strict=True)):
            if not isinstance(node, str):
                stack.append(self._leaf(node, value, at))
                continue
            b = stack[-1] if node in UNARY else stack.pop()
            a = stack.pop()
            self.between_sides = at == len(expression) - 1
            if (
                self.between_sides
                and equation.is_explicit
                and (b.kind == "drifting" or self._accumulates(index))
            ):
                self.drifting[index] = True
            speed: Speed
            if {a.kind, b.kind} <= {"zero", "constant"}:
                kind, speed = "constant" if value else "zero", {}
            else:
                kind, speed = self._combine(node, a, b)
            kind = "growing" if kind == "drifting" and not speed else kind
            stack.append(Term(kind, speed, value, a.start, at + 1))  # type: ignore[arg-type]

    def _accumulates(self, index: int) -> bool:
        """x = x(-1) + c, where c stands still whatever the unknowns do."""
        own = [c for c in self.found[self.first_own :]] if self.equations[index].form in ("dif", "") else []
        mine = [c for c in own[-1:] if c.second and {**c.first.speed, **c.second.speed} == {index: 1.0}]
        return bool(mine) and all(c.difference.keys() == {index} for c in own) and self._has_unit_lag(index)

    def _sums_a_still_series(self, index: int) -> bool:
        """l = l(-1) + s, where nothing behind s grows or depends on l."""
        equation = self.equations[index]
        is_linear = all(
            node in ("add", "sub", "neg", "mul") for node in equation.right if isinstance(node, str)
        )
        if (
            not is_linear
            or not equation.is_explicit
            or not any(ref.name == equation.name for ref in equation.reads)
        ):
            return False
        if not self._has_unit_lag(index):
            return False
        waiting = [ref.name for ref in equation.reads if ref.name != equation.name]
        seen = set(waiting)
        while waiting:
            name = waiting.pop()
            if name == equation.name or (
                name in self.inputs and self.inputs[name].rate and self.inputs[name].level
            ):
                return False
            if name in self.position:
                behind = self.equations[self.position[name]]
                if behind.form in ("log", "dlog", "pch") or "exp" in behind.right:
                    return False
                waiting += (new := {ref.name for ref in behind.reads} - seen)
                seen |= new
        return True

    def _has_unit_lag(self, index: int) -> bool:
        equation = self.equations[index]

        def right(nudge: float) -> float:
            return node_values(equation.right, lambda r: self._read(r) + nudge * (r.name == equation.name))[
                -1
            ]

        nudge = max(1.0, abs(self.levels[index]))
        return abs((right(nudge) - right(0.0)) / nudge - 1) < 1e-9

    def _still(self, *terms: Term) -> tuple[str, Speed]:
        self.found += [Condition(self.index, term, None) for term in terms if term.speed]
        return "growing", {}

    def _rate(self, term: Term) -> Speed:
        return self._still(term)[1] if term.kind == "drifting" else term.speed

    def _add(self, a: Term, b: Term, sign: float) -> tuple[str, Speed]:
        if "drifting" in (a.kind, b.kind):
            slopes = [term.speed if term.kind == "drifting" else self._still(term)[1] for term in (a, b)]
            if self.between_sides:
                self.found.append(
                    Condition(self.index, a._replace(speed=slopes[0]), b._replace(speed=slopes[1]), True)
                )
            return "drifting", _sum(slopes[0], slopes[1], sign)
        if "zero" not in (a.kind, b.kind) and _sum(a.speed, b.speed, -1):
            self.found.append(Condition(self.index, a, b, self.between_sides))
        return "growing", max(a, b, key=lambda term: (term.kind == "growing", abs(term.value))).speed

    def _combine(self, operator: str, a: Term, b: Term) -> tuple[str, Speed]:
        match operator:
            case "add" | "sub":
                return self._add(a, b, 1 if operator == "add" else -1)
            case "mul" | "div" if a.kind == "zero" or (operator == "mul" and b.kind == "zero"):
                return "zero", {}
            case "mul" | "div" if (a.kind, b.kind) == ("drifting", "constant"):
                return "drifting", _sum({}, a.speed, b.value if operator == "mul" else 1 / b.value)
            case "mul" if (a.kind, b.kind) == ("constant", "drifting"):
                return "drifting", _sum({}, b.speed, a.value)
            case "mul" | "div":
                return "growing", _sum(self._rate(a), self._rate(b), 1 if operator == "mul" else -1)
            case "pow" if b.kind in ("constant", "zero"):
                return "growing", _sum({}, self._rate(a), b.value)
            case "pow" if (a.kind, b.kind) == ("constant", "drifting") and a.value > 0:
                return "growing", _sum({}, b.speed, math.log(a.value))
            case "sqrt":
                return "growing", _sum({}, self._rate(a), 0.5)
            case "neg" | "abs":
                flips = a.kind == "drifting" and (operator == "neg" or a.value < 0)
                return a.kind, _sum({}, a.speed, -1 if flips else 1)
            case "log":
                return "drifting", self._rate(a)
            case "exp" if a.kind == "drifting":
                return "growing", a.speed
            # Of a choice only the branch now taken counts. A later switch shows when the path is checked.
            case "min" | "max":
                return (a if (a.value < b.value) == (operator == "min") else b)[:2]
            case "when" | "unless":
                return b[:2] if (a.value != 0) == (operator == "when") else ("zero", {})
            case "lt" | "le" | "gt" | "ge" | "eq" | "ne":
                return "growing", {}
        return self._still(a) if operator in UNARY else self._still(a, b)

    def matrix(self, conditions: Sequence[Condition]) -> tuple[sparse.csr_array, Floats]:
        """`matrix @ speeds + constants = 0`."""
        count = len(self.equations)
        cells = [
            (row, key % (count + 1), c)
            for row, one in enumerate(conditions)
            for key, c in one.difference.items()
        ]
        rows, columns, values = np.reshape(cells, (-1, 3)).T
        whole = sparse.csr_array(
            (np.nan_to_num(values), (rows.astype(int), columns.astype(int))), (len(conditions), count + 1)
        )
        return whole[:, :count], whole[:, [count]].toarray().ravel()

    def settle(self, recent: Floats) -> tuple[Floats, list[Condition], list[Condition]]:
        """The speeds that break the least, the conditions that they meet, and those that they break.

        A least-absolute-deviations fit breaks few conditions, where least squares would bend them all.
        Speeds that no condition decides stay at `recent`.
        """
        (matrix, constants), count, rows = self.matrix(self.found), len(recent), len(self.found)
        if not rows:
            return recent, [], []
        weights = np.array([condition.weight for condition in self.found])
        slack, scale = sparse.eye_array(rows), 1e4
        fit = optimize.linprog(
            np.concatenate([np.full(2 * count, 1e-2), 1e6 * weights, 1e6 * weights]),
            A_eq=sparse.hstack([matrix, -matrix, slack, -slack]),
            b_eq=-scale * (constants + matrix @ recent),
        )
        speeds = recent + (fit.x[:count] - fit.x[count : 2 * count]) / scale if fit.x is not None else recent
        broken = np.abs(matrix @ speeds + constants) > 1e-9
        met, unmet = (
            [c for c, b in zip(self.found, broken, strict=True) if b == side] for side in (False, True)
        )
        return speeds, met, unmet


def _exponents(expression: Expression) -> set[str]:
    """Series that stand in an exponent as terms of a sum, and so are like logarithms."""
    found: set[str] = set()

    def combine(operator: str, operands: list[set[str] | None]) -> set[str] | None:
        bare = [operand for operand in operands if operand is not None]  # None is a number
        if operator == "exp" and bare:
            found.update(bare[0])
        if bare and (operator in ("add", "sub", "neg") or (operator == "mul" and len(bare) == 1)):
            bare[0].update(*bare[1:])
            return bare[0]
        return set() if bare else None

    fold(expression, lambda node: {node.name} if isinstance(node, Ref) else None, combine)
    return found
