"""Runs MATLAB's plain arithmetic, passes over what only prints or plots, and keeps track of all the rest.

A value that cannot be computed becomes an Unknown, which is a fault only where it is needed. A statement
whose effects cannot be bounded goes to `cannot_run`, and the host decides what it spoils.
"""

from __future__ import annotations

import enum
import re
from collections.abc import Iterator
from pathlib import Path

from stackedsolve import limits
from stackedsolve.errors import ModelError
from stackedsolve.model.languages.grammar import NAME
from stackedsolve.model.languages.source import Place
from stackedsolve.model.languages.trees import ScriptFault, Tree
from stackedsolve.scripts.matlab import files
from stackedsolve.scripts.matlab.evaluation import Budget, Evaluator, NotKnown, Unknown, is_true
from stackedsolve.scripts.matlab.functions import FUNCTIONS, TooLarge, Value, numeric
from stackedsolve.scripts.matlab.program import (
    Branch,
    Compound,
    Foreign,
    Nesting,
    Simple,
    Step,
    first_word,
    flattened,
)
from stackedsolve.scripts.matlab.syntax import parsed, sides_of, statements_in

_ONLY_OUTPUT = frozenset(
    """disp display fprintf printf dprintf skipline warning clc close format more diary tic toc
    pause beep figure plot plot3 subplot title xlabel ylabel zlabel legend axis axes xlim ylim zlim
    hold grid box set print saveas savefig exportgraphics bar barh area fill line xline yline hline
    vline text annotation scatter stairs stem surf mesh contour colorbar colormap histogram hist
    semilogx semilogy loglog sgtitle suptitle drawnow orient xticks yticks xticklabels yticklabels
    yyaxis tiledlayout nexttile linkaxes clf cla shg save csvwrite dlmwrite xlswrite writetable
    writematrix fclose mkdir addpath rmpath pkg global rng who whos table array2table assert
    dyntable dyn_latex_table dyn_saveas dyn2vec send_endogenous_variables_to_workspace
    send_exogenous_variables_to_workspace set_dynare_seed dbstop""".split()  # noqa: SIM905
)
_RUNS_TEXT = re.compile(r"\b(?:eval|evalc|evalin|assignin|feval)\b")
_WRITES_GLOBALS = re.compile(r"set_param_value|assignin|evalin|^\s*(?:M_|oo_)\.[^=\n]*=[^=]", re.MULTILINE)
_QUOTED = re.compile(r"""(?<![\w)\]}.'])'[^'\n]*'|"[^"\n]*\"""")
_ASSIGNED = re.compile(rf"({NAME})[\w.]*\s*(?:\([^()=]*\)\s*)?=(?!=)")


class _Flow(enum.Enum):
    ON = enum.auto()
    BREAK = enum.auto()
    CONTINUE = enum.auto()
    RETURN = enum.auto()


_JUMPS = {"break": _Flow.BREAK, "continue": _Flow.CONTINUE, "return": _Flow.RETURN}


