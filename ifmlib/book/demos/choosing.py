"""Tikhonov's problem on an even grid, made diagonal, and four rules for its weight."""

from itertools import accumulate
from typing import Any

import numpy as np
from scipy.linalg import null_space

from ifmlib.methods.tikhonov import integrator
from ifmlib.validation import Array


class Modes:
    """The basis in which the fit is diagonal, with a grid of weights to choose among.

    `q[k, n]` is the share of mode n that the weight `lams[k]` leaves in the residual.
    """

    def __init__(self, F: Any, order: int, lams: Array) -> None:
        self.lams, self.dt, self.matrix = lams, F.t[1] - F.t[0], F.toarray()
        self.free, charged = np.hsplit(integrator(F.t, order), [order])
        rest = null_space((self.matrix @ self.free).T)
        left, self.sigma, right = np.linalg.svd(np.sqrt(self.dt) * rest.T @ self.matrix @ charged)
        self.basis, self.waves = rest @ left, charged @ right.T
        self.q = lams[:, None] / (self.sigma**2 + lams[:, None])

    def coefficients(self, h: Array) -> Array:
        """Return the coefficients y of the data."""
        return np.asarray(h @ self.basis)

    def sources(self, h: Array) -> Array:
        """Return the estimate for each weight, one to a row."""
        z = np.sqrt(self.dt) * self.sigma * self.q / self.lams[:, None] * self.coefficients(h)
        rough = z @ self.waves.T
        polynomial = (h - rough @ self.matrix.T) @ np.linalg.pinv(self.matrix @ self.free).T
        return np.asarray(rough + polynomial @ self.free.T)


def discrepancy(modes: Modes, y: Array, noise: float) -> Array:
    misfit = np.sqrt(modes.q**2 @ y**2 / len(modes.basis))
    return np.asarray(abs(np.log(misfit / noise)))


def l_curve(modes: Modes, y: Array) -> Array:
    misfit = modes.q**2 @ y**2
    roughness = (modes.q * (1 - modes.q)) @ y**2 / modes.lams
    dx, dy = np.gradient(np.log([misfit, roughness]), axis=1)
    turn = dx * np.gradient(dy) - dy * np.gradient(dx)
    return np.asarray(-turn / np.hypot(dx, dy) ** 3)


def gcv(modes: Modes, y: Array) -> Array:
    return np.asarray(modes.q**2 @ y**2 / modes.q.sum(axis=1) ** 2)


def likelihood(modes: Modes, y: Array) -> Array:
    misfit, price = np.log(modes.q @ y**2), -np.log(modes.q).mean(axis=1)
    return np.asarray(misfit + price)


def scores(modes: Modes, h: Array, noise: float, tau: float = 1.05) -> dict[str, Array]:
    """Return each rule's score for every weight. A rule picks the weight of least score."""
    y = modes.coefficients(h)
    return {
        "discrepancy": discrepancy(modes, y, tau * noise),
        "L-curve": l_curve(modes, y),
        "GCV": gcv(modes, y),
        "likelihood": likelihood(modes, y),
    }


def draw_noise(size: int, deviation: float, seed: int, correlation: float = 0.0) -> Array:
    """Return Gaussian noise in which each sample has this correlation with the one before."""
    shocks = deviation * np.random.default_rng(seed).standard_normal(size)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    # scipy.signal has this filter, but takes seconds to import in a browser.
    return np.array([*accumulate(shocks.tolist(), lambda last, shock: shock + correlation * last)])
