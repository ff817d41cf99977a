"""Real materials, the coupling to finite elements, and path following, through the application."""
import shutil

import numpy as np
import pytest

from validation import meshes
from validation.elasticity import ELASTIC, STRESS, patch_errors
from validation.checks import KnownMiss, Study
from validation.runs import ROOT, run, solve, write_prm

REGION = "Model/Peridynamic region"
COHESIVE = {"Material/Poissons ratio": 0.2, "Material/Tensile strength": 1.5e8}
UPPER = {"Material upper/Where": "y > 0.04", "Material upper/Youngs modulus": 70e9, "Material upper/Fracture energy": 5000}
GAUGE = {"Boundary a/Box": "0, 0.03 : 0, 0.03", "Boundary b/Box": "0, 0.0325 : 0, 0.0325",
         "Loading/Control": "opening", "Loading/Gauge": "a, b", "Loading/Increment": 3e-6}
# It is so strong that an adaptive region stays a band. The weights of a ragged one depend a little on the ranks.
FINER = {"Mesh/Cells": "32, 48", "Model/Horizon": 0.00375, "Notch left/Points": "0, 0.0306; 0.011, 0.0306",
         "Material/Tensile strength": 2.2e8}
SQUARE = {**ELASTIC, "Mesh/Box": "0, 0 : 1, 1", "Mesh/Cells": "21, 21",
          "Boundary left/Box": "0, 0 : 0, 1", "Boundary left/Displacement x": 0, "Boundary right/Box": "1, 0 : 1, 1",
          "Boundary bottom/Box": "0, 0 : 1, 0", "Boundary bottom/Displacement y": 0, "Boundary top/Box": "0, 1 : 1, 1"}


def imbalance(history):
    spent = history["stored_energy"] + history["dissipated_energy"] + history["released_energy"]
    return np.abs(spent - history["external_work"]).max() / history["external_work"].max()


# Each of the plate's 25 or 49 rows of points may be out of balance by the tolerance, 1e-6, of the force that it carries.
SOLVED = 1e-4


@pytest.mark.parametrize("changes, spacing, known", [
    ({**COHESIVE, **UPPER, "Material/Eigenstrain": "-2 * t", "Loading/Steps": 20}, 0.0025, None),
    ({**COHESIVE, **FINER, REGION: "adaptive", "Loading/Steps": 18}, 0.00125, None),
    # This crack runs straight or veers by two horizons, depending on the method and the steps.
    ({**COHESIVE, **GAUGE, REGION: "abs(y - 0.03) < 0.016", "Loading/Increment": 2e-6, "Loading/Steps": 21},
     0.0025, KnownMiss(2.39, 1))])
def test_methods_and_ranks_agree(plate, tmp_path, changes, spacing, known):
    fast = run(plate, tmp_path / "fast", changes).history
    assert fast["dissipated_energy"][-1] > 0 and imbalance(fast) < 0.02
    force, study = fast["top_force_y"], Study(tmp_path, full=False)
    peak = force.argmax()
    assert force[-1] < force[peak] / 2, "the crack has run"
    for name, ranks, method in (("ranks", 3, "fast"), ("assembled", 2, "assembled")):
        other = run(plate, tmp_path / name, {**changes, "Solver/Method": method}, ranks).history
        gaps = np.abs(other["top_force_y"] - force)
        study.at_most(f"{name}: up to the peak, over the peak", gaps[:peak + 1].max() / force[peak], SOLVED)
        # A jump ends in one of several minima, which are a spacing apart. So much ligament carries at most the strength.
        study.at_most(f"{name}: after it, in spacings of ligament",
                      gaps[peak + 1:].max() / (spacing * changes["Material/Tensile strength"]), 1, known=known)
    assert not study.failures(), study.table()


@pytest.mark.parametrize("changes", [
    {**COHESIVE, **UPPER, "Material/Eigenstrain": "-2 * t"}, {**COHESIVE, **FINER, REGION: "adaptive"}, {**COHESIVE, **GAUGE}])