class Interpreter:
    """A host overrides the first five methods, for its own statements, functions and structs."""

    structs: tuple[str, ...] = ()  # that the host keeps

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.workspace: dict[str, Value] = {}
        self.budget = Budget()
        self.evaluator = Evaluator(self.look_up, self.budget)
        self._unread_file: Unknown | None = None  # which may hold any name
        self._depth = 0

    def foreign(self, step: Foreign, unknown: Unknown | None) -> None:
        """`unknown` says why it is not known whether the statement runs, here and below."""

    def write_struct(self, place: Place, target: str, value: str, unknown: Unknown | None) -> None:
        pass

    def call(self, step: Simple, name: str, unknown: Unknown | None) -> bool:
        """Says whether the host has such a function."""
        return False

    def cannot_run(self, reason: str) -> None:
        raise ModelError(reason + ".")

    def look_up(self, name: str) -> Value:
        if name not in self.workspace and self._unread_file and name not in FUNCTIONS and name != "pi":
            return self._unread_file
        return self.workspace.get(name)

    def attempt(self, place: Place, text: str, evaluator: Evaluator | None = None) -> Value:
        """The value of an expression, or an Unknown."""
        try:
            return (evaluator or self.evaluator).value(parsed(text))
        except ScriptFault as fault:
            return unknown_from(place, fault)

    def run(self, steps: list[Step]) -> _Flow:
        self._depth += 1
        try:
            for step in steps:
                if (flow := self._step(step)) is not _Flow.ON:
                    return flow
            return _Flow.ON
        finally:
            self._depth -= 1

    def _step(self, step: Step) -> _Flow:
        try:
            self.budget.step()
            if self._depth > limits.SCRIPT_NESTING + 1:
                raise TooLarge(
                    f"blocks and scripts are nested deeper than the limit of {limits.SCRIPT_NESTING}"
                )
            if isinstance(step, Compound):
                return self._compound(step)
            if isinstance(step, Foreign):
                self.foreign(step, None)
            elif step.text in _JUMPS:
                return _JUMPS[step.text]
            else:
                self._simple(step, None)
        except ScriptFault as fault:
            raise ModelError(f"{step.place}: {fault}.") from None
        return _Flow.ON

    def _compound(self, step: Compound) -> _Flow:
        first = step.branches[0]
        try:
            if first.keyword == "try":
                return self.run(first.body)
            if first.keyword in ("if", "switch"):
                return self.run(self._chosen(step.branches))
            for _ in self._turns(first):
                if (flow := self.run(first.body)) in (_Flow.BREAK, _Flow.RETURN):
                    return _Flow.RETURN if flow is _Flow.RETURN else _Flow.ON
        except ScriptFault as fault:
            cause = unknown_from(step.place, fault)
            reason = cause.reason.removeprefix(f"{step.place}: ")
            self._abandon(
                step,
                cause._replace(reason=f"{step.place}: this {first.keyword} cannot be run, since {reason}"),
            )
        return _Flow.ON

    def _chosen(self, branches: list[Branch]) -> list[Step]:
        if branches[0].keyword == "if":
            holding = (
                b for b in branches if b.keyword == "else" or is_true(self.evaluator.value(parsed(b.head)))
            )
        else:
            subject = self.evaluator.value(parsed(branches[0].head))
            holding = (b for b in branches[1:] if b.keyword == "otherwise" or self._is_case(subject, b.head))
        return next((branch.body for branch in holding), [])

    def _is_case(self, subject: Value, head: str) -> bool:
        given = self.evaluator.value(parsed(head))
        cases = [
            case for case in (given if isinstance(given, list) else [given]) if type(case) is type(subject)
        ]
        return any(
            case == subject if isinstance(case, str) else numeric(case).tolist() == numeric(subject).tolist()
            for case in cases
        )

    def _turns(self, loop: Branch) -> Iterator[None]:
        if loop.keyword == "while":
            while is_true(self.evaluator.value(parsed(loop.head))):
                self.budget.step()
                yield
            return
        name, values = sides_of(loop.head[1:-1] if loop.head.startswith("(") else loop.head)
        columns = numeric(self.evaluator.value(parsed(values))).T
        if len(columns) > limits.SCRIPT_STEPS:
            raise TooLarge(f"the loop is longer than the limit of {limits.SCRIPT_STEPS:,} statements")
        for column in columns:
            self.budget.step()
            self.workspace[name] = column[:, None]
            yield

    def _abandon(self, compound: Compound, unknown: Unknown) -> None:
        """Whatever the block may set is no longer known."""
        steps = list(flattened([compound]))
        loops = [
            s
            for s in steps
            if isinstance(s, Compound) and s.branches[0].keyword in ("for", "parfor", "while")
        ]
        inside_loops = {id(step) for step in flattened([*loops])}
        for step in steps:
            self.budget.step()
            if isinstance(step, Foreign):
                self.foreign(step, unknown)
            elif isinstance(step, Compound):
                for branch in step.branches:  # a statement may follow a head with no comma between
                    self._forget(branch.place, branch.head, unknown)
            elif step.text not in _JUMPS:
                self._simple(step, unknown)
            elif step.text == "return" or id(step) not in inside_loops:
                self.cannot_run(unknown.reason)

    def _forget(self, place: Place, text: str, unknown: Unknown) -> None:
        code = _QUOTED.sub("''", text)
        for match in _ASSIGNED.finditer(code):
            if match[1] in self.structs:
                self.write_struct(place, match[0][:-1].strip(), "", unknown)
            else:
                self.workspace[match[1]] = unknown
        if "set_param_value" in code:
            self.cannot_run(unknown.reason)

    def _simple(self, step: Simple, unknown: Unknown | None) -> None:
        target, value = sides_of(step.text)
        word = first_word(step.text)
        if target and not (word in _ONLY_OUTPUT and step.text[len(word) :].startswith(" ")):
            return self._assign(step.place, target, value, unknown)
        if not word or word in self.workspace or word in _ONLY_OUTPUT or self.call(step, word, unknown):
            return
        if word == "error":
            if unknown is None:
                raise ModelError(f"{step.place}: the file stops with {step.text[:200]}.")
        elif word in ("clear", "clearvars"):
            self._clear(self._words(step), unknown)
        elif word == "cd":
            self.folder = None
        elif word == "load":
            self._load(step, unknown)
        elif word == "eval" and unknown is None:
            self._run_text(step)
        elif word not in FUNCTIONS and word not in self.structs:
            self._run_file(step, word, unknown)

    def _assign(self, place: Place, target: str, text: str, unknown: Unknown | None) -> None:
        if compound := re.fullmatch(r"(.*\S)\s*([-+*/^])", target):  # Octave's x += 1
            target, text = compound[1], f"{compound[1]}{compound[2]}({text})"
        if target.startswith("["):
            parts = [word for part in statements_in(target[1:-1]) for word in part.split()]
            for part in parts:
                several = Unknown(f"{place}: a function with several results is not run")
                self._assign(place, part.lstrip("["), text, unknown or (several if len(parts) > 1 else None))
            return
        if not (root := re.match(NAME, target)):
            return
        if root[0] in self.structs:
            return self.write_struct(place, target, text, unknown)
        value = unknown or self.attempt(place, text)
        if isinstance(value, Unknown):
            self._suspect_side_effects(place, text)
        elif target != root[0]:
            try:
                value = self._with_part(self.look_up(root[0]), _path_of(parsed(target)), value)
            except ScriptFault as fault:
                value = unknown_from(place, fault)
        self.workspace[root[0]] = value

    def _with_part(self, whole: Value, path: list[Tree], value: Value) -> Value:
        if not path:
            return value
        if isinstance(whole, Unknown):
            raise NotKnown(whole)
        if path[0].kind == "field" and isinstance(whole, dict | None):
            fields = whole or {}
            return fields | {path[0].word: self._with_part(fields.get(path[0].word), path[1:], value)}
        if len(path) > 1 or path[0].words != ("(",):
            raise ScriptFault("only arrays and fields are assigned to")
        return self.evaluator.assigned(whole, path[0].parts[1:], value)

    def _suspect_side_effects(self, place: Place, text: str) -> None:
        code = _QUOTED.sub("''", text)
        paths = (files.beside(self.folder, name + ".m") for name in dict.fromkeys(re.findall(NAME, code)))
        if _RUNS_TEXT.search(code) and re.search(r"set_param_value|assignin|=", text):
            self.cannot_run(f"{place}: text is not run as code")
        for path in filter(None, paths):
            function = files.text_of(path)
            if re.search(r"\bglobal\b|set_param_value|assignin|evalin", function) and _WRITES_GLOBALS.search(
                function
            ):
                self.cannot_run(
                    f"{place}: the function in {path.name} is not run, and it changes Dynare's state"
                )

    def _words(self, step: Simple) -> list[Value]:
        """The arguments of `name a b` or of `name('a', 'b')`."""
        rest = step.text[len(first_word(step.text)) :].strip()
        if not rest.startswith("("):
            return [word.strip("'\"") for word in rest.split()]
        return [self.attempt(step.place, text) for text in statements_in(rest[1:-1])]

    def _clear(self, names: list[Value], unknown: Unknown | None) -> None:
        if unknown is None and all(isinstance(name, str) and name.isidentifier() for name in names):
            for name in list(self.workspace) if names in ([], ["all"]) else names:
                self.workspace.pop(name, None)

    def _load(self, step: Simple, unknown: Unknown | None) -> None:
        words = [word for word in self._words(step) if not (isinstance(word, str) and word.startswith("-"))]
        name, *wanted = words or ["matlab.mat"]
        wanted = wanted if all(isinstance(word, str) and word.isidentifier() for word in wanted) else []
        try:
            if unknown:
                raise NotKnown(unknown)
            if not isinstance(name, str) or not (path := files.beside(self.folder, name, ".mat")):
                raise ScriptFault(f"the file of {step.text[:80]!r} was not found")
            found = {key: value for key, value in files.read_mat(path).items() if key in wanted or not wanted}
        except ScriptFault as fault:
            unread = unknown_from(step.place, fault)
            self.workspace |= dict.fromkeys(wanted or self.workspace, unread)
            self._unread_file = self._unread_file if wanted else unread
            return
        for key, value in found.items():
            if key in self.structs:
                self.cannot_run(f"{step.place}: loading {key} from a file is not supported")
            self.workspace[key] = (
                Unknown(f"{step.place}: {key} is not plain numbers") if value is None else value
            )

    def _run_text(self, step: Simple) -> None:
        """The text of an eval is parsed like any other line."""
        words = self._words(step)
        if len(words) != 1 or not isinstance(words[0], str):
            return self.cannot_run(f"{step.place}: the text of this eval is not known")
        nesting = Nesting()
        nesting.add_line(step.place, words[0])
        self.run(nesting.steps())

    def _run_file(self, step: Simple, name: str, unknown: Unknown | None) -> None:
        if name == "run" and (words := self._words(step)) and isinstance(words[0], str):
            name = words[0]
        path = files.beside(self.folder, name, ".m")
        if path and files.is_function(text := files.text_of(path)):
            self._suspect_side_effects(step.place, name)
        elif path and unknown is None:
            self.run(files.script_steps(text, path))
        else:
            reason = f"{step.place}: {name[:80]} is not run, and it may change the results"
            self.cannot_run(unknown.reason if unknown else reason)


def unknown_from(place: Place, fault: ScriptFault) -> Unknown:
    if isinstance(fault, TooLarge):
        raise ModelError(f"{place}: {fault}.") from None
    return fault.unknown if isinstance(fault, NotKnown) else Unknown(f"{place}: {fault}")


def _path_of(target: Tree) -> list[Tree]:
    """The fields and indexes of a target such as a.b(2), from the outside in."""
    path = []
    while target.kind in ("field", "call"):
        path.append(target)
        target = target.parts[0]
    if target.kind != "name":
        raise ScriptFault("this cannot be assigned to")
    return path[::-1]
