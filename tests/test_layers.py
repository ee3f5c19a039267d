"""A package imports only from those above it, and no module takes another's private names."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent / "stackedsolve"
LAYERS = [
    {"errors", "limits", "files", "settings"}, {"model"}, {"model.languages"}, {"native"}, {"jacobian"},
    {"newton"}, {"banks"}, {"data"}, {"simulation"}, {"experiments"}, {"longrun"}, {"estimation"},
    {"report"}, {"scripts"}, {"examples"}, {"cli"},
]  # fmt: skip
MODULES = [
    path for path in sorted(ROOT.rglob("*.py")) if path.parent != ROOT or not path.stem.startswith("_")
]


def layer(module):
    return max(
        number for number, names in enumerate(LAYERS) if any(f"{module}.".startswith(f"{n}.") for n in names)
    )


@pytest.fixture(scope="module")
def imports():
    """(importing module, imported name), both below the package."""
    found = []
    for path in MODULES:
        own = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("stackedsolve"):
                names = [f"{node.module}.{alias.name}".removeprefix("stackedsolve.") for alias in node.names]
                found += [(own, name) for name in names if name != "__version__"]
    return found


def test_no_import_goes_downwards(imports):
    assert len(imports) > 100
    assert [(own, name) for own, name in imports if layer(name) > layer(own)] == []


def test_no_private_name_is_imported(imports):
    assert [(own, name) for own, name in imports if "._" in name] == []
