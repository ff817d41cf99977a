"""Reference values from bilinear finite elements, which share no code with the library."""
from functools import lru_cache
from typing import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve

from .runs import Array


def _stiffness(nx: int, ny: int, nu: float) -> sparse.csr_matrix:
    """Of a plane-stress grid of square cells with E = 1. The unknowns are in the order [x, y, component]."""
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
    return sparse.csr_matrix((np.tile(element.ravel(), len(dofs)), (np.repeat(dofs, 8), np.tile(dofs, 8).ravel())))


def _solve(nx: int, ny: int, nu: float, fixed: Array, values: Array, forces: Array) -> float:
    """Twice the energy of that grid."""
    matrix = _stiffness(nx, ny, nu)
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


def cohesive_beam(curve: Callable[[Array], Array]) -> tuple[Array, Array]:
    """The mouth's opening in mm and the force in N of prm/materials/gregoire.prm, with a sharp cohesive crack.

    This is Petersson's method. Half of the beam has cells of 0.5 mm, and the tip of the crack, where the stress is the
    strength, moves up its ligament node by node. The curve has the units of a SofteningCurve.
    """
    nx, ny, size, thickness, modulus, strength, energy = 175, 100, 0.5, 50, 37e3, 3.9, 0.1432
    index = np.arange(2 * (nx + 1) * (ny + 1)).reshape(nx + 1, ny + 1, 2)
    matrix = modulus * thickness * _stiffness(nx, ny, 0.2)
    ligament = index[0, ny // 2:, 0]
    free = np.setdiff1d(index, [*ligament, index[125, 0, 1]])
    # One column for each node of the ligament that moves by 1, and the last for a unit force on the whole beam.
    load = np.zeros(index.size)
    load[index[:6, ny, 1]] = -np.r_[0.5, 1, 1, 1, 1, 0.5] / 10
    u = np.zeros((index.size, len(ligament) + 1))
    u[ligament, np.arange(len(ligament))] = 1
    u[free] = splu(matrix[free][:, free].tocsc()).solve(np.c_[-matrix[free][:, ligament].toarray(), load[free]])
    stress = -(matrix[ligament] @ u) / (thickness * size * np.r_[0.5, np.ones(len(ligament) - 2), 0.5])[:, None]
    unknowns, found = np.zeros(len(ligament) + 1), []
    for tip in range(1, len(ligament) - 2):
        moving = [*range(tip), -1]
        for _ in range(50):
            w = 2 * unknowns[:tip + 1] * strength / energy
            slopes = (curve(w + 1e-6) - curve(w)) / 1e-6 * 2 * strength ** 2 / energy
            jacobian = stress[:tip + 1, moving] - np.diag(np.r_[slopes[:tip], 0])
            unknowns[moving] -= np.linalg.solve(jacobian, stress[:tip + 1] @ unknowns - strength * curve(w))
        found.append((2 * u[index[0, 0, 0]] @ unknowns, unknowns[-1]))
    return np.array(found)[:, 0], np.array(found)[:, 1]
