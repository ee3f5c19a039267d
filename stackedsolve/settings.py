"""Reading the TOML files that users write: scenarios and assumptions."""

from __future__ import annotations

import math
import numbers
import re
import tomllib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from stackedsolve import limits
from stackedsolve.errors import InputError, listing, suggestion
from stackedsolve.files import PathLike, decode, read_bytes

FORMAT = 1
_CURLY_QUOTES = str.maketrans("“”„‘’", '"""\'\'')
_HINTS = (
    (re.compile(r"=\s*-?\d+,\d"), " Write numbers with a decimal point."),
    (re.compile(r"^\s*[^\"'=#]*[*?][^=]*="), ' Put a wildcard in quotes, as in "px*".'),
    (re.compile(r"=\s*(\d+[QqKkMm]\d|[A-Za-z])"), ' Put text and periods such as "2030Q1" in quotes.'),
)


def read_settings(path: PathLike) -> dict[str, Any]:
    text = decode(read_bytes(path, limits.SETTINGS_BYTES))
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:  # word processors curl the quotes
            return tomllib.loads(text.translate(_CURLY_QUOTES))
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply.") from None
    except ValueError as fault:
        number = re.search(r"at line (\d+)", str(fault))
        line = text.split("\n")[int(number[1]) - 1][:200] if number else ""
        hint = next((hint for pattern, hint in _HINTS if pattern.search(line)), "")
        raise InputError(f"{path}: is not valid TOML: {fault}.{hint}\n    {line}".rstrip()) from None


def table(value: Any, where: str, allowed: Collection[str] | None = None) -> dict[str, Any]:
    """A table whose keys are all `allowed`, in any case. Without that list, keys keep their spelling."""
    if not isinstance(value, Mapping):
        raise InputError(f"{where}: expected a table of keys and values, not {value!r:.60}.")
    lowered = {str(key).lower(): item for key, item in value.items()}
    if len(lowered) < len(value):
        raise InputError(f"{where}: a key stands twice; keys match in any case.")
    if allowed is None:
        return {str(key): item for key, item in value.items()}
    for key in lowered:
        if key not in allowed:
            hint = suggestion(key, allowed) or f" The keys are {listing(allowed, 20)}."
            raise InputError(f"{where}: there is no key {key!r}.{hint}")
    return lowered


def check_format(settings: Mapping[str, Any], where: str) -> None:
    if str(settings.get("format", FORMAT)) != str(FORMAT):
        raise InputError(
            f"{where}: has format {settings['format']!r}, and this version reads format {FORMAT}. "
            "Upgrade stackedsolve."
        )


def number(value: Any, where: str) -> float:
    is_number: bool = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not abs(value) < 1e308:
        hint = " Write it without quotes." if isinstance(value, str) else ""
        raise InputError(f"{where}: expected a number, not {value!r:.60}.{hint}")
    return float(value)


def ends_of(ends: Any, where: str) -> tuple[float, float]:
    if isinstance(ends, str) or not isinstance(ends, Sequence) or len(ends) != 2:
        raise InputError(
            f"{where}: expected the lower and the upper, as in [0, 5]. An open end is inf or -inf."
        )
    lower, upper = (
        open_end if end is None or end == open_end else number(end, where)
        for end, open_end in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if lower > upper:
        raise InputError(f"{where}: the lower, {lower:g}, is above the upper, {upper:g}.")
    return lower, upper
