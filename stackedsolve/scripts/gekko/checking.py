"""What a script cannot run, found before it runs: in it, in the files that it runs, and in its models."""

from __future__ import annotations

import os
from pathlib import Path

from stackedsolve import limits
from stackedsolve.errors import InputError, listing, suggestion
from stackedsolve.files import decode, read_bytes
from stackedsolve.model.equations import Section
from stackedsolve.model.languages.source import MOST_FAULTS, strip
from stackedsolve.scripts.gekko import assigning, banking, preparing, printing
from stackedsolve.scripts.gekko.functions import BUILTINS, wrong_count
from stackedsolve.scripts.gekko.paths import find_file
from stackedsolve.scripts.gekko.reading import Problem, Script, read_script
from stackedsolve.scripts.gekko.settings import DEFAULTS, checked_setting
from stackedsolve.scripts.gekko.statements import COMMANDS
from stackedsolve.scripts.gekko.terms import Statement, literal, walk

_READING = {*banking.SUFFIXES, "cols", "sheet"}
_WRITING = {*banking.SUFFIXES, "cols", "respect", "all"} - {"pcim"}
# These only decorate a chart or a sheet.
_LOOKS = {
    "title", "subtitle", "ytitle", "y2title", "font", "fontsize", "bold", "italic", "grid", "gridstyle",
    "key", "palette", "type", "linewidth", "linecolor", "dashtype", "pointtype", "pointsize", "fillstyle",
    "stack",
    "boxwidth", "boxgap", "ymin", "ymax", "yminhard", "ymaxhard", "yminsoft", "ymaxsoft", "xline", "yline",
    "xlinebefore", "xlineafter", "xzeroaxis", "ymirror", "stamp", "colors",
}  # fmt: skip
_OPTIONS = {
    "assign": assigning.OPTIONS,
    "read": {*_READING, "first", "ref", "merge", "respect"},
    "import": {*_READING, "ref", "all"},
    "open": _READING,
    "write": _WRITING,
    "export": _WRITING,
    "clear": {"first", "ref"},
    "copy": {"respect"},
    "sim": {"fix", "static", "after", "res"},
    "prt": printing.OPTIONS,
    "mulprt": printing.OPTIONS,
    "plot": printing.OPTIONS | _LOOKS,
    "sheet": printing.OPTIONS | _LOOKS,
    "pipe": {"stop", "append", "pause", "continue"},
    "ols": {"constant"},
    "rebase": {"prefix", "index"},
    "tell": {"nocr"},
}
_TAKE_A_PERIOD = {
    "assign", "read", "import", "write", "export", "copy", "sim", "prt", "mulprt", "plot", "sheet", "ols",
    "rebase", "time", "block",
}  # fmt: skip
_WORDS = preparing.METHODS | {"mode": ("sim", "data", "mixed")}
_SAVED_AS = {"plot": (".svg", ".png", ".pdf"), "sheet": (".xlsx",)}
_NOT_IN_A_SECTION = ("sim", "model", "reset", "restart")


def script_in(path: Path) -> Script:
    return read_script(decode(read_bytes(path, limits.SETTINGS_BYTES)), str(path))


def section_script(section: Section, source: str) -> Script:
    script = read_script(section.text, source, section.start, section.end)
    for statement in walk(script.statements):
        if statement.command in _NOT_IN_A_SECTION:
            script.problems.append(
                Problem(statement.place, f"{statement.command} cannot stand in {section.name}.")
            )
    return script


def refuse(problems: list[Problem], heading: str) -> None:
    if problems:
        lines = [f"  {place}: {text}" for place, text in sorted(set(problems))[:MOST_FAULTS]]
        raise InputError("\n".join([heading, *lines]))


def problems_in(
    script: Script, home: Path, settings: dict[str, str], known: set[tuple[str, str]] | None
) -> list[Problem]:
    """`known` are the procedures and functions that are defined already, or None if that cannot be told."""
    survey = _Survey(home, dict(DEFAULTS | settings))
    survey.visit(script, 0)
    survey.is_complete &= known is not None
    defined = (known or set()) | {
        (s.command, s.word) for s in survey.statements if s.command in ("procedure", "function")
    }
    for statement in survey.statements:
        faults = [*_faults_of(statement), *_unknown_routines(statement, defined, survey.is_complete)]
        survey.problems += [Problem(statement.place, fault) for fault in faults]
    return survey.problems


class _Survey:
    def __init__(self, home: Path, settings: dict[str, str]) -> None:
        self.home, self.settings = home, settings
        self.statements: list[Statement] = []
        self.problems: list[Problem] = []
        self.seen: set[str] = set()
        self.is_complete = True  # every file that may run has been read

    def visit(self, script: Script, depth: int) -> None:
        self.problems += script.problems
        for statement in walk(script.statements):
            self.statements.append(statement)
            self.settings |= {key: literal(text) or "" for key, text in statement.settings.items()}
            if statement.command in ("run", "model", "restart", "ini") and depth < limits.SCRIPT_NESTING:
                for inner in self.scripts_of(statement):
                    self.visit(inner, depth + 1)

    def scripts_of(self, statement: Statement) -> list[Script]:
        """A file that is absent now may be written, or never reached."""
        name = literal(statement.file) if statement.file else "gekko.ini"
        path = find_file(
            name or "", ".frm" if statement.command == "model" else ".gcm", self.home, self.settings
        )
        if name is None or not os.path.isfile(path):
            self.is_complete &= statement.command != "run"
            return []
        if os.path.realpath(path) in self.seen:
            return []
        self.seen.add(os.path.realpath(path))
        if statement.command != "model":
            return [script_in(path)]
        sections = strip(decode(read_bytes(path, limits.MODEL_BYTES)), "gekko").sections
        return [section_script(section, str(path)) for section in sections]


def _faults_of(statement: Statement) -> list[str]:
    command, faults = statement.command, []
    what = "an assignment" if command == "assign" else command
    if unknown := [key for key in statement.options if key not in _OPTIONS.get(command, ())]:
        faults.append(f"the option {listing(unknown)} of {what} is not supported.")
    if statement.dates and command not in _TAKE_A_PERIOD:
        faults.append(f"a period for {what} is not supported.")
    if command in _WORDS and statement.word and statement.word not in _WORDS[command]:
        faults.append(f"{command} takes {listing(_WORDS[command])}; {statement.word} is not supported.")
    suffix = Path((literal(statement.file) or "").replace("\0", "")).suffix.lower()
    if command in _SAVED_AS and suffix not in ("", *_SAVED_AS[command]):
        faults.append(f"{command} can be saved as {listing(_SAVED_AS[command])}.")
    try:
        if command == "assign":
            assigning.operation_of(statement)
        for key, text in statement.settings.items():
            if (value := literal(text)) is not None:
                checked_setting(key, value)
    except InputError as fault:
        faults.append(str(fault))
    return faults


def _unknown_routines(statement: Statement, defined: set[tuple[str, str]], is_complete: bool) -> list[str]:
    faults = []
    if statement.command == "call" and is_complete and ("procedure", statement.word) not in defined:
        hint = suggestion(statement.word, [*COMMANDS, *(name for _, name in defined)])
        faults.append(f"{statement.word} is neither a supported statement nor a procedure.{hint}")
    for call in statement.calls:
        if ("function", call.function) in defined:
            continue
        if call.function in BUILTINS:
            faults += filter(None, [wrong_count(call.function, len(call.arguments))])
        elif is_complete:
            faults.append(
                f"the function {call.function} is not supported.{suggestion(call.function, BUILTINS)}"
            )
    return faults
