"""Where cracks start, and what they carry as they open."""
from typing import Callable

import numpy as np

from . import meshes
from .checks import Study
from .pictures import draw_field, panels
from .runs import EXAMPLES, Array, Result, Settings, run, solve

CONCRETE: Settings = {"Material/Youngs modulus": 30e3, "Material/Poissons ratio": 0.2, "Material/Tensile strength": 3,
                      "Material/Fracture energy": 0.1, "Output/Every": 1000}

# The stress over f_t, against the opening over G_c / f_t.
CURVES: dict[str, Callable[[Array], Array]] = {
    "quartic": lambda w: np.clip(1 - w / 5, 0, 1) ** 4,
    "linear": lambda w: np.clip(1 - w / 2, 0, 1),
    "bilinear": lambda w: np.interp(w, [0, 0.8, 3.6], [1, 1 / 3, 0]),
    "exponential": lambda w: np.exp(-w),
    "hordijk": lambda w: np.maximum((1 + (3 * w / 5.136) ** 3) * np.exp(-6.93 * w / 5.136) - 28 * w / 5.136 * np.exp(-6.93), 0)
    * (w < 5.136),
    "0, 3; 0.01, 2.5; 0.03, 0.75; 0.13667, 0": lambda w: np.interp(w, [0, 0.3, 0.9, 4.1], [1, 2.5 / 3, 0.25, 0])}


def load_on_surface(surface: str, stresses: Array, tensile: float, compressive: float) -> float:
    """The factor that takes three principal stresses to a surface, in the textbooks' forms."""
    largest, least = stresses.max(), stresses.min()
    if surface == "rankine":
        share = max(largest / tensile, -least / compressive)
    elif surface == "mohr coulomb":
        sine, cohesion = (compressive - tensile) / (compressive + tensile), (compressive * tensile) ** 0.5 / 2
        share = ((largest - least) / 2 + (largest + least) / 2 * sine) / (cohesion * (1 - sine ** 2) ** 0.5)
    else:
        root_j2 = (np.sum((stresses - stresses.mean()) ** 2) / 2) ** 0.5
        slope = (compressive - tensile) / (3 ** 0.5 * (compressive + tensile))
        share = (root_j2 + slope * stresses.sum()) * 3 ** 0.5 * (compressive + tensile) / (2 * compressive * tensile)
    return float(1 / share) if share > 0 else np.inf


def block_under(study: Study, mesh: Settings, stresses: Array, material: Settings, expected: float) -> float:
    """The t at which a block of side 12 gives way under the principal stresses t times those given."""
    loads: dict[str, object] = {}
    for axis, stress in zip("xyz", stresses):
        loads |= {f"Boundary low {axis}/Where": f"{axis} < 1e-6", f"Boundary low {axis}/Displacement {axis}": 0,
                  f"Boundary high {axis}/Where": f"{axis} > 11.9999", f"Boundary high {axis}/Traction {axis}": f"{stress} * t"}
    result = solve(study.work, "block", {**CONCRETE, **mesh, **material, **loads, "Dimension": len(stresses), "Output/Every": 0,
                                         "Loading/Control": "adaptive", "Loading/Values": f"{0.3 * expected}, {1.47 * expected}"})
    return float(result.history["load"][-1])


