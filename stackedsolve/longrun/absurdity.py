"""Where a projection turns absurd, judged by the series' own past and by the inputs' growth.

A correct solution of the equations can still be no economy. These tests are cheap, so that every
projection takes them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stackedsolve.errors import first_lines
from stackedsolve.longrun.extension import Extension
from stackedsolve.model.expression import Ref
from stackedsolve.native.library import Mask
from stackedsolve.simulation.answer import Answer

_MOST_SHOWN = 5
_HISTORY_YEARS = 20
_STEADY = 0.2  # a series whose past never fell below this share of its peak is no balance around zero
_NO_BALANCE = 0.2  # nor is one that is this share of its largest term
_CUMULATED = 0.1  # of a series' first value
_SAME = 1e-6  # relative, between a series' step and its add-factor
_RUNS_AWAY = 3.0  # times, in the second half of the horizon
_SAME_RATE = 1e-3  # a year
_CROWD, _FEWEST_IN_A_CROWD = 90, 30  # the percentile of growth that the fastest large class reaches
_SLOWING = 0.8  # growth that falls below this share from one quarter of the horizon to the next is ending
_LEVEL = 0.5  # a series whose past spans less than this share of its peak had no trend


class Finding(NamedTuple):
    rank: int  # causes come before what they may cause
    column: int
    row: int
    text: str


def absurdities(answer: Answer, extension: Extension) -> list[str]:
    """One line for each finding, worst first."""
    with np.errstate(all="ignore"):
        inspection = _Inspection(answer, extension)
        found = [*inspection.cumulating(), *inspection.shares(), *inspection.signs(), *inspection.runaways()]
    lines: dict[int, str] = {}
    for finding in sorted(found):
        lines.setdefault(finding.row, f"{answer.grid.spelling(finding.row)} {finding.text}.")
    return list(lines.values())


def as_paragraph(title: str, lines: list[str]) -> str:
    return "\n  ".join([title, *first_lines(lines, _MOST_SHOWN)])


class _Inspection:
    def __init__(self, answer: Answer, extension: Extension) -> None:
        self.answer, self.extension, self.grid = answer, extension, answer.grid
        grid, count = self.grid, len(answer.grid.definition.solved)
        self.equations = grid.layout.program.equations
        self.paths = answer.path[:count, grid.first : grid.stop]
        earlier = range(grid.horizon.start - _HISTORY_YEARS * grid.timeline.frequency, grid.horizon.start)
        past = grid.bank.block(grid.bank_columns[:count], earlier)
        self.lowest = np.fmin.reduce(past, axis=1)
        self.highest = np.fmax.reduce(past, axis=1)

    def _since(self, is_wrong: Mask) -> tuple[int, str]:
        """When the last stretch of wrong periods began."""
        column = int(np.flatnonzero(~is_wrong).max(initial=-1)) + 1
        return column, self.grid.timeline.label(self.grid.first + column)

    def cumulating(self) -> list[Finding]:
        """A series that ends by moving exactly as much as its add-factor is."""
        if self.grid.periods < 3:
            return []
        grid, last, before = self.grid, self.paths[:, -1], self.paths[:, -2]
        found = []
        moved = np.abs(last - self.paths[:, 0]) > _CUMULATED * np.abs(self.paths[:, 0])
        for row in np.flatnonzero(moved).tolist():
            equation = self.equations[row]
            steps = np.abs(
                [last[row] - before[row], last[row] / before[row] - 1, np.log(last[row] / before[row])]
            )
            for ref in equation.reads:
                is_add_factor = ref.name == equation.add_factor or (
                    ref.name[0] == "J" and ref.name.endswith(equation.name)
                )
                if (
                    not is_add_factor
                    or ref.name in grid.definition.solved
                    or ref.name in self.extension.named
                ):
                    continue
                value = self.answer.path[grid.layout.rows[ref.name], grid.stop - 1]
                if value and (np.abs(steps / abs(value) - 1) < _SAME).any():
                    text = f"goes from {self.paths[row, 0]:.3g} to {last[row]:.3g} because "
                    text += f'{grid.name(ref.name)} cumulates. Give that the rule "zero"'
                    found.append(Finding(0, 0, row, text))
        return found

    def shares(self) -> list[Finding]:
        """A series is taken for a share if some equation subtracts it from 1."""
        last = self.paths[:, -1]
        rows = np.flatnonzero((self.lowest >= 0) & (self.highest < 1) & ((last > 1) | (last < 0))).tolist()
        if not rows:
            return []
        shares = {
            share.name
            for nodes in (equation.right for equation in self.equations)
            for one, share, operator in zip(nodes, nodes[1:], nodes[2:], strict=False)
            if operator == "sub" and isinstance(share, Ref) and one == 1.0
        }
        found = []
        for row in (row for row in rows if self.equations[row].name in shares):
            column, since = self._since((self.paths[row] > 1) | (self.paths[row] < 0))
            found.append(
                Finding(
                    1, column, row, f"is a share, but leaves 0 to 1 in {since} and ends at {last[row]:.3g}"
                )
            )
        return found

    def signs(self) -> list[Finding]:
        sign = np.sign(self.lowest)
        small, large = np.sort(np.abs([self.lowest, self.highest]), axis=0)
        flips = (
            (sign * self.highest > 0)
            & (small > _STEADY * large)
            & (sign * self.paths[:, -1] < -(_STEADY**2) * large)
        )
        if not flips.any():
            return []
        grid, found = self.grid, []
        sizes = grid.layout.program.tape.derivatives(self.answer.path, grid.first, 1).sizes[0]
        for row in np.flatnonzero(
            flips & (np.abs(self.paths[:, 0]) > _NO_BALANCE * sizes[: len(flips)])
        ).tolist():
            column, since = self._since(sign[row] * self.paths[row] < 0)
            word = "negative" if sign[row] > 0 else "positive"
            found.append(
                Finding(
                    1,
                    column,
                    row,
                    f"turns {word} in {since}, which it never was, and ends at {self.paths[row, -1]:.3g}",
                )
            )
        return found

    def runaways(self) -> list[Finding]:
        """A quotient that grows as no inputs do, or any series that outgrows nearly all the others."""
        grid, frequency = self.grid, self.grid.timeline.frequency
        span = (grid.periods - 1) // (4 * frequency) * frequency
        if not span:
            return []
        early, late = np.diff(np.log(np.abs(self.paths[:, [-1 - 2 * span, -1 - span, -1]]))).T
        gain = early + late
        is_lasting = (
            np.isfinite(gain)
            & (np.abs(self.paths[:, -1]) > np.abs(self.highest))
            & (late > _SLOWING * early)
            & (early > 0)
        )
        # A balance that has just passed zero grows fast, and is small all the same.
        is_lasting &= (self.paths * self.paths[:, [-1]] > 0).all(axis=1) | (late > early)
        was_level = np.abs(self.highest - self.lowest) <= _LEVEL * np.fmax(
            np.abs(self.highest), np.abs(self.lowest)
        )
        rates = np.unique(
            [0.0, *(rule.amount for rule in self.extension.rules.values() if rule.kind == "growth")]
        )
        usual = np.concatenate([np.add.outer(rates, rates).ravel(), np.subtract.outer(rates, rates).ravel()])
        moving = gain[np.isfinite(gain)]
        crowd = max(0.0, np.percentile(moving, _CROWD)) if len(moving) >= _FEWEST_IN_A_CROWD else np.inf
        found, since = [], grid.timeline.label(grid.stop - 1 - 2 * span)
        for row in np.flatnonzero(is_lasting & (gain > np.log(_RUNS_AWAY))).tolist():
            is_quotient = (
                was_level[row]
                and self._is_quotient(row)
                and np.abs(usual - late[row] * frequency / span).min() > _SAME_RATE
            )
            if is_quotient or gain[row] - crowd > np.log(_RUNS_AWAY):
                factor = np.exp(gain[row] - (0.0 if is_quotient else crowd))
                against = "" if is_quotient else " more than the economy"
                found.append(
                    Finding(
                        2,
                        -int(100 * np.log(factor)),
                        row,
                        f"runs away: from {since} it grows {factor:.3g} times{against}",
                    )
                )
        return found

    def _is_quotient(self, row: int) -> bool:
        nodes = self.equations[row].right
        return nodes[-1] == "div" and sum(isinstance(node, Ref) for node in nodes) == 2
