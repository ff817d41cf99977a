"""Coarse versions of the cases of doc/validation.md."""
import pytest

from validation.cases import CASES
from validation.checks import Study


@pytest.mark.parametrize("name", CASES)
def test_case(name, tmp_path):
    study = Study(tmp_path, full=False)
    CASES[name](study)
    assert any(check.bound for check in study.checks) and not study.failures(), study.table()
