"""The PDE against manufactured solutions, closed forms and finite differences."""

import numpy as np
import pytest
import skfem
from scipy.linalg import expm

import ifmlib as ifm
from ifmlib.norms import weights

SCHEMES = ["euler", "lobatto"]


def manufactured(mesh, scheme="lobatto", curved=True):
    """Return a model with every term, varying in t and x, and the state that f = cos 2t gives.

    If not `curved`, the state and `a` are so simple in x that all the error is from time.
    """
    d = mesh.dim()
    k, slope = np.array([1.3, -0.9, 0.7][:d]), np.array([0.4, 0.3, -0.2][:d]) * curved
    skew = np.array([[1.0, 0.3, 0.1], [0.3, 0.8, -0.2], [0.1, -0.2, 1.2]])[:d, :d]
    shape = (
        [np.sin, np.cos, lambda p: -np.sin(p)]
        if curved
        else [np.array, np.ones_like, np.zeros_like]
    )

    def size(t, x):  # a = size * skew
        return (1 + t / 2) * (1 + slope @ x / 2)

    def b(t, x):
        return np.cos(t + x[::-1])

    def c(t, x):
        return 1 + np.sin(3 * t + x[0])

    def u(t, x):
        return np.exp(np.sin(2 * t)) * (2 + shape[0](k @ x))

    def zeta(t, x):
        first, second = (np.exp(np.sin(2 * t)) * shape[m](k @ x) for m in (1, 2))
        diffusion = size(t, x) * (k @ skew @ k) * second
        diffusion += (1 + t / 2) / 2 * (slope @ skew @ k) * first
        rate = 2 * np.cos(2 * t) + c(t, x)
        return rate * u(t, x) - diffusion + (k @ b(t, x)) * first - np.cos(2 * t)

    def g(t, x, normal):
        return size(t, x) * np.exp(np.sin(2 * t)) * shape[1](k @ x) * (k @ skew @ normal)

    def a(t, x):
        return np.multiply.outer(skew, size(t, x))

    known = {"zeta": zeta, "g": g, "u0": lambda x: u(0, x)}
    return ifm.Parabolic(mesh, a=a, b=b, c=c, scheme=scheme, **known), u


def error(t, *arguments, **options):
    model, u = manufactured(*arguments, **options)
    gap = model.solve(t, np.cos(2 * t)) - [u(time, model.nodes) for time in t]
    return np.sqrt(gap**2 @ model.mass).max()


def cube(kind, level):
    return kind.init_tensor(*[np.linspace(0, 1, 3 * 2**level + 1)] * 3)


MESHES = {
    "interval": lambda level: ifm.grid(10 * 2**level + 1),
    "square": lambda level: ifm.grid(8 * 2**level + 1, 6 * 2**level + 1),
    "cube": lambda level: cube(skfem.MeshHex, level),
    "tetrahedra": lambda level: cube(skfem.MeshTet, level),
    "L-shape": lambda level: skfem.MeshTri.init_lshaped().refined(2 + level),
    "disc": lambda level: skfem.MeshTri.init_circle(2 + level),
}


@pytest.mark.parametrize("name", MESHES)
def test_second_order_in_space(name):
    t = np.linspace(0, 0.1, 21)
    coarse, fine = (error(t, MESHES[name](level)) for level in (0, 1))
    assert 1.7 < np.log2(coarse / fine) < 2.3


@pytest.mark.parametrize("scheme, order", [("euler", 1), ("lobatto", 2)])
@pytest.mark.parametrize("sides, power", [((9,), 1), ((9,), 1.5), ((5, 4), 1.5), ((3, 2, 2), 1)])
def test_order_in_time(sides, scheme, order, power):
    times = (np.linspace(0, 1, n) ** power for n in (31, 61))
    coarse, fine = (error(t, ifm.grid(*sides), scheme, curved=False) for t in times)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)


def test_grid_with_euler_is_the_five_point_scheme():
    n, t = 9, np.linspace(0, 0.1, 6)
    second = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    second[0, 1] = second[-1, -2] = -2
    A = (np.kron(second, np.eye(n)) + np.kron(np.eye(n), second)) * (n - 1) ** 2 + np.eye(n * n)
    model = ifm.problems.paper_model(n)
    in_rows = np.lexsort(model.nodes)
    u = np.prod(np.cos(np.pi * model.nodes), axis=0)[in_rows]
    for time in t[1:]:
        u = np.linalg.solve(np.eye(n * n) + t[1] * A, u + t[1] * np.sin(time))
    assert model.solve(t, np.sin(t))[-1, in_rows] == pytest.approx(u, abs=1e-13)


