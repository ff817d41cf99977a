"""The pictures of the validation."""
from contextlib import contextmanager
from typing import Any, Iterator

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from scipy.spatial import cKDTree

from .checks import Study
from .runs import Result

DAMAGE = LinearSegmentedColormap.from_list("damage", ["#d6dee6", "#f59e42", "#8c101c"])
matplotlib.rcParams.update({"font.size": 9, "axes.titlesize": 9, "axes.formatter.limits": (-3, 4)})


@contextmanager
def panels(study: Study, columns: int, rows: int = 1, size: tuple[float, float] = (3.2, 3.0)) -> Iterator[Any]:
    """Axes to draw in. They become the study's picture."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), dpi=100, layout="constrained")
    yield np.ravel(figure.subplots(rows, columns))
    study.picture = study.work / "picture.png"
    figure.savefig(study.picture)


def draw_field(axes: Any, result: Result, title: str, step: int = -1, name: str = "damage", warp: float = 0,
               only_bonds: bool = False) -> None:
    """A 2D body, coloured by a field; with `only_bonds`, just where the output of the bonds has any."""
    ends = cKDTree(np.concatenate([piece.points for piece in result.pieces(step, "bonds")])) if only_bonds else None
    for piece in result.pieces(step):
        triangles = np.concatenate([block.data[:, corners] for block in piece.cells
                                    for corners in ([0, 1, 2], [0, 2, 3])[:block.data.shape[1] - 2]])
        x = piece.points + warp * piece.point_data["displacement"]
        colors = {"cmap": DAMAGE, "vmin": 0, "vmax": 0.5} if name == "damage" else {"cmap": "viridis"}
        if ends:
            axes.triplot(x[:, 0], x[:, 1], triangles, color="0.93", lw=0.3, zorder=0)
            triangles = triangles[np.all(ends.query(piece.points)[0][triangles] < 1e-7, axis=1)]
        axes.tripcolor(x[:, 0], x[:, 1], triangles, np.ravel(piece.point_data[name]), shading="gouraud", **colors)
    axes.set(aspect="equal", title=title, xticks=[], yticks=[], frame_on=False)


def draw_bonds(axes: Any, result: Result, title: str, step: int = -1) -> None:
    for piece in result.pieces(step, "bonds"):
        axes.add_collection(LineCollection(piece.points[:, :2].reshape(-1, 2, 2), linewidths=0.1, colors="#35506b"))
    axes.autoscale()
    axes.set(aspect="equal", title=title, xticks=[], yticks=[], frame_on=False)


def draw_cells(axes: Any, result: Result) -> None:
    """The edges of a 2D mesh."""
    for piece in result.pieces():
        for block in piece.cells:
            axes.add_collection(PolyCollection(piece.points[block.data][:, :, :2], facecolors="none", edgecolors="0.45", lw=0.15))