def test_resume_keeps_the_memory(plate, out, tmp_path, changes):
    # The same ranks repeat the jumps exactly. Other ranks take over after them, where each step has one equilibrium,
    # and first unload: there the force rests on the memory alone.
    loads = changes.get("Loading/Increment", 1e-6) * np.r_[1:21, 10, 21, 22]

    def up_to(steps):
        return {**{key: value for key, value in changes.items() if key != "Loading/Increment"},
                "Loading/Values": ", ".join(map(str, loads[:steps]))}

    whole = run(plate, tmp_path / "whole", up_to(23))
    first = run(plate, out, up_to(14))
    assert first.history["dissipated_energy"][-1] > 0
    run(plate, out, up_to(20), options=["--resume"])
    resumed = run(plate, out, up_to(23), ranks=2, options=["--resume"])
    force = whole.history["top_force_y"]
    np.testing.assert_array_equal(resumed.history["top_force_y"][:20], force[:20])
    np.testing.assert_allclose(resumed.history["top_force_y"], force, rtol=0, atol=SOLVED * force.max())
    assert resumed.summary["bonds"] == whole.summary["bonds"]


def test_resume_under_control_by_dissipation(plate, out, tmp_path):
    changes = {**COHESIVE, "Loading/Control": "dissipation", "Loading/Increment": 1e-6, "Output/Every": 0}
    run(plate, out, {**changes, "Loading/Steps": 11})
    resumed = run(plate, out, {**changes, "Loading/Steps": 100}, ranks=2, options=["--resume"])
    assert resumed.summary["status"] == "separated"
    assert resumed.history["external_work"][-1] == pytest.approx(2700 * 0.029, rel=0.15)


def test_dissipation_follows_a_force_past_its_peak(plate, out):
    result = run(plate, out, {**COHESIVE, "Boundary top/Displacement y": "", "Boundary top/Force y": "t", "Output/Every": 0,
                              "Boundary bottom/Displacement y": 0, "Loading/Control": "dissipation",
                              "Loading/Values": "5e5, 1e7"})
    history = result.history
    assert history["load"][-1] < 0.05 * history["load"].max() and imbalance(history) < 0.02
    assert np.all(np.diff(history["dissipated_energy"]) >= 0)
    times_left = [line.split("%")[1].strip() for line in result.text.splitlines() if "%  " in line]
    peak = history["load"].argmax()
    assert times_left[peak] != "?" and set(times_left[peak + 1:]) == {"?"}
    assert result.text.count("is the terminal step") == 1


@pytest.mark.parametrize("shrinkage", [5e-7, 1e-6])
def test_dissipation_finds_the_peak_with_an_eigenstrain(tmp_path, shrinkage):
    """The corners are strained beyond the strength long before anything is dissipated, by bonds that may not have opened."""
    prm = write_prm(tmp_path / "bar.prm", {
        "Mesh/File": meshes.grid(tmp_path / "bar.vtu", [np.arange(18.0)] * 2, 0.2), "Model/Horizon ratio": 2.5, "Output/Every": 0,
        "Material/Youngs modulus": 43000, "Material/Poissons ratio": 0.45, "Material/Plane": "strain",
        "Material/Fracture energy": 1e-4, "Material/Tensile strength": 0.53, "Material/Softening": "exponential",
        "Material/Eigenstrain": f"-{shrinkage} * x * t",
        "Boundary foot/Where": "y < 0.01", "Boundary foot/Displacement x": 0, "Boundary foot/Displacement y": 0,
        "Boundary head/Where": "y > 16.99", "Boundary head/Unbreakable": True,
        "Boundary head/Displacement x": 0, "Boundary head/Displacement y": "4.7e-4 * t"})
    followed = run(prm, tmp_path / "followed", {"Loading/Control": "dissipation", "Loading/Values": "0.02, 3"}).history
    stepped = run(prm, tmp_path / "stepped", {"Loading/Increment": 0.005, "Loading/Steps": 100}).history
    assert followed["head_force_y"].max() == pytest.approx(stepped["head_force_y"].max(), rel=0.02)


