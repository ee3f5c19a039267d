"""Dynare's macro pass, which works on text. Each line that it writes remembers its file and line."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from stackedsolve import limits
from stackedsolve.errors import ModelError, suggestion, warn
from stackedsolve.files import decode, read_bytes
from stackedsolve.model.languages.dynare.macro_values import Macros, Value, as_text, parsed
from stackedsolve.model.languages.grammar import NAME
from stackedsolve.model.languages.source import Place, Source
from stackedsolve.model.languages.trees import ScriptFault

_DIRECTIVE = re.compile(r"\s*@#\s*([A-Za-z]*)(.*)", re.DOTALL)
_CONTINUED = re.compile(r"\\\\\s*(?://.*)?$")
_INSERTION = re.compile(r'@\{((?:"[^"]*"|[^}"])*+)(\}?)')
_DEFINITION = re.compile(rf"\s*({NAME})\s*(?:\(([^()]*)\)\s*)?(?:=(.*)|(?://.*)?)", re.DOTALL)
_OPTIONS_LINE = re.compile(r"\s*//\s*--\+\s*options:(.*)\+--")
_OPTION = re.compile(r'-([DI])((?:"[^"]*"|\[[^\]]*\]|[^\s,])+)')
_CLOSED_BY = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}
_SILENT = ("echo", "echomacrovars", "line")
_DIRECTIVES = (
    *_CLOSED_BY,
    *_SILENT,
    "elseif",
    "else",
    "endif",
    "endfor",
    "define",
    "include",
    "includepath",
    "error",
)


@dataclass
class _Line:
    """Plain text has no directive. A loop or a branch has a body, and a branch may have others after it."""

    place: Place
    directive: str
    text: str
    body: list[_Line] = field(default_factory=list)
    otherwise: list[_Line] = field(default_factory=list)


def expand(text: str, name: str, folder: Path | None, defines: Mapping[str, object]) -> Source:
    """`folder` is where includes are looked for. Text from no file can have none."""
    expansion = _Expansion(folder)
    if options := _OPTIONS_LINE.match(text):
        with _at(Place(name, 1)):
            for letter, value in _OPTION.findall(options[1]):
                expansion.define(value) if letter == "D" else expansion.look_in(value)
    for key, given in defines.items():
        with _at(f"The macro variable {key}"):
            expansion.macros.variables[key] = _given_value(given, expansion.macros)
    expansion.given = {key: expansion.macros.variables[key] for key in defines}
    expansion.run(_nested(text, name), depth=0)
    for key in expansion.given.keys() - expansion.macros.asked:
        warn(f"{name}: the macro variable {key} is never used.{suggestion(key, expansion.macros.asked)}")
    return Source("\n".join(expansion.lines), name, expansion.origins)


def _given_value(given: object, macros: Macros) -> Value:
    """Text is a macro expression, as after -D, unless it is a bare word."""
    if isinstance(given, list | tuple):
        items = [item if isinstance(item, str) else _given_value(item, macros) for item in given]
        return items if isinstance(given, list) else tuple(items)
    if isinstance(given, bool):
        return given
    tree = parsed(str(given))
    is_word = tree.kind == "name" and tree.word not in ("true", "false", *macros.variables)
    return tree.word if is_word else macros.value(tree)  # a shell takes the quotes off a word


@contextmanager
def _at(place: Place | str) -> Iterator[None]:
    try:
        yield
    except ScriptFault as fault:
        raise ModelError(f"{place}: {fault}{'' if str(fault).endswith(('.', '?')) else '.'}") from None


def _lines(text: str, name: str) -> Iterator[_Line]:
    numbered = enumerate(text.split("\n"), 1)
    for number, line in numbered:
        if not (match := _DIRECTIVE.match(line)):
            yield _Line(Place(name, number), "", line)
            continue
        pieces = [match[2]]
        while mark := _CONTINUED.search(pieces[-1]):
            pieces[-1:] = [pieces[-1][: mark.start()], next(numbered, (0, ""))[1]]
        if match[1].lower() not in _DIRECTIVES:
            hint = suggestion(match[1], _DIRECTIVES)
            raise ModelError(f"{name}:{number}: @#{match[1][:40]} is not a macro directive.{hint}")
        yield _Line(Place(name, number), match[1].lower(), " ".join(pieces).strip())


def _nested(text: str, name: str) -> list[_Line]:
    top = _Line(Place(name, 1), "", "")
    opened = [top]
    for line in _lines(text, name):
        inner = opened[-1]
        if line.directive in ("else", "elseif", "endif", "endfor"):
            closing = "endfor" if line.directive == "endfor" else "endif"
            follows_else = line.directive != closing and any(
                b.directive == "else" for b in inner.otherwise[-1:]
            )
            if _CLOSED_BY.get(inner.directive) != closing or follows_else:
                raise ModelError(f"{line.place}: @#{line.directive} has no @#{closing[3:]} to belong to.")
            opened.pop() if line.directive == closing else inner.otherwise.append(line)
            continue
        (inner.otherwise[-1] if inner.otherwise else inner).body.append(line)
        if line.directive in _CLOSED_BY:
            opened.append(line)
    if opened[-1] is not top:
        line = opened[-1]
        raise ModelError(f"{line.place}: this @#{line.directive} has no @#{_CLOSED_BY[line.directive]}.")
    return top.body


class _Expansion:
    def __init__(self, folder: Path | None) -> None:
        self.macros = Macros()
        self.folders = [] if folder is None else [folder]
        self.given: dict[str, Value] = {}
        self.lines: list[str] = []
        self.origins: list[Place] = []
        self.size = 0
        self.included: dict[Path, list[_Line]] = {}

    def run(self, lines: list[_Line], depth: int) -> None:
        for line in lines:
            if not line.directive and "@{" not in line.text:
                self.write(line, line.text)
                continue
            with _at(line.place):
                if depth > limits.SCRIPT_NESTING:
                    raise ScriptFault(
                        "includes, loops and branches are nested deeper than the limit of "
                        f"{limits.SCRIPT_NESTING}"
                    )
                self.obey(line, depth + 1)

    def write(self, line: _Line, text: str) -> None:
        self.size += len(text) + 1
        if self.size > limits.MODEL_BYTES or len(self.lines) > limits.MACRO_STEPS:
            raise ModelError(
                f"{line.place}: the text expands past the limit of {limits.MODEL_BYTES // 2**20} MiB or "
                f"{limits.MACRO_STEPS:,} lines."
            )
        self.lines.append(text)
        self.origins.append(line.place)

    def obey(self, line: _Line, depth: int) -> None:
        macros = self.macros
        macros.spend(1)
        match line.directive:
            case "":
                self.write(line, _INSERTION.sub(self.inserted, line.text))
            case "define":
                self.define(line.text, line.place)
            case "for":
                for _ in macros.turns(parsed(line.text, as_loop=True)):
                    self.run(line.body, depth)
            case "if" | "ifdef" | "ifndef":
                chosen = next((branch for branch in (line, *line.otherwise) if self.holds(branch)), None)
                self.run(chosen.body if chosen else [], depth)
            case "include":
                self.run(self.file(as_text(macros.value(parsed(line.text))), line.place), depth)
            case "includepath":
                self.look_in(as_text(macros.value(parsed(line.text))))
            case "error":
                raise ScriptFault(
                    f"the file stops with @#error: {as_text(macros.value(parsed(line.text)))[:500]}"
                )

    def inserted(self, match: re.Match[str]) -> str:
        try:
            if not match[2]:
                raise ScriptFault("@{ is not closed with } on its line")
            text = as_text(self.macros.value(parsed(match[1])))
        except ScriptFault:
            if match.string.lstrip().startswith(("//", "%")):
                return match[0]
            raise
        self.macros.spend(len(text) // 64)  # one line may insert a long text many times
        return text

    def holds(self, branch: _Line) -> bool:
        with _at(branch.place):
            if branch.directive in ("if", "elseif"):
                return self.macros.is_true(parsed(branch.text))
            if branch.directive == "else":
                return True
            if (name := parsed(branch.text)).kind != "name":
                raise ScriptFault(f"@#{branch.directive} takes a name")
            return self.macros.is_defined(name.word) == (branch.directive == "ifdef")

    def define(self, text: str, place: Place | None = None) -> None:
        if not (match := _DEFINITION.fullmatch(text)):
            raise ScriptFault("a definition has the form name = value")
        name, tree = match[1], parsed(match[3] or "true")
        if match[2] is not None:
            self.macros.functions[name] = (match[2].replace(",", " ").split(), tree)
            return
        value = self.macros.variables[name] = self.macros.value(tree)
        if name not in self.macros.asked and self.given.pop(name, value) != value:
            warn(
                f"{place}: the file defines {name} itself, and as in Dynare that overrides the value given. "
                f"Put the line between @#ifndef {name} and @#endif."
            )

    def look_in(self, folder: str) -> None:
        if self.folders:
            self.folders.append(self.folders[0] / folder.replace("\\", "/"))

    def file(self, name: str, place: Place) -> list[_Line]:
        if not self.folders:
            raise ScriptFault("text cannot include a file; save it, and use load_model")
        # Files written on Windows have its separator.
        paths = (folder / name.replace("\\", "/") for folder in (*self.folders, Path(place.file).parent))
        if (path := next(filter(os.path.isfile, paths), None)) is None:
            raise ScriptFault(f"the included file {name[:200]} is not in {self.folders[0]}")
        if path not in self.included:
            self.included[path] = _nested(decode(read_bytes(path, limits.MODEL_BYTES, ModelError)), str(path))
        return self.included[path]
