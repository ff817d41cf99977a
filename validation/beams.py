"""Notched beams in 3D, against their measured loads."""
from . import meshes
from .checks import Study
from .resolution import peak_of
from .runs import Settings, solve

THICKNESS = 12.7
# Where the notch is from the middle, at the front and at the back; the measured peak and its scatter; the last deflection.
BEAMS = {"in the middle": (0, 0, 216, 12, 0.27), "9.5 mm aside": (9.525, 9.525, 243, 20, 0.29),
         "19 mm aside": (19.05, 19.05, 379, 18, 0.42), "slanted": (-6.35, 6.35, 269, 16, 0.32)}


def line(x: float, y: float) -> str:
    return f"{x}, {y}, 0 : {x}, {y}, {THICKNESS}"


BEAM: Settings = {
    "Dimension": 3, "Mesh/Resolution": "auto", "Material/Youngs modulus": 600, "Material/Poissons ratio": 0.2,
    "Material/Fracture energy": 0.13, "Loading/Control": "adaptive", "Output/Every": 1000,
    "Boundary left/Box": line(-30.48, 0), **{f"Boundary left/Displacement {axis}": 0 for axis in "xyz"},
    "Boundary right/Box": line(30.48, 0), "Boundary right/Displacement y": 0,
    "Boundary load/Box": line(0, 25.4), "Boundary load/Displacement y": "-t",
    "Boundary pads/Where": "min((abs(x) - 30.48)^2 + y^2, x^2 + (y - 25.4)^2) < 36", "Boundary pads/Unbreakable": "true"}


def purdue_sandia(study: Study) -> None:
    """The beams of the Damage Mechanics Challenge

    Purdue University and Sandia National Laboratories broke printed gypsum beams of 76.2 by 25.4 by 12.7 mm, with a notch of
    5.08 mm in four places. Others fitted E = 600 MPa, ν = 0.2 and G_c = 0.13 N/mm to that series, so this checks the solver
    more than the material. The mesh is plain tetrahedra of 3 mm, under `Resolution = auto`. A peak may lie 10 % beyond the
    scatter of the tests. The coarse version in the tests has twice the spacing, and checks only that a beam gets past its peak.
    """
    mesh = meshes.write_geo(study.work / "beam.geo", "\n".join([
        f"Box(1) = {{-38.1, 0, 0, 76.2, 25.4, {THICKNESS}}}; Mesh.MeshSizeMax = 3;",
        *(f"Point({k}) = {{{x}, {y}, 0}}; Point({k + 1}) = {{{x}, {y}, {THICKNESS}}}; Line({k}) = {{{k}, {k + 1}}};"
          for k, x, y in ((100, -30.48, 0), (102, 0, 25.4), (104, 30.48, 0))),
        "BooleanFragments{Volume{1}; Delete;}{Curve{100, 102, 104}; Delete;}"]))
    for k, (name, (front, back, measured, scatter, end)) in enumerate(list(BEAMS.items())[:None if study.full else 1]):
        notch = f"{front}, 0, 0; {front}, 5.08, 0; {back}, 5.08, {THICKNESS}; {back}, 0, {THICKNESS}"
        coarse = {} if study.full else {"Mesh/Resolution": 0.85, "Loading/Control": "fixed", "Loading/Values": "0.1, 0.22, 0.32"}
        result = solve(study.work, f"beam {k}", {
            **BEAM, "Mesh/File": mesh, "Notch a/Points": notch, "Loading/Values": f"0.1, {end}", **coarse})
        study.holds(f"{name}: the run passes its peak", -result.history["load_force_y"][-1] < 0.98 * peak_of(result))
        if study.full:
            low, high = 0.9 * (measured - scatter), 1.1 * (measured + scatter)
            study.note(f"{name}: peak force, N", f"{peak_of(result):.0f}", f"{measured} ± {scatter}")
            study.holds(f"{name}: the peak is between {low:.0f} and {high:.0f}", low <= peak_of(result) <= high)
            study.note(f"{name}: on one core", f"{result.seconds / 60:.1f} min, {result.summary['peak_memory'] / 1e9:.1f} GB")
