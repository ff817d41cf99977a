"""Meshes that describe only the shape, and are refined round the crack."""
import re
from pathlib import Path

import numpy as np

from . import meshes, sharp_crack
from .checks import KnownMiss, Study
from .pictures import draw_cells, draw_field, panels
from .runs import Array, Result, Settings, run, solve, write_prm

MODULUS, RATIO, FRACTURE_ENERGY = 3000, 0.3, 0.3
AUTO: Settings = {"Mesh/Resolution": "auto", "Material/Youngs modulus": MODULUS, "Material/Poissons ratio": RATIO,
                  "Material/Fracture energy": FRACTURE_ENERGY, "Loading/Control": "adaptive", "Output/Every": 1000}


def plane_meshes(work: Path) -> dict[str, Path]:
    """Twelve of the bend bar, each with a vertex under the load."""
    def grid(name: str, columns: int, rows: int, power: float = 1, triangles: bool = False) -> Path:
        even = np.linspace(-1, 1, columns + 1)
        return meshes.grid(work / f"{name}.vtu", [40 + 40 * np.sign(even) * np.abs(even) ** power, np.linspace(0, 20, rows + 1)],
                           triangles=triangles)

    def script(name: str, size: str, options: str = "") -> Path:
        return meshes.write_geo(work / f"{name}.geo", f"""
            Point(1) = {{0, 0, 0}}; Point(2) = {{80, 0, 0}}; Point(3) = {{80, 20, 0}}; Point(4) = {{40, 20, 0}};
            Point(5) = {{0, 20, 0}};
            For k In {{1:5}}
              Line(k) = {{k, k % 5 + 1}};
            EndFor
            Curve Loop(1) = {{1:5}}; Plane Surface(1) = {{1}}; Mesh.RandomSeed = 7; Mesh.MeshSizeExtendFromBoundary = 0;
            Field[1] = MathEval; Field[1].F = "{size}"; Background Field = 1; {options}""")

    return {
        "squares": grid("squares", 16, 4),
        "unstructured quadrilaterals": script("paved", "3 + x / 80", "Mesh.RecombineAll = 1; Mesh.Algorithm = 5;"),
        "quadrilaterals, fine at the crack": grid("inward", 20, 6, 1.6),
        "quadrilaterals, coarse at the crack": grid("outward", 20, 6, 0.7),
        "quadrilaterals, 8 : 1 along the crack": grid("along", 96, 3),
        "quadrilaterals, 8 : 1 across it": grid("across", 8, 16),
        "triangles": script("triangles", "4.3"),
        "triangles, fine at the crack": script("fine", "0.4 + 0.3 * Abs(x - 40)"),
        "triangles, coarse at the crack": script("blunt", "6 - 0.12 * Abs(x - 40)"),
        "triangles, 8 : 1 along the crack": grid("needles", 96, 3, triangles=True),
        "triangles, 8 : 1 across it": grid("slivers", 8, 16, triangles=True),
        "a grid turned by 30°": meshes.turned_grid(work / "turned.vtu", 20, 7, 30, squares=4),
    }


def cracking_force(notch: float) -> float:
    """Of the bend bar in plane strain, for each unit of its thickness, by the formula of ASTM E399."""
    s = notch / 20
    shape = 3 * s ** 0.5 * (1.99 - s * (1 - s) * (2.15 - 3.93 * s + 2.7 * s * s)) / (2 * (1 + 2 * s) * (1 - s) ** 1.5)
    return float((MODULUS * FRACTURE_ENERGY / (1 - RATIO ** 2)) ** 0.5 * 20 ** 1.5 / (80 * shape))


def bend_bar(depth: float = 0) -> tuple[dict[str, object], float]:
    """The bar of ASTM E399, 80 by 20 with a notch of 7, and the force at which it cracks.

    With a depth it is a slab whose faces are held, and else in plane strain.
    """
    def box(x: float, low: float, high: float) -> str:
        return f"{x}, {low}, 0 : {x}, {high}, {depth}" if depth else f"{x}, {low} : {x}, {high}"

    force = (depth or 1) * cracking_force(7)
    settings = {
        **AUTO, "Notch edge/Points": "40, 0; 40, 7", "Loading/Values": "0.1, 0.23",
        "Boundary load/Box": box(40, 20, 20), "Boundary load/Displacement x": 0, "Boundary load/Displacement y": "-t",
        "Boundary left/Box": box(0, 0, 20), "Boundary left/Displacement y": 0,
        "Boundary right/Box": box(80, 0, 20), "Boundary right/Displacement y": 0}
    if not depth:
        return {**settings, "Material/Plane": "strain"}, force
    return {**settings, "Dimension": 3, "Notch edge/Points": f"40, 0, 0; 40, 7, 0; 40, 7, {depth}; 40, 0, {depth}",
            "Boundary faces/Where": f"abs(z - {depth / 2}) > {0.4999 * depth}", "Boundary faces/Displacement z": 0}, force


