"""Meshes of the unit interval, square and cube, of every kind of cell."""

import numpy as np
import skfem
from scipy.spatial import Delaunay

import ifmlib as ifm


def side(n):
    return np.linspace(0, 1, n)


def shaken(mesh, amount):
    """Move the nodes at random, but none off the boundary or the plane x = 1/2."""
    free = (mesh.p > 0) & (mesh.p < 1)
    free[0] &= ~np.isclose(mesh.p[0], 0.5)
    moves = np.random.default_rng(0).uniform(-amount, amount, mesh.p.shape)
    return type(mesh)(mesh.p + free * moves, mesh.t)


def unstructured(n):
    nodes = shaken(ifm.grid(n, n), 0.3 / n).p
    return skfem.MeshTri(nodes, Delaunay(nodes.T).simplices.T.copy())


# Each takes an odd number of nodes a side, and then has faces on x = 1/2.
KINDS = {
    "line": ifm.grid,
    "quads": lambda n: ifm.grid(n, n),
    "shaken quads": lambda n: shaken(ifm.grid(n, n), 0.2 / n),
    "triangles": lambda n: skfem.MeshTri.init_tensor(side(n), side(n)),
    "unstructured": unstructured,
    "hexahedra": lambda n: ifm.grid(n, n, n),
    "tetrahedra": lambda n: shaken(skfem.MeshTet.init_tensor(*[side(n)] * 3), 0.1 / n),
    "wedges": lambda n: skfem.MeshTri.init_tensor(side(n), side(n)) * skfem.MeshLine(side(n)),
}
SOLID = {"hexahedra", "tetrahedra", "wedges"}
