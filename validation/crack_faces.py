"""Cracks that shut, slide, and hold a pressure."""
from pathlib import Path

import meshio
import numpy as np

from . import meshes
from .checks import Study
from .pictures import draw_field, panels
from .runs import Array, Settings, solve

MODULUS = 3000


def slit_plate(path: Path, below: int, above: int, dim: int = 2) -> Path:
    """20 by 10, and in 3D 2 thick, with a slit from (4, 5) to (16, 5) whose lips have so many cells each."""
    def half(columns: int, rows: Array) -> tuple[Array, Array]:
        xs = np.r_[np.linspace(0, 4, 9)[:-1], np.linspace(4, 16, columns + 1), np.linspace(16, 20, 9)[1:]]
        part = meshio.read(meshes.grid(path, [xs, rows, np.linspace(0, 2, 5)][:dim]))
        return part.points[:, :dim], part.cells[0].data

    (low, low_cells), (high, high_cells) = half(below, np.linspace(0, 5, 11)), half(above, np.linspace(5, 10, 11))
    points = np.vstack([low, high])
    on_lip = (np.arange(len(points)) >= len(low)) & (np.abs(points[:, 0] - 10) < 5.999)
    _, first, index = np.unique(np.c_[points.round(9), on_lip], axis=0, return_index=True, return_inverse=True)
    cells = index.ravel()[np.vstack([low_cells, high_cells + len(low)])]
    return meshes.write_mesh(path, points[first], "quad" if dim == 2 else "hexahedron", cells)


def shut_cracks(study: Study) -> None:
    """Cracks that are pressed shut

    A plate of 20 by 10 with a crack of 12 across the load is as stiff as without it. The last row is a crack at 45° in a wide
    plate: its faces slide without friction, by 4 τ a / E in the middle, and do not pass through each other.
    """
    pressed: Settings = {
        "Material/Youngs modulus": MODULUS, "Material/Fracture energy": 1, "Loading/Values": 0.01,
        "Boundary foot/Where": "y < 1e-6", "Boundary foot/Displacement y": 0, "Boundary pin/Where": "x + y < 1e-6",
        "Boundary pin/Displacement x": 0, "Boundary top/Where": "y > 9.9999", "Boundary top/Displacement y": "-t"}
    notch: Settings = {"Mesh/Box": "0, 0 : 20, 10", "Mesh/Cells": "60, 31", "Notch middle/Points": "4, 5; 16, 5"}
    solid: Settings = {"Dimension": 3, "Boundary back/Where": "y + z < 1e-6", "Boundary back/Displacement z": 0}
    plates: dict[str, Settings] = {
        "a notch": notch,
        "a notch on triangles, with a strength and ν = 0.2": {
            "Mesh/File": meshes.write_geo(study.work / "plate.geo", "Rectangle(1) = {0, 0, 0, 20, 10}; Mesh.Algorithm = 5; "
                                          "Mesh.MeshSizeMax = 0.4;"), "Notch middle/Points": "4, 5; 16, 5",
            "Material/Tensile strength": 10, "Material/Poissons ratio": 0.2},
        "a notch, refined": {**notch, "Mesh/Cells": "8, 4", "Mesh/Resolution": "auto"},
        "a notch in 3D": {**solid, "Mesh/Box": "0, 0, 0 : 20, 10, 2", "Mesh/Cells": "40, 21, 4",
                          "Notch middle/Points": "4, 5, 0; 16, 5, 0; 16, 5, 2; 4, 5, 2"},
        "a slit": {"Mesh/File": slit_plate(study.work / "slit.vtu", 24, 24)},
        "a slit whose lips do not match": {"Mesh/File": slit_plate(study.work / "uneven.vtu", 24, 31)},
        "the same, refined": {"Mesh/File": study.work / "uneven.vtu", "Mesh/Resolution": "auto"},
        "a slit in 3D": {**solid, "Mesh/File": slit_plate(study.work / "solid.vtu", 24, 24, 3)}}
    for k, (name, plate) in enumerate(plates.items()):
        result = solve(study.work, f"plate {k}", {**pressed, **plate})
        study.relative(f"{name}: force", -result.history["top_force_y"][0], 120 if "Dimension" in plate else 60, 2)

    frame = solve(study.work, "slanted", {
        **{key: value for key, value in pressed.items() if "top" not in key}, "Material/Fracture energy": 1e3,
        "Mesh/Box": "0, 0 : 200, 200", "Mesh/Cells": "20, 20", "Mesh/Resolution": 0.25, "Material/Tensile strength": 100,
        "Notch centre/Points": "93, 93.01; 107, 107.01", "Boundary top/Where": "y > 199.9",
        "Boundary top/Traction y": "-t", "Loading/Values": 2}).frame()
    along, across = ((frame.points[:, :2] - [100, 100.01]) @ np.array([[1, -1], [1, 1]]) / 2 ** 0.5).T
    sides = [frame.data["displacement"][(np.abs(along) < 1) & (side * across > 0) & (side * across < 0.4)].mean(axis=0)
             for side in (1, -1)]
    slip, gap = (sides[0] - sides[1])[:2] @ np.array([[1, -1], [1, 1]]) / 2 ** 0.5
    study.relative("a crack at 45°: slip", -slip, 4 * 7 * 2 ** 0.5 / MODULUS, 5)
    study.at_most("the same: overlap, over the slip", gap / slip, 0.02)


