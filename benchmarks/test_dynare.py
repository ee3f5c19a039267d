"""A first solve of twelve large public models, beside the faster of Dynare's compiled and bytecode models."""

from statistics import geometric_mean, median

import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from benchmarks import dynare
from tests.cases import real_file

NAMES = "fimod frbus08_mixed frbus22_mce gear gem gpm6 irbc_100 lola_olg nawm_tax quest3_qe sigma08 taylor_g7"


@pytest.mark.filterwarnings("ignore:Benchmark fixture was not used")
def test_twelve_models(compare, tmp_path):
    pairs = []
    for name in NAMES.split():
        file = real_file(f"../dynare/{name}/{name}.mod")
        expected = pd.read_csv(file.with_name("expected.csv.gz"), index_col=0)
        theirs = {option: dynare.seconds(file, option, tmp_path / name) for option in ("use_dll", "bytecode")}
        runs = [ss.run_file(file) for _ in range(3)]  # each reads the file anew, and has no factors
        for run in runs:
            misses = (run.data.loc[expected.index, expected.columns] - expected).abs()
            assert (misses <= 1e-6 * np.maximum(1, expected.abs())).all(axis=None)
        best = min(theirs, key=theirs.get)
        pairs.append((median(run.timings["total"] for run in runs), theirs[best]))
        compare(f"{name}, first solve", f"Dynare, {best}", theirs[best], 2, pairs[-1][0])
    ours, theirs = map(geometric_mean, zip(*pairs, strict=True))
    compare("geometric mean of the twelve", "Dynare", theirs, 10, ours)
