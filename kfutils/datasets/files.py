"""Bytes and text from a user's file, within a size limit."""

import csv
import gzip
import inspect
import io
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds the bundled files inside the package; a checkout holds them beside it.
DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"
MB = 1_000_000
ZIP = b"PK\x03\x04"
ZIP_ERRORS = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError)
SHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")  # begins like a comment, and is none
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
_STRAY = re.compile("[\udc80-\udcff]")  # bytes that are not UTF-8
_TO_GPX = "Convert it: gpsbabel -i {} -f FILE -o gpx -F track.gpx"
_EXPORT = "Export it as CSV or GPX from the program that wrote it."
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old .xls workbook, or has a password. Save it as xlsx or CSV.",
    rb"\x1f\x8b|BZh|.7zXZ|7z\xbc": "a gzip or other packed file. Unpack it first.",
    rb".*\$G[A-Z](GGA|RMC|GLL|GSV),": "NMEA from a GPS. " + _TO_GPX.format("nmea,date=20000101"),
    rb".{8}\.FIT": "a FIT recording. " + _TO_GPX.format("garmin_fit"),
    rb".*<TrainingCenterDatabase": "a TCX recording. " + _TO_GPX.format("gtrnctr"),
    rb".*<kml": "a KML map. " + _TO_GPX.format("kml"),
    rb"ULog": "a PX4 ULog. Convert it to CSV with ulog2csv, from the package pyulog.",
    rb"\xa3\x95": "an ArduPilot binary log. Convert it to a text .log in Mission Planner.",
    rb'[\s\[]*\{\s*"': "JSON. Load it with json.loads, and flatten it with pd.json_normalize.",
    rb"\s*1\s+[\d:,]+ --> ": f"a video's SRT subtitles. {_EXPORT}",
    rb"\s*<(![dD]|html|\?xml)": f"a web page or XML, not a table. {_EXPORT}",
    rb"MATLAB \d": "a MATLAB file. Read it with scipy.io.loadmat.",
    rb"\x89HDF|TDSm|#ROSBAG|SQLite|PAR1": f"HDF5, TDMS, ROS, SQLite or Parquet. {_EXPORT}",
    rb"([^\1-\10]*+.){20}": f"a binary file, not a table. {_EXPORT}",
}


class ReadError(ValueError):
    """A file cannot be read: the cause, and the argument of ``read_table`` that cures it."""

    def __init__(self, cause: str, cure: str = "") -> None:
        super().__init__(f"{cause} {cure}".strip())
        self.cause, self.cure = cause, cure


@contextmanager
def errors_about(subject: str, with_cure: bool = True) -> Iterator[None]:
    try:
        yield
    except ReadError as error:
        raise ReadError(f"{subject} {error.cause}", error.cure if with_cure else "") from None
    except csv.Error as error:
        raise ReadError(f"{subject} It is not valid CSV ({error}).") from None
    except ZIP_ERRORS as error:
        cause = "It is neither a folder nor a readable zip, or is damaged or incomplete"
        raise ReadError(f"{subject} {cause} ({error}).") from None


def warn(message: str) -> None:
    """Warn at the caller's line, and every time: in a loop, each call is about another file."""
    frame = next(f for f in inspect.stack(0) if Path(f.filename).parent != Path(__file__).parent)
    warnings.warn_explicit(message, UserWarning, frame.filename, frame.lineno)


def check_size(size: int, limit: int, what: str = "The file", unit: str = "MB") -> None:
    if size > limit:
        shown = limit // MB if unit == "MB" else limit
        raise ReadError(f"{what} is larger than the limit of {shown:,} {unit}.")


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    with Path(path).expanduser().open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        check_size(size, limit)
        data = file.read(size or limit + 1)  # a pipe reports no size
    check_size(len(data), limit)
    return data


def refuse_foreign(data: bytes) -> None:
    """Name a format that we do not read. The content tells it, since extensions often lie."""
    text = data[:1000].decode(unicode_encoding(data), "ignore").encode()
    for pattern, advice in _FOREIGN.items():
        if re.match(pattern, data[:12], re.S) or re.match(pattern, text, re.S):
            raise ReadError(f"This is {advice}")


def unzip(data: bytes, limit: int) -> dict[str, bytes]:
    """The files in a zip, which together may have `limit` bytes."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_size(sum(entry.file_size for entry in archive.infolist()), limit, "Unpacked, the file")
    found = {}
    for entry in archive.infolist():
        # Python unpacks the rarer methods without any bound.
        is_usual = entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if not is_usual or entry.flag_bits & 1:
            raise ReadError("The zip has an unusual compression or a password. Unpack it first.")
        name = entry.filename.replace("\\", "/")
        with suppress(UnicodeError):  # macOS writes UTF-8 names without saying so
            name = name.encode("cp437").decode()
        entry.file_size += 1  # the stated size may be false
        found[name] = archive.open(entry).read(entry.file_size)
        if len(found[name]) == entry.file_size:
            raise zipfile.BadZipFile(f"{name} is larger than it states")
    return {name: x for name, x in found.items() if not re.search(r"(^|/)\.\w|/$", name)}


def unicode_encoding(data: bytes) -> str:
    """UTF-16 or UTF-32 where the bytes show it, and otherwise UTF-8."""
    if data.startswith((b"\xff\xfe", b"\xfe\xff", b"\0\0\xfe\xff")):
        return "utf-32" if b"\0\0" in (data[:2], data[2:4]) else "utf-16"
    even, odd = (2 * half.count(0) > len(half) for half in (data[:200:2], data[1:200:2]))
    return "utf-8-sig" if even == odd else "utf-16-le" if odd else "utf-16-be"


def decode(data: bytes, encoding: str | None) -> str:
    """The text of a file. A code page can only be guessed, so that comes with a warning."""
    chosen = encoding or unicode_encoding(data)
    try:
        return data.decode(chosen).lstrip("\ufeff")
    except (UnicodeDecodeError, LookupError) as error:
        if chosen != "utf-8-sig":
            raise ReadError(f"The file is not {chosen} text ({error}).", "Set encoding=.") from None
    text = data.decode(chosen, "surrogateescape")
    if len(re.findall("[^\0-\x7f]", text)) > 3 * len(_STRAY.findall(text)):
        warn("The file is UTF-8 with stray bytes, which were read as cp1252. Check its text.")
        return _STRAY.sub(lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), text)
    import charset_normalizer

    # The detector judges words. It is drowned by numbers, and misled by single Western accents.
    words = b" ".join(re.findall(rb"[A-Za-z]{0,30}[\x80-\xff][@-\xff]*", data[:MB] + data[-MB:]))
    eastern = re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|\w[\xb3\xb9\x9c]\w", words)
    match = eastern and charset_normalizer.from_bytes(words, cp_isolation=_CODE_PAGES).best()
    guess = match.encoding if match else "cp1252"
    warn(f"The file is not UTF-8 and was read as {guess}. If letters look wrong, set encoding=.")
    return data.decode(guess, "replace")
