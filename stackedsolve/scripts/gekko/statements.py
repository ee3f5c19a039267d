"""The form of each statement."""

from __future__ import annotations

import re
from collections.abc import Callable

from stackedsolve.model.expression import Expression
from stackedsolve.model.languages.source import Place
from stackedsolve.scripts.gekko.expressions import ExpressionReader
from stackedsolve.scripts.gekko.settings import split_setting
from stackedsolve.scripts.gekko.terms import Binding, Shown, Statement, Text, Variable, lone

OPERATORS = ("=", "+=", "-=", "*=", "/=", "^=", "%=", "#=")
_KINDS = ("series", "val", "date", "string", "list", "matrix", "var", "name")
_SHORT = {"p": "prt", "pri": "prt", "print": "prt", "ser": "series", "exit": "stop"}
_STARTS_PROGRAMS = {"sys", "r_run", "r_file", "r_export", "python_run", "edit", "xedit", "x12a", "download"}
_UNSUPPORTED = {
    "accept", "analyze", "compare", "count", "cut", "decomp", "disp", "doc", "find", "findmissingdata",
    "goto", "hdg", "help", "index", "itershow", "library", "lock", "map", "mem", "menu", "predict", "sign",
    "table",
    "target", "timefilter", "translate", "truncate", "unlock", "unswap", "clip",
}  # fmt: skip
_CLOSING = {"(": ")", "[": "]", "<": ">"}


