import datetime
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from kfutils.datasets import read_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
nan = np.nan
CLEAN = "date,höhe,count\n2024-01-05,1.5,1200\n2024-01-13,-2.25,3\n2024-02-01,,15000\n"
DATES = [datetime.datetime(2024, *day) for day in ((1, 5), (1, 13), (2, 1))]
EXPECTED = pd.DataFrame({"date": DATES, "höhe": [1.5, -2.25, nan], "count": [1200, 3, 15000]})
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


def dated(spelling):
    text = CLEAN
    for date in DATES:
        text = text.replace(f"{date:%Y-%m-%d}", date.strftime(spelling))
    return text


def assert_clean(table):
    assert_frame_equal(table, EXPECTED, check_dtype=False)
    assert [dtype.kind for dtype in table.dtypes] == ["M", "f", "i"]


VARIANTS = {
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{repr(end): CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n")},
    **{repr(sep): CLEAN.replace(",", sep) for sep in (",", "\t", ";", "|", ", ")},
    **{gap: CLEAN.replace(",,", f",{gap},") for gap in ("NA", "n/a", "-", "#DIV/0!", "null")},
    **{form: dated(form) for form in ("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d", "%d %b %Y")},
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1200", "1.200").replace("15000", "15.000"),
    "thousands spaces": GERMAN.replace("15000", "15\xa0000"),
    "thousands commas": CLEAN.replace("1200", '"1,200"'),
    "minus sign": CLEAN.replace("-2.25", "−2.25"),
    "brackets": CLEAN.replace("-2.25", "(2.25)"),
    "title": "Flight log,,\n,,\n" + CLEAN,
    "metadata": "# Source: a; b\nDevice,Phone\nRate,100\n" + CLEAN,
    "declared separator": "sep=;\n" + GERMAN,
    "trailing separators": CLEAN.replace("\n", ",\n") + ",,,\n\n",
    "spacer": CLEAN.replace("1200\n", "1200\n,,\n"),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_reads_like_the_clean_file(read, name):
    assert_clean(read(VARIANTS[name]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "cp1252.*encoding="),
        (CLEAN + "Total,-0.75,16203\n", "Line 5.*summary"),
        (CLEAN.replace("count\n", "count\n,m,1/s\n"), "1/s.*left out"),
        (CLEAN + "\nSource: our own log\n", "line 6.*footnote"),
        ("When,Height,Other\n" + CLEAN, "When.*left out"),
    ],
)
def test_a_guess_is_announced(read, content, message):
    with pytest.warns(UserWarning, match=message):
        assert_clean(read(content))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Температура воздуха", "cp1251"), ("Größe in °C", "cp1252"), ("気温のデータ", "cp932")],
)
def test_code_pages(read, name, encoding):
    content = f"t,{name}\n1,2.5\n".encode(encoding)
    with pytest.warns(UserWarning, match="encoding="):
        assert read(content).columns[1] == name
    assert read(content, encoding=encoding).columns[1] == name


