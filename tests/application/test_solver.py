import numpy as np
import pytest

from validation import meshes
from validation.elasticity import ELASTIC
from validation.fracture import running_load
from validation.paper import iterations_to
from validation.runs import EXAMPLES, run, solve

SQUARE = EXAMPLES / "straight_crack.prm"
FEW_FRAMES = {"Output/Every": 1000}


@pytest.mark.parametrize("method", ["fast", "assembled"])
def test_newton_converges_quadratically(plate, out, method):
    result = run(plate, out, {"Loading/Values": 9e-6, "Solver/Method": method, "Solver/Tolerance": 1e-12})
    assert 0.7 < result.history["largest_strain"][0] < 1, "bonds are far from linear, but none is past its peak"
    assert iterations_to(result, 0, 1e-5) <= 4
    residuals = result.residuals(0)[1][1:]
    pairs = [(a, b) for a, b in zip(residuals, residuals[1:]) if b > 1e-11]
    assert len(pairs) >= 2 and all(b < 20 * a * a for a, b in pairs)


def test_relaxation_converges_linearly(plate, out):
    residuals = run(plate, out, {"Loading/Values": 5e-6, "Solver/Relaxation": 0.5}).residuals(0)[1]
    # Each iteration after the predictor halves the residual, but for the quadratic term of the test above and for
    # what a linear solve may leave, which is a fifth of the tolerance.
    before, after = residuals[1:-1], residuals[2:]
    assert len(after) > 10 and np.all(np.abs(after - before / 2) <= 20 * before ** 2 + 0.2e-6)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_solve_that_stalls_goes_on_to_the_tolerance(plate, out, ranks):
    usual = run(plate, out / "usual", {"Loading/Values": 9e-6})
    slow = run(plate, out / "slow", {"Loading/Values": 9e-6, "Solver/Relaxation": 0.05}, ranks=ranks)
    iterations, residuals = slow.residuals(0)
    # A new solve starts at the iteration at which the last one ended.
    assert 1e-6 < residuals[1:][np.diff(iterations) == 0].max() < 1e-4 and residuals[-1] <= 1e-6
    assert slow.history["top_force_y"] == pytest.approx(usual.history["top_force_y"], rel=1e-4)


def test_nodal_stiffness_of_the_notched_square(out):
    # An independent implementation gives 0.958 of the finite elements' 3.870e11, and the bound is the rounding of those.
    # That figure is for a notch between two rows of points. The example's, on a row, cuts four more bonds and gives 0.9555.
    result = run(SQUARE, out, {"Model/Quadrature": "nodal", "Notch left/Points": "0, 0.13125; 0.065, 0.13125",
                               "Loading/Steps": 1})
    assert result.history["top_force_y"][0] / 1e-6 == pytest.approx(0.958 * 3.870e11, rel=0.0005 / 0.958 + 0.0005 / 3.870)


def test_notched_square_runs_at_griffiths_load(tmp_path):
    nodal = {"Model/Quadrature": "nodal", **FEW_FRAMES}
    result = run(SQUARE, tmp_path / "a", nodal)
    assert running_load(result) == pytest.approx(3.922e-5, rel=0.04)
    crack = result.frame().cracked()
    assert np.abs(crack[:, 1] - 0.13).max() <= 0.0075 and crack[:, 0].max() == pytest.approx(0.26)
    assert result.summary["status"] == "separated"
    assert abs(result.history["top_force_y"][-1]) < 1e-4 * result.history["top_force_y"].max()

    halved = run(SQUARE, tmp_path / "b", {**nodal, "Loading/Increment": 5e-7, "Loading/Steps": 140})
    assert abs(running_load(halved) - running_load(result)) <= 1e-6

    millimetres = run(SQUARE, tmp_path / "c", {
        **nodal, "Mesh/Box": "0, 0 : 260, 260", "Material/Youngs modulus": 210e3, "Material/Fracture energy": 2.7,
        "Material/Thickness": 1000, "Notch left/Points": "0, 130; 65, 130", "Boundary top/Box": "0, 252.5 : 260, 260",
        "Boundary bottom/Box": "0, 0 : 260, 7.5", "Loading/Increment": 1e-3})
    np.testing.assert_allclose(millimetres.history["top_force_y"], result.history["top_force_y"], rtol=1e-4, atol=1e3)
    # Rounding decides the fate of a few bonds on the horizon, which have no weight and so no area.
    np.testing.assert_array_equal(millimetres.history["broken_bonds"][:-1], result.history["broken_bonds"][:-1])
    np.testing.assert_allclose(millimetres.history["crack_area"], 1e6 * result.history["crack_area"], rtol=1e-9)


