"""Expressions as a tape of instructions, and their values and derivatives over many periods.

Each occurrence of a series is its own leaf, so the expressions form a forest and one reverse pass
yields every partial derivative, with no colouring (Griewank and Walther, Evaluating Derivatives).
A parameter is a row of the data like any series, so its value is no part of the tape.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from stackedsolve.jacobian.evaluator import Derivatives, Evaluator, IsActive
from stackedsolve.jacobian.opcodes import (
    COMMUTATIVE,
    FIRST,
    FLAT_OPERANDS,
    OPCODES,
    OPERATORS,
    SECOND,
    reverse_opcode,
)
from stackedsolve.model.evaluate import operate
from stackedsolve.model.expression import UNARY, Expression, Leaf
from stackedsolve.native.library import Floats, Ints, Library, ints
from stackedsolve.native.threads import run_in_parts

_REGISTER, _CONSTANT, _SCALAR = -1, -2, -3
# Periods run side by side: enough to pay for decoding an instruction, few enough to stay in the cache.
_MOST_LANES = 256
_VECTOR = 8  # lanes come in whole vector registers
_WORK_VALUES = 2**22  # a very long equation gets fewer lanes, so that its registers stay within 32 MiB
_SCRATCH_REGISTERS, _INSTRUCTION_LENGTH = 5, 8  # see kernels.py
_VALUES, _SIZES, _SLOPES = 0, 1, 2  # how much an evaluation gives
_FOLDER = Path(__file__).parent


def _kernel_source() -> str:
    from stackedsolve.jacobian.lowering import operator_source  # imports jax, so only on a cache miss

    written = [(_FOLDER / f"{name}.py").read_text(encoding="utf-8") for name in ("elementary", "kernels")]
    return "\n".join([*written, operator_source()])


KERNELS = Library(
    [_FOLDER / f"{name}.py" for name in ("elementary", "kernels", "lowering", "opcodes", "operators")],
    _kernel_source,
)

# Where it is (a row of the data, _REGISTER, _CONSTANT or _SCALAR), its shift or number there, and whether
# it is active. A record would read better, but makes compiling a third slower.
_Operand = tuple[int, int, bool]
_NO_OPERAND = (_CONSTANT, -1, False)
_OPCODE_OF = {
    operator: {form.scalar: code for form, code in OPCODES.items() if form.operator == operator}
    for operator in OPERATORS
}


class Tape(Evaluator):
    def __init__(
        self,
        expressions: Sequence[Expression],
        rows: Mapping[str, int],
        is_active: IsActive = lambda row: False,
    ) -> None:
        self.count = len(expressions)
        self._constants: dict[float, int] = {}
        self._leaves: dict[Leaf, _Operand] = {}
        code: list[int] = []
        entries: list[tuple[int, int]] = []
        code_starts, entry_starts = [0], [0]
        for expression in expressions:
            instructions = self._instructions(expression, rows, is_active)
            entries += _route_adjoints(instructions)
            for instruction in instructions:
                code += instruction
            code_starts.append(len(code) // _INSTRUCTION_LENGTH)
            entry_starts.append(len(entries))
        self._code, self._code_starts, self._entry_starts = ints(code), ints(code_starts), ints(entry_starts)
        self._constant_values = np.array(list(self._constants), dtype=float)
        self.entry_rows = ints(np.repeat(np.arange(self.count), np.diff(entry_starts)))
        self.entry_columns, self.entry_shifts = map(ints, np.reshape(entries, (-1, 2)).T)
        self._registers = _SCRATCH_REGISTERS + int(
            (2 * np.diff(code_starts) + np.diff(entry_starts)).max(initial=0)
        )
        self._note_reads((row, shift) for row, shift, _ in self._leaves.values())

    def _constant(self, value: float, where: int) -> _Operand:
        return where, self._constants.setdefault(value, len(self._constants)), False

    def _instructions(
        self, expression: Expression, rows: Mapping[str, int], is_active: IsActive
    ) -> list[list[int]]:
        instructions: list[list[int]] = []
        stack: list[_Operand | float] = []
        leaves = self._leaves
        for node in expression:
            if isinstance(node, str):
                right = _NO_OPERAND if node in UNARY else stack.pop()
                left = stack.pop()
                if isinstance(left, float) and (right is _NO_OPERAND or isinstance(right, float)):
                    stack.append(float(operate(node, [left] if right is _NO_OPERAND else [left, right])))
                else:
                    stack.append(self._append(instructions, node, left, right))
            elif isinstance(node, float):
                stack.append(node)
            else:
                if node not in leaves:
                    leaves[node] = rows[node.name], node.shift, bool(is_active(rows[node.name]))
                stack.append(leaves[node])
        root = self._constant(stack[0], _CONSTANT) if isinstance(stack[0], float) else stack[0]
        if not instructions:  # a bare leaf reaches a register as 1 times itself
            self._append(instructions, "mul", 1.0, root)
        return instructions

    def _append(
        self, instructions: list[list[int]], operator: str, left: _Operand | float, right: _Operand | float
    ) -> _Operand:
        """Until adjoints are routed, an instruction's last two fields say whether each operand is active."""
        scalar = 0
        if isinstance(right, float) and operator in COMMUTATIVE:
            left, right = right, left
        if isinstance(left, float):
            scalar = FIRST if FIRST in _OPCODE_OF[operator] else 0
            left = self._constant(left, _SCALAR if scalar else _CONSTANT)
        if isinstance(right, float):
            scalar = SECOND if SECOND in _OPCODE_OF[operator] else 0
            right = self._constant(right, _SCALAR if scalar else _CONSTANT)
        (left_where, left_place, left_active), (right_where, right_place, right_active) = left, right
        active = (FIRST if left_active else 0) | (SECOND if right_active else 0)
        active &= ~FLAT_OPERANDS.get(operator, 0)
        opcode = _OPCODE_OF[operator][scalar]
        operands = left_where, left_place, right_where, right_place
        instructions.append(
            [opcode, reverse_opcode(opcode, active), *operands, active & FIRST, active & SECOND]
        )
        return _REGISTER, len(instructions) - 1, active > 0

    def values(self, data: Floats, first: int, periods: int) -> Floats:
        return self._run(data, first, periods, _VALUES).values

    def derivatives(
        self, data: Floats, first: int, periods: int, *, slopes: bool = True, spare: int = 0
    ) -> Derivatives:
        return self._run(data, first, periods, _SLOPES if slopes else _SIZES, spare)

    def assign(
        self, data: Floats, first: int, periods: int, order: Ints, targets: Ints, *, weight: float = 0.0,
        in_sequence: bool = True,
    ) -> None:  # fmt: skip
        width = 1 if in_sequence else self._width(periods)
        self._check(data, first, periods)
        KERNELS["assign"](
            self._code, self._code_starts, self._constant_values, order, targets, len(order),
            data, data.shape[1], first, periods, np.empty(self._registers * width), width, weight,
        )  # fmt: skip

    def _width(self, periods: int) -> int:
        most = max(_VECTOR, min(_MOST_LANES, _WORK_VALUES // self._registers))
        chunks = max(1, -(-periods // most))
        return max(_VECTOR, -(-periods // (_VECTOR * chunks)) * _VECTOR)

    def _run(self, data: Floats, first: int, periods: int, wanted: int, spare: int = 0) -> Derivatives:
        self._check(data, first, periods)
        entries = len(self.entry_rows) + spare
        values = np.empty((periods, self.count))
        sizes = np.empty((periods if wanted >= _SIZES else 0, self.count))
        slopes = np.empty((periods if wanted >= _SLOPES else 0, entries))
        slopes[:, entries - spare :] = 0.0
        width = self._width(periods)

        def run(first_row: int, last_row: int) -> None:
            KERNELS["evaluate"](
                self._code, self._code_starts, self._entry_starts, self._constant_values, first_row, last_row,
                data, data.shape[1], first, periods, np.empty(self._registers * width), width,
                values, sizes, self.count, slopes, entries, wanted,
            )  # fmt: skip

        run_in_parts(run, self._code_starts, cost=int(self._code_starts[-1]) * periods * (1 + wanted))
        return Derivatives(values, sizes, slopes)


def _route_adjoints(instructions: list[list[int]]) -> list[tuple[int, int]]:
    """Fill in where each adjoint goes, and return the expression's Jacobian entries."""
    count = len(instructions)
    entries: dict[tuple[int, int], int] = {}
    reached = {count - 1}
    for position in range(count - 1, -1, -1):
        instruction = instructions[position]
        if position not in reached:
            instruction[1] = 0
            continue
        for operand, target in ((2, 6), (4, 7)):
            if instruction[target]:
                where, index = instruction[operand], instruction[operand + 1]
                if where == _REGISTER:
                    reached.add(index)
                    instruction[target] = index
                elif (where, index) in entries:
                    instruction[target] = -entries[where, index]
                else:
                    instruction[target] = entries[where, index] = count + len(entries)
    return list(entries)
