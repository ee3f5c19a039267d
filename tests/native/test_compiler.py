"""Each construct that the kernel compiler accepts gives what Python gives, and it refuses the rest."""

import itertools
import math
import runpy
import struct
from typing import NamedTuple

import numpy as np
import pytest

from stackedsolve.native.compiler import translate
from stackedsolve.native.library import Floats, Ints, Library, ints, pack

WHOLE = [-7, -2, -1, 0, 1, 2, 3, 8, 2**31 + 5]
REAL = [-2.5, -1.0, -0.0, 0.0, 0.3, 1.0, 2.0, 1e300, math.inf, math.nan]
COMPARISONS = [f"a {symbol} b" for symbol in ("<", "<=", ">", ">=", "==", "!=")]
TRUTHS = [*COMPARISONS, "not a < b", "a < b and b < a + a", "a < b or b < -a or a == b", "True", "not False"]
OF_INTEGERS = [
    "a + b", "a - b", "a * b", "a // b", "-a", "a << 3", "a >> 1", "min(a, b)", "max(a, b)",
    "-3 - a * (b + 1)", *(f"a if {truth} else 11" for truth in TRUTHS),
]  # fmt: skip
OF_FLOATS = [
    "a + b", "a - b", "a * b", "a / b", "-a", "abs(a)", "min(a, b)", "max(a, b)", "sqrt(a)", "exp(a)",
    "log(a)", "tanh(a)", "erf(a)", "erfc(a)", "floor(a)", "pow(a, b)", "fmod(a, b)", "a + inf", "nan",
    "0.1 + a * 1e-3", "summed(a, b)", "from_bits(bits_of(a) >> 1 << 1)",
    *(f"a if {truth} else 11.0" for truth in TRUTHS),
]  # fmt: skip
STATEMENTS = '''
class Record(NamedTuple):
    count: int
    places: Ints
    values: Floats

def loops(start: int, stop: int, step: int) -> int:
    """A docstring."""
    total = 0
    i = 99
    for i in range(start, stop, step):
        total = 3 * total + i
        stop -= 1
        i += 100
    for j in range(start, stop):
        for _ in range(j):
            total -= j
    return 1000 * total + i

def branches(a: int, b: int) -> int:
    if a < b:
        return 1
    elif a == b:
        a *= 5
    else:
        for i in range(a):
            if i * i > b:
                return -i
    if a > 2:
        return a
    else:
        return b

def _rest(values: Floats, skipped: int) -> Floats:
    return values[skipped:]

def _scale(out: Floats, factor: float, count: int) -> None:
    if count == 0:
        return
    for i in range(count - 1, -1, -1):
        out[i] *= factor

def arrays(record: Record, out: Floats) -> float:
    prefetch(record.values[1000:])
    for i in range(record.count):
        out[i] = record.values[record.places[i] + 2]
        out[i + 1] -= out[i]
    later = _rest(out, 2)
    _scale(later, 0.5, 3)
    _scale(later, 7.0, 0)
    later[0] /= 4.0
    return later[1] + _rest(later, 1)[1]
'''
HEAD = "from __future__ import annotations\nfrom math import *\nfrom typing import NamedTuple\n"


class Record(NamedTuple):
    count: int
    places: Ints
    values: Floats


