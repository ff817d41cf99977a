import subprocess

import numpy as np
import pytest

from validation import meshes
from validation.checks import KnownMiss, Study
from validation.elasticity import ELASTIC
from validation.runs import EXAMPLES, PROGRAM, ROOT, run, solve, write_prm

ONE_STEP = {"Loading/Steps": 1}


def refusal(prm, out, settings=None, ranks=1):
    text = run(prm, out, settings, ranks, expect=2, timeout=120).text
    assert text.count("Error:") == 1 and "Stacktrace" not in text and not (out / "history.csv").exists()
    return text


def edit(prm, old, new):
    """Returns the place of the change, as an error names it."""
    text = prm.read_text()
    prm.write_text(text.replace(old, new, 1))
    return f"{prm}:{text[:text.index(old)].count(chr(10)) + 1}:"


@pytest.mark.parametrize("old, new, words, ranks", [
    ("Youngs modulus", "Young modulos", 'Did you mean "Youngs modulus"', 3),
    ("Youngs modulus", "Fracture toughness", "K_Ic^2 / E", 3),
    ("set Horizon =", "set Thickness =", "belongs in subsection Material", 1),
    ("subsection Model", "subsection Modell", 'Did you mean "Model"', 1),
    ("= 2700", "= -2700", "out of range", 2),
    ("= 2700", "= 2,7", "decimal point", 1),
    ("= 2700", "= 2700 J/m2", "unit", 1),
    ("= 2700", "=", "no value", 1),
    ("16, 24", "16, 0", "positive integers", 1),
    ("16, 24", "160000, 240000", "GB of memory", 2),
    ("0, 0.0525 : 0.04, 0.06", "0, 52.5 : 40, 60", "selects no point", 3),
    ("0, 0.0525 : 0.04, 0.06", "0, 0,0525 : 0,04, 0,06", "decimal point", 1),
    ("Horizon = 0.0075", "Horizon = 0.002", "too small to connect", 3),
    ("Horizon = 0.0075", "Horizon = 7.5", "same unit", 1),
    ("y = -t", "y = sqrt(-t)", "NaN", 2),
    ("y = -t", "y = -0,5 * t", "comma", 1),
    ("y = -t", "y = -t mm", "cannot read the expression", 1),
    ("y = -t", "z = -t", "has no z", 1),
    ("0, 0.03125; 0.011, 0.03125", "0, 0.03125", "at least two", 1),
    ("subsection Mesh", "include plate.prm\nsubsection Mesh", "circular", 2),
    ("subsection Mesh", "include other.prm\nsubsection Mesh", "cannot open", 1),
])
def test_an_error_names_its_line(plate, out, old, new, words, ranks):
    place = edit(plate, old, new)
    text = refusal(plate, out, ranks=ranks)
    assert place in text and words in text, text


@pytest.mark.parametrize("tail, line, words", [
    ("subsection Model\n set horizon = 0.005\nend\n", 2, "set twice"),
    ("subsection Model\n set Horizon ratio = 3\nend\n", 2, "cannot be given together"),
    ("subsection Solver\n set Method = fast\n", 1, 'no "end"'),
    ("subsection Solver\nsubsection Output\nend\n", 2, '"end" first'),
    ("subsection Solver\n set Method = fats\nend\n", 2, 'Did you mean "fast"'),
    ("subsection Boundary side\n set Box = 0, 0 : 0, 1\n set Displacement y = 0\nend\n", 3, "contradict"),
    ("subsection Boundary in\n set Box = 0.01, 0.02 : 0.02, 0.03\n set Traction y = 1\nend\n", 2, "no whole face"),
])
def test_an_error_in_added_lines(plate, out, tail, line, words):
    head = plate.read_text()
    plate.write_text(head + tail)
    text = refusal(plate, out, ranks=2 if words == "contradict" else 1)
    assert f"{plate}:{head.count(chr(10)) + line}:" in text and words in text, text


def test_missing_files(plate, out):
    assert "nowhere.prm: cannot open" in refusal(plate.with_name("nowhere.prm"), out, ranks=2)
    assert "nowhere.msh: cannot open" in refusal(plate, out, {"Mesh/File": "nowhere.msh"}, ranks=2)