@pytest.mark.parametrize(
    ("content", "option", "value", "expected"),
    [
        ("1,5\n2,25\n", "sep", ",", [1, 2]),
        ("1,5\n2,25\n", "decimal", ",", [1.5, 2.25]),
        ("100 200\n101 205\n", "sep", " ", [100, 101]),
        ("a;b\n1.200;1\n", "decimal", ",", [1200]),
        ('a,b\n"1,200",1\n', "decimal", ",", [1.2]),
        ("a\n01/02/2024\n", "dayfirst", True, [datetime.datetime(2024, 2, 1)]),
        ("a\n01/02/2024\n", "dayfirst", False, [datetime.datetime(2024, 1, 2)]),
        ("a\n1\nERR\n3\n", "missing", ["ERR"], [1, nan, 3]),
        ("a\n1\n2\n3\nEnd of log\n", "skip_lines", [5], [1, 2, 3]),
        ("a\n007\n8b\n9\n", "text", ["a"], ["007", "8b", "9"]),
        ("time,1,2\n0,5,6\n1,7,8\n", "header", True, [0, 1]),
    ],
)
def test_a_refusal_names_the_argument_that_settles_it(read, content, option, value, expected):
    with pytest.raises(ValueError, match=f"table.csv: .*{option}="):
        read(content)
    column = read(content, **{option: value}).iloc[:, 0]
    pd.testing.assert_series_equal(
        column, pd.Series(expected), check_names=False, check_dtype=False
    )


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1,NaN\n2,NaN\n", [[1, nan], [2, nan]]),
        ("t,y\n1,2.5\n#2,9.5\n3,4\n", [[1, 2.5], [3, 4]]),
        ("level\n1\nNA\n3\nNaN\n", [[1], [nan], [3], [nan]]),
        ("Title\n\n1.5,2\n3,4\n", [[1.5, 2], [3, 4]]),
        ("# a b\n 1.5  nan\n-3.0  4e2\n", [[1.5, nan], [-3, 400]]),
        ("a, b\n1871, 1120\n1872, 963\n", [[1871, 1120], [1872, 963]]),
        ("a,b\nNaN,NaN\n1,2\n", [[nan, nan], [1, 2]]),
        (",0,1\n0,1.5,2\n1,3,4\n", [[0, 1.5, 2], [1, 3, 4]]),
        ("t,y\n1,5\n,\n3,6\n4,7\n", [[1, 5], [nan, nan], [3, 6], [4, 7]]),
        ("t,y\n1,5\n,\n2,6\n3,7\n", [[1, 5], [2, 6], [3, 7]]),
    ],
)
def test_every_value_stays_at_its_time_step(read, content, expected):
    assert_array_equal(read(content), expected)


@pytest.mark.parametrize(
    ("content", "gap"),
    [("y\n1\n\n3\n", 1), ('y\n""\n1\n3\n', 0), ("\n1\n3\n", 0), ("a,b\n1,2\n,\n3,4\n", 1)],
)
def test_an_empty_row_is_a_missing_step_and_says_so(read, content, gap):
    with pytest.warns(UserWarning, match="kept as missing.*empty_rows="):
        table = read(content)
    assert_array_equal(table.iloc[:, 0], np.insert([1.0, 3.0], gap, nan))
    assert_frame_equal(read(content, empty_rows="keep"), table)
    assert read(content, empty_rows="skip").iloc[:, 0].tolist() == [1, 3]


def test_a_blank_line_between_several_columns_is_not_dropped_silently(read):
    with pytest.warns(UserWarning, match="skipped as spacing"):
        assert len(read("a,b\n1,2\n\n3,4\n")) == 2


@pytest.mark.parametrize(
    ("content", "guess", "options", "settled"),
    [
        ("level\n1,5\n2,25\n", [1.5, 2.25], {"decimal": ","}, [1.5, 2.25]),
        ("Nile flow\n1871,1120\n1872,963\n", [1871.112, 1872.963], {"sep": ","}, [1871, 1872]),
        ("a\tb\n1.120\t1\n963\t2\n", [1.12, 963], {"decimal": ","}, [1120, 963]),
        ("level\n-\n1\n2\n", [nan, 1, 2], {"skip_lines": [2]}, [1, 2]),
        ("level\nERR\n1\n2\n", [1, 2], {"missing": ["ERR"]}, [nan, 1, 2]),
        ("t site\n0 A\n1 B\n", ["0 A", "1 B"], {"sep": " "}, [0, 1]),
    ],
)
def test_a_warning_names_the_argument_that_settles_it(read, content, guess, options, settled):
    with pytest.warns(UserWarning, match=f"{next(iter(options))}="):
        assert_array_equal(read(content).iloc[:, 0], guess)
    assert_array_equal(read(content, **options).iloc[:, 0], settled)


