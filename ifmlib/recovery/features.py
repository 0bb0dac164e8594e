"""The local features that may stand on the smooth background: jumps, kinks, fronts and peaks."""

from collections.abc import Sequence
from math import factorial
from typing import NamedTuple

import numpy as np
from scipy.special import eval_hermitenorm, ndtr

from ifmlib.validation import Array

KINDS = ("jump", "kink", "front", "peak")
RIPPLES = {f"ripple {n}": n for n in range(2, 7)}  # the n-th derivatives of a peak
WIDEST = 0.15  # as a share of the window; anything wider is left to the background


class Feature(NamedTuple):
    """A local feature of the source.

    A jump is a step and a kink a change of slope; both have width 0. A peak is a bell curve with
    standard deviation `width`, and a front is its integral: a step with a soft edge.
    """

    kind: str
    time: float
    width: float = 0.0


def shapes(features: Sequence[Feature], t: Array) -> Array:
    """Return the features, with size 1, at the times t: one to a column."""
    values = np.empty((len(features), t.size))
    for row, (kind, time, width) in zip(values, features, strict=True):
        if kind == "jump":
            row[:] = t >= time
        elif kind == "kink":
            row[:] = np.maximum(t - time, 0)
        elif kind == "front":
            row[:] = ndtr(np.maximum((t - time) / width, -12))
        else:  # The limits keep subnormal numbers, which are slow, out of the tails.
            z = np.clip((t - time) / width, -12, 12)
            row[:] = np.exp(-(z**2) / 2)
            if kind in RIPPLES:
                row *= eval_hermitenorm(RIPPLES[kind], z) / np.sqrt(factorial(RIPPLES[kind]))
    return values.T


def candidates(grid: Array, narrowest: float) -> list[Feature]:
    """Return features of all kinds, places and widths: enough for Gauss–Newton to start from."""

    def spread(kind: str, count: float, width: float = 0.0) -> list[Feature]:
        index = np.linspace(0.5, grid.size - 1.5, min(int(count), grid.size - 1))
        times = np.interp(index, np.arange(grid.size), grid)
        return [Feature(kind, time, width) for time in times.tolist()]

    found = spread("jump", 200) + spread("kink", 64)
    for width in (0.1, 0.05, 0.025, 0.012, 0.006):
        if width > narrowest:
            found += spread("peak", 0.8 / width + 1, width)
            found += spread("front", 0.8 / width + 1, width) if width > 0.01 else []
    return found


def ripples(features: Sequence[Feature]) -> list[Feature]:
    """Return small corrections that let each peak and front be skewed, or have other tails."""
    degrees = {"front": (2, 3, 4), "peak": (3, 4, 5, 6)}
    return [f._replace(kind=f"ripple {n}") for f in features for n in degrees.get(f.kind, ())]


def lookalikes(feature: Feature, narrowest: float) -> list[list[Feature]]:
    """Return other ways to draw nearly the same shape. The evidence will choose among them."""
    kind, time, width = feature

    def around(kind: str, *offsets: float) -> list[Feature]:
        return [Feature(kind, time + offset * width) for offset in offsets]

    return {
        "jump": [[Feature("front", time, min(4 * narrowest, WIDEST))]],
        "kink": [],
        "front": [around("jump", 0), around("kink", -1.7, 1.7)],
        "peak": [around("jump", -1.5, 1.5), around("kink", -2.4, 0, 2.4)],
    }[kind]
