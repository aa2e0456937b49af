"""A drone's flight as CSV files: one matrix a file, no headers, time along the columns."""

import glob
import os
import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import numpy as np

from kfutils import datasets
from kfutils.datasets import files
from kfutils.datasets.files import DATA, SHEET_ERROR, ReadError
from kfutils.maths.linalg import Array
from kfutils.models import LinearModel
from kfutils.scenarios import Flight

MAX_BYTES, MAX_FILES = 50 * files.MB, 10_000
# The files are named in the letters of the exercise sheet that defined the format.
FILES = {"A": "A", "H": "B", "B": "C", "Q": "Sigma", "R": "Gamma", "m0": "mu0", "P0": "L0"}
SERIES = {"y": "x", "u": "u", "states": "z"}
# With n states, p sensors, k controls and T steps. The first file to have a size fixes it.
_SHAPES = {"A": "nn", "Sigma": "nn", "L0": "nn", "mu0": "n1", "B": "pn", "Gamma": "pp"}
_SHAPES |= {"z": "nT", "x": "pT", "u": "kT", "C": "nk"}
_GREEK = {"α": "A", "β": "B", "σ": "Sigma", "γ": "Gamma", "μ0": "mu0", "λ0": "L0"}
_SPELLINGS = {stem.lower(): stem for stem in _SHAPES} | _GREEK


def load_drone(path: str | os.PathLike[str] | None = None) -> Flight:
    """The drone's flight of chapter 3, or another flight in the same format.

    Args:
        path: A folder or zip with the files A, B, C, Sigma, Gamma, mu0, L0, x, u and z, each
            CSV, TSV or xlsx. A file, and a zip when unpacked, may have up to 50 MB.
    """
    path = DATA / "drone" if path is None else Path(path).expanduser()
    sizes = {"1": 1}
    read = {}
    with files.errors_about(f"{path}:"):
        packed = {} if path.is_dir() else files.unzip(files.read_bytes(path, MAX_BYTES), MAX_BYTES)
        for stem, file in _choose(list(packed) or _listing(path), path).items():
            with files.errors_about(f"{file}:", with_cure=False):
                data = packed[file] if packed else files.read_bytes(path / file, MAX_BYTES)
                read[stem] = _matrix(file, stem, data, sizes)
    matrices = {name: read[stem] for name, stem in FILES.items()} | {"m0": read["mu0"].ravel()}
    try:
        model = LinearModel(**matrices, predict_first=False)
    except ValueError as error:
        raise ValueError(f"{path}: {error} (Q is the file Sigma, R Gamma and P0 L0.)") from None
    return Flight(model, **{name: read[stem].T for name, stem in SERIES.items()})


def _listing(path: Path) -> list[str]:
    names = [file.name for file in path.glob("*")]
    if set(map(_stem, names)) >= set(_SHAPES):
        return names
    found = glob.iglob("**", root_dir=path, recursive=True)  # noqa: PTH207 (it skips hidden ones)
    names = list(islice(found, MAX_FILES + 1))
    files.check_size(len(names), MAX_FILES, "The folder", "files")
    return names


def _stem(name: str) -> str | None:
    """Which matrix a file holds, for names such as "SIGMA.CSV", "Σ.xlsx" and "mu_0 (1).csv"."""
    name = unicodedata.normalize("NFKC", Path(name).name).casefold()
    match = re.fullmatch(r"(\w+)( ?\(\d+\))?(\.(csv|tsv|txt|xlsx))+", name)
    return _SPELLINGS.get(match[1].replace("_", "")) if match else None