def test_a_free_rigid_motion_is_named(plate, block, out):
    assert "translation in x" in refusal(plate, out, {f"Boundary {b}/Displacement x": "" for b in ("top", "bottom")})
    hinged = {"Boundary top/Displacement x": "", "Boundary top/Displacement y": "", "Boundary top/Force y": "t"}
    assert "rotation about z through (0.04, 0)" in refusal(plate, out, {**hinged, "Boundary bottom/Box": "0.04, 0 : 1, 0"}, 2)
    assert "rotation about x" in refusal(block, out, {
        **hinged, "Boundary top/Displacement z": "", "Boundary bottom/Box": "0, 0, 0 : 1, 0, 0", "Model/Quadrature": "nodal"})


def test_a_horizon_in_the_wrong_unit_is_refused_before_allocating(out):
    assert "same unit" in refusal(EXAMPLES / "straight_crack.prm", out, {"Mesh/Cells": "1000, 1000", "Model/Horizon": 0.75})


def test_files_as_people_save_them(plate, tmp_path):
    clean = run(plate, tmp_path / "clean", ONE_STEP).history["top_force_y"]
    text = plate.read_text()
    typed = (text.replace("Youngs modulus", "Young’s\tModulus").replace("-t", "−T").replace("0.0075", "7.5D-3")
             .replace(" = ", "\u00a0=\t").replace("subsection Mesh", "SUBSECTION MESH").replace("end", "End"))
    folder = tmp_path / "Prüfung 1"
    folder.mkdir()
    for name, content in {
        "bom.prm": typed.encode("utf-8-sig"), "wide.prm": typed.replace("\n", "\r\n").encode("utf-16"),
        "latin.prm": ("# Prüfkörper, µm\r\n" + text).encode("latin-1"), "outer.prm": b"include bom.prm\n",
        "plate.json": (ROOT / "tests/data/parameters/plate.json").read_bytes(),
    }.items():
        (folder / name).write_bytes(content)
        assert run(folder / name, folder / "résultat", ONE_STEP).history["top_force_y"] == clean, name


def test_check_solves_nothing(plate, out):
    text = run(plate, out, options=["--check"]).text
    assert all(word in text for word in ("425", "5212", "3 times the spacing", "0.3333", "strength", "beta", "GB"))
    assert not out.exists()


def test_the_forecast_of_softening(plate, tmp_path):
    result = run(plate, tmp_path / "a", {"Loading/Increment": 2e-7, "Loading/Steps": 70, "Output/Every": 0})
    actual = result.history["load"][result.history["largest_strain"] > 1][0]
    assert result.summary["softening_load"] == pytest.approx(actual, rel=0.25)
    assert "far below" not in result.text and "above that" not in result.text
    assert "far below" in run(plate, tmp_path / "b", ONE_STEP).text
    assert "above that" in run(plate, tmp_path / "c", {"Loading/Values": 1e-4}).text


def test_a_dry_notch_beside_one_with_a_pressure_gets_a_warning(plate, out):
    two = {"Notch left/Pressure": "t", "Notch right/Points": "0.03, 0.03125; 0.04, 0.03125"}
    assert 'notch "right" has no pressure' in run(plate, out, two, options=["--check"]).text
    assert "has no pressure" not in run(plate, out, {**two, "Notch right/Pressure": "t"}, options=["--check"]).text


def test_the_reference_page_is_up_to_date():
    printed = subprocess.check_output([PROGRAM, "--print-parameters", "markdown"], text=True)
    assert printed == (ROOT / "doc/parameters.md").read_text()


@pytest.mark.parametrize("prm", sorted(EXAMPLES.rglob("*.prm")), ids=lambda path: str(path.relative_to(EXAMPLES)))
def test_examples_are_in_order(prm, out):
    # These are coarse on purpose, and are told so.
    n_warnings = int(prm.stem in ("notched_block_3d", "twisted_crack") or prm.stem.startswith("double_notch"))
    text = run(prm, out, options=["--check"]).text
    assert text.count("Warning") == text.count("horizons long") == n_warnings


@pytest.mark.parametrize("dim, recombine, ranks", [(2, "", 3), (2, "Mesh.RecombineAll = 1;", 2), (3, "", 2),
                                                   (2, "Mesh.RecombineAll = 1; Mesh.RecombinationAlgorithm = 0;", 2)])
