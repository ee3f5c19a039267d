import re

import numpy as np
import pytest

import stackedsolve as ss
from tests.cases import read_plainly
from tests.support import close

SPAN = "m.frm b.csv --start 2021 --end 2023"


@pytest.fixture(autouse=True)
def files(folder):
    (folder / "m.frm").write_text("FRML _I y = c + g;\nFRML _GJ_D c = 0.5*y;\nVARLIST;\ny\nOutput\n---\n")
    (folder / "b.csv").write_text(
        "period,Y,c,g\n" + "".join(f"{year},20,10,10\n" for year in range(2020, 2024))
    )
    (folder / "more.csv").write_text("period,G\n2021,11\n2022,\n2023,13\n")
    (folder / "goal.csv").write_text("period,y\n2021,30\n2023,40\n")


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ([], [20, 20, 20]),
        (["--update", "more.csv"], [22, 20, 26]),
        (["--update", "more.csv", "--fix", "c:2021"], [21, 20, 26]),
        (["--update", "more.csv", "--only", "y"], [21, 20, 23]),
        (["--fix", "goal.csv"], [30, 20, 40]),
        (["--goal", "goal.csv", "--means", "g"], [30, 20, 40]),
        (["--change", "g percent 10 2022.."], [20, 22, 22]),
        (["--change", "g += 1,2 2021..2022 keep"], [22, 24, 24]),
        (["--change", "g %= 100", "--change", "Jc=1 2021"], [42, 80, 160]),
    ],
)
def test_solve(command, flags, expected):
    assert command(f"solve {SPAN} -o out.csv", *flags).status == 0
    close(read_plainly("out.csv")["Y"], [20, *expected])


def test_a_saved_scenario_gives_the_same_run(command, folder):
    command(f"solve {SPAN} --change g+=1 --goal goal.csv --means Jc --save-scenario s.toml -o a.csv")
    command(f"solve {SPAN} --scenario s.toml -o b2.csv")
    assert (folder / "a.csv").read_text() == (folder / "b2.csv").read_text()
    close(read_plainly("a.csv")["JC"][1:], [4, 0, 9])


def test_compare_prints_multipliers_and_warns_only_of_the_hole(command, folder):
    ran = command(f"solve {SPAN} --update more.csv --compare --show y --plot p.svg --report r.html")
    assert "Y  10.000  0.000  30.000  Output" in ran.out
    assert ran.err.count("\n") == 1
    assert "G is missing between two values" in ran.err
    assert "more.csv" in (folder / "r.html").read_text(encoding="utf-8")
    assert "<svg" in (folder / "p.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "used"), [("", "growth"), ("--terminal const", "const"), ("--end 2022", "data")]
)
def test_the_run_says_which_terminal_condition_it_used(command, folder, flags, used):
    (folder / "m.frm").write_text("FRML _I y = 0.5*y(+1) + g;")
    assert f"terminal condition {used}" in command(f"solve {SPAN} {flags}").out
    assert command(f"solve {SPAN} {flags} --json").json["terminal"] == used


def test_project_and_growth(command, folder):
    (folder / "a.toml").write_text("[series]\ng = { growth = 10 }")
    assert command("project m.frm b.csv --assumptions a.toml --end 2025 -o out.xlsx").status == 0
    close(ss.read_bank("out.xlsx")["Y"][-2:], [22, 24.2])
    found = command(
        "growth m.frm b.csv --assumptions a.toml --end 2030 --distance --corrections -o path.csv --json"
    ).json
    close([found["series"]["Y"][key] for key in ("growth", "level")], [10, 20])
    assert found["settles"] == "2024"
    assert "held at their last value: g." in command("project m.frm b.csv --end 2025").err


def test_growth_names_what_breaks_it(command, folder):
    (folder / "a.toml").write_text("[series]\ng = { growth = 10 }\nJc = { value = 1 }")
    ran = command("growth m.frm b.csv --assumptions a.toml --json")
    assert (ran.status, list(ran.json["error"]["breaks"])) == (3, ["c"])


def test_show(command):
    command(f"solve {SPAN} --update more.csv -o new.csv")
    ran = command("show new.csv --baseline b.csv --kind difference --show y --start 2022 --json -o m.csv")
    close(list(ran.json["values"]["Y"].values()), [0, 6])
    close(read_plainly("m.csv")["Y"], [0, 6])
    assert "Output" in command("show b.csv --model m.frm").out


