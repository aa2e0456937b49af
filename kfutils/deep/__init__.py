"""Filters that contain neural networks. This is the only part of kfutils that imports torch."""

from kfutils._internal.aliases import keep_old_paths
from kfutils.deep import _installed  # noqa: F401 (first, to explain a missing PyTorch)
from kfutils.deep.differentiable import Covariance, TensorResult, differentiable_filter
from kfutils.deep.dkf import DeepKalmanFilter
from kfutils.deep.dkf.networks import DKFNetworks
from kfutils.deep.dkf.queries import DeepEstimate
from kfutils.deep.encoder import Encoder, encode
from kfutils.deep.kalmannet import KalmanNet, LearnedGains
from kfutils.deep.series import Scaler, Windows
from kfutils.deep.tlkf import TLKF, tl_kf
from kfutils.deep.training import seeded, train
from kfutils.deep.window_filter import WindowFilter

__all__ = [
    "TLKF",
    "Covariance",
    "DKFNetworks",
    "DeepEstimate",
    "DeepKalmanFilter",
    "Encoder",
    "KalmanNet",
    "LearnedGains",
    "Scaler",
    "TensorResult",
    "WindowFilter",
    "Windows",
    "differentiable_filter",
    "encode",
    "seeded",
    "tl_kf",
    "train",
]

keep_old_paths(__name__)
