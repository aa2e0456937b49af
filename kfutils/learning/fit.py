"""What learning returns."""

from dataclasses import dataclass
from typing import Any

from kfutils.maths.linalg import Array


class ConvergenceWarning(UserWarning):
    """A fit stopped before the likelihood's peak, or the data do not fix its parameters."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A learned model, and the way to it.

    Attributes:
        model: The learned model.
        logliks: The log-likelihood of all series, at the start and after each iteration.
        history: The values of what was learned, with one row for each of ``logliks``: matrices
            by their names from :func:`em`, and ``"params"`` from :func:`maximum_likelihood`.
        converged: Whether the log-likelihood stopped rising. The peak may be a local one.
    """

    model: Any
    logliks: Array
    history: dict[str, Array]
    converged: bool

    @property
    def loglik(self) -> float:
        """The log-likelihood of ``model``."""
        return float(self.logliks[-1])

    @property
    def iterations(self) -> int:
        """The number of iterations that were made."""
        return len(self.logliks) - 1

    def __repr__(self) -> str:
        verdict = "converged" if self.converged else "not converged"
        return f"<Fit: {verdict} after {self.iterations} iterations, loglik {self.loglik:.3f}>"
