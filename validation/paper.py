"""The examples of Bhattacharya, Lipton and Diehl, Quasistatic fracture evolution."""
from typing import Any, Optional

import numpy as np
from scipy import ndimage

from .checks import KnownMiss, Study
from .pictures import draw_bonds, draw_field, panels
from .runs import EXAMPLES, Array, Frame, Result, Settings, run

# The envelope of Winkler's measured cracks, in mm, model-digitised from a published figure to about 5 mm.
ENVELOPE_X = np.array([240, 210, 180, 150, 120, 90, 60])
ENVELOPE_LOW = np.array([251, 259, 267, 280, 280, 280, 271])
ENVELOPE_HIGH = np.array([262, 275, 286, 302, 306, 313, 320])


def iterations_to(result: Result, step: int, residual: float) -> int:
    iterations, residuals = result.residuals(step)
    return int(iterations[residuals <= residual][0])


def least_gain(result: Result) -> float:
    """The least that a step adds to E_N, apart from what the points held whose first bond it breaks."""
    frames = [result.frame(step) for step in result.frames()]
    lost = [(old.data["energy_density"] * old.data["volume"])[(old.data["damage"] == 0) & (new.data["damage"] > 0)].sum()
            for old, new in zip(frames, frames[1:])]
    return float(np.min(np.diff(result.history["intact_energy"]) + lost))


def straight_crack(study: Study) -> None:
    """The paper's straight crack

    `prm/paper/straight_crack.prm`. The tip is the last point with a damage above 0.25. The references for the
    tip and E_N come from an independent implementation of the model; those for the iterations are the paper's.
    Its residual has a unit and ours is relative, so one more iteration is allowed.

    E_N is a sawtooth, because a point leaves the sum with all its energy when its first bond breaks. So a single
    step is checked with that energy added back. The trend is checked over any ten steps, in which the tip moves by a
    spacing or more.
    """
    prm = EXAMPLES / "paper/straight_crack.prm"
    result = run(prm, study.work / "run", {"Output/Bonds": "intact" if study.full else "none"})
    start = run(prm, study.work / "start", {"Loading/Steps": 21, "Output/Every": 1, "Output/Bonds": "none"})
    steps = {40: 0.0875, 70: 0.125, 99: 0.170}
    for step, reference in steps.items():
        study.near(f"tip at N = {step}", result.frame(step).cracked()[:, 0].max(), reference, 0.01)
    energy = result.history["intact_energy"]
    top = int(np.argmax(energy))
    study.relative("largest E_N", energy[top], 339, 2)
    study.near("step of the largest E_N", top, 30, 8)
    study.at_least("least rise of E_N in a step up to N = 20, with the leaving points added back, J", least_gain(start), 0)
    study.at_least("least rise of E_N in any ten steps up to N = 20, J", np.min(energy[10:21] - energy[:11]), 0)
    study.at_least("least fall of E_N in any ten steps from N = 30 on, J", np.min(energy[30:-10] - energy[40:]), 0)
    study.relative("E_N at N = 99", energy[99], 228, 5)
    for step, printed in ((10, 3), (99, 4)):
        study.at_most(f"Newton iterations to 1e-5 at N = {step}", iterations_to(result, step, 1e-5), printed + 1, str(printed))
    study.note("terminal step", str(result.summary.get("terminal_step", "not reached")))
    if not study.full:
        return
    with panels(study, 4, 2, (2.6, 2.5)) as axes:
        for k, step in enumerate(steps):
            draw_bonds(axes[k], result, f"intact bonds, N = {step}", step)
            draw_field(axes[4 + k], result, f"damage, N = {step}", step)
        axes[3].plot(energy)
        axes[3].set(xlabel="N", ylabel="E_N, J")
        for step in (10, 99):
            axes[7].semilogy(*result.residuals(step), "o-", label=f"N = {step}")
        axes[7].set(xlabel="Newton iteration", ylabel="residual")
        axes[7].legend()


def panel_path(frame: Frame, width: float = 5) -> Array:
    """The height of the L-panel's crack at the envelope's stations, in mm; NaN where it has not come."""
    x, y, damage = 1e3 * frame.points[:, 0], 1e3 * frame.points[:, 1], frame.data["damage"]
    near = [(np.abs(x - station) < width) & (y > 200) & (damage > 0.2) for station in ENVELOPE_X]
    return np.array([np.average(y[mask], weights=damage[mask]) if mask.any() else np.nan for mask in near])


def check_envelope(study: Study, what: str, path: Array, known: Optional[KnownMiss] = None) -> None:
    """The bound is the error of digitising. A crack that has not reached a station gives NaN, and fails."""
    study.note(f"{what}: y at x = {', '.join(map(str, ENVELOPE_X))} mm", ", ".join(f"{y:.0f}" for y in path),
               ", ".join(f"{low}–{high}" for low, high in zip(ENVELOPE_LOW, ENVELOPE_HIGH)))
    outside = np.maximum(np.maximum(ENVELOPE_LOW - path, path - ENVELOPE_HIGH), 0)
    study.at_most(f"{what}: furthest outside the envelope, mm", outside.max(), 5, known=known)
    if known:  # which is at the crack's far end, and must not hide a wrong start
        study.at_most(f"{what}: the same, from the corner to x = 180 mm", outside[ENVELOPE_X >= 180].max(), 5)


def draw_panel(axes: Any, result: Result, title: str) -> None:
    draw_field(axes, result, title)
    for bound in (ENVELOPE_LOW, ENVELOPE_HIGH):
        axes.plot(ENVELOPE_X / 1e3, bound / 1e3, "k", lw=0.7)


