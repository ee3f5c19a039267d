"""Traces each operator and its `jax.vjp`, and writes the jaxprs out as kernel source.

What is traced is one scalar program an operator, so its size is the same for every model.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import numpy as np

from stackedsolve.jacobian.opcodes import BOTH, FIRST, FLAT_OPERANDS, OPCODES, SECOND, Form, reverse_opcode
from stackedsolve.jacobian.operators import OPERATORS
from stackedsolve.model.expression import UNARY

_INFIX = {
    "add": "+", "add_any": "+", "sub": "-", "mul": "*", "div": "/", "and": "and", "or": "or",
    "lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!=",
}  # fmt: skip
_PRIMITIVES = {
    **{name: f"{{0}} {symbol} {{1}}" for name, symbol in _INFIX.items()},
    **{
        name: f"{name}({{0}})"
        for name in ("exp", "log", "abs", "sqrt", "tanh", "erf", "erfc", "floor", "sin", "cos", "atan")
    },
    **dict.fromkeys(("copy", "convert_element_type", "broadcast_in_dim", "stop_gradient"), "{0}"),
    "neg": "-{0}",
    "not": "not {0}",
    "square": "{0} * {0}",
    "one_minus_square": "(1.0 - {0}) * (1.0 + {0})",
    "pow": "pow({0}, {1})",
    "rem": "fmod({0}, {1})",
    "sign": "1.0 if {0} > 0.0 else (-1.0 if {0} < 0.0 else {0})",
    "max": "{1} if {1} != {1} else max({0}, {1})",
    "min": "{1} if {1} != {1} else min({0}, {1})",
    "select_n": "{2} if {0} else {1}",
    "logistic": "1.0 / (1.0 + exp(-{0}))",
}
# Functions of operators.py that the kernels have a form of their own for.
_OWN_FUNCTIONS = {"normal_quantile": "_normal_quantile({0})"}
_WHOLE_REGISTERS = {
    "log": "log_lanes(a, out, lanes)",
    "exp": "exp_lanes(a, out, lanes)",
    "pow": "pow_lanes(a, b, out, spare, lanes)",
}


class _Writer:
    """Scalar statements for jaxprs, each distinct expression computed once."""

    def __init__(self) -> None:
        self.names: dict[str, str] = {}

    def trace(self, function: Callable[..., Any], arguments: Sequence[str]) -> list[str]:
        with jax.enable_x64(True):
            traced = jax.make_jaxpr(function)(*[jax.ShapeDtypeStruct((), "float64")] * len(arguments))
        return self.inline(traced, arguments)

    def inline(self, closed: Any, arguments: Sequence[str]) -> list[str]:
        jaxpr = closed.jaxpr
        known = dict(zip(jaxpr.invars, arguments, strict=True))
        for name, value in zip(jaxpr.constvars, closed.consts, strict=True):
            # Tables of coefficients are read only inside the functions that the kernels replace.
            known[name] = "" if np.ndim(value) else _literal(value)

        def read(atom: Any) -> str:
            return _literal(atom.val) if hasattr(atom, "val") else known[atom]

        for step in jaxpr.eqns:
            inputs = [read(atom) for atom in step.invars]
            if "jaxpr" in step.params:  # a function under jit
                results = self.inline(step.params["jaxpr"], inputs)
            else:
                results = [self.names.setdefault(_formula(step, inputs), f"v{len(self.names)}")]
            known |= zip(step.outvars, results, strict=True)
        return [read(atom) for atom in jaxpr.outvars]


def _literal(value: Any) -> str:
    return str(bool(value)) if str(value) in ("True", "False") else f"({float(value)!r})"


def _formula(step: Any, inputs: list[str]) -> str:
    name = step.primitive.name
    if name == "custom_jvp_call":
        return _OWN_FUNCTIONS[step.params["call_jaxpr"].jaxpr.debug_info.func_name].format(inputs[-1])
    if name == "integer_pow":
        product = " * ".join([inputs[0]] * abs(step.params["y"])) or "1.0"
        return product if step.params["y"] >= 0 else f"1.0 / ({product})"
    if name == "convert_element_type" and step.invars[0].aval.dtype == bool != step.outvars[0].aval.dtype:
        return f"1.0 if {inputs[0]} else 0.0"
    if name not in _PRIMITIVES:
        raise NotImplementedError(
            f"jax {jax.__version__} uses the primitive {name}, which has no kernel form"
        )
    return _PRIMITIVES[name].format(*inputs)


def _operands(form: Form) -> list[str]:
    first, second = "a[0]" if form.scalar == FIRST else "a[i]", "b[0]" if form.scalar == SECOND else "b[i]"
    return [first] if form.operator in UNARY else [first, second]


def _forward_body(form: Form) -> list[str]:
    writer = _Writer()
    (result,) = writer.trace(OPERATORS[form.operator], _operands(form))
    return [*(f"{name} = {text}" for text, name in writer.names.items()), f"out[i] = {result}"]


def _reverse_body(form: Form, active: int) -> list[str]:
    writer, operator, operands = _Writer(), form.operator, _operands(form)
    (result,) = writer.trace(OPERATORS[operator], operands)
    adjoints = writer.trace(lambda g, *x: jax.vjp(OPERATORS[operator], *x)[1](g), ["g[i]", *operands])
    # The forward pass has stored the result, so it is read instead of computed again.
    body = []
    for text, name in writer.names.items():
        if text == f"pow(a[i], {writer.names.get('b[i] - (1.0)')})":  # a division is ten times as fast
            body += [
                f"{name} = out[i] / a[i]",
                "if not (abs(out[i]) > 1e-300 and abs(out[i]) < inf) or a[i] == 0.0:",
            ]
            body.append(f"    {name} = {text}")
        else:
            body.append(f"{name} = {'out[i]' if name == result else text}")
    for bit, side, adjoint in zip((FIRST, SECOND), "ab", adjoints, strict=False):
        if active & bit:
            # A zero wins over NaN and infinity: a branch not taken, or a term times a zero dummy.
            vanishes = "g[i] == 0.0" + (f" or {operands[2 - bit]} == 0.0" if operator == "mul" else "")
            body.append(f"d{side} = 0.0 if {vanishes} else {adjoint}")
            body.append(f"g{side}[i] = d{side}")
            body.append(f"size[i] = max(size[i], abs(d{side} * {side}[i]))")
    return body


def _dispatch(head: str, bodies: Mapping[int, list[str] | str]) -> str:
    lines = [head]
    for position, (code, body) in enumerate(bodies.items()):
        lines.append(f"    {'elif' if position else 'if'} code == {code}:")
        if isinstance(body, str):
            lines.append(" " * 8 + body)
            continue
        lines.append("        for i in range(lanes):")
        # A kernel variable has one type, so each branch gets names of its own.
        lines += [" " * 12 + re.sub(r"\bv(?=\d)", f"v{code}_", statement) for statement in body]
    return "\n".join(lines)


def operator_source() -> str:
    """The bodies of `_forward_step` and `_reverse_step`, which the tape kernels call."""
    forward = {
        code: _WHOLE_REGISTERS.get(form.operator) or _forward_body(form) for form, code in OPCODES.items()
    }
    reverse = {
        reverse_opcode(code, active): _reverse_body(form, active)
        for form, code in OPCODES.items()
        for active in ((FIRST,) if form.operator in UNARY else (FIRST, SECOND, BOTH))
        if not active & (FLAT_OPERANDS.get(form.operator, 0) | form.scalar)
    }
    shared = "code: int, lanes: int, a: Floats, b: Floats, out: Floats"
    adjoints = "g: Floats, ga: Floats, gb: Floats, size: Floats"
    return "\n".join(
        [
            _dispatch(f"def _forward_step({shared}, spare: Floats) -> None:", forward),
            _dispatch(f"def _reverse_step({shared}, {adjoints}) -> None:", reverse),
        ]
    )
