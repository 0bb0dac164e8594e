"""Terms that jump, and terms as users write them."""

import math
from operator import le, lt

import numpy as np
import pytest
import skfem

import ifmlib as ifm
from tests.models.meshes import KINDS, side

INEQUALITIES = [(lt, lt), (lt, le), (le, lt), (le, le)]
EXTRUDED = {
    "line": skfem.MeshLine,
    "quads": lambda x: skfem.MeshQuad.init_tensor(x, side(3)),
    "triangles": lambda x: skfem.MeshTri.init_tensor(x, side(3)),
    "hexahedra": lambda x: skfem.MeshHex.init_tensor(x, side(2), side(2)),
    "tetrahedra": lambda x: skfem.MeshTet.init_tensor(x, side(2), side(2)),
}


@pytest.mark.parametrize("below, above", INEQUALITIES)
@pytest.mark.parametrize("origin, precision", [(0, float), (5e6, float), (0, np.float32)])
@pytest.mark.parametrize("kind", EXTRUDED)
def test_a_thin_layer_has_its_resistance(kind, origin, precision, below, above):
    mesh = EXTRUDED[kind](origin + np.array([0, 0.2, 0.5, 0.51, 1], dtype=precision))

    def a(t, x):
        return np.where(below(origin + 0.5, x[0]) & above(x[0], origin + 0.51), 1e-4, 1)

    u = ifm.Parabolic(mesh, a=a, g=lambda t, x, normal: normal[0]).solve([0, 1e8], [0, 0])[-1]
    assert np.ptp(u) == pytest.approx(100.99, rel=1e-5)


@pytest.mark.parametrize("below, above", INEQUALITIES)
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_heated_patch_adds_its_heat(dim, below, above):
    def zeta(t, x):
        return 10**dim * (below(0.4, x) & above(x, 0.5)).all(axis=0)

    model = ifm.Parabolic(ifm.grid(*[11] * dim), zeta=zeta, scheme="euler")
    assert model.observe([0, 1], [0, 0])[-1] == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("less", [lt, le])
@pytest.mark.parametrize("kind", KINDS)
def test_every_term_may_jump_on_every_kind_of_cell(kind, less):
    mesh = KINDS[kind](5)

    def half(*arguments):
        return 1.0 * less(arguments[-1][0], 0.5)

    def total(t=1.0, **terms):
        return ifm.Parabolic(mesh, scheme="euler", **terms).observe([0, t], [0, 0])[-1]

    assert total(u0=half) == pytest.approx(0.5)
    assert total(zeta=half) == pytest.approx(0.5)
    assert total(g=lambda t, x, normal: half(x)) == pytest.approx(mesh.dim())
    # At first, the total changes at the rate −∫ (c u + b·∇u).
    assert (1 - total(1e-7, u0=1, c=half)) / 1e-7 == pytest.approx(0.5, rel=1e-5)
    drift = {"u0": lambda x: x[0] - 0.5, "b": lambda t, x: np.outer(np.eye(len(x))[0], half(x))}
    assert (total(1e-7, u0=drift["u0"]) - total(1e-7, **drift)) / 1e-7 == pytest.approx(0.5, 1e-4)


def test_smooth_terms_equal_their_nodal_values():
    mesh, t = ifm.grid(6, 7), side(4)

    def smooth(*arguments):
        return 2 + np.cos(3 * arguments[-1]).prod(axis=0)

    nodal = smooth(mesh.p)
    forms = smooth, nodal, lambda *_: nodal, lambda *given: nodal + 0 * given[-1][0]
    first, *others = (ifm.Parabolic(mesh, a=k, c=k, zeta=k, u0=k).solve(t, t) for k in forms)
    for other in others:
        assert other == pytest.approx(first, abs=1e-14)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_smooth_peak_is_no_jump_wherever_it_lies(dim):
    mesh, t = ifm.grid(*[5] * dim), np.linspace(0, 0.02, 41)

    def peak(t, x):  # Its top passes between the points that look for a jump.
        return np.exp(-10 * ((x - 0.5 - t) ** 2).sum(axis=0))

    model = ifm.Parabolic(mesh, zeta=peak, scheme="euler")
    on_nodes = [peak(time, mesh.p) @ model.mass for time in t[1:]]
    assert np.diff(model.observe(t, 0 * t)) / t[1] == pytest.approx(on_nodes, rel=1e-12)


