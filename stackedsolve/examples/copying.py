"""The examples as files that a user can start from."""

from __future__ import annotations

import os
from pathlib import Path

import pandas as pd

from stackedsolve.banks.formats import write_bank
from stackedsolve.errors import InputError, listing
from stackedsolve.examples import block_banks
from stackedsolve.examples.economy import ASSUMPTIONS, economy_bank, economy_model, economy_text
from stackedsolve.experiments.scenario import Scenario
from stackedsolve.experiments.updates import Update
from stackedsolve.files import PathLike, make_folder, write_atomically


def copy_examples(folder: PathLike) -> list[Path]:
    """Write the economy and the blocks. If any of the files exists, none is written."""
    contents: dict[str, str | pd.DataFrame | Scenario] = {
        "economy.frm": economy_text(),
        "economy_consistent.frm": economy_text(consistent=True),
        "bank.csv": economy_bank(economy_model()),
        "assumptions.toml": ASSUMPTIONS.read_text(encoding="utf-8"),
        "purchases.toml": Scenario([Update("fCo", "percent", 5, 2026)], name="public purchases"),
    }
    for block in block_banks.BLOCKS:
        contents[f"blocks/{block}.frm"] = (block_banks.FOLDER / f"{block}.frm").read_text(encoding="utf-8")
        contents[f"blocks/{block}.csv"] = block_banks.block_bank(block)
    files = {Path(folder, name): content for name, content in contents.items()}
    if existing := [path for path in files if os.path.lexists(path)]:
        raise InputError(f"Nothing was copied, because it would overwrite {listing(existing, 3)}.")
    make_folder(Path(folder, "blocks"))
    for path, content in files.items():
        if isinstance(content, str):
            write_atomically(path, content.encode())
        elif isinstance(content, Scenario):
            content.save(path)
        else:
            write_bank(content, path)
    return list(files)
