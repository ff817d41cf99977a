"""How time and memory go with the size of a problem, and with the cores and ranks that share it."""
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from validation.checks import KnownMiss, Study
from validation.runs import Result, Settings, run

from .timing import BLOCK, SQUARE, quickest, quickest_in_turn, refined_square, square, table, timed_miss


def two_cores(study: Study) -> str:
    """Two threads, and a crack on 16 times the points

    The whole crack of the notched square at 416² cells, as the best of two, and at 104² beside it.
    """
    small = quickest(3, study.work / "small", SQUARE, square(104))
    results = quickest_in_turn(2, study.work, {
        name: partial(run, SQUARE, settings=square(416), threads=threads)
        for name, threads in (("one core", 1), ("two threads", 2))})
    study.at_least("one core over two threads", results["one core"].seconds / results["two threads"].seconds, 1.6,
                   known=timed_miss(1.58))
    study.at_most("416² over 104², one core", results["one core"].seconds / small.seconds, 40)
    return table("run, seconds, set-up, of which the fit, solving, Newton iterations, linear iterations", [
        [name, result.seconds, *(result.summary["timings"][key] for key in ("setup", "fit", "solve")),
         result.summary["newton_iterations"], result.summary["linear_iterations"]]
        for name, result in {"104², one core": small, **results}.items()])


def two_ranks(study: Study) -> str:
    """Two ranks, against two separate runs

    The whole crack of the notched square, as the best of two. Two separate runs at once show what the two cores
    can do: two ranks that lost nothing would take half of their time.
    """
    def later_of_two(work: Path, settings: Settings) -> Result:
        with ThreadPoolExecutor() as pool:
            return max(pool.map(lambda name: run(SQUARE, work / name, settings), "ab"), key=lambda result: result.seconds)

    rows: list[list[object]] = []
    for name, settings, record in (("416²", square(416), 0.8), ("26², refined to 832²", refined_square(832), 0.57)):
        separate, shared = quickest_in_turn(2, study.work / name, {
            "separate": partial(later_of_two, settings=settings),
            "ranks": partial(run, SQUARE, settings=settings, ranks=2)}).values()
        study.at_least(f"{name}: share of what separate runs reach", separate.seconds / 2 / shared.seconds, 0.9,
                       known=timed_miss(record))
        rows.append([name, separate.seconds, shared.seconds])
    return table("mesh, seconds of two separate runs at once, of one on two ranks", rows)


def growth(study: Study) -> str:
    """Set-up and one elastic step, from 1e4 to 1e6 points

    The notched square. Times are the application's own, without the half second that loading its libraries takes.
    """
    summaries = [quickest(2, study.work / str(n), SQUARE, {**square(n), "Loading/Steps": 1}).summary
                 for n in (104, 328, 1040)]
    seconds = [s["timings"]["setup"] + s["timings"]["solve"] for s in summaries]
    study.at_most("linear iterations at 1e6 over 1e4", summaries[2]["linear_iterations"] / summaries[0]["linear_iterations"], 1.5)
    study.at_most("time at 1e5 over 1e4", seconds[1] / seconds[0], 15)
    study.at_most("time at 1e6 over 1e5", seconds[2] / seconds[1], 15)
    return table("points, set-up s, of which the fit, step s, linear iterations, those of the fit", [
        [s["points"], *(s["timings"][key] for key in ("setup", "fit", "solve")), s["linear_iterations"],
         s["fit"]["linear_iterations"]] for s in summaries])


