"""The energy balance, and the terminal step."""
import shutil

import numpy as np
import pytest
from scipy import integrate

from validation.runs import EXAMPLES, ROOT, run

QUIET = {"Output/Every": 0}
# The strength is so high that the softening zone is a third of the ligament, and the crack jumps.
LAWS = {"potential": {}, "cohesive": {"Material/Poissons ratio": 0.2, "Material/Tensile strength": 2.5e8}}
FINER = {"Mesh/Cells": "32, 48", "Model/Horizon": 0.00375, "Notch left/Points": "0, 0.0306; 0.011, 0.0306", **QUIET}


def area_under_the_curve(history):
    """The work of the grips, from their forces and displacements alone."""
    return sum(integrate.trapezoid(np.r_[0, history[f"{grip}_force_y"]], np.r_[0, history[f"{grip}_displacement_y"]])
               for grip in ("top", "bottom"))


def left_over(history):
    return history["external_work"] - history["stored_energy"] - history["dissipated_energy"] - history["released_energy"]


@pytest.mark.parametrize("law", LAWS)
def test_each_energy_is_measured_by_itself(plate, tmp_path, law):
    coarse, fine = (run(plate, tmp_path / str(n), {**FINER, **LAWS[law], "Loading/Increment": 4e-5 / n, "Loading/Steps": n})
                    for n in (80, 320))
    for result in (coarse, fine):
        history = result.history
        assert history["external_work"][-1] == pytest.approx(area_under_the_curve(history), rel=1e-9)
        np.testing.assert_allclose(history["energy_residual"], left_over(history), atol=1e-9)
        assert result.summary["energy_residual"] == history["energy_residual"][-1] / history["external_work"].max()
        jump = np.diff(history["released_energy"]).argmax()
        assert np.diff(history["released_energy"])[jump] > 0.01 * history["external_work"][-1]
        assert abs(np.diff(history["energy_residual"])[jump]) > 1e-9 * history["external_work"][-1], "closed by construction"

    # The work that the crack does not spend is what the jumps release. The crack is 0.029 long, to half a horizon.
    spare = fine.history["external_work"][-1] - fine.history["stored_energy"][-1] - 2700 * 0.029
    assert fine.history["released_energy"][-1] == pytest.approx(spare, abs=2700 * 0.00375 / 2)
    # What is left over is an error of the steps, of first order at least.
    assert np.abs(fine.history["energy_residual"]).max() < np.abs(coarse.history["energy_residual"]).max() / 2


def test_the_history_of_an_old_checkpoint_gets_its_residuals(out):
    kept = ROOT / "tests/data/checkpoint-1"
    out.mkdir()
    shutil.copy(kept / "checkpoint.bin", out)
    history = run(kept / "plate.prm", out, QUIET, options=["--resume"]).history
    np.testing.assert_allclose(history["energy_residual"], left_over(history), rtol=0, atol=1e-12)
    assert history["energy_residual"][:3].all()


def test_under_a_held_opening_a_force_is_stable_up_to_its_peak(out):
    result = run(EXAMPLES / "materials/gregoire.prm", out, {**QUIET, "Loading/Steps": 14})
    assert result.summary["terminal_step"] == result.history["load"].argmax() + 1 > 5


def test_closing_a_gauge_is_no_loss_of_stability(out):
    result = run(EXAMPLES / "materials/gregoire.prm", out, {**QUIET, "Loading/Values": "4e-6, 8e-6, 1.2e-5, 6e-6, 2e-6, 8e-6"})
    assert result.history["dissipated_energy"][-1] > 0 and "terminal_step" not in result.summary


def test_a_cohesive_body_is_stable_while_its_force_rises(plate, out):
    result = run(plate, out, {**FINER, **LAWS["cohesive"], "Loading/Increment": 5e-7})
    peak = result.history["top_force_y"].argmax()
    assert result.history["dissipated_energy"][peak - 3] > 0 and result.summary["terminal_step"] > peak


def test_steps_too_long_for_the_balance_get_a_warning(out, tmp_path):
    bar = EXAMPLES / "materials/bar.prm"
    coarse = run(bar, out, {**QUIET, "Loading/Control": "fixed", "Loading/Values": "9e-6, 3e-4"}).summary
    assert abs(coarse["energy_residual"]) > 0.05 and any("energy_residual" in text for text in coarse["warnings"])
    assert not run(bar, tmp_path / "fine", QUIET).summary["warnings"]
