"""Whether our own machine code runs the inner loops, or else jax and SciPy do."""

from __future__ import annotations

import functools
import os
from pathlib import Path

from stackedsolve.errors import InputError, warn
from stackedsolve.native.library import Library

_SETTING = "STACKEDSOLVE_BACKEND"
_TRIAL_SOURCE = "def halved(x: float) -> float:\n    return exp(log(x) - log(2.0))\n"


def is_native() -> bool:
    chosen = os.environ.get(_SETTING, "").lower()
    if chosen not in ("", "native", "jax"):
        raise InputError(f"{_SETTING} must be native or jax, not {chosen!r}.")
    if chosen == "native" and (obstacle := _obstacle()):
        raise InputError(f"The native back end cannot be loaded here ({obstacle}). Use the jax back end.")
    return chosen == "native" or (chosen != "jax" and _loads_or_warns())


@functools.cache
def _loads_or_warns() -> bool:
    if obstacle := _obstacle():
        warn(
            f"Our machine code cannot be loaded here ({obstacle}), so jax and SciPy solve instead. The "
            f"answers are the same, but come more slowly. Set {_SETTING}=jax to choose that without this "
            "warning."
        )
    return obstacle is None


@functools.cache
def _obstacle() -> str | None:
    """Why a small kernel does not run, as where a policy blocks LLVM's library or executable memory."""
    try:
        Library([Path(__file__)], lambda: _TRIAL_SOURCE)["halved"](1.0)
    except Exception as fault:  # llvmlite and the system raise many kinds
        return f"{type(fault).__name__}: {str(fault).strip().partition(chr(10))[0][:200]}"
    return None
