"""The smooth part of the source, in a basis that makes its penalty a plain sum of squares."""

from functools import cached_property
from math import factorial

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg import svd

from ifmlib.recovery.window import Window
from ifmlib.validation import Array

HIGHEST_SPLINE = 4  # Truncated powers of a higher order lose too many digits: those use waves.
WRAP = 1.6  # A sharp cutoff rings for a time of about order / cutoff; the period allows this many.
AMPLITUDE_DECADES = 4  # Waves are kept until their amplitude has fallen by this many powers of ten.
CANCELLATION = 1e-14  # A difference of two squared lengths is lost to rounding below this share.


def splines(x: Array, order: int, cells: int) -> Array:
    """Return a basis in which ‖f^(order)‖² is the sum of the squared coefficients."""
    knots = np.interp(np.linspace(0, x.size - 1, cells + 1), np.arange(x.size), x)
    powers = ramps = np.maximum(x - knots[:, None], 0).T
    for _ in range(order - 1):
        powers = powers * ramps
    # That derivative of each column is constant on one cell, and zero elsewhere.
    return np.asarray(np.diff(powers) / (-factorial(order) * np.sqrt(np.diff(knots))))


def waves(x: Array, order: int, cells: int, cutoff: float) -> Array:
    """Return such a basis for ‖f^(order)‖² + cutoff^(2 order) ‖f‖², taken over all time.

    Under this penalty all frequencies below the cutoff are equally likely, and higher ones are
    not. Without the second term, a high order would expect huge slow swings.
    """
    period = 1 + WRAP * order / cutoff  # so long that the window's two ends are independent
    highest = min(cutoff * 10 ** (AMPLITUDE_DECADES / order), np.pi * cells)
    frequencies = np.arange(np.pi / period, highest, 2 * np.pi / period)
    amplitudes = np.sqrt(2 / period / (frequencies ** (2 * order) + cutoff ** (2 * order)))
    phases = np.outer(frequencies, x).T
    return np.hstack([amplitudes * np.cos(phases), amplitudes * np.sin(phases)])


class Background:
    """Smooth functions: polynomials that the penalty ignores, and modes that it charges for.

    The source ``modes @ z`` has the penalty |z|², and causes the data ``u @ (s * z)``. That is
    a singular value decomposition, and it serves every weight of the penalty. The modes are made
    of splines on so many `cells`, or, given a `cutoff` frequency, of waves.

    Attributes
    ----------
    unpenalised : ndarray
        The data caused by the starting level, if it is unknown, and by each polynomial.
    flat : int
        How many of those columns have a flat prior: the starting level and the mean source.
    offset, data : ndarray
        The least-squares coefficients of the flat columns, and the window's data less that fit.
        Taking it out changes no result, but saves the digits that a large level would cost.
    """

    def __init__(self, window: Window, order: int, cells: int, cutoff: float = 0.0) -> None:
        self.window, self.order, self.cells, self.cutoff = window, order, cells, cutoff
        self.of_waves = cutoff > 0
        x, rows = window.grid, window.rows
        basis = waves(x, order, cells, cutoff) if self.of_waves else splines(x, order, cells)
        degrees = np.arange(1 if self.of_waves else order)
        legendre = legvander(2 * x - 1, degrees[-1]).astype(float)
        self.polynomials = legendre * np.sqrt(2 * degrees + 1)  # each with a norm of 1
        plane = np.linalg.qr(self.polynomials)[0]
        basis -= plane @ (plane.T @ basis)  # What the polynomials can draw is left to them.
        self.u, self.s, vt = svd(rows.from_grid @ window.forward(basis), full_matrices=False)
        self.modes = basis @ vt.T

        totals = np.hstack([window.start, window.forward(self.polynomials)])
        self.unpenalised: Array = rows.from_grid @ totals
        self.flat = window.start.shape[1] + 1
        self.offset = np.linalg.lstsq(self.unpenalised[:, : self.flat], rows.data)[0]
        self.data = rows.data - self.unpenalised[:, : self.flat] @ self.offset

    @cached_property
    def candidate_lengths(self) -> tuple[Array, Array]:
        """The squared length of each candidate's data: along each mode, and across them all."""
        columns = self.window.dictionary.data
        along, whole = (self.u.T @ columns) ** 2, np.einsum("ij,ij->j", columns, columns)
        return along, np.maximum(whole - along.sum(axis=0), CANCELLATION * whole)
