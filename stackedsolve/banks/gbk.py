"""Gekko's gbk: a zip with a tsd file (version 1.0) or a protobuf message (1.1 and 1.2)."""

from __future__ import annotations

import functools
import io
import re
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from stackedsolve.banks.arrays import observed
from stackedsolve.banks.contents import Contents, Record, from_records
from stackedsolve.banks.options import Options
from stackedsolve.banks.periods import FREQUENCY_NAMES
from stackedsolve.banks.tsd import read_tsd
from stackedsolve.errors import BankError, listing, warn
from stackedsolve.files import decode, open_zip, unzip

_FREQUENCIES = {0: 1, 1: 4, 2: 12}
_NORMAL, _TIMELESS = 0, 2
_NAME = re.compile(r"[^\W\d]\w*")
_INFO = '<?xml version="1.0"?><DatabankInfo databankVersion="1.2"><Info1></Info1><Date></Date></DatabankInfo>'
_VERSION = re.compile(r"""databankVersion\s*=\s*["']([^"']*)""")

# Only the fields that are used: message -> number -> (name, type). A star marks a repeated field.
_SCHEMA = {
    "Bank": {1: ("entries", "*Entry")},
    "Entry": {1: ("key", "string"), 2: ("variant", "Variant")},
    "Variant": {1: ("series", "Series")},
    "Series": {
        1: ("meta", "Meta"), 2: ("frequency", "int32"), 3: ("key", "string"), 5: ("data", "Data"),
        10: ("kind", "int32"),
    },
    "Meta": {1: ("label", "string"), 3: ("first_index", "int32"), 4: ("last_index", "int32")},
    "Data": {1: ("values", "*double"), 2: ("anchor", "Anchor"), 3: ("anchor_index", "int32")},
    "Anchor": {1: ("year", "int32"), 2: ("within", "int32"), 4: ("frequency", "int32")},
    "OldBank": {1: ("entries", "*OldEntry")},
    "OldEntry": {1: ("key", "string"), 2: ("series", "OldSeries")},
    "OldSeries": {
        2: ("frequency", "int32"), 3: ("name", "string"), 4: ("values", "*double"), 5: ("year", "int32"),
        6: ("within", "int32"), 7: ("anchor_index", "int32"), 8: ("label", "string"),
        13: ("is_array", "bool"), 14: ("is_timeless", "bool"),
    },
}  # fmt: skip


@functools.cache
def _message_class(name: str, syntax: str = "proto3") -> Any:
    file = descriptor_pb2.FileDescriptorProto(name="gbk.proto", package="gbk", syntax=syntax)
    for message_name, fields in _SCHEMA.items():
        message = file.message_type.add(name=message_name)
        for number, (field_name, written) in fields.items():
            field = message.field.add(name=field_name, number=number)
            kind = written.lstrip("*")
            field.label = field.LABEL_REPEATED if written != kind else field.LABEL_OPTIONAL
            if written == "*double":
                field.options.packed = True
            if kind in _SCHEMA:
                field.type, field.type_name = field.TYPE_MESSAGE, f".gbk.{kind}"
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName(f"gbk.{name}"))


def read_gbk(content: bytes, options: Options) -> pd.DataFrame:
    archive = open_zip(content, options.source, BankError)

    def member(*endings: str) -> bytes:
        name = next((name for name in archive.namelist() if name.lower().endswith(endings)), None)
        if name is None:
            raise BankError(f"{options.source}: is not a Gekko databank: it holds no {endings[0]}.")
        return unzip(archive, name, options.source, BankError)

    stated = _VERSION.search(decode(member("databankinfo.xml")))
    version = stated[1] if stated else "1.0"
    if version == "1.0":
        return read_tsd(member(".tsd"), options, width=21)
    if version not in ("1.1", "1.2"):
        raise BankError(f"{options.source}: gbk version {version} is not supported; 1.0 to 1.2 are.")
    try:
        bank = _message_class("Bank" if version == "1.2" else "OldBank").FromString(
            member("databank.data", "databank.bin")
        )
    except DecodeError:
        raise BankError(f"{options.source}: the databank is damaged.") from None
    found = [
        (entry.key, (_new_record if version == "1.2" else _old_record)(entry, options.source))
        for entry in bank.entries
    ]
    if skipped := [key for key, record in found if record is None]:
        warn(
            f"{options.source}: skipped what is not an annual, quarterly or monthly series: "
            f"{listing(skipped)}."
        )
    return from_records([record for _, record in found if record], options)


def write_gbk(contents: Contents, options: Options) -> bytes:
    return gbk_of([contents], options.source)


def gbk_of(tables: Sequence[Contents], source: str) -> bytes:
    """A version 1.2 bank, from a table for each frequency."""
    # proto3 leaves out a 0, and Gekko takes an absent first index for the largest integer.
    bank = _message_class("Bank", "proto2")()
    for timeline, names, table, descriptions in tables:
        _check_names(names, source)
        if not timeline.has_years:
            raise BankError(f"{source}: a gbk file can only hold the years 0 to 9999.")
        code = next(code for code, frequency in _FREQUENCIES.items() if frequency == timeline.frequency)
        for name, values, description in zip(names, table, descriptions, strict=True):
            known = observed(values)
            first, last = known.start, max(known.start, known.stop - 1)
            entry = bank.entries.add(key=f"{name}!{FREQUENCY_NAMES[timeline.frequency][0]}")
            series = entry.variant.series
            series.key, series.frequency = entry.key, code
            series.meta.label, series.meta.first_index, series.meta.last_index = description, 0, last - first
            series.data.values.extend(values[first : last + 1].tolist())
            year, within = divmod(timeline.first + first, timeline.frequency)
            anchor, series.data.anchor_index = series.data.anchor, 0
            anchor.year, anchor.within, anchor.frequency = year, within + 1, code
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("DatabankInfo.xml", _INFO)
        archive.writestr("databank.data", bank.SerializeToString())
    return stream.getvalue()


def _check_names(names: list[str], source: str) -> None:
    seen = set()
    for name in names:
        if not _NAME.fullmatch(name):
            raise BankError(f"{source}: Gekko's names have only letters, digits and _. Rename {name!r}.")
        if name.upper() in seen:
            raise BankError(
                f"{source}: Gekko ignores case, so it cannot tell {name} from its twin. Rename one."
            )
        seen.add(name.upper())


def _new_record(entry: Any, source: str) -> Record | None:
    series = entry.variant.series
    if not entry.variant.HasField("series") or series.kind not in (_NORMAL, _TIMELESS):
        return None
    anchor = None if series.kind == _TIMELESS else series.data.anchor
    return _record(
        entry.key.partition("!")[0], series.frequency, series.data, anchor, series.meta.label, source
    )


def _old_record(entry: Any, source: str) -> Record | None:
    series = entry.series
    if series.is_array:
        return None
    name = (series.name or entry.key).partition("%")[0]
    return _record(
        name, series.frequency, series, None if series.is_timeless else series, series.label, source
    )


def _record(name: str, code: int, data: Any, anchor: Any, label: str, source: str) -> Record | None:
    if code not in _FREQUENCIES:
        return None
    frequency, values = _FREQUENCIES[code], np.array(data.values, dtype=float)
    if anchor is None:
        return Record(name, frequency, None, np.append(values, np.nan)[:1], label, source)
    start = anchor.year * frequency + max(anchor.within, 1) - 1 - data.anchor_index
    known = observed(values)  # the arrays are padded with NaN
    return Record(name, frequency, start + known.start, values[known], label, source)
