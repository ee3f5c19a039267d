"""Bad input and bad luck: the status is right, the message is clear, and nothing is lost."""

import errno
import gzip
import os
import signal
import subprocess
import sys
import zipfile

import pytest

posix = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux signals, terminals or resource limits")
SOLVE = "solve m.frm b.csv --start 2021 --end 2022 -o out.csv"
PROGRAM = [sys.executable, "-m", "stackedsolve"]


@pytest.fixture(autouse=True)
def nothing_is_lost(folder):
    (folder / "m.frm").write_text("FRML _I y = log(g);")
    (folder / "b.csv").write_text("period,g\n2021,1\n2022,2\n")
    (folder / "out.csv").write_text("precious")
    yield
    assert (folder / "out.csv").read_text() == "precious"
    assert not list(folder.glob(".*partial"))


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (SOLVE.replace("m.frm", "none.frm"), 2, "none.frm: cannot be read"),
        (SOLVE.replace("b.csv", "."), 2, "must end in"),
        (SOLVE.replace("m.frm", "b.csv"), 2, "b.csv:1:1: expected a statement"),
        (SOLVE + " --end 2023", 2, "g: no value in 2023"),
        (SOLVE + " --start soon", 2, "'soon' is not a period"),
        (SOLVE + " --update none.csv", 2, "none.csv: cannot be read"),
        (SOLVE + " --show z", 2, "no series named z"),
        (SOLVE + " --kind percent", 2, "needs a baseline"),
        (SOLVE + " --report none/r.html", 2, "its folder does not exist"),
        (SOLVE + " --plot m.frm", 2, "a plot can be saved as"),
        (SOLVE + " --change g", 2, "Cannot read the change"),
        (SOLVE + " --change g+=1,5", 2, "Decimals take a point"),
        (SOLVE + " --means g", 2, "0 goals"),
        (SOLVE + " --terminal flat", 2, "invalid choice"),
        (SOLVE + " --change g=-1", 3, "log(g) is nan"),
        ("convert b.csv m.frm", 2, "a bank can be written as"),
        ("", 2, "required"),
    ],
)
def test_status_and_message(command, words, status, message):
    ran = command(words)
    assert ran.status == status
    assert message in ran.err


def test_json_holds_the_failure(command):
    found = command(SOLVE + " --change g=-1 --json").json
    assert (found["status"], found["error"]["equation"], found["error"]["period"]) == (
        "no solution",
        "y",
        "2021",
    )


@pytest.mark.parametrize(
    ("step", "fault", "status", "message"),
    [
        (
            "fsync",
            OSError(errno.ENOSPC, "No space left on device"),
            2,
            "out.csv: cannot be written: No space left",
        ),
        ("replace", PermissionError(errno.EACCES, "Access is denied"), 2, "open in another program"),
        ("fsync", KeyboardInterrupt(), 130, "Interrupted"),
        ("fsync", MemoryError(), 2, "Out of memory"),
    ],
)
def test_a_write_that_fails_halfway(command, monkeypatch, step, fault, status, message):
    command(SOLVE.replace("out.csv", "warm.csv"))

    def fail(*_):
        raise fault

    monkeypatch.setattr(os, step, fail)
    ran = command(SOLVE)
    assert (ran.status, message in ran.err) == (status, True)


def test_an_unwritable_folder_is_refused_before_the_work(command, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert "its folder is read-only" in command(SOLVE).err


def capped(words, **caps):
    """Runs the program with 60 s of processor time and 2 GiB of memory."""
    import resource

    def limit():
        for name, value in ({"CPU": 60, "DATA": 2**31} | caps).items():
            resource.setrlimit(getattr(resource, f"RLIMIT_{name}"), (value, value))

    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(
        [*PROGRAM, *words.split()], capture_output=True, text=True, preexec_fn=limit, env=environment
    )


@posix
def test_a_disk_that_really_refuses():
    ran = capped("convert b.csv out.csv", FSIZE=10)
    assert (ran.returncode, ran.stderr) == (2, "error: out.csv: cannot be written: File too large.\n")


def huge_file(path):
    with open(path, "wb") as file:
        file.truncate(2**31)


def zip_that_claims_too_much(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("databank.data", b"")
        archive.filelist[0].file_size = 2**33


def equation(right):
    return lambda path: path.write_text(f"FRML _I y = {right};")


PAST_A_LIMIT = {
    "model size": ("m.frm", huge_file),
    "bank size": ("b.csv", huge_file),
    "gzip": ("m.frm", lambda path: path.write_bytes(gzip.compress(b" " * 2**22, 1) * 1000)),
    "zip": ("b.gbk", zip_that_claims_too_much),
    "workbook": ("b.xlsx", zip_that_claims_too_much),
    "nesting": ("m.frm", equation("(" * 10**5 + "g" + ")" * 10**5)),
    "lag": ("m.frm", equation("g(-1000000000)")),
    "expansion": ("m.frm", equation("dif(" * 60 + "g" + ")" * 60)),
    "moving sums": ("m.frm", equation("movsum(" * 9 + "g" + ", 99)" * 9)),
    "unknowns": ("m.frm", lambda path: path.write_text("".join(f"FRML _I y{n} = g;" for n in range(7000)))),
}


@posix
@pytest.mark.parametrize("kind", PAST_A_LIMIT)
def test_past_a_limit_the_refusal_is_cheap_and_clear(folder, kind):
    name, write = PAST_A_LIMIT[kind]
    write(folder / name)
    ran = capped(SOLVE.replace("b.csv", name if name.startswith("b.") else "b.csv") + " --end 9999")
    assert (ran.returncode, "limit of" in ran.stderr, "Traceback" in ran.stderr) == (2, True, False)


@posix
def test_a_terminal_sees_progress_and_ctrl_c_stops_cleanly(folder):
    import pty

    (folder / "r.csv").write_text("period,g\n1,0\n2,0.1\n")
    words = (
        "stochastic m.frm b.csv --start 2021 --end 2022 --show y --residuals r.csv --draws 9000000 -o out.csv"
    )
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [*PROGRAM, *words.split()],
        stderr=theirs,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(theirs)
        seen = b""
        while b"of 9000000" not in seen:
            seen += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        while b"Interrupted" not in seen:
            seen += os.read(ours, 4096)
    os.close(ours)
    assert (process.returncode, b"Traceback" in seen) == (130, False)


@pytest.mark.parametrize("words", ["--help", "solve --help", "--version"])
def test_help_imports_nothing_heavy(words):
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", *PROGRAM[1:], *words.split()], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in ran.stderr.splitlines()}
    assert (ran.returncode, imported & {"jax", "pandas", "numpy", "argparse"}) == (0, {"argparse"})