def test_gmsh_scripts_with_named_sets(tmp_path, dim, recombine, ranks):
    solid = ('Rectangle(1) = {0, 0, 0, 1, 1}; Physical Curve("foot") = {1}; Physical Curve("head") = {3};'
             'Physical Surface("all") = {1};' if dim == 2 else
             'Box(1) = {0, 0, 0, 1, 1, 1}; Physical Surface("foot") = {3}; Physical Surface("head") = {4};'
             'Physical Volume("all") = {1};')
    settings = {**ELASTIC, "Dimension": dim, "Mesh/Refinements": 1, "Boundary foot/Set": "foot",
                "Mesh/File": meshes.write_geo(tmp_path / "a.geo", f"{solid} {recombine} Mesh.CharacteristicLengthMax = 0.2;"),
                "Boundary foot/Displacement y": 0, "Boundary head/Set": "head", "Boundary head/Traction y": 2,
                "Boundary left/Where": "x < 1e-9", "Boundary left/Displacement x": 0}
    if dim == 3:
        settings |= {"Boundary back/Where": "z < 1e-9", "Boundary back/Displacement z": 0}
    result = solve(tmp_path, "a", settings, ranks)
    assert result.history["head_displacement_y"][0] == pytest.approx(2, rel=1e-4)
    assert result.history["foot_force_y"][0] == pytest.approx(-2, rel=1e-7)
    frame = result.frame()
    np.testing.assert_allclose(frame.data["displacement"][:, 1], 2 * frame.points[:, 1], atol=1e-3)
    text = refusal(tmp_path / "a.prm", tmp_path / "b", {"Boundary head/Set": "top"})
    assert "foot" in text and "head" in text


def test_a_tagged_line_is_a_notch(plate, tmp_path):
    mesh = meshes.write_geo(tmp_path / "a.geo", """Rectangle(1) = {0, 0, 0, 0.04, 0.06};
        Point(11) = {0.01, 0.03, 0}; Point(12) = {0.03, 0.03, 0}; Line(11) = {11, 12}; Line{11} In Surface{1};
        Physical Curve("crack") = {11}; Physical Surface("all") = {1}; Mesh.CharacteristicLengthMax = 0.0025;""")
    tagged = run(plate, tmp_path / "a", {**ONE_STEP, "Mesh/File": mesh, "Notch left/Set": "crack"})
    drawn = run(plate, tmp_path / "b", {**ONE_STEP, "Mesh/File": mesh, "Notch left/Points": "0.01, 0.03; 0.03, 0.03"})
    assert tagged.summary["notched_bonds"] == drawn.summary["notched_bonds"] > 100


def test_each_lip_of_a_slit_has_its_own_set(tmp_path):
    # Two strips that share no node: one body where they are merged, else two.
    geo = """Rectangle(1) = {0, 0, 0, 1, 0.5}; Rectangle(2) = {0, 0.5, 0, 1, 0.5}; Transfinite Curve{:} = 9;
        Physical Curve("lower") = {3}; Physical Curve("upper") = {5}; Physical Surface("all") = {1, 2};"""
    settings = {**ELASTIC, "Mesh/File": meshes.write_geo(tmp_path / "a.geo", geo), "Boundary lower/Set": "lower",
                "Boundary upper/Set": "upper", "Boundary upper/Force y": 1, "Boundary ends/Where": "abs(y - 0.5) > 0.499",
                "Boundary ends/Displacement x": 0, "Boundary ends/Displacement y": 0}
    slit = solve(tmp_path, "slit", settings)
    assert "slit" in slit.text and slit.history["lower_displacement_y"][0] == 0
    # A clamped end makes a strip stiffer than if it contracted freely, and softer than if it could not contract at all.
    assert 0.5 * (1 - 1 / 9) < slit.history["upper_displacement_y"][0] < 0.5
    # Merged, they pass the patch test. A force on one row inside would not do: bonds let that row lead its neighbours.
    merged = solve(tmp_path, "merged", {**settings, "Mesh/Merge duplicate nodes": "true", "Boundary upper/Force y": 0,
                                        "Boundary ends/Displacement x": "-x / 3", "Boundary ends/Displacement y": "y"}).history
    assert merged["lower_displacement_y"][0] == merged["upper_displacement_y"][0] == pytest.approx(0.5, abs=1e-4)


