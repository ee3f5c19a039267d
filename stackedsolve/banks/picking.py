"""Picking and renaming series while a bank is read."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Mapping

import pandas as pd

from stackedsolve.banks.frames import describe, descriptions_of
from stackedsolve.banks.names import NameIndex, Names, texts_of
from stackedsolve.errors import BankError, listing, suggestion
from stackedsolve.model.names import by_key, description_of


def picked(bank: pd.DataFrame, pick: Names | Mapping[str, str], source: str) -> pd.DataFrame:
    """Each is sought among the names, and else among the descriptions. `new=old` also renames it."""
    index, texts = NameIndex(bank.columns), descriptions_of(bank)

    def matches(pattern: str) -> list[str]:
        if key := index.key(pattern):
            return [index.spelling(key)]
        wildcard = pattern.upper().replace("[", "[[]")
        by_name = [name for name in index.names if fnmatch.fnmatchcase(name.upper(), wildcard)]
        return by_name or [
            n for n in index.names if fnmatch.fnmatchcase(description_of(n, texts).upper(), wildcard)
        ]

    chosen: dict[str, str] = {}
    for new, pattern in pick.items() if isinstance(pick, Mapping) else _pairs(pick, index):
        if not (found := matches(str(pattern))):
            hint = suggestion(str(pattern), index.names) or f" It has {listing(index.names)}."
            raise BankError(f"{source}: no name or description matches {pattern}.{hint}")
        if new and len(found) > 1:
            raise BankError(f"{source}: {new} can be only one of {listing(found)}.")
        for old in found:
            twin = next((name for name in chosen if new and name.upper() == str(new).upper()), new or old)
            if chosen.setdefault(str(twin), old) != old:
                raise BankError(f"{source}: two series would be named {twin}.")
    if not chosen:
        raise BankError(f"{source}: no series is picked.")
    result = bank[list(chosen.values())].set_axis(list(chosen), axis=1)
    result.attrs = {}
    described = {
        new: description_of(old, texts) or ("" if new == old else old) for new, old in chosen.items()
    }
    return describe(result, by_key(described))


def _pairs(pick: Names, index: NameIndex) -> list[tuple[str, str]]:
    """A published label may hold commas, so only a comma before `name=` ends one."""
    pairs = []
    for text in texts_of(pick):
        for part in [text] if index.key(text) else re.split(r",\s*(?=\w+\s*=)", text):
            if match := re.fullmatch(r"\s*(\w+)\s*=\s*(.*\S)\s*", part):
                pairs.append((match[1], match[2]))
            else:
                pairs += [
                    ("", one.strip())
                    for one in ([part] if index.key(part) else part.split(","))
                    if one.strip()
                ]
    return pairs
