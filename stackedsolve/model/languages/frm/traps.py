"""Text that is valid, and almost surely means something else than its author thinks."""

from __future__ import annotations

from collections.abc import Mapping

from stackedsolve.model.expression import Expression, Ref, shifted, to_text

# Enough of an equation to recognise it by.
_LONGEST_SHOWN = 200


def redated(function: str, own: Ref, right: Expression, spellings: Mapping[str, str]) -> str:
    """Advice for an equation whose left-hand series has a lead or a lag."""
    left = spellings.get(own.name, own.name)
    if function:
        left = f"{function}({left})"
    moved = to_text(shifted(right, -own.shift), spellings, _LONGEST_SHOWN)
    return f"Date the equation by the period that it determines: {left} = {moved}"


def solved_backwards(function: str, own: Ref, right: Expression, spellings: Mapping[str, str]) -> str:
    name = spellings.get(own.name, own.name)
    return (
        f"{to_text((own,), spellings)} stands on the left, so {name} is solved backwards from its terminal "
        f"value. If that is meant, put {name} on the left. Is {name} a stock that starts from its history? "
        f"{redated(function, own, right, spellings)}"
    )


def function_or_series(token: str, argument: str, *, has_square_brackets: bool) -> str:
    if has_square_brackets:
        advice = f"write {token}[{argument}]"
    elif argument.startswith("-") and argument[1:].isdigit():
        advice = f"write LAG({token}, {argument[1:]})"
    else:
        advice = "give it another name"
    return (
        f"{token}({argument}) is read as the function {token.lower()} of the number {argument}, but there is "
        f"also a series named {token}. If that series is meant, {advice}."
    )


def two_spellings(first: str, second: str) -> str:
    return (
        f"{first} and {second} in this equation are one series, since names match in any case. "
        "Rename one if two are meant, and else spell them alike."
    )
