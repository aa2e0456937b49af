"""Save a DKF as numbers and plain settings. Loading never unpickles, so a file runs no code."""

import hashlib
import json
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy
from numpy.typing import NDArray

KIND = "DeepKalmanFilter"
FORMAT = 2  # adds to format 1, and changes nothing in it
MAX_BYTES = 500_000_000
FilePath = str | os.PathLike[str]
Groups = dict[str, dict[str, NDArray[Any]]]


def save(path: FilePath, settings: Mapping[str, Any], groups: Groups, overwrite: bool) -> None:
    """Write a safetensors file. An earlier file stays whole until the new one is complete."""
    path = Path(path).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; expected the name of a file.")
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Choose another name, or pass overwrite=True.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist.")
    header = {"kind": KIND, "format": str(FORMAT), "settings": json.dumps(settings)}
    packed = {
        f"{group}/{name}": np.ascontiguousarray(array)
        for group, arrays in groups.items()
        for name, array in arrays.items()
    }
    header["checksum"] = _checksum(header["settings"], packed)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder) / path.name
        draft.write_bytes(safetensors.numpy.save(packed, header))
        draft.replace(path)


def load(path: FilePath) -> tuple[dict[str, Any], Groups]:
    """The settings and arrays of a saved model, from a file of up to 500 MB."""
    path = Path(path).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; expected the file that save() wrote.")
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{path.name} is larger than the limit of {MAX_BYTES / 1e6:g} MB.")
    try:
        with safetensors.safe_open(path, "numpy") as file:
            header, names = file.metadata() or {}, file.keys()
            arrays = {name: np.array(file.get_tensor(name)) for name in names}
        settings = json.loads(header.get("settings", "{}"))
    except (safetensors.SafetensorError, OSError, ValueError, TypeError) as error:
        raise ValueError(f"{path.name} is damaged, or was not made by save() ({error}).") from None
    if header.get("kind") != KIND:
        raise ValueError(f"{path.name} does not hold a {KIND}.")
    if header.get("format") not in [str(number) for number in range(1, FORMAT + 1)]:
        raise ValueError(
            f"{path.name} has format {header.get('format')}, and this version of kfutils reads "
            f"formats up to {FORMAT}. Update kfutils."
        )
    # The checksum is optional in format 1.
    if "checksum" in header and header["checksum"] != _checksum(header.get("settings", ""), arrays):
        raise ValueError(f"{path.name} is damaged: its contents have changed since it was saved.")
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError(f"{path.name} is damaged: it holds numbers that are not finite.")
    groups: Groups = {}
    for key, array in arrays.items():
        group, _, name = key.partition("/")
        groups.setdefault(group, {})[name] = array
    return settings, groups


def _checksum(settings: str, arrays: Mapping[str, NDArray[Any]]) -> str:
    """A changed bit in a weight is still a number, and nothing else would notice it."""
    digest = hashlib.sha256(settings.encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype} {array.shape}".encode() + array.tobytes())
    return digest.hexdigest()
