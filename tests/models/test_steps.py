"""Samples far apart, and stiffness: against closed forms and SciPy's integrator."""

import tracemalloc
import warnings

import numpy as np
import pytest
import skfem
from scipy.integrate import solve_ivp

import ifmlib as ifm
from tests.models.meshes import side

ROD = ifm.grid(3)


def test_samples_far_apart():
    total = ifm.Parabolic(ifm.grid(5), c=2).observe(np.arange(6), [0, 1, 0, 0, 1, 1])
    assert total == pytest.approx([0, 0.284, 0.187, 0.025, 0.287, 0.471], abs=5e-4)


@pytest.mark.parametrize("t", [np.arange(8.0), np.array([0, 0.01, 0.02, 6.9, 6.91, 7])])
@pytest.mark.parametrize("c", [-2, -0.3, 0.05, 0.17, 0.5, 5, 50, 1e4, 1e9])
def test_any_rate_follows_the_box(c, t):
    f, box = 2 + np.cos(3 * t), ifm.WellMixed(c, initial=1)
    model = ifm.Parabolic(ROD, c=c, u0=1)
    F, exact = model.operator(t), box.operator(t)
    assert F @ f == pytest.approx(exact @ f, rel=0.01)
    assert F.kernel() == pytest.approx(exact.kernel(), rel=0.01, abs=0.005)
    assert model.observe(t, f) == pytest.approx(box.observe(t, f), rel=0.01, abs=0.005)
    assert model.adjust(t, model.observe(t, f)) == pytest.approx(F @ f, rel=1e-6)
    assert model.adjoint(t, 1 + 0 * t)[0] == pytest.approx((exact @ (1 + 0 * t))[-1], rel=0.01)


@pytest.mark.parametrize("name", ["c", "zeta", "g"])
@pytest.mark.parametrize(
    "shape",
    [
        lambda t: max(np.sin(2 * np.pi * t), 0),  # daylight, read at each dawn
        lambda t: np.exp(-30 * t),
        lambda t: 1.0 * (t > 1.3),
        lambda t: np.floor(t) % 2,
    ],
)
def test_a_term_that_varies_between_samples(name, shape):
    def rate(time, mu):
        return -shape(time) * mu if name == "c" else shape(time) * (2 if name == "g" else 1)

    t = np.arange(3.0)
    exact = solve_ivp(rate, (0, 2), [1], t_eval=t, max_step=0.05, rtol=1e-8).y[0]
    mu = ifm.Parabolic(ROD, u0=1, **{name: lambda t, *_: shape(t)}).observe(t, 0 * t)
    assert mu == pytest.approx(exact, rel=0.004)


@pytest.mark.parametrize(
    "start, stop, options",
    [
        (1.01, 1.06, {}),
        (0.98, 1.03, {}),
        (1.0, 1.05, {}),
        (1.06, 1.07, {"max_step": 0.005}),
        (1.01, 1.06, {"max_step": 4e-4, "scheme": "euler"}),
    ],
)
def test_a_pulse_adds_its_mass(start, stop, options):
    t = np.linspace(0.8, 1.2, 5)
    model = ifm.Parabolic(ROD, zeta=lambda t, x: (start < t < stop) / (stop - start), **options)
    assert model.observe(t, 0 * t)[-1] == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("days", [2, 3, 8])
@pytest.mark.parametrize("noon", [0.25, 0.5, 0.75])
def test_a_cycle_is_found_however_the_samples_keep_time_with_it(noon, days):
    def daylight(t, x):
        return max(np.cos(2 * np.pi * (t - noon)), 0)

    t = days * np.arange(3.0)
    assert ifm.Parabolic(ROD, zeta=daylight).observe(t, 0 * t) == pytest.approx(t / np.pi, rel=0.01)


@pytest.mark.parametrize("level", [0, 293])
def test_a_background_level_does_not_loosen_the_steps(level):
    t = np.arange(3.0)
    heated = ifm.Parabolic(ROD, u0=level, zeta=lambda t, x: 0.05 * np.sin(np.pi * t) ** 2)
    assert heated.observe(t, 0 * t) - level == pytest.approx(0.025 * t, abs=2e-4)
    u = ifm.Parabolic(ifm.grid(101), u0=lambda x: level + np.cos(np.pi * x[0])).solve(t / 10, 0 * t)
    assert u[:, 0] - level == pytest.approx(np.exp(-(np.pi**2) * t / 10), abs=0.003)


def test_a_rough_start_is_followed_between_far_samples():
    t, k = np.array([0, 0.05, 0.3]), np.pi * np.arange(1, 30)[:, None]
    model = ifm.Parabolic(ifm.grid(201), u0=lambda x: x[0] < 0.5)
    modes = 2 * np.sin(k / 2) / k * np.cos(k * model.nodes)
    exact = 0.5 + np.exp(-(k.T**2) * t[1:, None]) @ modes
    assert model.solve(t, 0 * t)[1:] == pytest.approx(exact, abs=0.003)


@pytest.mark.parametrize("scheme, order", [("euler", 1), ("lobatto", 2)])
def test_max_step_refines_at_the_order_of_the_scheme(scheme, order):
    t = np.array([0, 0.5, 2])
    exact = ifm.WellMixed(1).observe(t, t)
    models = (ifm.Parabolic(ROD, c=1, scheme=scheme, max_step=step) for step in (0.02, 0.01))
    coarse, fine = (np.abs(model.operator(t) @ t - exact).max() for model in models)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.05)


def test_fixed_steps_read_the_terms_at_the_samples_only():
    rates = {0: 2, 1: 2, 2: 2}
    model = ifm.Parabolic(ROD, c=lambda t, x: rates[t], u0=1, adaptive=False)
    assert model.observe([0, 1, 2], [0, 0, 0]) == pytest.approx([1, 1 / 5, 1 / 25])


