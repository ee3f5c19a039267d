"""Dynare on Octave, timed on the solve alone, with its model compiled or as bytecode."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

_FOLDER = Path("/usr/lib/dynare/matlab")
_MODEL = re.compile(r"^[ \t]*model[ \t]*(?:\(([^()]*)\))?[ \t]*;", re.MULTILINE)
_SOLVER = re.compile(
    r"^[ \t]*(?:perfect_foresight_solver|simul\s*\(\s*periods\s*=\s*(\d+))[^;]*;", re.MULTILINE
)
# After a solve, Octave may refuse to name a variable as the model does.
_TIMED = """
started = tic;
try
perfect_foresight_solver(maxit=100);
end
dlmwrite('seconds.txt', [toc(started), oo_.deterministic_simulation.status]);
"""


def seconds(file, option, folder):
    """Infinite where Dynare does not converge. It stops at its default tolerance, 1e-5."""
    if not (shutil.which("octave-cli") and _FOLDER.exists()):
        pytest.skip("Dynare on Octave is not installed")
    work = Path(folder, option)
    shutil.copytree(file.parent, work, copy_function=shutil.copyfile)
    work.chmod(0o755)
    text = _MODEL.sub(
        lambda old: f"model({option}{', linear' if 'linear' in (old[1] or '') else ''});",
        file.read_text("latin-1"),
    )
    *_, solver = _SOLVER.finditer(text)
    setup = f"perfect_foresight_setup(periods={solver[1]});" if solver[1] else ""
    (work / file.name).write_text(text[: solver.start()] + setup + _TIMED, "latin-1")
    command = ["octave-cli", "--eval", f"addpath {_FOLDER}; dynare {file.stem} nolog"]
    subprocess.run(
        command, cwd=work, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}, capture_output=True, check=False
    )
    if not (work / "seconds.txt").exists():
        return float("inf")
    taken, converged = map(float, (work / "seconds.txt").read_text().split(","))
    return taken if converged else float("inf")
