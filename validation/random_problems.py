"""The settings of random problems, which mix the features in ways that no example does."""
import random
from pathlib import Path

import numpy as np

from . import meshes
from .elasticity import box
from .runs import Array, Settings


def random_problem(work: Path, rng: random.Random) -> dict[str, object]:
    """A body of any size and material, held at its foot and loaded well past cracking."""
    dim = rng.choice([2, 2, 2, 2, 3])
    h, modulus = 10 ** rng.uniform(-6, 2), 10 ** rng.uniform(0, 12)
    cells = np.array([rng.randint(*((12, 44) if dim == 2 else (5, 10))) for _ in range(dim)])
    size, strain = cells * h, 10 ** rng.uniform(-5, -2)
    settings: dict[str, object] = {"Dimension": dim, "Material/Youngs modulus": modulus,
                                   "Material/Fracture energy": modulus * strain ** 2 * 3 * h, "Output/Every": 1000}

    kind = rng.choice(["box", "distorted", "simplices", "hole"])
    if kind == "box":
        settings |= {"Mesh/Box": box(0 * size, size), "Mesh/Cells": ", ".join(map(str, cells))}
    elif kind == "distorted":
        settings |= {"Mesh/Scale": h, "Mesh/File": meshes.grid(
            work / "mesh.vtu", [np.arange(n + 1.0) for n in cells], rng.uniform(0, 0.3 if dim == 2 else 0.2))}
    else:
        solid, ball, name = ("Rectangle", "Disk", "Surface") if dim == 2 else ("Box", "Sphere", "Volume")
        center = ", ".join(str(rng.uniform(0.4, 0.6) * n) for n in cells) + ", 0" * (3 - dim)
        hole = (f"{ball}(2) = {{{center}, {rng.uniform(0.1, 0.25) * cells.min()}}};"
                f"BooleanDifference{{{name}{{1}}; Delete;}}{{{name}{{2}}; Delete;}}")
        settings |= {"Mesh/Scale": h, "Mesh/File": meshes.write_geo(work / "mesh.geo", f"""
            {solid}(1) = {{0, 0, 0, {", ".join(map(str, cells))}}}; {hole if kind == "hole" else ""}
            Mesh.CharacteristicLengthMax = {1 if dim == 2 else 1.3};
            Mesh.RecombineAll = {int(dim == 2 and rng.random() < 0.3)};""")}

    for k in range(rng.randint(0, 3)):
        line = [(rng.uniform(-0.1, 1.1) * size[0], rng.uniform(0.2, 0.8) * size[1])]
        for _ in range(rng.randint(1, 3) if dim == 2 else 1):
            line.append((line[-1][0] + rng.uniform(-0.4, 0.4) * size[0], line[-1][1] + rng.uniform(-0.15, 0.15) * size[1]))
        depth = rng.uniform(0.5, 1.5) * size[-1]
        corners = np.array(line if dim == 2 else [(*p, -h) for p in line] + [(*p, depth) for p in reversed(line)])
        settings[f"Notch {k}/Points"] = "; ".join(", ".join(map(str, corner)) for corner in corners)

    for key, choices in {
        "Model/Potential": ["exponential", "polynomial"], "Model/Influence function": ["linear", "constant"],
        "Model/Compression": ["elastic", "softening"], "Model/Breaking": ["softened", "softened", "peak"],
        "Model/Quadrature": ["fitted", "fitted", "nodal"], "Model/Horizon ratio": ["2.5", "3", "3", "3.5"],
        "Material/Plane": ["stress", "strain"], "Solver/Scheme": ["equilibrium", "equilibrium", "single pass"],
        "Solver/Method": ["fast"] * 7 + ["assembled"] * (3 - dim), "Loading/Control": ["fixed", "fixed", "adaptive"],
    }.items():
        settings[key] = rng.choice(choices)

    layer, by_force = rng.choice([1e-3, 2]) * h, rng.random() < 0.25
    settings |= {"Boundary foot/Where": f"y < {layer}", "Boundary head/Where": f"y > {size[1] - layer}",
                 "Boundary head/Unbreakable": by_force or rng.random() < 0.3}
    for axis in "xyz"[:dim]:
        share = rng.choice([1, 1, 1, -0.5]) if axis == "y" else rng.choice([0, rng.uniform(-1, 1)])
        settings[f"Boundary foot/Displacement {axis}"] = 0
        settings[f"Boundary head/{'Force' if by_force else 'Displacement'} {axis}"] = (
            f"{share * strain * (modulus * size.prod() / size[1] / 2 if by_force else size[1])} * t")
    loads = np.linspace(0, rng.uniform(1, 4), rng.randint(3, 20))[1:]
    settings["Loading/Values"] = ", ".join(map(str, np.r_[loads, loads[-2::-1], 0] if rng.random() < 0.2 else loads))
    if rng.random() < 0.6:
        settings |= random_extras(rng, settings, size, modulus, strain)
        settings |= random_cracks(rng, settings, h, modulus * strain)
    return random_fixture(rng, settings, size, strain) if rng.random() < 0.4 else settings


