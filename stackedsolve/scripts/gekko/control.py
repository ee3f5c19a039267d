"""The order in which statements run: conditions, loops, blocks, procedures and functions."""

from __future__ import annotations

import abc
import contextlib
from collections.abc import Iterator

from stackedsolve import limits
from stackedsolve.banks.periods import Period
from stackedsolve.errors import InputError, StackedSolveError
from stackedsolve.scripts.gekko.evaluating import Evaluator
from stackedsolve.scripts.gekko.operators import combine, within_limit
from stackedsolve.scripts.gekko.settings import checked_setting
from stackedsolve.scripts.gekko.state import State
from stackedsolve.scripts.gekko.terms import Binding, Statement, Variable, lone
from stackedsolve.scripts.gekko.values import Span, Value, as_date, as_kind, as_list, as_number

_ROUNDING = 1e-9  # of a step, so that 0 to 0.3 by 0.1 includes its end


class _ReturnError(Exception):
    """`return` leaves a file, a procedure or a function."""

    def __init__(self, value: Value | None) -> None:
        self.value = value


class _StopError(Exception):
    """`stop` ends the job."""


class Control(abc.ABC):
    def __init__(self) -> None:
        self.state = State()
        self._depth = 0
        self._placed: StackedSolveError | None = None  # the fault that already names its line

    @abc.abstractmethod
    def perform(self, statement: Statement, evaluator: Evaluator) -> None:
        """A statement that does not steer the others."""

    @contextlib.contextmanager
    def as_a_job(self) -> Iterator[None]:
        try:
            with contextlib.suppress(_StopError):
                yield
        except RecursionError:
            raise InputError("The script's calls and expressions are nested too deeply.") from None

    def run_file(self, statements: list[Statement]) -> None:
        for statement in statements:  # a file's routines can be used above their definitions
            if statement.command in ("procedure", "function"):
                self.state.routines.setdefault((statement.command, statement.word), statement)
        with contextlib.suppress(_ReturnError):
            self._run(statements)

    def _run(self, statements: list[Statement]) -> None:
        for statement in statements:
            try:
                self.state.count_steps()
                self._execute(statement, Evaluator(self.state, self._invoke).within(statement.dates))
            except StackedSolveError as fault:
                if fault is not self._placed:
                    fault.args, self._placed = (f"{statement.place}: {fault}",), fault
                raise

    @contextlib.contextmanager
    def deeper(self) -> Iterator[None]:
        self._depth += 1
        try:
            if self._depth > limits.SCRIPT_NESTING:
                raise InputError(
                    f"Files and calls are nested deeper than the limit of {limits.SCRIPT_NESTING}."
                )
            yield
        finally:
            self._depth -= 1

    def _execute(self, statement: Statement, evaluator: Evaluator) -> None:
        state, command = self.state, statement.command
        match command:
            case "if":
                holds = as_number(evaluator.value(statement.values[0])) != 0
                self._run(statement.body if holds else statement.otherwise)
            case "for":
                self._loop(statement, evaluator)
            case "block":
                self._block(statement, evaluator)
            case "time":
                state.time = evaluator.span
            case "option":
                self._set_options(statement, evaluator)
            case "mode":
                state.mode, answer = statement.word, "no" if statement.word == "sim" else "yes"
                state.settings |= {"databank search": answer, "databank create auto": answer}
            case "procedure" | "function":
                state.routines[command, statement.word] = statement
            case "call":
                if (routine := state.routines.get(("procedure", statement.word))) is None:
                    raise InputError(f"{statement.word} is neither a supported statement nor a procedure.")
                self._invoke(routine, evaluator.arguments(routine, statement.values))
            case "evaluate":
                evaluator.value(statement.values[0])
            case "return":
                raise _ReturnError(evaluator.value(statement.values[0]) if statement.values else None)
            case "stop":
                raise _StopError
            case _:
                self.perform(statement, evaluator)

    def _loop(self, statement: Statement, evaluator: Evaluator) -> None:
        lists = [_turns(binding, evaluator) for binding in statement.bindings]
        if len(set(map(len, lists))) > 1:
            raise InputError("The lists of a loop in step must be of one length.")
        for items in zip(*lists, strict=True):
            self.state.count_steps()
            with evaluator.bound(self._bound(statement, list(items))):
                self._run(statement.body)

    def _bound(self, statement: Statement, values: list[Value]) -> dict[str, Value]:
        bound = {}
        for binding, value in zip(statement.bindings, values, strict=True):
            name = self.state.name(binding.name)
            bound[name.key] = as_kind(value, "series" if name.is_series else binding.kind)
        return bound

    def _block(self, statement: Statement, evaluator: Evaluator) -> None:
        state = self.state
        time = state.time
        settings = {key: state.settings.get(key, "") for key in statement.settings}
        self._set_options(statement, evaluator)
        state.time = evaluator.span or time
        try:
            self._run(statement.body)
        finally:
            state.settings |= settings
            state.time = time if statement.dates else state.time

    def _set_options(self, statement: Statement, evaluator: Evaluator) -> None:
        for key, text in statement.settings.items():
            self.state.settings[key] = checked_setting(key, evaluator.text(text))

    def _invoke(self, routine: Statement, arguments: list[Value]) -> Value:
        outer = self.state.local
        self.state.local = self._bound(routine, arguments)
        value = None
        try:
            with self.deeper():
                self._run(routine.body)
        except _ReturnError as returned:
            value = returned.value
        finally:
            self.state.local = outer
        if routine.kind in ("", "void"):
            return []
        if value is None:
            raise InputError(f"The function {routine.word} returns no value.")
        return as_kind(value, routine.kind)


def _turns(binding: Binding, evaluator: Evaluator) -> list[Value]:
    if len(binding.values) == 1:
        term = lone(binding.values[0])
        if isinstance(term, Variable) and term.is_bare and binding.kind == "string":
            return list(evaluator.texts(term)[0])
        return as_list(evaluator.value(binding.values[0]))
    first, last, step = map(evaluator.value, binding.values)
    if binding.kind == "date":
        span, frequency = Span(as_date(first), as_date(last)), evaluator.state.frequency
        if isinstance(first, Period) or isinstance(last, Period) or frequency == 1:
            first, last = span
        else:
            first, last = (
                Period(frequency, period)
                for period in (span.at(frequency).start, span.at(frequency).stop - 1)
            )
    count = as_number(combine("div", [combine("sub", [last, first]), as_number(step)]))
    if not abs(count) < float("inf"):
        raise InputError("A loop needs numbers for its ends, and a step that is not 0.")
    within_limit(int(count))
    return [combine("add", [first, turn * step]) for turn in range(int(count + 1 + _ROUNDING))]
