import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from torch import nn

import kfutils as kf
from kfutils.deep import Encoder, encode
from kfutils.deep.encoder_networks import KINDS, TransformerBlock, positional_encoding
from kfutils.deep.training import seeded

WALK = kf.LinearModel(A=1, H=1, Q=1, R=4, m0=0, P0=1)
STATES, Y = kf.simulate(WALK, 50, runs=60)
quickly = settings(max_examples=12, deadline=None, derandomize=True)


def quick(kind="tl", y=Y, **options):
    return Encoder(kind, **options).fit(y, iterations=4, batch_size=4)


@pytest.fixture(scope="module", params=KINDS)
def causal(request):
    return quick(request.param)


@pytest.fixture(scope="module", params=KINDS)
def two_sided(request):
    return quick(request.param, causal=False)


@pytest.mark.parametrize("kind", KINDS)
def test_from_readings_alone_it_becomes_the_kalman_filter(kind):
    encoder = Encoder(kind).fit(Y, iterations=60)
    states, y = kf.simulate(WALK, 50, runs=60, rng=1)
    best = kf.mse(states, kf.kalman_filter(WALK, y).means)
    assert best < kf.mse(states, encoder.encode(y)) < 1.2 * best < 0.5 * kf.mse(states, y)


def test_two_sided_it_nears_the_smoother_that_lacks_one_reading():
    without = np.where((np.arange(50) == 25)[:, None], np.nan, Y[0])
    best = kf.kalman_smoother(WALK, without).covs[25].item()
    encoded = encode(Y, "lstm", causal=False, iterations=80)
    assert 0.9 * best < kf.mse(STATES[:, 5:-5], encoded[:, 5:-5]) < 1.3 * best


@quickly
@given(steps=st.integers(1, 50), gap=st.integers(0, 30), size=st.integers(0, 15))
def test_causal_rows_do_not_depend_on_what_follows(causal, steps, gap, size):
    y = Y[0, :, 0].copy()
    y[gap : gap + size] = np.nan
    whole = causal.encode(y)
    np.testing.assert_array_equal(np.isnan(whole), np.isnan(y))
    np.testing.assert_allclose(causal.encode(y[:steps]), whole[:steps], atol=1e-4)


@quickly
@given(step=st.integers(1, 49))
def test_a_two_sided_row_cannot_copy_its_own_reading(two_sided, step):
    y = Y[0, :, 0]
    change = two_sided.encode(y + 5 * (np.arange(50) == step)) - two_sided.encode(y)
    assert abs(change[step]) < 1e-4 < abs(change[step - 1])


def test_the_output_is_in_the_units_of_each_channel():
    y = np.dstack([Y, Y[::-1]])
    scale, offset = np.array([1e-3, 50]), np.array([7, 1e9])
    moved = quick(y=y * scale + offset).encode(y * scale + offset)
    np.testing.assert_allclose((moved - offset) / scale, quick(y=y).encode(y), atol=1e-2)


@pytest.mark.parametrize("y", [Y[0, :, 0], Y[0], Y[:3], [1, 2], [3.0] * 30])
@pytest.mark.parametrize("is_causal", [True, False])
def test_encode_keeps_the_shape_and_the_global_generator(y, is_causal):
    before = torch.get_rng_state()
    encoded = encode(y, "tl", causal=is_causal, iterations=2, batch_size=2)
    assert encoded.shape == np.shape(y) and np.isfinite(encoded).all()
    assert torch.equal(before, torch.get_rng_state())


@pytest.mark.parametrize("is_causal", [True, False])
def test_the_attributes_in_a_pickle_of_the_first_release_are_enough(is_causal):
    encoder, unpickled = quick(causal=is_causal), object.__new__(Encoder)
    for name in ("kind", "causal", "width", "seed", "history", "network", "_scale"):
        setattr(unpickled, name, getattr(encoder, name))
    np.testing.assert_array_equal(unpickled.encode(Y[0]), encoder.encode(Y[0]))


@pytest.mark.parametrize("is_causal", [True, False])
def test_the_block_is_torchs_transformer_layer(is_causal):
    with seeded(0):
        ours, tokens = TransformerBlock(8, is_causal), torch.randn(2, 5, 8)
        theirs = nn.TransformerEncoderLayer(8, 4, 16, 0.0, batch_first=True, norm_first=True)
    attention, layer = theirs.self_attn, ours.project[1]
    attention.in_proj_weight, attention.in_proj_bias = layer.weight, layer.bias
    attention.out_proj, theirs.linear1, theirs.linear2 = ours.merge, *ours.perceptron[1::2]
    mask = nn.Transformer.generate_square_subsequent_mask(5) if is_causal else None
    torch.testing.assert_close(ours(tokens), theirs(tokens, mask))
    normed = theirs.norm1(tokens)
    weights = attention(normed, normed, normed, attn_mask=mask, average_attn_weights=False)[1]
    torch.testing.assert_close(ours.attention(tokens), weights)


def test_the_product_of_two_stamps_depends_on_their_distance_alone():
    stamps = positional_encoding(24, 16)
    products = stamps @ stamps.T
    torch.testing.assert_close(products[1:, 1:], products[:-1, :-1])
    assert (products.argmax(dim=1) == torch.arange(24)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Encoder("gru"), "kind is 'gru'"),
        (lambda: Encoder(causal="False"), "True or False"),
        (lambda: quick().encode(1e50 * Y), "too large"),
        (lambda: Encoder(width=6), "multiple of 4"),
        (lambda: Encoder().encode(Y), "Call fit first"),
        (lambda: encode([1.0, np.nan, 2.0]), "two readings in a row"),
        (lambda: encode(Y[0].T), "Time runs along the rows"),
        (lambda: encode([1, np.inf]), "infinity"),
        (lambda: quick("lstm").attention(Y[0, :9]), "no attention"),
        (lambda: quick().attention(Y[0]), "up to 24 steps"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
