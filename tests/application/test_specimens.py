"""Constants, scripts in a parameter file, the tips of cracks, and the report's further plots."""
import html
import re

import numpy as np
import pytest

from validation import tips
from validation.runs import EXAMPLES, run, solve, write_prm

from conftest import PLATE

SIZED = """subsection Constants
  set W = 4
  set w = -W / 2
  set e = 1e2 * sqrt(W)
end
subsection Mesh
  set Geometry = SetFactory("OpenCASCADE"); \\
                 Rectangle(1) = {$w, 0, 0, $W, $(2 * (W + w))};  # a square
end
subsection Material
  set Youngs modulus  = $e
  set Fracture energy = 1e6
end
subsection Boundary all
  set Where          = 1
  set Displacement x = t * $w^2
  set Displacement y = 1 - $w
end
subsection Loading
  set Values = 1
end
"""


def test_constants_reach_every_kind_of_value(tmp_path, out):
    (prm := tmp_path / "sized.prm").write_text(SIZED)
    result = run(prm, out, {"Constants/W": 9})
    assert result.summary["volume"] == pytest.approx(81) and result.summary["youngs_modulus"] == pytest.approx(300)
    assert [result.history[f"all_displacement_{axis}"][0] for axis in "xy"] == pytest.approx([20.25, 5.5])
    assert run(out / "parameters.prm", tmp_path / "again").summary["volume"] == pytest.approx(81)
    assert 'no constant "H"' in run(prm, out, {"Constants/H": 9}, expect=2).text


@pytest.mark.parametrize("old, new, line, message", [
    ("-W / 2", "-V / 2", 3, 'no constant "V"'), ("set w ", "set W ", 3, "set twice"), ("set w ", "set 2w ", 3, "no name"),
    ("sqrt(W)", "sqrt(w)", 4, "no finite number"), ("$e", "$(e", 11, "Close it"), ("$e", "$ e", 11, "Write $name"),
    ("Rectangle(1)", "Rectangel(1)", 7, 'at "Rectangel(1)')])
def test_faults_in_constants_and_scripts_name_their_line(tmp_path, out, old, new, line, message):
    (prm := tmp_path / "sized.prm").write_text(SIZED.replace(old, new))
    text = run(prm, out, expect=2).text
    assert f"sized.prm:{line}: " in text and message in text and "/perideal-" not in text


@pytest.mark.parametrize("prm", sorted((EXAMPLES / "tests").glob("*.prm")), ids=lambda prm: prm.stem)
def test_a_standard_test_can_be_copied_alone(tmp_path, out, prm):
    (copy := tmp_path / prm.name).write_text(prm.read_text())
    assert "Nothing was solved" in run(copy, out, options=["--check"]).text


def test_tips_agree_on_any_ranks_and_have_a_sign(tmp_path):
    one, three = (solve(tmp_path, f"on {ranks}", tips.plate(-30), ranks).tips for ranks in (1, 3))
    assert list(one) == ["step", "tip", "x", "y", "z", "K_I", "K_II", "K_III", "J"] and list(one["tip"]) == [0, 1]
    assert np.all(one["K_II"] < 0) and np.all(one["K_III"] == 0)
    np.testing.assert_allclose(one["J"], (one["K_I"] ** 2 + one["K_II"] ** 2) / tips.MODULUS)
    for column in one:
        np.testing.assert_allclose(three[column], one[column], rtol=1e-3)


def test_a_torn_slab_has_mode_three(tmp_path):
    # A slice of a long strip, whose edges are moved along the front: J = mu d^2 / h.
    result = solve(tmp_path, "torn", {
        **tips.ELASTIC, "Dimension": 3, "Mesh/Box": "0, -8, 0 : 48, 8, 3", "Mesh/Cells": "72, 25, 4", "Mesh/Resolution": "mesh",
        "Notch edge/Points": "-1, 0, -1; 24, 0, -1; 24, 0, 4; -1, 0, 4", "Boundary all/Where": 1,
        "Boundary all/Displacement x": 0,
        "Boundary all/Displacement y": 0, "Boundary edges/Where": "abs(y) > 7.99",
        "Boundary edges/Displacement z": "1e-3 * t * y / 8"})
    shear = tips.MODULUS / 2.6
    np.testing.assert_allclose(result.tips["K_III"], np.sqrt(2 * shear * shear * 1e-6 / 8), rtol=0.1)
    assert np.abs(result.tips["K_I"]).max() < 0.05 * result.tips["K_III"].min()


def test_a_tip_follows_its_crack_and_ends_with_it(tmp_path):
    result = solve(tmp_path, "plate", {**PLATE, "Mesh/Cells": "48, 72", "Model/Horizon": 0.0025, "Loading/Control": "dissipation",
                                       "Loading/Increment": 2e-6, "Output/Every": 1000})
    way, area = result.tips["x"] - 0.011, result.history["crack_area"]
    assert set(result.tips["tip"]) == {0} and way.max() > 0.02 and result.tips["step"][-1] < result.history["step"][-1]
    np.testing.assert_allclose(result.tips["J"][way > 0.004], 2700, rtol=0.15)
    np.testing.assert_allclose(result.tips["y"], 0.03125, atol=0.0025)
    assert area[0] == 0 and area[-1] == pytest.approx(0.029, rel=0.1)
    assert "<h2>G against crack growth</h2>" in (result.directory / "report.html").read_text()


def plotted(tmp_path, out, content, expect=0):
    (tmp_path / "a<b>.csv").write_bytes(content)
    prm = write_prm(tmp_path / "plot.prm", {**PLATE, "Loading/Steps": 2, "Plot <Lips>/Gauge": "bottom, top",
                                            "Plot <Lips>/Measured": "a<b>.csv"})
    return run(prm, out, expect=expect)


def chart_of(result):
    return re.search("<figure><h2>&#60;Lips&#62;</h2>.*?</figure>", (result.directory / "report.html").read_text(), re.S)[0]


@pytest.mark.parametrize("content", [
    b"Test 7\r\nmm;N\r\n0;0\r\n0,000002;500000\r\n;\r\n0,000004;1000000;end\r\n", b"0 0\n  2e-6   5e5\n# paused\n4e-6\t1e6",
    '"opening","force"\n"0","0"\n"0,000002","5e5"\n"-0,000004e0",1e6\n'.replace("-", "").encode("utf-16")])
def test_a_measured_curve_is_laid_over_the_run(tmp_path, content):
    plain = chart_of(plotted(tmp_path, tmp_path / "plain", b"0,0\n2e-6, 5e5\n4e-6,1e6\n"))
    assert chart_of(plotted(tmp_path, tmp_path / "other", content)) == plain
    assert "measured: a<b>.csv" in html.unescape(plain) and "<b>" not in plain and "opening from bottom to top" in plain
    assert [path.count("L") for path in re.findall("class='curve' d='(.*?)'", plain)] == [1, 2]


@pytest.mark.parametrize("content, message", [(b"0,0\n1,#N/A\n", "a<b>.csv:2: "), (b"mm,N\n", "no line starts with two numbers")])
def test_a_bad_measured_curve_is_refused_before_the_run(tmp_path, out, content, message):
    assert message in plotted(tmp_path, out, content, expect=2).text and not out.exists()
