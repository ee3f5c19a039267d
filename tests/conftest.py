import json
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

import stackedsolve as ss
from stackedsolve.cli import main
from stackedsolve.examples.economy import ASSUMPTIONS, economy_bank, economy_model

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(folder, capsys):
    """Runs the command line in an empty folder. The first argument is split at blanks."""

    def run(words, *more):
        try:
            status = main([*words.split(), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        return Ran(status, *capsys.readouterr())

    return run


@pytest.fixture(params=["klu", "scipy"])
def either_lu(request, monkeypatch):
    if request.param == "klu":
        pytest.importorskip("nbklu", reason="KLU has no wheel for this platform")
    monkeypatch.setenv("STACKEDSOLVE_LU", request.param)


@pytest.fixture(params=["native", "jax"])
def either_backend(request, monkeypatch):
    monkeypatch.setenv("STACKEDSOLVE_BACKEND", request.param)


@pytest.fixture(scope="session")
def economy():
    return economy_model()


@pytest.fixture(scope="session")
def baseline(economy):
    return ss.project(economy, economy_bank(economy), ASSUMPTIONS, 2100)
