"""Strength surfaces, softening curves, contact and pressure, through the application."""
import numpy as np
import pytest

from validation.crack_faces import slit_plate
from validation.runs import run, solve, write_prm
from validation.strength import CONCRETE

SHUT = {"Material/Youngs modulus": 3000, "Material/Fracture energy": 1, "Loading/Values": 0.01,
        "Boundary foot/Where": "y < 1e-6", "Boundary foot/Displacement y": 0, "Boundary pin/Where": "x + y < 1e-6",
        "Boundary pin/Displacement x": 0, "Boundary top/Where": "y > 9.9999", "Boundary top/Displacement y": "-t"}
NOTCHED = {**SHUT, "Mesh/Box": "0, 0 : 20, 10", "Mesh/Cells": "40, 21", "Notch middle/Points": "4, 5; 16, 5"}

# A pressure drives its crack against the stiffness of two rigid plates, so it grows stably at first.
PUMPED = {**CONCRETE, "Material/Fracture energy": 0.004, "Mesh/Box": "0, 0 : 60, 21", "Mesh/Cells": "60, 21",
          "Notch middle/Points": "24, 10.5; 36, 10.5", "Notch middle/Pressure": "t",
          "Boundary plates/Where": "abs(y - 10.5) > 10.4",
          "Boundary plates/Displacement x": 0, "Boundary plates/Displacement y": 0, "Loading/Values": "0.5, 1, 1.5, 1.7, 1.9"}

# It is pulled along x, and pressed along y with three times the strength.
SPLIT = {**CONCRETE, "Mesh/Box": "0, 0 : 30, 20", "Mesh/Cells": "30, 20", "Material/Softening": "linear",
         "Boundary left/Where": "x < 1e-6", "Boundary left/Displacement x": 0, "Boundary right/Where": "x > 29.999",
         "Boundary right/Displacement x": "t", "Boundary foot/Where": "y < 1e-6", "Boundary foot/Displacement y": 0,
         "Boundary top/Where": "y > 19.999", "Boundary top/Traction y": -9,
         "Loading/Values": "0.003, 0.0047, 0.005, 0.01, 0.02, 0.03"}


@pytest.mark.parametrize("name", ["notch", "slit", "pumped", "split"])
def test_ranks_and_methods_agree(name, tmp_path):
    problem = {"notch": NOTCHED, "pumped": PUMPED, "split": SPLIT,
               "slit": {**SHUT, "Mesh/File": slit_plate(tmp_path / "slit.vtu", 24, 31)}}[name]
    first = solve(tmp_path, "first", problem).history
    assert name in ("notch", "slit") or first["dissipated_energy"][-1] > 0
    for ranks, method in ((3, "fast"), (2, "assembled")):
        other = solve(tmp_path, method, {**problem, "Solver/Method": method}, ranks).history
        assert other["stored_energy"] == pytest.approx(first["stored_energy"], rel=2e-3)


@pytest.mark.parametrize("problem", [PUMPED, SPLIT])
def test_resume_keeps_the_peaks_the_planes_and_the_pressure(problem, tmp_path, out):
    whole = solve(tmp_path, "whole", problem).history
    prm = write_prm(tmp_path / "body.prm", problem)
    first = run(prm, out, {"Loading/Values": ",".join(problem["Loading/Values"].split(",")[:4])}).history
    assert first["dissipated_energy"][-1] > 0
    resumed = run(prm, out, ranks=2, options=["--resume"]).history
    for column in ("stored_energy", "dissipated_energy", "external_work"):
        assert resumed[column] == pytest.approx(whole[column], rel=1e-3)


@pytest.mark.parametrize("changes", [{}, {"Mesh/Cells": "6, 4", "Mesh/Resolution": 1}, {"Model/Peridynamic region": "adaptive"}])
def test_a_crack_starts_across_the_tension_and_follows_its_curve_under_compression(changes, tmp_path):
    result = solve(tmp_path, "split", {**SPLIT, **changes})
    stress = result.history["right_force_x"] / 20
    assert stress.max() == pytest.approx(3, rel=0.04)
    opening = result.history["load"][-1] - 30 * (stress[-1] + 0.2 * 9) / 30e3
    assert stress[-1] == pytest.approx(3 * (1 - opening * 15), abs=0.3)
    # The curve is so flat that other cracks start too, but one takes nearly all of the opening.
    frame, places = result.frame(), []
    for y in (0, 10, 20):
        row = np.flatnonzero(np.abs(frame.points[:, 1] - y) < 1e-6)
        row = row[frame.points[row, 0].argsort()]
        gaps = np.diff(frame.data["displacement"][row, 0])
        assert gaps.max() > 0.8 * opening
        places.append(frame.points[row[gaps.argmax()], 0])
    assert np.ptp(places) < 0.7


