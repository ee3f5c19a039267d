"""A drafted file's text: rules in groups, with comments."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

_WIDTH = 100
_DESCRIPTION_LENGTH = 70


class Entry(NamedTuple):
    group: str  # the comment that heads it
    name: str
    rule: Any
    note: str = ""
    is_guess: bool = False


def file_text(header: Sequence[str], settings: Mapping[str, Any], entries: Sequence[Entry]) -> str:
    """Groups keep their order. Series with the same rule and no note share a line."""
    lines = [line for paragraph in header for line in _comment(paragraph)]
    lines += [f"{key} = {_value(value)}" for key, value in settings.items() if key not in ("rates", "series")]
    lines += [
        "",
        "[rates]",
        *(f"{_key(key)} = {_value(value)}" for key, value in settings.get("rates", {}).items()),
    ]
    lines += ["", "[series]"]
    for group in dict.fromkeys(entry.group for entry in entries):
        lines += ["", *_comment(group)]
        shared: dict[str, list[str]] = {}
        for entry in (entry for entry in entries if entry.group == group):
            note = "; ".join(
                filter(None, ["GUESS" * entry.is_guess, _one_line(entry.note)[:_DESCRIPTION_LENGTH]])
            )
            if note:
                lines.append(f"{_key(entry.name)} = {_value(entry.rule)}  # {note}")
            else:
                shared.setdefault(_value(entry.rule), []).append(entry.name)
        for rule, names in shared.items():
            rows = textwrap.wrap(
                ", ".join(names),
                max(_WIDTH - len(rule), _WIDTH // 2),
                break_long_words=False,
                break_on_hyphens=False,
            )
            lines += [f"{_key(row.removesuffix(','))} = {rule}" for row in rows]
    return "\n".join(lines) + "\n"


def _one_line(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(_one_line(text), _WIDTH)]


def _key(key: Any) -> str:
    text = str(key)
    return (
        text if text.isascii() and text.replace("_", "").isalnum() else json.dumps(text, ensure_ascii=False)
    )


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    return json.dumps(value.item() if hasattr(value, "item") else value, ensure_ascii=False)
