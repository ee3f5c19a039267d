"""The assumptions file: how each exogenous series goes on after its data end."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from stackedsolve.banks.names import NameIndex, is_wildcard, split_names
from stackedsolve.data.columns import one_of
from stackedsolve.data.smoothing import WAYS_TO_FILL
from stackedsolve.errors import InputError, suggestion, warn
from stackedsolve.files import PathLike
from stackedsolve.model.names import key_among
from stackedsolve.settings import check_format, number, read_settings, table

AssumptionsLike = PathLike | Mapping[str, Any] | None

_DEFAULT_FADE = 20.0
_WORDS = ("constant", "keep", "zero", "fade")


class Amount(NamedTuple):
    """A number, and how much is in it of each base rate: a class that is given as a number."""

    total: float = 0.0
    by_rate: Mapping[str, float] = {}

    def plus(self, other: Amount, factor: float = 1.0) -> Amount:
        names = dict.fromkeys([*self.by_rate, *other.by_rate])
        by_rate = {
            name: self.by_rate.get(name, 0.0) + factor * other.by_rate.get(name, 0.0) for name in names
        }
        return Amount(self.total + factor * other.total, by_rate)


@dataclass(frozen=True)
class Rule:
    """`amount` is a log growth rate a year, a change a year, a level, or the share left after a year."""

    kind: Literal["growth", "change", "value", "fade"] = "growth"
    amount: float = 0.0
    glide: float = 0.0  # years
    path: Mapping[str, float] = field(default_factory=dict)
    text: str = "constant"
    by_rate: Mapping[str, float] = field(default_factory=dict)  # of a growth or a change
    base: float | None = None  # where growth starts from, in place of the last observation
    seasonal: bool = False
    fill: str | None = None  # how holes in its data are filled


class Matched(NamedTuple):
    pattern: str
    rule: Rule


@dataclass(frozen=True)
class Assumptions:
    source: str
    settings: Mapping[str, Any]  # as they were given
    rates: dict[str, Amount]  # log growth a year, by lower-case name
    rules: dict[str, Rule]  # by name or wildcard, in the file's order
    add_factors: Rule | None
    default: Rule

    def by_series(self, available: NameIndex, solved: Container[str]) -> dict[str, Matched]:
        """Rules by key. A name beats a wildcard, and a later wildcard an earlier one."""
        found: dict[str, Matched] = {}
        patterns = [
            Matched(pattern, rule) for key, rule in self.rules.items() for pattern in split_names(key)
        ]
        for matched in sorted(patterns, key=lambda entry: not is_wildcard(entry.pattern)):
            if key_among(matched.pattern, solved) in solved:
                raise InputError(
                    f"{self.source}: {matched.pattern} is endogenous, so the model decides its path. "
                    "`stackedsolve draft` works out the inputs that give it that growth."
                )
            try:
                found |= dict.fromkeys(available.keys(matched.pattern), matched)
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
    settings = table(
        settings, source, ("format", "glide", "add_factors", "fade", "seasonal", "fill", "rates", "series")
    )
    reader = _Reader(source, settings)
    series = table(settings.get("series", {}), f"{source}, [series]")
    add_factors = str(settings["add_factors"]).strip().lower() if "add_factors" in settings else None
    if add_factors not in (None, "keep", "zero", "fade"):
        raise InputError(f'{source}: add_factors must be "keep", "zero" or "fade", not {add_factors!r:.60}.')
    return Assumptions(
        source,
        settings,
        reader.rates,
        {key: reader.rule(entry, f"{source}, {key}") for key, entry in series.items()},
        reader.rule(add_factors, source) if add_factors else None,
        reader.rule("constant", source),
    )


def _within(value: Any, where: str, lowest: float, highest: float) -> float:
    if not lowest <= number(value, where) <= highest:
        raise InputError(f"{where}: {value} must lie between {lowest:g} and {highest:g}.")
    return float(value)


def _flag(value: Any, where: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{where}: seasonal must be true or false.")
    return value


class _Reader:
    def __init__(self, source: str, settings: dict[str, Any]) -> None:
        self.glide = _within(settings.get("glide", 0), f"{source}, glide", 0, 1000)
        self.fade = _within(settings.get("fade", _DEFAULT_FADE), f"{source}, fade", 0.001, 100)
        self.seasonal = _flag(settings.get("seasonal", False), source)
        self.fill = settings.get("fill")
        self.rates: dict[str, Amount] = {}
        for name, given in table(settings.get("rates", {}), f"{source}, [rates]").items():
            if name.lower() in _WORDS:
                raise InputError(f"{source}: a rate cannot be named {name}.")
            rate = self.rate(given, f"{source}, [rates] {name}")
            self.rates[name.lower()] = rate if rate.by_rate else Amount(rate.total, {name.lower(): 1.0})

    def named(self, given: str, where: str) -> Amount:
        name = given.strip().lower().removeprefix("-")
        if name not in self.rates:
            hint = suggestion(name, [*self.rates, *_WORDS]) or " Define it earlier, under [rates]."
            raise InputError(f"{where}: there is no rate named {given!r:.60}.{hint}")
        return Amount().plus(self.rates[name], -1.0 if given.strip().startswith("-") else 1.0)

    def rate(self, given: Any, where: str) -> Amount:
        """As `amount`, but numbers are percent a year."""
        return self.amount(given, where, lambda value: math.log1p(_within(value, where, -99, 1000) / 100))

    def amount(self, given: Any, where: str, of_number: Callable[[Any], float] | None = None) -> Amount:
        """A number, a class, a class with a minus, a table of weights by class, or a list of those to add."""
        total = Amount()
        for part in given if isinstance(given, list | tuple) else [given]:
            if isinstance(part, str) and (of_number or self.rates):
                total = total.plus(self.named(part, where))
            elif isinstance(part, Mapping):
                for name, weight in part.items():
                    total = total.plus(self.named(str(name), where), number(weight, f"{where}, {name}"))
            else:
                total = total.plus(Amount(of_number(part) if of_number else number(part, where)))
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
        fields = table(
            entry, where, ("growth", "change", "value", "fade", "glide", "path", "from", "seasonal", "fill")
        )
        rule = self.movement(fields, where)
        points = table(fields.get("path", {}), where)
        path = {period: number(value, f"{where}, {period}") for period, value in points.items()}
        glides = "growth" in fields and rule.base is None
        glide = _within(fields.get("glide", self.glide if glides else 0), f"{where}, glide", 0, 1000)
        if glide and (rule.kind == "fade" or rule.base is not None):
            warn(f"{where}: a glide has no effect beside fade or from.")
            glide = 0.0
        seasonal = _flag(fields.get("seasonal", self.seasonal), where)
        text = f"follows a path, then {rule.text}" if path else rule.text
        if glide:
            text += f", after a glide of {glide:g} years"
        fill = fields.get("fill", self.fill)
        fill = None if fill is None else one_of(fill, WAYS_TO_FILL, f"{where}: fill")
        return replace(rule, glide=glide, path=path, text=text, seasonal=seasonal, fill=fill)

    def movement(self, fields: dict[str, Any], where: str) -> Rule:
        kinds = [kind for kind in ("growth", "change", "value", "fade") if kind in fields]
        if len(kinds) > 1:
            raise InputError(f"{where}: give only one of {' and '.join(kinds)}.")
        if "from" in fields and "growth" not in fields:
            raise InputError(f"{where}: from says where growth starts, so it needs a growth.")
        if "growth" in fields:
            rate = self.rate(fields["growth"], where)
            base = self.amount(fields["from"], where).total if "from" in fields else None
            text = f"grows {100 * math.expm1(rate.total):.4g}% a year" + (
                "" if base is None else f" from {base:.4g}"
            )
            return Rule("growth", rate.total, text=text, by_rate=rate.by_rate, base=base)
        if "change" in fields:
            change = self.amount(fields["change"], where)
            return Rule(
                "change", change.total, text=f"changes by {change.total:.12g} a year", by_rate=change.by_rate
            )
        if "value" in fields:
            value = self.amount(fields["value"], where).total
            return Rule("value", value, text=f"is {value:.12g}")
        if "fade" in fields:
            share = _within(fields["fade"], where, 0.001, 100)
            return Rule("fade", 1 - share / 100, text=f"fades by {share:g}% a year")
        return Rule()
