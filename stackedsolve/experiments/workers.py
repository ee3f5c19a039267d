"""Spreading many solves over an executor."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from stackedsolve.errors import InputError, warn
from stackedsolve.native.threads import thread_count
from stackedsolve.newton.problem import log

Item = TypeVar("Item")
Result = TypeVar("Result")

# Enough waiting work to keep workers busy, and little enough that its results take no great memory.
_MOST_IN_FLIGHT, _LARGEST_CHUNK = 32, 8
# In unknowns. A smaller solve is mostly Python, and a larger one uses the cores itself.
THREADS_PAY = range(25_000, 250_000)


def _run_chunk(task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    return [task(item) for item in items]


def spread_over_cores(
    task: Callable[[Item], Result], items: Sequence[Item], executor: Executor | None, *, threads_pay: bool
) -> Iterator[Result]:
    """`spread`, on threads of our own where there is no executor and they pay."""
    if executor is None and thread_count() > 1 and threads_pay:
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
        # In a range, an item may stand for all up to the next.
        done, count = (
            (items[chunk.start], items.stop) if isinstance(items, range) else (chunk.start, len(items))
        )
        log.info("solving %d of %d", done + 1, count)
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
