"""Drift that dominates diffusion.

Galerkin's method shares a cell's ∫ b·∇u among all its corners. An upstream corner is then pushed
away from its downstream neighbours, and unless diffusion pulls it back, the state wiggles. So
where diffusion is not resolved, the same integral goes to the downstream corners alone. This is
Roe's N scheme; see Deconinck and Ricchiuto, Residual Distribution Schemes: Foundations and
Analysis (2017). On a line it is the upwind difference.
"""

import numpy as np
import skfem
from skfem.helpers import dot, grad, mul

from ifmlib.models.space import Space
from ifmlib.validation import Array

# With k_i = b·∇φ_i, corner i is downstream if k_i > 0, and takes the share k_i / Σ max(k_j, 0).
DOWNSTREAM = skfem.BilinearForm(
    lambda u, v, w: np.minimum(dot(w.b, grad(u)), 0) * np.maximum(dot(w.b, grad(v)), 0) * w.share
)
FROM_UPSTREAM = skfem.BilinearForm(lambda u, v, w: np.minimum(dot(w.b, grad(u)), 0) * v)

EXACT = 1e-9  # a direction that is missed by less than this angle is missed by rounding only
GRAZING = 0.02  # a flow that meets a wall at a smaller angle, as with rounded nodes, runs along it
MAX_TURNS = 100  # one suffices on a flat face, and a few at a corner


def drift(space: Space, a: Array, b: Array) -> tuple[Array, Array, Array]:
    """Return the weights of the drift, the part of them that smears, and a factor of the flux g."""
    slopes = [grad(hat) for (hat,) in space.basis.basis]
    # The Péclet number |b| h / 2a, where the slope of each hat function stands for 1/h.
    peclet = np.max([_ratio(abs(dot(b, s)), 2 * dot(s, mul(a, s))) for s in slopes], axis=0)
    strong = b * np.clip(peclet - 1, 0, 1)  # none of the drift up to 1, and all of it from 2
    if not strong.any():
        return space.drift(b), np.zeros(1), np.ones(1)

    outflow = np.maximum([dot(strong, s) for s in slopes], 0).sum(axis=0)
    inside = space.assemble(DOWNSTREAM, b=strong, share=_ratio(1.0, outflow))
    entering, along, flux_gain = _inflow(space, space.at_nodes(a), space.at_nodes(strong))
    upwinded = inside + entering[space.links] * (_from_upstream(space, along) - inside)
    smearing = (1 - entering[space.links]) * (inside - space.drift(strong))
    return space.drift(b - strong) + upwinded, smearing, flux_gain


def _inflow(space: Space, a: Array, b: Array) -> tuple[Array, Array, Array]:
    """Where the flow enters, nothing lies upstream, but the boundary condition gives the slope.

    On a line, −a u_x = g at the inlet. So b u_x = −(b/a) g there, and the load g is multiplied by
    1 + b h / 2a. In general b = along − Σ β aν, summed over the faces at a node, where `along`
    enters by none of them. Then b·∇u = along·∇u − Σ βg.

    Return how far each node counts as inflow, `along`, and the factor of the load g.
    """
    faces = space.boundary
    normal, area = faces.normals.mean(axis=2)[:, None], faces.weights.sum(axis=2)
    # A flow along a curved wall crosses its flat faces, but at less than the angle between them.
    flow = b[:, faces.nodes].mean(axis=1, keepdims=True)
    angle = _ratio(-dot(flow, normal), np.linalg.norm(flow, axis=0)) - space.bends
    inlet = np.clip(angle / GRAZING - 1, 0, 1) * area
    along, gain = b.copy(), np.zeros_like(area)
    for _ in range(MAX_TURNS):  # Each turn removes the part of `along` that still enters.
        speed = np.maximum(-dot(along[:, faces.nodes], normal), 0) * (inlet > 0)
        if speed.max() <= EXACT * np.abs(b).max():
            break
        nu = np.array([space.over_faces(speed * area * part) for part in normal])
        beta = _ratio(-dot(along, nu), dot(nu, mul(a, nu)))
        along += beta * mul(a, nu)
        gain += speed * (beta * space.mass)[faces.nodes]
    entering = _ratio(space.over_faces(inlet**2 / area), space.over_faces(inlet))
    return entering, along, 1 + (entering[faces.nodes] * gain)[..., None]


def _from_upstream(space: Space, b: Array) -> Array:
    """Return the weights of b·∇u, with each node's gradient taken in the cell upstream of it."""
    b = b[:, space.corners]
    # A cell that holds the upstream direction has no other downstream corner, so its miss is zero.
    # The node's cells are averaged with weights 1 / miss², which lets that one prevail.
    miss = EXACT * np.linalg.norm(b, axis=0)
    for k, (hat,) in enumerate(space.basis.basis):
        distance = np.linalg.norm(space.offsets - space.offsets[..., [k]], axis=0)
        miss += distance * np.maximum(dot(b, grad(hat)), 0)
    merit = _ratio(dot(b, b), miss**2)
    return space.assemble(FROM_UPSTREAM, b=b * _ratio(merit, space.at_nodes(merit)[space.corners]))


def _ratio(top: Array | float, bottom: Array) -> Array:
    """Divide, with zero where nothing flows."""
    return np.divide(top, bottom, out=np.zeros_like(bottom), where=bottom > 0)
