"""A small copy of the benchmarks' generated economy, so that the sweep meets a linked core with leads."""

import pytest

import stackedsolve as ss
from benchmarks.generator import Economy
from tests.support import close, largest_miss


@pytest.mark.parametrize("forward", [0, 6])
def test_it_rests_at_one_and_solves_after_a_shock(forward):
    economy = Economy(12, forward)
    model, bank = ss.parse_model(economy.text), economy.bank(30)
    close(model.solve(bank, 1, 30).data, 1)
    found = model.solve(economy.shocked(bank), 1, 30, terminal="const").data
    found.loc[31] = found.loc[30]
    assert largest_miss(model, found, 1, 30) < 1e-9
    assert found.loc[30, "Y"] > 1.001
