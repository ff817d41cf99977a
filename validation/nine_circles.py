"""Four of the nine tests that Kamarei, Lopez-Pamies and others ask of any model of brittle fracture."""
from pathlib import Path

import numpy as np

from . import meshes
from .checks import Study
from .pictures import DAMAGE, panels
from .runs import Result, Settings, solve

MODULUS, FRACTURE_ENERGY, STRENGTH = 70e3, 0.01, 40
GLASS: Settings = {"Material/Youngs modulus": MODULUS, "Material/Poissons ratio": 0.22,
                   "Material/Fracture energy": FRACTURE_ENERGY, "Material/Tensile strength": STRENGTH,
                   "Material/Compressive strength": 1000, "Material/Strength surface": "drucker prager",
                   "Output/Every": 1000, "Loading/Control": "adaptive"}


def edge_crack_stress(length: float) -> float:
    """Griffith's, for a strip 5 wide, by the handbook of Tada, Paris and Irwin."""
    s = length / 5
    angle = np.pi * s / 2
    shape = (np.tan(angle) / angle) ** 0.5 * (0.752 + 2.02 * s + 0.37 * (1 - np.sin(angle)) ** 3) / np.cos(angle)
    return float((MODULUS * FRACTURE_ENERGY / (np.pi * length)) ** 0.5 / shape)


def strip(study: Study, length: float, changes: Settings = {}) -> Result:
    most = min(edge_crack_stress(length), STRENGTH)
    return solve(study.work, f"strip {length}", {
        **GLASS, "Mesh/Box": "0, -12.5 : 5, 12.5", "Mesh/Cells": "10, 50", "Mesh/Resolution": "auto",
        "Notch edge/Points": f"0, 0.001; {length}, 0.001", "Boundary foot/Where": "y < -12.499", "Boundary foot/Traction y": "-t",
        "Boundary top/Where": "y > 12.499", "Boundary top/Traction y": "t",
        "Boundary pins/Where": "x > 4.999 && abs(y) > 12.499", "Boundary pins/Displacement x": 0,
        "Boundary hold/Where": "x > 4.999 && y < -12.499", "Boundary hold/Displacement y": 0, "Material/Softening": "linear",
        "Loading/Control": "dissipation", "Loading/Stop at": "terminal step",
        "Loading/Values": f"{most / 3}, {1.2 * most}", **changes})


def glass_strip(study: Study) -> None:
    """From strength to Griffith

    A strip of the same glass, 25 by 5 mm, has a crack in one edge and is pulled by a traction. Its softening is linear. Its
    process zone is about 0.4 mm long, because the stress at a tip is nearly equal in all directions, and this surface then allows
    only 27 MPa. So even the longest crack runs well below Griffith's load. With four times the strength, the zone is short, and
    the load is Griffith's on each surface.
    """
    lengths = (0.025, 0.1, 0.5, 1, 1.5) if study.full else (1,)
    peaks = [strip(study, length).history["load"].max() for length in lengths]
    for length, peak in zip(lengths, peaks):
        most = min(edge_crack_stress(length), STRENGTH)
        study.at_most(f"a crack of {length} mm: peak stress, MPa", peak, most, f"Griffith: {edge_crack_stress(length):.3g}")
    if not study.full:
        study.at_least("the same", peaks[0], edge_crack_stress(1.4), "Griffith, with the process zone added")
        return
    study.holds("the peak falls as the crack grows", bool(np.all(np.diff(peaks) < 0)))
    for surface in ("rankine", "mohr coulomb", "drucker prager"):
        strong = strip(study, 1.5, {"Material/Tensile strength": 4 * STRENGTH, "Material/Strength surface": surface})
        study.relative(f"1.5 mm, 160 MPa, {surface}: peak stress, MPa", strong.history["load"].max(), edge_crack_stress(1.5), 3)
    with panels(study, 1, size=(4.5, 3)) as axes:
        sizes = np.geomspace(0.02, 2, 50)
        axes[0].loglog(sizes, [edge_crack_stress(size) for size in sizes], "k", [0.02, 2], [STRENGTH] * 2, "k", lw=0.8)
        axes[0].plot(lengths, peaks, "o")
        axes[0].set(xlabel="length of the crack, mm", ylabel="peak stress, MPa")


def tube_mesh(path: Path, around: int, along: int) -> Path:
    radius, angle, z = np.meshgrid(np.linspace(2.85, 3, 3), np.arange(around) * 2 * np.pi / around, np.linspace(0, 5, along + 1),
                                   indexing="ij")
    index = np.arange(radius.size).reshape(radius.shape)
    turned = np.roll(index, -1, axis=1)
    cells = [part[rows, :, layers].ravel() for layers in (slice(-1), slice(1, None))
             for part, rows in ((index, slice(-1)), (index, slice(1, None)), (turned, slice(1, None)), (turned, slice(-1)))]
    points = np.stack([radius * np.cos(angle), radius * np.sin(angle), z], axis=-1).reshape(-1, 3)
    return meshes.write_mesh(path, points, "hexahedron", np.stack(cells, axis=1))


