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

from stackedsolve.jacobian import tape
from stackedsolve.native.backend import is_native
from stackedsolve.native.library import Floats, Mask
from stackedsolve.newton import starts, sweep
from stackedsolve.newton.continuation import continue_to_solution
from stackedsolve.newton.iteration import LARGE, MOST_FACTORISATIONS, newton, newton_by_shortcuts
from stackedsolve.newton.problem import Inverse, NotConverged, Root, Run, log
from stackedsolve.newton.program import Program
from stackedsolve.newton.stopping import relative_misses
from stackedsolve.newton.system import System
from stackedsolve.newton.terminal import CONST, DATA, Terminal
from stackedsolve.newton.torn.code import TornCode
from stackedsolve.newton.torn.marching import ONE_LANE, solve_in_turn

# A window that needs more factorisations is better cut shorter; one that needs few can be doubled.
_WINDOW_FACTORISATIONS, _EASY_FACTORISATIONS = 8, 2
_WIDEST_GUESSED_WINDOW = 32  # a trend says little about periods further ahead
_FIRST_LEAD_WINDOW = 4
# Gauss-Seidel sweeps before Newton's method: to leave a domain error, to get near, and to converge.
_FEW_SWEEPS, _SOME_SWEEPS, _MANY_SWEEPS = 3, 30, 300
_SWEEPS_WITH_LEADS = 10  # each passes over the whole horizon
# Random starts: the last values moved by a percent, and these sizes for series that have none.
_NUDGE, _BLIND_SIZES = 0.01, (0.1, 10.0, 1000.0)
_MOST_UNKNOWNS_GUESSED = 10_000  # with leads, random starts for more cost minutes and seldom help
# Continuation that gets this far and then stops has met a fold, where the path of solutions turns back.
# Other starts seldom find a root beyond it, and on a large system they take minutes.
_FOLD_SHARE = 0.5
_FIRST_FACTORISATIONS_WHEN_LARGE = 15  # a lower bound that binds takes about six
_TRIAL_FACTORISATIONS = 4  # from a solution nearby. If that is not enough, a shorter step is cheaper.
FEWEST_TORN = 50  # equations. With fewer, Newton's method takes a millisecond, and is the more careful.
_RUNGS_BEFORE_BLOCKS = 5

Rung = Callable[[], None]


class Unsolved(Exception):
    """Every rung failed. `system` holds the last iterate of `failure`, the one that says most."""

    def __init__(self, failure: NotConverged, system: System, reached: float) -> None:
        super().__init__(failure.reason)
        self.failure, self.system, self.reached = failure, system, reached


