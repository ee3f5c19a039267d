"""Gekko's and ModelFlow's .frm text to a Definition, with every fault in one pass."""

from __future__ import annotations

import bisect
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from stackedsolve import limits
from stackedsolve.errors import ModelError, listing, suggestion
from stackedsolve.files import tidy
from stackedsolve.model.equations import Declared, Definition, Equation
from stackedsolve.model.expression import Expression, Ref, apply, series
from stackedsolve.model.languages import codes
from stackedsolve.model.languages.frm import traps
from stackedsolve.model.languages.frm.expressions import Context, Remark, parameter_leaf, parse_expression
from stackedsolve.model.languages.functions import CHANGES, level
from stackedsolve.model.languages.grammar import EQUALS, NAME, NUMBER
from stackedsolve.model.languages.source import (
    MOST_FAULTS,
    Dialect,
    Source,
    SyntaxFault,
    check_nodes,
    fault_report,
    strip,
)

_STATEMENT = {"gekko": re.compile(r"[^$;\s][^$;]*"), "modelflow": re.compile(r"[^$\s][^$]*")}
_FRML = re.compile(r"\bFRML(?:\s+\w|\s*<)", re.IGNORECASE)
_WORD = re.compile(r"\w+|\S")
_HEAD = re.compile(r"FRML\s*(<[^<>]*>|\w++(?:\s*<[^<>]*>)?)\s*", re.IGNORECASE)
_LEFT = re.compile(rf"(?:({NAME})|({NAME})\s*\(\s*({NAME})\s*\))\s*")
_SHIFTED_LEFT = re.compile(rf"(?:({NAME})\s*\(\s*)?({NAME})\s*[(\[]\s*([+-])\s*(\d{{1,4}})\s*[)\]][\s)]*")
_VAL = re.compile(rf"VAL\s+%?({NAME})\s*=\s*([+-]?)\s*({NUMBER})\s*", re.IGNORECASE)
_AFTER_A_VAL = re.compile(r"(?:VAL|FRML|AFTER2?)\b", re.IGNORECASE)
_ENDO = re.compile(rf"\bENDO\s*=\s*({NAME})", re.IGNORECASE)
_RESIDUAL_SUFFIX = "___RES"


class _Sides(NamedTuple):
    name: str  # of the series that the equation determines
    left: Expression
    right: Expression
    form: str = ""
    written: tuple[Expression, Expression] | None = None


def read_frm(
    text: str, name: str, dialect: Dialect | None = None, known: Iterable[Declared] = ()
) -> Definition:
    """`known` are parameters that the text may use without a VAL of its own."""
    if dialect not in (None, "gekko", "modelflow"):
        raise ModelError(
            f"The dialect must be gekko, modelflow, dynare, eviews, pyfrbus or bimets, not {dialect!r}."
        )
    if len(text) > limits.MODEL_BYTES:
        raise ModelError(f"{name}: the text is larger than the limit of {limits.MODEL_BYTES // 2**20} MiB.")
    return _Reader(Source(tidy(text), name), dialect, known).read()


