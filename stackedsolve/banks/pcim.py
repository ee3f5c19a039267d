"""ModelFlow's pcim: JSON, plain or gzipped, that holds a model and its last bank."""

from __future__ import annotations

import datetime
import json
from typing import Any

import numpy as np
import pandas as pd

from stackedsolve.banks.assembly import assemble, unique_series
from stackedsolve.banks.frames import check_cells, describe
from stackedsolve.banks.options import Options
from stackedsolve.banks.tables.axis import to_periods
from stackedsolve.errors import BankError, InputError


def _object(text: Any, source: str, what: str, error: type[InputError]) -> dict[str, Any]:
    try:
        found = json.loads(text)
    except (TypeError, ValueError, RecursionError):
        found = None
    if not isinstance(found, dict):
        raise error(f"{source}: {what}")
    return found


def open_pcim(content: bytes, source: str, error: type[InputError]) -> tuple[dict[str, Any], dict[str, str]]:
    """The file's fields, and its descriptions by upper-case name."""
    fields = _object(content, source, "is not a ModelFlow pcim file, which holds JSON.", error)
    texts = fields.get("var_description")
    return fields, {
        name.upper(): str(text) for name, text in (texts.items() if isinstance(texts, dict) else ())
    }


def _label(key: str) -> Any:
    """pandas writes a date as milliseconds since 1970."""
    if key.lstrip("-").isdecimal() and 9 < len(key) < 15:
        return datetime.date(1970, 1, 1) + datetime.timedelta(milliseconds=max(int(key), -6 * 10**13))
    return key


def read_pcim(content: bytes, options: Options) -> pd.DataFrame:
    source = options.source
    fields, descriptions = open_pcim(content, source, BankError)
    series = _object(fields.get("lastdf"), source, "holds a model but no data.", BankError)
    if not all(isinstance(cells, dict) for cells in series.values()) or not any(series.values()):
        raise BankError(f"{source}: its data are empty or damaged.")
    keys = list(dict.fromkeys(key for cells in series.values() for key in cells))
    check_cells(source, len(keys), len(series))
    frequency, numbers = to_periods([_label(key) for key in keys], options, lambda index: source)
    names = list(series)
    names = [names[index] for index in unique_series(names, min(numbers), lambda index: source, options)]
    values = np.empty((len(names), len(keys)))
    for row, name in zip(values, names, strict=True):
        try:
            row[:] = [series[name].get(key) for key in keys]
        except (TypeError, ValueError, OverflowError):
            raise BankError(f"{source}: the series {name} holds something that is not a number.") from None
    return describe(assemble(frequency, numbers, names, values, lambda index: source, options), descriptions)
