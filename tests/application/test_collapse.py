"""Bodies that are nearly apart, or far overloaded. Their runs must end, and at the right place."""
import pytest

from validation.runs import run, solve, write_prm

BLOCK = {"Output/Every": 0, "Material/Plane": "strain", "Model/Potential": "polynomial",
         "Boundary foot/Where": "y < 2.001", "Boundary foot/Displacement x": 0, "Boundary foot/Displacement y": 0}
FOLLOWED = {"Loading/Control": "dissipation", "Loading/Values": "0.02, 3", "Boundary head/Unbreakable": True}


def test_a_path_holds_the_bonds_that_give_way(tmp_path):
    # The ligaments on either side of the notch fail by turns, so those that softened last do not hold the head.
    result = solve(tmp_path, "block", {
        **BLOCK, **FOLLOWED, "Mesh/Box": "0, 0 : 38, 15", "Mesh/Cells": "38, 15", "Model/Horizon ratio": 3.5,
        "Material/Youngs modulus": 2.471e5, "Material/Poissons ratio": 0.18, "Material/Fracture energy": 2.6,
        "Model/Compression": "softening", "Notch a/Points": "18.67, 6.8; 32.22, 8.39; 27.33, 6.255",
        "Boundary head/Where": "y > 12.999", "Boundary head/Force x": "-2938 * t", "Boundary head/Force y": "8792 * t"})
    history = result.history
    assert result.summary["status"] == "separated" and history["load"][-1] < 0.15 * history["load"].max()
    assert history["load"].min() > 0 and history["newton_iterations"].mean() < 60


def test_a_path_ends_when_a_hinge_has_lost_the_load(tmp_path):
    # The last bonds are at the support, whose nodal forces stay large.
    history = solve(tmp_path, "block", {
        **BLOCK, **FOLLOWED, "Mesh/Box": "0, 0 : 16, 20", "Mesh/Cells": "16, 20", "Boundary foot/Where": "y < 0.001",
        "Material/Youngs modulus": 3e4, "Material/Fracture energy": 0.1, "Material/Tensile strength": 10,
        "Boundary head/Where": "y > 17.999", "Boundary head/Force x": "50 * t"}).history
    left = history["load"] / history["load"].max()
    assert left[-1] < 0.003 < left[-2]


def test_a_collapse_is_seen_across_meshes(tmp_path):
    prm = write_prm(tmp_path / "strip.prm", {
        **BLOCK, "Mesh/Box": "0, 0 : 40, 40", "Mesh/Cells": "10, 10", "Mesh/Resolution": 0.5,
        "Notch a/Points": "0, 20.1; 8, 20.1",
        "Material/Youngs modulus": 3e4, "Material/Fracture energy": 0.1, "Material/Tensile strength": 15,
        "Boundary head/Where": "y > 39.999", "Boundary head/Unbreakable": True, "Boundary head/Force y": "t"})
    raised = run(prm, tmp_path / "raised", {"Loading/Control": "adaptive", "Loading/Values": "100, 300", "Output/Every": 1000})
    followed = run(prm, tmp_path / "followed", {**FOLLOWED, "Loading/Values": "20, 600", "Loading/Stop at": "terminal step"})
    assert raised.summary["failure_load"] == pytest.approx(followed.history["load"].max(), rel=0.02)
    # To follow each overload until the band fills the body would take 40 meshes.
    assert raised.text.count("The mesh now has") < 30
    before, after = (frame.points[frame.data["damage"] > 0.3, 0].max()
                     for frame in (raised.frame(raised.summary["steps"] - 1), raised.frame()))
    assert before < 12 < after


def test_a_crack_that_has_only_softened_gets_its_frame(tmp_path):
    result = solve(tmp_path, "block", {
        **BLOCK, "Mesh/Box": "0, 0 : 20, 20", "Mesh/Cells": "20, 20", "Notch a/Points": "0, 10.1; 5, 10.1", "Output/Every": 1,
        "Material/Youngs modulus": 3e4, "Material/Fracture energy": 0.1, "Material/Tensile strength": 5,
        "Boundary head/Where": "y > 17.999", "Boundary head/Unbreakable": True, "Boundary head/Force y": "t",
        "Loading/Values": "10, 200"})
    assert list(result.frames()) == [0, 1, 2] and result.summary["steps"] == 2
    assert result.frame().data["damage"].sum() > 1.1 * result.frame(1).data["damage"].sum()


def test_a_piece_on_a_hinge_is_not_thrown_through_the_faces(tmp_path):
    # The cracks from the notch leave a piece with next to no stiffness, on which the eigenstrain still pushes.
    result = solve(tmp_path, "block", {
        "Output/Every": 1, "Mesh/Box": "0, 0 : 16, 12", "Mesh/Cells": "16, 12",
        "Notch a/Points": "4.5, 7.5; 11.5, 7.5; 11.5, 3.5; 4.5, 3.5; 4.5, 7",
        "Material/Youngs modulus": 3e4, "Material/Fracture energy": 0.1, "Material/Tensile strength": 10,
        "Material/Eigenstrain": "-2e-5 * x * t", "Model/Influence function": "linear", "Model/Breaking": "softened",
        "Model/Compression": "elastic", "Solver/Maximum iterations": 300,
        "Loading/Values": ", ".join(str(step / 2) for step in range(1, 17)),
        "Boundary foot/Where": "y < 1.001", "Boundary foot/Displacement x": 0, "Boundary foot/Displacement y": 0,
        "Boundary head/Where": "y > 10.999", "Boundary head/Displacement x": "-0.01 * t",
        "Boundary head/Displacement y": "0.01 * t"})
    assert result.summary["status"] == "completed" and result.history["newton_iterations"].max() < 100
    for step, load in enumerate(result.history["load"]):
        assert abs(result.frame(step).data["displacement"]).max() < 2 * 0.01 * load
