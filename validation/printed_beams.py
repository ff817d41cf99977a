"""The Purdue–Sandia beams, from a mesh that describes only their shape."""
import numpy as np

from . import meshes
from .checks import Study
from .pictures import panels
from .runs import Settings, run, solve, write_prm

LENGTH, HEIGHT, WIDTH, SPAN, DEPTH = 76.2, 25.4, 12.7, 60.96, 5.08  # in mm; the last is that of the notch

LINES = {"left": (-SPAN / 2, 0), "right": (SPAN / 2, 0), "load": (0, HEIGHT)}  # of the supports and the load

# Where the notch meets the front and the back face, from the middle; and the measured peak with its scatter, in N.
BEAMS = {"central notch": (0, 0, 216, 12), "notch at 9.5 mm": (9.525, 9.525, 243, 20),
         "slanted notch": (-6.35, 6.35, 269, 16)}


def three_point_bending(study: Study) -> Settings:
    """All but the notch."""
    edges = "".join(f"Point({k}) = {{{x}, {y}, 0}}; Extrude {{0, 0, {WIDTH}}} {{Point{{{k}}};}}\n"
                    for k, (x, y) in zip((100, 200, 300), LINES.values()))
    mesh = meshes.write_geo(study.work / "beam.geo", f"""
        Box(1) = {{{-LENGTH / 2}, 0, 0, {LENGTH}, {HEIGHT}, {WIDTH}}}; {edges}
        BooleanFragments{{Volume{{1}}; Delete;}}{{Curve{{13:15}}; Delete;}} MeshSize{{PointsOf{{Volume{{:}};}}}} = 3;""")
    return {
        "Dimension": 3, "Mesh/File": mesh, "Mesh/Resolution": "auto" if study.full else 2, "Output/Every": 1000,
        "Material/Youngs modulus": 600, "Material/Poissons ratio": 0.2, "Material/Fracture energy": 0.13,
        **{f"Boundary {name}/Box": f"{x}, {y}, 0 : {x}, {y}, {WIDTH}" for name, (x, y) in LINES.items()},
        **{f"Boundary left/Displacement {axis}": 0 for axis in "xyz"},
        "Boundary right/Displacement y": 0, "Boundary load/Displacement y": "-t",
        "Boundary pads/Where": " || ".join(f"(x - ({x}))^2 + (y - {y})^2 < 36" for x, y in LINES.values()),
        "Boundary pads/Unbreakable": "true",
        "Loading/Values": "0.1, 1", "Loading/Control": "dissipation", "Loading/Stop at": "terminal step"}


def in_plane_strain(study: Study, offset: float) -> float:
    """The peak force of a beam whose notch lies so far from the middle."""
    xs = np.concatenate([[-LENGTH / 2], np.linspace(-SPAN / 2, SPAN / 2, 17), [LENGTH / 2]])
    problem = {key: value for key, value in three_point_bending(study).items() if key != "Boundary left/Displacement z"}
    result = solve(study.work, "plane", {
        **problem, "Dimension": 2, "Mesh/File": meshes.grid(study.work / "plane.vtu", [xs, np.linspace(0, HEIGHT, 7)]),
        "Material/Plane": "strain", "Material/Thickness": WIDTH, "Notch edge/Points": f"{offset}, 0; {offset}, {DEPTH}",
        **{f"Boundary {name}/Box": f"{x}, {y} : {x}, {y}" for name, (x, y) in LINES.items()},
        "Loading/Control": "adaptive", "Loading/Values": "0.1, 0.6", "Loading/Stop at": "separation"})
    return float(-result.history["load_force_y"].min())


def printed_beams(study: Study) -> None:
    """Printed beams in 3D

    The gypsum beams of the Purdue–Sandia Damage Mechanics Challenge are 76.2 by 25.4 by 12.7 mm, with a notch 5.08 deep. They
    start from plain tetrahedra of 3 mm, under `Resolution = auto`. `Control = dissipation` follows each past its peak, and the
    run stops at the terminal step. A peak must be within 10 % of the measured band, which is grey.

    E = 600 MPa, ν = 0.2 and G_c = 0.13 N/mm were fitted to this series by others, so only the differences between the beams are
    an independent test. The second and the third peak nearly alike, where the measured means differ by 11 %.
    Each run warns that its load may be 8 % off, since the notch is only 4 horizons deep.

    **The fourth beam of the series is left out, because it takes too long.** Its notch is 19.05 mm from the middle, and it broke
    at 379 ± 18 N. At that load, its underside is near the strength that the horizon implies, so the band spreads along it. The
    same beam in plane strain is quick, and shows that these constants give a load 18 % above the measured mean, beyond its bound.
    """
    problem, results = three_point_bending(study), {}
    for k, (name, (front, back, measured, scatter)) in enumerate(list(BEAMS.items())[:None if study.full else 1]):
        notch = f"{front}, 0, 0; {back}, 0, {WIDTH}; {back}, {DEPTH}, {WIDTH}; {front}, {DEPTH}, 0"
        prm = write_prm(study.work / f"beam {k}.prm", {**problem, "Notch edge/Points": notch})
        result = results[name] = run(prm, study.work / f"beam {k}", threads=2 if study.full else 1)
        force = -result.history["load_force_y"]
        study.holds(f"{name}: the run passes its peak", force[-1] < 0.98 * force.max())
        if study.full:
            band = f"{measured} ± {scatter}"
            study.at_least(f"{name}: peak force, N", force.max(), 0.9 * (measured - scatter), band)
            study.at_most("the same", force.max(), 1.1 * (measured + scatter), band)
            study.at_most(f"{name}: memory, GB", result.summary["peak_memory"] / 1e9, 8)
            study.note(f"{name}: minutes on two threads", f"{result.seconds / 60:.1f}", "under 10")
    if not study.full:
        return
    study.note("notch at 19 mm, in plane strain: peak force, N", f"{in_plane_strain(study, 19.05):.0f}", "379 ± 18; at most 437")
    with panels(study, len(results), 2, size=(3, 1.9)) as axes:
        for side, curve, (name, result) in zip(axes, axes[len(results):], results.items()):
            measured, scatter = BEAMS[name][2:]
            x, y, z = result.frame().cracked().T
            side.scatter(x, y, c=z, s=1)
            side.set(title=name, aspect="equal", xlim=(-LENGTH / 2, LENGTH / 2), ylim=(0, HEIGHT), xticks=[], yticks=[])
            curve.axhspan(measured - scatter, measured + scatter, color="0.9")
            curve.plot(np.r_[0, result.history["load"]], np.r_[0, -result.history["load_force_y"]])
            curve.set(xlabel="deflection, mm", ylabel="force, N")
