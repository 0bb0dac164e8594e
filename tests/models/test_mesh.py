"""Meshes as they come from files and maps."""

import numpy as np
import pytest
import skfem

import ifmlib as ifm
from tests.models.meshes import KINDS, side

TRIANGLES, QUADS = skfem.MeshTri().refined(2), ifm.grid(3, 3)
GRADED = np.append(0, np.geomspace(1e-7, 1, 8))


def moved(mesh, old, new):
    nodes = mesh.p.copy()
    nodes[:, np.isclose(mesh.p.T, old).all(axis=1)] = np.transpose([new])
    return type(mesh)(nodes, mesh.t)


def beside(first, second):
    """Join two meshes without joining their nodes."""
    cells = np.hstack([first.t, second.t + first.p.shape[1]])
    return type(first)(np.hstack([first.p, second.p]), cells)


def with_height(height):
    return skfem.MeshTri(np.vstack([TRIANGLES.p, height + 0 * TRIANGLES.p[0]]), TRIANGLES.t)


UNUSED = skfem.MeshTri(np.hstack([[[7], [7]], TRIANGLES.p]), TRIANGLES.t + 1)
REPEATED = beside(TRIANGLES, TRIANGLES.translated([1, 0]))
NEARLY = beside(TRIANGLES, TRIANGLES.translated([1, 1e-15]))
SECOND_ORDER = skfem.MeshTri2.from_mesh(TRIANGLES)


@pytest.mark.parametrize(
    "mesh, volume, surface",
    [
        *((make(3), 1, 2 * make(3).dim()) for make in KINDS.values()),
        (skfem.MeshLine(side(4)[::-1]), 1, 2),
        (ifm.grid(3).refined(2), 1, 2),
        (skfem.MeshQuad.init_tensor(1e3 + 10 * side(11), 1e4 + 10 * side(11)), 100, 40),
        (skfem.MeshHex.init_tensor(5e5 + side(4), 5e6 + side(4), side(3)), 1, 6),
        (skfem.MeshQuad.init_tensor(GRADED, 1 - GRADED), 1, 4),
        (skfem.MeshHex.init_tensor(1 - GRADED, GRADED, side(2)), 1, 6),
        (skfem.MeshTri.init_lshaped(), 3, 8),
        (beside(TRIANGLES, TRIANGLES.translated([1.01, 0])), 2, 8),
        (with_height(0), 1, 4),
        (with_height(310), 1, 4),
        (skfem.MeshLine1(np.array([[0, 0.5, 1], [0, 0, 0], [0, 0, 0]]), ifm.grid(3).t), 1, 2),
        # The cures that the refusals below name.
        (UNUSED.remove_unused_nodes(), 1, 4),
        (REPEATED.remove_duplicate_nodes(), 2, 6),
        (skfem.MeshTri(NEARLY.p.round(9), NEARLY.t).remove_duplicate_nodes(), 2, 6),
        (skfem.MeshTri1.from_mesh(SECOND_ORDER).remove_unused_nodes(), 1, 4),
    ],
)
def test_volume_and_surface(mesh, volume, surface):
    model = ifm.Parabolic(mesh, g=1)
    assert np.diff(model.observe([0, 1, 2], [0, 0, 2])) == pytest.approx(
        [surface, surface + volume]
    )
    # The normals point outwards, so x·ν integrates to d times the volume.
    model.g = lambda t, x, normal: np.sum((x - model.nodes[:, :1]) * normal, axis=0)
    assert model.observe([0, 1], [0, 0])[1] == pytest.approx(mesh.dim() * volume)


@pytest.mark.parametrize(
    "mesh, message",
    [
        (41, "must come from grid"),
        (skfem.MeshLine([0, 1, 0.25, 0.5, 0.75]), r"overlap near \(.*\).*need sorting"),
        (skfem.MeshLine([0, 0.5, 0.5, 1]), r"flat.* near \(0.5\)"),
        (moved(TRIANGLES, [0.5, 0.5], [0.9, 0.55]), "overlap near.*inverted"),
        (skfem.MeshTet(skfem.MeshTet().p, skfem.MeshTet().t[:, [0, 1, 2, 3, 4, 4]]), "repeated"),
        (moved(QUADS, [0.5, 0.5], [0.9, 0.9]), "concave"),
        (moved(QUADS, [0.5, 0.5], [1, 0.5]), "flat"),
        (skfem.MeshQuad(QUADS.p, QUADS.t[[0, 1, 3, 2]]), "twisted.*order"),
        (moved(ifm.grid(3, 3, 3), [0.5] * 3, [1.2, 0.5, 0.5]), "twisted"),
        (REPEATED, r"without sharing a face.*remove_duplicate_nodes\(\)"),
        (NEARLY.remove_duplicate_nodes(), "having rounded mesh.p"),
        (beside(QUADS, ifm.grid(3, 4).translated([1 + 1e-9, 0])), "hanging nodes"),
        (beside(TRIANGLES, TRIANGLES.translated([0.33, 0.41])), "overlap without sharing"),
        (beside(ifm.grid(3), ifm.grid(3).translated([1])), "remove_duplicate_nodes"),
        (UNUSED, r"remove_unused_nodes\(\)"),
        (skfem.MeshTri(TRIANGLES.p, TRIANGLES.t + 1), "number its nodes from 0"),
        (skfem.MeshQuad(TRIANGLES.p, TRIANGLES.t), "column of 4 corners.*change the class"),
        (skfem.MeshTri(TRIANGLES.p.T, TRIANGLES.t), "column for each node.*transpose"),
        (with_height(TRIANGLES.p[0]), "just its first 2 coordinates must vary"),
        (SECOND_ORDER, r"first-order cells.*skfem.MeshTri1.from_mesh"),
        (skfem.MeshLine1DG.periodic(ifm.grid(5), [0], [4]), "periodic"),
        (skfem.MeshTri1DG.init_tensor(side(4), side(4), periodic=[0]), "periodic"),
        (moved(QUADS, [0, 0], [np.nan, 0]), "must be finite"),
    ],
)
def test_a_faulty_mesh_is_refused_with_the_cause(mesh, message):
    with pytest.raises(ValueError, match=f"^mesh.*{message}"):
        ifm.Parabolic(mesh)
