import contextlib
import gzip
import json
import struct
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stackedsolve as ss
from tests.cases import real_file
from tests.support import close

VALUES = st.floats(allow_infinity=False).filter(lambda value: value != 1e15)
NAMES = st.text("abæØ_1=+'\",;", min_size=1, max_size=5).filter(lambda name: name[0] != "1")
TSD = """\
FY              Output
                                01/31/2400002020010120250101A  0
 1.00000000E+02-2.50000000E+00 1.00000000E+15 1.03000000E+02 1.04000000E+02
 1.05000000E+02
"""


@st.composite
def banks(draw):
    names, periods = (
        draw(st.lists(NAMES, min_size=1, max_size=3, unique_by=str.upper)),
        draw(st.integers(1, 5)),
    )
    index = pd.period_range("1999-12", periods=periods, freq=draw(st.sampled_from("YQM")), name="period")
    return pd.DataFrame(
        {name: draw(st.lists(VALUES, min_size=periods, max_size=periods)) for name in names}, index
    )


def sample():
    bank = pd.DataFrame(
        {"fY": [1 / 3, np.nan], "løn": [-2e-9, 7.0]}, pd.period_range("2020Q4", periods=2, freq="Q")
    )
    bank.attrs["descriptions"] = {"løn": "=Løn, før skat"}
    return bank.rename_axis("period")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("b.csv", {}), ("b.csv.gz", {"layout": "rows"}), ("b.csv", {"decimal": ","}), ("b.prn", {}),
        ("b.prn", {"layout": "rows"}), ("b.xlsx", {}), ("b.xlsx", {"layout": "rows"}), ("b.parquet", {}),
    ],
)  # fmt: skip
@settings(max_examples=60)
@given(bank=banks())
def test_a_round_trip_loses_nothing(folder, name, options, bank):
    ss.write_bank(bank, name, **options)
    pd.testing.assert_frame_equal(ss.read_bank(name), bank, check_exact=True)


@pytest.mark.parametrize("name", ["b.xlsx", "b.parquet", "b.tsd"])
def test_descriptions_survive(folder, name):
    ss.write_bank(sample(), name)
    found = ss.read_bank(name)
    pd.testing.assert_frame_equal(found, sample(), rtol=1e-8, atol=0)
    assert found.attrs["descriptions"] == {"løn": "=Løn, før skat"}


def test_other_programs_read_what_is_written(folder):
    bank = sample().rename(columns={"fY": "=1+1"})
    for name in ("b.csv", "b.xlsx", "b.parquet"):
        ss.write_bank(bank, name)
    text = "\ufeffperiod,'=1+1,løn\n2020Q4,0.3333333333333333,-2e-09\n2021Q1,,7.0\n"
    assert (folder / "b.csv").read_text(encoding="utf-8") == text
    close(pd.read_parquet("b.parquet")["løn"], [-2e-9, 7])
    assert all(
        cell.data_type != "f" for sheet in openpyxl.load_workbook("b.xlsx") for row in sheet for cell in row
    )


@pytest.mark.parametrize("index", [sample().index, sample().index.to_timestamp(), pd.Index([2020, 2021])])
def test_parquet_as_pandas_writes_it(folder, index):
    sample().set_axis(index).to_parquet("b.parquet")
    close(ss.read_bank("b.parquet"), sample())


def test_tsd_is_sliced_by_column(folder):
    (folder / "b.tsd").write_text(TSD)
    found = ss.read_bank("b.tsd")
    close(found.loc["2020":"2025", "FY"], [100, -2.5, np.nan, 103, 104, 105])
    assert found.attrs["descriptions"] == {"FY": "Output"}


def test_a_blank_inside_a_tsd_year_is_an_error(folder):
    (folder / "b.tsd").write_text(TSD.replace("2020", "2 20"))
    with pytest.raises(ss.BankError, match="line 1: expected a series name, then a line with its periods"):
        ss.read_bank("b.tsd")


def field(number, value):
    """Protobuf by hand, for short fields."""
    if isinstance(value, bytes):
        return bytes([number << 3 | 2, len(value)]) + value
    return bytes([number << 3, *([value & 127 | 128, value >> 7] if value > 127 else [value])])


