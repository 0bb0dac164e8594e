"""Long records of a box, in linear time: one window after another, each as long as it can be.

A box remembers its past through one number, its level. So a window that estimates its own
starting level needs nothing from earlier ones.
"""

from collections.abc import Iterator

import numpy as np

from ifmlib.models.well_mixed import WellMixed
from ifmlib.recovery.estimate import Choices, Estimate, estimate, pilot
from ifmlib.recovery.window import ROWS, Samples, box_window
from ifmlib.validation import Array

CELLS = ROWS // 2  # the finest splines for binned data


def march(
    box: WellMixed, t: Array, samples: Samples, choices: Choices, curves: Array
) -> Iterator[tuple[int, Estimate]]:
    """Fill in `curves` at the times t. Yield each window's number of new samples, and estimate.

    As in an ODE solver, a step that is too long is rejected, and each step sizes the next.
    """
    n, done, length, cells = samples.t.size, 0, samples.t.size, 48
    while done < n:
        # A tenth of a window at either end, where its estimate is weakest, is overlap.
        low = max(min(done - length // 10, n - length), 0)
        high = low + length
        begin, end = samples.t[low] if low else t[0], samples.t[high - 1] if high < n else t[-1]
        part = Samples(*(column[low:high] for column in samples))
        window = box_window(box, part, begin, end, known=box.initial is not None and low == 0)
        first = pilot(window, choices, CELLS if length > ROWS else window.grid.size, cells)
        if not first.resolved:
            length, cells = max(length // 3, ROWS), CELLS
            continue

        since = samples.t[done] if done else t[0]
        span = slice(int(t.searchsorted(since)), int(t.searchsorted(end, "right")))
        found = estimate(first, choices, t[span])
        # Fade from the last window's curves into the new ones.
        old = curves[:, span]
        fade = min(np.isfinite(old[0]).sum(), old.shape[1] // 20)
        found.curves[:, :fade] += np.linspace(1, 0, fade) * (old - found.curves)[:, :fade]
        curves[:, span] = found.curves

        seam = n if high == n else quiet_sample(samples.t, high, length // 10, found)
        until = samples.t[seam] if seam < n else np.inf
        features = [f for f in found.features if since <= f.time < until]
        yield seam - done, found._replace(features=features, curves=np.empty(0))
        done, cells = seam, int(2.4 * first.freedom) + 48
        length = int(np.clip(length * min(0.52 * CELLS / first.freedom, 2), min(ROWS, n), n))


def quiet_sample(t: Array, high: int, margin: int, found: Estimate) -> int:
    """Return a sample near a window's end and far from its features, so that none counts twice."""
    options = np.linspace(high - margin, high - 1.5 * margin, 16).astype(int)
    times = np.array([np.inf, *(f.time for f in found.features)])
    return int(options[np.argmax(np.abs(t[options, None] - times).min(axis=1))])
