"""Preparing data, on plain DataFrames and Series with a row a period. No function changes its input."""

from stackedsolve.data.annual import annual_equation
from stackedsolve.data.frequency import change_frequency
from stackedsolve.data.linking import benchmark, chain_index, rebase, splice
from stackedsolve.data.smoothing import fill, hp_filter

__all__ = [
    "annual_equation",
    "benchmark",
    "chain_index",
    "change_frequency",
    "fill",
    "hp_filter",
    "rebase",
    "splice",
]
