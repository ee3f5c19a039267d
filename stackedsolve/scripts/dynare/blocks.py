"""The blocks that set values: initval, endval, histval, shocks, homotopy_setup and steady_state_model."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import NoReturn

import numpy as np

from stackedsolve import limits
from stackedsolve.errors import ModelError, suggestion
from stackedsolve.model.languages.dynare.statements import Piece, Statement, bracketed
from stackedsolve.model.languages.grammar import NAME
from stackedsolve.model.languages.source import SyntaxFault
from stackedsolve.scripts.dynare.state import Evaluate, Number, Operation, Shock, State, Stretch
from stackedsolve.scripts.matlab.evaluation import Unknown
from stackedsolve.scripts.matlab.syntax import statements_in

_ASSIGNMENT = re.compile(rf"({NAME})\s*([+*]?)=(?!=)")
_SEVERAL = re.compile(r"\[([\w\s,]*)\]\s*=")
_HISTORY = re.compile(rf"({NAME})\s*\(\s*([+-]?)\s*([0-9]{{1,9}})\s*\)\s*=")
_SHOCKED = re.compile(rf"(?i:var)\s+({NAME})")
_PERIODS = re.compile(r"[\s,]*([0-9]{1,9})(?:\s*:\s*([0-9]{1,9}))?")
_PLAIN_VALUE = re.compile(rf"[+-]?\s*(?:[0-9.]+(?:[eEdD][+-]?[0-9]+)?|{NAME})")
_OPERATIONS: dict[str, Operation] = {"": "values", "+": "add", "*": "multiply"}


class Blocks:
    def __init__(self, state: State, evaluate: Evaluate) -> None:
        self.state, self.evaluate = state, evaluate

    def fail(self, piece: Piece, message: str) -> NoReturn:
        raise ModelError(self.state.file.source.describe(SyntaxFault(message, piece.offset)))

    def number(self, piece: Piece, own: Mapping[str, Number] | None = None) -> Number:
        value = self.evaluate(piece, own or {})
        if isinstance(value, Unknown):
            return value
        if not isinstance(value, np.ndarray) or value.size != 1:
            return Unknown(f"{self.state.place(piece)}: this is not one number")
        if np.isnan(value).any():
            return Unknown(
                f"{self.state.place(piece)}: {' '.join(piece.text.split())[:80]} is not a real number"
            )
        return float(value.flat[0])

    def require(self, piece: Piece, name: str, *kinds: str) -> None:
        declared = self.state.kinds
        if declared.get(name) not in kinds:
            hint = suggestion(name, [other for other, kind in declared.items() if kind in kinds])
            self.fail(piece, f"{name} is not declared with {' or '.join(kinds)}.{hint}")

    def assignments(self, pieces: list[Piece], *kinds: str) -> Iterator[tuple[str, Operation, Piece]]:
        for piece in pieces:
            if not (match := _ASSIGNMENT.match(piece.text)):
                self.fail(piece, "expected name = value.")
            self.require(piece, match[1], *kinds)
            yield match[1], _OPERATIONS[match[2]], piece.after(match.end())

    def parameter(self, statement: Statement) -> str:
        ((name, _, value),) = self.assignments([statement.rest], "parameters")
        self.state.set(name, self.number(value))
        return name

    def initval(self, statement: Statement) -> None:
        for name, operation, value in self.assignments(statement.body, "var", "varexo"):
            if operation != "values":
                self.fail(value, "+= and *= belong in endval(learnt_in=...), from period 2.")
            self.state.set(name, self.number(value))

    def endval(self, statement: Statement) -> None:
        state, learnt_in = self.state, self.learnt_in(statement)
        if learnt_in == 1:
            state.before_endval = dict(state.values)
            return self.initval(statement)
        for name, operation, value in self.assignments(statement.body, "varexo"):
            state.shocks.append(
                Shock(state.place(value), name, None, self.numbers(value, 1), operation, learnt_in)
            )

    def histval(self, statement: Statement) -> None:
        history: dict[tuple[str, int], Number] = {}
        for piece in statement.body:
            if not (match := _HISTORY.match(piece.text)) or int(match[2] + match[3]) > 0:
                self.fail(piece, "expected name(0) = value, or an earlier period such as name(-1).")
            self.require(piece, match[1], "var", "varexo")
            history[match[1], int(match[2] + match[3])] = self.number(piece.after(match.end()))
        self.state.histval, self.state.histval_file = history, None

    def homotopy_setup(self, statement: Statement) -> None:
        state = self.state
        state.homotopy = []
        for piece in statement.body:
            name, *texts = statements_in(piece.text) or [""]
            if len(texts) not in (1, 2):
                self.fail(piece, "expected name, first value, last value.")
            self.require(piece, name, "parameters", "varexo")
            *first, last = (self.number(Piece(text, piece.offset)) for text in texts)
            state.homotopy.append(Stretch(name, first[0] if first else None, last))
        if "from_initval_to_endval" in statement.options and state.before_endval:
            listed = {stretch.name for stretch in state.homotopy}
            unlisted = [name for name in state.exogenous if name not in listed]
            state.homotopy += [
                Stretch(name, state.before_endval[name], state.values[name]) for name in unlisted
            ]

    def steady_state_model(self) -> None:
        """A series that the formulas leave out keeps its value."""
        state = self.state
        helpers: dict[str, Number] = {}
        for piece in state.file.steady_state_model or []:
            if several := _SEVERAL.match(piece.text):
                unknown = Unknown(f"{state.place(piece)}: external functions are not run")
                found: dict[str, Number] = dict.fromkeys(several[1].replace(",", " ").split(), unknown)
            elif (match := _ASSIGNMENT.match(piece.text)) and not match[2]:
                found = {match[1]: self.number(piece.after(match.end()), helpers)}
            else:
                self.fail(piece, "expected name = value.")
            for name, value in found.items():
                if state.kinds.get(name) in ("var", "parameters"):
                    state.set(name, value)
                else:
                    helpers[name] = value

    def learnt_in(self, statement: Statement) -> int:
        text = statement.options.get("learnt_in", "1")
        if not re.fullmatch(r"[1-9][0-9]{0,8}", text):
            self.fail(statement.rest, "learnt_in takes a period's number, from 1.")
        return int(text)

    def shocks(self, statement: Statement) -> list[Piece]:
        """Returns the stochastic parts, which are skipped."""
        state, learnt_in, skipped = self.state, self.learnt_in(statement), []
        if "surprise" in statement.options:  # only OccBin reads these
            return statement.body
        if "overwrite" in statement.options:
            state.shocks = [
                shock for shock in state.shocks if shock.learnt_in != learnt_in or not shock.periods
            ]
        pieces = statement.body[::-1]
        while pieces:
            piece = pieces.pop()
            shocked = _SHOCKED.fullmatch(piece.text)
            if not (shocked and pieces and _keyword(pieces[-1]) == "periods"):
                if _keyword(piece) not in ("var", "stderr", "corr", "skew"):
                    self.fail(piece, "expected var NAME; periods ...; values ...;")
                skipped.append(piece)
                continue
            self.require(piece, shocked[1], "varexo")
            periods = pieces.pop()
            if not pieces or _keyword(pieces[-1]) not in _OPERATIONS.values():
                self.fail(periods, "the periods must be followed by their values.")
            state.shocks += self.paired(statement, shocked[1], periods, pieces.pop())
        return skipped

    def paired(self, statement: Statement, name: str, periods: Piece, values: Piece) -> Iterator[Shock]:
        keyword = _keyword(values)
        spans = self.spans(periods.after(len("periods")))
        given = list(self.listed(values.after(len(keyword))))
        if len(spans) != len(given):
            self.fail(values, f"{name} has {len(spans)} periods or ranges, and {len(given)} values.")
        operation = next(word for word in _OPERATIONS.values() if word == keyword)
        for span, piece in zip(spans, given, strict=True):
            shock = Shock(
                self.state.place(piece),
                name,
                span,
                self.numbers(piece, len(span)),
                operation,
                self.learnt_in(statement),
            )
            if "relative_to_initval" in statement.options:
                initial = (self.state.before_endval or self.state.values)[name]
                yield shock._replace(values=initial if isinstance(initial, Unknown) else np.array([initial]))
            yield shock._replace(operation="multiply") if statement.keyword == "mshocks" else shock

    def spans(self, piece: Piece) -> list[range]:
        spans, at = [], 0
        while match := _PERIODS.match(piece.text, at):
            first, last, at = int(match[1]), int(match[2] or match[1]), match.end()
            if not first <= last <= limits.PERIODS:
                self.fail(
                    piece, f"{match[0].strip(', ')} is not a range of periods up to {limits.PERIODS:,}."
                )
            spans.append(range(first, last + 1))
        if at < len(piece.text) or not spans:
            self.fail(piece.after(at), "expected periods such as 1, 3:5.")
        return spans

    def listed(self, piece: Piece) -> Iterator[Piece]:
        while piece.text:
            if piece.text.startswith(","):
                piece = piece.after(1)
                continue
            if piece.text.startswith("("):
                try:
                    rest = bracketed(piece)[1]
                except SyntaxFault as fault:
                    self.fail(piece, str(fault))
            elif (match := _PLAIN_VALUE.match(piece.text)) and piece.text[
                match.end() : match.end() + 1
            ] != "(":
                rest = piece.after(match.end())
            else:
                self.fail(piece, "expected a number, or an expression in brackets.")
            yield Piece(piece.text[: rest.offset - piece.offset], piece.offset)
            piece = rest

    def numbers(self, piece: Piece, count: int) -> np.ndarray | Unknown:
        value = self.evaluate(piece, {})
        if isinstance(value, Unknown):
            return value
        if not isinstance(value, np.ndarray) or value.size not in (1, count) or min(value.shape) > 1:
            self.fail(
                piece, f"this must be one number, or a vector with one for each of its {count} periods."
            )
        if not np.isfinite(value).all():
            return Unknown(f"{self.state.place(piece)}: this is not a finite real number")
        return value.astype(float).ravel()


def _keyword(piece: Piece) -> str:
    match = re.match(r"[A-Za-z]*", piece.text)
    return match[0].lower() if match else ""