def strength_surfaces(study: Study) -> None:
    """Strength surfaces

    A block with f_t = 3 is loaded by uniform tractions until it gives way. The compressive strength is 30, but 8 for
    Drucker and Prager, whose cone would else be open toward equal compression in the plane. The lines are the surfaces in plane
    stress. In plane strain and 3D, the dots are placed by the measured load over the exact one. Directions in which a surface is
    open are left out.
    """
    square, cube = "Rectangle(1) = {0, 0, 0, 12, 12};", "Box(1) = {0, 0, 0, 12, 12, 12};"
    irregular = "Mesh.Algorithm = 5; Mesh.MeshSizeMax = {};"
    plane = [(1, 1), (1, 0.5), (1, 0), (1, -1), (1, -3), (1, -10), (1, -30), (0, -1), (-0.5, -1), (-1, -1)]
    space = [(1, 1, 1), (1, 1, 0), (1, 0, 0), (1, 0.5, -1), (1, 0, -1), (1, -3, -3), (1, 1, -10), (1, 0, -10), (0, 0, -1),
             (0, -1, -1)]
    triangles = {"Mesh/File": meshes.write_geo(study.work / "square.geo", square + irregular.format(0.8))}
    bodies: dict[str, Settings] = {
        "plane stress, grid": {"Mesh/Box": "0, 0 : 12, 12", "Mesh/Cells": "12, 12"},
        "plane stress, triangles": triangles,
        "plane strain, triangles": {**triangles, "Material/Plane": "strain"},
        "3D, grid": {"Mesh/Box": "0, 0, 0 : 12, 12, 12", "Mesh/Cells": "7, 7, 7"},
        "3D, tetrahedra": {"Mesh/File": meshes.write_geo(study.work / "cube.geo", cube + irregular.format(1.8))}}
    surfaces = {"rankine": 30, "mohr coulomb": 30, "drucker prager": 8}
    found: dict[tuple[str, str], list[Array]] = {}
    for s, (surface, compressive) in enumerate(surfaces.items()):
        for b, (body, mesh) in enumerate(bodies.items()):
            errors = []
            directions = np.array(space if body.startswith("3D") else plane, dtype=float)
            for stresses in directions if study.full else directions[[(3 * s + 2 * b + 1) % 10]]:
                principal = np.r_[stresses, 0.2 * stresses.sum() * ("strain" in body)][:3]
                exact = load_on_surface(surface, principal, 3, compressive)
                if exact * np.abs(principal).max() < 4 * compressive:
                    material = {"Material/Strength surface": surface, "Material/Compressive strength": compressive}
                    load = block_under(study, mesh, stresses, material, exact)
                    errors.append(100 * (load / exact - 1))
                    if "stress" in body:
                        found.setdefault((surface, body), []).append(load * stresses)
            if errors:
                study.near(f"{surface}, {body}: worst of {len(errors)} directions, %", max(errors, key=abs), 0,
                           6 if body.startswith("3D") else 4)
    if study.full:
        with panels(study, 3) as axes:
            rays = np.array([(np.cos(a), np.sin(a), 0) for a in np.linspace(0, 2 * np.pi, 1441)])
            for panel, (surface, compressive) in zip(axes, surfaces.items()):
                panel.plot(*np.transpose([ray[:2] * load_on_surface(surface, ray, 3, compressive) for ray in rays]), "k", lw=0.8)
                for body, marker in zip(list(bodies)[:2], "o+"):
                    points = np.array(found[surface, body])
                    panel.plot(*np.vstack([points, points[:, ::-1]]).T, marker, mfc="none", label=body.split(", ")[1])
                panel.set(aspect="equal", title=surface, xlabel="stress in x", ylabel="stress in y")
            axes[0].legend(loc="center")


def angle_of(crack: Array) -> float:
    """Between the y-axis and the line through some points, in degrees."""
    return abs(float(np.degrees(np.arctan(np.polyfit(crack[:, 1], crack[:, 0], 1)[0]))))