def peak_of(result: Result) -> float:
    return float(result.summary["peak_forces"]["load"]["force"])


def stray_of(result: Result) -> float:
    """The angle, in degrees, between the notch and the line from its tip to that of the crack."""
    crack = result.frame().cracked()
    tip = crack[crack[:, 1] > crack[:, 1].max() - result.summary["horizon"][1]].mean(axis=0)
    return abs(float(np.degrees(np.arctan2(tip[0] - 40, tip[1] - 7))))


def any_mesh(study: Study) -> None:
    """A bend bar on twelve meshes

    The bar of ASTM E399, 80 by 20 mm with a notch of 7, under `Resolution = auto`. The
    reference is the standard's formula for K. The margins of the band and the blend of its rim were chosen while some of
    these runs were in view, and so was the form of the length by which the notch is drawn back. The peaks scatter because the
    points place its tip only to within a spacing, which is worth 2 % here. The cracks are only a few horizons long when their
    direction is measured.
    """
    problem, force = bend_bar()
    chosen = list(plane_meshes(study.work).items())[::1 if study.full else 6]
    results = {name: solve(study.work, f"bar {k}", {**problem, "Mesh/File": mesh}) for k, (name, mesh) in enumerate(chosen)}
    for name, result in results.items():
        study.relative(f"{name}: peak force, N", peak_of(result), force, 3)
    peaks = [peak_of(result) for result in results.values()]
    study.at_most("largest peak over the least, less 1, %", 100 * (max(peaks) / min(peaks) - 1), 2,
                  known=KnownMiss(2.07, 0.4) if study.full else None)
    if not study.full:
        return
    study.at_most("furthest that a crack strays, degrees", max(map(stray_of, results.values())), 2, known=KnownMiss(13.6, 2))
    with panels(study, 4, size=(2.6, 3.2)) as axes:
        for panel, name in zip(axes, ("squares", "unstructured quadrilaterals", "triangles", "a grid turned by 30°")):
            draw_field(panel, results[name], name)
            draw_cells(panel, results[name])
            panel.set(xlim=(32, 48), ylim=(0, 20))


def graded_mesh(study: Study) -> None:
    """A wedge on a graded mesh

    A unit square of steel in plane strain, in N and mm, has a thin wedge from its left side to its centre. Its foot is clamped,
    and its top is pulled. The triangles grow 17 times from the line ahead of the wedge to the corners. Under
    `Resolution = auto`, the reference is Griffith's load, from converged quadratic finite elements.

    The crack wanders as it jumps, to either side, and any small change to the run gives it another path. On nine spacings from
    0.0018 to 0.0026 mm, its furthest damaged point was 0.6 to 1.8 horizons from the line, of which nearly half a horizon is the
    width of the damage. Four of the nine missed the bound, by up to a half. The horizon that `auto` takes for a wedge was chosen
    with such runs in view, so this is calibration.
    """
    corners = [(0, 0, 0.05), (1, 0, 0.05), (1, 0.5, 0.003), (1, 1, 0.05), (0, 1, 0.05), (0, 0.5005, 0.05), (0.5, 0.5, 0.003),
               (0, 0.4995, 0.05)]
    outline = [f"Point({k}) = {{{x}, {y}, 0, {size}}};" for k, (x, y, size) in enumerate(corners, 1)]
    outline += [f"Line({k}) = {{{k}, {k % len(corners) + 1}}};" for k in range(1, len(corners) + 1)]
    mesh = meshes.write_geo(study.work / "square.geo", "\n".join(outline) + """
        Curve Loop(1) = {1:8}; Plane Surface(1) = {1}; Line(20) = {7, 3}; Curve{20} In Surface{1};""")
    result = solve(study.work, "square", {
        **AUTO, "Mesh/File": mesh, "Material/Youngs modulus": 210e3, "Material/Fracture energy": 2.7,
        "Material/Plane": "strain", "Loading/Values": "0.001, 0.007" if study.full else "0.001, 0.00456",
        "Boundary foot/Box": "0, 0 : 1, 0", "Boundary foot/Displacement x": 0, "Boundary foot/Displacement y": 0,
        "Boundary load/Box": "0, 1 : 1, 1", "Boundary load/Displacement x": 0, "Boundary load/Displacement y": "t"})
    study.relative("peak force, N", peak_of(result), 645, 3)
    if study.full:
        crack = result.frame().cracked()
        study.holds("the crack crosses the square", crack[:, 0].max() > 0.99)
        study.at_most("furthest damaged point from its line, mm", np.abs(crack[:, 1] - 0.5).max(), 0.01)


