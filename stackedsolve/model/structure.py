"""Lags, leads and simultaneous blocks of a model."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from stackedsolve.model.equations import Definition


def shift_range(definition: Definition) -> tuple[int, int]:
    """The longest lag and the longest lead in the solved equations, both as positive numbers."""
    shifts = [0, *(ref.shift for equation in definition.solved.values() for ref in equation.reads)]
    return -min(shifts), max(shifts)


def led_series(definition: Definition) -> list[str]:
    """Endogenous series that are read with a lead."""
    reads = (ref for equation in definition.solved.values() for ref in equation.reads)
    return list(dict.fromkeys(ref.name for ref in reads if ref.shift > 0 and ref.name in definition.solved))


def incidence(definition: Definition, *, same_period: bool) -> sparse.csr_array:
    """Which endogenous series each equation holds, in the same period or in any."""
    position = {name: index for index, name in enumerate(definition.solved)}
    pairs = [(row, row) for row, equation in enumerate(definition.solved.values()) if equation.is_explicit]
    pairs += [
        (row, position[ref.name])
        for row, equation in enumerate(definition.solved.values())
        for ref in equation.reads
        if ref.name in position and not (same_period and ref.shift)
    ]
    rows, columns = np.array(pairs, dtype=np.int32).reshape(-1, 2).T
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(position), len(position)))


def simultaneous_blocks(definition: Definition) -> list[list[str]]:
    """Groups of two or more equations that must be solved together within a period, largest first."""
    count, labels = connected_components(incidence(definition, same_period=True), connection="strong")
    blocks: list[list[str]] = [[] for _ in range(count)]
    for name, label in zip(definition.solved, labels, strict=True):
        blocks[label].append(name)
    return sorted((block for block in blocks if len(block) > 1), key=len, reverse=True)
