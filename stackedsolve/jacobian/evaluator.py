"""What the solver asks of a back end: the values and derivatives of some expressions over many periods."""

from __future__ import annotations

import abc
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from stackedsolve.native.library import Floats, Ints

IsActive = Callable[[int], bool]


class Derivatives(NamedTuple):
    values: Floats  # (period, expression)
    sizes: Floats  # (period, expression): the largest term, which sets the scale of rounding errors
    slopes: Floats  # (period, entry)


class Evaluator(abc.ABC):
    """Expressions over the rows of a (series, period) array.

    Derivatives are taken with respect to the active rows. Entry k is that of expression `entry_rows[k]`
    with respect to row `entry_columns[k]`, `entry_shifts[k]` periods ahead.
    """

    count: int
    entry_rows: Ints
    entry_columns: Ints
    entry_shifts: Ints

    @abc.abstractmethod
    def values(self, data: Floats, first: int, periods: int) -> Floats: ...

    @abc.abstractmethod
    def derivatives(
        self, data: Floats, first: int, periods: int, *, slopes: bool = True, spare: int = 0
    ) -> Derivatives:
        """`spare` adds columns of zeros after the slopes, for entries that the caller fills in."""

    @abc.abstractmethod
    def assign(
        self, data: Floats, first: int, periods: int, order: Ints, targets: Ints, *, weight: float = 0.0,
        in_sequence: bool = True,
    ) -> None:  # fmt: skip
        """Store expression `order[k]` in row `targets[k]`; with `in_sequence`, a period at a time.

        A `weight` above 0 makes this a damped Gauss-Seidel sweep, which stores finite results only.
        """

    def _note_reads(self, rows_and_shifts: Iterable[tuple[int, int]]) -> None:
        reads = np.reshape(list(rows_and_shifts), (-1, 2))
        self._last_row = int(reads[:, 0].max(initial=0))
        self._lag = -int(reads[:, 1].min(initial=0))
        self._lead = int(reads[:, 1].max(initial=0))

    def _check(self, data: Floats, first: int, periods: int) -> None:
        # Neither back end checks bounds as it runs.
        if first < self._lag or first + periods + self._lead > data.shape[1] or self._last_row >= len(data):
            raise IndexError("the expressions read outside the data")
