"""Times one version of stackedsolve, by its public names alone. PYTHONPATH says which version."""

import time
import warnings

from serving import serve

import stackedsolve as ss


class Version:
    def load(self, model, bank, start, end):
        warnings.simplefilter("ignore")
        self.model, self.bank, self.horizon = ss.load_model(model), ss.read_bank(bank), (start, end)

    def timed(self, work):
        started = time.perf_counter()
        try:
            work()
        except ss.SolveError:
            return time.perf_counter() - started, False
        return time.perf_counter() - started, True

    def solve(self, times=1):
        """The median, so that the first solve after the other version's turn does not count."""
        return sorted(self.timed(lambda: self.model.solve(self.bank, *self.horizon)) for _ in range(times))[
            times // 2
        ]

    def batch(self, series, count):
        start = self.horizon[0]
        shocks = [ss.Update(series, "add", (n + 1) / count, start, start) for n in range(count)]
        return self.timed(lambda: ss.run_batch(self.model, self.bank, shocks, *self.horizon, series="XGDP"))

    def draws(self, residuals, count, until):
        options = {"residuals": ss.read_bank(residuals), "draws": count, "shocks_until": until}
        return self.timed(
            lambda: ss.simulate_stochastic(self.model, self.bank, "XGDP", *self.horizon, **options)
        )


serve(Version())
