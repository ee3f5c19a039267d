"""A model's equations at one period of some path: their values, elasticities and dimensions."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stackedsolve.jacobian.backends import evaluator
from stackedsolve.longrun.assumptions import Rule
from stackedsolve.longrun.dimensions import Dimensions, Part, Prior, level_terms, speed_of
from stackedsolve.model.equations import Equation
from stackedsolve.model.evaluate import node_values
from stackedsolve.model.expression import Expression, Leaf, Ref
from stackedsolve.native.library import Floats, Mask
from stackedsolve.simulation.grid import Grid

# A rate faster than this a year is a transient or a blip in the data.
_PLAUSIBLE_RATE = 0.15
_AS_SIMULATED = 0.02  # a hundred series that grow alike outweigh one equation that says otherwise
_ADDITIVE = 1e-3  # how near to 1 the slope is of a term that is simply added
_ELSEWHERE = 1.25  # times a series' value
_NUDGE = 1e-4  # small enough for a slope, and far above rounding


class Balance(NamedTuple):
    speeds: Floats  # a year, by row
    misses: Floats  # of each condition; 0 where it is met


class Snapshot:
    """The equations are the system's, with numbers for parameters. Series are numbered by their rows."""

    def __init__(self, grid: Grid, data: Floats, column: int, rules: Mapping[str, Rule]) -> None:
        self.rules = rules
        self.grid, self.column = grid, max(grid.layout.lag, grid.timeline.frequency)
        around = np.arange(column - self.column, column + grid.layout.lead + 1)
        self.data = np.ascontiguousarray(data[:, np.clip(around, 0, data.shape[1] - 1)])
        # A lag or a lead that has no value reads the nearest that has.
        for place in [*range(self.column - 1, -1, -1), *range(self.column + 1, len(around))]:
            nearer = self.data[:, place + 1 if place < self.column else place - 1]
            np.copyto(self.data[:, place], nearer, where=np.isnan(self.data[:, place]))
        self.equations: list[Equation] = [grid.model.bound(e) for e in grid.layout.program.equations]

    def read(self, leaf: Leaf) -> float:
        return float(self.data[self.grid.layout.rows[leaf.name], self.column + leaf.shift])

    @cached_property
    def slopes(self) -> list[dict[Ref, float]]:
        """Of each residual, by every series that it reads."""
        layout = self.grid.layout
        tape = evaluator([equation.residual for equation in self.equations], layout.rows, lambda row: True)
        found = np.nan_to_num(tape.derivatives(self.data, self.column, 1).slopes[0], posinf=0.0, neginf=0.0)
        slopes: list[dict[Ref, float]] = [{} for _ in self.equations]
        entries = zip(
            tape.entry_rows.tolist(), tape.entry_columns.tolist(), tape.entry_shifts.tolist(), strict=True
        )
        for (row, read, shift), slope in zip(entries, found.tolist(), strict=True):
            if slope:
                slopes[row][Ref(layout.names[read], shift)] = slope
        return slopes

    @cached_property
    def elasticities(self) -> list[dict[Ref, float]]:
        return self._elasticities(self.dimensions.logarithmic)

    def _elasticities(self, logarithmic: Mask) -> list[dict[Ref, float]]:
        """Each residual's response to a share of each series, or a unit of a logarithm, beside its largest.

        An explicit equation is taken as log(left) - log(right) where it can be, so that a product of
        growth factors has its unit root whether or not it holds in this period.
        """
        rows, found = self.grid.layout.rows, []
        for equation, slopes in zip(self.equations, self.slopes, strict=True):
            is_log = {ref: bool(logarithmic[rows[ref.name]]) for ref in slopes}
            effects = {ref: slope * (1.0 if is_log[ref] else self.read(ref)) for ref, slope in slopes.items()}
            own = Ref(equation.name)
            if equation.is_explicit and own in effects and not is_log[own]:
                effects[own] -= self.residuals[rows[equation.name]]
            largest = max(map(abs, effects.values()), default=0.0)
            found.append(
                {ref: effect / largest for ref, effect in effects.items() if effect and np.isfinite(largest)}
            )
        return found

    def level_inputs(self, row: int) -> list[int]:
        """The inputs that enter an equation by their level and not only their change, D and Z terms apart."""
        equation, rows = self.equations[row], self.grid.layout.rows
        effects = {ref: slope * (self.read(ref) or 1.0) for ref, slope in self.slopes[row].items()}
        names = level_terms(effects, least=0.0) - {equation.dummy, equation.target}
        return sorted(rows[name] for name in names if rows[name] >= self.grid.size)

    def is_additive(self, row: int, name: str) -> bool:
        """Whether it is simply added. The series is moved first: an index near 1 hides a factor."""
        equation = self.equations[row]
        step = _NUDGE * max(1.0, abs(self.read(Ref(equation.name))))

        def residual(added: float) -> float:
            def read(leaf: Leaf) -> float:
                if leaf == Ref(name):
                    return self.read(leaf) + added
                return self.read(leaf) * (_ELSEWHERE if leaf.name == equation.name else 1.0)

            return node_values(equation.residual, read)[-1]

        with np.errstate(all="ignore"):
            return abs(abs(residual(step) - residual(0.0)) / step - 1) < _ADDITIVE

    def weight(self, row: int, part: Part) -> float:
        """How much a share of a term, or a unit of a logarithm, moves its equation, from 0 to 1."""
        expression, rows = self.equations[row].residual, self.grid.layout.rows
        nudge: Expression = (_NUDGE, "add") if part.is_logarithmic else (1 + _NUDGE, "mul")
        nudged = expression[: part.stop] + nudge + expression[part.stop :]
        effects = [
            abs(slope * (1.0 if self.dimensions.logarithmic[rows[ref.name]] else self.read(ref)))
            for ref, slope in self.slopes[row].items()
        ]
        with np.errstate(all="ignore"):
            moved = abs(node_values(nudged, self.read)[-1] - node_values(expression, self.read)[-1]) / _NUDGE
            return float(np.nan_to_num(np.minimum(1.0, moved / np.float64(max(effects, default=0.0)))))

    def recent_speeds(self, like: Snapshot | None = None) -> Floats:
        """Each row's log rate over the last year, or a logarithm's change. NaN where it has none."""
        frequency = self.grid.timeline.frequency
        now, before = self.data[:, self.column], self.data[:, self.column - frequency]
        with np.errstate(all="ignore"):
            return np.where((like or self).dimensions.logarithmic, now - before, np.log(now / before))

    def balanced_speeds(self) -> Balance:
        """The speeds nearest the recent ones that suit the equations, with the inputs' taken as given."""
        dimensions = self.dimensions
        recent = np.nan_to_num(self.recent_speeds(), posinf=0.0, neginf=0.0)
        is_unknown = np.arange(len(recent)) < self.grid.size
        prior = Prior(
            np.where(is_unknown & (np.abs(recent) > _PLAUSIBLE_RATE), 0.0, recent),
            np.where(is_unknown, _AS_SIMULATED, np.inf),
        )
        # An equation in growth rates holds on this path, whatever constants it has.
        wanted = np.array([0.0 if one.first else speed_of(one.form, recent) for one in dimensions.conditions])
        return Balance(*dimensions.speeds(prior, wanted))

    @cached_property
    def residuals(self) -> Floats:
        return self.grid.layout.program.tape.values(self.data, self.column, 1)[0]

    @cached_property
    def dimensions(self) -> Dimensions:
        rows = self.grid.layout.rows
        known = {
            key: rule.kind == "change"
            for key, rule in self.rules.items()
            if key in rows and rule.amount and rule.kind in ("growth", "change")
        }
        with np.errstate(all="ignore"):
            found = Dimensions(self.equations, self.grid.layout.rows, self.read, known)
            found.add_growth_equations(self._elasticities(found.logarithmic))
        return found
