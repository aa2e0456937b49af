"""The regular steps of the filter and the smoother. Each loop stops at any other step.

Arrays have the runs and steps along one axis: step t of a run is row ``k = run * T + t``, or
``k % len(array)`` if runs or steps share it. The numbers of states and sensors are the lengths of
``n`` and ``p``, whose type tells numba what to compile: for a tuple, loops of that very size; for
an array, loops of any size; for a string, calls of BLAS, which pay on large matrices. Given a
``tolerance``, a covariance that changes by less has settled, and is copied until the gaps change.

numba notices a change to this file only, so everything that it compiles is here.
"""

import math
import warnings
from collections.abc import Callable, Sized
from typing import Any

import numba
import numpy as np

from kfutils.maths.linalg import NEARLY_SINGULAR, Array

helper: Any = numba.extending.register_jitable(error_model="numpy", fastmath={"contract"})
# Long sums are quicker in any order, which does a factorisation no harm.
factoring: Any = numba.extending.register_jitable(
    error_model="numpy", fastmath={"reassoc", "contract"}
)


def cached(function: Callable[..., Any]) -> Any:
    """Compile at the first call, and keep the result on the disk."""
    try:
        return numba.njit(function, error_model="numpy", nogil=True, cache=True)
    except (RuntimeError, OSError) as error:
        warnings.warn(
            f"numba cannot store compiled code, so each process compiles anew ({error}). "
            "Set NUMBA_CACHE_DIR to a writable folder, or KFUTILS_BACKEND to numpy.",
            stacklevel=2,
        )
        return numba.njit(function, error_model="numpy", nogil=True)


@helper
def add_product(
    out: Array, base: Array, sign: float, X: Array, Y: Array, shape: Any, symmetric: bool
) -> None:
    """out = base + sign X Y'. `shape` has the rows and columns of out, and the columns of X."""
    rows, columns, inner = len(shape[0]), len(shape[1]), len(shape[2])
    if isinstance(shape[0], str):
        np.dot(X, Y.T, out)
        for i in range(rows):
            for j in range(columns):
                out[i, j] = base[i, j] + sign * out[i, j]
    else:
        for i in range(rows):
            for j in range(0, i + 1 if symmetric else columns, 3):
                j2, j3, a, b, c = min(j + 1, columns - 1), min(j + 2, columns - 1), 0.0, 0.0, 0.0
                for k in range(inner):  # three sums at once, so that none waits for its last term
                    a, b, c = a + X[i, k] * Y[j, k], b + X[i, k] * Y[j2, k], c + X[i, k] * Y[j3, k]
                out[i, j] = base[i, j] + sign * a
                out[i, j2] = base[i, j2] + sign * b
                out[i, j3] = base[i, j3] + sign * c
    for i in range(rows if symmetric else 0):
        for j in range(i):
            out[j, i] = out[i, j]


@factoring
def cholesky(L: Array, S: Array, least: Array, size: Sized) -> bool:
    """L L' = S, with reciprocals on the diagonal. False unless each pivot exceeds `least`.

    A component whose `least` is NaN is left out.
    """
    regular = True
    for j in range(len(size)):
        for i in range(j, len(size)):
            total = S[i, j]
            for k in range(j):
                total -= L[i, k] * L[j, k]
            if i > j:
                L[i, j] = total * L[j, j]
            else:
                L[j, j] = 0.0 if math.isnan(least[j]) else 1 / math.sqrt(total)
                regular &= math.isnan(least[j]) | (least[j] < total < math.inf)
    return regular


@factoring
def invert(W: Array, Wt: Array, L: Array, size: Sized) -> None:
    """W = L^-1 and its transpose, so that S^-1 = W' W."""
    for i in range(len(size)):
        for j in range(i + 1):
            total = 1.0 if i == j else 0.0
            for k in range(i):  # Wt is zero below its diagonal
                total -= L[i, k] * Wt[j, k]
            W[i, j] = Wt[j, i] = total * L[i, i]


