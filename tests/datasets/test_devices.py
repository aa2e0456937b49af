"""Logs in the forms that devices write, and the hints of those that are refused."""

import ast
import gzip
import re
import warnings
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from kfutils.datasets import read_table
from kfutils.datasets.files import ReadError
from tests.datasets.devices import EARLY, LATE, LOGS, TXY, X, Y, rows, zipped


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


@pytest.mark.parametrize("name", LOGS)
def test_a_log_is_read_whole_and_each_guess_is_announced(name):
    log = LOGS[name]
    with warnings.catch_warnings(record=True, action="always") as said:
        table = read_table(as_bytes(log.content))
    assert_array_equal(table[log.x], X)
    assert list(table) == (log.names or list(table))
    assert re.search(log.warning or "^$", " ".join(str(w.message) for w in said))


def spoiled(line, every):
    return "".join(x + line * (k % every == 2) for k, x in enumerate(rows(TXY).splitlines(True)))


REFUSED = {
    "a short header": ("t,x\n" + rows(TXY), "header has 2 names and the rows 3"),
    "a short header below a title": ("Log of,today\nt,x\n" + rows(TXY), "2 names"),
    "channel numbers alone": ("time,1,2\n" + rows(TXY), "'time'"),
    "one setting": ("Rate,10\n" + rows("{t},{x}"), "'Rate'"),
    "kinds of rows": (rows("L,{x},{y},{ms}\nR,{x},{y},2.5,{ms}"), "'L' have 4.*'R' have 5"),
    "a tag after the time": (rows("{ms},ACC,{x},{y}\n{ms},BARO,{x}"), "'BARO' have 3"),
    "a text log of ArduPilot": (
        "FMT, 128, 89, FMT, BBnNZ, Type,Length\nMSG, 5, Copter V4\n"
        + rows("BARO, {ms}, {x}\nIMU, {ms}, {x}, {y}, 9.8\nIMU, {ms}, {y}, {y}, 9.8"),
        "'BARO' have 3",
    ),
    "two lines run together": ("t,x,y\n" + spoiled("1,2,3.14,5,6\n", 30), "2 line"),
    "many lines run together": (spoiled("1,2,3.14,5,6\n", 3), "13 line"),
    "lost characters": (spoiled("1.5,2\n", 20), "Line 4 has 2 field"),
    "overflow in two columns": ("t,x,y\n" + spoiled("1,ovf,ERR\n", 3), "'(ovf|ERR)'"),
    "faults of both kinds": ("t,x,y\n" + spoiled("1,ovf,2\n1,2,3,4\n", 30), "4 line"),
    "numbers run together": ("t,x,y\n" + spoiled("1,2.5.1,2\n", 30), "'2.5.1'"),
    "a message in one column": (rows("{x}", EARLY) + "Timeout\n" + rows("{x}", LATE), "Timeout"),
    "a meter that changes its range": (rows("{x} V") + "950 mV\n", "950 mV"),
    "an open quote": ('t,x,y\n0,1,"2\n' + rows(TXY), "quote"),
    "two tables in a zip": (zipped({"a.csv": rows(TXY), "b.csv": rows(TXY)}), "a.csv.*b.csv"),
    "day or month": ("d,x\n" + rows("01/02/2024 {clock},{x}"), "day or the month"),
    "whole numbers or decimals": (rows("{k},{ms}"), "decimal comma"),
    "columns or thousands": (rows("1{k:02} 200"), "columns or thousands"),
    "decimals or thousands": ("t;x\n" + rows("{k};{x:.3f}"), "decimals or thousands"),
}
HINT = re.compile(r"(\w+)=(\[.*?\]|'.*?'|True|False)")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", REFUSED)
def test_every_hint_works_at_the_first_try(name):
    content, cause = REFUSED[name]
    with pytest.raises(ValueError, match=cause) as refusal:
        read_table(as_bytes(content))
    hints = HINT.findall(str(refusal.value))
    assert hints
    for option, value in hints:
        assert len(read_table(as_bytes(content), **{option: ast.literal_eval(value)})) >= len(X)


