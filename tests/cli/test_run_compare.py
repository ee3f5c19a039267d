"""From a script or a Dynare file straight to its multipliers."""

import numpy as np
import pytest

from tests.support import close

MODEL = """var y; varexo g; parameters a; a = 0.5;
model; y = a*y(-1) + g; end;
"""
SOLVE = "perfect_foresight_setup(periods=4); perfect_foresight_solver;"
DECAY = 0.5 ** np.arange(4)


def differences(command, file):
    ran = command(f"run {file} --compare --kind difference --show y --json --plot y.svg --report y.html")
    assert ran.status == 0, ran.err
    return list(ran.json["values"]["y"].values())


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("initval; g = 1; end; steady; shocks; var g; periods 1; values 2; end;", DECAY),
        ("initval; g = 1; end; steady; endval; g = 2; end; steady;", DECAY.cumsum()),
        # The steady state is computed, whether or not the file does so.
        ("initval; g = 1; y = 4; end;", DECAY),
        ("initval; g = 1; end; steady; histval; y(0) = 4; end;", DECAY),
        ("initval; g = 1; end; steady; endval; g = 1; end;\na = 0;\nsteady;", [-1] * 4),
    ],
)
def test_a_mod_file_against_its_steady_state_before_the_shocks(command, folder, statements, expected):
    (folder / "m.mod").write_text(f"{MODEL}{statements}\n{SOLVE}")
    close(differences(command, "m.mod"), expected)


def test_paths_from_a_file_have_no_such_baseline(command, folder):
    (folder / "start.csv").write_text("y,g\n" + "2,1\n" * 6)
    (folder / "m.mod").write_text(f"{MODEL}initval_file(datafile='start.csv');\n{SOLVE}")
    ran = command("run m.mod --compare -o out.csv")
    assert (ran.status, "m.mod:3: the paths come from a file" in ran.err) == (2, True)
    assert not (folder / "out.csv").exists()


def test_nor_has_a_model_with_a_trend(command, folder):
    model = "var y; varexo g; model; [static] y = 0; [dynamic] y = y(-1) + 1 + g; end; steady;"
    (folder / "m.mod").write_text(f"{model}\n{SOLVE}")
    ran = command("run m.mod --compare")
    assert (ran.status, "does not stay in its steady state, by the equations for y" in ran.err) == (2, True)


def test_a_model_of_deviations_has_no_percent(command, folder):
    (folder / "m.mod").write_text(
        f"{MODEL}initval; y = 0.3; end; steady; shocks; var g; periods 1; values 1; end;\n{SOLVE}"
    )
    assert "See --kind difference." in command("run m.mod --compare --show y").err


def test_a_script_against_its_ref(command, folder):
    (folder / "m.frm").write_text("FRML _I y = 0.5*y(-1) + g;")
    script = "model m; time 2020 2024; y = 2; g = 1; time 2021 2024; sim; {} g[2021] = 2; sim;"
    (folder / "s.gcm").write_text(script.format(""))
    assert "Put clone; before its shock." in command("run s.gcm --compare").err
    (folder / "s.gcm").write_text(script.format("clone;"))
    close(differences(command, "s.gcm"), DECAY)