@helper
def needs_check(P: Array, before: Array, safe: float, least: Array) -> bool:
    """Whether rounding may have made P indefinite. Sets `least` to leave out known states."""
    total = 0.0
    for i in range(len(P)):
        total += before[i, i]
        least[i] = math.nan if P[i, i] == 0 else 0.0
    return not total < safe


@helper
def is_settled(P: Array, before: Array, tolerance: float) -> bool:
    for i in range(len(P)):
        for j in range(i + 1):
            rounding = tolerance * math.sqrt(P[i, i]) * math.sqrt(P[j, j])
            if not abs(P[i, j] - before[i, j]) <= rounding:
                return False
    return True


@helper
def copy(stack: Array, row: int, source: int) -> None:
    for i in range(stack.shape[1]):
        for j in range(stack.shape[2]):
            stack[row, i, j] = stack[source, i, j]


@cached
def forward(n: Sized, p: Sized, tolerance: Any, arrays: Any, T: int, runs: Any, block: Any) -> int:
    """Filter these runs over a block of steps. Returns the first step that is not regular."""
    y, Bu, m0, As, Hs, Qs, Rs, P0, limits, safe, predict_first = arrays[0]
    ms_pred, es, ms, Ps_pred, Ss, Ks, Ps, logliks, Ws, constants = arrays[1]
    zero, X, PH, HP, Y, Z, L, Wt, least, e = arrays[2]
    (start, stop), constant = block, len(As) == len(Hs) == len(Qs) == len(Rs) == 1
    for run in range(runs[0], runs[1]):
        leads, settled, t = run * T < len(Ps), False, start  # the others use the first run's gains
        while t < stop:
            k, moves, read, regular = run * T + t, t > 0 or predict_first, 0, True
            a, b, c, h, w = t % len(As), k % len(Bu), k if leads else t, t % len(Hs), t % len(Ws)
            for i in range(len(n)):  # m_pred = A m + B u
                total = Bu[b, i]
                for j in range(len(n)):
                    total += As[a, i, j] * (ms[k - 1, j] if t else m0[j])
                ms_pred[k, i] = total if moves else m0[i]
            for i in range(len(p)):  # e = y - H m_pred
                total, missing = y[k, i], math.isnan(y[k, i])
                for j in range(len(n)):
                    total -= Hs[h, i, j] * ms_pred[k, j]
                es[k, i], e[i], read = total, 0.0 if missing else total, read + 1 - missing
                settled = settled and missing == math.isnan(y[k - 1, i])

            if tolerance is not None and settled:
                for stack in (Ps_pred, Ps, Ss, Ks):
                    copy(stack, c, c - 1)
                copy(Ws, w, w - 1)
                constants[w] = constants[w - 1]
            elif leads:
                A, H, Q, R, W = As[a], Hs[h], Qs[t % len(Qs)], Rs[t % len(Rs)], Ws[w]
                before, P_pred, S, K, P = Ps[c - 1] if t else P0, Ps_pred[c], Ss[c], Ks[c], Ps[c]
                add_product(X, zero, 1.0, A, before, (n, n, n), False)
                add_product(P_pred, Q if moves else P0, 1.0 * moves, X, A, (n, n, n), True)
                add_product(PH, zero, 1.0, P_pred, H, (n, p, n), False)
                for i in range(len(p)):
                    total = R[i, i]  # the size of S[i, i] if nothing cancelled
                    for j in range(len(n)):
                        HP[i, j], total = PH[j, i], total + H[i, j] ** 2 * P_pred[j, j]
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
                constants[w] = -0.5 * read * math.log(2 * math.pi)
                for i in range(len(p)):
                    constants[w] += math.log(L[i, i]) if L[i, i] else 0.0
                if tolerance is not None:
                    settled = constant and t > 0 and is_settled(P, before, tolerance)

            nis = size = 0.0
            for i in range(len(n)):  # m = m_pred + K e
                total = ms_pred[k, i]
                for j in range(len(p)):
                    total += Ks[c, i, j] * e[j]
                ms[k, i], size = total, size + total
            for i in range(len(p)):
                total = 0.0
                for j in range(len(p)):
                    total += Ws[w, i, j] * e[j]
                nis += total * total
            logliks[k] = constants[w] - 0.5 * nis
            if not (regular and nis <= limits[read] and math.isfinite(size)):
                stop = t
            t += 1
    return stop


