"""Refuse measurements that the model finds too surprising."""

import numpy as np

from kfutils._internal import inputs
from kfutils.maths.linalg import Array, whiten


class Gate:
    """Passes a measurement if its innovation lies in the ellipse of this probability."""

    def __init__(self, probability: float | None, sensors: int) -> None:
        self.probability, self.limits = probability or 1.0, None
        if probability is None:
            return
        share = "the share of good measurements to let through, from 0.5 to below 1, such as 0.999."
        inputs.as_number("gate", probability, lambda x: 0.5 <= x < 1, share)
        from scipy.special import chdtri  # here, so that importing kfutils needs NumPy alone

        # One limit for each number of sensors that may be present.
        self.limits = np.append(np.inf, chdtri(np.arange(1, sensors + 1), 1 - probability))

    def limit(self, read: np.ndarray) -> Array:
        """The largest NIS that passes, for these numbers of sensors present."""
        return np.full(read.shape, np.inf) if self.limits is None else self.limits[read]

    def refuses(self, nis: float, missing: np.ndarray | None) -> bool:
        """The verdict on one reading, of which these sensors are missing if any is."""
        absent = 0 if missing is None else missing.sum()
        return self.limits is not None and nis > self.limits[-1 - absent]

    def screen(self, innovation: Array, P: Array, H: Array, R: Array) -> tuple[Array, Array]:
        """The innovation, all NaN if it is refused, and whether it is."""
        if self.limits is None:
            return innovation, np.zeros((), bool)
        z = whiten(innovation, H @ P @ H.mT + R)
        refused = np.nansum(z**2, axis=-1) > self.limits[(~np.isnan(z)).sum(axis=-1)]
        return np.where(refused[..., None], np.nan, innovation), refused
