"""A disk cache of compiled kernels. It only ever saves time: any fault in it is a miss."""

from __future__ import annotations

import contextlib
import hashlib
import os
from pathlib import Path

import platformdirs

from stackedsolve.errors import InputError
from stackedsolve.files import write_atomically

_DIGEST_BYTES = 32


def _path(key: str) -> Path:
    folder = os.environ.get("STACKEDSOLVE_CACHE") or platformdirs.user_cache_dir("stackedsolve", False)
    return Path(folder) / f"{key}.kernel"


def _digest(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def fetch(key: str) -> bytes | None:
    try:
        path = _path(key)
        # The content is machine code, so a file that another user put there is not run.
        if hasattr(os, "getuid") and path.stat().st_uid != os.getuid():
            return None
        stored = path.read_bytes()
    except (OSError, RuntimeError):
        return None
    content = stored[_DIGEST_BYTES:]
    return content if stored[:_DIGEST_BYTES] == _digest(key, content) else None


def keep(key: str, content: bytes) -> None:
    with contextlib.suppress(OSError, RuntimeError, InputError):
        _path(key).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_atomically(_path(key), _digest(key, content) + content)
