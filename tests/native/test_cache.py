import os
import subprocess
import sys

import numpy as np
import pytest

from stackedsolve.native.library import Library
from stackedsolve.native.threads import run_in_parts

SOURCE = """
def total(values: Floats, count: int) -> float:
    found = 0.0
    for i in range(count):
        if values[i] > 0.0:
            found += values[i] * values[i]
    return found
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Runs the kernel as a new process would, and says whether it had to be compiled."""
    monkeypatch.setenv("STACKEDSOLVE_CACHE", str(tmp_path / "cache"))
    (tmp_path / "kernel.py").write_text(SOURCE)

    def run():
        compiled = []
        library = Library([tmp_path / "kernel.py"], lambda: compiled.append(True) or SOURCE)
        assert library["total"](np.array([5.0, 2.0, -1.0, 4.0]), 4) == 45
        return bool(compiled)

    return run


def test_a_kernel_is_compiled_once_for_each_source(load, tmp_path):
    assert [load(), load()] == [True, False]
    (tmp_path / "kernel.py").write_text(SOURCE + "\n")
    assert load()


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:200] + b"\xff" + b[201:]])
def test_a_damaged_entry_is_replaced(load, tmp_path, damage):
    load()
    (entry,) = (tmp_path / "cache").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [load(), load()] == [True, False]


def test_a_cache_that_cannot_be_written_only_costs_time(load, tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert [load(), load()] == [True, True]


def test_processes_that_fill_the_cache_at_once_all_solve(tmp_path):
    script = (
        "import sys, pandas as pd, stackedsolve as ss; model = ss.parse_model('FRML _I y = 0.5*y + g;');"
        "print(model.solve(pd.DataFrame({'g': [2.0]}, [1]), 1, 1).data.y[1], 'jax' in sys.modules)"
    )
    environment = os.environ | {"STACKEDSOLVE_CACHE": str(tmp_path)}

    def start():
        return subprocess.Popen(
            [sys.executable, "-c", script], env=environment, stdout=subprocess.PIPE, text=True
        )

    assert [process.communicate()[0].split()[0] for process in [start() for _ in range(3)]] == ["4.0"] * 3
    assert start().communicate()[0].split() == ["4.0", "False"]


def test_parts_cover_every_item_once(monkeypatch):
    monkeypatch.setenv("STACKEDSOLVE_THREADS", "3")
    parts = []
    run_in_parts(lambda first, last: parts.append(range(first, last)), np.cumsum(np.arange(101)), 10**9)
    assert len(parts) == 3
    assert sorted(item for part in parts for item in part) == list(range(100))
