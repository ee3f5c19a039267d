"""The plain jax back end: residuals and their sparse Jacobian, with no machine code of ours.

A loop runs forward over the blocks of a forest, and applies one jax operator to each. Another runs back, and
applies that operator's `jax.vjp`. The blocks are data, so the time to compile does not grow with the model,
and models of like size share one compiled program. It has only the operators in common with the tape.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy import sparse

from stackedsolve.jacobian import opcodes
from stackedsolve.jacobian.evaluator import Derivatives, Evaluator, IsActive
from stackedsolve.jacobian.forest import BLOCK, Forest, Program
from stackedsolve.jacobian.operators import OPERATORS
from stackedsolve.model.evaluate import evaluate
from stackedsolve.model.expression import UNARY, Expression, Leaf
from stackedsolve.native.library import Floats, Ints, ints

_LANES = 16  # periods at a time, so that a large model's values stay near the cache
_FEWEST_PLACES = 2048  # all smaller forests share one compiled program


def _binary(operator: str) -> Callable[[Array, Array], Array]:
    function = OPERATORS[operator]
    return (lambda a, b: function(a)) if operator in UNARY else function


def _adjoints(operator: str, adjoint: Array, a: Array, b: Array) -> Array:
    """(node, operand, period). A zero wins over NaN: a branch not taken, or a term times a zero dummy."""
    both = jnp.stack(jax.vjp(_binary(operator), a, b)[1](adjoint), axis=1)
    vanishes = (adjoint == 0)[:, None]
    if operator == "mul":
        vanishes |= jnp.stack([b, a], axis=1) == 0
    return jnp.where(vanishes, 0.0, both)


def _operands(program: Program, values: Array, first: Array) -> tuple[Array, Array]:
    places = lax.dynamic_slice_in_dim(program.operands, first, BLOCK)
    return values[places[:, 0]], values[places[:, 1]]


@jax.jit
def _forward(program: Program, count: Array, values: Array) -> Array:
    """A short block writes past its nodes, where the later blocks write again."""
    branches = [_binary(operator) for operator in opcodes.OPERATORS]

    def run(block: Array, values: Array) -> Array:
        code, first, _ = program.blocks[block]
        results = lax.switch(code, branches, *_operands(program, values, first))
        return lax.dynamic_update_slice_in_dim(values, results, first, 0)

    return lax.fori_loop(0, count, run, values)


@jax.jit
def _reverse(program: Program, count: Array, values: Array) -> Array:
    """The adjoint in each slot. The last slot holds the ones that the roots start from."""
    branches = [partial(_adjoints, operator) for operator in opcodes.OPERATORS]

    def run(done: Array, adjoints: Array) -> Array:
        code, first, nodes = program.blocks[count - 1 - done]
        own = adjoints[lax.dynamic_slice_in_dim(program.parent_slots, first, BLOCK)]
        found = lax.switch(code, branches, own, *_operands(program, values, first)).reshape(2 * BLOCK, -1)
        slots = jnp.arange(2 * BLOCK)
        return adjoints.at[jnp.where(slots < 2 * nodes, 2 * first + slots, len(adjoints))].set(
            found, mode="drop"
        )

    return lax.fori_loop(0, count, run, jnp.ones((2 * len(values) + 1, _LANES)))


def _padded(array: np.ndarray, length: int) -> np.ndarray:
    return np.concatenate([array, np.zeros((length - len(array), *array.shape[1:]), array.dtype)])


class PlainJax(Evaluator):
    def __init__(
        self, expressions: Sequence[Expression], rows: Mapping[str, int], is_active: IsActive
    ) -> None:
        self._expressions, self._rows, self.count = expressions, rows, len(expressions)
        self._forest = forest = Forest(expressions, rows, is_active)
        self._note_reads(forest.reads.tolist())
        self._places = max(_FEWEST_PLACES, 1 << (len(forest.program.operands) + BLOCK).bit_length())
        with jax.enable_x64(True):
            self._program = Program._make(jnp.asarray(_padded(part, self._places)) for part in forest.program)
        # An entry is the sum over the places where one expression reads one leaf.
        active, leaves = forest.active, len(forest.reads)
        at_leaves = np.flatnonzero(active.places < leaves)
        entries, owners = np.unique(
            active.expressions[at_leaves] * leaves + active.places[at_leaves], return_inverse=True
        )
        self._sums = sparse.csr_array(
            (np.ones(len(at_leaves)), (owners, at_leaves)), shape=(len(entries), len(active.slots))
        )
        self.entry_rows = ints(entries // max(leaves, 1))
        self.entry_columns, self.entry_shifts = map(ints, forest.reads[entries % max(leaves, 1)].T)
        self._varying, self._operand_starts = np.unique(active.expressions, return_index=True)

    def _chunks(self, data: Floats, first: int, periods: int) -> list[tuple[slice, np.ndarray]]:
        """Some periods, and the columns of their lanes. Spare lanes repeat the last period."""
        self._check(data, first, periods)
        return [
            (slice(t, t + _LANES), first + np.minimum(t + np.arange(_LANES), periods - 1))
            for t in range(0, periods, _LANES)
        ]

    def _all_values(self, data: Floats, columns: np.ndarray) -> Array:
        forest, given = self._forest, np.zeros((self._places, _LANES))
        rows, shifts = forest.reads.T
        given[: len(rows)] = data[rows[:, None], shifts[:, None] + columns]
        given[len(rows) : forest.first_node] = forest.constants[:, None]
        with jax.enable_x64(True):
            return _forward(self._program, len(forest.program.blocks), given)

    def values(self, data: Floats, first: int, periods: int) -> Floats:
        values = np.empty((periods + _LANES, self.count))
        for part, columns in self._chunks(data, first, periods):
            values[part] = np.asarray(self._all_values(data, columns))[self._forest.roots].T
        return values[:periods]

    def derivatives(
        self, data: Floats, first: int, periods: int, *, slopes: bool = True, spare: int = 0
    ) -> Derivatives:
        forest, entries = self._forest, len(self.entry_rows)
        widths = self.count, self.count, entries + spare
        found = Derivatives(*(np.zeros((periods + _LANES, width)) for width in widths))
        for part, columns in self._chunks(data, first, periods):
            on_device = self._all_values(data, columns)
            with jax.enable_x64(True):
                adjoints = np.asarray(_reverse(self._program, len(forest.program.blocks), on_device))
            values, adjoints = np.asarray(on_device), adjoints[forest.active.slots]
            found.values[part] = values[forest.roots].T
            with np.errstate(all="ignore"):
                terms = np.fmax(np.abs(adjoints * values[forest.active.places]), 0.0)
                found.sizes[part, self._varying] = np.maximum.reduceat(terms, self._operand_starts).T
                if slopes:
                    found.slopes[part, :entries] = (self._sums @ adjoints).T
        return Derivatives(
            found.values[:periods], found.sizes[:periods], found.slopes[: periods if slopes else 0]
        )

    def assign(
        self, data: Floats, first: int, periods: int, order: Ints, targets: Ints, *, weight: float = 0.0,
        in_sequence: bool = True,
    ) -> None:  # fmt: skip
        """By NumPy: each expression waits for the one before, which leaves jax nothing to do at once."""
        self._check(data, first, periods)
        width = 1 if in_sequence else max(periods, 1)
        for start in range(first, first + periods, width):
            read = partial(self._read, data, start, width)
            for index, target in zip(order.tolist(), targets.tolist(), strict=True):
                new = evaluate(self._expressions[index], read)
                old = data[target, start : start + width]
                old[:] = np.where(np.isfinite(new), (1 - weight) * old + weight * new, old) if weight else new

    def _read(self, data: Floats, start: int, width: int, leaf: Leaf) -> Floats:
        return data[self._rows[leaf.name], start + leaf.shift : start + leaf.shift + width]
