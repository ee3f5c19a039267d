"""The command demo."""

from __future__ import annotations

import itertools
import os
from argparse import Namespace

from stackedsolve.cli import outputs, printing
from stackedsolve.cli.console import Console
from stackedsolve.examples.copying import copy_examples
from stackedsolve.examples.economy import ASSUMPTIONS, economy_bank, economy_model
from stackedsolve.experiments.multipliers import multipliers
from stackedsolve.experiments.running import run_scenario
from stackedsolve.experiments.updates import Update
from stackedsolve.longrun.projection import project

_END, _SHOWN = 2100, "fY, Q, fCp, fE, lna, pcp"


def _unused_name(suffix: str) -> str:
    numbered = (f"stackedsolve-demo-{number}{suffix}" for number in itertools.count(2))
    return next(
        name
        for name in itertools.chain([f"stackedsolve-demo{suffix}"], numbered)
        if not os.path.lexists(name)
    )


def demo(options: Namespace, console: Console) -> None:
    if options.copy:
        files = copy_examples(options.copy)
        return console.say(
            f"Wrote {len(files)} files in {os.path.abspath(options.copy)}\nIn that folder, try:\n"
            "  stackedsolve project economy.frm bank.csv --assumptions assumptions.toml --end 2100 "
            "-o baseline.csv\n"
            "  stackedsolve solve economy.frm baseline.csv --start 2026 --end 2100 --scenario "
            "purchases.toml --compare",
            files=[str(file) for file in files],
        )

    options.plot = options.plot or _unused_name(".png")
    options.report = options.report or _unused_name(".html")
    outputs.check_side_files(options)
    model = economy_model()
    console.say(
        f"A Danish economy of {len(model.endogenous)} equations from ADAM's published blocks, on "
        "synthetic data."
    )
    baseline = project(model, economy_bank(model), ASSUMPTIONS, _END)
    console.say("\nThe projection")
    printing.print_summary(console, baseline)
    shocked = run_scenario(model, baseline, Update("fCo", "percent", 5), baseline.start, _END)
    console.say(f"\nPublic purchases up by 5% from {baseline.start}")
    printing.print_summary(console, shocked)
    printing.print_series(
        console, "\nDifference from the baseline, %", multipliers(shocked, baseline, _SHOWN, kind="percent")
    )
    shown = {"series": _SHOWN, "baseline": baseline}
    outputs.save_plot(options.plot, console, shocked, **shown)
    outputs.save_report(options, console, shocked, **shown, title="Public purchases up by 5%")
    console.say(f"Open {os.path.abspath(options.report)} to see why each series moved.")
