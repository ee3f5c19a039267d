"""Sizes past which input is refused at once, rather than exhausting memory or time."""

MODEL_BYTES = 64 * 2**20
BANK_BYTES = 2**30
SETTINGS_BYTES = 16 * 2**20
UNZIPPED_BYTES = 2 * 2**30
NESTING = 200
SHIFT = 1000
EQUATION_NODES = 1_000_000
MODEL_NODES = 30_000_000
PERIODS = 200_000
BANK_CELLS = 200_000_000
UNKNOWNS = 50_000_000
FACTOR_BYTES = 16 * 2**30
GOALS = 5000  # their border is a dense matrix, which takes minutes to decompose past this
INSTRUMENTS = 1000  # values in optimal policy, whose optimiser works on dense matrices
# In macros and scripts: brackets, blocks, includes and calls within each other.
SCRIPT_NESTING = 40
MACRO_STEPS = 1_000_000  # lines written, turns of a loop and items in lists
SCRIPT_STEPS = 200_000  # statements run
ARRAY_CELLS = 10_000_000
SCRIPT_CELLS = 1_000_000_000  # numbers computed in all
