"""Flags that would be dropped in silence: one that is given twice, and one that nothing else makes use of."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any

# A flag, and those of which it needs one. A command's own table comes first.
_NEEDS = {
    "--output-layout": ["--output"],
    "--output-decimal": ["--output"],
    "--periods": ["--show"],
    "--years": ["--show"],
    "--annual": ["--show", "--plot"],
    "--kind": ["--show", "--plot"],
}
_SHOCKS = ["--change", "--scenario"]
_NEEDS_BY_COMMAND: dict[str, dict[str, list[str]]] = {
    "show": {"--periods": [], "--kind": [], "--annual": []},
    "convert": {"--output-layout": [], "--output-decimal": [], "--how": ["--to-frequency"]},
    "project": {"--output-layout": ["--output", "--partial"], "--output-decimal": ["--output", "--partial"]},
    "run": {"--output-layout": ["--output", "--save-bank"], "--output-decimal": ["--output", "--save-bank"]},
    "estimate": {
        "--output-layout": ["--save-bank"],
        "--output-decimal": ["--save-bank"],
        "--periods": ["--recursive"],
    },
    "decompose": {"--terminal": _SHOCKS, "--missing": _SHOCKS, "--periods": []},
    "sensitivity": {"--periods": []},
}
_NEED_A_MODEL = ("--dialect", "--coefficients", "--expectations")
_NEED_A_BANK = ("--start", "--end", "--terminal", "--update", "--period")


def _given(namespace: argparse.Namespace) -> dict[str, int]:
    """How often each flag stands on the line, by its long name."""
    if not hasattr(namespace, "given"):
        namespace.given = {}
    counts: dict[str, int] = namespace.given
    return counts


class One(argparse.Action):
    """A flag with one value. The last counts, as is usual."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None
    ) -> None:
        if self.option_strings:
            flag = self.option_strings[-1]
            if flag not in _given(namespace) or getattr(namespace, self.dest) != values:
                _given(namespace)[flag] = _given(namespace).get(flag, 0) + 1
        setattr(namespace, self.dest, values)


class Listed(argparse.Action):
    """A flag with a list between commas. Repeats add up."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None
    ) -> None:
        flag = self.option_strings[-1]
        if flag in _given(namespace):
            values = f"{getattr(namespace, self.dest)},{values}"
        _given(namespace)[flag] = 1
        setattr(namespace, self.dest, values)


class Each(argparse.Action):
    """A flag that may be repeated, and gives a list."""

    def __init__(self, option_strings: Sequence[str], dest: str, **options: Any) -> None:
        super().__init__(option_strings, dest, default=[], **options)

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None
    ) -> None:
        _given(namespace)[self.option_strings[-1]] = 1
        setattr(namespace, self.dest, [*getattr(namespace, self.dest), values])


def flag_warnings(options: argparse.Namespace) -> list[str]:
    command, given = options.command, _given(options)
    warnings = [
        f"{flag} is given more than once. Only the last counts." for flag, count in given.items() if count > 1
    ]
    for flag, needed in (_NEEDS | _NEEDS_BY_COMMAND.get(command, {})).items():
        if flag in given and needed and given.keys().isdisjoint(needed):
            warnings.append(f"{flag} has no effect without {' or '.join(needed)}.")
    if command in ("check", "steady") and not options.bank:
        warnings += [f"{flag} has no effect without a bank." for flag in _NEED_A_BANK if flag in given]
    if command in ("show", "convert") and not options.model:
        warnings += [f"{flag} has no effect without --model." for flag in _NEED_A_MODEL if flag in given]
    if "--workers" in given and "--dask" in given:
        warnings.append("--workers has no effect with --dask.")
    return warnings
