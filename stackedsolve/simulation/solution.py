"""The result of a solve."""

from __future__ import annotations

import html
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import pandas as pd

from stackedsolve.simulation.compiled import CompiledModel


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """A converged path. A solve that fails raises SolveError instead.

    Attributes
    ----------
    data : DataFrame
        The bank with the solved series filled in.
    start, end : str
        The first and last solved period.
    iterations, factorisations : int
        Steps taken and Jacobians factored, over all windows. A solve that goes a period at a time factors
        none, and counts the steps of its slowest period.
    residual : float
        The largest residual, relative to the largest term of its equation.
    terminal : str or None
        The terminal condition used, or None for a model without leads.
    methods : tuple of str
        What was needed beyond plain Newton steps, such as "windows" or "continuation".
    steps : tuple of float
        The largest relative change in each iteration.
    timings : dict
        Seconds spent in each phase, and in "total".
    loss : float or None
        Of an optimal policy, or a conditional forecast's weighted sum of squared changes.
    binding : dict
        For each bound or constraint of an optimal policy that binds, the periods in which it does.
    chosen : dict
        What those two chose for a parameter or a shift. The other choices are in `data`.
    """

    data: pd.DataFrame
    start: str
    end: str
    iterations: int
    factorisations: int
    residual: float
    terminal: str | None
    methods: tuple[str, ...]
    steps: tuple[float, ...]
    timings: dict[str, float]
    loss: float | None = None
    binding: dict[str, list[str]] = field(default_factory=dict)
    chosen: dict[str, float] = field(default_factory=dict)
    _model: CompiledModel | None = None

    def __repr__(self) -> str:
        terminal = f", terminal {self.terminal}" if self.terminal else ""
        loss = "" if self.loss is None else f", loss {self.loss:.6g}"
        return (
            f"<Solution {self.start}-{self.end}: {self.iterations} iterations, residual {self.residual:.1e}"
            f"{terminal}{loss}, {self.timings['total']:.3g} s>"
        )

    def _repr_html_(self) -> str:
        return summary_html(self, self.data)


def summary_html(result: object, body: pd.DataFrame | str) -> str:
    """For a notebook: a result's own line, and a text or the corners of its main table."""
    if isinstance(body, str):
        shown = f"<pre>{html.escape(body)}</pre>"
    else:
        shown = body.to_html(max_rows=10, max_cols=10, float_format="{:.6g}".format)
    return f"<p>{html.escape(repr(result)[1:-1])}</p>{shown}"


Data: TypeAlias = pd.DataFrame | Solution


def model_of(data: Data) -> CompiledModel | None:
    """The model that gave a result, for its language and its equations."""
    return data._model if isinstance(data, Solution) else None


def with_model(solution: Solution, model: CompiledModel | None) -> Solution:
    return replace(solution, _model=model)


def bank_of(data: Data) -> pd.DataFrame:
    return data.data if isinstance(data, Solution) else data
