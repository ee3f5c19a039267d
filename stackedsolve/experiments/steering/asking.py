"""Optimal policy and conditional forecasts as users ask for them. Each is a scenario."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal

import pandas as pd

from stackedsolve.banks.names import Names, split_names
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.experiments.running import run_scenario
from stackedsolve.experiments.scenario import Scenario, Shock, as_scenario, combined
from stackedsolve.experiments.steering.policy import Loss
from stackedsolve.experiments.updates import Update, as_updates, updates_in
from stackedsolve.newton.terminal import TerminalKind
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.solution import Data, Solution


def optimal_policy(
    model: Model,
    bank: Data,
    loss: Loss,
    start: PeriodLike,
    end: PeriodLike,
    *,
    instruments: Names,
    discount: float = 1.0,
    bounds: Mapping[str, Sequence[float | None]] | None = None,
    constraints: str | Sequence[str] = (),
    periods: str | None = None,
    maximise: bool = False,
    scenario: Shock = (),
    terminal: TerminalKind | None = None,
    missing: Literal["error", "zero"] = "error",
) -> Solution:
    """The path whose instruments minimise the discounted sum of a loss. The minimum is a local one.

    The Solution has the `loss`, and in `binding` the bounds and constraints that bind.

    Parameters
    ----------
    loss : expression in the model's language, or jax function
        The loss of one period. A function gets the paths by name, as in `paths["y"]`, over the loss's
        periods. It gives an array over those, or the total.
    instruments : names such as "g", "r:2030..2035", "tax:2030..:shift" or a parameter
        An endogenous series has its equation left out in its periods.
    discount : float
        The factor for one period. The loss's first period has the weight 1.
    bounds : dict
        The lower and the upper, by instrument or as "r:2030..2031". None is an open end.
    constraints : texts such as "u <= 6", "g + tr <= 0.3*y" or "b/y = 0.4 : 2060"
    periods : text such as "2026..2045"
        Where the loss counts. By default in the whole horizon.
    scenario : Scenario, or updates
        What the policy responds to. At each piece of news, the instruments that are left are chosen anew.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> model = ss.parse_model("FRML _I y = 0.5*y + g;")
    >>> bank = pd.DataFrame({"g": 1.0}, index=[2026])
    >>> bounds = {"g": (0, 4)}
    >>> best = ss.optimal_policy(model, bank, "(y - 10)**2", 2026, 2026, instruments="g", bounds=bounds)
    >>> round(best.loss, 9), best.binding
    (4.0, {'g <= 4': ['2026']})
    """
    policy = {
        "loss": loss, "instruments": split_names(instruments), "discount": discount, "bounds": bounds,
        "constraints": constraints, "periods": periods, "maximise": maximise,
    }  # fmt: skip
    asked = combined([as_scenario(scenario), Scenario(policy=policy)])
    return run_scenario(model, bank, asked, start, end, terminal=terminal, missing=missing)


def conditional_forecast(
    model: Model,
    bank: Data,
    goals: pd.DataFrame | Update | Sequence[Update],
    start: PeriodLike,
    end: PeriodLike,
    *,
    means: Names,
    weights: Mapping[str, float] | None = None,
    scenario: Shock = (),
    terminal: TerminalKind | None = None,
    missing: Literal["error", "zero"] = "error",
) -> Solution:
    """Meet some goals with the smallest changes in more means, such as add-factors.

    It minimises the sum of each change squared times its weight, which is the Solution's `loss`.

    Parameters
    ----------
    goals : DataFrame, or updates
        The conditions, as in `Model.solve` or in a Scenario.
    means : names such as "jc, ji", "jc:2026..2027" or "tax:2026..:shift"
        Exogenous series. A bare name is free from the start up to the last goal.
    weights : dict
        By name or wildcard, and otherwise 1. One over each shock's variance gives the likeliest shocks.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> model = ss.parse_model("FRML _I y = a + b;")
    >>> bank, goal = pd.DataFrame({"a": 0.0, "b": 0.0}, index=[2026]), pd.DataFrame({"y": 4.0}, index=[2026])
    >>> found = ss.conditional_forecast(model, bank, goal, 2026, 2026, means="a, b", weights={"b": 3})
    >>> found.data.loc[2026, ["a", "b"]].round(9).tolist()
    [3.0, 1.0]
    """
    updates = updates_in(goals) if isinstance(goals, pd.DataFrame) else as_updates(goals)
    own = Scenario(goals=updates, means=split_names(means), weights="equal" if weights is None else weights)
    asked = combined([as_scenario(scenario), own])
    return run_scenario(model, bank, asked, start, end, terminal=terminal, missing=missing)
