"""What we believe of the source before we see the data: its smooth background, and its size."""

from functools import cached_property
from math import factorial
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg import svd

from ifmlib.recovery.features import RIPPLES
from ifmlib.recovery.window import Window
from ifmlib.validation import Array

HIGHEST_SPLINE = 4  # Higher orders use waves.
PRICE_OF_ROUGHNESS = 3.0  # A source as rough as a random walk (order 1) is rare.
PRICE_OF_CORNER = 4.5  # Many corners share one order's odds, and a wrong one hides real detail.


class Scales(NamedTuple):
    """Rough magnitudes from a pilot fit. They make the priors independent of units."""

    noise: float
    floor: float  # The noise is never taken to be smaller: the model has errors of its own.
    known: bool  # whether `noise` is to be kept, and not estimated again
    size: float  # the range of the source
    slope: float  # the range of its slope

    def spread(self, kind: str) -> float:
        """Return the prior standard deviation of a feature's size."""
        return self.slope if kind == "kink" else self.size * (0.1 if kind in RIPPLES else 1)


def splines(x: Array, order: int, cells: int) -> Array:
    """Return a basis in which ‖f^(order)‖² is the sum of the squared coefficients."""
    knots = np.interp(np.linspace(0, x.size - 1, cells + 1), np.arange(x.size), x)
    powers = ramps = np.maximum(x - knots[:, None], 0).T
    for _ in range(order - 1):
        powers = powers * ramps
    # That derivative of each column is a box on one cell.
    return np.asarray(np.diff(powers) / (-factorial(order) * np.sqrt(np.diff(knots))))


def waves(x: Array, order: int, cells: int, corner: float) -> Array:
    """Return such a basis for ‖f^(order)‖² + corner^(2 order) ‖f‖², taken over all time.

    Under this penalty all frequencies below the corner are equally likely, and higher ones are
    not. Without the second term, a high order would expect huge slow swings.
    """
    period = 1 + 1.6 * order / corner  # so long that the window's two ends are independent
    highest = min(corner * 10 ** (4 / order), np.pi * cells)
    frequencies = np.arange(np.pi / period, highest, 2 * np.pi / period)
    amplitudes = np.sqrt(2 / period / (frequencies ** (2 * order) + corner ** (2 * order)))
    phases = np.outer(frequencies, x).T
    return np.hstack([amplitudes * np.cos(phases), amplitudes * np.sin(phases)])


class Background:
    """Smooth functions, in the modes that diagonalise both the penalty and the misfit.

    The source ``modes @ z`` has the penalty |z|², and causes the data ``u @ (s * z)``.
    """

    def __init__(self, window: Window, order: int, cells: int, corner: float = 0.0) -> None:
        self.window, self.order, self.cells, self.corner = window, order, cells, corner
        x = window.grid
        basis = waves(x, order, cells, corner) if corner else splines(x, order, cells)
        degrees = np.arange(1 if corner else order)  # These polynomials are not penalised.
        self.polynomials = legvander(2 * x - 1, degrees[-1]) * np.sqrt(2 * degrees + 1)
        plane = np.linalg.qr(self.polynomials)[0]
        basis -= plane @ (plane.T @ basis)
        self.u, self.s, vt = svd(window.average @ window.forward(basis), full_matrices=False)
        self.modes = basis @ vt.T

        totals = window.forward(np.asarray(self.polynomials, dtype=float))
        self.fixed: Array = window.average @ np.hstack([window.start, totals])
        # The starting level and the mean source have flat priors. Taking their fit out of the
        # data changes no result, but saves the digits that a large offset would cost.
        self.free = window.start.shape[1] + 1
        self.base = np.linalg.lstsq(self.fixed[:, : self.free], window.data)[0]
        self.data = window.data - self.fixed[:, : self.free] @ self.base

    def weights(self) -> Array:
        """Return weights from so large that no mode is fitted, to so small that all are."""
        top, low = 2 * np.log10(self.s[[0, int(0.8 * self.s.size)]] + 1e-150)
        if self.corner:  # Order 1 already offers the constant that larger weights would give.
            return 10 ** np.arange(top, top - 14, -0.25)
        return 10 ** np.arange(top + 3, max(low, top - 24) - 3, -1 / 3)

    @cached_property
    def dictionary(self) -> tuple[Array, Array]:
        """The squared length of each candidate's data: along each mode, and across them all."""
        columns = self.window.dictionary[1]
        along, whole = (self.u.T @ columns) ** 2, np.einsum("ij,ij->j", columns, columns)
        return along, np.maximum(whole - along.sum(axis=0), 1e-14 * whole)


class Prior:
    """A background with a grid of weights for its penalty: the whole range, or one."""

    def __init__(self, background: Background, scales: Scales, lam: float | None = None) -> None:
        self.background, self.scales = background, scales
        self.lams = background.weights() if lam is None else np.array([lam])
        # The share of each mode that the background leaves in the residual, for each weight.
        self.damping = self.lams[:, None] / (background.s**2 + self.lams[:, None])
        self.costs = -np.log(self.damping).sum(axis=1) / 2
        if background.corner:
            self.costs += PRICE_OF_CORNER
        elif background.order == 1:
            self.costs += PRICE_OF_ROUGHNESS * (1 - self.damping[:, 0])
        # Orders can be compared only if their polynomials have proper priors.
        self.polynomial_spread = scales.size * (0.5 if lam is None else 1e4)
