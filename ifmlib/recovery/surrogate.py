"""Recovery through a black box: feedback, preconditioned by a well-mixed surrogate.

One run with a constant source gives a box F₀ that behaves like the simulator F. Each step then
inverts F₀ in place of F, after taking the known difference out of the data:

    f ← regularised inverse of F₀, applied to h − (F − F₀) f.

Every run also shows where F₀ is wrong, and F₀ is corrected to match.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.linalg import norm
from scipy.special import exprel

from ifmlib.models.limits import require_dense
from ifmlib.models.simulator import Simulator
from ifmlib.models.well_mixed import BoxOperator
from ifmlib.progress import counter
from ifmlib.recovery.result import Recovery
from ifmlib.validation import Array

MAX_RUNS = 8
MOST_GROWTH = 100.0  # No step of a box multiplies its total by more than exp of this.
BISECTIONS = 100  # enough to narrow any bracket down to rounding
# What falls into a strong sink is lost at once, so a smaller box may imitate the simulator better.
VOLUME_SHARES = 2 ** -np.arange(0, 4, 0.25)
MAX_DEFECT = 0.01  # the largest relative departure from superposition that counts as affine
# The gap is the length of the vector by which F₀ mispredicted a run. Its unit is the noise of one
# sample, which is how far the noise alone moves the fit along any one direction.
SETTLED, ACCEPTED = 0.02, 3.0


def recover_simulated(
    t: Array, mu: Array, model: Simulator, fit: Callable[[Array, Array, Array], Recovery]
) -> Recovery:
    """Recover the source in at most MAX_RUNS runs. `fit(t, h, matrix)` is the inverse to use."""
    require_dense(t.size)
    with counter("Running the simulator", MAX_RUNS) as bar:
        F, runs = model.operator(t), 1
        h, seen = mu - F.baseline, ~np.isnan(mu)
        bar.update()

        def run(f: Array) -> Array:
            nonlocal runs
            total = np.asarray(F @ f)
            runs += 1
            bar.update()
            return total

        level, response = probe(t, h[seen], run)
        boxes = [fit_box(t, response / level, share) for share in VOLUME_SHARES]
        sources, totals = [np.full_like(t, level)], [response]
        surrogate, missed, defect = boxes[0].toarray(), np.zeros_like(t), 0.0
        result, gaps, size = fit(t, h, surrogate), [], float(norm(h[seen]))
        while runs < MAX_RUNS:
            sources.append(result.source)
            totals.append(run(result.source))
            if len(sources) == 2:
                defect = affine_defect(sources, totals, run)
            surprise = totals[-1] - surrogate @ result.source - missed
            gaps.append(float(norm(surprise[seen])))
            if gaps[-1] <= max(SETTLED * result.noise, 1e-6 * size):
                break
            surrogate = corrected(boxes, np.transpose(sources), np.transpose(totals), defect)
            missed = totals[-1] - surrogate @ result.source
            result = fit(t, h - missed, surrogate)

    result = replace(result, fitted=result.fitted + missed + F.baseline, runs=runs)
    # The last fit had no run of its own to check it: expect its gap to shrink as the last did.
    gap = gaps[-1]
    expected = gap * gap / max(gap, *gaps[-2:-1], 1e-300)
    if expected <= max(ACCEPTED * result.noise, 1e-4 * size):
        return replace(result, message=f"{result.message}; {runs} runs of the simulator")
    cause = (
        f"its own errors, about {defect:.1g} of its output, are too large: tighten its tolerances"
        if gap < 3 * defect * size
        else "it is too unlike a well-mixed box: try tikhonov, which runs it once for each sample"
    )
    message = (
        f"the iteration did not converge in {runs} runs of the simulator: the last one missed "
        f"its prediction by {gap / size:.1g} of the data, so the source and its band cannot be "
        f"trusted; {cause}"
    )
    warnings.warn(message, stacklevel=3)
    return replace(result, converged=False, message=message)


def probe(t: Array, h: Array, run: Callable[[Array], Array]) -> tuple[float, Array]:
    """Return a constant source whose total is not lost beside the data, and that total."""
    size = np.abs(h).max() or 1.0
    level = size / (t[-1] - t[0])
    response = run(np.full_like(t, level))
    if np.abs(response).max() < 1e-3 * size:
        level *= size / max(np.abs(response).max(), 1e-15 * size)
        response = run(np.full_like(t, level))
    return level, response


def fit_box(t: Array, response: Array, share: float = 1.0) -> BoxOperator:
    """Return the box, with a decay for each step, whose total for f = 1 is the response."""
    sign = np.sign(response[1] - response[0])
    total, age, steps = sign * (response - response[0]), t - t[0], np.diff(t)
    if abs(response[0]) > np.abs(response).max() / 2:
        raise ValueError(
            "the simulator is too unlike a well-mixed box: the source changes its total at the "
            "first time already, before it can have acted; tikhonov can invert any affine simulator"
        )
    if total[1:].min() <= 0:
        raise ValueError(
            "the simulator is not affine, or too unlike a well-mixed box: its response to a "
            "constant source must begin at once and keep its sign, but is zero or reversed at "
            f"t = {t[1:][total[1:] <= 0][0]:g}; tikhonov can invert any affine simulator"
        )
    # The whole volume is the response's first slope: extrapolate total / age to age zero.
    later = min(int(np.searchsorted(age, 1.9 * age[1])), t.size - 1)
    first, second = total[1] / age[1], total[later] / age[later]
    volume = share * first * (first / second) ** min(age[1] / (age[later] - age[1]), 1.2)

    return BoxOperator(t, step_losses(total, volume * steps) / steps, sign * volume)


def step_losses(total: Array, added: Array) -> Array:
    """Return z = decay × step for each step of a box that gains `added` and has these totals.

    It solves  after = before exp(−z) + added (1 − exp(−z)) / z,  whose right side falls with z.
    """
    before, after = total[:-1], total[1:]
    low, high = np.full_like(after, -MOST_GROWTH), (before + added) / after + 1
    for _ in range(BISECTIONS):
        z = (low + high) / 2
        too_full = before * np.exp(-z) + added * exprel(-z) > after
        low, high = np.where(too_full, z, low), np.where(too_full, high, z)
    return z


def affine_defect(
    sources: list[Array], totals: list[Array], run: Callable[[Array], Array]
) -> float:
    """Test superposition on a mixture of the constant source and the first estimate."""
    # The mixture is as large as the estimate but mostly of the other sign, to expose clipping.
    shares = np.array([0.4 * (np.abs(sources[1]).max() / sources[0][0] or -1), -1.2])
    scale = np.abs(shares) @ norm(totals, axis=1)
    defect = float(norm(run(shares @ sources) - shares @ totals) / scale)
    if defect > MAX_DEFECT:
        raise ValueError(
            f"the simulator is not affine in f: superposition fails by {defect:.0%}. If its "
            "equations are linear, tighten its tolerances and make its runs repeatable"
        )
    return defect


def corrected(boxes: list[BoxOperator], sources: Array, totals: Array, defect: float) -> Array:
    """Return the matrix (I + E) box that maps each column of sources to that of totals.

    The box is the one that comes closest by itself. E is lower triangular, so the result is
    causal. Each of its rows is the least that will do, with the recent past the cheapest to use.
    """
    box = min(boxes, key=lambda box: float(norm(box @ sources - totals)))
    t, predicted = box.t, box @ sources
    scale = norm(predicted, axis=0).clip(min=1e-300) / np.sqrt(t.size)
    errors, predicted = (totals - predicted) / scale, predicted / scale
    cell = np.gradient(t)
    recency = np.tril(cell / (np.abs(t[:, None] - t) + cell))
    recency /= recency.sum(axis=1, keepdims=True)
    gram = np.tensordot(recency, predicted[:, :, None] * predicted[:, None, :], axes=1)
    gram += max(defect, 1e-6) ** 2 * np.eye(scale.size)  # do not learn the simulator's rounding
    multipliers = np.linalg.solve(gram, errors[..., None])[..., 0]
    E = recency * (multipliers @ predicted.T)
    return np.asarray((box.T @ (np.eye(t.size) + E).T).T)