def test_backward_euler_says_when_it_needs_more_steps():
    t, f = np.arange(6), [0, 1, 0, 0, 1, 1]
    with pytest.warns(UserWarning, match="too far apart.*max_step"):
        ifm.Parabolic(ROD, c=2, scheme="euler").operator(t)
    with warnings.catch_warnings(action="error"):
        total = ifm.Parabolic(ROD, c=2, scheme="euler", max_step=0.005).observe(t, f)
        ifm.Parabolic(ROD, c=0.2, scheme="euler").operator(t)
    assert total == pytest.approx(ifm.WellMixed(2).observe(t, f), abs=0.002)


def test_a_spike_is_resolved_or_reported():
    def contact(t, x, normal):  # the flux into a body that touches a hot one
        return 1 / np.sqrt(t + 1e-12)

    with pytest.warns(UserWarning, match="spike.*add times"):
        ifm.Parabolic(ROD, g=contact).observe([0, 1e-3], [0, 0])
    t = np.append(0, np.geomspace(1e-11, 1e-3, 9))
    with warnings.catch_warnings(action="error"):
        total = ifm.Parabolic(ROD, g=contact).observe(t, 0 * t)[-1]
    assert total == pytest.approx(4 * np.sqrt(1e-3), rel=0.01)


def test_memory_does_not_grow_with_the_steps():
    def peak(max_step):
        model = ifm.Parabolic(ifm.grid(2001), c=lambda t, x: t, scheme="euler", max_step=max_step)
        tracemalloc.start()
        model.operator([0, 1])
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    one_state = 8 * 2001
    assert peak(1 / 200) - peak(1 / 50) < 150 * one_state / 4


def test_too_many_steps_are_asked_for_and_not_taken():
    with pytest.raises(ValueError, match=r"from t = 0 to 1 needs over 16,384 steps.*max_step"):
        ifm.Parabolic(ROD, c=-1e6).observe([0, 1], [0, 0])
    with pytest.raises(ValueError, match="max_step is too short"):
        ifm.Parabolic(ROD, max_step=1e-9).observe([0, 1], [0, 0])


STIFF = {
    "line": skfem.MeshLine(1e-3 * side(1001)),
    "graded": skfem.MeshLine(1e-3 * np.append(0, np.geomspace(1e-6, 1, 100))),
    "triangles": skfem.MeshTri().refined(3).scaled([1e-3, 1e-6]),
    "hexahedra": ifm.grid(4, 4, 4).scaled([1e-3, 1e-5, 1e-7]),
}


@pytest.mark.parametrize("scheme", ["lobatto", "euler"])
@pytest.mark.parametrize("b, c", [(0, 0), (0, 1e-7), (0.1, 1e-7)])
@pytest.mark.parametrize("name", STIFF)
def test_a_stiff_body_is_a_box(name, b, c, scheme):
    mesh, t = STIFF[name], np.linspace(0, 1e7, 7)
    model = ifm.Parabolic(mesh, a=1e-4, b=b * np.eye(mesh.dim())[0], c=c, u0=1, scheme=scheme)
    stirred = ifm.Parabolic(ROD, c=c, a=1e-9, u0=1, scheme=scheme)  # the same steps, not stiff
    left, filled = stirred.observe(t, 0 * t), (stirred.operator(t) @ np.ones(7))[-1]
    assert left == pytest.approx(np.exp(-c * t), rel=0.1 if scheme == "euler" else 1e-3)
    F = model.operator(t)
    assert model.observe(t, 0 * t) / model.volume == pytest.approx(left, rel=1e-6)
    assert F.kernel()[:, 0] / model.volume == pytest.approx(left, rel=1e-6)
    assert (F @ np.ones(7))[-1] / model.volume == pytest.approx(filled, rel=1e-6)
    influence = model.adjoint(t, np.ones(7))[0] @ model.mass
    assert influence / model.volume == pytest.approx(filled, rel=0.005 if b else 1e-6)


@pytest.mark.parametrize("b", [1e12, 1e20])
def test_a_drift_too_fast_for_the_balance_is_refused(b):
    model = ifm.Parabolic(ifm.grid(11), b=b, u0=lambda x: x[0])
    for attempt in (model.observe, model.adjoint):
        with pytest.raises(ValueError, match="too stiff to conserve mass"):
            attempt([0, 1], [0, 0])


def test_a_stiff_rod_keeps_its_mass_and_what_flows_in():
    mesh, t = skfem.MeshLine(1e-3 * side(10_001)), np.linspace(0, 1e7, 4)
    model = ifm.Parabolic(mesh, a=1e-4, g=lambda t, x, n: 1e-10 * (n[0] > 0), u0=1)
    assert model.observe(t, 0 * t) == pytest.approx(1e-3 + 1e-10 * t, rel=1e-12)


def test_two_stiff_blocks_trade_through_a_seal():
    def a(t, x):
        return np.where(np.abs(x[0] - 5e-4) < 1e-5, 5e-16, 1e-4)

    t = np.linspace(0, 1e7, 11)
    model = ifm.Parabolic(STIFF["line"], a=a, u0=lambda x: x[0] < 5e-4)
    u = model.solve(t, 0 * t)
    assert u @ model.mass == pytest.approx(5e-4, rel=1e-12)
    # The profile in the seal soon becomes straight, so each block has a share of its capacity.
    capacity, content = 4.9e-4 + 1e-5 / 3, 4.9e-4 + 1e-5 / 2
    exact = content / capacity * np.exp(-2 * t * 5e-16 / 2e-5 / capacity)
    assert (u[:, 0] - u[:, -1])[1:] == pytest.approx(exact[1:], rel=0.003)
