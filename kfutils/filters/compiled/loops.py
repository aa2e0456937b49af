"""The regular steps of the filter and the smoother. Each loop stops at any other step.

Arrays have the runs and steps along one axis: step t of a run is row ``k = run * T + t``, or
``k % len(array)`` if runs or steps share it. In a loop for any size, a covariance that has settled
is copied until the gaps change. numba notices a change to this file only, so everything that it
compiles is here. It compiles sooner if arrays come one by one, and not in tuples.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numba
import numpy as np

from kfutils._internal import inputs
from kfutils.maths.linalg import EPS, NEARLY_SINGULAR, Array

Sizes = tuple[int, int, int]  # the rows and columns of a product, and the length of its sums
helper: Any = partial(numba.extending.register_jitable, error_model="numpy", fastmath={"contract"})
# Long sums are quicker in any order, which does a factorisation no harm.
factoring = helper(fastmath={"reassoc", "contract"})


def cached(function: Callable[..., Any], variant: str = "") -> Any:
    """Compile at the first call, and keep the result on the disk, under a name for this variant."""
    function.__qualname__ = function.__name__ + variant
    try:
        return numba.njit(function, error_model="numpy", nogil=True, cache=True)
    except (RuntimeError, OSError) as error:
        inputs.warn(
            f"numba cannot store compiled code, so each process compiles anew ({error}). "
            "Set NUMBA_CACHE_DIR to a writable folder, or KFUTILS_BACKEND to numpy."
        )
        return numba.njit(function, error_model="numpy", nogil=True)


@helper(forceinline=True)
def unrolled(
    out: Array, base: Array, sign: float, X: Array, Y: Array, sizes: Sizes, symmetric: bool
) -> None:
    """out = base + sign X Y'. This is copied into its caller, whose sizes may be fixed."""
    rows, columns, inner = sizes
    for i in range(rows):
        for j in range(0, i + 1 if symmetric else columns, 3):
            j2, j3 = j + (j + 1 < columns), j + 2 * (j + 2 < columns)
            a = b = c = 0.0
            for k in range(inner):  # three sums at once, so that none waits for its last term
                x = X[i, k]
                a, b, c = a + x * Y[j, k], b + x * Y[j2, k], c + x * Y[j3, k]
            out[i, j] = base[i, j] + sign * a
            out[i, j2] = base[i, j2] + sign * b
            out[i, j3] = base[i, j3] + sign * c
    for i in range(rows if symmetric else 0):
        for j in range(i):
            out[j, i] = out[i, j]


@helper()
def by_loops(*arguments: Any) -> None:
    """The same for any small sizes. One copy compiles sooner than many."""
    unrolled(*arguments)


@helper()
def by_blas(
    out: Array, base: Array, sign: float, X: Array, Y: Array, sizes: Sizes, symmetric: bool
) -> None:
    """The same, for large matrices."""
    np.dot(X, Y.T, out)
    for i in range(sizes[0] if len(base) == len(out) else 0):  # `zero` is larger than any product
        for j in range(i + 1 if symmetric else sizes[1]):
            out[i, j] = base[i, j] + sign * out[i, j]
        for j in range(i if symmetric else 0):
            out[j, i] = out[i, j]


@factoring
def cholesky(L: Array, S: Array, least: Array, size: int) -> bool:
    """L L' = S, with reciprocals on the diagonal. False unless each pivot exceeds `least`.

    A component whose `least` is NaN is left out.
    """
    regular = True
    for j in range(size):
        for i in range(j, size):
            total = S[i, j]
            for k in range(j):
                total -= L[i, k] * L[j, k]
            if i > j:
                L[i, j] = total * L[j, j]
            elif math.isnan(least[j]):
                L[j, j] = 0.0
            else:
                L[j, j], regular = 1 / math.sqrt(total), regular & (least[j] < total < math.inf)
    return regular


@factoring
def invert(W: Array, Wt: Array, L: Array, size: int) -> None:
    """W = L^-1 and its transpose, so that S^-1 = W' W."""
    for i in range(size):
        for j in range(i + 1):
            total = 1.0 if i == j else 0.0
            for k in range(i):  # Wt is zero below its diagonal
                total -= L[i, k] * Wt[j, k]
            W[i, j] = Wt[j, i] = total * L[i, i]


@helper()
def needs_check(P: Array, before: Array, safe: float, least: Array) -> bool:
    """Whether rounding may have made P indefinite. Sets `least` to leave out known states."""
    total = 0.0
    for i in range(len(P)):
        total += before[i, i]
        least[i] = math.nan if P[i, i] == 0 else 0.0
    return not total < safe


