"""The commands batch and stochastic."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import re
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

from stackedsolve.cli import inputs, outputs, printing, scenarios
from stackedsolve.cli.console import Console
from stackedsolve.cli.display import display, kind_of
from stackedsolve.errors import InputError, SolveError, listing
from stackedsolve.experiments.batch import run_batch
from stackedsolve.experiments.scenario import by_name
from stackedsolve.experiments.stochastic import simulate_stochastic
from stackedsolve.files import make_folder
from stackedsolve.simulation.wording import split_range

_MOST_WORKERS = 61  # Windows allows no more
_DEVICES = {
    "con",
    "prn",
    "aux",
    "nul",
    *(f"{port}{number}" for port in ("com", "lpt") for number in range(10)),
}


@contextlib.contextmanager
def _executor(options: Namespace) -> Iterator[Executor | None]:
    if options.dask:
        try:
            from distributed import Client

            client = Client(options.dask, timeout=10, set_as_default=False)
        except ImportError:
            raise InputError("--dask needs Dask. Install stackedsolve with its extra, [dask].") from None
        except (OSError, ValueError) as fault:
            raise InputError(f"No Dask scheduler answers at {options.dask}: {fault}") from None
        with client:
            yield client.get_executor()
    elif options.workers > 1:
        workers = min(options.workers, _MOST_WORKERS)
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        yield None


def _file_names(names: list[str]) -> dict[str, str]:
    """Names that every file system takes, and tells apart."""
    taken, files = {"baseline", *_DEVICES}, {}
    for name in names:
        stem = candidate = re.sub(r"[^\w-]+", "_", name).strip("_")[:80] or "scenario"
        for number in range(2, len(taken) + 3):
            if candidate.lower() not in taken:
                break
            candidate = f"{stem}_{number}"
        taken.add(candidate.lower())
        files[name] = f"{candidate}.csv"
    return files


def _refuse_to_replace_inputs(options: Namespace, names: list[str]) -> None:
    """The user named the folder, but not the files in it."""
    for name in ("baseline.csv", *names):
        target = Path(options.output, name)
        for path in inputs.files_read(options):
            if target.exists() and os.path.exists(path) and target.samefile(path):
                raise InputError(
                    f"The results would replace {path}, which is an input. Give -o another folder."
                )


def batch(options: Namespace, console: Console) -> None:
    if not (shocks := scenarios.scenarios_of(options)):
        raise InputError("Give each scenario with --scenario or --change.")
    outputs.check_side_files(options)
    kind_of(options)
    named = by_name(shocks)
    files = _file_names(list(named))
    if options.output:
        _refuse_to_replace_inputs(options, list(files.values()))
    model, bank = inputs.model_and_bank(options)
    baseline = inputs.baseline_of(options)
    kept = None if options.output or options.plot or options.report else options.show or []
    with _executor(options) as executor:
        settings = inputs.solve_settings(options)
        found = run_batch(
            model, bank, shocks, options.start, options.end, series=kept, executor=executor, **settings
        )
    failures = {name: str(failure) for name, failure in found.failures.items()}
    console.say(
        f"Solved {len(found.solutions)} of {len(shocks)} scenarios.",
        solved=list(found.solutions),
        failures=failures,
    )
    if found.solutions:
        display(options, console, found, baseline, {name: str(one) for name, one in named.items()})
    if options.output:
        make_folder(options.output)
        outputs.save_bank(options, console, found.baseline.data, Path(options.output, "baseline.csv"))
        for name, solution in found.solutions.items():
            outputs.save_bank(options, console, solution.data, Path(options.output, files[name]))
    if failures:
        kind = SolveError if any(isinstance(f, SolveError) for f in found.failures.values()) else InputError
        raise kind("\n".join(f"{name}: {message}" for name, message in failures.items()))


def stochastic(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options)
    try:
        shares = list(dict.fromkeys(float(share) for share in options.quantiles.split(",")))
    except ValueError:
        raise InputError(
            f"Cannot read the quantiles {options.quantiles!r}. Write them as 0.05,0.5,0.95."
        ) from None
    model, bank = inputs.model_and_bank(options)
    if inputs.is_file_name(options.residuals):
        residuals = inputs.read(options, options.residuals).dropna(how="all")
    elif None in (residuals := split_range(options.residuals)):
        raise InputError("--residuals takes a bank, or a first and a last period such as 1990..2019.")
    with _executor(options) as executor:
        draws = simulate_stochastic(
            model,
            bank,
            options.show,
            options.start,
            options.end,
            residuals=residuals,
            draws=options.draws,
            seed=options.seed,
            quantiles=shares,
            shocks_until=options.shocks_until,
            executor=executor,
            **inputs.solve_settings(options),
        )
    table = draws.quantiles.set_axis(
        [f"{name}_p{100 * share:g}" for name, share in draws.quantiles.columns], axis=1
    )
    failed = f" Draws {listing(draws.failures)} have no solution." if draws.failures else ""
    printing.print_series(console, f"Percentiles of {draws.solved:,} draws.{failed}", table, options.periods)
    console.say(solved=draws.solved, failures=draws.failures)
    outputs.save_plot(options.plot, console, draws)
    outputs.save_bank(options, console, table)
