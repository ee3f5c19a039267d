"""Kernel source: runs a tape forward and in reverse, over many periods at a time.

An instruction is eight integers: opcode, reverse opcode, two for each operand, and where each
operand's adjoint goes. An operand is (row of `data`, shift), (-1, register), (-2, constant), or
(-3, constant) where the opcode takes it as one number.
A register holds one value for each of up to `width` periods. `work` begins with five scratch
registers: two for constants, two for adjoints of repeated leaves, and one for sizes.

`_forward_step` and `_reverse_step` are generated from jax's traces, in lowering.py.
"""

from __future__ import annotations

from math import erf, erfc, exp, inf, log, sqrt
from typing import TYPE_CHECKING, Any

from stackedsolve.native.library import Floats, Ints

if TYPE_CHECKING:
    _forward_step: Any = None
    _reverse_step: Any = None


def _normal_quantile(p: float) -> float:
    """Newton's method on log(erfc), which is concave, so it converges from any start."""
    tail = 2.0 * min(p, 1.0 - p)
    half_root_pi = 0.886226925452758
    x = sqrt(-log(tail))
    for _ in range(8):
        x += log(erfc(x) / tail) * erfc(x) * exp(x * x) * half_root_pi
    if tail > 0.5:  # near the middle, erf has the digits that erfc lacks
        x -= (erf(x) - (1.0 - tail)) * exp(x * x) * half_root_pi
    x = inf if tail == 0.0 else x * sqrt(2.0)
    return -x if p < 0.5 else x


def _fill(out: Floats, value: float, count: int) -> None:
    for i in range(count):
        out[i] = value


def _accumulate(out: Floats, term: Floats, count: int) -> None:
    for i in range(count):
        out[i] += term[i]


def _scatter(out: Floats, step: int, values: Floats, count: int) -> None:
    for i in range(count):
        out[i * step] = values[i]


def _operand(
    operand: Ints, constants: Floats, data: Floats, stride: int, registers: Floats, width: int,
    scratch: Floats, lanes: int,
) -> Floats:  # fmt: skip
    if operand[0] >= 0:
        return data[operand[0] * stride + operand[1] :]
    if operand[0] == -1:
        return registers[operand[1] * width :]
    if operand[0] == -3:
        return constants[operand[1] :]
    if operand[1] >= 0:
        _fill(scratch, constants[operand[1]], lanes)
    return scratch


def run_forward(
    code: Ints, count: int, constants: Floats, data: Floats, stride: int, work: Floats, width: int, lanes: int
) -> None:
    registers = work[5 * width :]
    for k in range(count):
        instruction = code[8 * k :]
        a = _operand(instruction[2:], constants, data, stride, registers, width, work, lanes)
        b = _operand(instruction[4:], constants, data, stride, registers, width, work[width:], lanes)
        _forward_step(instruction[0], lanes, a, b, registers[k * width :], work[2 * width :])


def _run_reverse(
    code: Ints, count: int, constants: Floats, data: Floats, stride: int, work: Floats, width: int, lanes: int
) -> None:
    """Adjoint registers follow the value registers: one an instruction, then one a Jacobian entry.

    A negative target marks a leaf whose entry already holds something, and is added to.
    """
    registers = work[5 * width :]
    adjoints = registers[count * width :]
    _fill(adjoints[(count - 1) * width :], 1.0, lanes)
    _fill(work[4 * width :], 0.0, lanes)
    for k in range(count - 1, -1, -1):
        instruction = code[8 * k :]
        if instruction[1] != 0:
            a = _operand(instruction[2:], constants, data, stride, registers, width, work, lanes)
            b = _operand(instruction[4:], constants, data, stride, registers, width, work[width:], lanes)
            ga = work[(5 + count + instruction[6] if instruction[6] >= 0 else 2) * width :]
            gb = work[(5 + count + instruction[7] if instruction[7] >= 0 else 3) * width :]
            out = registers[k * width :]
            _reverse_step(instruction[1], lanes, a, b, out, adjoints[k * width :], ga, gb, work[4 * width :])
            if instruction[6] < 0:
                _accumulate(adjoints[-instruction[6] * width :], ga, lanes)
            if instruction[7] < 0:
                _accumulate(adjoints[-instruction[7] * width :], gb, lanes)


def evaluate(
    code: Ints, code_starts: Ints, entry_starts: Ints, constants: Floats, first_row: int, last_row: int,
    data: Floats, stride: int, first: int, periods: int, work: Floats, width: int,
    values: Floats, sizes: Floats, rows: int, slopes: Floats, entries: int, wanted: int,
) -> None:  # fmt: skip
    """Values by (period, row). If `wanted` is 1, sizes too; if 2, also slopes by (period, entry)."""
    for t in range(0, periods, width):
        lanes = min(width, periods - t)
        for row in range(first_row, last_row):
            own = code[8 * code_starts[row] :]
            count = code_starts[row + 1] - code_starts[row]
            run_forward(own, count, constants, data[first + t :], stride, work, width, lanes)
            _scatter(values[t * rows + row :], rows, work[(4 + count) * width :], lanes)
            if wanted > 0:
                _run_reverse(own, count, constants, data[first + t :], stride, work, width, lanes)
                _scatter(sizes[t * rows + row :], rows, work[4 * width :], lanes)
            if wanted > 1:
                for entry in range(entry_starts[row], entry_starts[row + 1]):
                    register = 5 + 2 * count + entry - entry_starts[row]
                    _scatter(slopes[t * entries + entry :], entries, work[register * width :], lanes)


def assign(
    code: Ints, code_starts: Ints, constants: Floats, order: Ints, targets: Ints, steps: int,
    data: Floats, stride: int, first: int, periods: int, work: Floats, width: int, weight: float,
) -> None:  # fmt: skip
    """Store expressions in their target rows, one after another.

    With a `weight` above 0, move only that share of the way, and only to a finite result.
    """
    for t in range(first, first + periods, width):
        lanes = min(width, first + periods - t)
        for step in range(steps):
            row = order[step]
            count = code_starts[row + 1] - code_starts[row]
            run_forward(code[8 * code_starts[row] :], count, constants, data[t:], stride, work, width, lanes)
            out = data[targets[step] * stride + t :]
            for i in range(lanes):
                new = work[(4 + count) * width + i]
                if weight == 0.0:
                    out[i] = new
                elif abs(new) < inf:
                    out[i] = (1.0 - weight) * out[i] + weight * new
