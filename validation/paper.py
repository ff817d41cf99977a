"""The examples of Bhattacharya, Lipton and Diehl, Quasistatic fracture evolution."""
from typing import Any

import numpy as np
from scipy import ndimage

from .checks import Study
from .pictures import draw_bonds, draw_field, panels
from .runs import EXAMPLES, Array, Frame, Result, Settings, run

# The envelope of Winkler's measured cracks, in mm, model-digitised from a published figure to about 5 mm.
ENVELOPE_X = np.array([240, 210, 180, 150, 120, 90, 60])
ENVELOPE_LOW = np.array([251, 259, 267, 280, 280, 280, 271])
ENVELOPE_HIGH = np.array([262, 275, 286, 302, 306, 313, 320])


def iterations_to(result: Result, step: int, residual: float) -> int:
    iterations, residuals = result.residuals(step)
    return int(iterations[residuals <= residual][0])


def straight_crack(study: Study) -> None:
    """The paper's straight crack

    `prm/paper/straight_crack.prm`. The tip is the last point with a damage above 0.25. The references for the
    tip and E_N come from an independent implementation of the model; those for the iterations are the paper's.
    """
    last = 99 if study.full else 40
    result = run(EXAMPLES / "paper/straight_crack.prm", study.work / "run",
                 {"Loading/Steps": last + 1, "Output/Bonds": "intact" if study.full else "none"})
    steps = {step: x for step, x in {40: 0.0875, 70: 0.125, 99: 0.170}.items() if step <= last}
    for step, reference in steps.items():
        study.near(f"tip at N = {step}", result.frame(step).cracked()[:, 0].max(), reference, 0.01)
    energy = result.history["intact_energy"]
    top = int(np.argmax(energy))
    study.relative("largest E_N", energy[top], 339, 2)
    study.near("step of the largest E_N", top, 30, 8)
    study.holds("over every ten steps, E_N rises up to N = 20, and falls from N = 30 on",
                bool(np.all(np.diff(energy[:21:10]) > 0) and np.all(np.diff(energy[30::10]) < 0)))
    study.at_most("Newton iterations to 1e-5 at N = 10", iterations_to(result, 10, 1e-5), 4, "3")
    if not study.full:
        return
    study.relative("E_N at N = 99", energy[99], 228, 5)
    study.note("Newton iterations to 1e-5 at N = 99", str(iterations_to(result, 99, 1e-5)), "4")
    study.note("terminal step", str(result.summary.get("terminal_step", "not reached")))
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


def check_envelope(study: Study, what: str, path: Array) -> None:
    study.note(f"{what}: y at x = {', '.join(map(str, ENVELOPE_X))} mm", ", ".join(f"{y:.0f}" for y in path),
               ", ".join(f"{low}–{high}" for low, high in zip(ENVELOPE_LOW, ENVELOPE_HIGH)))
    study.at_most(f"{what}: furthest outside the envelope, mm",
                  float(np.max(np.maximum(np.maximum(ENVELOPE_LOW - path, path - ENVELOPE_HIGH), 0))), 5)


def draw_panel(axes: Any, result: Result, title: str) -> None:
    draw_field(axes, result, title)
    for bound in (ENVELOPE_LOW, ENVELOPE_HIGH):
        axes.plot(ENVELOPE_X / 1e3, bound / 1e3, "k", lw=0.7)


def l_panel(study: Study) -> None:
    """The L-panel

    `prm/l_panel.prm` in the default scheme, and `prm/paper/l_panel.prm` in the paper's. The lines are the envelope
    of the cracks that Winkler measured, model-digitised from a published figure to about ±5 mm.
    """
    result = run(EXAMPLES / "l_panel.prm", study.work / "default", {"Output/Every": 1000, "Output/Bonds": "broken"})
    study.near("points", result.summary["points"], 8931, 0)
    study.holds("there is no notch", result.summary["notched_bonds"] == 0)
    study.at_most("distance of the crack from the corner, in horizons",
                  np.hypot(*(result.frame().cracked()[:, :2] - 0.25).T).min() / 0.015, 1)
    check_envelope(study, "default scheme", panel_path(result.frame()))
    study.note("default scheme: peak force, kN per metre", f"{result.history['load_force_y'].max() / 1e3:.0f}")
    if not study.full:
        return
    paper = run(EXAMPLES / "paper/l_panel.prm", study.work / "paper")
    study.note("paper's scheme: y at the same x", ", ".join(f"{y:.0f}" for y in panel_path(paper.frame())))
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
            study.holds("10 mm: they cut out a piece", ndimage.label(~damaged)[1] > 2)
            force = result.history["top_force_y"]
            study.near("10 mm: the run goes on to its last U", result.history["top_displacement_y"][-1], 9e-5, 1e-9)
            study.note("10 mm: force left there, of the peak", f"{100 * force[-1] / force.max():.1f} %")
        else:
            study.near("20 mm: last U", result.history["top_displacement_y"][-1], 6e-5, 1e-9)
            study.holds("20 mm: the cracks are still apart", not merged)
            x, y = np.nonzero(cracks == cracks[0].max())
            study.at_least("20 mm: the left crack's tip has bent toward the middle, mm",
                           1e3 * (y[x == x.max()].mean() * spacing - 0.025), 1)
    with panels(study, 3, size=(2.4, 3.8)) as axes:
        for panel, (offset, result) in zip(axes, results.items()):
            draw_field(panel, result, f"{offset} mm, U = {result.history['top_displacement_y'][-1]:.3g}")
