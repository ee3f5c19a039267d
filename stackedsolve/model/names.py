"""The keys by which series are known.

Names match in any case, so a key is the name in upper case. But a language may tell `c` from `C`. Such
twins get exact keys, which also say which letters are capitals, and match only as they are spelled.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable, Mapping

_MARK = "\x1f"  # no name holds it


def exact_key(name: str) -> str:
    capitals = "".join("1" if letter.isupper() else "0" for letter in name)
    return name.upper() + _MARK + capitals


def plain_key(key: str) -> str:
    return key.partition(_MARK)[0]


def keys_for(names: Iterable[object]) -> list[str]:
    """The key of each name, among these."""
    spelled = [str(name) for name in names]
    keys = [name.upper() for name in spelled]
    if len(set(keys)) == len(keys):
        return keys
    spellings = Counter(name.upper() for name in set(spelled))
    return [exact_key(name) if spellings[key] > 1 else key for name, key in zip(spelled, keys, strict=True)]


def key_among(name: object, keys: Container[str]) -> str:
    """The key that a name has where these keys are in use."""
    plain = str(name).upper()
    if plain in keys:
        return plain
    exact = exact_key(str(name))
    return exact if exact in keys else plain


def description_of(name: object, descriptions: Mapping[str, str]) -> str:
    return descriptions.get(key_among(name, descriptions), "")


def by_key(texts: Mapping[str, str]) -> dict[str, str]:
    return dict(zip(keys_for(texts), texts.values(), strict=True))
