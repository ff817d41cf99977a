"""Reference values from bilinear finite elements, which share no code with the library."""
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from .runs import Array


def _solve(nx: int, ny: int, nu: float, fixed: Array, values: Array, forces: Array) -> float:
    """Twice the energy of a plane-stress grid of square cells with E = 1. Arrays are [x, y, component]."""
    elasticity = np.array([[1, nu, 0], [nu, 1, 0], [0, 0, (1 - nu) / 2]]) / (1 - nu * nu)
    element = np.zeros((8, 8))
    for s in 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3):
        for t in 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3):
            strain = np.zeros((3, 8))
            strain[0, 0::2] = strain[2, 1::2] = [t - 1, 1 - t, t, -t]
            strain[1, 1::2] = strain[2, 0::2] = [s - 1, -s, s, 1 - s]
            element += strain.T @ elasticity @ strain / 4
    index = np.arange(2 * (nx + 1) * (ny + 1)).reshape(nx + 1, ny + 1, 2)
    dofs = np.concatenate([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=2).reshape(-1, 8)
    matrix = sparse.csr_matrix((np.tile(element.ravel(), len(dofs)),
                                (np.repeat(dofs, 8), np.tile(dofs, 8).ravel())))
    u, free = values.ravel().copy(), ~fixed.ravel()
    u[free] = spsolve(matrix[free][:, free].tocsc(), (forces.ravel() - matrix @ u)[free], "MMD_AT_PLUS_A")
    return float(u @ matrix @ u)


@lru_cache
def cantilever_compliance(nu: float = 1 / 3) -> float:
    """E times the compliance of a unit square, clamped on one edge and sheared on the opposite one."""
    def on_grid(n: int) -> float:
        fixed, forces = np.zeros((n + 1, n + 1, 2), bool), np.zeros((n + 1, n + 1, 2))
        fixed[0] = True
        forces[n, :, 1] = np.r_[0.5, np.ones(n - 1), 0.5] / n
        return _solve(n, n, nu, fixed, 0 * forces, forces)

    a, b, c = (on_grid(n) for n in (32, 64, 128))
    return c - (c - b) ** 2 / (c - 2 * b + a)  # Aitken's extrapolation


@lru_cache
def notched_square(nu: float, plane_strain: bool = False) -> tuple[float, float]:
    """Force over U, and Griffith's U, for the square of prm/straight_crack.prm."""
    modulus, toughness, side = 210e9, 2700.0, 0.26
    if plane_strain:
        modulus, nu = modulus / (1 - nu * nu), nu / (1 - nu)

    def stiffness(level: int, tip: int) -> float:
        """Of the upper half, less its clamped layer. Cells are 1/level of the example's."""
        nx, ny = 104 * level, 49 * level
        fixed, values = np.zeros((nx + 1, ny + 1, 2), bool), np.zeros((nx + 1, ny + 1, 2))
        fixed[:, ny] = fixed[tip * level:, 0, 1] = True
        values[:, ny, 1] = 1
        return modulus * _solve(nx, ny, nu, fixed, values, 0 * values)

    # The error at a crack tip is of first order. Both halves together store stiffness U^2.
    shorter, longer = (2 * stiffness(2, tip) - stiffness(1, tip) for tip in (25, 27))
    return (shorter + longer) / 2, float(np.sqrt(toughness * 2 * side / 104 / (shorter - longer)))
