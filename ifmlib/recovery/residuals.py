"""Two questions to the residuals: is there signal left in them, and is the noise correlated?"""

import numpy as np
from scipy.special import gammainccinv

from ifmlib.recovery.background import Background
from ifmlib.recovery.evidence import Evidence
from ifmlib.recovery.noise import with_memory
from ifmlib.recovery.prior import Prior
from ifmlib.validation import Array

# The test for an oscillation.
FALSE_ALARMS = 1e-3  # how often white noise may raise one, for each width of band
UNEVENNESS = 1.3  # Real noise does not have a perfectly flat spectrum.
FEWEST_BANDS = 4  # With fewer, a loud band would raise the mean that it is compared with.
WIDENING = 4  # Bands this many times wider are tried next, for an oscillation that drifts.

# The tests for correlation.
HARMLESS_CORRELATION = 0.15  # It widens the true band by under a fifth.
CHANCE_DEVIATIONS = 3.3  # White noise exceeds this in one record of two thousand.
MEMORIES = (0.4, 0.8)  # a weak and a strong autoregression, to try against white noise
PRICE_OF_MEMORY = 5.0  # A false warning does harm too, so the evidence must be strong.
EXACT = 10  # Residuals within this many floors of the noise are the model's own, and smooth.
LOWEST_ORDER = 2  # Order 1 is a random walk, which would itself pass for correlated noise.
CELLS_OF_TEST = 300  # keeps the test quick


def lag_one(residuals: Array) -> float:
    """Return the correlation of neighbouring residuals."""
    power = residuals @ residuals
    return float(residuals[1:] @ residuals[:-1] / power) if power else 0.0


def missed_cycles(residuals: Array, lowest: int) -> int:
    """Return the highest frequency above `lowest` that stands out of the residuals, or 0.

    Noise that merely remembers its last value does not count: a finer fit would only chase it.
    """
    whitened = residuals[1:] - lag_one(residuals) * residuals[:-1]
    power = np.abs(np.fft.rfft(whitened)[lowest:]) ** 2
    width = 1
    while (count := power.size // width) >= FEWEST_BANDS:
        bands = power[: count * width].reshape(count, width).sum(axis=1)
        # For white noise, a band's power over the mean has a gamma distribution.
        limit = UNEVENNESS * gammainccinv(width, FALSE_ALARMS / count) * power.mean()
        loud = np.flatnonzero(bands > limit)
        if loud.size:
            return lowest + width * int(loud[-1] + 1)
        width *= WIDENING
    return 0


def is_correlated(fit: Evidence, residuals: Array) -> bool:
    """Tell whether the noise is too correlated for the band to be trusted."""
    if fit.variance <= (EXACT * fit.noise.floor) ** 2:
        return False
    if lag_one(residuals) > max(HARMLESS_CORRELATION, CHANCE_DEVIATIONS / np.sqrt(residuals.size)):
        return True
    # A fit can mistake correlated noise for source, and leave residuals that look white. So ask
    # also whether autoregressive noise would have much more evidence.
    cost = min(cost_with_memory(fit, memory) for memory in MEMORIES) + PRICE_OF_MEMORY
    return cost < fit.cost and cost < cost_with_memory(fit, 0.0)


def cost_with_memory(fit: Evidence, memory: float) -> float:
    """Return the cost of a like fit, if neighbouring noise values have this correlation."""
    was = fit.background
    order, cells = max(was.order, LOWEST_ORDER), min(was.cells, CELLS_OF_TEST)
    background = Background(with_memory(fit.window, memory), order, cells, was.cutoff)
    prior, noise = Prior(background, fit.prior.scales), fit.noise._replace(known=False)
    return Evidence(prior, noise, fit.features, fit.pinned).cost
