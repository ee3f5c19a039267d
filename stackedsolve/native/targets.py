"""LLVM IR to an object file for a processor, and the symbols that such a file may ask its loader for."""

from __future__ import annotations

import ctypes
import sys
from typing import NamedTuple

import llvmlite.binding as llvm

from stackedsolve.native.expressions import C_MATH, C_PREFIX

# LLVM turns some loops into calls of these. The last two it uses on Apple's systems alone.
_MEMORY_ROUTINES = ("memset", "memcpy", "memmove")
_APPLE_ROUTINES = ("bzero", "__bzero", "memset_pattern16")
_OPTIMISATION_LEVEL = 2


class Target(NamedTuple):
    triple: str
    processor: str = ""
    features: str = ""

    def machine(self) -> llvm.TargetMachine:
        target = llvm.Target.from_triple(self.triple)
        relocation = "static" if target.name.startswith("x86") else "default"
        return target.create_target_machine(
            self.processor, self.features, _OPTIMISATION_LEVEL, relocation, "jitdefault", jit=True
        )

    def provided_symbols(self) -> dict[str, str]:
        """For each symbol that the loader resolves, its name in the C library."""
        routines = _MEMORY_ROUTINES + _APPLE_ROUTINES if "apple" in self.triple else _MEMORY_ROUTINES
        return {C_PREFIX + name: name for name in C_MATH} | {name: name for name in routines}


def host() -> Target:
    """This processor, made ready to compile for and to load code on."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    target = Target(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)
    c_library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    for symbol, name in target.provided_symbols().items():
        if hasattr(c_library, name):  # only Intel Macs have __bzero, and only their code calls it
            llvm.add_symbol(symbol, ctypes.cast(getattr(c_library, name), ctypes.c_void_p).value)
    return target


def optimised(text: str, machine: llvm.TargetMachine) -> llvm.ModuleRef:
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=_OPTIMISATION_LEVEL)
    tuning.loop_vectorization = True
    # Unrolling triples the time to compile and gains nothing on loops this short.
    tuning.loop_unrolling = tuning.loop_interleaving = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return module
