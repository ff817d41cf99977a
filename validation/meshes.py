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


def grid(path: Path, lines: Sequence[Array], distortion: float = 0, hole: Sequence[float] = ()) -> Path:
    """A tensor grid. Vertices move by up to `distortion` cells, but stay in the walls; cells between the
    two coordinates of `hole` in both x and y are left out."""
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
    return write_mesh(path, points, "quad" if dim == 2 else "hexahedron", cells)


def turned_grid(path: Path, side: float, cells: int, degrees: float) -> Path:
    """A square, filled with a square lattice that is turned against its edges."""
    h, angle = side / cells, np.radians(degrees)
    steps = np.arange(-cells, cells + 1) * h
    lattice = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    lattice = lattice @ np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]) + side / 2
    along, zero = np.arange(cells) * h, np.zeros(cells)
    rim = [np.stack(edge, axis=1)
           for edge in ((along, zero), (zero + side, along), (side - along, zero + side), (zero, side - along))]
    points = np.vstack([lattice[np.all(np.abs(lattice - side / 2) < (side - h) / 2, axis=1)], *rim])
    return write_mesh(path, points, "triangle", Delaunay(points).simplices)
