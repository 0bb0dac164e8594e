"""Measure `Parabolic` on problems that are hard for a plain solver, against their right values.

Run `python benchmarks/solver.py`. Times are CPU seconds on one thread.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", TQDM_DISABLE="1")

import time
import warnings
from functools import partial

import numpy as np
import skfem
from scipy.special import erfc

import ifmlib as ifm


def side(n):
    return np.linspace(0, 1, n)


def final(t, f, mesh, **terms):
    return ifm.Parabolic(mesh, **terms).observe(t, f + 0 * t)[-1]


def drift(mesh):
    """The total under a fast drift, and its value along the characteristics."""
    b, x = np.array([1, -0.6, 0.3][: mesh.dim()]), (np.arange(2000) + 0.5) / 2000
    upstream = np.maximum(x - 2 * x[:, None], 0)  # a row for each age
    exact = 2 * np.exp(upstream**2 - x**2).mean()
    return final(2 * side(201), 1, mesh, a=1e-4, b=b, c=lambda t, x: 2 * x[0]), exact


def plume():
    """The total of a plume of unit mass, as it leaves. Upwinding spreads it, so it lags."""
    width, t = 0.1, 0.8 * side(41)

    def u0(x):
        return np.exp(-(((x[0] - 0.3) / width) ** 2)) / (width * np.sqrt(np.pi))

    return final(t, 0, ifm.grid(41), a=1e-6, b=1, u0=u0), erfc(1) / 2


def layer():
    model = ifm.Parabolic(
        skfem.MeshLine([0, 0.5, 0.51, 1]),
        a=lambda t, x: 1e-4 if 0.5 <= x[0] < 0.51 else 1,
        g=lambda t, x, normal: normal[0],
    )
    return np.ptp(model.solve([0, 1e6], [0, 0])[-1]), 100.99


def patch():
    def zeta(t, x):
        return 100 * ((x >= 0.4) & (x <= 0.5)).all(axis=0)

    return final(side(11), 0, ifm.grid(11, 11), zeta=zeta), 1


def stiff():
    mesh = skfem.MeshLine(1e-3 * side(10_001))
    return final(1e7 * side(101), 0, mesh, a=1e-4, u0=1) / 1e-3, 1


def far_apart():
    t, f = np.arange(6), np.array([0, 1, 0, 0, 1, 1])
    return final(t, f, ifm.grid(5), c=2), ifm.WellMixed(2).observe(t, f)[-1]


def pulse():
    return final(2 * side(21), 0, ifm.grid(5), zeta=lambda t, x: 20 * (1.01 < t < 1.06)), 1


CASES = {
    "a = 1e-4, b = 1, c = 2x: 41 nodes": partial(drift, ifm.grid(41)),
    "the same, oblique: 41² nodes, triangles": partial(
        drift, skfem.MeshTri.init_tensor(side(41), side(41))
    ),
    "the same: 11³ nodes, hexahedra": partial(drift, ifm.grid(11, 11, 11)),
    "what is left of a plume 8 cells wide, as it leaves": plume,
    "the drop across a thin insulating layer": layer,
    "the heat from a patch of one cell": patch,
    "the mass left, with steps of 1e15 Δx²/a": stiff,
    "c = 2, with samples 1 apart": far_apart,
    "the mass from a pulse between two samples": pulse,
}


def main():
    print("| case | computed | right | error | warned | seconds |\n" + "|---" * 6 + "|")
    for name, case in CASES.items():
        begin = time.process_time()
        with warnings.catch_warnings(record=True) as caught:
            computed, right = case()
        warned = "yes" if caught else "no"
        seconds, error = time.process_time() - begin, abs(computed / right - 1)
        print(f"| {name} | {computed:.5g} | {right:.5g} | {error:.0e} | {warned} | {seconds:.2f} |")


if __name__ == "__main__":
    main()
