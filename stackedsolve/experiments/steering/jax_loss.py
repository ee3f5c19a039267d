"""A loss that is a jax function of the solved paths."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from stackedsolve.banks.names import NameIndex
from stackedsolve.errors import InputError
from stackedsolve.experiments.derivatives.linearised import horizon_cells
from stackedsolve.native.library import Floats
from stackedsolve.simulation.grid import Grid

Function = Callable[[Mapping[str, Array]], Any]


class _Paths(Mapping[str, Array]):
    """The model's series by name, in any case."""

    def __init__(self, grid: Grid, read: Callable[[str], Array]) -> None:
        keys = list(grid.layout.rows_by_key)
        self._names = NameIndex(map(grid.name, keys), "series in the model", keys)
        self._read = read

    def __getitem__(self, name: str) -> Array:
        return self._read(self._names.one_key(name))

    def __contains__(self, name: object) -> bool:
        return self._names.key(name) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(self._names.names)

    def __len__(self) -> int:
        return len(self._names.names)


def keys_read(grid: Grid, function: Function, periods: range, discount: float) -> list[str]:
    """Found by tracing the function once."""
    keys: dict[str, None] = {}

    def traced(path: Array) -> Array:
        return jnp.asarray(function(_Paths(grid, lambda key: keys.setdefault(key) or path)))

    with jax.enable_x64(True):
        shape = jax.eval_shape(traced, jax.ShapeDtypeStruct((len(periods),), np.float64)).shape
    if shape != (len(periods),) and (shape != () or discount != 1):
        raise InputError(
            f"The loss must give {len(periods)} values, one for each period, or without a discount their "
            f"total. It gave the shape {shape}."
        )
    return list(keys)


class JaxLoss:
    def __init__(
        self, grid: Grid, function: Function, keys: list[str], periods: range, weights: Floats
    ) -> None:
        self.cells = horizon_cells(grid, [grid.layout.result_row(key) for key in keys])
        counted = slice(periods.start - grid.horizon.start, periods.stop - grid.horizon.start)

        def total(cells: Array) -> tuple[Array, Array]:
            paths = dict(zip(keys, cells.reshape(len(keys), grid.periods)[:, counted], strict=True))
            parts = jnp.atleast_1d(function(_Paths(grid, paths.__getitem__)))
            weighted = parts * weights[: len(parts)]
            return weighted.sum(), weighted

        self._gradient = jax.jit(jax.grad(total, has_aux=True))

    def at(self, cells: Floats) -> tuple[Floats, Floats]:
        """Each period's part of the loss, and the gradient of their sum."""
        with jax.enable_x64(True):
            gradient, parts = self._gradient(cells)
        return np.asarray(parts), np.asarray(gradient)
