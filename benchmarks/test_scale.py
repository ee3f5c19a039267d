"""The generated economy: MAKRO's size, and how cost grows. Each run has a process of its own."""

from functools import cache

import pytest

from benchmarks.processes import fresh


@pytest.fixture(scope="module")
def solve(tmp_path_factory):
    @cache
    def run(sectors, periods, forward, like_makro=False):
        runs = []
        while sum(found["total"] for found in runs) < 8 and len(runs) < 5:
            with fresh(tmp_path_factory.mktemp("scale")) as worker:
                runs.append(
                    worker.ask(
                        "generated", sectors=sectors, periods=periods, forward=forward, like_makro=like_makro
                    )
                )
        found = sorted(runs, key=lambda each: each["total"])[(len(runs) - 1) // 2]
        assert found["at_rest"] < 1e-14
        assert found["miss"] < 1e-9
        assert found["moved"] > 1e-3
        return found

    return run


@pytest.mark.parametrize("led", [30, 100, 300, 1000])
def test_makros_size(solve, record, led):
    found = solve(515, 100, led // 2 - 1, like_makro=True)
    assert (found["equations"] > 15_000, found["core"] > 0.4 * found["equations"], found["led"]) == (
        True,
        True,
        led,
    )
    row = {"led series": led, "unknowns": 100 * found["equations"], "core": found["core"]}
    row |= {"non-zeros a row": found["entries"] / found["equations"], "seconds": found["total"]}
    row |= {"of which factor": found["factor"], "peak, MB": found["peak"], "largest residual": found["miss"]}
    record("The generated economy over 100 periods", row)


@pytest.mark.parametrize(
    ("what", "small", "large"),
    [
        ("periods, without leads", (52, 100, 0), (52, 1000, 0)),
        ("periods, with 30 led series", (52, 100, 30), (52, 1000, 30)),
        ("equations, without leads", (52, 100, 0), (520, 100, 0)),
    ],
)
def test_ten_times_the_size(solve, record, what, small, large):
    small, large = solve(*small), solve(*large)
    row = {"ten times the": what, "seconds before": small["total"], "after": large["total"]}
    ratios = {"time": large["total"] / small["total"], "memory": large["growth"] / small["growth"]}
    record(
        "Growth in cost (target: 12x)",
        row | {name: f"{ratio:.1f}x" + ", missed" * (ratio > 12) for name, ratio in ratios.items()},
    )
