"""Tools, rigid frames and planes of symmetry, on the laboratory's own tests."""
import numpy as np

from .checks import KnownMiss, Study
from .materials import FOLDER
from .pictures import DAMAGE, draw_field, panels
from .runs import EXAMPLES, Result, Settings, run, solve

TESTS = EXAMPLES / "tests"
FEW_FRAMES: Settings = {"Output/Every": 1000}
BLOCK: Settings = {"Mesh/Resolution": "auto", "Material/Youngs modulus": 1e4, "Material/Poissons ratio": 0.3,
                   "Material/Fracture energy": 1e6, "Tool punch/Radius": 20, **FEW_FRAMES}
PLANE_MODULUS = 1e4 / (1 - 0.3 ** 2)


def hertz(study: Study) -> None:
    """Hertz's contact

    A cylinder of radius 20 is pressed into a block of 20 by 10 cells, between two of their corners. A sphere is pressed into a
    quarter of a block of 6³ cells. The run refines both. The width is that of the points that are pressed, and each figure is the
    worst of three loads. The share of the energy at which a contact gets its full resolution was chosen with the cylinder.
    """
    plane: Settings = {
        **BLOCK, "Mesh/Box": "-50, -50 : 50, 0", "Mesh/Cells": "20, 10", "Material/Plane": "strain",
        "Tool punch/Center": "0.7, 20", "Boundary foot/Where": "y < -49.99", "Boundary foot/Displacement x": 0,
        "Boundary foot/Displacement y": 0, "Loading/Values": "0.25, 0.5, 1"}

    def judge(name: str, measured: list[np.ndarray], exact: list[np.ndarray]) -> None:
        for what, values, references, percent in zip(("half-width", "largest pressure"), measured, exact, (3, 5)):
            worst = np.abs(values / references - 1).argmax()
            study.relative(f"{name}: {what}", values[worst], references[worst], percent)

    loads: dict[str, Settings] = {"moved": {"Tool punch/Displacement y": "-0.1 * t"},
                                  "loaded": {"Tool punch/Force y": "-400 * t"}}
    for name, load in loads.items():
        result = solve(study.work, name, {**plane, **load})
        force = -result.history["punch_force_y"]
        width = np.sqrt(4 * force * 20 / (np.pi * PLANE_MODULUS))
        judge(f"a cylinder, {name}", [result.history["punch_contact_area"] / 2, result.history["punch_largest_pressure"]],
              [width, 2 * force / (np.pi * width)])
    if not study.full:
        return
    sphere = solve(study.work, "sphere", {
        **BLOCK, "Dimension": 3, "Mesh/Box": "0, 0, -30 : 30, 30, 0", "Mesh/Cells": "6, 6, 6", "Tool punch/Shape": "sphere",
        "Tool punch/Center": "0, 0, 20", "Tool punch/Displacement z": "-0.1 * t", "Boundary foot/Where": "z < -29.99",
        "Boundary foot/Displacement z": 0, **{f"Boundary {axis}/Where": f"{axis} < 1e-6" for axis in "xy"},
        **{f"Boundary {axis}/Symmetry": "true" for axis in "xy"}, "Loading/Values": "0.6, 0.8, 1"}).history
    radius = np.cbrt(3 * -sphere["punch_force_z"] * 20 / PLANE_MODULUS)
    judge("a sphere", [np.sqrt(4 * sphere["punch_contact_area"] / np.pi), sphere["punch_largest_pressure"]],
          [radius, 6 * -sphere["punch_force_z"] / (np.pi * radius ** 2)])
    with panels(study, 1, size=(4.5, 2.6)) as axes:
        frame = result.frame()
        near = (frame.points[:, 1] > -1e-6) & (np.abs(frame.points[:, 0] - 0.7) < 1.3 * width[-1])
        x = np.linspace(-1, 1, 200)
        axes[0].plot(width[-1] * x, 2 * force[-1] / (np.pi * width[-1]) * np.sqrt(1 - x ** 2), "k", lw=0.8)
        axes[0].plot(frame.points[near, 0] - 0.7, frame.data["contact_pressure"][near], ".", ms=3)
        axes[0].set(xlabel="distance from the cylinder's axis", ylabel="pressure")


