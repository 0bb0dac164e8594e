"""Units and origins change no answer of any model, once its parameters are converted."""

import numpy as np
import pytest

import ifmlib as ifm
from tests.models.meshes import KINDS


def draw(seed):
    """Return uneven or even times, a source, and the new sizes of the units and of time zero."""
    rng = np.random.default_rng(seed)
    t = np.sort(rng.random(5)) if seed % 3 else np.linspace(0, 1, 5)
    length, time, amount = 10 ** rng.uniform(-12, 12, 3)
    return rng, t, rng.standard_normal(5), length, time, amount, time * 10 ** rng.uniform(0, 5)


def assert_same(new, old):
    # Origins up to 1e5 times the size of the problem cost the inputs five of their digits.
    assert new == pytest.approx(old, abs=1e-7 * np.abs(old).max())


@pytest.mark.filterwarnings("ignore:the samples are too far apart", "ignore:the mesh is too coarse")
@pytest.mark.parametrize("seed", range(24))
def test_parabolic(seed):
    rng, t, f, length, time, amount, epoch = draw(seed)
    mesh = list(KINDS.values())[seed % len(KINDS)](3)
    d, scheme = mesh.dim(), ("lobatto", "euler")[seed % 5 == 0]
    origin = length * rng.choice([-1, 1], (d, 1)) * 10 ** rng.uniform(0, 5, (d, 1))
    a, b, pace = 10 ** rng.uniform(-4, 1), rng.standard_normal(d), rng.random()
    if seed % 4 == 3:
        a *= 1e9  # stiff

    def model(length, time, amount, origin, epoch):
        density = amount / length**d

        def old(x):
            return (x - origin) / length

        def wave(s, x):
            return 1 + np.sin(pace * (s - epoch) / time + old(x).sum(axis=0))

        return ifm.Parabolic(
            type(mesh)(origin + length * mesh.p, mesh.t),
            a=lambda s, x: a * np.where(old(x)[0] < 0.5, 1, 0.1) * length**2 / time,
            b=b * length / time,
            c=(lambda s, x: wave(s, x) / time) if seed % 2 else 2 / time,
            zeta=lambda s, x: wave(s, x) * density / time,
            g=lambda s, x, normal: min(a, 1) * wave(s, x) * normal[0] * density * length / time,
            u0=lambda x: density * (old(x)[0] <= 0.5),
            scheme=scheme,
            max_step=0.125 * time if seed % 6 == 0 else None,
        )

    old, new = model(1, 1, 1, 0, 0), model(length, time, amount, origin, epoch)
    s, density = epoch + time * t, amount / length**d
    assert_same(new.solve(s, f * density / time) / density, old.solve(t, f))
    assert_same(new.observe(s, f * density / time) / amount, old.observe(t, f))
    assert_same(new.adjoint(s, f) / time, old.adjoint(t, f))
    F, G = old.operator(t), new.operator(s)
    assert_same(G.toarray() / time / length**d, F.toarray())
    assert_same(G.kernel() / length**d, F.kernel())


@pytest.mark.parametrize("kind", [lambda box: box, lambda box: ifm.Simulator(box.observe)])
@pytest.mark.parametrize("seed", range(12))
def test_box_and_simulator(seed, kind):
    rng, t, f, length, time, amount, epoch = draw(seed)
    decay = 10 ** rng.uniform(-3, 3) if seed % 4 else -1
    old = kind(ifm.WellMixed(decay, 2, 3))
    new = kind(ifm.WellMixed(decay / time, 2 * length, 3 * amount))
    s = epoch + time * t
    assert_same(new.observe(s, f * amount / length / time) / amount, old.observe(t, f))
    F, G = old.operator(t), new.operator(s)
    assert_same(G @ (f * amount / length / time) / amount, F @ f)
    assert_same(G.T @ f / length / time, F.T @ f)
    assert_same(G.kernel() / length, F.kernel())