def memory(study: Study) -> str:
    """Peak memory

    The whole process, with VTU output and a checkpoint, for two steps in which the crack starts. They use
    `Breaking = peak` and a single pass, so that it does not run to its end. The 3D body is a notched cube.
    """
    def cube(n: int, quadrature: str, load: float) -> dict[str, object]:
        return {"Mesh/Box": "0, 0, 0 : 0.1, 0.1, 0.1", "Mesh/Cells": f"{n}, {n}, {n}", "Model/Quadrature": quadrature,
                "Notch left/Points": "0, 0.0502, 0; 0.025, 0.0502, 0; 0.025, 0.0502, 0.1; 0, 0.0502, 0.1",
                "Boundary top/Box": "0, 0.097, 0 : 1, 1, 1", "Boundary bottom/Box": "0, 0, 0 : 1, 0.003, 1",
                "Loading/Initial": load}

    rows: list[list[object]] = []
    for name, prm, settings, limit, known in (
            ("2D, fitted", SQUARE, {"Mesh/Cells": "1000, 1000", "Loading/Initial": 4.8e-5}, 120, KnownMiss(180, 9)),
            ("3D, nodal", BLOCK, cube(100, "nodal", 2.3e-5), 100, None),
            ("3D, fitted", BLOCK, cube(100, "fitted", 2.3e-5), 120, None)):
        result = run(prm, study.work / name, {**settings, "Loading/Increment": 1e-8, "Loading/Steps": 2,
                                              "Model/Breaking": "peak", "Solver/Scheme": "single pass"}, threads=2)
        s = result.summary
        broken = int(result.history["broken_bonds"][-1]) - s["notched_bonds"]
        study.holds(f"{name}: the crack has started", broken > 0)
        study.at_most(f"{name}: bytes a bond", s["peak_memory"] / s["bonds"], limit, known=known)
        rows.append([name, s["points"], s["bonds"], broken,
                     s["peak_memory"] / 1e9, s["memory_estimate"] / 1e9, s["peak_memory"] / s["bonds"], result.seconds])
    return table("case, points, bonds, newly broken, GB, GB that --check estimates, bytes a bond, seconds on two threads", rows)


def ranks(study: Study) -> str:
    """From 1 to 8 ranks

    The notched square at 416² cells, up to just below its peak, on more ranks than cores. Figures are those of the
    rank that has the most.

    Dividing the body changes only how multigrid groups the points. That may cost each linear solve, which takes about
    four iterations, one more: hence the bound of 1.25.
    """
    results = {n: run(SQUARE, study.work / str(n), {**square(416), "Loading/Values": "2e-5, 3.6e-5"}, n)
               for n in (1, 2, 4, 8)}
    forces = np.array([result.history["top_force_y"][-1] for result in results.values()])
    iterations = [result.summary["linear_iterations"] for result in results.values()]
    peaks = [result.summary["per_rank"]["peak_memory"][1] for result in results.values()]
    study.at_most("spread of the force", np.ptp(forces) / forces[0], 1e-5)
    study.at_most("most linear iterations over fewest", max(iterations) / min(iterations), 1.25)
    study.holds("the memory of a rank falls", bool(np.all(np.diff(peaks) < 0)))
    return table("ranks, linear iterations, MB, points, bonds over the mean, halo points, messages an exchange", [
        [n, s["linear_iterations"], round(most["peak_memory"] / 1e6), round(most["points"]), most["bonds"] * n / s["bonds"],
         round(most["halo_points"]), round(most["halo_messages"])]
        for n, result in results.items() for s in [result.summary]
        for most in [{key: pair[1] for key, pair in s["per_rank"].items()}]])


def refined_ranks(study: Study) -> str:
    """From 1 to 8 ranks, through refinement, a checkpoint and a resume

    The notched square, from 26² cells to the spacing of 6656² round its crack. A first run refines the mesh, loads the body
    and ends with a checkpoint. A second resumes it, for one more step. The memory is that of the rank that has the most, less
    what one has for the 26² cells alone, which is nearly all libraries.
    """
    rows: list[list[object]] = []
    own, forces = [], []
    for n in (1, 2, 4, 8):
        bare = run(SQUARE, study.work / f"bare {n}", {**square(26), "Loading/Values": "1e-5"}, n)
        peaks = [bare.summary["per_rank"]["peak_memory"][1]]
        for loads, options in (("1e-5, 2e-5", ()), ("1e-5, 2e-5, 3e-5", ("--resume",))):
            result = run(SQUARE, study.work / str(n), {**refined_square(6656), "Loading/Values": loads}, n, options=options)
            peaks.append(result.summary["per_rank"]["peak_memory"][1])
        own.append(np.subtract(peaks[1:], peaks[0]))
        forces.append(result.history["top_force_y"][-1])
        rows.append([n, result.summary["points"], round(peaks[0] / 1e6), *(round(size / 1e6) for size in own[-1])])
    study.at_most("spread of the force", np.ptp(forces) / forces[0], 1e-5)
    study.holds("the memory of a rank falls, in both runs", bool(np.all(np.diff(own, axis=0) < 0)))
    return table("ranks, points, MB for the 26² cells, MB more in the first run, in the second", rows)
