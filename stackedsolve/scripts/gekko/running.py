"""Running statements in order: control, procedures, and the files that they name."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from stackedsolve import limits
from stackedsolve.banks.periods import Period
from stackedsolve.errors import InputError, StackedSolveError, warn
from stackedsolve.files import read_bytes, write_atomically
from stackedsolve.model.equations import Section
from stackedsolve.scripts.gekko import assigning, banking, preparing, printing, simulating
from stackedsolve.scripts.gekko.checking import problems_in, refuse, script_in, section_script
from stackedsolve.scripts.gekko.evaluating import Evaluator
from stackedsolve.scripts.gekko.operators import combine, within_limit
from stackedsolve.scripts.gekko.output import Output
from stackedsolve.scripts.gekko.paths import find_file, path_for
from stackedsolve.scripts.gekko.reading import Script
from stackedsolve.scripts.gekko.settings import checked_setting
from stackedsolve.scripts.gekko.state import State
from stackedsolve.scripts.gekko.terms import Binding, Statement, Variable, lone
from stackedsolve.scripts.gekko.values import Span, Value, as_date, as_kind, as_list, as_number, as_text
from stackedsolve.simulation.model import Model, compiled

_PLAIN: dict[str, Callable[[Statement, Evaluator], None]] = {
    "assign": assigning.assign,
    "close": banking.close,
    "clear": banking.clear,
    "clone": banking.clone,
    "create": banking.create,
    "delete": banking.delete,
    "splice": preparing.splice,
    "rebase": preparing.rebase,
    **dict.fromkeys(("copy", "rename"), banking.copy),
    **dict.fromkeys(("global", "local"), banking.declare),
    **dict.fromkeys(("exo", "endo", "unfix"), simulating.set_goals),
    **dict.fromkeys(preparing.METHODS, preparing.derive),
    **dict.fromkeys(("cls", "checkoff", "pause"), lambda statement, evaluator: None),
}
_WRITERS = {"write": banking.write, "export": banking.write, "plot": printing.plot, "sheet": printing.sheet}
_SUFFIXES = {"plot": ".svg", "sheet": ".xlsx", "pipe": ".txt", "prt": ".txt", "mulprt": ".txt"}
_ROUNDING = 1e-9  # of a step, so that 0 to 0.3 by 0.1 includes its end


class _ReturnError(Exception):
    """`return` leaves a file, a procedure or a function."""

    def __init__(self, value: Value | None) -> None:
        self.value = value


class _StopError(Exception):
    """`stop` ends the job."""


class Runner:
    def __init__(
        self, home: Path, show: Callable[[str], object], load_model: Callable[[Path], Model] | None
    ) -> None:
        """`home` is the first working folder. Without `load_model` it runs a model's section alone."""
        self.home, self.output, self.load_model = home, Output(show), load_model
        self.state = State()
        self.may_write = load_model is not None
        self.written: list[Path] = []
        self._depth = 0
        self._placed: StackedSolveError | None = None  # the fault that already names its line
        self._models: dict[tuple[Path, bytes], tuple[Model, tuple[Section, ...]]] = {}
        self._sections: list[tuple[str, list[Statement]]] = []
        self._is_in_section = False

    def check(self, script: Script, heading: str) -> None:
        refuse(problems_in(script, self.home, self.state.settings, set(self.state.routines)), heading)

    def run_to_the_end(self, statements: list[Statement], simulated: range | None = None) -> None:
        """With the `simulated` periods, the statements are a model's section."""
        try:
            with contextlib.suppress(_StopError):
                if simulated is None:
                    self._run_file(statements)
                else:
                    self._run_section(statements, simulated)
        except RecursionError:
            raise InputError("The script's calls and expressions are nested too deeply.") from None
        self._end_pipe()

    def _run_file(self, statements: list[Statement]) -> None:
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
    def _deeper(self) -> Iterator[None]:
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
        if command in _PLAIN:
            return _PLAIN[command](statement, evaluator)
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
            case "tell":
                self.output.say(as_text(evaluator.value(statement.values[0])) if statement.values else "")
            case "ols":
                from stackedsolve.scripts.gekko.regressing import regress  # SciPy's part is slow to import

                self.output.say(regress(statement, evaluator))
            case "sim":
                self._simulate(statement, evaluator)
            case "prt" | "mulprt" if statement.file is None:
                self.output.say(printing.printed(statement, evaluator))
            case "run" | "model" | "read" | "import" | "open" | "reset" | "restart" | "ini":
                self._load(statement, evaluator)
            case _:
                self._save(statement, evaluator)
        return None

    # Control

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
            with self._deeper():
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

    # Files

    def _found(self, name: str, suffix: str) -> Path:
        return find_file(name, suffix, self.home, self.state.settings)

    def _load(self, statement: Statement, evaluator: Evaluator) -> None:
        command = statement.command
        name = evaluator.text(statement.file) if statement.file else ""
        if command in ("reset", "restart"):
            self.state.reset()
        if command == "run":
            self._run_other(self._found(name, ".gcm"))
        elif command in ("restart", "ini") and os.path.isfile(ini := self._found("gekko.ini", ".gcm")):
            self._run_other(ini)
        elif command == "model":
            self._use_model(self._found(name, ".frm"))
        elif command in ("read", "import"):
            banking.read(statement, evaluator, self._found(name, banking.suffix_of(statement)))
        elif command == "open":
            for alias, file in statement.shown:
                path = self._found(evaluator.text(file), banking.suffix_of(statement))
                banking.open_bank(statement, evaluator, path, evaluator.word(alias) if alias else "")

    def _run_other(self, path: Path) -> None:
        with self._deeper():
            script = script_in(path)
            self._check_alone(script, f"{path} cannot be run:")
            self._run_file(script.statements)

    def _check_alone(self, script: Script, heading: str) -> None:
        """Its name may have been computed, so that the first check did not see it."""
        refuse(problems_in(script, self.home, self.state.settings, None), heading)

    def _save(self, statement: Statement, evaluator: Evaluator) -> None:
        command = statement.command
        if not self.may_write:
            warn(
                f"{statement.place}: {command} is skipped. Outside a script, a model's section writes no "
                "file."
            )
        elif command == "pipe" and statement.file is None:
            if "stop" in statement.options:
                self._end_pipe()
            self.output.is_paused = "pause" in statement.options
        elif statement.file is None:
            warn(f"{statement.place}: {command} is skipped, since no window opens. End it with file=NAME.")
        else:
            suffix = _SUFFIXES.get(command) or banking.suffix_of(statement)
            path = path_for(evaluator.text(statement.file), suffix, self.home, self.state.settings)
            if command == "pipe":
                self._end_pipe()
                self.output.pipe_to(path, append=evaluator.is_on(statement, "append"))
                return
            if command in _WRITERS:
                _WRITERS[command](statement, evaluator, path)
            else:
                write_atomically(path, printing.printed(statement, evaluator).encode(errors="replace"))
            self.written.append(path)

    def _end_pipe(self) -> None:
        if path := self.output.finish():
            self.written.append(path)

    # Simulation

    def _use_model(self, path: Path) -> None:
        if self.load_model is None or self._is_in_section:
            raise InputError("A model's section cannot load a model.")
        key = path, read_bytes(path, limits.MODEL_BYTES)
        if key not in self._models:
            model = self.load_model(path)
            self._models[key] = simulating.without_sections(model), compiled(model).definition.sections
        model, sections = self._models[key]
        self._sections = []
        for section in sections:
            script = section_script(section, str(path))
            self._check_alone(script, f"The {section.name} section cannot be run:")
            self._sections.append((section.name, script.statements))
        simulating.use_model(self.state, model)

    def _simulate(self, statement: Statement, evaluator: Evaluator) -> None:
        if self.load_model is None or self._is_in_section:
            raise InputError("A model's section cannot simulate.")
        simulation = simulating.Simulation(self.state, evaluator.periods())
        if evaluator.is_on(statement, "res"):
            simulation.single_equations()
        elif evaluator.is_on(statement, "after"):
            simulation.after()
        else:
            static = evaluator.is_on(statement, "static", self.state.is_set("solve static"))
            self._run_sections("RUNBEFORE", simulation.periods)
            simulation.solve(fix=evaluator.is_on(statement, "fix"), static=static)
            self._run_sections("RUNAFTER", simulation.periods)

    def _run_sections(self, name: str, periods: range) -> None:
        for statements in (statements for own, statements in self._sections if own == name):
            self._run_section(statements, periods)

    def _run_section(self, statements: list[Statement], periods: range) -> None:
        frequency = self.state.frequency
        dates = {"%__simt1": Period(frequency, periods[0]), "%__simt2": Period(frequency, periods[-1])}
        self.state.banks["global"] |= dates
        self._is_in_section = True
        try:
            self._run_file(statements)
        finally:
            self._is_in_section = False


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
