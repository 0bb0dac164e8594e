"""What `recover` returns."""

from dataclasses import dataclass, field

from ifmlib.methods.result import Result
from ifmlib.recovery.features import Feature
from ifmlib.validation import Array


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
        The weight of that penalty, as in `tikhonov`.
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
