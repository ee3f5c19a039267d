"""The cells of a table as numbers, whichever way they are written."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from stackedsolve.banks.options import GEKKO_MISSING, advice
from stackedsolve.errors import BankError

MISSING = frozenset(
    {"", "M", "NA", "N/A", "NAN", "#N/A", "#NAME?", "#I/T", "#NAVN?", ".", "..", "...", ":", "--"}
    # Gekko stores the formula with a sign of its own, to which a reader adds another.
    | {sign + formula for sign in ("=", "==") for formula in ("NA()", "IKKE.TILGÆNGELIG()")}
)
_FLAG = re.compile(r"(?<=[\d:]) (?:[a-z]{1,4}|[a-z]{0,4}@[A-Z]) *$")
_NOT_PLAIN = re.compile(r"[^0-9eE+.\-]")
_OTHER = {".": ",", ",": "."}
# 1.234 is a decimal number or a grouped whole one. 0.123 and 1234.567 can only be decimals.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_PLAIN = {
    m: re.compile(rf"[+-]?(?:(?:\d+[{m}]?\d*|[{m}]\d+)(?:[eE][+-]?\d+)?|[iI]nf)", re.ASCII) for m in _OTHER
}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} '’])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?", re.ASCII)
    for mark, other in _OTHER.items()
}


def to_numbers(cells: list[Any], decimal: str | None, usual: str, place: Callable[[int], str]) -> np.ndarray:
    """`usual` is the mark that a lone 1.234 or 1,234 is taken to have in this kind of file, if any."""
    values = None
    if (decimal or usual) == "." and all(type(cell) is str for cell in cells[:1]):
        values = _plain_numbers(cells)
    if values is None:
        texts = {i: cell.strip() for i, cell in enumerate(cells) if isinstance(cell, str)}
        texts = {i: text for i, text in texts.items() if text.upper() not in MISSING}
        mark = decimal or _detect_mark(texts, usual, place)
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            if index in texts:
                values[index] = _number(texts[index], mark, place, index)
            elif type(cell) in (int, float) and abs(cell) < math.inf:
                values[index] = cell
            elif cell is not None and not isinstance(cell, str):
                raise BankError(f"{place(index)}: {cell} is not a number.")
    values[values == GEKKO_MISSING] = np.nan
    return values


def without_flags(cells: list[Any]) -> list[Any]:
    """As in `4.5 p`, for provisional."""
    return [_FLAG.sub("", cell) if isinstance(cell, str) else cell for cell in cells]


def has_only_doubtful_points(cells: Iterable[str]) -> bool:
    """Whether there are points, and each could be a mark of thousands."""
    pointed = [cell.strip() for cell in cells if "." in cell]
    return bool(pointed) and all(map(_EITHER.fullmatch, pointed))


def _plain_numbers(cells: list[Any]) -> np.ndarray | None:
    """The fast way, for a file with nothing but digits, points and empty cells."""
    try:
        if _NOT_PLAIN.search("".join(cells)):
            return None
        values = np.array([float(cell) if cell else math.nan for cell in cells])
    except (TypeError, ValueError):
        return None
    return None if np.isinf(values).any() else values


def _detect_mark(texts: dict[int, str], usual: str, place: Callable[[int], str]) -> str:
    proof: dict[str, int] = {}
    doubtful: dict[str, int] = {}
    grouped = False
    for index, text in texts.items():
        if _EITHER.fullmatch(text):
            doubtful.setdefault(text[-4], index)
        elif "." in text or "," in text:
            for mark, other in _OTHER.items():
                if _PLAIN[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text):
                    proof.setdefault(mark, index)
                    grouped |= other in text
    settle = advice("decimal", ".", ",")
    if len(proof) == 2:
        first, second = sorted(proof.values())
        raise BankError(
            f"{place(second)}: {texts[second]} and the earlier {texts[first]} use different decimal marks. "
            "Correct one of them."
        )
    mark = next(iter(proof), usual)
    for written, index in doubtful.items():
        if written != mark and not grouped:
            whole = texts[index].replace(written, "")
            raise BankError(f"{place(index)}: {texts[index]} is either a decimal number or {whole}. {settle}")
    return mark or "."


def _number(text: str, mark: str, place: Callable[[int], str], index: int) -> float:
    digits = text
    if not _PLAIN[mark].fullmatch(text):
        if not (match := _GROUPED[mark].fullmatch(text)):
            hint = " Leave the cell empty or write NA for a missing value."
            if _PLAIN[_OTHER[mark]].fullmatch(text):
                hint = f" The decimal mark is taken to be '{mark}'."
            elif text.startswith("="):
                hint = " The formula has no stored result: open the file in Excel and save it."
            raise BankError(f"{place(index)}: {text[:40]!r} is not a number.{hint}")
        digits = text.replace(match[1], "")
    value = float(digits.replace(",", "."))
    if math.isinf(value) and not text.endswith("nf"):
        raise BankError(f"{place(index)}: {text[:40]} is too large a number.")
    return value
