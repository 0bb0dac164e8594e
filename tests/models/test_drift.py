"""Drift that dominates diffusion, against the method of characteristics."""

import re
import warnings

import numpy as np
import pytest
import skfem
from scipy.special import erfc

import ifmlib as ifm
from tests.models.meshes import KINDS, SOLID, side

OBLIQUE = np.array([1, -0.6, 0.3])

pytestmark = pytest.mark.filterwarnings("error")  # A total that is right gets no warning.


def told_error(call, *arguments):
    """The result, and the error that a warning gives for it: zero if there is none."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "the mesh is too coarse")
        result = call(*arguments)
    return result, sum(int(re.search(r"(\d+)%", str(one.message))[1]) for one in caught) / 100


def ordinary(kind):
    return KINDS[kind](7 if kind in SOLID else 17)


def by_characteristics(b, c, end):
    """The total for f = 1 and a = 0. Traced backwards, a path stays on a wall that it meets."""
    x = np.reshape(np.meshgrid(*[(np.arange(16) + 0.5) / 16] * len(b)), (len(b), -1))
    ds = end / 100
    ages = ds * (np.arange(100) + 0.5)
    losses = ds * np.array([c(0, np.clip(x - age * b[:, None], 0, 1)) for age in ages])
    return ds * np.exp(losses / 2 - losses.cumsum(axis=0)).sum(axis=0).mean()


@pytest.mark.parametrize("scheme", ["lobatto", "euler"])
def test_total_in_a_channel(scheme):
    t = np.linspace(0, 2, 201)
    model = ifm.Parabolic(ifm.grid(41), a=1e-4, b=1, c=lambda t, x: 2 * x[0], scheme=scheme)
    assert model.observe(t, 1 + 0 * t)[-1] == pytest.approx(1.547, rel=0.006)


@pytest.mark.parametrize("kind", KINDS)
def test_total_under_an_oblique_drift(kind):
    mesh, t = ordinary(kind), np.linspace(0, 2, 5)
    b = OBLIQUE[: mesh.dim()]

    def c(t, x):
        return x[0] + 2 * x[-1]

    model = ifm.Parabolic(mesh, a=1e-5, b=b, c=c)
    mu = model.observe(t, 1 + 0 * t)
    assert mu[-1] == pytest.approx(by_characteristics(b, c, 2), rel=0.03)
    assert model.operator(t) @ np.ones(5) == pytest.approx(mu, rel=1e-11)
    assert model.adjoint(t, 1 + 0 * t)[0] @ model.mass == pytest.approx(mu[-1], rel=0.003)


def test_thin_triangles_do_not_smear_across_the_flow():
    mesh, t = skfem.MeshTri.init_tensor(side(81), side(9)), np.linspace(0, 2, 21)
    model = ifm.Parabolic(mesh, a=1e-7, b=[1, 0], u0=lambda x: x[1] ** 2)
    assert model.solve(t, 0 * t)[-1] == pytest.approx(mesh.p[1] ** 2, abs=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_a_front_moves_without_wiggles(kind):
    mesh, t = ordinary(kind), np.linspace(0, 0.3, 4)
    model = ifm.Parabolic(mesh, a=1e-5, b=OBLIQUE[: mesh.dim()], u0=lambda x: x[0] < 0.25)
    u, _ = told_error(model.solve, t, 0 * t)
    assert u.min() > -1e-3 and u.max() < 1 + 1e-3
    assert (u[-1] - u[0]) @ model.mass == pytest.approx(0.3, rel=0.1)


@pytest.mark.parametrize("peclet", [0.9, 1.1, 1.5, 2, 5])
def test_no_wiggles_while_upwinding_sets_in(peclet):
    model = ifm.Parabolic(ifm.grid(21), a=0.025 / peclet, b=1, c=1, g=lambda t, x, n: x[0])
    u, _ = told_error(model.solve, [0, 1e3], [0, 0])
    assert np.diff(u[-1]).min() > -1e-9


@pytest.mark.parametrize("size", [1e-5, 0.02])
@pytest.mark.parametrize("kind", KINDS)
def test_a_flux_at_the_inflow_sets_the_slope(kind, size):
    mesh = ordinary(kind)
    d = mesh.dim()
    a = size * np.array([[1, 0.3, 0], [0.3, 2, 0], [0, 0, 1]])[:d, :d]
    b, slope = OBLIQUE[:d], np.array([1, 0.5, -0.7])[:d]
    model = ifm.Parabolic(mesh, a=a, b=b, u0=lambda x: slope @ x, g=lambda t, x, n: slope @ a @ n)
    change = np.diff(model.observe([0, 2], [0, 0]))
    assert change == pytest.approx(-2 * slope @ b, rel=0.02)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "line"])
def test_an_eddy_keeps_the_total(kind):
    mesh, t = ordinary(kind), np.linspace(0, 2, 3)

    def eddy(t, x):
        sin, cos = np.sin(np.pi * x), np.cos(np.pi * x)
        return [sin[0] * cos[1], -cos[0] * sin[1], 0][: len(x)]

    mu = ifm.Parabolic(mesh, a=1e-5, b=eddy, u0=lambda x: x[0] < 0.5).observe(t, 0 * t)
    assert mu == pytest.approx(0.5, rel=0.003)


def rotation(t, x):
    return [-x[1], x[0], 0][: len(x)]


def past_a_cylinder(t, x):
    velocity = 1 - (x[0] - 1j * x[1]) ** -2
    return [velocity.real, velocity.imag]


def half_ring():
    mesh = ifm.grid(11, 41)
    radius, angle = 1 + 2 * mesh.p[0], np.pi * mesh.p[1] ** 1.3
    return skfem.MeshQuad(radius * np.array([np.cos(angle), np.sin(angle)]), mesh.t)


TURN = np.array([[np.cos(0.5), -np.sin(0.5)], [np.sin(0.5), np.cos(0.5)]])
ROUNDED = skfem.MeshQuad((TURN @ ifm.grid(41, 11).p).round(4), ifm.grid(41, 11).t)


@pytest.mark.parametrize("a", [1e-3, 1e-7])
@pytest.mark.parametrize(
    "mesh, b, g, wall",
    [
        (skfem.MeshTri.init_circle(4), rotation, 1, 2 * np.pi),
        (skfem.MeshTet.init_ball(3), rotation, 1, 4 * np.pi),
        (half_ring(), past_a_cylinder, lambda t, x, n: (x**2).sum(axis=0) < 1.001, np.pi),
        (ROUNDED, TURN[:, 0], lambda t, x, n: abs(TURN[:, 1] @ n) > 0.9, 2),
    ],
)
def test_a_flow_along_a_heated_wall_does_not_enter_by_it(mesh, b, g, wall, a):
    total = ifm.Parabolic(mesh, a=a, b=b, g=g).observe([0, 0.1], [0, 0])[-1]
    assert total == pytest.approx(0.1 * wall, rel=0.02)


def test_a_stirred_disc_keeps_its_mass():
    model = ifm.Parabolic(skfem.MeshTri.init_circle(4), a=1e-4, b=rotation, u0=lambda x: x @ x)
    assert model.observe([0, 20], [0, 0]) == pytest.approx(np.pi / 2, rel=0.002)


def plume(x):
    return np.exp(-(((x[0] - 0.3) / 0.1) ** 2)) / (0.1 * np.sqrt(np.pi))


@pytest.mark.parametrize("level", [0, 273])
@pytest.mark.parametrize("sides", [(21,), (81,), (641,), (41, 3), (41, 2, 2)])
def test_a_smeared_plume_gets_a_warning_with_the_size_of_the_error(sides, level):
    t, b = np.linspace(0, 1.2, 25), np.eye(len(sides))[0]
    model = ifm.Parabolic(ifm.grid(*sides), a=1e-7, b=b, u0=lambda x: level + plume(x))
    mu, told = told_error(model.observe, t, 0 * t)
    error = np.abs(mu - level - erfc((t - 0.7) / 0.1) / 2).max()
    assert told == pytest.approx(error if error > 0.05 else 0, rel=0.25)
    assert told_error(model.solve, t, 0 * t)[1] == told


def test_a_drift_that_starts_late_is_checked_too():
    model = ifm.Parabolic(ifm.grid(21), a=1e-7, b=lambda t, x: float(t > 1), u0=plume)
    assert told_error(model.observe, [0, 1, 1.6], [0, 0, 0])[1] > 0.1


@pytest.mark.parametrize("nodes", [5, 161])
def test_the_operator_and_the_adjoint_are_checked_too(nodes):
    def c(t, x):
        return 40 * (x[0] > 0.25)

    t = np.linspace(0, 0.5, 6)
    model = ifm.Parabolic(ifm.grid(nodes), a=1e-7, b=1, c=c)
    F, told = told_error(model.operator, t)
    error = abs((F @ np.ones(6))[-1] / by_characteristics(np.ones(1), c, 0.5) - 1)
    assert (told > 0) == (error > 0.05) == (nodes == 5)
    assert (told_error(model.adjoint, t, np.ones(6))[1] > 0) == (nodes == 5)


def test_resolved_cells_keep_the_central_difference():
    n, a, dt = 11, 0.051, 0.1  # the Péclet number is 0.98
    A = a * 100 * (2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1))
    A += 5 * (np.eye(n, k=1) - np.eye(n, k=-1))
    A[0, :2], A[-1, -2:] = (200 * a - 10) * np.array([1, -1]), (200 * a + 10) * np.array([-1, 1])
    model = ifm.Parabolic(ifm.grid(n), a=a, b=1, u0=side(n) ** 2, scheme="euler")
    expected = np.linalg.solve(np.eye(n) + dt * A, side(n) ** 2)
    assert model.solve([0, dt], [0, 0])[-1] == pytest.approx(expected, abs=1e-13)