def test_a_capture_that_starts_within_a_row_keeps_later_rows_together():
    table = read_table(("ay:0.3\n" + rows("ax:{x},ay:{y}")).encode())
    assert_array_equal(table[["ax", "ay"]][1:].T, [X, Y])


def test_a_tag_picks_its_rows_and_their_header():
    content = "# Raw,ms,a,b\n# Fix,ms,height\n" + rows("Raw,{ms},{y},{y}\nFix,{ms},{x}")
    assert_array_equal(read_table(content.encode(), tag="Fix")["height"], X)
    content = "t,sensor,x\n" + rows("{t},acc,{y}\n{t},acc2,{x}")
    assert_array_equal(read_table(content.encode(), tag="acc2")["x"], X)
    with pytest.raises(ValueError, match="No row has the tag 'gps'"):
        read_table(content.encode(), tag="gps")


def test_skipped_faults_are_counted_and_the_rest_is_kept():
    with pytest.warns(UserWarning, match="13 line.*left out"):
        assert_array_equal(read_table(spoiled("1,2,3,4\n", 3).encode(), skip_faults=True)[1], X)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("0,M,,\n$GNRMC,100000.00,A,5000.0,N,01000.0,E,0.1,,130524,,,A*55\n", "NMEA.*gpsbabel"),
        (b"\x0e\x10\x43\x08\xff\x01\0\0.FIT\x01\x02", "FIT"),
        ('<?xml version="1.0"?>\n<TrainingCenterDatabase>', "TCX"),
        ('<?xml version="1.0"?>\n<kml>'.encode("utf-16"), "KML"),
        (b"ULog\x01\x12\x35\x01", "ulog2csv"),
        (b"\xa3\x95\x80\x80YFMT", "ArduPilot"),
        (rows('{{"t": {t}, "x": {x}}}'), "JSON"),
        ("1\n00:00:00,000 --> 00:00:00,033\n[latitude: 50.1]\n", "SRT"),
        (b"MATLAB 5.0 MAT-file", "loadmat"),
        (b"\x89HDF\r\n", "HDF5"),
        (gzip.compress(b"1,2"), "gzip"),
        (zipped({"mimetype": "x", "content.xml": "<a/>"}), "OpenDocument"),
        (bytes(range(256)) * 4, "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 15 else "",
)
def test_a_format_that_we_do_not_read_is_named(content, name):
    with pytest.raises(ValueError, match=name):
        read_table(as_bytes(content))


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=60)
@given(st.lists(st.sampled_from([*",; #:x-\n\n\0", "1", "1.5", "9" * 20, "12:00:00 -> ", "NaN"])))
def test_any_text_gives_a_table_or_a_message_of_ours(pieces):
    with suppress(ReadError):
        assert len(read_table("".join(pieces).encode()))


@pytest.mark.parametrize("pairs", [20, 200])
@pytest.mark.parametrize("mark", ["# ", ""])
@pytest.mark.parametrize("fix", [["ms", "lat", "lon"], ["ms", "lat", "lon", "alt"]])
def test_tagged_rows_of_nearly_equal_length(pairs, mark, fix):
    lines = [f"{mark}Raw,ms,sat,cn0,rate", f"{mark}Fix,{','.join(fix)}"]
    for k in range(pairs):
        lines += [f"Raw,{k},7,41.5,-3.25", f"Fix,{k}" + ",50.5" * (len(fix) - 1)]
    content = "\n".join(lines).encode()
    with pytest.raises(ValueError, match="tag='Raw' or tag='Fix'"):
        read_table(content)
    for tag, names, last in [("Raw", ["ms", "sat", "cn0", "rate"], -3.25), ("Fix", fix, 50.5)]:
        table = read_table(content, tag=tag)
        assert list(table)[1:] == names and table["ms"].tolist() == list(range(pairs))
        assert (table[names[-1]] == last).all()