def test_block_cracks_through(out):
    result = run(EXAMPLES / "notched_block_3d.prm", out, FEW_FRAMES)
    crack = result.frame().cracked()
    assert result.summary["status"] == "separated"
    assert crack[:, 0].max() == pytest.approx(0.06) and np.abs(crack[:, 1] - 0.02625).max() <= 0.0075


@pytest.mark.parametrize("changes", [
    {}, {"Model/Potential": "polynomial"}, {"Model/Breaking": "peak", "Model/Compression": "softening"},
    {"Model/Breaking": "peak", "Solver/Scheme": "single pass", "Loading/Steps": 80}])
def test_methods_ranks_and_threads_agree_on_a_crack(plate, tmp_path, changes):
    changes = {"Mesh/Cells": "48, 72", "Model/Horizon": 0.0025, "Notch left/Points": "0, 0.0304; 0.011, 0.0304",
               "Loading/Initial": 1e-5, **FEW_FRAMES, **changes}
    one = run(plate, tmp_path / "one", changes)
    assert one.summary["status"] == "separated"
    threaded = run(plate, tmp_path / "threads", changes, threads=2)
    np.testing.assert_array_equal(threaded.history["top_force_y"], one.history["top_force_y"])
    for other in (run(plate, tmp_path / "ranks", changes, ranks=3),
                  run(plate, tmp_path / "assembled", {**changes, "Solver/Method": "assembled"})):
        assert other.summary["status"] == "separated"
        assert other.history["top_force_y"].max() == pytest.approx(one.history["top_force_y"].max(), rel=5e-3)
        assert np.abs(other.frame().cracked()[:, 1] - 0.0304).max() <= 2 * 0.0025


@pytest.mark.parametrize("method, ranks", [("fast", 1), ("fast", 2), ("assembled", 2)])
def test_loose_pieces_stay_where_they_are(plate, out, method, ranks):
    # One piece is cut out from the start. The two cracks beside it then leave the halves apart.
    ring = "0.014, 0.026; 0.026, 0.026; 0.026, 0.036; 0.014, 0.036; 0.014, 0.026"
    result = run(plate, out, {"Notch ring/Points": ring, "Solver/Method": method, "Loading/Stop at": "last step",
                              "Boundary piece/Box": "0.015, 0.027 : 0.025, 0.035", "Loading/Increment": 2e-6,
                              "Loading/Steps": 25}, ranks)
    assert result.summary["status"] == "separated" and len(result.history["step"]) == 25
    assert not result.history["piece_displacement_y"].any()


def test_a_failed_step_keeps_the_finished_ones(plate, out):
    result = run(plate, out, {"Solver/Maximum iterations": 3, "Model/Quadrature": "nodal"}, ranks=2, expect=3)
    assert "also in smaller parts" in result.text and result.summary["status"] == "failed"
    assert len(result.history["step"]) > 5 and max(result.frames()) == result.history["step"][-1]


def test_adaptive_control_finds_the_peak(plate, tmp_path):
    fine = run(plate, tmp_path / "fine", {"Loading/Increment": 2e-8, "Loading/Initial": 1e-5, "Loading/Steps": 1000,
                                          "Output/Every": 0})
    adaptive = run(plate, tmp_path / "adaptive", {"Loading/Control": "adaptive"})
    assert adaptive.history["top_force_y"].max() == pytest.approx(fine.history["top_force_y"].max(), rel=5e-3)
    assert adaptive.summary["status"] == "separated"
    # A step may lose 0.5 % of the secant stiffness, and the next is longer if it lost under 0.35 of that.
    force, load = adaptive.history["top_force_y"], adaptive.history["load"]
    peak = force.argmax()
    assert peak <= np.log(force[0] / load[0] * load[peak] / force[peak]) / (0.35 * 0.005)


@pytest.mark.parametrize("control, ranks", [("fixed", 1), ("adaptive", 2)])
def test_a_force_ends_the_run_with_the_failure_load(plate, tmp_path, control, ranks):
    pulled = {"Boundary top/Displacement y": "", "Boundary top/Force y": "t", "Loading/Control": control}
    coarse = run(plate, tmp_path / "coarse", {**pulled, "Loading/Increment": 1e6}, ranks)
    load = coarse.summary["failure_load"]
    assert coarse.summary["status"] == "separated" and coarse.history["load"][-1] == load
    # The notch's own damage cannot reach further than a horizon beyond its end.
    assert coarse.frame().cracked()[:, 0].max() > 0.011 + 0.0075, "the last frame shows the crack"
    assert "failure_load" not in run(plate, tmp_path / "below", {**pulled, "Loading/Values": 0.999 * load}).summary
    assert "failure_load" in run(plate, tmp_path / "above", {**pulled, "Loading/Values": 1.005 * load}).summary


