"""Elastic answers that are known exactly, or from finite elements."""
import itertools
from pathlib import Path

import numpy as np

from . import finite_elements, meshes
from .checks import KnownMiss, Study
from .pictures import draw_field, panels
from .runs import Array, Settings, solve

# With E = 1, and so tough that bonds stay linear.
ELASTIC: Settings = {"Material/Youngs modulus": 1, "Material/Fracture energy": 1e12, "Loading/Values": 1,
                     "Solver/Tolerance": 1e-9}


def box(low: object, high: object) -> str:
    return " : ".join(", ".join(f"{x:g}" for x in np.ravel(np.array(corner))) for corner in (low, high))


def uniform_stress(stress: Array, hole: str = "") -> dict[str, object]:
    """Tractions on the unit square or cube that give this stress, and just enough pins."""
    dim = len(stress)
    settings: dict[str, object] = {"Dimension": dim}
    walls = [("wall", d, float(x), x, 2 * x - 1, (0.0, 1.0)) for d in range(dim) for x in (0, 1)]
    if hole == "square":
        walls += [("hole", d, x, k, 1 - 2 * k, (0.4, 0.6)) for d in range(2) for k, x in enumerate((0.4, 0.6))]
    for kind, d, x, k, normal, extent in walls:
        low, high = np.array([extent[0]] * 2 + [0])[:dim], np.array([extent[1]] * 2 + [1])[:dim]
        low[d] = high[d] = x
        settings[f"Boundary {kind}{d}{k}/Box"] = box(low, high)
        settings |= {f"Boundary {kind}{d}{k}/Traction {'xyz'[c]}": normal * stress[d, c] for c in range(dim)}
    if hole == "round":
        settings |= {"Boundary hole/Where": "(x - 0.5)^2 + (y - 0.5)^2 < 0.0401",
                     "Boundary hole/Pressure": -stress[0, 0]}
    for k, corner in enumerate(np.vstack([np.zeros(dim), np.eye(dim)])[:dim]):
        settings[f"Boundary pin{k}/Box"] = box(corner, corner)
        settings |= {f"Boundary pin{k}/Displacement {axis}": 0 for axis in "xyz"[k:dim]}
    return settings


def patch_errors(study: Study, name: str, mesh: Path, stress: Array, hole: str = "", extra: Settings = {},
                 nu: float = 0) -> tuple[float, float]:
    """The largest relative errors of the displacement and of the stress."""
    dim = len(stress)
    nu = nu or (1 / 3 if dim == 2 else 1 / 4)
    frame = solve(study.work, name, {**ELASTIC, "Mesh/File": mesh, **uniform_stress(stress, hole), **extra}).frame()
    strain = (1 + nu) * stress - nu * np.trace(stress) * np.eye(dim)
    exact = frame.points[:, :dim] @ (np.triu(strain) + np.triu(strain, 1)).T  # the pins allow no other rotation
    stresses = frame.data["stress"].reshape(-1, 3, 3)[:, :dim, :dim]
    return (np.abs(frame.data["displacement"][:, :dim] - exact).max() / np.abs(exact).max(),
            np.abs(stresses - stress).max() / np.abs(stress).max())


def patch_miss(error: float) -> KnownMiss:
    """An error that the fit leaves depends a little on where its iterations stop, so it may grow by a tenth."""
    return KnownMiss(error, error / 10)


STRESS = np.array([[1, 0.3, -0.2], [0.3, 0.6, 0.25], [-0.2, 0.25, -0.4]])


