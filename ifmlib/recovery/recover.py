"""One call that recovers the source, and chooses everything from the data."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ifmlib.models.model import Model
from ifmlib.models.simulator import Simulator
from ifmlib.models.well_mixed import WellMixed
from ifmlib.recovery.choices import Choices, as_choices
from ifmlib.recovery.estimate import estimate
from ifmlib.recovery.march import march
from ifmlib.recovery.pilot import pilot
from ifmlib.recovery.result import CORRELATED, Recovery, describe
from ifmlib.recovery.simulated import recover_simulated
from ifmlib.recovery.window import Samples, matrix_window
from ifmlib.validation import Array, as_finite

FEWEST_TIMES = 4  # for a starting level, a mean source, a slope, and one to tell the noise
DENSE_CELLS = 1000  # spline cells for a dense kernel; the time grows as their square


def recover(
    t: ArrayLike,
    mu: ArrayLike,
    model: Model,
    *,
    noise: float | None = None,
    order: int | None = None,
    lam: float | None = None,
    jumps: bool | ArrayLike | None = None,
    features: bool | Sequence[tuple[str, float, float]] | None = None,
) -> Recovery:
    """Recover the source from a measured total, with a 95 % band.

    The source is taken to be a smooth background plus a few local features: jumps, kinks, peaks
    and fronts. One likelihood chooses the noise level, the smoothness and the features, and the
    estimate is an average over the fits that explain the data best. Since none of them is the
    truth, their odds are tempered, which widens the band.

    Parameters
    ----------
    t : array_like
        The times, in order. They may be uneven, and may repeat. The model starts at ``t[0]``.
    mu : array_like
        The total at each time, with NaN where it is missing. At least 4 times need a value.
    model : WellMixed, Parabolic or Simulator
        `WellMixed` takes records of any length, and the others at most 5,001 times.
    noise : float, optional
        The standard deviation of one sample's noise.
    order : int, optional
        The derivative to penalise in the background, from 1 to 10.
    lam : float, optional
        The weight in ‖Ff − h‖² + lam ‖f^(order)‖². If it is given alone, the order is 2.
    jumps : False or array_like, optional
        False allows no jumps. A list of times puts jumps there, and nowhere else.
    features : bool or list of (kind, time, width), optional
        Whether to search for kinks, peaks and fronts, or which to use. By default they are
        sought unless `order`, `lam` or `jumps` is given. Only `jumps` ends the search for jumps.

    Returns
    -------
    Recovery
        ``source``, ``lower``, ``upper`` and ``fitted`` at every time, and each choice made.

    Warns
    -----
    UserWarning
        If the residuals are too correlated for the band to be trusted.

    Examples
    --------
    >>> import numpy as np
    >>> import ifmlib as ifm
    >>> t = np.linspace(0, 1, 401)
    >>> mu = ifm.add_noise(ifm.problems.piecewise.total(t), 0.01, rng=0)
    >>> result = ifm.recover(t, mu, ifm.WellMixed(decay=1.0))
    >>> result.jumps.round(2), result.source[[0, 200, 400]].round(1)
    (array([0.3, 0.7]), array([ 1. , -0.5,  0.8]))
    """
    if not isinstance(model, Model):
        raise ValueError(f"model must be a WellMixed, Parabolic or Simulator, got {model!r:.60}")
    t, mu = as_record(t, mu)
    times, position = np.unique(t, return_inverse=True)
    means, readings = merge_repeats(mu, position)
    choices = as_choices(times, noise, order, lam, jumps, features)
    inverse = partial(invert, readings=readings, choices=choices)

    if isinstance(model, Simulator):
        result = recover_simulated(times, means, model, inverse)
    else:
        operator = model if isinstance(model, WellMixed) else model.operator(times).toarray()
        known = model.observe(times, np.zeros_like(times))  # the total with no source
        result = inverse(times, means - known, operator)
        result = replace(result, fitted=result.fitted + known)

    if result.correlated:
        warnings.warn(CORRELATED, stacklevel=2)
    return replace(  # Each of the user's times gets a value, repeats too.
        result,
        t=t,
        source=result.source[position],
        lower=result.lower[position],
        upper=result.upper[position],
        fitted=result.fitted[position],
    )


def invert(
    t: Array, h: Array, operator: Array | WellMixed, readings: Array, choices: Choices
) -> Recovery:
    """Recover f from h = F f + noise at distinct times, where F is a matrix or that of a box.

    Each value of h is the mean of so many `readings`, or is NaN.
    """
    # The windows see data of size 1. Their misfit is a sum where the user's is an integral:
    # Σ r² ≈ readings_per_time ∫ r² dt, so their weight is larger by that factor.
    seen = ~np.isnan(h)
    unit = np.abs(h[seen]).max() or 1.0
    samples = Samples(t[seen], h[seen] / unit, readings[seen])
    readings_per_time = (samples.readings.sum() - 1) / (t[-1] - t[0])
    scaled = choices._replace(
        noise=None if choices.noise is None else choices.noise / unit,
        lam=None if choices.lam is None else choices.lam * readings_per_time,
    )

    if isinstance(operator, WellMixed):
        curves, found = march(operator, t, samples, scaled)
    else:
        window = matrix_window(t, operator, samples)
        curves, found = estimate(pilot(window, scaled, DENSE_CELLS), scaled, t)

    source, lower, upper, fitted = unit * curves
    features = sorted(choices.features + found.features, key=lambda f: f.time)
    initial = None
    if isinstance(operator, WellMixed):
        initial = float(fitted[0]) if operator.initial is None else operator.initial
    return Recovery(
        t=t,
        source=source,
        fitted=fitted,
        lower=lower,
        upper=upper,
        noise=float(unit * found.noise) if choices.noise is None else choices.noise,
        order=found.order,
        lam=float(found.lam / readings_per_time) if choices.lam is None else choices.lam,
        jumps=np.array([f.time for f in features if f.kind == "jump"]),
        features=tuple(f for f in features if f.kind != "jump"),
        initial=initial,
        at_edge=bool(found.edge),
        correlated=found.correlated,
        converged=found.resolved,
        message=describe(found, features),
    )


def recover_with_matrix(
    t: Array, h: Array, matrix: Array | WellMixed, *, count: Array | None = None, **options: Any
) -> Recovery:
    """Recover f from h = matrix @ f + noise at distinct times, with the options of `recover`.

    It is for a reader who has a matrix and no model. `count` gives the `readings` of `invert`.
    """
    readings = np.ones_like(t) if count is None else count
    return invert(t, h, matrix, readings, as_choices(t, **options))


def as_record(t: ArrayLike, mu: ArrayLike) -> tuple[Array, Array]:
    """Return times that never decrease, and one value for each: a number or NaN."""
    t = as_finite("t", t).copy()
    try:
        if np.iscomplexobj(mu):
            raise TypeError("got complex ones")
        mu = np.ma.filled(np.ma.asarray(mu, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"mu must hold real numbers: {error}") from None
    if t.ndim != 1 or mu.shape != t.shape:
        raise ValueError(f"t and mu must be vectors of one length, got {t.shape} and {mu.shape}")
    if np.isinf(mu).any():
        raise ValueError("mu must not hold infinity; use NaN for a missing value")
    backwards = np.diff(t) < 0
    if backwards.any():
        i = np.argmax(backwards)
        raise ValueError(f"t must be in order, but t[{i + 1}] = {t[i + 1]:g} follows {t[i]:g}")
    return t, mu


def merge_repeats(mu: Array, position: NDArray[np.intp]) -> tuple[Array, Array]:
    """Return the mean of the readings at each distinct time, or NaN, and how many there are."""
    readings = np.bincount(position, ~np.isnan(mu)).astype(float)
    if (times := np.count_nonzero(readings)) < FEWEST_TIMES:
        raise ValueError(f"mu needs values at {FEWEST_TIMES} or more times, got {times}")
    sums = np.bincount(position, np.nan_to_num(mu))
    return sums / np.where(readings > 0, readings, np.nan), readings
