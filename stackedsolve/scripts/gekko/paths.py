"""Finding the files that a script names. It was probably written on Windows."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

_SEARCHED = {".gcm": ("command", "command1", "command2"), ".frm": ("model",)}
_BANK_FOLDERS = ("bank", "bank1", "bank2")


def path_for(name: str, suffix: str, home: Path, settings: Mapping[str, str]) -> Path:
    """Where a file is written: in the working folder, which is at first the script's own."""
    return _in_any_case(_working(home, settings) / _with_suffix(name, suffix))


def find_file(name: str, suffix: str, home: Path, settings: Mapping[str, str]) -> Path:
    """The first that exists in the working folder or in those of the options. Else the first tried."""
    folders = [settings[f"folder {kind}"] for kind in _SEARCHED.get(suffix, _BANK_FOLDERS)]
    working = _working(home, settings)
    tried = [
        _in_any_case(working / _plain(folder) / _with_suffix(name, suffix))
        for folder in ["", *filter(None, folders)]
    ]
    return next((path for path in tried if os.path.isfile(path)), tried[0])


def _working(home: Path, settings: Mapping[str, str]) -> Path:
    return home / _plain(settings["folder working"])


def _plain(name: str) -> Path:
    return Path(name.replace("\\", "/").replace("\0", " "))


def _with_suffix(name: str, suffix: str) -> Path:
    return _plain(name if _plain(name).suffix else name + suffix)


def _in_any_case(path: Path) -> Path:
    """The file or folder that exists under this name, where names tell case apart."""
    found = Path(path.anchor)
    for part in path.parts[bool(path.anchor) :]:
        if not os.path.exists(found / part) and os.path.isdir(found) and os.access(found, os.R_OK):
            twins = [name for name in os.listdir(found) if name.lower() == part.lower()]
            part = twins[0] if len(twins) == 1 else part
        found /= part
    return found
