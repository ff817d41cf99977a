"""Seeded random problems, and runs that are killed and resumed. Fails if any goes wrong."""
import argparse
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Iterable

import numpy as np

from .random_problems import random_problem
from .runs import BUILD, EXAMPLES, Result, command, run, write_prm


def random_problems(work: Path, seeds: Iterable[int]) -> list[str]:
    failures = []
    for seed in seeds:
        rng, folder = random.Random(seed), work / f"problem-{seed}"
        prm = write_prm(folder / "problem.prm", random_problem(folder, rng))
        try:
            result = run(prm, folder / "output", ranks=rng.choice([1] * 9 + [2]), timeout=600)
            arrays = [*result.history.values(), *(result.frame().data.values() if result.summary["steps"] else [])]
            if not all(np.isfinite(array).all() for array in arrays) or np.any(result.history["residual"] > 1e-6):
                raise RuntimeError(f"{prm} wrote NaN, or a step that had not converged")
            print(f"problem {seed}: {result.summary['status']} after {result.summary['steps']} steps, "
                  f"{result.summary['newton_iterations']} iterations and {result.seconds:.1f} s", flush=True)
        except (RuntimeError, subprocess.TimeoutExpired) as error:
            failures.append(f"problem {seed}: {error}")
            print(failures[-1], flush=True)
    return failures


def differences(a: Result, b: Result) -> list[str]:
    """The columns in which two histories differ by more than the solver's tolerance explains."""
    if len(a.history["step"]) != len(b.history["step"]):
        return ["the number of rows"]
    limits = {"step": 0, "load": 1e-12, "broken_bonds": 0, "top_force_y": 1e-4, "stored_energy": 1e-4,
              "dissipated_energy": 1e-4, "external_work": 1e-4}
    return [name for name, limit in limits.items()
            if np.abs(a.history[name] - b.history[name]).max() > limit * np.abs(b.history[name]).max()]


def wait_for_rows(process: "subprocess.Popen[bytes]", output: Path, rows: int) -> None:
    history = output / "history.csv"
    while process.poll() is None and not (history.exists() and history.read_text().count("\n") > rows):
        time.sleep(0.002)


def kills(work: Path, seeds: Iterable[int]) -> list[str]:
    """Kills the notched square at random moments, most of them while it writes or while its crack runs."""
    prm = EXAMPLES / "straight_crack.prm"
    settings = {"Mesh/Cells": "52, 52", "Loading/Initial": 3e-5, "Loading/Increment": 5e-7, "Output/Checkpoint interval": 0}
    whole = run(prm, work / "whole", settings)
    failures = []
    for seed in seeds:
        rng, output = random.Random(seed), work / f"kill-{seed}"
        with subprocess.Popen(command(prm, output, settings), stdout=subprocess.DEVNULL) as process:
            wait_for_rows(process, output, rng.randrange(len(whole.history["step"]) - 1))
            time.sleep(rng.uniform(0, 0.03))
            process.kill()
        resumed = run(prm, output, settings, options=["--resume"])
        wrong = differences(resumed, whole) + ["the frames"] * (list(resumed.frames()) != list(whole.frames()))
        print(f"kill {seed}: status {process.returncode}, then {', '.join(wrong) or 'the same history'}", flush=True)
        failures += [f"kill {seed}: {what} differ" for what in wrong]
    return failures


def main() -> int:
    parser = argparse.ArgumentParser(prog="./run --stress", description=__doc__)
    parser.add_argument("--problems", type=int, default=500)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    work = BUILD / f"stress-{options.first}"
    shutil.rmtree(work, ignore_errors=True)
    failures = (kills(work, range(options.first, options.first + options.kills))
                + random_problems(work, range(options.first, options.first + options.problems)))
    print(*failures, f"{len(failures)} failures; the files are in {work}", sep="\n")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
