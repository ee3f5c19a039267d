"""The solve as a jax primitive, whose derivative is a second one that is linear and can be transposed.

jax sees no iteration. Outside `jit` both run at once, so a SolveError reaches the caller as it is; inside,
they are callbacks. All leading axes are batch axes, so `vmap` hands over a whole batch in one call.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.core import ShapedArray
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from stackedsolve.errors import InputError
from stackedsolve.experiments.derivatives.response import Response
from stackedsolve.native.library import Floats

# (values) -> outputs, and with `keeps_paths` the solved paths, from which derivatives are taken.
_SOLVE = Primitive("stackedsolve_solve")
# (values, paths, vectors) -> products. The values are there so that a derivative by them is noticed.
_SLOPES = Primitive("stackedsolve_slopes")


def solve(response: Response, values: Array) -> Array:
    outputs: Array = _SOLVE.bind(values, response=response, keeps_paths=False)[0]
    return outputs


def _run_solve(values: Floats, *, response: Response, keeps_paths: bool) -> list[Floats]:
    found = response.solve(values.reshape(-1, response.inputs), keeps_paths=keeps_paths)
    return [part.reshape(*values.shape[:-1], part.shape[-1]) for part in found]


def _solve_shapes(values: Any, *, response: Response, keeps_paths: bool) -> list[ShapedArray]:
    lengths = [response.outputs, response.grid.cells] if keeps_paths else [response.outputs]
    return [ShapedArray((*values.shape[:-1], length), np.float64) for length in lengths]


def _solve_jvp(
    primals: Sequence[Array], tangents: Sequence[Array], *, response: Response, keeps_paths: bool
) -> tuple[list[Array], list[Any]]:
    outputs, paths = _SOLVE.bind(*primals, response=response, keeps_paths=True)
    changes = _SLOPES.bind(*primals, paths, *tangents, response=response, transposed=False)
    if keeps_paths:
        return [outputs, paths], [*changes, ad.Zero(ShapedArray(paths.shape, np.float64))]
    return [outputs], changes


def _solve_batched(operands: Sequence[Array], axes: Sequence[int], **settings: Any) -> tuple[Any, list[int]]:
    results = _SOLVE.bind(jnp.moveaxis(operands[0], axes[0], 0), **settings)
    return results, [0] * len(results)


def _run_slopes(
    values: Floats, paths: Floats, vectors: Floats, *, response: Response, transposed: bool
) -> list[Floats]:
    """Along an axis where there is one path, all vectors share its factors."""
    products = np.empty((*vectors.shape[:-1], response.inputs if transposed else response.outputs))
    for index in np.ndindex(paths.shape[:-1]):
        own = tuple(slice(None) if count == 1 else at for at, count in zip(index, paths.shape, strict=False))
        found = response.slopes(
            paths[index], vectors[own].reshape(-1, vectors.shape[-1]), transposed=transposed
        )
        products[own] = found.reshape(products[own].shape)
    return [products]


def _slopes_shapes(
    values: Any, paths: Any, vectors: Any, *, response: Response, transposed: bool
) -> list[ShapedArray]:
    return [
        ShapedArray((*vectors.shape[:-1], response.inputs if transposed else response.outputs), np.float64)
    ]


def _slopes_jvp(primals: Sequence[Array], tangents: Sequence[Any], **settings: Any) -> tuple[Any, Any]:
    if not isinstance(tangents[0], ad.Zero):
        raise InputError(
            "A solve has first derivatives only. For curvature, take differences of gradients, or use a "
            "method that needs none, such as BFGS or Gauss-Newton."
        )
    return _SLOPES.bind(*primals, **settings), _SLOPES.bind(*primals[:2], tangents[2], **settings)


def _slopes_transposed(
    cotangents: Sequence[Any],
    values: Array,
    paths: Array,
    vectors: Any,
    *,
    response: Response,
    transposed: bool,
) -> list[Any]:
    if isinstance(cotangents[0], ad.Zero):
        return [None, None, None]
    return [
        None,
        None,
        *_SLOPES.bind(values, paths, *cotangents, response=response, transposed=not transposed),
    ]


def _slopes_batched(
    operands: Sequence[Array], axes: Sequence[int | None], **settings: Any
) -> tuple[Any, list[int]]:
    values, paths, vectors = (
        operand[None] if axis is None else jnp.moveaxis(operand, axis, 0)
        for operand, axis in zip(operands, axes, strict=True)
    )
    count = len(vectors) if axes[2] is not None else len(values if axes[0] is not None else paths)
    return _SLOPES.bind(values, paths, jnp.broadcast_to(vectors, (count, *vectors.shape[1:])), **settings), [
        0
    ]


def _at_once(run: Callable[..., list[Floats]], *operands: Array, **settings: Any) -> list[Array]:
    return [jnp.asarray(result) for result in run(*map(np.asarray, operands), **settings)]


def _by_callback(
    run: Callable[..., list[Floats]],
    shapes: Callable[..., list[ShapedArray]],
    *operands: Array,
    **settings: Any,
) -> list[Array]:
    """Numbers cross as pairs of 32-bit words: a callback's thread may not have float64 switched on."""

    def on_words(*words: Array) -> list[np.ndarray]:
        results = run(*(np.ascontiguousarray(each).view(np.float64)[..., 0] for each in words), **settings)
        return [np.ascontiguousarray(result[..., None]).view(np.uint32) for result in results]

    expected = [jax.ShapeDtypeStruct((*each.shape, 2), np.uint32) for each in shapes(*operands, **settings)]
    results = jax.pure_callback(
        on_words, expected, *(lax.bitcast_convert_type(each, np.uint32) for each in operands)
    )
    return [lax.bitcast_convert_type(result, np.float64) for result in results]


def _register(
    primitive: Primitive, run: Callable[..., list[Floats]], shapes: Callable[..., list[ShapedArray]]
) -> None:
    primitive.multiple_results = True
    primitive.def_impl(partial(_at_once, run))
    primitive.def_abstract_eval(shapes)
    mlir.register_lowering(
        primitive, mlir.lower_fun(partial(_by_callback, run, shapes), multiple_results=True)
    )


_register(_SOLVE, _run_solve, _solve_shapes)
_register(_SLOPES, _run_slopes, _slopes_shapes)
ad.primitive_jvps[_SOLVE], ad.primitive_jvps[_SLOPES] = _solve_jvp, _slopes_jvp
ad.primitive_transposes[_SLOPES] = _slopes_transposed
batching.primitive_batchers[_SOLVE] = _solve_batched
batching.primitive_batchers[_SLOPES] = _slopes_batched