DOUBLES = struct.pack("<3d", np.nan, 1.5, 2.5)
OLD_SERIES = b"".join(map(field, range(2, 9), [1, b"fy%q", DOUBLES, 2020, 3, 2, b"Output"]))
DATA = field(1, DOUBLES) + field(2, field(1, 2020) + field(2, 3)) + field(3, 2)
SERIES = field(1, field(1, b"Output")) + field(2, 1) + field(5, DATA)
GBK = {
    "1.0": f"{'fy':16}Output\n{'':40}00002020020120200301Q  0\n{1.5:21.14E}{2.5:21.14E}\n",
    "1.1": field(1, field(1, b"fy%q") + field(2, OLD_SERIES)),
    "1.2": field(1, field(1, b"fy!q") + field(2, field(1, SERIES))),
}


def write_gbk(version, content=None):
    with zipfile.ZipFile("b.gbk", "w") as archive:
        archive.writestr("DatabankInfo.xml", f'<DatabankInfo databankVersion="{version}"/>')
        archive.writestr("databank.tsd" if version == "1.0" else "databank.data", content or GBK[version])


@pytest.mark.parametrize("version", GBK)
def test_each_gbk_version(folder, version):
    write_gbk(version)
    found = ss.read_bank("b.gbk")
    assert found["fy"].rename(str).to_dict() == {"2020Q2": 1.5, "2020Q3": 2.5}
    assert found.attrs["descriptions"] == {"fy": "Output"}


def test_gekkos_own_gbk():
    path, expected = (
        real_file("../banks/demo.gbk"),
        pd.read_csv(real_file("../banks/demo-gbk.csv"), dtype=str),
    )
    with pytest.raises(ss.BankError, match="--frequency a or --frequency q or --frequency m"):
        ss.read_bank(path)
    banks_by_frequency = {letter: ss.read_bank(path, frequency=letter) for letter in "aqm"}
    assert sum(bank.count().sum() for bank in banks_by_frequency.values()) == len(expected) == 144
    for name, frequency, period, value in expected.itertuples(index=False):
        assert banks_by_frequency[frequency.lower()].loc[period.upper().replace("M", "-"), name] == float(
            value
        )


def pcim():
    data = json.dumps({"Y": {"2020": 1.5, "2021": None}, "G": {"2020": 1, "2021": 2}})
    return json.dumps(
        {"frml": "FRML <> Y = Y(-1) + G $", "lastdf": data, "var_description": {"Y": "Output"}}
    ).encode()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_pcim_holds_a_model_and_a_bank(folder, pack):
    (folder / "m.pcim").write_bytes(pack(pcim()))
    found = ss.load_model("m.pcim").solve(ss.read_bank("m.pcim"), 2021, 2021).data
    assert (found["Y"].tolist(), found.attrs["descriptions"]) == ([1.5, 3.5], {"Y": "Output"})


@pytest.mark.filterwarnings("ignore::stackedsolve.StackedSolveWarning")
@pytest.mark.parametrize("suffix", ["csv", "prn", "tsd", "xlsx", "parquet", "pcim", "gbk"])
@settings(max_examples=80)
@given(
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 3), st.binary(max_size=3)), min_size=1, max_size=3
    )
)
def test_a_damaged_file_gives_a_bank_or_a_bank_error(folder, suffix, edits):
    path = folder / f"b.{suffix}"
    if suffix not in ("pcim", "gbk"):
        ss.write_bank(sample(), path)
    content = pcim() if suffix == "pcim" else GBK["1.2"] if suffix == "gbk" else path.read_bytes()
    for share, removed, added in edits:
        at = int(share * len(content))
        content = content[:at] + added + content[at + removed :]
    write_gbk("1.2", content) if suffix == "gbk" else path.write_bytes(content)
    with contextlib.suppress(ss.BankError):
        assert isinstance(ss.read_bank(path).index, pd.PeriodIndex)


@pytest.mark.parametrize("as_column", [False, True])
def test_periods_that_pandas_wrote_to_parquet_read_right_in_another_process(folder, as_column):
    for frequency in "YQM":
        frame = pd.DataFrame({"g": [1.0, 2]}, pd.period_range("2020", periods=2, freq=frequency))
        (frame.reset_index() if as_column else frame).to_parquet(f"{frequency}.parquet")
    script = "import stackedsolve as ss; print(*(ss.read_bank(f + '.parquet').index[1] for f in 'YQM'))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == [
        "2021",
        "2020Q2",
        "2020-02",
    ]
