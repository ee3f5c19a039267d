"""Work that is measured in a process of its own. Imports are part of what is measured."""

import importlib
import time
from contextlib import contextmanager

from benchmarks.peers.serving import peak_megabytes, serve


class Fresh:
    def __init__(self):
        self.seconds = {}

    @contextmanager
    def timing(self, phase):
        started = time.perf_counter()
        yield
        self.seconds[phase] = time.perf_counter() - started

    def command(self, arguments):
        from stackedsolve.cli import main

        return main(arguments)

    def phases(self, model, bank, start, end):
        with self.timing("import"):
            ss = importlib.import_module("stackedsolve")
            load_model, read_bank, write_bank = ss.load_model, ss.read_bank, ss.write_bank
        with self.timing("parse"):
            model = load_model(model)
        with self.timing("read"):
            bank = read_bank(bank)
        solution = model.solve(bank, start, end)
        with self.timing("write"):
            write_bank(solution.data, "phases.csv")
        return self.seconds | solution.timings

    def first_derivatives(self, model, periods):
        with self.timing("total"):
            import numpy as np

            import stackedsolve as ss
            from stackedsolve.simulation.model import compiled

            layout = compiled(ss.load_model(model)).layout(1)
            layout.program.tape.derivatives(
                np.ones((len(layout.rows), layout.lag + periods)), layout.lag, periods
            )
        return self.seconds["total"]

    def generated(self, sectors, periods, forward, like_makro):
        import stackedsolve as ss
        from benchmarks.generator import Economy
        from stackedsolve.model.structure import led_series, simultaneous_blocks
        from stackedsolve.simulation.model import compiled
        from tests.support import largest_miss

        ss.parse_model("FRML _I y = 0.5*y + 1;").solve(Economy(5, 0).bank(1), 1, 1)  # loads the kernels
        before = peak_megabytes()
        economy = Economy(sectors, forward, like_makro=like_makro)
        bank = economy.bank(periods)
        with self.timing("load"):
            model = ss.parse_model(economy.text)
        at_rest = largest_miss(model, bank, 1, 1)
        solution = model.solve(economy.shocked(bank), 1, periods, terminal="const")
        peak, definition = peak_megabytes(), compiled(model).definition
        ahead = solution.data
        ahead.loc[periods + 1] = ahead.loc[periods]
        change = (ahead.loc[periods] / bank.loc[periods] - 1)[list(model.endogenous)]
        return {
            **self.seconds, **solution.timings, "peak": peak, "growth": peak - before, "at_rest": at_rest,
            "miss": largest_miss(model, ahead, 1, periods), "equations": len(model.endogenous),
            "core": len(simultaneous_blocks(definition)[0]), "led": len(led_series(definition)),
            "entries": len(compiled(model).layout(1).program.tape.entry_rows),
            "iterations": solution.iterations, "factorisations": solution.factorisations,
            "moved": float(change.abs().median()),
        }  # fmt: skip

    def draws(self, model, bank, start, end, residuals, series, count):
        import stackedsolve as ss

        model, bank, residuals = ss.load_model(model), ss.read_bank(bank), ss.read_bank(residuals)
        with self.timing("total"):
            found = ss.simulate_stochastic(model, bank, series, start, end, residuals=residuals, draws=count)
        return self.seconds["total"], found.solved


if __name__ == "__main__":
    serve(Fresh())
