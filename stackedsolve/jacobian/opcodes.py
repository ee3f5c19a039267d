"""The numbering that the tape and its kernels share."""

from typing import NamedTuple

OPERATORS = (
    "add", "sub", "mul", "div", "pow", "log", "exp", "neg", "when", "unless", "lt", "le", "gt", "ge", "eq",
    "ne", "min", "max", "abs", "sqrt", "tanh", "erf", "logistic", "normcdf", "normppf", "rem", "mod",
    "otherwise", "sin", "cos", "atan",
)  # fmt: skip
# Sets of operands.
FIRST, SECOND, BOTH = 1, 2, 3


class Form(NamedTuple):
    operator: str
    scalar: int = 0  # an operand that is one number, and need not be spread over a register first


# Half of a real model's operations have a coefficient. More forms would only take longer to compile.
_WITH_A_NUMBER = (Form("mul", FIRST), Form("add", FIRST), Form("sub", FIRST), Form("div", SECOND))
OPCODES = {form: code for code, form in enumerate([*map(Form, OPERATORS), *_WITH_A_NUMBER])}
COMMUTATIVE = ("add", "mul")

# Operands that the result does not vary with smoothly.
FLAT_OPERANDS = {"when": FIRST, "unless": FIRST} | dict.fromkeys(("lt", "le", "gt", "ge", "eq", "ne"), BOTH)


def reverse_opcode(opcode: int, active: int) -> int:
    """The reverse step of a form whose `active` operands lead to a wanted derivative."""
    return (BOTH + 1) * opcode + active if active else 0
