"""Models from text and from files."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from stackedsolve import limits
from stackedsolve.errors import ModelError, warn
from stackedsolve.files import PathLike, decode, read_bytes, tidy
from stackedsolve.model.equations import WITH_COEFFICIENTS, Definition
from stackedsolve.model.languages.frm.reader import read_frm
from stackedsolve.model.languages.grammar import NAME
from stackedsolve.model.languages.source import Dialect, Source, parse_varlist
from stackedsolve.scripts.detection import (
    is_dynare,
    is_gekko_script,
    language_of,
    language_of_text,
    model_text,
)
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.model import Model, compiled, model_from

if TYPE_CHECKING:
    import pandas as pd

    from stackedsolve.model.languages.dynare.reader import ModFile
    from stackedsolve.scripts.dynare.running import Simulation
    from stackedsolve.scripts.gekko.running import Runner

Language = Dialect | Literal["dynare", "eviews", "pyfrbus", "bimets"]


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
    """Read a model from text. Its language is detected unless `dialect` gives it, as in `load_model`."""
    if not isinstance(text, str):
        raise ModelError(f"parse_model takes text, not {type(text).__name__}. For a file, use load_model.")
    language: Any = dialect or language_of_text(text)
    if language in WITH_COEFFICIENTS:
        model = _with_coefficients(tidy(text), "<text>", language, None)
    elif language == "dynare":
        model = _dynare_model(_mod_file(tidy(text), None, None), None)
    else:
        model = _announced(read_frm(text, "<text>", language), {})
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
    coefficients: PathLike | None = None,
    expectations: str | None = None,
) -> Model:
    """Read a .frm, .pcim or Dynare .mod file, EViews' model text, pyfrbus' XML or bimets' MDL.

    Descriptions are also taken from a varlist.dat beside a .frm file. For `defines` and `parameters`, see
    `run_file`.

    Parameters
    ----------
    dialect : {"gekko", "modelflow", "dynare", "eviews", "pyfrbus", "bimets"}
        By default it is detected.
    coefficients : a csv file
        By default NAME.coefficients.csv or coefficients.csv, beside an EViews or bimets model.
    expectations : groups such as "mcap, mcwp", or "all"
        In pyfrbus' file, those that are consistent with the model. By default none are.
    """
    if is_gekko_script(path):
        raise ModelError(
            f"{path}: is a Gekko command file. Run it with `stackedsolve run` (in Python, run_script)."
        )
    language: Any = language_of(path, dialect)
    if coefficients is not None and language not in WITH_COEFFICIENTS:
        raise ModelError(f"{path}: only EViews', pyfrbus' and bimets' models take a coefficient file.")
    if expectations is not None and language != "pyfrbus":
        raise ModelError(f"{path}: only pyfrbus' model has expectations to choose.")
    if language == "dynare":
        content = read_bytes(path, limits.MODEL_BYTES, ModelError)
        return _with_content(_dynare_model(_mod_file(decode(content), path, defines), parameters), content)
    if defines:
        raise ModelError(f"{path}: only Dynare's files have macro variables to define.")
    if language in WITH_COEFFICIENTS:
        if coefficients is None and language != "pyfrbus":
            coefficients = _coefficients_beside(Path(path))
        model = _with_coefficients(model_text(path), str(path), language, coefficients, expectations)
    else:
        model = _frm_model(path, language)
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
    from stackedsolve.scripts.dynare.running import simulated, simulation_of

    return simulation_of(simulated(file_to_run(path, defines), parameters or {}))


def file_to_run(path: PathLike, defines: Mapping[str, object] | None) -> ModFile:
    if is_gekko_script(path):
        raise ModelError(f"{path}: is a Gekko command file, which run_script runs.")
    if not is_dynare(path, None):
        raise ModelError(f"{path}: is not a Dynare .mod file. A model with a bank is run with solve.")
    return read_mod_file(path, defines)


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


def _with_coefficients(
    text: str, name: str, language: str, coefficients: PathLike | None, expectations: str | None = None
) -> Model:
    # Other users do not wait for these readers.
    from stackedsolve.model.languages.bimets.reader import read_bimets
    from stackedsolve.model.languages.coefficients import read_coefficients
    from stackedsolve.model.languages.eviews.reader import read_eviews
    from stackedsolve.model.languages.pyfrbus import read_pyfrbus

    if len(text) > limits.MODEL_BYTES:
        raise ModelError(f"{name}: the text is larger than the limit of {limits.MODEL_BYTES // 2**20} MiB.")
    source = Source(text, name)
    values = [] if coefficients is None else read_coefficients(model_text(coefficients), str(coefficients))
    if language == "pyfrbus":
        return _announced(read_pyfrbus(source, values, expectations), {})
    read = read_bimets if language == "bimets" else read_eviews
    return _announced(read(source, values), {})


def _coefficients_beside(path: Path) -> Path | None:
    files = path.with_name(f"{path.stem}.coefficients.csv"), path.with_name("coefficients.csv")
    return next((file for file in files if file.is_file()), None)


def read_mod_file(path: PathLike, defines: Mapping[str, object] | None) -> ModFile:
    return _mod_file(model_text(path), path, defines)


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
    descriptions = parse_varlist(model_text(varlist)) if varlist else {}
    return _announced(replace(read_frm(decode(content), str(path), dialect), content=content), descriptions)
