"""The same idea has the same flag everywhere, and a released spelling keeps working."""

import re

import pytest

from stackedsolve.cli.arguments import build_parser
from tests.cases import read_plainly
from tests.support import close

SPAN = "m.frm b.csv --start 2021 --end 2022"
READING = "--update --layout --decimal --frequency --sheet --duplicates --gaps"
WRITING = "-o --output --output-layout --output-decimal"
# As in the first release.
RELEASED = {
    "demo": "--json --copy --plot",
    "solve": f"{READING} {WRITING} --json --dialect --only --start --end --terminal --change "
    "--scenario --fix --goal --means --save-scenario --static --missing --compare --show "
    "--kind --periods --plot --report",
    "project": f"{READING} {WRITING} --json --dialect --only --assumptions --start --end --terminal "
    "--missing --show --kind --periods --plot --report",
    "growth": f"{READING} {WRITING} --json --dialect --only --assumptions --start --end --show "
    "--corrections --distance",
    "batch": f"{READING} {WRITING} --json --dialect --only --start --end --terminal --change "
    "--scenario --workers --dask --show --kind",
    "stochastic": f"{READING} {WRITING} --json --dialect --only --start --end --terminal --show "
    "--residuals --draws --seed --quantiles --shocks-until --workers --dask --plot",
    "show": f"{READING} {WRITING} --json --baseline --start --end --model --show --kind --periods "
    "--plot --report",
    "residuals": f"{READING} {WRITING} --json --dialect --only --start --end",
    "fit": f"{READING} {WRITING} --json --dialect --only --start --end --equations --pattern",
    "expost": f"{READING} --json --dialect --only --start --end -o --output --show --static "
    "--zero-add-factors",
    "decompose": f"{READING} --json --dialect --only --start --end --terminal --change --scenario "
    "--baseline -o --output --plot",
    "sensitivity": f"{READING} {WRITING} --json --dialect --only --start --end --terminal --show",
    "matrix": f"{READING} --json --dialect --only --start --end --terminal -o --output --outcomes "
    "--instruments",
    "info": "--json --dialect --only",
    "check": f"{READING} --json --dialect --only --start --end --terminal",
    "convert": f"{READING} --json --output-layout --output-decimal --model",
}
COMMANDS = build_parser().commands


@pytest.fixture(autouse=True)
def files(folder):
    (folder / "m.frm").write_text("FRML _I y = c + g + x;\nFRML _GJ_ c = 0.5*y;")
    (folder / "b.csv").write_text("period,y,c,g,x\n2020,20,10,10,0\n2021,20,10,10,0\n2022,20,10,10,0\n")
    (folder / "holes.csv").write_text("period,y,c,g,x\n2020,20,10,10,0\n2021,20,10,10,\n2022,20,10,10,\n")
    (folder / "other.csv").write_text("period,y\n2020,1\n2021,11\n2022,11\n")


@pytest.mark.parametrize("name", RELEASED)
def test_every_released_flag_is_still_there(name):
    assert set(RELEASED[name].split()) <= set(COMMANDS[name].flags)


@pytest.mark.parametrize(
    ("flag", "companions"),
    [
        ("--kind", "--show --periods --annual --years --plot --report"),
        ("--dialect", "--coefficients --expectations"),
        ("--model", "--dialect"),
        ("--change", "--scenario --terminal --missing"),
        ("--workers", "--dask"),
        ("--restrict", "--constraint --bounds"),
        ("--output", "-o"),
    ],
)
def test_flags_of_one_idea_stand_together(flag, companions):
    having = [command for command in COMMANDS.values() if flag in command.flags]
    assert len(having) > 1
    for command in having:
        assert set(companions.split()) <= set(command.flags), command.name


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_usage_is_one_line_and_its_help_has_every_flag(command, name):
    usage, _, rest = command(f"{name} --help").out.partition("\n\n")
    assert re.fullmatch(rf"usage: stackedsolve {name} .*\[options\]", usage)
    assert set(COMMANDS[name].flags) <= set(re.findall(r"-[\w-]+", rest))


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        (f"solve {SPAN} --shw y", "Did you mean --show?"),
        (f"solve {SPAN} --draws 5", "--draws is a flag of stochastic."),
        (f"solve {SPAN} --change g += 1", "Put quotes around a value that has blanks."),
        ("convert b.csv", "name one file to write"),
        ("convert b.csv one.csv -o two.csv", "name one file to write"),
        (f"solve {SPAN} --show y --kind percent", "Give --compare or --baseline."),
        (f"solve {SPAN} --show y --years", "Give --compare or --baseline."),
        ("show b.csv --kind difference", "Give --baseline."),
        (f"solve {SPAN} --compare --baseline b.csv", "not both"),
    ],
)
def test_a_mistake_gets_a_short_answer_that_says_what_to_do(command, words, hint):
    ran = command(words)
    assert (ran.status, ran.out) == (2, "")
    assert hint in ran.err
    assert ran.err.count("\n") <= 2


@pytest.mark.parametrize("words", ["b.csv out.csv", "b.csv -o out.csv", "b.csv --decimal . out.csv"])
def test_convert_takes_its_output_either_way(command, words):
    assert command(f"convert {words}").status == 0
    close(read_plainly("out.csv")["G"], [10, 10, 10])


@pytest.mark.parametrize("name", ["solve", "project", "batch"])
def test_any_bank_can_be_the_baseline(command, name):
    found = command(f"{name} {SPAN} --change g+=1 --baseline other.csv --show y --json").json["values"]
    close(list(found.get("g add 1", found)["y"].values()), [100, 100])


@pytest.mark.parametrize("shock", ["--change g+=1", "--update more.csv"])
def test_a_projection_is_compared_with_the_one_without_its_changes(command, folder, shock):
    (folder / "more.csv").write_text("period,g\n2022,11\n")
    found = command(f"project m.frm b.csv --start 2022 --end 2024 {shock} --compare --show y --json").json
    close(list(found["values"]["y"].values()), [10, 10, 10])


@pytest.mark.parametrize(
    ("words", "field", "expected"),
    [
        ("batch --change x+=1 --kind difference --show y", ["values", "x add 1", "y"], [2, 2]),
        ("decompose y --change x+=1 --change g+=2", ["values", "x add 1"], [2, 2]),
        ("sensitivity y:2022 --show x", ["values", "x"], [0, 2]),
        ("matrix --outcomes y:2022 --instruments x", ["matrix", "y 2022"], [0, 2]),
        ("stochastic --show y --residuals e.csv --draws 40 --quantiles 1", ["values", "y_p100"], [22, 22]),
    ],
)
def test_missing_values_can_count_as_zero_in_every_experiment(command, folder, words, field, expected):
    (folder / "e.csv").write_text("period,x\n2001,1\n2002,-1\n")
    name, _, rest = words.partition(" ")
    line = f"{name} m.frm holes.csv {rest} --start 2021 --end 2022 --json"
    assert "x: no value in 2021-2022" in command(line).err
    ran = command(line, "--missing", "zero")
    found = ran.json
    for key in field:
        found = found[key]
    close(list(found.values()), expected)
    assert "Missing values count as 0 in x." in ran.err


def test_a_percent_of_zero_is_explained(command):
    ran = command(f"solve {SPAN} --change x+=1 --compare --show y,x")
    assert "There is no percent for x, whose baseline is 0" in ran.err


def test_residuals_of_chosen_series(command, folder):
    (folder / "b.csv").write_text("period,y,c,g,x\n2021,20,10,10,0\n2022,20,13,7,0\n")
    close(list(command(f"residuals {SPAN} --show c --json").json["values"]["c"].values()), [0, 3])
