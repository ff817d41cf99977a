"""The paths of sharp cracks by classical theory, with methods that share no code with the library."""
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay

from .runs import Array

SPACING, GROWTH, NU = 5.0, 0.15, 0.18  # lengths are in mm


def _kink(mixity: float) -> float:
    """The angle by which a crack with this K_II / K_I turns to the largest hoop stress."""
    return float(-2 * np.arctan(2 * mixity / (1 + np.sqrt(1 + 8 * mixity ** 2))))


def _mesh(path: Array) -> tuple[Array, Array, Array]:
    """Points, triangles, and for each point behind the tip its two lips, from the tip backward."""
    tip, radii = path[-1], [0.05]
    while radii[-1] < 300:
        radii.append(radii[-1] + min(GROWTH * radii[-1], SPACING))
    rings = [tip + r * np.stack([np.cos(a), np.sin(a)], axis=1) for r in radii if GROWTH * r < SPACING
             for a in [np.arange(42) * np.pi / 21]]
    line = np.arange(0, 501, SPACING)
    grid = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
    on_rim = np.any((grid == 0) | (grid == 500), axis=1) | ((grid[:, 0] >= 250) & (grid[:, 1] <= 250))
    free = np.vstack([*rings, grid[~on_rim & (np.linalg.norm(grid - tip, axis=1) > SPACING / GROWTH + 2)]])
    free = free[(free[:, 0] < 249) | (free[:, 1] > 251)]

    arc = np.r_[0, np.cumsum(np.linalg.norm(np.diff(path[::-1], axis=0), axis=1))]
    along = np.r_[[r for r in radii if r < arc[-1] - 1], arc[-1]]
    crack = np.stack([np.interp(along, arc, path[::-1, d]) for d in (0, 1)], axis=1)
    gaps = np.linalg.norm(free[:, None] - np.vstack([crack, (crack[1:] + crack[:-1]) / 2]), axis=2).min(axis=1)
    free = free[gaps > 0.6 * np.minimum(GROWTH * np.linalg.norm(free - tip, axis=1), SPACING)]
    rim = grid[on_rim & ((grid[:, 0] <= 250) | (grid[:, 1] >= 250)) & np.any(grid != 250, axis=1)]
    points = np.vstack([crack, [tip], free, rim])
    triangles = Delaunay(points).simplices
    x, y = points[triangles].mean(axis=1).T
    above = (y > np.interp(x, path[::-1, 0], path[::-1, 1]))[:, None] & (triangles < len(crack))
    triangles = np.where(above, triangles + len(points), triangles)[(x < 250) | (y > 250)]
    return np.vstack([points, crack]), triangles, np.stack([np.arange(len(crack)), len(points) + np.arange(len(crack))], axis=1)


def _displacement(points: Array, triangles: Array) -> Array:
    """The base is clamped, and a unit force pushes up 30 mm from the end of the arm."""
    edges = points[np.roll(triangles, 1, axis=1)] - points[np.roll(triangles, 2, axis=1)]
    twice_area = np.cross(edges[:, 0], edges[:, 1])
    strain = np.zeros((len(triangles), 3, 6))
    strain[:, 0, 0::2] = strain[:, 2, 1::2] = -edges[:, :, 1]
    strain[:, 1, 1::2] = strain[:, 2, 0::2] = edges[:, :, 0]
    elasticity = np.array([[1, NU, 0], [NU, 1, 0], [0, 0, (1 - NU) / 2]])
    blocks = strain.transpose(0, 2, 1) @ elasticity @ strain / np.abs(2 * twice_area)[:, None, None]
    dofs = (2 * triangles[:, :, None] + [0, 1]).reshape(-1, 6)
    matrix = sparse.csr_matrix((blocks.ravel(), (np.repeat(dofs, 6), np.tile(dofs, 6).ravel())))
    force, free = np.zeros(points.shape), np.repeat(points[:, 1] > 0, 2)
    force[np.linalg.norm(points - [470, 250], axis=1).argmin(), 1] = 1
    u = np.zeros(points.size)
    u[free] = spsolve(matrix[free][:, free].tocsc(), force.ravel()[free])
    return u.reshape(-1, 2)


def l_panel_path(step: float = 10) -> Array:
    """On linear triangles, with K_II / K_I from the lips 1 mm behind the tip."""
    angle = np.radians(155)
    path = np.array([[250.0, 250.0]])
    while path[-1, 0] > 55:
        ahead = np.array([np.cos(angle), np.sin(angle)])
        path = np.vstack([path, path[-1] + step * ahead])
        points, triangles, lips = _mesh(path)
        behind = np.linalg.norm(points[lips[:, 0]] - path[-1], axis=1)
        lower, upper = _displacement(points, triangles)[lips[np.abs(behind - 1).argmin()]]
        angle += _kink(np.dot(lower - upper, ahead) / np.cross(ahead, lower - upper))
    return path


def _mixity_under_tension(crack: Array) -> float:
    """K_II / K_I at the last point of a polyline in an infinite plate that is pulled along y.

    Each point z₀ is an edge dislocation of complex strength B, with Muskhelishvili's potentials Φ = B / (z − z₀) and
    Ψ = B̄ / (z − z₀) + B z̄₀ / (z − z₀)². They sum to zero, and cancel the plate's traction at the middle of each segment.
    """
    points = crack @ [1, 1j]
    tangents = np.diff(points) / np.abs(np.diff(points))
    way, turn = (points[1:] + points[:-1])[:, None] / 2 - points, tangents[:, None] ** 2
    of_strength, of_conjugate = 1 / way - turn * way.conj() / way ** 2, 1 / way.conj() + turn / way
    ones = np.ones(len(points))
    matrix = np.block([[of_strength + of_conjugate, 1j * (of_strength - of_conjugate)], [ones, 1j * ones]])
    load = np.r_[-(1 + tangents ** 2) / 2, 0]
    real, imaginary = np.linalg.solve(np.vstack([matrix.real, matrix.imag]), np.r_[load.real, load.imag]).reshape(2, -1)
    intensity = (real[-1] - 1j * imaginary[-1]) * tangents[-1]
    return float(intensity.imag / intensity.real)


def inclined_crack_path(length: float, segments: int = 100) -> Array:
    """From one tip of a centre crack at 45° to the tension, in units of half its length. Both tips grow by `length`."""
    angle = np.pi / 4
    half = np.outer(np.linspace(0, 1, segments + 1), [np.cos(angle), np.sin(angle)])
    while len(half) <= (1 + length) * segments:
        angle += _kink(_mixity_under_tension(np.vstack([-half[:0:-1], half])))
        half = np.vstack([half, half[-1] + np.outer([1, 2], [np.cos(angle), np.sin(angle)]) / segments])
    return half[segments:] - half[segments]
