"""The estimate on one window: a pilot fit, the search, and the average over what it found."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax, stdtrit

from ifmlib.recovery.evidence import Fit
from ifmlib.recovery.features import Feature
from ifmlib.recovery.prior import HIGHEST_SPLINE, Background, Prior, Scales
from ifmlib.recovery.residuals import is_correlated, missed_cycles
from ifmlib.recovery.search import MOST_FEATURES, Search
from ifmlib.recovery.window import Window
from ifmlib.validation import Array

ORDERS = (1, 2, 3, 10)
PRECISION = 1e-5  # of the discrete model; neither noise nor band is taken to be finer
# None of the models is the truth, so their evidence is too sure of itself. Costs are divided by
# these temperatures before the average: a little for the estimate, and more for its band.
MEAN_TEMPERATURE, BAND_TEMPERATURE = 2.0, 4.0


class Choices(NamedTuple):
    """What the user has fixed, in the user's units of time. None leaves it to the data."""

    noise: float | None
    order: int | None
    lam: float | None  # weights the penalty against the *sum* of squared residuals
    features: list[Feature]
    kinds: Sequence[str]  # the kinds of feature to search for


class Pilot(NamedTuple):
    """A quick fit without features, which tells how fine the splines must be."""

    background: Background
    scales: Scales
    freedom: float
    resolved: bool


class Estimate(NamedTuple):
    """What one window found, in the user's units of time."""

    curves: Array  # rows: the source, half the width of its band, the fitted data
    noise: float
    order: int
    lam: float
    features: list[Feature]
    edge: str  # "upper", "lower" or ""
    correlated: bool
    resolved: bool


def lam_unit(window: Window, order: int) -> float:
    """Return the user's weight that is a weight of 1 in the window."""
    with np.errstate(over="ignore"):  # In extreme units the weight is reported as infinite.
        return float(window.gain**2 * np.power(window.span, 2 * order - 1))


def pilot(window: Window, choices: Choices, most_cells: int, cells: int = 48) -> Pilot:
    """Refine the splines until a fit needs under two thirds of them, and leaves only noise."""
    finest = window.grid.size - 1
    cells = min(cells, most_cells, finest)
    background = Background(window, min(choices.order or 3, HIGHEST_SPLINE), cells)
    spread = np.sqrt(np.mean(background.data**2))
    floor = PRECISION * spread + 1e-13 * np.abs(window.data).max() + 1e-30
    size = (spread + floor) / np.sqrt(np.mean(background.fixed[:, background.free - 1] ** 2))
    scales = Scales(choices.noise or floor, floor, choices.noise is not None, size, size)
    fit = Fit(Prior(background, scales._replace(size=1e4 * size)), [], 0)
    source, variance, total = fit.posterior(window.grid)

    freedom, residuals = fit.freedom(), window.residuals(total)
    if choices.lam is not None and choices.order == background.order:
        lam = choices.lam / lam_unit(window, background.order)
        freedom = max(freedom, 2 * np.sum(background.s**2 / (background.s**2 + lam)))
    if np.std(residuals) > floor:  # A spline can pass over a fast oscillation as noise.
        freedom = max(freedom, 2.4 * missed_cycles(residuals, int(0.7 * freedom)))
    resolved = cells == finest or freedom < 0.65 * cells
    if not resolved and cells < most_cells:
        wanted = (2.5 if freedom > 0.9 * cells else 2.1) * freedom
        return pilot(window, choices, most_cells, int(wanted))

    size = np.ptp(source) + np.sqrt(variance.mean())
    slope = np.ptp(np.diff(source) / np.diff(window.grid)) + size
    noise = np.sqrt(fit.variance)
    if not scales.known:  # In nearly exact data, the misfit beside a jump would pass for noise.
        noise = np.clip(4 * np.median(np.abs(residuals)), floor, noise)
    scales = scales._replace(noise=noise, size=size, slope=slope)
    return Pilot(background, scales, freedom, resolved)


def priors(first: Pilot, choices: Choices) -> Iterator[Prior]:
    """Yield the backgrounds that compete: each order, and for a high order each corner."""
    window, cells = first.background.window, first.background.cells
    corners = np.exp(np.arange(1, np.log(3 * first.freedom + 3), 1 / 3)).tolist()
    for order in [choices.order] if choices.order else ORDERS:
        for corner in corners if order > HIGHEST_SPLINE else [0.0]:
            reuse = order == first.background.order
            background = first.background if reuse else Background(window, order, cells, corner)
            yield Prior(
                background, first.scales, choices.lam and choices.lam / lam_unit(window, order)
            )


def estimate(first: Pilot, choices: Choices, t: Array) -> Estimate:
    """Search for models of the pilot's window, and average them at the times t."""
    window, scales = first.background.window, first.scales
    given = [
        Feature(kind, (time - window.origin) / window.span, width / window.span)
        for kind, time, width in choices.features
        if -4 * width < time - window.origin < window.span + 4 * width
    ]
    search = Search(list(priors(first, choices)), given, choices.kinds)
    fits = search.run()
    best = fits[0]
    fits = [fit for fit in fits[:12] if fit.cost < best.cost + 4 * BAND_TEMPERATURE]

    x = (t - window.origin) / window.span
    means, variances, totals = zip(*(fit.posterior(x) for fit in fits), strict=True)
    costs = np.array([fit.cost for fit in fits])
    shares = softmax(-costs / MEAN_TEMPERATURE)
    mean, total = shares @ means, shares @ totals
    spread = [v + (m - mean) ** 2 for m, v in zip(means, variances, strict=True)]
    variance = softmax(-costs / BAND_TEMPERATURE) @ spread
    dof = np.inf if scales.known else max(window.data.size - best.freedom(), 2)
    half_width = stdtrit(dof, 0.975) * np.sqrt(variance + (2 * PRECISION * scales.size) ** 2)

    # The rows tell of the noise between bins, and the rest of the residuals of that within them.
    residuals = window.residuals(total)
    within = max(residuals @ residuals - np.sum((window.data - window.average @ total) ** 2), 0)
    noise = np.sqrt((best.variance * window.data.size + within) / residuals.size)
    lams, order = best.prior.lams, best.background.order
    edge = {lams.min(): "lower", lams.max(): "upper"}.get(lams[best.best], "")
    lam = lams[best.best] if edge else np.exp(np.average(np.log(lams), weights=best.odds))
    return Estimate(
        curves=np.array(
            [mean / window.gain, half_width / window.gain, np.interp(x, window.grid, total)]
        ),
        noise=float(noise),
        order=order,
        lam=float(lam * lam_unit(window, order)),
        features=sorted(
            (
                Feature(kind, float(window.origin + time * window.span), float(width * window.span))
                for kind, time, width in best.features[best.pinned :]
            ),
            key=lambda f: f.time,
        ),
        edge=edge if choices.lam is None else "",
        correlated=best.variance > (10 * scales.floor) ** 2 and is_correlated(best, residuals),
        resolved=first.resolved and len(best.features) - best.pinned < MOST_FEATURES,
    )