class StatementReader(ExpressionReader):
    """Reads one statement. The reader of the file puts those of a block into its body."""

    def __init__(self, code: str, start: int, end: int, place: Place) -> None:
        super().__init__(code, start, end)
        self.found = Statement("assign", place, calls=self.calls)

    def read(self) -> Statement:
        first = _SHORT.get(self.token.lower(), self.token.lower())
        if self.is_at_assignment():
            self.assignment()
        elif first in _KINDS:
            self.at, self.found.kind = 1, first
            self.assignment()
        elif first in _FORMS:
            self.at, self.found.command = 1, first
            _FORMS[first](self)
        elif first in _STARTS_PROGRAMS:
            self.fail(f"{first} starts a program or reaches the network, which a script may not do.")
        else:
            self.procedure_call(first)
        if self.token:
            self.unexpected("the end of the statement")
        return self.found

    def is_at_assignment(self) -> bool:
        """Whether a name, with any brackets, is followed by an operator. So `p` may name a series."""
        at = 1
        while closing := _CLOSING.get(opening := self.tokens[at]):
            depth = 0
            while self.tokens[at]:
                if self.tokens[at] == ">=" and opening == "<":
                    return True
                depth += (self.tokens[at] == opening) - (self.tokens[at] == closing)
                at += 1
                if not depth:
                    break
        return self.tokens[at] in (*OPERATORS, "$") or not self.token.isidentifier()

    # Parts that statements share

    def options(self) -> None:
        """`<2026 2030 word key=value>`, if it is there."""
        if self.take("<>") or not self.take("<"):
            return
        is_word = self.token.isidentifier() and self.tokens[self.at + 1] != "("
        if not is_word and self.token not in (">", ">="):
            self.found.dates = self.dates_before_the_bracket()
        while not self.take(">"):
            if self.token == ">=":
                self.tokens[self.at] = "="
                return
            key = self.word()
            self.found.options[key] = self.term() if self.take("=") else ()
            self.take(",")

    def dates_before_the_bracket(self) -> tuple[Expression, Expression]:
        start = self.term()
        if self.token in (">", ">="):
            self.fail("a period needs its start and its end, as in <2026 2026>.")
        return start, self.term()

    def raw_text(self, stop: int | None = None) -> Text:
        """A string, or all up to the token `stop`, as a file's name is written."""
        stop = len(self.spans) if stop is None else stop
        if self.at >= stop:
            self.unexpected("a name")
        if self.at + 1 == stop and self.is_at_string:
            return self.string()
        if self.at + 1 == stop and self.token[0] == "%":
            return Text(self.token, (self.value(),))
        start, end = self.offset(self.at), self.spans[stop - 1][1]
        if "\n" in self.code[start:end]:
            self.fail("the name runs over several lines. Is a ; missing?")
        self.at = stop
        return Text(self.code[start:end], self.pieces(start, end))

    def position_of(self, *tokens: str) -> int | None:
        """Where these tokens next follow each other."""
        places = range(self.at, len(self.spans))
        wanted = list(tokens)
        return next(
            (at for at in places if [t.lower() for t in self.tokens[at : at + len(tokens)]] == wanted), None
        )

    def patterns(self) -> list[Expression]:
        found: list[Expression] = [(self.pattern(),)]
        while self.take(",") and self.token:
            found.append((self.pattern(),))
        return found

    def file_option(self) -> None:
        if self.take("file"):
            self.need("=")
            self.found.file = self.raw_text()

    def binding(self) -> Binding:
        kind = self.take(*_KINDS)
        if not kind:
            self.unexpected("a type, such as val or string")
        name = self.token.lower()
        if not re.fullmatch(r"[%#]?\w+", name):
            self.unexpected("a name")
        self.at += 1
        return Binding(kind, name)

    # The statements

    def assignment(self) -> None:
        self.options()
        self.found.targets = [self.term()]
        self.options()
        if self.token == "$":
            self.fail("a condition with $ is not supported: versions of Gekko read it differently. Use iif.")
        self.found.word = self.take(*OPERATORS)
        if not self.found.word:
            self.unexpected("'='")
        self.found.values = [self.right_side()]

    def procedure_call(self, name: str) -> None:
        self.found.command, self.found.word, self.at = "call", name, 1
        if name in _UNSUPPORTED:
            self.fail(f"{name} is not supported.", 0)
        if self.is_glued("("):
            self.found.command, self.found.values = "evaluate", [(self.call(name, 0),)]
        while self.token and self.found.command == "call":
            self.found.values.append(self.value())

    def nothing(self) -> None:
        self.options()

    def ignored(self) -> None:
        self.at = len(self.spans)

    def one_value(self) -> None:
        self.options()
        self.found.values = [self.value()] if self.token else []

    def condition(self) -> None:
        self.found.values = [self.value()]

    def one_word(self) -> None:
        self.found.word = self.word()

    def time(self) -> None:
        start = self.term()
        self.take(",")
        self.found.dates = start, self.term() if self.token else start

    def setting(self, stop: int | None = None) -> None:
        stop = len(self.spans) if stop is None else stop
        words = [token.lower() for token in self.tokens[self.at : stop]]
        try:
            key, count = split_setting(words)
        except ValueError as fault:
            self.fail(str(fault))
        self.at += count
        self.found.settings[key] = self.raw_text(stop)

    def block(self) -> None:
        while True:
            if self.take("time"):
                self.found.dates = self.dates()
            else:
                self.setting(self.position_of(","))
            if not self.take(","):
                return

    def loop(self) -> None:
        is_bracketed = self.take("(")
        while not self.found.bindings or self.token.lower() in _KINDS:
            binding = self.binding()
            self.need("=")
            values = [self.right_side()]
            if self.take("to"):
                values += [self.value(), self.value() if self.take("by") else (1.0,)]
            self.found.bindings.append(binding._replace(values=tuple(values)))
        if is_bracketed:
            self.need(")")

    def procedure(self) -> None:
        self.found.word = self.word()
        while self.token and (not self.found.bindings or self.take(",")):
            self.found.bindings.append(self.binding())

    def function(self) -> None:
        self.found.kind = self.take(*_KINDS, "void")
        if not self.found.kind:
            self.unexpected("the function's type, such as val or series")
        self.found.word = self.word()
        self.need("(")
        while not self.take(")"):
            if self.found.bindings:
                self.need(",")
            self.found.bindings.append(self.binding())

    def of_a_file(self) -> None:
        self.options()
        if self.token or self.found.options.keys().isdisjoint(("stop", "pause", "continue")):
            if self.position_of("to") not in (None, self.at) or self.position_of(",") is not None:
                self.fail(f"{self.found.command} takes one file and no 'to'. See open.")
            self.found.file = self.raw_text()

    def opening(self) -> None:
        self.options()
        while not self.found.shown or self.take(","):
            comma, alias = self.position_of(","), self.position_of("as")
            file = self.raw_text(min((at for at in (comma, alias) if at is not None), default=None))
            self.found.shown.append(Shown((self.pattern(),) if self.take("as") else (), file))

    def writing(self) -> None:
        self.options()
        if self.position_of("file", "=") is None:
            self.found.file = self.raw_text()
            return
        if self.position_of("file", "=") != self.at:
            self.found.values = self.patterns()
        self.file_option()

    def names(self) -> None:
        self.options()
        self.found.values = self.patterns() if self.token else []

    def copying(self) -> None:
        self.options()
        self.found.values = self.patterns()
        if self.take("to", "as"):
            self.found.targets = self.patterns()

    def printing(self) -> None:
        self.options()
        while not self.found.shown or self.take(","):
            self.found.shown.append(self.shown())
        self.file_option()

    def shown(self) -> Shown:
        begin, value = self.at, self.term()
        text = self.text_from(begin)
        return Shown(value, self.string() if self.is_at_string else Text(text, (text,)))

    def regression(self) -> None:
        self.options()
        begin, first = self.at, self.shown()
        if self.token != "=":
            if not isinstance(lone(first.value), Variable):
                self.fail("expected the regression's name, or '=' after its left-hand side.", begin)
            self.found.targets, first = [first.value], self.shown()
        self.need("=")
        self.found.shown = [first, self.shown()]
        while self.take(","):
            self.found.shown.append(self.shown())
        if self.take("impose"):
            self.need("=")
            self.found.values = [self.value()]

    def derived(self) -> None:
        """`z = x method`"""
        self.options()
        self.found.targets = [self.variable()]
        self.need("=")
        self.found.values = [self.term()]
        self.found.word = self.word() if self.token else ""

    def splicing(self) -> None:
        self.options()
        self.found.targets = [self.variable()]
        self.need("=")
        while self.token:
            self.found.values.append(self.term())
        if len(self.found.values) not in (2, 3):
            self.fail("splice takes an old and a new series, with at most one date between them.", 0)

    def rebasing(self) -> None:
        self.options()
        self.found.values = self.patterns()
        self.time()


