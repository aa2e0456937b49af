"""Read a GPS track from a GPX file."""

import os
import re
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kfutils.datasets import files
from kfutils.datasets.files import ReadError
from kfutils.maths.geography import without_lost_fixes

MAX_BYTES = 50 * files.MB


def read_track(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read a GPX file of up to 50 MB, one row per point, in the file's order.

    The columns are ``seconds`` since the earliest point, ``latitude`` and ``longitude`` in degrees,
    ``altitude`` in metres, and ``segment``, which counts from 0 through all tracks. Missing times
    and heights are NaN. A file without tracks gives its routes.
    """
    with files.errors_about(f"{Path(path).name} cannot be read as GPX."):
        if not is_gpx(data := files.read_bytes(path, MAX_BYTES)):
            files.refuse_foreign(data)
            raise ReadError("It has no <gpx> element. For a table or a zip, use read_table.")
        return parse(data)


def is_gpx(data: bytes) -> bool:
    start = data[:100_000].decode(files.unicode_encoding(data), "replace")
    return bool(re.match(r"(?s)\s*(<.*)?<gpx[\s>]", start))


def parse(data: bytes) -> pd.DataFrame:
    import gpxpy.gpx

    files.check_size(len(data), MAX_BYTES)
    # Only numbers and times are kept, so the code page of names does not matter.
    text = re.sub(r"^\s*<\?xml[^>]*>", "", data.decode(files.unicode_encoding(data), "replace"))
    if "<!ENTITY" in text:
        raise ReadError("It defines XML entities, which can unpack to any size.")
    text = re.sub(r"<(time|ele)>([^<]*)<", lambda m: f"<{m[1]}>{m[2].strip()}<", text)
    stamp = ""
    try:
        gpx = gpxpy.parse(text)
        # gpxpy turns a time that it cannot read into a missing one.
        for stamp in re.findall(r"<time>([^<]+)<", re.split("<trkpt|<rtept", text, maxsplit=1)[-1]):
            gpxpy.gpxfield.parse_time(stamp)
    except (ValueError, gpxpy.gpx.GPXException) as error:
        raise ReadError(f"{stamp!r} is no ISO 8601 time." if stamp else str(error)) from None
    recorded = [part.points for track in gpx.tracks for part in track.segments if part.points]
    segments: list[Any] = recorded or [route.points for route in gpx.routes if route.points]
    if not segments:
        raise ReadError("It holds no track or route. Export the activity as GPX.")
    points = [point for segment in segments for point in segment]
    places = np.array([(point.latitude, point.longitude) for point in points], float)
    if len(off := np.flatnonzero(~(np.abs(places) <= [90, 180]).all(axis=1)) + 1):
        raise ReadError(f"Its point {off[0]} has a latitude beyond ±90 or a longitude beyond ±180.")
    # GPX defines a time without a zone as UTC.
    times = [p.time and p.time.replace(tzinfo=p.time.tzinfo or UTC).astimezone(UTC) for p in points]
    stamps = pd.to_datetime(pd.Series(times), utc=True)
    track = pd.DataFrame({"seconds": (stamps - stamps.min()).dt.total_seconds()})
    track[["latitude", "longitude"]] = without_lost_fixes(places)
    track["altitude"] = np.array([point.elevation for point in points], float)
    track["segment"] = [number for number, segment in enumerate(segments) for _ in segment]
    if not stamps.dropna().is_monotonic_increasing:
        files.warn("Time runs backwards in the track. Use .sort_values('seconds') to order it.")
    return track
