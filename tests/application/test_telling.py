"""What a run tells its user: warnings, counts of points, and where the results go."""
import html
import math
import re
import subprocess

import pytest

from validation.runs import EXAMPLES, PROGRAM, Result, run, solve

FIXED_REGION = {"Mesh/Cells": "32, 48", "Model/Horizon": 0.00375, "Notch left/Points": "0, 0.0306; 0.011, 0.0306",
                "Model/Peridynamic region": "x < 0.025", "Output/Every": 0}


def warnings_of(result):
    """Those of the terminal, once the summary and the top of the report are seen to have the same."""
    shown = [line.removeprefix("Warning: ") for line in result.text.splitlines() if line.startswith("Warning: ")]
    assert result.summary["warnings"] == shown
    top = (result.directory / "report.html").read_text().partition("<main>")[0]
    assert top.count("class='warning'") == len(shown) and all(warning in html.unescape(top) for warning in shown)
    return shown


STRIP = {
    "Mesh/Box": "0, 0 : 50, 100", "Mesh/Cells": "84, 168", "Material/Youngs modulus": 3000, "Material/Fracture energy": 0.35,
    "Notch crack/Points": "0, 50; 15, 50", "Boundary foot/Where": "y < 0.01", "Boundary foot/Displacement y": 0,
    "Boundary pin/Box": "0, 0 : 0, 0", "Boundary pin/Displacement x": 0, "Boundary head/Where": "y > 99.99",
    "Boundary head/Force y": "t", "Loading/Values": "10, 200", "Loading/Control": "adaptive", "Output/Every": 0}


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_peak_far_below_griffiths_load_gets_a_warning(tmp_path, ranks):
    """The mesh has no flaw, but K grows quickly with the crack in a strip that is free to bend."""
    handbook = 50 * (3000 * 0.35 / (math.pi * 15)) ** 0.5 / 1.66
    result = solve(tmp_path, "strip", STRIP, ranks)
    (warning,) = warnings_of(result)
    assert result.summary["failure_load"] < 0.95 * handbook
    assert float(re.search(r"below the (\S+) at which", warning)[1]) == pytest.approx(handbook, rel=0.02)


def test_no_such_warning_without_a_peak_or_with_its_remedy(tmp_path):
    unloaded = solve(tmp_path, "unloaded", {**STRIP, "Loading/Control": "fixed", "Loading/Values": "10, 100, 10"})
    assert warnings_of(unloaded) == warnings_of(solve(tmp_path, "auto", {**STRIP, "Mesh/Resolution": "auto"})) == []


def test_the_set_up_shows_its_plane_and_notes_a_body_that_cannot_crack(plate, out):
    assert "is Unbreakable" not in run(plate, out, options=["--check"]).text
    text = run(plate, out, {"Boundary all/Where": "y > 0.002", "Boundary all/Unbreakable": True, "Material/Plane": "strain",
                            "Material/Thickness": 0.25}, options=["--check"]).text
    assert "90 % of the body is Unbreakable" in text and "strain, with a thickness of 0.25" in text


def test_a_good_run_has_no_warning(plate, out):
    fine = {"Mesh/Cells": "96, 144", "Model/Horizon": 0.00125, "Notch left/Points": "0, 0.0302; 0.011, 0.0302", "Output/Every": 0}
    assert warnings_of(run(plate, out, fine)) == []


@pytest.mark.parametrize("ranks", [1, 2])
def test_warnings_of_the_set_up_and_of_the_steps_are_kept(plate, out, ranks):
    result = run(plate, out, {"Notch <script>/Points": "1, 1; 2, 2", "Loading/Steps": 1}, ranks, options=["--resume"])
    coarse, notch, checkpoint, loading = warnings_of(result)
    assert "crosses no bond" in notch and "horizons long" in coarse and "no checkpoint" in checkpoint and "far below" in loading
    assert "<script>" not in (out / "report.html").read_text()


def test_a_resumed_run_repeats_the_warnings_that_still_hold(plate, out):
    assert "far below" in warnings_of(run(plate, out, {**FIXED_REGION, "Loading/Values": 1e-6}))[1]
    first = run(plate, out, {**FIXED_REGION, "Loading/Values": "1e-6, 2.2e-5"}, options=["--resume"])
    coarse, reached, imbalance = warnings_of(first)  # The whole crack is in one step.
    assert "energy_residual" in imbalance and abs(first.summary["energy_residual"]) > 0.05
    assert "In step 1 damage has reached the interface" in reached
    unloaded = run(plate, out, {**FIXED_REGION, "Loading/Values": "1e-6, 2.2e-5, 1e-6"}, options=["--resume"])
    still_coarse, still_reached, imbalance = warnings_of(unloaded)
    assert (still_coarse, still_reached) == (coarse, reached) and unloaded.summary["interface_reached"] == 1
    assert "energy_residual" in imbalance and abs(unloaded.summary["energy_residual"]) > 0.05


@pytest.mark.parametrize("ranks", [1, 3])
def test_boundaries_and_materials_count_their_points(plate, out, ranks):
    changes = {"Material upper/Where": "y > 0.041", "Material upper/Youngs modulus": 70e9, "Material upper/Fracture energy": 5000,
               "Boundary corner/Box": "0, 0 : 0, 0", "Loading/Steps": 1}
    checked = run(plate, out, changes, ranks, options=["--check"]).text
    summary = run(plate, out, changes, ranks).summary
    for text in (checked, (out / "log.txt").read_text()):
        assert all(words in text for words in ("top: 68 points", "corner: 1 point\n", "upper: 136 points", " 289 points"))
    assert [material["points"] for material in summary["materials"]] == [17 * 17, 17 * 8]
    assert summary["boundaries"] == [{"name": "top", "points": 68}, {"name": "bottom", "points": 68},
                                     {"name": "corner", "points": 1}]


def run_in(folder, prm, *options):
    folder.mkdir()
    subprocess.run([PROGRAM, prm, "--threads", "1", *options], cwd=folder, check=True, capture_output=True)


def test_a_directory_starts_at_the_parameter_file_unless_told_otherwise(plate, tmp_path):
    run_in(tmp_path / "a", plate, "--set", "Loading/Steps=1")
    assert (tmp_path / "output/history.csv").exists() and not any((tmp_path / "a").iterdir())
    run_in(tmp_path / "b", EXAMPLES / "materials/poissons_ratio.prm")
    assert Result(tmp_path / "b/output/poissons_ratio").summary["status"] == "completed"


@pytest.mark.parametrize("prm", sorted(EXAMPLES.rglob("*.prm")), ids=lambda path: str(path.relative_to(EXAMPLES)))
def test_examples_write_under_the_working_directory(prm):
    assert "set Relative to = working directory" in prm.read_text()
    assert "../" not in prm.read_text().partition("subsection Output")[2]