HALF: Settings = {
    "Mesh/Geometry": 'SetFactory("OpenCASCADE"); Rectangle(1) = {-12.5, 0, 0, 62.5, 30}; Disk(2) = {0, 13.75, 0, 6.25}; '
                     "BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;} Mesh.MeshSizeMax = 2.5;",
    "Boundary mirror/Where": "y < 1e-6", "Boundary mirror/Symmetry": "true", "Boundary below/Box": "-12.5, 0 : -12.5, 0"}


def compact_specimen(study: Study) -> None:
    """The compact specimen on its pins

    `prm/tests/compact_specimen.prm`, whole and as the half above a plane of symmetry, against the formula of ASTM E399. K is the
    worst of all steps up to the peak, over the force of each. The file has a horizon ratio of 5, which was chosen with these
    cases in view: at 4, the two shorter cracks give loads that are about 1 % higher.
    """
    # The half model has no lower pin.
    text = (TESTS / "compact_specimen.prm").read_text()
    study.work.mkdir(parents=True, exist_ok=True)
    (half := study.work / "half.prm").write_text(
        text[:text.index("subsection Tool lower")] + text[text.index("subsection Boundary below"):])
    for s in (0.3, 0.5, 0.7) if study.full else (0.5,):
        shape = (2 + s) * np.polyval([-5.6, 14.72, -13.32, 4.64, 0.886], s) / (1 - s) ** 1.5 / (25 * 50 ** 0.5)
        # The standard's compliance gives the pins' way at the peak, but for what their holes give.
        compliance = ((1 + s) / (1 - s)) ** 2 * np.polyval([-9.9314, 20.609, -0.9925, -20.065, 12.219, 2.163], s)
        way = 30 / shape * compliance * (1 - 0.35 ** 2) / (2 * 3000 * 25)
        changes = {**FEW_FRAMES, "Constants/a": 50 * s,
                   "Loading/Values": f"{0.2 * way}, {(1.2 + 0.1 / s) * way}"}
        results = {"half": run(half, study.work / f"half {s}", {**changes, **HALF})}
        if study.full:
            results["whole"] = run(TESTS / "compact_specimen.prm", study.work / f"whole {s}", changes)
        peaks = {}
        for name, result in sorted(results.items(), reverse=True):
            force = result.history["upper_force_y"]
            n = int(force.argmax()) + 1
            ratios = result.tips["K_I"][:n] / force[:n]
            peaks[name] = force.max()
            study.relative(f"a / W = {s}, {name}: peak force, N", force.max(), 30 / shape, 3)
            study.relative("the same: K over the force", ratios[np.abs(ratios - shape).argmax()], shape, 1.5)
        if study.full:
            whole = results["whole"].history
            opening = whole["above_displacement_y"][0] - whole["below_displacement_y"][0]
            at_mouth = 19.75 / (1 - s) ** 2 * np.polyval([1.842, -2.919, 1.385, 0.192, 0.5], s) * (1 - 0.35 ** 2) / (3000 * 25)
            study.note("the whole's stiffness at its mouth in the first step, over the handbook's",
                       f"{at_mouth * whole['upper_force_y'][0] / opening:.2f}", "1")
            study.relative("the half's peak, against the whole's", peaks["half"], peaks["whole"], 1,
                           KnownMiss(-1.8, 0.7) if s == 0.7 else None)
    if study.full:
        with panels(study, 2) as axes:
            for panel, (name, result) in zip(axes, results.items()):
                draw_field(panel, result, f"a / W = {s}, {name}: damage, displacement × 5", warp=5)


