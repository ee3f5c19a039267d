"""A fast stacked-time Newton solver for large macroeconomic models.

Only the names listed here are public. They are imported on first use, so that the command line
starts without pandas.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from stackedsolve import data
    from stackedsolve.banks.formats import read_bank, write_bank
    from stackedsolve.errors import (
        BankError,
        GrowthError,
        InputError,
        ModelError,
        SolveError,
        StackedSolveError,
        StackedSolveWarning,
    )
    from stackedsolve.estimation.estimate import estimate
    from stackedsolve.experiments.batch import run_batch
    from stackedsolve.experiments.decomposition import decompose_equation, decompose_shocks
    from stackedsolve.experiments.derivatives.differentiable import differentiable
    from stackedsolve.experiments.fitting import fit_add_factors
    from stackedsolve.experiments.history import ex_post, residuals
    from stackedsolve.experiments.multipliers import multiplier_table, multipliers
    from stackedsolve.experiments.running import run_scenario
    from stackedsolve.experiments.scenario import Scenario, load_scenario
    from stackedsolve.experiments.sensitivity import multiplier_matrix, sensitivities
    from stackedsolve.experiments.steering.asking import conditional_forecast, optimal_policy
    from stackedsolve.experiments.stochastic import simulate_stochastic
    from stackedsolve.experiments.updates import Update, apply_updates
    from stackedsolve.longrun.drafting.drafting import draft
    from stackedsolve.longrun.growth import balanced_growth
    from stackedsolve.longrun.outlook import long_run
    from stackedsolve.longrun.projection import project
    from stackedsolve.report.page import write_report
    from stackedsolve.report.plots import plot
    from stackedsolve.report.views import largest_changes
    from stackedsolve.scripts.loading import load_model, parse_model, run_file, run_script
    from stackedsolve.simulation.checking import check
    from stackedsolve.simulation.model import Model
    from stackedsolve.simulation.solution import Solution
    from stackedsolve.simulation.steady import steady_state

_EXPORTS = {
    "banks.formats": "read_bank write_bank",
    "errors": "BankError GrowthError InputError ModelError SolveError StackedSolveError StackedSolveWarning",
    "estimation.estimate": "estimate",
    "experiments.batch": "run_batch",
    "experiments.decomposition": "decompose_equation decompose_shocks",
    "experiments.derivatives.differentiable": "differentiable",
    "experiments.fitting": "fit_add_factors",
    "experiments.history": "ex_post residuals",
    "experiments.multipliers": "multiplier_table multipliers",
    "report.views": "largest_changes",
    "experiments.running": "run_scenario",
    "experiments.scenario": "Scenario load_scenario",
    "experiments.sensitivity": "multiplier_matrix sensitivities",
    "experiments.steering.asking": "conditional_forecast optimal_policy",
    "experiments.stochastic": "simulate_stochastic",
    "experiments.updates": "Update apply_updates",
    "longrun.drafting.drafting": "draft",
    "longrun.growth": "balanced_growth",
    "longrun.outlook": "long_run",
    "longrun.projection": "project",
    "report.page": "write_report",
    "report.plots": "plot",
    "simulation.checking": "check",
    "scripts.loading": "load_model parse_model run_file run_script",
    "simulation.steady": "steady_state",
    "simulation.model": "Model",
    "simulation.solution": "Solution",
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names.split()}

__all__ = [
    "BankError", "GrowthError", "InputError", "Model", "ModelError", "Scenario", "Solution", "SolveError",
    "StackedSolveError", "StackedSolveWarning", "Update", "apply_updates", "balanced_growth", "check",
    "conditional_forecast", "data", "decompose_equation", "decompose_shocks", "differentiable", "draft",
    "estimate", "ex_post", "fit_add_factors", "largest_changes", "load_model", "load_scenario", "long_run",
    "multiplier_matrix", "multiplier_table", "multipliers", "optimal_policy", "parse_model", "plot",
    "project", "read_bank", "residuals", "run_batch", "run_file", "run_scenario", "run_script",
    "sensitivities", "simulate_stochastic", "steady_state", "write_bank", "write_report",
]  # fmt: skip

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "data":
            return importlib.import_module("stackedsolve.data")
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'stackedsolve' has no attribute {name!r}")
        return getattr(importlib.import_module(f"stackedsolve.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
