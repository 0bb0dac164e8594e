"""A stretch of the record as a small linear model, free of the user's units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import exprel

from ifmlib.models.well_mixed import WellMixed
from ifmlib.recovery.features import Feature, candidates, shapes
from ifmlib.validation import Array

ROWS = 600  # A box's samples are averaged in this many bins, if there are more.


class Samples(NamedTuple):
    """Distinct times, the mean of the data at each, and how many readings went into it."""

    t: Array
    h: Array
    readings: Array


@dataclass(frozen=True)
class Window:
    """The model  data = average @ (forward(f) + start @ level) + white noise.

    Time runs from 0 to 1, and `forward` has a norm of about 1.
    """

    origin: float
    span: float
    gain: float  # The user's operator is gain * forward.
    samples: Samples
    grid: Array  # the times at which f is represented
    forward: Callable[[Array], Array]  # sources (columns) -> totals, both on the grid
    step: Callable[[Array], Array]  # times -> the totals for unit steps at those times
    start: Array  # the total left by a unit starting level; no column if that is known
    average: sparse.csr_array  # totals on the grid -> rows
    rows: Array  # the time of each row
    data: Array

    @cached_property
    def narrowest(self) -> float:
        """The least width of a peak or a front."""
        return float(np.median(np.diff(self.rows)))

    def totals(self, features: Sequence[Feature]) -> Array:
        """Return the total that each feature causes. A jump may lie between two samples."""
        sharp = np.array([f.kind == "jump" for f in features], dtype=bool)
        totals = np.empty((self.grid.size, len(features)), order="F")
        if sharp.any():
            totals[:, sharp] = self.step(np.array([f.time for f in features if f.kind == "jump"]))
        if not sharp.all():
            others = [f for f in features if f.kind != "jump"]
            totals[:, ~sharp] = self.forward(shapes(others, self.grid))
        return totals

    @cached_property
    def dictionary(self) -> tuple[list[Feature], Array]:
        """The features that a scan tries, and the data that each would cause."""
        features = candidates(self.grid, self.narrowest)
        return features, self.average @ self.totals(features)

    @cached_property
    def kinds(self) -> NDArray[np.str_]:
        """The kind of each feature in the dictionary."""
        return np.array([f.kind for f in self.dictionary[0]])

    def residuals(self, total: Array) -> Array:
        """Return the misfit of every sample to a total on the grid, scaled to equal variance."""
        t, h, count = self.samples
        return np.asarray(np.sqrt(count) * (h - np.interp(t, self.grid, total)))


def box_window(box: WellMixed, samples: Samples, begin: float, end: float, known: bool) -> Window:
    """Return the window of a box from `begin` to `end`. `known`: it is empty at `begin`."""
    span = end - begin
    t = (samples.t - begin) / span
    samples = samples._replace(t=t)
    # The more samples a bin holds, the more accurate the model must be: give it more nodes.
    nodes = np.unique(np.r_[0, t[:: max(1, int((t.size / ROWS) ** (2 / 3)))], 1])
    # Fill the gaps, so that the source is free to vary inside them.
    index = np.append(0, np.cumsum(np.maximum(1, np.floor(np.diff(nodes) * nodes.size + 0.2))))
    grid = np.interp(np.arange(index[-1] + 1), index, nodes)

    decay = box.decay * span
    volume = 1 + abs(decay)
    F = WellMixed(decay, volume).operator(grid)

    def step(times: Array) -> Array:
        age = np.maximum(grid - times[:, None], 0).T
        return np.asarray(volume * age * exprel(-decay * age))

    start = np.empty((grid.size, 0)) if known else np.exp(-decay * grid)[:, None]
    rows = binned(samples, grid, min(t.size, ROWS))
    return Window(
        begin, span, box.volume * span / volume, samples, grid, F.matmat, step, start, *rows
    )


def matrix_window(t: Array, matrix: Array, samples: Samples) -> Window:
    """Return the window of a whole record, for any matrix that maps f to h at the times t."""
    span, gain = t[-1] - t[0], np.abs(matrix).sum(axis=1).max()
    if gain == 0:
        raise ValueError("model gives a total that does not depend on the source")
    grid, samples = (t - t[0]) / span, samples._replace(t=(samples.t - t[0]) / span)
    edges = np.r_[0, (grid[1:] + grid[:-1]) / 2, 1]  # Sample i stands for edges[i]..edges[i + 1].
    # Column j of `steps` is the total for a step at edges[j]. Between edges, interpolate.
    steps = np.cumsum(np.pad(matrix / gain, ((0, 0), (0, 1)))[:, ::-1], axis=1)[:, ::-1]

    def step(times: Array) -> Array:
        j = np.searchsorted(edges, times).clip(1, t.size) - 1
        past = times - edges[j]
        totals = steps[:, j] + (steps[:, j + 1] - steps[:, j]) * past / (edges[j + 1] - edges[j])
        # Sample j itself feels only the part of the step that came before it.
        before = np.maximum(1 - past / np.maximum(grid[j] - edges[j], 1e-15), 0)
        totals[j, np.arange(j.size)] = steps[j, j] * before
        return np.asarray(totals)

    def forward(f: Array) -> Array:
        return np.asarray(matrix @ f / gain)

    start, rows = np.empty((t.size, 0)), binned(samples, grid, samples.t.size)
    return Window(t[0], span, gain, samples, grid, forward, step, start, *rows)


def binned(samples: Samples, grid: Array, rows: int) -> tuple[sparse.csr_array, Array, Array]:
    """Return a window's (average, rows, data), weighted so that each row has one sample's noise."""
    t, h, count = samples
    row = np.arange(t.size) * rows // t.size
    root = np.sqrt(np.bincount(row, count))
    weight = count / root[row]
    left, share = np.divmod(np.interp(t, grid, np.arange(grid.size)), 1)
    columns = np.append(left, np.minimum(left + 1, grid.size - 1)).astype(int)
    entries = np.append(weight * (1 - share), weight * share)
    average = sparse.csr_array((entries, (np.tile(row, 2), columns)), shape=(rows, grid.size))
    average.eliminate_zeros()
    times, data = (np.bincount(row, weight * values).astype(float) for values in (t, h))
    return average, times / root, data