@pytest.mark.parametrize("way, values", [("t", "0, 1e-3"), ("max(t - 2e-4, 0)", "1e-5, 1e-3")])
def test_dissipation_finds_a_peak_that_is_within_the_first_step_of_a_stage(plate, tmp_path, way, values):
    common = {**COHESIVE, "Output/Every": 0, "Boundary bottom/Displacement y": 0}
    followed = run(plate, tmp_path / "followed", {**common, "Boundary top/Displacement y": way,
                                                  "Loading/Control": "dissipation", "Loading/Values": values}).history
    stepped = run(plate, tmp_path / "stepped", {**common, "Loading/Increment": 5e-7, "Loading/Steps": 100}).history
    assert followed["top_force_y"].max() == pytest.approx(stepped["top_force_y"].max(), rel=0.02)


def test_a_crack_in_the_first_step_gives_no_forecast(plate, out):
    result = run(plate, out, {"Material/Poissons ratio": 0.2, "Loading/Increment": 1e-4, "Loading/Steps": 2})
    assert result.summary["status"] == "separated" and "softening_load" not in result.summary
    assert "Start lower" in result.text and "nothing will crack" not in result.text


def test_dissipation_leaves_a_loop_on_which_bonds_heal(tmp_path, out):
    prm = write_prm(tmp_path / "loop.prm", {
        "Mesh/Box": "0, 0 : 163.19, 94.878", "Mesh/Cells": "43, 25", "Output/Every": 0,
        "Material/Youngs modulus": 3.0328e9, "Material/Poissons ratio": 0.18, "Material/Fracture energy": 1586.8,
        "Model/Potential": "polynomial", "Model/Quadrature": "nodal",
        "Notch a/Points": "34.55, 41.57; 52.8, 47.01; 79.92, 54.49; 83.05, 65.31",
        "Notch b/Points": "129.01, 42.29; 124.92, 45.04; 93.98, 39.21", "Notch c/Points": "52.73, 61.24; 75.64, 68.44",
        "Boundary foot/Where": "y < 0.01", "Boundary foot/Displacement x": 0, "Boundary foot/Displacement y": 0,
        "Boundary head/Where": "y > 94.87", "Boundary head/Displacement x": 0, "Boundary head/Displacement y": "0.02034 * t",
        "Loading/Control": "dissipation", "Loading/Values": "0.02, 3"})
    summary = run(prm, out, timeout=300).summary
    assert summary["status"] == "separated" and summary["steps"] < 100


@pytest.mark.parametrize("extra", [{}, {REGION: "x + 0.2 * sin(9 * y) < 0.6"}, {"Material/Plane": "strain"},
                                   {REGION: "x < 0.6", "Solver/Method": "assembled"}])
def test_eigenstrain_expands_freely_and_presses_on_a_wall(tmp_path, extra):
    heated = {**SQUARE, **extra, "Material/Poissons ratio": 0.2, "Material/Eigenstrain": "0.01 * t"}
    held = 0.2 * ("Material/Plane" in extra)
    free = solve(tmp_path, "free", heated)
    assert free.history["right_displacement_x"][0] == pytest.approx(0.01 * (1 + held), rel=1e-5)
    stress = free.frame().data["stress"].reshape(-1, 9)
    assert np.abs(stress[:, :8]).max() < 1e-6 and stress[:, 8] == pytest.approx(-0.05 * held, abs=1e-6)
    history = solve(tmp_path, "wall", {**heated, "Boundary right/Displacement x": 0}).history
    assert history["right_force_x"][0] == pytest.approx(-0.01 / (1 - held), rel=1e-5)
    assert history["external_work"][0] == pytest.approx(history["stored_energy"][0], rel=1e-3)


@pytest.mark.parametrize("region", ["", "adaptive"])
def test_layers_are_springs_in_series(tmp_path, region):
    result = solve(tmp_path, "a", {
        **SQUARE, "Mesh/Cells": "41, 10", "Mesh/Box": "0, 0 : 1, 0.25", "Boundary top/Box": "0, 0.25 : 1, 0.25",
        "Material/Poissons ratio": 0, "Material stiff/Box": "0.5, 0 : 1, 1", "Material stiff/Youngs modulus": 3,
        "Material stiff/Poissons ratio": 0, "Material stiff/Fracture energy": 1e12, "Boundary right/Traction x": 1,
        **({REGION: region} if region else {})})
    assert result.history["right_displacement_x"][0] == pytest.approx(0.5 + 0.5 / 3, rel=0.02)


