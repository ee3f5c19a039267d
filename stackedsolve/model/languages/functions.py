"""The functions of the model language, each expanded into the few operators that the solver runs."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import NamedTuple

from stackedsolve import limits
from stackedsolve.model.expression import Expression, Node, apply, choose, shifted
from stackedsolve.model.languages.source import Dialect


class ArgumentFault(Exception):
    """A function cannot take the arguments it was given."""


class Function(NamedTuple):
    fewest: int
    most: int
    expand: Callable[..., Expression]
    counts_periods: bool = False  # in its last argument


class Change(NamedTuple):
    """A transformation of a series that compares it with its own past."""

    kind: str
    over_a_year: bool = False

    def earlier(self, expression: Expression) -> Expression:
        return shifted(expression, 0, years=-1) if self.over_a_year else shifted(expression, -1)

    def of(self, expression: Expression) -> Expression:
        earlier = self.earlier(expression)
        if self.kind == "dif":
            return apply("sub", expression, earlier)
        if self.kind == "dlog":
            return apply("sub", apply("log", expression), apply("log", earlier))
        return apply("mul", 100, apply("sub", apply("div", expression, earlier), 1))


CHANGES = {
    "DIF": Change("dif"),
    "DIFF": Change("dif"),
    "DLOG": Change("dlog"),
    "PCH": Change("pch"),
    "PCT_GROWTH": Change("pch"),
    "DIFY": Change("dif", over_a_year=True),
    "DIFFY": Change("dif", over_a_year=True),
    "DLOGY": Change("dlog", over_a_year=True),
    "PCHY": Change("pch", over_a_year=True),
}


def level(kind: str, earlier: Expression, right: Expression) -> Expression:
    """Solve `kind(y) = right` for y, where `earlier` is the lagged y."""
    if kind == "log":
        return apply("exp", right)
    if kind == "dif":
        return apply("add", earlier, right)
    if kind == "dlog":
        return apply("mul", earlier, apply("exp", right))
    return apply("mul", earlier, apply("add", 1, apply("div", right, 100)))


def count_of(argument: Expression) -> int:
    if len(argument) != 1 or not isinstance(argument[0], float) or argument[0] not in range(1, 100):
        raise ArgumentFault("its second argument must be a whole number from 1 to 99")
    return int(argument[0])


def _reduce(operator: str, first: Expression, *others: Expression) -> Expression:
    rest: list[Node] = [*chain.from_iterable((*other, operator) for other in others)]
    return (*first, *rest)


def _moving_sum(expression: Expression, periods: Expression) -> Expression:
    if len(expression) * count_of(periods) > limits.EQUATION_NODES:
        raise ArgumentFault(f"it expands to more than the limit of {limits.EQUATION_NODES:,} terms")
    return _reduce("add", *(shifted(expression, -lag) for lag in range(count_of(periods))))


def _normal_cdf(x: Expression, mean: Expression = (0.0,), deviation: Expression = (1.0,)) -> Expression:
    return apply("normcdf", apply("div", apply("sub", x, mean), deviation))


def _normal_quantile(p: Expression, mean: Expression = (0.0,), deviation: Expression = (1.0,)) -> Expression:
    return apply("add", mean, apply("mul", deviation, apply("normppf", p)))


def _lognormal_cdf(x: Expression, shape: Expression, location: Expression = (1.0,)) -> Expression:
    excess = apply("sub", x, location)
    return apply("when", apply("gt", excess, 0), _normal_cdf(apply("log", excess), (0.0,), shape))


def _ces_index(
    p1: Expression, p2: Expression, weight1: Expression, weight2: Expression, sigma: Expression
) -> Expression:
    power = apply("sub", 1, sigma)
    terms = (apply("mul", weight, apply("pow", p, power)) for weight, p in ((weight1, p1), (weight2, p2)))
    return apply("pow", apply("add", *terms), apply("div", 1, power))


def _ces_unit_cost(p1: Expression, p2: Expression, theta: Expression, sigma: Expression) -> Expression:
    return _ces_index(p1, p2, theta, apply("sub", 1, theta), sigma)


def _ces_demand(side: int, output: Expression, *rest: Expression) -> Expression:
    return apply("mul", output, apply("pow", apply("div", _ces_unit_cost(*rest), rest[side]), rest[-1]))


def _ces_weights(phi: Expression, sigma: Expression) -> list[Expression]:
    share = apply("logistic", apply("div", phi, sigma))
    return [apply("pow", share, sigma), apply("pow", apply("sub", 1, share), sigma)]


def _ces_average_cost(
    p1: Expression, p2: Expression, kappa: Expression, phi: Expression, sigma: Expression
) -> Expression:
    weight1, weight2 = _ces_weights(phi, sigma)
    return apply("div", _ces_index(p1, p2, weight1, weight2, sigma), kappa)


def _ces_factor(side: int, output: Expression, *rest: Expression) -> Expression:
    """Shephard's lemma on the cost function."""
    p1, p2, kappa, phi, sigma = rest
    weights = _ces_weights(phi, sigma)
    relative = apply("div", _ces_index(p1, p2, weights[0], weights[1], sigma), rest[side])
    return _reduce("mul", apply("div", output, kappa), weights[side], apply("pow", relative, sigma))


