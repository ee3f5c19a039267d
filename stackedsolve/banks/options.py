"""The options that settle what a bank file leaves open."""

from __future__ import annotations

from dataclasses import dataclass

from stackedsolve.banks.periods import parse_frequency
from stackedsolve.errors import BankError, InputError

CHOICES = {
    "layout": ("rows", "columns"),
    "decimal": (".", ","),
    "duplicates": ("first", "last", "both"),
    "gaps": ("missing",),
}
GEKKO_MISSING = 1e15


@dataclass(frozen=True)
class Options:
    source: str
    layout: str | None = None
    decimal: str | None = None
    duplicates: str | None = None
    gaps: str | None = None
    frequency: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        parse_frequency(self.frequency)
        for name, allowed in CHOICES.items():
            if getattr(self, name) not in (None, *allowed):
                raise InputError(
                    f"{name} must be {' or '.join(map(repr, allowed))}, not {getattr(self, name)!r}."
                )


def ambiguous(message: str, option: str, *values: str) -> BankError:
    fault = BankError(f"{message} {advice(option, *values)}")
    fault.option = option
    return fault


def advice(option: str, *values: str) -> str:
    """How to set an option, on the command line and in Python."""
    flags = " or ".join(
        f"--{option} {value}" if value[0].isalnum() else f'--{option} "{value}"' for value in values
    )
    return f"Settle it with {flags} (in Python, {option}={values[0]!r})."