def standard_tests(study: Study) -> None:
    """The other files of `prm/tests`

    Each is run as it is, against the formula at its top. The rod's mesh is coarse, and its crack follows a row of the points
    at about 60° to the axis, where the [finer tube](#a-rod-a-disk-and-a-tube-of-glass-glass) has the right 45°.
    """
    arm = run(TESTS / "double_cantilever.prm", study.work / "double cantilever", FEW_FRAMES)
    grown = arm.tips["x"] > 52
    study.relative("double cantilever: force at the end, N", arm.history["hinge_force_y"][-1],
                   20 * np.sqrt(0.2 * 3000 * 1e3 / 12) / (arm.tips["x"][-1] + 6.73), 3)
    study.relative("the same: J furthest from G_c while it grows",
                   max(arm.tips["J"][grown], key=lambda rate: abs(rate - 0.2)), 0.2, 3, KnownMiss(3.4, 1))
    if not study.full:
        return
    bar = run(TESTS / "bend_bar.prm", study.work / "bend bar", FEW_FRAMES)
    force = -bar.history["punch_force_y"]
    study.relative("bend bar: K over the force", bar.tips["K_I"][0] / force[0], 10.65 / (10 * 20 ** 0.5), 1.5)
    study.relative("the same: peak force, N", force.max(), 126, 3)
    disk = run(TESTS / "split_disk.prm", study.work / "split disk", FEW_FRAMES)
    study.relative("split disk: peak force, N", -disk.history["platen_force_y"].min(), np.pi * 50 * 25 * 6 / 2, 8)
    crack = disk.frame().cracked()
    study.at_least("the same: length of the crack along the diameter, mm", np.ptp(crack[np.abs(crack[:, 0]) < 2, 1]), 25)
    rod = run(TESTS / "rod_in_torsion.prm", study.work / "rod", FEW_FRAMES)
    study.relative("rod in torsion: moment over rotation", rod.history["grip_moment_z"][0] / rod.history["grip_rotation_z"][0],
                   2000 * np.pi * 1e4 / 32 / 20, 3)
    study.between("the same: peak moment, N mm", rod.history["grip_moment_z"].max(), 589, 4 / 3 * 589,
                  "from the first crack to a section that is all at its strength")
    with panels(study, 3) as axes:
        draw_field(axes[0], bar, "bend bar")
        draw_field(axes[1], disk, "split disk")
        frame = rod.frame()
        outer = np.hypot(*frame.points[:, :2].T) > 4.95
        axes[2].scatter(5 * np.arctan2(*frame.points[outer, :2].T), frame.points[outer, 2], c=frame.data["damage"][outer],
                        cmap=DAMAGE, vmin=0, vmax=0.5, s=16, lw=0)
        axes[2].set(aspect="equal", title="rod, unrolled", xticks=[], yticks=[], frame_on=False)


def crack_heights(result: Result) -> list[float]:
    """In the middle of the panel, how far the cracks are above and below the line of the notches."""
    crack = result.frame().cracked()
    heights = crack[np.abs(crack[:, 0] - 100) < 10, 1] - 100
    return [float(np.median(side)) if len(side) else 0. for side in (heights[heights > 0], -heights[heights < 0])]


