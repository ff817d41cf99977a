import json
import resource
import shutil
import signal
import subprocess
import time
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from validation import stress
from validation.runs import ROOT, Result, command, run

SLOW = {"Mesh/Cells": "64, 96", "Model/Horizon": 0.002, "Loading/Increment": 2e-8, "Loading/Steps": 1000,
        "Output/Every": 0}


def start(prm, out, settings, rows=3):
    """A run that has finished a few steps."""
    process = subprocess.Popen(command(prm, out, settings), stdout=subprocess.DEVNULL)
    stress.wait_for_rows(process, out, rows)
    return process


def same_history(a, b):
    assert not stress.differences(a, b)


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_files_of_a_run(plate, out, tmp_path, ranks):
    result = run(plate, out, {"Output/Every": 7, "Output/Bonds": "all", "Output/Precision": "full", "Material/Plane": "strain"},
                 ranks)
    last = int(result.history["step"][-1])
    assert list(result.frames()) == list(result.frames("bonds")) == sorted({*range(0, last, 7), last})
    assert (out / "log.txt").read_text().strip() in result.text

    frame = result.frame(7)
    assert len(frame.points) == 425
    stored = (frame.data["energy_density"] * frame.data["volume"]).sum()
    assert stored == pytest.approx(result.history["stored_energy"][7], rel=1e-5)
    free = (np.abs(frame.points[:, 1] - 0.03) < 0.022)
    intact = (frame.data["energy_density"] * frame.data["volume"])[free & (frame.data["damage"] == 0)].sum()
    assert intact == pytest.approx(result.history["intact_energy"][7], rel=1e-5)
    assert frame.data["stability"][free].min() == pytest.approx(result.history["min_stability"][7], rel=1e-5)
    tensors = frame.data["stress"].reshape(-1, 3, 3)
    principal = np.linalg.eigvalsh(tensors)
    np.testing.assert_allclose(tensors[:, 2, 2], (tensors[:, 0, 0] + tensors[:, 1, 1]) / 4, atol=100)
    np.testing.assert_allclose(frame.data["principal_stress"], principal[:, 2], atol=100)
    np.testing.assert_allclose(frame.data["von_mises"], np.sqrt(4.5) * principal.std(axis=1), atol=100)

    broken = np.concatenate([piece.point_data["broken"] for piece in result.pieces(last, "bonds")])
    assert len(broken) == 2 * 5212 and broken.sum() == 2 * result.history["broken_bonds"][-1]
    assert result.residuals(5)[1][-1] == result.history["residual"][5] <= 1e-6
    same_history(run(out / "parameters.prm", tmp_path / "again", ranks=ranks), result)


def test_frames_are_rounded_to_four_digits(plate, tmp_path):
    full, rounded = (run(plate, tmp_path / name, {"Output/Precision": name, "Loading/Steps": 8}) for name in ("full", "rounded"))
    exact, short = full.frame().data, rounded.frame().data
    for name in ("displacement", "damage", "volume"):
        np.testing.assert_array_equal(short[name], exact[name])
    for name in ("energy_density", "stability"):
        np.testing.assert_allclose(short[name], exact[name], rtol=2 ** -13)
    for name in ("stress", "von_mises", "principal_stress"):
        np.testing.assert_allclose(short[name], exact[name], rtol=0, atol=5e-4 * exact["von_mises"].std())
    assert rounded.frames()[7][0].stat().st_size < 0.85 * full.frames()[7][0].stat().st_size


@pytest.mark.parametrize("ranks, threads", [(1, 2), (2, 1)])
def test_frames_have_each_point_once_and_are_the_same_in_every_run(plate, tmp_path, ranks, threads):
    first, second = (run(plate, tmp_path / name, {"Loading/Steps": 3}, ranks, threads) for name in "ab")
    assert [file.read_bytes() for file in first.frames()[2]] == [file.read_bytes() for file in second.frames()[2]]
    pieces = first.pieces()
    assert len(pieces) == ranks and sum(len(cells) for piece in pieces for cells in piece.cells) == 16 * 24
    assert all(len(np.unique(piece.points, axis=0)) == len(piece.points) for piece in pieces)


