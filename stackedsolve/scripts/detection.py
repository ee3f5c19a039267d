"""Which language a model is written in."""

from __future__ import annotations

import re
from pathlib import Path

from stackedsolve import limits
from stackedsolve.errors import ModelError
from stackedsolve.files import PathLike, decode, read_bytes

_FRML = re.compile(r"^[ \t]*FRML\b", re.IGNORECASE | re.MULTILINE)
_MODEL_BLOCK = re.compile(
    r"(?:^|;)[ \t]*model[ \t]*(?:\([^()]*\)[ \t]*)?;|^[ \t]*@#", re.IGNORECASE | re.MULTILINE
)
_MDL_GROUP = re.compile(r"^[ \t]*(?:IDENTITY|BEHAVIORAL|EQUATION)[ \t]*>", re.IGNORECASE | re.MULTILINE)
_EVIEWS_COMMENT = re.compile(r"'.*")
_NOT_EVIEWS = re.compile(r"[;$]|\bFRML\b", re.IGNORECASE)


def model_text(path: PathLike) -> str:
    return decode(read_bytes(path, limits.MODEL_BYTES, ModelError))


def language_of_text(text: str) -> str | None:
    """None for .frm, whose reader tells its two dialects apart."""
    if text.lstrip().startswith("<"):
        return "pyfrbus"
    if _FRML.search(text):
        return None
    if _MDL_GROUP.search(text):
        return "bimets"
    if _MODEL_BLOCK.search(text):
        return "dynare"
    code = _EVIEWS_COMMENT.sub("", text)
    return "eviews" if "=" in code and not _NOT_EVIEWS.search(code) else None


def language_of(path: PathLike, dialect: str | None) -> str | None:
    suffix = Path(path).suffix.lower()
    if dialect is not None or suffix in (".frm", ".pcim", ".pcims"):
        return dialect
    text = model_text(path)
    if suffix in (".mod", ".dyn"):
        return None if _FRML.search(text) else "dynare"
    return language_of_text(text)


def is_dynare(path: PathLike, dialect: str | None) -> bool:
    return language_of(path, dialect) == "dynare"


def is_gekko_script(path: PathLike) -> bool:
    return Path(path).suffix.lower() in (".gcm", ".ini") and not _FRML.search(model_text(path))
