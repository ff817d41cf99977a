"""Each case measures, judges its targets, and may return a table of the raw figures."""
import json
import subprocess
from functools import partial
from typing import Callable, Optional

from scipy.spatial import cKDTree

from validation.checks import KnownMiss, Study
from validation.coupling import REGION
from validation.runs import BUILD, EXAMPLES, Settings, run, write_prm

from .default_runs import elastic_steps, output, peer, simplices
from .release import release
from .scaling import growth, memory, ranks, refined_ranks, two_cores, two_ranks
from .timing import (COHESIVE, QUIET, SQUARE, iteration_seconds, quickest, quickest_in_turn, refined_square, square, table,
                     timed_miss)


def compare_methods(study: Study, prm: str, settings: Settings, target: float, ratio: Optional[KnownMiss] = None) -> str:
    results, cracks = {}, {}
    for method in ("assembled", "fast"):
        # A short run is at the mercy of the machine's other users; a long one averages over them.
        changes: Settings = dict(settings, **{"Solver/Method": method})
        results[method] = quickest(3 if method == "fast" else 1, study.work / method, EXAMPLES / prm, changes)
        assert results[method].summary["status"] in ("separated", "completed")
        drawn = run(EXAMPLES / prm, results[method].directory, {**changes, "Output/Every": 1}, options=["--resume"])
        cracks[method] = drawn.frame().cracked()
    slow, fast = results["assembled"], results["fast"]
    study.at_least("assembled over fast with its tip solves", slow.seconds / fast.seconds, target, known=ratio)
    peaks = [max(peak["force"] for peak in result.summary["peak_forces"].values()) for result in (fast, slow)]
    study.relative("peak force of fast, against assembled", peaks[0], peaks[1], 0.5)
    apart = max(cKDTree(a).query(b)[0].max() for a, b in zip(cracks.values(), reversed(cracks.values())))
    study.at_most("distance between the cracks, in horizons", apart / fast.summary["horizon"][1], 1)
    return table("method, seconds, Newton iterations, ms an iteration, linear iterations, iterations at tips", [
        [method, result.seconds, s["newton_iterations"], round(1e3 * result.seconds / s["newton_iterations"]),
         s["linear_iterations"], s["local_iterations"]] for method, result in results.items() for s in [result.summary]])


def square_104(study: Study) -> str:
    """The notched square, 104² cells"""
    return compare_methods(study, "straight_crack.prm", square(104), 20)


def square_208(study: Study) -> str:
    """The notched square, 208² cells"""
    return compare_methods(study, "straight_crack.prm", square(208), 20)


def l_panel(study: Study) -> str:
    """The L-panel"""
    return compare_methods(study, "l_panel.prm", QUIET, 20, timed_miss(12.7))


def block_3d(study: Study) -> str:
    """The notched block, 48 × 40 × 14 cells (30 135 points)"""
    return compare_methods(study, "notched_block_3d.prm", {
        **QUIET, "Mesh/Cells": "48, 40, 14", "Loading/Increment": 2e-6,
        "Notch left/Points": "0, 0.0256, 0; 0.016, 0.0256, 0; 0.016, 0.0256, 0.02; 0, 0.0256, 0.02"}, 10)


def kernels(study: Study) -> str:
    """The kernels, 768² cells

    Bytes are counted once for each array that a kernel reads or writes, for the triad too. AVX3 is Highway's name for AVX-512.
    """
    t = json.loads(subprocess.check_output([BUILD / "tests/kernel_benchmark"]))
    tangent, triad = t["tangent_bytes"] / t["tangent"], t["triad_bytes"] / t["triad"]
    # The figure belongs to the processor: these were measured on Zen 3, and on one with AVX-512.
    record = 0.58 if t["instruction_set"] == "AVX2" else 0.68
    study.at_least("tangent: bandwidth over the triad's", tangent / triad, 0.75, known=timed_miss(record))
    study.at_least("tangent: Epetra's product over it", t["epetra"] / t["tangent"], 3)
    study.at_least("force: its scalar form over it", t["scalar_force"] / t["force"], 4)
    return table("instruction set, tangent ms, Epetra ms, force ms, scalar force ms, tangent GB/s, triad GB/s", [[
        t["instruction_set"], *(1e3 * t[key] for key in ("tangent", "epetra", "force", "scalar_force")),
        tangent / 1e9, triad / 1e9]])


