"""The commands info, check and convert."""

from __future__ import annotations

import textwrap
from argparse import Namespace

from stackedsolve import data
from stackedsolve.banks.names import select
from stackedsolve.banks.periods import timeline_of
from stackedsolve.cli import inputs, outputs, printing
from stackedsolve.cli.console import Console
from stackedsolve.errors import InputError, SolveError, listing
from stackedsolve.model.equations import Definition
from stackedsolve.model.names import key_among
from stackedsolve.model.structure import led_series, shift_range, simultaneous_blocks
from stackedsolve.scripts.loading import read_mod_file
from stackedsolve.simulation.checking import examine
from stackedsolve.simulation.model import compiled

_ROLES = {
    "solved": "endogenous",
    "table": "computed after each period, by a T equation",
    "after": "computed after each period, by a Y equation",
    "reverse": "exogenous, and recomputed after each period",
    "predict": "exogenous in a simulation",
}


def _line(label: str, text: object) -> str:
    return textwrap.fill(
        str(text) or "none",
        110,
        initial_indent=f"{label + ':':<22}",
        subsequent_indent=" " * 22,
        break_on_hyphens=False,
    )


def info(options: Namespace, console: Console) -> None:
    model = inputs.model_of(options)
    definition = compiled(model).definition
    if options.name is None:
        return _model_info(definition, model.parameters, console)
    found = {}
    for name in select(options.name, definition.spellings.values()):
        text, found[name] = _series_info(definition, key_among(name, definition.spellings))
        console.say(f"\n{text}" if len(found) > 1 else text, series=found)


def _model_info(definition: Definition, parameters: dict[str, float], console: Console) -> None:
    lag, lead = shift_range(definition)
    blocks = [len(block) for block in simultaneous_blocks(definition)]
    led = [definition.spelling(name) for name in led_series(definition)]
    named = list(dict.fromkeys(equation.block for equation in definition.equations if equation.block))
    steps = sum(step.role != "reverse" for step in definition.after_steps)
    counts = {
        "equations": len(definition.solved),
        "exogenous": len(definition.exogenous),
        "optional_terms": len(definition.optional),
        "after_equations": steps,
        "longest_lag": lag,
        "longest_lead": lead,
    }
    lines = {
        "Model": f"{definition.source} ({definition.dialect} dialect)",
        **definition.metadata,
        "Equations": f"{counts['equations']}, and {steps} Y or T equations" if steps else counts["equations"],
        "Exogenous series": f"{counts['exogenous']}, of which {counts['optional_terms']} are J, D or Z terms",
        "Longest lag": lag,
        "Longest lead": f"{lead}; led series: {listing(led)}" if led else lead,
        "Simultaneous blocks": f"{len(blocks)}, of size {listing(blocks)}" if blocks else "",
        "Recursive equations": counts["equations"] - sum(blocks),
    }
    if parameters:
        lines["Parameters"] = listing((f"{name} = {value:g}" for name, value in parameters.items()), 30)
    if named:
        lines["Named blocks"] = listing(named, 30)
    console.say(
        "\n".join(_line(label, text) for label, text in lines.items()),
        dialect=definition.dialect, **counts, led=led, simultaneous_blocks=blocks, named_blocks=named,
        parameters=parameters,
    )  # fmt: skip


def _series_info(definition: Definition, name: str) -> tuple[str, dict[str, object]]:
    equation = next((e for e in definition.equations if e.name == name), None)
    readers = [
        definition.spelling(e.name)
        for e in definition.equations
        if e.role != "reverse" and any(ref.name == name for ref in e.reads)
    ]
    role = _ROLES[equation.role] if equation else "exogenous"
    description = definition.descriptions.get(name, "")
    fields: dict[str, object] = {"role": role, "description": description, "read_by": readers}
    lines = [f"{definition.spelling(name)}: {description + ' ' if description else ''}({role})"]
    if equation:
        expanded = f"{definition.show(equation.left)} = {definition.show(equation.right)}"
        reads = [definition.show((ref,)) for ref in equation.reads]
        fields |= {"line": equation.line, "text": equation.text, "expanded": expanded, "reads": reads}
        if equation.text:
            lines += [
                f"{equation.file or definition.source}:{equation.line}",
                textwrap.indent(equation.text, "    "),
            ]
        lines += [_line("Expanded", expanded), _line("Reads", ", ".join(reads))]
    return "\n".join([*lines, _line("Read by", ", ".join(readers))]), fields


def check(options: Namespace, console: Console) -> None:
    model, bank = inputs.model_and_bank(options) if options.bank else (inputs.model_of(options), None)
    errors, doubts = examine(model, bank, options.start, options.end, options.terminal)
    console.say("\n".join(doubts), doubts=doubts)
    if errors:
        kind = InputError if any(isinstance(error, InputError) for error in errors) else SolveError
        raise errors[0] if len(errors) == 1 else kind("\n".join(map(str, errors)))
    if bank is None and compiled(model).definition.dialect == "dynare" and not options.only:
        return _check_roots(options, console)
    if not doubts:
        checked = "the syntax and the structure" if bank is None else "the model, the bank and their solution"
        console.say(f"No faults found in {checked}.")


def _check_roots(options: Namespace, console: Console) -> None:
    from stackedsolve.scripts.dynare.running import roots_in

    found = roots_in(read_mod_file(options.model, inputs.defines_of(options)), inputs.parameters_of(options))
    console.say("No faults found in the syntax, the structure and the steady state.")
    printing.print_roots(console, found.table, found.blanchard_kahn, unit="period")


def convert(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options)
    _, bank = inputs.described_bank(options)
    timeline = timeline_of(bank)
    first, last = timeline.label(0), timeline.label(timeline.length - 1)
    console.say(
        f"Read {bank.shape[1]:,} series for {first}-{last}.", series=bank.shape[1], start=first, end=last
    )
    if options.fill:
        bank = data.fill(bank, options.fill)
    if options.to_frequency:
        if not options.how:
            raise InputError("--to-frequency needs --how, such as total, avg or last for a lower frequency.")
        bank = data.change_frequency(bank, options.to_frequency, options.how)
    outputs.save_bank(options, console, bank)
