"""What `recover` returns, and its message."""

from collections import Counter
from dataclasses import dataclass, field

from ifmlib.methods.result import Result
from ifmlib.recovery.estimate import Findings
from ifmlib.recovery.features import KINDS, Feature
from ifmlib.validation import Array

EDGES = {
    "upper": "the best weight is at the upper edge of the search: the background is a polynomial",
    "upper, with waves": "the best weight is at the upper edge of the search: the waves are faint",
    "lower": "the best weight is at the lower edge of the search: the data look free of noise",
}
UNRESOLVED = "the source has more detail than the fit can hold"
CORRELATED = (
    "the residuals are correlated, so the band is too narrow to be trusted: "
    "the noise is not white, or the model misses something"
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Recovery(Result):
    """The result of `recover`. Besides ``t``, ``source``, ``fitted`` and ``message`` it has:

    Attributes
    ----------
    lower : ndarray
        The lower edge of a pointwise 95 % band for the source.
    upper : ndarray
        Its upper edge.
    noise : float
        The standard deviation of one sample's noise.
    order : int
        The derivative that is penalised in the smooth background.
    lam : float
        The weight of that penalty: up to order 4, as in `tikhonov`. The penalty of a higher
        order has a second term, which cuts off fast oscillations.
    jumps : ndarray
        The times at which the source jumps.
    features : tuple of (kind, time, width)
        Its other local features: each a "kink", a "peak" or a "front" (a soft step).
    initial : float or None
        The starting level of a `WellMixed` box, given or estimated.
    at_edge : bool
        Whether the best weight lay at an edge of the search. The message says which.
    correlated : bool
        Whether the residuals are too correlated for the band to be trusted.
    converged : bool
        False if the source has more detail than the fit can hold, or a `Simulator` never settled.
    runs : int
        The number of runs of a `Simulator` that were used.

    Examples
    --------
    >>> import numpy as np
    >>> import ifmlib as ifm
    >>> result = ifm.recover(np.arange(9), 5 + 2 * np.arange(9), ifm.WellMixed(decay=0))
    >>> round(result.initial, 6), result.order, result.at_edge
    (5.0, 1, True)
    """

    lower: Array = field(repr=False)
    upper: Array = field(repr=False)
    noise: float
    order: int
    lam: float
    jumps: Array
    features: tuple[Feature, ...]
    initial: float | None = None
    at_edge: bool
    correlated: bool
    runs: int = 0


def describe(found: Findings, features: list[Feature]) -> str:
    """Return the best fit, with these features, and any doubts about it, in words."""
    counts = Counter(feature.kind for feature in features)
    words = [f"a background of order {found.order}"]
    for kind in KINDS:
        if counts[kind]:
            words.append(f"1 {kind}" if counts[kind] == 1 else f"{counts[kind]} {kind}s")
    if found.windows > 1:
        words.append(f"in {found.windows} windows")

    notes = [", ".join(words)]
    if found.edge:
        notes.append(EDGES[found.edge])
    if not found.resolved:
        notes.append(UNRESOLVED)
    if found.correlated:
        notes.append(CORRELATED)
    return "; ".join(notes)
