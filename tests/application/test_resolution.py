"""Mesh/Resolution: a mesh that follows the crack."""
import numpy as np
import pytest

from validation import meshes
from validation.resolution import AUTO, MODULUS, bend_bar
from validation.runs import run, solve, write_prm

BAR, HANDBOOK = bend_bar()
COARSE = {**BAR, "Mesh/Box": "0, 0 : 80, 20", "Mesh/Cells": "16, 4", "Mesh/Resolution": 0.3125, "Loading/Control": "fixed",
          "Loading/Values": ", ".join(f"{t:.2f}" for t in np.arange(0.15, 0.345, 0.01))}
PULLED = {**AUTO, "Mesh/Box": "0, 0 : 40, 10", "Mesh/Cells": "8, 2", "Loading/Control": "fixed", "Loading/Values": 1e-3,
          "Boundary left/Box": "0, 0 : 0, 10", "Boundary left/Displacement x": 0,
          "Boundary pin/Box": "0, 0 : 0, 0", "Boundary pin/Displacement y": 0,
          "Boundary right/Box": "40, 0 : 40, 10", "Boundary right/Displacement x": "t"}


def force(result):
    return -result.history["load_force_y"]


@pytest.fixture(params=["quadrilaterals", "triangles"])
def bar(request, tmp_path):
    if request.param == "quadrilaterals":
        return write_prm(tmp_path / "bar.prm", COARSE)
    mesh = meshes.grid(tmp_path / "bar.vtu", [np.linspace(0, 80, 17), np.linspace(0, 20, 5)], triangles=True)
    problem = {key: value for key, value in COARSE.items() if key not in ("Mesh/Box", "Mesh/Cells")}
    return write_prm(tmp_path / "bar.prm", {**problem, "Mesh/File": mesh})


def test_ranks_and_methods_agree_and_the_output_has_the_band(bar, tmp_path):
    first = run(bar, tmp_path / "first", threads=2)
    peak, points, frame = force(first).argmax(), first.history["points"], first.frame()
    assert force(first)[-1] < 0.6 * force(first)[peak] and points[0] < points[-1] == first.summary["points"] == len(frame.points)
    assert first.summary["resolution"] == {"mode": "length", "spacing": 0.3125, "horizon": 0.9375, "reason": "as it was given"}
    assert 0 < first.summary["timings"]["fit"] < first.summary["timings"]["setup"]
    crack = frame.data["damage"] > 0.25
    assert frame.points[crack, 1].max() > 11 and frame.data["has_bonds"][crack].all() and frame.data["spacing"][crack].max() < 0.4
    assert not frame.data["has_bonds"][np.abs(frame.points[:, 0] - 40) > 12].any()
    assert "<h2>The mesh</h2>" in (first.directory / "report.html").read_text()
    for name, ranks, method in (("ranks", 3, "fast"), ("assembled", 2, "assembled")):
        other = run(bar, tmp_path / name, {"Solver/Method": method}, ranks)
        assert other.history["points"][0] == points[0]
        np.testing.assert_allclose(force(other)[:peak], force(first)[:peak], rtol=1e-4)
        assert other.frame().cracked()[:, 1].max() == pytest.approx(frame.points[crack, 1].max(), abs=3 * 0.3125)


def test_a_checkpoint_holds_the_mesh(bar, out, tmp_path):
    loads = COARSE["Loading/Values"].split(", ")
    whole = run(bar, tmp_path / "whole")
    first = run(bar, out, {"Loading/Values": ", ".join(loads[:12])})
    assert first.history["points"][0] < first.history["points"][-1] and first.history["dissipated_energy"][-1] > 0
    assert all(f"The mesh now has {n:.0f} points" in first.text for n in first.history["points"][1:])
    assert "Resolution was 0.3125" in run(bar, out, {"Mesh/Resolution": "mesh"}, options=["--resume"], expect=2).text
    same = run(bar, out, options=["--resume"])
    np.testing.assert_array_equal(force(same), force(whole))
    # Other ranks unload it, where there is one equilibrium.
    unloading = {"Loading/Values": ", ".join([*loads, "0.1"])}
    other = run(bar, out, unloading, 3, options=["--resume"])
    alone = run(bar, tmp_path / "whole", unloading, options=["--resume"])
    assert other.summary["points"] == alone.summary["points"] and force(other)[-1] == pytest.approx(force(alone)[-1], rel=1e-4)


