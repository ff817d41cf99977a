"""Tools, rigid boundaries, planes of symmetry, and loads in stages."""
import numpy as np
import pytest

from validation.runs import run, solve, write_prm

MODULUS = 1e4
SOLID = {"Material/Youngs modulus": MODULUS, "Material/Poissons ratio": 0.25, "Material/Fracture energy": 1e6,
         "Output/Every": 1000, "Loading/Values": "0.5, 1"}
BLOCK = {**SOLID, "Mesh/Box": "0, 0 : 20, 10", "Mesh/Cells": "20, 10"}
ANVIL = {"Tool anvil/Shape": "plane", "Tool anvil/Center": "0, 0", "Tool anvil/Normal": "0, 1"}
PLATEN = {"Tool platen/Shape": "plane", "Tool platen/Center": "0, 10", "Tool platen/Normal": "0, -1"}
CLAMP = {"Boundary clamp/Where": "x < 1e-6", "Boundary clamp/Displacement x": 0, "Boundary clamp/Displacement y": 0}
GRIP = {"Boundary grip/Where": "x > 19.999", "Boundary grip/Rigid": "true"}
# A notched bar on rollers, whose cells are so coarse that it cracks in a few seconds.
BAR = {**SOLID, "Mesh/Box": "-22, 0 : 22, 10", "Mesh/Cells": "88, 20", "Material/Fracture energy": 0.01,
       "Notch crack/Points": "0.25, 0; 0.25, 4", "Tool punch/Center": "0, 13", "Tool punch/Displacement y": "-t",
       "Tool left/Center": "-20, -3", "Tool right/Center": "20, -3",
       **{f"Tool {name}/Radius": 3 for name in ("punch", "left", "right")},
       "Boundary one/Box": "-2, 0 : -1, 0", "Boundary other/Box": "1, 0 : 2, 0",
       "Loading/Values": ", ".join(f"{0.002 * k:g}" for k in range(1, 13))}


def without(settings, *parts):
    return {key: value for key, value in settings.items() if not any(part in key for part in parts)}


@pytest.mark.parametrize("ranks, method", [(1, "fast"), (2, "assembled")])
def test_platens_touch_press_and_lift_off(tmp_path, ranks, method):
    history = solve(tmp_path, "moved", {
        **BLOCK, **ANVIL, **PLATEN, "Tool platen/Center": "0, 10.5", "Tool platen/Displacement y": "-t", "Solver/Method": method,
        "Loading/Values": "0.3, 0.51, 0.52, 0.53, 0.2, 0.51"}, ranks).history
    force = 20 * MODULUS * np.maximum(history["load"] - 0.5, 0) / 10
    np.testing.assert_allclose(history["anvil_force_y"], force, rtol=0.002, atol=1e-3)
    np.testing.assert_allclose(history["platen_force_y"], -history["anvil_force_y"], rtol=1e-4, atol=1e-3)
    np.testing.assert_allclose(history["platen_contact_area"][force > 0], 20, rtol=1e-6)
    np.testing.assert_allclose(history["anvil_moment_z"], 10 * history["anvil_force_y"], rtol=2e-3, atol=1e-2)
    assert np.abs(history["energy_residual"]).max() < 1e-4 * history["external_work"].max()


def test_a_loaded_tool_crosses_its_gap_in_3d(tmp_path):
    history = solve(tmp_path, "loaded", {
        **SOLID, "Dimension": 3, "Mesh/Box": "0, 0, 0 : 6, 6, 10", "Mesh/Cells": "6, 6, 10",
        **{f"Tool {name}/Shape": "plane" for name in ("anvil", "platen")}, "Tool anvil/Center": "0, 0, -0.25",
        "Tool anvil/Normal": "0, 0, 1", "Tool platen/Center": "0, 0, 11", "Tool platen/Normal": "0, 0, -1",
        "Tool platen/Force z": "-360 * t"}, ranks=2).history
    np.testing.assert_allclose(history["anvil_force_z"], [180, 360], rtol=1e-4)
    np.testing.assert_allclose(-history["platen_displacement_z"] - 1.25, [0.005, 0.01], rtol=0.003)


