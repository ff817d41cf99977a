"""Poisson's ratio, the cohesive law, interfaces and path following."""
import numpy as np

from . import finite_elements
from .checks import Study
from .coupling import REGION
from .fracture import pull_square, running_load
from .pictures import draw_field, panels
from .runs import EXAMPLES, Result, Settings, run

FOLDER = EXAMPLES / "materials"


def example(study: Study, prm: str, name: str, changes: Settings = {}) -> Result:
    return run(FOLDER / f"{prm}.prm", study.work / name, {"Output/Every": 1000, **changes})


def poissons_ratio(study: Study) -> None:
    """Poisson's ratio

    `prm/materials/poissons_ratio.prm` pulls a block by a traction, and gauges measure its strains; the table has
    the largest errors for ν = 0, 0.18, 0.3 and 0.45. The notched square is `prm/straight_crack.prm` under adaptive
    control, against Griffith's load from finite elements with the same ν.
    """
    cube = {"Dimension": 3, "Mesh/Box": "0, 0, 0 : 1, 1, 1", "Mesh/Cells": "10, 10, 10",
            "Boundary back/Where": "z < 1e-6", "Boundary back/Displacement z": 0}
    ratios, found = (0, 0.18, 0.3, 0.45) if study.full else (0, 0.45), {}
    states: dict[str, Settings] = {"plane stress": {}, "plane strain": {"Material/Plane": "strain"}, "3D": cube}
    for state, changes in states.items():
        constants = []
        for nu in ratios:
            history = example(study, "poissons_ratio", f"{state} {nu}", {**changes, "Material/Poissons ratio": nu}).history
            along, across = history["right_displacement_x"][0], history["top_displacement_y"][0]
            modulus, ratio = history["load"][0] / along, -across / along
            if state == "plane strain":
                ratio /= 1 + ratio
                modulus *= 1 - ratio ** 2
            constants.append((modulus, ratio))
        moduli, found[state] = np.transpose(constants)
        study.at_most(f"{state}: error of E, %", 100 * np.abs(moduli / 30e9 - 1).max(), 1)
        study.at_most(f"{state}: error of ν, % (of 0.18 for ν = 0)",
                      100 * np.max(np.abs(found[state] - ratios) / np.maximum(ratios, 0.18)), 1)
    squares = {nu: pull_square(study, f"square {nu}", {"Material/Poissons ratio": nu})
               for nu in ((0.18, 0.4) if study.full else ())}
    for nu, result in squares.items():
        study.relative(f"notched square, ν = {nu}: U at which the crack runs", running_load(result),
                       finite_elements.notched_square(nu)[1], 5)
    if study.full:
        with panels(study, 2) as axes:
            axes[0].plot([0, 0.45], [0, 0.45], "k", lw=0.8)
            for (state, values), marker in zip(found.items(), "o+x"):
                axes[0].plot(ratios, values, marker, mfc="none", label=state)
            axes[0].set(xlabel="ν given", ylabel="ν measured")
            for nu, result in squares.items():
                line, = axes[1].plot(result.history["load"], result.history["top_force_y"], lw=1, label=f"ν = {nu}")
                axes[1].axvline(finite_elements.notched_square(nu)[1], color=line.get_color(), lw=0.8, ls=":")
            axes[1].set(xlabel="U, m (dotted: Griffith)", ylabel="force, N")
            for panel in axes:
                panel.legend()


def bar(study: Study) -> None:
    """A load cycle

    `prm/materials/bar.prm` is pulled until it cracks, unloaded, pressed shut and pulled apart, with two horizons.
    """
    bars: dict[str, tuple[Settings, float]] = {"horizon 6 mm": ({}, 0.03)}
    if study.full:
        bars["horizon 3 mm"] = ({"Mesh/Cells": "100, 30"}, 0.03)
        bars["3D, horizon 7.5 mm"] = ({
            "Dimension": 3, "Mesh/Box": "0, 0, 0 : 0.1, 0.02, 0.02", "Mesh/Cells": "40, 8, 8",
            "Boundary left/Box": "0, 0, 0 : 0, 1, 1", "Boundary right/Box": "0.1, 0, 0 : 0.1, 1, 1",
            "Boundary rail/Where": "z < 1e-6 && abs(x - 0.05) > 0.0499", "Boundary rail/Displacement z": 0}, 4e-4)
    curves = {}
    for name, (changes, area) in bars.items():
        history = example(study, "bar", name, changes).history
        u, stress = history["load"], history["right_force_x"] / area
        study.relative(f"{name}: strength", stress.max(), 3e6, 5)
        study.relative(f"{name}: work to part it, per area", history["external_work"][-1] / area, 100, 5)
        curves[name] = (1e6 * u, stress / 1e6)
        if not changes:
            secant = stress[u > 1e-7] / u[u > 1e-7]
            study.at_most("largest rise of the secant stiffness, over the first", np.diff(secant).max() / secant[0], 1e-4)
            spent = history["external_work"] - history["stored_energy"]
            study.holds("the dissipated energy never falls", bool(np.all(np.diff(history["dissipated_energy"]) >= 0)))
            turn = np.flatnonzero(np.diff(u) < 0)[0]
            study.at_least("least of work less stored energy in the cycle, over that at its start",
                           spent[turn:].min() / spent[turn], 0.999)
            study.relative("stiffness of the closed crack, over E / L", stress[u.argmin()] / u.min(), 3e11, 1)
    if study.full:
        with panels(study, 1, size=(5, 3.2)) as axes:
            for name, curve in curves.items():
                axes[0].plot(*curve, lw=1, label=name)
            axes[0].set(xlabel="elongation, µm", ylabel="stress, MPa", xlim=(-15, 150))
            axes[0].legend()