@pytest.mark.parametrize("changes", [
    {"Loading/Control": "dissipation", "Loading/Values": "0.1, 0.26"},
    {"Loading/Control": "opening", "Loading/Gauge": "a, b", "Boundary a/Box": "35, 0 : 35, 0", "Boundary b/Box": "45, 0 : 45, 0",
     "Loading/Values": ", ".join(map(str, np.arange(1, 16) * 0.012))}])
def test_a_path_is_followed_across_meshes(tmp_path, changes):
    result = solve(tmp_path, "bar", {**COARSE, **changes})
    assert len(set(result.history["points"])) > 1 and force(result)[-1] < 0.7 * force(result).max()
    assert force(result).max() == pytest.approx(HANDBOOK, rel=0.06)


def test_a_step_that_overshoots_the_peak_asks_for_no_bonds(tmp_path):
    # The notch is far to one side. Twice its peak load would take the underside below the load near its strength.
    result = solve(tmp_path, "bar", {
        **COARSE, "Notch edge/Points": "60.1, 0; 60.1, 7", "Loading/Control": "adaptive", "Loading/Values": "0.1, 4",
        "Loading/Stop at": "terminal step", "Boundary pad/Where": "y > 14 || abs(x - 40) > 34",
        "Boundary pad/Unbreakable": "true"})
    frame = result.frame()
    assert "terminal_step" in result.summary and not frame.data["has_bonds"][frame.points[:, 0] < 50].any()


def test_a_plate_of_one_layer_is_as_stiff_as_it_should_be(tmp_path):
    result = solve(tmp_path, "plate", {
        **PULLED, "Dimension": 3, "Mesh/Box": "0, 0, 0 : 40, 10, 0.4", "Mesh/Cells": "12, 3, 1",
        "Boundary left/Box": "0, 0, 0 : 0, 10, 0.4", "Boundary right/Box": "40, 0, 0 : 40, 10, 0.4",
        "Boundary pin/Box": "0, 0, 0 : 40, 0, 0.4", "Boundary floor/Box": "0, 0, 0 : 40, 10, 0",
        "Boundary floor/Displacement z": 0})
    assert result.history["right_force_x"][0] == pytest.approx(1e-3 * MODULUS * 10 * 0.4 / 40, rel=1e-4)
    np.testing.assert_allclose(result.frame().data["stress"][:, 0], 1e-3 * MODULUS / 40, rtol=1e-3)


def test_a_slender_beam_bends_as_it_should(tmp_path):
    result = solve(tmp_path, "beam", {
        **AUTO, "Mesh/Box": "0, 0 : 120, 3", "Mesh/Cells": "10, 2", "Loading/Control": "fixed", "Loading/Values": 0.1,
        "Boundary root/Box": "0, 0 : 0, 3", "Boundary root/Displacement x": 0, "Boundary root/Displacement y": 0,
        "Boundary tip/Box": "120, 0 : 120, 3", "Boundary tip/Displacement y": "t"}, ranks=2)
    assert result.history["tip_force_y"][0] == pytest.approx(0.1 * MODULUS * 3 ** 3 / (4 * 120 ** 3), rel=0.015)
    assert result.summary["bonds"] == 0


