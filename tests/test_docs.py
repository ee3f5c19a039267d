"""The manual's examples run, and give what it says.

A block with a title is a file. In a console block, each line under a command must be in its output, where
`...` stands for any text. A pycon block is a doctest.
"""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
from operator import attrgetter
from pathlib import Path

import pytest

import stackedsolve as ss

ROOT = Path(__file__).parent.parent
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
BLOCK = re.compile(r'^```(\w*)(?: title="(.+)")?\n((?s:.*?))^```$', re.MULTILINE)
WITH_EXAMPLES = [path for path, text in PAGES.items() if re.search("```(console|pycon)", text)]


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


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=attrgetter("name"))
def test_a_pages_examples(page, command, folder):
    names, runner, report = {}, doctest.DocTestRunner(verbose=False), []
    for language, title, text in BLOCK.findall(PAGES[page]):
        if title:
            (folder / title).write_text(text, "utf-8")
        elif language == "console":
            assert_session(command, text)
        elif language == "pycon":
            examples = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
            assert not runner.run(examples, out=report.append, clear_globs=False).failed, "".join(report)
            names = examples.globs


def test_docstring_examples():
    modules = [each.name for each in pkgutil.walk_packages(ss.__path__, "stackedsolve.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in modules if "__main__" not in name]
    assert sum(result.attempted for result in results) > 10
    assert not any(result.failed for result in results)


@pytest.mark.parametrize("page", PAGES, ids=attrgetter("name"))
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = page.parent / file if file else page
        assert target.is_file()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in target.read_text("utf-8").lower().replace(
            "'", ""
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
