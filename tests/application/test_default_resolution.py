"""Without Mesh/Resolution, a flawed mesh is refined and a good one is left; where that is ruled out, the run warns."""
import numpy as np
import pytest

from validation import meshes
from validation.resolution import MODULUS, bend_bar
from validation.runs import EXAMPLES, run, write_prm

DEFAULT = {"Mesh/Resolution": ""}
BAR = {**{key: value for key, value in bend_bar()[0].items() if key != "Mesh/Resolution"}, "Loading/Control": "fixed",
       "Loading/Values": 0.05}
COARSE_BAR = {**BAR, "Mesh/Box": "0, 0 : 80, 20", "Mesh/Cells": "32, 8"}
STRIP = {"Mesh/Box": "0, 0 : 40, 10", "Mesh/Cells": "80, 20", "Material/Youngs modulus": MODULUS, "Material/Fracture energy": 0.3,
         "Loading/Values": 1e-3, "Boundary left/Box": "0, 0 : 0, 10", "Boundary left/Displacement x": 0,
         "Boundary pin/Box": "0, 0 : 0, 0", "Boundary pin/Displacement y": 0,
         "Boundary right/Box": "40, 0 : 40, 10", "Boundary right/Displacement x": "t"}
SLAB = {**STRIP, "Dimension": 3, "Mesh/Box": "0, 0, 0 : 40, 10, 1", "Mesh/Cells": "10, 3, 1",
        "Boundary left/Box": "0, 0, 0 : 0, 10, 1", "Boundary right/Box": "40, 0, 0 : 40, 10, 1",
        "Boundary pin/Box": "0, 0, 0 : 40, 0, 1", "Boundary floor/Box": "0, 0, 0 : 40, 10, 0", "Boundary floor/Displacement z": 0}
SKIN = {"Material skin/Where": "y > 7.4", "Material skin/Youngs modulus": 20 * MODULUS, "Material skin/Fracture energy": 1}
FLAWS = {"is only 0.93 horizons long": COARSE_BAR, "is only 0.67 horizons thick": {**STRIP, "Mesh/Cells": "8, 2"},
         "horizons thick": SLAB, "border between the materials at": {**STRIP, **SKIN}}


def told(result, words):
    return any(words in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize("words", FLAWS)
def test_a_flaw_is_mended_or_told(tmp_path, words):
    prm = write_prm(tmp_path / "flawed.prm", FLAWS[words])
    mended, asked = run(prm, tmp_path / "mended", DEFAULT, 2), run(prm, tmp_path / "asked", {"Mesh/Resolution": "auto"})
    assert "Note: The mesh is refined" in mended.text and words in mended.text and not told(mended, words)
    assert mended.summary["resolution"] == pytest.approx(asked.summary["resolution"])
    assert mended.history["stored_energy"] == pytest.approx(asked.history["stored_energy"], rel=1e-4)
    kept, shared = run(prm, tmp_path / "kept"), run(prm, tmp_path / "shared", ranks=3)
    assert told(kept, words) and told(kept, "Mesh/Resolution = auto") and kept.summary["resolution"] == {"mode": "mesh"}
    assert [each for each in shared.summary["warnings"] if words in each] == [
        each for each in kept.summary["warnings"] if words in each]


def test_a_graded_mesh_is_flawed_unless_the_material_has_a_strength(tmp_path):
    mesh = meshes.grid(tmp_path / "graded.vtu", [40 * np.linspace(0, 1, 161) ** 1.5, 10 * np.linspace(0, 1, 81) ** 1.3])
    problem = {key: value for key, value in STRIP.items() if key not in ("Mesh/Box", "Mesh/Cells")}
    prm = write_prm(tmp_path / "graded.prm", {**problem, "Mesh/File": mesh})
    assert "drawn toward the coarser cells" in run(prm, tmp_path / "out", DEFAULT, options=["--check"]).text
    assert "drawn toward" not in run(prm, tmp_path / "out", {**DEFAULT, "Material/Tensile strength": 3}, options=["--check"]).text


def test_a_good_mesh_gives_the_results_of_mesh(tmp_path):
    prm = write_prm(tmp_path / "strip.prm", STRIP)
    default, kept = run(prm, tmp_path / "default", DEFAULT), run(prm, tmp_path / "kept")
    assert default.summary["resolution"] == {"mode": "mesh"} and not told(default, " off")
    np.testing.assert_array_equal(default.history["right_force_x"], kept.history["right_force_x"])


# The standard tests describe only a shape, and are meant to be refined.
@pytest.mark.parametrize("example", sorted(path for path in EXAMPLES.rglob("*.prm")
                                           if path.parent.name != "tests" and "Resolution" not in path.read_text()),
                         ids=lambda path: str(path.relative_to(EXAMPLES)))
def test_the_examples_are_left_as_they_are(example, out):
    assert "round the cracks" not in run(example, out, DEFAULT, options=["--check"]).text


@pytest.mark.parametrize("key, value", [
    ("Model/Horizon", 7.5), ("Model/Quadrature", "nodal"), ("Model/Peridynamic region", "abs(x - 40) < 25"),
    ("Model/Potential height", 1), ("Model/Horizon ratio", 2)])
def test_keys_of_a_fixed_mesh_keep_it(tmp_path, out, key, value):
    changes = {key: value, "Model/Potential width": 1e4} if "Potential" in key else {key: value}
    result = run(write_prm(tmp_path / "bar.prm", {**COARSE_BAR, **changes}), out, DEFAULT)
    assert result.summary["points"] == 33 * 9 and told(result, "crack or ligament at (40, 7)")


def test_a_horizon_too_large_for_the_strength_is_no_refusal(tmp_path, out):
    result = run(write_prm(tmp_path / "strip.prm", {**STRIP, "Material/Tensile strength": 40}), out, DEFAULT)
    assert "too large for the tensile strength" in result.text
    assert result.summary["resolution"]["horizon"] < result.summary["materials"][0]["largest_horizon"]


def test_a_point_cloud_gets_a_warning(tmp_path, out):
    cloud = tmp_path / "bar.txt"
    cloud.write_text("".join(f"{x} {y} 0 1 1\n" for x in range(81) for y in range(21)))
    prm = write_prm(tmp_path / "bar.prm", {**BAR, "Mesh/File": cloud, "Notch edge/Points": "40.5, -1; 40.5, 6.9"})
    result = run(prm, out, DEFAULT, 2)
    assert told(result, "(40.5, 6.9) is only 2.5 horizons long") and told(result, "Use finer, even points")
    assert "a point cloud has none" in run(prm, out, DEFAULT, options=["--convergence"], expect=2).text


@pytest.mark.parametrize("first, mode", [(DEFAULT, "auto"), ({}, "mesh")])
def test_a_resumed_run_and_the_echo_do_as_the_first_run_did(tmp_path, out, first, mode):
    prm = write_prm(tmp_path / "bar.prm", COARSE_BAR)
    begun = run(prm, out, first)
    energy, resolution = begun.history["stored_energy"][0], begun.summary["resolution"]
    assert resolution["mode"] == mode
    assert run(out / "parameters.prm", tmp_path / "echo", first).summary["resolution"] == resolution
    resumed = run(prm, out, {**DEFAULT, "Loading/Values": "0.05, 0.06"}, options=["--resume"])
    assert "Resuming" in resumed.text and resumed.summary["resolution"] == resolution
    assert resumed.history["stored_energy"][1] == pytest.approx(1.2 ** 2 * energy, rel=0.01)
