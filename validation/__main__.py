import sys

from .cases import CASES
from .pages import command_line, run_cases
from .runs import ROOT

names = command_line("validate", CASES).parse_args().names or list(CASES)
sys.exit(run_cases("validate", CASES, names, ROOT / "doc/validation.md", "##"))
