"""One model of the source, a background with a list of features: its evidence and posterior."""

from collections import Counter
from collections.abc import Callable, Sequence
from math import exp, lgamma
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.special import ndtr

from ifmlib.recovery.features import WIDEST, Feature, shapes
from ifmlib.recovery.prior import Prior
from ifmlib.validation import Array

PRICE_OF_KIND, PRICE_OF_FEATURE = 1.5, 1.5  # minus the log of their prior odds
PRICE_OF_BLINDNESS = 30.0  # for a jump that the samples cannot pin down
SHARPNESS = 0.6  # A jump is drawn between its posterior mean (1) and its median (0).
ROUNDING = 1e-13  # added to diagonals, so that features which coincide do no harm


class Posterior(NamedTuple):
    """The source and its variance at the times asked for, and the total on the window's grid."""

    mean: Array
    variance: Array
    total: Array


class Fit:
    """The data explained by a background and the given features.

    The model is linear in the features' sizes, and is linearised in their times and widths,
    except for the first `pinned`, which stay put. `cost` is minus the log of its posterior
    probability, up to a constant: background, sizes, times, widths and weights integrated out.
    """

    def __init__(self, prior: Prior, features: Sequence[Feature], pinned: int) -> None:
        self.prior, self.features, self.pinned = prior, list(features), pinned
        self.background = background = prior.background
        self.window = window = background.window
        loose = range(pinned, len(features))
        self.moves = [(i, "time") for i in loose]
        self.moves += [(i, "width") for i in loose if features[i].width]
        self.owner = np.array([i for i, _ in self.moves], dtype=int)
        self.first = background.fixed.shape[1]
        self.linear = self.first + len(features)

        # Columns: polynomials, features, the features' derivatives, and last of all the data.
        totals = window.average @ self._with_derivatives(window.totals)
        columns = np.column_stack([background.fixed, totals, background.data])
        self.along = background.u.T @ columns
        self.across = columns - background.u @ self.along
        self.gram = self.across.T @ self.across
        self._try_weights()

        # Laplace's approximation: each time or width pays for the precision that it needs.
        # Its prior is uniform, and a normal density of the same height stands in for that.
        ranges = np.array([1 if what == "time" else WIDEST for _, what in self.moves])
        reach = ranges * (np.abs(self.sizes[self.owner]) + 1e-9 * prior.scales.size)
        self.move_precision = 2 * np.pi * (prior.scales.noise / reach) ** 2
        self.root, self.z = self._solve(self.best)
        occam = -np.log(np.diagonal(self.root)[self.linear :] * np.sqrt(self.move_precision)).sum()
        self.cost = float(self.misfit + occam + price(self.features[pinned:]))
        # The data cannot size a jump that shares its interval with another, or lies at an end.
        places = window.rows.searchsorted([f.time for f in features if f.kind == "jump"])
        sound = {place for place in places.tolist() if 1 < place < window.rows.size - 1}
        self.cost += PRICE_OF_BLINDNESS * (places.size - len(sound))

    def _with_derivatives(self, evaluate: Callable[[list[Feature]], Array]) -> Array:
        """Evaluate the features, and then their central differences in each time and width."""
        rows, n = self.window.rows, len(self.features)
        ahead, behind, steps = [], [], []
        for i, what in self.moves:
            kind, time, width = self.features[i]
            step = 1e-4 * (width or self.window.narrowest)
            if kind == "jump":  # The data are not smooth in its time: take in a whole row.
                row = min(max(int(rows.searchsorted(time)), 1), rows.size - 1)
                step = (rows[row] - rows[row - 1]) / 2
            shift, stretch = (step, 0) if what == "time" else (0, step)
            ahead.append(Feature(kind, time + shift, width + stretch))
            behind.append(Feature(kind, time - shift, width - stretch))
            steps.append(2 * step)
        values, m = evaluate(self.features + ahead + behind), n + len(steps)
        values[:, n:m] = (values[:, n:m] - values[:, m:]) / steps
        return values[:, :m]

    def _try_weights(self) -> None:
        """Find the restricted likelihood of every weight at once, with the features in place."""
        prior, scales, free, p = self.prior, self.prior.scales, self.background.free, self.linear
        spread = [1e8 * scales.size] * free + [prior.polynomial_spread] * (self.first - free)
        spread += [scales.spread(f.kind) for f in self.features]
        self.precision = (scales.noise / np.array(spread)) ** 2

        keep = np.array([*range(p), -1])
        along = self.along[:, keep]
        grams = prior.damping @ (along[:, :, None] * along[:, None, :]).reshape(len(along), -1)
        grams += self.gram[keep[:, None], keep].ravel()
        diagonal = grams[:, :: p + 2]
        diagonal *= 1 + ROUNDING
        diagonal[:, :p] += self.precision
        diagonal[:, p] += (1e-3 * scales.floor) ** 2
        lower = np.linalg.cholesky(grams.reshape(-1, p + 1, p + 1))
        # The last pivot is the penalised misfit, and the others give the determinant.
        pivots = np.diagonal(lower, axis1=1, axis2=2) ** 2
        dof = self.window.data.size - free
        estimate = 0 * pivots[:, p] + scales.noise**2 if scales.known else pivots[:, p] / dof
        self.variances = np.maximum(estimate, scales.floor**2)
        log_det = np.log(pivots[:, :p] / self.precision).sum(axis=1)
        costs = (pivots[:, p] / self.variances + dof * np.log(self.variances) + log_det) / 2
        costs += prior.costs

        self.best = best = int(np.argmin(costs))
        self.odds = np.exp(costs[best] - costs)
        self.misfit = float(costs[best] - np.log(self.odds.mean()))
        self.variance = float(self.variances[best])
        self.sizes = (lower[best, p, :p] @ dtrtri(lower[best, :p, :p], lower=1)[0])[self.first :]

    def _solve(self, k: int) -> tuple[Array, Array]:
        """Return (R, z): with weight k, the coefficients have mean Rᵀz and covariance σ² RᵀR."""
        gram = self.gram + self.along.T @ (self.prior.damping[k][:, None] * self.along)
        precision = np.append(self.precision, self.move_precision)
        normal = gram[:-1, :-1] + np.diag(precision + ROUNDING * np.diagonal(gram)[:-1])
        root = dtrtri(dpotrf(normal, lower=1)[0], lower=1)[0]
        return root, root @ gram[:-1, -1]

    def freedom(self) -> float:
        """Return the number of degrees of freedom that the fit uses."""
        return float(np.sum(1 - self.prior.damping[self.best]) + self.z.size)

    def significance(self) -> Array:
        """Return the squared z-score of each feature's size."""
        variances = self.variance * np.sum(self.root[:, self.first : self.linear] ** 2, axis=0)
        return np.asarray(self.sizes**2 / variances)

    def promise(self) -> float:
        """Return how much a Gauss–Newton step should lower the cost."""
        return float(np.sum(self.z[self.linear :] ** 2) / (2 * self.variance))

    def moved(self, share: float = 1.0) -> list[Feature]:
        """Return the features after this share of a Gauss–Newton step in times and widths."""
        grid, features = self.window.grid, list(self.features)
        steps = (self.z @ self.root)[self.linear :] / (self.sizes[self.owner] + 1e-200)
        for (i, what), step in zip(self.moves, steps.tolist(), strict=True):
            kind, time, width = features[i]
            limit = max(width, 0.03) if what == "time" else width  # where the linear model holds
            step = share * min(max(step, -limit), limit)
            if what == "time":
                time = min(max(time + step, grid[1] / 2), (1 + grid[-2]) / 2)
            else:
                width = min(max(width * exp(step / width), self.window.narrowest), WIDEST)
            features[i] = Feature(kind, time, width)
        return features

    def scan(self) -> Array:
        """Return the squared z-score that each candidate would have if it were added."""
        damping, scales = self.prior.damping[self.best], self.prior.scales
        weighted = self.across + self.background.u @ (damping[:, None] * self.along)
        overlap = weighted.T @ self.window.dictionary[1]
        explained = self.root @ overlap[:-1]
        along, across = self.background.dictionary
        length = across + damping @ along
        information = np.maximum(length - np.sum(explained**2, axis=0), 1e-9 * length)
        information += (
            scales.noise / np.where(self.window.kinds == "kink", scales.slope, scales.size)
        ) ** 2
        return np.asarray((overlap[-1] - self.z @ explained) ** 2 / information / self.variance)

    def posterior(self, t: Array) -> Posterior:
        """Return the posterior of the source at the times t, averaged over the weights."""
        background, window, grid = self.background, self.window, self.window.grid
        jumps = [i for i, f in enumerate(self.features) if f.kind == "jump"]
        local = self._with_derivatives(lambda features: shapes(features, grid))
        local[:, len(self.features) :][:, np.isin(self.owner, jumps)] = 0
        values = np.hstack([0 * window.start, background.polynomials, local])

        # Six quantiles of the weight's posterior stand in for all of it.
        quantiles = np.searchsorted(
            np.cumsum(self.odds), self.odds.sum() * np.arange(1, 12, 2) / 12
        )
        picks, repeats = np.unique(quantiles, return_counts=True)
        means, variances, coefficients = [], [], []
        for k in picks:
            root, z = self._solve(k)
            mode_variances = 1 / (background.s**2 + self.prior.lams[k])
            absorbed = background.modes @ ((background.s * mode_variances)[:, None] * self.along)
            effect = (values - absorbed[:, :-1]) @ root.T
            means.append(absorbed[:, -1] + effect @ z + background.base[-1])
            spread = background.modes**2 @ mode_variances + np.sum(effect**2, axis=1)
            variances.append(self.variances[k] * spread)
            coefficients.append(z @ root)
        shares = repeats / 6
        mean, coefficient = shares @ means, shares @ coefficients
        variance = shares @ (variances + (means - mean) ** 2)

        # Jumps are taken off the grid and put back at t, blurred by the doubt in their times.
        sizes = coefficient[self.first : self.linear][jumps]
        smooth = mean - local[:, jumps] @ sizes
        level = (coefficient[: background.free] + background.base)[:-1]
        total = window.forward(smooth[:, None])[:, 0] + window.start @ level
        total += window.totals([self.features[i] for i in jumps]) @ sizes
        mean, variance = np.interp(t, grid, smooth), np.interp(t, grid, variance)
        for i, size in zip(jumps, sizes, strict=True):
            lag, blur = t - self.features[i].time + 1e-9, 1e-12
            if i >= self.pinned:
                column = self.root[:, self.linear + i - self.pinned]
                blur += np.sqrt(self.variance * column @ column / (size**2 + 1e-200))
            passed, drawn = ndtr(lag / blur), ndtr(lag / (SHARPNESS * blur))
            mean += size * drawn
            variance += size**2 * (passed * (1 - passed) + (passed - drawn) ** 2)
        return Posterior(mean, variance, total)


def price(features: Sequence[Feature]) -> float:
    """Return minus the log prior of a list of features. Their order does not matter."""
    counts = family(features).values()
    return sum(PRICE_OF_KIND + n * PRICE_OF_FEATURE - lgamma(n + 1) for n in counts)


def family(features: Sequence[Feature]) -> Counter[str]:
    """Count the features of each kind. A jump is a front of no width, so they count as one."""
    return Counter("jump" if f.kind == "front" else f.kind for f in features)
