"""CSV and Gekko's prn."""

from __future__ import annotations

import csv
import io
import re

import pandas as pd

from stackedsolve.banks.contents import Contents
from stackedsolve.banks.options import Options, advice
from stackedsolve.banks.tables.axis import looks_like_period
from stackedsolve.banks.tables.cells import has_only_doubtful_points
from stackedsolve.banks.tables.sheet import Row
from stackedsolve.banks.tables.table import read_table
from stackedsolve.errors import BankError, warn
from stackedsolve.files import decode

_DECLARED = re.compile(r'"?sep=(.)"?[;,\t]*\n', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"\n]*"')
# Commas between cells go with decimal points, and semicolons with decimal commas.
_USUAL_DECIMAL = {",": ".", ";": ","}
_LONGEST_JUDGED, _CELLS_JUDGED = 2000, 40  # of a line, for its delimiter
_PRN_MISSING = "1.0e+15"


def read_csv(content: bytes, options: Options) -> pd.DataFrame:
    text = _text_of(content, options)
    if declared := _DECLARED.match(text):
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared and declared[1] in ",;\t|" else _detect_delimiter(text)
    if delimiter is None:
        return _read_blank_separated(text, options)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, cells) for cells in reader]
    except csv.Error as fault:
        raise BankError(f"{options.source}, line {reader.line_num}: {fault}. Is a quote left open?") from None
    usual = _USUAL_DECIMAL.get(delimiter, "")
    if usual == "," and options.decimal is None and "," not in text and _has_gekkos_header(rows):
        usual = "."
        if has_only_doubtful_points(cell for row in rows[1:] for cell in row.cells[1:]):
            warn(
                f"{options.source}: is laid out as Gekko writes, so its points are read as decimal marks and "
                f"not as marks of thousands. {advice('decimal', '.', ',')}"
            )
    return read_table(rows, options, usual)


def _has_gekkos_header(rows: list[Row]) -> bool:
    """An empty corner, and then only periods or only names."""
    return bool(rows) and len(rows[0].cells) > 1 and not rows[0].cells[0] and all(rows[0].cells[1:])


def read_prn(content: bytes, options: Options) -> pd.DataFrame:
    return _read_blank_separated(_text_of(content, options), options)


def _text_of(content: bytes, options: Options) -> str:
    text = decode(content)
    if "\0" in text or content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise BankError(f"{options.source}: this is not a text file. Does it have the right extension?")
    return text


def _read_blank_separated(text: str, options: Options) -> pd.DataFrame:
    rows = [Row(number, line.split()) for number, line in enumerate(text.split("\n"), 1)]
    starts = (
        at for at, row in enumerate(rows[:50]) if row.cells and row.cells[0].lower() in ("name", "date")
    )
    rows = [row for row in rows[next(starts, 0) :] if row.cells and not row.cells[0].startswith("//")]
    for row in rows:
        # With no empty cells to hold places, a short row would shift values to the wrong series.
        if len(row.cells) != len(rows[0].cells):
            raise BankError(
                f"{options.source}, line {row.line}: has {len(row.cells)} blank-separated cells, "
                f"but line {rows[0].line} has {len(rows[0].cells)}."
            )
    rows[1:] = [Row(row.line, [row.cells[0], *map(_unquoted, row.cells[1:])]) for row in rows[1:]]
    return read_table(rows, options, ".")


def _unquoted(cell: str) -> str:
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _detect_delimiter(text: str) -> str | None:
    """The delimiter that sets a period apart in the most lines. Decimal commas never do."""
    lines = [
        line[:_LONGEST_JUDGED]
        for line in text[: 2**22].split("\n", 200)[:200]
        if not line.lstrip().startswith("//")
    ]
    lines = [
        _QUOTED.sub(lambda quoted: re.sub(r'[",;\t|]', "", quoted[0]), line) for line in lines if line.strip()
    ]

    def score(delimiter: str) -> int:
        split = [line.split(delimiter) for line in lines if delimiter in line]
        return (
            len(split)
            if any(looks_like_period(cell) for cells in split for cell in cells[:_CELLS_JUDGED])
            else 0
        )

    # A decimal comma can stand in every line of data, but the other delimiters are never decimals.
    scores = {delimiter: score(delimiter) * (1 if delimiter == "," else 2) for delimiter in ";\t|,"}
    for other in ";\t":  # a header without commas, above rows that all have its delimiter
        if lines and "," not in lines[0] and all(other in line for line in lines):
            scores[","] = 0
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] else next((d for d in ";\t," if any(d in line for line in lines[:3])), None)


def inert(name: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return "'" + name if name[:1] in "=+-@'" else name


def _grid(contents: Contents, layout: str | None, corners: tuple[str, str], missing: str) -> list[list[str]]:
    names, labels = [inert(name) for name in contents.names], contents.timeline.labels()
    by_rows = layout == "rows"
    heads, sides, values = (labels, names, contents.values) if by_rows else (names, labels, contents.values.T)
    body = [
        [side, *[repr(value) if value == value else missing for value in row]]
        for side, row in zip(sides, values.tolist(), strict=True)
    ]
    return [[corners[by_rows], *heads], *body]


def _quoted(cell: str) -> str:
    """Unlike the csv module, this also guards the delimiters that a reader might try instead."""
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[",;|]', cell) else cell


def write_csv(contents: Contents, options: Options) -> bytes:
    if options.layout == "rows" and options.decimal == ",":
        warn(
            f"{options.source}: Gekko drops decimal commas by default, and reads 1234,5 as 12345. For Gekko, "
            "write with --output-layout gekko (in Python, layout='gekko')."
        )
    comma = options.decimal == ","
    grid = _grid(contents, options.layout, ("period", "name"), "")
    return _csv_of(contents, grid, ";" if comma else ",", options.decimal)


def write_gekko_csv(contents: Contents, options: Options, delimiter: str = ";") -> bytes:
    """What Gekko reads and writes by default: semicolons, decimal points and an empty corner."""
    grid = _grid(contents, options.layout, ("", ""), "")
    if options.layout == "rows":
        grid[0] = [gekko_label(label) for label in grid[0]]
    else:
        grid[1:] = [[gekko_label(row[0]), *row[1:]] for row in grid[1:]]
    return _csv_of(contents, grid, delimiter, options.decimal)


def gekko_label(label: str) -> str:
    """2020M01 as 2020m1."""
    return label.lower().replace("m0", "m")


def _csv_of(contents: Contents, grid: list[list[str]], delimiter: str, decimal: str | None) -> bytes:
    if decimal == ",":
        grid[1:] = [[row[0], *(cell.replace(".", ",") for cell in row[1:])] for row in grid[1:]]
    grid[0] = [_quoted(cell) for cell in grid[0]]
    text = "".join(
        delimiter.join([_quoted(row[0]) if at else row[0], *row[1:]]) + "\n" for at, row in enumerate(grid)
    )
    # Without a byte-order mark, Excel reads æ, ø and å as cp1252.
    return text.encode("utf-8" if all(map(str.isascii, contents.names)) else "utf-8-sig")


def write_prn(contents: Contents, options: Options) -> bytes:
    for name in contents.names:
        if len(name.split()) != 1:
            raise BankError(f"{options.source}: prn cannot hold the name {name!r}, which has a blank.")
    grid = _grid(contents, options.layout, ("date", "name"), _PRN_MISSING)
    return "".join(
        " ".join([row[0].ljust(16), *(c.rjust(24) for c in row[1:])]) + "\n" for row in grid
    ).encode()
