"""Linear restrictions on parameters: as users write them, as polynomial lags, and as fewer parameters."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from stackedsolve.banks.names import NameIndex, checked_texts, texts_of
from stackedsolve.errors import InputError, listing
from stackedsolve.estimation.regression import is_linear, parameters_in
from stackedsolve.files import tidy
from stackedsolve.model.evaluate import evaluate
from stackedsolve.model.expression import Expression, Parameter, apply, with_values
from stackedsolve.model.languages.grammar import ARITHMETIC, NAME, NUMBER, POWER, Parser, Syntax
from stackedsolve.model.languages.source import SyntaxFault
from stackedsolve.native.library import Floats
from stackedsolve.settings import ends_of

_SYNTAX = Syntax(
    re.compile(rf"{NAME}|{NUMBER}|\*\*|\S"), ARITHMETIC | {"**": ("pow", POWER), "^": ("pow", POWER)}, "never"
)
_RELATION = re.compile(r"[<>=]=|=")
_REDUNDANT = 1e-10  # of restrictions scaled to 1: one that is this near to the others adds nothing
_END_POINTS = {"": (), "near": (-1,), "far": (1,), "both": (-1, 1)}


class Restriction(NamedTuple):
    """The weighted sum of some parameters, by leaf, equals the value or is at least that."""

    text: str
    weights: dict[str, float]
    value: float
    is_equality: bool = True


class Names:
    """A model's parameters, with or without their %, and the values of those that are held."""

    def __init__(self, leaves: Sequence[str], held: Mapping[str, float]) -> None:
        self._index = NameIndex([leaf[1:] for leaf in leaves], "parameter")
        self.held = held

    def leaves(self, names: str | Iterable[str]) -> list[str]:
        keys = self._index.keys([text.replace("%", "") for text in texts_of(names)])
        return ["%" + self._index.spelling(key) for key in keys]

    def restriction(
        self, text: str, weights: Mapping[str, float], value: float, *, is_equality: bool = True
    ) -> Restriction:
        value -= sum(weight * self.held[leaf] for leaf, weight in weights.items() if leaf in self.held)
        free = {leaf: weight for leaf, weight in weights.items() if weight and leaf not in self.held}
        return Restriction(text, free, value, is_equality)


class _ParameterParser(Parser):
    def __init__(self, text: str, names: Names) -> None:
        super().__init__(_SYNTAX, text, 0, len(text))
        self.names = names

    def name(self, token: str) -> None:
        self.nodes.append(Parameter(*self.names.leaves(token)))
        self.at += 1


def read_restrictions(given: str | Sequence[str], names: Names) -> list[Restriction]:
    """Texts such as "a + b = 1", "a = b = c" or "a + b >= 1". One text may hold several, between commas."""
    texts = checked_texts(given, 'Restrictions are texts, such as "a + b = 1".')
    parts = [part.strip() for text in texts for part in re.split("[,;]", tidy(text)) if part.strip()]
    return [restriction for part in parts for restriction in _read(part, names)]


def _read(text: str, names: Names) -> list[Restriction]:
    relations, found = _RELATION.findall(text), []
    if not relations:
        raise InputError(
            f"The restriction {text!r} needs =, >= or <=, as in a + b = 1. Decimals take a point."
        )
    try:
        sides = [_ParameterParser(side.replace("%", ""), names).parse() for side in _RELATION.split(text)]
    except (SyntaxFault, InputError) as fault:
        raise InputError(f"The restriction {text!r}: {fault}") from None
    for relation, left, right in zip(relations, sides, sides[1:], strict=False):
        difference = apply("sub", right, left) if relation == "<=" else apply("sub", left, right)
        weights, constant = _linear_form(with_values(difference, names.held), text)
        found.append(names.restriction(text, weights, -constant, is_equality=relation in ("=", "==")))
    return found


def _linear_form(expression: Expression, text: str) -> tuple[dict[str, float], float]:
    if not is_linear(expression):
        raise InputError(f"The restriction {text!r} is not linear. Write it into the equation instead.")
    leaves = parameters_in(expression)
    points = dict(zip(leaves, np.eye(len(leaves), len(leaves) + 1), strict=True))
    *at_ones, constant = np.atleast_1d(evaluate(expression, lambda leaf: points[leaf.name])).tolist()
    if not np.isfinite([*at_ones, constant]).all():
        raise InputError(f"The restriction {text!r} divides by zero.")
    return {leaf: value - constant for leaf, value in zip(leaves, at_ones, strict=True)}, constant


