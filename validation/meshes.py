"""Meshes that no parameter describes."""
from pathlib import Path
from typing import Sequence

import meshio
import numpy as np
from scipy.spatial import Delaunay

from .runs import Array


def write_mesh(path: Path, points: Array, kind: str, cells: Array) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    padded = np.hstack([points, np.zeros((len(points), 3 - points.shape[1]))])
    meshio.write(path, meshio.Mesh(padded, [(kind, cells)]))
    return path


def write_geo(path: Path, text: str) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text('SetFactory("OpenCASCADE");\n' + text + "\n")
    return path


def grid(path: Path, lines: Sequence[Array], distortion: float = 0, hole: Sequence[float] = (), triangles: bool = False) -> Path:
    """A tensor grid. Vertices move by up to `distortion` cells, but stay in the walls; cells between the
    two coordinates of `hole` in both x and y are left out. With `triangles`, each cell of a 2D grid is cut in two."""
    dim = len(lines)
    points = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    index = np.arange(points.size // dim).reshape(points.shape[:-1])
    face = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = [(x, y, z)[:dim] for z in range(dim - 1) for x, y in face]
    cells = np.stack([index[tuple(slice(1, None) if c else slice(-1) for c in corner)].ravel()
                      for corner in corners], axis=1)
    points = points.reshape(-1, dim)
    if hole:
        centers = points[cells].mean(axis=1)[:, :2]
        cells = cells[~np.all((centers > hole[0]) & (centers < hole[1]), axis=1)]
    for d, line in enumerate(lines):
        inside = (points[:, d] > line[0]) & (points[:, d] < line[-1])
        shifts = np.random.default_rng(d).uniform(-distortion, distortion, len(points))
        points[:, d] += inside * shifts * np.diff(line).min()
    if triangles:
        return write_mesh(path, points, "triangle", np.vstack([cells[:, [0, 1, 2]], cells[:, [0, 2, 3]]]))
    return write_mesh(path, points, "quad" if dim == 2 else "hexahedron", cells)


def turned_grid(path: Path, side: float, cells: int, degrees: float, squares: int = 1) -> Path:
    """A row of squares, filled with a square lattice that is turned against its edges."""
    h, angle, size = side / cells, np.radians(degrees), np.array([squares * side, side])
    steps = np.arange(-squares * cells, squares * cells + 1) * h
    lattice = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    lattice = lattice @ np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]) + size / 2
    x, y = np.arange(squares * cells) * h, np.arange(cells) * h
    rim = [np.stack(edge, axis=1) for edge in ((x, 0 * x), (0 * y + size[0], y), (size[0] - x, 0 * x + side), (0 * y, side - y))]
    points = np.vstack([lattice[np.all(np.abs(lattice - size / 2) < (size - h) / 2, axis=1)], *rim])
    return write_mesh(path, points, "triangle", Delaunay(points).simplices)