def fit_share(study: Study) -> str:
    """The cost of fitted weights in the examples, as they are shipped"""
    for name in ("straight_crack", "l_panel", "notched_block_3d"):
        result = run(EXAMPLES / f"{name}.prm", study.work / name)
        study.at_most(f"{name}: share of the run", result.summary["timings"]["fit"] / result.seconds, 0.333)
    return ""


def refinement(study: Study) -> str:
    """A mesh that follows the crack, against an even one

    The whole crack of the notched square on one core, from 26² cells with a `Resolution`, and on the even mesh of that spacing.
    """
    results = {f"26², refined to {cells}²": run(SQUARE, study.work / f"to {cells}", refined_square(cells))
               for cells in (416, 832)}
    coarser, refined = results.values()
    even = results["832²"] = run(SQUARE, study.work / "even", square(832))
    study.at_least("time of the even mesh, over that of the refined one", even.seconds / refined.seconds, 10)
    study.at_most("share of the memory", refined.summary["peak_memory"] / even.summary["peak_memory"], 0.2)
    study.relative("peak force, against the even one", refined.history["top_force_y"].max(), even.history["top_force_y"].max(), 1)
    study.at_most("points, over those for twice the spacing", refined.summary["points"] / coarser.summary["points"], 3)
    return table("mesh, points, bonds, seconds, MB",
                 [[name, result.summary["points"], result.summary["bonds"], result.seconds,
                   round(result.summary["peak_memory"] / 1e6)] for name, result in results.items()])


def adaptive(study: Study) -> str:
    """An adaptive region, against bonds everywhere

    The whole crack of the notched square, on one core; for `fast`, the best of two. Bonds take less than half of its time.
    The rest is multigrid and vectors on all points, which elements need as well, and each growth adds a fit. Of the
    memory, the libraries and the set-up without any solver take more than half.
    """
    rows: list[list[object]] = []
    for method, cells, times in (("fast", 416, 2), ("assembled", 104, 1)):
        results = quickest_in_turn(times, study.work / method, {
            name: partial(run, SQUARE, settings={**square(cells), "Solver/Method": method, REGION: region})
            for name, region in (("everywhere", ""), ("adaptive", "adaptive"))})
        whole, coupled = results.values()
        rows += [[f"{method}, {cells}²", name, s["bonds"], result.seconds, round(s["peak_memory"] / 1e6), s["newton_iterations"],
                  s["linear_iterations"]] for name, result in results.items() for s in [result.summary]]
        if method == "fast":
            study.at_most("416²: share of the bonds", coupled.summary["bonds"] / whole.summary["bonds"], 0.25)
            study.at_least("416²: time with bonds everywhere, over adaptive", whole.seconds / coupled.seconds, 2,
                           known=timed_miss(1.14))
            # The allowance is the spread of four runs with the same iterations, which peaked at 535 to 561 MB.
            study.at_most("416²: share of the memory", coupled.summary["peak_memory"] / whole.summary["peak_memory"], 0.5,
                          known=KnownMiss(0.95, 0.05))
    return table("method, bonds, how many, seconds, MB, Newton iterations, linear iterations", rows)


