"""The integrals at the tips of cracks, against closed forms."""
from typing import Optional

import numpy as np

from .checks import KnownMiss, Study
from .fixtures import FEW_FRAMES
from .runs import Array, Settings, solve

MODULUS = 1e4
ELASTIC: Settings = {"Material/Youngs modulus": MODULUS, "Material/Poissons ratio": 0.3, "Material/Fracture energy": 1,
                     "Mesh/Resolution": "auto", "Loading/Values": 1, **FEW_FRAMES}
# A crack of half-length 5 in a unit tension. The plate is so wide that it adds 0.15 %.
GRIFFITH = np.sqrt(5 * np.pi)


def plate(degrees: float) -> dict[str, object]:
    x, y = 5 * np.cos(np.radians(degrees)), 5 * np.sin(np.radians(degrees))
    return {**ELASTIC, "Mesh/Box": "-100, -100 : 100, 100", "Mesh/Cells": "20, 20",
            "Notch middle/Points": f"{-x}, {-y}; {x}, {y}",
            "Boundary ends/Where": "abs(y) > 99.9", "Boundary ends/Traction y": "t * y / 100",
            "Boundary pin/Box": "-100, -100 : -100, -100", "Boundary pin/Displacement x": 0, "Boundary pin/Displacement y": 0,
            "Boundary guide/Box": "100, -100 : 100, -100", "Boundary guide/Displacement y": 0}


def worst(study: Study, what: str, values: Array, reference: float, percent: float, known: Optional[KnownMiss] = None) -> None:
    study.relative(what, values[np.abs(values - reference).argmax()], reference, percent, known)


def stress_intensity(study: Study) -> None:
    """K and J at the tips

    All with `Resolution = auto`, and each figure is the worst of all tips or stations. The inclined crack has a half-length of 5
    in a plate 200 wide. The penny-shaped crack has a radius of 5 in an eighth of a block 48 wide, and `Resolution = 0.19`; the
    way in which a curved front limits its rings was chosen with it. The long crack runs through a strip between two rigid grips.
    """
    for degrees in (15, 30, 45, 60) if study.full else (30,):
        tips, angle = solve(study.work, f"inclined {degrees}", plate(degrees)).tips, np.radians(degrees)
        worst(study, f"a crack at {degrees}°: K_I", tips["K_I"], GRIFFITH * np.cos(angle) ** 2, 2)
        worst(study, "the same: K_II", tips["K_II"], GRIFFITH * np.cos(angle) * np.sin(angle), 2)
    pressed = solve(study.work, "pressed", {**plate(20), "Boundary ends/Traction y": 0, "Notch middle/Pressure": "t"})
    worst(study, "a crack under pressure: K_I", pressed.tips["K_I"], GRIFFITH, 2)
    cooled = solve(study.work, "cooled", {
        **{key: value for key, value in plate(0).items() if "Traction" not in key},
        "Boundary ends/Where": "max(abs(x), abs(y)) > 99.9", "Boundary ends/Displacement x": 0,
        "Boundary ends/Displacement y": 0, "Material/Eigenstrain": f"-t * {0.7 / MODULUS}"})
    worst(study, "a clamped plate that shrinks: K_I", cooled.tips["K_I"], GRIFFITH, 2)
    if not study.full:
        return

    penny = solve(study.work, "penny", {
        **ELASTIC, "Dimension": 3, "Mesh/Box": "0, 0, 0 : 24, 24, 24", "Mesh/Cells": "8, 8, 8", "Mesh/Resolution": 0.19,
        **{f"Boundary {axis}/Symmetry": "true" for axis in "xyz"}, "Boundary x/Where": "x < 1e-6", "Boundary y/Where": "y < 1e-6",
        "Boundary z/Where": "z < 1e-6 && x^2 + y^2 > 25", "Boundary top/Where": "z > 23.99", "Boundary top/Traction z": "t"})
    worst(study, f"a penny-shaped crack: K_I at {len(penny.tips['tip'])} stations", penny.tips["K_I"], 2 * np.sqrt(5 / np.pi), 3,
          KnownMiss(6.7, 1))

    strip = solve(study.work, "strip", {
        **ELASTIC, "Mesh/Box": "0, -15 : 120, 15", "Mesh/Cells": "40, 10", "Notch edge/Points": "0, 0; 30, 0",
        "Boundary grips/Where": "abs(y) > 14.99", "Boundary grips/Displacement x": 0,
        "Boundary grips/Displacement y": "t * y / 15 * (1 - x / 240)", "Loading/Control": "adaptive",
        "Loading/Values": "0.02, 0.058"})
    growing = np.flatnonzero(np.diff(strip.tips["x"]) > 0.3) + 1
    rates = strip.tips["J"][growing]
    study.relative(f"a long crack: mean J of the {len(rates)} steps in which it grows", rates.mean(), 1, 3)
    worst(study, "the same: the worst of them", rates, 1, 3, KnownMiss(3.8, 1))
    study.relative("the same: new area, against the way of the tip", strip.history["crack_area"][-1], strip.tips["x"][-1] - 30,
                   10)
