"""Jacobians by central differences, and a check for those derived by hand."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kfutils._internal import inputs, signatures
from kfutils.maths.angles import wrap
from kfutils.maths.linalg import EPS, Array

Function = Callable[..., ArrayLike]
Stacked = Callable[[Array], Array]  # a function that accepts any leading axes
RATIO = 2 * np.e  # between steps; irrational, so that their rounding errors do not agree by chance
DOMAIN_ERRORS = ValueError, ArithmeticError, IndexError  # the last: beyond the end of a table


def numerical_jacobian(
    function: Function, x: ArrayLike, angles: Sequence[int] = (), u: ArrayLike | None = None
) -> Array:
    """The derivative of each output (rows) by each input (columns) at the state ``x``, (p, n).

    Args:
        function: Takes one state, (n,), and returns (p,).
        x: The state.
        angles: The outputs that are angles in radians, and may jump by 2π.
        u: One step's input, (k,), for a function that is called as ``function(x, u)``.

    Example:
        >>> numerical_jacobian(lambda x: [x[0] * x[1]], [2, 3]).round(6)
        array([[3., 2.]])
    """
    x, each, angles = _prepare(_of_state(function, None, u)[0], x, angles)
    return _search(each, x, 0 * x, angles)[0]


def check_jacobian(
    function: Function,
    jacobian: Function,
    x: ArrayLike,
    angles: Sequence[int] = (),
    u: ArrayLike | None = None,
) -> None:
    """Raise a ValueError that names the wrong entries, unless ``jacobian(x)`` is right.

    Choose a state without zeros or equal entries, behind which a mistake could hide. The other
    arguments are those of :func:`numerical_jacobian`.
    """
    function, jacobian = _of_state(function, jacobian, u)
    x, each, angles = _prepare(function, x, angles)
    found, error = _search(each, x, 0 * x, angles)
    given = np.atleast_2d(inputs.as_array("jacobian(x)", jacobian(x.copy())))
    if given.shape != found.shape:
        raise ValueError(
            f"jacobian(x) has shape {given.shape}; expected {found.shape}, "
            "one row per output and one column per state."
        )
    # Each entry is judged on its own scale: a range's slopes would drown an angle's.
    wrong = np.argwhere(np.abs(given - found) > 1e-5 * np.abs(found) + 4 * error)
    if len(wrong):
        entries = [f"[{i}, {j}] is {given[i, j]:.6g}, not {found[i, j]:.6g}" for i, j in wrong[:4]]
        raise ValueError(
            f"The Jacobian differs from finite differences in {len(wrong)} of {given.size} "
            f"entries: {'; '.join(entries)}{'; ...' if len(wrong) > 4 else '.'}"
        )


def central_differences(function: Stacked, x: Array, steps: Array, angles: Sequence[int]) -> Array:
    """Jacobians (..., p, n) at states (..., n)."""
    return _slopes(function, x, steps, angles)[0]


def checked_differences(function: Stacked, x: Array, stds: Array, angles: Sequence[int]) -> Array:
    """The same, if two steps of the usual size agree, and otherwise from a search for better."""
    steps = step_sizes(x, stds)
    near = _within_domain(function, x, steps, angles)
    far = near and _within_domain(function, x, RATIO * steps, angles)
    if near and far:
        slopes, rounding = near
        error = np.abs(far[0] - slopes) + rounding
        # An entry matters as much as it adds to the spread of its output.
        weights = np.where(stds > 0, stds, 1.0)[..., None, :]
        if (error * weights <= 1e-5 * np.abs(slopes * weights).max(axis=-1, keepdims=True)).all():
            return slopes
    return _search(function, x, stds, angles)[0]


def _search(function: Stacked, x: Array, stds: Array, angles: Sequence[int]) -> Array:
    """Jacobians and their errors, stacked, whatever the units and the function's precision."""
    size = np.maximum(np.abs(x), np.minimum(stds, 1.0))
    size = np.where(size > 0, size, 1.0)
    columns = [_steadiest(function, x, size, angles, slice(j, j + 1)) for j in range(x.shape[-1])]
    return np.concatenate(columns, axis=-1)