def read_bounds(bounds: Mapping[str, Any], names: Names) -> list[Restriction]:
    found = []
    for pattern, ends in bounds.items():
        lower, upper = ends_of(ends, f"The bounds of {pattern}")
        for leaf in names.leaves(pattern):
            for sign, relation, end in ((1.0, ">=", lower), (-1.0, "<=", upper)):
                if np.isfinite(end):
                    text = f"{leaf[1:]} {relation} {end:g}"
                    found.append(names.restriction(text, {leaf: sign}, sign * end, is_equality=False))
    return found


def read_polynomials(polynomials: Mapping[str, Any], names: Names) -> list[Restriction]:
    """Weights that lie on a polynomial in the lag (Almon) are at right angles to all else."""
    found = []
    for pattern, shape in polynomials.items():
        leaves = names.leaves(pattern)
        degree, ends = shape if isinstance(shape, tuple | list) and len(shape) == 2 else (shape, "")
        if not isinstance(degree, int) or not isinstance(ends, str) or ends not in _END_POINTS:
            raise InputError(
                f'The polynomial of {pattern}: give a degree, or one with an end, as in (2, "far").'
            )
        zeros = _END_POINTS[ends]
        if not len(zeros) <= degree < len(leaves) + len(zeros):
            raise InputError(
                f"The polynomial of {pattern}: for {len(leaves)} lags, the degree must lie between "
                f"{len(zeros)} and {len(leaves) + len(zeros) - 1}."
            )
        lags = np.linspace(-1, 1, len(leaves) + 2)[1:-1]  # the ends lie one lag outside
        basis = np.polynomial.legendre.legvander(lags, degree - len(zeros))
        for zero in zeros:
            basis *= (lags - zero)[:, None]
        text = f"{listing(leaf[1:] for leaf in leaves)} on a polynomial of degree {degree}"
        for weights in linalg.null_space(basis.T).T:
            found.append(names.restriction(text, dict(zip(leaves, weights.tolist(), strict=True)), 0.0))
    return found


def as_matrix(restrictions: Sequence[Restriction], leaves: Sequence[str]) -> tuple[Floats, Floats]:
    """The weights and the values, with each row scaled to 1."""
    matrix = np.array([[one.weights.get(leaf, 0.0) for leaf in leaves] for one in restrictions])
    matrix = matrix.reshape(len(restrictions), len(leaves))
    sizes = np.abs(matrix).max(axis=1, initial=0.0)
    sizes[sizes == 0] = 1.0
    return matrix / sizes[:, None], np.array([one.value for one in restrictions]) / sizes


class Space:
    """The parameters that meet some equalities: `origin + basis @ z`, where z is the `free` ones."""

    def __init__(self, equalities: Sequence[Restriction], leaves: Sequence[str]) -> None:
        matrix, values = as_matrix(equalities, leaves)
        self.origin, bound, order = np.zeros(len(leaves)), 0, np.arange(len(leaves))
        if matrix.size:
            _, triangle, order = linalg.qr(matrix, mode="economic", pivoting=True)
            bound = int(np.count_nonzero(np.abs(triangle.diagonal()) > _REDUNDANT))
        self.free = np.sort(order[bound:])
        self.basis = np.eye(len(leaves))[:, self.free]
        if bound:
            solved = np.linalg.lstsq(
                matrix[:, order[:bound]], np.column_stack([values, -matrix[:, self.free]])
            )[0]
            slopes = np.where(np.abs(solved[:, 1:]) > _REDUNDANT**1.5, solved[:, 1:], 0.0)
            self.origin[order[:bound]], self.basis[order[:bound]] = solved[:, 0], slopes
        misses = np.abs(matrix @ self.origin - values) > _REDUNDANT * np.abs(values).max(initial=0.0)
        if misses.any():
            texts = dict.fromkeys(one.text for one, missed in zip(equalities, misses, strict=True) if missed)
            raise InputError(f"These restrictions cannot hold: {'; '.join(texts)}.")

    def at(self, free: Floats) -> Floats:
        return self.origin + self.basis @ free
