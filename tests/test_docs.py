"""The manual's examples run, and give what it says.

A block with a title is a file. In a console block, each line under a command must be in its output, where
`...` stands for any text. A pycon block is a doctest. A block marked `with` needs files or names
that the page does not make.
"""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
import shutil
from operator import attrgetter
from pathlib import Path

import pandas as pd
import pytest

import stackedsolve as ss
from tests.cases import case, real_file

ROOT = Path(__file__).parent.parent
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
BLOCK = re.compile(r'^```(\w*)(?: title="(.+)")?(?: with="(.+)")?\n((?s:.*?))^```$', re.MULTILINE)
NOT_IN_ANCHORS = str.maketrans("", "", "',")
EXAMPLES = {
    (path, needs): None
    for path, text in PAGES.items()
    for language, _, needs, _ in BLOCK.findall(text)
    if language in ("console", "pycon")
}


def own_files(folder):
    (folder / "model.frm").write_text("FRML _I y = c + g; FRML _GJ_ c = 0.5*y(-1);")
    ss.write_bank(pd.DataFrame({"y": 2.0, "c": 1.0, "g": 1.0}, index=range(2025, 2101)), "bank.xlsx")
    (folder / "main.gcm").write_text("model model; read bank.xlsx; time 2026 2100; g *= 1.01; sim;")
    (folder / "model.mod").write_text(
        "var y; varexo g; model; y = 0.5*y(-1) + g; end; initval; g = 1; end; steady;"
        "endval; g = 1.01; end; steady; simul(periods=20);"
    )


def pyfrbus(folder):
    for name in ("model.xml", "data.csv"):
        shutil.copy(real_file(f"../eviews/frbus-mce-xml/{name}"), folder)


def klein(folder):
    shutil.copy(real_file("../bimets/klein/model.mdl"), folder / "klein.mdl")
    shutil.copy(real_file("../bimets/klein/data.csv"), folder)


def frbus(folder):
    real = case("frbus-mce")
    return {"ss": ss, "pd": pd, "frbus": ss.load_model(real.model_file), "bank": real.bank("rate100")}


PREPARED = {
    "": lambda folder: None,
    "own files": own_files,
    "pyfrbus": pyfrbus,
    "Klein": klein,
    "FRB/US": frbus,
}


def assert_session(command, text):
    for entry in re.split(r"^\$ stackedsolve ", text, flags=re.MULTILINE)[1:]:
        words, *expected = entry.splitlines()
        ran = command("", *shlex.split(words))
        assert (ran.status != 0) == ("\nerror: " in entry), ran.err
        printed = [" ".join(line.split()) for line in (ran.out + ran.err).splitlines()]
        for line in expected:
            pattern = ".*".join(map(re.escape, " ".join(line.split()).split("...")))
            assert any(re.fullmatch(pattern, each) for each in printed), (
                f"{line}\nis not in\n{ran.out}{ran.err}"
            )


@pytest.mark.parametrize(("page", "needs"), EXAMPLES, ids=lambda value: getattr(value, "name", value))
def test_a_pages_examples(page, needs, command, folder):
    names, runner, report = PREPARED[needs](folder) or {}, doctest.DocTestRunner(verbose=False), []
    for language, title, own_needs, text in BLOCK.findall(PAGES[page]):
        if own_needs != needs:
            continue
        if title:
            (folder / title).write_text(text, "utf-8")
        elif language == "console":
            assert_session(command, text)
        elif language == "pycon":
            examples = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
            assert not runner.run(examples, out=report.append, clear_globs=False).failed, "".join(report)
            names = examples.globs


@pytest.mark.parametrize("page", PAGES, ids=attrgetter("name"))
def test_no_example_is_left_unrun(page):
    for language, title, _, text in BLOCK.findall(PAGES[page]):
        is_set_up = language == "sh" and "stackedsolve" not in text
        assert title or language in ("console", "pycon") or is_set_up, text


def test_docstring_examples():
    modules = [each.name for each in pkgutil.walk_packages(ss.__path__, "stackedsolve.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in modules if "__main__" not in name]
    assert sum(result.attempted for result in results) > 10
    assert not any(result.failed for result in results)


@pytest.mark.parametrize("page", PAGES, ids=attrgetter("name"))
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r'(?:\]\(|src=")(?!http)([^)#"]*)#?([^)"]*)', PAGES[page]):
        target = page.parent / file if file else page
        assert target.is_file()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in target.read_text("utf-8").lower().translate(
            NOT_IN_ANCHORS
        )


def test_the_api_page_has_every_public_name_and_argument():
    """The page is the promise: a name or an argument that is on it may not go."""
    page = PAGES[ROOT / "docs/api.md"]
    tables = "".join(re.findall(r"^\| (`[^|]+) \|", page, re.MULTILINE))
    listed = dict(re.findall(r"`([\w.]+)(?:\((.*?)\))?`", tables))
    assert {name.partition(".")[0] for name in listed if not name.isupper()} == set(ss.__all__)
    for name, arguments in listed.items():
        if arguments:
            found = inspect.signature(attrgetter(name)(ss)).parameters.values()
            by_kind = [
                [
                    each.name
                    for each in found
                    if each.name != "self" and (each.kind == each.KEYWORD_ONLY) == keyword
                ]
                for keyword in (False, True)
            ]
            assert ", *, ".join(", ".join(part) for part in by_kind if part) == arguments