_SHARED = {
    "LOG": Function(1, 1, partial(apply, "log")),
    "EXP": Function(1, 1, partial(apply, "exp")),
    "ABS": Function(1, 1, partial(apply, "abs")),
    "POW": Function(2, 2, partial(apply, "pow")),
    "LAG": Function(2, 2, lambda e, n: shifted(e, -count_of(n)), counts_periods=True),
    "MOVSUM": Function(2, 2, _moving_sum, counts_periods=True),
    "MOVAVG": Function(2, 2, lambda e, n: apply("div", _moving_sum(e, n), n), counts_periods=True),
}
_MANY = 10_000
FUNCTIONS: dict[Dialect, dict[str, Function]] = {
    "gekko": _SHARED
    | {
        "MIN": Function(2, 2, partial(apply, "min")),
        "MAX": Function(2, 2, partial(apply, "max")),
        # Beyond Gekko's own, for seasons and cycles.
        **{name.upper(): Function(1, 1, partial(apply, name)) for name in ("sin", "cos", "atan")},
        "CES_UC": Function(4, 4, _ces_unit_cost),
        "CES_XL": Function(5, 5, partial(_ces_demand, 0)),
        "CES_XR": Function(5, 5, partial(_ces_demand, 1)),
        "CES_AC": Function(5, 5, _ces_average_cost),
        "CES_COSTS": Function(6, 6, lambda y, *rest: apply("mul", y, _ces_average_cost(*rest))),
        "CES_FACTOR1": Function(6, 6, partial(_ces_factor, 0)),
        "CES_FACTOR2": Function(6, 6, partial(_ces_factor, 1)),
    },
    "modelflow": _SHARED
    | {
        "MIN": Function(2, _MANY, partial(_reduce, "min")),
        "MAX": Function(2, _MANY, partial(_reduce, "max")),
        "SUM_EXCEL": Function(1, _MANY, partial(_reduce, "add")),
        "SQRT": Function(1, 1, partial(apply, "sqrt")),
        "TANH": Function(1, 1, partial(apply, "tanh")),
        "ERF": Function(1, 1, partial(apply, "erf")),
        "FLOAT": Function(1, 1, lambda e: e),
        "RECODE": Function(3, 3, choose),
        "LOGIT": Function(1, 1, lambda p: apply("log", apply("div", p, apply("sub", 1, p)))),
        "LOGIT_INVERSE": Function(1, 1, partial(apply, "logistic")),
        "NORMCDF": Function(1, 3, _normal_cdf),
        "NORM.CDF": Function(1, 3, _normal_cdf),
        "NORM.PPF": Function(1, 3, _normal_quantile),
        "CLOGNORM": Function(2, 3, _lognormal_cdf),
    },
}
