"""What the iterations ask of a forward operator. It may be a model's, or the user's own."""

from typing import Any

import numpy as np

from ifmlib.models.volterra import Volterra
from ifmlib.validation import Array, as_samples, as_times


class Operator:
    """The user's F, checked. ``F @ f`` takes one source, or one in each *row*."""

    def __init__(self, F: Any) -> None:
        if not (hasattr(F, "t") and hasattr(F, "__matmul__")):
            raise ValueError(
                f"F must offer F @ f and F.t, as model.operator(t) does; got {type(F).__name__}"
            )
        self._F, self.t = F, as_times(F.t)

    def __matmul__(self, f: Array) -> Array:
        rows = np.atleast_2d(f)
        if isinstance(self._F, Volterra):
            return np.reshape(self._F.matmat(rows.T).T, f.shape)
        # An operator that is not ours need only accept vectors.
        return np.reshape([as_samples("F @ f", self._F @ row, self.t) for row in rows], f.shape)