def test_residuals_fit_and_expost(command, folder):
    (folder / "b.csv").write_text("period,y,c,g\n2021,20,10,10\n2022,24,14,10\n2023,20,10,10\n")
    found = command(f"residuals {SPAN} --json").json
    assert (found["holding"], found["largest"]["c"]["period"], found["largest"]["c"]["residual"]) == (
        1,
        "2022",
        2,
    )
    command(f"fit {SPAN} -o fitted.csv")
    close(read_plainly("fitted.csv")["JC"], [0, 2, 0])
    command(f"expost {SPAN} -o scores.csv")
    close(read_plainly("scores.csv").loc["y", "RMSE"], 4 / np.sqrt(3))


def test_decompose(command):
    command(f"solve {SPAN} --update more.csv -o new.csv")
    parts = command(
        "decompose m.frm new.csv y --start 2021 --end 2021 --baseline b.csv --json --plot d.png"
    ).json["values"]
    close([parts[name]["2021"] for name in ("c", "g", "[total]")], [1, 1, 2])
    command("decompose m.frm b.csv y --start 2021 --end 2021 --change g+=1 --change Jc+=2 -o parts.csv")
    close(read_plainly("parts.csv"), [[2, 4, 6]])


def test_sensitivity_and_matrix(command):
    command("sensitivity m.frm b.csv y:2022 --start 2021 --end 2023 -o d.csv")
    close(read_plainly("d.csv")["G"], [0, 2, 0])
    command(f"matrix {SPAN} --outcomes c --instruments g -o d.csv")
    close(read_plainly("d.csv"), np.eye(3))


def test_a_batch_writes_what_it_solved_and_reports_the_rest(command, folder):
    (folder / "m.frm").write_text("FRML _I y = log(g);")
    ran = command(f"batch {SPAN} --change g=1 --change g=-1 -o runs --json")
    assert (ran.status, ran.json["solved"], list(ran.json["failures"])) == (3, ["g set 1"], ["g set -1"])
    assert sorted(path.name for path in (folder / "runs").iterdir()) == ["baseline.csv", "g_set_1.csv"]
    close(read_plainly("runs/g_set_1.csv")["Y"], [20, 0, 0, 0])


def test_stochastic(command):
    command(
        f"stochastic {SPAN} --show y --residuals more.csv --draws 50 --quantiles 0,1 -o q.csv --plot f.png"
    )
    close(read_plainly("q.csv")[["Y_P0", "Y_P100"]], [[18, 22]] * 3)


def test_info(command):
    found = command("info m.frm --json").json
    assert [found[key] for key in ("equations", "exogenous", "longest_lag", "simultaneous_blocks")] == [
        2,
        4,
        0,
        [2],
    ]
    assert command("info m.frm C").out.splitlines()[1:] == [
        "m.frm:2",
        "    FRML _GJ_D c = 0.5*y;",
        "Expanded:             c = (0.5*y + Jc)*(1 - Dc) + Dc*Zc",
        "Reads:                y, Jc, Dc, Zc",
        "Read by:              y",
    ]


def test_check(command):
    assert command("check m.frm")[:2] == (0, "No faults found in the syntax and the structure.\n")
    assert "their solution" in command("check m.frm b.csv").out
    ran = command("check m.frm b.csv --start 2021 --end 2030")
    assert (ran.status, "g: no value in 2024-2030" in ran.err) == (2, True)


def test_convert(command, folder):
    command("convert more.csv out.csv --output-layout rows --output-decimal ,")
    assert (folder / "out.csv").read_text() == "name;2021;2022;2023\nG;11,0;;13,0\n"
    command("convert b.csv out.parquet --model m.frm")
    assert ss.read_bank("out.parquet").attrs["descriptions"] == {"Y": "Output"}


def test_the_demo_keeps_an_earlier_plot(command, folder):
    (folder / "stackedsolve-demo.png").write_text("mine")
    found = command("demo --json").json
    assert found["values"]["Q"]["2028"] > 0.1 > abs(found["values"]["Q"]["2100"])
    assert (folder / "stackedsolve-demo.png").read_text() == "mine"
    assert (folder / found["files"][0]).read_bytes().startswith(b"\x89PNG")


def test_copying_the_demo_overwrites_nothing(command, folder):
    (folder / "bank.csv").write_text("mine")
    assert command("demo --copy .").status == 2
    assert (folder / "bank.csv").read_text() == "mine"
    assert not (folder / "economy.frm").exists()


def test_the_help_lists_every_command_under_a_task(command):
    known = re.findall(r"\w+", command("nothing").err.partition("choose from")[2])
    assert sorted(re.findall(r"^  ([a-z]+) ", command("--help").out, re.MULTILINE)) == sorted(known)