def l_panel(study: Study) -> None:
    """The L-panel

    `prm/l_panel.prm` in the default scheme, and `prm/paper/l_panel.prm` in the paper's. The lines are the envelope
    of the cracks that Winkler measured, model-digitised from a published figure to about ±5 mm.

    On this mesh the rows of the points lie at ±30°, and they decide the far half of the crack. In the paper's scheme it
    follows one row upward, which keeps it in the envelope. In the default scheme it leaves that row, and runs about 8° too
    low. With a rigid load patch that can turn, `Resolution = 0.0025` and a horizon ratio of 4, it is within 2 mm of the envelope.
    """
    result = run(EXAMPLES / "l_panel.prm", study.work / "default", {"Output/Every": 1000, "Output/Bonds": "broken"})
    # Versions of Gmsh differ by a few points. Cells that were larger by a thousandth would make 18 fewer.
    study.relative("points", result.summary["points"], 8931, 0.1)
    study.holds("there is no notch", result.summary["notched_bonds"] == 0)
    study.at_most("distance of the crack from the corner, in horizons",
                  np.hypot(*(result.frame().cracked()[:, :2] - 0.25).T).min() / 0.015, 1)
    check_envelope(study, "default scheme", panel_path(result.frame()), KnownMiss(13.3, 3))
    study.note("default scheme: peak force, kN per metre", f"{result.history['load_force_y'].max() / 1e3:.0f}")
    if not study.full:
        return
    paper = run(EXAMPLES / "paper/l_panel.prm", study.work / "paper")
    check_envelope(study, "paper's scheme", panel_path(paper.frame()))
    first = min(step for step in paper.frames() if paper.history["broken_bonds"][step] > 0)
    study.at_most("paper's scheme: distance of the first damage from the corner, in horizons",
                  np.hypot(*(paper.frame(first).cracked(0)[:, :2] - 0.25).T).min() / 0.015, 1)
    with panels(study, 4, 2, (2.6, 2.5)) as axes:
        for k, step in enumerate((30, 60, 160)):
            draw_bonds(axes[k], paper, f"paper's scheme: bonds, N = {step}", step)
        draw_field(axes[4], paper, "paper's scheme: damage, N = 60", 60)
        draw_panel(axes[5], paper, "paper's scheme: damage, N = 160")
        draw_panel(axes[6], result, "default scheme: damage")
        axes[3].plot(paper.history["intact_energy"])
        axes[3].set(xlabel="N", ylabel="E_N, J per metre", title="paper's scheme")
        for name, each in {"paper's scheme": paper, "default": result}.items():
            axes[7].plot(1e3 * each.history["load"], each.history["load_force_y"] / 1e3, label=name)
        axes[7].set(xlabel="U, mm", ylabel="force, kN per metre")
        axes[7].legend()


def damage_grid(frame: Frame, spacing: float) -> Array:
    x, y = np.rint(frame.points[:, :2] / spacing).astype(int).T
    grid = np.zeros((x.max() + 1, y.max() + 1))
    grid[x, y] = frame.data["damage"]
    return grid


def double_notch(study: Study) -> None:
    """The double notch

    `prm/paper/double_notch_0.prm`, `_10` and `_20`. A crack is a connected set of points with a damage above 0.3.

    Halves that have parted carry only what the solver's tolerance leaves, which is under 0.01 % of the peak. At 10 mm
    they have not quite parted at the last U. The cracks' damage merges, but some bonds are left where they meet, so the
    lens between them hangs on two hinges and turns. What those carry varies by 0.2 % of the peak as their bonds break.
    """
    coarse: Settings = {"Mesh/Cells": "40, 70", "Model/Horizon": 0.003}
    fine = {offset: study.full or offset == 10 for offset in (0, 10, 20)}  # the lens needs the fine grid
    results = {offset: run(EXAMPLES / f"paper/double_notch_{offset}.prm", study.work / str(offset),
                           {"Output/Every": 1000, **({} if fine[offset] else coarse)}) for offset in fine}
    for offset, result in results.items():
        frame, spacing = result.frame(), 0.0005 if fine[offset] else 0.001
        damaged = damage_grid(frame, spacing) > 0.3
        cracks, _ = ndimage.label(damaged, np.ones((3, 3)))
        merged = bool(set(cracks[0]) & set(cracks[-1]) - {0})
        if offset == 0:
            study.holds("0 mm: the cracks meet", merged)
            study.at_most("0 mm: distance from the notches' line, in horizons",
                          np.abs(frame.cracked(0.3)[:, 1] - 0.035).max() / 0.0025, 1)
        elif offset == 10:
            study.holds("10 mm: the cracks merge", merged)
            study.holds("10 mm: they enclose a lens", ndimage.label(~damaged)[1] > 2)
            force = result.history["top_force_y"]
            study.near("10 mm: the run goes on to its last U", result.history["top_displacement_y"][-1], 9e-5, 1e-9)
            study.at_most("10 mm: force left there, % of the peak", 100 * abs(force[-1]) / force.max(), 0.01,
                          known=KnownMiss(0.73, 0.2))
        else:
            study.near("20 mm: last U", result.history["top_displacement_y"][-1], 6e-5, 1e-9)
            study.holds("20 mm: the cracks are still apart", not merged)
            x, y = np.nonzero(cracks == cracks[0].max())
            study.at_least("20 mm: the left crack's tip has bent toward the middle, mm",
                           1e3 * (y[x == x.max()].mean() * spacing - 0.025), 1)
    with panels(study, 3, size=(2.4, 3.8)) as axes:
        for panel, (offset, result) in zip(axes, results.items()):
            draw_field(panel, result, f"{offset} mm, U = {result.history['top_displacement_y'][-1]:.3g}")
