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

from . import meshes
from .elasticity import box
from .runs import BUILD, EXAMPLES, Array, Result, Settings, command, run, write_prm


def random_problem(work: Path, rng: random.Random) -> dict[str, object]:
    """A body of any size and material, held at its foot and loaded well past cracking."""
    dim = rng.choice([2, 2, 2, 2, 3])
    h, modulus = 10 ** rng.uniform(-6, 2), 10 ** rng.uniform(0, 12)
    cells = np.array([rng.randint(*((12, 44) if dim == 2 else (5, 10))) for _ in range(dim)])
    size, strain = cells * h, 10 ** rng.uniform(-5, -2)
    settings: dict[str, object] = {"Dimension": dim, "Material/Youngs modulus": modulus,
                                   "Material/Fracture energy": modulus * strain ** 2 * 3 * h, "Output/Every": 1000}

    kind = rng.choice(["box", "distorted", "simplices", "hole"])
    if kind == "box":
        settings |= {"Mesh/Box": box(0 * size, size), "Mesh/Cells": ", ".join(map(str, cells))}
    elif kind == "distorted":
        settings |= {"Mesh/Scale": h, "Mesh/File": meshes.grid(
            work / "mesh.vtu", [np.arange(n + 1.0) for n in cells], rng.uniform(0, 0.3 if dim == 2 else 0.2))}
    else:
        solid, ball, name = ("Rectangle", "Disk", "Surface") if dim == 2 else ("Box", "Sphere", "Volume")
        center = ", ".join(str(rng.uniform(0.4, 0.6) * n) for n in cells) + ", 0" * (3 - dim)
        hole = (f"{ball}(2) = {{{center}, {rng.uniform(0.1, 0.25) * cells.min()}}};"
                f"BooleanDifference{{{name}{{1}}; Delete;}}{{{name}{{2}}; Delete;}}")
        settings |= {"Mesh/Scale": h, "Mesh/File": meshes.write_geo(work / "mesh.geo", f"""
            {solid}(1) = {{0, 0, 0, {", ".join(map(str, cells))}}}; {hole if kind == "hole" else ""}
            Mesh.CharacteristicLengthMax = {1 if dim == 2 else 1.3};
            Mesh.RecombineAll = {int(dim == 2 and rng.random() < 0.3)};""")}

    for k in range(rng.randint(0, 3)):
        line = [(rng.uniform(-0.1, 1.1) * size[0], rng.uniform(0.2, 0.8) * size[1])]
        for _ in range(rng.randint(1, 3) if dim == 2 else 1):
            line.append((line[-1][0] + rng.uniform(-0.4, 0.4) * size[0], line[-1][1] + rng.uniform(-0.15, 0.15) * size[1]))
        depth = rng.uniform(0.5, 1.5) * size[-1]
        corners = np.array(line if dim == 2 else [(*p, -h) for p in line] + [(*p, depth) for p in reversed(line)])
        settings[f"Notch {k}/Points"] = "; ".join(", ".join(map(str, corner)) for corner in corners)

    for key, choices in {
        "Model/Potential": ["exponential", "polynomial"], "Model/Influence function": ["linear", "constant"],
        "Model/Compression": ["elastic", "softening"], "Model/Breaking": ["softened", "softened", "peak"],
        "Model/Quadrature": ["fitted", "fitted", "nodal"], "Model/Horizon ratio": ["2.5", "3", "3", "3.5"],
        "Material/Plane": ["stress", "strain"], "Solver/Scheme": ["equilibrium", "equilibrium", "single pass"],
        "Solver/Method": ["fast"] * 7 + ["assembled"] * (3 - dim), "Loading/Control": ["fixed", "fixed", "adaptive"],
    }.items():
        settings[key] = rng.choice(choices)

    layer, by_force = rng.choice([1e-3, 2]) * h, rng.random() < 0.25
    settings |= {"Boundary foot/Where": f"y < {layer}", "Boundary head/Where": f"y > {size[1] - layer}",
                 "Boundary head/Unbreakable": by_force or rng.random() < 0.3}
    for axis in "xyz"[:dim]:
        share = rng.choice([1, 1, 1, -0.5]) if axis == "y" else rng.choice([0, rng.uniform(-1, 1)])
        settings[f"Boundary foot/Displacement {axis}"] = 0
        settings[f"Boundary head/{'Force' if by_force else 'Displacement'} {axis}"] = (
            f"{share * strain * (modulus * size.prod() / size[1] / 2 if by_force else size[1])} * t")
    loads = np.linspace(0, rng.uniform(1, 4), rng.randint(3, 20))[1:]
    settings["Loading/Values"] = ", ".join(map(str, np.r_[loads, loads[-2::-1], 0] if rng.random() < 0.2 else loads))
    return settings | (random_extras(rng, settings, size, modulus, strain) if rng.random() < 0.6 else {})


def random_extras(rng: random.Random, plain: Settings, size: Array, modulus: float, strain: float) -> dict[str, object]:
    """Real materials, finite elements and path following."""
    extras: dict[str, object] = {"Model/Breaking": "softened", "Solver/Scheme": "equilibrium"}
    line = f"y < {size[1] * rng.uniform(0.3, 0.7)} + {rng.uniform(-0.4, 0.4)} * (x - {size[0] / 2})"
    for material in ["Material"] + ["Material other"] * (rng.random() < 0.3):
        stiffer = 1 if material == "Material" else 10 ** rng.uniform(-1, 1)
        if stiffer != 1:
            extras |= {f"{material}/Where": line, f"{material}/Youngs modulus": stiffer * modulus,
                       f"{material}/Fracture energy": plain["Material/Fracture energy"], "Interface a/Materials": "other",
                       "Interface a/Fracture energy": float(str(plain["Material/Fracture energy"])) * rng.uniform(0.2, 3)}
        if rng.random() < 0.7:
            extras[f"{material}/Poissons ratio"] = rng.choice([0, 0.18, 0.3, 0.45])
        if rng.random() < 0.6:
            extras |= {f"{material}/Tensile strength": modulus * strain * stiffer ** 0.5 * rng.uniform(0.15, 0.45),
                       "Model/Compression": "elastic"}
        if rng.random() < 0.2:
            extras[f"{material}/Eigenstrain"] = f"{-0.3 * strain / size[0]} * x * t"
    if rng.random() < 0.5:
        extras |= {"Model/Quadrature": "fitted", "Model/Peridynamic region": rng.choice(["adaptive", "adaptive", line])}
    if rng.random() < 0.3:
        extras |= {"Loading/Control": "dissipation", "Loading/Values": "0.02, 3"}
    return extras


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
    parser.add_argument("--problems", type=int, default=200)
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