def sheared(study: Study) -> None:
    """A crack that slides

    A unit square of steel with a notch to its centre is sheared until its crack has crossed it. Then its faces are open, or
    slide. On coarse meshes the crack runs into a clamped corner, where a single held point can be all that is left of one face.
    A block of 30 by 20 on irregular triangles is pulled apart between two notches, pressed shut, and sheared by as much. Its
    reference is a block without a crack, whose clamped ends make it about 3 % stiffer still.
    """
    square: Settings = {
        "Mesh/File": meshes.write_geo(study.work / "square.geo", "Rectangle(1) = {0, 0, 0, 1, 1}; "
                                      f"Mesh.MeshSizeMax = {0.01 if study.full else 0.025};"),
        "Material/Youngs modulus": 210e3, "Material/Poissons ratio": 0.3, "Material/Fracture energy": 2.7,
        "Material/Plane": "strain", "Notch left/Points": "0, 0.5; 0.5, 0.5", "Output/Every": 1000,
        "Boundary foot/Box": "0, 0 : 1, 0", "Boundary foot/Displacement x": 0, "Boundary foot/Displacement y": 0,
        "Boundary top/Box": "0, 1 : 1, 1", "Boundary top/Displacement x": "t", "Boundary top/Displacement y": 0,
        "Boundary sides/Where": "abs(x - 0.5) > 0.49999", "Boundary sides/Displacement y": 0,
        "Loading/Increment": 1e-3, "Loading/Steps": 30}
    result = solve(study.work, "square", square)
    force = result.history["top_force_x"]
    study.at_most("the square: force at the end, over the peak", force[-1] / force.max(), 0.1)
    study.holds("the square: the run finds it separated", result.summary["status"] == "separated")
    coarse = [solve(study.work, f"coarse {k}", {**square, "Mesh/Resolution": "mesh", "Mesh/File": meshes.write_geo(
        study.work / f"coarse {k}.geo", f"Rectangle(1) = {{0, 0, 0, 1, 1}}; Mesh.MeshSizeMax = {0.02 + 0.0004 * k}; "
        f"Mesh.Algorithm = {(6, 5, 1)[k % 3]};")}) for k in range(30 if study.full else 4)]
    study.holds(f"the same on {len(coarse)} coarse meshes", all(run.summary["status"] == "separated" for run in coarse))

    # Up to t = 1 it is pulled, up to 2 pressed shut, and then sheared.
    block: Settings = {
        "Mesh/File": meshes.write_geo(study.work / "block.geo", "Rectangle(1) = {0, 0, 0, 30, 20}; Mesh.Algorithm = 5; "
                                      "Mesh.MeshSizeMax = 0.7;"), "Output/Every": 1000, "Loading/Stop at": "last step",
        "Material/Youngs modulus": 30e3, "Material/Fracture energy": 0.01,
        "Notch left/Points": "0, 10; 9, 10", "Notch right/Points": "21, 10; 30, 10",
        "Boundary foot/Where": "y < 1e-6", "Boundary foot/Displacement x": 0, "Boundary foot/Displacement y": 0,
        "Boundary top/Where": "y > 19.9999", "Boundary top/Displacement x": "0.005 * max(t - 2, 0)",
        "Boundary top/Displacement y": "t < 1 ? 0.05 * t : 0.05 - 0.055 * min(t - 1, 1)",
        "Loading/Values": "0.02, 0.04, 0.06, 0.08, 0.1, 0.15, 0.2, 0.3, 0.5, 1, 1.9, 2, 2.5, 3"}
    laws: dict[str, Settings] = {"potential": {}, "cohesive": {"Material/Tensile strength": 5}}
    for name, law in laws.items():
        history = solve(study.work, name, {**block, **law}).history
        normal, shear = history["top_force_y"], history["top_force_x"]
        study.at_most(f"{name}: force across the open crack, over the peak", abs(normal[-5]) / normal.max(), 1e-4)
        study.relative(f"{name}: force across the shut crack", -normal[-3], 30e3 * 30 * 0.005 / 20, 5)
        study.at_most(f"{name}: force to slide it, over that across it", abs(shear[-1] / normal[-1]), 0.05)
    if study.full:
        with panels(study, 2) as axes:
            draw_field(axes[0], result, "the square")
            axes[1].plot(result.history["load"], force)
            axes[1].set(xlabel="displacement, mm", ylabel="force, N")


