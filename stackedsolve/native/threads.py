"""Spreads a kernel over the processor's cores, when the work is large enough to pay for threads."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

# About two milliseconds of arithmetic. Starting a thread costs a tenth of that.
_COST_A_THREAD = 3_000_000
_MOST_THREADS = 8


def thread_count() -> int:
    setting = os.environ.get("STACKEDSOLVE_THREADS", "")
    if setting.isdecimal():
        return max(1, int(setting))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


def run_in_parts(run: Callable[[int, int], None], starts: NDArray[np.integer], cost: int) -> None:
    """Call `run(first, last)` on ranges of items of equal weight. Item k weighs `starts[k+1] - starts[k]`."""
    items = len(starts) - 1
    parts = min(thread_count(), cost // _COST_A_THREAD, items) if cost >= 2 * _COST_A_THREAD else 1
    if parts <= 1:
        return run(0, items)
    inner = np.searchsorted(starts, np.linspace(0, starts[-1], parts + 1)[1:-1])
    own, *others = pairwise([0, *inner.tolist(), items])
    with ThreadPoolExecutor(len(others)) as pool:
        futures = [pool.submit(run, *part) for part in others]
        run(*own)
        for future in futures:
            future.result()


class _OneBlasThread:
    """BLAS threads wait by spinning. On products of a millisecond they gain a third on an idle machine,
    and cost tenfold on a busy one. The setting is the process's, so the last solve to end restores it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._controller: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._controller is None:
                from threadpoolctl import ThreadpoolController

                self._controller = ThreadpoolController()
            if not self._users:
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


ONE_BLAS_THREAD = _OneBlasThread()