@cached
def backward(n: Sized, tolerance: Any, arrays: Any, T: int, runs: Any, last: int) -> int:
    """Smooth these runs back to step `last`. Returns that, or a later one that is not regular."""
    ms_filtered, ms_pred, Ps_filtered, Ps_pred, As, Qs, safe = arrays[0]
    ms, Ps, crosses, Gs = arrays[1]
    zero, X, PA, W, Y, Z, L, Wt, least, e = arrays[2]
    constant, square = len(As) == len(Qs) == 1, (n, n, n)
    for run in range(runs[0], runs[1]):
        leads, settled, t = run * T < len(Ps), False, T - 1
        while t > last:
            k, g = run * T + t, t % len(Gs)
            if (
                tolerance is not None
                and settled
                and is_settled(Ps_filtered[k - 1], Ps_filtered[k], 0.0)
            ):
                copy(Ps, k - 1, k)
                copy(crosses, k, k + 1)
                copy(Gs, g, (t + 1) % len(Gs))
            elif leads:  # the next state acts as a sensor, with H = A and R = Q
                A, Q, G, cross = As[k % len(As)], Qs[k % len(Qs)], Gs[g], crosses[k]
                before, after, P = Ps_filtered[k - 1], Ps[k], Ps[k - 1]
                add_product(PA, zero, 1.0, before, A, square, False)
                for i in range(len(n)):
                    total = Q[i, i]
                    for j in range(len(n)):
                        total += A[i, j] ** 2 * before[j, j]
                    least[i] = NEARLY_SINGULAR * total if total else math.nan
                regular = cholesky(L, Ps_pred[k], least, n)
                invert(W, Wt, L, n)
                add_product(Y, zero, 1.0, PA, W, square, False)
                add_product(G, zero, 1.0, Y, Wt, square, False)
                add_product(Z, zero, 1.0, G, after, square, False)
                add_product(X, before, -1.0, Y, Y, square, True)
                add_product(P, X, 1.0, Z, G, square, True)  # before + G (after - P_pred) G'
                closeness, shrinks = 0.0, False  # to singular, which the pivots can understate
                for i in range(len(n)):
                    shrinks |= P[i, i] < before[i, i] / 32
                    for j in range(len(n)):
                        cross[i, j] = Z[j, i]
                        closeness += Wt[i, j] ** 2 * least[i] if Wt[i, j] else 0.0
                if shrinks or closeness > 1e-2:  # that difference lost digits: use the Joseph form
                    add_product(X, before, -1.0, G, PA, square, False)
                    add_product(Y, Z, 1.0, G, Q, square, False)
                    add_product(Z, Y, -1.0, X, A, square, False)
                    add_product(P, X, 1.0, Z, G, square, True)
                if needs_check(P, before, safe, least):
                    regular &= cholesky(X, P, least, n)
                if closeness > 1 or not regular:
                    last = t
                if tolerance is not None:
                    settled = constant and is_settled(P, after, tolerance)

            for j in range(len(n)):
                e[j] = ms[k, j] - ms_pred[k, j]
            for i in range(len(n)):  # m = m_filtered + G (m_after - m_pred)
                total = ms_filtered[k - 1, i]
                for j in range(len(n)):
                    total += Gs[g, i, j] * e[j]
                ms[k - 1, i] = total
            t -= 1
    return last
