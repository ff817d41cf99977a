"""The pages that Doxygen writes."""
import re

import pytest
from outside import call

from validation.runs import BUILD, ROOT


@pytest.fixture(scope="module")
def pages():
    assert "warning" not in call("cmake", "--build", BUILD, "--target", "doc")
    return {page.name: page.read_text() for page in (BUILD / "doc/html").glob("*.html")}


def test_has_the_public_names(pages):
    for name in ["Evolution", "Bonds", "PointCloud", "BondAssembler", "BoundaryConditions", "VtuSeries", "InputError"]:
        assert f"classperideal_1_1{name}.html" in pages
    for name in ["fit_weights", "calibrate", "application"]:
        assert f">{name}</a>" in pages["namespaceperideal.html"]
    evolution = pages["classperideal_1_1Evolution.html"]
    assert "Takes one load step" in evolution and "perideal/solver/evolution.h" in evolution


def test_has_no_internal_names(pages):
    assert not [name for name in pages if "internal" in name or "dealii" in name or name.endswith("_1_1Parameters.html")]
    for name in ["StepControl", "step_control", "BondTable", "internal::"]:
        assert not [page for page, text in pages.items() if name in text], name


def test_main_page_is_that_of_the_library(pages):
    headings = re.findall(r"^#+ ([\w ]+)$", (ROOT / "doc/library.md").read_text(), re.MULTILINE)
    assert headings and all(heading in pages["index.html"] for heading in headings)
