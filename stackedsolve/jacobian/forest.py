"""Expressions as arrays for the jax back end: their nodes in blocks of one depth and one operator.

Values lie in one array: the distinct leaves, the constants, and then the nodes block by block, so that a
block reads only what lies before it. Each node has one parent, so its adjoint is one operand's adjoint of
that parent, and nothing is summed until the leaves.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stackedsolve.jacobian.evaluator import IsActive
from stackedsolve.jacobian.opcodes import FIRST, FLAT_OPERANDS, OPERATORS, SECOND
from stackedsolve.model.expression import UNARY, Expression

BLOCK = 32  # nodes. With fewer, the loop's own cost shows; with more, most blocks are mostly empty.
_CODES = {operator: code for code, operator in enumerate(OPERATORS)}


class Program(NamedTuple):
    """What jax runs. Nodes go by their places among the values; operand s of place p has the slot 2p + s."""

    blocks: np.ndarray  # (block, 3): the operator, the first place, and the number of nodes
    operands: np.ndarray  # (place, 2)
    parent_slots: np.ndarray  # or -1 at a root


class Operands(NamedTuple):
    """Those that lead to a wanted derivative, in the order of their expressions."""

    slots: np.ndarray
    places: np.ndarray
    expressions: np.ndarray


class Forest:
    def __init__(
        self, expressions: Sequence[Expression], rows: Mapping[str, int], is_active: IsActive
    ) -> None:
        # A bare leaf becomes 1 times itself, so that each expression ends in a node.
        trees = [tree if len(tree) > 1 else (1.0, *tree, "mul") for tree in expressions]
        ends = dict.fromkeys(node for tree in trees for node in tree if not isinstance(node, str))
        leaves = [node for node in ends if not isinstance(node, float)]
        constants = [node for node in ends if isinstance(node, float)]
        self.reads = np.array([(rows[leaf.name], leaf.shift) for leaf in leaves], dtype=int).reshape(-1, 2)
        self.constants, self.first_node = np.array(constants, dtype=float), len(ends)
        self._numbers = {node: number for number, node in enumerate([*leaves, *constants])}
        self._is_active = [bool(is_active(row)) for row in self.reads[:, 0].tolist()] + [False] * len(
            constants
        )
        self._depths = [0] * len(ends)
        self._nodes: list[tuple[int, int, int]] = []  # the operator and both operands, by number
        roots, active = [], []
        for index, tree in enumerate(trees):
            roots.append(self._add(tree))
            active += [(*operand, index) for operand in self._active_operands(roots[-1])]
        places = self._arrange()
        self.roots = places[np.array(roots, dtype=int)]
        parents, sides, operands, owners = np.array(active, dtype=int).reshape(-1, 4).T
        self.active = Operands(2 * places[parents] + sides, places[operands], owners)

    def _add(self, tree: Expression) -> int:
        """Number a tree's nodes, and return its root."""
        stack: list[int] = []
        depths, is_active = self._depths, self._is_active
        for node in tree:
            if not isinstance(node, str):
                stack.append(self._numbers[node])
                continue
            second = stack.pop()
            first = second if node in UNARY else stack.pop()
            stack.append(len(depths))
            self._nodes.append((_CODES[node], first, second))
            depths.append(1 + max(depths[first], depths[second]))
            flat = FLAT_OPERANDS.get(node, 0)
            is_active.append(
                (is_active[first] and not flat & FIRST) or (is_active[second] and not flat & SECOND)
            )
        return stack[0]

    def _active_operands(self, root: int) -> list[tuple[int, int, int]]:
        """The node, the side and the operand, for each that the root varies with."""
        found, waiting = [], [root]
        while waiting:
            number = waiting.pop()
            code, *operands = self._nodes[number - self.first_node]
            operator = OPERATORS[code]
            for side, bit in enumerate((FIRST,) if operator in UNARY else (FIRST, SECOND)):
                if self._is_active[operands[side]] and not FLAT_OPERANDS.get(operator, 0) & bit:
                    found.append((number, side, operands[side]))
                    if operands[side] >= self.first_node:
                        waiting.append(operands[side])
        return found

    def _arrange(self) -> np.ndarray:
        """Make the program, and return the place of each number."""
        nodes, first = np.array(self._nodes, dtype=int).reshape(-1, 3), self.first_node
        groups = np.array(self._depths[first:], dtype=int) * len(OPERATORS) + nodes[:, 0]
        order = np.argsort(groups, kind="stable")
        places = np.concatenate([np.arange(first), first + np.argsort(order)])
        kinds, starts, counts = np.unique(groups[order], return_index=True, return_counts=True)
        blocks = [
            (kind % len(OPERATORS), first + start + done, min(BLOCK, count - done))
            for kind, start, count in zip(kinds.tolist(), starts.tolist(), counts.tolist(), strict=True)
            for done in range(0, count, BLOCK)
        ]
        operands = np.zeros((len(places), 2), dtype=int)
        parent_slots = np.full(len(places), -1)
        operands[first:] = places[nodes[order, 1:]]
        for side in (1, 0):  # a unary node names its operand twice, and the first counts
            parent_slots[operands[first:, side]] = 2 * np.arange(first, len(places)) + side
        self.program = Program(np.array(blocks, dtype=int).reshape(-1, 3), operands, parent_slots)
        return places
