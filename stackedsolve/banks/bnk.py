"""PCIM's bnk: annual series as little-endian float32, after a header and a list of names."""

from __future__ import annotations

import struct

import numpy as np
import pandas as pd

from stackedsolve.banks.contents import Record, from_records
from stackedsolve.banks.options import Options
from stackedsolve.errors import BankError

_HEADER = struct.Struct("<fhh12xhh")  # version, names, years listed, first and last period
_YEARS_AT = 125
_SHORT_NAMES_VERSION = np.float32(3.1)


def read_bnk(content: bytes, options: Options) -> pd.DataFrame:
    damaged = BankError(f"{options.source}: is not a PCIM bank, or is damaged.")
    if len(content) < _YEARS_AT:
        raise damaged
    version, count, listed, first, last = _HEADER.unpack_from(content)
    periods, width = last - first + 1, 8 if version == _SHORT_NAMES_VERSION else 16
    # The header fills one row of floats. The last name and the first row of data are dummies.
    names_at = 4 * count
    data_at = names_at + width * count
    size = max(data_at + 4 * count * (periods + 1), _YEARS_AT + 2 * listed)
    if count < 2 or not 0 < periods <= listed or len(content) < size:
        raise damaged
    years = np.frombuffer(content, "<i2", listed, _YEARS_AT).tolist()
    if years[periods - 1] != years[0] + periods - 1:
        raise BankError(
            f"{options.source}: its years are not consecutive, and only annual banks can be read."
        )
    table = np.frombuffer(content, "<f4", count * (periods + 1), data_at).reshape(-1, count)[1:]
    records = []
    for column in range(count - 1):
        padded = content[names_at + width * column : names_at + width * (column + 1)]
        if name := padded.decode("cp1252", "replace").strip(" \0"):
            with np.errstate(invalid="ignore"):
                values = table[:, column].astype(float)
            records.append(Record(name, 1, years[0], values, "", options.source))
    return from_records(records, options)
