"""Spreading solves over an executor, with one compiled model and one baseline for each process.

Every solve starts from the baseline and from the factors at the baseline, never from another
solve's. Results therefore do not depend on the order or on the executor.
"""

from __future__ import annotations

import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from stackedsolve import limits
from stackedsolve.errors import InputError, warn
from stackedsolve.native.threads import thread_count
from stackedsolve.newton.iteration import log
from stackedsolve.newton.lu import SingularError
from stackedsolve.newton.sweep import dense_bytes
from stackedsolve.simulation.layout import KeptFactors
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.solution import Solution
from stackedsolve.simulation.solve import factors_key, prepare
from stackedsolve.simulation.workspace import Workspace

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_IN_FLIGHT, _LARGEST_CHUNK = 32, 8
# In unknowns. A smaller solve is mostly Python, and a larger one uses the cores itself.
_THREADS_PAY = range(25_000, 250_000)
_received: dict[str, Baseline] = {}
_receiving = threading.Lock()


class Baseline:
    def __init__(self, model: Model, solution: Solution, token: str = "") -> None:
        self.model, self.solution, self.token = model, solution, token or uuid.uuid4().hex
        self.space = prepare(model._workspace(solution, solution.start, solution.end), solution.terminal)
        self._factors: dict[int, KeptFactors] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _receive, (self.token, self.model._recipe, self.solution)

    def factors(self, window: Workspace) -> KeptFactors:
        """The baseline's factors for the horizon, or for a later part of it."""
        skipped = self.space.periods - window.periods
        # Only so many later parts are kept; the others are factored by the solve itself.
        if skipped * dense_bytes(window.system().pattern, window.periods) > limits.FACTOR_BYTES // 8:
            return {}
        with self._lock, np.errstate(all="ignore"):
            if skipped not in self._factors:
                system = self.space.copy().after(skipped).system()
                try:
                    self._factors[skipped] = {factors_key(window): system.factor(system.read())[1]}
                except SingularError:
                    self._factors[skipped] = {}
            return dict(self._factors[skipped])


def _receive(token: str, recipe: tuple[Any, ...], solution: Solution) -> Baseline:
    with _receiving:
        if token not in _received:
            _received.clear()
            _received[token] = Baseline(Model(*recipe), solution, token)
        return _received[token]


def _run_chunk(task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    return [task(item) for item in items]


def spread_over_cores(
    task: Callable[[Item], Result], items: Sequence[Item], executor: Executor | None, space: Workspace
) -> Iterator[Result]:
    """`spread`, on threads of our own where there is no executor and they pay."""
    if executor is None and thread_count() > 1 and space.periods * space.layout.program.size in _THREADS_PAY:
        with ThreadPoolExecutor(thread_count()) as threads:
            yield from spread(task, items, threads)
    else:
        yield from spread(task, items, executor)


def spread(
    task: Callable[[Item], Result], items: Sequence[Item], executor: Executor | None
) -> Iterator[Result]:
    """`map(task, items)`, with a bounded number of results waiting. What the executor loses is run here."""
    if executor is not None and not hasattr(executor, "shutdown"):
        raise InputError(
            "The executor must be a concurrent.futures.Executor. For Dask, use client.get_executor()."
        )
    size = 1 if executor is None else int(np.clip(len(items) // _MOST_IN_FLIGHT, 1, _LARGEST_CHUNK))
    waiting: deque[tuple[range, Future[list[Result]] | None]] = deque()
    warned = False

    def collect() -> list[Result]:
        nonlocal warned
        chunk, future = waiting.popleft()
        log.info("solving %d of %d", chunk.start + 1, len(items))
        try:
            if future is not None:
                return future.result()
        except (Exception, CancelledError) as fault:
            if not warned:
                warn(
                    f"The executor lost some work ({type(fault).__name__}), which is run in this "
                    "process instead."
                )
            warned = True
        return _run_chunk(task, items[chunk.start : chunk.stop])

    try:
        for first in range(0, len(items), size):
            try:
                future = executor.submit(_run_chunk, task, items[first : first + size]) if executor else None
            except RuntimeError as fault:  # a broken pool
                future = Future()
                future.set_exception(fault)
            waiting.append((range(first, first + size), future))
            if len(waiting) >= _MOST_IN_FLIGHT:
                yield from collect()
        while waiting:
            yield from collect()
    finally:
        for _, unfinished in waiting:
            if unfinished is not None:
                unfinished.cancel()