@helper()
def is_settled(P: Array, before: Array, tolerance: float) -> bool:
    for i in range(len(P)):
        for j in range(i + 1):
            rounding = tolerance * math.sqrt(P[i, i]) * math.sqrt(P[j, j])
            if not abs(P[i, j] - before[i, j]) <= rounding:
                return False
    return True


@helper()
def copy(stack: Array, row: int, source: int) -> None:
    row, source = row % len(stack), source % len(stack)
    for i in range(stack.shape[1]):
        for j in range(stack.shape[2]):
            stack[row, i, j] = stack[source, i, j]


@cache
def forward(add_product: Any, states: int = 0, sensors: int = 0) -> Any:
    """The filter's loop with this way to multiply, for these sizes or else for any."""

    def filter_loop(
        y: Array,
        Bu: Array,
        As: Array,
        Hs: Array,
        Qs: Array,
        Rs: Array,
        limits: Array,  # of the gate
        safe: float,  # see needs_check
        predict_first: bool,
        ms_pred: Array,
        es: Array,
        ms: Array,  # a run's first row starts as m0
        Ps_pred: Array,
        Ss: Array,
        Ks: Array,
        Ps: Array,  # likewise, P0
        logliks: Array,
        Ws: Array,  # with W' W = S^-1
        constants: Array,  # the part of a log-likelihood that y does not change
        T: int,
        runs: tuple[int, int],
        start: int,
        stop: int,
    ) -> int:
        """Filter these runs from step `start`. Returns `stop`, or an earlier irregular step."""
        n, p = states or ms.shape[1], sensors or y.shape[1]
        zero, X, HP = np.zeros((n + p, n + p)), np.zeros((n, n)), np.zeros((p, n))
        PH, Y, Z = np.zeros((n, p)), np.zeros((n, p)), np.zeros((n, p))
        L, Wt, vectors = np.zeros((p, p)), np.zeros((p, p)), np.zeros((2, n + p))
        least, e = vectors[0], vectors[1]
        constant = len(As) == len(Hs) == len(Qs) == len(Rs) == 1
        for run in range(runs[0], runs[1]):
            leads = run * T < len(Ps)  # the other runs use the first one's gains
            settled, t = False, start
            while t < stop:
                k, moves, read, regular = run * T + t, t > 0 or predict_first, 0, True
                b, c, w, last = k % len(Bu), k if leads else t, t % len(Ws), k - (t > 0)
                A, H = As[t % len(As)], Hs[t % len(Hs)]
                for i in range(n):  # m_pred = A m + B u
                    total = Bu[b, i]
                    for j in range(n):
                        total += A[i, j] * ms[last, j]
                    ms_pred[k, i] = total if moves else ms[last, i]
                for i in range(p):  # e = y - H m_pred
                    total = y[k, i]
                    missing = math.isnan(total)
                    for j in range(n):
                        total -= H[i, j] * ms_pred[k, j]
                    es[k, i], e[i], read = total, 0.0 if missing else total, read + 1 - missing
                    if not states:
                        settled &= missing == math.isnan(y[last, i])

                if not states and settled:
                    for stack in (Ps_pred, Ps, Ss, Ks, Ws):
                        copy(stack, k, last)
                    constants[w] = constants[w - 1]
                elif leads:
                    Q, R, before = Qs[t % len(Qs)], Rs[t % len(Rs)], Ps[last]
                    P_pred, S, W, K, P = Ps_pred[k], Ss[k], Ws[w], Ks[k], Ps[k]
                    add_product(X, zero, 1.0, A, before, (n, n, n), False)
                    add_product(P_pred, Q if moves else before, 1.0 * moves, X, A, (n, n, n), True)
                    add_product(PH, zero, 1.0, P_pred, H, (n, p, n), False)
                    for i in range(p):
                        total = R[i, i]  # the size of S[i, i] if nothing cancelled
                        for j in range(n):
                            HP[i, j], total = PH[j, i], total + H[i, j] * H[i, j] * P_pred[j, j]
                        least[i] = math.nan if math.isnan(y[k, i]) else NEARLY_SINGULAR * total
                    add_product(S, R, 1.0, HP, H, (p, p, n), True)
                    regular = cholesky(L, S, least, p)
                    invert(W, Wt, L, p)
                    add_product(Y, zero, 1.0, PH, W, (n, p, p), False)
                    add_product(K, zero, 1.0, Y, Wt, (n, p, p), False)
                    # The Joseph form, as X + (K R - X H') K' with X = (I - K H) P_pred.
                    add_product(X, P_pred, -1.0, K, PH, (n, n, p), False)
                    add_product(Y, zero, 1.0, K, R, (n, p, p), False)
                    add_product(Z, Y, -1.0, X, H, (n, p, n), False)
                    add_product(P, X, 1.0, Z, K, (n, n, p), True)
                    if needs_check(P, P_pred, safe if t else 0.0, least):
                        regular &= cholesky(X, P, least, n)
                    total = -0.5 * read * math.log(2 * math.pi)
                    for i in range(p):
                        total += math.log(L[i, i]) if L[i, i] else 0.0
                    constants[w] = total
                    if not states:
                        settled = constant and t > 0 and is_settled(P, before, n * EPS)

                nis = size = 0.0
                for i in range(n):  # m = m_pred + K e
                    total = ms_pred[k, i]
                    for j in range(p):
                        total += Ks[c, i, j] * e[j]
                    ms[k, i], size = total, size + total
                for i in range(p):
                    total = 0.0
                    for j in range(p):
                        total += Ws[w, i, j] * e[j]
                    nis += total * total
                logliks[k] = constants[w] - 0.5 * nis
                if not (regular and nis <= limits[read] and math.isfinite(size)):
                    stop = t
                t += 1
        return stop

    return cached(filter_loop, f"_{add_product.__name__}_{states}_{sensors}")


