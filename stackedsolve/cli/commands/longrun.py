"""The commands longrun and draft."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from stackedsolve.banks.frames import descriptions_of
from stackedsolve.banks.names import select
from stackedsolve.cli import inputs, outputs, printing
from stackedsolve.cli.console import Console
from stackedsolve.errors import InputError, first_lines, listing
from stackedsolve.longrun.drafting import drafting
from stackedsolve.longrun.outlook import LongRun, long_run
from stackedsolve.simulation.model import compiled


def longrun(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options, table=True)
    model, bank = inputs.model_and_bank(options)
    found = long_run(model, bank, options.assumptions, start=options.start, missing=options.missing)
    descriptions = compiled(model).definition.descriptions | descriptions_of(bank)
    shown = found.table.loc[select(options.show or "*", found.table.index, "endogenous series")]
    title = f"The long run after {found.years} years: % or change a year, and levels in {found.period}"
    printing.print_records(console, title, shown, "series", descriptions)
    console.say(period=found.period, years=found.years, defaults=found.defaults)
    for title, name in ("Terms that lose all weight", "dropped"), ("What drifts, largest first", "drifts"):
        table = getattr(found, name)
        lines = [f"{equation}: {reason}." for equation, reason in table["reason"].items()]
        text = "\n  ".join([f"\n{title}:", *first_lines(lines, printing.MOST_LINES)]) if lines else ""
        console.say(text, **{name: table.reset_index().to_dict("records")})
    if options.roots:
        printing.print_roots(console, found.roots, found.blanchard_kahn, unit="year")
    for raised in options.homogeneity:
        _print_homogeneity(console, found, raised)
    outputs.save_table(options.output, console, found.table, "series")


def _print_homogeneity(console: Console, found: LongRun, raised: str) -> None:
    test = found.homogeneity(raised)
    failing = test.table.loc[~test.table["follows"], ["response", "expected"]]
    title = f"\n1% on {raised} ({len(test.raised)} inputs): "
    title += f"{len(failing)} of {len(test.table)} series fail to follow."
    earlier = console.fields.get("homogeneity", {})
    if len(failing):
        printing.print_records(console, title, failing.head(printing.MOST_LINES), "homogeneity")
    console.say(
        f"To blame, worst first: {listing(test.blame.index) or 'no one equation'}."
        if len(failing)
        else title,
        homogeneity=earlier | {raised: {"failing": failing.to_dict("index"), "blame": test.blame.to_dict()}},
    )


def draft(options: Namespace, console: Console) -> None:
    target = Path(options.output)
    if target.suffix.lower() != ".toml":
        raise InputError(f"{target}: the name of an assumptions file must end in .toml.")
    if target.exists():
        raise InputError(f"{target} exists, and may hold your edits. Remove it, or give another name.")
    found = drafting.draft(*inputs.model_and_bank(options), options.assumptions, start=options.start)
    console.say(
        f"{found.trial}\n{len(found.guessed)} rules are marked GUESS.",
        trial=found.trial,
        guessed=found.guessed,
    )
    found.save(target)
    outputs.announce_file(console, target)
