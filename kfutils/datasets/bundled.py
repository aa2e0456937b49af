"""The data sets that ship with the package. data/README.md gives their sources and licences."""

from typing import NamedTuple

import pandas as pd

from kfutils.datasets.files import DATA


class FlightLog(NamedTuple):
    """One table for each sensor, each with its own ``time_s``. Units stand in the column names."""

    imu: pd.DataFrame
    gps: pd.DataFrame
    baro: pd.DataFrame
    autopilot: pd.DataFrame


class WalkLog(NamedTuple):
    """The IMU on one shoe, and the heel's position as cameras measured it."""

    imu: pd.DataFrame
    truth: pd.DataFrame


def load_nile() -> pd.DataFrame:
    """The Nile's yearly flow at Aswan, 1871-1970: ``year``, and ``volume`` in 10⁸ m³."""
    return pd.read_csv(DATA / "nile.csv")


def load_water() -> pd.DataFrame:
    """Inflow in L/s to ``district_1`` ... ``district_10`` of an Italian city, with gaps as NaN.

    The index is in local time, and its rows are exactly one hour apart, also when clocks change.
    """
    water = pd.read_csv(DATA / "water.csv", index_col="local_time")
    # An autumn hour appears twice: first in summer time, then in winter time.
    times = pd.DatetimeIndex(water.index).tz_localize("Europe/Rome", ambiguous="infer")
    return water.set_axis(pd.DatetimeIndex(times, freq="h"))


def load_workouts() -> pd.DataFrame:
    """Five GPS tracks: ``workout``, ``seconds``, ``latitude``, ``longitude``, ``altitude`` (m)."""
    return pd.read_csv(DATA / "workouts.csv")


def load_flight(name: str = "hover") -> FlightLog:
    """A real drone's log: ``"hover"``, ``"second_hover"`` or ``"aerobatic"``.

    The IMU's axes are forward, right, down, and those of the GPS are north, east, down.
    ``autopilot`` is the attitude from the aircraft's own filter: an estimate, not the truth.
    """
    if name not in ("hover", "second_hover", "aerobatic"):
        raise ValueError(f"name is {name!r}; expected one of 'hover', 'second_hover', 'aerobatic'.")
    return FlightLog(*(pd.read_csv(DATA / f"flights/{name}_{x}.csv") for x in FlightLog._fields))


def load_walk(foot: str = "left") -> WalkLog:
    """A walk of 41 m, for the ``"left"`` or ``"right"`` foot. IMU axes: forward, left, up."""
    if foot not in ("left", "right"):
        raise ValueError(f"foot is {foot!r}; expected one of 'left', 'right'.")
    return WalkLog(*(pd.read_csv(DATA / f"walk/{foot}_{x}.csv") for x in WalkLog._fields))


def load_ships() -> pd.DataFrame:
    """Reports from 91 ships: ``time_s``, ``ship``, ``east_m``, ``north_m``, ``speed_m_s``."""
    return pd.read_csv(DATA / "ships/solent.csv")
