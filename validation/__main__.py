import sys

from .cases import CASES
from .pages import run_cases
from .runs import ROOT

sys.exit(run_cases("validate", CASES, ROOT / "doc/validation.md", "##"))