@np.errstate(all="ignore")
def _steadiest(
    function: Stacked, x: Array, size: Array, angles: Sequence[int], column: slice
) -> Array:
    """Small steps drown in rounding, and large ones feel the bend. So let the step grow, and take
    for each entry the slope that differs least from those of the steps before and after.
    """
    steps = np.where(x != 0, 2 * EPS * np.maximum(np.abs(x), 1e-30), 1e-15 * size)
    found: list[tuple[Array, Array]] = []
    best, error, score, limit, done = np.array([0, np.inf, np.inf, np.inf, False])
    while not np.all(done := np.logical_or(done, (steps > 1e3 * size + 1e3)[..., None, column])):
        probe = _slopes if len(found) < 3 else _within_domain  # the first steps are all but zero
        if (result := probe(function, x, steps, angles, column)) is None:
            break
        found.append(result)
        if len(found) >= 3:
            (before, _), (slopes, rounding), (after, _) = found[-3:]
            doubt = np.maximum(np.abs(slopes - before), np.abs(slopes - after)) + rounding
            # A function may round x too, which shows in a step of a few of its last digits.
            x_rounding = EPS * np.abs(x) * RATIO / (8 * steps)
            doubt += np.abs(slopes) * x_rounding[..., None, column]
            relative = np.fmin(doubt / np.abs(slopes), 1e-2)  # beyond that, it may well be zero
            better = (relative < score) | ((relative == score) & (doubt < error))
            better &= ~done & (np.abs(slopes) <= limit)
            best, error = np.where(better, slopes, best), np.where(better, doubt, error)
            score = np.where(better, relative, score)
            done = (
                done | (score < 1e-10) | ((score < 1e-2) & (relative >= np.fmin(4 * score, 1e-2)))
            )
            # A stretch that is flat beyond rounding is flat, whatever lies behind it.
            flat = (slopes == 0) & (steps > 1e-2 * size)[..., None, column]
            limit = np.where(flat, 16 * rounding, limit)
        steps = RATIO * steps
    return np.array([best, error])


def _within_domain(*arguments: Any) -> tuple[Array, Array] | None:
    """`_slopes`, or None if our own step has left the function's domain, as in math.sqrt(-1).

    That is so only for the errors of a domain, and only if the same step fails again.
    """
    try:
        return _slopes(*arguments)
    except DOMAIN_ERRORS:
        try:
            _slopes(*arguments)
        except DOMAIN_ERRORS:
            return None
        raise


def _slopes(
    function: Stacked, x: Array, steps: Array, angles: Sequence[int], columns: slice = slice(None)
) -> tuple[Array, Array]:
    """Central differences, and how much the rounding of the function's values can change them."""
    offsets = (steps[..., None] * np.eye(x.shape[-1]))[..., columns, :]
    values = function(x[..., None, :] + np.concatenate([offsets, -offsets], axis=-2))
    ahead, behind = values[..., : offsets.shape[-2], :], values[..., offsets.shape[-2] :, :]
    run = ((x + steps) - (x - steps))[..., columns, None]  # what is left after rounding
    eps = EPS if (values != values.astype(np.float32)).any() else float(np.finfo(np.float32).eps)
    return (wrap(ahead - behind, angles) / run).mT, (eps * np.abs(ahead) / run).mT


def step_sizes(x: Array, stds: Array | float = 1.0) -> Array:
    """Steps that balance rounding against curvature, in any units and far from the origin.

    A function that a filter can linearise is nearly straight over one standard deviation, so that
    is the length to measure a step by. A wide prior or a known state says nothing about it.
    """
    size = np.abs(x)
    length = np.clip(np.where(stds > 0, stds, 1.0), 1e-8 * size, np.maximum(1.0, 1e-4 * size))
    rounding = EPS * np.maximum(1.0, (size / length).max(axis=-1, keepdims=True))
    return length * np.cbrt(rounding)


def _of_state(function: Function, jacobian: Any, u: ArrayLike | None) -> list[Function]:
    """The function, and its Jacobian if there is one, with u filled in as a filter would."""
    given = None if u is None else np.atleast_1d(inputs.as_array("u", u))
    slot = signatures.find_slot(function, any_name=True)
    if given is not None and not slot.name:
        raise ValueError("u was given, but function cannot be called as function(x, u).")

    def filled(name: str, g: Function, slot: signatures.Slot) -> Function:
        g, gets_u = signatures.prepared(name, g, slot, given is not None)
        return (lambda x: g(x, np.array(given))) if gets_u else g

    own = signatures.find_slot(jacobian, ("u", slot.name), any_name=True)
    others = [] if jacobian is None else [filled("jacobian", jacobian, own)]
    return [filled("function", function, slot), *others]


def _prepare(
    function: Function, x: ArrayLike, angles: Sequence[int]
) -> tuple[Array, Stacked, tuple[int, ...]]:
    def each(points: Array) -> Array:
        values = [inputs.as_array("function(x)", function(point.copy())) for point in points]
        if values[0].ndim > 1:
            raise ValueError(f"function(x) has shape {values[0].shape}; expected a flat vector.")
        return np.reshape(values, (len(points), -1))

    x = inputs.as_vector("x", x, np.size(x))
    return x, each, inputs.as_indices("angles", angles, each(x[None]).shape[-1])
