"""Runs the application and reads what it wrote. Tests and benchmarks use this too."""
import binascii
import csv
import json
import os
import re
import subprocess
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Mapping, Optional, Sequence
from unittest import mock
from xml.etree import ElementTree

import meshio
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Settings = Mapping[str, object]

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "prm"
BUILD = Path(os.environ.get("PERIDEAL_BUILD", ROOT / "build"))
PROGRAM = BUILD / "perideal"


def launcher(ranks: int) -> list[str]:
    """What goes before a program to run it on some ranks, however few cores there are."""
    if ranks == 1:
        return []
    return ["mpirun", "--oversubscribe", "-n", str(ranks)] + ["--allow-run-as-root"] * (os.geteuid() == 0)


def command(prm: Path, output: Path, settings: Optional[Settings] = None, ranks: int = 1, threads: int = 1,
            options: Sequence[str] = (), program: Path = PROGRAM) -> list[str]:
    """Most cases are about the very mesh that they give, so it is kept unless they speak of the Resolution themselves."""
    if program == PROGRAM and not (prm.is_file() and b"Resolution" in prm.read_bytes()):
        settings = {"Mesh/Resolution": "mesh", **(settings or {})}
    changes = [word for key, value in (settings or {}).items() for word in ("--set", f"{key}={value}")]
    return [*launcher(ranks), str(program), str(prm), "--output", str(output),
            "--threads", str(threads), *changes, *options]


def write_prm(path: Path, settings: Settings) -> Path:
    """Writes a parameter file from keys of the form "Section/Key"."""
    lines = []
    for name, value in settings.items():
        section, _, key = name.rpartition("/")
        line = f"set {key} = {value}"
        lines += [f"subsection {section}", "  " + line, "end"] if section else [line]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n")
    return path


def read_table(path: Path) -> dict[str, Array]:
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    return {name: np.array([float(row[k]) for row in rows]) for k, name in enumerate(header)}


def read_vtu(path: Path) -> Any:
    """meshio relies on the decoding of base64 to stop at the first padding, which that of Debian 13's Python does not."""
    def decode(text: str) -> bytes:
        padding = re.search("=+", text)
        return binascii.a2b_base64(text[:padding.end()] if padding else text)

    with mock.patch("base64.b64decode", decode):
        return meshio.read(path)


@dataclass
class Frame:
    """The points of a VTU frame, each once, and their data."""
    points: Array
    data: dict[str, Array]

    def cracked(self, damage: float = 0.25) -> Array:
        return np.asarray(self.points[self.data["damage"] > damage])


@dataclass
class Result:
    directory: Path
    status: int = 0
    text: str = ""
    seconds: float = 0

    @cached_property
    def history(self) -> dict[str, Array]:
        return read_table(self.directory / "history.csv")

    @cached_property
    def tips(self) -> dict[str, Array]:
        return read_table(self.directory / "tips.csv")

    @cached_property
    def summary(self) -> dict[str, Any]:
        return dict(json.loads((self.directory / "summary.json").read_text()))

    def residuals(self, step: int) -> tuple[Array, Array]:
        """The iterations of a step and their residuals."""
        table = read_table(self.directory / "newton.csv")
        return table["iteration"][table["step"] == step], table["residual"][table["step"] == step]

    def frames(self, series: str = "solution") -> dict[int, list[Path]]:
        """The VTU files of each step."""
        found = {}
        for entry in ElementTree.parse(self.directory / f"{series}.pvd").iter("DataSet"):
            file = self.directory / entry.attrib["file"]
            found[int(entry.attrib["timestep"])] = [file] if file.suffix == ".vtu" else [
                self.directory / piece.attrib["Source"] for piece in ElementTree.parse(file).iter("Piece")]
        return found

    def pieces(self, step: int = -1, series: str = "solution") -> list[Any]:
        frames = self.frames(series)
        return [read_vtu(file) for file in frames[max(frames) if step < 0 else step]]

    def frame(self, step: int = -1) -> Frame:
        pieces = self.pieces(step)
        points = np.concatenate([piece.points for piece in pieces]).astype(float)
        data = {name: np.concatenate([piece.point_data[name] for piece in pieces]).astype(float)
                for name in pieces[0].point_data}
        # Pieces share the points on their borders. The lips of a slit are in one place too, but move apart.
        _, first = np.unique(np.hstack([points, data["displacement"]]), axis=0, return_index=True)
        return Frame(points[first], {name: np.squeeze(values[first]) for name, values in data.items()})


def run(prm: Path, output: Path, settings: Optional[Settings] = None, ranks: int = 1, threads: int = 1,
        options: Sequence[str] = (), expect: Optional[int] = 0, timeout: float = 3600, program: Path = PROGRAM) -> Result:
    """Raises an error unless the exit status is the expected one."""
    start = time.perf_counter()
    done = subprocess.run(command(prm, output, settings, ranks, threads, options, program), stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True, errors="replace", timeout=timeout)
    if expect is not None and done.returncode != expect:
        raise RuntimeError(f"{prm} ended with status {done.returncode}:\n{done.stdout[-3000:]}")
    return Result(output, done.returncode, done.stdout, time.perf_counter() - start)


def solve(work: Path, name: str, settings: Settings, ranks: int = 1) -> Result:
    """Runs a problem that has no parameter file yet."""
    return run(write_prm(work / f"{name}.prm", settings), work / name, ranks=ranks)
