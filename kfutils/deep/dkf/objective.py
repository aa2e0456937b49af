"""What a Deep Kalman Filter minimises: the annealed ELBO of random windows, with overshooting."""

from dataclasses import dataclass

import torch
from torch import Tensor

from kfutils.deep.dkf.networks import DKFNetworks
from kfutils.deep.series import Windows, with_gaps


@dataclass
class Objective:
    """An objective for `train`. The settings are those of `DeepKalmanFilter.fit`."""

    networks: DKFNetworks
    windows: Windows  # each row holds a scaled reading, and then the drive
    window: int  # q reads this many rows of each, and the rest are forecast
    batch_size: int
    anneal: float
    gaps: float
    shift: Tensor  # the drift of each channel
    log_scale: Tensor  # takes the ELBO back to y's own units

    def __call__(self, done: float) -> dict[str, Tensor]:
        (y, y_ahead), (drive, drive_ahead) = self.draw(self.batch_size)
        states, *terms = self.networks.sample(y, drive)
        fit, kl = (term.mean() / self.window for term in terms)
        weight = torch.tensor(min(1.0, 0.01 + 0.99 * done / self.anneal) if self.anneal else 1.0)
        elbo = fit - kl - (~y.isnan() * self.log_scale).sum(-1).mean()
        loss = weight * kl - fit
        if steps := y_ahead.shape[1]:
            fit_ahead = self.networks.overshoot(states[:, :, -1], y_ahead, drive_ahead)
            loss = loss - 0.5 * fit_ahead.mean() / steps
        return {"loss": loss, "elbo": elbo, "kl": kl, "kl_weight": weight}

    def draw(self, count: int) -> list[tuple[Tensor, ...]]:
        """Readings and drive, each split into the window and the steps after it."""
        y, drive = self.windows.draw(count).tensor_split([len(self.shift)], -1)
        y = with_gaps(y, self.gaps)
        if self.shift.any():
            y = y + (self.shift * torch.randn(count, 1, len(self.shift))).to(y)
        return [part.tensor_split([self.window], 1) for part in (y, drive.nan_to_num())]

    def visited(self) -> Tensor:
        """The lowest and the highest value of each state component in training, (2, n)."""
        (y, _), (drive, _) = self.draw(512)
        states = self.networks.sample(y, drive)[0].detach()
        return torch.stack(states.flatten(0, -2).aminmax(dim=0))
