"""The path of a sharp crack in the L-panel by classical theory, on linear triangles that share no code with the library."""
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay

from .runs import Array

SPACING, GROWTH, NU = 5.0, 0.15, 0.18  # lengths are in mm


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
    """In each step the crack turns to the largest hoop stress, with K_II / K_I from the lips 1 mm behind its tip."""
    angle = np.radians(155)
    path = np.array([[250.0, 250.0]])
    while path[-1, 0] > 55:
        ahead = np.array([np.cos(angle), np.sin(angle)])
        path = np.vstack([path, path[-1] + step * ahead])
        points, triangles, lips = _mesh(path)
        behind = np.linalg.norm(points[lips[:, 0]] - path[-1], axis=1)
        lower, upper = _displacement(points, triangles)[lips[np.abs(behind - 1).argmin()]]
        mixity = np.dot(lower - upper, ahead) / np.cross(ahead, lower - upper)
        angle -= 2 * np.arctan(2 * mixity / (1 + np.sqrt(1 + 8 * mixity ** 2)))
    return path
