"""A request: all that a solve is asked, apart from the model and the bank.

Series are named by key and periods by number, so a request is plain data that any process can solve.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, get_args

from stackedsolve.banks.arrays import Patch
from stackedsolve.errors import InputError
from stackedsolve.native.library import Floats
from stackedsolve.newton.problem import TOLERANCE
from stackedsolve.newton.terminal import TerminalKind

# Rounding alone exceeds a smaller tolerance. A larger one no longer tells a root from a near miss.
_TIGHTEST, _LOOSEST = 1e-14, 1e-3


class Means(NamedTuple):
    """One unknown amount, which is added to an exogenous series in some periods."""

    key: str
    periods: range


class Target(NamedTuple):
    """An endogenous cell, or its change from the period before."""

    key: str
    period: int
    is_change: bool = False


class Goal(NamedTuple):
    """Goals are met together, but each brings one means, which is free from when the goal is known.

    One without a means is only checked.
    """

    target: Target
    value: float
    means: Means | None


class Trends(NamedTuple):
    """A terminal condition with given speeds: each series goes on as `factor * last + change`, by key."""

    factors: Mapping[str, float]
    changes: Mapping[str, float]

    @classmethod
    def of(cls, keys: Sequence[str], factors: Floats, changes: Floats) -> Trends:
        return cls(
            dict(zip(keys, factors.tolist(), strict=True)), dict(zip(keys, changes.tolist(), strict=True))
        )


class News(NamedTuple):
    """What becomes known in a period. It overrides what was known of the same cells."""

    period: int
    changes: tuple[Patch, ...] = ()
    fixes: tuple[Patch, ...] = ()
    goals: tuple[Goal, ...] = ()
    is_news: bool = False  # even if it changes nothing


@dataclass(frozen=True, kw_only=True)
class Request:
    """`changes` to the bank, `fixes` and `goals` are known from the start, and `news` later, in order.

    News from after the horizon is laid on the resulting bank, but nobody in the horizon knows of it.
    """

    horizon: range
    terminal: TerminalKind | Trends | None = None
    terminal_values_are_meant: bool = False  # stated for this very run, and not left in a bank
    changes: tuple[Patch, ...] = ()
    fixes: tuple[Patch, ...] = ()
    goals: tuple[Goal, ...] = ()
    news: tuple[News, ...] = ()
    parameters: tuple[tuple[str, float], ...] = ()  # by leaf, in place of the model's values
    static: bool = False
    joined: frozenset[str] = frozenset()  # Y, T and reverse steps that are solved with the system
    missing: str = "error"
    tolerance: float = TOLERANCE
    runs_sections: bool = False  # RUNBEFORE is among the changes, and RUNAFTER is to follow
    is_trial: bool = False  # it starts from a solution nearby, and a failure needs no search or diagnosis

    def __post_init__(self) -> None:
        if not isinstance(self.terminal, Trends) and self.terminal not in (None, *get_args(TerminalKind)):
            raise InputError(
                "The terminal condition must be data, const, growth, change or yearly, not "
                f"{self.terminal!r}."
            )
        if self.missing not in ("error", "zero"):
            raise InputError(f"missing must be 'error' or 'zero', not {self.missing!r}.")
        if not _TIGHTEST <= self.tolerance <= _LOOSEST:
            raise InputError(f"The tolerance must lie between 1e-14 and 1e-3, not {self.tolerance}.")
        for news in self.all_news:
            for patch in (*news.changes, *news.fixes):
                patch.values.flags.writeable = False

    @property
    def all_news(self) -> tuple[News, ...]:
        """What is known from the start, and then the rest."""
        return News(self.horizon.start, self.changes, self.fixes, self.goals), *self.news

    def with_news(self, all_news: Sequence[News]) -> Request:
        first, *later = all_news
        return replace(self, changes=first.changes, fixes=first.fixes, goals=first.goals, news=tuple(later))
