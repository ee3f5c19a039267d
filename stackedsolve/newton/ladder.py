"""The ladder of ways to a solution, climbed without being asked.

The first rung is Newton on the whole horizon. Without leads, a solved period stays solved, so the
next is to march through windows that grow while things go well. With leads, every window starts in
the first period and grows to the whole horizon. Continuation and other start values come last.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from stackedsolve.native.library import Floats
from stackedsolve.newton import starts
from stackedsolve.newton.continuation import continue_to_solution
from stackedsolve.newton.iteration import NotConverged, Reason, Run, log, newton
from stackedsolve.newton.system import Mask, Program, System, Terminal

_WINDOW_FACTORISATIONS = 8
_WIDEST_GUESSED_WINDOW = 32
_FIRST_LEAD_WINDOW = 4
_RANDOM_STARTS = 6
_RUNGS_BEFORE_BLOCKS = 5


class Unsolved(Exception):
    """Every rung failed. `system` holds the last iterate of the failure that says most."""

    def __init__(self, reason: Reason, system: System, reached: float) -> None:
        super().__init__(reason)
        self.reason, self.system, self.reached = reason, system, reached


def solve_path(
    program: Program, data: Floats, first: int, periods: int, terminal: Terminal, fixed: Mask | None, run: Run
) -> None:
    """Fill the unknown rows of `data` over the horizon with a solution, or raise Unsolved."""
    _Ladder(program, data, first, periods, fixed, run).solve(terminal)

    # log(x) = a*log(x) + ... holds at x = 0 only as -inf = -inf. A start value of zero can lead there.
    def collapsed(values: Floats) -> int:
        logged = values[program.in_logs, first - 1 : first + periods]
        return int(((logged == 0) & (logged[:, :1] > 0)).sum())

    if collapsed(data):
        again, residual, run.factors = data.copy(), run.residual, None
        with contextlib.suppress(Unsolved), np.errstate(all="ignore"):
            flat = starts.extrapolated(data, program.size, first, periods, trend=False)
            starts.lay(
                System(program, again, first, periods, terminal, fixed), np.where(flat == 0, np.nan, flat)
            )
            _Ladder(program, again, first, periods, fixed, run).solve(terminal)
            if collapsed(again) < collapsed(data):
                data[:], residual = again, run.residual
        run.residual, run.factors = residual, None


class _Ladder:
    def __init__(
        self, program: Program, data: Floats, first: int, periods: int, fixed: Mask | None, run: Run
    ) -> None:
        self.program, self.data, self.fixed, self.run = program, data, fixed, run
        self.first, self.end = first, first + periods
        self.given = data[: program.size].copy()
        self.complete = np.asarray(np.isfinite(self.given).all(axis=0))

    def solve(self, terminal: Terminal) -> None:
        with np.errstate(all="ignore"):
            self.solve_with_leads(terminal) if len(self.program.led) else self.march()

    def system(self, first: int, periods: int, terminal: Terminal = "data") -> System:
        return System(self.program, self.data, first, periods, terminal, self.fixed)

    def from_bank(self, system: System) -> Floats:
        return self.given[:, system.first : system.first + system.periods]

    def from_history(self, system: System, *, trend: bool = True) -> Floats:
        return starts.extrapolated(self.data, self.program.size, system.first, system.periods, trend=trend)

    def march(self) -> None:
        run, at, trusted, worst = self.run, self.first, True, 0.0
        width = int(np.argmin(np.append(self.complete[at : self.end], False))) or 1
        while at < self.end:
            system = self.system(at, min(width, self.end - at))
            whole = system.periods == self.end - self.first
            if not whole:
                run.factors = None
                run.used("windows")
            if not (at == self.first and trusted and self.complete[at]):
                guesses = self.from_bank(system), self.from_history(system)
                starts.lay(system, *(guesses if trusted else guesses[::-1]))
            before = run.factorisations
            try:
                if system.periods == 1:
                    self.solve_period(system)
                else:
                    newton(system, run, most=_WINDOW_FACTORISATIONS)
            except NotConverged:
                width, trusted = 1 if whole else max(1, system.periods // 4), False
                continue
            at, worst = at + system.periods, max(worst, run.residual)
            easy = run.factorisations - before <= 2
            width = min(system.periods * (2 if easy else 1), _WIDEST_GUESSED_WINDOW)
            log.debug("solved %d of %d periods", at - self.first, self.end - self.first)
            if not whole:
                run.factors = None
        run.residual = worst

    def solve_period(self, system: System) -> None:
        """Block by block is the last resort. If it fails too, it has found the block that is at fault."""
        try:
            return self.climb(system, islice(self.period_rungs(system), _RUNGS_BEFORE_BLOCKS))
        except Unsolved:
            self.run.used("block by block")
        starts.lay(system, self.from_history(system, trend=False), self.from_bank(system))
        block_of, count = system.pattern.block_of, len(system.pattern.block_starts) - 1
        done, stride = 0, max(1, count // 2)
        while done < count:
            part, before = system.only((block_of >= done) & (block_of < done + stride)), system.read()
            self.run.factors = None
            try:
                if stride == 1:
                    self.climb(part, self.period_rungs(part))
                else:
                    newton(part, self.run, most=2 * _WINDOW_FACTORISATIONS)
                done, stride = done + stride, 2 * stride
            except NotConverged:
                system.write(before)
                stride //= 2
        self.run.factors = None
        self.climb(system, self.period_rungs(system))

    def climb(self, system: System, rungs: Iterator[Callable[[], None]]) -> None:
        """Try each rung. Of the failures, the first one that got past its start values is reported."""
        failures: list[tuple[Reason, Floats]] = []
        reached = 0.0
        for rung in rungs:
            try:
                return rung()
            except NotConverged as failure:
                if not failures or (failures[0][0] == "undefined" and failure.reason != "undefined"):
                    failures.insert(0, (failure.reason, system.read()))
                self.run.factors, reached = None, reached or failure.reached
        system.write(failures[0][1])
        raise Unsolved(failures[0][0], system, reached)

    def start_and_solve(
        self, system: System, guesses: list[Floats], *, sweeps: int = 0, gently: bool = False,
        blind: Floats | float = 1.0,
    ) -> None:  # fmt: skip
        starts.lay(system, *guesses, blind=blind)
        if sweeps:
            self.run.used("Gauss-Seidel start")
            starts.relax(system, sweeps=sweeps)
        (continue_to_solution if gently else newton)(system, self.run)

    def period_rungs(self, system: System) -> Iterator[Callable[[], None]]:
        yield partial(newton, system, self.run)
        flat, given = self.from_history(system, trend=False), self.from_bank(system)
        attempt = partial(self.start_and_solve, system)
        yield partial(attempt, [flat, given])
        yield partial(attempt, [flat, given], gently=True)
        for sweeps in (3, 30, 300):
            yield partial(attempt, [flat, given], sweeps=sweeps)
        yield partial(attempt, [given, flat])
        yield partial(attempt, [given, flat], sweeps=30)
        yield partial(attempt, [given, flat], sweeps=3, gently=True)
        yield from self.blind_rungs(system, flat)

    def blind_rungs(self, system: System, flat: Floats) -> Iterator[Callable[[], None]]:
        """Seeded guesses: near the last values, or of varied size for series that have none."""
        generator = np.random.default_rng(0)
        for attempt in range(_RANDOM_STARTS):
            noise = generator.standard_normal((self.program.size, 1))
            nudged = np.where(flat == 0, 0.01 * np.abs(noise), flat * (1 + 0.01 * noise))
            blind = (0.1, 10.0, 1000.0)[attempt % 3] * np.exp(noise)
            yield partial(self.start_and_solve, system, [nudged], sweeps=3 * (attempt >= 3), blind=blind)

    def solve_with_leads(self, terminal: Terminal) -> None:
        system = self.system(self.first, self.end - self.first, terminal)
        self.climb(system, self.lead_rungs(system))

    def lead_rungs(self, system: System) -> Iterator[Callable[[], None]]:
        given, attempt = self.from_bank(system), partial(self.start_and_solve, system)
        has_values = bool(self.complete[self.first : self.end].all())
        if has_values and not system.tail:
            yield partial(newton, system, self.run)
        else:
            guesses = (
                [given] if np.isfinite(given[:, 0]).all() else [given, self.from_history(system, trend=False)]
            )
            yield partial(attempt, guesses)
        flat, trend = self.from_history(system, trend=False), self.from_history(system)
        if system.terminal == "growth":
            yield partial(self.by_way_of_const, system, [given, trend])
        if has_values:
            yield partial(attempt, [given], gently=True)
        if system.terminal == "data":
            bridge = starts.bridged(self.given[:, self.first - 1], self.given[:, self.end], system.periods)
            yield partial(attempt, [bridge, trend, given])
        yield partial(self.grow_windows, system)
        yield partial(attempt, [trend, given])
        yield partial(self.with_leads_held, system, [given, trend])
        yield partial(attempt, [flat, given], gently=True)
        ahead = np.broadcast_to(self.given[:, self.end, None], given.shape)
        yield partial(attempt, [ahead, flat, given])
        yield partial(attempt, [given, flat], sweeps=10, gently=True)
        if not np.isfinite(flat[self.program.led]).all() or given.size < 10_000:
            yield from self.blind_rungs(system, flat)

    def by_way_of_const(self, system: System, guesses: list[Floats]) -> None:
        self.start_and_solve(self.system(system.first, system.periods, "const"), guesses)
        self.run.factors = None
        newton(system, self.run)

    def grow_windows(self, system: System) -> None:
        """Each window ends on a constant, and starts from the first half of the one before."""
        self.run.used("windows")
        solved = np.empty((self.program.size, 0))
        width = _FIRST_LEAD_WINDOW

        def extended(window: System) -> list[Floats]:
            known = solved.shape[1]
            self.data[: self.program.size, self.first : self.first + known] = solved
            rest = starts.extrapolated(
                self.data, self.program.size, self.first + known, window.periods - known, trend=True
            )
            return [np.concatenate([solved, rest], axis=1), self.from_bank(window)]

        while width < system.periods:
            window = self.system(self.first, width, "const")
            with contextlib.suppress(NotConverged):
                self.start_and_solve(window, extended(window))
                solved = window.window[:, : width // 2].copy()
            self.run.factors, width = None, width * 3 // 2
        self.data[: self.program.size, self.end :] = self.given[:, self.end :]
        try:
            self.start_and_solve(system, extended(system))
        except NotConverged:
            if 4 * solved.shape[1] < system.periods:  # a long extrapolation is too wild to continue from
                raise
            self.start_and_solve(system, extended(system), gently=True)

    def with_leads_held(self, system: System, guesses: list[Floats]) -> None:
        """One Fair-Taylor pass as a start: each period alone, with its leads at their guesses."""
        starts.lay(system, *guesses)
        system.write(system.read())
        for at in range(self.first, self.end):
            period = self.system(at, 1)
            self.run.factors = None
            self.start_and_solve(period, [self.from_history(period), period.window.copy()])
        self.run.factors = None
        newton(system, self.run)
