"""Two experiments on concrete."""
import numpy as np

from . import finite_elements, sharp_crack
from .checks import KnownMiss, Study
from .coupling import REGION, peak_force
from .materials import FOLDER, example
from .paper import ENVELOPE_X, check_envelope, draw_panel, panel_path
from .pictures import draw_field, panels
from .runs import Settings
from .strength import CURVES

# The opening of the notch's mouth in mm, and the least and the largest force that Grégoire and others measured, in N.
BAND = np.array([(0.01, 679, 747), (0.02, 891, 1104), (0.03, 789, 1019), (0.05, 637, 897), (0.075, 454, 708), (0.1, 380, 644),
                 (0.15, 256, 528), (0.2, 170, 412)])


def winkler(study: Study) -> None:
    """Winkler's L-panel

    `prm/materials/winkler.prm`, on triangles and on quadrilaterals. The dot is the measured peak, and the lines are the
    envelope of the measured cracks, model-digitised from a published figure to about ±5 mm. No constant of the law was chosen
    with this panel in view. **The crack is flatter than the measured ones**, and than a sharp crack that finite elements trace by
    the largest hoop stress.
    Its softening zone spans half the leg, and the shear that crosses it holds the crack near the elastic stress's
    trajectory.
    """
    # The quick run ends once its crack has passed the last station. With its long steps, it has a record of its own.
    quick: Settings = {REGION: "adaptive", "Loading/Increment": 2.5e-5, "Loading/Steps": 17}
    results = {"triangles": example(study, "winkler", "triangles", {} if study.full else quick)}
    if study.full:
        (paved := study.work / "paved.geo").write_text((FOLDER / "winkler.geo").read_text() + "Mesh.RecombineAll = 1;\n")
        results["quadrilaterals"] = example(study, "winkler", "quadrilaterals", {"Mesh/File": paved})
    for name, result in results.items():
        study.relative(f"{name}: peak force, N", peak_force(result), 7220, 15)
        check_envelope(study, name, panel_path(result.frame()), KnownMiss(10 if study.full else 17, 3))
    if not study.full:
        return
    sharp = sharp_crack.l_panel_path()[::-1]
    study.note("a sharp crack: y at the same x", ", ".join(f"{y:.0f}" for y in np.interp(ENVELOPE_X, *sharp.T)))
    with panels(study, 3) as axes:
        for panel, (name, result) in zip(axes, results.items()):
            draw_panel(panel, result, name)
            axes[2].plot(1e3 * result.history["load"], result.history["load_force_y"] / 1e3, label=name)
        axes[2].plot(0.208, 7.22, "ko", label="measured peak")
        axes[2].set(xlabel="U, mm", ylabel="force, kN")
        axes[2].legend()


def gregoire(study: Study) -> None:
    """Grégoire's beam

    `prm/materials/gregoire.prm`, controlled by the opening of the notch's mouth. The force must be within 5 % of the
    measured band, which is grey. ν = 0.2 and Hordijk's curve are the usual choices for concrete.

    **Past its peak, the beam is too strong, by up to a third.** That is so for the material as it is given, and not for the
    bonds: the dashed line is a sharp cohesive crack with the same curve, by finite elements that share no code with the library,
    and it is a little stronger still. With the exponential or the bilinear curve, that reference is further from the band.
    """
    quick: Settings = {REGION: "abs(x - 0.0875) < 0.015", "Loading/Steps": 13}
    result = example(study, "gregoire", "beam", {} if study.full else quick)
    history = result.history
    opening = 1e3 * (history["right_displacement_x"] - history["left_displacement_x"])
    study.at_most("largest relative error of the openings", np.abs(opening / (4e-3 * (history["step"] + 1)) - 1).max(), 1e-4)
    sharp = finite_elements.cohesive_beam(CURVES["hordijk"])
    # The quick run, with its narrow region, is 1.3 % stronger.
    misses = {0.03: 1140, 0.05: 1110, 0.075: 948, 0.1: 793, 0.15: 579, 0.2: 452} if study.full else {0.03: 1156, 0.05: 1124}
    for at, low, high in BAND[BAND[:, 0] < opening[-1]]:
        force = float(np.interp(at, opening, history["load"]))
        study.between(f"force at {at} mm, N", force, 0.95 * low, 1.05 * high, f"{low:.0f} to {high:.0f}",
                      KnownMiss(misses[at], 15) if at in misses else None)
        study.relative("the same, against finite elements", force, float(np.interp(at, *sharp)), 5)
    if study.full:
        with panels(study, 2, size=(4.2, 2.6)) as axes:
            draw_field(axes[0], result, "damage, displacement × 20", warp=20)
            axes[1].fill_between(*BAND.T, color="0.9")
            axes[1].plot(np.r_[0, opening], np.r_[0, history["load"]])
            axes[1].plot(*sharp, "k--", lw=0.8)
            axes[1].set(xlabel="mouth opening, mm", ylabel="force, N")
