"""The linear system of an implicit step, solved so that rounding loses no mass.

On the diagonal of M + dt A, the mass is added to the weights of the links. If they are 1e16 times
as large, it is rounded away, and nothing then fixes the level of the state. The cure is to merge
strongly linked nodes into groups. Their inner links cancel exactly, so the balance of the groups
still holds the mass, and it corrects the solution.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ifmlib.models.equation import Matrix
from ifmlib.validation import Array

Solver = Callable[[Array], Array]

STIFF = 1e6  # links that outweigh the mass by more would cost it over 1e-10 of itself a step
STRONG = 1e-3  # a link within this factor of the strongest joins its nodes in one group
ROUNDING = 4e-15  # of a sum; the diagonal is raised by as much, lest it turn singular
CONVERGED = 1e-6  # the relative size of a correction that leaves far less to correct
MAX_CARRIED = 1e10  # times that drift may flush the body in a step: its rounding is then CONVERGED
MAX_CORRECTIONS = 30  # two or three are usual


def factorise(coupling: list[list[int]], mass: Array, dt: float, stages: list[Matrix]) -> Solver:
    """Return a solver for the blocks coupling[i][j] M, plus dt stages[i] on the diagonal."""
    n, nodes = mass.size, np.arange(mass.size)
    local, linked = [], []
    for i, A in enumerate(stages):
        for j, share in enumerate(coupling[i]):
            local.append((nodes + i * n, nodes + j * n, share * mass + (i == j) * dt * A.loss))
        entries = A.links.product
        linked.append((entries.row + i * n, entries.col + i * n, dt * entries.data))
    if not any((dt * A.links.diagonal > STIFF * mass).any() for A in stages):
        return _lu(_from_entries(local + linked))
    left = sparse.block_diag([dt * A.links.left for A in stages], format="csr")
    right = sparse.block_diag([A.links.right for A in stages], format="csr")
    return _conserving(_from_entries(local), left, right)


def _conserving(local: Any, left: Any, right: Any) -> Solver:
    """Return a solver for local + left @ right, corrected by the balance of the groups.

    That balance is a smaller system of the same form, so this function solves it too.
    """
    links = left @ right
    if (links.diagonal() <= STIFF * np.abs(local.diagonal())).all():
        return _lu(local + links)
    roughly = _lu(local + links + sparse.diags_array(ROUNDING * links.diagonal()))
    strength = abs(sparse.triu(links, 1)) + abs(sparse.tril(links, -1))
    _, group = connected_components(strength >= STRONG * strength.max(), directed=False)
    members: Any = sparse.csr_array((np.ones(group.size), (np.arange(group.size), group)))
    by_group = _conserving(members.T @ local @ members, members.T @ left, right @ members)
    content, ones = np.abs(local.diagonal()), np.ones(group.size)
    # Drift does not cancel in the balance, so the rounding of what it carries in and out remains.
    carried = np.abs(ones @ left @ right + left @ (right @ ones)).sum() / content.sum()

    def solve(load: Array) -> Array:
        def residual(u: Array) -> Array:
            return np.asarray(load - local @ u - left @ (right @ u))

        u = by_group(members.T @ load)[group]
        for _ in range(MAX_CORRECTIONS if carried < MAX_CARRIED else 0):
            before, u = u, u + roughly(residual(u))
            u += by_group(members.T @ residual(u))[group]
            allowed = CONVERGED * (content @ np.abs(u)) + ROUNDING * np.abs(load).sum(axis=0)
            if not (content @ np.abs(u - before) > allowed).any():
                return u
        raise ValueError(
            "the problem is too stiff to conserve mass: b or a carries the state across the "
            "mesh too many times in one step; give a shorter max_step"
        )

    return solve


def _from_entries(blocks: list[tuple[Any, Any, Array]]) -> Any:
    # A system is built at every step, and joining lists is far cheaper than sparse algebra.
    rows, columns, values = map(np.concatenate, zip(*blocks, strict=True))
    return sparse.csc_array((values, (rows, columns)))


def _lu(matrix: Any) -> Solver:
    # The pattern is symmetric and the diagonal is strong, so this ordering fills in least.
    return splu(
        matrix.tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.01,
        panel_size=4,
        options={"SymmetricMode": True},
    ).solve
