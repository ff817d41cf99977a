"""The output in real ParaView and a real browser. Run by ./run --test-viewers."""
import os
import subprocess

import numpy as np
import pytest
from PIL import Image

from validation.runs import EXAMPLES, ROOT, run


def crack_pixels(path):
    """Rows and columns of the pixels that have the colours of damage."""
    red, _, blue = np.asarray(Image.open(path).convert("RGB")).astype(int).transpose(2, 0, 1)
    return np.nonzero(red > blue + 60)


def pvbatch(*arguments):
    done = subprocess.run(["xvfb-run", "-a", "-s", "-noreset -screen 0 1280x1024x24",
                           "pvbatch", ROOT / "scripts/show_crack.py", *map(str, arguments)],
                          capture_output=True, text=True, timeout=600, env={**os.environ, "PATH": "/usr/bin:/bin"})
    assert done.returncode == 0 and "ERR" not in done.stderr, done.stderr


@pytest.mark.parametrize("ranks", [1, 3])
def test_paraview_shows_the_crack(tmp_path, ranks):
    out = tmp_path / "out"
    last = max(run(EXAMPLES / "straight_crack.prm", out, {"Mesh/Cells": "52, 52", "Output/Every": 20}, ranks).frames())
    pvbatch(out, "--still", tmp_path / "a.png", "--step", 0, "--step", last, "--animation", tmp_path / "frame.png")
    widths = []
    for step in (0, last):
        rows, columns = crack_pixels(tmp_path / f"a-{step}.png")
        body = columns < 1000  # left of the colour bar
        assert np.abs(rows[body] - 450).max() < 80
        widths.append(np.ptp(columns[body]))
    assert widths[1] / widths[0] == pytest.approx(4, rel=0.2)
    assert len(list(tmp_path.glob("frame.*.png"))) == len(list(out.glob("solution-?????.*vtu"))) // (1 if ranks == 1 else 4)


def test_paraview_in_3d(tmp_path):
    run(EXAMPLES / "notched_block_3d.prm", tmp_path, {"Output/Every": 100}, 2)
    pvbatch(tmp_path, "--still", tmp_path / "crack.png", "--animation", tmp_path / "crack.ogv")
    assert len(crack_pixels(tmp_path / "crack.png")[0]) > 20000 and (tmp_path / "crack.ogv").stat().st_size > 1000


def test_the_report_in_a_browser(tmp_path):
    run(EXAMPLES / "straight_crack.prm", tmp_path / "out", {"Output/Every": 0})
    subprocess.run(["chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
                    "--disable-background-networking", "--disable-component-update", f"--user-data-dir={tmp_path}/user",
                    "--window-size=1200,1500", f"--screenshot={tmp_path}/page.png", (tmp_path / "out/report.html").as_uri()]
                   + ["--no-sandbox"] * (os.geteuid() == 0), check=True, capture_output=True, timeout=120)
    rows, columns = crack_pixels(tmp_path / "page.png")
    assert np.ptp(columns[(rows > 300) & (rows < 480)]) > 540, "the crack spans its picture"
    assert np.any(rows > 750), "the charts have curves"
