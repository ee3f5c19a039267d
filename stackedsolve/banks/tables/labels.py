"""One name and one description for a series that has several labels."""

from __future__ import annotations

import re
from collections.abc import Sequence

Labels = tuple[str, ...]
_SAYS_CODE = re.compile(r"CODE|KODE|^ISO", re.IGNORECASE)
_LONGEST_LABEL = 200  # longer ones are notes on the source


def joined_names(headings: Sequence[str], labels: Sequence[Labels]) -> list[str]:
    """From the labels that tell the series apart. A code stands for the text that it goes with."""

    def groups(columns: list[int]) -> int:
        return len({tuple(one[column] for column in columns) for one in labels})

    columns: list[int] = []
    for column in range(len(headings)):
        if groups([*columns, column]) > groups(columns):
            columns.append(column)
    codes = [c for c, text in enumerate(headings) if _SAYS_CODE.search(text) and not labels[0][c].isdecimal()]
    columns = [
        next((code for code in codes if groups([code]) == groups([code, column]) == groups([column])), column)
        for column in columns
    ] or (codes or [column for column, text in enumerate(labels[0]) if text] or [0])[-1:]
    full = [" ".join(one[column] for column in columns).strip() for one in labels]
    plain = ["_".join(re.findall(r"\w+", text)) for text in full]
    return plain if all(plain) and len({name.upper() for name in plain}) == len(set(full)) else full


def full_text(labels: Labels) -> str:
    return ", ".join(" ".join(label.split()) for label in labels if 0 < len(label) <= _LONGEST_LABEL)


def filled_down(labels: Sequence[Labels]) -> list[Labels]:
    """An outer label is written only where it changes."""
    found: list[Labels] = []
    for own in labels:
        first = next((column for column, text in enumerate(own) if text), 0)
        found.append((found[-1][:first] if found else own[:first]) + own[first:])
    return found
