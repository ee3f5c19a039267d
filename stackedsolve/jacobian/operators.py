"""Each operator of the model language as a jax function. jax derives every derivative from these."""

from __future__ import annotations

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtri


def _comparison(compare: Callable[[Array, Array], Array]) -> Callable[[Array, Array], Array]:
    # A NaN must not pick a branch in silence.
    return lambda a, b: jnp.where((a != a) | (b != b), math.nan, jnp.where(compare(a, b), 1.0, 0.0))


def _modulo(a: Array, b: Array) -> Array:
    remainder = lax.rem(a, b)
    return jnp.where(remainder * b < 0.0, remainder + b, remainder)


@jax.custom_jvp
def normal_quantile(p: Array) -> Array:
    """Not by way of the inverse error function, whose argument 2p - 1 loses a small p."""
    return ndtri(p)


@normal_quantile.defjvp
def _as_the_inverse_of_the_distribution(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    x = normal_quantile(primals[0])
    return x, tangents[0] / jax.jvp(_normal_distribution, (x,), (jnp.ones_like(x),))[1]


def _normal_distribution(x: Array) -> Array:
    return 0.5 * lax.erfc(x * -math.sqrt(0.5))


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
    "otherwise": lambda a, b: jnp.where(lax.abs(a) < math.inf, a, b),
    "neg": lax.neg,
    "log": lax.log,
    "exp": lax.exp,
    "abs": lax.abs,
    "sqrt": lax.sqrt,
    "sin": lax.sin,
    "cos": lax.cos,
    "atan": lax.atan,
    "tanh": lax.tanh,
    "erf": lax.erf,
    "logistic": lambda a: jnp.where(a < -100.0, 0.0, lax.logistic(a)),
    "normcdf": _normal_distribution,
    "normppf": normal_quantile,
}
