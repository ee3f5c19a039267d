"""One solve, from a workspace to a Solution."""

from __future__ import annotations

import time
from collections.abc import Hashable

import numpy as np
import pandas as pd

from stackedsolve import limits
from stackedsolve.banks.frames import Names
from stackedsolve.errors import InputError, SolveError, listing, warn
from stackedsolve.newton.iteration import NotConverged, Run, log
from stackedsolve.newton.ladder import Unsolved, solve_path
from stackedsolve.newton.sweep import dense_bytes
from stackedsolve.simulation.fixing import empty_target_warning, fix_series
from stackedsolve.simulation.goals import GoalSeek
from stackedsolve.simulation.layout import KeptFactors
from stackedsolve.simulation.solution import Solution
from stackedsolve.simulation.terminal import settle_terminal, stale_terminal_warning
from stackedsolve.simulation.workspace import Workspace

_ALREADY_SOLVED = 1e-10


def prepare(space: Workspace, terminal: str | None = None, missing: str = "error") -> Workspace:
    """Settle the terminal condition, and make sure that every input has a value."""
    if missing not in ("error", "zero"):
        raise InputError(f"missing must be 'error' or 'zero', not {missing!r}.")
    settle_terminal(space, terminal)
    lacking = space.missing_inputs()
    if missing == "zero" and lacking.any():
        space.data[lacking] = 0.0
        warn(
            "Missing values count as 0 in "
            f"{listing(map(space.spelling, np.flatnonzero(lacking.any(axis=1))))}."
        )
    else:
        space.require(lacking)
    needed = dense_bytes(space.system().pattern, space.periods)
    if needed > limits.FACTOR_BYTES:
        raise InputError(
            f"{len(space.layout.program.led):,} led series over {space.periods:,} periods need "
            f"{needed / 2**30:.0f} GiB "
            f"for their factors, past the limit of {limits.FACTOR_BYTES // 2**30} GiB."
        )
    return space


def solve_in_place(space: Workspace, run: Run) -> None:
    """Solve a prepared workspace, or raise a SolveError that says why not."""
    try:
        solve_path(
            space.layout.program, space.data, space.first, space.periods, space.terminal, space.fixed, run
        )
    except Unsolved as failure:
        from stackedsolve.simulation.diagnosis import explain  # seldom needed

        raise explain(space, failure) from None


def factors_key(space: Workspace) -> Hashable:
    """Factors serve another solve only if it has the same unknowns."""
    return space.periods, space.terminal, None if space.fixed is None else space.fixed.tobytes()


def solve_keeping_factors(space: Workspace, run: Run, kept: KeptFactors | None = None) -> None:
    """Start from the factors in `kept`, by default the model's own, and leave the last ones there."""
    kept = space.layout.kept_factors if kept is None else kept
    run.factors = kept.pop(factors_key(space), None)
    kept.clear()
    solve_in_place(space, run)
    if run.factors is not None:
        kept[factors_key(space)] = run.factors


def solved(space: Workspace, terminal: str | None) -> Workspace:
    """The workspace at a solution. One that it already holds is left as it is."""
    system = prepare(space, terminal).system()
    with np.errstate(all="ignore"):
        holds = system.measure(system.read()).worst_residual() <= _ALREADY_SOLVED
    if not holds:
        solve_keeping_factors(space, Run())
    return space


def solve_workspace(
    space: Workspace,
    run: Run,
    started: float,
    *,
    terminal: str | None = None,
    fix: pd.DataFrame | Names | None = None,
    goals: pd.DataFrame | None = None,
    means: Names | None = None,
    missing: str = "error",
    kept: KeptFactors | None = None,
) -> Solution:
    with run.timing("pandas in"):
        if fix is not None:
            fix_series(space, fix)
        seek = GoalSeek(space, goals, means) if goals is not None or means else None
        prepare(space, terminal, missing)
    solve_keeping_factors(space, run, kept)
    if seek:
        try:
            seek.solve(run)
        except NotConverged:
            last = space.table(space.system().window.T, range(space.layout.program.size))
            raise SolveError(
                f"No solution meets {seek.describe()}. They may be out of reach.", last_iterate=last
            ) from None
    with run.timing("pandas out"):
        notes = [empty_target_warning(space), stale_terminal_warning(space)]
        space.layout.run_steps(space.data, space.first, space.periods)
        for note in filter(None, [*notes, _undefined_steps_warning(space)]):
            warn(note)
        data = space.to_bank()
    has_leads = bool((space.layout.read_shifts > 0).any())
    solution = Solution(
        data=data,
        start=space.timeline.label(space.first),
        end=space.timeline.label(space.stop - 1),
        iterations=run.iterations,
        factorisations=run.factorisations,
        residual=run.residual,
        terminal=space.terminal if has_leads else None,
        methods=tuple(run.methods),
        steps=tuple(run.history),
        timings={**run.seconds, "total": time.perf_counter() - started},
    )
    log.info("%r", solution)
    return solution


def _undefined_steps_warning(space: Workspace) -> str | None:
    rows = [space.layout.rows[step.name] for step in space.layout.steps if step.role != "reverse"]
    names = [space.spelling(row) for row in rows if not np.isfinite(space.data[row, space.horizon]).all()]
    return f"The Y or T equations for {listing(names)} give no value in some periods." if names else None
