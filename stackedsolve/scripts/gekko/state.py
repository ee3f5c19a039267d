"""What a script works on: its banks, its period and its options."""

from __future__ import annotations

import fnmatch
import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from stackedsolve import limits
from stackedsolve.errors import InputError, listing, suggestion
from stackedsolve.scripts.gekko.settings import DEFAULTS
from stackedsolve.scripts.gekko.terms import Statement
from stackedsolve.scripts.gekko.values import FREQUENCIES, LETTERS, Series, Span, Value
from stackedsolve.simulation.model import Model

Bank = dict[str, Value]  # by key, such as "fy!a", "%rate" or "#list"
_NAME = re.compile(r"(?:(@)|(\w+):)?([%#]?[\w*?]+)(?:!([aqm*]))?", re.IGNORECASE)


class Name(NamedTuple):
    bank: str  # empty where none is given
    spelling: str  # with its % or #
    frequency: str = ""  # a series' letter, or *

    @property
    def is_series(self) -> bool:
        return self.spelling[0] not in "%#"

    @property
    def is_pattern(self) -> bool:
        return "*" in self.spelling or "?" in self.spelling or self.frequency == "*"

    @property
    def key(self) -> str:
        return self.spelling.lower() + (f"!{self.frequency}" if self.is_series else "")


def name_of(series: Series) -> Name:
    return Name("", series.name, LETTERS[series.frequency])


@dataclass
class State:
    banks: dict[str, Bank] = field(default_factory=lambda: {"work": {}, "ref": {}, "global": {}})
    settings: dict[str, str] = field(default_factory=lambda: dict(DEFAULTS))
    time: Span | None = None
    mode: str = "mixed"
    model: Model | None = None
    goals: list[str] = field(default_factory=list)  # by exo
    means: list[str] = field(default_factory=list)  # by endo
    routines: dict[tuple[str, str], Statement] = field(default_factory=dict)  # by command and name
    local: Bank = field(default_factory=dict)  # of the running procedure, and loops' variables
    declared_global: set[str] = field(default_factory=set)
    steps: int = 0

    @property
    def work(self) -> Bank:
        return self.banks["work"]

    @property
    def frequency(self) -> int:
        return FREQUENCIES[self.settings["freq"]]

    @property
    def opened(self) -> list[str]:
        return [name for name in self.banks if name not in ("work", "ref", "global")]

    def is_set(self, option: str) -> bool:
        return self.settings[option] == "yes"

    def reset(self) -> None:
        fresh = State()
        self.banks, self.settings, self.routines = fresh.banks, fresh.settings, fresh.routines
        self.mode, self.model, self.goals, self.means = fresh.mode, None, [], []
        self.declared_global = set()

    def count_steps(self, steps: int = 1) -> None:
        self.steps += steps
        if self.steps > limits.SCRIPT_STEPS:
            raise InputError(f"The script runs past the limit of {limits.SCRIPT_STEPS:,} statements.")

    def name(self, text: str) -> Name:
        if not (match := _NAME.fullmatch(text)):
            raise InputError(f"{text[:60]!r} is not a name of an annual, quarterly or monthly variable.")
        bank = "ref" if match[1] else (match[2] or "").lower()
        return Name(
            "work" if bank == "first" else bank, match[3], (match[4] or self.settings["freq"]).lower()
        )

    def bank(self, name: str) -> Bank:
        if name == "local":
            return self.local
        if name not in self.banks:
            raise InputError(f"No bank named {name} is open, only {listing(self.banks)}.")
        return self.banks[name]

    def matching(self, name: Name) -> list[Name]:
        """The names that a wildcard stands for, in alphabetical order."""
        if not name.is_pattern:
            return [name]
        found = []
        for key, value in sorted(
            self.bank(name.bank or "work").items(), key=lambda item: item[0].partition("!")
        ):
            if (key[0] not in "%#") == name.is_series and fnmatch.fnmatchcase(key, name.key):
                own = name_of(value) if name.is_series else Name("", key)
                found.append(own._replace(bank=name.bank))
        return found

    def find(self, name: Name) -> Value | None:
        if name.bank:
            return self.bank(name.bank).get(name.key)
        searched = self.opened if self.is_set("databank search") else []
        banks = [self.local, self.work, *map(self.banks.__getitem__, searched), self.banks["global"]]
        return next((bank[name.key] for bank in banks if bank.get(name.key) is not None), None)

    def get(self, name: Name) -> Value:
        if (value := self.find(name)) is not None:
            return value
        bank, hint = self.bank(name.bank or "work"), ""
        if name.is_series and (others := self.matching(name._replace(frequency="*"))):
            hint = f" There is {others[0].spelling}!{others[0].frequency}."
        hint = hint or suggestion(name.spelling, [key.partition("!")[0] for key in bank])
        raise InputError(f"{name.spelling} is not in the bank {(name.bank or 'work').capitalize()}.{hint}")

    def home(self, name: Name) -> Bank:
        """The bank that an assignment to this name changes."""
        if name.bank in self.opened:
            raise InputError(f"The opened bank {name.bank} cannot be changed.")
        if name.bank:
            return self.bank(name.bank)
        if name.key in self.local:
            return self.local
        return self.banks["global"] if name.key in self.declared_global else self.work

    def put(self, name: Name, value: Value) -> None:
        if name.is_pattern:
            raise InputError(f"A wildcard such as {name.spelling} cannot be assigned to. Make a list first.")
        bank = self.home(name)
        if name.is_series:
            old = bank.get(name.key)
            value = replace(value, name=old.name if isinstance(old, Series) and old.name else name.spelling)
        bank[name.key] = value

    def span(self, given: Span | None = None) -> Span:
        if (span := given or self.time) is None:
            raise InputError("No period is set. Put a statement such as `time 2026 2040;` first.")
        return span


def series_of(bank: Bank) -> list[Series]:
    return [value for key, value in bank.items() if key[0] not in "%#"]
