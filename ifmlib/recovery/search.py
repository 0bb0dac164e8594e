"""The search for the models with the most evidence: add, move, exchange and remove features."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ifmlib.recovery.evidence import Fit, family
from ifmlib.recovery.features import KINDS, Feature, lookalikes, ripples
from ifmlib.recovery.prior import Prior

MOST_FEATURES = 60
WORTH_A_TRY = 9.0  # the squared z-score below which a scan has found only noise
HOPELESS = 15.0  # a cost so far above the best that polishing will not close the gap
# Where to start pursuit on a stiff background: (order, its modes left free, kinds of feature).
PURSUITS = (
    (1, 0, ["peak", "front"]),
    (1, 0, ["jump"]),
    (2, 0, ["jump", "kink"]),
    (3, 3, KINDS),
)


class Search:
    """A search that remembers the best fit for each order and each count of features."""

    def __init__(self, priors: list[Prior], given: list[Feature], kinds: Sequence[str]) -> None:
        self.priors, self.given, self.kinds = priors, given, kinds
        self.window = priors[0].background.window
        self.most = len(given) + min(self.window.data.size // 8, MOST_FEATURES)
        self.seen: dict[object, Fit] = {}

    def run(self) -> list[Fit]:
        """Return the fits that were tried, best first."""
        plain = {p.background.order: self.fit(p, self.given) for p in self.priors}
        if self.kinds:
            for fit in sorted(self.starts(plain), key=lambda fit: fit.cost):
                if fit.cost - fit.promise() < self.best().cost + HOPELESS:
                    self.prune(self.refine(fit))
            leader = self.exchange(self.best())
            if leader.features != self.given:
                self.change_background(leader)
                final = self.grow(self.best(), patience=0)
                self.refine(final if final is leader else self.prune(self.exchange(final)), 8, 0.02)
        fits = sorted(self.seen.values(), key=lambda fit: fit.cost)
        # Real peaks and fronts are seldom exactly bell-shaped. The band must allow for that.
        for fit in fits[:4]:
            if extra := ripples(fit.features[fit.pinned :]):
                fits.append(Fit(fit.prior, extra + fit.features, len(extra) + fit.pinned))
        return sorted(fits, key=lambda fit: fit.cost)

    def starts(self, plain: dict[int, Fit]) -> Iterator[Fit]:
        """Yield first guesses at the features, from the fit of each order that has none."""
        smooth = self.best()
        for fit in dict.fromkeys([smooth, plain.get(3, smooth)]):
            yield self.grow(fit, patience=2)
        for order, modes, kinds in PURSUITS:
            # Data that much prefer a high order are not made of steps and corners.
            if order in plain and ("peak" in kinds or plain[order].cost < smooth.cost + 8):
                yield self.pursue(plain[order], modes, kinds, int(smooth.freedom()))

    def change_background(self, leader: Fit) -> None:
        """Try the leader's features on the other backgrounds, and polish the close ones."""
        fastest = 4 * (leader.freedom() - leader.z.size + 5)  # the highest corner of any use
        rivals = [
            self.fit(prior, leader.features)
            for prior in self.priors
            if prior is not leader.prior and prior.background.corner < fastest
        ]
        rivals.sort(key=lambda fit: fit.promise() - fit.cost)
        for rival in {fit.background.order: fit for fit in rivals}.values():  # each order's best
            if rival.cost - rival.promise() < leader.cost + 3:
                self.prune(self.refine(rival, 2))

    def best(self) -> Fit:
        """Return the best fit so far."""
        return min(self.seen.values(), key=lambda fit: fit.cost)

    def fit(self, prior: Prior, features: list[Feature]) -> Fit:
        """Fit one model, and remember it if it is the best of its sort."""
        fit = Fit(prior, features, len(self.given))
        sort = (prior.background.order, frozenset(family(features).items()))
        if sort not in self.seen or fit.cost < self.seen[sort].cost:
            self.seen[sort] = fit
        return fit

    def refine(self, fit: Fit, steps: int = 4, enough: float = 0.3) -> Fit:
        """Move the features by damped Gauss–Newton steps."""
        share = 1.0
        while steps > 0 and share * fit.promise() > enough:
            trial = self.fit(fit.prior, fit.moved(share))
            steps -= trial.misfit > fit.misfit - 10  # Great strides are free.
            fit, share = (trial, share) if trial.misfit < fit.misfit else (fit, share / 3)
        return fit

    def advanced(self, fit: Fit, kinds: Sequence[str]) -> list[Feature] | None:
        """Return the features moved, plus the best candidate if that promises more than the move.

        Return None if neither is worth a try.
        """
        allowed = np.isin(self.window.kinds, [kind for kind in kinds if kind in self.kinds])
        # A width is one more number to pay for.
        scores = allowed * (fit.scan() - 2 * np.isin(self.window.kinds, ["front", "peak"]))
        if 2 * fit.promise() > max(scores.max(), WORTH_A_TRY):
            return fit.moved()
        if scores.max() < WORTH_A_TRY or len(fit.features) >= self.most:
            return None
        return [*fit.moved(), self.window.dictionary[0][np.argmax(scores)]]

    def grow(self, fit: Fit, patience: int) -> Fit:
        """Add features one by one, until more than `patience` steps in a row have not paid."""
        best, idle = fit, 0
        while idle <= patience and (features := self.advanced(fit, KINDS)):
            fit = self.fit(fit.prior, features)
            best, idle = (fit, 0) if fit.cost < best.cost - 0.1 else (best, idle + 1)
        return best

    def pursue(self, plain: Fit, modes: int, kinds: Sequence[str], freedom: int) -> Fit:
        """Explain the data by features on a stiff background, and only then let it bend.

        Under a supple background no single jump of a staircase pays its price, though all of
        them together do.
        """
        background, scales = plain.background, plain.prior.scales._replace(known=True)
        lam = background.s[min(modes, background.s.size - 1)] ** 2 if modes else plain.prior.lams[0]
        stiff = Prior(background, scales, lam)
        fit = Fit(stiff, self.given, len(self.given))
        most = len(self.given) + (5 if "peak" in kinds else freedom // 3 + 2)
        moves = 0  # steps in a row that have added nothing
        while moves < 4 and (features := self.advanced(fit, kinds)) and len(features) <= most:
            moves = moves + 1 if len(features) == len(fit.features) else 0
            fit = Fit(stiff, features, len(self.given))
        return self.fit(plain.prior, fit.moved())

    def prune(self, fit: Fit) -> Fit:
        """Merge twin jumps, and remove the weakest features, for as long as the cost falls."""
        jumps = sorted(
            (f.time, i) for i, f in enumerate(fit.features) if f.kind == "jump" and i >= fit.pinned
        )
        for (early, i), (late, j) in pairwise(jumps):
            if late - early < 2 * self.window.narrowest and fit.sizes[i] * fit.sizes[j] > 0:
                time = float(np.average([early, late], weights=fit.sizes[[i, j]]))
                rest = [f for k, f in enumerate(fit.features) if k not in (i, j)]
                trial = self.refine(self.fit(fit.prior, [*rest, Feature("jump", time)]))
                if trial.cost < fit.cost:
                    return self.prune(trial)
        significance = fit.significance()
        for i in fit.pinned + np.argsort(significance[fit.pinned :])[:2]:
            if significance[i] < 60:
                trial = self.replaced(fit, i, [])
                if trial.cost < fit.cost:
                    return self.prune(trial)
        return fit

    def exchange(self, fit: Fit) -> Fit:
        """Try each feature's look-alikes in its place."""
        start = fit
        for i in reversed(range(fit.pinned, len(fit.features))):
            if fit.features[i].kind == "jump" and len(fit.features) > 5:
                continue
            for others in lookalikes(fit.features[i], self.window.narrowest):
                if all(f.kind in self.kinds and 0 < f.time < 1 for f in others):
                    trial = self.replaced(fit, i, others)
                    if trial.cost < fit.cost:
                        fit = trial
                        break
        return fit if fit is start else self.prune(self.refine(fit))

    def replaced(self, fit: Fit, i: int, others: list[Feature]) -> Fit:
        """Return the fit with other features in the place of feature i."""
        features = [*fit.features[:i], *others, *fit.features[i + 1 :]]
        return self.refine(self.fit(fit.prior, features), 3, 0.5)