def test_an_earlier_result_is_moved_aside(plate, out):
    first = run(plate, out, {"Loading/Steps": 3}).history
    (out / "notes.txt").write_text("mine")
    run(plate, out, {"Material/Youngs modulus": "bad"}, expect=2)
    second = run(plate, out, {"Loading/Steps": 1})
    assert "previous-1" in second.text and len(second.history["step"]) == 1 and (out / "notes.txt").exists()
    assert list(Result(out / "previous-1").history["load"]) == list(first["load"])
    assert len(Result(out / "previous-1").frame(2).points) == 425


def test_names_stay_text(plate, out):
    name = '=1+1, "<script>x<b>" & é'
    plate.write_text(plate.read_text().replace("Boundary top", f"Boundary {name}"))
    result = run(plate, out, {"Loading/Steps": 2})
    assert f"'{name}_force_y" in result.history and name in result.summary["peak_forces"]

    class Page(HTMLParser):
        tags, text = set(), ""

        def handle_starttag(self, tag, attributes):
            self.tags.add(tag)
            assert all(value.startswith("data:") for key, value in attributes if key in ("src", "href"))

        def handle_data(self, data):
            self.text += data

    page = Page()
    page.feed((out / "report.html").read_text())
    assert {"img", "svg"} <= page.tags and not {"script", "b", "link"} & page.tags and name in page.text


def test_the_report_stays_small(plate, out):
    run(plate, out, {"Mesh/Cells": "320, 480", "Model/Horizon": 0.000375, "Model/Quadrature": "nodal",
                     "Loading/Steps": 1})
    assert (out / "report.html").stat().st_size < 50_000
    assert len(Result(out).frame().points) == 321 * 481


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_checkpoint(plate, out, number):
    process = start(plate, out, SLOW)
    assert json.loads((out / "summary.json").read_text())["status"] == "running"
    assert "another run" in run(plate, out, expect=4).text
    process.send_signal(signal.SIGUSR1)
    while not (out / "checkpoint.bin").exists():
        assert process.poll() is None
        time.sleep(0.01)
    process.send_signal(number)
    assert process.wait(60) == 128 + number and Result(out).summary["status"] == "interrupted"
    n = len(Result(out).history["step"])
    resumed = run(plate, out, {**SLOW, "Loading/Steps": n + 2}, options=["--resume"])
    assert f"after step {n - 1}" in resumed.text and list(resumed.history["step"]) == list(range(n + 2))


def test_a_signal_ends_the_set_up_at_once(plate, out):
    run(plate, out, {"Loading/Steps": 1})
    before = {path: path.read_bytes() for path in out.iterdir()}
    with subprocess.Popen(command(plate, out, {"Mesh/Cells": "320, 480", "Model/Horizon": 0.000375})) as process:
        status = Path(f"/proc/{process.pid}/status")
        while not int(status.read_text().split("SigCgt:")[1].split()[0], 16) >> (signal.SIGINT - 1) & 1:
            assert process.poll() is None
            time.sleep(0.002)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 128 + signal.SIGINT
    assert {path: path.read_bytes() for path in out.iterdir()} == before


@pytest.mark.parametrize("changes", [{}, {"Loading/Control": "adaptive"}, {"Solver/Method": "assembled"},
                                     {"Model/Breaking": "peak", "Solver/Scheme": "single pass"}])
def test_resume_on_other_ranks_with_more_steps(plate, out, tmp_path, changes):
    whole = run(plate, tmp_path / "whole", changes)
    cracking = np.flatnonzero(whole.history["broken_bonds"] > 78)[0]
    if changes.get("Loading/Control"):
        run(plate, out, {**changes, "Loading/Steps": 10}, ranks=2)
    else:
        run(plate, out, {**changes, "Loading/Steps": cracking + 1}, ranks=2)
    resumed = run(plate, out, changes, ranks=3, options=["--resume"])
    # Where an unstable jump ends may depend on the partition.
    assert resumed.history["top_force_y"].max() == pytest.approx(whole.history["top_force_y"].max(), rel=5e-3)
    assert resumed.history["dissipated_energy"][-1] == pytest.approx(whole.history["dissipated_energy"][-1], rel=0.1)
    assert resumed.summary["status"] == "separated" and list(resumed.frames()) == list(resumed.history["step"])


