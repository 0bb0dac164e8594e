"""Tikhonov against the continuous minimiser, found in a basis of polynomials."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from numpy.polynomial import Legendre

import ifmlib as ifm


def data(t):
    return np.sin(5 * t) + t**2


def continuous_minimiser(lam, order):
    """Minimise the functional for F f = ∫ f on (0, 1), with no grid and no differences."""
    x, w = np.polynomial.legendre.leggauss(80)
    x, root = (x + 1) / 2, np.sqrt(w / 2)
    basis = [Legendre.basis(k, domain=[0, 1]) for k in range(30)]
    misfit = np.transpose([root * p.integ(lbnd=0)(x) for p in basis])
    penalty = np.transpose([root * p.deriv(order)(x) for p in basis])
    matrix = np.vstack([misfit, np.sqrt(lam) * penalty])
    coefficients = np.linalg.lstsq(matrix, np.append(root * data(x), 0 * x))[0]
    return Legendre(coefficients, domain=[0, 1]), np.linalg.norm(penalty @ coefficients)


GRIDS = {
    "even": (np.linspace(0, 1, 201), 2e-3),
    "fine": (np.linspace(0, 1, 1201), 1e-4),
    "clustered": (np.linspace(0, 1, 401) ** 4, 2e-3),
    "random": (np.sort(np.r_[0, 1, np.random.default_rng(0).random(500)]), 5e-3),
}


@pytest.mark.parametrize("order, lam", [(0, 1e-2), (1, 1e-3), (2, 1e-5), (3, 1e-6)])
@pytest.mark.parametrize("name", GRIDS)
def test_same_minimiser_on_every_grid(name, order, lam):
    t, tolerance = GRIDS[name]
    if order == 0:  # with no smoothing, the error is of first order where the steps vary
        tolerance = np.diff(t).max() if name in ("clustered", "random") else tolerance
    exact, penalty = continuous_minimiser(lam, order)
    F = ifm.WellMixed(decay=0).operator(t)
    result = ifm.tikhonov(F, data(t), lam=lam, order=order)
    assert ifm.norms.relative_error(t, result.source, exact(t)) < tolerance
    assert result.penalty == pytest.approx(penalty, rel=tolerance)
    assert result.fitted == pytest.approx(F @ result.source)
    assert result.residual**2 == pytest.approx(np.trapezoid((result.fitted - data(t)) ** 2, t))


@pytest.mark.parametrize("lam", [1e-14, 1, 1e30])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_polynomials_of_lower_degree_go_free(order, lam):
    t = 2000 + np.linspace(0, 1, 101) ** 2
    F, f = ifm.WellMixed().operator(t), (t - 1999.5) ** (order - 1)
    assert ifm.tikhonov(F, F @ f, lam=lam, order=order).source == pytest.approx(f, rel=1e-7)


def minimiser_in_100_digits(F, h, lam, order):
    """Solve the normal equations in the source itself, with divided differences."""
    exact = np.vectorize(lambda x: Decimal(float(x)), otypes=[object])
    with localcontext(prec=100):
        t, A, w = exact(F.t), exact(F.toarray()), exact(ifm.norms.weights(F.t))
        D, spans = exact(np.eye(t.size)), w
        for m in range(1, order + 1):
            spans = (t[m:] - t[:-m]) / m
            D = np.diff(D, axis=0) / spans[:, None]
        system = np.c_[A.T * w @ A + Decimal(lam) * D.T * spans @ D, A.T * w @ exact(h)]
        for i in range(t.size):
            pivot_row = system[i] / system[i, i]
            system -= np.outer(system[:, i], pivot_row)
            system[i] = pivot_row
    return system[:, -1].astype(float)


T = np.linspace(0, 1, 31)
AGE = T[:, None] - T


def with_kernel(kernel):
    matrix = ifm.WellMixed(decay=0).operator(T).toarray() * kernel
    return ifm.Simulator(lambda t, f: matrix @ f).operator(T)


OPERATORS = {  # and whether the minimiser stays well determined as lam tends to zero
    "box": (ifm.WellMixed().operator(T), True),
    "uneven": (ifm.WellMixed().operator(T**1.5), True),
    "euler": (ifm.problems.paper_model(3).operator(T), True),
    "far sensor": (with_kernel(np.exp(-1 / np.maximum(AGE, 1e-3))), False),
    "late sensor": (with_kernel(AGE > 0.2), False),
}


@pytest.mark.filterwarnings("ignore:could not find")
@pytest.mark.parametrize("order", range(4))
@pytest.mark.parametrize("name", OPERATORS)
def test_any_weight_gives_the_minimiser_or_says_that_it_could_not(name, order):
    F, determined = OPERATORS[name]
    h = ifm.add_noise(F @ data(F.t), 0.01, rng=0)
    for lam in (1e-50, 1e-30, 1e-24, 1e-18, 1e-12, 1e30):
        result = ifm.tikhonov(F, h, lam=lam, order=order)
        assert result.converged or (lam < 1e-12 and not determined)
        if result.converged:
            exact = minimiser_in_100_digits(F, h, lam, order)
            assert np.abs(result.source - exact).max() < 1e-3 * np.abs(exact).max()


def test_a_weight_lost_to_rounding_gets_a_warning():
    with pytest.warns(UserWarning, match="could not find the minimiser.*larger"):
        assert not ifm.tikhonov(OPERATORS["far sensor"][0], data(T), lam=1e-50).converged


def test_time_in_seconds_gives_the_minimiser_and_a_word_on_the_idle_weight():
    day, t = 86400, np.linspace(0, 1, 201)
    F = ifm.WellMixed(decay=1 / day).operator(day * t)
    h = ifm.add_noise(day * ifm.problems.smooth.total(t), 0.01, rng=0)
    result = ifm.tikhonov(F, h, order=2)
    assert result.converged and "damps no noise" in result.message
    assert np.abs(result.source).max() == pytest.approx(14.18788, rel=1e-5)  # in 100 digits
    converted = ifm.tikhonov(F, h, order=2, lam=1e-8 * day**6)
    assert converted.message == "solved directly"
    assert ifm.norms.relative_error(t, converted.source, ifm.problems.smooth.source(t)) < 0.02


def test_a_minimiser_that_is_not_unique_is_refused():
    blind_to_constants = ifm.Simulator(lambda t, f: f - f[0]).operator(T)
    with pytest.raises(ValueError, match="not unique"):
        ifm.tikhonov(blind_to_constants, T, order=1)


@pytest.mark.parametrize("order", range(4))
def test_the_shortest_records(order):
    t = np.arange(max(order + 1, 2.0))
    F = ifm.WellMixed().operator(t)
    exact = minimiser_in_100_digits(F, data(t), 1e-4, order)
    assert ifm.tikhonov(F, data(t), order=order).source == pytest.approx(exact)


@pytest.mark.parametrize(
    "options", [{"lam": 0}, {"lam": np.inf}, {"order": 4}, {"order": 1.5}, {"h": [0, 1]}]
)
def test_bad_arguments_are_named(options):
    t = np.arange(9.0)
    with pytest.raises(ValueError, match=f"^{next(iter(options))}"):
        ifm.tikhonov(ifm.WellMixed().operator(t), **{"h": t, **options})


def test_a_long_record_is_refused_with_the_limit():
    t = np.arange(1e5)
    with pytest.raises(ValueError, match="5,001"):
        ifm.tikhonov(ifm.WellMixed().operator(t), t)
