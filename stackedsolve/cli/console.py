"""What a command says: text or one JSON object on standard output, and warnings and progress beside it."""

from __future__ import annotations

import contextlib
import errno
import io
import json
import logging
import math
import os
import shutil
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any, TextIO

from stackedsolve.errors import StackedSolveError, StackedSolveWarning

_QUIET_SECONDS, _REDRAW_SECONDS = 0.7, 0.1
BAD_INPUT, NO_SOLUTION, INTERRUPTED, _CLOSED_PIPE = 2, 3, 130, 141  # exit statuses
# What a write to a pipe that nobody reads gives: on Windows, the second.
_NO_READER = (errno.EPIPE, errno.EINVAL)


class _Progress(logging.Handler):
    """The library's log as one line that redraws itself, once the work has taken a while."""

    def __init__(self) -> None:
        super().__init__()
        self.started, self.shown = time.monotonic(), 0
        self.due, self.task = self.started + _QUIET_SECONDS, ""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.INFO and record.msg != "%r":
            self.task = record.getMessage()
        if (now := time.monotonic()) >= self.due and record.msg != "%r":
            self.due = now + _REDRAW_SECONDS
            self.draw(f"{now - self.started:.0f} s, {self.task or record.getMessage()}")

    def draw(self, text: str) -> None:
        text = text[: shutil.get_terminal_size().columns - 1]
        if text or self.shown:
            print(f"\r{text.ljust(self.shown)}\r", end="", file=sys.stderr, flush=True)
        self.shown = len(text)


class Console:
    def __init__(self, *, as_json: bool) -> None:
        self.as_json = as_json
        self.fields: dict[str, Any] = {}
        self.warnings: list[str] = []
        self._progress = _Progress()
        self._lost_output: OSError | None = None

    def __enter__(self) -> Console:
        self._undo = contextlib.ExitStack()
        if isinstance(sys.stdout, io.TextIOWrapper):  # a Windows pipe cannot hold every letter
            sys.stdout.reconfigure(errors="backslashreplace")
        self._undo.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", StackedSolveWarning)
        warnings.showwarning = lambda message, *_, **__: self.warn(str(message))
        if sys.stderr.isatty():
            self._undo.enter_context(self._showing_progress())
        return self

    def __exit__(self, *_: object) -> None:
        self._undo.close()

    @contextlib.contextmanager
    def _showing_progress(self) -> Iterator[None]:
        log = logging.getLogger("stackedsolve")
        level = log.level
        log.setLevel(logging.DEBUG)
        log.addHandler(self._progress)
        try:
            yield
        finally:
            log.removeHandler(self._progress)
            log.setLevel(level)
            self._progress.draw("")

    def say(self, text: str = "", /, **fields: Any) -> None:
        """The text is for people, and the fields say the same for --json."""
        self.fields |= fields
        if text and not self.as_json:
            self._progress.draw("")
            self._print(text, sys.stdout)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self._progress.draw("")
            self._print(f"warning: {message}", sys.stderr)

    def succeed(self) -> int:
        self._print_json("ok")
        if self._lost_output is None:
            return 0
        if self._lost_output.errno in _NO_READER:
            return _CLOSED_PIPE
        self._print(f"error: {self._lost_output}", sys.stderr)
        return BAD_INPUT

    def fail(self, fault: StackedSolveError, status: int) -> int:
        self._progress.draw("")
        self._print(f"error: {fault}", sys.stderr)
        details = {
            key: getattr(fault, key) for key in ("equation", "period", "breaks") if hasattr(fault, key)
        }
        self.fields["error"] = {"type": type(fault).__name__, "message": str(fault), **details}
        self._print_json("bad input" if status == BAD_INPUT else "no solution")
        return status

    def _print_json(self, status: str) -> None:
        if self.as_json:
            self._print(
                json.dumps(_plain({"status": status, **self.fields, "warnings": self.warnings})), sys.stdout
            )

    def _print(self, text: str, stream: TextIO) -> None:
        """The work goes on when nobody listens, as after `| head`, so that its files are still written."""
        try:
            print(text, file=stream, flush=True)
        except OSError as fault:
            self._lost_output = self._lost_output or fault
            # Python would fail again when it flushes on exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _plain(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