def snap_back(study: Study) -> None:
    """Snap-back

    `prm/materials/snap_back.prm` under control by dissipation, with the potential and with the cohesive law. The area
    under the curve is by the trapezoidal rule on the rows of the history; the crack is 0.195 long.
    """
    laws: dict[str, Settings] = {"potential": {}, "cohesive, 200 MPa": {"Material/Tensile strength": 2e8}}
    quick: Settings = {"Mesh/Cells": "52, 52", REGION: "abs(y - 0.13) < 0.04"}
    curves = {}
    for name in list(laws)[:2 if study.full else 1]:
        result = example(study, "snap_back", name, laws[name] if study.full else quick)
        u, force = 2 * np.r_[0, result.history["load"]], np.r_[0, result.history["top_force_y"]]
        study.holds(f"{name}: the halves part", result.summary["status"] == "separated")
        study.relative(f"{name}: area under the curve, J", np.trapz(force, u), 2700 * 0.195, 5)
        study.at_most(f"{name}: least displacement after the peak, over that at the peak",
                      u[force.argmax():].min() / u[force.argmax()], 0.95)
        study.at_most(f"{name}: largest fall of the force in a step, over the peak", -np.diff(force).min() / force.max(), 0.2)
        curves[name] = (1e6 * u, force / 1e6)
    if study.full:
        with panels(study, 1, size=(5, 3.4)) as axes:
            for name, curve in curves.items():
                axes[0].plot(*curve, ".-", ms=2, lw=0.7, label=name)
            axes[0].set(xlabel="elongation, µm", ylabel="force, MN", xlim=(0, 100))
            axes[0].legend()


def interface(study: Study) -> None:
    """A crack at an interface

    `prm/materials/interface.prm`: the crack meets a joint at 30° that has a third of the materials' toughness, or
    twice it. The figures are for the crack beyond x = 0.1, in horizons.
    """
    coarse: Settings = {} if study.full else {"Mesh/Cells": "50, 51"}
    results = {name: example(study, "interface", name, {**coarse, "Interface joint/Fracture energy": toughness})
               for name, toughness in (("weak", 900), ("tough", 5400))}
    for name, result in results.items():
        x, y = result.frame().cracked()[:, :2].T
        depth = ((x - 0.08) * np.sin(np.pi / 6) - (y - 0.1) * np.cos(np.pi / 6)) / result.summary["horizon"][1]
        if name == "weak":
            study.at_most("weak: furthest from the joint, up to x = 0.16", np.abs(depth[(x > 0.1) & (x < 0.16)]).max(), 1)
        else:
            study.at_least("tough: least depth behind the joint, beyond x = 0.16", depth[x > 0.16].min(), 2)
    if study.full:
        with panels(study, 2) as axes:
            for panel, (name, result) in zip(axes, results.items()):
                draw_field(panel, result, f"{name} joint")
                panel.plot([0, 0.2], 0.1 + np.tan(np.pi / 6) * np.array([-0.08, 0.12]), "k:", lw=0.8)


def twisted_crack(study: Study) -> None:
    """A twisting crack

    `prm/materials/twisted_crack.prm`: a beam with a notch at 45° to its mid-plane. In each row of points along
    the beam, the crack is where the displacement jumps, and the angle at a height is that of a line through those
    places. Each is known to half a spacing, which gives the bound in the notch. At 45 mm the crack must be nearer to
    the mid-plane's direction than to the notch's.
    """
    coarse: Settings = {"Mesh/Cells": "52, 12, 6", "Loading/Increment": 3e-5, "Loading/Steps": 10}
    frame = example(study, "twisted_crack", "beam", {} if study.full else coarse).frame()
    x, y, z = np.round(1e3 * frame.points.T, 3)
    along, heights, depths = np.unique(x), np.unique(y), np.unique(z)
    u, damage = (field[np.lexsort((x, z, y))].reshape(len(heights), len(depths), len(along))
                 for field in (frame.data["displacement"][:, 0], frame.data["damage"]))
    through = np.all(damage.max(axis=2) > 0.25, axis=1)
    heights, surface = heights[through], ((along[1:] + along[:-1]) / 2)[np.diff(u[through]).argmax(axis=2)]
    angles = np.degrees(np.arctan(np.polyfit(depths, surface.T, 1)[0]))
    top = np.flatnonzero(heights <= 45)[-1]
    slope_error = (along[1] - along[0]) / 2 * np.abs(depths).sum() / np.sum(depths ** 2)
    study.near("angle in the notch, degrees", angles[1], 45, np.degrees(slope_error / 2))  # d arctan(s) = ds / 2 at s = 1
    study.at_least("height up to which the crack is through the thickness, mm", heights.max(), 45)
    study.at_most("angle at a height of 45 mm, degrees", abs(angles[top]), 22.5)
    if study.full:
        with panels(study, 2, size=(4, 3.6)) as axes:
            figure = axes[0].figure
            axes[0].remove()
            view = figure.add_subplot(1, 2, 1, projection="3d")
            view.plot_surface(surface, *np.meshgrid(depths, heights), cmap="viridis", edgecolor="k", lw=0.2)
            view.set(xlabel="x, mm", ylabel="z, mm", zlabel="y, mm", xlim=(-20, 20), ylim=(-20, 20))
            view.view_init(22, -110)
            axes[1].plot(angles, heights, "o-", ms=3)
            axes[1].axhline(19, color="k", lw=0.8, ls=":")
            axes[1].set(xlabel="angle to the mid-plane, degrees", ylabel="height, mm (dotted: the notch's end)")
