"""Gekko's options: those that are followed, and those that cannot change a result."""

from __future__ import annotations

from stackedsolve.errors import InputError, listing

_NO, _YES = ("no", "yes"), ("yes", "no")
# The default stands first. A folder may be any text.
_FOLLOWED: dict[str, tuple[str, ...]] = {
    "freq": ("a", "q", "m"),
    "solve forward terminal": ("const", "exo", "growth"),
    "solve forward method": ("fair", "nfair", "stacked"),
    "solve data ignoremissing": _NO,
    "solve static": _NO,
    "series dyn": _NO,
    "series data missing": ("m",),
    "databank search": _YES,
    "databank create auto": _YES,
    "interface csv delimiter": ("semicolon", "comma"),
    "interface csv decimalseparator": ("period", "comma"),
    **{f"folder {name}": ("",) for name in ("working", "bank", "bank1", "bank2", "model")},
    **{f"folder {name}": ("",) for name in ("command", "command1", "command2")},
}
DEFAULTS = {key: values[0] for key, values in _FOLLOWED.items()}
# All that begin so steer only Gekko's iteration, its caches or its screen.
_HARMLESS = (
    "solve method", "solve gauss", "solve newton", "solve data init", "solve data create auto", "solve "
    "failsafe",
    "solve print", "solve forward fair", "solve forward nfair", "solve forward dump",
    "solve forward terminal feed", "model cache", "model infofile", "print width", "print filewidth",
    "print fields", "print split", "plot", "table", "menu", "interface sound", "interface zoom",
    "interface debug", "interface edit", "interface help", "interface errors", "interface suggestions",
    "interface table", "interface clipboard", "sheet engine", "databank trace", "databank file cache",
)  # fmt: skip


def split_setting(words: list[str]) -> tuple[str, int]:
    """An option's name, and the number of words before its value. The = is optional."""
    if "=" in words:
        key, count = " ".join(words[: words.index("=")]), words.index("=") + 1
    else:
        key, count = " ".join(words[:-1]), len(words) - 1
        if " ".join(words[:2]) in _FOLLOWED and words[0] == "folder":
            key, count = " ".join(words[:2]), 2
        elif key not in _FOLLOWED and words[-2:-1] == ["-"]:
            count -= 1
    if key not in _FOLLOWED and not any(f"{key} ".startswith(f"{start} ") for start in _HARMLESS):
        raise ValueError(f"the option '{key[:80]}' is not supported, and might change a result.")
    return key, count


def checked_setting(key: str, value: str) -> str:
    if key not in _FOLLOWED or key.startswith("folder"):
        return value
    if value.lower() not in _FOLLOWED[key]:
        raise InputError(
            f"The option {key} can be {listing(_FOLLOWED[key])}; {value[:40]!r} is not supported."
        )
    return value.lower()
