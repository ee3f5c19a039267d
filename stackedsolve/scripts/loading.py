"""Models from text and from files."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from stackedsolve import limits
from stackedsolve.errors import ModelError, warn
from stackedsolve.files import PathLike, decode, read_bytes, tidy
from stackedsolve.model.equations import Definition
from stackedsolve.model.languages.frm import read_frm
from stackedsolve.model.languages.grammar import NAME
from stackedsolve.model.languages.source import Dialect, parse_varlist
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.model import Model, compiled, model_from

if TYPE_CHECKING:
    import pandas as pd

    from stackedsolve.model.languages.dynare.reader import ModFile
    from stackedsolve.scripts.dynare.running import Simulation
    from stackedsolve.scripts.gekko.running import Runner

Language = Dialect | Literal["dynare"]

_FRML = re.compile(r"^[ \t]*FRML\b", re.IGNORECASE | re.MULTILINE)
_MODEL_BLOCK = re.compile(
    r"(?:^|;)[ \t]*model[ \t]*(?:\([^()]*\)[ \t]*)?;|^[ \t]*@#", re.IGNORECASE | re.MULTILINE
)


def _announced(definition: Definition, descriptions: dict[str, str]) -> Model:
    for message in definition.warnings:
        warn(message)
    if definition.sections:
        definition = _with_runnable_sections(definition)
    return model_from(replace(definition, descriptions=descriptions | definition.descriptions))


def _with_runnable_sections(definition: Definition) -> Definition:
    from stackedsolve.scripts.gekko.entry import run_section, section_problems

    kept = []
    spellings: dict[str, str] = {}
    for section in definition.sections:
        if problems := section_problems(section, definition.source):
            warn(
                f"{problems[0].place}: the {section.name} section is skipped, which can change results: "
                f"{problems[0].text}"
            )
        else:
            kept.append(section)
            spellings |= {
                name.upper(): name for name in re.findall(NAME, section.text[section.start : section.end])
            }
    return replace(definition, sections=tuple(kept), section_runner=run_section, made_in_sections=spellings)


def parse_model(text: str, *, dialect: Language | None = None) -> Model:
    """Read a model from text. The dialect, "gekko", "modelflow" or "dynare", is detected unless given."""
    if not isinstance(text, str):
        raise ModelError(f"parse_model takes text, not {type(text).__name__}. For a file, use load_model.")
    if dialect == "dynare" or (dialect is None and _looks_like_dynare(text)):
        model = _dynare_model(_mod_file(tidy(text), None, None), None)
    else:
        model = _announced(read_frm(text, "<text>", dialect), {})
    return _with_content(model, text.encode(errors="replace"))


def _with_content(model: Model, content: bytes) -> Model:
    inner = compiled(model)
    return Model(CompiledModel(replace(inner.as_written, content=content), inner.values))


def load_model(
    path: PathLike,
    *,
    dialect: Language | None = None,
    defines: Mapping[str, object] | None = None,
    parameters: Mapping[str, float] | None = None,
) -> Model:
    """Read a .frm file, a Dynare .mod file, or the model in a ModelFlow .pcim file.

    The dialect, "gekko", "modelflow" or "dynare", is detected unless it is given. Descriptions are also taken
    from a varlist.dat in the same folder. For `defines` and `parameters`, see `run_file`.
    """
    if is_gekko_script(path) and not _FRML.search(_text(path)):
        raise ModelError(
            f"{path}: is a Gekko command file. Run it with `stackedsolve run` (in Python, run_script)."
        )
    if is_dynare(path, dialect):
        content = read_bytes(path, limits.MODEL_BYTES, ModelError)
        return _with_content(_dynare_model(_mod_file(decode(content), path, defines), parameters), content)
    if defines:
        raise ModelError(f"{path}: only Dynare's files have macro variables to define.")
    model = _frm_model(path, None if dialect == "dynare" else dialect)
    return model.with_parameters(parameters) if parameters else model


def run_file(
    path: PathLike,
    *,
    defines: Mapping[str, object] | None = None,
    parameters: Mapping[str, float] | None = None,
) -> Simulation:
    """Run a Dynare .mod file up to its last deterministic simulation. Nothing is written.

    Parameters
    ----------
    defines : dict
        Macro variables, as with Dynare's -D.
    parameters : dict
        Values that replace the file's own wherever it assigns them. What it computes from them follows.

    Returns
    -------
    Solution
        It also has `model`, `series`, `roots` and `blanchard_kahn`, and serves as a bank for that model.
    """
    from stackedsolve.scripts.dynare.running import simulation_in

    if is_gekko_script(path):
        raise ModelError(f"{path}: is a Gekko command file, which run_script runs.")
    if not is_dynare(path, None):
        raise ModelError(f"{path}: is not a Dynare .mod file. A model with a bank is run with solve.")
    return simulation_in(read_mod_file(path, defines), parameters or {})


def run_script(path: PathLike, *, output: Callable[[str], object] | None = print) -> dict[str, pd.DataFrame]:
    """Run a Gekko command file. It reads and writes files in its own folder, as it says.

    Nothing runs if it has a statement that is not supported: the error lists them all.

    Parameters
    ----------
    output : function
        Gets each text that the script prints. None drops them.

    Returns
    -------
    dict
        Each bank that holds series at the end, as a DataFrame: "work", "ref" and those that are open. Series
        of another frequency than the script's are under names such as "work!q".
    """
    from stackedsolve.scripts.gekko.entry import banks_of

    return banks_of(finished_script(path, output or (lambda text: None)))


def finished_script(path: PathLike, output: Callable[[str], object]) -> Runner:
    from stackedsolve.scripts.gekko.entry import run_gcm  # other users do not wait for it

    return run_gcm(path, output, lambda model: _frm_model(model, None))


def is_gekko_script(path: PathLike) -> bool:
    return Path(path).suffix.lower() in (".gcm", ".ini")


def is_dynare(path: PathLike, dialect: Language | None) -> bool:
    if dialect is not None or Path(path).suffix.lower() in (".frm", ".pcim", ".pcims"):
        return dialect == "dynare"
    text = _text(path)
    return (
        not _FRML.search(text) if Path(path).suffix.lower() in (".mod", ".dyn") else _looks_like_dynare(text)
    )


def _looks_like_dynare(text: str) -> bool:
    return bool(_MODEL_BLOCK.search(text)) and not _FRML.search(text)


def _text(path: PathLike) -> str:
    return decode(read_bytes(path, limits.MODEL_BYTES, ModelError))


def read_mod_file(path: PathLike, defines: Mapping[str, object] | None) -> ModFile:
    return _mod_file(_text(path), path, defines)


def _mod_file(text: str, path: PathLike | None, defines: Mapping[str, object] | None) -> ModFile:
    from stackedsolve.model.languages.dynare.reader import read_mod  # other users do not wait for it

    name, folder = ("<text>", None) if path is None else (str(path), Path(path).parent)
    return read_mod(text, name, folder, defines or {})


def _dynare_model(file: ModFile, parameters: Mapping[str, float] | None) -> Model:
    from stackedsolve.scripts.dynare.running import model_in

    return model_in(file, parameters or {})


def _frm_model(path: PathLike, dialect: Dialect | None) -> Model:
    if Path(path).suffix.lower() in (".pcim", ".pcims"):
        from stackedsolve.banks.pcim import open_pcim

        fields, descriptions = open_pcim(
            read_bytes(path, limits.BANK_BYTES, ModelError), str(path), ModelError
        )
        if not isinstance(fields.get("frml"), str):
            raise ModelError(f"{path}: holds no model.")
        return _announced(read_frm(fields["frml"], str(path), dialect or "modelflow"), descriptions)
    content = read_bytes(path, limits.MODEL_BYTES, ModelError)
    lists = (Path(path).with_name(name) for name in ("varlist.dat", "VARLIST.DAT", "Varlist.dat"))
    varlist = next((file for file in lists if file.is_file()), None)
    descriptions = parse_varlist(_text(varlist)) if varlist else {}
    return _announced(replace(read_frm(decode(content), str(path), dialect), content=content), descriptions)