def test_one_column_below_a_title(read):
    with pytest.warns(UserWarning, match="Flight log.*left out"):
        assert read("Flight log\nheight\n1.5\n2\n").to_dict("list") == {"height": [1.5, 2]}


def test_a_hash_can_be_a_name_or_a_label(read):
    assert read("#,y\n1,2.5\n").to_dict("list") == {"#": [1], "y": [2.5]}
    assert read("id,y\nA,1.5\n#2,2.5\n").to_dict("list") == {"id": ["A", "#2"], "y": [1.5, 2.5]}


@pytest.mark.parametrize(
    ("content", "message"),
    [("d\n24-01-13\n24-01-14\n", "year last"), ("local_time\n44363.5\n", "day numbers")],
)
def test_doubtful_dates_are_announced(read, content, message):
    with pytest.warns(UserWarning, match=message):
        read(content)


def test_a_numeric_missing_mark_matches_any_spelling(read):
    assert_array_equal(read("y\n1\n-999.0\n-999\n", missing=[-999])["y"], [1, nan, nan])


def test_time_zones_become_utc(read):
    times = read("t\n2021-10-31T02:00+02:00\n2021-10-31T02:00+01:00\n")["t"]
    assert times.tolist() == [pd.Timestamp(f"2021-10-31T0{hour}:00Z") for hour in (0, 1)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no data"),
        ("a,b\n", "no data below"),
        ("a,b\n1,2\n3,4,5\n", "Line 3 has 3 field"),
        ('a,b\n1,"x\n2,y\n', "Line 2.*quote"),
        ("a,b\nabout 1,2\n3,4\n5,6\n", "Line 2 has 'about 1'"),
        ("a;b\nabout 1.5;2\n3;4\n5;6\n", "Line 2 has 'about 1.5'"),
        ("a;b\n1.5;1\n2,5;1\n", "Line 3 has '2,5'"),
        ("d\n13/01/2024\n01/14/2024\n", "Line 3"),
        ("a,b\n1,2\n#####,4\n5,6\n", "Line 3 has '#####'"),
        ("d\n2024-02-30\n", "Line 2"),
        ("d\n2024-01-01 10:00Z\n2024-01-01 11:00\n", "Line 3.*zone"),
        (b"\xd0\xcf\x11\xe0\xa1", "old .xls"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        ("<!DOCTYPE html>\n<p>Sign in</p>", "not a table"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize("options", [{"header": 0}, {"skip_lines": 2}, {"missing": "NA"}])
def test_arguments_in_the_manner_of_pandas_are_refused(read, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} is"):
        read(CLEAN, **options)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path / "book.xlsx")
    return path / "book.xlsx"


def test_a_workbook_with_notes_a_title_and_a_margin(tmp_path):
    rows = zip([None] * 3, DATES, [1.5, "-2,25", None], [1200, "3", 15000], strict=True)
    data = [["Flight log"], [], [None, *EXPECTED], *rows]
    assert_clean(read_table(workbook(tmp_path, notes=[["Read me"]], data=data)))


def test_two_sheets_of_data_need_a_choice(tmp_path):
    path = workbook(tmp_path, one=[[1], [2]], two=[[3.125], ["4,5"]])
    with pytest.raises(ValueError, match="sheet="):
        read_table(path)
    assert read_table(path, sheet="two")[0].tolist() == [3.125, 4.5]
    with pytest.raises(ValueError, match="no sheet 'three'"):
        read_table(path, sheet="three")


def test_a_point_in_a_text_cell_could_group_thousands(tmp_path):
    path = workbook(tmp_path, data=[["flow"], ["1.120"], [963]])
    with pytest.raises(ValueError, match="decimal="):
        read_table(path)
    assert read_table(path, decimal=",")["flow"].tolist() == [1120, 963]


def test_formatting_far_below_the_table_is_not_counted(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path, data=[["a"], [1], [2]]))
    book["data"]["ZZ20000"].number_format = "0.0"
    book.save(tmp_path / "book.xlsx")
    assert read_table(tmp_path / "book.xlsx").to_dict("list") == {"a": [1, 2]}


def test_a_formula_that_was_never_calculated_is_not_a_gap(tmp_path):
    with pytest.raises(ValueError, match="Row 2 has a formula"):
        read_table(workbook(tmp_path, data=[[1], ["=A1+1"], [3]]))


@settings(max_examples=120)
@given(
    rows=st.integers(1, 3).flatmap(
        lambda width: st.lists(
            st.lists(st.floats(allow_infinity=False), min_size=width, max_size=width),
            min_size=1,
            max_size=6,
        )
    ),
    dialect=st.sampled_from([(",", "."), ("\t", "."), (";", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    end=st.sampled_from(["\n", "\r\n"]),
    gap=st.sampled_from(["NaN", "NA", "#N/A"]),
)
def test_what_pandas_writes_comes_back_exactly(tmp_path_factory, rows, dialect, encoding, end, gap):
    table = pd.DataFrame(rows, columns=["höhe", "v", "a"][: len(rows[0])])
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    style = {"sep": dialect[0], "decimal": dialect[1], "encoding": encoding, "lineterminator": end}
    table.to_csv(path, index=False, na_rep=gap, **style)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*read as one number")  # one column of decimal commas
        assert_frame_equal(read_table(path), table, check_exact=True, check_dtype=False)


@pytest.mark.parametrize(
    "codes",
    [
        "1A3F 2B00 1234 BEEF",
        "DEE3 12CC 2D9D 3A18 61E6 5204",
        "f5 d7 37 30 3c c9",
        "X-1 A1 C 12 12 12 B7 X-1",
        "Hall Hall 101 Hall 101",
    ],
)
@pytest.mark.parametrize("beside", [{}, {"site": "North"}, {"level": 1.5}])
def test_codes_that_look_like_numbers_cost_no_rows(read, codes, beside):
    table = pd.DataFrame({"id": codes.split(), **beside})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No column holds numbers")
        assert_frame_equal(read(table.to_csv(index=False)), table)


def test_a_short_column_of_hexadecimal_ids_stays_text():
    table = read_table(b"id,value\n1A3F,1.5\n2B00,2.5\n1234,3.5\nBEEF,4.5\n")
    assert table["id"].tolist() == ["1A3F", "2B00", "1234", "BEEF"]


def test_codes_that_are_mostly_numbers_are_refused_with_a_cure_that_keeps_them_all(read):
    codes = ["DEE3", "12CC", "5204", "1111", "0222"]
    with pytest.raises(ValueError, match=r"Line 2 has 'DEE3'.*text=\['id'\]"):
        read("\n".join(["id", *codes]))
    assert read("\n".join(["id", *codes]), text=["id"])["id"].tolist() == codes


def test_settings_above_a_few_whole_numbers_are_not_codes(read):
    with pytest.warns(UserWarning, match="left out"):
        table = read("Model,TBS\nMode,Sample\nCoupling,DC\ntime,level\ns,V\n0,5\n1,6\n")
    assert table.to_dict("list") == {"time": [0, 1], "level": [5, 6]}


@pytest.mark.parametrize("dashes", ["-,-", ",-", '"-","-"', "--, --"])
@pytest.mark.parametrize("line", [1, 3, 4])
def test_whole_numbers_stay_whole_around_a_row_of_dashes(read, dashes, line):
    lines = ["year,volume", "1871,1120", "1872,1160", "1873,963"]
    lines.insert(line, dashes)
    expected = pd.DataFrame({"year": [1871, 1872, 1873], "volume": [1120, 1160, 963]})
    assert_frame_equal(read("\n".join(lines)), expected)


def test_a_huge_count_may_be_missing_in_the_first_row(read):
    table = read("ns,x\nNaN,1.5\n1700000000000000001,2.5\n")
    assert table["ns"].isna().tolist() == [True, False]
    assert table["ns"][1] == 1700000000000000001
