"""Series' names, which match in any case, and choosing among them by name or wildcard."""

from __future__ import annotations

import fnmatch
import functools
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from stackedsolve.errors import BankError, InputError, suggestion
from stackedsolve.model.names import exact_key, key_among, keys_for, plain_key

Names = str | Iterable[str]

_BANKS_REMEMBERED = 8


def texts_of(given: Names) -> list[str]:
    return [given] if isinstance(given, str) else list(map(str, given))


def checked_texts(given: object, complaint: str) -> tuple[str, ...]:
    """For a setting in which a number would be a mistake, and so is not taken for a name."""
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise InputError(complaint)
    return tuple(texts)


def split_names(names: Names) -> list[str]:
    return [word for text in texts_of(names) for word in text.replace(",", " ").split()]


def is_wildcard(pattern: str) -> bool:
    return any(character in pattern for character in "*?[")


class NameIndex:
    """Names as they are spelled, with their positions by key. See model/names.py.

    Make one for many look-ups, so that each takes no longer in a larger model.
    """

    def __init__(self, names: Iterable[Any], kind: str = "series", keys: Iterable[str] | None = None) -> None:
        """`keys` are given where the names are some of a model's, whose twins may be among the others."""
        self.names, self.kind = list(names), kind
        self.positions = {key: position for position, key in enumerate(keys or keys_for(self.names))}
        self._twins: dict[str, list[str]] = {}
        for key in self.positions:
            if plain_key(key) != key:
                self._twins.setdefault(plain_key(key), []).append(key)

    def position(self, key: str) -> int:
        """Where the series lies that has this key in a model or in another bank, or -1."""
        if key in self.positions:
            return self.positions[key]
        if len(twins := self._twins.get(key, ())) > 1:
            first, second = (self.spelling(twin) for twin in twins[:2])
            raise BankError(f"The bank has two series named {first} and {second}; names match in any case.")
        position = self.positions.get(plain_key(key), -1)
        return position if position >= 0 and exact_key(str(self.names[position])) == key else -1

    def __contains__(self, key: str) -> bool:
        return self.position(key) >= 0

    def spelling(self, key: str) -> Any:
        return self.names[self.position(key)]

    def key(self, name: object) -> str | None:
        """The key of a name in any case, or of a twin as it is spelled."""
        key = key_among(name, self.positions)
        return key if key in self.positions else None

    def patterns(self, given: Names) -> list[str]:
        """Text is split at blanks and commas, unless it is a name as it stands."""
        return [
            word for part in texts_of(given) for word in ([part] if self.key(part) else split_names(part))
        ]

    def keys(self, given: Names) -> list[str]:
        """The keys that names or wildcards such as `px*` match."""
        chosen: list[str] = []
        for pattern in self.patterns(given):
            if key := self.key(pattern):
                chosen.append(key)
            elif is_wildcard(pattern) and (matches := self._matching(pattern.upper())):
                chosen += matches
            else:
                hint = suggestion(pattern, map(str, self.names))
                relation = "matching" if is_wildcard(pattern) else "named"
                raise InputError(f"There is no {self.kind} {relation} {pattern}.{hint}")
        return list(dict.fromkeys(chosen))

    def _matching(self, wildcard: str) -> list[str]:
        return [key for key in self.positions if fnmatch.fnmatchcase(plain_key(key), wildcard)]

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
        repeated = next(name for name, count in Counter(map(str, names)).items() if count > 1)
        raise BankError(f"The bank has two series named {repeated}.")
    return index
