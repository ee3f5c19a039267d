"""MATLAB's files beside a model: scripts and functions as text, and numbers from a .mat file."""

from __future__ import annotations

import io
import math
import os
import re
import warnings
from pathlib import Path

import numpy as np

from stackedsolve import limits
from stackedsolve.banks.frames import holds_numbers
from stackedsolve.errors import ModelError
from stackedsolve.files import decode, read_bytes
from stackedsolve.model.languages.dynare.statements import matlab_lines
from stackedsolve.model.languages.source import Source
from stackedsolve.model.languages.trees import ScriptFault
from stackedsolve.scripts.matlab.functions import check_cells
from stackedsolve.scripts.matlab.program import Nesting, Step

_NUMERIC = re.compile(r"double|single|logical|u?int\d+")
_FUNCTION = re.compile(r"\A(?:\s++|%[^\n]*+)*+function\b")
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$", re.MULTILINE | re.DOTALL)


def beside(folder: Path | None, name: str, *suffixes: str) -> Path | None:
    """The file of that name, or of that name with one of the suffixes."""
    if folder is None:
        return None
    stem = name.replace("\\", "/")
    endings = suffixes if suffixes and not Path(stem).suffix else ("", *suffixes)
    return next(filter(os.path.isfile, (folder / (stem + ending) for ending in endings)), None)


def text_of(path: Path) -> str:
    text = decode(read_bytes(path, limits.MODEL_BYTES, ModelError))
    return _BLOCK_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)


def is_function(text: str) -> bool:
    return bool(_FUNCTION.match(text))


def script_steps(text: str, path: Path) -> list[Step]:
    source, nesting = Source(text, str(path)), Nesting()
    for line in matlab_lines(text, 0, len(text)):
        nesting.add_line(source.place(line.offset), line.rest.text)
    return nesting.steps()


def read_mat(path: Path) -> dict[str, np.ndarray | None]:
    """Each variable's real numbers, or None where it holds anything else."""
    from scipy.io import loadmat, whosmat

    content = read_bytes(path, limits.BANK_BYTES, ModelError)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            listed = whosmat(io.BytesIO(content))
            plain = {
                name: shape for name, shape, kind in listed if _NUMERIC.fullmatch(kind) and len(shape) == 2
            }
            check_cells(sum(map(math.prod, plain.values())))
            found = loadmat(io.BytesIO(content), variable_names=list(plain)) if plain else {}
    except ScriptFault:
        raise
    except Exception:  # SciPy raises all kinds on a damaged file
        raise ScriptFault(f"{path} is not a .mat file of version 7 or earlier") from None
    arrays = {name: found[name] for name in plain if isinstance(found.get(name), np.ndarray)}
    real = {name: array.astype(float) for name, array in arrays.items() if holds_numbers(array.dtype)}
    return {name: real.get(name) for name, _, _ in listed}
