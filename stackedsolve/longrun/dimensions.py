"""Dimensional analysis: what a model's equations say about the speeds of its series, inputs included.

On a balanced path each series grows at a constant rate or, like a logarithm, moves by a constant amount.
A product adds rates, a sum needs equal ones, and an equation in growth rates ties those directly. These
are linear conditions on the speeds, read at one period's values. Real models break a few of them, so
they are met in the least-absolute-deviations sense, which leaves the breaks where they arise.
"""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from stackedsolve.errors import SolveError
from stackedsolve.longrun.logarithms import LARGEST_COEFFICIENT, LARGEST_LOGARITHM, logarithmic_series
from stackedsolve.model.equations import Equation
from stackedsolve.model.evaluate import Reader, node_values
from stackedsolve.model.expression import UNARY, Expression, Ref
from stackedsolve.native.library import Floats

Form = dict[int, float]  # a coefficient for each series' speed

# How hard each kind of condition is held. A sum's is its smaller term's share, within these bounds.
_BETWEEN_SIDES, _STANDS_STILL, _GROWTH_EQUATION, _SMALL_TERM, _NUMBER = 2.0, 2.0, 1.5, 0.05, 0.002
_GIVES_WAY = 0.03  # an equation in growth rates that also reads a gap, which can take up any difference
_SAME_PRICES = 0.2  # in a draft: a price beside its chain index
_NEGLIGIBLE = 1e-10
# Data hold to about six digits, so an elasticity within this of 1 or 0 is taken to be that.
_ROUNDED = 2e-3
_SAME_RATIO = 3e-5  # and a ratio with an elasticity, such as a relative price
_COST_UNIT = 1e4  # lifts the faintest weight well above the tolerance of the linear program
_BROKEN = 1e-7  # in the units of the speeds, after they are scaled to about 1


class Part(NamedTuple):
    """A subexpression, `expression[start:stop]`. Its form is its rate, or if it is logarithmic its slope."""

    form: Form
    value: float
    start: int
    stop: int
    is_logarithmic: bool = False
    is_number: bool = False


class Condition(NamedTuple):
    """`form` should be zero. It compares two parts, or says that the first must stand still."""

    equation: int
    form: Form
    weight: float
    first: Part | None = None  # none for an equation in growth rates
    second: Part | None = None
    between_sides: bool = False
    presence: float = 1.0  # below 1 where a term is smaller than its weight makes out

    @property
    def gives_way(self) -> bool:
        """Its equation follows a gap, so it is a victim of any drift and never the root."""
        return self.first is None and self.weight == _GIVES_WAY


class Prior(NamedTuple):
    """The speed that each series has unless the conditions outweigh it. An infinite weight fixes it."""

    speeds: Floats
    weights: Floats
    furthest: Floats | None = None  # from its speed, in units of the largest speed


def _combined(one: Form, other: Form, factor: float = 1.0) -> Form:
    total = dict(one)
    for key, coefficient in other.items():
        total[key] = total.get(key, 0.0) + factor * coefficient
    return {key: coefficient for key, coefficient in total.items() if abs(coefficient) > _NEGLIGIBLE}


def speed_of(form: Form, speeds: Floats) -> float:
    return float(sum(coefficient * speeds[key] for key, coefficient in form.items()))


