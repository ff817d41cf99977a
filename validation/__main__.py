"""Runs the full cases, and writes doc/validation.md with its pictures. Fails if a figure is off."""
import argparse
import inspect
import re
import shutil
import sys

from PIL import Image

from .cases import CASES
from .checks import Study
from .runs import BUILD, ROOT

HEAD = """# Validation

`./run --validate` runs every case on this page, writes the page and its pictures again, and fails if a figure
is outside its bound. `./run --validate NAME...` does so for some cases; the names are those of the pictures.
The tests run coarse versions. No constant was fitted to any reference. Units are SI unless stated.
"""


def main() -> int:
    parser = argparse.ArgumentParser(prog="./run --validate", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(CASES))
    names = parser.parse_args().names or list(CASES)
    if unknown := set(names) - set(CASES):
        parser.error(f"no case {', '.join(unknown)}; there are: {', '.join(CASES)}")

    page = ROOT / "doc/validation.md"
    n_missed = 0
    for name in names:
        study = Study(BUILD / "validation" / name, full=True)
        shutil.rmtree(study.work, ignore_errors=True)
        CASES[name](study)
        title, _, description = str(inspect.getdoc(CASES[name])).partition("\n\n")
        print(f"\n{title}\n{study.table()}", flush=True)
        n_missed += len(study.failures())

        parts = [f"## {title}", description, study.table()]
        if study.picture:
            Image.open(study.picture).convert("RGB").quantize(128).save(ROOT / f"doc/images/{name}.png", optimize=True)
            parts.insert(2, f"![{title}](images/{name}.png)")
        pieces = re.split(r"<!-- case (\w+) -->\n", page.read_text() if page.exists() else "")
        sections = dict(zip(pieces[1::2], pieces[2::2])) | {name: "\n\n".join(parts)}
        page.write_text(HEAD + "".join(f"\n<!-- case {key} -->\n{sections[key].strip()}\n"
                                       for key in CASES if key in sections))
    print(f"\n{n_missed} figures are outside their bounds.")
    return 1 if n_missed else 0


sys.exit(main())
