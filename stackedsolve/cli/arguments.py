"""Every command's arguments. This module imports nothing heavy."""

from __future__ import annotations

import argparse
from typing import Any

from stackedsolve import __version__
from stackedsolve.cli.flags import Each, Listed, One

_TERMINALS = ("data", "const", "growth", "change", "yearly")
_MULTIPLIERS = ("difference", "percent", "growth")
_TASKS = {
    "Get started": ("demo", "run", "solve"),
    "Make experiments": ("batch", "stochastic", "optimal"),
    "Look at results": ("show", "decompose", "sensitivity", "matrix"),
    "Project far ahead": ("draft", "project", "longrun", "growth", "steady"),
    "Hold a model against data": ("estimate", "residuals", "fit", "expost"),
    "Inspect and convert files": ("info", "check", "convert"),
}
_CHANGE_HELP = (
    'an update such as "fCo percent 1 2026..2030 keep"; the operations are set, add, multiply, percent, '
    "change, growth and add_growth"
)


class _Command:
    """One command's parser. Each method adds a group of arguments that several commands share."""

    def __init__(self, commands: Any, name: str, module: str, summary: str) -> None:
        # No abbreviations: a later flag could make one ambiguous, and break a script.
        description = summary[0].upper() + summary[1:] + "."
        self.parser = commands.add_parser(name, description=description, allow_abbrev=False)
        self.parser.register("action", None, One)
        self.parser.set_defaults(run=f"{module}:{name}")
        self.add("--json", "print one JSON object instead of text", action="store_true")

    def add(self, names: str, text: str, metavar: str | None = None, **options: Any) -> _Command:
        if metavar:
            options["metavar"] = metavar
        if metavar in ("NAMES", "LIST"):
            options["action"] = Listed
        self.parser.add_argument(*names.split(), help=text, **options)
        return self

    def model(self) -> _Command:
        self.add("model", "a .frm, .mod, .pcim, .mdl or .xml file, or EViews' text", "MODEL")
        self.add(
            "--dialect",
            "the model's language, where it is not detected",
            choices=("gekko", "modelflow", "dynare", "eviews", "pyfrbus", "bimets"),
        )
        self.add("--coefficients", "a csv file with an EViews or bimets model's coefficients", "FILE")
        self.add(
            "--expectations", "pyfrbus' groups that look ahead, as mcap,mcwp or all (default: var)", "GROUPS"
        )
        return self.add("--only", "use only these equations or blocks", "NAMES").settings()

    def settings(self) -> _Command:
        self.add("--backend", "our machine code (default), or jax and SciPy", choices=("native", "jax"))
        self.add("--set", "give a parameter another value; may be repeated", "NAME=VALUE", action=Each)
        return self.add("-D --define", "define a macro variable of a .mod file", "NAME=VALUE", action=Each)

    def reading(self) -> _Command:
        add = self.parser.add_argument_group("where a bank file is ambiguous").add_argument
        add("--layout", choices=("rows", "columns"), help="whether a series is a row or a column")
        add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
        add("--frequency", choices=("a", "q", "m"), type=str.lower, help="annual, quarterly or monthly")
        add("--pick", action=Each, metavar="NEW=OLD", help="keep only this series of BANK, and rename it")
        add("--sheet", help="the sheet of a workbook")
        add(
            "--duplicates",
            choices=("first", "last", "both"),
            help="which repeated series or period to keep; both keeps c and C",
        )
        add("--gaps", choices=("missing",), help="fill skipped periods with missing values")
        return self

    def bank(self, *, optional: bool = False) -> _Command:
        self.add(
            "bank",
            "a csv, xlsx, prn, tsd, parquet, gbk or pcim file, or a .mod file for its own simulation",
            "BANK",
            nargs="?" if optional else None,
        )
        self.add("--update", "lay this bank's values over BANK; may be repeated", "FILE", action=Each)
        return self.reading()

    def horizon(self, *, start: bool = True, end: bool = True) -> _Command:
        self.add("--start", "the first period, as 2020, 2020Q1 or 2020M1", "PERIOD", required=start)
        return self.add("--end", "the last period", "PERIOD", required=end)

    def terminal(self, *more: str) -> _Command:
        text = "what leads read after the end (default: data where the bank has it all, else growth)"
        return self.add("--terminal", text, choices=(*_TERMINALS, *more))

    def missing(self) -> _Command:
        return self.add(
            "--missing", "what to do about missing inputs", choices=("error", "zero"), default="error"
        )

    def output(self, text: str, *, required: bool = False) -> _Command:
        self.add("-o --output", text, "OUT", required=required)
        return self.writing()

    def writing(self) -> _Command:
        self.add(
            "--output-layout",
            "write a series as a column (default), as a row, or as Gekko reads it",
            choices=("columns", "rows", "gekko"),
        )
        return self.add(
            "--output-decimal", "write csv with decimal commas and semicolons: ,", "MARK", choices=(".", ",")
        )

    def table_output(self) -> _Command:
        return self.add("-o --output", "write the whole table to this csv file", "OUT")

    def plot(self) -> _Command:
        return self.add("--plot", "save a plot as png, svg or pdf", "FILE")

    def display(self) -> _Command:
        self.add("--show", "series or expressions to print and plot, such as fY,px*,100*b/y", "NAMES")
        self.add(
            "--kind",
            "what to show (default: level, or percent against a baseline)",
            choices=("level", *_MULTIPLIERS),
        )
        self.add("--periods", "the most periods to print (default: 8)", "N", type=_positive, default=8)
        self.add("--annual", "show the means of whole years", action="store_true")
        self.add(
            "--years", "print multipliers for the years 1 to 5, 10, 25 and the last", action="store_true"
        )
        return self.plot().add("--report", "write an HTML page", "FILE")

    def shocks(self) -> _Command:
        self.add("--change", _CHANGE_HELP, "UPDATE", action=Each)
        return self.add("--scenario", "a scenario's TOML file", "FILE", action=Each)

    def targets(self) -> _Command:
        self.add("--fix", "hold endogenous series: NAME, NAME:2030..2035, or a bank", "WHAT", action=Each)
        self.add("--goal", "a bank of targets for endogenous series", "FILE", action=Each)
        text = "exogenous series that meet the goals: NAME, NAME:2030..2035 or NAME:2030..:shift"
        self.add("--means", text, "NAMES")
        text = "meet fewer goals with the smallest weighted changes in the means: equal, or NAME=4,OTHER=1"
        return self.add("--weights", text, "LIST")

    def experiment(self) -> _Command:
        self.model().bank().horizon().terminal().output("write the solved bank here").shocks().targets()
        self.add("--save-scenario", "write all that was asked, apart from --update, as TOML", "FILE")
        self.add("--static", "take all lags and leads from the bank", action="store_true").missing()
        self.add(
            "--compare", "also solve BANK as it is, and show multipliers against that", action="store_true"
        )
        return self.display()

    def workers(self) -> _Command:
        self.add("--workers", "solve in so many processes", "N", type=_positive, default=1)
        return self.add("--dask", "solve on the Dask scheduler at this address", "ADDRESS")


