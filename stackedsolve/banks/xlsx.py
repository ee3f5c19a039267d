"""Excel workbooks. Descriptions are kept on a second sheet."""

from __future__ import annotations

import io
import math
import warnings
from typing import Any

import openpyxl
import pandas as pd
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from stackedsolve import limits
from stackedsolve.banks.contents import Contents
from stackedsolve.banks.frames import describe, descriptions_of
from stackedsolve.banks.options import Options, ambiguous
from stackedsolve.banks.tables.cells import MISSING
from stackedsolve.banks.tables.sheet import Row
from stackedsolve.banks.tables.table import read_table
from stackedsolve.errors import BankError, StackedSolveError, listing
from stackedsolve.files import open_zip, tidy
from stackedsolve.model.names import by_key

_DESCRIPTIONS = "descriptions"
_MOST_COLUMNS = 16_384


def read_xlsx(content: bytes, options: Options) -> pd.DataFrame:
    open_zip(content, options.source, BankError)
    sheets = _sheets(content, options, stored_results=False)
    notes = sheets.pop(_DESCRIPTIONS, []) if options.sheet != _DESCRIPTIONS else []
    title = choose_sheet(sheets, options)
    grid = sheets[title]
    formulas = [
        (row, column)
        for row, cells in enumerate(grid)
        for column, cell in enumerate(cells)
        if isinstance(cell, str) and cell.startswith("=") and cell.upper() not in MISSING
    ]
    if formulas:
        results = _sheets(content, options, stored_results=True)[title]
        for row, column in formulas:
            if results[row][column] is not None:
                grid[row][column] = results[row][column]
    bank = bank_in_sheet(grid, options)
    return describe(
        bank,
        descriptions_of(bank),
        by_key({str(row[0]): str(row[1] or "") for row in notes if len(row) > 1}),
    )


def bank_in_sheet(grid: list[list[Any]], options: Options) -> pd.DataFrame:
    grid = [[tidy(cell) if isinstance(cell, str) else cell for cell in cells] for cells in grid]
    width = max(map(len, grid), default=0)
    rows = [Row(line, cells + [None] * (width - len(cells))) for line, cells in enumerate(grid, 1) if cells]
    return read_table(rows, options, usual_decimal="")


def _sheets(content: bytes, options: Options, *, stored_results: bool) -> dict[str, list[list[Any]]]:
    sheets: dict[str, list[list[Any]]] = {}
    cells = 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not concern values
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=stored_results)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                grid = sheets[sheet.title] = []
                for row in sheet.iter_rows(values_only=True):
                    grid.append([getattr(cell, "text", cell) for cell in row])  # an array formula has a text
                    cells += len(row) + 1
                    if cells > limits.BANK_CELLS or len(grid) > 2**20:
                        raise BankError(
                            f"{options.source}: is past the limit of {limits.BANK_CELLS:,} cells."
                        )
    except (StackedSolveError, MemoryError):
        raise
    except Exception as fault:  # openpyxl lets all kinds through on a damaged file
        raise BankError(f"{options.source}: is not a readable xlsx workbook ({fault}).") from None
    return sheets


def choose_sheet(sheets: dict[str, list[list[Any]]], options: Options) -> str:
    if options.sheet is not None:
        title = next((title for title in sheets if title.lower() == options.sheet.lower()), None)
        if title is None:
            raise BankError(f"{options.source}: has no sheet {options.sheet!r}, only {listing(sheets)}.")
        return title
    if not sheets:
        raise BankError(f"{options.source}: has no sheet with data.")
    # A cover sheet has no numbers in a table.
    tables = [
        title
        for title, grid in sheets.items()
        if sum(len(row) > 1 and any(type(cell) in (int, float) for cell in row) for row in grid) > 1
    ] or [title for title, grid in sheets.items() if any(len(row) > 1 for row in grid)]
    if len(tables) > 1:
        raise ambiguous(
            f"{options.source}: the sheets {listing(tables)} all hold data.", "sheet", *tables[:2]
        )
    return tables[0] if tables else next(iter(sheets))


def write_xlsx(contents: Contents, options: Options) -> bytes:
    timeline = contents.timeline
    by_rows = options.layout == "rows" or (options.layout is None and len(contents.names) >= _MOST_COLUMNS)
    if (timeline.length if by_rows else len(contents.names)) >= _MOST_COLUMNS:
        raise BankError(
            f"{options.source}: Excel holds at most {_MOST_COLUMNS:,} columns. Use the other layout."
        )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("data")
    sheet.freeze_panes = "B2"

    def typed(text: str, kind: str = "s") -> Any:
        """The type is set by hand, so that no text becomes a formula."""
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", text))
        cell.data_type = kind
        return cell

    def number(value: float) -> Any:
        if not math.isfinite(value):
            return None if math.isnan(value) else repr(value)
        # openpyxl writes 16 digits, and some doubles need 17.
        return value if float(f"{value:.16g}") == value else typed(repr(value), "n")

    labels = [int(label) if timeline.frequency == 1 else label for label in timeline.labels()]
    names = [typed("'" + name if name.startswith("'") else name) for name in contents.names]
    heads, sides, values = (labels, names, contents.values) if by_rows else (names, labels, contents.values.T)
    sheet.append(["name" if by_rows else "period", *heads])
    for side, row in zip(sides, values.tolist(), strict=True):
        sheet.append([side, *map(number, row)])
    if any(contents.descriptions):
        notes = book.create_sheet(_DESCRIPTIONS)
        for name, description in zip(contents.names, contents.descriptions, strict=True):
            notes.append([typed(name), typed(description)])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
