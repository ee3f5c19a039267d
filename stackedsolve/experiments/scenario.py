"""A scenario, and its TOML file."""

from __future__ import annotations

import datetime
import textwrap
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import tomli_w

from stackedsolve.banks.names import split_names
from stackedsolve.errors import InputError, listing
from stackedsolve.experiments.steering.policy import read_policy, read_weights
from stackedsolve.experiments.updates import OPERATIONS, Update, as_updates
from stackedsolve.files import PathLike, write_atomically
from stackedsolve.settings import FORMAT, check_format, read_settings, table

_SECTIONS = {"update": "updates", "fix": "fix", "goal": "goals"}
_PERIOD_KEYS = ("start", "end", "announced")


@dataclass(frozen=True)
class Scenario:
    """An experiment, described apart from any model or bank.

    Parameters
    ----------
    updates : Update or sequence of Update
        Changes to exogenous series.
    fix : Update or sequence of Update
        Endogenous series to hold. The operation is applied to the bank's values, so "add" 0 holds
        a series where it is.
    goals : Update or sequence of Update
        Targets for endogenous series, likewise. The series may be an expression, such as "debt/y".
    means : names such as "tax", "tax:2030..2035" or "tax:2030..:shift"
        Exogenous series that are solved for to meet the goals.
    weights : dict, or "equal"
        With these, there may be more means than goals, as in `conditional_forecast`.
    policy : dict
        The loss and the options of `optimal_policy`, by their names.
    equations, drop : text, and names
        Changes to the model, as in `Model.with_equations`.
    """

    updates: Sequence[Update] = ()
    _: KW_ONLY
    fix: Sequence[Update] = ()
    goals: Sequence[Update] = ()
    means: Sequence[str] = ()
    name: str = ""
    weights: Any = None
    policy: Any = None
    equations: str = ""
    drop: Sequence[str] = ()

    def __post_init__(self) -> None:
        for field in _SECTIONS.values():
            object.__setattr__(self, field, as_updates(getattr(self, field)))
        object.__setattr__(self, "means", tuple(split_names(self.means)))
        object.__setattr__(self, "drop", tuple(split_names(self.drop)))
        if not isinstance(self.equations, str):
            raise InputError("A scenario's equations must be text.")
        if self.weights is not None:
            object.__setattr__(self, "weights", read_weights(self.weights, "The weights"))
        if self.policy is not None:
            object.__setattr__(self, "policy", read_policy(self.policy, "The policy"))
        if self.weights is not None and self.policy is not None:
            raise InputError(
                "Give weights or a policy, not both. A policy can have the goals as constraints."
            )

    @property
    def is_empty(self) -> bool:
        return not (self.is_shock or self.edits_the_model)

    @property
    def is_shock(self) -> bool:
        return bool(self.updates or self.fix or self.goals or self.policy)

    @property
    def edits_the_model(self) -> bool:
        return bool(self.equations.strip() or self.drop)

    @property
    def has_expressions(self) -> bool:
        return any(isinstance(update.value, str) for update in (*self.updates, *self.fix, *self.goals))

    def __str__(self) -> str:
        parts = [*map(str, self.updates), *(f"fix {u}" for u in self.fix), *(f"goal {u}" for u in self.goals)]
        if self.means:
            parts.append(f"means {', '.join(self.means)}")
        if self.weights is not None:
            parts.append(f"weights {', '.join(f'{name}={w:g}' for name, w in self.weights) or 'equal'}")
        if self.policy:
            parts.append(str(self.policy))
        if self.equations.strip():
            parts.append(f"with {textwrap.shorten(self.equations, 60)}")
        if self.drop:
            parts.append(f"without {', '.join(self.drop)}")
        return "; ".join(parts)

    def save(self, path: PathLike) -> None:
        """Write the scenario as TOML, for `load_scenario`."""
        head = {"format": FORMAT, "name": self.name, "means": list(self.means)}
        head |= {"equations": self.equations, "drop": list(self.drop)}
        if self.weights is not None:
            head["weights"] = dict(self.weights) or "equal"
        if self.policy:
            head["policy"] = self.policy.settings()
        pieces = [tomli_w.dumps({key: value for key, value in head.items() if value}, multiline_strings=True)]
        for section, field in _SECTIONS.items():
            pieces += [f"[[{section}]]\n{tomli_w.dumps(_fields(update))}" for update in getattr(self, field)]
        write_atomically(path, "\n".join(pieces).encode())


