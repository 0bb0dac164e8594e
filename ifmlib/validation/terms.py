"""The terms of the equation, in whatever way they are written, as values at given points."""

import inspect
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ifmlib.validation import Array, as_finite

Term: TypeAlias = ArrayLike | Callable[..., Any]
Points: TypeAlias = list[Array]  # x, and on the boundary the normal too; each of shape (d, n)

# For each term: scalar (0), vector (1) or matrix (2), and the arguments that it takes.
TERMS = {
    "a": (2, ["t", "x"]),
    "b": (1, ["t", "x"]),
    "c": (0, ["t", "x"]),
    "zeta": (0, ["t", "x"]),
    "g": (0, ["t", "x", "normal"]),
    "u0": (0, ["x"]),
}
TRIAL_POINTS = 16  # more than there are dimensions, so that the two axes cannot be confused
ALIKE = 1e-6  # values that agree in single precision


def require_signature(name: str, function: Callable[..., Any]) -> None:
    """Refuse a function that cannot take the term's arguments."""
    arguments = TERMS[name][1]
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise ValueError(f"{name} must be a function {name}({', '.join(arguments)})") from None
    except ValueError:  # compiled functions may not say what they take
        return


class Unread:
    """An argument that fails when it is used. A call that survives it does not depend on it."""

    def __eq__(self, other: object = None) -> bool:
        raise TypeError("the argument was read")

    __bool__ = __eq__


class Field:
    """A term as a function of time. `arrange` gets its values, with the points on the last axis.

    An array of nodal values, or a function that needs the whole set of nodes, has values at the
    nodes instead. To see of which kind a function is, it is first tried at a few of the times t.
    """

    def __init__(
        self,
        name: str,
        term: Any,
        points: Points,
        nodes: Points,
        t: Array,
        arrange: Callable[[Array], Array],
    ) -> None:
        self.name, self.term, self._points, self._arrange = name, term, points, arrange
        self.steady: Array | None = None  # the values, if they do not depend on time
        if not callable(term):
            self.steady = self._checked(self._shaped(term, nodes))
            return
        self._t, self._ways = np.sort(t), [self._together, self._one_by_one]
        times = self._t[[0, t.size // 2, -1]]
        chosen = np.linspace(0, points[0].shape[1] - 1, TRIAL_POINTS).astype(int)
        few = [part[:, chosen] for part in points]
        for time in times:
            together = _attempt(self._together, time, few)
            if together is None and _attempt(self._one_by_one, time, few) is not None:
                self._ways = [self._one_by_one]
            elif together is None or not self._is_local(time, few, together):
                self._points = nodes
                break
        # A function may catch the failure to read t, so what it returns instead is checked.
        steady = _attempt(self._evaluate, Unread())
        if steady is not None and all(np.array_equal(steady, self(time)) for time in times):
            self.steady = steady

    def __call__(self, time: float) -> Array:
        if self.steady is not None:
            return self.steady
        try:
            return self._evaluate(time)
        except ValueError:
            if time in self._t or not self._t[0] < time < self._t[-1]:
                raise
        # A table of values at the samples stands for the straight lines between them, as f does.
        before, after = self._t[np.searchsorted(self._t, time) - np.array([1, 0])]
        share = (time - before) / (after - before)
        return np.asarray((1 - share) * self._evaluate(before) + share * self._evaluate(after))

    def _evaluate(self, time: float) -> Array:
        for way in self._ways:
            try:
                return self._checked(way(time, self._points))
            except Exception as error:
                failure = error
        if str(failure).startswith(f"{self.name} must"):  # It returned, but no fit value.
            raise failure
        raise ValueError(
            f"{self.name}({', '.join(TERMS[self.name][1])}) failed, both when x held all the "
            f"points, one to a column, and when it held one. {type(failure).__name__}: {failure}"
        ) from failure

    def _checked(self, values: Array) -> Array:
        values = self._arrange(values)
        if self.name == "a":
            _require_positive_definite(values)
        return values

    def _call(self, time: float, points: Iterable[Any]) -> Any:
        return _stack(self.term(*points) if self.name == "u0" else self.term(time, *points))

    def _together(self, time: float, points: Points) -> Array:
        values = self._call(time, [part.copy() for part in points])
        if as_finite(self.name, values).shape[-1:] != points[0].shape[1:]:
            # One value serves all points only if x is not read, as it is by np.linalg.norm(x).
            values = self._call(time, [Unread()] * len(points))
        return self._shaped(values, points)

    def _one_by_one(self, time: float, points: Points) -> Array:
        each = zip(*(part.T.copy() for part in points), strict=True)
        values = np.array([np.squeeze(self._call(time, point)) for point in each])
        return self._shaped(np.moveaxis(values, 0, -1), points)

    def _is_local(self, time: float, few: Points, together: Array) -> bool:
        """Tell whether the value at each point is the same without the other points."""
        for k in range(TRIAL_POINTS):
            alone = _attempt(self._together, time, [part[:, [k]] for part in few])
            if alone is None:
                return False
            if np.abs(alone - together[..., [k]]).max() > ALIKE * np.abs(together).max():
                warnings.warn(
                    f"the value of {self.name} at one point depends on the other points: x holds "
                    "them all, one to a column, so a sum or a norm of x needs axis=0",
                    stacklevel=2,
                )
                return False
        return True

    def _shaped(self, given: Any, points: Points) -> Array:
        """Return a copy with the axes of a scalar, a vector or a matrix, and one for the points."""
        (dim, count), rank = points[0].shape, TERMS[self.name][0]
        values = given = as_finite(self.name, _stack(given))
        if given.shape[-1:] not in ((count,), (1,)) or given.shape == (dim,) * rank:
            values = values[..., None]  # the same at every point
        if dim == 1 and values.size in (1, count):
            values = values.reshape((1,) * rank + (-1,))  # on a line, all ranks are alike
        elif rank == 2 and values.ndim == 1:
            values = np.eye(dim)[..., None] * values  # the same in every direction
        elif rank == 1 and given.ndim == 0 and given == 0:
            values = np.zeros((dim, 1))
        if values.shape[:-1] != (dim,) * rank:
            raise ValueError(
                f"{self.name} must have shape {(dim,) * rank}, or {(dim,) * rank + (count,)} "
                f"for x of shape {(dim, count)}, got {given.shape}"
            )
        return np.repeat(values, count // values.shape[-1], axis=-1)


def _require_positive_definite(a: Array) -> None:
    if np.abs(a - a.swapaxes(0, 1)).max() > 1e-12 * np.abs(a).max():
        raise ValueError("a must be symmetric")
    # Sylvester's criterion: every leading minor is positive.
    if not all((np.linalg.slogdet(a[:k, :k].T)[0] > 0).all() for k in range(1, len(a) + 1)):
        raise ValueError("a must be positive definite at every time and node")


def _attempt(function: Callable[..., Array], *arguments: Any) -> Array | None:
    """Return the function's values, or None if it fails."""
    with suppress(Exception), np.errstate(all="ignore"):
        return function(*arguments)
    return None


def _stack(value: Any) -> Any:
    """Accept nested lists that mix numbers and arrays, such as [x[1], 0]."""
    if not isinstance(value, (list, tuple)) or not value:
        return value
    nested = all(isinstance(row, (list, tuple)) and len(row) == len(value) for row in value)
    entries = [entry for row in value for entry in row] if nested else value
    try:
        stacked = np.stack(np.broadcast_arrays(*entries))
    except ValueError:
        return value
    return stacked.reshape(len(value), len(value), *stacked.shape[1:]) if nested else stacked
