"""Whole runs with the default settings, as users make them."""
import re
import subprocess
from functools import partial
from pathlib import Path

import numpy as np

from validation.checks import Study
from validation.runs import BUILD, EXAMPLES, Settings, run

from .timing import BLOCK, SQUARE, bytes_a_point, quickest, quickest_in_turn, square, table, timed_miss


def peer(study: Study, folder: Path = Path()) -> str:
    """Beside a phase-field code

    The peer is [cracks](https://github.com/tjhei/cracks) by Heister and Wick, at 8470f95: adaptive phase-field fracture on
    deal.II. It runs its own two parameter files for Miehe's tests, and perideal runs `prm/miehe_tension.prm` and
    `prm/miehe_shear.prm`, with the same steps and the same finest spacing. Both use one core and write a VTU file at every step.
    The peer's time is that of one run, and perideal's the best of three. The two solve different models of the same test, so
    their peaks differ. In shear, perideal's crack parts the square before half of the steps are done, and the later ones are
    cheap, while the peer's square carries a load to the end.
    """
    rows: list[list[object]] = []
    built = BUILD / "peer"
    for test, axis, target, known in (("tension", "y", 30, None), ("shear", "x", 75, timed_miss(63))):
        seconds = float(subprocess.check_output([folder / "run", built, test]).split()[-1])
        forces = re.findall(rf"Load {axis}: (\S+)", (built / f"{test}.log").read_text())
        own = quickest(3, study.work / test, EXAMPLES / f"miehe_{test}.prm", {})
        study.at_least(f"{test}: the peer's time over perideal's", seconds / own.seconds, target, known=known)
        rows.append([test, len(own.history["step"]), seconds, own.seconds, round(max(abs(float(force)) for force in forces)),
                     round(np.abs(own.history[f"top_force_{axis}"]).max())])
    return table("test, steps, seconds of the peer, of perideal, peak N/mm of the peer, of perideal", rows)


def output(study: Study) -> str:
    """A VTU file at every step

    The whole crack on one core, as the best of nine.
    """
    rows: list[list[object]] = []
    for name, prm in (("square", SQUARE), ("L-panel", EXAMPLES / "l_panel.prm"), ("block", BLOCK)):
        without, written = quickest_in_turn(9, study.work / name, {
            str(every): partial(run, prm, settings={"Output/Every": every}) for every in (0, 1)}).values()
        study.at_most(f"{name}: time with the files, over that without", written.seconds / without.seconds, 1.25)
        rows.append([name, len(written.frames()), without.seconds, written.seconds, bytes_a_point(written)])
    return table("example, frames, seconds without, with, bytes a point in the last", rows)


def elastic_steps(study: Study) -> str:
    """Steps in which nothing softens

    The notched square up to half of its cracking load, in one step and in 200, without VTU files. Each is the whole process,
    as the best of three.
    """
    rows: list[list[object]] = []
    for cells in (104, 416):
        one, many = quickest_in_turn(3, study.work / str(cells), {
            str(n): partial(run, SQUARE, settings={**square(cells), "Loading/Increment": 2e-5 / n, "Loading/Steps": n})
            for n in (1, 200)}).values()
        study.holds(f"{cells}²: no bond softens", many.history["largest_strain"].max() < 1)
        study.at_most(f"{cells}²: 200 steps over one", many.seconds / one.seconds, 3)
        rows.append([f"{cells}²", one.seconds, many.seconds, many.summary["newton_iterations"]])
    return table("cells, seconds for one step, for 200, their Newton iterations", rows)


def simplices(study: Study) -> str:
    """Triangles and tetrahedra, against grids

    The whole crack of the notched square and of the notched block on one core, as the best of three. The simplices are Gmsh's,
    with about as many points as the grid has; the ratio is that of the times for a point. The meshing is part of the time.
    """
    rows: list[list[object]] = []
    plate = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 0.26, 0.26}; Mesh.MeshSizeMax = 0.00134;'
    block = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 0.06, 0.05, 0.02}; Mesh.MeshSizeMax = 0.0016;'
    for name, prm, cells, geometry, target, record in (("triangles", SQUARE, "208, 208", plate, 1.3, 3.12),
                                                       ("tetrahedra", BLOCK, "36, 30, 12", block, 1.5, 3.83)):
        meshes: dict[str, Settings] = {"grid": {"Mesh/Cells": cells},
                                       name: {"Mesh/Box": "", "Mesh/Cells": "", "Mesh/Geometry": geometry}}
        results = quickest_in_turn(3, study.work / name, {key: partial(run, prm, settings=mesh) for key, mesh in meshes.items()})
        even, other = (result.seconds / result.summary["points"] for result in results.values())
        study.at_most(f"{name} over a grid", other / even, target, known=timed_miss(record))
        rows += [[key, s["points"], s["bonds"], result.seconds, s["timings"]["setup"], s["newton_iterations"],
                  s["linear_iterations"]] for key, result in results.items() for s in [result.summary]]
    return table("mesh, points, bonds, seconds, of which set-up, Newton iterations, linear iterations", rows)