@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize("c", [3.0, 30.0, 300.0, 1e7])
def test_default_does_not_ring_after_a_sudden_source(c, uneven):
    t = np.sort(np.random.default_rng(0).random(30)) if uneven else np.linspace(0, 1, 30)
    level = c * ifm.Parabolic(ifm.grid(3), c=c).observe(t, np.ones_like(t))
    assert np.diff(level).min() > -1e-12
    assert level.max() < 1 + 1e-12
    assert level[-1] == pytest.approx(-np.expm1(-c * (t[-1] - t[0])), rel=0.01)


@pytest.mark.parametrize("t", [np.linspace(0, 0.5, 11), np.geomspace(1e-5, 0.5, 12)])
def test_default_smooths_a_step_in_space_without_wiggles(t):
    u = ifm.Parabolic(ifm.grid(201), u0=lambda x: x[0] < 0.5).solve(t, 0 * t)
    assert u.min() > -0.02 and u.max() < 1.02
    assert np.diff(u, axis=1).max() < 1e-3  # it falls from left to right at every time


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("power", [1, 2], ids=["even", "uneven"])
@pytest.mark.parametrize("name", ["interval", "square", "disc", "steady"])
@pytest.mark.filterwarnings("ignore:the samples are too far apart")
def test_operator_agrees_with_solves_and_with_its_transpose(name, power, scheme):
    t, rng = 1 + np.linspace(0, 1, 25) ** power, np.random.default_rng(0)
    if name == "steady":
        model = ifm.Parabolic(ifm.grid(5, 4), b=[1, 2], c=lambda t, x: 9 * x[0], g=1, scheme=scheme)
    else:
        model, _ = manufactured(MESHES[name](0), scheme)
    F, (f, r) = model.operator(t), rng.standard_normal((2, t.size))
    assert F @ f == pytest.approx(model.adjust(t, model.observe(t, f)), abs=1e-10)
    assert r @ (F @ f) == pytest.approx(f @ (F.T @ r), rel=1e-12)
    assert F @ np.eye(t.size) == pytest.approx(F.toarray())
    assert np.diag(F.kernel()) == pytest.approx(model.volume)


@pytest.mark.parametrize("steady", [True, False])
def test_kernel_is_the_total_that_a_unit_state_leaves(steady):
    t = np.linspace(0, 1, 21)
    terms = {"a": 0.1, "b": 1, "c": lambda t, x: 5 * x[0] * (1 if steady else t), "max_step": 0.01}
    K = ifm.Parabolic(ifm.grid(11), **terms).operator(t).kernel()
    for j in (0, 7):
        left = ifm.Parabolic(ifm.grid(11), u0=1.0, **terms).observe(t[j:], 0 * t[j:])
        assert K[j:, j] == pytest.approx(left, abs=1e-11)
    assert not np.triu(K, 1).any()


def test_kernel_keeps_its_recent_entries_under_strong_growth():
    t = np.linspace(0, 1, 201)
    terms = {"a": 0.01, "c": lambda t, x: -40 * x[0] - t}
    K = ifm.Parabolic(ifm.grid(21), **terms).operator(t).kernel()
    left = ifm.Parabolic(ifm.grid(21), u0=1.0, **terms).observe(t[190:], 0 * t[190:])
    assert K[-1, 0] > 1e13
    assert K[190:, 190] == pytest.approx(left, rel=1e-9)


@pytest.mark.parametrize("name", ["a", "b", "c"])
@pytest.mark.parametrize("moment", [1, 13, 20])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_brief_change_is_not_missed(name, moment, scheme):
    t, shared = np.linspace(0, 1, 21), np.empty(7)

    def blip(time, x):  # it even reuses its output array
        shared[:] = 1 + x[0] + 3 * (t[moment] - 0.01 < time <= t[moment])
        return shared

    model = ifm.Parabolic(ifm.grid(7), **{"c": lambda t, x: 9 * x[0], name: blip}, scheme=scheme)
    F, mu = model.operator(t), model.observe(t, 1 + t)
    assert F @ (1 + t) == pytest.approx(mu, abs=1e-12)
    setattr(model, name, lambda t, x: 1 + x[0])
    assert np.abs(model.observe(t, 1 + t) - mu).max() > 1e-7


def test_adjoint_state_gives_the_adjoint_operator():
    model, _ = manufactured(ifm.grid(7, 5))
    gaps = []
    for t in (np.linspace(0, 1, n) ** 1.3 for n in (31, 61)):
        w, residual = weights(t), np.cos(3 * t)
        p, f = model.adjoint(t, residual), np.exp(t)
        assert not p[-1].any()
        gaps.append(abs(w @ (f * (p @ model.mass)) - w @ (residual * (model.operator(t) @ f))))
    assert np.log2(gaps[0] / gaps[1]) == pytest.approx(2, abs=0.2)


