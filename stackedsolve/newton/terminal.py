"""The terminal conditions: how a series goes on past the end, from its values before."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stackedsolve.native.library import Floats, Mask

TerminalKind = Literal["data", "const", "growth", "change", "yearly"]
Rows = NDArray[np.integer]

# A series that grows tenfold in a period is passing near zero, and has no growth rate.
_LARGEST_GROWTH_FACTOR = 10.0


class Extrapolation(NamedTuple):
    values: Floats
    slopes: list[Floats]  # by the value at each of the condition's lags


@dataclass(frozen=True, eq=False)
class Terminal:
    """Under the kind "trend", each row goes on as `factor * last + change`, with those given by row."""

    kind: TerminalKind | Literal["trend"]
    periods_per_year: int = 1
    factors: Floats | None = None
    changes: Floats | None = None

    @property
    def lags(self) -> tuple[int, ...]:
        """The earlier periods that the condition reads."""
        year = self.periods_per_year
        return (1, year, year + 1) if self.kind == "yearly" and year > 1 else (1, 2)

    @property
    def keeps_given_inputs(self) -> bool:
        """Whether the bank's values of led inputs stand, where it has any."""
        return self.kind != "const"

    def extrapolate(self, data: Floats, rows: Rows, columns: slice) -> Extrapolation:
        """What the condition wants in these cells, as (row, column)."""
        earlier = [data[rows, columns.start - lag : columns.stop - lag] for lag in self.lags]
        last = earlier[0]
        zero = np.zeros_like(earlier[0])
        one = np.ones_like(earlier[0])
        if self.factors is not None and self.changes is not None:
            factors = self.factors[rows, None]
            return Extrapolation(factors * last + self.changes[rows, None], [factors * one, zero])
        if self.kind == "change":
            known = np.isfinite(earlier[1])
            return Extrapolation(np.where(known, 2 * last - earlier[1], last), [one + known, zero - known])
        if self.kind == "growth" or (self.kind == "yearly" and self.periods_per_year == 1):
            factor, growing = _growth(last, earlier[1])
            return Extrapolation(
                factor * last, [np.where(growing, 2 * factor, 1.0), np.where(growing, -(factor**2), 0.0)]
            )
        if self.kind == "yearly":
            return _as_a_year_ago(last, earlier[1], earlier[2])
        return Extrapolation(last, [one, zero])


DATA, CONST = Terminal("data"), Terminal("const")


def _growth(last: Floats, earlier: Floats) -> tuple[Floats, Mask]:
    """`last/earlier`, and where that is a growth rate at all. Elsewhere the factor is 1."""
    with np.errstate(all="ignore"):
        ratio = last / earlier
    growing = (ratio > 0) & (ratio < _LARGEST_GROWTH_FACTOR)
    return np.where(growing, ratio, 1.0), growing


def _as_a_year_ago(last: Floats, year_ago: Floats, before_that: Floats) -> Extrapolation:
    """The same season's value, grown as the last period did over its year."""
    factor, growing = _growth(last, before_that)
    has_year = np.isfinite(year_ago)
    growing &= has_year
    with np.errstate(all="ignore"):
        by_last = np.where(growing, year_ago / before_that, np.where(has_year, 0.0, 1.0))
    slopes = [by_last, np.where(has_year, factor, 0.0), np.where(growing, -factor * by_last, 0.0)]
    return Extrapolation(np.where(has_year, factor * year_ago, last), slopes)


class Carried(NamedTuple):
    """Inputs past the end that follow the condition. `cells` is (row, period from `stop`)."""

    terminal: Terminal
    stop: int
    cells: Mask

    def by_column(self) -> list[tuple[Rows, int]]:
        ahead = np.flatnonzero(self.cells.any(axis=0)).tolist()
        return [(np.flatnonzero(self.cells[:, period]), self.stop + period) for period in ahead]

    def fill(self, data: Floats) -> None:
        for rows, column in self.by_column():
            data[rows, column] = self.terminal.extrapolate(data, rows, slice(column, column + 1)).values[:, 0]

    def passed_on(self, data: Floats, moves: sparse.csr_array) -> sparse.csr_array:
        """`moves` of the flattened data, a column each, with what follows from them past the end."""
        for rows, column in self.by_column():
            slopes = self.terminal.extrapolate(data, rows, slice(column, column + 1)).slopes
            cells, lags = rows * data.shape[1] + column, (*self.terminal.lags, 0)
            weights = [*(slope[:, 0] for slope in slopes), -np.ones(len(rows))]  # its own move is overridden
            places = np.tile(cells, len(lags)), np.concatenate([cells - lag for lag in lags])
            links = sparse.csr_array((np.concatenate(weights), places), shape=(data.size, data.size))
            moves = sparse.csr_array(moves + links @ moves)
        return moves