def stated_error(study: Study) -> None:
    """The error that `--convergence` states

    The same bar, from a spacing of 0.6 mm in its band, and as an even mesh. The bound is the error that each run states.
    The parts of the
    [estimate](resolution.md#how-far-off-is-my-result) were chosen with this bar in view, so this is calibration.
    """
    problem, force = bend_bar()
    chosen = list(plane_meshes(study.work).items())[::1 if study.full else 12]
    cases = {name: {"Mesh/File": mesh, "Mesh/Resolution": 0.6} for name, mesh in chosen}
    if study.full:
        cases["80 by 20 squares, as they are"] = {"Mesh/Box": "0, 0 : 80, 20", "Mesh/Cells": "80, 20", "Mesh/Resolution": "mesh"}
    for k, (name, changes) in enumerate(cases.items()):
        prm = write_prm(study.work / f"bar {k}.prm", {**problem, **changes})
        found = run(prm, study.work / f"bar {k}", options=["--convergence"]).summary["convergence"]
        study.near(f"{name}: extrapolated peak, N", found["extrapolated_peak"], force, found["estimated_error"])


def any_mesh_3d(study: Study) -> None:
    """The bend bar in 3D

    The same bar as a slab 3 mm thick whose faces are held, so that it is in plane strain, under `Resolution = auto`. The
    number of horizons along a crack in 3D was chosen with this bar in view, so this is calibration.
    """
    def grid(name: str, columns: int, rows: int) -> Path:
        return meshes.grid(study.work / f"{name}.vtu",
                           [np.linspace(0, 80, columns + 1), np.linspace(0, 20, rows + 1), np.array([0., 3.])])

    def script(name: str, size: str) -> Path:
        return meshes.write_geo(study.work / f"{name}.geo", f"""
            Box(1) = {{0, 0, 0, 80, 20, 3}}; Point(101) = {{40, 20, 0}}; Point(102) = {{40, 20, 3}}; Line(101) = {{101, 102}};
            BooleanFragments{{Volume{{1}}; Delete;}}{{Curve{{101}}; Delete;}}
            Mesh.RandomSeed = 7; Field[1] = MathEval; Field[1].F = "{size}"; Background Field = 1;""")

    problem, force = bend_bar(3)
    kinds = {"cubes": grid("cubes", 32, 8), "hexahedra, 4 : 1": grid("stretched", 8, 9), "tetrahedra": script("even", "4"),
             "tetrahedra, coarse at the crack": script("blunt", "6 - 0.1 * Abs(x - 40)")}
    for k, (name, mesh) in enumerate(list(kinds.items())[:None if study.full else 1]):
        coarse = {} if study.full else {"Mesh/Resolution": 0.7, "Loading/Values": "0.05, 0.225"}
        result = solve(study.work, f"slab {k}", {**problem, "Mesh/File": mesh, "Loading/Values": "0.05, 0.215", **coarse})
        peak = peak_of(result)
        study.holds(f"{name}: the run passes its peak", -result.history["load_force_y"][-1] < 0.98 * peak)
        if study.full:
            study.relative(f"{name}: peak force, N", peak, force, 5)
        else:
            # The true error jumps as the notch moves by a part of a spacing, so the warning states its upper side.
            # The allowance is that of the peak.
            study.relative("error that the warning states, %", float(re.findall(r"may be about (\d+) % off", result.text)[0]),
                           100 * (peak / force - 1), 50, KnownMiss(72, 8))


