"""Banks to and from Gekko and PCIM."""

import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import stackedsolve as ss
from tests.cases import real_file
from tests.support import close, years

NAN = np.nan


def field(number, content):
    return bytes([number << 3 | 2, len(content)]) + content


def test_a_gbk_has_the_bytes_that_gekko_needs(folder):
    bank = pd.DataFrame({"fY": [NAN, 1.5, 2.5]}, pd.period_range("2020Q1", periods=3, freq="Q"))
    bank.attrs["descriptions"] = {"fY": "Løn"}
    ss.write_bank(bank, "b.gbk")
    # The first index is there although it is 0. The year 2020 is e4 0f as a varint.
    meta = field(1, field(1, "Løn".encode()) + b"\x18\x00\x20\x01")
    data = field(1, struct.pack("<2d", 1.5, 2.5)) + field(2, b"\x08\xe4\x0f\x10\x02\x20\x01") + b"\x18\x00"
    series = meta + b"\x10\x01" + field(3, b"fY!q") + field(5, data)
    with zipfile.ZipFile("b.gbk") as archive:
        assert archive.read("databank.data") == field(1, field(1, b"fY!q") + field(2, field(1, series)))
        assert b'databankVersion="1.2"' in archive.read("DatabankInfo.xml")


def test_a_real_bank_survives_a_trip_through_gbk(folder):
    bank = ss.read_bank(real_file("../gekko/smec.gbk"))
    ss.write_bank(bank, "b.gbk")
    pd.testing.assert_frame_equal(ss.read_bank("b.gbk"), bank, check_exact=True)
    assert ss.read_bank("b.gbk").attrs == bank.attrs


@pytest.mark.parametrize("names", [["a b"], ["x!q"], ["c", "C"]])
def test_a_name_that_gekko_cannot_hold_is_refused(folder, names):
    with pytest.raises(ss.BankError, match="Rename"):
        ss.write_bank(pd.DataFrame(1.0, [1, 2], names), "b.gbk")
    assert not list(folder.iterdir())


def test_csv_for_gekko_has_semicolons_and_points(command, folder):
    (folder / "b.csv").write_text("period,fY\n2020M01,1234.5\n2020M02,-2.25\n")
    assert command("convert b.csv g.csv --output-layout gekko").status == 0
    assert (folder / "g.csv").read_text() == ";2020m1;2020m2\nfY;1234.5;-2.25\n"
    assert "12345" in command("convert b.csv d.csv --output-layout rows --output-decimal ,").err
    assert command("convert b.csv e.csv --output-layout gekko --output-decimal ,").status == 2


def test_gekkos_csv_with_three_decimals(folder):
    (folder / "g.csv").write_text(";2020;2021;2022\nkx;1.025;1.125;2\n")
    with pytest.warns(ss.StackedSolveWarning, match="read as decimal marks"):
        close(ss.read_bank("g.csv")["kx"], [1.025, 1.125, 2])
    close(ss.read_bank("g.csv", decimal=",")["kx"], [1025, 1125, 2])


def test_gekkos_marks_for_missing(folder):
    (folder / "g.prn").write_text('name 2020 2021\nlate "" 2\n')
    close(ss.read_bank("g.prn")["late"], [NAN, 2])
    book = openpyxl.Workbook()
    book.active.append([None, 2020, 2021, 2022])
    book.active.append(["x", 1, "==na()", 3])
    book.save("g.xlsx")
    close(ss.read_bank("g.xlsx")["x"], [1, NAN, 3])


def bnk(version=4.0, width=16):
    names, count = ["FY", "", "LØN"], 40
    head = struct.pack("<fhh12shh8x80s8s5s2h", version, count, 2, b"ADAM", 1, 2, b"", b"", b"", 2020, 2021)
    table = np.zeros((3, count), "<f4")
    table[1:, :3] = [[1.5, 9, 3], [2.5, 9, 4]]
    listed = b"".join(name.encode("cp1252").ljust(width) for name in names).ljust(width * count, b"\0")
    return head.ljust(4 * count, b"\0") + listed + table.tobytes()


@pytest.mark.parametrize(("version", "width"), [(4.0, 16), (3.1, 8)])
def test_a_pcim_bank(folder, version, width):
    (folder / "b.bnk").write_bytes(bnk(version, width))
    found = ss.read_bank("b.bnk")
    assert (list(found.columns), str(found.index[0])) == (["FY", "LØN"], "2020")
    close(found, years(2020, 2021, a=[1.5, 2.5], b=[3, 4]))


@pytest.mark.parametrize("length", [0, 100, 130, 900])
def test_a_cut_pcim_bank_is_refused(folder, length):
    (folder / "b.bnk").write_bytes(bnk()[:length])
    with pytest.raises(ss.BankError, match="damaged"):
        ss.read_bank("b.bnk")
