"""Compiled kernels as Python functions, and the arrays that they take."""

from __future__ import annotations

import ctypes
import functools
import threading
import typing
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stackedsolve.native import expressions, memory

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int32]
Mask = NDArray[np.bool_]

_C_TYPES = {"int": ctypes.c_int64, "float": ctypes.c_double, "None": None}
_ARRAYS = {"Floats": np.float64, "Singles": np.float32, "Ints": np.int32}
_DTYPES: dict[str, np.dtype] = {name: np.dtype(kind) for name, kind in _ARRAYS.items()}
_SLOT = np.dtype(np.int64)


def ints(values: Any) -> Ints:
    return np.ascontiguousarray(values, dtype=np.int32)


class Kernel:
    """A compiled function. It releases the interpreter lock while it runs."""

    def __init__(self, address: int, signature: expressions.Signature, engine: object) -> None:
        c_arguments = [_C_TYPES.get(kind, ctypes.c_void_p) for kind in signature.arguments]
        self._function = ctypes.CFUNCTYPE(_C_TYPES[signature.result], *c_arguments)(address)  # type: ignore[arg-type]
        self._dtypes = [
            None if kind in _C_TYPES else _DTYPES.get(kind, _SLOT) for kind in signature.arguments
        ]
        self._engine = engine  # owns the code

    def __call__(self, *arguments: Any) -> Any:
        pairs = zip(arguments, self._dtypes, strict=True)
        return self._function(*[value if dtype is None else _address(value, dtype) for value, dtype in pairs])


def pack(record: Any) -> NDArray[np.int64]:
    """A NamedTuple in the form that kernels take. The caller must keep its arrays alive."""
    fields = zip(record, _field_dtypes(record.__class__), strict=True)
    return np.array([v if dtype is None else _address(v, dtype) for v, dtype in fields], _SLOT)


@functools.cache
def _field_dtypes(record: Any) -> list[np.dtype | None]:
    hints = typing.get_type_hints(record).values()
    by_hint = {Floats: _DTYPES["Floats"], Singles: _DTYPES["Singles"], Ints: _DTYPES["Ints"]}
    return [None if hint is int else by_hint[hint] for hint in hints]


def _address(array: np.ndarray, dtype: np.dtype) -> int:
    if array.dtype != dtype or not array.flags.c_contiguous:
        raise TypeError(f"a kernel needs a contiguous {dtype} array")
    if array.flags.writeable and array.size:  # a third of the time, on a call that small solves make often
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    return int(array.ctypes.data)


class Library:
    """The public functions of some kernel source, compiled on first use.

    `files` are all that the source depends on; `generate` runs only when the cache misses.
    """

    def __init__(self, files: Sequence[Path], generate: Callable[[], str]) -> None:
        self._files, self.source = files, generate
        self._kernels: dict[str, Kernel] = {}
        self._lock = threading.Lock()

    @classmethod
    def of(cls, *files: Path) -> Library:
        """Where the source is these files, one after the other."""
        return cls(files, lambda: "\n".join(file.read_text(encoding="utf-8") for file in files))

    def __getitem__(self, name: str) -> Kernel:
        if not self._kernels:
            self.load()
        return self._kernels[name]

    def load(self) -> None:
        with self._lock:
            self._kernels = self._kernels or self._load()

    def load_beside(self, other: Library) -> None:
        """LLVM compiles the other while Python works out this one's source, which may have to import jax."""
        if not self._kernels:
            with ThreadPoolExecutor(1) as helper:
                loading = helper.submit(other.load)
                self.load()
                loading.result()

    def _load(self) -> dict[str, Kernel]:
        from stackedsolve.native import loading  # which a machine may not allow

        memory.reuse_large_blocks()
        loaded = loading.load(self._files, self.source)
        return {name: Kernel(*function) for name, function in loaded.items()}
