"""The estimate on one window: search the rival fits, and average the best."""

from typing import NamedTuple

import numpy as np

from ifmlib.recovery.choices import Choices
from ifmlib.recovery.evidence import Evidence
from ifmlib.recovery.features import Feature
from ifmlib.recovery.noise import deviation_of_readings
from ifmlib.recovery.pilot import Pilot
from ifmlib.recovery.posterior import average, band
from ifmlib.recovery.prior import rival_priors
from ifmlib.recovery.residuals import is_correlated
from ifmlib.recovery.search import MOST_FEATURES, Search
from ifmlib.validation import Array

REACH = 4  # in widths: a given feature that lies further from the window does not touch it


class Findings(NamedTuple):
    """What the best fit says, in the user's time."""

    noise: float
    order: int
    lam: float
    edge: str  # the edge of its grid at which the weight lies, or ""
    features: list[Feature]  # those that were found, and not given
    correlated: bool
    resolved: bool  # whether the fit could hold all the detail that the data show
    windows: int = 1


def estimate(pilot: Pilot, choices: Choices, t: Array) -> tuple[Array, Findings]:
    """Return (curves, findings) for the pilot's window, with the curves at the user's times t.

    They are four rows: the source, the lower and upper edges of its band, and the fitted data.
    """
    window = pilot.background.window
    given = [window.to_own_time(feature) for feature in choices.features]
    given = [f for f in given if -REACH * f.width < f.time < 1 + REACH * f.width]
    x = (t - window.origin) / window.span

    priors = list(rival_priors(pilot.background, pilot.freedom, pilot.scales, choices))
    fits = Search(priors, pilot.noise, given, choices.kinds).run()
    best, averaged = fits[0], average(fits, x)
    lower, upper = band(averaged, best)

    sources = np.array([averaged.mean, lower, upper]) / window.gain
    curves = np.vstack([sources, np.interp(x, window.grid, averaged.total)])
    lam, edge = chosen_weight(best)
    found = [window.to_users_time(feature) for feature in best.features[best.pinned :]]
    return curves, Findings(
        noise=deviation_of_readings(window, averaged.total, best.variance),
        order=best.background.order,
        lam=lam * window.lam_unit(best.background.order),
        edge=edge if choices.lam is None else "",
        features=found,
        correlated=is_correlated(best, window.residuals(averaged.total)),
        resolved=pilot.resolved and len(found) < MOST_FEATURES,
    )


def chosen_weight(fit: Evidence) -> tuple[float, str]:
    """Return the geometric mean of the weight's posterior, or the edge at which that peaks."""
    lams = fit.prior.lams
    likeliest = float(lams[fit.likeliest])
    if likeliest == lams.max():
        return likeliest, "upper, with waves" if fit.background.of_waves else "upper"
    if likeliest == lams.min():
        return likeliest, "lower"
    return float(np.exp(np.average(np.log(lams), weights=fit.odds))), ""