def random_extras(rng: random.Random, plain: Settings, size: Array, modulus: float, strain: float) -> dict[str, object]:
    """Real materials, finite elements and path following."""
    extras: dict[str, object] = {"Model/Breaking": "softened", "Solver/Scheme": "equilibrium"}
    line = f"y < {size[1] * rng.uniform(0.3, 0.7)} + {rng.uniform(-0.4, 0.4)} * (x - {size[0] / 2})"
    for material in ["Material"] + ["Material other"] * (rng.random() < 0.3):
        stiffer = 1 if material == "Material" else 10 ** rng.uniform(-1, 1)
        if stiffer != 1:
            extras |= {f"{material}/Where": line, f"{material}/Youngs modulus": stiffer * modulus,
                       f"{material}/Fracture energy": plain["Material/Fracture energy"], "Interface a/Materials": "other",
                       "Interface a/Fracture energy": float(str(plain["Material/Fracture energy"])) * rng.uniform(0.2, 3)}
        if rng.random() < 0.7:
            extras[f"{material}/Poissons ratio"] = rng.choice([0, 0.18, 0.3, 0.45])
        if rng.random() < 0.6:
            extras |= {f"{material}/Tensile strength": modulus * strain * stiffer ** 0.5 * rng.uniform(0.15, 0.45),
                       "Model/Compression": "elastic"}
        if rng.random() < 0.2:
            extras[f"{material}/Eigenstrain"] = f"{-0.3 * strain / size[0]} * x * t"
    if rng.random() < 0.5:
        extras |= {"Model/Quadrature": "fitted", "Model/Peridynamic region": rng.choice(["adaptive", "adaptive", line])}
    if rng.random() < 0.3:
        extras |= {"Loading/Control": "dissipation", "Loading/Values": "0.02, 3"}
    return extras


def random_cracks(rng: random.Random, plain: Settings, h: float, stress: float) -> dict[str, object]:
    """Strength surfaces, softening curves, crack faces and refinement."""
    extras: dict[str, object] = {}
    for material in ("Material", "Material other"):
        if strength := plain.get(f"{material}/Tensile strength"):
            extras[f"{material}/Softening"] = rng.choice(
                ["quartic", "linear", "bilinear", "exponential", "hordijk", "0, 1; 1, 0.9; 2, 0.2; 6, 0"])
            if rng.random() < 0.6:
                extras |= {f"{material}/Compressive strength": float(str(strength)) * rng.uniform(2, 15),
                           f"{material}/Strength surface": rng.choice(["rankine", "mohr coulomb", "drucker prager"])}
    if rng.random() < 0.3:
        extras["Model/Crack faces"] = rng.choice(["free", "contact"])
    if "Notch 0/Points" in plain and rng.random() < 0.25:
        extras["Notch 0/Pressure"] = f"{stress * rng.uniform(0.02, 0.3)} * t"
    if plain.get("Model/Peridynamic region", "adaptive") == "adaptive" and rng.random() < 0.4:
        extras["Model/Quadrature"] = "fitted"
        if resolution := rng.choice([None, "auto", h / 2, h / 3]) if plain["Dimension"] == 2 else h / 1.5:
            extras["Mesh/Resolution"] = resolution
    return extras


def random_fixture(rng: random.Random, plain: Settings, size: Array, strain: float) -> dict[str, object]:
    """The settings with a frame, a mirror, a tool or two stages in place of the plain loads."""
    settings = dict(plain)
    kind = rng.choice(["frame", "mirror", "tool", "stages"])
    head = [key for key in plain if key.startswith(("Boundary head/Force", "Boundary head/Displacement"))]
    if kind == "frame":
        settings["Boundary head/Rigid"] = True
        if rng.choice([False, True]):
            settings["Boundary head/Rotation z"] = f"{strain / 4} * t"
    elif kind == "mirror" and "Boundary head/Displacement x" in plain:
        settings = {key: value for key, value in plain.items() if not key.startswith("Boundary foot/")}
        settings |= {"Boundary foot/Where": f"y < {1e-6 * size[1]}", "Boundary foot/Symmetry": True}
    elif kind == "tool":
        radius = size[0] * 10 ** rng.uniform(-1, 1)
        center = [size[0] * rng.uniform(0.1, 0.9), size[1] * (1 + rng.choice([0, strain / 2])) + radius, *size[2:] / 2]
        settings = {key: value for key, value in plain.items() if not key.startswith("Boundary head/")}
        settings |= {"Tool punch/Shape": rng.choice(["cylinder", "sphere"]), "Tool punch/Center": ", ".join(map(str, center)),
                     "Tool punch/Radius": radius, "Tool punch/Displacement y": f"{-strain * size[1]} * t"}
    elif kind == "stages":
        for key in head:
            settings[key] = str(plain[key]).replace("* t", "* max(t - 0.5, 0)" if key.endswith("y") else "* min(t, 0.5)")
    return settings
