"""Reading and writing a bank in the format that its file name says."""

from __future__ import annotations

import gzip
import importlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from stackedsolve import limits
from stackedsolve.banks.contents import Contents
from stackedsolve.banks.names import Names
from stackedsolve.banks.options import GEKKO_MISSING, Options
from stackedsolve.banks.picking import picked
from stackedsolve.errors import BankError, listing, warn
from stackedsolve.files import PathLike, read_bytes, write_atomically

# Extension -> module and format. A module is imported when it is needed, since some are slow to load.
_FORMATS = {
    ".csv": ("delimited", "csv"),
    ".txt": ("delimited", "csv"),
    ".tsv": ("delimited", "csv"),
    ".prn": ("delimited", "prn"),
    ".xlsx": ("xlsx", "xlsx"),
    ".xlsm": ("xlsx", "xlsx"),
    ".xls": ("xls", "xls"),
    ".tsd": ("tsd", "tsd"),
    ".parquet": ("parquet", "parquet"),
    ".gbk": ("gbk", "gbk"),
    ".pcim": ("pcim", "pcim"),
    ".bnk": ("bnk", "bnk"),
}
_WRITABLE = (".csv", ".xlsx", ".prn", ".tsd", ".parquet", ".gbk")


def _extension(path: PathLike) -> str:
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def _handler(verb: str, path: PathLike) -> Any:
    module, name = _FORMATS[_extension(path)]
    return getattr(importlib.import_module(f"stackedsolve.banks.{module}"), f"{verb}_{name}")


def read_bank(
    path: PathLike,
    *,
    layout: str | None = None,
    decimal: str | None = None,
    frequency: str | None = None,
    sheet: str | None = None,
    duplicates: str | None = None,
    gaps: str | None = None,
    pick: Names | Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read a csv, xlsx, xls, prn, tsd, parquet, gbk, bnk or pcim file.

    The options are needed only where a file is ambiguous, and the error then names the one to set.

    Parameters
    ----------
    layout : {"rows", "columns"}
        Whether each series is a row or a column.
    decimal : {".", ","}
        The decimal mark. The other mark may then group thousands.
    frequency : {"a", "q", "m"}
        Which series to take from a file that has several frequencies, or how to read dates.
    sheet : str
        The sheet of a workbook.
    duplicates : {"first", "last", "both"}
        Which of a repeated series or period to keep. "both" keeps names that differ only in case.
    gaps : {"missing"}
        Fill periods that the file skips with missing values.
    pick : names or wildcards, or a dict such as {"fY": "*BNP*"}
        Keep only these, under the dict's keys. Each is sought among the names, and else the descriptions.

    Returns
    -------
    DataFrame
        Floats, with a row a period (a PeriodIndex) and a column a series. Descriptions, where the
        file has them, are in ``attrs["descriptions"]``.
    """
    options = Options(str(path), layout, decimal, duplicates, gaps, frequency, sheet)
    if _extension(path) not in _FORMATS:
        raise BankError(f"{path}: a bank's file name must end in one of {listing(_FORMATS, 20)}.")
    bank = _handler("read", path)(read_bytes(path, limits.BANK_BYTES, BankError), options)
    return bank if pick is None else picked(bank, pick, str(path))


def check_writable_format(path: PathLike) -> None:
    if _extension(path) not in _WRITABLE:
        raise BankError(f"{path}: a bank can be written as {listing(_WRITABLE)}.")


def write_bank(
    bank: pd.DataFrame, path: PathLike, *, layout: str | None = None, decimal: str | None = None
) -> None:
    """Write a csv, xlsx, prn, tsd, parquet or gbk file. A failure leaves an existing file as it was.

    Parameters
    ----------
    layout : {"columns", "rows", "gekko"}
        Whether each series is a column (the default) or a row. For csv, xlsx and prn. "gekko" is what Gekko
        reads by default: rows, and in csv semicolons with decimal points.
    decimal : {".", ","}
        For csv. A comma also makes the delimiter a semicolon, as Danish Excel expects.
    """
    check_writable_format(path)
    contents = Contents.of(bank)
    marked = [contents.names[row] for row in (contents.values == GEKKO_MISSING).any(axis=1).nonzero()[0]]
    if marked and _extension(path) not in (".parquet", ".gbk"):
        warn(
            f"{path}: the value 1e15 in {listing(marked)} is Gekko's mark for missing, and will read back so."
        )
    if decimal == "," and _extension(path) != ".csv":
        warn(f"{path}: only csv has a decimal mark to choose, so that option has no effect.")
    if layout not in (None, "gekko") and _extension(path) in (".tsd", ".parquet", ".gbk"):
        warn(f"{path}: this format has one layout, so that option has no effect.")
    writer = _handler("write", path)
    if layout == "gekko" and _extension(path) == ".csv":
        if decimal == ",":
            raise BankError(f"{path}: Gekko drops decimal commas by default. Leave the decimal mark out.")
        from stackedsolve.banks.delimited import write_gekko_csv

        writer = write_gekko_csv
    content = writer(contents, Options(str(path), "rows" if layout == "gekko" else layout, decimal))
    write_atomically(path, gzip.compress(content, 6) if str(path).lower().endswith(".gz") else content)
