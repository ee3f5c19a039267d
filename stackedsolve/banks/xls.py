"""Excel's old .xls. Agencies also give that name to text and to newer workbooks."""

from __future__ import annotations

import io
from typing import Any

import pandas as pd
import xlrd

from stackedsolve import limits
from stackedsolve.banks.delimited import read_csv
from stackedsolve.banks.options import Options
from stackedsolve.banks.xlsx import bank_in_sheet, choose_sheet, read_xlsx
from stackedsolve.errors import BankError
from stackedsolve.files import decode

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


def read_xls(content: bytes, options: Options) -> pd.DataFrame:
    if content.startswith(b"PK\3\4"):
        return read_xlsx(content, options)
    if not content.startswith(_COMPOUND_FILE):
        if decode(content[:200]).lstrip().startswith("<"):
            raise BankError(f"{options.source}: is a web page. Open it in Excel, and save it as xlsx.")
        return read_csv(content, options)
    try:
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
        is_too_large = sum(sheet.nrows * sheet.ncols for sheet in book.sheets()) > limits.BANK_CELLS
        sheets = {
            sheet.name: [[_value(cell, book.datemode) for cell in row] for row in sheet.get_rows()]
            for sheet in ([] if is_too_large else book.sheets())
        }
    except MemoryError:
        raise
    except Exception as fault:  # xlrd lets all kinds through on a damaged file
        raise BankError(f"{options.source}: is not a readable xls workbook ({fault}).") from None
    if is_too_large:
        raise BankError(f"{options.source}: is past the limit of {limits.BANK_CELLS:,} cells.")
    return bank_in_sheet(sheets[choose_sheet(sheets, options)], options)


def _value(cell: Any, datemode: Any) -> Any:
    if cell.ctype == xlrd.XL_CELL_DATE:
        return xlrd.xldate_as_datetime(cell.value, datemode)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    is_whole = cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer()
    return int(cell.value) if is_whole else cell.value