_READ = StatementReader
_FORMS: dict[str, Callable[[StatementReader], None]] = {
    **dict.fromkeys(
        ("sim", "clone", "unfix", "reset", "restart", "ini", "stop", "else", "end"), _READ.nothing
    ),
    **dict.fromkeys(("cls", "checkoff", "pause"), _READ.ignored),
    **dict.fromkeys(("tell", "return"), _READ.one_value),
    **dict.fromkeys(("if", "elseif"), _READ.condition),
    **dict.fromkeys(("read", "import", "model", "run", "pipe"), _READ.of_a_file),
    **dict.fromkeys(("write", "export"), _READ.writing),
    **dict.fromkeys(("create", "delete", "clear", "close", "exo", "endo", "global", "local"), _READ.names),
    **dict.fromkeys(("copy", "rename"), _READ.copying),
    **dict.fromkeys(("prt", "mulprt", "plot", "sheet"), _READ.printing),
    **dict.fromkeys(("collapse", "interpolate", "smooth"), _READ.derived),
    "mode": _READ.one_word,
    "time": _READ.time,
    "option": _READ.setting,
    "block": _READ.block,
    "for": _READ.loop,
    "procedure": _READ.procedure,
    "function": _READ.function,
    "open": _READ.opening,
    "ols": _READ.regression,
    "splice": _READ.splicing,
    "rebase": _READ.rebasing,
}
COMMANDS = tuple(_FORMS)
