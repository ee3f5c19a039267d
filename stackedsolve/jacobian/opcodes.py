"""The numbering that the tape and its kernels share."""

OPERATORS = (
    "add", "sub", "mul", "div", "pow", "log", "exp", "neg", "when", "unless", "lt", "le", "gt", "ge", "eq",
    "ne", "min", "max", "abs", "sqrt", "tanh", "erf", "logistic", "normcdf", "normppf", "rem", "mod",
    "otherwise",
)  # fmt: skip
OPCODES = {operator: code for code, operator in enumerate(OPERATORS)}

# Operands that the result does not vary with smoothly: 1 is the first, 2 the second.
FLAT_OPERANDS = {"when": 1, "unless": 1} | dict.fromkeys(("lt", "le", "gt", "ge", "eq", "ne"), 3)


def reverse_opcode(operator: str, active: int) -> int:
    """The reverse step of an operator whose `active` operands lead to a wanted derivative."""
    return 4 * OPCODES[operator] + active if active else 0
