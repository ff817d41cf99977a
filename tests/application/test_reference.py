"""Values from an independent implementation of the model."""
import numpy as np
import pytest

from validation.runs import run

REFERENCE = {  # by dimension and influence function: U, the force on the top, the stored energy
    (2, "linear"): [(1e-7, 2.883371060e4, 2.883378293e-3), (5e-6, 1.423640826e6, 7.163310045)],
    (2, "constant"): [(5e-6, 1.503277243e6, 7.579248068)],
    (3, "linear"): [(1e-7, 6.562190606e2, 6.562358952e-5), (5e-6, 2.892653778e4, 1.540880307e-1)],
    (3, "constant"): [(5e-6, 2.657320141e4, 1.421943585e-1)],
}


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("method", ["fast", "assembled"])
@pytest.mark.parametrize("dim, influence", REFERENCE)
def test_small_cases(plate, block, out, dim, influence, method, ranks):
    loads, forces, energies = zip(*REFERENCE[dim, influence])
    result = run(plate if dim == 2 else block, out, ranks=ranks, settings={
        "Model/Quadrature": "nodal", "Model/Compression": "softening", "Model/Influence function": influence,
        "Solver/Method": method, "Solver/Tolerance": 1e-10, "Loading/Values": ", ".join(map(str, loads))})
    counts = [result.summary[key] for key in ("points", "bonds", "notched_bonds")]
    assert counts == ([425, 5212, 78] if dim == 2 else [819, 33059, 0])
    np.testing.assert_allclose(result.history["top_force_y"], forces, rtol=1e-7)
    np.testing.assert_allclose(result.history["stored_energy"], energies, rtol=1e-7)
    assert result.frame().data["volume"].sum() == pytest.approx(0.04 * 0.06 if dim == 2 else 9e-6, rel=1e-6)
