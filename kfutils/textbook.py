"""The book's algorithms, line for line, written to be read.

Each function stands for one part of a chapter, and has that chapter's letters. A number
such as (2.2) is the equation that its line computes. Start with `predict` and `update`.

    m, P      the mean and covariance of the belief about the state, (n,) and (n, n)
    y, u      the readings, (T, p), with NaN for a gap, and the inputs, (T, k)
    _pred     before the step's reading is used: the book's raised minus
    _s        given all readings: the book's raised s
    X'        in a formula, the transpose of X, which the code writes X.T

The filters take one series, and a model whose matrices are constant. They return the
means, (T, n), and the covariances, (T, n, n). For anything more, and for warnings when
a result cannot be trusted, use the filter of the same name in `kfutils` itself.

A call of `given` checks the arguments and lays them out as arrays. You can skip it.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kfutils._internal import given
from kfutils.maths.linalg import Array
from kfutils.models import LinearModel, Model

Series = Any  # an array, a list or a pandas object, with a row for each step
Function = Callable[[Array], Array]
Gaussian = tuple[Array, Array]  # a mean and a covariance, or one of each for every step


# Chapter 2: the Kalman filter


def predict(m: Array, P: Array, A: Array, Q: Array, Bu: Any = None) -> Gaussian:
    """Move the belief one step ahead. `Bu` is the push of a control input, if any.

    The state moves by x_t = A x_(t-1) + B u_t + w_t, and w_t has the covariance Q:

        m_pred = A m + B u        P_pred = A P A' + Q
    """
    m, P, A, Q, Bu = given.motion(m, P, A, Q, Bu)

    m_pred = A @ m + Bu  # (2.2)
    P_pred = A @ P @ A.T + Q  # (2.2)
    return m_pred, P_pred


def update(m: Array, P: Array, y: Array, H: Array, R: Array) -> Gaussian:
    """Correct the predicted belief by one reading.

    The sensors read y = H x + v, and v has the covariance R:

        e = y - H m_pred        S = H P_pred H' + R        K = P_pred H' S⁻¹
        m = m_pred + K e        P = (I - K H) P_pred (I - K H)' + K R K'
    """
    m_pred, P_pred, y, H, R = given.reading(m, P, y, H, R)
    seen = ~np.isnan(y)  # a missing sensor's rows and columns are left out
    y, H, R = y[seen], H[seen], R[seen][:, seen]

    e = y - H @ m_pred  # the innovation (2.4)
    S = H @ P_pred @ H.T + R  # its covariance (2.5)
    K = divide(P_pred @ H.T, S)  # the gain (2.8)
    m = m_pred + K @ e  # (2.4)
    I_KH = np.eye(len(m)) - K @ H
    P = I_KH @ P_pred @ I_KH.T + K @ R @ K.T  # the Joseph form (2.6)
    return m, P


def divide(C: Array, S: Array) -> Array:
    """C S⁻¹, for a covariance S. Solving loses fewer digits than inverting S."""
    given.invertible(S)
    return np.linalg.solve(S.T, C.T).T


def kalman_filter(model: LinearModel, y: Series, u: Series = None) -> Gaussian:
    """Estimate each state from the readings up to its own time.

    At every step, predict and then update. If the prior describes the state at the
    first reading (`predict_first=False`), the first step has nothing to predict.
    """
    y, Bu = given.linear(model, y, u)  # Bu[t] is B u_t
    m, P = model.m0, model.P0
    means, covs = [], []
    for t in range(len(y)):
        if t > 0 or model.predict_first:
            m, P = predict(m, P, model.A, model.Q, Bu[t])
        m, P = update(m, P, y[t], model.H, model.R)
        means.append(m)
        covs.append(P)
    return np.array(means), np.array(covs)


# Chapter 3: the Rauch-Tung-Striebel smoother


def kalman_smoother(model: LinearModel, y: Series, u: Series = None) -> Gaussian:
    """Estimate each state from all readings, earlier and later.

    Filter forwards. Then go backwards, and pass on to each state a share G of what the
    later readings have taught us about the next one, for which m_pred was predicted:

        G = P A' P_pred⁻¹
        m_s = m + G (next m_s - m_pred)        P_s = P + G (next P_s - P_pred) G'
    """
    y, Bu = given.linear(model, y, u)
    A, Q = model.A, model.Q
    m, P = kalman_filter(model, y, u)
    m_s, P_s = m.copy(), P.copy()  # at the last step, the filter has seen everything
    for t in reversed(range(len(y) - 1)):
        m_pred, P_pred = predict(m[t], P[t], A, Q, Bu[t + 1])  # of step t + 1
        G = divide(P[t] @ A.T, P_pred)  # the smoother gain (3.6)
        m_s[t] = m[t] + G @ (m_s[t + 1] - m_pred)  # (3.6)
        P_s[t] = P[t] + G @ (P_s[t + 1] - P_pred) @ G.T  # (3.6)
    return m_s, P_s


# Chapter 5: the extended Kalman filter


def extended_filter(model: Model, y: Series, u: Series = None) -> Gaussian:
    """The Kalman filter, with each function replaced by its tangent at the mean.

    The model is x_t = f(x_(t-1)) + w_t and y_t = h(x_t) + v_t. The means go through
    the functions, and all else is as in chapter 2, with the Jacobians for A and H:

        m_pred = f(m)        e = y - h(m_pred)

    Here and below, each step's functions come with that step's input u_t filled in.
    """
    steps, angles, state_angles = given.nonlinear(model, y, u)
    m, P = wrap(model.m0, state_angles), model.P0
    means, covs = [], []
    for t, (y_t, f, h, f_jacobian, h_jacobian) in enumerate(steps):
        if t > 0 or model.predict_first:  # from here, m and P are the prediction
            A = f_jacobian(m) if f_jacobian else jacobian(f, m, P, state_angles)
            m = wrap(f(m), state_angles)  # (5.6)
            P = A @ P @ A.T + model.Q  # (5.6)

        if (seen := ~np.isnan(y_t)).any():
            H = h_jacobian(m) if h_jacobian else jacobian(h, m, P, angles)
            H, R = H[seen], model.R[seen][:, seen]
            e = wrap(y_t - h(m), angles)[seen]  # (5.7)
            S = H @ P @ H.T + R  # (5.7)
            K = divide(P @ H.T, S)  # (5.7)
            m = wrap(m + K @ e, state_angles)  # (5.7)
            I_KH = np.eye(len(m)) - K @ H
            P = I_KH @ P @ I_KH.T + K @ R @ K.T  # (5.7), in the Joseph form (2.6)
        means.append(m)
        covs.append(P)
    return np.array(means), np.array(covs)


def wrap(values: Array, angles: Sequence[int]) -> Array:
    """Bring the components that are angles into the range from -π to π."""
    values, which = np.array(values, float, ndmin=1), list(angles)
    turns = np.round(values[..., which] / (2 * np.pi))
    values[..., which] -= 2 * np.pi * turns  # (5.12)
    return values


def jacobian(g: Function, m: Array, P: Array, angles: Sequence[int] = ()) -> Array:
    """The slopes J of (5.4), from a small step to each side along every state.

    A step that is too long feels g bend, and errs by about (step / width)². One that is
    too short errs by about rounding / step. We take the step that makes these equal.
    """
    m, P = given.belief(m, P)
    stds = np.sqrt(np.abs(np.diag(P)))
    widths = np.where((stds > 0) & (stds < 1), stds, 1)  # a wide prior is no guide
    rounding = 1e-16 * (np.abs(m).max() + widths)
    steps = np.cbrt(rounding * widths**2)
    rises = [wrap(g(m + step) - g(m - step), angles) for step in np.diag(steps)]
    return np.array(rises).T / (2 * steps)


# Chapter 6: sigma points and particles


def sigma_points(
    m: Array, P: Array, alpha: float = 1, beta: float = 2, kappa: float = 0
) -> tuple[Array, Array, Array]:
    """2n + 1 points X with the mean m and the covariance P, one in each row.

    Also returns their weights: W for a mean, and W_c for a covariance.
    """
    m, P = given.belief_and_settings(m, P, alpha, beta, kappa)
    n = len(m)
    c = alpha * np.sqrt(n + kappa)  # (6.4)
    L = np.linalg.cholesky(P)  # so that L L' = P
    X = np.vstack([m, m + c * L.T, m - c * L.T])  # (6.2)
    W = np.array([1 - n / c**2] + [1 / (2 * c**2)] * (2 * n))  # (6.1)
    W_c = np.array([W[0] + 1 - alpha**2 + beta, *W[1:]])  # (6.4)
    return X, W, W_c


def unscented_transform(
    g: Function, X: Array, W: Array, W_c: Array, angles: Sequence[int] = ()
) -> tuple[Array, Array, Array]:
    """The mean and covariance of g(x), and its covariance C with x, from sigma points.

    `angles` lists the angles in g(x). The first point, X[0], is the mean m.
    """
    Y = np.array([np.atleast_1d(g(point)) for point in X])
    Y = Y[0] + wrap(Y - Y[0], angles)  # beside 179°, count -179° as 181°
    y_hat = W @ Y  # (6.3)
    P_y = (W_c * (Y - y_hat).T) @ (Y - y_hat)  # (6.3)
    C = (W_c * (X - X[0]).T) @ (Y - y_hat)  # (6.3)
    return y_hat, P_y, C


def unscented_filter(
    model: Model,
    y: Series,
    u: Series = None,
    alpha: float = 1,
    beta: float = 2,
    kappa: float = 0,
) -> Gaussian:
    """The Kalman filter, with the unscented transform UT in the place of A and H.

    Each of its two steps makes new sigma points:

        m_pred, P_f = UT(f)        P_pred = P_f + Q
        y_hat, P_h, C = UT(h)      S = P_h + R        K = C S⁻¹
        m = m_pred + K (y - y_hat)                    P = P_pred - K S K'
    """
    steps, angles, state_angles = given.nonlinear(model, y, u)
    m, P = wrap(model.m0, state_angles), model.P0
    means, covs = [], []
    for t, (y_t, f, h, *_) in enumerate(steps):
        if t > 0 or model.predict_first:  # from here, m and P are the prediction
            X, W, W_c = sigma_points(m, P, alpha, beta, kappa)
            given.within_half_a_turn(X, state_angles)
            m, P_f, _ = unscented_transform(f, X, W, W_c, state_angles)  # (6.5)
            m, P = wrap(m, state_angles), P_f + model.Q  # (6.5)

        if (seen := ~np.isnan(y_t)).any():
            X, W, W_c = sigma_points(m, P, alpha, beta, kappa)
            given.within_half_a_turn(X, state_angles)
            y_hat, P_h, C = unscented_transform(h, X, W, W_c, angles)  # (6.6)
            e = wrap(y_t - y_hat, angles)[seen]  # (6.6)
            S = (P_h + model.R)[seen][:, seen]  # (6.6)
            K = divide(C[:, seen], S)  # (6.6)
            m = wrap(m + K @ e, state_angles)  # (6.6)
            P = P - K @ S @ K.T  # (6.6)
        means.append(m)
        covs.append(P)
    return np.array(means), np.array(covs)


def particle_filter(
    model: Model, y: Series, u: Series = None, particles: int = 1000, rng: Any = 0
) -> Gaussian:
    """The bootstrap filter: simulate N states, and weigh each by the readings.

    Row i of x is a particle, and w[i] is its weight. At every step:

        x = f(x) + noise        w = w p(y | x), rescaled to add up to 1

    A product of many likelihoods is too small for a float, so we add their logarithms.
    `rng` is a seed or a generator.
    """
    steps, angles, state_angles = given.nonlinear(model, y, u)
    N = given.count("particles", particles)
    rng = np.random.default_rng(rng).spawn(1)[0]  # not the draws that simulated y
    x: Array = model.m0 + noise(model.P0, N, rng)
    log_w = np.zeros(N)
    means, covs = [], []
    for t, (y_t, f, h, *_) in enumerate(steps):
        if t > 0 or model.predict_first:
            x = np.array([f(x_i) for x_i in x]) + noise(model.Q, N, rng)  # (6.9)
        x = wrap(x, state_angles)

        if (seen := ~np.isnan(y_t)).any():
            v = wrap(y_t - np.array([h(x_i) for x_i in x]), angles)[:, seen]
            R = model.R[seen][:, seen]
            D2 = np.sum(divide(v, R) * v, axis=1)  # v' R⁻¹ v of each particle (2.13)
            log_w = log_w - D2 / 2  # (6.9)
        w = np.exp(log_w - log_w.max())
        w = w / w.sum()

        m, P = weighted_moments(x, w, state_angles)
        means.append(m)
        covs.append(P)
        if 1 / np.sum(w**2) < N / 2:  # the effective sample size (6.10)
            x, log_w = rng.choice(x, N, p=w), np.zeros(N)  # resample
    return np.array(means), np.array(covs)


def noise(cov: Array, N: int, rng: np.random.Generator) -> Array:
    """N draws of a Gaussian with the mean zero, one in each row."""
    return rng.multivariate_normal(np.zeros(len(cov)), cov, N, check_valid="ignore")


def weighted_moments(x: Array, w: Array, angles: Sequence[int]) -> Gaussian:
    """The mean and covariance of particles. Angles are averaged as arrows."""
    m, which = w @ x, list(angles)
    m[which] = np.arctan2(w @ np.sin(x[:, which]), w @ np.cos(x[:, which]))
    d = wrap(x - m, angles)
    return m, (w * d.T) @ d


# Chapter 7: expectation-maximisation


def em(
    model: LinearModel,
    y: Series,
    u: Series = None,
    iterations: int = 10,
) -> LinearModel:
    """Learn Q, R, m0 and P0 from the readings, with `model` as the first guess.

    The E-step finds the expected square of every noise under the present model. The
    M-step makes their averages the new covariances, and the smoothed x_0 the new prior:

        Q = mean of E[w w']        R = mean of E[v v']
    """
    y, u = given.examples(model, y, u)
    predict_first = model.predict_first
    if predict_first:  # x_0 has no reading and no input, so give it an empty row
        y = np.insert(y, 0, values=np.nan, axis=0)
        u = None if u is None else np.insert(u, 0, values=0, axis=0)
    model = model.replace(predict_first=False)

    for _ in range(given.count("iterations", iterations)):
        m_s, P_s = kalman_smoother(model, y, u)  # the E-step
        ww = expected_ww(model, y, u, m_s, P_s)
        vv = expected_vv(model, y, m_s, P_s)
        model = model.replace(  # the M-step
            Q=tidy(np.mean(ww, axis=0)),  # (7.8)
            R=tidy(np.mean(vv, axis=0)),  # (7.8)
            m0=m_s[0],  # (7.9)
            P0=tidy(P_s[0]),  # (7.9)
        )
    return model.replace(predict_first=predict_first)


def expected_ww(
    model: LinearModel,
    y: Array,
    u: Series,
    m_s: Array,
    P_s: Array,
) -> Array:
    """E[w w'] for each step from one state to the next, given all readings."""
    _, Bu = given.linear(model, y, u)
    _, P = kalman_filter(model, y, u)
    A, ww = model.A, []
    for t in range(1, len(y)):
        G = divide(P[t - 1] @ A.T, A @ P[t - 1] @ A.T + model.Q)  # of step t - 1 (3.6)
        C = P_s[t] @ G.T  # the lag-one covariance (7.7)
        w_bar = m_s[t] - A @ m_s[t - 1] - Bu[t]
        spread = P_s[t] + A @ P_s[t - 1] @ A.T - A @ C.T - C @ A.T  # (7.6)
        ww.append(np.outer(w_bar, w_bar) + spread)  # (7.6)
    return np.array(ww)


def expected_vv(model: LinearModel, y: Array, m_s: Array, P_s: Array) -> Array:
    """E[v v'] for each step that has a reading, given all readings."""
    R, vv = model.R, []
    for t in range(len(y)):
        if (seen := ~np.isnan(y[t])).any():
            H = model.H[seen]
            v_bar = y[t, seen] - H @ m_s[t]
            W_o = np.outer(v_bar, v_bar) + H @ P_s[t] @ H.T  # of the seen sensors (7.6)
            # The whole of v follows from its seen part by conditioning (2.14). K has the
            # rows of I for the seen sensors, and those of chapter 7's J for the others.
            K = divide(R[:, seen], R[seen][:, seen])
            vv.append(K @ W_o @ K.T + R - K @ R[seen])  # just W_o, if all were seen
    return np.array(vv)


def tidy(P: Array) -> Array:
    """Make P symmetric, and clear the row and column of any variance up to 0."""
    varies = np.diag(P) > 0
    return (P + P.T) / 2 * np.outer(varies, varies)