def patch_test(study: Study) -> None:
    """Patch test

    A unit square and a unit cube carry a uniform stress with all components, through tractions on their
    surfaces. The horizon is the default. Errors are the largest of any point, surfaces included. The graded
    grids have cells up to 3 times (2D) and 2 times (3D) as long as wide.

    The exact field is linear, so only the tolerance of the fit is left, which is 1e-5 at most; the bound on the
    displacement is ten times that. A stress comes from differences between neighbours, and may be a hundred times worse.
    Two rows miss: 3D cells that are 3 times as long as wide have no positive weights along the body's edges, and the
    run warns of it. The last row shows what the fit is for; its reference is from an independent implementation.
    """
    for dim in (2, 3):
        n = (40 if dim == 2 else 15) if study.full else (20 if dim == 2 else 10)
        line, stress = np.linspace(0, 1, n + 1), STRESS[:dim, :dim]
        solid = ("Rectangle(1) = {0, 0, 0, 1, 1}; Disk(2) = {0.5, 0.5, 0, 0.2}; BooleanDifference{Surface{1}; Delete;}"
                 "{Surface{2}; Delete;}" if dim == 2 else
                 "Box(1) = {0, 0, 0, 1, 1, 1}; Cylinder(2) = {0.5, 0.5, 0, 0, 0, 1, 0.2};"
                 "BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}")
        cases = {
            "regular": (meshes.grid(study.work / "regular.vtu", [line] * dim), ""),
            "distorted": (meshes.grid(study.work / "distorted.vtu", [line] * dim, 0.3 if dim == 2 else 0.2), ""),
            "graded": (meshes.grid(study.work / "graded.vtu", [((5 - dim) ** line - 1) / (4 - dim)] * dim), ""),
            "square hole": (meshes.grid(study.work / "hole.vtu", [line] * dim, hole=(0.4, 0.6)), "square"),
            "graded simplices, round hole": (meshes.write_geo(study.work / "round.geo", solid + f"""
                Field[1] = MathEval; Field[1].F = "{0.6 / n} * (1 + x + y / 2)"; Background Field = 1;"""), "round")}
        for name, (mesh, hole) in itertools.islice(cases.items(), 0, None, 1 if study.full or dim == 2 else 4):
            errors = patch_errors(study, f"{name}{dim}", mesh, np.eye(dim) if hole == "round" else stress, hole)
            study.at_most(f"{dim}D, {name}: displacement", errors[0], 1e-4)
            study.at_most(f"{dim}D, {name}: stress", errors[1], 1e-2)
    if study.full:
        long_cells = meshes.grid(study.work / "long.vtu", [(3 ** np.linspace(0, 1, 16) - 1) / 2] * 3)
        errors = patch_errors(study, "long", long_cells, STRESS)
        study.at_most("3D, graded up to 3 times: displacement", errors[0], 1e-4, known=patch_miss(0.0525))
        study.at_most("3D, graded up to 3 times: stress", errors[1], 1e-2, known=patch_miss(0.636))
    nodal = patch_errors(study, "nodal", meshes.grid(study.work / "regular.vtu", [np.linspace(0, 1, 41)] * 2),
                         np.diag([1.0, 0]), extra={"Model/Quadrature": "nodal"})
    study.near("2D, regular, uniaxial, nodal quadrature: displacement", nodal[0], 0.54, 0.005)


