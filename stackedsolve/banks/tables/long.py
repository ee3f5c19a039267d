"""Long tables, in which a row is one observation, and other columns say of which series."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

from stackedsolve.banks.tables.cells import MISSING
from stackedsolve.banks.tables.labels import Labels, full_text, joined_names
from stackedsolve.banks.tables.sheet import Row, holds_text, is_numeric

_VALUE_HEADINGS = {"VALUE", "VALUES", "OBS_VALUE", "OBSVALUE", "INDHOLD", "VÆRDI"}
_ABOUT_ONE_VALUE = re.compile(r"FLAG|STATUS|FOOTNOTE|^NOTES?$|COMMENT|UPDATE", re.IGNORECASE)


class Long(NamedTuple):
    keys: list[int]  # columns
    values: list[int]


def long_form(
    header: Row, body: list[Row], columns: list[int], periods: list[str], *, may_repeat: bool
) -> Long | None:
    """None for an ordinary table. With `may_repeat`, the user has said that periods are repeated."""
    repeats = sum(count > 1 for count in Counter(periods).values())
    named = [column for column in columns if header.text(column).upper() in _VALUE_HEADINGS][:1]
    if not repeats and not named:
        return None
    usable = [column for column in columns if not _ABOUT_ONE_VALUE.search(header.text(column))]
    filled = [c for c in usable if c not in named and all(row.text(c) for row in body)]
    keys = [column for column in filled if _holds_labels(column, body)]
    if not repeats:  # only a label that changes can then show that it is long
        keys = [c for c in keys if c < named[0] and 1 < len({row.text(c) for row in body}) < len(body)]
        others = [
            c
            for c in columns
            if c not in named and not holds_text(c, body) and any(row.text(c) for row in body)
        ]
        return Long(keys, named) if keys and not others else None

    def is_unique(chosen: list[int]) -> bool:
        return len(
            {(period, *map(row.text, chosen)) for period, row in zip(periods, body, strict=True)}
        ) == len(body)

    codes = [c for c in filled if c not in keys and all(row.text(c).isdecimal() for row in body)]
    codes = [c for c in codes if 2 * len({row.text(c) for row in body}) <= len(body)]
    if named:
        before = [c for c in usable if c < named[0] and (c in keys or c in codes or holds_text(c, body))]
        tries = [before, keys, sorted(keys + codes)]
    else:
        tries = [keys, *([] if may_repeat or repeats < 2 else [sorted([*keys, code]) for code in codes[:1]])]
    chosen = next((one for one in tries if one and is_unique(one)), None)
    if (
        chosen is None
        and any(len({row.text(c) for row in body}) > 1 for c in keys)
        and (named or repeats > 1)
    ):
        chosen = keys  # and the repeats are named later
    if chosen is None:
        return None
    values = named or [c for c in usable if c not in chosen and not holds_text(c, body)]
    return Long(chosen, values) if values else None


def lacks_its_labels(header: Row, columns: list[int], periods: list[str]) -> bool:
    """Whether a table looks long without being readable so. Keeping one row a period would mix series."""
    repeats = sum(count > 1 for count in Counter(periods).values())
    return repeats > 1 and any(header.text(column).upper() in _VALUE_HEADINGS for column in columns)


def _holds_labels(column: int, body: list[Row]) -> bool:
    texts = {row.text(column) for row in body}
    return 2 * sum(not is_numeric(text) and text.upper() not in MISSING for text in texts) >= len(texts)


def series_of(header: Row, body: list[Row], form: Long) -> tuple[list[int], list[str], list[str]]:
    """Each row's group, and a name and a description for each group and value column."""
    groups: dict[Labels, int] = {}
    members = [groups.setdefault(tuple(map(row.text, form.keys)), len(groups)) for row in body]
    headings = [header.text(column) for column in form.keys]
    labels = list(groups)
    names = joined_names(headings, labels)
    if len(form.values) == 1 and not any(name.isdecimal() for name in names):
        return members, names, list(map(full_text, labels))
    parts = [header.text(column) for column in form.values]
    return (
        members,
        [f"{part}_{name}" for name in names for part in parts],
        [full_text((part, *one)) for one in labels for part in parts],
    )
