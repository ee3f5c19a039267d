"""Series' names, which match in any case, and choosing among them by name or wildcard."""

from __future__ import annotations

import fnmatch
import functools
from collections.abc import Iterable
from typing import Any

from stackedsolve.errors import BankError, InputError, suggestion

Names = str | Iterable[str]

_BANKS_REMEMBERED = 8


def split_names(names: Names) -> list[str]:
    parts = [names] if isinstance(names, str) else names
    return [word for part in parts for word in str(part).replace(",", " ").split()]


def is_wildcard(pattern: str) -> bool:
    return any(character in pattern for character in "*?[")


class NameIndex:
    """Names as they are spelled, with their positions by key: the name in upper case.

    Make one for many look-ups, so that each takes no longer in a larger model.
    """

    def __init__(self, names: Iterable[Any], kind: str = "series") -> None:
        self.names, self.kind = list(names), kind
        self.positions = {str(name).upper(): position for position, name in enumerate(self.names)}

    def __contains__(self, key: str) -> bool:
        return key in self.positions

    def spelling(self, key: str) -> Any:
        return self.names[self.positions[key]]

    def patterns(self, given: Names) -> list[str]:
        """Text is split at blanks and commas, unless it is a name as it stands."""
        parts = [given] if isinstance(given, str) else map(str, given)
        return [word for part in parts for word in ([part] if part.upper() in self else split_names(part))]

    def keys(self, given: Names) -> list[str]:
        """The keys that names or wildcards such as `px*` match."""
        chosen: list[str] = []
        for pattern in self.patterns(given):
            key = pattern.upper()
            if key in self:
                chosen.append(key)
            elif is_wildcard(key) and (matches := fnmatch.filter(self.positions, key)):
                chosen += matches
            else:
                hint = suggestion(pattern, map(str, self.names))
                relation = "matching" if is_wildcard(key) else "named"
                raise InputError(f"There is no {self.kind} {relation} {pattern}.{hint}")
        return list(dict.fromkeys(chosen))

    def one_key(self, name: str) -> str:
        keys = self.keys(name)
        if len(keys) != 1:
            raise InputError(f"Name one series here; {name!r} stands for {len(keys)}.")
        return keys[0]


def select(patterns: Names, available: Iterable[Any], kind: str = "series") -> list[Any]:
    """Those of `available` that names or wildcards match."""
    index = NameIndex(available, kind)
    return [index.spelling(key) for key in index.keys(patterns)]


@functools.lru_cache(_BANKS_REMEMBERED)
def bank_names(names: tuple[Any, ...]) -> NameIndex:
    """The index of a bank's columns. Banks with the same columns share one, so it must not be changed."""
    index = NameIndex(names)
    if len(index.positions) < len(names):
        first = next(name for place, name in enumerate(names) if index.positions[str(name).upper()] != place)
        second = index.spelling(str(first).upper())
        raise BankError(f"The bank has two series named {first} and {second}; names match in any case.")
    return index
