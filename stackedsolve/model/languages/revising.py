"""A model's file with other values for some parameters, and every other byte as it was."""

from __future__ import annotations

import re
from collections.abc import Mapping

from stackedsolve.errors import InputError
from stackedsolve.files import exact_encoding, tidy_in_place
from stackedsolve.model.equations import Definition
from stackedsolve.model.languages.grammar import NAME, NUMBER
from stackedsolve.model.languages.source import strip

_VAL = re.compile(rf"(?:\A|(?<=[;$\d.]))\s*\bVAL\s+%?({NAME})\s*=\s*((?:[+-]\s*)?{NUMBER})", re.IGNORECASE)
_DYNARE_COMMENT = re.compile(r"'[^'\r\n]*'|(?://|%)[^\r\n]*|/\*.*?\*/", re.DOTALL)
_LINE_END = re.compile(r"\r\r\n|\r\n|\r|\n")

_Edit = tuple[int, int, str]


def with_other_values(definition: Definition, values: Mapping[str, float]) -> bytes:
    """`values` is by leaf."""
    if definition.content is None:
        raise InputError(f"{definition.source}: the model's text is not at hand. Read it with load_model.")
    encoding = exact_encoding(definition.content)
    text = definition.content.decode(*encoding)
    find = _in_dynare if definition.dialect == "dynare" else _in_frm
    for start, end, new in sorted(find(definition, text, values), reverse=True):
        text = text[:start] + new + text[end:]
    return text.encode(*encoding)


def _in_frm(definition: Definition, text: str, values: Mapping[str, float]) -> list[_Edit]:
    statements = {
        match[1].upper(): match for match in _VAL.finditer(strip(tidy_in_place(text), "gekko").code)
    }
    edits = []
    for leaf, value in values.items():
        if (match := statements.get(leaf[1:].upper())) is None:
            raise _cannot(definition, leaf, value, "its VAL statement was not found")
        if value != definition.parameters[leaf].value:
            edits.append((*match.span(2), repr(value)))
    return edits


def _in_dynare(definition: Definition, text: str, values: Mapping[str, float]) -> list[_Edit]:
    code = _DYNARE_COMMENT.sub(lambda found: " " * len(found[0]), tidy_in_place(text))
    ends = list(_LINE_END.finditer(text))
    starts = [0, *(end.end() for end in ends), len(text)]
    line_end = ends[0][0] if ends else "\n"
    edits = []
    for leaf, value in values.items():
        name, lines = re.escape(leaf[1:]), definition.parameters[leaf].assigned_in
        if not lines:
            declared = re.search(rf"\bparameters\b[^;]*?(?<!\w){name}(?!\w)[^;]*;", code)
            if declared is None:
                raise _cannot(definition, leaf, value, "it is declared in a macro or in another file")
            edits.append((declared.end(), declared.end(), f"{line_end}{leaf[1:]} = {value!r};"))
            continue
        if len(lines) > 1 or not lines[0]:
            raise _cannot(
                definition, leaf, value, "it is assigned more than once, in a block or in another file"
            )
        assignment = re.compile(rf"(?<![\w.}}]){name}\s*=\s*([^;]*[^;\s])\s*;").search(
            code, starts[lines[0] - 1]
        )
        if assignment is None or assignment.start() >= starts[lines[0]]:
            raise _cannot(definition, leaf, value, "it is assigned by a macro")
        edits.append((*assignment.span(1), repr(value)))
    return edits


def _cannot(definition: Definition, leaf: str, value: float, reason: str) -> InputError:
    return InputError(
        f"{definition.source}: the value of {leaf[1:]} cannot be written, since {reason}. Set it to "
        f"{value!r} yourself, or give it with --set."
    )
