"""This program beside an earlier release, which is built from the repository's history."""
import shutil
import subprocess
from functools import partial
from pathlib import Path

from validation.checks import Study
from validation.runs import BUILD, PROGRAM, ROOT, Result, Settings, run

from .timing import BLOCK, COHESIVE, QUIET, SQUARE, bytes_a_point, iteration_seconds, quickest_in_turn, square, table, timed_miss

RELEASE = "174c36a"


def build_release() -> Path:
    """Returns the folder of its source, which holds its build."""
    source = BUILD / RELEASE
    if not (source / "build/perideal").exists():
        shutil.rmtree(source, ignore_errors=True)
        source.mkdir()
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
        subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
        subprocess.run(["cmake", "-S", source, "-B", source / "build", "-G", "Ninja", "-DPERIDEAL_BUILD_TESTS=OFF"], check=True)
        subprocess.run(["cmake", "--build", source / "build"], check=True)
    return source


def release(study: Study) -> str:
    """Beside the release 174c36a

    Both programs run that release's examples on one core, on the meshes as they are given. The set-up is that of the notched
    block at 48 × 40 × 16 cells, with its fit. The iteration is that of the cohesive law in `materials`. The VTU file is the
    last of the square. Times are the best of three. This case builds the release, and needs a clone with its history.
    """
    source = build_release()
    programs = {"release": source / "build/perideal", "now": PROGRAM}

    def both(times: int, name: str, example: Path, settings: Settings) -> list[Result]:
        return list(quickest_in_turn(times, study.work / name, {
            key: partial(run, source / "prm" / example.name, settings=settings, program=program)
            for key, program in programs.items()}).values())

    blocks = both(3, "block", BLOCK, {**QUIET, "Mesh/Cells": "48, 40, 16", "Loading/Steps": 1})
    cracks = both(3, "cohesive", SQUARE, {**square(208), **COHESIVE})
    set_up = [result.summary["timings"]["setup"] for result in blocks]
    iteration = [1e3 * iteration_seconds(result) for result in cracks]
    size = [bytes_a_point(result) for result in both(1, "files", SQUARE, {})]
    study.at_least("set-up in 3D: the release's time over today's", set_up[0] / set_up[1], 4, known=timed_miss(2.9))
    study.at_most("a cohesive iteration, over the release's", iteration[1] / iteration[0], 1.3)
    study.at_most("a VTU file, over the release's", size[1] / size[0], 1 / 3)
    return table("figure, the release, today", [
        ["seconds of set-up in 3D", *set_up], ["ms for a cohesive iteration", *iteration],
        ["seconds for the whole cohesive crack", *(result.seconds for result in cracks)], ["bytes a point in a VTU file", *size]])