def test_materials_by_set_alone(plate, out, tmp_path):
    mesh = meshes.write_geo(tmp_path / "two.geo", """
        Rectangle(1) = {0, 0, 0, 0.04, 0.03}; Rectangle(2) = {0, 0.03, 0, 0.04, 0.03}; Coherence;
        Physical Surface("low") = {1}; Physical Surface("high") = {2}; Mesh.CharacteristicLengthMax = 0.0025;""")
    changes = {"Mesh/File": mesh, "Loading/Steps": 1, "Material/Youngs modulus": "", "Material/Fracture energy": ""}
    for name in ("low", "high"):
        changes |= {f"Material {name}/Set": name, f"Material {name}/Youngs modulus": 210e9,
                    f"Material {name}/Fracture energy": 2700, f"Material {name}/Thickness": 0.5}
    two = run(plate, out, changes)
    one = run(plate, tmp_path / "one", {"Mesh/File": mesh, "Loading/Steps": 1})
    assert two.history["top_force_y"][0] == pytest.approx(one.history["top_force_y"][0] / 2, rel=1e-6)
    again = run(out / "parameters.prm", tmp_path / "again")
    assert again.history["top_force_y"][0] == two.history["top_force_y"][0]
    assert "no material selects" in run(plate, out, {**changes, "Material low/Where": "x < 0.02"}, ranks=2, expect=2).text


def test_interface_toughness_is_what_a_crack_along_it_spends(plate, tmp_path):
    joint = {**FINER, **UPPER, "Material upper/Where": "y > 0.0306", "Interface joint/Materials": "upper, Material",
             "Interface joint/Fracture energy": 600, "Output/Every": 0}
    result = run(plate, tmp_path / "a", joint)
    assert result.summary["status"] == "separated"
    assert result.history["dissipated_energy"][-1] == pytest.approx(600 * 0.029, rel=0.1)


def test_a_slanted_cohesive_crack_does_not_lock(plate, out):
    slanted = {**COHESIVE, **FINER, **UPPER, "Material upper/Where": "y > 0.025 + 0.5 * x", "Output/Every": 0,
               "Notch left/Points": "0, 0.025; 0.011, 0.0305", "Interface joint/Materials": "upper",
               "Interface joint/Fracture energy": 300, "Loading/Steps": 60}
    force = run(plate, out, slanted).history["top_force_y"]
    assert force[-1] < 0.01 * force.max()


def test_fixed_region_warns_when_damage_reaches_it(plate, tmp_path):
    short = run(plate, tmp_path / "a", {**FINER, REGION: "x < 0.025", "Loading/Steps": 22})
    assert short.text.count("reached the interface") == 1 and short.summary["interface_reached"] > 5
    assert "reached the interface" not in run(plate, tmp_path / "b", {**FINER, REGION: "x < 0.025", "Loading/Steps": 5}).text


def test_adaptive_region_in_3d(block, tmp_path):
    notched = {**COHESIVE, "Mesh/Box": "0, 0, 0 : 0.03, 0.06, 0.01", "Mesh/Cells": "12, 24, 4", "Loading/Increment": 3e-6,
               "Boundary top/Box": "0, 0.06, 0 : 1, 1, 1", "Boundary bottom/Box": "0, 0, 0 : 1, 0, 1", "Loading/Steps": 8,
               "Output/Every": 0,
               "Notch left/Points": "0, 0.031, 0; 0.009, 0.031, 0; 0.009, 0.031, 0.01; 0, 0.031, 0.01"}
    whole, adaptive = run(block, tmp_path / "a", notched), run(block, tmp_path / "b", {**notched, REGION: "adaptive"}, ranks=2)
    assert adaptive.history["top_force_y"].max() == pytest.approx(whole.history["top_force_y"].max(), rel=0.02)
    assert adaptive.history["dissipated_energy"][-1] > 0 and adaptive.summary["bonds"] < whole.summary["bonds"]


