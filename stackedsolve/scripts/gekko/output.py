"""Where a script's text goes: to its caller, or by `pipe` to a file."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from stackedsolve import limits
from stackedsolve.files import decode, read_bytes, write_atomically


class Output:
    """A piped file is written in one step when the pipe ends, so a failure leaves none half done."""

    def __init__(self, show: Callable[[str], object]) -> None:
        self.show, self.is_paused = show, False
        self.path: Path | None = None
        self.lines: list[str] = []

    def say(self, text: str) -> None:
        if self.path is None or self.is_paused:
            self.show(text)
        else:
            self.lines.append(text)

    def pipe_to(self, path: Path, *, append: bool) -> None:
        self.path, self.is_paused = path, False
        if append and path.is_file():
            self.lines = decode(read_bytes(path, limits.BANK_BYTES)).splitlines()

    def finish(self) -> Path | None:
        """Returns the file that was written, if any."""
        path, lines, self.path, self.lines = self.path, self.lines, None, []
        if path is not None:
            write_atomically(path, "".join(line + "\n" for line in lines).encode(errors="replace"))
        return path
