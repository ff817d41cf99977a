"""Cracks against linear elastic fracture mechanics."""
import numpy as np

from . import finite_elements, meshes
from .checks import Study
from .pictures import draw_field, panels
from .runs import EXAMPLES, Result, Settings, run, solve

STEEL: Settings = {"Material/Youngs modulus": 210e9, "Material/Fracture energy": 2700}
TOUGHNESS = np.sqrt(210e9 * 2700)


def running_load(result: Result) -> float:
    """The middle of the step in which the force first falls by a fifth."""
    force, load = result.history["top_force_y"], result.history["load"]
    step = np.flatnonzero(force < 0.8 * np.maximum.accumulate(force))[0]
    return float(load[step - 1] + load[step]) / 2


def pull_square(study: Study, name: str, changes: Settings) -> Result:
    return run(EXAMPLES / "straight_crack.prm", study.work / name,
               {"Loading/Control": "adaptive", "Output/Every": 1000, **changes})


def notched_square(study: Study) -> None:
    """Notched square

    `prm/straight_crack.prm` under adaptive control, on several meshes with a spacing of 2.5 mm. The
    references are extrapolated from bilinear finite elements, with the energy release rate from the change
    of stiffness. The slab is four cells thick, with its faces held in z.
    """
    stiffness, griffith = finite_elements.notched_square(1 / 3)
    regular = pull_square(study, "regular", {})
    study.relative("regular grid: force / U", regular.history["top_force_y"][0] / regular.history["load"][0],
                   stiffness, 1.5)
    study.relative("regular grid: U at which the crack runs", running_load(regular), griffith, 3)
    study.at_most("regular grid: distance of the crack from the notch's line, in horizons",
                  np.abs(regular.frame().cracked()[:, 1] - 0.13).max() / 0.0075, 1)
    if not study.full:
        return

    results = {"regular grid": regular}
    for name, mesh in {
        "unstructured triangles": meshes.write_geo(study.work / "triangles.geo", """
            Rectangle(1) = {0, 0, 0, 0.26, 0.26}; Mesh.CharacteristicLengthMax = 0.0027; Mesh.Algorithm = 5;"""),
        "grid turned by 30°": meshes.turned_grid(study.work / "turned.vtu", 0.26, 104, 30),
    }.items():
        results[name] = pull_square(study, name[:4], {"Mesh/File": mesh})
        study.relative(f"{name}: U at which the crack runs", running_load(results[name]), griffith, 8)

    slab = pull_square(study, "slab", {
        "Dimension": 3, "Mesh/Box": "0, 0, 0 : 0.26, 0.26, 0.01", "Mesh/Cells": "104, 104, 4",
        "Notch left/Points": "0, 0.13, 0; 0.065, 0.13, 0; 0.065, 0.13, 0.01; 0, 0.13, 0.01",
        "Boundary top/Box": "0, 0.2525, 0 : 0.26, 0.26, 0.01", "Boundary bottom/Box": "0, 0, 0 : 0.26, 0.0075, 0.01",
        "Boundary faces/Where": "abs(z - 0.005) > 0.0049", "Boundary faces/Displacement z": 0})
    stiffness, griffith = finite_elements.notched_square(1 / 4, plane_strain=True)
    study.relative("3D slab: force / U per thickness", slab.history["top_force_y"][0] / slab.history["load"][0] / 0.01,
                   stiffness, 8)
    study.relative("3D slab: U at which the crack runs", running_load(slab), griffith, 8)
    with panels(study, 4, size=(2.6, 2.7)) as axes:
        for panel, (name, result) in zip(axes, results.items()):
            draw_field(panel, result, name)
            axes[3].plot(result.history["load"], result.history["top_force_y"], ".-", ms=3, lw=1, label=name)
        axes[3].axvline(finite_elements.notched_square(1 / 3)[1], color="k", lw=0.8, ls=":")
        axes[3].set(xlabel="U, m (dotted: Griffith)", ylabel="force, N")
        axes[3].legend(fontsize=7)