def test_the_band_has_four_spacings_across_a_thin_wall(tmp_path):
    # With a strength the notch is not drawn back, so the stiffness does not depend on the horizon.
    plane = {**PULLED, "Mesh/Box": "0, 0 : 8, 4", "Mesh/Cells": "4, 2", "Boundary right/Box": "8, 0 : 8, 4",
             "Material/Tensile strength": 10}
    solid = solve(tmp_path, "solid", {
        **plane, "Dimension": 3, "Mesh/Box": "0, 0, 0 : 8, 4, 0.4", "Mesh/Cells": "4, 2, 1", "Mesh/Resolution": 0.5,
        "Notch edge/Points": "4, 0, 0; 4, 1.5, 0; 4, 1.5, 0.4; 4, 0, 0.4", "Boundary pin/Box": "0, 0, 0 : 0, 0, 0.4",
        "Boundary left/Box": "0, 0, 0 : 0, 4, 0.4", "Boundary right/Box": "8, 0, 0 : 8, 4, 0.4",
        "Boundary floor/Where": "z < 0.01 && abs(x - 4) > 3.99", "Boundary floor/Displacement z": 0}, ranks=2)
    assert solid.summary["resolution"]["spacing"] == pytest.approx(0.1) and "across the wall" in solid.text
    sheet = solve(tmp_path, "sheet", {**plane, "Material/Plane": "stress", "Material/Thickness": 0.4, "Mesh/Resolution": 0.02,
                                      "Notch edge/Points": "4, 0; 4, 1.5"})
    assert solid.history["right_force_x"][0] == pytest.approx(sheet.history["right_force_x"][0], rel=0.03)


@pytest.mark.parametrize("changes, expected", [
    ({"Material skin/Where": "y > 6.9", "Material skin/Youngs modulus": 5 * MODULUS, "Material skin/Poissons ratio": 0.3,
      "Material skin/Fracture energy": 1, "Boundary pin/Box": "0, 0 : 40, 0"}, (6.9 + 5 * 3.1) / 40),
    ({"Boundary right/Box": "31.1, 0 : 40, 10"}, 10 / 31.1)])
def test_borders_within_cells_are_found(tmp_path, changes, expected):
    result = solve(tmp_path, "strip", {**PULLED, **changes})
    assert result.history["right_force_x"][0] == pytest.approx(1e-3 * MODULUS * expected, rel=0.03)


def test_a_horizon_too_large_for_the_strength_is_refined(tmp_path):
    problem = {**PULLED, "Mesh/Box": "0, 0 : 40, 4", "Material/Tensile strength": 12, "Loading/Control": "adaptive",
               "Loading/Values": "0.05, 0.2", "Loading/Stop at": "terminal step"}
    as_it_is = write_prm(tmp_path / "as it is.prm", {**problem, "Mesh/Resolution": "mesh"})
    assert "too large" in run(as_it_is, tmp_path / "refused", expect=2).text
    result = solve(tmp_path, "bar", problem)
    assert result.summary["peak_forces"]["right"]["force"] == pytest.approx(12 * 4, rel=0.05)


def test_a_node_set_follows_a_finer_mesh(tmp_path):
    (tmp_path / "strip.inp").write_text(
        "*NODE\n1, 0, 0\n2, 40, 0\n3, 40, 10\n4, 0, 10\n*ELEMENT, TYPE=CPS4\n1, 1, 2, 3, 4\n*NSET, NSET=grip\n2, 3\n")
    problem = {key: value for key, value in PULLED.items() if key not in ("Mesh/Box", "Mesh/Cells", "Boundary right/Box")}
    result = solve(tmp_path, "strip", {**problem, "Mesh/File": "strip.inp", "Mesh/Refinements": 2, "Boundary right/Set": "grip"})
    assert result.summary["boundaries"][2] == {"name": "right", "points": 5}
    assert result.history["right_force_x"][0] == pytest.approx(1e-3 * MODULUS / 4, rel=1e-4)


def test_a_coarse_band_gives_a_warning(tmp_path):
    warnings = solve(tmp_path, "bar", {**COARSE, "Mesh/Resolution": 1.25, "Loading/Values": 0.1}).summary["warnings"]
    assert any("at (40, 7) is only 5.6 spacings long" in warning for warning in warnings)


