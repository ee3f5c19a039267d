"""Updates that cannot reach the solution, because no equation in force reads what they change."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from stackedsolve.banks.names import is_wildcard
from stackedsolve.errors import listing
from stackedsolve.experiments.translation import Applied
from stackedsolve.native.library import Mask
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.layout import Reader


def idle_updates(answer: Answer, updates: Iterable[Applied]) -> list[str]:
    """A warning for each update that is dropped, wholly or in part."""
    reach, warnings = Reach(answer), []
    for update, changed, known_from in updates:
        if known_from >= answer.grid.horizon.stop:
            warnings.append(f"'{update}' has no effect: it is announced after the horizon.")
        elif reason := reach.why_idle(changed):
            warnings.append(f"'{update}' has no effect: {reason}.")
        elif not is_wildcard(update.series) and (overwritten := reach.overwritten(changed)):
            warnings.append(
                f"'{update}' has no effect on {listing(overwritten)}, where the model computes the series."
            )
    return warnings


class Reach:
    """Changes are given as periods by key."""

    def __init__(self, answer: Answer) -> None:
        self.answer, self.grid, self.layout = answer, answer.grid, answer.grid.layout
        self.step_order = {step.name: position for position, step in enumerate(self.layout.steps)}
        self.computed = {
            *self.grid.definition.solved,
            *(s.name for s in self.layout.steps if s.role != "reverse"),
        }
        later = answer.request.news
        # What is switched later was on in someone's expectations, so it is not ruled out.
        self.switched_later = {
            key for news in later for patch in (*news.changes, *news.fixes) for key in patch.keys
        }
        self.free = {goal.means for goal in answer.request.goals}

    @property
    def targeted(self) -> set[str]:
        """The series that are fixed or have a goal, which may take their values from the bank."""
        known = self.answer.request.all_news
        fixed = {key for news in known for patch in news.fixes for key in patch.keys}
        return fixed | {goal.target.key for news in known for goal in news.goals}

    def why_idle(self, changed: Mapping[str, np.ndarray]) -> str | None:
        if not any(key in self.layout.rows_by_key for key in changed):
            return f"the model does not read {listing(map(self.grid.name, changed))}"
        moved = {key: periods for key, periods in changed.items() if len(periods)}
        if not moved or any(self.reaches(key, periods).any() for key, periods in moved.items()):
            return None
        key = max(moved, key=lambda key: key in self.layout.rows_by_key)
        periods = moved[key]
        name, span = self.grid.name(key), self.grid.spans(periods.tolist())
        if key in self.computed and np.isin(periods, self.grid.horizon).any():
            return f"the model computes {name} in {span}"
        owner = next((e for e in self.grid.definition.solved.values() if e.target == key), None)
        if owner and owner.dummy and np.isin(periods, self.grid.horizon).any():
            return f"{name} counts only where {self.grid.name(owner.dummy)} is 1"
        if (key, range(periods[0], periods[0] + 1)) in self.free:
            return f"{name} is a means in {span}, so the goals decide it"
        return f"no equation that is in force in the horizon reads {name} in {span}"

    def overwritten(self, changed: Mapping[str, np.ndarray]) -> list[str]:
        found = []
        for key, periods in changed.items():
            if key in self.computed:
                lost = periods[np.isin(periods, self.grid.horizon) & ~self.reaches(key, periods)]
                if len(lost):
                    found.append(f"{self.grid.name(key)} in {self.grid.spans(lost.tolist())}")
        return found

    def reaches(self, key: str, periods: np.ndarray) -> Mask:
        read = np.zeros(self.grid.timeline.length, dtype=bool)
        for row in self.layout.rows_by_key.get(key, ()):
            read |= self._columns_read(row)
        columns = periods - self.grid.timeline.first
        inside = (columns >= 0) & (columns < len(read))
        is_free = np.array(
            [(key, range(period, period + 1)) in self.free for period in periods.tolist()], bool
        )
        return inside & read[np.where(inside, columns, 0)] & ~is_free

    def _columns_read(self, row: int) -> Mask:
        grid, stage = self.grid, self.answer.stage
        read = np.zeros(grid.timeline.length, dtype=bool)
        for reader in self.layout.readers.get(row, ()):
            columns = slice(grid.first + reader.shift, grid.stop + reader.shift)
            in_force = self._in_force(reader, row)
            if self._reads_a_result(reader, row):
                in_force = in_force & (np.arange(grid.periods) + reader.shift < 0)
            read[columns] |= in_force
        if row < grid.size:
            read[grid.first : grid.stop if stage.terminal.kind == "data" else None] = False
        elif (carried := stage.carried.cells[row]).any():
            read[grid.stop - max(stage.terminal.lags) : grid.stop] |= read[grid.stop :][carried].any()
            read[grid.stop :] &= ~carried
        return read

    def _reads_a_result(self, reader: Reader, row: int) -> bool:
        """A step finds the results of earlier periods and earlier steps, and not what was given."""
        name, own = self.layout.names[row], self.step_order.get(reader.equation.name)
        return (
            own is not None and name in self.step_order and (reader.shift < 0 or self.step_order[name] < own)
        )

    def _in_force(self, reader: Reader, row: int) -> Mask:
        """The periods in which an equation passes this input on to the solution."""
        grid, equation, fixed = self.grid, reader.equation, self.answer.stage.fixed
        if equation.name in self.step_order:
            return np.full(grid.periods, equation.role != "reverse")
        in_force = np.ones(grid.periods, dtype=bool)
        if not self.switched_later.isdisjoint((equation.name, equation.dummy)):
            return in_force
        if fixed is not None:
            in_force &= ~fixed[self.layout.rows[equation.name], grid.solved_columns]
        name = self.layout.names[row]
        if equation.dummy and name != equation.dummy:
            dummy = self.answer.path[self.layout.rows[equation.dummy], grid.solved_columns]
            if name != equation.target:
                in_force &= dummy != 1
            elif reader.shift == 0:
                in_force &= dummy != 0
        return in_force
