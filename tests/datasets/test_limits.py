import zipfile
import zlib

import openpyxl
import pytest

from kfutils.datasets import load_drone, read_table, read_track


@pytest.mark.parametrize(
    ("reader", "megabytes"), [(read_table, 1000), (read_track, 50), (load_drone, 50)]
)
def test_a_file_past_the_limit(tmp_path, reader, megabytes):
    with (tmp_path / "big").open("wb") as file:
        file.truncate(megabytes * 1_000_000 + 1)
    with pytest.raises(ValueError, match=f"limit of {megabytes:,} MB"):
        reader(tmp_path / "big")


@pytest.mark.parametrize(
    ("reader", "name", "megabytes"),
    [(read_table, "x.csv", 1000), (read_table, "[Content_Types].xml", 100), (load_drone, "x", 50)],
)
def test_an_archive_that_unpacks_past_the_limit(tmp_path, reader, name, megabytes):
    with zipfile.ZipFile(tmp_path / "big", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(name, "1")
        archive.getinfo(name).file_size = megabytes * 1_000_000 + 1
    with pytest.raises(ValueError, match=f"Unpacked.*limit of {megabytes:,} MB"):
        reader(tmp_path / "big")


@pytest.mark.parametrize("reader", [read_table, load_drone])
def test_an_archive_that_understates_its_size(tmp_path, reader):
    with zipfile.ZipFile(tmp_path / "false", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x.csv", bytes(1_000_000))
        entry = archive.getinfo("x.csv")
        entry.file_size, entry.CRC = 10, zlib.crc32(bytes(11))
    with pytest.raises(ValueError, match="larger than it states"):
        reader(tmp_path / "false")


def test_a_compression_that_cannot_be_bounded(tmp_path):
    with zipfile.ZipFile(tmp_path / "flight.zip", "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("x.csv", "1")
    with pytest.raises(ValueError, match="Unpack it first"):
        load_drone(tmp_path / "flight.zip")


@pytest.mark.parametrize(
    ("width", "height", "limit"), [(1, 30_000_001, "30,000,000 rows"), (100_001, 1, "columns")]
)
def test_a_table_past_the_limit(tmp_path, width, height, limit):
    (tmp_path / "big.csv").write_text(("1;" * (width - 1) + "1\n") * height)
    with pytest.raises(ValueError, match=f"limit of .*{limit}"):
        read_table(tmp_path / "big.csv")


def test_a_table_of_thousands_of_columns():
    row = [i + 0.5 for i in range(3000)]
    table = read_table((",".join(map(str, row)) + "\n").encode() * 3)
    assert table.to_numpy().tolist() == [row] * 3


def test_a_small_workbook_that_spans_too_many_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000"] = 1
    book.save(tmp_path / "sparse.xlsx")
    with pytest.raises(ValueError, match="limit of 10,000,000 cells"):
        read_table(tmp_path / "sparse.xlsx")
