"""One command's parser, and the groups of flags that several commands share.

A flag is defined once, so that it means the same wherever it stands.
"""

from __future__ import annotations

import argparse
from typing import Any

from stackedsolve.cli.flags import Each, Listed, One

# The headings of a command's help, in their order. Its own flags come before them.
_MODEL, _BANK, _SOLVE = "the model", "the bank", "the solve"
_CHANGES, _SHOWN, _WRITTEN = "what changes", "what to show", "files to write"
_AMBIGUOUS = "where a bank file is ambiguous"
_HEADINGS = (_SOLVE, _CHANGES, _SHOWN, _WRITTEN, _MODEL, _BANK, _AMBIGUOUS)

_TERMINALS = ("data", "const", "growth", "change", "yearly")
_KINDS = ("level", "difference", "percent", "growth")
_LANGUAGES = ("gekko", "modelflow", "dynare", "eviews", "pyfrbus", "bimets")
_CHANGE_HELP = (
    'an update such as "fCo *= 1.01" or "fCo percent 1 2026..2030 keep"; the operations are set, add, '
    "multiply, percent, change, growth and add_growth"
)


def positive(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 10**9:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


class Command:
    def __init__(self, subparsers: Any, name: str, module: str, summary: str) -> None:
        self.name, self.summary = name, summary
        # No abbreviations: a later flag could make one ambiguous, and break a script.
        self.parser = subparsers.add_parser(name, description=summary, allow_abbrev=False)
        self.parser.register("action", None, One)
        self.parser.set_defaults(command=name, module=module)
        self.flags: list[str] = []
        self._groups = {heading: self.parser.add_argument_group(heading) for heading in _HEADINGS}
        self._needed: list[str] = []
        self.add("--json", "print one JSON object instead of text", action="store_true")

    def add(
        self, names: str, text: str, metavar: str | None = None, under: str = "", **options: Any
    ) -> Command:
        """`names` is a positional argument's, or a flag's spellings with the main one last."""
        if metavar:
            options["metavar"] = metavar
        if metavar in ("NAMES", "LIST"):
            options["action"] = Listed
        spellings = names.split()
        if spellings[0].startswith("-"):
            options.setdefault("dest", spellings[-1].lstrip("-").replace("-", "_"))
        action = self._groups.get(under, self.parser).add_argument(*spellings, help=text, **options)
        self.flags += action.option_strings
        if not action.option_strings:
            self._needed.append(f"[{metavar}]" if action.nargs == "?" else f"{metavar}")
        elif action.required:
            self._needed.append(f"{spellings[0]} {metavar}")
        # argparse would list every flag here, and again with each mistake.
        in_order = sorted(self._needed, key=lambda word: word.startswith("-"))
        self.parser.usage = " ".join(["%(prog)s", *in_order, "[options]"])
        return self

    def switch(self, name: str, text: str, under: str = "") -> Command:
        return self.add(name, text, under=under, action="store_true")

    # The model and the bank

    def model(self) -> Command:
        self.add("model", "a .frm, .mod, .pcim, .mdl or .xml file, or EViews' text", "MODEL")
        self.language()
        self.add("--only", "use only these equations or blocks", "NAMES", _MODEL)
        return self.settings()

    def lent_model(self, text: str) -> Command:
        return self.add("--model", text, "MODEL", _MODEL).language()

    def language(self) -> Command:
        self.add(
            "--dialect", "the model's language, where it is not detected", None, _MODEL, choices=_LANGUAGES
        )
        self.add("--coefficients", "a csv file with an EViews or bimets model's coefficients", "FILE", _MODEL)
        text = "pyfrbus' groups that look ahead, as mcap,mcwp or all (default: var)"
        return self.add("--expectations", text, "GROUPS", _MODEL)

    def settings(self) -> Command:
        self.add(
            "--set", "give a parameter another value; may be repeated", "NAME=VALUE", _MODEL, action=Each
        )
        self.add("-D --define", "define a macro variable of a .mod file", "NAME=VALUE", _MODEL, action=Each)
        text = "our machine code (default), or jax and SciPy"
        return self.add("--backend", text, None, _MODEL, choices=("native", "jax"))

    def bank(self, *, optional: bool = False) -> Command:
        text = "a csv, xlsx, xls, prn, tsd, parquet, gbk, bnk or pcim file, or a .mod file's simulation"
        self.add("bank", text, "BANK", nargs="?" if optional else None)
        self.add("--update", "lay this bank's values over BANK; may be repeated", "FILE", _BANK, action=Each)
        self.add("--pick", "keep only this series of BANK, and rename it", "NEW=OLD", _BANK, action=Each)
        text = "whether a series is a row or a column"
        self.add("--layout", text, None, _AMBIGUOUS, choices=("rows", "columns"))
        self.add("--decimal", "the decimal mark, . or ,", "MARK", _AMBIGUOUS, choices=(".", ","))
        text = "annual, quarterly or monthly"
        self.add("--frequency", text, None, _AMBIGUOUS, choices=("a", "q", "m"), type=str.lower)
        self.add("--sheet", "the sheet of a workbook", "NAME", _AMBIGUOUS)
        text = "which repeated series or period to keep; both keeps c and C"
        self.add("--duplicates", text, None, _AMBIGUOUS, choices=("first", "last", "both"))
        text = "fill skipped periods with missing values"
        return self.add("--gaps", text, None, _AMBIGUOUS, choices=("missing",))

    def assumptions(self, text: str, *, required: bool = False) -> Command:
        return self.add("--assumptions", text, "FILE", required=required)

    # The solve

    def start(self, *, required: bool = False) -> Command:
        return self.add("--start", "the first period, as 2020, 2020Q1 or 2020M1", "PERIOD", required=required)

    def horizon(self, *, start: bool = True, end: bool = True) -> Command:
        """`start` and `end` say which must be given."""
        return self.start(required=start).add("--end", "the last period", "PERIOD", required=end)

    def terminal(self, *more: str) -> Command:
        text = "what leads read after the end (default: data where the bank has it all, else growth)"
        return self.add("--terminal", text, None, _SOLVE, choices=(*_TERMINALS, *more))

    def missing(self) -> Command:
        text = "what to do about missing inputs"
        return self.add("--missing", text, None, _SOLVE, choices=("error", "zero"), default="error")

    def solving(self) -> Command:
        return self.model().bank().horizon().terminal().missing()

    def static(self) -> Command:
        return self.switch("--static", "take all lags and leads from the bank", _SOLVE)

    def workers(self) -> Command:
        self.add("--workers", "solve in so many processes", "N", _SOLVE, type=positive, default=1)
        return self.add("--dask", "solve on the Dask scheduler at this address", "ADDRESS", _SOLVE)

    # What changes

    def shocks(self) -> Command:
        self.add("--change", _CHANGE_HELP, "UPDATE", _CHANGES, action=Each)
        return self.add("--scenario", "a scenario's TOML file", "FILE", _CHANGES, action=Each)

    def targets(self) -> Command:
        text = "hold endogenous series: NAME, NAME:2030..2035, or a bank"
        self.add("--fix", text, "WHAT", _CHANGES, action=Each)
        self.add("--goal", "a bank of targets for endogenous series", "FILE", _CHANGES, action=Each)
        text = "exogenous series that meet the goals: NAME, NAME:2030..2035 or NAME:2030..:shift"
        self.add("--means", text, "NAMES", _CHANGES)
        text = "meet fewer goals with the smallest weighted changes in the means: equal, or NAME=4,OTHER=1"
        return self.add("--weights", text, "LIST", _CHANGES)

    def experiment(self) -> Command:
        self.solving().static().shocks().targets().output("write the solved bank here")
        self.file("--save-scenario", "write all that was asked, apart from --update, as TOML")
        return (
            self.compare("also solve BANK as it is, and show multipliers against that").baseline().display()
        )

    # What to show

    def compare(self, text: str) -> Command:
        return self.switch("--compare", text, _SHOWN)

    def baseline(self, text: str = "show multipliers against this bank") -> Command:
        return self.add("--baseline", text, "FILE", _SHOWN)

    def show(self, text: str, *, required: bool = False) -> Command:
        return self.add("--show", text, "NAMES", _SHOWN, required=required)

    def periods(self) -> Command:
        text = "the most periods to print (default: 8)"
        return self.add("--periods", text, "N", _SHOWN, type=positive, default=8)

    def display(self) -> Command:
        self.show("series or expressions to print and plot, such as fY,px*,100*b/y")
        self.add("--kind", "default: level, or percent against a baseline", None, _SHOWN, choices=_KINDS)
        self.switch("--annual", "show the means of whole years", _SHOWN)
        self.switch("--years", "print multipliers for the years 1 to 5, 10, 25 and the last", _SHOWN)
        return self.periods().plot().report()

    # Files to write

    def file(self, name: str, text: str) -> Command:
        return self.add(name, text, "FILE", _WRITTEN)

    def plot(self) -> Command:
        return self.file("--plot", "save a plot as png, svg or pdf")

    def report(self) -> Command:
        return self.file("--report", "write an HTML page")

    def plain_output(self, text: str, metavar: str = "OUT", *, required: bool = False) -> Command:
        return self.add("-o --output", text, metavar, _WRITTEN, required=required)

    def table_output(self) -> Command:
        return self.plain_output("write the whole table to this csv file")

    def output(self, text: str, metavar: str = "OUT", *, required: bool = False) -> Command:
        """For a command that writes banks."""
        self.plain_output(text, metavar, required=required)
        text = "write a series as a column (default), as a row, or as Gekko reads it"
        self.add("--output-layout", text, None, _WRITTEN, choices=("columns", "rows", "gekko"))
        text = "a comma writes csv with decimal commas and semicolons"
        return self.add("--output-decimal", text, "MARK", _WRITTEN, choices=(".", ","))
