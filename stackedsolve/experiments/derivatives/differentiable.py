"""A solve that jax can transform."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from stackedsolve.banks.names import NameIndex, Names, is_wildcard, split_names
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import BankError, InputError, listing, suggestion
from stackedsolve.experiments.derivatives import primitives
from stackedsolve.experiments.derivatives.levers import Lever, Levers, read_levers
from stackedsolve.experiments.derivatives.response import Response
from stackedsolve.native.library import Floats
from stackedsolve.newton.problem import TOLERANCE
from stackedsolve.newton.terminal import TerminalKind
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.model import Model, grid_of
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.solution import Data
from stackedsolve.simulation.stages import inputs_of
from stackedsolve.simulation.wording import fixes_of, goals_of


class _Input(NamedTuple):
    levers: list[Lever]
    is_scalar: bool


class Differentiable:
    """Call it with a dict of inputs, and it gives a dict of outputs. See `differentiable`.

    Attributes
    ----------
    inputs : dict
        The bank's value of each input, which an input that is left out keeps.
    index : Index
        The periods of each output.
    """

    def __init__(self, response: Response, inputs: dict[str, Floats], outputs: list[str]) -> None:
        self._response, self._outputs, self._names = response, outputs, NameIndex(inputs)
        self.inputs = inputs
        self.index = response.grid.bank.index(response.grid.horizon)

    def __repr__(self) -> str:
        return f"<Differentiable solve from {listing(self.inputs)} to {listing(self._outputs)}>"

    def __call__(self, values: Mapping[str, Any]) -> dict[str, Array]:
        if jax.dtypes.canonicalize_dtype(np.float64) != np.float64:
            raise InputError(
                "A differentiable solve needs float64, which jax has switched off. Call "
                'jax.config.update("jax_enable_x64", True) first, or work in `with jax.enable_x64(True):`.'
            )
        given = self._by_name(values)
        flat = jnp.concatenate([self._vector(name, given) for name in self.inputs])
        outputs = primitives.solve(self._response, flat).reshape(len(self._outputs), -1)
        return {name: outputs[place] for place, name in enumerate(self._outputs)}

    def _by_name(self, values: Mapping[str, Any]) -> dict[str, Any]:
        if not isinstance(values, Mapping):
            raise InputError(f"Give the inputs as a dict with the keys {listing(self.inputs)}.")
        given = {}
        for name, value in values.items():
            if (key := self._names.key(name) or self._names.key(str(name).removeprefix("%"))) is None:
                hint = suggestion(str(name), self.inputs) or f" They are {listing(self.inputs)}."
                raise InputError(f"{name} is not among the inputs.{hint}")
            if self._names.spelling(key) in given:
                raise InputError(f"The input {name} is given twice; names match in any case.")
            given[self._names.spelling(key)] = value
        return given

    def _vector(self, name: str, given: dict[str, Any]) -> Array:
        default = self.inputs[name]
        if name not in given and not np.isfinite(default).all():
            raise BankError(f"Give the input {name}: the bank lacks some of its values.")
        value = given.get(name, default)
        if isinstance(value, jax.Array) and value.dtype == np.float32:
            raise InputError(f"The input {name} is in float32. Make it after float64 has been switched on.")
        try:
            array = jnp.asarray(value, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(f"The input {name} must be numbers, not {value!r:.60}.") from None
        if array.shape not in ((), default.shape):
            wanted = (
                f"{len(default)} values, one for each period, or one for all" if default.ndim else "a scalar"
            )
            raise InputError(f"The input {name} must be {wanted}, and has the shape {array.shape}.")
        return jnp.broadcast_to(array, default.size)


def _inputs(grid: Grid, names: Names) -> dict[str, _Input]:
    """By the user's spelling, or for a wildcard the model's."""
    found: dict[str, _Input] = {}
    keys: dict[str, str] = {}
    for item in split_names(names):
        pattern, by_key = item.partition(":")[0], dict[str, list[Lever]]()
        for lever in read_levers(grid, item, grid.horizon):
            by_key.setdefault(lever.key, []).append(lever)
        for key, levers in by_key.items():
            name = grid.name(key) if is_wildcard(pattern) else pattern
            if key in grid.model.values and not grid.all_names.key(name.removeprefix("%")):
                name = name.removeprefix("%")
            if key in keys:
                raise InputError(f"The input {name} is named twice.")
            keys[key], found[name] = name, _Input(levers, levers[0].is_shift or key in grid.model.values)
    return found


def _outputs(grid: Grid, names: Names) -> dict[str, str]:
    """The key of each, by the user's spelling, or for a wildcard the model's."""
    keys = list(grid.layout.rows_by_key)
    series = NameIndex(map(grid.name, keys), "series in the model", keys)
    return {
        grid.name(key) if is_wildcard(pattern) else pattern: key
        for pattern in split_names(names)
        for key in series.keys(pattern)
    }


def differentiable(
    model: Model,
    bank: Data,
    start: PeriodLike,
    end: PeriodLike,
    *,
    inputs: Names,
    outputs: Names,
    terminal: TerminalKind | None = None,
    fix: pd.DataFrame | Names | None = None,
    goals: pd.DataFrame | None = None,
    means: Names | None = None,
    missing: Literal["error", "zero"] = "error",
    tolerance: float = TOLERANCE,
    failure: Literal["error", "nan"] = "error",
) -> Differentiable:
    """A function from inputs to solved paths, for `jax.jit`, `grad`, `jvp`, `jacfwd`, `jacrev` and `vmap`.

    It needs jax's float64. The other options are those of `Model.solve`.

    Parameters
    ----------
    inputs : names such as "g, mpc", "g:2030..2035" or "g:2030..:shift"
        A series is an array over the horizon, or over the periods named. A parameter or a shift is a
        scalar. An endogenous series is fixed at the values given.
    outputs : names or wildcards
        Each is an array over the horizon.
    failure : {"error", "nan"}
        Where there is no solution: raise SolveError, or warn and give NaN, which a line search backs away
        from. Under `jit`, jax wraps the error in one of its own.

    Examples
    --------
    >>> import jax, pandas as pd, stackedsolve as ss
    >>> model = ss.parse_model("VAL mpc = 0.5; FRML _I y = %mpc*y + g;")
    >>> bank = pd.DataFrame({"g": 1.0}, index=[2026, 2027])
    >>> f = ss.differentiable(model, bank, 2026, 2027, inputs="g, mpc", outputs="y")
    >>> with jax.enable_x64(True):
    ...     print(jax.grad(lambda mpc: f({"mpc": mpc})["y"][0])(0.75))
    16.0
    """
    if failure not in ("error", "nan"):
        raise InputError(f"failure must be 'error' or 'nan', not {failure!r}.")
    grid = grid_of(model, bank, start, end)
    moved, shown = _inputs(grid, inputs), _outputs(grid, outputs)
    if not moved or not shown:
        raise InputError("Name at least one input and one output.")
    request = Request(
        horizon=grid.horizon, terminal=terminal, fixes=fixes_of(grid, fix),
        goals=goals_of(grid, goals, means), missing=missing, tolerance=tolerance,
    )  # fmt: skip
    request = replace(request, joined=grid.layout.steps_among(shown.values()))
    grid = Grid.of(grid.model, grid.bank, request)
    given = inputs_of(grid, request)
    levers = Levers(grid, [lever for one in moved.values() for lever in one.levers], given)
    levers.refuse_means(request)
    values = levers.given_values
    parts = np.split(values, np.cumsum([len(one.levers) for one in moved.values()])[:-1])
    defaults = {
        name: part.reshape(()) if one.is_scalar else part
        for (name, one), part in zip(moved.items(), parts, strict=True)
    }
    rows = [grid.layout.result_row(key) for key in shown.values()]
    # What the bank lacks, the caller will give. Any number serves to find what else is missing.
    start_values = np.where(np.isfinite(values), values, 1.0)
    response = Response(grid, request, levers, start_values, rows, gives_nan=failure == "nan")
    return Differentiable(response, defaults, list(shown))