def _fields(update: Update) -> dict[str, Any]:
    fields: dict[str, Any] = {"series": update.series, update.operation: update.value}
    for key in _PERIOD_KEYS:
        period = getattr(update, key)
        if isinstance(period, datetime.date):
            fields[key] = f"{period:%Y-%m-%d}"
        elif period is not None:
            fields[key] = period if isinstance(period, int) else str(period)
    return fields | ({"keep_growth": True} if update.keep_growth else {})


def _update(entry: Any, where: str) -> Update:
    fields = table(entry, where, ("series", *OPERATIONS, *_PERIOD_KEYS, "keep_growth"))
    operations: list[Any] = [key for key in fields if key in OPERATIONS]
    if len(operations) != 1 or "series" not in fields:
        raise InputError(f"{where}: needs a series and exactly one of {listing(OPERATIONS)}.")
    try:
        return Update(fields.pop("series"), operations[0], fields.pop(operations[0]), **fields)
    except InputError as fault:
        raise InputError(f"{where}: {fault}") from None


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario's TOML file. Without a name of its own, it is named after the file."""
    settings = read_settings(path)
    check_format(settings, str(path))
    settings = table(
        settings, str(path), ("format", "name", "means", "weights", "policy", "equations", "drop", *_SECTIONS)
    )
    sections = {}
    for section, field in _SECTIONS.items():
        entries = settings.get(section, [])
        entries = entries if isinstance(entries, list) else [entries]
        sections[field] = [_update(e, f"{path}, [[{section}]] number {n}") for n, e in enumerate(entries, 1)]
    means = settings.get("means", [])
    if not isinstance(means, str | list):
        raise InputError(f'{path}: means must be a list of names, as in means = ["tax"].')
    equations, drop = settings.get("equations", ""), settings.get("drop", [])
    if not isinstance(equations, str) or not isinstance(drop, str | list):
        raise InputError(f"{path}: equations must be text, and drop a list of names.")
    if not (any(sections.values()) or "policy" in settings or equations or drop):
        raise InputError(
            f"{path}: has no [[update]], [[fix]], [[goal]] or [policy], and changes no equation."
        )
    return Scenario(
        **sections,
        means=means,
        equations=equations,
        drop=drop,
        name=str(settings.get("name") or Path(path).stem),
        weights=read_weights(settings["weights"], f"{path}, weights") if "weights" in settings else None,
        policy=read_policy(settings["policy"], f"{path}, [policy]") if "policy" in settings else None,
    )


Shock = Scenario | Update | Sequence[Update]


def as_scenario(shock: Shock) -> Scenario:
    return shock if isinstance(shock, Scenario) else Scenario(as_updates(shock))


def combined(scenarios: Sequence[Scenario], name: str = "") -> Scenario:
    fields = {
        field: [item for scenario in scenarios for item in getattr(scenario, field)]
        for field in (*_SECTIONS.values(), "means", "drop")
    }
    weights = [scenario.weights for scenario in scenarios if scenario.weights is not None]
    policies = {scenario.policy for scenario in scenarios} - {None}
    if len(policies) > 1:
        raise InputError("Scenarios that are run together can have only one policy.")
    return Scenario(
        **fields,
        name=name,
        equations="\n".join(scenario.equations for scenario in scenarios if scenario.equations),
        weights=tuple(pair for own in weights for pair in own) if weights else None,
        policy=policies.pop() if policies else None,
    )


def by_name(shocks: Sequence[Shock]) -> dict[str, Scenario]:
    """A scenario without a name goes by what it does."""
    named: dict[str, Scenario] = {}
    for scenario in map(as_scenario, shocks):
        name = scenario.name or str(scenario)
        if name in named:
            raise InputError(f"Two scenarios are named {name!r}. Give each its own name.")
        named[name] = scenario
    return named
