"""A policy on a grid: its loss and constraints, and the cells of the path that they read."""

from __future__ import annotations

from dataclasses import replace
from typing import Protocol

import numpy as np

from stackedsolve.experiments.steering.policy import Policy
from stackedsolve.experiments.steering.terms import Term, WrittenLoss, read_constraint, read_loss
from stackedsolve.native.library import Floats
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.wording import periods_of


class _Loss(Protocol):
    cells: np.ndarray

    def at(self, cells: Floats) -> tuple[Floats, Floats]: ...


class Aim:
    def __init__(self, grid: Grid, request: Request, policy: Policy) -> None:
        self.policy, self.sign = policy, -1.0 if policy.maximise else 1.0
        self.periods = periods = periods_of(grid, policy.periods, "The loss")
        constraints = [read_constraint(grid, text) for text in policy.constraints]
        if isinstance(policy.loss, str):
            written = read_loss(grid, policy.loss, periods)
            keys = written.keys
        else:
            from stackedsolve.experiments.steering import jax_loss  # imports jax

            keys = jax_loss.keys_read(grid, policy.loss, periods, policy.discount)
        joined = grid.layout.steps_among([*keys, *(key for one in constraints for key in one.keys)])
        self.request = replace(request, joined=joined)
        self.grid = grid = Grid.of(grid.model, grid.bank, self.request)
        bank = grid.bank.patched([patch for news in request.all_news for patch in news.changes])
        weights = self.sign * policy.discount ** np.arange(len(periods))
        self.loss: _Loss = (
            WrittenLoss(Term(grid, bank, written), weights)
            if isinstance(policy.loss, str)
            else jax_loss.JaxLoss(grid, policy.loss, keys, periods, weights)
        )
        self.terms = [Term(grid, bank, one) for one in constraints]
        self.cells = np.unique(np.concatenate([self.loss.cells, *(term.cells for term in self.terms)]))
        self.loss_places = np.searchsorted(self.cells, self.loss.cells)

    def loss_at(self, cells: Floats) -> tuple[Floats, Floats]:
        parts, own = self.loss.at(cells[self.loss_places])
        gradient = np.zeros(len(cells))
        gradient[self.loss_places] = own
        return parts, gradient