@pytest.mark.parametrize("steps", [5, 16, 18])
def test_resume_on_the_same_ranks_is_exact(plate, out, tmp_path, steps):
    run(plate, out, {"Loading/Steps": steps})
    run(plate, out, options=["--resume"])
    run(plate, tmp_path / "whole")
    for name in ("history.csv", "newton.csv"):
        assert (out / name).read_text() == (tmp_path / "whole" / name).read_text()


@pytest.mark.parametrize("change, words", [
    ({"Material/Youngs modulus": 70e9}, "Material/Youngs modulus was 2.1e+11"), ({"Mesh/Cells": "16, 25"}, "Mesh/Cells"),
    ({"Notch left/Points": "0, 0.03125; 0.02, 0.03125"}, "Notch left/Points"), ({"Loading/Increment": 2e-6}, "step 0")])
def test_resume_names_what_has_changed(plate, out, change, words):
    run(plate, out, {"Loading/Steps": 3})
    assert words in run(plate, out, change, options=["--resume"], expect=2).text
    assert len(Result(out).history["step"]) == 3


def test_a_damaged_checkpoint_falls_back(plate, out, tmp_path):
    run(plate, out, {"Loading/Steps": 5, "Output/Checkpoint interval": 0})
    data = bytearray((out / "checkpoint.bin").read_bytes())
    data[len(data) // 2] ^= 1
    (out / "checkpoint.bin").write_bytes(data)
    resumed = run(plate, out, options=["--resume"])
    assert "checksum" in resumed.text and "after step 3" in resumed.text
    same_history(resumed, run(plate, tmp_path / "whole"))
    for name in ("checkpoint.bin", "checkpoint.previous.bin"):
        (out / name).write_bytes(data[:100])
    assert "damaged" in run(plate, out, options=["--resume"], expect=2).text


def test_the_checkpoint_of_format_1_opens(out, tmp_path):
    kept = ROOT / "tests/data/checkpoint-1"
    out.mkdir()
    shutil.copy(kept / "checkpoint.bin", out)
    resumed = run(kept / "plate.prm", out, ranks=2, options=["--resume"])
    whole = run(kept / "plate.prm", tmp_path / "whole")
    # The stored rows keep their work, which puts each jump at the end of its step. What follows them must agree.
    block = (kept / "checkpoint.bin").read_bytes().partition(b"history/external_work")[2]
    stored = np.frombuffer(block[8:8 + int.from_bytes(block[:8], "little")], "<f8")
    last, unbroken = len(stored) - 1, whole.history["dissipated_energy"] == 0
    np.testing.assert_array_equal(resumed.history["external_work"][:last + 1], stored)
    assert last == 5 and unbroken.sum() == 3
    np.testing.assert_allclose(stored[:3], whole.history["external_work"][unbroken], rtol=1e-6)  # Newton's tolerance
    for result in (resumed, whole):
        work = result.history["external_work"]
        work[:] = np.maximum(work - work[last], 0)
    same_history(resumed, whole)


def test_a_full_disk_leaves_earlier_output_whole(plate, out):
    run(plate, out, {"Loading/Steps": 3})
    before = (out / "checkpoint.bin").read_bytes()

    def limit():  # the history will outgrow this, and a checkpoint does at once
        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))

    for settings, n_rows in (({"Output/Checkpoint interval": 0}, 4), ({}, 10)):
        done = subprocess.run(command(plate, out, {**settings, "Output/Every": 0, "Loading/Values": ", ".join(
            map(str, [1e-6, 2e-6, 3e-6] * 30))}, options=["--resume"]), preexec_fn=limit, capture_output=True, text=True)
        assert done.returncode == 4 and "cannot write" in done.stderr
        assert len(Result(out).history["step"]) >= n_rows and (out / "history.csv").read_text().endswith("\n")
        assert (out / "checkpoint.bin").read_bytes() == before and not list(out.glob("*.part"))


def test_an_unwritable_directory(plate):
    assert "cannot write" in run(plate, plate / "below a file", ranks=2, expect=4).text


def test_killed_runs_resume(tmp_path):
    assert not stress.kills(tmp_path, range(3))


def test_random_problems(tmp_path):
    assert not stress.random_problems(tmp_path, range(37, 45))  # These are small; some others take minutes.
