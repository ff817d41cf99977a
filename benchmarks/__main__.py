"""Speed and memory, as ratios of times that are measured in one run."""
import sys
from functools import partial, update_wrapper
from pathlib import Path

from validation.pages import command_line, run_cases
from validation.runs import ROOT

from .cases import CASES
from .default_runs import peer

parser = command_line("benchmark", CASES)
parser.add_argument("--peer", type=Path, metavar="FOLDER", help="for the case peer, which is skipped without it")
arguments = parser.parse_args()
names = arguments.names or list(CASES)
if arguments.peer:
    if not (arguments.peer / "run").is_file():
        parser.error(f"{arguments.peer} has no script named run; doc/performance.md says what the peer's folder holds")
    CASES["peer"] = update_wrapper(partial(peer, folder=arguments.peer.resolve()), peer)
elif "peer" in names:
    print("The case peer is skipped. Give --peer FOLDER to run it.")
    names.remove("peer")
sys.exit(run_cases("benchmark", CASES, names, ROOT / "doc/performance.md", "###"))
