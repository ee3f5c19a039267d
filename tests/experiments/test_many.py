import ctypes
import multiprocessing
import os
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from stackedsolve.experiments.quantiles import QuantileStream
from tests.support import close, years

MODEL = ss.parse_model("FRML _GJ_ y = 0.5*y(-1) + 0.2*y(+1) + log(g);")
BANK = years(0, 21, y=1 / 0.3, g=np.e)
SCENARIOS = [ss.Update("g", "percent", size, 3, 5) for size in range(1, 41)]
IMPOSSIBLE = ss.Scenario(ss.Update("g", "set", -1, 4, 4), name="impossible")
COIN = pd.DataFrame({"Jy": [4.0, 6.0]})


def assert_equal_to_serial(executor):
    with pytest.warns(ss.StackedSolveWarning):
        serial, spread = (
            ss.run_batch(MODEL, BANK, [*SCENARIOS[:20], IMPOSSIBLE, *SCENARIOS[20:]], 1, 20, executor=each)
            for each in (None, executor)
        )
    assert list(spread.solutions) == [str(scenario) for scenario in SCENARIOS]
    for name, solution in serial.solutions.items():
        pd.testing.assert_frame_equal(spread.solutions[name].data, solution.data, check_exact=True)
    assert list(spread.failures) == ["impossible"]
    assert (spread.failures["impossible"].equation, spread.failures["impossible"].period) == ("y", "4")


def assert_draws_equal_to_serial(executor):
    serial, spread = (
        ss.simulate_stochastic(
            MODEL, BANK, "y", 1, 20, residuals=COIN, draws=20, shocks_until=3, executor=each
        )
        for each in (None, executor)
    )
    pd.testing.assert_frame_equal(spread.quantiles, serial.quantiles, check_exact=True)


def test_a_batch_gives_what_single_solves_give():
    batch = ss.run_batch(MODEL, BANK, SCENARIOS[::13], 1, 20, series="y")
    for scenario in SCENARIOS[::13]:
        close(
            batch.solutions[str(scenario)].data,
            MODEL.solve(ss.apply_updates(BANK, scenario), 1, 20).data[["y"]],
        )


@pytest.mark.parametrize(
    "pool",
    [ThreadPoolExecutor, lambda count: ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))],
)
def test_pools_give_the_serial_results(pool):
    with pool(2) as executor:
        assert_equal_to_serial(executor)
        assert_draws_equal_to_serial(executor)


def test_a_broken_pool_loses_nothing():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert executor.submit(os._exit, 1).exception()
        assert_equal_to_serial(executor)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    if sys.platform == "win32" and hasattr(ctypes.CDLL("ntdll"), "wine_get_version"):
        pytest.skip("Dask's scheduler never finishes setting its clock under Wine")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": tmp_path_factory.mktemp("dask"),
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        cluster.get_client() as found,
    ):
        yield found


def test_dask_gives_the_serial_results(client):
    assert_equal_to_serial(client.get_executor())
    assert_draws_equal_to_serial(client.get_executor())


def test_the_command_line_reaches_dask(client, command, folder):
    (folder / "m.frm").write_text("FRML _I y = 2*g;")
    ss.write_bank(BANK, "b.csv")
    ran = command(
        "batch m.frm b.csv --start 1 --end 1 --change g+=3 --show y --kind difference --json --dask",
        client.scheduler.address,
    )
    close(ran.json["values"]["g add 3"]["y"]["1"], 6)


def test_a_killed_dask_worker_loses_nothing(client):
    victim = next(iter(client.run(os.getpid).values()))
    executor, killed = client.get_executor(), threading.Event()
    submit, submitted = executor.submit, []

    def submit_and_kill(*arguments):
        submitted.append(submit(*arguments))
        if len(submitted) == 25:
            os.kill(victim, 9)
            killed.set()
        return submitted[-1]

    executor.submit = submit_and_kill
    assert_equal_to_serial(executor)
    assert killed.is_set()


def test_draws_have_the_variance_of_the_closed_form():
    model = ss.parse_model("FRML _GJ_ y = 0.5*y(-1);")
    found = ss.simulate_stochastic(
        model, years(0, 6, y=0), "y", 1, 6, residuals=COIN, draws=1000, keep_paths=True
    )
    # The standard errors of these estimates are 2% and 0.04.
    close(found.std["y"], np.sqrt((1 - 0.25 ** np.arange(1, 7)) / 0.75), rtol=0.07)
    close(found.mean["y"], 0, atol=0.12)
    close(found.quantiles["y"], np.quantile(found.paths["y"], [0.05, 0.25, 0.5, 0.75, 0.95], axis=1).T)


def test_draws_do_not_depend_on_the_cores(economy, baseline, monkeypatch):
    errors, found = years(1, 3, JRfCp=[0.01, -0.02, 0.005]), []
    for threads in "13":
        monkeypatch.setenv("STACKEDSOLVE_THREADS", threads)
        found.append(ss.simulate_stochastic(economy, baseline, "fY", 2026, 2100, residuals=errors, draws=9))
    assert found[0].quantiles.equals(found[1].quantiles)


def test_with_leads_every_shock_is_a_surprise():
    model = ss.parse_model("FRML _GJ_ y = 0.9*y(+1);")
    found = ss.simulate_stochastic(
        model, years(0, 6, y=0), "y", 1, 5, residuals=COIN, draws=8, keep_paths=True
    )
    close(found.paths.abs(), 1)


def test_the_seed_decides_and_history_gives_the_residuals():
    model, bank = ss.parse_model("FRML _GJ_ y = 10;"), years(0, 9, y=[11, 15, 11, 15])
    a, b, c = (
        ss.simulate_stochastic(
            model, bank, "y", 4, 9, residuals=(0, 3), draws=5, seed=seed, keep_paths=True
        ).paths
        for seed in (1, 1, 2)
    )
    assert a.equals(b)
    assert not a.equals(c)
    close((a - 10).abs(), 2)


def test_failed_draws_are_counted_and_left_out():
    model = ss.parse_model("FRML _I y = log(g);")
    with pytest.warns(ss.StackedSolveWarning, match="of 20 draws have no solution"):
        found = ss.simulate_stochastic(
            model, years(1, 1, g=1), "y", 1, 1, residuals=pd.DataFrame({"g": [-2, 2]}), draws=20
        )
    assert found.solved + len(found.failures) == 20
    close(found.mean, np.log(3))


def test_streamed_quantiles_stay_near_the_exact_ones():
    values, stream = np.random.default_rng(0).standard_normal((20_000, 2)), QuantileStream(2)
    for row in values:
        stream.add(row)
    close(stream.quantiles([0.05, 0.5, 0.95]), np.quantile(values, [0.05, 0.5, 0.95], axis=0).T, atol=0.01)
