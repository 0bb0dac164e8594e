"""Test problems on 0 <= t <= 1, and noise. Two sources and one model are those of Ngoma's paper."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ifmlib.models.mesh import grid
from ifmlib.models.parabolic import Parabolic
from ifmlib.validation import Array, as_finite, as_integer, as_number

__all__ = ["Problem", "add_noise", "drifting_sink", "paper_model", "piecewise", "smooth"]


@dataclass(frozen=True)
class Problem:
    """A source with its total in closed form, for decay 1, volume 1 and a start from zero.

    There are two: `smooth` is sin 2πt, and `piecewise` steps from 1 to −0.5 to 0.8.

    Attributes
    ----------
    source : callable
        The source, as a function of the times.
    total : callable
        Its total, likewise.
    jumps : tuple of float
        The times at which the source jumps.

    Examples
    --------
    >>> import ifmlib as ifm
    >>> ifm.problems.piecewise.source([0.1, 0.5, 0.9])
    array([ 1. , -0.5,  0.8])
    >>> ifm.problems.smooth.total([0.0, 0.5]).round(4)
    array([0.    , 0.2494])
    """

    source: Callable[[ArrayLike], Array]
    total: Callable[[ArrayLike], Array]
    jumps: tuple[float, ...] = ()


def _smooth_source(t: ArrayLike) -> Array:
    return np.sin(2 * np.pi * as_finite("t", t))


def _smooth_total(t: ArrayLike) -> Array:
    t, omega = as_finite("t", t), 2 * np.pi
    total: Array = np.sin(omega * t) + omega * (np.exp(-t) - np.cos(omega * t))
    return total / (1 + omega**2)


_SWITCHES, _LEVELS = np.array([0.0, 0.3, 0.7]), np.array([1.0, -0.5, 0.8])


def _piecewise_source(t: ArrayLike) -> Array:
    return _LEVELS[np.digitize(as_finite("t", t), _SWITCHES[1:])]


def _piecewise_total(t: ArrayLike) -> Array:
    since_switch = np.maximum(as_finite("t", t)[..., None] - _SWITCHES, 0)
    total: Array = -np.expm1(-since_switch) @ np.diff(_LEVELS, prepend=0)
    return total


smooth = Problem(_smooth_source, _smooth_total)
piecewise = Problem(_piecewise_source, _piecewise_total, jumps=(0.3, 0.7))


def paper_model(n: int = 41, scheme: str = "euler") -> Parabolic:
    """Return the paper's model: u_t − Δu + u = f on the unit square, from cos πx cos πy.

    Parameters
    ----------
    n : int
        The number of nodes a side.
    scheme : {"euler", "lobatto"}
        The time stepping.

    Examples
    --------
    >>> import ifmlib as ifm
    >>> ifm.problems.paper_model(n=11).nodes.shape
    (2, 121)
    """
    return Parabolic(grid(n, n), c=1.0, u0=lambda x: np.cos(np.pi * x).prod(axis=0), scheme=scheme)


def drifting_sink(
    n: int = 41,
    dim: int = 1,
    strength: float = 5.0,
    *,
    scheme: str = "lobatto",
    adaptive: bool = True,
) -> Parabolic:
    """Return a model in which space matters: slow diffusion, a current, and a moving sink.

    The diffusivity is 0.05, and the drift is 0.5 along the first axis. The sink is
    c = strength exp(−‖x − centre‖² / (2 · 0.15²)). Its centre is as many of the coordinates
    (0.5 + 0.3 sin 2πt, 0.5 + 0.3 cos 2πt, 0.5) as there are dimensions.

    Parameters
    ----------
    n, dim : int
        The number of nodes a side, and the dimension of the unit interval, square or cube.
    strength : float
        The rate of loss at the centre of the sink.
    scheme, adaptive
        The time stepping, as for `Parabolic`.

    Examples
    --------
    >>> import numpy as np
    >>> import ifmlib as ifm
    >>> K = ifm.problems.drifting_sink().operator(np.linspace(0, 1, 101)).kernel()
    >>> K[[25, 75], [0, 50]].round(2)  # the same delay, but not the same loss
    array([0.7 , 0.66])
    """
    dim, strength = as_integer("dim", dim, least=1, most=3), as_number("strength", strength)

    def sink(t: float, x: Array) -> Array:
        centre = [0.5 + 0.3 * np.sin(2 * np.pi * t), 0.5 + 0.3 * np.cos(2 * np.pi * t), 0.5]
        squared_distance = sum((x[axis] - centre[axis]) ** 2 for axis in range(dim))
        return np.asarray(strength * np.exp(-squared_distance / (2 * 0.15**2)))

    current = 0.5 * np.eye(dim)[0]
    return Parabolic(grid(*[n] * dim), a=0.05, b=current, c=sink, scheme=scheme, adaptive=adaptive)


def add_noise(
    mu: ArrayLike, level: float, *, rng: int | np.random.Generator | None = None
) -> Array:
    """Return mu plus Gaussian noise, scaled so that ‖noise‖ is exactly level ‖mu‖.

    Parameters
    ----------
    mu : array_like
        The exact samples.
    level : float
        The relative size of the noise: 0.01 is 1 %.
    rng : int or numpy.random.Generator, optional
        A seed or a generator.

    Examples
    --------
    >>> import numpy as np
    >>> import ifmlib as ifm
    >>> mu = np.ones(100)
    >>> noise = ifm.add_noise(mu, 0.01, rng=0) - mu
    >>> float(np.round(np.linalg.norm(noise) / np.linalg.norm(mu), 12))
    0.01
    """
    mu, level = as_finite("mu", mu), as_number("level", level, least=0)
    if mu.ndim != 1 or not mu.size:
        raise ValueError(f"mu must be a vector of samples, got shape {mu.shape}")
    eta = np.random.default_rng(rng).standard_normal(mu.size)
    return mu + level * float(np.linalg.norm(mu) / np.linalg.norm(eta)) * eta
