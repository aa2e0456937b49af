"""The Deep Kalman Filter: a state-space model whose transition and emission are networks."""

from __future__ import annotations

import json
import numbers
import os
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from kfutils._internal import inputs
from kfutils.deep import experience, storage, training
from kfutils.deep.dkf import arguments
from kfutils.deep.dkf.arguments import Series
from kfutils.deep.dkf.images import ImageNetworks
from kfutils.deep.dkf.networks import DKFNetworks
from kfutils.deep.dkf.objective import Objective
from kfutils.deep.dkf.queries import DeepEstimate, Query, answer
from kfutils.deep.experience import Experience
from kfutils.deep.series import Scaler, Windows, check_method
from kfutils.maths.linalg import Array

_SETTINGS = ("obs_dim", "normalize", "seed", "state_dim", "hidden_dim", "emission", "images")
PIXELS = 32  # with overshooting, this many channels are taken for an image
UNEXPLAINED = 4  # standard deviations between a reading and its estimate


class DeepKalmanFilter:
    """A nonlinear state-space model that is learned from the readings alone.

    Every method takes y as (T, p), (runs, T, p), or a list of (T, p) arrays, with NaN for a missing
    value. Series of different lengths give a list of results. Row t of the optional actions ``u``
    and time gaps ``dt`` belongs to the step into ``y[t]``, so row 0 moves nothing.

    Through a gap, the learned transition carries the state, and the band widens. Readings that the
    model does not explain bring a :class:`LostTargetWarning`, as do actions far outside training's.

    Args:
        obs_dim: The number of channels, p.
        normalize: "range" scales each channel to 0-100 by its training range, which makes this the
            Sample-Normalized DKF. "standard" standardises, and None is the plain DKF. Results are
            in y's units in every case. Bernoulli data is never scaled.
        seed: Fixes the first weights, the minibatches and the draws behind every result.
        state_dim: The size of the hidden state, n. By default p + 2.
        hidden_dim: The width of the networks.
        emission: "gaussian", or "bernoulli" for readings of 0 and 1.
        images: Whether each row of y is a flattened image. Images get deeper networks, and their
            pixels share one scale and one noise level. They are drawn from half of the state, so
            make ``state_dim`` at least twice the number of coordinates that move. By default, y
            counts as images if it has 32 channels or more and is fitted with ``overshoot``.
        device: Where torch computes, such as "cuda".

    Attributes:
        history: After fitting, "loss", "elbo", "kl" and "kl_weight" for every iteration. The first
            three are per time step, and "elbo" is for y in its own units.
        networks: The torch modules.
    """

    images: bool | None = None  # for models that were pickled without it
    _experience: Mapping[str, Experience] = MappingProxyType({})  # likewise

    def __init__(
        self,
        obs_dim: int,
        normalize: str | None = "range",
        seed: int = 0,
        *,
        state_dim: int | None = None,
        hidden_dim: int = 32,
        emission: str = "gaussian",
        images: bool | None = None,
        device: str | torch.device = "cpu",
    ) -> None:
        check_method(normalize)
        if emission not in ("gaussian", "bernoulli"):
            raise ValueError(f"emission is {emission!r}; expected 'gaussian' or 'bernoulli'.")
        self.obs_dim = inputs.as_count("obs_dim", obs_dim)
        state_dim = obs_dim + 2 if state_dim is None else state_dim
        self.state_dim = inputs.as_count("state_dim", state_dim)
        self.hidden_dim = inputs.as_count("hidden_dim", hidden_dim)
        self.normalize = None if emission == "bernoulli" else normalize
        self.emission = emission
        self.images = None if images is None else inputs.as_flag("images", images)
        self.seed = training.as_seed(seed)
        self.device = training.as_device(device)
        self.history: training.History = {}
        self.window: int
        self.networks: DKFNetworks
        self._scalers: dict[str, Scaler] = {}

    def fit(
        self,
        y: Any,
        u: Any = None,
        dt: Any = None,
        *,
        iterations: int = 600,
        window: int = 16,
        batch_size: int | None = None,
        learning_rate: float | None = None,
        anneal: float = 0.1,
        gaps: float = 0.2,
        drift: float = 0.0,
        overshoot: int = 0,
        progress: bool = True,
    ) -> Self:
        """Learn from scratch by maximising the ELBO. If that fails, the model stays as it was.

        Args:
            iterations: The number of gradient steps.
            window: The length of the training windows, and of the past that predictions use.
            batch_size: The number of windows in each step. By default 32, and 16 for images.
            learning_rate: Adam's step size at its peak. By default 0.02, and 0.005 for images.
            anneal: The share of the run over which the KL term's weight rises from 0.01 to 1.
            gaps: The share of windows in which a stretch is blanked, to practise missing values.
            drift: For series that wander to new levels. Each window is shifted at random, by about
                this many standard deviations of each channel, so that the level matters less.
            overshoot: Also forecast this many steps beyond each window, and score them with
                half the ELBO's weight. This trains the transition for long forecasts.
            progress: Whether to show a bar.
        """
        for name, share in {"anneal": anneal, "gaps": gaps}.items():
            inputs.as_number(name, share, lambda x: 0 <= x <= 1, "a share between 0 and 1.")
        inputs.as_number("drift", drift, lambda x: 0 <= x < np.inf, "0 or a positive number.")
        if drift and self.emission == "bernoulli":
            raise ValueError("drift would shift readings of 0 and 1. Leave it at 0.")
        window = inputs.as_count("window", window)
        series, _ = arguments.as_list(y, u, dt, self.obs_dim)
        if not isinstance(overshoot, numbers.Integral) or overshoot < 0 or overshoot is True:
            raise ValueError(f"overshoot is {overshoot!r}; expected a number of steps, 0 or more.")
        window = min(window, max(len(each.y) for each in series) - int(overshoot))
        if window < 2:
            raise ValueError(
                "Learning a transition needs a window of 2 steps or more, and a series of "
                f"2 steps more than overshoot, which is {overshoot}."
            )

        wide = overshoot > 0 and self.obs_dim >= PIXELS
        images = wide if self.images is None else self.images
        size, rate = (16, 0.005) if images else (32, 0.02)
        size = size if batch_size is None else inputs.as_count("batch_size", batch_size)
        rate = rate if learning_rate is None else learning_rate

        draft = type(self)(**self._settings(), device=self.device)
        draft._scalers = arguments.fit_scalers(series, self.normalize, images)
        draft._experience = {}
        for name, given in {"y": y, "u": u}.items():
            runs = [getattr(each, name) for each in series]
            draft._experience[name] = Experience.of(given, runs)
            draft._experience[name].check_labels(name, given)  # of a list's later series
            if not (images and name == "y"):  # a pixel is dark nearly always
                experience.examine_training(name, runs)
        rows = [torch.cat(draft._tensors(each), -1) for each in series]
        windows = Windows(rows, window + overshoot)
        scale = draft.units.scale
        shift = torch.tensor(drift * np.nanstd(np.vstack([s.y for s in series]), axis=0) / scale)
        log_scale = torch.tensor(np.log(scale), dtype=torch.float32, device=self.device)
        with training.seeded(self.seed):
            draft.window, draft.networks = (
                window,
                draft._build(images).to(self.device, torch.float32),
            )
            goal = Objective(draft.networks, windows, window, size, anneal, gaps, shift, log_scale)
            draft.history = training.train(
                draft.networks, goal, iterations=iterations, learning_rate=rate, progress=progress
            )
            draft.networks.visited = goal.visited()
        vars(self).update(vars(draft))
        return self

    def reconstruct(self, y: Any, u: Any = None, dt: Any = None, *, samples: int = 64) -> Any:
        """Every reading given the whole series, *itself included*: smoothing, not prediction.

        Returns a :class:`DeepEstimate`, computed from ``samples`` paths of the state. A gap of more
        than half the training window gives a warning, since the band is unreliable in it.
        """
        return self._ask(Query.reconstruct, y, u, dt, samples)

    def filter(self, y: Any, u: Any = None, dt: Any = None, *, samples: int = 64) -> Any:
        """Row t is the estimate of ``y[t]`` from ``y[: t + 1]`` alone.

        It uses the last ``window`` rows. In a row without readings, the transition carries the
        state on from the row before. So it does for a channel that has been missing for over half
        a window, and the other channels then correct that state by an ensemble Kalman update.
        ``signal_stds`` is the uncertainty of this estimate, and ``stds`` adds the sensor's noise.
        """
        return self._ask(Query.filter, y, u, dt, samples)

    def predict(self, y: Any, u: Any = None, dt: Any = None, *, samples: int = 64) -> Any:
        """Row t is the prediction of ``y[t]`` from ``y[:t]`` alone."""
        return self._ask(Query.predict, y, u, dt, samples)

    def forecast(
        self, y: Any, steps: int, u: Any = None, dt: Any = None, *, samples: int = 512
    ) -> Any:
        """The ``steps`` readings after the end of y. ``u`` and ``dt`` need T + steps rows.

        The state is kept near the range that it had in training, so a forecast stays bounded.
        """
        return self._ask(Query.forecast, y, u, dt, samples, inputs.as_count("steps", steps))

    def elbo(self, y: Any, u: Any = None, dt: Any = None, *, samples: int = 64) -> Any:
        """A Monte Carlo estimate of the lower bound on log p(y): a number, or one for each series.

        It is in y's own units, so it compares with a Kalman filter's ``loglik``.
        """
        series, many = self._checked(y, u, dt)
        samples = inputs.as_count("samples", samples)
        bounds = []
        for each in series:
            readings, drive = self._tensors(each)
            with torch.no_grad(), training.seeded(self.seed):
                fit, kl = self.networks.elbo_terms(readings[None], drive[None], samples)
            stretch = np.sum(~np.isnan(each.y) * np.log(self.units.scale))
            bounds.append((fit - kl).mean().item() - stretch)
        return np.array(bounds) if many else float(bounds[0])

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the fitted model and its history to one safetensors file."""
        self._check_fitted()
        groups = {
            "networks": {key: t.cpu().numpy() for key, t in self.networks.state_dict().items()},
            "history": self.history,
        } | {f"scaler_{name}": vars(scaler) for name, scaler in self._scalers.items()}
        if self.networks.visited is not None:
            groups["visited"] = {"states": self.networks.visited.cpu().numpy()}
        for name, seen in self._experience.items():  # earlier releases pass these groups by
            labels = np.frombuffer(json.dumps(seen.labels).encode(), np.uint8)
            groups[f"experience_{name}"] = {"low": seen.low, "high": seen.high, "labels": labels}
        settings = self._settings() | {"window": self.window}
        settings["image_networks"] = isinstance(self.networks, ImageNetworks)
        storage.save(path, settings, groups, overwrite)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, device: str | torch.device = "cpu") -> Self:
        """A model that :meth:`save` wrote. No code in the file is run."""
        settings, groups = storage.load(path)
        device = training.as_device(device)
        try:
            window = inputs.as_count("window", settings.pop("window"))
            images = settings.pop("image_networks", False)  # format 1 has neither this nor visited
            model = cls(**settings, device=device)
            model.window, model.history = window, groups["history"]
            model._scalers = {name: Scaler(**groups[f"scaler_{name}"]) for name in Series._fields}
            if model.scaler.offset.shape != (model.obs_dim,):
                raise ValueError("the scaler does not fit the channels")
            with torch.device("meta"):  # takes no memory, whatever sizes the file claims
                model.networks = model._build(images)
            weights = {key: torch.tensor(a, device=device) for key, a in groups["networks"].items()}
            model.networks.load_state_dict(weights, assign=True)
            if "visited" in groups:
                visited = torch.tensor(groups["visited"]["states"], device=device)
                model.networks.visited = visited.reshape(2, model.state_dim)
            model._experience = {
                name: Experience(a["low"], a["high"], tuple(json.loads(a["labels"].tobytes())))
                for name in ("y", "u")
                if (a := groups.get(f"experience_{name}"))
            }
        except (AttributeError, KeyError, TypeError, ValueError, RuntimeError) as error:
            raise ValueError(f"{path} is damaged: its parts do not agree ({error}).") from None
        return model

    @property
    def scaler(self) -> Scaler:
        """The map from y's units to the normalised ones."""
        self._check_fitted()
        return self._scalers["y"]

    @property
    def units(self) -> Scaler:
        """The map from y's units to the networks', which read 0-100 as -2 to 2."""
        return self.scaler.then(50, 25) if self.normalize == "range" else self.scaler

    def _settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _SETTINGS}

    def _build(self, images: bool) -> DKFNetworks:
        drive_dim = len(self._scalers["u"].scale) + len(self._scalers["dt"].scale)
        binary = self.emission == "bernoulli"
        kind = ImageNetworks if images else DKFNetworks
        return kind(self.obs_dim, drive_dim, self.state_dim, self.hidden_dim, binary)

    def _check_fitted(self) -> None:
        if not self._scalers:
            raise ValueError("The model has not been fitted. Call fit(y) first.")

    def _checked(self, y: Any, u: Any, dt: Any, future: int = 0) -> tuple[list[Series], bool]:
        self._check_fitted()
        series, many = arguments.as_list(y, u, dt, self.obs_dim, future)
        arguments.check_like_training(series[0], self._scalers)
        if seen := self._experience:
            seen["y"].check_labels("y", y)
            seen["u"].check_labels("u", u)
            seen["u"].check_range("u", [each.u for each in series])
        return series, many

    def _tensors(self, series: Series) -> tuple[Tensor, Tensor]:
        if self.emission == "bernoulli":
            arguments.check_binary(series.y)
        scaled = self.units.transform(series.y), arguments.drive(series, self._scalers)
        y, drive = (torch.tensor(a, dtype=torch.float32, device=self.device) for a in scaled)
        return y, drive

    def _ask(
        self, question: Callable[..., Any], y: Any, u: Any, dt: Any, samples: int, future: int = 0
    ) -> DeepEstimate | list[DeepEstimate]:
        series, many = self._checked(y, u, dt, future)
        if (samples := inputs.as_count("samples", samples)) < 2:
            raise ValueError("samples is 1; expected 2 or more, to measure a spread.")
        if question is Query.reconstruct:
            arguments.warn_of_long_gaps(series, self.window)
        results = [self._answer(question, each, samples) for each in series]
        self._hold_against_readings(question, series, results)
        if not many:
            return DeepEstimate(*results[0])
        if len({len(each.y) for each in series}) > 1:
            return [DeepEstimate(*result) for result in results]
        return DeepEstimate(*map(np.stack, zip(*results, strict=True)))

    def _answer(self, question: Callable[..., Any], series: Series, samples: int) -> list[Array]:
        by_channel = not isinstance(self.networks, ImageNetworks)  # a dead pixel hides nothing
        query = Query(self.networks, *self._tensors(series), samples, self.window, by_channel)
        with torch.no_grad(), training.seeded(self.seed):
            means, *others = answer(question, query, self.units)
        if seen := self._experience.get("y"):  # a constant has no scale for the network to go by
            still = seen.constant & ~(np.abs(series.y - seen.low) > 1e-9 * np.abs(seen.low)).any(
                axis=0
            )
            means = np.where(still & (self.emission != "bernoulli"), seen.low, means)
        return [means, *others]

    def _hold_against_readings(
        self, question: Callable[..., Any], series: list[Series], results: list[list[Array]]
    ) -> None:
        errors = []
        for each, (means, stds, *_) in zip(series, results, strict=True):
            rows = slice(None)
            if question is Query.forecast:  # it rests on the last window that has readings
                end = np.flatnonzero(~np.isnan(each.y).all(axis=1)).max(initial=0) + 1
                rows = slice(max(0, end - self.window), end)
                means, stds, *_ = self._answer(
                    Query.reconstruct, Series(*(a[rows] for a in each)), 16
                )
            z = np.full(each.y.shape, np.nan)
            z[rows] = (each.y[rows] - means) / np.maximum(stds, 1e-6 * self.units.scale)
            if isinstance(self.networks, ImageNetworks):  # judge each frame as a whole
                z = np.sqrt(np.ma.masked_invalid(z**2).mean(axis=1, keepdims=True).filled(np.nan))
            errors.append(z)
        advice = "Check the units of y, or train on such data. For new levels, fit with drift."
        experience.warn_if_unexplained("y", errors, UNEXPLAINED, advice)
