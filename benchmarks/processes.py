"""Other processes: the peers, and stackedsolve from a cold start."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent


class Worker:
    """A script behind a pipe. `peak` is its largest memory so far, in MB."""

    def __init__(self, command, folder, environment=None):
        self.started = time.perf_counter()
        self.log = open(Path(folder) / "worker.log", "a")  # noqa: SIM115
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": self.log}
        self.process = subprocess.Popen(
            command, cwd=folder, text=True, env=os.environ | (environment or {}), **pipes
        )

    def ask(self, method, patience=900, **arguments):
        """The answer. A worker that takes longer than `patience` seconds is stopped."""
        timer = threading.Timer(patience, self.process.kill)
        timer.start()
        print(json.dumps([method, arguments], default=str), file=self.process.stdin, flush=True)
        line = self.process.stdout.readline()
        timer.cancel()
        if not line:
            raise TimeoutError(f"no answer; see {self.log.name}")
        answer, self.peak = json.loads(line)
        return answer

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.seconds = time.perf_counter() - self.started
        self.process.kill()
        self.process.communicate()
        self.log.close()


def peer(name, folder):
    python = os.environ.get("STACKEDSOLVE_PEERS") or pytest.skip("`python run.py bench` sets up the peers")
    return Worker([python, FOLDER / "peers" / f"{name}_peer.py"], folder)


def fresh(folder, cache=None):
    """stackedsolve in a new process, with its own folder for compiled code if one is given."""
    environment = {"PYTHONPATH": str(FOLDER.parent)} | ({"STACKEDSOLVE_CACHE": str(cache)} if cache else {})
    return Worker([sys.executable, "-m", "benchmarks.fresh"], folder, environment)
