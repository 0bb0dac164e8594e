"""The estimate and its band: the posterior of each of the best fits, and their average."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, softmax

from ifmlib.recovery.evidence import Evidence
from ifmlib.recovery.features import shapes
from ifmlib.recovery.moves import TINY_SIZE
from ifmlib.validation import Array

UPPER_QUANTILE = 0.975  # of a 95 % band
BAND_FLOOR = 2e-5  # of the source's size: the discrete model is no more precise than this
# None of the fits is the truth, so their evidence is too sure of itself. Costs are divided by
# these temperatures before the average: a little for the estimate, and more for its band.
MEAN_TEMPERATURE, BAND_TEMPERATURE = 2.0, 4.0
MOST_FITS = 12  # Each costs a posterior, and those further down have small shares.
NEGLIGIBLE = 4 * BAND_TEMPERATURE  # A fit this far behind has under 2 % of the best one's share.
WEIGHT_QUANTILES = 6  # These stand in for the whole posterior of the weight.
BLUR_SHARE = 0.6  # of the doubt in a jump's time: 1 draws its posterior mean, and 0 its median
LEAST_BLUR = 1e-12  # that of a jump whose time is given
JUST_AFTER = 1e-9  # A sample that lies on such a jump takes the value after it.


class Posterior(NamedTuple):
    """The source and its variance at the times asked for, and the total on the window's grid."""

    mean: Array
    variance: Array
    total: Array


def average(fits: list[Evidence], t: Array) -> Posterior:
    """Return the posterior at the times t, averaged over the leading fits. The best is first."""
    fits = [fit for fit in fits[:MOST_FITS] if fit.cost < fits[0].cost + NEGLIGIBLE]
    costs = np.array([fit.cost for fit in fits])
    each = [posterior(fit, t) for fit in fits]
    shares = softmax(-costs / MEAN_TEMPERATURE)
    mean = shares @ [one.mean for one in each]
    squared_errors = [one.variance + (one.mean - mean) ** 2 for one in each]
    variance = softmax(-costs / BAND_TEMPERATURE) @ squared_errors
    return Posterior(mean, variance, shares @ [one.total for one in each])


def band(averaged: Posterior, best: Evidence) -> tuple[Array, Array]:
    """Return the lower and upper edges of the pointwise 95 % band."""
    quantile = best.noise.quantile(UPPER_QUANTILE, best.window.rows.t.size - best.freedom())
    half_width = quantile * np.sqrt(averaged.variance + (BAND_FLOOR * best.prior.scales.size) ** 2)
    return averaged.mean - half_width, averaged.mean + half_width


def posterior(fit: Evidence, t: Array) -> Posterior:
    """Return the posterior of one fit at the times t."""
    window, background = fit.window, fit.background
    mean, variance, coefficients = on_grid(fit)
    # A jump may lie between two nodes. So jumps are taken off the grid, and put back exactly.
    numbers = [i for i, f in enumerate(fit.features) if f.kind == "jump"]
    jumps, sizes = [fit.features[i] for i in numbers], coefficients[fit.design.sizes][numbers]
    smooth = mean - shapes(jumps, window.grid) @ sizes

    # The flat coefficients are the starting level, if it is unknown, and then the mean source.
    level = (coefficients[: background.flat] + background.offset)[:-1]
    total = window.forward(smooth[:, None])[:, 0] + window.start @ level
    total += window.totals(jumps) @ sizes

    mean, variance = np.interp(t, window.grid, smooth), np.interp(t, window.grid, variance)
    for i, size in zip(numbers, sizes, strict=True):
        age = t - fit.features[i].time + JUST_AFTER
        blur = doubt_in_time(fit, i, size) + LEAST_BLUR
        passed = ndtr(age / blur)  # the probability that the jump has happened
        drawn = ndtr(age / (BLUR_SHARE * blur))
        mean += size * drawn
        variance += size**2 * (passed * (1 - passed) + (passed - drawn) ** 2)
    return Posterior(mean, variance, total)


def on_grid(fit: Evidence) -> tuple[Array, Array, Array]:
    """Return the source's mean and variance on the grid, and the mean of the coefficients.

    Each is averaged over the weight of the penalty.
    """
    background, columns = fit.background, source_columns(fit)
    levels = (np.arange(WEIGHT_QUANTILES) + 0.5) / WEIGHT_QUANTILES
    quantiles = np.searchsorted(np.cumsum(fit.odds), fit.odds.sum() * levels)
    picks, repeats = np.unique(quantiles, return_counts=True)
    means, variances, coefficients = [], [], []
    for k in picks:
        R, z = fit.coefficients_at(k)
        mode_variances = 1 / (background.s**2 + fit.prior.lams[k])  # over σ²
        # The Tikhonov estimate that the modes alone would make of each column of X, and of h.
        inverted = (background.s * mode_variances)[:, None] * fit.design.along
        by_modes = background.modes @ inverted
        # A coefficient adds its own column to the source, and the modes then take back their part.
        effect = (columns - by_modes[:, :-1]) @ R.T
        means.append(by_modes[:, -1] + effect @ z + background.offset[-1])
        spread = background.modes**2 @ mode_variances + np.sum(effect**2, axis=1)
        variances.append(fit.variances[k] * spread)
        coefficients.append(z @ R)
    shares = repeats / WEIGHT_QUANTILES
    mean = shares @ means
    return mean, shares @ (variances + (means - mean) ** 2), shares @ coefficients


def source_columns(fit: Evidence) -> Array:
    """Return the source, on the grid, that each column of the design stands for."""
    design, window = fit.design, fit.window
    of_features = design.with_derivatives(lambda features: shapes(features, window.grid))
    of_level = np.zeros_like(window.start)  # The starting level is no part of the source.
    columns = np.hstack([of_level, fit.background.polynomials, of_features])
    # The derivative of a jump is a spike. The doubt in its time is shown by a blur instead.
    for column, (i, _) in enumerate(design.shifted, start=design.shifts.start):
        if fit.features[i].kind == "jump":
            columns[:, column] = 0
    return columns


def doubt_in_time(fit: Evidence, i: int, size: float) -> float:
    """Return the posterior deviation of the time of feature i, which has this size."""
    if i < fit.pinned:
        return 0.0
    design = fit.design
    column = fit.coefficients.R[:, design.shifts.start + design.shifted.index((i, "time"))]
    return float(np.sqrt(fit.variance * column @ column / (size**2 + TINY_SIZE)))