@pytest.mark.parametrize(
    "name, one, all_",
    [
        ("a", lambda t, x: 1 if x[0] < 0.5 else 2, lambda t, x: 1 + (x[0] >= 0.5)),
        ("u0", lambda x: math.cos(x[0]), lambda x: np.cos(x[0])),
        ("c", lambda t, x: max(x[0], t), lambda t, x: np.maximum(x[0], t)),
        ("c", lambda t, x: t * np.linalg.norm(x), lambda t, x: t * np.linalg.norm(x, axis=0)),
        ("c", lambda t, x: np.sum(x), lambda t, x: x.sum(axis=0)),
        ("c", lambda t, x: x @ x, lambda t, x: (x**2).sum(axis=0)),
        ("c", lambda t, x: t if x[0] > 0.9 else 0, lambda t, x: t * (x[0] > 0.9)),
        ("c", lambda t, x: 0 if t != 0.1 else 1, lambda t, x: 1 * (t >= 0.1) * (t <= 0.1)),
        ("zeta", lambda t, x: np.sum(x**2) < 0.1, lambda t, x: (x**2).sum(axis=0) < 0.1),
        ("b", lambda t, x: [math.sin(each) for each in x], lambda t, x: np.sin(x)),
        ("g", lambda t, x, n: 1 if n[0] > 0.5 else 0, lambda t, x, n: n[0] > 0.5),
        ("g", lambda t, x, n: np.dot(x, n), lambda t, x, n: (x * n).sum(axis=0)),
        (
            "a",
            lambda t, x: np.eye(len(x)) + np.outer(x, x),
            lambda t, x: np.eye(len(x))[..., None] + x * x[:, None],
        ),
    ],
)
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_function_of_one_point_works(dim, name, one, all_):
    def solve(term):
        terms = {"u0": lambda x: x[0], name: term}
        model = ifm.Parabolic(ifm.grid(*[3] * dim), scheme="euler", **terms)
        return model.solve([0, 0.1, 0.2], [0, 1, 0])

    assert solve(one) == pytest.approx(solve(all_), abs=1e-13)


@pytest.mark.parametrize(
    "name, term",
    [
        ("b", lambda t, x: (1 + x) / np.linalg.norm(1 + x)),
        ("zeta", lambda t, x: np.where(np.linalg.norm(x - 0.3) < 0.1, x[0], 0)),
        ("zeta", lambda t, x: x[0] * np.linalg.norm(x) if 0.2 < t < 0.4 else 0 * x[0]),
    ],
)
def test_a_function_that_mixes_the_points_is_named(name, term):
    model = ifm.Parabolic(ifm.grid(11, 11), scheme="euler", **{name: term})
    with pytest.warns(UserWarning, match=f"value of {name} at one point.*axis=0"):
        model.observe([0, 0.3, 0.5, 1], [0, 0, 0, 0])


def test_a_load_on_single_nodes_is_kept():
    model = ifm.Parabolic(ifm.grid(11), zeta=lambda t, x: 10 * np.isclose(x[0], 0.5))
    with pytest.warns(UserWarning, match="zeta is zero inside every cell"):
        assert model.observe([0, 1], [0, 0])[-1] == pytest.approx(1)


def test_a_jump_is_found_on_nodes_that_a_file_has_rounded():
    model = ifm.Parabolic(skfem.MeshLine(side(31).round(4)), u0=lambda x: (x[0] < 1 / 3) * x[0])
    assert model.observe([0, 1], [0, 0])[0] == pytest.approx(0.3333**2 / 2)


TABLE = {0: 0, 1: 2, 3: 1}


@pytest.mark.parametrize("zeta", [lambda t, x: TABLE[t], lambda t, x: TABLE.get(t, 0)])
def test_a_table_at_the_samples_stands_for_straight_lines(zeta):
    t, values = list(TABLE), list(TABLE.values())
    known = ifm.Parabolic(ifm.grid(3), c=2, zeta=zeta).observe(t, [0, 0, 0])
    assert known == pytest.approx(ifm.WellMixed(2).observe(t, values), rel=0.005)


def test_a_function_that_hides_its_failures_is_not_taken_for_steady():
    def schedule(t, x):
        try:
            return [0, 3][int(t)]
        except Exception:
            return 0

    total = ifm.Parabolic(ifm.grid(3), zeta=schedule).observe([0, 1, 2], [0, 0, 0])
    assert total == pytest.approx([0, 0, 3])


@pytest.mark.parametrize(
    "c",
    [lambda t, x: x[2], lambda t, x: math.log(0.5 - t), lambda t, x: math.log(abs(t - 0.5) - 0.3)],
)
def test_a_function_that_fails_is_named(c):
    with pytest.raises(ValueError, match=r"^c\(t, x\) failed"):
        ifm.Parabolic(ifm.grid(3, 3), c=c).observe([0, 1], [0, 0])
