"""Collects what the benchmarks find, and prints it as the tables of docs/performance.md."""

import os
import platform
from collections import defaultdict
from pathlib import Path

import pytest

TABLES = defaultdict(list)


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "ignore::stackedsolve.StackedSolveWarning")


def text(value):
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


@pytest.fixture
def record():
    return lambda table, row: TABLES[table].append({head: text(value) for head, value in row.items()})


@pytest.fixture
def compare(benchmark, record):
    """Records our median beside a peer's. A missed target is reported, and fails nothing."""

    def run(work, peer, their_seconds, target=None, our_seconds=None):
        ours = our_seconds or benchmark.stats.stats.median
        ratio = benchmark.extra_info["ratio"] = their_seconds / ours
        verdict = "" if target is None else f"{target:g}x" + ", missed" * (ratio < target)
        row = {"work": work, "ours, ms": 1e3 * ours, "peer": peer, "peer, ms": 1e3 * their_seconds}
        record("Speed", row | {"ratio": f"{ratio:.1f}x", "target": verdict})

    return run


def pytest_terminal_summary(terminalreporter):
    facts = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    name = facts.partition("model name")[2].partition("\n")[0].strip("\t :") or platform.processor()
    write = terminalreporter.write_line
    write(f"\n{name}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}")
    for title, rows in TABLES.items():
        lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
        write(f"\n{title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines))
