"""Nothing is lost in silence: no input file, no flag, no warning and no result."""

import subprocess
import sys

import pytest

import stackedsolve as ss
from tests.support import close

FILES = {
    "m.frm": "FRML _I y = 2*g; FRML _I z = h;",
    "b.csv": "period,y,z,g,h,spare\n2020,2,1,1,1,0\n2021,2,1,1,1,0\n2022,2,1,1,1,0\n",
    "baseline.csv": "period,g,h\n2021,1,1\n2022,1,1\n",
    "oil.csv": "period,g\n2021,5\n",
    "oil.toml": '[[update]]\nseries = "g"\nadd = 1\n',
    "one.csv": "period,y\n2021,4\n",
    "two.csv": "period,y\n2022,6\n",
    "three.csv": "period,z\n2022,7\n",
}
HORIZON = "--start 2021 --end 2022"


@pytest.fixture(autouse=True)
def inputs_stay(folder):
    for name, text in FILES.items():
        (folder / name).write_text(text)
    yield
    assert {name: (folder / name).read_text() for name in FILES} == FILES


@pytest.mark.parametrize(
    "inputs", ["baseline.csv", "b.csv --update oil.csv", "b.csv --update ./baseline.csv"]
)
def test_a_batch_replaces_none_of_its_inputs(command, folder, inputs):
    ran = command(f"batch m.frm {inputs} {HORIZON} --scenario oil.toml -o", folder)
    assert (ran.status, "which is an input. Give -o another folder" in ran.err) == (2, True)


def test_repeated_lists_add_up(command):
    goals = "--goal one.csv --goal two.csv --goal three.csv --means g --means h"
    ran = command(f"solve m.frm b.csv {HORIZON} {goals} --only y --only z --show g --show h --json")
    assert ran.json["values"] == {"g": {"2021": 2, "2022": 3}, "h": {"2021": 1, "2022": 7}}
    assert ran.json["warnings"] == []


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"solve m.frm b.csv {HORIZON} --end 2021", "--end is given more than once"),
        (f"solve m.frm b.csv {HORIZON} --kind growth", "--kind has no effect without --show or --plot"),
        (f"solve m.frm b.csv {HORIZON} --output-layout rows", "has no effect without --output"),
        (f"solve m.frm b.csv {HORIZON} -o out.xlsx --output-decimal ,", "only csv has a decimal mark"),
        (f"solve m.frm b.csv {HORIZON} --update one.csv", "one.csv has no effect on the solution"),
        (f"decompose m.frm b.csv y {HORIZON} --terminal const", "without --change or --scenario"),
        (f"batch m.frm b.csv {HORIZON} --change spare+=1 --workers 2", "does not read spare"),
        ("check m.frm --start 2021", "--start has no effect without a bank"),
    ],
)
def test_what_has_no_effect_is_said(command, words, message):
    ran = command(words + " --json")
    assert ran.status == 0
    assert message in "\n".join(ran.json["warnings"])


def test_an_update_file_can_supply_the_values_of_a_fix(command):
    found = command(f"solve m.frm b.csv {HORIZON} --update one.csv --fix y:2021 --show y --json").json
    assert (found["values"]["y"], found["warnings"]) == ({"2021": 4, "2022": 2}, [])


@pytest.mark.parametrize("closed", ["stdout", "stderr"])
def test_a_closed_pipe_loses_no_file(folder, closed):
    words = f"solve m.frm b.csv {HORIZON} --change g+=1 --change spare+=1 --show y -o out.csv".split()
    process = subprocess.Popen(
        [sys.executable, "-u", "-m", "stackedsolve", *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )
    getattr(process, closed).close()
    said = (process.stdout if closed == "stderr" else process.stderr).read()
    assert process.wait() == 141, said
    close(ss.read_bank(folder / "out.csv")["y"], [2, 4, 4])
