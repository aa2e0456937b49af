"""The Kalman filter in torch, so that a loss can be differentiated through it."""

# The reference page reads this file with a stand-in for torch, which `ArrayLike | Tensor` refuses.
from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn

from kfutils._internal import inputs
from kfutils.filters import alarms, equations
from kfutils.maths.linalg import Flags
from kfutils.models import LinearModel, control_effect, per_step
from kfutils.results import DivergenceError, check_finite

_PARTS = ("A", "H", "Q", "R", "m0", "P0")


class TensorResult(NamedTuple):
    """``means``, ``covs`` and ``loglik`` as in :class:`FilterResult`, but as tensors."""

    means: Tensor
    covs: Tensor
    loglik: Tensor


class Covariance(nn.Module):
    """A covariance to be learned, which stays positive definite. Call it to get the matrix.

    It is L Lᵀ, and L is the starting value's Cholesky factor times a triangular matrix with a
    positive diagonal. So the parameters start at zero and have no units.

    Example:
        >>> Covariance(4.0)().item()
        4.0
    """

    def __init__(self, start: ArrayLike) -> None:
        super().__init__()
        size = len(inputs.as_matrix("start", start, "n", "n", varying=False))
        cov = torch.tensor(inputs.as_covariance("start", start, size, varying=False))
        factor, singular = torch.linalg.cholesky_ex(cov)
        if singular:
            raise ValueError("start is singular; expected a positive definite covariance.")
        self.start_factor: Tensor
        self.register_buffer("start_factor", factor)
        self.change = nn.Parameter(torch.zeros_like(cov))

    def forward(self) -> Tensor:
        factor = self.start_factor @ (self.change.tril(-1) + self.change.diagonal().exp().diag())
        return factor @ factor.mT


def differentiable_filter(
    model: LinearModel, y: ArrayLike | Tensor, u: ArrayLike | None = None, **tensors: Tensor
) -> TensorResult:
    """Run :func:`kalman_filter` in torch, with tensors in place of some of the model's arrays.

    Unlike that filter it needs every innovation covariance to be positive definite. It works in
    float64 on the CPU, and keeps every step in memory for the backward pass.

    Args:
        model: Supplies whatever is not in ``tensors``.
        y: Measurements, as for :func:`kalman_filter`, or a tensor of that shape.
        u: Control inputs, if the model has B.
        tensors: Any of A, H, Q, R, m0 and P0, in the shapes that :class:`LinearModel` stores.

    Example:
        >>> R = torch.ones(1, 1, requires_grad=True)
        >>> model = LinearModel(A=1, H=1, Q=0, R=1, m0=0, P0=0)
        >>> differentiable_filter(model, [3], R=R).loglik.backward()
        >>> R.grad
        tensor([[4.]])
    """
    model = _checked(model, tensors)
    given = y.detach().numpy() if isinstance(y, Tensor) else y
    values = inputs.as_readings(given, u, model.obs_dim)
    readings = y.double().reshape(values.shape) if isinstance(y, Tensor) else torch.tensor(values)
    leading, steps = values.shape[:-1], values.shape[-2]
    per_step(model, "AHQR", steps, values)  # refuses other lengths, and NaN where y was read
    Bu = torch.tensor(control_effect(model, u, leading))[..., None]
    parts = {name: torch.tensor(getattr(model, name)) for name in _PARTS} | tensors
    A, H, Q, R = (parts[name].double().expand(steps, -1, -1) for name in "AHQR")
    seen = ~readings.isnan()
    if not seen.all():  # a missing reading becomes a 0, from a sensor that sees only unit noise
        H = torch.where(seen[..., None], H, 0)
        R = torch.where(seen[..., None] & seen[..., None, :], R, (~seen).double().diag_embed())
    per_time = (
        each.unbind(-3) for each in (A, Bu, H, Q, R, torch.where(seen, readings, 0)[..., None])
    )

    m, P = parts["m0"].double()[:, None], parts["P0"].double()
    identity = torch.eye(model.state_dim).double()
    stored = []
    for t, (A, Bu_t, H, Q, R, y_t) in enumerate(zip(*per_time, strict=True)):
        if t > 0 or model.predict_first:
            m, P = A @ m + Bu_t, equations.predicted_cov(P, A, Q)
        P_pred, e = P, y_t - H @ m
        S, _, m, P = equations.update(m, P_pred, e, H, R, _solve, None, identity)
        stored.append((m, P, P_pred.expand_as(P), e, S))

    means, covs, P_pred, e, S = (torch.stack(each, dim=-3) for each in zip(*stored, strict=True))
    root, failed = torch.linalg.cholesky_ex(S)
    _watch(model, values, failed, means, covs, P_pred, e, S)
    squares = torch.linalg.solve_triangular(root, e, upper=False).square().sum(dim=(-3, -2, -1))
    logdets = 2 * root.diagonal(dim1=-2, dim2=-1).log().sum(dim=(-2, -1))
    loglik = -(squares + logdets + seen.double().sum(dim=(-2, -1)) * math.log(2 * math.pi)) / 2
    return TensorResult(means[..., 0], covs.expand(*leading, -1, -1), loglik)


def _solve(S: Tensor, HP: Tensor, missing: None) -> Tensor:
    return torch.cholesky_solve(HP, torch.linalg.cholesky_ex(S).L)  # `_watch` finds a failure


def _watch(model: LinearModel, y: np.ndarray, failed: Tensor, *tensors: Tensor) -> None:
    """The errors and warnings of `kalman_filter`. Each tensor is (..., T, rows, columns)."""
    means, covs, P_pred, e, S = (each.detach().numpy() for each in tensors)
    is_singular: Flags = np.atleast_2d(failed.numpy()).any(axis=0)
    overflows = np.atleast_2d(~np.isfinite(means + covs).all(axis=(-2, -1))).any(axis=0)
    t = int((is_singular | overflows).argmax())
    if is_singular[t] and np.isfinite(S[..., t, :, :]).all():
        raise DivergenceError(
            f"The innovation covariance for row {t} of y is not positive definite. Keep R "
            "away from zero, for example with Covariance."
        )
    check_finite(t, means[..., t, :, :], covs[..., t, :, :], S[..., t, :, :])
    innovations = np.where(np.isnan(y), np.nan, e[..., 0])
    alarms.warn_if_lost(innovations, S)
    alarms.warn_if_imprecise(model, P_pred, innovations, S)


def _checked(model: LinearModel, tensors: dict[str, Tensor]) -> LinearModel:
    """The model with the tensors' present values, which its own checks then apply to."""
    if not isinstance(model, LinearModel):
        raise ValueError(f"model is a {type(model).__name__}; expected a LinearModel.")
    for name, tensor in tensors.items():
        if name not in _PARTS:
            raise ValueError(f"{name} was given; expected any of A, H, Q, R, m0 and P0.")
        if not isinstance(tensor, Tensor):
            cure = "Call it." if isinstance(tensor, nn.Module) else "Put it into the model."
            raise ValueError(f"{name} is a {type(tensor).__name__}; expected a tensor. {cure}")
    model = model.replace(**{name: tensor.detach().numpy() for name, tensor in tensors.items()})
    for name, tensor in tensors.items():
        if tensor.shape != (shape := getattr(model, name).shape):
            raise ValueError(f"{name} has shape {tuple(tensor.shape)}; expected {shape}.")
    return model
