"""Kernel source to machine code in memory, by way of LLVM and the disk cache."""

from __future__ import annotations

import hashlib
import json
import logging
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import llvmlite
import llvmlite.binding as llvm

from stackedsolve.native import cache, compiler, expressions, targets

_LOCK = threading.Lock()  # around LLVM, whose context all libraries share
_TOOLCHAIN = [
    Path(__file__).with_name(f"{name}.py") for name in ("compiler", "expressions", "loading", "targets")
]


class Loaded(NamedTuple):
    address: int
    signature: expressions.Signature
    engine: object  # owns the code


def load(files: Sequence[Path], generate: Callable[[], str]) -> dict[str, Loaded]:
    """Each public function by name."""
    with _LOCK:
        llvm.check_jit_execution()  # or LLVM would end the process where memory may not be run
        target = targets.host()
        machine = target.machine()
    identity = hashlib.sha256(f"{llvmlite.__version__} {target}".encode())
    for file in (*files, *_TOOLCHAIN):
        identity.update(file.read_bytes())
    key = identity.hexdigest()[:32]
    content = cache.fetch(key)
    if content is None:
        logging.getLogger("stackedsolve").debug("compiling the solver, which a machine does only once")
        source = generate()
        with _LOCK:
            content = _compile(source, machine)
        cache.keep(key, content)
    header, _, code = content.partition(b"\n")
    with _LOCK:
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return {
            name: Loaded(engine.get_function_address(name), expressions.Signature(*signature), engine)
            for name, signature in json.loads(header).items()
        }


def _compile(source: str, machine: llvm.TargetMachine) -> bytes:
    text, signatures = compiler.translate(source)
    code = machine.emit_object(targets.optimised(text, machine))
    return json.dumps(signatures).encode() + b"\n" + bytes(code)
