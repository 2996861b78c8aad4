"""Solve a large system to many digits at the price of one in doubles, with a bound on the error."""

from collections.abc import Callable

import numpy as np
from flint import arb, ctx
from numpy.typing import NDArray

_ROUNDING = 2.0**-53
_UNDERFLOW = 1e-290
# The relative error of an entry: a few roundings, in a product of complex numbers.
_ENTRY_ROUNDINGS = 16


def refined_solution(
    matrix: NDArray[np.float64], sizes: NDArray[np.float64], residual: Callable[[list[arb]], list[arb]], bits: int
) -> list[arb] | None:
    """Balls around the solution of Ax = y, about `bits` deep, or None if doubles are too short for A.

    `matrix` is A rounded, and errs by a few roundings of `sizes`. `residual` gives y - Ax in balls.
    With R near the inverse, the error of x is at most |R·residual|/(1 - |I - RA|).
    """
    order = len(matrix)
    with np.errstate(all="ignore"):
        try:
            inverse = np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            return None
        spread = np.abs(inverse) @ ((order + _ENTRY_ROUNDINGS) * _ROUNDING * sizes.sum(axis=1) + _UNDERFLOW)
        contraction = (np.abs(np.eye(order) - inverse @ matrix).sum(axis=1) + spread).max()
    if not contraction < 0.25:
        return None
    gain = 2 * float(np.abs(inverse).sum(axis=1).max())
    solution = [arb(0)] * order
    first = previous = None
    for _ in range(ctx.prec):
        left = residual(solution)
        size = max(entry.abs_upper() for entry in left)
        first = first or size
        if not size * gain > first * arb(2) ** -bits or (previous and not size < previous / 2):
            break
        correction = inverse @ np.array([float(entry / size) for entry in left])
        solution = [(value + size * change).mid() for value, change in zip(solution, correction.tolist(), strict=True)]
        previous = size
    else:
        return None
    error = arb(0, (size * gain).upper())
    return [value + error for value in solution]
