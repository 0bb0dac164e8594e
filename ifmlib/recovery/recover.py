"""One call that recovers the source, and chooses everything from the data."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ifmlib.models.model import Model
from ifmlib.models.simulator import Simulator
from ifmlib.models.well_mixed import WellMixed
from ifmlib.progress import counter
from ifmlib.recovery.estimate import Choices, estimate, pilot
from ifmlib.recovery.features import KINDS, Feature
from ifmlib.recovery.march import march
from ifmlib.recovery.result import Recovery
from ifmlib.recovery.surrogate import recover_simulated
from ifmlib.recovery.window import Samples, matrix_window
from ifmlib.validation import Array, as_finite, as_integer, as_number

MAX_CELLS = 1000  # spline cells for a dense kernel; the cost grows as their square
EDGES = {
    "upper": "the best weight is at the upper edge of the search: the background is a polynomial",
    "lower": "the best weight is at the lower edge of the search: the data look free of noise",
}
UNRESOLVED = "the source has more detail than the fit can hold"
CORRELATED = (
    "the residuals are correlated, so the band is too narrow to be trusted: "
    "the noise is not white, or the model misses something"
)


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
    estimate is an average over the models that explain the data best.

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
        sought unless `order`, `lam` or `jumps` is given, so that those mean what they say.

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
    # Readings at one time are merged: their mean counts as many times as there are of them.
    times, position = np.unique(t, return_inverse=True)
    count = np.bincount(position, ~np.isnan(mu)).astype(float)
    if np.count_nonzero(count) < 4:
        raise ValueError(f"mu needs values at 4 or more times, got {np.count_nonzero(count)}")
    mean = np.bincount(position, np.nan_to_num(mu)) / np.where(count, count, np.nan)
    options: dict[str, Any] = dict(
        noise=noise, order=order, lam=lam, jumps=jumps, features=features
    )
    as_choices(times, **options)  # Refuse bad options before the model does any work.

    if isinstance(model, Simulator):
        fit = partial(recover_with_matrix, count=count, **options)
        result = recover_simulated(times, mean, model, fit)
    else:
        operator: Array | WellMixed
        if isinstance(model, WellMixed):
            known, operator = model.observe(times, 0 * times) if model.initial else 0.0, model
        else:
            operator, known = model.operator(times).toarray(), model.observe(times, 0 * times)
        result = recover_with_matrix(times, mean - known, operator, count=count, **options)
        result = replace(result, fitted=result.fitted + known)

    if result.correlated:
        warnings.warn(CORRELATED, stacklevel=2)
    curves = {
        name: getattr(result, name)[position] for name in ("source", "fitted", "lower", "upper")
    }
    return replace(result, t=t, **curves)


def recover_with_matrix(
    t: Array, h: Array, matrix: Array | WellMixed, *, count: Array | None = None, **options: Any
) -> Recovery:
    """Recover f from h = matrix @ f + noise, at distinct times. A box may stand for the matrix."""
    valid = ~np.isnan(h)
    count = np.ones_like(t) if count is None else count
    unit = np.abs(h[valid]).max() or 1.0
    samples = Samples(t[valid], h[valid] / unit, count[valid])
    choices = as_choices(t, **options)
    choices = choices._replace(
        noise=choices.noise and choices.noise / unit,
        lam=choices.lam and choices.lam * (samples.readings.sum() - 1) / (t[-1] - t[0]),
    )
    if isinstance(matrix, WellMixed):
        curves, windows = np.full((3, t.size), np.nan), []
        with counter("Recovering", samples.t.size) as bar:
            for done, found in march(matrix, t, samples, choices, curves):
                windows.append((done, found))
                bar.update(done)
    else:
        found = estimate(pilot(matrix_window(t, matrix, samples), choices, MAX_CELLS), choices, t)
        curves, windows = found.curves, [(samples.t.size, found)]

    source, half_width, fitted = unit * curves
    lengths = np.array([length for length, _ in windows])
    parts = [found for _, found in windows]
    order = int(np.argmax(np.bincount([p.order for p in parts], lengths)))
    lams = sorted((p.lam, p.edge) for p in parts if p.order == order)
    lam, edge = lams[len(lams) // 2]
    features = sorted(
        choices.features + [f for p in parts for f in p.features], key=lambda f: f.time
    )
    noise = unit * np.sqrt(np.average([p.noise**2 for p in parts], weights=lengths))
    correlated = bool(np.average([p.correlated for p in parts], weights=lengths) > 0.25)
    resolved = all(p.resolved for p in parts)
    initial = None
    if isinstance(matrix, WellMixed):
        initial = float(fitted[0]) if matrix.initial is None else matrix.initial
    notes = [describe(order, features, len(parts))]
    notes += [EDGES[edge]] if edge else []
    notes += [] if resolved else [UNRESOLVED]
    notes += [CORRELATED] if correlated else []
    return Recovery(
        t=t,
        source=source,
        fitted=fitted,
        lower=source - half_width,
        upper=source + half_width,
        noise=float(noise if choices.noise is None else options["noise"]),
        order=order,
        lam=float(options.get("lam") or lam * (t[-1] - t[0]) / (samples.readings.sum() - 1)),
        jumps=np.array([f.time for f in features if f.kind == "jump"]),
        features=tuple(f for f in features if f.kind != "jump"),
        initial=initial,
        at_edge=bool(edge),
        correlated=correlated,
        converged=resolved,
        message="; ".join(notes),
    )


def describe(order: int, features: list[Feature], windows: int) -> str:
    """Return the best model in words."""
    counts = Counter(feature.kind for feature in features)
    words = [f"a background of order {order}"]
    words += [f"{n} {kind}{'s' * (n > 1)}" for kind in KINDS if (n := counts[kind])]
    return ", ".join(words + [f"in {windows} windows"] * (windows > 1))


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
    for i in np.flatnonzero(np.diff(t) < 0)[:1]:
        raise ValueError(f"t must be in order, but t[{i + 1}] = {t[i + 1]:g} follows {t[i]:g}")
    return t, mu


def as_choices(
    t: Array,
    noise: Any = None,
    order: Any = None,
    lam: Any = None,
    jumps: Any = None,
    features: Any = None,
) -> Choices:
    """Check the options of `recover`, and say what they leave to the search."""
    jumps = None if jumps is True else jumps
    if features is None:
        features = order is None and lam is None and jumps is None
    kinds = [*KINDS[:1] * (jumps is None), *KINDS[1:] * (features is True)]
    given = []
    if jumps is not None and jumps is not False:
        given += [Feature("jump", time) for time in np.unique(as_finite("jumps", jumps)).tolist()]
        if not all(t[0] < f.time < t[-1] for f in given):
            raise ValueError(f"jumps must lie strictly between the times {t[0]:g} and {t[-1]:g}")
    try:
        for kind, time, width in [] if isinstance(features, bool) else features:
            if kind not in KINDS[1:]:
                raise ValueError(f"got the kind {kind!r}")
            width = 0.0 if kind == "kink" else as_number("width", width, above=0)
            given.append(Feature(kind, as_number("time", time, least=t[0], most=t[-1]), width))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"features must be True, False or (kind, time, width)s of kinds {KINDS[1:]}: {error}"
        ) from None
    if order is None and lam is not None:
        order = 2
    return Choices(
        noise=None if noise is None else as_number("noise", noise, least=0),
        order=None if order is None else as_integer("order", order, least=1, most=10),
        lam=None if lam is None else as_number("lam", lam, above=0),
        features=given,
        kinds=kinds,
    )