def materials(study: Study) -> str:
    """The time of an iteration with real materials

    The whole crack of the notched square at 208² cells. An iteration's time is that of solving, over the Newton
    iterations on the whole body; it includes those at the tips. Each is the best of seven.
    """
    ratio = {"Material/Poissons ratio": 0.18}
    second = {"Material other/Where": "x > 0.15", "Material other/Youngs modulus": 180e9, "Material other/Fracture energy": 2700,
              "Material other/Poissons ratio": 0.25, "Material other/Tensile strength": 2.6e8}
    laws: dict[str, Settings] = {"plain": {}, "ν = 0.18": ratio, "cohesive": COHESIVE, "both": {**ratio, **COHESIVE},
                                 "both, two materials": {**ratio, **COHESIVE, **second}}
    results = quickest_in_turn(7, study.work, {
        name: partial(run, SQUARE, settings={**square(208), **law}) for name, law in laws.items()})
    summaries = {name: result.summary for name, result in results.items()}
    each = {name: iteration_seconds(result) for name, result in results.items()}
    for name in list(laws)[1:]:
        study.at_most(f"{name}, over plain", each[name] / each["plain"], 2,
                      known=timed_miss(2.01) if name.startswith("both") else None)
    return table("law, seconds of solving, Newton iterations, ms an iteration, linear iterations, iterations at tips", [
        [name, s["timings"]["solve"], s["newton_iterations"], round(1e3 * each[name]), s["linear_iterations"],
         s["local_iterations"]] for name, s in summaries.items()])


def fixtures(study: Study) -> str:
    """What contact and the integrals at the tips cost

    A bend bar of 352 by 80 cells, until its crack has run half way, without VTU files. It lies on rollers, or on
    unbreakable patches of three points. Each is the best of fifteen.
    """
    bar: Settings = {
        **QUIET, "Mesh/Box": "-44, 0 : 44, 20", "Mesh/Cells": "352, 80", "Material/Youngs modulus": 3000,
        "Material/Fracture energy": 0.3, "Notch crack/Points": "0.1, 0; 0.1, 7", "Loading/Increment": 0.015, "Loading/Steps": 26,
        "Output/Tips": "false"}
    rollers: dict[str, object] = dict(bar)
    patches: dict[str, object] = dict(bar)
    for name, x, y, way in (("punch", 0, 20, "-t"), ("left", -40, 0, "0"), ("right", 40, 0, "0")):
        rollers |= {f"Tool {name}/Center": f"{x}, {y + (5 if y else -5)}", f"Tool {name}/Radius": 5,
                    f"Tool {name}/Displacement y": way}
        patches |= {f"Boundary {name}/Box": f"{x - 0.25}, {y} : {x + 0.25}, {y}", f"Boundary {name}/Displacement y": way,
                    f"Boundary {name} pad/Box": f"{x - 1}, {y - 1} : {x + 1}, {y + 1}",
                    f"Boundary {name} pad/Unbreakable": "true"}
    patches |= {"Boundary pin/Box": "0, 20 : 0, 20", "Boundary pin/Displacement x": 0}
    set_ups: dict[str, Settings] = {"patches": patches, "rollers": rollers,
                                    "patches, with tips": {**patches, "Output/Tips": "true"}}
    results = quickest_in_turn(15, study.work, {
        name: partial(run, write_prm(study.work / f"{name}.prm", settings)) for name, settings in set_ups.items()})
    for name in list(set_ups)[1:]:
        study.at_most(f"{name}, over patches", results[name].seconds / results["patches"].seconds, 1.2,
                      known=timed_miss(1.29) if name == "rollers" else None)
    return table("set-up, seconds, Newton iterations, linear iterations, broken bonds", [
        [name, result.seconds, result.summary["newton_iterations"], result.summary["linear_iterations"],
         int(result.history["broken_bonds"][-1])] for name, result in results.items()])


IN_ORDER: list[Callable[[Study], str]] = [
    peer, release, output, elastic_steps, simplices, square_104, square_208, l_panel, block_3d, kernels, two_cores, two_ranks,
    growth, memory, fit_share, ranks, refined_ranks, adaptive, refinement, materials, fixtures]
CASES = {case.__name__: case for case in IN_ORDER}
