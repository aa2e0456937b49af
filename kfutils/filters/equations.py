"""The step of chapter 2, written once for every filter that Python runs: in NumPy or in torch.

X.mT is the transpose, also of a stack with one matrix for each run. For single matrices, pass
`np.ndarray.dot` as `dot`: it takes half the time of X @ Y.
"""

from collections.abc import Callable
from operator import matmul
from typing import Any

Dot = Callable[[Any, Any], Any]


def predicted_cov(P: Any, A: Any, Q: Any, dot: Dot = matmul) -> Any:
    return dot(dot(A, P), A.mT) + Q  # (2.2)


def update(
    m: Any,
    P: Any,
    e: Any,
    H: Any,
    R: Any,
    solve: Callable[[Any, Any, Any], Any],
    missing: Any,
    identity: Any,
    dot: Dot = matmul,
) -> tuple[Any, Any, Any, Any]:
    """S, K, and the new m and P. `solve(S, H P, missing)` is S^-1 H P."""
    HP = dot(H, P)
    S = dot(HP, H.mT) + R  # (2.5)
    K = solve(S, HP, missing).mT  # (2.8)
    return S, K, m + dot(K, e), joseph(P, K, H, R, identity, dot)  # (2.4)


def joseph(P: Any, K: Any, H: Any, R: Any, identity: Any, dot: Dot = matmul) -> Any:
    """A sum of covariances, where (I - K H) P is a difference that rounding can spoil."""
    I_KH = identity - dot(K, H)
    return dot(dot(I_KH, P), I_KH.mT) + dot(dot(K, R), K.mT)  # (2.6)
