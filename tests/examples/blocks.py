"""Running a shipped block. Year 1, the shock year, is 2010."""

from functools import cache

import numpy as np

import stackedsolve as ss
from stackedsolve.examples.block_banks import block_bank, block_model

START = 2010
model_of = cache(block_model)


@cache
def _bank(block):
    return block_bank(block, START + 299)


def bank_of(block, **values):
    return _bank(block).assign(**values)


def solve(block, bank, *updates, periods=300):
    """A frame whose row n is year n."""
    found = ss.run_scenario(model_of(block), bank, updates, START, START + periods - 1).data
    return found.set_axis(found.index - START + 1).loc[:periods]


def effect(block, *updates, bank=None, kind="difference", periods=300):
    bank = bank_of(block) if bank is None else bank
    shocked, base = (solve(block, bank, *each, periods=periods) for each in (updates, ()))
    return shocked - base if kind == "difference" else 100 * (shocked / base - 1)


def trending(bank, names, rate):
    """Series that grow at a log rate from the first year of the bank."""
    return bank.assign(**{name: bank[name] * np.exp(rate * np.arange(len(bank))) for name in names})


def printed(found, expected, decimals):
    """Equal to a figure that was printed with so many decimals."""
    np.testing.assert_allclose(
        np.asarray(found, dtype=float), expected, rtol=0, atol=0.5001 * 10.0**-decimals
    )
