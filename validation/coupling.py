"""Bonds joined to finite elements."""
import numpy as np
from scipy.spatial import cKDTree

from . import meshes
from .checks import KnownMiss, Study
from .elasticity import STRESS, patch_errors, patch_miss
from .pictures import draw_field, panels
from .runs import EXAMPLES, Result, Settings, run

REGION = "Model/Peridynamic region"


def peak_force(result: Result) -> float:
    return float(max(peak["force"] for peak in result.summary["peak_forces"].values()))


def crack_distance(a: Result, b: Result) -> float:
    """The furthest that a point of one crack is from the other, in horizons."""
    cracks = [a.frame().cracked(), b.frame().cracked()]
    return float(max(cKDTree(one).query(other)[0].max() for one, other in (cracks, cracks[::-1])) / a.summary["horizon"][1])


def interface_patch_test(study: Study) -> None:
    """Patch test across the interface

    The patch test, with bonds on one side of a straight or a ragged line and finite elements on the other.
    Errors are the largest of the displacement, and the bound is that of the patch test.

    With a Poisson's ratio, it is missed where the interface has sharp corners, as it always has on tetrahedra. An exact
    dilatation term would make such a corner unstable, so the term is limited there.
    """
    known = {(2, "distorted", "ragged"): 3.08e-4, (3, "regular", "ragged"): 3.14e-4, (3, "distorted", "ragged"): 3.67e-4,
             (3, "simplices", "straight"): 1.59e-3, (3, "simplices", "ragged"): 1.83e-3} if study.full else {
             (2, "distorted", "ragged"): 7.42e-4, (3, "distorted", "ragged"): 3.49e-4}
    for dim in (2, 3):
        n = (40 if dim == 2 else 14) if study.full else (20 if dim == 2 else 9)
        line, solid = np.linspace(0, 1, n + 1), "Rectangle(1) = {0, 0, 0, 1, 1};" if dim == 2 else "Box(1) = {0, 0, 0, 1, 1, 1};"
        cases = {"distorted": meshes.grid(study.work / "distorted.vtu", [line] * dim, 0.3 if dim == 2 else 0.2)}
        if study.full:
            cases = {"regular": meshes.grid(study.work / "regular.vtu", [line] * dim), **cases,
                     "simplices": meshes.write_geo(study.work / "a.geo", f"{solid} Mesh.CharacteristicLengthMax = {1.1 / n};")}
        for name, mesh in cases.items():
            for shape, region in (("straight", "x < 0.56"), ("ragged", "x < 0.56 + 0.12 * sin(17 * y + 9 * z)")):
                study.at_most(f"{dim}D, {name}, {shape}", patch_errors(
                    study, f"{name}{shape}{dim}", mesh, STRESS[:dim, :dim], extra={REGION: region})[0], 1e-4)
                error, _ = patch_errors(study, f"{name}{shape}{dim} nu", mesh, STRESS[:dim, :dim],
                                        extra={REGION: region, "Material/Poissons ratio": 0.18}, nu=0.18)
                miss = known.get((dim, name, shape))
                study.at_most(f"{dim}D, {name}, {shape}, ν = 0.18", error, 1e-4, known=patch_miss(miss) if miss else None)


def coupled_cracks(study: Study) -> None:
    """Cracks in a fixed and an adaptive region

    `prm/straight_crack.prm` and `prm/l_panel.prm` under adaptive control, against the same runs with bonds
    everywhere. Finite elements are pale grey in the pictures.

    The L-panel's crack follows a row of points, and small differences in the load steps decide where it leaves that row. Two
    runs with bonds everywhere differ in that way too, as the figure for a shorter first step shows. An adaptive region takes
    steps of its own, so it is also run through those of its reference.
    """
    bodies = {"square": ("straight_crack.prm", "abs(y - 0.13) < 0.03"),
              "L-panel": ("l_panel.prm", "x < 0.31 && y > 0.19 && y < 0.37")}
    pictures = {}
    for body in list(bodies)[:2 if study.full else 1]:
        prm, fixed = bodies[body]
        settings = {"Loading/Control": "adaptive", "Output/Every": 1000}
        results = {name: run(EXAMPLES / prm, study.work / f"{body} {name}",
                             {**settings, "Output/Bonds": "all" if region else "none", REGION: region})
                   for name, region in (("all bonds", ""), ("fixed", fixed), ("adaptive", "adaptive"))}
        whole = results.pop("all bonds")
        for name, result in results.items():
            study.relative(f"{body}, {name}: peak force", peak_force(result), peak_force(whole), 2)
            study.at_most(f"{body}, {name}: distance between the cracks, in horizons", crack_distance(whole, result), 1,
                          known=KnownMiss(1.2, 0.33) if (body, name) == ("L-panel", "adaptive") else None)
            pictures[f"{body}, {name}"] = result
        study.at_most(f"{body}, adaptive: share of the bonds at the end",
                      results["adaptive"].summary["bonds"] / whole.summary["bonds"], 0.25)
        if body == "L-panel":
            others: dict[str, Settings] = {
                "adaptive, in the same steps": {"Output/Every": 1000, REGION: "adaptive",
                                                "Loading/Values": ", ".join(map(str, whole.history["load"]))},
                "all bonds, first step 4 % shorter": {**settings, "Loading/Increment": 2.4e-5, "Loading/Steps": 42}}
            for name, other in others.items():
                study.at_most(f"{body}, {name}: distance between the cracks, in horizons",
                              crack_distance(whole, run(EXAMPLES / prm, study.work / f"{body} {name}", other)), 1)
    if study.full:
        with panels(study, 4, size=(2.6, 2.8)) as axes:
            for panel, (title, result) in zip(axes, pictures.items()):
                draw_field(panel, result, title, only_bonds=True)
