"""Models from text and from files."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from stackedsolve import limits
from stackedsolve.errors import ModelError, warn
from stackedsolve.files import PathLike, decode, read_bytes
from stackedsolve.model.equations import Definition
from stackedsolve.model.languages.frm import read_frm
from stackedsolve.model.languages.source import Dialect, parse_varlist
from stackedsolve.simulation.model import Model, model_from


def _announced(definition: Definition, descriptions: dict[str, str]) -> Model:
    for message in definition.warnings:
        warn(message)
    return model_from(replace(definition, descriptions=descriptions | definition.descriptions))


def parse_model(text: str, *, dialect: Dialect | None = None) -> Model:
    """Read a model from text. The dialect, "gekko" or "modelflow", is detected unless it is given."""
    if not isinstance(text, str):
        raise ModelError(f"parse_model takes text, not {type(text).__name__}. For a file, use load_model.")
    return _announced(read_frm(text, "<text>", dialect), {})


def load_model(path: PathLike, *, dialect: Dialect | None = None) -> Model:
    """Read a .frm file, or the model in a ModelFlow .pcim file.

    The dialect, "gekko" or "modelflow", is detected unless it is given. Descriptions are also taken
    from a varlist.dat in the same folder.
    """
    if Path(path).suffix.lower() in (".pcim", ".pcims"):
        from stackedsolve.banks.pcim import open_pcim

        fields, descriptions = open_pcim(
            read_bytes(path, limits.BANK_BYTES, ModelError), str(path), ModelError
        )
        if not isinstance(fields.get("frml"), str):
            raise ModelError(f"{path}: holds no model.")
        return _announced(read_frm(fields["frml"], str(path), dialect or "modelflow"), descriptions)
    text = decode(read_bytes(path, limits.MODEL_BYTES, ModelError))
    lists = (Path(path).with_name(name) for name in ("varlist.dat", "VARLIST.DAT", "Varlist.dat"))
    varlist = next((file for file in lists if file.is_file()), None)
    descriptions = (
        parse_varlist(decode(read_bytes(varlist, limits.MODEL_BYTES, ModelError))) if varlist else {}
    )
    return _announced(read_frm(text, str(path), dialect), descriptions)
