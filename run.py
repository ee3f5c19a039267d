"""Sets up a virtual environment in .venv, then runs a task in it.

python run.py demo         the demo
python run.py test [ARGS]  the tests, with more arguments for pytest
python run.py lint         ruff and mypy
python run.py bench [ARGS] the benchmarks, with the peers in .venv-peers
"""

from __future__ import annotations

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PEERS = ["modelflowib==2.82", "casadi"]
ON_ALL_CORES = ["--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal"]


def environment(name: str, *requirements: str) -> str:
    """The environment's Python. It installs again only when the requirements have changed."""
    folder = ROOT / name
    python = str(folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
    stamp = folder / "installed.txt"
    wanted = " ".join(requirements)
    if "-e" in requirements:
        wanted += (ROOT / "pyproject.toml").read_text("utf-8")
    if not stamp.exists() or stamp.read_text("utf-8") != wanted:
        print(f"Setting up {name}, which takes a minute or two.", flush=True)
        if not os.path.exists(python):
            venv.create(folder, with_pip=True)
        run(python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *requirements)
        stamp.write_text(wanted, "utf-8")
    return python


def run(*command: str) -> None:
    if status := subprocess.call(command, cwd=ROOT):
        sys.exit(status)


def main(task: str = "", *arguments: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("stackedsolve needs Python 3.11 or later.")
    if task not in ("demo", "test", "lint", "bench"):
        sys.exit(__doc__)
    python = environment(".venv", "-e", "." if task == "demo" else ".[test,lint]")
    if task == "demo":
        run(python, "-m", "stackedsolve", "demo", *arguments)
    elif task == "test":
        run(python, "-m", "pytest", *ON_ALL_CORES, "-p", "no:benchmark", *arguments)
    elif task == "lint":
        run(python, "-m", "ruff", "check", ".")
        run(python, "-m", "ruff", "format", "--check", ".")
        run(python, "-m", "mypy")
    else:
        os.environ.setdefault("STACKEDSOLVE_PEERS", environment(".venv-peers", *PEERS))
        named = any(argument.startswith("benchmarks") for argument in arguments)
        run(python, "-m", "pytest", *([] if named else ["benchmarks"]), *arguments)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
