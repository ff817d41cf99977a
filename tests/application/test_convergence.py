"""The option --convergence."""
import numpy as np
import pytest

from validation.resolution import bend_bar
from validation.runs import Result, run, write_prm

BAR, HANDBOOK = bend_bar()
BAR = {**BAR, "Mesh/Box": "0, 0 : 80, 20"}


@pytest.mark.parametrize("changes, ranks", [
    ({"Mesh/Cells": "16, 4", "Mesh/Resolution": 0.625}, 2),
    ({"Mesh/Cells": "80, 20", "Mesh/Resolution": "mesh", "Model/Horizon": 3, "Notch edge/Points": "40.01, 0; 40.01, 7"}, 1)])
def test_the_stated_error_covers_the_true_one(tmp_path, out, changes, ranks):
    result = run(write_prm(tmp_path / "bar.prm", {**BAR, **changes}), out, ranks=ranks, options=["--convergence"])
    study = result.summary["convergence"]
    horizons, peaks = (np.array([each[name] for each in study["runs"]]) for name in ("horizon", "peak"))
    np.testing.assert_allclose(horizons / horizons[0], [1, 0.5, 0.25])
    assert study["boundary"] == "load"
    assert list(peaks) == [Result(out / each["directory"]).summary["peak_forces"]["load"]["force"] for each in study["runs"]]
    assert study["extrapolated_peak"] == pytest.approx(np.polyfit(horizons, peaks, 1)[1])
    assert abs(study["extrapolated_peak"] - HANDBOOK) < study["estimated_error"] < abs(peaks[0] - HANDBOOK)
    assert "<h2>Convergence</h2>" in (out / "report.html").read_text() and "settle" not in result.text


def test_a_body_without_a_notch_or_a_strength_does_not_settle(tmp_path, out):
    problem = {key: value for key, value in BAR.items() if "Notch" not in key} | {
        "Mesh/Cells": "32, 8", "Mesh/Resolution": "mesh", "Loading/Values": "0.1, 1.5", "Loading/Stop at": "terminal step",
        "Boundary pads/Where": "abs(x - 40) > 30 || y > 12", "Boundary pads/Unbreakable": "true"}
    result = run(write_prm(tmp_path / "bar.prm", problem), out, options=["--convergence"])
    assert any("do not settle" in warning for warning in result.summary["warnings"])
    assert "do not settle" in (out / "report.html").read_text()


def test_an_elastic_block_is_run_twice_and_has_no_peak(block, out):
    result = run(block, out, {"Loading/Steps": 2, "Mesh/Cells": "4, 6, 3", "Model/Horizon": 0.012}, options=["--convergence"])
    assert [each["points"] for each in result.summary["convergence"]["runs"]] == [5 * 7 * 4, 9 * 13 * 7]
    assert any("compares forces at the last step" in warning for warning in result.summary["warnings"])
