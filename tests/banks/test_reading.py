import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import stackedsolve as ss

CLEAN = "period,fY,løn\n2020Q1,1234.5,-0.25\n2020Q2,,1e-07\n2020Q3,3,4\n"
DANISH = "Periode;fY;løn\r\n2020K1;1.234,5;-0,25\r\n2020K2;#I/T;1E-07\r\n2020K3;3;4\r\n"
EXPECTED = pd.DataFrame(
    {"fY": [1234.5, np.nan, 3], "løn": [-0.25, 1e-7, 4]},
    pd.period_range("2020Q1", periods=3, freq="Q", name="period"),
)


@pytest.fixture
def read(folder):
    def run(content, name="bank.csv", **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return ss.read_bank(name, **options)

    return run


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("text", [CLEAN, DANISH])
def test_encodings(read, text, encoding):
    pd.testing.assert_frame_equal(read(text.encode(encoding)), EXPECTED)


@pytest.mark.parametrize(
    "text",
    [
        "Nationalregnskab;;\r\n;;\r\n" + DANISH + ";;\r\n\r\n",
        "sep=;\n" + DANISH,
        "A title, with a comma\n\n" + CLEAN.replace("\n", "\n\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , ").replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n").replace("Q", "q").replace("-0", "\u22120"),
        CLEAN.replace("1234.5", '"1,234.5"').replace(",,", ",=NA(),"),
        "// Gekko\n;2020q1;2020q2;2020q3\nfY;1234.5;M;3\nløn;-0.25;1e-7;4\n",
        "name,202001,202002,202003,202004,202101\nfY,1234.5,1e15,3,,\nløn,-0.25,1e-7,4,,\n",
        "dato;fY;løn\n01-07-2020;3;4\n01-04-2020;;0,0000001\n01-01-2020;1234,5;-0,25\n",
        "date,fY,løn\n3/31/2020,1234.5,-0.25\n6/30/2020,NA,1e-7\n9/30/2020,3,4\n",
        "date,fY,løn\n43831,1234.5,-0.25\n43922,,1e-7\n44013,3,4\n",
        'date,fY,løn\n1 January 2020,1234.5,-0.25\n"Apr 1, 2020",,1e-7\n1. juli 2020,3,4\n',
        "2020Q3,2020Q2,2020Q1,name\n3,,1234.5,fY\n4,1e-7,-0.25,løn\n",
        CLEAN.encode() + "// ændret i Notesblok".encode("cp1252"),
        "date  fY løn\n2020q1 1234.5 -0.25\n2020q2 1.0e+15 1e-7\n2020q3 3 4\n",
    ],
)
def test_files_as_people_save_them(read, text):
    pd.testing.assert_frame_equal(read(text).iloc[:3], EXPECTED)


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        (
            "år;x\n2020;1.234\n",
            r"cell B2 \(x in 2020\): 1.234 is either.*--decimal",
            {"decimal": ","},
            [1234],
        ),
        ("år;x\n2020;1.234\n", "--decimal", {"decimal": "."}, [1.234]),
        ("year,x,X\n2020,1,2\n", "cell C1: X is repeated.*--duplicates", {"duplicates": "last"}, [2]),
        ("year,x\n2020,1\n2020,2\n", "cell A3: 2020 is repeated", {"duplicates": "first"}, [1]),
        ("year,x\n2020,1\n2022,2\n", "cell A3: .*2020 to 2022.*--gaps", {"gaps": "missing"}, [1, np.nan, 2]),
        (",2020,2021\n1,5,6\n", "--layout", {"layout": "rows"}, [5, 6]),
        ("date,x\n202001,1\n202002,2\n", "quarter or a month.*--frequency", {"frequency": "m"}, [1, 2]),
    ],
)
def test_an_ambiguity_names_the_cell_and_the_option_that_settles_it(read, text, message, options, expected):
    with pytest.raises(ss.BankError, match=message):
        read(text)
    np.testing.assert_array_equal(read(text, **options).iloc[:, 0], expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no table was found"),
        ("year,x\n2020,?\n", r"cell B2 \(x in 2020\): '.' is not a number"),
        ("year,x\n2020,5%\n", "'5%' is not a number"),
        ("year,x\n2020,1,5\n", "cell C2: this value has no heading"),
        ("year;x\n2020;1,5\n2021;2.5\n", "different decimal marks"),
        ("year,x\n2020,1\n2021Q1,2\n", "2021Q1 is not annual"),
        ("year,x\n2020,1\nTotal,1\n", "'Total' is not a period"),
        (b"PK\x03\x04\0\0", "not a text file"),
    ],
)
def test_faults_name_their_place(read, content, message):
    with pytest.raises(ss.BankError, match=f"bank.csv.*{message}"):
        read(content)


def test_a_column_of_text_is_descriptions_or_is_skipped_aloud(read):
    found = read("navn;beskrivelse;2020\na\u030ar;Året;1\n")
    assert (found.to_dict("list"), found.attrs["descriptions"]) == ({"år": [1]}, {"år": "Året"})
    with pytest.warns(ss.StackedSolveWarning, match="cell C1: the column 'Remarks' holds text"):
        assert read("year,x,Remarks\n2020,1,checked\n2021,2,\n").to_dict("list") == {"x": [1, 2]}
    with pytest.raises(ss.BankError, match="'later' is not a number"):
        read("year,x,y\n2020,1,later\n2021,2,3\n")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("bank.xlsx")
    return "bank.xlsx"


DATES = [datetime.datetime(2020, month, 1) for month in (1, 4, 7)]


@pytest.mark.parametrize(
    "rows",
    [
        [[None, "2020q1", "2020q2", "2020q3"], ["fY", 1234.5, "=NA()", 3], ["løn", -0.25, 1e-7, 4]],
        [
            ["Title"],
            [],
            ["Dato", "fY", "løn"],
            [DATES[0], 1234.5, -0.25],
            [DATES[1], "#I/T", 1e-7],
            [DATES[2], 3, 4],
        ],
        [
            [],
            [None, None, *DATES],
            [None, " fY ", "1234,5", None, 3],
            [],
            [None, "løn", "\u22120,25", 1e-7, "4"],
        ],
    ],
)
def test_workbooks(folder, rows):
    pd.testing.assert_frame_equal(ss.read_bank(workbook(cover=[["Read me"]], data=rows)), EXPECTED)


def test_two_sheets_of_data_need_a_choice(folder):
    path = workbook(old=[["år", "x"], [2020, 1], [2021, 1]], new=[["år", "x"], [2020, 2], [2021, 2]])
    with pytest.raises(ss.BankError, match="--sheet old or --sheet new"):
        ss.read_bank(path)
    assert ss.read_bank(path, sheet="NEW")["x"].tolist() == [2, 2]


def test_a_formula_without_a_stored_result_is_not_taken_for_missing(folder):
    with pytest.raises(ss.BankError, match=r"cell B2.*no stored result"):
        ss.read_bank(workbook(data=[["år", "x"], [2020, "=1+1"]]))


def test_a_row_of_totals_is_not_taken_for_a_gap(folder):
    (folder / "b.csv").write_text("year,x\n2019,1\n2020,2\n2021,3\n2022,4\n8082,10\n")
    with pytest.raises(ss.BankError, match=r"cell A6: 8082 lies centuries after .* total") as raised:
        ss.read_bank("b.csv")
    assert "--gaps" not in str(raised.value)
