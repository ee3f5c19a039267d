"""Levers: the numbers that a caller or an optimiser moves, and how they enter a request."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stackedsolve.banks.arrays import Patch
from stackedsolve.banks.names import NameIndex, is_wildcard
from stackedsolve.errors import BankError, InputError
from stackedsolve.native.library import Floats
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.stages import can_be_switched
from stackedsolve.simulation.wording import describe_cells, read_means, refuse_recomputed


class Lever(NamedTuple):
    """One number: a series in one period, an amount that is added in several, or a parameter.

    An endogenous series is fixed at it.
    """

    key: str
    periods: range
    is_shift: bool = False


def describe_levers(grid: Grid, levers: Iterable[Lever]) -> str:
    return describe_cells(grid, ((lever.key, period) for lever in levers for period in lever.periods))


def read_levers(grid: Grid, item: str, default: Sequence[int]) -> list[Lever]:
    """A parameter, or series in the forms of a means. A wildcard passes over the endogenous ones."""
    layout, pattern = grid.layout, item.partition(":")[0]
    names = layout.exogenous
    if not is_wildcard(pattern) and names.key(pattern) is None:
        parameters = NameIndex(grid.model.values)
        is_series = layout.endogenous.key(pattern) is not None
        if not is_series and (key := parameters.key("%" + pattern.removeprefix("%"))):
            return [parameter_lever(grid, parameters.spelling(key), item)]
        keys = [*layout.exogenous.positions, *layout.endogenous.positions]
        spellings = [*map(grid.definition.spelling, keys), *(leaf[1:] for leaf in grid.model.values)]
        names = NameIndex(spellings, "series or parameter", [*keys, *grid.model.values])
    means = read_means(grid, item, default, names)
    refuse_recomputed(grid, means)
    return [Lever(key, periods, item.lower().endswith(":shift")) for key, periods in means]


def parameter_lever(grid: Grid, leaf: str, item: str) -> Lever:
    if ":" in item:
        raise InputError(f"{item}: a parameter has one value for all periods.")
    if grid.definition.parameters[leaf].shapes_equations:
        raise InputError(f"{item} counts periods in a lag or a moving sum, so it has no derivative.")
    return Lever(leaf, grid.horizon)


class _Patches(NamedTuple):
    changes: list[Patch]
    fixes: list[Patch]
    parameters: dict[str, float]


class Levers:
    """`given` is data on the grid, which shifts are added to."""

    def __init__(self, grid: Grid, levers: Sequence[Lever], given: Floats) -> None:
        self.grid, self.each = grid, list(levers)
        self.cells = cells = [(lever.key, period) for lever in levers for period in lever.periods]
        if twice := [cell for cell, count in Counter(cells).items() if count > 1]:
            raise InputError(f"{describe_cells(grid, twice)} is named twice.")
        self.keys = list(dict.fromkeys(lever.key for lever in levers))
        self.rows = np.array([grid.layout.rows[key] for key in self.keys], dtype=int)
        self.fixes_any = bool((self.rows < grid.size).any())
        places = {key: place for place, key in enumerate(self.keys)}
        # For each cell: its series, its period in the horizon, and its lever.
        self._series = np.array([places[key] for key, _ in cells], dtype=int)
        self._periods = np.array([period for _, period in cells], dtype=int) - grid.horizon.start
        self._owners = np.repeat(np.arange(len(levers)), [len(lever.periods) for lever in levers])
        self._is_shift = np.array([lever.is_shift for lever in levers], dtype=bool)
        self._offsets = np.where(self._is_shift[self._owners], self._cells_of(given), 0.0)
        if lacking := [cells[index] for index in np.flatnonzero(~np.isfinite(self._offsets))]:
            raise BankError(f"The bank has no value to shift for {describe_cells(grid, lacking)}.")
        self.given_values = self.values_in(given)

    def __len__(self) -> int:
        return len(self.each)

    def _cells_of(self, data: Floats) -> Floats:
        return data[self.rows[self._series], self.grid.first + self._periods]

    def values_in(self, data: Floats) -> Floats:
        values = np.empty(len(self))
        values[self._owners] = self._cells_of(data) - self._offsets
        return values

    def refuse_means(self, request: Request) -> None:
        means = [goal.means for news in request.all_news for goal in news.goals if goal.means]
        taken = {(key, period) for key, periods in means for period in periods}
        if both := [cell for cell in self.cells if cell in taken]:
            raise InputError(f"{describe_cells(self.grid, both)} is a means, so the goals decide it.")

    def table(self, values: Floats) -> Floats:
        """(key, period of the horizon), with NaN where there is no lever."""
        table = np.full((len(self.keys), self.grid.periods), np.nan)
        table[self._series, self._periods] = self._offsets + values[self._owners]
        return table

    def scalars(self, values: Floats) -> dict[str, float]:
        """Those of parameters and shifts, by name."""
        return {
            self.grid.name(lever.key).removeprefix("%"): value
            for lever, value in zip(self.each, values.tolist(), strict=True)
            if lever.is_shift or lever.key in self.grid.model.values
        }

    def patches(self, values: Floats) -> _Patches:
        found = _Patches([], [], {})
        for key, row, path in zip(self.keys, self.rows.tolist(), self.table(values), strict=True):
            if key in self.grid.model.values:
                found.parameters[key] = float(path[0])
            else:
                kind = found.fixes if row < self.grid.size else found.changes
                kind.append(Patch([key], self.grid.horizon.start, path[None]))
        return found

    def set_in(self, request: Request, values: Floats) -> Request:
        """The values come with the request's last news."""
        (changes, fixes, parameters), (*earlier, last) = self.patches(values), request.all_news
        last = last._replace(changes=(*last.changes, *changes), fixes=(*last.fixes, *fixes), is_news=True)
        return replace(
            request.with_news([*earlier, last]), parameters=(*request.parameters, *parameters.items())
        )

    def moves(self) -> sparse.csr_array:
        """How each lever moves the flattened data, a column each."""
        grid, cells, owners = self.grid, [], []
        for place, key in enumerate(self.keys):
            own = self._series == place
            for row in self._rows_moved(key):
                cells.append(row * grid.timeline.length + grid.first + self._periods[own])
                owners.append(self._owners[own])
        places = (np.concatenate(cells), np.concatenate(owners))
        shape = (grid.cells, len(self))
        return sparse.csr_array((np.ones(len(places[0])), places), shape=shape)

    def _rows_moved(self, key: str) -> list[int]:
        """A fixed series takes its Z term along."""
        layout, row = self.grid.layout, self.grid.layout.rows[key]
        if row >= self.grid.size:
            return [each for each in layout.rows_by_key.get(key, [row]) if each >= self.grid.size]
        equation = layout.program.equations[row]
        return [row, layout.rows[equation.target or ""]] if can_be_switched(self.grid, equation) else [row]