class Ladder:
    """Fills the unknown rows of `data` over the horizon with a solution, or raises Unsolved.

    `kept` may hold factors of the whole horizon from another solve. They are taken from the list, so
    that their memory is free for new ones.
    """

    def __init__(
        self,
        program: Program,
        data: Floats,
        horizon: range,
        fixed: Mask | None,
        run: Run,
        kept: list[Inverse],
    ) -> None:
        self.program, self.data, self.fixed, self.run, self.kept = program, data, fixed, run, kept
        self.first, self.end = horizon.start, horizon.stop
        self.given = data[: program.size].copy()
        self.complete = np.asarray(np.isfinite(self.given).all(axis=0))

    def solve(self, terminal: Terminal) -> None:
        torn = self.program.torn if self.fixed is None and self.program.size >= FEWEST_TORN else None
        if is_native():
            tape.KERNELS.load_beside(ONE_LANE if torn else sweep.KERNELS)
        with np.errstate(all="ignore"):
            if len(self.program.led):
                system = self.system(self.first, self.end - self.first, terminal)
                if self.run.is_trial and system.window.size > LARGE:
                    self.climb(system, iter([partial(newton, system, self.run, most=_TRIAL_FACTORISATIONS)]))
                else:
                    self.climb(system, self.lead_rungs(system))
            elif torn is None or not self.solve_torn(torn):
                self.march()

    def solve_torn(self, code: TornCode) -> bool:
        """Says whether it found a root. If not, the data are as they were."""
        system, run = self.system(self.first, self.end - self.first), self.run
        with run.timing("solve"):
            is_solved = solve_in_turn(code, self.data, self.first, system.periods, run)
        with run.timing("check"):
            point = system.measure_data() if is_solved else None
            if point and relative_misses(point, run.tolerance).max() <= run.tolerance:
                run.root = Root(system, system.read(), point)
                return True
        self.data[: self.program.size] = self.given
        return False

    def solve_steady_state(self) -> None:
        """One period whose equations may leave levels free."""
        from stackedsolve.newton.leastsquares import settle

        with np.errstate(all="ignore"):
            system = self.system(self.first, 1)
            guess = self.from_bank(system)

            def from_the_guess(sweeps: int) -> None:
                starts.lay(system, guess)
                starts.relax(system, sweeps=sweeps)
                settle(system, self.run)

            def rungs() -> Iterator[Rung]:
                yield partial(from_the_guess, 0)
                yield partial(self.start_and_solve, system, [guess])
                yield partial(self.start_and_solve, system, [guess], gently=True)
                yield partial(from_the_guess, _SOME_SWEEPS)
                # A guess of 0 is often no guess at all.
                starts.lay(system, np.where(guess == 0, np.nan, guess))
                yield partial(settle, system, self.run)
                yield from self.blind_rungs(system, guess)

            self.climb(system, rungs())

    def first_attempt(self, system: System, most: int = MOST_FACTORISATIONS) -> None:
        """Newton's method, by way of kept or approximate factors if this is the whole horizon."""
        if len(self.program.led) and system.window.size > LARGE:
            most = _FIRST_FACTORISATIONS_WHEN_LARGE
        has_shortcuts = len(self.program.led) and self.run.factors is None
        if (self.kept or has_shortcuts) and system.periods == self.end - self.first:
            newton_by_shortcuts(system, self.run, self.kept, most)
        else:
            newton(system, self.run, most=most)

    def system(self, first: int, periods: int, terminal: Terminal = DATA) -> System:
        return System(self.program, self.data, first, periods, terminal, self.fixed)

    def from_bank(self, system: System) -> Floats:
        return self.given[:, system.first : system.first + system.periods]

    def from_history(self, system: System, *, trend: bool = True) -> Floats:
        return starts.extrapolated(self.data, self.program.size, system.first, system.periods, trend=trend)

    def march(self) -> None:
        run, at, trusted = self.run, self.first, True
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
                    self.first_attempt(system, _WINDOW_FACTORISATIONS)
            except NotConverged:
                width, trusted = 1 if whole else max(1, system.periods // 4), False
                continue
            at += system.periods
            easy = run.factorisations - before <= _EASY_FACTORISATIONS
            width = min(system.periods * (2 if easy else 1), _WIDEST_GUESSED_WINDOW)
            log.debug("solved %d of %d periods", at - self.first, self.end - self.first)
            if not whole:
                run.factors = None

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
            part = system.only((block_of >= done) & (block_of < done + stride))
            before = system.read()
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

    def climb(self, system: System, rungs: Iterator[Rung]) -> None:
        """Try each rung. Of the failures, the first one that got past its start values is reported."""
        telling: NotConverged | None = None
        iterate, reached = system.read(), 0.0
        for rung in rungs:
            try:
                return rung()
            except NotConverged as failure:
                if telling is None or (telling.reason == "undefined" and failure.reason != "undefined"):
                    telling, iterate = failure.with_traceback(None), system.read()
                self.run.factors, reached = None, reached or failure.reached
                if failure.reached >= _FOLD_SHARE and len(iterate) > LARGE:
                    break
        system.write(iterate)
        raise Unsolved(telling or NotConverged("stalled"), system, reached)

    def start_and_solve(
        self, system: System, guesses: list[Floats], *, sweeps: int = 0, gently: bool = False,
        blind: Floats | float = 1.0,
    ) -> None:  # fmt: skip
        starts.lay(system, *guesses, blind=blind)
        if sweeps:
            self.run.used("Gauss-Seidel start")
            starts.relax(system, sweeps=sweeps)
        if gently:
            continue_to_solution(system, self.run)
        else:
            newton(system, self.run)

    def period_rungs(self, system: System) -> Iterator[Rung]:
        yield partial(self.first_attempt, system)
        flat, given = self.from_history(system, trend=False), self.from_bank(system)
        attempt = partial(self.start_and_solve, system)
        yield partial(attempt, [flat, given])
        yield partial(attempt, [flat, given], gently=True)
        for sweeps in (_FEW_SWEEPS, _SOME_SWEEPS, _MANY_SWEEPS):
            yield partial(attempt, [flat, given], sweeps=sweeps)
        yield partial(attempt, [given, flat])
        yield partial(attempt, [given, flat], sweeps=_SOME_SWEEPS)
        yield partial(attempt, [given, flat], sweeps=_FEW_SWEEPS, gently=True)
        yield from self.blind_rungs(system, flat)

    def blind_rungs(self, system: System, flat: Floats) -> Iterator[Rung]:
        """Seeded guesses: near the last values, or of varied size for series that have none."""
        generator = np.random.default_rng(0)
        for sweeps in (0, _FEW_SWEEPS):
            for size in _BLIND_SIZES:
                noise = generator.standard_normal((self.program.size, 1))
                nudged = np.where(flat == 0, _NUDGE * np.abs(noise), flat * (1 + _NUDGE * noise))
                yield partial(
                    self.start_and_solve, system, [nudged], sweeps=sweeps, blind=size * np.exp(noise)
                )

    def from_the_bank_first(self, system: System) -> None:
        given = self.from_bank(system)
        if np.isfinite(given[:, 0]).all():
            starts.lay(system, given)
        else:
            starts.lay(system, given, self.from_history(system, trend=False))
        self.first_attempt(system)

    def lead_rungs(self, system: System) -> Iterator[Rung]:
        given, attempt = self.from_bank(system), partial(self.start_and_solve, system)
        has_values = bool(self.complete[self.first : self.end].all())
        plain = partial(
            self.first_attempt if has_values and not system.tail else self.from_the_bank_first, system
        )
        has_terminal_values = bool(system.tail and np.isfinite(self.terminal_values(system)).all())
        is_ordinary = has_values and not has_terminal_values
        if is_ordinary:  # before any other start is worked out
            yield plain
        bridge = starts.bridged(self.given[:, self.first - 1], self.given[:, self.end], system.periods)
        flat, trend = self.from_history(system, trend=False), self.from_history(system)
        has_two_ends = not system.tail and bool(np.isfinite(bridge[self.program.led]).all())
        across = partial(attempt, [bridge, trend, given], gently=True)
        if has_terminal_values:
            yield partial(self.undamped, plain)
            yield partial(self.by_way_of_data, system)
        elif has_two_ends and not has_values:  # in a growing economy, a flat start is far from the end
            yield partial(self.undamped, plain)
            yield across
        if not is_ordinary:
            yield plain
        if system.terminal.kind in ("growth", "yearly"):
            yield partial(self.by_way_of_const, system, [given, trend])
        if system.tail:  # continuation may drift to a root whose end is far away, which windows keep clear of
            yield partial(self.grow_windows, system)
        if has_values:
            yield partial(attempt, [given], gently=True)
        if has_values and has_two_ends:
            yield across
        if not system.tail:
            yield partial(attempt, [bridge, trend, given])
            yield partial(self.grow_windows, system)
        yield partial(attempt, [trend, given])
        yield partial(self.with_leads_held, system, [given, trend])
        yield partial(attempt, [flat, given], gently=True)
        ahead = np.broadcast_to(self.given[:, self.end, None], given.shape)
        yield partial(attempt, [ahead, flat, given])
        yield partial(attempt, [given, flat], sweeps=_SWEEPS_WITH_LEADS, gently=True)
        if not np.isfinite(flat[self.program.led]).all() or given.size < _MOST_UNKNOWNS_GUESSED:
            yield from self.blind_rungs(system, flat)

    def terminal_values(self, system: System) -> Floats:
        """The bank's, where the leads read them."""
        tape, values = self.program.tape, self.given[:, self.end : self.end + system.tail]
        leads = np.zeros(self.program.size, dtype=int)
        np.maximum.at(leads, tape.entry_columns, tape.entry_shifts)
        return values[np.arange(system.tail) < leads[:, None]]

    def undamped(self, rung: Rung) -> None:
        self.run.may_damp = False
        try:
            rung()
        finally:
            self.run.may_damp = True

    def by_way_of_data(self, system: System) -> None:
        """A free end admits roots in which the economy never returns. A fixed one does not."""
        self.run.used("terminal values first")
        self.run.lost_the_fixed_end = True
        self.kept.clear()  # they are for the system with its tail
        fixed_end = self.system(system.first, system.periods)
        self.data[: self.program.size, self.first :] = self.given[:, self.first :]
        try:
            self.from_the_bank_first(fixed_end)
        except NotConverged:
            self.grow_windows(fixed_end)
        self.run.factors = None
        newton(system, self.run)
        self.run.lost_the_fixed_end = False

    def by_way_of_const(self, system: System, guesses: list[Floats]) -> None:
        self.start_and_solve(self.system(system.first, system.periods, CONST), guesses)
        self.run.factors = None
        newton(system, self.run)

    def grow_windows(self, system: System) -> None:
        """Each window ends on a constant, and starts from the first half of the one before."""
        self.run.used("windows")
        solved = np.empty((self.program.size, 0))
        width = _FIRST_LEAD_WINDOW

        def extended(window: System) -> list[Floats]:
            known = solved.shape[1]
            window.window[:, :known] = solved
            rest = starts.extrapolated(
                window.data, self.program.size, self.first + known, window.periods - known, trend=True
            )
            return [np.concatenate([solved, rest], axis=1), self.from_bank(window)]

        while width < system.periods:
            # On a copy, since a window's tail lies over later periods, which may be fixed or terminal.
            window = System(self.program, self.data.copy(), self.first, width, CONST, self.fixed)
            with contextlib.suppress(NotConverged):
                self.start_and_solve(window, extended(window))
                solved = window.window[:, : width // 2].copy()
            self.run.factors, width = None, width * 3 // 2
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