def softening_curves(study: Study) -> None:
    """Softening curves

    A bar of 60 by 20 mm is pulled apart. The opening is its elongation less the elastic part. The last curve is a table.
    """
    steps = np.r_[0.003, np.linspace(0.0056, 0.008, 7), np.linspace(0.01, 0.2, 39)]
    bar = {**CONCRETE, "Boundary left/Where": "x < 1e-6", "Boundary left/Displacement x": 0,
           "Boundary right/Where": "x > 59.9999", "Boundary right/Displacement x": "t",
           "Boundary rails/Where": "y < 1e-6 && abs(x - 30) > 15", "Boundary rails/Displacement y": 0,
           "Loading/Values": ", ".join(map(str, steps))}
    bars: dict[str, tuple[Settings, float]] = {
        "horizon 6 mm": ({"Mesh/Box": "0, 0 : 60, 20", "Mesh/Cells": "30, 10"}, 20),
        "horizon 3 mm": ({"Mesh/Box": "0, 0 : 60, 20", "Mesh/Cells": "60, 20"}, 20),
        "triangles": ({"Mesh/File": meshes.write_geo(
            study.work / "bar.geo", "Rectangle(1) = {0, 0, 0, 60, 20}; Mesh.Algorithm = 5; Mesh.MeshSizeMax = 1.5;")}, 20),
        "3D": ({"Dimension": 3, "Mesh/Box": "0, 0, 0 : 60, 14, 14", "Mesh/Cells": "30, 7, 7",
                "Boundary back/Where": "z < 1e-6 && abs(x - 30) > 15", "Boundary back/Displacement z": 0}, 196)}
    found: dict[str, dict[str, tuple[Array, Array]]] = {}
    for c, (curve, exact) in enumerate(CURVES.items()):
        name = curve if curve.isalpha() else "a table"
        errors, energies, angles = [], [], []
        for label, (mesh, area) in list(bars.items()) if study.full else [list(bars.items())[c % 4]]:
            result = solve(study.work, "bar", {**bar, **mesh, "Material/Softening": curve})
            stress = result.history["right_force_x"] / area / 3
            opening = (result.history["load"] - 3 * stress * 60 / 30e3) * 3 / 0.1
            errors.append(100 * np.abs(stress - exact(opening))[opening > 1e-3].max())
            energies.append(result.history["external_work"][-1] / area)
            angles.append(angle_of(result.frame().cracked()))
            found.setdefault(name, {})[label] = (opening, stress)
        study.at_most(f"{name}: largest error of the stress, % of f_t", max(errors), 5)
        study.relative(f"{name}: worst work per area, N/mm", max(energies, key=lambda energy: abs(energy - 0.1)), 0.1, 5)
        study.at_most(f"{name}: largest slant of the crack, degrees", max(angles), 5)
    if study.full:
        with panels(study, 3, 2, size=(3, 2.2)) as axes:
            for panel, (name, curves), exact in zip(axes, found.items(), CURVES.values()):
                for label, points in curves.items():
                    panel.plot(*points, ".", ms=3, label=label)
                panel.plot(openings := np.linspace(0, 5.5, 221), exact(openings), "k", lw=0.7)
                panel.set(title=name, xlabel="opening × f_t / G_c", ylabel="stress / f_t", xlim=(-0.1, 5.5))
            axes[0].legend()


def first_fall(result: Result, force: str) -> int:
    """The step after the peak."""
    return int(np.abs(result.history[force]).argmax()) + 1


def split_disk(study: Study) -> None:
    """The split disk

    `prm/materials/split_disk.prm`, on even triangles and on irregular ones. The reference is the load at which the elastic
    stress at the centre is f_t. The crack is measured between the wedges under the platens, up to 30 mm from the centre. The
    pictures are of the step after the peak: the halves then bend, and crack from the rim, as they do in the laboratory. The least
    [reserve](materials.md#which-way-a-crack-starts) that keeps a crack straight was found with this disk.
    """
    geo = (EXAMPLES / "materials/split_disk.geo").read_text()
    quick: Settings = {"Model/Peridynamic region": "abs(x) < 12 && abs(y) < 38", "Loading/Values": "0.09, 0.104"}
    results = {}
    for name, options in list({"even": "", "irregular": "Mesh.Algorithm = 5;"}.items())[:2 if study.full else 1]:
        (mesh := study.work / f"{name}.geo").parent.mkdir(parents=True, exist_ok=True)
        mesh.write_text(geo + options + "\n")
        result = results[name] = run(EXAMPLES / "materials/split_disk.prm", study.work / name,
                                     {"Mesh/File": mesh, **({} if study.full else quick)})
        study.relative(f"{name}: peak force, N", -result.history["top_force_y"].min(), 1640, 8)
        crack = result.frame(first_fall(result, "top_force_y")).cracked()
        crack = crack[(np.abs(crack[:, 1]) < 30) & (np.abs(crack[:, 0]) < 12)]
        study.at_most(f"{name}: angle of the crack to the diameter, degrees", angle_of(crack), 5)
        study.at_most(f"{name}: furthest damaged point from the diameter, mm", np.abs(crack[:, 0]).max(), 3, "one horizon")
    if study.full:
        with panels(study, 2) as axes:
            for panel, (name, result) in zip(axes, results.items()):
                draw_field(panel, result, name, first_fall(result, "top_force_y"))
