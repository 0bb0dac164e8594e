"""Tikhonov regularisation with a penalty on the source or on one of its derivatives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import qr_multiply, solve_triangular

from ifmlib.methods.products import Operator
from ifmlib.methods.result import Result
from ifmlib.models.limits import require_dense
from ifmlib.norms import weights
from ifmlib.validation import Array, as_integer, as_number, as_samples


@dataclass(frozen=True, kw_only=True, eq=False)
class TikhonovResult(Result):
    """The result of `tikhonov`. `residual` is ‖Ff − h‖, and `penalty` is ‖f^(order)‖."""

    lam: float
    order: int
    residual: float
    penalty: float


def tikhonov(F: Any, h: ArrayLike, *, lam: float = 1e-4, order: int = 0) -> TikhonovResult:
    """Return the source that minimises ‖Ff − h‖² + lam ‖f^(order)‖².

    Both norms are integrals over time, so `lam` means the same on every grid.

    Parameters
    ----------
    F : operator
        ``model.operator(t)``, with at most 5,001 times.
    h : array_like
        The adjusted data.
    lam : float
        The weight of the penalty; positive.
    order : {0, 1, 2, 3}
        The derivative to penalise. Polynomials of lower degree go free.

    Returns
    -------
    TikhonovResult
        ``t``, ``source``, ``fitted``, ``lam``, ``order``, and the two norms at the minimum,
        ``residual`` and ``penalty``.

    Examples
    --------
    >>> import numpy as np
    >>> import ifmlib as ifm
    >>> t = np.linspace(0, 1, 101)
    >>> F, h = ifm.WellMixed().operator(t), ifm.problems.smooth.total(t)
    >>> result = ifm.tikhonov(F, h, lam=1e-12, order=2)
    >>> np.allclose(result.source, np.sin(2 * np.pi * t), atol=0.01)
    True
    """
    t = Operator(F).t
    h, lam = as_samples("h", h, t), as_number("lam", lam, above=0)
    order = as_integer("order", order, most=min(3, t.size - 1))
    require_dense(t.size)
    # Differences of high order lose all their digits on a fine grid. So the unknowns z are the
    # derivative itself, and f = J z comes from sums. QR then avoids squaring the condition.
    J, root_weights = integrator(t, order), np.sqrt(weights(t))
    matrix = F.toarray() if hasattr(F, "toarray") else (Operator(F) @ np.eye(t.size)).T
    misfit = root_weights[:, None] * matrix @ J
    stacked = np.vstack([misfit, np.sqrt(lam) * np.eye(t.size)[order:]])
    data = np.append(root_weights * h, np.zeros(t.size - order))
    projected, triangle = qr_multiply(stacked, data, overwrite_a=True)
    z = solve_triangular(triangle, projected)
    source = np.asarray(J @ z, dtype=float)
    fitted = matrix @ source
    return TikhonovResult(
        t=t,
        source=source,
        fitted=fitted,
        converged=True,
        message="solved directly",
        lam=lam,
        order=order,
        residual=float(np.linalg.norm(root_weights * (fitted - h))),
        penalty=float(np.linalg.norm(z[order:])),
    )


def integrator(t: Array, order: int) -> Array:
    """Return the matrix J for which f = J z has ‖f^(order)‖ = |z[order:]|.

    The derivatives are divided differences, and z[:order] are the lower ones at the start.
    """

    def spans(m: int) -> Array:  # the time for which each m-th difference stands
        return (t[m:] - t[:-m]) / m if m else weights(t)

    J = np.diag(np.append(np.ones(order), spans(order) ** -0.5))
    for m in range(order, 0, -1):
        J[m:] *= spans(m)[:, None]
        J[m - 1 :] = np.cumsum(J[m - 1 :], axis=0)
    return J
