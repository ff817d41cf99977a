"""What the cases share: their problems, how they are timed, and their tables."""
from functools import partial
from pathlib import Path
from typing import Callable, Mapping, Sequence

from validation.checks import KnownMiss
from validation.runs import EXAMPLES, Result, Settings, run

SQUARE, BLOCK = EXAMPLES / "straight_crack.prm", EXAMPLES / "notched_block_3d.prm"
QUIET: Settings = {"Output/Every": 0, "Output/Checkpoint interval": 1e9}
COHESIVE: Settings = {"Material/Tensile strength": 2.8e8}


def timed_miss(ratio: float) -> KnownMiss:
    """A ratio of times, which vary by about 15 % from run to run."""
    return KnownMiss(ratio, round(0.15 * ratio, 2))


def square(cells: int) -> dict[str, object]:
    return {**QUIET, "Mesh/Cells": f"{cells}, {cells}"}


def refined_square(cells: int) -> dict[str, object]:
    """From 26² cells, with the spacing of so many round the crack."""
    return {**square(26), "Mesh/Resolution": 0.26 / cells}


def iteration_seconds(result: Result) -> float:
    return float(result.summary["timings"]["solve"] / result.summary["newton_iterations"])


def bytes_a_point(result: Result) -> float:
    """Of the last VTU file."""
    frames = result.frames()
    return float(frames[max(frames)][0].stat().st_size / result.summary["points"])


def table(header: str, rows: list[list[object]]) -> str:
    lines: list[Sequence[object]] = [header.split(", "), ["---"] * len(rows[0]), *rows]
    return "\n".join("| " + " | ".join(f"{x:.3g}" if isinstance(x, float) else str(x) for x in line) + " |"
                     for line in lines)


def quickest_in_turn(times: int, work: Path, starts: Mapping[str, Callable[[Path], Result]]) -> dict[str, Result]:
    """Each run is given a directory of its own. They take turns, so that a slow spell of the machine hits all alike."""
    rounds = [{name: start(work / f"{name} {k}") for name, start in starts.items()} for k in range(times)]
    return {name: min((each[name] for each in rounds), key=lambda result: result.seconds) for name in starts}


def quickest(times: int, work: Path, prm: Path, settings: Settings) -> Result:
    return quickest_in_turn(times, work, {"run": partial(run, prm, settings=settings)})["run"]
