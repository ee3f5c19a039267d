"""A script's statements that act: on banks, on files and on the model."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from stackedsolve import limits
from stackedsolve.banks.periods import Period
from stackedsolve.errors import InputError, warn
from stackedsolve.files import read_bytes, write_atomically
from stackedsolve.model.equations import Section
from stackedsolve.scripts.gekko import assigning, banking, preparing, printing, simulating
from stackedsolve.scripts.gekko.checking import problems_in, refuse, script_in, section_script
from stackedsolve.scripts.gekko.control import Control
from stackedsolve.scripts.gekko.evaluating import Evaluator
from stackedsolve.scripts.gekko.output import Output
from stackedsolve.scripts.gekko.paths import find_file, path_for
from stackedsolve.scripts.gekko.reading import Script
from stackedsolve.scripts.gekko.terms import Statement
from stackedsolve.scripts.gekko.values import as_text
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


class Runner(Control):
    def __init__(
        self, home: Path, show: Callable[[str], object], load_model: Callable[[Path], Model] | None
    ) -> None:
        """`home` is the first working folder. Without `load_model` it runs a model's section alone."""
        super().__init__()
        self.home, self.output, self.load_model = home, Output(show), load_model
        self.may_write = load_model is not None
        self.written: list[Path] = []
        self._models: dict[tuple[Path, bytes], tuple[Model, tuple[Section, ...]]] = {}
        self._sections: list[tuple[str, list[Statement]]] = []
        self._is_in_section = False

    def check(self, script: Script, heading: str) -> None:
        refuse(problems_in(script, self.home, self.state.settings, set(self.state.routines)), heading)

    def run_to_the_end(self, statements: list[Statement], simulated: range | None = None) -> None:
        """With the `simulated` periods, the statements are a model's section."""
        with self.as_a_job():
            if simulated is None:
                self.run_file(statements)
            else:
                self._run_section(statements, simulated)
        self._end_pipe()

    def perform(self, statement: Statement, evaluator: Evaluator) -> None:
        command = statement.command
        match command:
            case _ if command in _PLAIN:
                _PLAIN[command](statement, evaluator)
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
        with self.deeper():
            script = script_in(path)
            self._check_alone(script, f"{path} cannot be run:")
            self.run_file(script.statements)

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
            self.run_file(statements)
        finally:
            self._is_in_section = False
