"""Two questions to the residuals: is there signal left in them, and is the noise correlated?"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.special import gammainccinv

from ifmlib.recovery.evidence import Fit
from ifmlib.recovery.prior import Background, Prior
from ifmlib.validation import Array


def lag_one(residuals: Array) -> float:
    """Return the correlation of neighbouring residuals."""
    return float(residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300))


def missed_cycles(residuals: Array, lowest: int) -> int:
    """Return the highest frequency above `lowest` that stands out of the residuals, or 0.

    Noise that merely remembers its last value does not count: a finer fit would only chase it.
    """
    whitened = residuals[1:] - lag_one(residuals) * residuals[:-1]
    power = np.abs(np.fft.rfft(whitened)[lowest:]) ** 2
    width = 1
    while (count := power.size // width) >= 4:
        bands = power[: count * width].reshape(count, width).sum(axis=1)
        loud = np.flatnonzero(bands > 1.3 * gammainccinv(width, 1e-3 / count) * power.mean())
        if loud.size:
            return lowest + width * int(loud[-1] + 1)
        width *= 4
    return 0


def is_correlated(fit: Fit, residuals: Array) -> bool:
    """Tell whether the noise is too correlated for the band to be trusted."""
    if lag_one(residuals) > max(0.15, 3.3 / np.sqrt(residuals.size)):
        return True
    # A fit can mistake correlated noise for source, and leave residuals that look white. So ask
    # also whether autoregressive noise would have much more evidence.
    cost = min(autoregressive_cost(fit, memory) for memory in (0.4, 0.8)) + 5
    return cost < fit.cost and cost < autoregressive_cost(fit, 0.0)


def autoregressive_cost(fit: Fit, memory: float) -> float:
    """Return the cost of a like model, if neighbouring noise values have this correlation."""
    window, rows, was = fit.window, fit.window.data.size, fit.background
    first = np.sqrt(1 - memory**2)
    bands = [np.r_[first, np.ones(rows - 1)], np.full(rows - 1, -memory)]
    whiten = sparse.diags_array(bands, offsets=[0, -1], format="csr")
    whitened = replace(window, average=whiten @ window.average, data=whiten @ window.data)
    background = Background(whitened, max(was.order, 2), min(was.cells, 300), was.corner)
    prior = Prior(background, fit.prior.scales._replace(known=False))
    return float(Fit(prior, fit.features, fit.pinned).cost - np.log(first))
