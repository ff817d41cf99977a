"""Expressions mean what they say. The plate's 17 x 25 points are 0.0025 apart."""
import re

import pytest

from validation.runs import run


def n_selected(plate, out, where):
    text = run(plate, out, {"Boundary probe/Where": where, "Model/Quadrature": "nodal"}, options=["--check"]).text
    return int(re.search(r"boundary +probe: (\d+) point", text)[1])


@pytest.mark.parametrize("where, count", [
    ("x>0.039&&y<0.011", 5), ("x<0.001||y<0.001", 17 + 24), ("x>0.039&y<0.011", 5), ("x<0.001|y<0.001", 17 + 24),
    ("x>0.039&&abs(y)>=0.011", 20),
    # A test holds wherever it is not zero, however small it is.
    ("if(y/3, 1, 0)", 17 * 24), ("IF (y, if(max(x, 0), 1, 0), 0)", 16 * 24), ("x & y", 16 * 24), ("x | y", 17 * 25 - 1),
    ("if(x < 0.001, y < 0.006, y > 0.059)", 3 + 16), ("x < 0.001 ? y < 0.006 : y > 0.059", 3 + 16),
    ("(x > 1.1D-2) == (y > 1) && y <= 1d-3", 5)])
def test_a_selection(plate, out, where, count):
    assert n_selected(plate, out, where) == count


@pytest.mark.parametrize("where", ["0.01 < x < 0.02", "if(0.02 >= y > 0, 1, 0)"])
def test_a_chain_of_comparisons_is_refused(plate, out, where):
    assert "0 < x && x < 1" in run(plate, out, {"Boundary probe/Where": where}, expect=2).text
