"""The MATLAB functions that are plain arithmetic. Numbers are two-dimensional arrays, as they are there."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from stackedsolve import limits
from stackedsolve.model.languages.trees import ScriptFault

# An array of floats or of truths, text, a list (a cell array), or a dict (a struct).
Value = Any

CONSTANTS = {
    "pi": math.pi, "Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan, "eps": 2.0**-52,
    "true": True, "false": False,
}  # fmt: skip


class TooLarge(ScriptFault):
    """A stated limit is passed. That ends the run, whether or not the value is needed."""


def check_cells(count: float) -> None:
    if not count <= limits.ARRAY_CELLS:
        raise TooLarge(f"an array is larger than the limit of {limits.ARRAY_CELLS:,} numbers")


def numeric(value: Value) -> np.ndarray:
    if not isinstance(value, np.ndarray):
        raise ScriptFault("a number is needed, not text, a cell array or a struct")
    return value.astype(float, copy=False)


def scalar(value: Value) -> float:
    if (array := numeric(value)).size != 1:
        raise ScriptFault(f"one number is needed, not {array.size}")
    return float(array.flat[0])


def _of_one(function: Callable[..., np.ndarray], x: Value) -> np.ndarray:
    return function(numeric(x))


def _filled(value: float, *sizes: Value) -> np.ndarray:
    shape = [int(size) for part in sizes for size in numeric(part).ravel()] or [1]
    rows, columns = shape * 2 if len(shape) == 1 else shape
    check_cells(max(rows, 1) * max(columns, 1))
    return np.full((max(rows, 0), max(columns, 0)), value)


def _axis(array: np.ndarray, dimension: Value | None) -> int:
    return int(scalar(dimension)) - 1 if dimension is not None else int(array.shape[0] == 1)


def _along(function: Callable[..., np.ndarray], x: Value, dimension: Value | None = None) -> np.ndarray:
    return function(numeric(x), axis=_axis(x, dimension))


def _extreme(
    function: np.ufunc, x: Value, other: Value | None = None, dimension: Value | None = None
) -> Value:
    if other is not None and dimension is None:
        return broadcast(function, x, other)
    return function.reduce(numeric(x), axis=_axis(x, dimension), keepdims=True)


def broadcast(function: Callable[..., np.ndarray], *operands: Value) -> np.ndarray:
    arrays = [numeric(operand) for operand in operands]
    if any(array.shape != arrays[0].shape for array in arrays):
        check_cells(math.prod(np.broadcast_shapes(*(array.shape for array in arrays))))
    return function(*arrays)


def _shape(value: Value) -> tuple[int, ...]:
    if isinstance(value, np.ndarray):
        return value.shape
    return (1, len(value)) if isinstance(value, str) else (len(value), 1)


def _size(value: Value, dimension: Value | None = None) -> Value:
    if isinstance(value, list):
        raise ScriptFault("the shape of a cell array is not kept")
    return np.array(_shape(value)) if dimension is None else _shape(value)[int(scalar(dimension)) - 1]


def _tiled(x: Value, *counts: Value) -> np.ndarray:
    shape = _filled(0.0, *counts).shape
    check_cells(numeric(x).size * math.prod(shape))
    return np.tile(x, shape)


def _spaced(first: Value, last: Value, count: Value | None = None) -> np.ndarray:
    check_cells(points := 100 if count is None else scalar(count))
    return np.linspace(scalar(first), scalar(last), int(points))


def _normal(function: Callable[..., np.ndarray], x: Value, *moments: Value) -> np.ndarray:
    return broadcast(function, x, *(moments or (np.zeros((1, 1)), np.ones((1, 1)))))


def _modulo(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.where(y == 0, x, np.mod(x, y))


def _same_text(one: Value, other: Value) -> Value:
    if isinstance(one, list) != isinstance(other, list):
        cells, text = (one, other) if isinstance(one, list) else (other, one)
        return np.array([[cell == text] for cell in cells])
    return isinstance(one, str) and one == other


def _matches(text: str, cells: list[str], flag: str = "") -> np.ndarray:
    found = [n for n, cell in enumerate(cells, 1) if (cell == text if flag else cell.startswith(text))]
    return np.array(found, dtype=float).reshape(-1, 1)


def _found(x: Value) -> np.ndarray:
    places = np.flatnonzero(numeric(x).ravel(order="F")) + 1.0
    return places[None] if x.shape[0] == 1 else places[:, None]


def _whole_number(x: Value) -> str:
    if not scalar(x).is_integer():
        raise ScriptFault("only whole numbers are turned into text")
    return str(int(scalar(x)))


def _formatted(form: str, *values: Value) -> str:
    words = [value if isinstance(value, str) else _whole_number(value) for value in values]
    if re.search(r"%[^dius]|\\", form) or form.count("%") != len(words):
        raise ScriptFault("only %d and %s are filled in")
    return re.sub(r"%.", lambda _: words.pop(0), form)


_ELEMENTWISE: dict[str, Callable[..., np.ndarray]] = {
    **{name: getattr(np, name) for name in ("exp", "log", "log10", "log2", "log1p", "expm1", "sqrt", "cbrt")},
    **{name: getattr(np, name) for name in ("abs", "sign", "floor", "ceil", "isnan", "isinf", "isfinite")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"a" + name: getattr(np, "arc" + name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(special, name) for name in ("erf", "erfc", "erfinv", "gamma", "gammaln")},
    "ln": np.log, "fix": np.trunc, "double": np.positive,
    "round": lambda x: np.trunc(x + np.copysign(0.5, x)),
}  # fmt: skip
_REDUCING: dict[str, Callable[..., np.ndarray]] = {
    "sum": np.sum,
    "prod": np.prod,
    "mean": np.mean,
    "any": np.any,
    "all": np.all,
}

FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: partial(_of_one, function) for name, function in _ELEMENTWISE.items()},
    **{name: partial(_along, partial(f, keepdims=True)) for name, f in _REDUCING.items()},
    **{name: partial(_filled, CONSTANTS[name]) for name in ("NaN", "nan", "Inf", "inf")},
    "ones": partial(_filled, 1.0),
    "zeros": partial(_filled, 0.0),
    "eye": lambda *sizes: np.eye(*_filled(0.0, *sizes).shape),
    "cumsum": partial(_along, np.cumsum),
    "cumprod": partial(_along, np.cumprod),
    "diff": lambda x: _along(np.diff, x),
    "min": partial(_extreme, np.fmin),
    "max": partial(_extreme, np.fmax),
    "mod": lambda x, y: broadcast(_modulo, x, y),
    "rem": lambda x, y: broadcast(np.fmod, x, y),
    "power": lambda x, y: broadcast(np.power, x, y),
    "normcdf": partial(_normal, lambda x, mean, sd: special.ndtr((x - mean) / sd)),
    "norminv": partial(_normal, lambda p, mean, sd: mean + sd * special.ndtri(p)),
    "normpdf": partial(
        _normal, lambda x, mean, sd: np.exp(-(((x - mean) / sd) ** 2) / 2) / sd / math.tau**0.5
    ),
    "linspace": _spaced,
    "repmat": _tiled,
    "transpose": lambda x: numeric(x).T,
    "flipud": lambda x: numeric(x)[::-1],
    "fliplr": lambda x: numeric(x)[:, ::-1],
    "find": _found,
    "size": _size,
    "numel": lambda x: math.prod(_shape(x)),
    "length": lambda x: max(_shape(x)) if min(_shape(x)) else 0,
    "isempty": lambda x: min(_shape(x)) == 0,
    "strcmp": _same_text,
    "strmatch": _matches,
    "num2str": _whole_number,
    "int2str": _whole_number,
    "sprintf": _formatted,
}