def glass(study: Study) -> None:
    """A rod, a disk and a tube of glass

    Three of the *nine circles* of Kamarei, Lopez-Pamies and others. The glass has E = 70 GPa, ν = 0.22, G_c = 0.01 N/mm, and a
    Drucker–Prager surface through 40 and 1000 MPa. The rod is 1.5 mm long and 0.6 across, and the disk has a radius of 5 mm.
    The tube is 5 mm long with radii of 2.85 and 3 mm; its stress is that in the middle of its wall, and the picture shows it from
    the side and unrolled.
    """
    rod = solve(study.work, "rod", {
        **GLASS, "Dimension": 3, "Mesh/File": meshes.write_geo(
            study.work / "rod.geo", "Cylinder(1) = {0, 0, 0, 1.5, 0, 0, 0.3}; Mesh.MeshSizeMax = 0.04;"),
        "Boundary foot/Where": "x < 1e-6", "Boundary foot/Displacement x": 0, "Boundary top/Where": "x > 1.4999",
        "Boundary top/Displacement x": "t", "Boundary rails/Where": "abs(x - 0.75) > 0.7499",
        **{f"Boundary rails/Displacement {axis}": f"-0.22 * {axis} * t / 1.5" for axis in "yz"},
        "Loading/Values": "5e-4, 9e-4"})
    area = rod.summary["volume"] / 1.5
    study.relative("the rod: strength, MPa", rod.history["top_force_x"].max() / area, STRENGTH, 5)
    crack = rod.frame().cracked()
    slopes = np.linalg.lstsq(np.c_[crack[:, 1:], np.ones(len(crack))], crack[:, 0], rcond=None)[0][:2]
    study.at_most("the rod: slant of the crack, degrees", np.degrees(np.arctan(np.linalg.norm(slopes))), 5)
    if not study.full:
        return

    disk = solve(study.work, "disk", {
        **GLASS, "Mesh/File": meshes.write_geo(study.work / "disk.geo", "Disk(1) = {0, 0, 0, 5}; Mesh.MeshSizeMax = 0.08;"),
        "Boundary rim/Where": "x^2 + y^2 > 24.99", "Boundary rim/Pressure": "-t",
        "Boundary pins/Where": "x > 4.99999", "Boundary pins/Displacement x": 0, "Boundary pins/Displacement y": 0,
        "Boundary guide/Where": "x < -4.999", "Boundary guide/Displacement y": 0, "Loading/Values": "10, 35"})
    study.relative("the disk: strength, MPa", disk.history["load"][-1], 27.03, 5)

    tube = solve(study.work, "tube", {
        **GLASS, "Dimension": 3, "Mesh/File": tube_mesh(study.work / "tube.vtu", 250, 68), "Model/Horizon": 0.17,
        "Boundary foot/Where": "z < 1e-6", **{f"Boundary foot/Displacement {axis}": 0 for axis in "xyz"},
        "Boundary top/Where": "z > 4.9999", "Boundary top/Displacement x": "-t * y", "Boundary top/Displacement y": "t * x",
        "Boundary top/Displacement z": 0, "Loading/Control": "fixed",
        "Loading/Values": "0.0024, 0.0025, 0.00255, 0.0026, 0.00265, 0.0027, 0.00275", "Loading/Stop at": "terminal step"})
    # Until it cracks, the torque is twice the stored energy over the angle.
    torque = (2 * tube.history["stored_energy"] / tube.history["load"]).max()
    study.relative("the tube: strength, MPa", torque * 2.925 / (np.pi / 2 * (3 ** 4 - 2.85 ** 4)), 44.38, 5)
    frame = tube.frame()
    crack = frame.cracked()
    crack = crack[np.abs(crack[:, 2] - 2.5) < 1.5]  # It goes on round the clamps.
    arc = 2.925 * np.angle((crack[:, 0] + 1j * crack[:, 1]) / np.mean(crack[:, 0] + 1j * crack[:, 1]))
    study.near("the tube: angle of the crack to the axis, degrees",
               abs(np.degrees(np.arctan(np.polyfit(crack[:, 2], arc, 1)[0]))), 45, 5)
    with panels(study, 2, size=(4.5, 3)) as axes:
        outer = np.hypot(*frame.points[:, :2].T) > 2.99
        (x, y, z), damage = frame.points[outer].T, frame.data["damage"][outer]
        facing = np.angle((x + 1j * y) / np.mean(crack[:, 0] + 1j * crack[:, 1]))
        front, colors = np.abs(facing) < np.pi / 2, {"cmap": DAMAGE, "vmin": 0, "vmax": 0.5, "s": 9, "marker": "s", "lw": 0}
        axes[0].scatter(3 * np.sin(facing[front]), z[front], c=damage[front], **colors)
        axes[1].scatter(3 * facing, z, c=damage, **colors)
        for panel in axes:
            panel.set(aspect="equal", xticks=[], yticks=[], frame_on=False)
