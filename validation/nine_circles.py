"""Four of the nine tests that Kamarei, Lopez-Pamies and others ask of any model of brittle fracture."""
import numpy as np

from . import meshes
from .checks import Study
from .pictures import DAMAGE, panels
from .runs import Array, Result, Settings, solve

MODULUS, FRACTURE_ENERGY, STRENGTH = 70e3, 0.01, 40
GLASS: Settings = {"Material/Youngs modulus": MODULUS, "Material/Poissons ratio": 0.22, "Material/Fracture energy": FRACTURE_ENERGY,
                   "Material/Tensile strength": STRENGTH, "Material/Compressive strength": 1000,
                   "Material/Strength surface": "drucker prager", "Output/Every": 1000, "Loading/Control": "adaptive"}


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
        "Loading/Control": "dissipation", "Loading/Stop at": "terminal step", "Loading/Values": f"{most / 3}, {1.2 * most}", **changes})


def glass_strip(study: Study) -> None:
    """From strength to Griffith
    """
    for length, ch in [(1.5, {"Material/Tensile strength": 160, "Material/Strength surface": s}) for s in ("rankine", "drucker prager")] + [(a, {}) for a in (1.5, 1, 0.5, 0.1, 0.025)]:
        r = strip(study, length, ch)
        print(length, edge_crack_stress(length), r.history["load"].max(), r.seconds, r.summary["horizon"], r.history["points"][-1], flush=True)