def test_energy_balance_closes_through_a_jump(plate, out):
    history = run(plate, out).history
    spent = history["stored_energy"] + history["dissipated_energy"] + history["released_energy"]
    np.testing.assert_allclose(spent, history["external_work"], rtol=0.01)
    assert history["released_energy"][-1] > 0
    assert history["dissipated_energy"][-1] == pytest.approx(2700 * 0.029, rel=0.1)


def test_terminal_step_can_end_the_run(plate, tmp_path):
    whole = run(plate, tmp_path / "whole")
    stopped = run(plate, tmp_path / "stopped", {"Loading/Stop at": "terminal step"})
    assert stopped.history["step"][-1] == whole.summary["terminal_step"] == stopped.summary["terminal_step"]
    stability = whole.history["min_stability"]
    assert stability[0] == pytest.approx(1, abs=0.02) and np.all(np.diff(stability[:10]) < 0)


def test_unbreakable_bonds_stay_linear(plate, out):
    result = run(plate, out, {"Boundary all/Where": 1, "Boundary all/Unbreakable": "true", "Loading/Values": "1e-6, 1e-3"})
    assert result.history["top_force_y"][1] == pytest.approx(1e3 * result.history["top_force_y"][0], rel=1e-5)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_column_under_its_own_weight(tmp_path, ranks):
    result = solve(tmp_path, "column", {
        **ELASTIC, "Mesh/Box": "0, 0 : 1, 8", "Mesh/Cells": "10, 80", "Material/Thickness": 2,
        "Loading/Body force y": "-3 * t", "Boundary foot/Box": "0, 0 : 1, 0", "Boundary foot/Displacement y": 0,
        "Boundary pin/Box": "0.5, 0 : 0.5, 0", "Boundary pin/Displacement x": 0, "Boundary head/Where": "y > 7.99"}, ranks)
    assert result.history["foot_force_y"][0] == pytest.approx(3 * 8 * 2, rel=1e-7)
    assert result.history["head_displacement_y"][0] == pytest.approx(-3 * 8 ** 2 / 2, rel=0.005)
    assert result.history["head_force_y"][0] == 0


@pytest.mark.parametrize("shape, exact", [("thin wall", True), ("wedge", False)])
def test_a_fit_is_exact_or_reported_and_solved(tmp_path, shape, exact):
    if shape == "thin wall":
        mesh = meshes.grid(tmp_path / "a.vtu", [np.linspace(0, 1, 21)] * 2, hole=(0.05, 0.7))
    else:
        mesh = meshes.write_geo(tmp_path / "a.geo", """
            Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {0.5, 3, 0}; Line(1) = {1, 2}; Line(2) = {2, 3};
            Line(3) = {3, 1}; Curve Loop(1) = {1:3}; Plane Surface(1) = {1}; Mesh.CharacteristicLengthMax = 0.1;""")
    result = solve(tmp_path, "a", {
        **ELASTIC, "Mesh/File": mesh, "Boundary a/Box": "0, 0 : 1, 0", "Boundary a/Displacement x": 0,
        "Boundary a/Displacement y": 0, "Boundary b/Where": "y > 0.99", "Boundary b/Force y": 1})
    assert result.summary["fit"]["weights"][0] > 0
    assert (result.summary["fit"]["largest_error"] <= 1e-3) == exact == ("no positive weights" not in result.text)
    assert result.history["a_force_y"][0] == pytest.approx(-1, rel=1e-6)


def test_graded_sample_cracks_through_with_defaults(samples, tmp_path):
    result = solve(tmp_path, "sent", {
        "Mesh/File": samples / "sent_tri3_v41.msh", "Material/Youngs modulus": 210, "Material/Fracture energy": 2.7e-3,
        "Boundary top/Set": "top", "Boundary top/Displacement x": 0, "Boundary top/Displacement y": "t",
        "Boundary bottom/Set": "bottom", "Boundary bottom/Displacement x": 0, "Boundary bottom/Displacement y": 0,
        "Loading/Increment": 4e-4, "Loading/Steps": 20, **FEW_FRAMES})
    force, crack = result.history["top_force_y"], result.frame().cracked()
    assert force[-1] < 0.05 * force.max()
    assert np.hypot(crack[:, 0], crack[:, 1]).min() < 0.005 and crack[:, 0].max() == pytest.approx(0.5)
