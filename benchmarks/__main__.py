import sys

from validation.pages import run_cases
from validation.runs import ROOT

from .cases import CASES

sys.exit(run_cases("benchmark", CASES, ROOT / "doc/performance.md", "###"))
