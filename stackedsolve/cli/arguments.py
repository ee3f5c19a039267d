"""Every command and its arguments, by task. This module imports nothing heavy."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from stackedsolve import __version__
from stackedsolve.cli.flags import Each
from stackedsolve.cli.groups import Command, positive
from stackedsolve.errors import listing, suggestion

_New = Callable[[str, str, str], Command]  # from its name, its module and its summary
_AS_FOR_PROJECT = "a TOML file, as for project"
_ALL_SERIES = "series to print (default: all)"


def _to_get_started(new: _New) -> Iterator[Command]:
    demo = new("demo", "demo", "Project the shipped economy to 2100 and run an experiment.")
    yield (
        demo.add("--copy", "write its model, bank and assumptions to this folder instead", "DIR")
        .plot()
        .report()
    )

    run = new("run", "scripts", "Run a Gekko command file or a Dynare file.")
    run.add("model", "a .gcm or .mod file", "FILE").settings()
    run.compare("show multipliers against a script's Ref, or a .mod file's steady state before its shocks")
    run.output("write Work, or the simulated periods, here")
    run.file("--save-bank", "write them with their history and terminal values, as a bank to solve on")
    yield run.display()

    yield new("solve", "solving", "Solve a model over a horizon.").experiment()


def _to_experiment(new: _New) -> Iterator[Command]:
    batch = new("batch", "many", "Solve many scenarios on one baseline.").solving().workers().shocks()
    yield batch.output("write each solved bank to this folder", "DIR").baseline().display()

    draws = new("stochastic", "many", "Simulate with bootstrapped residuals.").solving().workers()
    draws.show("series or expressions to keep quantiles of", required=True).periods()
    text = "a bank of residuals, or the periods to fit them in, as 1990..2019"
    draws.add("--residuals", text, "WHAT", required=True)
    draws.add("--draws", "the number of draws (default: 1000)", "N", type=positive, default=1000)
    draws.add("--seed", "the random seed (default: 0)", "N", type=int, default=0)
    quantiles = "0.05,0.25,0.5,0.75,0.95"
    draws.add("--quantiles", f"default: {quantiles}", "LIST", default=quantiles)
    draws.add("--shocks-until", "the last shocked period", "PERIOD")
    yield draws.output("write the quantiles here, as a bank").plot()

    optimal = new("optimal", "solving", "Choose the instruments that minimise a loss.").experiment()
    optimal.add("--loss", 'the loss of one period, such as "(pi - 2)**2 + gap**2"', "EXPRESSION")
    optimal.add("--instruments", "NAME, NAME:2030..2035, NAME:2030..:shift or a parameter", "NAMES")
    optimal.add("--discount", "the factor for one period (default: 1)", "FACTOR", type=float)
    text = "of an instrument, as r=0..5 or r=0..; may be repeated"
    optimal.add("--bounds", text, "NAME=LOW..HIGH", action=Each)
    text = 'such as "u <= 6" or "u <= 6 : 2030..2035"; may be repeated'
    optimal.add("--restrict --constraint", text, "TEXT", action=Each)
    optimal.add("--loss-periods", "where the loss counts, as 2026..2045 (default: the horizon)", "RANGE")
    yield optimal.switch("--maximise", "seek the largest value instead")


def _to_look_at_results(new: _New) -> Iterator[Command]:
    show = new("show", "solving", "Print, plot or report a bank, or its multipliers against another.")
    show.bank().horizon(start=False, end=False).lent_model("take descriptions and equations from this model")
    yield show.output("write what is shown here").baseline().display()

    split = new("decompose", "effects", "Split a change among an equation's inputs, or among shocks.")
    split.solving().add(
        "series", "an endogenous series, or with shocks also an expression", "SERIES"
    ).shocks()
    split.baseline("split the difference from this bank, not the change over time")
    yield split.periods().table_output().plot()

    slopes = new("sensitivity", "effects", "Differentiate one outcome by every input in every period.")
    slopes.solving().add("outcome", "a series or an expression, and a period, as fY:2040", "OUTCOME")
    slopes.show("inputs to print (default: those with most effect)").periods()
    yield slopes.output("write all derivatives here")

    matrix = new("matrix", "effects", "Compute the multiplier matrix of chosen instruments.").solving()
    matrix.add("--outcomes", "series or expressions, as NAME or NAME:2030..2035", "NAMES", required=True)
    matrix.add(
        "--instruments", "NAME, NAME:2030..2035, NAME:2030..:shift or %%parameter", "NAMES", required=True
    )
    yield matrix.table_output()


def _to_project(new: _New) -> Iterator[Command]:
    draft = new("draft", "longrun", "Work out a whole assumptions file from a few rates.").model().bank()
    draft.assumptions("a TOML file with the rates, and a few series for each", required=True).start()
    yield draft.plain_output("write the new TOML file here", required=True)

    project = (
        new("project", "solving", "Extend the exogenous series by assumptions, and solve.").model().bank()
    )
    project.assumptions("a TOML file; without one, all is held constant").horizon(start=False)
    project.terminal("balanced", "longrun").missing().shocks().targets()
    project.output("write the projected bank here")
    project.file("--partial", "if it fails late, write the periods that do solve here")
    yield (
        project.compare("also project BANK as it is, and show multipliers against that").baseline().display()
    )

    longrun = (
        new("longrun", "longrun", "Find the rates and levels that a projection approaches.").model().bank()
    )
    longrun.assumptions(_AS_FOR_PROJECT).start().missing().show(_ALL_SERIES).table_output()
    longrun.switch("--roots", "also print the slowest roots")
    text = "raise a rate's class, or some inputs, by 1%%; may be repeated"
    yield longrun.add("--homogeneity", text, "WHAT", action=Each)

    growth = new("growth", "growth", "Compute the balanced-growth path.").model().bank()
    growth.assumptions(_AS_FOR_PROJECT).horizon(start=False, end=False).show(_ALL_SERIES)
    growth.switch("--corrections", "also print the trend corrections")
    growth.switch("--distance", "also project to --end, and say how far that is from the path")
    yield growth.output("write a bank on the path here")

    steady = new("steady", "scripts", "Find the values at which every series stands still.")
    steady.model().bank(optional=True).show(_ALL_SERIES).table_output()
    steady.add("--period", "the period with the inputs and the guess (default: the last)", "PERIOD")
    yield steady.add(
        "--towards", "go on by continuation to this input or parameter", "NAME=VALUE", action=Each
    )


def _estimate(new: _New) -> Command:
    command = new("estimate", "estimation", "Estimate the parameters of equations.").model().bank()
    command.add("equations", "the series whose equations are estimated", "EQUATIONS")
    command.horizon(start=False, end=False)
    methods = "ols", "2sls", "sur", "3sls", "cochrane-orcutt"
    command.add(
        "--method", "default: least squares, or 2sls with instruments", choices=methods, type=str.lower
    )
    command.add("--fixed --fix", "parameters that keep their values, or NAME=VALUE", "NAMES")
    text = 'such as "a + b = 1" or "a + b >= 1"; may be repeated'
    command.add("--restrict --constraint", text, "TEXT", action=Each)
    command.add("--bounds", "as a=0..1 or a=0..; may be repeated", "NAME=LOW..HIGH", action=Each)
    text = "a distributed lag's weights and their degree, as b0,b1,b2,b3=2 or b0,b1,b2,b3=2:far"
    command.add("--polynomial", text, "NAMES=DEGREE", action=Each)
    command.add("--ar", "the order of autoregressive errors", "N", type=positive)
    command.add("--instruments", 'expressions, as "g, k(-1)". A constant is added', "LIST")
    command.add("--long-run", "Engle-Granger's first step: an equation, or a desired level's name", "TEXT")
    command.add("--without", "series that count as 0, such as a Dynare model's shocks", "NAMES")
    command.switch("--iterate", "weigh sur or 3sls anew until it settles")
    command.switch("--small-sample", "divide variances by the degrees of freedom in any method")
    command.add("--test", "test further restrictions; may be repeated", "TEXT", action=Each)
    command.add("--chow", "test for a break, by the first period after it", "PERIOD", action=Each)
    command.add("--recursive", "print and plot recursive estimates", choices=("forward", "backward"))
    command.periods().output("write the model's file with the estimates here")
    command.file("--table", "write the parameters to this csv file")
    return command.file("--save-bank", "write actual, fitted and residuals as a bank").plot().report()


def _to_face_the_data(new: _New) -> Iterator[Command]:
    yield _estimate(new)

    residuals = new("residuals", "history", "Check the equations against a bank.").model().bank().horizon()
    yield residuals.show("series whose residuals to print").periods().output("write all residuals here")

    fit = new("fit", "history", "Compute the add-factors that reproduce a bank.").model().bank().horizon()
    fit.add("--equations", "fit only these", "NAMES")
    fit.add("--pattern", "how add-factors are named, such as V_*")
    yield fit.output("write the bank with its new add-factors here", required=True)

    expost = new("expost", "history", "Simulate over history, and score the errors.").model().bank().horizon()
    expost.switch("--zero-add-factors", "simulate without the bank's add-factors")
    yield expost.static().show("series to print (default: the worst)").table_output()


def _to_inspect(new: _New) -> Iterator[Command]:
    info = new("info", "inspection", "Describe a model, or one of its series.")
    yield info.model().add("name", "a series", "NAME", nargs="?")

    check = new("check", "inspection", "Look for faults in a model, a bank and their solution.")
    yield check.model().bank(optional=True).horizon(start=False, end=False).terminal()

    convert = new("convert", "inspection", "Write a bank in another format.").bank()
    convert.add("target", "a csv, xlsx, prn, tsd, parquet or gbk file", "OUT", nargs="?")
    convert.output("another way to name OUT").lent_model("take descriptions from this model")
    convert.add(
        "--fill", "fill the holes in each series", choices=("linear", "geometric", "repeat", "spline")
    )
    text = "change the frequency, as --how says"
    convert.add("--to-frequency", text, choices=("a", "q", "m"), type=str.lower)
    ways = "total", "avg", "first", "last", "repeat", "prorate"
    yield convert.add("--how", "how periods are joined or split", choices=ways)


_TASKS = {
    "Get started": _to_get_started,
    "Make experiments": _to_experiment,
    "Look at results": _to_look_at_results,
    "Project far ahead": _to_project,
    "Hold a model against data": _to_face_the_data,
    "Inspect and convert files": _to_inspect,
}


class Parser(NamedTuple):
    top: argparse.ArgumentParser
    commands: dict[str, Command]

    def parse(self, arguments: Sequence[str] | None) -> argparse.Namespace:
        options, unknown = self.top.parse_known_args(arguments)
        command = self.commands[options.command]
        if options.command == "convert":
            _settle_the_target(command, options, unknown)
        if unknown:
            command.parser.error(
                f"unrecognized arguments: {' '.join(unknown)}.{self._hint(command, unknown[0])}"
            )
        return options

    def _hint(self, command: Command, word: str) -> str:
        flag = word.partition("=")[0]
        if not flag.startswith("-"):
            return " Put quotes around a value that has blanks."
        if others := [name for name, other in self.commands.items() if flag in other.flags]:
            return f" {flag} is a flag of {listing(others)}."
        return suggestion(flag, command.flags) or " --help lists the flags."


def _settle_the_target(convert: Command, options: argparse.Namespace, unknown: list[str]) -> None:
    """argparse finds an optional OUT only right after BANK, but it may also follow the flags."""
    if options.target is None and unknown and not unknown[0].startswith("-"):
        options.target = unknown.pop(0)
    if (options.target is None) == (options.output is None) and not unknown:
        convert.parser.error("name one file to write, as OUT or with -o.")
    options.output = options.target or options.output


def build_parser() -> Parser:
    top = argparse.ArgumentParser(
        "stackedsolve",
        description="Solve large macroeconomic models, from the files that you have.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"stackedsolve {__version__}")
    subparsers = top.add_subparsers(
        metavar="COMMAND", required=True, help="one of those below; each has its --help"
    )
    commands, lines = {}, []
    for task, commands_of in _TASKS.items():
        lines.append(f"{task}:")
        for command in commands_of(partial(Command, subparsers)):
            commands[command.name] = command
            lines.append(f"  {command.name:13}{command.summary}")
        lines.append("")
    top.epilog = "\n".join([*lines, "Exit status: 0 done, 2 bad input, 3 no solution found."])
    return Parser(top, commands)
