"""The baseline for models without leads: plain Gauss-Seidel, in C that is generated from the model.

It has what such solvers usually have: equations in their best order, a prologue and an epilogue outside the
iteration, damping, and a start from the bank or else from the period before. It checks no residual.
"""

import ctypes
import shutil
import subprocess

import numpy as np
import pytest

from stackedsolve.model.expression import Leaf, fold
from stackedsolve.model.tearing import torn
from stackedsolve.simulation.model import grid_of

_SYMBOLS = {
    "add": "+", "sub": "-", "mul": "*", "div": "/",
    "lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!=",
}  # fmt: skip
_FORMS = {
    **{name: "({}" + symbol + "{})" for name, symbol in _SYMBOLS.items()},
    **{name: name + "({})" for name in ("log", "exp", "sqrt", "tanh", "erf")},
    "neg": "(-{})", "pow": "pow({},{})", "min": "fmin({},{})", "max": "fmax({},{})", "abs": "fabs({})",
    "when": "({}?{}:0.0)", "unless": "({}?0.0:{})", "otherwise": "otherwise({},{})",
    "logistic": "(1/(1+exp(-{})))", "normcdf": "(erfc(-{}/sqrt(2))/2)",
}  # fmt: skip
_PROGRAM = """#include <math.h>
static double otherwise(double a, double b) {{ return isfinite(a) ? a : b; }}
#define MOVE(cell, value, weight) {{ double change = (value) - cell; cell += weight * change; \\
    if (!(fabs(change) <= tolerance * fmax(1, fabs(cell)))) settled = 0; }}
long solve(double *x, long periods, double damping, double tolerance) {{
    for (long t = 0; t < periods; t++, x += {width}) {{
        for (long i = 0; i < {size}; i++)
            if (!isfinite(x[i])) x[i] = isfinite(x[i - {width}]) ? x[i - {width}] : 1;
        {before}
        for (long sweep = 0, settled = 0; !settled; sweep++) {{
            if (sweep == 2000) return 0;
            settled = 1;
            {loop}
        }}
        {after}
    }}
    return 1;
}}
"""


class GaussSeidel:
    def __init__(self, model, bank, start, end, folder):
        compiler = shutil.which("cc") or pytest.skip("there is no C compiler")
        self.model, self.horizon = model, (start, end)
        layout = grid_of(model, bank, start, end).layout
        equations = {equation.name: equation for equation in layout.program.equations}
        parts = torn(layout.program.equations, len(equations))

        def leaf(node):
            is_read = isinstance(node, Leaf)
            return (
                f"x[{node.shift * len(layout.rows) + layout.rows[node.name]}]" if is_read else f"({node!r})"
            )

        def statements(names, form):
            rights = {n: equations[n].right for n in names if n in equations}
            values = {
                n: fold(right, leaf, lambda op, of: _FORMS[op].format(*of)) for n, right in rights.items()
            }
            return "\n".join(form.format(f"x[{layout.rows[name]}]", value) for name, value in values.items())

        before, loop, after = ([one.name for one in part] for part in (parts.before, parts.loop, parts.after))
        (folder / "sweeps.c").write_text(
            _PROGRAM.format(
                width=len(layout.rows),
                size=len(equations),
                before=statements(before, "{} = {};"),
                loop=statements(loop, "MOVE({}, {}, 1)")
                + statements(parts.feedback, "MOVE({}, {}, damping)"),
                after=statements(after, "{} = {};"),
            )
        )
        flags = ["-O2", "-march=native", "-shared", "-fPIC", "-o", "sweeps.so", "sweeps.c", "-lm"]
        subprocess.run([compiler, *flags], cwd=folder, check=True)
        self.run = ctypes.CDLL(str(folder / "sweeps.so")).solve
        self.run.argtypes = [ctypes.c_void_p, ctypes.c_long, ctypes.c_double, ctypes.c_double]

    def solve(self, bank, damping, tolerance):
        """DataFrame in and out, by our own conversions. None where it does not converge."""
        grid = grid_of(self.model, bank, *self.horizon)
        values = np.ascontiguousarray(grid.load()[0].T)
        if not self.run(values[grid.first :].ctypes.data, grid.periods, damping, tolerance):
            return None
        data = np.ascontiguousarray(values.T)
        grid.layout.run_steps(data, grid.first, grid.periods)
        return grid.to_frame([grid.patch(data, grid.layout.results)])
