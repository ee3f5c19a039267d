"""Tables in the shapes that agencies publish. The values are made up."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import stackedsolve as ss
from tests.support import close

NAN = np.nan
pytestmark = pytest.mark.filterwarnings("ignore::stackedsolve.StackedSolveWarning")


def read(text, name="b.csv", **options):
    Path(name).write_text(text, encoding="utf-8")
    return ss.read_bank(name, **options)


def holds(bank, first, series):
    assert (str(bank.index[0]), list(bank.columns)) == (first, list(series))
    close(bank.T, list(series.values()))


SHAPES = {
    "nested labels": (
        'Tal efter art\n\n" ";" ";" ";"2020K1";"2020K2"\n"Mænd"\n" ";"Nord"\n" ";" ";"I alt";1,5;..\n'
        '" ";"Syd"\n" ";" ";"I alt";2;3\n"Kvinder"\n" ";"Nord"\n" ";" ";"I alt";4;5\n\n"Kilde: et kontor"\n',
        "2020Q1", {"Mænd_Nord": [1.5, NAN], "Mænd_Syd": [2, 3], "Kvinder_Nord": [4, 5]},
    ),
    "nested labels, with time downwards": (
        '" "," ","BNP","M"\n"Løbende"\n" ","2020K1",1,2\n" ","2020K2",3,4\n"Faste"\n" ","2020K1",5,6\n',
        "2020Q1", {"BNP_Løbende": [1, 3], "M_Løbende": [2, 4], "BNP_Faste": [5, NAN], "M_Faste": [6, NAN]},
    ),
    "a remark in each row": ("year,remark,Value\n2020,low,1\n2021,high,2\n", "2020", {"Value": [1, 2]}),
    "four digits before the years": ("pop,year\n5400,2020\n5430,2021\n", "2020", {"pop": [5400, 5430]}),
    "long, with codes": (
        "OMRÅDE;ALDER;TID;INDHOLD\n000 Landet;1;2020;1,5\n000 Landet;2;2020;2\n000 Landet;1;2021;..\n"
        "000 Landet;2;2021;4\n",
        "2020", {"INDHOLD_1": [1.5, NAN], "INDHOLD_2": [2, 4]},
    ),
    "sdmx": (
        "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\nX:y(1.0),01/02/24 "
        "11:00:00,Q,AA,2020-Q4,1,\n"
        "X:y(1.0),01/02/24 11:00:00,Q,AA,2021-Q1,2,p\nX:y(1.0),01/02/24 11:00:00,Q,NA,2021-Q1,3,b\n",
        "2020Q4", {"AA": [1, 2], "NA": [NAN, 3]},
    ),
    "flags": ("u,geo\\TIME_PERIOD\t2021 \t2020 \nP,AA\t: c\t4.5 bp\n", "2020", {"P,AA": [4.5, NAN]}),
    "codes beside names": (
        '"Data Source","Some Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
        "Country Name,Country Code,Series Name,Series Code,2019 [YR2019],2020 [YR2020],\n"
        "Aland,ALA,Output,O.X,1,2,\nAland,ALA,Prices,P.X,..,4,\nBland,BLA,Output,O.X,5,6,\n,,,,,\nData from: "
        "us,,,,,\n",
        "2019", {"ALA_O_X": [1, 2], "ALA_P_X": [NAN, 4], "BLA_O_X": [5, 6]},
    ),
    "a column after the years": (
        "Country Code\tISO\tSubject Code\tNotes\t2020\t2021\tEstimates Start After\n"
        "512\tAAA\tNG\ta; b\t1,234.5\tn/a\t2020\n512\tAAA\tPC\t\t--\t2.5\t2021\n\nA fund, April\n",
        "2020", {"NG": [1234.5, NAN], "PC": [NAN, 2.5]},
    ),
    "rows of codes": ("sasdate,A,B\nfactors,0,1\ntransform,5,5\n3/1/2001,1,2\n6/1/2001,3,4\n", "2001Q1",
    {"A": [1, 3], "B": [2, 4]}),
    "rows about one series": (
        "Title,Output\nCDID,AB\nSource dataset ID,QN\nUnit,m\nRelease date,31-03-2021\nImportant notes,\n"
        "2019,\n2020,9\n2020 JAN,1\n2020 FEB,2\n",
        "2020-01", {"AB": [1, 2]},
    ),
    "a panel": ("id,year,y,n\n7,2020,1,2\n7,2021,3,4\n8,2020,5,6\n8,2021,7,8\n", "2020", {"y_7": [1, 3],
    "n_7": [2, 4], "y_8": [5, 7], "n_8": [6, 8]}),
    "month beside year": ("month,year,x\nNov,2020,1\nDec,2020,2\nJan,2021,3\n", "2020-11", {"x": [1, 2, 3]}),
    "an annual series named Q": ("year,Q\n2020,1\n2021,2\n", "2020", {"Q": [1, 2]}),
    "a series named date": (",date\n2020,1\n2021,2\n", "2020", {"date": [1, 2]}),
    "a count with a series of years": ("period,year\n1,2020\n2,2021\n", "0001", {"year": [2020, 2021]}),
    "values that look like years": ("name,2020,2021\na,2030,2031\nb,2031,2032\n", "2020", {"a": [2030,
    2031], "b": [2031, 2032]}),
    "short years": ("date,x\nDec-99,104\nJan-00,106\n", "1999-12", {"x": [104, 106]}),
    "colons": ("obs,x\n1990:04,2510\n1991:01,2520\n", "1990Q4", {"x": [2510, 2520]}),
}  # fmt: skip


@pytest.mark.parametrize("shape", SHAPES)
def test_a_shape_needs_no_option(folder, shape):
    text, first, series = SHAPES[shape]
    holds(read(text), first, series)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,x\n2020-21,793\n2021-22,917\n", "A2: 2020-21 is a fiscal year"),
        ("year,x\n2008-09,1\n2009-10,2\n", "A2: 2008-09 is a fiscal year"),
        ("name,2008/2009,2009/2010\nx,1,2\n", "B1: 2008/2009 is a fiscal year"),
        ("date,r\n1/2/2019,1\n1/3/2019,2\n1/4/2019,3\n1/7/2019,4\n", "A2: .*daily"),
        ("date,r\n2019-01-02,1\n2019-01-09,2\n", "A3: .*daily or weekly"),
        ("TID,r\n2019U01,1\n2019U02,2\n", "A2: .*weekly"),
        ("when,r\nweek 1,104\nweek 2,105\n", "A2, 'week 1' is no period"),
        ("date,r\n2o19,1\n2020,2\n2021,3\n", "A2: '2o19' is not a period"),
        ("POST;TID;INDHOLD\na;2.020;1,5\na;2.021;2,5\n", "no table was found"),
        ("date,r\n2019,4.5 m\n", "B2 .*not a number"),
    ],
)
@pytest.mark.parametrize("options", [{}, {"gaps": "missing", "duplicates": "first"}])
def test_what_cannot_be_read_names_its_cause_whatever_the_flags(folder, text, cause, options):
    with pytest.raises(ss.BankError, match=cause) as caught:
        read(text, **options)
    assert "--" not in str(caught.value)


def test_a_long_table_without_labels_is_not_advised_to_drop_rows(folder):
    with pytest.raises(ss.BankError, match="no column tells its series apart"):
        read("TID,INDHOLD\n2020,1\n2021,2\n2020,3\n2021,4\n")


# For each choice that the message offers, the first period and the series.
ADVICE = [
    ("t,x\n1990-4,1\n1991-1,2\n", {"frequency q": ("1990Q4", {"x": [1, 2]})}),
    (
        "t,x\n202001,1\n202002,2\n",
        {"frequency q": ("2020Q1", {"x": [1, 2]}), "frequency m": ("2020-01", {"x": [1, 2]})},
    ),
    (
        "t,x\n2020-01-01,1\n",
        {
            f"frequency {k}": (v, {"x": [1]})
            for k, v in zip("aqm", ["2020", "2020Q1", "2020-01"], strict=True)
        },
    ),
    ("t,x\n2020,1\n2022,2\n", {"gaps missing": ("2020", {"x": [1, NAN, 2]})}),
    (
        "t,x\n2020,1\n2020,2\n",
        {"duplicates first": ("2020", {"x": [1]}), "duplicates last": ("2020", {"x": [2]})},
    ),
    (
        "t,c,C\n2020,1,2\n",
        {
            "duplicates first": ("2020", {"c": [1]}),
            "duplicates last": ("2020", {"C": [2]}),
            "duplicates both": ("2020", {"c": [1], "C": [2]}),
        },
    ),
    (
        "geo,time,value\nA,2020,1\nB,2020,2\nB,2020,3\n",
        {
            "duplicates first": ("2020", {"A": [1], "B": [2]}),
            "duplicates last": ("2020", {"A": [1], "B": [3]}),
        },
    ),
    ("t;x\n2020;1.025\n", {"decimal .": ("2020", {"x": [1.025]}), "decimal ,": ("2020", {"x": [1025]})}),
    (",2020\n2021,1\n", {"layout rows": ("2020", {"2021": [1]}), "layout columns": ("2021", {"2020": [1]})}),
]


@pytest.mark.parametrize(("text", "banks"), ADVICE)
def test_every_advised_flag_gives_the_right_bank(folder, text, banks):
    with pytest.raises(ss.BankError) as caught:
        read(text)
    advised = re.findall(r'--(\w+) "?([\w.,]+)', str(caught.value))
    assert [" ".join(pair) for pair in advised] == list(banks)
    for option, value in advised:
        holds(read(text, **{option: value}), *banks[f"{option} {value}"])


def _long(bank):
    return (
        bank.rename_axis("TID").melt(ignore_index=False, var_name="post", value_name="INDHOLD").reset_index()
    )


def _with_parts(bank):
    parts = {"Q": {"quarter": bank.index.quarter}, "M": {"month": bank.index.month}}.get(
        bank.index.freqstr[0], {}
    )
    return pd.concat([pd.DataFrame({"year": bank.index.year} | parts), bank.reset_index(drop=True)], axis=1)


LAYOUTS = {
    "columns": lambda bank: bank.to_csv(),
    "rows": lambda bank: bank.T.to_csv(),
    "counter": lambda bank: bank.rename_axis("date").reset_index().to_csv(),
    "counter and rows": lambda bank: bank.T.rename_axis("item").reset_index().to_csv(),
    "long": lambda bank: _long(bank)[["post", "TID", "INDHOLD"]].to_csv(index=False, na_rep=".."),
    "long with a counter": lambda bank: _long(bank).to_csv(),
    "labels": lambda bank: pd.concat({"Unit": bank.T}).to_csv(sep="\t", na_rep=":"),
    "year and part": lambda bank: _with_parts(bank).to_csv(index=False),
    "metadata": lambda bank: "Title" + ",Same" * bank.shape[1] + "\n" + bank.rename_axis("Code").to_csv(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=40)
@given(
    data=st.data(), frequency=st.sampled_from("YQM"), year=st.integers(1950, 2090), length=st.integers(3, 7)
)
def test_a_random_bank_comes_back(folder, layout, data, frequency, year, length):
    cell = st.one_of(st.integers(0, 5), st.integers(2018, 2023), st.floats(-1e6, 1e6), st.just(NAN))
    names = data.draw(st.lists(st.sampled_from(["fY", "løn", "x_1", "tax"]), min_size=2, unique=True))
    index = pd.period_range(f"{year}-11", periods=length, freq=frequency)
    bank = pd.DataFrame(
        {name: data.draw(st.lists(cell, min_size=length, max_size=length)) for name in names},
        index,
        dtype=float,
    )
    found = read(LAYOUTS[layout](bank), decimal=".")
    pd.testing.assert_frame_equal(found, bank, check_names=False, check_exact=True)


def test_an_old_workbook_and_text_under_its_name(folder):
    book = xlwt.Workbook()
    sheet, style = book.add_sheet("data"), xlwt.easyxf(num_format_str="M/D/YY")
    sheet.write(0, 1, "løn")
    for row, month in enumerate((1, 4), 1):
        sheet.write(row, 0, pd.Timestamp(2020, month, 1).to_pydatetime(), style)
        sheet.write(row, 1, row + 0.5)
    book.save("b.xls")
    holds(ss.read_bank("b.xls"), "2020Q1", {"løn": [1.5, 2.5]})
    holds(read("name\t2020\nx\t1\n", "t.xls"), "2020", {"x": [1]})
    Path("cut.xls").write_bytes(Path("b.xls").read_bytes()[:700])
    with pytest.raises(ss.BankError, match="not a readable xls"):
        ss.read_bank("cut.xls")


def test_picking_and_renaming(command, folder):
    text = SHAPES["codes beside names"][0]
    bank = read(text, pick={"fY": "Aland*Output*", "p": "ala_p_x"})
    holds(bank, "2019", {"fY": [1, 2], "p": [NAN, 4]})
    assert bank.attrs["descriptions"]["p"] == "Aland, ALA, Prices, P.X"
    assert command("convert b.csv o.csv --pick", "y=Bland, BLA*", "--pick", "ALA_O*").status == 0
    holds(ss.read_bank("o.csv"), "2019", {"y": [5, 6], "ALA_O_X": [1, 2]})
    for pick, message in [
        ({"y": "*Output*"}, "only one of"),
        ("nothing", "no name"),
        ("a=ALA_O_X,A=BLA_O_X", "two"),
    ]:
        with pytest.raises(ss.BankError, match=message):
            read(text, pick=pick)


def test_a_date_in_a_fiscal_index():
    bank = pd.DataFrame({"y": 1.0, "g": 1.0}, pd.period_range("2020Q1", periods=8, freq="Q-MAR"))
    model, shock = ss.parse_model("FRML _I y = y(-1) + g;"), ss.Update("g", "add", 1, "2020-10-01")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        close(ss.run_scenario(model, bank, shock, "2020-04-01", "2021Q4").data["y"], [1, 1, 1, 1, 2, 3, 5, 7])
