"""What an equation's code or tags mean: Gekko's J, D and Z terms, and ModelFlow's counterparts."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from stackedsolve.model.equations import Equation, Role
from stackedsolve.model.expression import Ref, apply, choose, series
from stackedsolve.model.languages.source import SyntaxFault

_ROLES: dict[str, Role] = {"Y": "after", "T": "table", "P": "predict"}
_ADD_FACTOR_PREFIXES = {"J_": "J", "JD": "JD", "JR": "JR", "__": ""}


class GekkoCode(NamedTuple):
    role: Role
    add_factor_prefix: str = ""
    exogenisable: bool = False


def read_gekko_code(code: str, offset: int) -> GekkoCode:
    if not code.startswith("_"):
        return GekkoCode(_ROLES.get(code[0].upper(), "solved"))
    padded = code.upper().ljust(5, "_")
    if padded[2:4] not in _ADD_FACTOR_PREFIXES:
        raise SyntaxFault(f"positions 3-4 of the code {code} must be J_, JD, JR or __.", offset + 2)
    if padded[4] not in "D_":
        raise SyntaxFault(f"position 5 of the code {code} must be D or _.", offset + 4)
    return GekkoCode("solved", _ADD_FACTOR_PREFIXES[padded[2:4]], padded[4] == "D")


def attach_gekko_terms(equation: Equation, code: GekkoCode, spellings: dict[str, str]) -> list[Equation]:
    """The equation with its terms attached to the level, followed by its reverse steps."""
    own, fitted = equation.left, equation.right
    steps = []

    def term(prefix: str) -> str:
        spellings.setdefault(prefix + equation.name, prefix + spellings[equation.name])
        return prefix + equation.name

    if code.add_factor_prefix:
        name = term(code.add_factor_prefix)
        if code.add_factor_prefix == "JR":
            right = apply("mul", fitted, apply("add", 1, series(name)))
            # Where the equation gives 0, the data say nothing of a relative term, so it stays as given.
            reverse = apply("otherwise", apply("sub", apply("div", own, fitted), 1), series(name))
        else:
            right = apply("add", fitted, series(name))
            reverse = apply("sub", own, fitted)
        equation = replace(equation, right=right, add_factor=name)
        steps.append(Equation(name, series(name), reverse, "reverse", equation.line))
    if code.exogenisable:
        dummy, target = term("D"), term("Z")
        kept = apply("mul", equation.right, apply("sub", 1, series(dummy)))
        right = apply("add", kept, apply("mul", series(dummy), series(target)))
        equation = replace(equation, right=right, dummy=dummy, target=target)
        steps.append(Equation(target, series(target), own, "reverse", equation.line))
    return [equation, *steps]


def recognise_written_terms(equation: Equation, defined: set[str], tags: set[str]) -> Equation:
    """Note the add-factor and the exogenisation terms that stand in an equation's own text.

    A prefix such as J could begin any name, so prefixed terms count only where the tags announce them.
    """
    name = equation.name
    inputs = {ref.name for ref in equation.reads if ref.shift == 0 and ref.name not in defined}
    add_factors = [name + suffix for suffix in ("_A", "_J", "_JR", "_AERR")]
    add_factors += [prefix + name for prefix in ("J", "JD", "JR") if prefix in tags]
    pairs = [(name + "_D", name + "_X"), *([("D" + name, "Z" + name)] if "EXO" in tags else [])]
    add_factor = next((term for term in add_factors if term in inputs), None)
    dummy, target = next((pair for pair in pairs if inputs.issuperset(pair)), (None, None))
    if add_factor is None and dummy is None:
        return equation
    return replace(equation, add_factor=add_factor, dummy=dummy, target=target)


def only_where_fixed(step: Equation, solved: dict[str, Equation]) -> Equation:
    """ModelFlow recomputes an add-factor only in the periods where its series is exogenised."""
    owner = solved.get(step.name.rpartition("_")[0])
    if owner is None or owner.dummy is None:
        return replace(step, role="predict")
    return replace(step, right=choose((Ref(owner.dummy),), step.right, step.left))
