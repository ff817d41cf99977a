"""One small run through each path into deal.II. They are quick enough for its debug library too."""
import numpy as np
import pytest

from validation import meshes
from validation.runs import run

SIZE = "Mesh.CharacteristicLengthMax = 0.004;"


@pytest.mark.parametrize("method, ranks", [("fast", 1), ("assembled", 2)])
@pytest.mark.parametrize("mesh", ["box", "triangles", "mixed", "cloud", "hexahedra", "tetrahedra"])
def test_one_step_and_a_resumed_one(plate, block, tmp_path, out, mesh, method, ranks):
    settings = {"Solver/Method": method, "Output/Bonds": "broken", "Model/Horizon ratio": 2.5}
    if mesh in ("triangles", "mixed"):
        recombine = "Mesh.RecombineAll = 1; Mesh.RecombinationAlgorithm = 0;" * (mesh == "mixed")
        settings["Mesh/File"] = meshes.write_geo(
            tmp_path / "a.geo", f"Rectangle(1) = {{0, 0, 0, 0.04, 0.06}}; {SIZE} {recombine}")
    elif mesh == "cloud":
        settings["Mesh/File"] = tmp_path / "a.txt"
        settings["Mesh/File"].write_text("".join(f"{0.004 * i} {0.004 * j} 0 1 1.6e-5\n" for i in range(11) for j in range(16)))
    elif mesh == "hexahedra":
        settings["Mesh/Cells"] = "4, 6, 4"
    elif mesh == "tetrahedra":
        settings |= {"Model/Quadrature": "nodal", "Mesh/File": meshes.write_geo(
            tmp_path / "a.geo", "Box(1) = {0, 0, 0, 0.02, 0.03, 0.015}; Mesh.CharacteristicLengthMax = 0.005;")}
    prm = block if mesh.endswith("hedra") else plate
    run(prm, out, {**settings, "Loading/Steps": 1}, ranks)
    result = run(prm, out, {**settings, "Loading/Steps": 2}, ranks, options=["--resume"])
    force = result.history["top_force_y"]
    assert force[1] == pytest.approx(2 * force[0], rel=0.05) and force[0] > 0
    np.testing.assert_allclose(result.history["bottom_force_y"], -force, rtol=1e-4)
    frame = result.frame()
    assert frame.data["displacement"][np.argmax(frame.points[:, 1]), 1] == pytest.approx(2e-6)


@pytest.mark.parametrize("method, ranks", [("fast", 1), ("assembled", 2)])
def test_an_adaptive_region_of_a_real_material(plate, out, method, ranks):
    settings = {"Solver/Method": method, "Model/Horizon": 0.006, "Model/Peridynamic region": "adaptive",
                "Material/Poissons ratio": 0.2, "Material/Tensile strength": 1.5e8, "Loading/Increment": 4e-6}
    first = run(plate, out, {**settings, "Loading/Steps": 1}, ranks).summary["bonds"]
    run(plate, out, {**settings, "Loading/Steps": 2}, ranks, options=["--resume"])
    result = run(plate, out, {**settings, "Loading/Steps": 3}, ranks, options=["--resume"])
    assert result.summary["bonds"] > first and result.history["dissipated_energy"][-1] > 0
    np.testing.assert_allclose(result.history["bottom_force_y"], -result.history["top_force_y"], rtol=1e-4)