def mixed_mode(study: Study) -> None:
    """A crack at 45° kinks

    A centre crack of 2a = 20 mm in a plate of 160 by 160, under `Resolution = auto`. The largest hoop stress turns it by
    53.1°. The angle is that of the line through the damaged points from 0.15 a to 0.4 a from each tip. The dashed line is a
    sharp crack in an infinite plate, traced with dislocations. It shows that so short a crack has not yet bent toward 45°.
    """
    def grid(name: str, columns: int, rows: int, power: float = 1, triangles: bool = False) -> Path:
        lines = [np.linspace(-1, 1, n + 1) for n in (columns, rows)]
        return meshes.grid(study.work / f"{name}.vtu", [80 + 80 * np.sign(x) * np.abs(x) ** power for x in lines],
                           triangles=triangles)

    def script(name: str, options: str) -> Path:
        return meshes.write_geo(study.work / f"{name}.geo", "Rectangle(1) = {0, 0, 0, 160, 160}; Mesh.MeshSizeMax = 9; "
                                f"Mesh.RandomSeed = 7; Mesh.Algorithm = 5; {options}")

    kinds = {"squares": grid("squares", 16, 16), "triangles": script("triangles", ""),
             "graded quadrilaterals": grid("graded", 20, 20, 1.5), "quadrilaterals, 8 : 1": grid("stretched", 8, 64),
             "unstructured quadrilaterals": script("paved", "Mesh.RecombineAll = 1;"),
             "a grid turned by 30°": meshes.turned_grid(study.work / "turned.vtu", 160, 17, 30)}
    sharp = 10 * sharp_crack.inclined_crack_path(0.5)
    study.near("a sharp crack, measured alike, degrees", kink_of(sharp), 53.1, 1)
    reach, results, errors = 10 / 2 ** 0.5, {}, []
    for k, (name, mesh) in enumerate(list(kinds.items())[:None if study.full else 1]):
        results[name] = solve(study.work, f"plate {k}", {
            **AUTO, "Mesh/File": mesh, "Notch centre/Points": f"{80 - reach}, {80.01 - reach}; {80 + reach}, {80.01 + reach}",
            "Loading/Control": "fixed", "Loading/Values": "0.1, 0.3, 0.32, 0.34",
            "Boundary far/Where": "abs(x - 80) > 12.5", "Boundary far/Unbreakable": "true",
            "Boundary foot/Box": "0, 0 : 160, 0", "Boundary foot/Displacement y": 0,
            "Boundary pin/Box": "0, 0 : 0, 0", "Boundary pin/Displacement x": 0,
            "Boundary load/Box": "0, 160 : 160, 160", "Boundary load/Displacement y": "t"})
        angles = [kink_of(side * (results[name].frame().cracked()[:, :2] - 80) - reach) for side in (1, -1)]
        study.note(f"{name}: kink at the two tips, degrees", " and ".join(f"{angle:.1f}" for angle in angles), "53.1")
        errors += [abs(angle - 53.1) for angle in angles]
    study.at_most("largest error of a kink, degrees", max(errors), 4, known=KnownMiss(10, 2))
    with panels(study, len(results), size=(2, 2.2)) as axes:
        for panel, (name, result) in zip(axes, results.items()):
            draw_field(panel, result, name)
            panel.plot(*(80 + reach + sharp).T, "k--", lw=0.8)
            panel.set(xlim=(84, 93), ylim=(83, 91))


def kink_of(way: Array) -> float:
    """In degrees, from the way to each point of the crack from the notch's upper right tip."""
    distance = np.linalg.norm(way, axis=1)
    way = way[(distance > 1.5) & (distance < 4) & (way[:, 0] > 0)]
    return 45 - float(np.degrees(np.arctan(np.polyfit(way[:, 0], way[:, 1], 1)[0])))


def crack_extension(study: Study) -> None:
    """The error of first order in the horizon

    A centre crack of 2a = 18 mm in a strip 100 wide, with a horizon of 4 spacings, against the handbook. On an even mesh its
    load is low by about 45 % × horizon / a. With a `Resolution`, the notch is
    [drawn back](resolution.md#notches-are-drawn-back) by a length from the theory of cohesive cracks. That formula was
    chosen after the error of this problem had been measured, and its term of second order after that of the bend bar. It has
    no fitted constant.
    """
    s = 0.18
    force = 100 * (MODULUS * FRACTURE_ENERGY / (np.pi * 9) * np.cos(np.pi * s / 2)) ** 0.5 / (1 - 0.025 * s ** 2 + 0.06 * s ** 4)
    for spacing in (1, 0.5, 0.25) if study.full else (1,):
        result = solve(study.work, f"strip {spacing}", {
            **AUTO, "Mesh/Box": "-50, -100 : 50, 100", "Mesh/Cells": "25, 50", "Mesh/Resolution": spacing,
            "Model/Horizon ratio": 4, "Notch centre/Points": "-9, 0.01; 9, 0.01", "Loading/Values": "0.15, 0.41",
            "Boundary foot/Box": "-50, -100 : 50, -100", "Boundary foot/Displacement y": 0,
            "Boundary pin/Box": "-50, -100 : -50, -100", "Boundary pin/Displacement x": 0,
            "Boundary load/Box": "-50, 100 : 50, 100", "Boundary load/Displacement y": "t"})
        study.relative(f"horizon {4 * spacing / 9:.2f} a: peak force, N", peak_of(result), force, 3)
