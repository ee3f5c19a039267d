"""Scripts that Gekko 3.1.13 ran, against what it wrote."""

import csv
import shutil

import numpy as np
import pytest

from tests.cases import real_file

SCRIPTS = [
    "accounts-chain", "banks-vintages", "hooks-budget", "leads-housing", "ols-wages", "procedures-regions",
    "smec-goals", "smec-history", "smec-projection", "smec-spending", "updates-annual", "updates-quarterly",
]  # fmt: skip


def table(path):
    with open(path, encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file, delimiter=";")
    values = [[float("nan" if cell in ("", "#NAVN?") else cell) for cell in row[1:]] for row in rows]
    return header, [row[0].lower() for row in rows], np.array(values)


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_script_writes_what_gekko_did(command, folder, name):
    for file in real_file(f"../gekko/{name}/main.gcm").parent.iterdir():
        shutil.copyfile(file, folder / file.name)
    if name.startswith("smec"):
        shutil.copyfile(real_file("../gekko/smec.gbk"), "smec.gbk")
        shutil.copyfile(real_file("smec/model.frm"), "smec.frm")
    done = command("run main.gcm")
    assert done.status == 0, done.err
    (*labels, found), (*expected_labels, expected) = table("result.csv"), table("expected.csv")
    assert labels == expected_labels
    misses = ~(np.abs(found - expected) <= 1e-7 * np.maximum(1, np.abs(expected)))
    misses &= ~(np.isnan(found) & np.isnan(expected))
    assert [name for name, row in zip(labels[1], misses, strict=True) if row.any()] == []
