"""What optimal policy is asked, apart from any model or bank."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from stackedsolve.banks.names import checked_texts, split_names
from stackedsolve.errors import InputError
from stackedsolve.settings import ends_of, number, table

Loss = str | Callable[[Mapping[str, Any]], Any]


class Bound(NamedTuple):
    name: str  # with periods, if it is not for all
    lower: float
    upper: float


@dataclass(frozen=True)
class Policy:
    """See `optimal_policy`."""

    loss: Loss
    instruments: tuple[str, ...]
    discount: float = 1.0
    bounds: tuple[Bound, ...] = ()
    constraints: tuple[str, ...] = ()
    periods: str = ""
    maximise: bool = False

    def __str__(self) -> str:
        loss = self.loss if isinstance(self.loss, str) else getattr(self.loss, "__name__", "a function")
        return f"{'maximise' if self.maximise else 'minimise'} {loss} by {', '.join(self.instruments)}"

    def settings(self) -> dict[str, Any]:
        """As a TOML table, without what is left at its default."""
        if not isinstance(self.loss, str):
            raise InputError("A loss that is a function cannot be saved. Write it as an expression.")
        found = {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) != f.default}
        return found | ({"bounds": {name: ends for name, *ends in self.bounds}} if self.bounds else {})


def read_policy(given: Policy | Mapping[str, Any], where: str) -> Policy:
    if isinstance(given, Policy):
        return given
    settings = table(given, where, [field.name for field in fields(Policy)])
    settings = {key: value for key, value in settings.items() if value is not None}
    loss = settings.get("loss")
    instruments = split_names(_texts(settings, "instruments", where))
    if not (callable(loss) or (isinstance(loss, str) and loss.strip())) or not instruments:
        raise InputError(f'{where}: needs a loss, such as "(y - 100)**2", and instruments, such as "g".')
    discount = number(settings.get("discount", 1), f"{where}, discount")
    if not 0 < discount <= 1:
        raise InputError(f"{where}: discount is a factor a period above 0 and up to 1, such as 0.99.")
    if not isinstance(maximise := settings.get("maximise", False), bool):
        raise InputError(f"{where}: maximise must be true or false.")
    bounds = table(settings.get("bounds", {}), f"{where}, bounds")
    return Policy(
        loss,
        tuple(instruments),
        discount,
        tuple(Bound(name, *ends_of(ends, f"{where}, the bounds of {name}")) for name, ends in bounds.items()),
        _texts(settings, "constraints", where),
        str(settings.get("periods", "")),
        maximise,
    )


def _texts(settings: dict[str, Any], key: str, where: str) -> tuple[str, ...]:
    return checked_texts(settings.get(key, ()), f"{where}: {key} must be text, or a list of texts.")


def read_weights(given: Any, where: str) -> tuple[tuple[str, float], ...]:
    """ "equal", or a table by name or wildcard."""
    if isinstance(given, tuple):
        given = dict(given)
    weights = {} if isinstance(given, str) and given == "equal" else table(given, where)
    for name, weight in weights.items():
        if not number(weight, f"{where}, {name}") > 0:
            raise InputError(f"{where}: the weight of {name} must be above 0.")
    return tuple((name, float(weight)) for name, weight in weights.items())