def _positive(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 10**9:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "stackedsolve",
        description="Solve large macroeconomic models, from the files that you have.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"stackedsolve {__version__}")
    commands = parser.add_subparsers(
        metavar="COMMAND", required=True, help="one of those below; each has its --help"
    )
    _add_solving(commands)
    _add_analysis(commands)
    _add_estimation(commands)
    _add_inspection(commands)
    lines = []
    for task, names in _TASKS.items():
        summaries = (commands.choices[name].description or "" for name in names)
        lines += [
            f"{task}:",
            *(f"  {name:13}{summary}" for name, summary in zip(names, summaries, strict=True)),
            "",
        ]
    parser.epilog = "\n".join([*lines, "Exit status: 0 done, 2 bad input, 3 no solution found."])
    return parser


def _add_solving(commands: Any) -> None:
    demo = _Command(commands, "demo", "demo", "project the shipped economy to 2100 and run an experiment")
    demo.add("--copy", "write its model, bank and assumptions to this folder instead", "DIR").plot()
    demo.add("--report", "write the HTML page here", "FILE")

    _Command(commands, "solve", "solving", "solve a model over a horizon").experiment()

    optimal = _Command(commands, "optimal", "solving", "choose the instruments that minimise a loss")
    optimal.add("--loss", 'the loss of one period, such as "(pi - 2)**2 + gap**2"', "EXPRESSION")
    optimal.add("--instruments", "NAME, NAME:2030..2035, NAME:2030..:shift or a parameter", "NAMES")
    optimal.add("--discount", "the factor for one period (default: 1)", "FACTOR", type=float)
    optimal.add(
        "--bounds", "of an instrument, as r=0..5 or r=0..; may be repeated", "NAME=LOW..HIGH", action=Each
    )
    text = 'such as "u <= 6" or "u <= 6 : 2030..2035"; may be repeated'
    optimal.add("--constraint", text, "TEXT", action=Each)
    optimal.add("--loss-periods", "where the loss counts, as 2026..2045 (default: the horizon)", "RANGE")
    optimal.add("--maximise", "seek the largest value instead", action="store_true").experiment()

    run = _Command(commands, "run", "scripts", "run a Gekko command file or a Dynare file")
    run.add("model", "a .gcm or .mod file", "FILE").settings().output(
        "write Work, or the simulated periods, here"
    ).display()
    run.add("--save-bank", "write them with their history and terminal values, as a bank to solve on", "FILE")

    steady = _Command(commands, "steady", "scripts", "find the values at which every series stands still")
    steady.model().bank(optional=True).table_output().add("--show", "series to print (default: all)", "NAMES")
    steady.add("--period", "the period with the inputs and the guess (default: the last)", "PERIOD")
    steady.add("--towards", "go on by continuation to this input or parameter", "NAME=VALUE", action=Each)

    project = _Command(
        commands, "project", "solving", "extend the exogenous series by assumptions, and solve"
    )
    project.model().bank().add("--assumptions", "a TOML file; without one, all is held constant", "FILE")
    project.horizon(start=False).terminal("balanced", "longrun").missing().output(
        "write the projected bank here"
    ).display()
    project.shocks().targets().add(
        "--partial", "if it fails late, write the periods that do solve here", "FILE"
    )

    longrun = _Command(
        commands, "longrun", "longrun", "find the rates and levels that a projection approaches"
    )
    longrun.model().bank().add(
        "--assumptions", "a TOML file, as for project", "FILE"
    ).missing().table_output()
    longrun.add("--start", "the first projected period", "PERIOD").add(
        "--show", "series to print (default: all)", "NAMES"
    )
    longrun.add("--roots", "also print the slowest roots", action="store_true")
    longrun.add(
        "--homogeneity", "raise a rate's class, or some inputs, by 1%%; may be repeated", "WHAT", action=Each
    )

    draft = _Command(commands, "draft", "longrun", "work out a whole assumptions file from a few rates")
    draft.model().bank().add(
        "--assumptions", "a TOML file with the rates, and a few series for each", "FILE", required=True
    )
    draft.add("--start", "the first projected period", "PERIOD")
    draft.add("-o --output", "write the new TOML file here", "OUT", required=True)

    growth = _Command(commands, "growth", "growth", "compute the balanced-growth path")
    growth.model().bank().add("--assumptions", "a TOML file, as for project", "FILE")
    growth.horizon(start=False, end=False).output("write a bank on the path here")
    growth.add("--show", "series to print (default: all)", "NAMES")
    growth.add("--corrections", "also print the trend corrections", action="store_true")
    growth.add(
        "--distance", "also project to --end, and say how far that is from the path", action="store_true"
    )

    batch = _Command(commands, "batch", "many", "solve many scenarios on one baseline")
    batch.model().bank().horizon().terminal().shocks().workers()
    batch.add("-o --output", "write each solved bank to this folder", "DIR").writing()
    batch.display()

    stochastic = _Command(commands, "stochastic", "many", "simulate with bootstrapped residuals")
    stochastic.model().bank().horizon().terminal().add(
        "--show", "series to keep quantiles of", "NAMES", required=True
    )
    stochastic.add(
        "--residuals",
        "a bank of residuals, or the periods to fit them in, as 1990..2019",
        "WHAT",
        required=True,
    )
    stochastic.add("--draws", "the number of draws (default: 1000)", "N", type=_positive, default=1000)
    stochastic.add("--seed", "the random seed (default: 0)", "N", type=int, default=0)
    stochastic.add(
        "--quantiles", "default: 0.05,0.25,0.5,0.75,0.95", "LIST", default="0.05,0.25,0.5,0.75,0.95"
    )
    stochastic.add("--shocks-until", "the last shocked period", "PERIOD")
    stochastic.workers().output("write the quantiles here, as a bank").plot()


def _add_analysis(commands: Any) -> None:
    show = _Command(
        commands, "show", "solving", "print, plot or report a bank, or its multipliers against another"
    )
    show.bank().add("--baseline", "the bank to compare with", "FILE").horizon(start=False, end=False)
    show.add("--model", "take descriptions from this model", "MODEL").display().output(
        "write what is shown here"
    )

    residuals = _Command(commands, "residuals", "history", "check the equations against a bank")
    residuals.model().bank().horizon().output("write all residuals here")

    fit = _Command(commands, "fit", "history", "compute the add-factors that reproduce a bank")
    fit.model().bank().horizon().output("write the bank with its new add-factors here", required=True)
    fit.add("--equations", "fit only these", "NAMES").add(
        "--pattern", "how add-factors are named, such as V_*"
    )

    expost = _Command(commands, "expost", "history", "simulate over history, and score the errors")
    expost.model().bank().horizon().table_output().add(
        "--show", "series to print (default: the worst)", "NAMES"
    )
    expost.add("--static", "take all lags and leads from the bank", action="store_true")
    expost.add("--zero-add-factors", "simulate without the bank's add-factors", action="store_true")

    decompose = _Command(
        commands, "decompose", "effects", "split a change among an equation's inputs, or among shocks"
    )
    decompose.model().bank().add("series", "the endogenous series", "SERIES").horizon().terminal().shocks()
    decompose.add("--baseline", "split the difference from this bank, not the change over time", "FILE")
    decompose.table_output().plot()

    sensitivity = _Command(
        commands, "sensitivity", "effects", "differentiate one outcome by every input in every period"
    )
    sensitivity.model().bank().add("outcome", "a series and a period, as fY:2040", "OUTCOME")
    sensitivity.horizon().terminal().output("write all derivatives here")
    sensitivity.add("--show", "inputs to print (default: those with most effect)", "NAMES")

    matrix = _Command(commands, "matrix", "effects", "compute the multiplier matrix of chosen instruments")
    matrix.model().bank().horizon().terminal().table_output()
    matrix.add("--outcomes", "NAME or NAME:2030..2035", "NAMES", required=True)
    matrix.add("--instruments", "NAME, NAME:2030..2035 or NAME:2030..:shift", "NAMES", required=True)


def _add_estimation(commands: Any) -> None:
    estimate = _Command(commands, "estimate", "estimation", "estimate the parameters of equations")
    estimate.model().bank().add("equations", "the series whose equations are estimated", "EQUATIONS").horizon(
        start=False, end=False
    )
    methods = "ols", "2sls", "sur", "3sls", "cochrane-orcutt"
    estimate.add(
        "--method", "default: least squares, or 2sls with instruments", choices=methods, type=str.lower
    )
    estimate.add("--fixed", "parameters that keep their values, or NAME=VALUE", "NAMES")
    estimate.add("--restrict", 'such as "a + b = 1" or "a + b >= 1"; may be repeated', "TEXT", action=Each)
    estimate.add("--bounds", "as a=0..1 or a=0..; may be repeated", "NAME=LOW..HIGH", action=Each)
    text = "a distributed lag's weights and their degree, as b0,b1,b2,b3=2 or b0,b1,b2,b3=2:far"
    estimate.add("--polynomial", text, "NAMES=DEGREE", action=Each)
    estimate.add("--ar", "the order of autoregressive errors", "N", type=_positive)
    estimate.add("--instruments", 'expressions, as "g, k(-1)". A constant is added', "LIST")
    estimate.add("--long-run", "Engle-Granger's first step: an equation, or a desired level's name", "TEXT")
    estimate.add("--without", "series that count as 0, such as a Dynare model's shocks", "NAMES")
    estimate.add("--iterate", "weigh sur or 3sls anew until it settles", action="store_true")
    estimate.add(
        "--small-sample", "divide variances by the degrees of freedom in any method", action="store_true"
    )
    estimate.add("--test", "test further restrictions; may be repeated", "TEXT", action=Each)
    estimate.add("--chow", "test for a break, by the first period after it", "PERIOD", action=Each)
    estimate.add("--recursive", "print and plot recursive estimates", choices=("forward", "backward"))
    estimate.output("write the model's file with the estimates here").plot()
    estimate.add("--table", "write the parameters to this csv file", "FILE")
    estimate.add("--save-bank", "write actual, fitted and residuals as a bank", "FILE")
    estimate.add("--report", "write an HTML page", "FILE")


def _add_inspection(commands: Any) -> None:
    info = _Command(commands, "info", "inspection", "describe a model, or one of its series")
    info.model().add("name", "a series", "NAME", nargs="?")

    check = _Command(commands, "check", "inspection", "look for faults in a model, a bank and their solution")
    check.model().bank(optional=True).horizon(start=False, end=False).terminal()

    convert = _Command(commands, "convert", "inspection", "write a bank in another format")
    convert.bank().add("output", "a csv, xlsx, prn, tsd or parquet file", "OUT").writing()
    convert.add(
        "--fill", "fill the holes in each series", choices=("linear", "geometric", "repeat", "spline")
    )
    convert.add(
        "--to-frequency", "change the frequency, as --how says", choices=("a", "q", "m"), type=str.lower
    )
    convert.add(
        "--how",
        "how periods are joined or split",
        choices=("total", "avg", "first", "last", "repeat", "prorate"),
    )
    convert.add("--model", "take descriptions from this model", "MODEL")