def cantilever(study: Study) -> None:
    """Cantilever, and convergence

    A unit square is clamped on one edge and sheared on the opposite one. The reference is extrapolated from
    bilinear finite elements. The order of convergence is measured on Timoshenko's exact bending field, with
    the horizon at three cells, as the root mean square of the displacement's error.

    Within a horizon of the surface, bonds are exact only for uniform strains, so the error is of first order. The next
    term is smaller by about the horizon over the side. The bound on the order is what such a term, of either sign,
    changes it by. An error that does not vanish with the spacing soon breaks it, even one of 0.02 % in the modulus.
    """
    def square(n: int) -> dict[str, object]:
        return {**ELASTIC, "Mesh/Box": "0, 0 : 1, 1", "Mesh/Cells": f"{n}, {n}", "Boundary wall/Box": "0, 0 : 0, 1",
                "Boundary tip/Box": "1, 0 : 1, 1"}

    result = solve(study.work, "cantilever", {**square(40), "Boundary wall/Displacement x": 0,
                                              "Boundary wall/Displacement y": 0, "Boundary tip/Force y": 1})
    study.relative("E times compliance, 40 cells across", result.history["tip_displacement_y"][0],
                   finite_elements.cantilever_compliance(), 0.5)

    sizes, errors = (10, 20, 40, 80, 160)[:5 if study.full else 3], []
    for n in sizes:
        frame = solve(study.work, f"bending{n}", {
            **square(n), "Boundary tip/Traction y": "6 * y * (1 - y)",
            "Boundary wall/Displacement x": "-2 * (y - 0.5) * 7/3 * ((y - 0.5)^2 - 0.25)",
            "Boundary wall/Displacement y": "2 * (y - 0.5)^2"}).frame()
        x, y = frame.points[:, 0], frame.points[:, 1] - 0.5
        exact = np.stack([-2 * y * ((6 - 3 * x) * x + 7 / 3 * (y * y - 0.25)),
                          2 * (y * y * (1 - x) + 17 / 12 * x + (3 - x) * x * x)], axis=1)
        errors.append(np.sqrt(np.mean((frame.data["displacement"][:, :2] - exact) ** 2) / np.mean(exact ** 2)))
    study.note("error on " + ", ".join(map(str, sizes)) + " cells", ", ".join(f"{e:.2g}" for e in errors))
    study.near("observed order, on the two finest", np.log2(errors[-2] / errors[-1]), 1,
               np.log2((1 - 3 / sizes[-1]) / (1 - 3 / sizes[-2])))
    with panels(study, 2) as axes:
        draw_field(axes[0], result, "von Mises stress", name="von_mises", warp=0.02)
        axes[1].loglog(sizes, errors, "o-")
        axes[1].set(xlabel="cells across", ylabel="relative error")


def kirsch(study: Study) -> None:
    """Hole in a plate

    A quarter of a plate, 20 radii wide, under uniaxial tension, on triangles that grow from the hole outward.
    Kirsch's solution has 3 times the remote stress at the side of the hole, and -1 times at its top.
    """
    mesh = meshes.write_geo(study.work / "hole.geo", """
        Rectangle(1) = {0, 0, 0, 20, 20}; Disk(2) = {0, 0, 0, 1};
        BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}
        Field[1] = MathEval; Field[1].F = "0.01 + 0.06 * (sqrt(x * x + y * y) - 1)"; Background Field = 1;
        Mesh.CharacteristicLengthExtendFromBoundary = 0;""")
    result = solve(study.work, "hole", {
        **ELASTIC, "Mesh/File": mesh, "Boundary left/Box": "0, 0 : 0, 20", "Boundary left/Displacement x": 0,
        "Boundary bottom/Box": "0, 0 : 20, 0", "Boundary bottom/Displacement y": 0,
        "Boundary top/Box": "0, 20 : 20, 20", "Boundary top/Traction y": 1})
    frame = result.frame()
    x, y, stress = frame.points[:, 0], frame.points[:, 1], frame.data["stress"].reshape(-1, 9)
    study.relative("stress at the side of the hole", stress[np.argmin(np.hypot(x - 1, y)), 4], 3, 5)
    study.relative("largest principal stress anywhere", frame.data["principal_stress"].max(), 3, 5)
    study.relative("stress at the top of the hole", stress[np.argmin(np.hypot(x, y - 1)), 0], -1, 5)
    with panels(study, 2) as axes:
        draw_field(axes[0], result, "largest principal stress", name="principal_stress")
        axes[0].set(xlim=(0, 4), ylim=(0, 4))
        line, r = (y < 1e-9) & (x < 4), np.linspace(1, 4)
        axes[1].plot(r, 1 + 0.5 / r ** 2 + 1.5 / r ** 4, "k", lw=1, label="Kirsch")
        axes[1].plot(x[line], stress[line, 4], ".", label="perideal")
        axes[1].set(xlabel="x / radius", ylabel="stress yy / remote stress")
        axes[1].legend()
