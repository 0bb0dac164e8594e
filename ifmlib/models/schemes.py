"""The PDE in time: one step of M u' + A(t) u = load(t).

A step takes the states u, one to a column, and the loads at its two ends. It returns (v, w): its
solution is the straight line from v, just after the start, to the new state w.
"""

from collections.abc import Callable

import numpy as np

from ifmlib.models.equation import Matrix
from ifmlib.models.systems import factorise
from ifmlib.validation import Array

Step = Callable[[Array, Array, Array], tuple[Array, Array]]


def euler(mass: Array, dt: float, before: Matrix, after: Matrix) -> Step:
    """Backward Euler, of first order. It sees only the end of the step."""
    solve = factorise([[1]], mass, dt, [after])

    def step(u: Array, load_before: Array, load_after: Array) -> tuple[Array, Array]:
        w = solve(mass[:, None] * u + dt * load_after)
        return w, w

    return step


def lobatto(mass: Array, dt: float, before: Matrix, after: Matrix) -> Step:
    """The two-stage Lobatto IIIC method, of second order.

        (M + dt A_before) v + M w = 2 M u + dt load_before
        −M v + (M + dt A_after) w = dt load_after

    A mode that should shrink by exp(-z) shrinks by 1 / (1 + z + z²/2). That is positive and
    tends to zero, so stiff modes die at once and never change sign.
    """
    solve = factorise([[1, 1], [-1, 1]], mass, dt, [before, after])

    def step(u: Array, load_before: Array, load_after: Array) -> tuple[Array, Array]:
        both = solve(np.concatenate([2 * mass[:, None] * u + dt * load_before, dt * load_after]))
        return both[: mass.size], both[mass.size :]

    return step


SCHEMES = {"lobatto": lobatto, "euler": euler}
