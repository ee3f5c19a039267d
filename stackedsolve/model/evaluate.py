"""Plain NumPy evaluation of an expression.

The solver runs compiled code instead. This slow, separate path folds constants, explains failures,
and checks the compiled code in the tests.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from stackedsolve.model.expression import UNARY, Expression, fold

Value = Any  # a float or an array of floats
# Gives the value of a Ref, and of a Parameter where the expression has any.
Reader = Callable[[Any], Value]


def _comparison(compare: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


def _normal_quantile(p: float) -> float:
    if p in (0, 1):
        return math.copysign(math.inf, p - 0.5)
    return NormalDist().inv_cdf(p) if 0 < p < 1 else math.nan


_FUNCTIONS: dict[str, Callable[..., Value]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "rem": np.fmod,
    "mod": np.mod,
    "min": np.minimum,
    "max": np.maximum,
    "lt": _comparison(np.less),
    "le": _comparison(np.less_equal),
    "gt": _comparison(np.greater),
    "ge": _comparison(np.greater_equal),
    "eq": _comparison(np.equal),
    "ne": _comparison(np.not_equal),
    "when": lambda c, a: np.where(np.isnan(c), np.nan, np.where(c != 0, a, 0.0)),
    "unless": lambda c, a: np.where(c == 0, a, 0.0),
    "otherwise": lambda a, b: np.where(np.isfinite(a), a, b),
    "neg": np.negative,
    "log": np.log,
    "exp": np.exp,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "atan": np.arctan,
    "tanh": np.tanh,
    "erf": np.vectorize(math.erf, otypes=[float]),
    "logistic": lambda a: np.where(a < -100, 0.0, 1 / (1 + np.exp(-a))),
    "normcdf": np.vectorize(lambda a: math.erfc(-a / math.sqrt(2)) / 2, otypes=[float]),
    "normppf": np.vectorize(_normal_quantile, otypes=[float]),
}


def operate(operator: str, operands: list[Value]) -> Value:
    with np.errstate(all="ignore"):
        return _FUNCTIONS[operator](*operands)


def evaluate(expression: Expression, read: Reader) -> Value:
    return fold(expression, lambda node: node if isinstance(node, float) else read(node), operate)


def node_values(expression: Expression, read: Reader) -> list[float]:
    """The value of every node, for one period."""
    values: list[float] = []
    stack: list[float] = []
    for node in expression:
        if isinstance(node, str):
            count = 1 if node in UNARY else 2
            stack[-count:] = [float(operate(node, stack[-count:]))]
        else:
            stack.append(node if isinstance(node, float) else float(read(node)))
        values.append(stack[-1])
    return values