def function(name, kind, expression):
    return f"def {name}(a: {kind}, b: {kind}) -> {kind}:\n    return {expression}\n"


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """One source, as machine code and as Python."""
    functions = [function(f"int_{n}", "int", text) for n, text in enumerate(OF_INTEGERS)]
    functions += [function(f"float_{n}", "float", text) for n, text in enumerate(OF_FLOATS)]
    path = tmp_path_factory.mktemp("kernels") / "source.py"
    path.write_text(HEAD + "".join(functions) + STATEMENTS)
    stand_ins = {
        "prefetch": lambda _: None,
        "summed": float.__add__,
        "bits_of": lambda x: struct.unpack("q", struct.pack("d", x))[0],
        "from_bits": lambda n: struct.unpack("d", struct.pack("q", n))[0],
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("STACKEDSOLVE_CACHE", str(path.parent))
        yield Library([path], path.read_text), runpy.run_path(str(path), stand_ins)


def assert_agree(both, name, cases, rtol=0.0):
    compiled, python = (functions[name] for functions in both)
    compared = 0
    for case in cases:
        try:
            expected = python(*case)
        except (ArithmeticError, ValueError):
            continue  # where Python raises, a kernel has no result to agree with
        compared += 1
        if isinstance(expected, float) and rtol:
            np.testing.assert_allclose(compiled(*case), expected, rtol, err_msg=str(case))
        else:
            found = compiled(*case)
            assert found == expected or (found != found and expected != expected), case
    assert compared > 10


@pytest.mark.parametrize("number", range(len(OF_INTEGERS)), ids=OF_INTEGERS)
def test_integer_expressions(both, number):
    assert_agree(both, f"int_{number}", itertools.product(WHOLE, repeat=2))


@pytest.mark.parametrize("number", range(len(OF_FLOATS)), ids=OF_FLOATS)
def test_float_expressions(both, number):
    """Python may use another C library than the kernels, which can differ in the last place."""
    is_library = OF_FLOATS[number].startswith(("exp", "log", "tanh", "erf", "pow"))
    assert_agree(both, f"float_{number}", itertools.product(REAL, repeat=2), 1e-15 if is_library else 0.0)


def test_loops_and_branches(both):
    assert_agree(both, "loops", itertools.product(WHOLE[:-1], repeat=3))
    assert_agree(both, "branches", itertools.product(WHOLE[:-1], repeat=2))


def test_arrays_records_and_calls(both):
    record = Record(5, ints([3, -2, 0, -1, 2]), np.arange(1.0, 7.0))
    ours, theirs = np.ones(6), np.ones(6)
    assert both[0]["arrays"](pack(record), ours) == both[1]["arrays"](record, theirs)
    assert ours.tolist() == theirs.tolist()


def test_floats_give_infinity_and_nan_where_python_raises(both):
    divide, logarithm = (both[0][f"float_{OF_FLOATS.index(text)}"] for text in ("a / b", "log(a)"))
    assert (divide(1.0, 0.0), logarithm(0.0, 0.0), math.isnan(logarithm(-1.0, 0.0))) == (
        math.inf,
        -math.inf,
        True,
    )


@pytest.mark.parametrize("array", [np.ones(6, dtype=np.float32), np.ones(12)[::2], np.ones(6, dtype=int)])
def test_a_kernel_takes_no_array_of_another_type_or_layout(both, array):
    with pytest.raises(TypeError, match="contiguous float64"):
        both[0]["arrays"](pack(Record(0, ints([0]), np.ones(1))), array)


@pytest.mark.parametrize(
    "body",
    [
        "x = n + a", "x = n / n", "x = a // a", "x = n % 2", "x = a ** a", "x = n & n", "x = +a", "x = ~n",
        "x = a << a", "x = 0 < n < 2", "x = n < a", "x = n is n", "x = n and n", "x = not n", "x = -(n < n)",
        "x = (n < n) + (n < n)", "x = a if n else a", "x = a if n < 0 else n", "x = unknown", "x = 'text'",
        "x = None", "x = 1j", f"x = {2**64}", "x = [a]", "x = (a, a)", "x = lambda: a", "x = f[-1]",
        "x = f[a]",
        "x = f[:n]", "x = f[n::2]", "x = f[n, n]", "x = n[0]", "x = f.size", "x = f + f", "x = abs(n)",
        "x = min(a)", "x = min(a, n)", "x = max(a, a, a)", "x = exp(a, a)", "x = exp(n)", "x = sinh(a)",
        "x = float(n)", "x = len(f)", "x = kernel(n)", "x = kernel(n, a, f, i)", "x = max(a, a, key=a)",
        "x = bits_of(n)", "prefetch(a)", "print(a)", "n = a", "x = y = a", "x, y = a, a", "x: float = a",
        "f[0] = n", "i[0] = n", "f[0:] = a", "f.size = n", "a", "pass", "del a", "assert n < 0", "raise a",
        "import os", "global x", "return a", "if n: a = a", "while n < 0: n += 1", "for x in f: a = x",
        "for x in range(a): n = x", "for x in range(): n = x", "for x in range(n): break",
        "for x in range(n): continue", "for x in range(n): n = x\n    else: n = 0",
        "for a in range(n): n = 0", "with a: n = 0", "def inner() -> None: return",
        "try: n = 0\n    finally: n = 1",
    ],
)  # fmt: skip
def test_other_statements_and_expressions_are_refused(body):
    with pytest.raises(NotImplementedError, match="kernel: cannot compile"):
        translate(f"def kernel(n: int, a: float, f: Floats, i: Ints) -> None:\n    {body}")


@pytest.mark.parametrize(
    "source",
    [
        "def f(a) -> None: return", "def f(a: int): return", "def f(a: str) -> None: return",
        "def f(a: int = 1) -> None: return", "def f(*a: int) -> None: return",
        "def f(*, a: int) -> None: return",
        "@cache\ndef f() -> None: return", "def f() -> int: return", "def f() -> int: return 1.0",
        "def f(a: int) -> int:\n    if a < 0: return 1", "class R(NamedTuple):\n    a: float",
    ],
)  # fmt: skip
def test_other_signatures_are_refused(source):
    with pytest.raises(NotImplementedError, match="cannot compile"):
        translate(source)


def test_singles_are_read_as_floats_and_never_written(tmp_path):
    source = "def third(values: Singles) -> float:\n    return values[2] / 3.0\n"
    (tmp_path / "source.py").write_text(source)
    kernel = Library([tmp_path / "source.py"], lambda: source)["third"]
    assert kernel(np.array([0, 0, 0.1], np.float32)) == float(np.float32(0.1)) / 3
    with pytest.raises(NotImplementedError):
        translate("def clear(values: Singles) -> None:\n    values[0] = 0.0\n")