def test_a_rigid_grip_bends_and_twists(tmp_path):
    bent = solve(tmp_path, "bent", {**BLOCK, **CLAMP, **GRIP, "Mesh/Cells": "60, 30", "Material/Poissons ratio": 0,
                                    "Boundary grip/Moment z": "t"}, ranks=2)
    assert bent.history["grip_rotation_z"][-1] == pytest.approx(20 / (MODULUS * 1e3 / 12), rel=0.015)
    assert bent.history["grip_moment_z"][-1] == pytest.approx(1) == pytest.approx(-bent.history["clamp_moment_z"][-1], rel=1e-4)
    frame = bent.frame()
    end = frame.points[:, 0] > 19.999
    np.testing.assert_allclose(frame.data["displacement"][end, 0],
                               -bent.history["grip_rotation_z"][-1] * (frame.points[end, 1] - 5), atol=2e-9)

    # Saint-Venant's stiffness of a square bar is 0.1406 a^4, and the clamped ends, which cannot warp, add a little.
    twisted = solve(tmp_path, "twisted", {
        **SOLID, **CLAMP, **GRIP, "Dimension": 3, "Mesh/Box": "0, 0, 0 : 20, 2, 2", "Mesh/Cells": "60, 12, 12",
        "Boundary clamp/Displacement z": 0, "Model/Peridynamic region": "x > 21", "Boundary grip/Rotation x": "1e-3 * t"}).history
    assert twisted["grip_moment_x"][-1] == pytest.approx(1e-3 * MODULUS / 2.5 * 0.1406 * 16 / 20, rel=0.02)


def test_a_moment_is_about_the_center(tmp_path):
    history = solve(tmp_path, "lever", {**BLOCK, **CLAMP, **GRIP, "Boundary grip/Center": "30, 5", "Boundary grip/Force y": "t",
                                        "Boundary clamp/Center": "-2, 0"}).history
    assert history["clamp_moment_z"][-1] == pytest.approx(-32, rel=1e-4) and abs(history["grip_moment_z"][-1]) < 1e-6


def test_a_slanting_mirror_holds_a_wedge_of_a_ring(tmp_path):
    wedge = ('SetFactory("OpenCASCADE"); Point(1) = {0, 0, 0}; Point(2) = {5, 0, 0}; Point(3) = {10, 0, 0}; Line(1) = {2, 3}; '
             "Extrude{{0, 0, 1}, {0, 0, 0}, Pi / 6}{Line{1};} Mesh.MeshSizeMax = 0.25;")
    history = solve(tmp_path, "wedge", {
        **SOLID, "Mesh/Geometry": wedge, "Boundary flat/Where": "y < 1e-6", "Boundary slant/Where": "y > x * tan(pi / 6) - 1e-6",
        "Boundary flat/Symmetry": "true", "Boundary slant/Symmetry": "true", "Boundary bore/Where": "x^2 + y^2 < 25.01",
        "Boundary bore/Pressure": "t"}).history
    assert history["flat_force_y"][-1] == pytest.approx(-5, rel=1e-3)
    # Lamé's ring, at the middle of its wall in the mean.
    assert history["flat_displacement_x"][-1] == pytest.approx((0.75 * 7.5 + 1.25 * 20 * np.log(2)) / (3 * MODULUS), rel=0.01)


@pytest.mark.parametrize("law", [{}, {"Material/Tensile strength": 6}])
def test_a_crack_in_a_mirror_costs_half_its_energy(tmp_path, law):
    half = {**SOLID, **law, "Mesh/Box": "0, 0 : 20, 10", "Mesh/Cells": "60, 30", "Material/Fracture energy": 0.01,
            "Boundary mirror/Box": "0, 0 : 20, 0", "Boundary mirror/Symmetry": "true", "Boundary grip/Where": "y > 9.999",
            "Boundary grip/Displacement x": 0, "Boundary grip/Displacement y": "t", "Loading/Control": "dissipation",
            "Loading/Values": "5e-4, 0.02"}
    notched = solve(tmp_path, "notched", {**half, "Notch crack/Points": "8, 0; 0, 0"})
    history = notched.history
    assert notched.summary["status"] == "separated" and history["broken_bonds"][-1] == 0
    assert history["crack_area"][-1] == pytest.approx(12, rel=0.05)
    assert history["external_work"][-1] == pytest.approx(0.01 * 12 / 2, rel=0.06)
    np.testing.assert_allclose(history["mirror_force_y"], -history["grip_force_y"], atol=1e-3)
    ligament = solve(tmp_path, "ligament", {**half, "Boundary mirror/Box": "8, 0 : 20, 0", "Solver/Method": "assembled",
                                            "Loading/Stop at": "terminal step"}, ranks=2)
    assert ligament.history["grip_force_y"].max() == pytest.approx(history["grip_force_y"].max(), rel=1e-3)
    assert ligament.tips["K_I"][0] == pytest.approx(notched.tips["K_I"][0], rel=1e-3)


