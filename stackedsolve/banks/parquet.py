"""Parquet: a `period` column of labels, then a column a series, with descriptions as field metadata."""

from __future__ import annotations

import io

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from stackedsolve import limits
from stackedsolve.banks.assembly import assemble, unique_series
from stackedsolve.banks.contents import Contents
from stackedsolve.banks.frames import check_cells, describe, numbers_of
from stackedsolve.banks.options import Options
from stackedsolve.banks.tables.axis import to_periods
from stackedsolve.errors import BankError, StackedSolveError
from stackedsolve.model.names import by_key

_DESCRIPTION = b"description"


def read_parquet(content: bytes, options: Options) -> pd.DataFrame:
    # pandas stores periods as counts from 1970. pyarrow knows them for periods only once it has met one.
    pa.array(pd.period_range("2000", periods=1, freq="Y").array)
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        metadata = file.metadata
        check_cells(options.source, metadata.num_rows, metadata.num_columns)
        if (
            sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
            > limits.UNZIPPED_BYTES
        ):
            raise BankError(
                f"{options.source}: unpacks to more than the limit of {limits.UNZIPPED_BYTES // 2**20} MiB."
            )
        table = file.read(use_threads=False)
        frame = table.to_pandas(use_threads=False)
    except (StackedSolveError, MemoryError):
        raise
    except Exception as fault:  # pyarrow and pandas raise all kinds on a damaged file
        raise BankError(f"{options.source}: is not a readable Parquet file ({fault}).") from None
    if frame.empty:
        raise BankError(f"{options.source}: holds no data.")
    # pandas stores a bank's index as the index; other writers store the periods as the first column.
    labels = frame.index.tolist()
    if isinstance(frame.index, pd.RangeIndex) and frame.index[0] == 0:
        labels, frame = frame.iloc[:, 0].tolist(), frame.iloc[:, 1:]

    def row(index: int) -> str:
        return f"{options.source}, row {index + 1}"

    frequency, numbers = to_periods(labels, options, row)
    names = [str(name) for name in frame.columns]
    kept = unique_series(names, min(numbers), lambda i: f"{options.source}, series {i + 1}", options)
    try:
        values = numbers_of(frame, kept)
    except BankError as fault:
        raise BankError(f"{options.source}: {fault}") from None
    bank = assemble(frequency, numbers, [names[index] for index in kept], values, row, options)
    texts = {f.name: (f.metadata or {}).get(_DESCRIPTION, b"").decode(errors="replace") for f in table.schema}
    return describe(bank, by_key(texts))


def write_parquet(contents: Contents, options: Options) -> bytes:
    fields = [
        pa.field(name, pa.float64(), metadata={_DESCRIPTION: text} if text else None)
        for name, text in zip(contents.names, contents.descriptions, strict=True)
    ]
    columns = [
        pa.array(contents.timeline.labels()),
        *(pa.array(row, from_pandas=True) for row in contents.values),
    ]
    heading = "period_" if "period" in contents.names else "period"
    stream = io.BytesIO()
    pq.write_table(
        pa.Table.from_arrays(columns, schema=pa.schema([pa.field(heading, pa.string()), *fields])), stream
    )
    return stream.getvalue()
