"""Runs cases, and writes what they find into a page of the documentation."""
import argparse
import inspect
import re
import shutil
from pathlib import Path
from typing import Callable, Mapping, Optional

from PIL import Image

from .checks import Study
from .runs import BUILD

END = "<!-- end of cases -->"


def replace_section(page: Path, order: list[str], name: str, text: str) -> None:
    """The page's own text before the first case and after the last stays as it is."""
    body, _, tail = page.read_text().partition(END)
    head, *pieces = re.split(r"<!-- case (\w+) -->\n", body)
    sections = dict(zip(pieces[0::2], pieces[1::2])) | {name: text}
    page.write_text(head + "".join(f"<!-- case {key} -->\n{sections[key].strip()}\n\n" for key in order
                                   if key in sections) + END + tail)


def run_cases(command: str, cases: Mapping[str, Callable[[Study], Optional[str]]], page: Path, heading: str) -> int:
    """A case's docstring is its title and description. Returns the exit status: 1 if a figure is off."""
    parser = argparse.ArgumentParser(prog=f"./run --{command}")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(cases))
    names = parser.parse_args().names or list(cases)
    if unknown := set(names) - set(cases):
        parser.error(f"no case {', '.join(unknown)}; there are: {', '.join(cases)}")

    n_missed = 0
    for name in names:
        study = Study(BUILD / command / name, full=True)
        shutil.rmtree(study.work, ignore_errors=True)
        raw_figures = cases[name](study)
        title, _, description = str(inspect.getdoc(cases[name])).partition("\n\n")
        parts = [f"{heading} {title} (`{name}`)", description, "", raw_figures, study.table()]
        if study.picture:
            Image.open(study.picture).convert("RGB").quantize(128).save(page.parent / f"images/{name}.png", optimize=True)
            parts[2] = f"![{title}](images/{name}.png)"
        text = "\n\n".join(part for part in parts if part)
        print(text, end="\n\n", flush=True)
        replace_section(page, list(cases), name, text)
        n_missed += len(study.failures())
    print(f"{n_missed} figures are outside their bounds.")
    return 1 if n_missed else 0