def nooru_mohamed(study: Study) -> None:
    """Nooru-Mohamed's panel

    `prm/materials/nooru_mohamed.prm`: a shear force is applied to a rigid frame and kept, and the frames are then pulled
    apart. In the experiment, two curved cracks run from the notches, further apart under the larger shear. No peak has a
    bound; plain tension peaked at 19.85 kN in the experiment.
    """
    quick: Settings = {"Constants/size": 5, "Loading/Control": "fixed", "Loading/Values": "0.5, 1, 1.05, 1.1, 1.15, 1.2, 1.3"}
    results = {shear: run(FOLDER / "nooru_mohamed.prm", study.work / f"{shear} kN",
                          {**FEW_FRAMES, "Constants/shear": 1e3 * shear, **({} if study.full else quick)})
               for shear in ((0, 5, 10) if study.full else (10,))}
    for shear, result in results.items():
        history = result.history
        study.note(f"{shear} kN: peak of the pull, kN", f"{history['upper_force_y'].max() / 1e3:.1f}", "19.85" * (shear == 0))
        if shear > 0:
            study.at_most(f"{shear} kN: largest change of the kept shear, N",
                          np.abs(history["upper_force_x"][history["load"] >= 1] - 1e3 * shear).max(), 1)
        if shear > 0 and study.full:
            study.at_least(f"{shear} kN: the nearer crack's distance from the notches' line, mm", min(crack_heights(result)), 5)
    if study.full:
        study.at_least("distance between the cracks at 10 kN, over that at 5 kN",
                       sum(crack_heights(results[10])) / sum(crack_heights(results[5])), 1)
        with panels(study, 3) as axes:
            for panel, shear in zip(axes, (5, 10)):
                draw_field(panel, results[shear], f"a shear of {shear} kN")
            for shear, result in results.items():
                axes[2].plot(result.history["upper_displacement_y"], result.history["upper_force_y"] / 1e3, label=f"{shear} kN")
            axes[2].set(xlabel="opening of the frames, mm", ylabel="pull, kN")
            axes[2].legend()


def punch(study: Study) -> None:
    """A flat punch on glass

    `prm/materials/punch.prm`, the last of the nine circles, on a quarter of the block. The glass below the punch is unbreakable,
    or its sharp edge crushes it. The pictures show the cracked points from above, and by their radius and depth. The cone's angle
    is that of the straight line through them, from two horizons beyond the ring. The ring is too wide: near the punch, the skin
    that is in tension is thinner than a horizon, and only softens. So the load of the cone is likely too high as well. From
    the jump on, the run warns that the finite elements round the bonds are strained too much.
    """
    coarse: Settings = {"Constants/cells": 8, "Constants/block": 3, "Material/Fracture energy": 0.018, "Loading/Steps": 6}
    result = run(FOLDER / "punch.prm", study.work / "punch", {} if study.full else coarse)
    horizon = 2.7 / (14 if study.full else 8)
    study.at_most("depth of the damage at a way of 0.012, in horizons: the punch shears no plug out",
                  -result.frame(5).cracked(0.05)[:, 2].min() / horizon, 1)
    if not study.full:
        return
    # The cone can grow as much in the step after its jump as in the jump.
    growth = np.diff(result.history["broken_bonds"])
    jump = int((growth > growth.max() / 2).argmax()) + 1
    first, crack = result.frame(jump - 1).cracked(), result.frame().cracked()
    ring = float(np.median(np.hypot(*first[:, :2].T)))
    study.between("radius of the ring", ring, 1, 1.3, "just outside the punch", KnownMiss(1.75, 0.1))
    radius, depth = np.hypot(*crack[:, :2].T), -crack[:, 2]
    cone = radius > ring + 2 * horizon
    study.between("angle of the cone to the surface, degrees", np.degrees(np.arctan(np.polyfit(radius[cone], depth[cone], 1)[0])),
                  22, 26)
    study.note("force on the whole punch when the cone has jumped, N", f"{-4 * result.history['punch_force_z'][jump]:.0f}")
    with panels(study, 3) as axes:
        for panel, points, title in zip(axes, (first, crack), ("the ring, from above", "the cone, coloured by depth")):
            panel.scatter(*points[:, :2].T, c=-points[:, 2], s=3, vmin=0, vmax=0.8)
            panel.set(aspect="equal", title=title, xlim=(0, 3), ylim=(0, 3))
        axes[2].scatter(radius, -depth, s=1, color=DAMAGE(1.))
        axes[2].plot([0, 1], [0.02, 0.02], "k", lw=3)
        axes[2].set(aspect="equal", xlabel="radius, mm", ylabel="z, mm", xlim=(0, 3))