def _choose(listing: list[str], path: Path) -> dict[str, str]:
    """The file for each matrix, all from one folder."""
    folders: dict[str, dict[str | None, list[str]]] = {}
    for file in filter(_stem, sorted(listing)):
        folders.setdefault(str(Path(file).parent), {}).setdefault(_stem(file), []).append(file)
    found = max(folders.values(), key=len, default={})
    if lacking := [f"{stem}.csv" for stem in _SHAPES if stem not in found]:
        raise FileNotFoundError(f"{path}: files are missing: {', '.join(lacking)}.")
    if len(flights := [name for name, held in folders.items() if len(held) == len(found)]) > 1:
        raise ReadError(f"There are several flights, in {flights}. Pass one of these folders.")
    chosen = {}
    for stem in _SHAPES:
        exact = [file for file in found[stem] if Path(file).name == f"{stem}.csv"]
        chosen[stem], *others = exact or found[stem]
        if others:
            raise ReadError(f"{found[stem]} could each be {stem}.csv. Keep one of them.")
        if len(found[stem]) > 1:
            files.warn(f"Of {found[stem]}, only {stem}.csv was read.")
    return chosen


def _matrix(file: str, stem: str, data: bytes, sizes: dict[str, int]) -> Array:
    """The reading of a file that fits the `sizes` known so far, to which it adds its own."""
    letters = _SHAPES[stem]
    text = data.decode(files.unicode_encoding(data), "replace")
    plain: list[Array] = []
    # A file as NumPy writes it needs no pandas, and is far quicker when there are many columns.
    with warnings.catch_warnings(action="error"), suppress(ValueError, UserWarning):
        if not (SHEET_ERROR.search(text) or "###," in text):
            plain = [np.loadtxt(text.splitlines(), delimiter=",", ndmin=2)]
    tried = []
    for matrix in chain(plain, _tables(data, text, sizes["T"] if stem == "x" else 0, plain)):
        tried.append(matrix)
        is_vector = stem in ("mu0", "u", "C") and 1 in matrix.shape
        for option in (matrix, matrix.T) if is_vector else (matrix,):
            known = dict(zip(letters, option.shape, strict=True)) | sizes
            if option.shape == tuple(known[letter] for letter in letters):
                sizes.update(known)
                bad = np.isinf(matrix) if stem in ("x", "z") else ~np.isfinite(matrix)
                if bad.any():
                    place = "Row {}, column {}".format(*np.argwhere(bad)[0] + 1)
                    _object(file, f"{place} is missing or infinite.", "T" in letters)
                return option
    wanted = ", ".join(str(sizes.get(letter, letter)) for letter in letters)
    legend = f"{' x '.join(letters)}, for n states, p sensors, k controls and T time steps"
    is_series = "T" in letters and any(len(x) == sizes.get(letters[0], len(x)) for x in plain)
    _object(file, f"The shape is {tried[0].shape}; expected ({wanted}): {legend}.", is_series)
    return tried[0]


def _object(file: str, problem: str, is_series: bool) -> None:
    """Refuse a faulty matrix. A series only gets a warning: the caller can trim or fill it."""
    if not is_series:
        raise ReadError(problem)
    files.warn(f"{file}: {problem}")


def _tables(data: bytes, text: str, steps: int, plain: list[Array]) -> Iterator[Array]:
    """The file as a table, in several ways if only the shape can tell what 1,5 means."""
    seps = [None] if re.search("[;\t]", text) else [None, ";", ","]
    errors = []
    for sep in seps:
        try:
            table = datasets.read_table(data, sep=sep, empty_rows="skip")
            if list(table) == [0, *map(str, range(table.shape[1] - 1))] != [0]:  # pandas' index
                table = table.iloc[:, 1:]
            for name, x in table.select_dtypes(exclude="number").items():
                raise ReadError(f"Column {name!r} holds {x.dropna().iloc[0]!r}; expected numbers.")
        except ReadError as error:
            errors.append(error)
            continue
        # Readings missing at the end look like trailing separators, and were dropped as such.
        fields = max(len(re.split("[,;\t]", line)) for line in text.splitlines())
        lost = steps - table.shape[1] if table.shape[1] < steps <= fields else 0
        yield np.pad(table.to_numpy(float), [(0, 0), (0, lost)], constant_values=np.nan)
    if len(errors) == len(seps) and not plain:
        raise errors[0]