class _Reader:
    def __init__(self, source: Source, dialect: Dialect | None, known: Iterable[Declared]) -> None:
        self.source = source
        self.stripped = strip(source.text, dialect)
        self.code = self.stripped.code
        self.context = Context(self.code, self.stripped.dialect)
        self.context.parameters |= {one.spelling.upper(): one for one in known}
        self.inherited = set(self.context.parameters)
        self.faults = self.stripped.faults
        self.equations: list[Equation] = []
        self.tags: dict[str, set[str]] = {}
        self.offsets: dict[str, int] = {}
        self.step_offsets: dict[str, int] = {}
        self.markers: list[str] = []
        self.nodes = 0
        self.warnings: list[str] = []

    def read(self) -> Definition:
        # A VAL may stand after its first use.
        statements = sorted(self.statements(), key=lambda s: self.code[s[0] : s[0] + 3].upper() != "VAL")
        for start, end in statements:
            if len(self.faults) > MOST_FAULTS or self.nodes > limits.MODEL_NODES:
                break
            try:
                self.statement(start, end)
            except SyntaxFault as fault:
                self.faults.append(fault)
        self.check_generated_names()
        self.raise_faults()
        if self.context.dialect == "modelflow":
            self.recognise_modelflow_terms()
        solved = [equation for equation in self.equations if equation.role == "solved"]
        if not solved:
            raise ModelError(f"{self.source.name}: has no equation to solve, such as FRML _I y = c + i;")
        self.add_warnings()
        terms = {term for e in solved for term in (e.add_factor, e.dummy, e.target) if term}
        return Definition(
            source=self.source.name,
            dialect=self.context.dialect,
            equations=tuple(self.equations),
            spellings=self.context.spellings,
            parameters={parameter_leaf(one).name: one for one in self.context.parameters.values()},
            optional=frozenset(terms - {equation.name for equation in solved}),
            descriptions=self.stripped.descriptions,
            metadata=self.stripped.metadata,
            warnings=tuple(self.warnings),
            warnings_by_series={
                name: self.placed(remark)
                for name, remark in self.context.calls_like_lags.items()
                if name not in self.context.spellings
            },
            sections=tuple(self.stripped.sections),
            uses_year=self.context.uses_year,
        )

    def statements(self) -> Iterator[tuple[int, int]]:
        """Spans between terminators. A FRML inside one shows that a terminator is missing."""
        ending = "$ or ;" if self.context.dialect == "gekko" else "$"
        for match in _STATEMENT[self.context.dialect].finditer(self.code):
            start, end = match.span()
            while self.context.dialect == "gekko" and (value := _VAL.match(self.code, start, end)):
                if not _AFTER_A_VAL.match(self.code, value.end(), end):
                    break
                yield value.span()  # it needs no terminator
                start = value.end()
            stops = [inner.start() for inner in _FRML.finditer(self.code, start + 1, end)]
            for stop in [*stops, end]:
                unended = stop < end or end == len(self.code)
                if unended and _HEAD.match(self.code, start):
                    last = start + len(self.code[start:stop].rstrip())
                    self.faults.append(SyntaxFault(f"the equation does not end with {ending}.", last))
                else:
                    yield start, stop
                if len(self.faults) > MOST_FAULTS:
                    return
                start = stop

    def statement(self, start: int, end: int) -> None:
        first = _WORD.match(self.code, start)
        word = first[0] if first else ""
        keyword, gekko = word.upper(), self.context.dialect == "gekko"
        if keyword == "FRML":
            self.formula(start, end)
        elif keyword == "VAL" and gekko:
            self.parameter(start, end)
        elif keyword in ("AFTER", "AFTER2") and self.code[start:end].strip() == word:
            if keyword in self.markers or "AFTER2" in self.markers:
                raise SyntaxFault("AFTER and AFTER2 may each stand once, in that order.", start)
            self.markers.append(keyword)
        elif keyword in ("LIST", "DO", "DOABLE", "ENDDO") and not gekko:
            message = (
                f"ModelFlow's {keyword} templates are not supported. Save the expanded model and load that."
            )
            raise SyntaxFault(message, start)
        else:
            hint = suggestion(word, ["FRML", "VAL", "AFTER"])
            raise SyntaxFault(f"expected a statement beginning with FRML, found {word[:40]!r}.{hint}", start)

    def parameter(self, start: int, end: int) -> None:
        match = _VAL.fullmatch(self.code, start, end)
        if not match or abs(float(match[3])) == float("inf"):
            raise SyntaxFault("VAL takes a name and a number, as in VAL a = -0.5;", start)
        key, value = match[1].upper(), float(match[2] + match[3])
        old = self.context.parameters.get(key)
        if old and (key not in self.inherited or old.shapes_equations):
            raise SyntaxFault(f"VAL {match[1]} is defined twice.", match.start(1))
        self.inherited.discard(key)
        self.context.parameters[key] = Declared(old.spelling if old else match[1], value)

    def formula(self, start: int, end: int) -> None:
        head = _HEAD.match(self.code, start, end)
        if not head or self.code[head.end() : head.end() + 1] == "=":
            raise SyntaxFault("FRML must be followed by a code, as in FRML _I y = c + i;", start)
        gekko = self.context.dialect == "gekko"
        if gekko and "<" in head[1]:
            raise SyntaxFault("tags in < > are ModelFlow's, and the file is read as Gekko's.", head.start(1))
        equals = EQUALS.search(self.code, head.end(), end)
        if not equals:
            raise SyntaxFault("the equation has no '='.", head.end())
        code = codes.read_gekko_code(head[1], head.start(1)) if gekko else codes.GekkoCode("solved")
        tags = {re.sub(r"\s", "", tag) for tag in head[1].upper().partition("<")[2][:-1].split(",")}
        self.context.spelled_here = {}
        right = parse_expression(self.context, equals.end(), end)
        if unknown := _ENDO.search(head[1]):
            self.context.spellings.setdefault(unknown[1].upper(), unknown[1])
        name, left, right, form, written = self.sides(head.end(), equals.start(), right, tags)
        # Gekko sets P, T and Y equations aside, so they may repeat a name.
        if name in self.offsets and code.role == "solved":
            first = self.source.line(self.offsets[name])
            message = (
                f"{self.context.spellings[name]} is defined twice; it also has the equation in line {first}."
            )
            raise SyntaxFault(message, head.end())
        if code.role == "solved":
            self.offsets[name], self.tags[name] = head.end(), tags
        elif code.role != "predict":
            self.step_offsets.setdefault(name, head.end())
        self.nodes += len(left) + len(right)
        block = bisect.bisect(self.stripped.blocks, (start, ""))
        equation = Equation(
            name,
            left,
            right,
            role="reverse" if tags & {"CALC_ADD_FACTOR", "CALC"} else code.role,
            line=self.source.line(start),
            text=self.source.text[start : end + 1],
            block=self.stripped.blocks[block - 1][1] if block else "",
            form=form,
            written=written or (left, right),
            follows_after=bool(self.markers),
        )
        self.equations += codes.attach_gekko_terms(equation, code, self.context.spellings)

    def sides(self, start: int, end: int, right: Expression, tags: set[str]) -> _Sides:
        unknown = next((tag.removeprefix("ENDO=") for tag in sorted(tags) if tag.startswith("ENDO=")), None)
        match = _LEFT.fullmatch(self.code, start, end)
        bare = (match[1] or "").upper() if match else ""
        if bare.endswith(_RESIDUAL_SUFFIX) and self.context.dialect == "modelflow":
            sides = _Sides(unknown or bare.removesuffix(_RESIDUAL_SUFFIX), right, (0.0,))
        elif unknown is not None:
            sides = _Sides(unknown, parse_expression(self.context, start, end), right)
            function, own = self.shifted_left(start, end)
            if own and own.name == unknown and own.shift > 0:
                text = traps.solved_backwards(function, own, right, self.context.spellings)
                self.context.remarks.append(Remark(start, text))
        elif match and (match[2] or "").upper() in ("", "LOG", *CHANGES):
            return self.solved_for_level(match, right)
        else:
            raise SyntaxFault(self.wrong_left(start, end, right), start)
        if not re.fullmatch(NAME, sides.name):
            raise SyntaxFault("an implicit equation must name its series, as in <ENDO=c>.", start)
        self.context.spellings.setdefault(sides.name, sides.name)
        return sides

    def solved_for_level(self, left: re.Match[str], right: Expression) -> _Sides:
        written, function = left[1] or left[3], (left[2] or "").upper()
        name = written.upper()
        self.context.spellings[name] = written
        if (on_the_right := self.context.spelled_here.get(name, written)) != written:
            self.context.remarks.append(Remark(left.start(), traps.two_spellings(written, on_the_right)))
        if not function:
            return _Sides(name, series(name), right)
        if function == "LOG":
            return _Sides(
                name, series(name), level("log", (), right), "log", (apply("log", series(name)), right)
            )
        change = self.context.change(function)
        own = series(name)
        return _Sides(
            name, own, level(change.kind, change.earlier(own), right), change.kind, (change.of(own), right)
        )

    def shifted_left(self, start: int, end: int) -> tuple[str, Ref | None]:
        """The function and the series of a left-hand side such as k(+1) or log(k(+1))."""
        match = _SHIFTED_LEFT.fullmatch(self.code, start, end)
        if not match or (match[1] or "").upper() not in ("", "LOG", *CHANGES):
            return "", None
        self.context.spellings.setdefault(match[2].upper(), match[2])
        return match[1] or "", Ref(match[2].upper(), int(match[3] + match[4]))

    def wrong_left(self, start: int, end: int, right: Expression) -> str:
        function, own = self.shifted_left(start, end)
        if own:
            advice = traps.redated(function, own, right, self.context.spellings)
            return f"the left-hand series cannot have a lead or a lag. {advice}"
        hint = " An implicit equation needs <ENDO=name>." if self.context.dialect == "modelflow" else ""
        return f"the left-hand side must be a series, or log, dlog, dif or pch of one.{hint}"

    def check_generated_names(self) -> None:
        """A J or Z term may have an ordinary equation beside its reverse step, but no other step."""
        for step in self.equations:
            if step.role == "reverse" and step.name in self.step_offsets:
                message = (
                    f"{self.context.spellings[step.name]} is generated by the code in line {step.line}, "
                    "and cannot have a Y or T equation."
                )
                self.faults.append(SyntaxFault(message, self.step_offsets[step.name]))

    def recognise_modelflow_terms(self) -> None:
        defined = {equation.name for equation in self.equations if equation.role == "solved"}
        self.equations = [
            codes.recognise_written_terms(e, defined, self.tags[e.name]) for e in self.equations
        ]
        solved = {equation.name: equation for equation in self.equations if equation.role == "solved"}
        self.equations = [
            codes.only_where_fixed(e, solved) if e.role == "reverse" else e for e in self.equations
        ]
        unexpanded = [
            e.name
            for e in solved.values()
            if ("EXO" in self.tags[e.name] and not e.dummy and Ref("D" + e.name) not in e.reads)
            or (self.tags[e.name] & {"J", "JD", "JR"} and not e.add_factor and not _has_j_term(e))
        ]
        if unexpanded:
            self.warnings.append(
                f"{self.source.name}: the tags of {listing(unexpanded)} announce J or EXO terms that are "
                "not in the text. Tags never add terms; expand the model in ModelFlow first."
            )

    def placed(self, remark: Remark) -> str:
        return f"{self.source.name}:{self.source.line(remark.offset)}: {remark.text}"

    def add_warnings(self) -> None:
        calls = self.context.calls_like_lags
        clashes = [remark for name, remark in calls.items() if name in self.context.spellings]
        self.warnings += map(self.placed, [*self.context.remarks, *clashes])
        computed = {e.name for e in self.equations if e.role != "predict"}
        if idle := [self.context.spellings[e.name] for e in self.equations if e.name not in computed]:
            self.warnings.append(
                f"{self.source.name}: a simulation does not run the equations for {listing(idle)}; "
                "these series are taken from the bank."
            )

    def raise_faults(self) -> None:
        check_nodes(self.source.name, self.nodes)
        if self.faults:
            raise ModelError(fault_report(self.source, self.faults))


def _has_j_term(equation: Equation) -> bool:
    return any(Ref(prefix + equation.name) in equation.reads for prefix in ("J", "JD", "JR"))
