"""Norms of sampled functions of time. In an array of several, time runs along the last axis."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ifmlib.validation import Array, as_finite, as_number, as_samples, as_times

__all__ = ["curvature", "norm", "relative_error", "sobolev_norm", "weights"]


def weights(t: ArrayLike) -> Array:
    """Return the weights of the trapezoid rule at the times t.

    Examples
    --------
    >>> import ifmlib as ifm
    >>> ifm.norms.weights([0, 1, 3])
    array([0.5, 1.5, 1. ])
    """
    steps = np.diff(as_times(t))
    return np.convolve(steps, [0.5, 0.5]).astype(float)


def norm(t: ArrayLike, v: ArrayLike) -> Any:
    """Return the discrete L² norm (Δt Σ v²)^½ of v, or of each of its rows.

    On uneven times, Δt is the mean of the steps next to each sample.

    Examples
    --------
    >>> import ifmlib as ifm
    >>> float(ifm.norms.norm([0, 1], [3, 4]))
    5.0
    """
    t, v = as_times(t), as_finite("v", v)
    if v.shape[-1:] != t.shape:
        raise ValueError(f"v must have {t.size} values, one for each time, got shape {v.shape}")
    return np.sqrt(v**2 @ np.gradient(t))


def relative_error(t: ArrayLike, f: ArrayLike, truth: ArrayLike) -> Any:
    """Return ‖f − truth‖ / ‖truth‖, for f or for each of its rows.

    Examples
    --------
    >>> import ifmlib as ifm
    >>> float(ifm.norms.relative_error([0, 1], [3, 3], [2, 2]))
    0.5
    """
    t, f = as_times(t), as_finite("f", f)
    truth = as_samples("truth", truth, t)
    if f.shape[-1:] != t.shape:
        raise ValueError(f"f must have {t.size} values, one for each time, got shape {f.shape}")
    if not truth.any():
        raise ValueError("truth is zero, so an error relative to it has no meaning")
    return norm(t, f - truth) / norm(t, truth)


def curvature(f: ArrayLike) -> Any:
    """Return the Euclidean norm of the unscaled second differences of f, or of each of its rows.

    Examples
    --------
    >>> import ifmlib as ifm
    >>> float(ifm.norms.curvature([0, 1, 4]))
    2.0
    """
    return np.linalg.norm(np.diff(as_finite("f", f), 2), axis=-1)


def sobolev_norm(t: ArrayLike, v: ArrayLike, r: float) -> float:
    """Return the norm in H^r of the function that the samples v stand for.

    Parameters
    ----------
    t, v : array_like
        The times and the samples. They are joined by straight lines if r <= 1, and otherwise by
        a spline of odd degree at least r.
    r : float
        For whole r >= 0, the squared norm is the sum of the squared L² norms of the derivatives
        up to order r. A further fraction s weights the cosine series of the last derivative by
        (1 + ω²)^s. For r = −1 it is the dual norm of H¹₀, whose own norm is taken to be ‖ψ′‖.

    Examples
    --------
    >>> import numpy as np
    >>> import ifmlib as ifm
    >>> t = np.linspace(0, np.pi, 201)
    >>> round(ifm.norms.sobolev_norm(t, np.sin(t), 1) ** 2, 2)  # π/2 + π/2
    3.14
    """
    # Imported late, since they would add a second to the start of every kernel in a browser.
    from scipy.fft import dct
    from scipy.interpolate import make_interp_spline

    t = as_times(t)
    v, r = as_samples("v", v, t), as_number("r", r, most=t.size - 2 + (t.size % 2 == 0))
    if r < 0 and r != -1:
        raise ValueError(f"r must be -1 or at least 0, got {r:g}")
    degree, duration = math.ceil(max(r, 1)) | 1, t[-1] - t[0]
    spline = make_interp_spline(t, v, k=degree)
    # Gauss's rule on each step is exact for the squares below.
    points, shares = np.polynomial.legendre.leggauss(degree + 2)
    points = (t[:-1, None] + np.outer(np.diff(t), points + 1) / 2).ravel()
    shares = np.outer(np.diff(t), shares / 2).ravel()
    if r == -1:  # the supremum is the norm of the antiderivative less its mean
        w = spline.antiderivative()(points)
        return math.sqrt(shares @ (w - shares @ w / duration) ** 2)
    whole, fraction = int(r), r % 1
    squared = sum(shares @ spline(points, nu=order) ** 2 for order in range(whole + 1))
    if fraction:
        modes = np.arange(8 * t.size)
        midpoints = t[0] + duration * (modes + 0.5) / modes.size
        energy = dct(spline(midpoints, nu=whole), norm="ortho") ** 2 * duration / modes.size
        squared += energy @ ((1 + (np.pi * modes / duration) ** 2) ** fraction - 1)
    return math.sqrt(squared)