@pytest.mark.parametrize("changes, words", [
    ({"Mesh/Resolution": "fine"}, "is no resolution"), ({"Mesh/Resolution": -1}, "is no resolution"),
    ({"Model/Horizon": 1}, "takes its horizon from its spacing"), ({"Model/Quadrature": "nodal"}, "needs fitted weights"),
    ({"Model/Peridynamic region": "x > 30"}, "finds the region by itself"), ({"Model/Horizon ratio": 2}, "at least 2.5"),
    ({"Boundary load/Box": "90, 0 : 91, 1"}, "selects no point")])
def test_what_cannot_be_refined_is_refused(tmp_path, out, changes, words):
    text = run(write_prm(tmp_path / "bar.prm", {**COARSE, **changes}), out, ranks=2, expect=2).text
    assert words in text and "bar.prm:" in text


@pytest.mark.parametrize("dim, options, ranks, refinements", [
    (2, "", 2, 0), (2, "Mesh.RecombineAll = 1; Mesh.SubdivisionAlgorithm = 1; Mesh.MeshSizeFactor = 2;", 3, 0), (2, "", 1, 1),
    (3, "", 2, 0)], ids=["triangles", "quadrilaterals", "halved", "tetrahedra"])
def test_new_points_lie_on_the_curves_of_a_script(tmp_path, dim, options, ranks, refinements):
    # A ring of radii 5 and 10, whose bore is widened.
    shape = ("Disk(1) = {0, 0, 0, 10}; Disk(2) = {0, 0, 0, 5};", "Surface", 'Physical Curve("bore") = {2};') if dim == 2 else (
        "Cylinder(1) = {0, 0, 0, 0, 0, 3, 10}; Cylinder(2) = {0, 0, 0, 0, 0, 3, 5};", "Volume", 'Physical Surface("bore") = {4};')
    geo = meshes.write_geo(tmp_path / "ring.geo", f"""{shape[0]}
        BooleanDifference(3) = {{{shape[1]}{{1}}; Delete;}}{{{shape[1]}{{2}}; Delete;}};
        Physical {shape[1]}("ring") = {{3}}; {shape[2]} Mesh.MeshSizeMin = 3; Mesh.MeshSizeMax = 3; {options}""")
    result = solve(tmp_path, "ring", {
        "Dimension": dim, "Mesh/File": geo, "Mesh/Scale": 2, "Mesh/Refinements": refinements, "Mesh/Resolution": "auto",
        "Material a/Set": "ring", "Material a/Youngs modulus": MODULUS, "Material a/Poissons ratio": 0.3,
        "Material a/Fracture energy": 1,
        "Loading/Control": "fixed", "Loading/Values": 1e-4, "Boundary bore/Set": "bore", "Boundary bore/Displacement x": "t * x",
        "Boundary bore/Displacement y": "t * y",
        **({"Boundary all/Where": 1, "Boundary all/Displacement z": 0} if dim == 3 else {"Material/Plane": "strain"})}, ranks)
    radii = np.linalg.norm(result.frame().points[:, :2], axis=1)
    tolerance = 1e-4 if dim == 2 else 2e-3  # The given edges miss the bore by 4 %.
    n_on_bore = np.sum(np.abs(radii / 10 - 1) < tolerance)
    assert radii.min() > 10 * (1 - tolerance) and radii.max() < 20 * (1 + tolerance)
    assert result.summary["boundaries"][0]["points"] == n_on_bore > 20 * (dim - 1)
    # Lamé's solution u = A (r + k R² / r) leaves the rim free for k = 1 / (1 - 2 nu).
    shear, k = MODULUS / 2.6, 2.5
    pressure = 2 * shear * k * (4 - 1) * 1e-4 / (1 + 4 * k)
    energy = 0.5 * pressure * 2 * np.pi * 10 * 1e-3 * (6 if dim == 3 else 1)
    assert result.history["stored_energy"][0] == pytest.approx(energy, rel=0.02 * (dim - 1))