def test_a_mirror_without_a_notch_has_the_strength_of_the_material(tmp_path):
    history = solve(tmp_path, "bar", {
        **BLOCK, "Material/Fracture energy": 0.1, "Material/Tensile strength": 3, "Boundary mirror/Where": "x < 1e-6",
        "Boundary mirror/Symmetry": "true", "Boundary grip/Where": "x > 19.999", "Boundary grip/Displacement x": "t",
        "Boundary pin/Box": "20, 0 : 20, 0", "Boundary pin/Displacement y": 0, "Loading/Control": "adaptive",
        "Loading/Values": "0.004, 0.008"}).history
    assert history["grip_force_x"].max() == pytest.approx(30, rel=0.02)


def test_a_bar_on_rollers_cracks_on_any_ranks_and_resumes(tmp_path, out):
    whole = solve(tmp_path, "whole", BAR)
    force = -whole.history["punch_force_y"]
    assert force[-1] < 0.7 * force.max()
    np.testing.assert_allclose(whole.history["left_force_y"] + whole.history["right_force_y"], force, rtol=1e-4)
    # Nothing tears under the rollers, although nothing is Unbreakable.
    assert np.abs(whole.frame().cracked(0)[:, 0]).max() < 2.5
    prm = write_prm(tmp_path / "bar.prm", BAR)
    run(prm, out, {"Loading/Values": ", ".join(BAR["Loading/Values"].split(", ")[:9])})
    assert "Tool punch/Radius was 3" in run(prm, out, {"Tool punch/Radius": 2}, options=["--resume"], expect=2).text
    resumed = run(prm, out, ranks=2, options=["--resume"])
    np.testing.assert_allclose(resumed.history["punch_force_y"], -force, rtol=1e-3)
    for column in ("step", "tip", "y", "K_I"):
        np.testing.assert_allclose(resumed.tips[column], whole.tips[column], rtol=2e-3)


def test_a_gauge_drives_a_tool_across_its_gap(tmp_path):
    openings = {"Loading/Control": "opening", "Loading/Gauge": "one, other",
                "Loading/Values": "0.002, 0.004, 0.006, 0.008, 0.012"}
    moved = solve(tmp_path, "moved", {**BAR, **openings, "Tool punch/Center": "0, 14"}).history
    loaded = solve(tmp_path, "loaded", {**without(BAR, "Displacement"), **openings, "Tool punch/Force y": "-t"}).history
    np.testing.assert_allclose(moved["other_displacement_x"] - moved["one_displacement_x"], [0.002, 0.004, 0.006, 0.008, 0.012],
                               rtol=1e-4)
    np.testing.assert_allclose(moved["punch_force_y"], -loaded["load"], rtol=2e-3)
    assert moved["load"].min() > 1


STAGED = {**SOLID, "Mesh/Box": "0, 0 : 16, 16", "Mesh/Cells": "32, 32", "Material/Fracture energy": 0.01,
          "Notch crack/Points": "0, 8.25; 6, 8.25", "Boundary foot/Where": "y < 1e-6", "Boundary foot/Displacement x": 0,
          "Boundary foot/Displacement y": 0, "Boundary frame/Where": "y > 15.999", "Boundary frame/Rigid": "true",
          "Boundary frame/Rotation z": 0, "Boundary frame/Force x": "4 * min(t, 1)",
          "Boundary frame/Displacement y": "max(t - 1, 0)",
          "Boundary one/Box": "0, 7 : 0, 8", "Boundary other/Box": "0, 8.5 : 0, 9.5"}


@pytest.fixture(scope="module")
def staged_peak(tmp_path_factory):
    values = ", ".join(f"{t:.7g}" for t in [1, *(1 + np.arange(0.003, 0.008, 3e-5))])
    return solve(tmp_path_factory.mktemp("fixed"), "fixed", {**STAGED, "Loading/Values": values}).history["frame_force_y"].max()


@pytest.mark.parametrize("loading", [
    {"Loading/Control": "adaptive", "Loading/Values": "1.05"},
    {"Loading/Control": "dissipation", "Loading/Values": "0.5, 1.01"},
    {"Loading/Control": "opening", "Loading/Gauge": "one, other",
     "Loading/Values": ", ".join(f"{1e-4 * k:g}" for k in range(30, 57))}])