# The error that the fit leaves on samples with no positive weights, where it should be under 1e-3. The fit then stops
# at a budget of iterations, so the figure may double; one that diverges is off by powers of ten.
UNFITTED = {"sent_tri3_v41.msh": 0.00194, "lpanel3d_tet4_v22.msh": 21.8, "hex8_v41.msh": 128, "gregoire_3pb_cps3.inp": 0.426,
            "sent_gmsh_export_c3d8.inp": 0.019}


def pull_sample(mesh, work, dim, volume, settings, ranks=1):
    """Holds one end and pulls at the other. Checks the volume, the balance of forces and the fit."""
    common = {**ELASTIC, "Dimension": dim, "Mesh/File": mesh, "Solver/Tolerance": 1e-7,
              "Mesh/Merge duplicate nodes": mesh.suffix == ".g"}
    held = {f"Boundary held/Displacement {axis}": 0 for axis in "xyz"[:dim]}
    x = solve(work, "look", {**common, "Model/Quadrature": "nodal", "Boundary held/Where": 1, **held}).frame().points[:, 0]
    low, high = x.min() + 0.15 * np.ptp(x), x.max() - 0.15 * np.ptp(x)
    pull = write_prm(work / "pull.prm", {**common, "Boundary held/Where": f"x < {low}", **held,
                                         "Boundary pulled/Where": f"x > {high}", "Boundary pulled/Force x": 1})
    result = run(pull, work / "pull", settings, ranks)
    assert volume is None or result.summary["volume"] == pytest.approx(volume, rel=2e-6)
    assert result.history["held_force_x"][0] == pytest.approx(-1, rel=1e-3)
    assert result.history["pulled_displacement_x"][0] > 0
    if mesh.suffix != ".txt":
        study, miss = Study(work, full=False), UNFITTED.get(mesh.name)
        study.at_most("error of the fit", result.summary["fit"]["largest_error"], 1e-3, known=miss and KnownMiss(miss, miss))
        assert not study.failures(), study.table()
    return result


@pytest.mark.parametrize("name, dim, volume, ranks", [
    ("sent_tri3_v41.msh", 2, 0.9995, 2), ("lpanel3d_tet4_v22.msh", 3, 1.875e7, 1), ("tri3_v41_binary.msh", 2, 30, 1),
    ("mixed_tri_quad_v41.msh", 2, 0.386444, 3), ("disk_tri6_v41.msh", 2, 0.775666, 1), ("hex8_v41.msh", 3, None, 2),
    ("gregoire_3pb_cps3.inp", 2, 34950, 1),
    ("peridigm_precracked_plate.g", 3, 640, 1), ("peridigm_wave_in_bar.txt", 3, 1e-8, 2),
    ("peripy_square_binary.vtk", 2, 1, 1)])
def test_sample_meshes_solve_an_elastic_step(samples, tmp_path, name, dim, volume, ranks):
    result = pull_sample(samples / name, tmp_path, dim, volume, {}, ranks)
    assert ("nodal quadrature" in result.text) == name.endswith(".txt")


def test_a_slit_plate_of_one_layer_is_as_stiff_as_in_plane_stress(samples, tmp_path):
    """As a user runs it, without a Resolution. On its own cells the plate is three times too stiff."""
    material = {"Material/Poissons ratio": 0.25, "Mesh/Resolution": ""}
    solid = pull_sample(samples / "sent_gmsh_export_c3d8.inp", tmp_path / "solid", 3, 0.009995, material)
    plane = pull_sample(samples / "sent_tri3_v41.msh", tmp_path / "plane", 2, 0.009995,
                        {**material, "Material/Plane": "stress", "Material/Thickness": 0.01})
    assert solid.history["pulled_displacement_x"][0] == pytest.approx(plane.history["pulled_displacement_x"][0], rel=0.03)


def test_a_truncated_mesh_is_bad_input(plate, tmp_path, out):
    whole = meshes.grid(tmp_path / "whole.vtu", [np.linspace(0, 0.06, 20)] * 2).read_bytes()
    (tmp_path / "cut.vtu").write_bytes(whole[:len(whole) // 2])
    assert "cut.vtu" in refusal(plate, out, {"Mesh/File": tmp_path / "cut.vtu"}, ranks=2)
