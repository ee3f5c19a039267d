"""Each operator of the model language as a jax function. jax derives every derivative from these."""

from __future__ import annotations

import math
from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax


def _comparison(compare: Callable[[Array, Array], Array]) -> Callable[[Array, Array], Array]:
    # A NaN must not pick a branch in silence.
    return lambda a, b: jnp.where((a != a) | (b != b), math.nan, jnp.where(compare(a, b), 1.0, 0.0))


def _modulo(a: Array, b: Array) -> Array:
    remainder = lax.rem(a, b)
    return jnp.where(remainder * b < 0.0, remainder + b, remainder)


OPERATORS: dict[str, Callable[..., Array]] = {
    "add": lax.add,
    "sub": lax.sub,
    "mul": lax.mul,
    "div": lax.div,
    "pow": lax.pow,
    "rem": lax.rem,
    "mod": _modulo,
    "min": lax.min,
    "max": lax.max,
    "lt": _comparison(lax.lt),
    "le": _comparison(lax.le),
    "gt": _comparison(lax.gt),
    "ge": _comparison(lax.ge),
    "eq": _comparison(lax.eq),
    "ne": _comparison(lax.ne),
    "when": lambda c, a: jnp.where(c != c, math.nan, jnp.where(c != 0.0, a, 0.0)),
    "unless": lambda c, a: jnp.where(c == 0.0, a, 0.0),
    "neg": lax.neg,
    "log": lax.log,
    "exp": lax.exp,
    "abs": lax.abs,
    "sqrt": lax.sqrt,
    "tanh": lax.tanh,
    "erf": lax.erf,
    "logistic": lambda a: jnp.where(a < -100.0, 0.0, lax.logistic(a)),
    "normcdf": lambda a: 0.5 * lax.erfc(a * -math.sqrt(0.5)),
    "normppf": lambda p: math.sqrt(2) * lax.erf_inv(2.0 * p - 1.0),
}