def center_crack(study: Study) -> None:
    """Centre crack under traction

    A strip 0.2 wide and 0.4 long is pulled by a traction until it can carry no more. The reference is the
    handbook's K_I = σ √(πa) (1 - 0.025 s² + 0.06 s⁴) √sec(πs/2), with s = 2a/W = 0.3; half of the strip is
    modelled. A crack's tip is a horizon wide, which lowers the load by about 45 % × horizon / a.

    A crack at 45° has K_I = K_II, and the maximum hoop stress turns it by 53.1°. That is measured on triangles
    that are fine at the tips, from each tip to the middle of the new crack within a tenth of a. A square grid
    pulls a crack onto its rows and diagonals; there the turn comes out as 45°.
    """
    strip = {**STEEL, "Boundary top/Box": "-0.1, 0.2 : 0.1, 0.2", "Boundary top/Traction y": "t",
             "Boundary bottom/Box": "-0.1, -0.2 : 0.1, -0.2", "Boundary bottom/Displacement y": 0,
             "Loading/Values": "1e7, 2e8", "Loading/Control": "adaptive", "Output/Every": 1000}
    cells = 150 if study.full else 110
    h, s = 0.1 / cells, 0.3
    rows = np.cumsum(np.minimum(h * 1.05 ** np.maximum(np.arange(4 * cells) - 20, 0), 2.5 * h)) - h / 2
    rows = np.r_[rows[rows < 0.2 - h], 0.2]
    straight = solve(study.work, "straight", {
        **strip, "Mesh/File": meshes.grid(study.work / "half.vtu", [np.arange(cells + 1) * h, np.r_[-rows[::-1], rows]]),
        "Notch crack/Points": "0, 0; 0.03, 0", "Boundary middle/Box": "0, -1 : 0, 1",
        "Boundary middle/Displacement x": 0})
    handbook = TOUGHNESS / np.sqrt(np.pi * 0.03 / np.cos(np.pi * s / 2)) / (1 - 0.025 * s ** 2 + 0.06 * s ** 4)
    study.relative("failure stress", straight.summary["failure_load"], handbook, 5)
    if not study.full:
        return

    tip = np.array([0.015, 0.015])
    mesh = meshes.write_geo(study.work / "inclined.geo", """
        Rectangle(1) = {-0.1, -0.2, 0, 0.2, 0.4}; Field[1] = MathEval; Background Field = 1;
        Field[1].F = "max(0.00008, 0.08 * (min(sqrt((x-0.015)^2 + (y-0.015)^2), sqrt((x+0.015)^2 + (y+0.015)^2)) - 0.0015))";
        Mesh.CharacteristicLengthExtendFromBoundary = 0; Mesh.CharacteristicLengthMax = 0.005;""")
    inclined = solve(study.work, "inclined", {
        **strip, "Mesh/File": mesh, "Notch crack/Points": "-0.015, -0.015; 0.015, 0.015", "Output/Bonds": "broken",
        "Boundary pin/Box": "-0.1, -0.2 : -0.1, -0.2", "Boundary pin/Displacement x": 0})
    ends = [np.concatenate([piece.points[:, :2] for piece in inclined.pieces(step, "bonds")]).reshape(-1, 2, 2)
            for step in (0, -1)]
    notched = {bond.tobytes() for bond in ends[0]}
    middles = np.array([bond.mean(axis=0) for bond in ends[1] if bond.tobytes() not in notched])
    for side in (1, -1):
        arms = side * middles - tip
        x, y = arms[np.linalg.norm(arms, axis=1) < 0.1 * np.linalg.norm(tip)].mean(axis=0)
        study.near(f"turn at the {'upper' if side > 0 else 'lower'} tip, degrees", 45 - np.degrees(np.arctan2(y, x)),
                   53.1, 7)
    with panels(study, 3) as axes:
        draw_field(axes[0], straight, "straight, right half")
        axes[0].set(ylim=(-0.05, 0.05))
        draw_field(axes[1], inclined, "inclined")
        axes[1].set(xlim=(-0.05, 0.05), ylim=(-0.05, 0.05))
        draw_field(axes[2], inclined, "its upper tip, and 53.1°")
        axes[2].plot(tip[0] + [0, 0.003], tip[1] - np.tan(np.radians(8.1)) * np.array([0, 0.003]), "k", lw=0.8)
        axes[2].set(xlim=(0.013, 0.019), ylim=(0.012, 0.018))


def double_cantilever(study: Study) -> None:
    """Double cantilever, and the energy balance

    A strip 0.2 × 0.04 with a notch of 0.05 is opened at its end, so the crack grows stably.
    The energy spent is the external work less the
    stored energy, between two steps with a growing crack; the crack's length is that of the damaged row.
    """
    cells = 40
    h = 0.04 / cells
    result = solve(study.work, "cantilever", {
        **STEEL, "Mesh/Box": f"0, {-0.02 - h / 2} : 0.2, {0.02 + h / 2}", "Mesh/Cells": f"{5 * cells}, {cells + 1}",
        "Notch crack/Points": "0, 0; 0.05, 0", "Boundary end/Box": "0.2, -1 : 0.2, 1",
        "Boundary end/Displacement x": 0, "Boundary end/Displacement y": 0,
        "Boundary top/Box": "0, 0 : 0, 1", "Boundary top/Displacement y": "t",
        "Boundary bottom/Box": "0, -1 : 0, 0", "Boundary bottom/Displacement y": "-t",
        "Loading/Increment": 4e-6, "Loading/Steps": 101, "Output/Every": 50})
    history = result.history
    lengths = [result.frame(step).cracked()[:, 0].max() for step in (50, 100)]
    spent = history["external_work"] - history["stored_energy"]
    study.relative("energy spent per new crack area", (spent[100] - spent[50]) / (lengths[1] - lengths[0]), 2700, 5)
    imbalance = (spent - history["dissipated_energy"] - history["released_energy"]) / history["external_work"]
    study.at_most("largest gap in the balance, % of the work", 100 * np.abs(imbalance).max(), 2)
    study.note("of the energy spent, released in jumps", f"{100 * history['released_energy'][-1] / spent[-1]:.1f} %")
    with panels(study, 2, size=(4.2, 2.6)) as axes:
        draw_field(axes[0], result, "damage, opening × 20", warp=20)
        for name in ("external_work", "stored_energy", "dissipated_energy", "released_energy"):
            axes[1].plot(history["load"], history[name], label=name.replace("_", " "))
        axes[1].set(xlabel="t, m", ylabel="J")
        axes[1].legend()
