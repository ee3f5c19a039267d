"""Dynare's options, in commands and in options_: which count, and which only steer its solvers."""

from __future__ import annotations

import re

from stackedsolve.banks.periods import parse_period
from stackedsolve.errors import ModelError
from stackedsolve.model.languages.dynare.statements import Statement
from stackedsolve.model.languages.source import Place
from stackedsolve.scripts.dynare.state import State, not_known
from stackedsolve.scripts.matlab.evaluation import Unknown
from stackedsolve.scripts.matlab.functions import Value, scalar

# They choose how Dynare gets to its answer, or what it prints.
_OF_THE_METHOD = re.compile(
    r"""maxit|tolf|tolx|markowitz|no_homotopy|stack_solve_algo|solve_algo|block|bytecode|use_dll|cutoff|noprint|print
    |robust_lin_solve|endogenous_terminal_period|minimal_solving_periods|qz_\w+|preconditioner|check_jacobian_\w+
    |homotopy_(?!max_completion_share|exclude)\w+|steady_\w+|iter_\w+|gmres_\w+|block_diagonal_\w+|fsolve_options
    |terminal_steady_state_as_guess_value|all_values_required|non_zero|allow_nonfinite_values
    |verbosity|debug|nograph|nodisplay|graph_format|tex|console_mode|dynatol|solve_tol[fx]|simul|steady|threads""",
    re.VERBOSE,
)
# They are read where their statement is run. A bare file name is an option with the empty name.
_READ_ELSEWHERE = re.compile(
    r"""|periods|lmmcp|nocheck|datafile|filename|first_obs|last_obs|nobs|overwrite|surprise|learnt_in|endval_steady
    |relative_to_initval|from_initval_to_endval|series""",
    re.VERBOSE,
)
_CHANGES_THE_ANSWER = (
    "constant_simulation_length",
    "homotopy_max_completion_share",
    "homotopy_exclude_varexo",
)
_DATES = ("first_simulation_period", "last_simulation_period")
_COMPLEMENTARITY_SOLVERS = ("10", "11")  # as values of solve_algo


def apply(state: State, statement: Statement, place: Place) -> list[str]:
    """Returns the options that are skipped."""
    given = statement.options
    for option in given.keys() & set(_CHANGES_THE_ANSWER):
        raise ModelError(f"{place}: the option {option} is not supported, and it changes the answer.")
    periods = statement.rest.text.lstrip("= ") if statement.keyword == "periods" else given.get("periods")
    if periods is not None:
        if not re.fullmatch(r"[0-9]{1,9}", periods):
            raise ModelError(f"{place}: periods takes a whole number.")
        state.periods = int(periods)
    elif statement.keyword.endswith("_setup") and given.keys() >= set(_DATES):
        state.periods = _periods_between(given[_DATES[0]], given[_DATES[1]], place)
    is_solver = statement.keyword == "simul" or statement.keyword.endswith("_solver")
    by_algorithm = given.get("solve_algo") in _COMPLEMENTARITY_SOLVERS
    state.uses_bounds |= is_solver and ("lmmcp" in given or by_algorithm)
    state.homotopy_mode = given.get("homotopy_mode", state.homotopy_mode)
    state.checks_formulas &= "nocheck" not in given
    known = (_OF_THE_METHOD, _READ_ELSEWHERE)
    return [
        name for name in given if name not in _DATES and not any(pattern.fullmatch(name) for pattern in known)
    ]


def _periods_between(first: str, last: str, place: Place) -> int:
    start, end = parse_period(first), parse_period(last)
    if start is None or end is None or start.frequency != end.frequency:
        raise ModelError(f"{place}: {first[:20]} to {last[:20]} is not a range of periods.")
    return end.number - start.number + 1


def set_field(state: State, target: str, value: Value, place: Place) -> bool:
    """`options_.field = value`. Says whether the field is one that we know."""
    field = "".join(target.split()).removeprefix("options_.")
    if field in ("periods", "lmmcp.status", "steadystate.nocheck", "homotopy_mode"):
        if isinstance(value, Unknown):
            raise not_known(value, target, place)
        number = scalar(value)
        if field == "periods":
            state.periods = int(number) if number.is_integer() else 0
        elif field == "homotopy_mode":
            state.homotopy_mode = f"{number:g}"
        elif field == "lmmcp.status":
            state.uses_bounds = bool(number)
        else:
            state.checks_formulas = not number
        return True
    return bool(_OF_THE_METHOD.fullmatch(field.partition(".")[0].lower()))
