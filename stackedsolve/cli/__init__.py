"""The command line. A command's module is imported only when it runs, so --help is instant."""

from __future__ import annotations

import contextlib
import gc
import importlib
import os
import sys
from collections.abc import Iterator, Sequence
from types import ModuleType

from stackedsolve.cli.arguments import build_parser
from stackedsolve.cli.console import BAD_INPUT, INTERRUPTED, NO_SOLUTION, Console
from stackedsolve.cli.flags import flag_warnings
from stackedsolve.errors import InputError, SolveError

_BACKEND = "STACKEDSOLVE_BACKEND"


def _imported(module: str, *, owns_the_process: bool) -> ModuleType:
    """Imports make many objects that all stay alive, so the garbage collector is spared searching them."""
    if not owns_the_process:
        return importlib.import_module(module)
    gc.disable()
    try:
        return importlib.import_module(module)
    finally:
        gc.freeze()
        gc.enable()


@contextlib.contextmanager
def _backend(name: str | None) -> Iterator[None]:
    """By way of the environment, which worker processes inherit."""
    before = os.environ.get(_BACKEND, "")
    if name:
        os.environ[_BACKEND] = name
    try:
        yield
    finally:
        if name:
            os.environ[_BACKEND] = before


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 when it is done, 2 for bad input and 3 when no solution was found."""
    options = build_parser().parse(arguments)
    try:
        with Console(as_json=options.json) as console, _backend(getattr(options, "backend", None)):
            for warning in flag_warnings(options):
                console.warn(warning)
            try:
                name = f"stackedsolve.cli.commands.{options.module}"
                module = _imported(name, owns_the_process=arguments is None)
                getattr(module, options.command)(options, console)
            except InputError as fault:
                return console.fail(fault, BAD_INPUT)
            except SolveError as fault:
                return console.fail(fault, NO_SOLUTION)
            except MemoryError:
                return console.fail(
                    InputError("Out of memory. Try a shorter horizon or a sub-model."), BAD_INPUT
                )
            return console.succeed()
    except KeyboardInterrupt:
        print("Interrupted. No file was left half written.", file=sys.stderr)
        return INTERRUPTED
