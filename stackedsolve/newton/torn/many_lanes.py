"""Kernel source: a torn period's instructions for many variants side by side."""

from __future__ import annotations

from stackedsolve.jacobian.elementary import exp_lanes, log_lanes, pow_lanes
from stackedsolve.native.library import Floats
from stackedsolve.newton.torn.kernels import March, rare


def _lanes(m: March) -> int:
    return m.lanes


def _instruction(
    operation: int, a: Floats, b: Floats, c: Floats, out: Floats, spare: Floats, lanes: int
) -> None:
    if operation == 0:
        for i in range(lanes):
            out[i] = a[i] * b[i] + c[i]
    elif operation == 1:
        for i in range(lanes):
            out[i] = a[i] / b[i]
    elif operation == 2:
        log_lanes(a, out, lanes)
    elif operation == 3:
        exp_lanes(a, out, lanes)
    elif operation == 4:
        pow_lanes(a, b, out, spare, lanes)
    else:
        for i in range(lanes):
            out[i] = rare(operation, a[i], b[i])


def run_part(m: March, first: int, last: int) -> None:
    data = m.data
    lanes = m.lanes
    for k in range(first, last):
        code = m.code[5 * k :]
        _instruction(
            code[0], data[code[1] * lanes :], data[code[2] * lanes :], data[code[3] * lanes :],
            data[code[4] * lanes :], m.work, lanes,
        )  # fmt: skip
