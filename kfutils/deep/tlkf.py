"""TL-KF, LSTM-KF and Transformer-KF: EM fits a Kalman filter to a series that a network encoded.

After Z. Shi, *Incorporating Transformer and LSTM to Kalman Filter with EM Algorithm for State
Estimation* (2021).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from kfutils._internal import inputs
from kfutils.deep.encoder import Encoder
from kfutils.deep.experience import warn_of_wild
from kfutils.deep.series import as_runs
from kfutils.filters import kalman_filter, kalman_smoother
from kfutils.learning import em
from kfutils.maths.linalg import Array
from kfutils.models import LinearModel
from kfutils.results import FilterResult, LostTargetWarning, SmootherResult


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TLKF:
    """A trained encoder, and the model that EM fitted to the series that it puts out.

    Attributes:
        encoder: The encoder.
        raw_model: What EM made of the raw readings. Filtering those with it is EM-KF.
        model: The model that the filter uses. On the series of a causal encoder, which forecasts
            the next reading, its observation matrix is H A. Otherwise it is H.
        smoothed: The estimates for the training series. Its ``filtered`` holds the filter's.
        filter_on: "raw" or "encoded", as given to :func:`tl_kf`.
    """

    encoder: Encoder
    raw_model: LinearModel
    model: LinearModel
    smoothed: SmootherResult
    filter_on: str = "encoded"

    def filter(self, y: ArrayLike) -> FilterResult:
        """Filter new readings, raw or encoded. Row t uses ``y[: t + 1]`` alone."""
        if self.filter_on == "encoded" and not self.encoder.causal:
            raise ValueError(
                "The encoder sees later readings, so this would not be filtering. Use smooth, "
                "filter_on='raw', or an encoder with causal=True."
            )
        return kalman_filter(self.model, self._series(y))

    def smooth(self, y: ArrayLike) -> SmootherResult:
        """Smooth new readings, raw or encoded."""
        return kalman_smoother(self.model, self._series(y))

    def _series(self, y: ArrayLike) -> ArrayLike:
        if self.filter_on == "encoded":
            return self.encoder.encode(y)
        self.encoder.as_readings(y)  # for its warnings
        return y


def tl_kf(
    model: LinearModel,
    y: ArrayLike,
    encoder: str | Encoder = "tl",
    seed: int = 0,
    *,
    filter_on: str = "encoded",
    refit_R: bool = False,
    em_iterations: int = 10,
    structure: Mapping[str, str] | None = None,
    raw_model: LinearModel | None = None,
) -> TLKF:
    """With ``filter_on="raw"``, TL-KF as published. By default, this book's prefiltered variant.

    Both learn R from the raw readings, encode them, learn Q, m0 and P0 from the result, and smooth.
    EM moves only so far in a few iterations, so the first guess must suit the units of y. A fit
    that does not explain the readings brings a :class:`LostTargetWarning`.

    Args:
        model: The first guess, without control inputs or time-varying matrices.
        y: Readings, as for :func:`kalman_filter`.
        encoder: "lstm", "transformer" or "tl" for a new causal encoder, or an :class:`Encoder`,
            which is trained on y unless it has been already.
        seed: The seed of a new encoder.
        filter_on: "raw" is TL-KF as published: the encoded series only serves to fit the model.
            "encoded" is this book's variant, the prefiltered KF, which resists outliers. The
            encoder's errors are correlated in time, so its covariances are not to be trusted.
        refit_R: Learn R again from the encoded series, as Shi's program does. Shi's slides keep
            the raw series' R, which suits raw readings and is too large for encoded ones.
        em_iterations: The number of iterations in each of the two runs of EM.
        structure: As for :func:`em`.
        raw_model: EM's fit to y, if you have it already. The first run of EM is then skipped.

    Example:
        >>> from kfutils import simulate
        >>> guess = LinearModel(A=1, H=1, Q=1, R=1, m0=0, P0=1)
        >>> tl_kf(guess, simulate(guess, 50)[1], filter_on="raw").smoothed.means.shape
        (50, 1)
    """
    if not isinstance(model, LinearModel) or model.B is not None or model.varying:
        raise ValueError(
            "model is not a LinearModel with fixed matrices and no B; expected one, because the "
            "encoder sees nothing but the readings."
        )
    if not isinstance(filter_on, str) or filter_on not in ("raw", "encoded"):
        raise ValueError(f"filter_on is {filter_on!r}; expected 'raw', as published, or 'encoded'.")
    if not isinstance(raw_model, LinearModel | None):
        raise ValueError(f"raw_model is a {type(raw_model).__name__}; expected a fit's .model.")
    if not isinstance(encoder, Encoder):
        encoder = Encoder(encoder, seed)
    readings = as_runs("y", y, model.obs_dim)
    warn_of_wild("y", readings)
    run_em = partial(em, max_iter=inputs.as_count("em_iterations", em_iterations), tol=0)
    # R is learned along with the rest, or it would take the blame for a wrong guess of Q.
    raw = raw_model or run_em(model, y, structure=structure).model
    encoded = (encoder if encoder.history else encoder.fit(y)).encode(y)
    guess = model.replace(R=raw.R, H=model.H @ model.A if encoder.causal else model.H)
    learn = ["Q", "m0", "P0", "R"] if refit_R else ["Q", "m0", "P0"]
    forms = {name: form for name, form in (structure or {}).items() if refit_R or name != "R"}
    fit = run_em(guess, encoded, learn=learn, structure=forms).model
    if filter_on == "raw":
        fit = fit.replace(H=model.H)
    smoothed = kalman_smoother(fit, y if filter_on == "raw" else encoded)
    _warn_of_poor_fit(readings, smoothed.means @ model.H.T)
    return TLKF(encoder=encoder, raw_model=raw, model=fit, smoothed=smoothed, filter_on=filter_on)


def _warn_of_poor_fit(readings: Array, estimates: Array) -> None:
    """A smoother that is further from a reading than the reading before is has not done its job."""
    for i, channel in enumerate(np.moveaxis(readings, -1, 0)):
        changes = np.concatenate([np.diff(run[~np.isnan(run)]) for run in channel])
        if not changes.any():
            continue
        miss, change = np.nanmean((channel - estimates[..., i]) ** 2), np.mean(changes**2)
        if miss > (1 + 8 / len(changes)) * change:  # a short series may come close by chance
            inputs.warn(
                f"The fit does not explain the readings: its estimates miss channel {i} of y by "
                f"{miss**0.5:.3g}, and the reading before misses by only {change**0.5:.3g}. Give "
                "the first guess's Q, R, m0 and P0 the units of y, or start from "
                "em(model, y).model.",
                LostTargetWarning,
            )
            return