class Dimensions:
    """`position` numbers the series, `read` gives their values around the period, and `known` says of
    some whether they are logarithms."""

    def __init__(
        self,
        equations: Sequence[Equation],
        position: Mapping[str, int],
        read: Reader,
        known: Mapping[str, bool],
    ) -> None:
        self.equations, self.position, self.read = equations, position, read
        self.logarithmic = np.zeros(max(position.values()) + 1, dtype=bool)
        values = [node_values(equation.residual, read) for equation in equations]
        self.logarithmic[[position[name] for name in logarithmic_series(equations, values, known)]] = True
        self.conditions: list[Condition] = []
        self._ratios: list[tuple[int, Part]] = []  # that stand under a logarithm or a power
        self._chains: dict[int, Form] = {}
        for index, equation in enumerate(equations):
            self._index = index
            self._walk(equation.residual, values[index])

    def add_growth_equations(self, elasticities: Sequence[Mapping[Ref, float]]) -> None:
        """An equation without a level of its own, or a chain index, says how fast its series grows.

        `elasticities` are those of each residual, by each series at each shift.
        """
        endogenous = {equation.name for equation in self.equations}
        for index, (equation, by_ref) in enumerate(zip(self.equations, elasticities, strict=True)):
            form: Form = {}
            for ref, elasticity in by_ref.items():
                form = _combined(form, {self.position[ref.name]: elasticity * ref.shift})
            size = sum(map(abs, form.values()))
            own = [elasticity for ref, elasticity in by_ref.items() if ref.name == equation.name]
            is_chained = len(own) == 1 and len(form) > 1 and abs(sum(form.values())) < _ROUNDED * size
            is_chained &= "log" not in equation.residual
            if is_chained:
                self._chains[index] = form
            if is_chained or has_unit_root(equation, by_ref):
                is_free = is_chained or level_terms(by_ref).isdisjoint(endogenous)
                self.conditions.append(Condition(index, form, _GROWTH_EQUATION if is_free else _GIVES_WAY))

    def for_drafting(self, adjustable: Collection[int], weight: float) -> Dimensions:
        """A copy in which a constant or a gap may set a series' growth, and relative prices are steady."""
        changed = copy.copy(self)
        changed.conditions = [
            one._replace(weight=weight)
            if one.first is None and (one.equation in adjustable or one.gives_way)
            else one
            for one in self.conditions
        ]
        for index, form in self._chains.items():
            leading, *others = sorted(form, key=lambda row: -abs(form[row]))
            changed.conditions += [
                Condition(index, {leading: 1.0, row: -1.0}, _SAME_PRICES) for row in others
            ]
        changed.conditions += [Condition(index, part.form, _SAME_RATIO, part) for index, part in self._ratios]
        return changed

    def _walk(self, expression: Expression, values: list[float]) -> None:
        stack: list[Part] = []
        for at, (node, value) in enumerate(zip(expression, values, strict=True)):
            if isinstance(node, Ref):
                row = self.position[node.name]
                is_logarithmic = bool(self.logarithmic[row])
                stack.append(
                    Part({row: 1.0} if value or is_logarithmic else {}, value, at, at + 1, is_logarithmic)
                )
            elif isinstance(node, str):
                second = stack[-1] if node in UNARY else stack.pop()
                first = stack.pop()
                form, is_logarithmic = self._operate(node, first, second, at == len(expression) - 1)
                is_number = first.is_number and second.is_number
                stack.append(Part(form, value, first.start, at + 1, is_logarithmic and bool(form), is_number))
            else:
                stack.append(Part({}, value, at, at + 1, is_number=True))

    def _still(self, *parts: Part) -> Form:
        self.conditions += [
            Condition(self._index, part.form, _STANDS_STILL, part) for part in parts if part.form
        ]
        return {}

    def _rate(self, part: Part) -> Form:
        return self._still(part) if part.is_logarithmic else part.form

    def _sum(self, first: Part, second: Part, sign: float, between_sides: bool) -> tuple[Form, bool]:
        if any(
            not part.is_logarithmic and part.form and abs(part.value) > LARGEST_LOGARITHM
            for part in (first, second)
        ):
            # Beside a growing quantity, what looked like a logarithm is a rate or a dummy.
            first, second = (
                part._replace(form=self._rate(part), is_logarithmic=False) for part in (first, second)
            )
        if first.is_logarithmic or second.is_logarithmic:
            slopes = [part.form if part.is_logarithmic else self._still(part) for part in (first, second)]
            form = _combined(slopes[0], slopes[1], sign)
            if between_sides and form:
                self.conditions.append(Condition(self._index, form, _BETWEEN_SIDES, first, second, True))
            return form, True
        present = [part for part in (first, second) if part.value and math.isfinite(part.value)]
        if len(present) == 2 and (form := _combined(first.form, second.form, -1)):
            small, large = sorted(abs(part.value) for part in present)
            weight = _BETWEEN_SIDES if between_sides else max(_SMALL_TERM, small / large)
            if (first.is_number or second.is_number) and not any(abs(part.value) == 1 for part in present):
                weight *= _NUMBER / _SMALL_TERM  # an estimated constant; but the 1 in 1 + r is meant
            self.conditions.append(
                Condition(
                    self._index,
                    form,
                    weight,
                    first,
                    second,
                    between_sides,
                    min(1.0, small / large / _SMALL_TERM),
                )
            )
        leading = max(present, key=lambda part: (not part.is_number, abs(part.value)), default=first)
        return leading.form, False

    def _scales(self, factor: Part, logarithm: Part) -> bool:
        """Or else the logarithm is a rate or a share, as in (1 - unemployment)*labour."""
        return not factor.form or abs(factor.value) <= (
            LARGEST_LOGARITHM if self._holds_log(logarithm) else LARGEST_COEFFICIENT
        )

    def _is_plain_ratio(self, part: Part) -> bool:
        """One series over another, of which the model decides at least one."""
        return sorted(part.form.values()) == [-1.0, 1.0] and min(part.form) < len(self.equations)

    def _holds_log(self, part: Part) -> bool:
        return "log" in self.equations[self._index].residual[part.start : part.stop]

    def _operate(self, operator: str, first: Part, second: Part, is_root: bool) -> tuple[Form, bool]:
        if operator in ("log", "pow") and self._is_plain_ratio(first):
            self._ratios.append((self._index, first))
        match operator:
            case "add" | "sub":
                return self._sum(first, second, 1.0 if operator == "add" else -1.0, is_root)
            case "mul" if first.is_logarithmic and second.is_logarithmic:
                share, logarithm = sorted(
                    (first, second), key=lambda part: (self._holds_log(part), abs(part.value))
                )
                return self._operate(operator, logarithm, share._replace(is_logarithmic=False), is_root)
            case "mul" | "div" if (
                first.is_logarithmic and not second.is_logarithmic and self._scales(second, first)
            ):
                self._still(second)
                factor = second.value if operator == "mul" else 1 / (second.value or math.inf)
                return _combined({}, first.form, factor), True
            case "mul" if second.is_logarithmic and not first.is_logarithmic:
                return self._operate(operator, second, first, is_root)
            case "mul" | "div" if not first.value or not second.value:
                return {}, False
            case "mul" | "div":
                return _combined(
                    self._rate(first), self._rate(second), 1.0 if operator == "mul" else -1.0
                ), False
            case "pow" if second.is_logarithmic and first.is_number and first.value > 0:
                return _combined({}, second.form, math.log(first.value)), False
            case "pow":
                self._still(second)
                return _combined({}, self._rate(first), second.value), False
            case "sqrt":
                return _combined({}, self._rate(first), 0.5), False
            case "neg" | "abs":
                flips = first.is_logarithmic and (operator == "neg" or first.value < 0)
                return _combined({}, first.form, -1.0 if flips else 1.0), first.is_logarithmic
            case "log":
                return self._rate(first), True
            case "exp" if first.is_logarithmic:
                return first.form, False
            case "min" | "max":  # only the branch now taken counts
                taken = first if (first.value < second.value) == (operator == "min") else second
                return taken.form, taken.is_logarithmic
            case "when" | "unless":
                is_taken = (first.value != 0) == (operator == "when")
                return (second.form, second.is_logarithmic) if is_taken else ({}, False)
            case "otherwise":
                return first.form, first.is_logarithmic
            case "lt" | "le" | "gt" | "ge" | "eq" | "ne":
                return {}, False
        return (self._still(first) if operator in UNARY else self._still(first, second)), False

    def matrix(self) -> sparse.csr_array:
        cells = [(row, key, c) for row, one in enumerate(self.conditions) for key, c in one.form.items()]
        rows, columns, values = np.reshape(cells, (-1, 3)).T
        shape = len(self.conditions), len(self.logarithmic)
        return sparse.csr_array((np.nan_to_num(values), (rows.astype(int), columns.astype(int))), shape)

    def speeds(
        self, prior: Prior, wanted: Floats | float = 0.0, *, as_weighed: bool = False
    ) -> tuple[Floats, Floats]:
        """The speeds that break the least, and how far each condition then is from what is `wanted` of it.

        `as_weighed` lets a term count for no more than its share, so that one which has faded says nothing.
        """
        matrix, free = self.matrix(), np.flatnonzero(np.isfinite(prior.weights))
        scale = float(np.abs(prior.speeds).max(initial=0.0)) or 1.0
        speeds = prior.speeds.copy()
        if self.conditions and len(free):
            weights = [one.weight * (one.presence if as_weighed else 1.0) for one in self.conditions]
            slack = sparse.eye_array(matrix.shape[0])
            furthest = np.full(len(speeds), np.inf) if prior.furthest is None else prior.furthest
            upper = np.concatenate([furthest[free], furthest[free], np.full(2 * len(weights), np.inf)])
            found = optimize.linprog(
                _COST_UNIT * np.concatenate([prior.weights[free], prior.weights[free], weights, weights]),
                A_eq=sparse.hstack([matrix[:, free], -matrix[:, free], slack, -slack]),
                b_eq=(wanted - matrix @ speeds) / scale,
                bounds=np.column_stack([np.zeros(len(upper)), upper]),
            )
            if found.x is None:
                raise SolveError(
                    f"The growth rates could not be worked out from the equations: {found.message}"
                )
            speeds[free] += scale * (found.x[: len(free)] - found.x[len(free) : 2 * len(free)])
        misses = matrix @ speeds - wanted
        return speeds, np.where(np.abs(misses) > _BROKEN * scale, misses, 0.0)


def level_terms(elasticities: Mapping[Ref, float], least: float = _NEGLIGIBLE) -> set[str]:
    """The series whose level matters to an equation, and not only their growth."""
    totals: dict[str, float] = defaultdict(float)
    largest: dict[str, float] = defaultdict(float)
    for ref, elasticity in elasticities.items():
        totals[ref.name] += elasticity
        largest[ref.name] = max(largest[ref.name], abs(elasticity))
    return {name for name, total in totals.items() if abs(total) > max(_ROUNDED * largest[name], least)}


def has_unit_root(equation: Equation, elasticities: Mapping[Ref, float]) -> bool:
    """Whether raising a series in all periods alike leaves its own equation as it was."""
    own = [elasticity for ref, elasticity in elasticities.items() if ref.name == equation.name]
    return len(own) > 1 and abs(sum(own)) < _ROUNDED * max(map(abs, own))
