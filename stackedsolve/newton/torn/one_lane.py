"""Kernel source: a torn period's instructions for one solve."""

from __future__ import annotations

from math import exp, log

from stackedsolve.newton.torn.kernels import March, rare


def _lanes(m: March) -> int:
    return 1


def run_part(m: March, first: int, last: int) -> None:
    data = m.data
    results = m.torn + m.reads
    for k in range(first, last):
        instruction = m.code[5 * k :]
        a = data[instruction[1]]
        b = data[instruction[2]]
        if instruction[0] == 0:
            data[results + k] = a * b + data[instruction[3]]
        else:
            data[results + k] = a / b if instruction[0] == 1 else 0.0
            if instruction[0] > 1:
                data[results + k] = dear(instruction[0], a, b)


def dear(operation: int, a: float, b: float) -> float:
    """Apart from the loop, which would otherwise jump through a table for every instruction."""
    if operation == 2:
        return log(a)
    if operation == 3:
        return exp(a)
    if operation == 4:
        return pow(a, b)
    return rare(operation, a, b)