def test_adjoint_carries_the_drift_through_its_boundary_condition():
    # With no decay, -p_t - (p' + p)' = 1 and p' + p = 0 at the ends pile p up like exp(-x).
    t = np.linspace(0, 200, 101)
    model = ifm.Parabolic(ifm.grid(41), b=1.0)
    p = model.adjoint(t, np.ones_like(t))[0]
    assert p / 200 == pytest.approx(np.exp(-model.nodes[0]) / (1 - np.exp(-1)), rel=2e-3)


def test_two_nodes_follow_the_matrix_exponential():
    t = np.linspace(0, 1, 401)
    u = ifm.Parabolic(ifm.grid(2), c=lambda t, x: x[0], u0=[1, 0]).solve(t, 0 * t)
    assert u[-1] == pytest.approx(expm(-np.array([[2, -2], [-2, 3]]))[:, 0], rel=1e-5)


@pytest.mark.parametrize(
    "dim, name, forms",
    [
        (1, "b", [2, [2], lambda t, x: 2 + 0 * x, lambda t, x: 2 + 0 * x[0], lambda t, x: 2]),
        (1, "a", [2, [[2]], lambda t, x: 2 + 0 * x, lambda t, x: 2 + 0 * x[None]]),
        (2, "b", [(2, 0), lambda t, x: [2 + 0 * x[0], 0], lambda t, x: np.array([[2], [0]])]),
        (2, "a", [2, 2 * np.eye(2), lambda t, x: [[2 + 0 * x[0], 0], [0, 2]], lambda t, x: 2]),
        (2, "b", [None, 0]),
        (3, "g", [2, lambda t, x, normal: 2 * (normal**2).sum(axis=0)]),
    ],
)
def test_every_way_to_write_a_coefficient_means_the_same(dim, name, forms):
    t, mesh = np.linspace(0, 0.1, 3), ifm.grid(*[3] * dim)
    first, *others = (
        ifm.Parabolic(mesh, u0=lambda x: x[0], **{name: form}).solve(t, t) for form in forms
    )
    for other in others:
        assert other == pytest.approx(first, abs=1e-13)


@pytest.mark.parametrize(
    "terms, message",
    [
        ({"a": 0}, "a must be positive definite"),
        ({"a": None}, "a must"),
        ({"a": [[1, 2], [2, 1]]}, "a must be positive definite"),
        ({"a": -np.eye(2)}, "a must be positive definite"),
        ({"a": lambda t, x: 0.9 - t * x[0]}, "a must be positive definite"),
        ({"a": [[1, 0.5], [0, 1]]}, "a must be symmetric"),
        ({"a": np.eye(3)}, "a must have shape"),
        ({"a": lambda t, x: 1 + x}, "a must have shape"),
        ({"b": 1.0}, "b must have shape"),
        ({"b": [1, 2, 3]}, "b must have shape"),
        ({"b": lambda t, x: x[0]}, "b must have shape"),
        ({"c": np.nan}, "c must be finite"),
        ({"c": 1j}, "c must hold real"),
        ({"c": "one"}, "c must hold real"),
        ({"c": lambda x: x[0]}, r"c must be a function c\(t, x\)"),
        ({"c": -5.0, "scheme": "euler"}, "t needs steps shorter than 0.2"),
        ({"zeta": lambda t, x: x}, "zeta must have shape"),
        ({"g": lambda t, x, normal: np.inf}, "g must be finite"),
        ({"u0": np.ones(5)}, "u0 must have shape"),
        ({"c": -5.0, "adaptive": False}, "t needs steps shorter than 0.2"),
        ({"max_step": 0}, "max_step must be greater than 0"),
        ({"scheme": "leapfrog"}, "scheme must be one of"),
    ],
)
def test_bad_terms_are_named(terms, message):
    with pytest.raises(ValueError, match=message):
        ifm.Parabolic(ifm.grid(3, 3), **terms).observe([0, 0.5, 1], [0, 0, 0])


@pytest.mark.parametrize("sides", [(), (1,), (2.5,), (3, 3, 3, 3)])
def test_bad_grids_are_named(sides):
    with pytest.raises(ValueError, match="n must"):
        ifm.grid(*sides)


def test_overflow_is_refused():
    model, t = ifm.Parabolic(ifm.grid(2), c=-1.0), np.linspace(0, 900, 1201)
    for attempt in (lambda: model.observe(t, 1 + 0 * t), lambda: model.operator(t)):
        with pytest.raises(ValueError, match="overflows"):
            attempt()


def test_sizes_that_cannot_fit_are_refused_with_the_limit():
    def never(t, x):
        raise AssertionError("the work began")

    model, t = ifm.Parabolic(ifm.grid(1001), c=never), np.arange(1e6)
    with pytest.raises(ValueError, match="limit in 3-D is 70,000"):
        ifm.grid(10**4, 10**4, 10**4)
    with pytest.raises(ValueError, match="limit for a dense kernel is 5,001"):
        model.operator(t)
    for method in (model.solve, model.adjoint):
        with pytest.raises(ValueError, match="limit is 2 GB"):
            method(t, t)
