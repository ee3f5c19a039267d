"""Model text before it is parsed: sections, comments, the dialect, and positions for messages.

Whatever is cut out is replaced by blanks, so that offsets still point into the user's file.
"""

from __future__ import annotations

import bisect
import re
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from stackedsolve import limits
from stackedsolve.errors import ModelError
from stackedsolve.model.equations import Section

Dialect = Literal["gekko", "modelflow"]

MOST_FAULTS = 100
_SECTION = re.compile(r"^[ \t]*(VARLIST|RUNBEFORE|RUNAFTER)[ \t]*[$;]", re.IGNORECASE | re.MULTILINE)
_COMMENT_START = {
    "gekko": re.compile(r"//|\(\)|/\*"),
    # Elsewhere on a line, // is Python's floor division.
    "modelflow": re.compile(r"£|!(?!=)|^[ \t]*(?://|\(\))", re.MULTILINE),
}
_BLOCK_COMMENT_MARK = re.compile(r"/\*|\*/")
_BLOCK_NAME = re.compile(r"###([^#]+)###")
_METADATA = re.compile(r"(?://|\(\))\s*(Info|Date|Freq|Signature): (.*)", re.IGNORECASE)
_ANY_LINE_COMMENT = re.compile(r"(?://|\(\)|£).*")
_GEKKO_ONLY = re.compile(r"[;\[^]|\bFRML\s+_", re.IGNORECASE)
_MODELFLOW_ONLY = re.compile(
    r"[<>]|[=!]=|___RES\b|\b(?:RECODE|FLOAT|SQRT|TANH|ERF|LOGIT\w*|NORM\.?CDF|NORM\.PPF)\s*\((?![+-]\d+\))",
    re.IGNORECASE,
)


class SyntaxFault(Exception):
    """One fault in the text. The reader collects them into a ModelError."""

    def __init__(self, message: str, offset: int) -> None:
        super().__init__(message)
        self.offset = offset


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


@dataclass
class Source:
    """A model's text, with its name for messages. After a macro pass, `origins` has each line's place."""

    text: str
    name: str
    origins: list[Place] | None = None
    _line_starts: list[int] = field(init=False)

    def __post_init__(self) -> None:
        self._line_starts = [0, *(match.end() for match in re.finditer("\n", self.text))]

    def line(self, offset: int) -> int:
        return bisect.bisect_right(self._line_starts, offset)

    def place(self, offset: int) -> Place:
        number = self.line(offset)
        return self.origins[min(number, len(self.origins)) - 1] if self.origins else Place(self.name, number)

    def describe(self, fault: SyntaxFault) -> str:
        """The fault with its file and line, and a caret under the place."""
        number = self.line(fault.offset)
        start = self._line_starts[number - 1]
        left = max(start, fault.offset - 60)
        shown = self.text[left : fault.offset + 40].split("\n")[0]
        shown = "".join(character if character.isprintable() else " " for character in shown)
        place = f"{self.place(fault.offset)}:{fault.offset - start + 1}"
        return f"{place}: {fault}\n    {shown}\n    {' ' * (fault.offset - left)}^"


def check_nodes(source: str, nodes: int) -> None:
    if nodes > limits.MODEL_NODES:
        raise ModelError(f"{source}: expands past the limit of {limits.MODEL_NODES:,} terms.")


def fault_report(source: Source, faults: list[SyntaxFault]) -> str:
    """Every fault, in the order of the text."""
    ordered = sorted(faults, key=lambda fault: fault.offset)
    lines = [source.describe(fault) for fault in ordered[:MOST_FAULTS]]
    if len(faults) > MOST_FAULTS:
        lines.append(f"Stopped after {MOST_FAULTS} errors.")
    elif len(faults) > 1:
        lines.append(f"{len(faults)} errors in all.")
    return "\n".join(lines)


@dataclass
class Stripped:
    """The statements alone, and what the sections and comments held."""

    code: str
    dialect: Dialect
    descriptions: dict[str, str] = field(default_factory=dict)
    metadata: dict[str, str] = field(default_factory=dict)
    blocks: list[tuple[int, str]] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    faults: list[SyntaxFault] = field(default_factory=list)


def strip(text: str, dialect: Dialect | None) -> Stripped:
    sections = list(_SECTION.finditer(text))
    code = text[: sections[0].start()] if sections else text
    result = Stripped(code, dialect or detect_dialect(code))
    ends = [*(section.start() for section in sections[1:]), len(text)]
    for section, end in zip(sections, ends, strict=False):
        body = text[section.end() : end]
        if section[1].upper() == "VARLIST":
            result.descriptions |= parse_varlist(body)
            if lost := re.search(r"^[ \t]*(FRML)\s+\S+\s+\S+[ \t]*=", body, re.IGNORECASE | re.MULTILINE):
                message = "an equation stands inside the VARLIST section. Move it above VARLIST."
                result.faults.append(SyntaxFault(message, section.end() + lost.start(1)))
        else:
            result.sections.append(Section(section[1].upper(), text, section.end(), end))
    _blank_comments(result)
    return result


def detect_dialect(text: str) -> Dialect:
    """Tags mark ModelFlow. Without them, syntax that only one dialect has decides; else Gekko."""
    as_gekko = Stripped(text, "gekko")
    _blank_comments(as_gekko)
    code = _ANY_LINE_COMMENT.sub("", as_gekko.code)
    if re.search(r"\bFRML\s*<", code, re.IGNORECASE):
        return "modelflow"
    if _GEKKO_ONLY.search(code):
        return "gekko"
    return "modelflow" if "£" in as_gekko.code or _MODELFLOW_ONLY.search(code) else "gekko"


def parse_varlist(text: str) -> dict[str, str]:
    """Descriptions by upper-case name. An entry is a name line, a description and more, up to `---`."""
    descriptions = {}
    for entry in re.split(r"^[ \t]*---.*$", text, flags=re.MULTILINE):
        lines = [line.strip() for line in entry.strip().split("\n")]
        if len(lines) > 1 and lines[1]:
            descriptions[lines[0].split()[0].upper()] = lines[1]
    return descriptions


def _blank_comments(result: Stripped) -> None:
    code, pieces, position = result.code, [], 0
    while found := _COMMENT_START[result.dialect].search(code, position):
        start = found.start()
        if found[0] == "/*":
            end = _block_comment_end(code, start)
            if end is None:
                result.faults.append(SyntaxFault("this comment is never closed with */.", start))
                end = len(code)
        else:
            end = code.find("\n", start)
            end = len(code) if end < 0 else end
            if block := _BLOCK_NAME.search(code, start, end):
                result.blocks.append((start, block[1].strip()))
            elif entry := _METADATA.match(code, start, end):
                result.metadata[entry[1].capitalize()] = entry[2].strip()
        pieces += [code[position:start], " " * (end - start)]
        position = end
    result.code = "".join(pieces) + code[position:]


def _block_comment_end(code: str, start: int) -> int | None:
    depth = 0
    for mark in _BLOCK_COMMENT_MARK.finditer(code, start):
        depth += 1 if mark[0] == "/*" else -1
        if depth == 0:
            return mark.end()
    return None
