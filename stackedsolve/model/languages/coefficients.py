"""Coefficient files: each csv row has a vector or an equation, a label in it, and a value."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from stackedsolve.errors import ModelError
from stackedsolve.model.equations import Declared, Definition
from stackedsolve.model.languages.grammar import NAME


class Coefficient(NamedTuple):
    group: str
    label: str  # an index, or a name; empty for a scalar
    value: float  # NaN for one that is still to be estimated
    place: str = ""

    def declared(self) -> Declared:
        return Declared(
            f"{self.group}_{self.label}" if self.label else self.group, self.value, filed_as=self[:2]
        )


def read_coefficients(text: str, source: str) -> list[Coefficient]:
    first = text.lstrip().partition("\n")[0]
    delimiter = next((mark for mark in ";\t" if mark in first), ",")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter)
    try:
        rows = [
            (reader.line_num, [cell.strip() for cell in row]) for row in reader if any(map(str.strip, row))
        ]
    except csv.Error as fault:
        raise ModelError(f"{source}:{reader.line_num}: {fault}.") from None
    found: dict[tuple[str, str], Coefficient] = {}
    for number, (line, cells) in enumerate(rows):
        place = f"{source}:{line}"
        if (
            len(cells) < 3
            or len(cells) > len(rows[0][1])
            or not re.fullmatch(rf"{NAME},\w*", ",".join(cells[:2]))
        ):
            raise ModelError(f"{place}: expected vector,index,value or equation,coefficient,value.")
        if (value := _number(cells[2])) is None:
            if number == 0 and not re.search(r"\d", cells[2]):
                continue  # the header
            raise ModelError(f"{place}: {cells[2][:40]!r} is not a number.")
        label = str(int(cells[1])) if cells[1].isdecimal() and len(cells[1]) < 10 else cells[1]
        if found.setdefault((cells[0], label), Coefficient(cells[0], label, value, place)).place != place:
            raise ModelError(f"{place}: {cells[0]} {label} is given twice.")
    return list(found.values())


def _number(text: str) -> float | None:
    try:
        value = math.nan if text.upper() in ("", "NA") else float(text.replace(",", "."))
    except ValueError:
        return None
    return None if math.isinf(value) else value


def coefficient_file(definition: Definition, values: Mapping[str, float]) -> bytes:
    """All of a model's coefficients. `values` is by leaf."""
    lines = ["equation,coefficient,estimate" if definition.dialect == "bimets" else "vector,index,value"]
    for leaf, declared in definition.parameters.items():
        lines.append(",".join([*declared.filed_as, "" if math.isnan(values[leaf]) else repr(values[leaf])]))
    return "\n".join([*lines, ""]).encode()
