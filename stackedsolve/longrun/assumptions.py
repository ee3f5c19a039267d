"""The assumptions file: how each exogenous series goes on after its data end."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from stackedsolve.banks.names import NameIndex, is_wildcard, split_names
from stackedsolve.errors import InputError, suggestion
from stackedsolve.files import PathLike
from stackedsolve.settings import check_format, number, read_settings, table

AssumptionsLike = PathLike | Mapping[str, Any] | None

_DEFAULT_FADE = 20.0
_WORDS = ("constant", "keep", "zero", "fade")


@dataclass(frozen=True)
class Rule:
    """`amount` is a log growth rate a year, a change a year, a level, or the share left after a year."""

    kind: Literal["growth", "change", "value", "fade"] = "growth"
    amount: float = 0.0
    glide: float = 0.0  # years
    path: Mapping[str, float] = field(default_factory=dict)
    text: str = "constant"


@dataclass(frozen=True)
class Assumptions:
    source: str
    rules: dict[str, Rule]  # by name or wildcard, in the file's order
    add_factors: Rule | None

    def by_series(self, exogenous: Iterable[str], endogenous: Iterable[str]) -> dict[str, Rule]:
        """Rules by upper-case name. A name beats a wildcard, and a later wildcard an earlier one."""
        available, solved = NameIndex(exogenous, "exogenous series"), {name.upper() for name in endogenous}
        found: dict[str, Rule] = {}
        patterns = [(pattern, rule) for key, rule in self.rules.items() for pattern in split_names(key)]
        for pattern, rule in sorted(patterns, key=lambda entry: not is_wildcard(entry[0])):
            if pattern.upper() in solved:
                raise InputError(f"{self.source}: {pattern} is endogenous, so the model decides its path.")
            try:
                found |= dict.fromkeys(available.keys(pattern), rule)
            except InputError as fault:
                raise InputError(f"{self.source}: {fault}") from None
        return found


def read_assumptions(given: AssumptionsLike) -> Assumptions:
    if given is None or isinstance(given, Mapping):
        source, settings = "The assumptions", dict(given or {})
    else:
        source, settings = str(given), read_settings(given)
        if not settings:
            raise InputError(f"{source}: holds no assumptions.")
    check_format(settings, source)
    settings = table(settings, source, ("format", "glide", "add_factors", "fade", "rates", "series"))
    reader = _Reader(source, settings)
    series = table(settings.get("series", {}), f"{source}, [series]")
    add_factors = str(settings["add_factors"]).strip().lower() if "add_factors" in settings else None
    if add_factors not in (None, "keep", "zero", "fade"):
        raise InputError(f'{source}: add_factors must be "keep", "zero" or "fade", not {add_factors!r:.60}.')
    return Assumptions(
        source,
        {key: reader.rule(entry, f"{source}, {key}") for key, entry in series.items()},
        reader.rule(add_factors, source) if add_factors else None,
    )


def _within(value: Any, where: str, lowest: float, highest: float) -> float:
    if not lowest <= number(value, where) <= highest:
        raise InputError(f"{where}: {value} must lie between {lowest:g} and {highest:g}.")
    return float(value)


class _Reader:
    def __init__(self, source: str, settings: dict[str, Any]) -> None:
        self.glide = _within(settings.get("glide", 0), f"{source}, glide", 0, 1000)
        self.fade = _within(settings.get("fade", _DEFAULT_FADE), f"{source}, fade", 0.001, 100)
        self.rates: dict[str, float] = {}
        for name, rate in table(settings.get("rates", {}), f"{source}, [rates]").items():
            if name.lower() in _WORDS:
                raise InputError(f"{source}: a rate cannot be named {name}.")
            self.rates[name.lower()] = self.rate(rate, f"{source}, [rates] {name}")

    def rate(self, given: Any, where: str) -> float:
        """Percent a year, a class, a class with a minus, or a list of those to compound."""
        total = 0.0
        for part in given if isinstance(given, list | tuple) else [given]:
            if not isinstance(part, str):
                total += math.log1p(_within(part, where, -99, 1000) / 100)
            elif (name := part.strip().lower().removeprefix("-")) in self.rates:
                total += self.rates[name] * (-1 if part.strip().startswith("-") else 1)
            else:
                hint = suggestion(name, [*self.rates, *_WORDS]) or " Define it earlier, under [rates]."
                raise InputError(f"{where}: there is no rate named {part!r:.60}.{hint}")
        return total

    def rule(self, entry: Any, where: str) -> Rule:
        if isinstance(entry, str) and entry.lower() in _WORDS:
            entry = {"zero": {"value": 0, "glide": 0}, "fade": {"fade": self.fade}}.get(entry.lower(), {})
        elif isinstance(entry, str | list | tuple):
            entry = {"growth": entry}
        elif not isinstance(entry, Mapping):
            raise InputError(
                f"{where}: say what {entry!r:.60} is, with {{ growth = ... }} or {{ value = ... }}."
            )
        fields = table(entry, where, ("growth", "change", "value", "fade", "glide", "path"))
        kinds = [kind for kind in ("growth", "change", "value", "fade") if kind in fields]
        if len(kinds) > 1:
            raise InputError(f"{where}: give only one of {' and '.join(kinds)}.")
        if "growth" in fields:
            rate = self.rate(fields["growth"], where)
            rule = Rule("growth", rate, text=f"grows {100 * math.expm1(rate):.4g}% a year")
        elif "change" in fields:
            rule = Rule(
                "change", number(fields["change"], where), text=f"changes by {fields['change']} a year"
            )
        elif "value" in fields:
            rule = Rule("value", number(fields["value"], where), text=f"is {fields['value']}")
        elif "fade" in fields:
            share = _within(fields["fade"], where, 0.001, 100)
            rule = Rule("fade", 1 - share / 100, text=f"fades by {share:g}% a year")
        else:
            rule = Rule()
        path = {
            period: number(v, f"{where}, {period}")
            for period, v in table(fields.get("path", {}), where).items()
        }
        glide = _within(
            fields.get("glide", self.glide if "growth" in fields else 0), f"{where}, glide", 0, 1000
        )
        text = f"follows a path, then {rule.text}" if path else rule.text
        if glide:
            text += f", after a glide of {glide:g} years"
        return replace(rule, glide=glide, path=path, text=text)
