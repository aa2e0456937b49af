import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from kfutils.datasets import join_times, read_table, to_seconds

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
nan = np.nan
EPOCH = 1_700_000_000


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (["2024-05-13", "2024-05-14", None], [0, 86400, nan]),
        (["13.05.2024 10:00:00,25", "13.05.2024 10:00:01,50"], [0, 1.25]),
        (["2021-10-31 02:30+02:00", "2021-10-31 02:30+01:00"], [0, 3600]),
        (["2024-05-13T10:00:00.000000001Z", "2024-05-13T10:00:00.000000004Z"], [0, 3e-9]),
        (pd.date_range("2024-03-30 12:00", periods=2, tz="Europe/Rome"), [0, 23 * 3600]),
        ([pd.Timestamp("2024-05-13 10:00Z"), pd.Timestamp("2024-05-13 12:01+02:00")], [0, 60]),
        ([datetime.date(2024, 2, 28), datetime.date(2024, 3, 1)], [0, 2 * 86400]),
        (np.array(["NaT", "2024-05-13", "2024-05-12"], "datetime64[D]"), [nan, 0, -86400]),
        (pd.to_timedelta([5, 7], "ms"), [0, 0.002]),
        ([datetime.timedelta(seconds=5), datetime.timedelta(seconds=7.5)], [0, 2.5]),
        (["12:01:02.345", "12:01:02.445", "n/a"], [0, 0.1, nan]),
        (["23:59:59.9", "00:00:00.1", "23:59:59.95", "00:00:01"], [0, 0.2, 0.05, 1.1]),
        (["08:00", "21:00", "08:00"], [0, 13 * 3600, 86400]),
        (["11:59:59 PM", "12:00:01 AM", "12:00:01 PM"], [0, 2, 43202]),
        (["59:59.5", "00:00.5"], [0, 1]),
        (["23:00:00", "25:00:00"], [0, 7200]),
        ([datetime.time(23, 59, 59), datetime.time(0, 0, 0, 500_000)], [0, 1.5]),
        ([3, 4, 4, 2], [0, 1, 1, -1]),
        (np.array([3, 2], np.uint64), [0, -1]),
        ([-1e-9, 0.0, 1e-9], [0, 1e-9, 2e-9]),
        (np.array([EPOCH + 0.001, EPOCH + 0.003]), [0, 0.002]),
        ([f"{EPOCH}.000000001", f"{EPOCH}.000000003"], [0, 2e-9]),
        (pd.Series([0, 100], name="time(millisecond)"), [0, 0.1]),
        (pd.Series([0, 100], [7, 7], name="TimeUS"), [0, 1e-4]),
        (pd.Series([0, 100], name="Time (s)"), [0, 100]),
        (pd.Series([0, 2], name="t_min"), [0, 120]),
    ],
)
def test_seconds_from_the_first_time(column, expected):
    assert_array_equal(to_seconds(column), np.array(expected, float), strict=True)


@pytest.mark.parametrize(("unit", "per_second"), [("ms", 10**3), ("us", 10**6), ("ns", 10**9)])
def test_a_count_since_1970_shows_its_unit_and_the_guess_is_announced(unit, per_second):
    counts = [EPOCH * per_second, (EPOCH + 2) * per_second + 1]
    with pytest.warns(UserWarning, match=f"in {unit}, and so 2.* s apart.*unit='s'"):
        assert to_seconds(counts)[1] == (2 * per_second + 1) / per_second


def test_a_count_since_the_start_is_announced_with_its_cure():
    with pytest.warns(UserWarning, match="100 s apart.*unit='ms'"):
        to_seconds([1200, 1300])
    assert_array_equal(to_seconds([1200, 1300], unit="ms"), [0, 0.1])
    with pytest.warns(UserWarning, match="in us"):
        assert_array_equal(to_seconds([90_000_000, 90_004_000]), [0, 0.004])


@given(st.integers(0, 4 * 10**18), st.integers(1, 10**15))
def test_no_nanosecond_is_lost(start, step):
    assert_array_equal(to_seconds([start, None, start + step], "ns"), [0, nan, step / 1e9])


def test_a_gap_in_a_file_costs_no_digits():
    table = read_table(f"t,x\n{EPOCH}000000001,1.5\n,2.5\n{EPOCH}000000004,3.5\n".encode())
    assert_array_equal(to_seconds(table["t"], "ns"), [0, nan, 3e-9])


@pytest.mark.parametrize(
    ("column", "unit", "message"),
    [
        (["noon", "later"], None, "noon"),
        (["10:00", "10:01", "later"], None, "later"),
        (["01/02/2024", "01/03/2024"], None, "day or the month"),
        ([nan, nan], None, "no times"),
        ([[1, 2]], None, "shape"),
        ([1, 2], "weeks", "'weeks'"),
    ],
)
def test_bad_input(column, unit, message):
    with pytest.raises(ValueError, match=message):
        to_seconds(column, unit)


def seconds_in_a_file(cells):
    content = "\n".join(["time;x", *(f"{cell};1" for cell in cells.split())])
    return to_seconds(read_table(content.encode())["time"]).tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        ("18.00.00 18.00.01", [0, 1]),
        ("8.00.00 9.00.00", [0, 3600]),
        ("18.12.58 18.12.59 18.13.00", [0, 1, 2]),
        ("23.59.59 00.00.01", [0, 2]),
        ("18.00.00,25 18.00.00,75", [0, 0.5]),
        ("18.01.24 19.01.24", [0, 86400]),
        ("01.01.24 01.02.24", [0, 31 * 86400]),
    ],
)
def test_clock_times_with_dots(cells, seconds):
    assert seconds_in_a_file(cells) == to_seconds(cells.split()).tolist() == seconds


@pytest.mark.parametrize("cells", ["18.05.10 18.05.11", "18.05.40 18.05.41", "18.01.30 18.02.30"])
def test_dots_that_could_be_a_date_or_a_clock(cells):
    with pytest.warns(UserWarning, match="could be a date or a clock time"):
        assert seconds_in_a_file(cells)[1] >= 86400


def test_one_faulty_date_does_not_make_a_clock():
    with pytest.raises(ValueError, match=r"20\.13\.24"):
        seconds_in_a_file("18.01.24 19.01.24 20.13.24 21.01.24")


@pytest.mark.parametrize(
    ("content", "columns", "seconds"),
    [
        ("seconds,nanoseconds,x 5,0,1 5,500000000,2", ["seconds, nanoseconds", "x"], 0.5),
        ("sec,usec,x 0.0,0,1 0.1,100000,2", ["sec", "usec", "x"], 0.1),
        ("Year,Mon,x 2024,1,1 2024,2,2", ["Year, Mon", "x"], 31 * 86400),
        ("date,hour,min 2024-05-13,1,12.5 2024-05-13,2,11.5", ["date, hour", "min"], 3600),
        ("date,hours 2024-05-13,8 2024-05-14,6", ["date", "hours"], 86400),
    ],
)
def test_only_the_parts_of_a_time_are_joined(content, columns, seconds):
    table = join_times(read_table(content.replace(" ", "\n").encode()))
    assert list(table) == columns and to_seconds(table[columns[0]]).tolist() == [0, seconds]
