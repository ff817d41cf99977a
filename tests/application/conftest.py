import pytest

from validation.runs import ROOT, write_prm

# The small 2D reference case, but with the defaults of the model.
PLATE = {
    "Mesh/Box": "0, 0 : 0.04, 0.06", "Mesh/Cells": "16, 24",
    "Material/Youngs modulus": 210e9, "Material/Fracture energy": 2700, "Model/Horizon": 0.0075,
    "Notch left/Points": "0, 0.03125; 0.011, 0.03125",
    "Boundary top/Box": "0, 0.0525 : 0.04, 0.06", "Boundary top/Displacement x": 0, "Boundary top/Displacement y": "t",
    "Boundary bottom/Box": "0, 0 : 0.04, 0.0075", "Boundary bottom/Displacement x": 0,
    "Boundary bottom/Displacement y": "-t",
    "Loading/Increment": 1e-6, "Loading/Steps": 40,
}

BLOCK = {key: value for key, value in PLATE.items() if "Notch" not in key} | {
    "Dimension": 3, "Mesh/Box": "0, 0, 0 : 0.02, 0.03, 0.015", "Mesh/Cells": "8, 12, 6",
    "Boundary top/Box": "0, 0.0225, 0 : 0.02, 0.03, 0.015", "Boundary top/Displacement z": 0,
    "Boundary bottom/Box": "0, 0, 0 : 0.02, 0.0075, 0.015", "Boundary bottom/Displacement z": 0,
}


@pytest.fixture
def plate(tmp_path):
    return write_prm(tmp_path / "plate.prm", PLATE)


@pytest.fixture
def block(tmp_path):
    return write_prm(tmp_path / "block.prm", BLOCK)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def samples():
    """Meshes from other projects, which are not part of this one."""
    folder = ROOT.parent / "shared/meshes"
    if not folder.is_dir():
        pytest.skip("the sample meshes are not beside the checkout")
    return folder
