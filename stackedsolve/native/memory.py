"""Lets the C library reuse the memory of large temporary arrays."""

from __future__ import annotations

import numpy as np

_LARGEST_REUSED = 31 * 2**20  # glibc's own cap is 32 MiB


def reuse_large_blocks() -> None:
    """A new page costs ten times as much as filling it, and glibc hands large blocks back to the system.

    It stops doing so for blocks up to the largest that it has seen freed. This one is never touched, so it
    takes no memory, and other C libraries take no notice.
    """
    np.empty(_LARGEST_REUSED, dtype=np.uint8)
