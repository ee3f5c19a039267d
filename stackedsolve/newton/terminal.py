"""The terminal conditions, and how they carry series that are not solved for past the end."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stackedsolve.native.library import Floats, Mask

Terminal = Literal["data", "const", "growth"]

# A series that grows tenfold in a period is passing near zero, and has no growth rate.
_LARGEST_GROWTH_FACTOR = 10.0


class Extrapolation(NamedTuple):
    """`next = factor * last`, with its slopes by the last value and by the one before."""

    factor: Floats
    by_last: Floats
    by_earlier: Floats


def extrapolation(terminal: Terminal, last: Floats, earlier: Floats) -> Extrapolation:
    """Under growth the factor is `last/earlier`, where that is a growth rate at all. Else it is 1."""
    with np.errstate(all="ignore"):
        ratio = last / earlier
        growing = (ratio > 0) & (ratio < _LARGEST_GROWTH_FACTOR) & (terminal == "growth")
    factor = np.where(growing, ratio, 1.0)
    return Extrapolation(factor, np.where(growing, 2 * factor, 1.0), np.where(growing, -(factor**2), 0.0))


class Carried(NamedTuple):
    """Cells past the end that follow from the two before them. `cells` is (row, period from `stop`)."""

    terminal: Terminal
    stop: int
    cells: Mask

    def by_column(self) -> list[tuple[NDArray[np.intp], int]]:
        ahead = np.flatnonzero(self.cells.any(axis=0)).tolist()
        return [(np.flatnonzero(self.cells[:, period]), self.stop + period) for period in ahead]

    def fill(self, data: Floats) -> None:
        for rows, column in self.by_column():
            last = data[rows, column - 1]
            data[rows, column] = last * extrapolation(self.terminal, last, data[rows, column - 2]).factor

    def passed_on(self, data: Floats, moves: sparse.csr_array) -> sparse.csr_array:
        """`moves` of the flattened data, a column each, with what follows from them past the end."""
        for rows, column in self.by_column():
            slopes = extrapolation(self.terminal, data[rows, column - 1], data[rows, column - 2])
            cells = rows * data.shape[1] + column
            links = sparse.csr_array(
                (
                    np.concatenate([slopes.by_last, slopes.by_earlier, -np.ones(len(rows))]),
                    (np.tile(cells, 3), np.concatenate([cells - 1, cells - 2, cells])),
                ),
                shape=(data.size, data.size),
            )
            moves = sparse.csr_array(moves + links @ moves)  # a carried cell's own move is overridden
        return moves
