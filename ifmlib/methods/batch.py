"""Many runs of `feedback` side by side, as the rows of one matrix. It is only there for speed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ifmlib.methods.feedback import FeedbackResult
from ifmlib.methods.history import History
from ifmlib.methods.products import Operator
from ifmlib.methods.smoothing import Smoother
from ifmlib.validation import Array, as_finite, as_numbers, as_phi, as_start
from ifmlib.validation.limits import MAX_SMOOTHING, require_storage


def feedback_runs(
    F: Any,
    h: ArrayLike,
    *,
    alpha: ArrayLike = 10,
    phi: Callable[[Array], ArrayLike] = np.tanh,
    smoothing: ArrayLike = 0.0,
    noise: ArrayLike = 0.0,
    tau: float = 1.05,
    max_iter: int = 600,
    order: int = 2,
    start: ArrayLike | None = None,
    keep_iterates: bool = False,
) -> list[FeedbackResult]:
    """Run `feedback` many times at once, which is much quicker than one run after another.

    `h` may have a row for each run, and `alpha`, `smoothing` and `noise` a value for each.
    """
    F, phi, h = Operator(F), as_phi(phi), np.atleast_2d(as_finite("h", h))
    if h.shape[1:] != F.t.shape:
        raise ValueError(f"h must have rows of {F.t.size} values, got shape {h.shape}")
    rows, alphas, smoothings, noises = np.broadcast_arrays(
        np.arange(len(h)),
        as_numbers("alpha", alpha, above=0),
        as_numbers("smoothing", smoothing, least=0, most=MAX_SMOOTHING),
        as_numbers("noise", noise, least=0),
    )
    h, f = h[rows], np.tile(as_start(start, F.t), (rows.size, 1))
    smooth = Smoother(F.t.size, smoothings.tolist(), order)
    histories = [
        History(F.t, row, delta, tau, max_iter, keep_iterates)
        for row, delta in zip(h, noises.tolist(), strict=True)
    ]
    if keep_iterates:
        require_storage("keep_iterates with this max_iter", (max_iter + 1) * h.size)

    # This is `algorithm_1`, except that a run leaves the matrix when it stops.
    running, outcomes = list(histories), {}
    divisors = alphas[:, None]
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in histories[0].steps():
            total = F.apply_to_rows(f)
            residual = total - h
            norms, going = histories[0].norm(residual).tolist(), []
            for row, history in enumerate(running):
                history.record(f[row], norms[row])
                if history.fits_the_data() or history.must_stop():
                    outcomes[history] = history.outcome(f[row], total[row])
                else:
                    going.append(row)
            if not going:
                break
            if len(going) < len(running):
                running = [running[row] for row in going]
                f, h, residual, divisors = f[going], h[going], residual[going], divisors[going]
                smooth.keep(going)
            f = smooth(f - phi(residual) / divisors)

    runs = zip(histories, alphas.tolist(), smoothings.tolist(), strict=True)
    return [
        FeedbackResult(**outcomes[history], alpha=alpha, smoothing=weight, order=smooth.order)
        for history, alpha, weight in runs
    ]
