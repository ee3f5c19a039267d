"""The files that a command writes: checked before its work, and announced after it."""

from __future__ import annotations

import csv
import io
import os
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from stackedsolve.banks.delimited import inert
from stackedsolve.banks.formats import check_writable_format, write_bank
from stackedsolve.cli.console import Console
from stackedsolve.errors import InputError
from stackedsolve.files import write_atomically
from stackedsolve.report.tables import label_of


def check_outputs(options: Namespace, *, table: bool = False) -> None:
    """Refuse before the work what could not be written after it. `table` says that -o is no bank."""
    if table:
        check_table(options.output)
    else:
        check_bank(options.output)
    check_side_files(options)


def check_side_files(options: Namespace) -> None:
    """Those of all flags but -o."""
    given = vars(options)
    check_bank(given.get("partial"))
    check_bank(given.get("save_bank"))
    if (scenario := given.get("save_scenario")) and Path(scenario).suffix.lower() != ".toml":
        raise InputError(f"{scenario}: a scenario's file name must end in .toml.")
    if plot := given.get("plot"):
        from stackedsolve.report.plots import check_plot_format  # matplotlib is slow to import

        check_plot_format(plot)
    if report := given.get("report"):
        from stackedsolve.report.page import check_report_format

        check_report_format(report)
    check_folders(scenario, plot, report)


def check_bank(path: str | None) -> None:
    if path:
        check_writable_format(path)
    check_folders(path)


def check_table(path: str | None) -> None:
    if path and Path(path).suffix.lower() != ".csv":
        raise InputError(f"{path}: this table can be written as .csv.")
    check_folders(path)


def check_folders(*paths: str | None) -> None:
    for path in filter(None, paths):
        folder = os.path.dirname(os.path.realpath(path))
        if not os.path.isdir(folder):
            raise InputError(f"{path}: cannot be written: its folder does not exist.")
        if not os.access(folder, os.W_OK):
            raise InputError(f"{path}: cannot be written: its folder is read-only.")


def announce_file(console: Console, path: str | Path) -> None:
    console.say(f"Wrote {path}.", files=[*console.fields.get("files", []), str(path)])


def save_bank(
    options: Namespace, console: Console, bank: pd.DataFrame, path: str | Path | None = None
) -> None:
    if target := path or options.output:
        write_bank(bank, target, layout=options.output_layout, decimal=options.output_decimal)
        announce_file(console, target)


def save_table(path: str | None, console: Console, frame: pd.DataFrame, corner: str) -> None:
    if not path:
        return
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow([corner, *(inert(label_of(key)) for key in frame.columns)])
    for key, *values in frame.itertuples(name=None):
        writer.writerow([inert(label_of(key)), *(value if value == value else "" for value in values)])
    text = stream.getvalue()
    write_atomically(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))
    announce_file(console, path)


def save_plot(path: str | None, console: Console, result: Any, **settings: Any) -> None:
    if path:
        from stackedsolve.report.plots import plot

        plot(result, **settings, path=path)
        announce_file(console, path)


def save_report(options: Namespace, console: Console, result: Any, **settings: Any) -> None:
    """By default it is titled by the files that were given."""
    if options.report:
        from stackedsolve.report.page import write_report

        files = vars(options).get("model"), vars(options).get("bank")
        settings.setdefault("title", " on ".join(Path(file).name for file in files if file))
        write_report(result, options.report, **settings)
        announce_file(console, options.report)