@cache
def backward(add_product: Any, states: int = 0) -> Any:
    """The smoother's loop, likewise."""

    def smoother_loop(
        ms_filtered: Array,
        ms_pred: Array,
        Ps_filtered: Array,
        Ps_pred: Array,
        As: Array,
        Qs: Array,
        safe: float,
        ms: Array,
        Ps: Array,
        crosses: Array,
        Gs: Array,
        T: int,
        runs: tuple[int, int],
        last: int,
    ) -> int:
        """Smooth these runs back to step `last`. Returns that, or a later irregular step."""
        n = states or ms.shape[1]
        zero, vectors = np.zeros((n + 1, n)), np.zeros((2, n))
        X, Y, Z, PA = np.zeros((n, n)), np.zeros((n, n)), np.zeros((n, n)), np.zeros((n, n))
        L, W, Wt = np.zeros((n, n)), np.zeros((n, n)), np.zeros((n, n))
        least, e = vectors[0], vectors[1]
        constant, square = len(As) == len(Qs) == 1, (n, n, n)
        for run in range(runs[0], runs[1]):
            leads, settled, t = run * T < len(Ps), False, T - 1
            while t > last:
                k, G = run * T + t, Gs[t % len(Gs)]
                if not states and settled and is_settled(Ps_filtered[k - 1], Ps_filtered[k], 0.0):
                    for stack, row in ((Ps, k - 1), (crosses, k), (Gs, t)):
                        copy(stack, row, row + 1)
                elif leads:  # the next state acts as a sensor, with H = A and R = Q
                    A, Q, cross = As[k % len(As)], Qs[k % len(Qs)], crosses[k]
                    before, after, P = Ps_filtered[k - 1], Ps[k], Ps[k - 1]
                    add_product(PA, zero, 1.0, before, A, square, False)
                    for i in range(n):
                        total = Q[i, i]
                        for j in range(n):
                            total += A[i, j] * A[i, j] * before[j, j]
                        least[i] = NEARLY_SINGULAR * total if total else math.nan
                    regular = cholesky(L, Ps_pred[k], least, n)
                    invert(W, Wt, L, n)
                    add_product(Y, zero, 1.0, PA, W, square, False)
                    add_product(G, zero, 1.0, Y, Wt, square, False)
                    add_product(Z, zero, 1.0, G, after, square, False)
                    add_product(X, before, -1.0, Y, Y, square, True)
                    add_product(P, X, 1.0, Z, G, square, True)  # before + G (after - P_pred) G'
                    closeness, shrinks = 0.0, False  # to singular, which the pivots can understate
                    for i in range(n):
                        shrinks |= P[i, i] < before[i, i] / 32
                        for j in range(n):
                            cross[i, j], entry = Z[j, i], Wt[i, j]
                            closeness += entry * entry * least[i] if entry else 0.0
                    if shrinks or closeness > 1e-2:  # that difference lost digits: use Joseph's
                        add_product(X, before, -1.0, G, PA, square, False)
                        add_product(Y, Z, 1.0, G, Q, square, False)
                        add_product(Z, Y, -1.0, X, A, square, False)
                        add_product(P, X, 1.0, Z, G, square, True)
                    if needs_check(P, before, safe, least):
                        regular &= cholesky(X, P, least, n)
                    if closeness > 1 or not regular:
                        last = t
                    if not states:
                        settled = constant and is_settled(P, after, n * EPS)

                for j in range(n):
                    e[j] = ms[k, j] - ms_pred[k, j]
                for i in range(n):  # m = m_filtered + G (m_after - m_pred)
                    total = ms_filtered[k - 1, i]
                    for j in range(n):
                        total += G[i, j] * e[j]
                    ms[k - 1, i] = total
                t -= 1
        return last

    return cached(smoother_loop, f"_{add_product.__name__}_{states}")