def pressed_open(study: Study) -> None:
    """A crack under pressure

    A centre crack of 2a = 18 mm in a free strip 100 wide, under `Resolution = auto`. A pressure gives the same K as a remote
    stress of its size, so the reference is the handbook's. With a strength and linear softening, the zone at each tip is a
    fortieth of a.
    """
    s = 0.18
    critical = (MODULUS * 0.3 / (np.pi * 9) * np.cos(np.pi * s / 2)) ** 0.5 / (1 - 0.025 * s ** 2 + 0.06 * s ** 4)
    strip: Settings = {
        "Mesh/Box": "-50, -100 : 50, 100", "Mesh/Cells": "10, 20", "Mesh/Resolution": "auto", "Output/Every": 1000,
        "Material/Youngs modulus": MODULUS, "Material/Poissons ratio": 0.3, "Material/Fracture energy": 0.3,
        "Notch centre/Points": "-9, 0.01; 9, 0.01", "Notch centre/Pressure": "t",
        "Boundary foot/Box": "-50, -100 : 50, -100", "Boundary foot/Displacement y": 0,
        "Boundary pin/Box": "-50, -100 : -50, -100", "Boundary pin/Displacement x": 0,
        "Loading/Control": "adaptive", "Loading/Values": "2, 7"}
    laws: dict[str, Settings] = {"potential": {}, "cohesive": {
        "Material/Tensile strength": 40, "Material/Softening": "linear",
        "Loading/Control": "dissipation", "Loading/Stop at": "terminal step"}}
    for name, law in list(laws.items())[:2 if study.full else 1]:
        history = solve(study.work, name, {**strip, **law}).history
        study.relative(f"{name}: pressure at which the crack runs", history["load"].max(), critical, 3)
        study.relative(f"{name}: stored energy at the first pressure", history["stored_energy"][0],
                       np.pi * (2 * 9) ** 2 / MODULUS, 10)