def test_a_first_load_is_kept_while_the_second_grows(tmp_path, staged_peak, loading):
    history = solve(tmp_path, "staged", {**STAGED, **loading}).history
    np.testing.assert_allclose(history["frame_force_x"], 4 * np.minimum(history["load"], 1), atol=1e-6)
    # A notch of four horizons is held back between the points. A step of dissipation pulls it through before a load would.
    allowed = 0.05 if loading["Loading/Control"] == "dissipation" else 0.012
    assert history["frame_force_y"].max() == pytest.approx(staged_peak, rel=allowed)
    assert len(history["load"]) < 100 and np.all(np.diff(history["load"] >= 1) >= 0)


def test_a_tool_that_never_touches_is_reported(tmp_path):
    result = solve(tmp_path, "far", {**BLOCK, **CLAMP, **PLATEN, "Tool platen/Displacement y": "t"})
    assert any('Tool "platen" has never pressed' in warning for warning in result.summary["warnings"])


ROLLER = {"Tool roller/Center": "10, 12", "Tool roller/Radius": 2, "Tool roller/Displacement y": "-0.01 * t"}


@pytest.mark.parametrize("settings, key, message", [
    ({**CLAMP, **ROLLER, "Tool roller/Center": "10.5, 11.5"}, "Center", "starts inside the body"),
    ({**CLAMP, **ROLLER, "Tool roller/Center": "10.5, 5.5", "Tool roller/Radius": 0.1}, "Center", "starts inside the body"),
    ({**CLAMP, **PLATEN, "Tool platen/Normal": "0, 1"}, "Center", "let its Normal point at the body"),
    ({**CLAMP, **PLATEN, "Tool platen/Normal": "0, 0"}, "Normal", "not zero"),
    ({**CLAMP, **PLATEN, "Tool platen/Radius": 1}, "Radius", "has none"),
    ({**CLAMP, **PLATEN, "Tool platen/Force y": "t"}, "Force y", "can only push"),
    ({**CLAMP, **ROLLER, "Tool roller/Force y": "-t"}, "Force y", "Keep one"),
    (ROLLER, "Tool roller", 'Nothing holds the body against tool "roller"'),
    ({**CLAMP, "Tool clamp/Center": "10, 12", "Tool clamp/Radius": 2}, "Tool clamp", "Rename one"),
    ({**CLAMP, "Boundary top/Where": "y > 9.9 || x > 19.9", "Boundary top/Symmetry": "true"}, "Symmetry", "not flat"),
    ({**CLAMP, "Boundary top/Where": "y > 8.9", "Boundary top/Symmetry": "true"}, "Symmetry", "not flat"),
    ({**CLAMP, "Boundary clamp/Symmetry": "true"}, "Symmetry", "no loads"),
    ({**CLAMP, "Boundary clamp/Moment z": "t"}, "Moment z", "Set Rigid = true"),
    ({**CLAMP, **GRIP, "Boundary grip/Moment x": "t"}, "Moment x", "about z alone"),
    ({**GRIP, "Boundary grip/Displacement x": 0, "Boundary grip/Displacement y": 0}, "Boundary grip",
     "rotation about z through (20, 5)"),
    ({**CLAMP, "Boundary foot/Where": "y < 1e-6", "Boundary foot/Symmetry": "true", "Notch n/Points": "5, 0; 9, 0",
      "Notch n/Pressure": "t"}, "Pressure", "Model both sides")])
def test_faults_name_their_line(tmp_path, out, settings, key, message):
    prm = write_prm(tmp_path / "bad.prm", {**BLOCK, **settings})
    text = run(prm, out, expect=2).text
    assert message in text and key in prm.read_text().splitlines()[int(text.split("bad.prm:")[-1].split(":")[0]) - 1]


@pytest.mark.parametrize("load, message", [("Force y", "its loads take it away from its tools"),
                                           ("Force x", "tools have no friction")])
def test_a_body_that_tools_cannot_hold_is_refused_on_all_ranks(tmp_path, out, load, message):
    loads = {"Boundary top/Where": "y > 9.999", "Boundary top/Force y": "-t", f"Boundary top/{load}": "t"}
    assert message in run(write_prm(tmp_path / "bad.prm", {**BLOCK, **ANVIL, **loads}), out, ranks=2, expect=2, timeout=100).text
