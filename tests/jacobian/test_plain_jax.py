"""The jax back end: as a check of the tape, chosen, and where machine code cannot be loaded."""

import os
import subprocess
import sys

import numpy as np
import pytest

import stackedsolve as ss
from stackedsolve.jacobian.plain import PlainJax
from stackedsolve.jacobian.tape import Tape
from stackedsolve.native.library import Kernel
from stackedsolve.simulation.model import compiled, grid_of
from tests.cases import FOLDER, case, read_plainly, real_file
from tests.laws.economies import END, START, economy, reference, scenario
from tests.support import close, years

pytestmark = pytest.mark.filterwarnings("ignore::stackedsolve.StackedSolveWarning")
CASES = ["frbus-mce", "frbus-var", "mfmod-pak", "qjem", "ramsey", "smec"]
MOD_FILES = sorted(path.parent.name for path in (FOLDER.parent / "dynare").glob("*/expected.csv*")) or [
    "none"
]


def assert_agree(layout, data, first, periods):
    """By every row that is read, inputs and parameters too."""
    expressions = [equation.residual for equation in layout.program.equations]
    tapes = [kind(expressions, layout.rows, lambda row: True) for kind in (Tape, PlainJax)]
    ours, theirs = (tape.derivatives(data, first, periods) for tape in tapes)
    order, other = (np.lexsort((t.entry_shifts, t.entry_columns, t.entry_rows)) for t in tapes)
    for part in ("entry_rows", "entry_columns", "entry_shifts"):
        assert np.array_equal(getattr(tapes[0], part)[order], getattr(tapes[1], part)[other])
    defined = np.isfinite(ours.values) & np.isfinite(ours.sizes)
    assert defined.mean() > 0.9
    assert np.array_equal(np.isfinite(ours.values), np.isfinite(theirs.values))
    sizes = np.maximum(ours.sizes, 1e-300)
    assert (
        np.abs(ours.values - theirs.values)[defined] <= 1e-12 * (sizes + np.abs(ours.values))[defined]
    ).all()
    close(theirs.sizes[defined], ours.sizes[defined], 1e-8, 1e-11)
    close(tapes[1].values(data, first, periods), theirs.values, 0, 0)
    # Where a series stands several times in an equation, its slope is a sum that may cancel.
    tape = tapes[0]
    read = data[tape.entry_columns, first + tape.entry_shifts + np.arange(periods)[:, None]]
    rounding = (1e-12 * sizes[:, tape.entry_rows] / np.maximum(np.abs(read), 1e-3))[:, order]
    slopes, known = (
        ours.slopes[:, order],
        defined[:, tape.entry_rows[order]] & np.isfinite(ours.slopes[:, order]),
    )
    assert (
        np.abs(theirs.slopes[:, other][known] - slopes[known])
        <= (1e-8 * np.abs(slopes) + rounding + 1e-12)[known]
    ).all()


@pytest.mark.parametrize("name", CASES)
def test_it_agrees_with_the_tape_on_real_models(name):
    real = case(name)
    model = ss.load_model(real.model_file)
    grid = grid_of(model, model.solve(real.bank(), real.start, real.end), real.start, real.end)
    assert_agree(grid.layout, grid.given.copy(), grid.first, grid.periods - grid.layout.lead)


@pytest.mark.parametrize("name", MOD_FILES)
def test_it_agrees_with_the_tape_on_dynares_models(name):
    run = ss.run_file(real_file(f"../dynare/{name}/{name}.mod"))
    grid = grid_of(run.model, run, run.start, run.end)
    assert_agree(grid.layout, grid.given.copy(), grid.first, min(grid.periods, 20))


def test_it_agrees_with_the_tape_on_adam():
    layout = compiled(ss.load_model(real_file("adam-jul17/model.frm"))).layout(1)
    data = np.random.default_rng(0).uniform(0.9, 1.1, (len(layout.rows), layout.lag + 20))
    assert_agree(layout, data, layout.lag, 20)


@pytest.fixture
def no_machine_code(monkeypatch):
    monkeypatch.setenv("STACKEDSOLVE_BACKEND", "jax")
    monkeypatch.setattr(Kernel, "__call__", None)
    monkeypatch.setitem(sys.modules, "nbklu", None)


@pytest.mark.parametrize("seed", range(12))
def test_random_requests(seed, no_machine_code):
    world, terminal, static = economy(seed), ("data", "const")[seed % 2], seed % 3 == 0
    shocks = scenario(world, seed)
    found = ss.run_scenario(world.model(), world.bank, shocks, START, END, terminal=terminal, static=static)
    expected = reference(world, shocks, terminal, static)
    close(found.data.loc[START:END, world.results], expected.loc[START:END, world.results], 1e-8, 1e-9)


@pytest.mark.parametrize(
    ("name", "experiment"),
    [
        ("frbus-mce", "rate100"),
        ("mfmod-pak", "carbon30"),
        ("qjem", "oil10"),
        ("ramsey", "boom"),
        ("smec", "projection"),
    ],
)
def test_real_experiments(name, experiment, no_machine_code):
    real = case(name)
    real.assert_matches(
        experiment, ss.load_model(real.model_file).solve(real.bank(experiment), real.start, real.end).data
    )


def test_a_root_that_is_one_of_many_is_refused_here_too(no_machine_code):
    with pytest.raises(ss.SolveError, match="singular"):
        ss.parse_model("FRML _I y = c + g; FRML _I c = y;").solve(years(0, 2, y=1, c=1, g=0), 1, 2)


@pytest.fixture
def small_files(folder):
    (folder / "m.frm").write_text("FRML _I p = 0.5*p(+1) + d;")
    ss.write_bank(years(2020, 2023, p=2, d=[1, 1, 5, 1]), folder / "b.csv")
    return ["solve", "m.frm", "b.csv", "--start", "2021", "--end", "2022", "-o", "out.csv"]


def test_the_flag_chooses_it_for_one_command(command, small_files, monkeypatch):
    monkeypatch.setattr(Kernel, "__call__", None)
    assert command("", *small_files, "--backend", "jax", "--terminal", "data")[::2] == (0, "")
    close(read_plainly("out.csv")["P"], [2, 4, 6, 2])
    assert not os.environ.get("STACKEDSOLVE_BACKEND")
    monkeypatch.setenv("STACKEDSOLVE_BACKEND", "numba")
    assert command("", *small_files)[::2] == (
        2,
        "error: STACKEDSOLVE_BACKEND must be native or jax, not 'numba'.\n",
    )


@pytest.mark.parametrize(
    "obstacle",
    [
        "sys.modules['llvmlite'] = sys.modules['nbklu'] = None",
        "import llvmlite.binding as llvm; llvm.check_jit_execution = lambda: os.close(-1)",
    ],
)
def test_it_is_taken_with_a_warning_where_machine_code_cannot_be_loaded(obstacle, small_files):
    def run(*more):
        script = f"import os, sys; {obstacle}; from stackedsolve.cli import main; sys.exit(main())"
        return subprocess.run(
            [sys.executable, "-c", script, *small_files, *more], capture_output=True, text=True
        )

    ran = run()
    assert (ran.returncode, ran.stderr.count("warning: Our machine code cannot be loaded here")) == (0, 1)
    close(read_plainly("out.csv")["P"], [2, 4, 6, 2])
    assert "The native back end cannot be loaded here" in run("--backend", "native").stderr
