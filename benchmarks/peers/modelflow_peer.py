"""ModelFlow behind a pipe."""

import os
import sys
import time
import traceback
from pathlib import Path

import modelclass
import pandas as pd
from serving import serve


def read(path):
    bank = pd.read_csv(path, index_col=0, dtype={0: str}).rename(columns=str.upper)
    return bank.set_axis(
        pd.PeriodIndex(bank.index, freq="Q") if "Q" in bank.index[0] else bank.index.astype(int)
    )


class ModelFlow:
    def load(self, model):
        self.model = modelclass.model(Path(model).read_text(encoding="utf-8"), modelname=f"peer{os.getpid()}")

    def solve(self, bank, start, end, settings, output=None, shock=None):
        """Seconds for the solve alone, or the error."""
        frame = read(bank)
        if shock:
            frame.update(read(shock))
        horizon = (start, end) if "Q" in start else (int(start), int(end))
        started = time.perf_counter()
        try:
            result = self.model(frame, *horizon, silent=1, reset_options=True, **settings)
        except Exception as fault:
            traceback.print_exc()
            return repr(fault)
        seconds = time.perf_counter() - started
        if output:
            result.to_csv(output, index_label="period")
        return seconds


sys.path.insert(0, os.getcwd())  # where ModelFlow writes the code that it compiles
serve(ModelFlow())
