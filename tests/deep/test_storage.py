import json
import re
from pathlib import Path

import numpy as np
import pytest
import safetensors.numpy
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from kfutils.deep import DeepKalmanFilter, storage

# Saved by the first release. Never regenerate these: every later release must read them.
OLD_MODEL = Path(__file__).with_name("dkf_format_1.safetensors")
OLD_RESULTS = json.loads(Path(__file__).with_name("dkf_format_1.json").read_text())
INPUTS = [np.array(OLD_RESULTS[name], dtype=float) for name in ("y", "u", "dt")]


def test_a_model_of_format_1_still_gives_its_results():
    dkf = DeepKalmanFilter.load(OLD_MODEL)
    for name in ("reconstruct", "predict"):
        result = getattr(dkf, name)(*INPUTS, samples=4000)
        assert np.allclose([result.means, result.stds], OLD_RESULTS[name], rtol=0.01, atol=0.02)
    assert np.allclose(dkf.history["elbo"][-1], OLD_RESULTS["last_elbo"])


def test_a_model_of_format_2_still_gives_its_results():
    dkf = DeepKalmanFilter.load(OLD_MODEL.with_name("dkf_format_2.safetensors"))
    stored = json.loads(OLD_MODEL.with_name("dkf_format_2.json").read_text())
    result = dkf.forecast(stored["y"], 40, stored["u"], samples=2000)
    assert np.allclose([result.means[::13], result.stds[::13]], stored["forecast"], atol=0.02)


def test_a_model_of_format_1_forecasts_the_same_after_saving_it_again(tmp_path):
    old, (y, u, dt) = DeepKalmanFilter.load(OLD_MODEL), INPUTS
    old.save(tmp_path / "again")
    new = DeepKalmanFilter.load(tmp_path / "again")
    assert np.array_equal(*(dkf.forecast(y[:-3], 3, u, dt).means for dkf in (old, new)))


@pytest.mark.parametrize(
    "options", [{}, {"normalize": None}, {"emission": "bernoulli", "seed": 3}, {"images": True}]
)
def test_a_saved_model_comes_back_whole(tmp_path, options):
    y = np.eye(6)[:, :2]
    dkf = DeepKalmanFilter(2, **options).fit(y, iterations=3, window=4)
    dkf.save(tmp_path / "żółw.dkf")
    state = torch.get_rng_state()
    loaded = DeepKalmanFilter.load(tmp_path / "żółw.dkf")
    assert torch.equal(state, torch.get_rng_state())
    assert np.array_equal(loaded.predict(y).stds, dkf.predict(y).stds)
    assert torch.equal(loaded.networks.visited, dkf.networks.visited)
    assert loaded.elbo(y) == dkf.elbo(y)
    assert all(np.array_equal(loaded.history[key], dkf.history[key]) for key in dkf.history)
    assert [path.name for path in tmp_path.iterdir()] == ["żółw.dkf"]


def test_a_file_is_overwritten_only_on_request(tmp_path):
    path, dkf = tmp_path / "notes", DeepKalmanFilter.load(OLD_MODEL)
    path.write_text("mine")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        dkf.save(path)
    assert path.read_text() == "mine"
    dkf.save(path, overwrite=True)
    assert DeepKalmanFilter.load(path).window == dkf.window


def test_a_pickle_is_refused_and_not_run(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    torch.save(Trap(), tmp_path / "model.pt")
    with pytest.raises(ValueError, match="not made by save"):
        DeepKalmanFilter.load(tmp_path / "model.pt")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": "1"', '"format": "3"', "has format 3.*Update"),
        ("DeepKalmanFilter", "Other", "does not hold a DeepKalmanFilter"),
        ('hidden_dim\\": 4', 'hidden_dim\\": 400000', "do not agree"),
        ("window", "door", "do not agree"),
        ('"settings": ', '"settings": "3", "other": ', "do not agree"),
    ],
)
def test_a_changed_header_is_refused(tmp_path, old, new, message):
    with safetensors.safe_open(OLD_MODEL, "numpy") as file:
        header = json.loads(json.dumps(file.metadata()).replace(old, new))
    safetensors.numpy.save_file(safetensors.numpy.load_file(OLD_MODEL), tmp_path / "m", header)
    with pytest.raises(ValueError, match=message):
        DeepKalmanFilter.load(tmp_path / "m")


@settings(max_examples=60)
@given(st.integers(0, 999), st.integers(0, 7))
def test_a_changed_bit_never_changes_a_model_silently(tmp_path_factory, permille, bit):
    path, dkf = tmp_path_factory.mktemp("bits") / "m", DeepKalmanFilter.load(OLD_MODEL)
    dkf.save(path)
    data = bytearray(path.read_bytes())
    data[len(data) * permille // 1000] ^= 1 << bit
    path.write_bytes(data)
    try:
        loaded = DeepKalmanFilter.load(path)
    except ValueError as error:
        assert re.search("damaged|does not hold|has format", str(error))
    else:
        assert np.array_equal(loaded.predict(*INPUTS).means, dkf.predict(*INPUTS).means)


def test_a_folder_is_not_a_model(tmp_path):
    with pytest.raises(IsADirectoryError, match="is a folder"):
        DeepKalmanFilter.load(tmp_path)
    with pytest.raises(IsADirectoryError, match="is a folder"):
        DeepKalmanFilter.load(OLD_MODEL).save(tmp_path, overwrite=True)


def test_a_cut_off_or_huge_file_is_refused(tmp_path, monkeypatch):
    (tmp_path / "cut").write_bytes(OLD_MODEL.read_bytes()[:-10])
    with pytest.raises(ValueError, match="damaged"):
        DeepKalmanFilter.load(tmp_path / "cut")
    monkeypatch.setattr(storage, "MAX_BYTES", 100)
    with pytest.raises(ValueError, match="limit"):
        DeepKalmanFilter.load(OLD_MODEL)
