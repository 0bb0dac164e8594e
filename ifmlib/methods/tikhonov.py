"""Tikhonov regularisation with a penalty on the source or on one of its derivatives."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike
from scipy.linalg import qr, solve_triangular

from ifmlib.methods.products import Operator
from ifmlib.methods.result import Result
from ifmlib.norms import weights
from ifmlib.validation import Array, as_integer, as_number, as_samples
from ifmlib.validation.limits import require_dense

EPSILON = np.finfo(float).eps
TOLERANCE = 1e-5  # The estimate of the error can be a hundred times too low; this leaves 3 digits.
IDLE = 0.01  # If lam takes away less freedom than this, it damps no component by even 1 %.
TOO_ALIKE = 1e-12  # Columns that differ by a smaller share are dependent, but for rounding.
ADVICE = "take a larger one, and mind that lam depends on the units"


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
        The weight of the penalty; positive. It has units, those of (h / f)² time^(2 order), so
        the default suits only a problem whose duration and gain are near 1.
    order : {0, 1, 2, 3}
        The derivative to penalise. Polynomials of lower degree go free.

    Returns
    -------
    TikhonovResult
        ``t``, ``source``, ``fitted``, ``lam``, ``order``, and the two norms at the minimum,
        ``residual`` and ``penalty``. The ``message`` says if `lam` is too small to do anything.

    Warns
    -----
    UserWarning
        If rounding swamps so small a `lam`. Then ``converged`` is false.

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
    matrix = F.toarray() if hasattr(F, "toarray") else Operator(F).apply_to_rows(np.eye(t.size)).T
    # Differences of high order lose all their digits on a fine grid. So the unknowns z are the
    # derivative itself, and f = J z comes from sums.
    J, root_weights = integrator(t, order), np.sqrt(weights(t))
    A, b = root_weights[:, None] * matrix @ J, root_weights * h
    z, damped, error = penalised_least_squares(A, b, lam, free=order)
    source = J @ z
    fitted = matrix @ source

    converged, message = error < TOLERANCE, "solved directly"
    if not converged:
        message = f"could not find the minimiser: with lam = {lam:g}, rounding swamps it; {ADVICE}"
        warnings.warn(message, stacklevel=2)
    elif damped < IDLE:
        message += f", but lam = {lam:g} is so small that it damps no noise; {ADVICE}"
    return TikhonovResult(
        t=t,
        source=source,
        fitted=fitted,
        converged=converged,
        message=message,
        lam=lam,
        order=order,
        residual=float(norm(root_weights * (fitted - h))),
        penalty=float(norm(z[order:])),
    )


def penalised_least_squares(
    A: Array, b: Array, lam: float, free: int
) -> tuple[Array, float, float]:
    """Minimise |Az − b|² + lam |z[free:]|².

    Return z, the degrees of freedom that lam takes away, and the relative error to expect in z.
    """
    used = A.any(axis=1)  # A row of zeros, as at the first time, has no say.
    P, A, b = A[used, :free], A[used, free:], b[used]
    # The free unknowns fit whatever they can reach, which leaves a problem B y ≈ c for the others.
    basis, triangle = qr(P)
    reached, unreached = basis[:, :free], basis[:, free:]
    if len(P) < free or (np.abs(np.diag(triangle)) <= TOO_ALIKE * norm(P, axis=0)).any():
        raise ValueError(
            f"order = {free} leaves a polynomial free that F cannot see, so the minimiser is not "
            "unique; take a lower order"
        )
    B, c = unreached.T @ A, unreached.T @ b
    # Then y = Bᵀv, where (BBᵀ + lam I) v = c. Unlike BᵀB + lam I, this matrix stays invertible as
    # lam → 0. It equals RᵀR, and a QR factorisation finds R without squaring its condition.
    Q, R = qr(np.vstack([np.sqrt(lam) * np.eye(len(B)), B.T]), mode="economic", overwrite_a=True)
    inverse = solve_triangular(R, np.eye(len(R)))
    v = inverse @ (inverse.T @ c)
    y = Q[len(B) :] @ (inverse.T @ c)  # Bᵀv, with less rounding
    x = solve_triangular(triangle[:free], reached.T @ (b - A @ y))

    # Rounding changes each row of B by a share EPSILON. That moves y through R, and through Bᵀv.
    rounding = EPSILON * norm(B, axis=1)
    error = norm(rounding[:, None] * inverse) + norm(rounding * v) / (norm(y) or 1.0)
    return np.append(x, y), float(lam * np.sum(inverse**2)), float(error)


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
