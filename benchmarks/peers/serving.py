"""What the peers share. They run in their own environment, and import nothing of stackedsolve."""

import json
import sys
from pathlib import Path


def peak_megabytes():
    """Not getrusage, whose peak includes that of the parent process."""
    status = Path("/proc/self/status")
    return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024 if status.exists() else float("nan")


def serve(worker):
    """Each line of input calls a method of the worker, and gets one line back."""
    answers, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        method, arguments = json.loads(line)
        print(json.dumps([getattr(worker, method)(**arguments), peak_megabytes()]), file=answers, flush=True)
