"""A period's equations torn open: given a few feedback series, all others follow in order.

The feedback series are a small set that breaks every loop, found by the reductions of Levy and Low, and
greedily where those run out. Only equations on a loop need iterating, and of those only the terms that the
loop moves. All other terms are computed once, before it.
"""

from __future__ import annotations

from collections.abc import Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

from stackedsolve.model.equations import Equation
from stackedsolve.model.expression import Expression, Leaf, Ref, apply, fold, series


class Assignment(NamedTuple):
    name: str
    value: Expression


class Torn(NamedTuple):
    feedback: list[str]
    before: list[Assignment]
    loop: list[Assignment]  # it ends with the residual of each feedback series' equation, in their order
    after: list[Assignment]


def torn(equations: Sequence[Equation], most: int) -> Torn | None:
    """None where that takes more than `most` feedback series."""
    by_name = {equation.name: equation for equation in equations}
    reads = {e.name: [r.name for r in e.reads if not r.shift and r.name in by_name] for e in equations}
    feedback = _feedback(reads, [equation.name for equation in equations if not equation.is_explicit], most)
    if len(feedback) > most:
        return None
    cut = set(feedback)
    order = list(TopologicalSorter({n: [] if n in cut else read for n, read in reads.items()}).static_order())
    moved, needed = set(cut), {name for own in feedback for name in reads[own]}
    for name in order:
        if not moved.isdisjoint(reads[name]):
            moved.add(name)
    for name in reversed(order):
        if name in needed:
            needed.update(reads[name])
    others = [Assignment(name, by_name[name].right) for name in order if name not in cut]
    hoisting = _Hoisting(moved)
    looped = [one for one in others if one.name in moved and one.name in needed]
    looped += [Assignment(f"miss {name}", by_name[name].residual) for name in feedback]
    loop = [Assignment(name, hoisting.rest_of(value)) for name, value in looped]
    before = [one for one in others if one.name not in moved] + hoisting.assignments()
    return Torn(
        feedback, before, loop, [one for one in others if one.name in moved and one.name not in needed]
    )


def _feedback(reads: dict[str, list[str]], implicit: list[str], most: int) -> list[str]:
    sources = {name: dict.fromkeys(read) for name, read in reads.items()}
    readers: dict[str, dict[str, None]] = {name: {} for name in reads}
    for name, read in reads.items():
        for source in read:
            readers[source][name] = None
    chosen, pending = [], list(reads)

    def remove(name: str, *, bridged: bool) -> None:
        ins, outs = ([other for other in links.pop(name) if other != name] for links in (sources, readers))
        for source in ins:
            del readers[source][name]
            readers[source] |= dict.fromkeys(outs if bridged else ())
        for reader in outs:
            del sources[reader][name]
            sources[reader] |= dict.fromkeys(ins if bridged else ())
        pending.extend(ins + outs)
        if not bridged:
            chosen.append(name)

    for name in implicit:
        remove(name, bridged=False)
    while sources and len(chosen) <= most:
        if not pending:
            remove(max(sources, key=lambda name: len(sources[name]) * len(readers[name])), bridged=False)
        elif (name := pending.pop()) in sources:
            if name in sources[name]:
                remove(name, bridged=False)
            elif (
                min(len(sources[name]), len(readers[name])) <= 1
            ):  # any loop through it passes that neighbour
                remove(name, bridged=True)
    return chosen


class _Sum(NamedTuple):
    """What the loop moves, plus what it does not. Either may be empty."""

    moving: Expression
    still: Expression


class _Hoisting:
    def __init__(self, moved: set[str]) -> None:
        self.moved = moved
        self.names: dict[Expression, str] = {}

    def assignments(self) -> list[Assignment]:
        return [Assignment(name, value) for value, name in self.names.items()]

    def rest_of(self, expression: Expression) -> Expression:
        return self._whole(fold(expression, self._leaf, self._combined))

    def _leaf(self, node: float | Leaf) -> _Sum:
        is_moved = isinstance(node, Ref) and not node.shift and node.name in self.moved
        return _Sum((node,), ()) if is_moved else _Sum((), (node,))

    def _whole(self, part: _Sum) -> Expression:
        still = part.still
        if len(still) > 1:
            still = series(self.names.setdefault(still, f"term {len(self.names)}"))
        return _added("add", part.moving, still)

    def _combined(self, operator: str, operands: list[_Sum]) -> _Sum:
        if operator in ("add", "sub"):
            left, right = operands
            return _Sum(
                _added(operator, left.moving, right.moving), _added(operator, left.still, right.still)
            )
        if any(operand.moving for operand in operands):
            return _Sum(apply(operator, *map(self._whole, operands)), ())
        return _Sum((), apply(operator, *(operand.still for operand in operands)))


def _added(operator: str, left: Expression, right: Expression) -> Expression:
    if not right:
        return left
    if not left:
        return right if operator == "add" else apply("neg", right)
    return apply(operator, left, right)