def test_patch_test_round_an_island_of_bonds(tmp_path):
    mesh = meshes.grid(tmp_path / "a.vtu", [np.linspace(0, 1, 25)] * 2, 0.3)
    island = {REGION: "(x - 0.5)^2 + (y - 0.5)^2 < 0.15", "Material/Poissons ratio": 0.45}
    assert max(patch_errors(Study(tmp_path, False), "a", mesh, STRESS[:2, :2], extra=island, nu=0.45)) < 1e-4


def test_the_largest_horizon_works(plate, out):
    strong = {**FINER, "Material/Tensile strength": 3e8, "Loading/Steps": 1}
    text = run(plate, out, {**strong, "Model/Horizon": 0.0075}, ranks=2, expect=2).text
    largest = float(text.split("largest horizon that works is ")[1].split(". ")[0])
    run(plate, out, {**strong, "Model/Horizon": largest})
    run(plate, out, {**strong, "Model/Horizon": 1.02 * largest}, expect=2)


@pytest.mark.parametrize("changes, key, words", [
    ({"Material/Poissons ratio": 0.5}, "Poissons ratio", "out of range"),
    ({**COHESIVE, "Model/Breaking": "peak"}, "Tensile strength", "cohesive law"),
    ({"Material/Box": "0, 0 : 1, 1"}, "Box", "Name this one"),
    ({**UPPER, "Material upper/Where": ""}, "Material upper", "which points"),
    ({**UPPER, "Material upper/Where": "y > 40"}, "Where", "same unit"),
    ({**UPPER, "Material upper/Where": "sqrt(y - 0.03)"}, "Where", "NaN"),
    ({**UPPER, "Material upper/Thickness": 2, "Material/Thickness": 1}, "Thickness", "whole body"),
    ({**UPPER, "Interface a/Materials": "uper", "Interface a/Fracture energy": 1}, "Materials", "Choose from"),
    ({**UPPER, "Interface a/Materials": "upper, upper", "Interface a/Fracture energy": 1}, "Materials", "two different"),
    ({**UPPER, "Interface a/Materials": "upper"}, "Interface a", "changes nothing"),
    ({"Material/Eigenstrain": "t / y"}, "Eigenstrain", "division by zero"),
    ({REGION: "adaptiv"}, "Peridynamic region", "cannot read"),
    ({REGION: "log(y - 0.03)"}, "Peridynamic region", "NaN"),
    ({REGION: "adaptive", "Model/Quadrature": "nodal"}, "Peridynamic region", "fitted"),
    ({"Loading/Control": "opening"}, "Gauge", "lacks"),
    ({**GAUGE, "Loading/Gauge": "a, a"}, "Gauge", "same centre"),
    ({**GAUGE, "Loading/Gauge": "a"}, "Gauge", "two boundaries"),
    ({"Loading/Control": "dissipation", "Solver/Scheme": "single pass"}, "Control", "one equilibrium"),
    ({"Loading/Control": "dissipation", "Loading/Values": "1e-6, 1e-5, 0"}, "Control", "grow"),
])
def test_refusals(plate, out, changes, key, words):
    text = run(plate, out, changes, ranks=2 if "NaN" in words or "zero" in words else 1, expect=2, timeout=120).text
    assert text.count("Error:") == 1 and key in text and words in text and not (out / "history.csv").exists(), text


def test_the_checkpoint_with_materials_opens(out):
    kept = ROOT / "tests/data/checkpoint-1-materials"
    out.mkdir()
    shutil.copy(kept / "checkpoint.bin", out)
    resumed = run(kept / "plate.prm", out, ranks=2, options=["--resume"])
    history = resumed.history
    last = np.flatnonzero(np.isclose(history["load"], 1.5e-5, rtol=1e-12, atol=0))[0]
    assert f"Resuming after step {last}" in resumed.text and history["dissipated_energy"][last] > 1
    stiffness = history["top_force_y"] / history["load"]
    assert stiffness[last + 1] < stiffness[last] < 0.85 * stiffness[0], "a body without its memory would be stiffer"
    assert resumed.summary["status"] == "separated" and imbalance(history) < 0.02
    assert history["external_work"][-1] == pytest.approx(2700 * 0.019, rel=0.15)