def test_free_faces_pass_through_each_other_and_are_the_papers(tmp_path):
    forces = [-solve(tmp_path, str(k), {**NOTCHED, **changes}).history["top_force_y"][0] for k, changes in enumerate([
        {"Model/Crack faces": "free"}, {"Model/Compression": "softening"}, {"Loading/Values": -0.01},
        {"Model/Compression": "softening", "Model/Crack faces": "contact"}])]
    assert np.abs(forces[:3]) == pytest.approx(abs(forces[2]), rel=0.01) and abs(forces[2]) < 35
    assert forces[3] == pytest.approx(60, rel=0.02)


def test_a_block_rests_on_another_under_a_force(tmp_path):
    problem = {key: value for key, value in NOTCHED.items() if key != "Boundary top/Displacement y"}
    history = solve(tmp_path, "stack", {**problem, "Notch middle/Points": "-1, 5; 21, 5", "Boundary top/Traction y": "-t",
                                        "Boundary pin/Where": "x < 1e-6", "Loading/Values": "1, 3"}).history
    assert history["top_displacement_y"] == pytest.approx([-1 / 300, -3 / 300], rel=0.03)


def test_two_beams_that_slide_on_each_other_bend_as_they_would_alone(tmp_path):
    # The upper one is pushed onto the lower one. Contact that resisted sliding or rotation would stiffen them.
    beams = {"Material/Youngs modulus": 3000, "Material/Fracture energy": 1e3, "Mesh/Box": "0, 0 : 120, 13",
             "Mesh/Cells": "120, 13",
             "Notch joint/Points": "-1, 6.5; 121, 6.5", "Boundary wall/Where": "x < 1e-6", "Boundary wall/Displacement x": 0,
             "Boundary wall/Displacement y": 0, "Boundary tip/Displacement y": "-t", "Loading/Values": 0.5}
    both = solve(tmp_path, "both", {**beams, "Boundary tip/Where": "x > 119.9", "Model/Crack faces": "free"}).history
    upper = solve(tmp_path, "upper", {**beams, "Boundary tip/Where": "x > 119.9 && y > 6.5"}).history
    assert upper["tip_force_y"] == pytest.approx(both["tip_force_y"], rel=0.02)


def test_a_rotation_parts_no_bonds(tmp_path):
    turned = {key: value for key, value in NOTCHED.items() if "Boundary" not in key} | {
        "Material/Fracture energy": 1e-3, "Boundary foot/Where": "y < 1e-6", "Boundary foot/Displacement x": 0,
        "Boundary foot/Displacement y": "t * x", "Loading/Values": "1e-5, 0.05"}
    result = solve(tmp_path, "turned", turned)
    assert list(result.history["broken_bonds"]) == [result.summary["notched_bonds"]] * 2


def test_a_pressure_stays_in_its_own_crack(tmp_path):
    two = {**PUMPED, "Material/Fracture energy": 1, "Loading/Values": 0.5, "Notch middle/Points": "10, 10.5; 20, 10.5",
           "Notch dry/Points": "42, 10.5; 52, 10.5"}
    frame = solve(tmp_path, "two", two).frame()
    upper_lips = [np.linalg.norm(frame.points[:, :2] - [x, 11], axis=1).argmin() for x in (15, 47)]
    wet, dry = frame.data["displacement"][upper_lips, 1]
    assert wet > 1e-4 and abs(dry) < 0.01 * wet
    assert frame.data["stress"][upper_lips[0]].min() == pytest.approx(-0.5, rel=0.3)


@pytest.mark.parametrize("changes, words", [
    ({"Material/Compressive strength": 2},
     "Compressive strength: the compressive strength of 2 is below the tensile strength of 3"),
    ({"Material/Strength surface": "drucker prager"}, "goes through a compressive strength"),
    ({"Material/Softening": "0, 3; 0.01, 1; 0.02, 2; 0.1, 0"}, "Softening: the stress rises from 1 to 2 at the opening 0.02"),
    ({"Material/Softening": "0, 3; 0.1, 1"}, "End it at a stress of 0"),
    ({"Material/Softening": "0, 3; 0.2, 1; 0.1, 0"}, "must grow"),
    ({"Material/Softening": "3, 0; 0, 0.1"}, "an opening of 0"),
    ({"Material/Softening": "0 3 0.1 0"}, "is not an opening and a stress"),
    ({"Material/Softening": "hordyk"}, "Choose one of: bilinear, exponential, hordijk"),
    ({"Material/Tensile strength": None}, "Softening: a softening curve needs a tensile strength"),
    ({"Notch cut/Points": "0, 5.5; 5, 5.5", "Notch cut/Pressure": "1 / x"}, "Pressure: this is no finite number")])
def test_refusals(changes, words, tmp_path, out):
    prm = write_prm(tmp_path / "bad.prm", {key: value for key, value in {**SPLIT, **changes}.items() if value is not None})
    text = run(prm, out, ranks=2, expect=2).text
    assert words in text and "bad.prm:" in text
